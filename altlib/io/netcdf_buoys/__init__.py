"""Buoys in netCDF. What the file declares comes first, and its variables' names second."""
