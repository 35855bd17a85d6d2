"""Latitude-longitude grids of sigma0: netCDF, and the SIR images of Brigham Young University."""

import numpy as np
import xarray as xr

from altlib._core.cf import DECIBEL
from altlib._core.errors import AltlibError, PathLike, damaged, naming
from altlib._core.limits import check_size
from altlib._core.text import read_bytes
from altlib.io.opening import is_netcdf, open_netcdf

MAX_CELLS = 200_000_000
AXES = ["latitude", "longitude"]
_BLOCK = 512  # bytes of a SIR header block
# The header's words 7, 8, 16, 18 and 47: corner (in 0.01 degree), projection, quantity, and type.
_GLOBAL_SIGMA0 = [-18000, -9000, 0, 1, 2]


def read_sigma0_grid(path: PathLike) -> xr.Dataset:
    """The `checked_grid` in a netCDF file, or in a SIR file. Either may be gzipped."""
    if is_netcdf(path):
        with open_netcdf(path, group="/") as file:
            return checked_grid(xr.decode_cf(file, decode_times=False))
    with naming(path), damaged("a SIR image"):
        return checked_grid(_sir_image(read_bytes(path)))


def _sir_image(data: bytes) -> xr.DataArray:
    words = np.frombuffer(data[:_BLOCK].ljust(_BLOCK), ">i2").astype(int)
    if any(words[[7, 8, 16, 18, 47]] != _GLOBAL_SIGMA0):
        raise AltlibError("is neither netCDF nor a global latitude-longitude SIR image of sigma0")
    columns, rows, offset, scale, blocks, missing = words[[0, 1, 9, 10, 40, 48]]
    raw = np.frombuffer(data, ">i2", rows * columns, blocks * _BLOCK).reshape(rows, columns)
    centres = [np.arange(90 / rows - edge, edge, 180 / rows) for edge in (90, 180)]
    decibels = np.where(raw == missing, np.nan, (raw + 32767.0) / scale + offset)
    return xr.DataArray(decibels, centres, AXES, attrs={"units": "dB"})


def checked_grid(grid: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """Linear ``sigma0`` on ascending, even ``latitude`` and ``longitude``, the cells' centres.

    The axes may be called ``lat`` and ``lon``. The ``units`` of sigma0 must be ``dB`` or ``1``.
    A ``sigma0_vv`` for VV beams, and a ``wind_direction`` (degrees, whence it blows), are kept.
    """
    if isinstance(grid, xr.DataArray):
        grid = grid.to_dataset(name="sigma0")
    grid = grid[[name for name in ("sigma0", "sigma0_vv", "wind_direction") if name in grid]]
    grid = grid.rename({axis[:3]: axis for axis in AXES if axis[:3] in grid.dims})
    grid = grid.squeeze(drop=True)
    if "sigma0" not in grid or any(set(grid[name].indexes) != set(AXES) for name in grid):
        raise AltlibError("the grid needs a variable sigma0 on latitude and longitude alone")
    check_size("cells", grid.sigma0.size, MAX_CELLS)
    grid["longitude"] = np.unwrap(grid.longitude, period=360)
    grid = grid.load().sortby(AXES).transpose(*AXES)
    for axis in AXES:
        steps = np.diff(grid[axis])
        if not np.ptp(steps) < 0.01 * steps.mean():
            raise AltlibError(f"the grid's {axis} must be evenly spaced")
    if abs(grid.latitude).max() > 90:
        raise AltlibError("the grid's latitude must be from -90 to 90 degrees")
    return grid.assign({name: _linear(grid[name]) for name in grid if name != "wind_direction"})


def _linear(sigma0: xr.DataArray) -> xr.DataArray:
    """Linear values, with NaN for those that can only be fills."""
    units = str(sigma0.attrs.get("units"))
    if units.lower() in ("db", DECIBEL):
        sigma0 = 10 ** (sigma0.where(abs(sigma0) < 200) / 10)
    elif units not in ("1", "linear"):
        raise AltlibError(f"the grid's sigma0 needs the attribute units, 'dB' or '1', not {units}")
    if not np.sign(sigma0).mean() >= 0:
        raise AltlibError("the grid's sigma0 is missing, or mostly negative: is it in dB?")
    return sigma0.where((sigma0 > -1) & (sigma0 < 1e20)).clip(0).assign_attrs(units="1")
