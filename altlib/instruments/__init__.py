"""The radars and their orbits, as frozen classes that check their fields."""
