"""From bytes and words to values: containers, sheets, units, times and positions."""
