"""Plain tables and arrays, which have labels in place of netCDF's attributes."""
