"""Sea ice and rain. Both look the same from every side, which a wind-roughened sea does not.

A cell's cost for the wind is weighed against its cost for such a surface, as KNMI does for ice.
The difference of the two costs is twice the log of the odds, and neighbours' odds are averaged.
"""

from typing import Any

import numpy as np
import xarray as xr
from scipy.ndimage import maximum_filter, uniform_filter

from altlib._core.regions import inside
from altlib.scatterometer.rays import Floats
from altlib.scatterometer.variables import read_tables
from altlib.scatterometer.wind.fields import Background
from altlib.scatterometer.wind.variables import WIND_VARIABLES, WindFlag, flagged

MODEL_ERROR = 0.07  # of sigma0, or 0.3 dB. Assumed, for the model and the wind's change in a cell
SUREST = 10.0  # odds; no cell may outvote all of its neighbours

# dB a degree of incidence, and its spread. QuikSCAT's ice has -0.23 with the step from HH to VV,
# and ASCAT's has -0.17.
ICE_SLOPE = (-0.21, 0.06)
DARKEST_ICE = -24.0  # dB at 45 degrees; a darker surface is a calm sea
ICE_WINDOW = 5  # cells
FREE_DIRECTION = 4.0  # odds for ice: a wind can choose its direction, and so fits by luck
PACK_ICE = 6.0  # odds beyond doubt. The cells beside such ice hold some of it
GALE, SAME_SPEED = 15.0, 0.25  # m/s, and a share of it. A gale looks much like ice
WARMEST_ICE = 278.0  # K of the sea; it leaves 6 K for the error of a chart near the ice edge
LEAST_ICE, ICE_EDGE = 0.01, 0.15  # shares of ice in a chart. The second is the usual edge
FREEZING_SEAS = read_tables("wind/freezing_seas.toml")

RAIN_SLOPE = (-0.15, 0.08)  # as for ice. Assumed
HEAVY_RAIN = 1.0  # mm/h, at which the rain's echo is about that of a wind of 4 m/s
SHOWER, SURROUNDINGS = 3, 15  # cells
RAIN_EXCESS = 1.2  # m/s above the expected speed
BRIGHTEST_RAIN = 19.0  # m/s that a downpour reads as. So rain cannot raise a gale
NEARLY_RAIN = -8.0  # odds. The sea still shows through a shower


def flag_from_charts(cells: xr.Dataset, background: Background) -> xr.Dataset:
    """Flag the ice and the rain that the background itself shows."""
    cells = flagged(cells, WindFlag.ICE, background["sea_ice_area_fraction"] >= ICE_EDGE)
    return flagged(cells, WindFlag.RAIN, background["rainfall_rate"] >= HEAVY_RAIN)


def flag_ice(swath: xr.Dataset, background: Background) -> xr.Dataset:
    """Flag the cells that fit ice better than a wind, where there can be ice."""
    odds, level = _against_wind(swath, *ICE_SLOPE)
    speed, expected = swath.ambiguity_speed.values[..., 0], _speed(background)
    forecast_gale = (expected > GALE) & (np.abs(speed - expected) < SAME_SPEED * expected)
    odds += np.where(forecast_gale, FREE_DIRECTION / 2, FREE_DIRECTION)
    odds[speed > expected + GALE] += FREE_DIRECTION  # old ice reads as a gale that nobody foresaw
    odds[np.isfinite(odds) & (level < DARKEST_ICE)] = -SUREST
    mean = _local_mean(odds, ICE_WINDOW)
    icy = (mean > 0) | maximum_filter(mean > PACK_ICE, 3)
    return flagged(swath, WindFlag.ICE, icy & np.isfinite(odds) & _can_freeze(swath, background))


def _can_freeze(swath: xr.Dataset, background: Background) -> Any:
    """By the background's ice or temperature where it has them, and otherwise by the place."""
    place = swath.latitude.values, swath.longitude.values
    cold = np.any([inside(box, *place) for box in FREEZING_SEAS.values()], axis=0)
    temperature, ice = background["sea_surface_temperature"], background["sea_ice_area_fraction"]
    cold = np.where(np.isnan(temperature), cold, temperature < WARMEST_ICE)
    return np.where(np.isnan(ice), cold, ice >= LEAST_ICE)


def flag_rain(swath: xr.Dataset, background: Background) -> xr.Dataset:
    """Take the wind from the cells that look like rain and are windier than they should be.

    A background may be too weak over a whole region. So a cell that only nearly fits rain must
    also stand out from its surroundings.
    """
    speed, expected = swath.wind_speed.values, _speed(background)
    expected = np.where(np.isnan(expected), _local_mean(speed, SURROUNDINGS), expected)
    excess = speed - expected
    odds = _local_mean(_against_wind(swath, *RAIN_SLOPE)[0], SHOWER)
    stands_out = excess - _local_mean(excess, SURROUNDINGS) > RAIN_EXCESS
    rain = (excess > RAIN_EXCESS) & ((odds > 0) | (stands_out & (odds > NEARLY_RAIN)))
    rain &= (expected < GALE) & (speed < BRIGHTEST_RAIN)
    dry = {name: swath[name].where(~rain) for name in WIND_VARIABLES}
    return flagged(swath.assign(dry), WindFlag.RAIN, rain)


def wind_cost(swath: xr.Dataset) -> Floats:
    """The best wind's cost: infinite if the model has no wind, and NaN if none was sought.

    An agency's errors leave out the model's. The cost is the least that it could be with it.
    """
    scale = np.fmin.reduce(swath.sigma0_error.values / _errors(swath), axis=-1) ** 2
    cost = scale * swath.ambiguity_cost.values[..., 0]
    return np.where(swath.flag.values & WindFlag.OUTSIDE_MODEL, np.inf, cost)


def _errors(swath: xr.Dataset) -> Floats:
    return np.maximum(swath.sigma0_error.values, MODEL_ERROR * swath.sigma0.values)


def _against_wind(swath: xr.Dataset, slope: float, spread: float) -> tuple[Floats, Floats]:
    """The odds of a surface whose dB fall with incidence by ``slope``, and its dB at 45 degrees.

    The level is fitted freely. So is the slope, at a cost of 1 for a change by ``spread``.
    """
    sigma0 = np.maximum(swath.sigma0.values, swath.sigma0_error.values)  # dB need it positive
    weight = np.nan_to_num(sigma0 / _errors(swath) * np.log(10) / 10) ** 2
    incidence = np.nan_to_num(swath.incidence.values - 45)
    levels = np.nan_to_num(10 * np.log10(sigma0)) - slope * incidence

    def total(values: Any) -> Any:
        return np.einsum("ijk,ijk->ij", weight, values)[..., None]

    weights = np.maximum(weight.sum(axis=-1, keepdims=True), 1e-9)
    level = total(levels) / weights
    x, y = incidence - total(incidence) / weights, levels - level
    cost = total(y * y) - total(x * y) ** 2 / (total(x * x) + spread**-2)
    return np.clip(wind_cost(swath) - cost[..., 0], -SUREST, SUREST), level[..., 0]


def _speed(background: Background) -> Floats:
    return np.hypot(background["eastward_wind"], background["northward_wind"])


def _local_mean(values: Floats, width: int) -> Floats:
    """The mean of the values that are not NaN, in a square of cells around each."""
    total = uniform_filter(np.nan_to_num(values), width, float, "constant")
    share = uniform_filter(np.isfinite(values), width, float, "constant")
    return total / np.maximum(share, width**-2)
