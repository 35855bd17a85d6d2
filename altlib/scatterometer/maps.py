"""Choosing pulses by place and beam, and averaging them on a grid."""

from typing import Any

import numpy as np
import xarray as xr

from altlib.errors import checked_number
from altlib.regions import Region, inside


def good_pulses(
    pulses: xr.Dataset, *, region: Region | None = None, beam: int | None = None
) -> xr.Dataset:
    """The unflagged pulses, of one ``beam`` and within a ``region`` if those are given."""
    keep = pulses.flag.values == 0
    if beam is not None:
        keep &= pulses.beam.values == beam
    if region is not None:
        keep &= inside(region, pulses.latitude.values, pulses.longitude.values)
    return pulses.isel(time=keep)


def cell_means(x: Any, y: Any, values: Any, x_edges: Any, y_edges: Any) -> Any:
    """The mean of the values in each cell (y, x) of an even grid, NaN where there are none."""
    column, row = (
        np.floor((at - edges[0]) / (edges[1] - edges[0]))
        for at, edges in ((x, x_edges), (y, y_edges))
    )
    shape = len(y_edges) - 1, len(x_edges) - 1
    inside = (row >= 0) & (row < shape[0]) & (column >= 0) & (column < shape[1])
    cell = np.ravel_multi_index((row[inside].astype(int), column[inside].astype(int)), shape)
    total, count = (np.bincount(cell, w, shape[0] * shape[1]) for w in (values[inside], None))
    return (total / np.where(count > 0, count, np.nan)).reshape(shape)


def grid_sigma0(pulses: xr.Dataset, *, step: float = 0.5) -> xr.DataArray:
    """Good pulses' mean linear sigma0, negative values included, in cells of ``step`` degrees."""
    rows = round(180 / checked_number("step", step, 0.05, 30, " degrees"))
    x, y = np.linspace(-180, 180, 2 * rows + 1), np.linspace(-90, 90, rows + 1)
    good = good_pulses(pulses[["flag", "longitude", "latitude", "sigma0"]])
    longitude = (good.longitude.values.astype(float) + 180) % 360 - 180
    means = cell_means(longitude, good.latitude.values, good.sigma0.values, x, y)
    centres = {"latitude": (y[1:] + y[:-1]) / 2, "longitude": (x[1:] + x[:-1]) / 2}
    return xr.DataArray(means, coords=centres, name="sigma0", attrs={"units": "1"})


def decibels(linear: Any, floor: float = -60.0) -> Any:
    """Linear sigma0 in dB, for display. What is zero or negative reads ``floor``."""
    return 10 * np.log10(np.maximum(linear, 10 ** (floor / 10)))
