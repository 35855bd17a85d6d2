"""Fields of wind in netCDF, such as a forecast."""

import xarray as xr

from altlib._core.limits import MAX_UNPACKED, check_size
from altlib._parsing.containers import opened
from altlib.io.files import PathLike
from altlib.scatterometer.wind.fields import checked_field


def read_wind_field(path: PathLike) -> xr.Dataset:
    """The `checked_field` in a netCDF file."""
    with opened(path) as file:
        store = xr.backends.NetCDF4DataStore(file)
        field = xr.open_dataset(store, decode_times=False, decode_timedelta=False)
        largest = max((variable.nbytes for variable in field.variables.values()), default=0)
        check_size("unpacked bytes", largest, MAX_UNPACKED)
        return checked_field(field, "a field of wind")
