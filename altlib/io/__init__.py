"""Readers and writers.

`opening` gives the variables of a netCDF file, and `columns` those of a table. Echoes and tracks
of either kind are then read through a layout, as a `products.Product`; `table_products` prepares a
table for that. Buoys need no layout. All share `quality`, `units` and `times`, and the rules for
names and places in `columns`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
