"""Choosing pulses by place and beam, and averaging them on a grid."""

from typing import Any

import numpy as np
import xarray as xr

from altlib._core.errors import AltlibError, checked_number
from altlib._core.regions import RegionLike, inside


def good_pulses(
    pulses: xr.Dataset, *, region: RegionLike | None = None, beam: int | None = None
) -> xr.Dataset:
    """The unflagged pulses, of one ``beam`` and within a ``region`` if those are given.

    ``pulses`` are from `sigma0`. A region is west, south, east and north in degrees.

    >>> pulses = altlib.sigma0(altlib.simulate.simulate_telemetry("2011-10-20", 10, scene=-15))
    >>> altlib.scatterometer.good_pulses(pulses, beam=0, region=(-180, -90, 180, 90)).time.size
    892
    """
    keep = pulses.flag.values == 0
    if beam is not None:
        keep &= pulses.beam.values == beam
    if region is not None:
        keep &= inside(region, pulses.latitude.values, pulses.longitude.values)
    return pulses.isel(time=keep)


def cell_means(x: Any, y: Any, values: Any, x_edges: Any, y_edges: Any) -> Any:
    """The mean of the values in each cell (y, x) of a grid, NaN where there are none."""
    from scipy.stats import binned_statistic_2d  # slow to import

    if not len(values):
        return np.full((len(y_edges) - 1, len(x_edges) - 1), np.nan)
    return binned_statistic_2d(y, x, values, bins=(y_edges, x_edges)).statistic


def grid_sigma0(pulses: xr.Dataset, *, step: float = 0.5) -> xr.DataArray:
    """Good pulses' mean linear sigma0, negative values included, in cells of ``step`` degrees.

    ``pulses`` are from `sigma0`, and `good_pulses` picks one beam's. The result covers the globe,
    and is NaN in the cells that hold no pulse.

    >>> pulses = altlib.sigma0(altlib.simulate.simulate_telemetry("2011-10-20", 10, scene=-15))
    >>> grid = altlib.scatterometer.grid_sigma0(pulses, step=1)
    >>> grid.shape, round(10 * np.log10(grid.mean()).item(), 1)
    ((180, 360), -15.0)
    """
    needed = ["flag", "longitude", "latitude", "sigma0"]
    if not (isinstance(pulses, xr.Dataset) and set(needed) <= set(pulses.variables)):
        raise AltlibError("pulses must be the Dataset that altlib.sigma0 returns")
    if pulses.sigma0.dims != ("time",):
        raise AltlibError(f"the pulses' sigma0 must lie along time, not on {pulses.sigma0.dims}")
    rows = round(180 / checked_number("step", step, 0.05, 30, " degrees"))
    x, y = np.linspace(-180, 180, 2 * rows + 1), np.linspace(-90, 90, rows + 1)
    good = good_pulses(pulses[needed])
    longitude = (good.longitude.values.astype(float) + 180) % 360 - 180
    means = cell_means(longitude, good.latitude.values, good.sigma0.values, x, y)
    centres = {"latitude": (y[1:] + y[:-1]) / 2, "longitude": (x[1:] + x[:-1]) / 2}
    return xr.DataArray(means, coords=centres, name="sigma0", attrs={"units": "1"})


def decibels(linear: Any, floor: float = -60.0) -> Any:
    """Linear sigma0 in dB, for display. What is zero or negative reads ``floor``."""
    return 10 * np.log10(np.maximum(linear, 10 ** (floor / 10)))
