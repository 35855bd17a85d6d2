"""The commands, their runs over many files, and the maps and style of every figure."""
