"""Choosing pulses by place and beam, and averaging them on a grid."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from altlib._core.errors import AltlibError, checked_number
from altlib._core.regions import RegionLike, inside
from altlib.scatterometer.variables import require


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
    require(pulses, "the result of altlib.sigma0", needed)
    if pulses.sigma0.dims != ("time",):
        raise AltlibError(f"the pulses' sigma0 must lie along time, not on {pulses.sigma0.dims}")
    rows = round(180 / checked_number("step", step, 0.05, 30, "degrees"))
    good = good_pulses(pulses[needed])
    places = good.latitude.values, (good.longitude.values.astype(float) + 180) % 360 - 180
    binned = partial(np.histogram2d, *places, (rows, 2 * rows), [(-90, 90), (-180, 180)])
    count, y, x = binned()
    means = binned(weights=good.sigma0.values)[0] / np.where(count, count, np.nan)
    centres = {"latitude": (y[1:] + y[:-1]) / 2, "longitude": (x[1:] + x[:-1]) / 2}
    return xr.DataArray(means, coords=centres, name="sigma0", attrs={"units": "1"})


def decibels(linear: Any, floor: float = -60.0) -> Any:
    """Linear sigma0 in dB, for display. What is zero or negative reads ``floor``."""
    return 10 * np.log10(np.maximum(linear, 10 ** (floor / 10)))
