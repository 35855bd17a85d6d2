"""Maps, quick looks and the style of every figure."""
