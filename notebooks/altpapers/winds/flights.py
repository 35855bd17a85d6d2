"""The simulated world, and the errors of the winds that are retrieved in it."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.polynomial.chebyshev import chebvander
from scipy.ndimage import gaussian_filter

from altlib.scatterometer.wind.fields import background_at, to_speed_and_direction
from altlib.scatterometer.wind.model import KU_SPEEDS, Model
from altlib.scatterometer.wind.steps import add_model_error
from altlib.scatterometer.wind.swath import swath_views

SPECIFIED = (2.0, 24.0)  # m/s: the range in Table 1
SPEED_BINS = (2, 4, 6, 8, 10, 12, 16, 20, 24)
KM_A_DEGREE = 111.2
_EDGES = ("nearest", "wrap")  # of a global grid, in latitude and longitude


def turn(first: Any, second: Any) -> Any:
    """The signed difference of two directions, from -180 to 180 degrees."""
    return (first - second + 180) % 360 - 180


def rms(values: Any) -> float:
    """The root mean square of the values that are not NaN."""
    return float(np.sqrt(np.nanmean(np.square(values))))


def with_error(model: Model, decibels: float, seed: int) -> Model:
    """The model times a smooth random function of speed, direction and polarisation.

    Its RMS over Table 1's speeds is ``decibels``. Unlike noise, it does not average out.
    """
    weights = np.random.default_rng(seed).normal(size=(2, 3, 3))

    def shape(speed: Any, direction: Any, polarisation: Any) -> Any:
        of_speed = chebvander(np.interp(np.log(speed), np.log(SPECIFIED), (-1, 1)), 2)
        of_direction = chebvander(np.cos(np.radians(direction)), 2)
        return np.einsum("...ij,...i,...j->...", weights[polarisation], of_speed, of_direction)

    everywhere = np.meshgrid(np.linspace(*SPECIFIED, 45), np.arange(0, 360, 5), [0, 1])
    scale = decibels / rms(shape(*everywhere))

    def true_sea(speed: Any, direction: Any, incidence: Any, polarisation: Any) -> Any:
        speed = np.maximum(speed, KU_SPEEDS[0])  # a calm is as dark as the lightest wind
        error = scale * shape(speed, direction, polarisation)
        return model(speed, direction, incidence, polarisation) * 10 ** (error / 10)

    return true_sea


def poor_forecast(field: xr.Dataset, shift: float, smoothing: float = 2.0) -> xr.Dataset:
    """A global field smoothed over ``smoothing`` degrees, and moved ``shift`` km to the north."""
    width = smoothing / abs(field.latitude.values[1] - field.latitude.values[0])
    smooth = field.map(lambda wind: wind.copy(data=gaussian_filter(wind, width, mode=_EDGES)))
    origin = np.clip(field.latitude.values - shift / KM_A_DEGREE, -90, 90)
    return smooth.interp(latitude=origin).assign_coords(latitude=field.latitude)


def wind_at(field: xr.Dataset, swath: xr.Dataset, north: float = 0.0) -> tuple[Any, Any]:
    """A field's speed and direction at the cells, or so many km to the north of them."""
    moved = swath.assign(latitude=np.minimum(swath.latitude + north / KM_A_DEGREE, 90))
    wind = background_at(moved, field)
    return to_speed_and_direction(wind["eastward_wind"], wind["northward_wind"])


def errors(swath: xr.Dataset, truth: xr.Dataset, north: float = 0.0) -> pd.DataFrame:
    """The error of each good cell whose true wind is within Table 1's range.

    With ``north``, each cell is reported so many km north of the sea that it measured.
    """
    speed, direction = wind_at(truth, swath, north)
    columns = {
        "true_speed": speed,
        "across": np.broadcast_to(swath.cross_track_distance.values / 1e3, speed.shape),
        "speed": swath.wind_speed.values - speed,
        "direction": turn(swath.wind_from_direction.values, direction),
    }
    kept = (swath.flag.values == 0) & (speed >= SPECIFIED[0]) & (speed <= SPECIFIED[1])
    return pd.DataFrame({name: values[kept] for name, values in columns.items()})


def as_chosen(field: xr.Dataset, swath: xr.Dataset) -> xr.Dataset:
    """The swath with a field's wind in place of its own, to score that field on the same cells."""
    speed, direction = wind_at(field, swath)
    cells = swath.flag.dims
    return swath.assign(wind_speed=(cells, speed), wind_from_direction=(cells, direction))


def score(found: pd.DataFrame) -> pd.Series:
    """The count, the bias of speed, and the RMS of speed and direction, of some `errors`."""
    values = len(found), found.speed.mean(), rms(found.speed), rms(found.direction)
    return pd.Series(values, ["cells", "speed_bias", "speed_rms", "direction_rms"])


def score_by(found: pd.DataFrame, column: str, edges: Any) -> pd.DataFrame:
    """`score` between these edges of one column, indexed by the middle of each interval."""
    groups = found.groupby(pd.cut(found[column], edges), observed=True)
    return pd.DataFrame({interval.mid: score(part) for interval, part in groups}).T


def with_intervals(by_speed: pd.DataFrame) -> pd.DataFrame:
    """Scores by speed, with each interval's two ends as its label."""
    labels = {(low + high) / 2: f"{low}–{high}" for low, high in pairwise(SPEED_BINS)}
    return by_speed.rename(labels).rename_axis("interval").astype({"cells": int})


def wide_cells(pulses: xr.Dataset, size: float) -> xr.Dataset:
    """Views in cells of ``size`` metres."""
    return add_model_error(swath_views(pulses, size))
