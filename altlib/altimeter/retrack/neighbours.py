"""What the echoes along a track say of each other: which are open sea, and which stand out.

Land can change an echo so smoothly that the sea's model still fits it. It then shows as a misfit
that is a little high in many echoes, and as a mispointing that the satellite cannot have.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altlib.altimeter.models import Array

Mask = NDArray[np.bool_]
Values = Mapping[str, NDArray[Any]]

GAP = 5.0  # s; after a longer pause in time, the track starts anew
NEARBY = 11  # echoes that are compared or pooled
LEAST_RUN, LONG_RUN = 6, 100  # echoes in a stretch of open sea, and in one that others are held to
LONGEST_COAST = 3000  # echoes; no coast stays at one distance from a track for longer
DEVIATIONS = 5.5


def segments(time: NDArray[Any] | None, count: int) -> list[slice]:
    """The unbroken parts of a track. With no times, there is one."""
    if time is None:
        return [slice(0, count)]
    step = np.diff(time) / np.timedelta64(1, "s")
    edges = [0, *np.flatnonzero(~(np.abs(step) <= GAP)) + 1, count]
    return [slice(*pair) for pair in pairwise(edges)]


def running_mean(values: Array, size: int) -> Array:
    """The mean of the ``size`` values about each one, or of fewer at the ends."""
    index, totals = np.arange(values.size), np.r_[0, np.cumsum(values)]
    low, high = np.maximum(index - size // 2, 0), np.minimum(index + size // 2 + 1, values.size)
    return (totals[high] - totals[low]) / (high - low)


def running_median(values: Array, size: int) -> Array:
    """The median of the ``size`` values about each one."""
    from scipy.ndimage import median_filter  # slow to import

    return median_filter(values, size, mode="mirror") if values.size else values


def noise(values: Array) -> float:
    """The scatter of single values, from the median step between neighbours."""
    steps = np.abs(np.diff(values))[:: values.size // 2000 + 1]
    return float(np.median(steps)) / 0.954 if steps.size else np.inf


def open_sea(values: Values, good: Mask) -> Mask:
    """The good echoes that lie in stretches of undisturbed sea.

    A stretch is calm if the misfit by blocks stays at the track's usual level. Of two calm
    stretches that disagree, the one that fits better, and is longer and dimmer, is the sea.
    """
    if good.sum() < LEAST_RUN:
        return np.zeros_like(good)
    speckle = max(np.median(values["misfit"][good]) ** 2, 0.5)
    rough = np.fmin(values["block_misfit"] ** 2 / speckle, 3.0)
    rough[~good] = np.maximum(rough[~good], 2.0)
    pooled = running_mean(rough, NEARBY)
    calm = pooled < np.clip(1.8 * np.percentile(pooled[good], 25), 1.1, 1.7)
    edges = np.flatnonzero(np.diff(calm, prepend=False, append=False)).reshape(-1, 2)
    runs = [start + np.flatnonzero(good[start:stop]) for start, stop in edges]
    runs = [run for run in runs if run.size >= LEAST_RUN]
    sea = np.zeros_like(good)
    if not runs:
        return sea
    # Bright land close by fits nearly as well as the sea, so brightness and shortness count too.
    cost = rough + 0.3 * values["log_level"]
    best = int(np.argmin([cost[run].mean() + 2 / np.sqrt(run.size) for run in runs]))
    scatter = {name: noise(values[name][good]) for name in ("mispointing_squared", "swh")}
    sea[runs[best]] = True
    for order in (runs[best:], [run[::-1] for run in runs[best::-1]]):
        trusted = order[0]
        for run in order[1:]:
            long_ago = abs(run[-1] - trusted[-1]) > LONGEST_COAST
            if long_ago or not _disagree(values, trusted[-LONG_RUN:], run[:LONG_RUN], scatter):
                sea[run], trusted = True, run if run.size >= LONG_RUN else trusted
    return sea


def _disagree(values: Values, first: Any, second: Any, scatter: Mapping[str, float]) -> bool:
    """Whether the second stretch is unlike the first.

    A real satellite's mispointing may have drifted, so a long stretch must differ in more.
    """

    def differ(name: str, least: float) -> bool:
        chance = 3.5 * scatter.get(name, 0) * np.sqrt(1 / first.size + 1 / second.size)
        return (
            abs(np.median(values[name][first]) - np.median(values[name][second])) > least + chance
        )

    pointing = differ("mispointing_squared", scatter["mispointing_squared"] / 2)
    if second.size < LONG_RUN:
        return pointing or differ("log_level", 0.4)
    return pointing and (differ("log_level", 0.2) or differ("swh", 0.3))


def sea_reference(column: Array, sea: Mask, size: int) -> Array:
    """A value of the open sea at every echo: its running median, joined by straight lines."""
    return np.interp(np.arange(sea.size), np.flatnonzero(sea), running_median(column[sea], size))


def unlike_the_sea(values: Values, good: Mask, sea: Mask) -> Mask:
    """Good echoes outside the open ``sea`` whose mispointing or brightness is far from its own."""
    doubtful, wrong = good & ~sea, np.zeros_like(good)
    if sea.any() and doubtful.any():
        squared = values["mispointing_squared"]
        away = (squared - sea_reference(squared, sea, 101))[doubtful] / noise(squared[sea])
        wrong[doubtful] = (np.abs(away) > 4) | (np.abs(running_median(away, 5)) > 2)
        brighter = values["log_level"] - sea_reference(values["log_level"], sea, NEARBY)
        wrong |= doubtful & (np.abs(brighter) > np.log(2))
    return wrong


def outliers(values: Values, good: Mask) -> Mask:
    """Good echoes whose wave height or sea surface height is far from their neighbours' median.

    A median follows a front, however sharp, so only what is narrower than its window stands out.
    """
    found = np.zeros_like(good)
    for name in ("edge", "height"):
        use = good & np.isfinite(values[name])
        if use.sum() >= NEARBY:
            column, error = values[name][use], values[f"{name}_error"][use]
            usual = running_median(error, NEARBY).clip(1e-3)
            error = np.sqrt(np.maximum(error, usual) * usual)  # a wild fit overstates its error
            away = np.abs(column - running_median(column, NEARBY)) / error
            # A rough sea, or error bars that are too small, widen the limit.
            found[use] |= away > DEVIATIONS * max(1.1 * np.percentile(away, 68), 1)
    return found
