"""Fields of wind in netCDF, such as a forecast."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import xarray as xr

from altlib._core.errors import PathLike
from altlib._core.limits import MAX_UNPACKED, check_size
from altlib.io.opening import open_netcdf
from altlib.scatterometer.wind.fields import around, checked_field


@contextmanager
def open_wind_field(path: PathLike) -> Iterator[xr.Dataset]:
    """The `checked_field` in a netCDF file, with its values still on disk."""
    with open_netcdf(path) as file:
        yield checked_field(file, "a field of wind")


def read_wind_field(path: PathLike, dates: Any = None) -> xr.Dataset:
    """The field in memory: all of it, or only the times that are needed for these ``dates``."""
    with open_wind_field(path) as field:
        needed = field if dates is None else around(field, dates)
        check_size("unpacked bytes", needed.nbytes, MAX_UNPACKED)
        return needed.load()
