"""Latitude-longitude grids of sigma0: netCDF, and the SIR images of Brigham Young University."""

from typing import IO

import numpy as np
import xarray as xr

from altlib._core.cf import DECIBEL
from altlib._core.errors import AltlibError, checked_path, naming
from altlib._core.limits import check_size
from altlib._parsing.archives import unpacked
from altlib._parsing.containers import holds_netcdf, opened
from altlib._parsing.text import check_is_data
from altlib.io.files import PathLike

MAX_CELLS = 200_000_000
_AXES = ("latitude", "longitude")
_BLOCK = 512  # bytes of a SIR header block


def read_sigma0_grid(path: PathLike) -> xr.Dataset:
    """The `checked_grid` in a netCDF file, or in a SIR file. Either may be gzipped."""
    if holds_netcdf(path := checked_path(path, "read_sigma0_grid")):
        with opened(path) as netcdf:
            grid = xr.open_dataset(xr.backends.NetCDF4DataStore(netcdf), decode_times=False)
            return checked_grid(grid)
    with naming(path), unpacked(path) as file:
        return checked_grid(_read_sir(file))


def _read_sir(file: IO[bytes]) -> xr.DataArray:
    check_is_data(header := file.read(_BLOCK))
    words = np.frombuffer(header.ljust(_BLOCK, b"\0"), ">i2").tolist()
    columns, rows, offset, scale, blocks = (words[index] for index in (0, 1, 9, 10, 40))
    if min(columns, rows, scale, blocks) < 1 or not 20 <= words[4] < 40:
        raise AltlibError("is neither a netCDF file nor a SIR image")
    # Word 16 names the projection, 47 the type of data, 7 and 8 the corner in 0.01 degree.
    corner = words[7], words[8]
    if words[16] != 0 or words[47] != 2 or corner != (-18000, -9000) or columns != 2 * rows:
        raise AltlibError("is a SIR image, but not a global latitude-longitude one")
    check_size("cells", columns * rows, MAX_CELLS)
    file.seek(blocks * _BLOCK)
    data = file.read(2 * columns * rows)
    if len(data) < 2 * columns * rows:
        raise AltlibError("is cut off: it is shorter than its image")
    if words[18] != 1:
        raise AltlibError(f"is a SIR image of type {words[18]}, not one of sigma0 (type 1)")
    raw = np.frombuffer(data, ">i2").reshape(rows, columns)
    return xr.DataArray(
        np.where(raw == words[48], np.nan, (raw + 32767.0) / scale + offset),
        coords={
            "latitude": (np.arange(rows) + 0.5) * 180 / rows - 90,
            "longitude": (np.arange(columns) + 0.5) * 360 / columns - 180,
        },
        attrs={"units": "dB"},
    )


def checked_grid(grid: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """Linear ``sigma0`` on ascending, even ``latitude`` and ``longitude``, the cells' centres.

    The axes may be called ``lat`` and ``lon``. The ``units`` of sigma0 must be ``dB`` or ``1``.
    A ``wind_direction`` (degrees, whence it blows) is kept.
    """
    dataset = grid.to_dataset(name="sigma0") if isinstance(grid, xr.DataArray) else grid
    if "sigma0" not in dataset:
        raise AltlibError("the grid has no variable named sigma0")
    dataset = dataset[[name for name in ("sigma0", "wind_direction") if name in dataset]]
    dataset = dataset.rename({axis[:3]: axis for axis in _AXES if axis[:3] in dataset.dims})
    dataset = dataset.squeeze(drop=True)
    if any(set(dataset[name].dims) != set(_AXES) for name in dataset) or any(
        axis not in dataset.coords for axis in _AXES
    ):
        raise AltlibError("the grid needs the coordinates latitude and longitude, and no others")
    check_size("cells", dataset.sigma0.size, MAX_CELLS)
    dataset = dataset.assign_coords(longitude=np.unwrap(dataset.longitude.values, period=360))
    dataset = dataset.sortby(list(_AXES)).transpose(*_AXES)
    for axis in _AXES:
        steps = np.diff(dataset[axis].values)
        if not (steps.min() > 0 and np.ptp(steps) < 0.01 * steps.mean()):
            raise AltlibError(f"the grid's {axis} must be evenly spaced")
    if np.abs(dataset.latitude.values).max() > 90:
        raise AltlibError("the grid's latitude must be from -90 to 90 degrees")

    values, units = dataset.sigma0.values.astype(float), str(dataset.sigma0.attrs.get("units"))
    if units.lower() in ("db", DECIBEL):
        values = 10 ** (np.where(np.abs(values) < 200, values, np.nan) / 10)
    elif units not in ("1", "linear"):
        raise AltlibError(f"the grid's sigma0 needs the attribute units, 'dB' or '1', not {units}")
    elif np.sum(values < 0) > np.sum(values > 0):
        raise AltlibError("the grid's linear sigma0 is mostly negative: is it in dB?")
    values = np.where((values > -1) & (values < 1e20), values.clip(0), np.nan)  # the rest are fills
    if np.isnan(values).all():
        raise AltlibError("the grid's sigma0 is missing everywhere")
    return dataset.assign(sigma0=(_AXES, values, {"units": "1"})).load()
