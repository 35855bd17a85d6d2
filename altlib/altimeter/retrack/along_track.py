"""Retracking a whole track: the fits, and the flags that take more than one echo to raise."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from altlib._core.limits import HIGHEST_SEA
from altlib.altimeter.flags import Flag
from altlib.altimeter.models import Array
from altlib.altimeter.retrack import echo_loop, neighbours
from altlib.altimeter.retrack.batches import Batch
from altlib.altimeter.retrack.least_squares import AMPLITUDE
from altlib.altimeter.variables import is_dated

STEEPEST_SEA = 0.01  # m an echo; steeper than nearly all of the geoid


def along_track(
    batch: Batch, source: xr.Dataset, marked: NDArray[np.int32]
) -> tuple[dict[str, Any], Array, neighbours.Mask]:
    """Each echo's values; the fit over its whole window; and which echoes are open sea.

    ``marked`` are the flags that are known before the fit.
    """
    fit, dated = batch.fit(), is_dated(source)
    values = batch.estimates(fit)
    marked = marked | _repeated(fit, values, source) * Flag.REPEATED.value
    good = (values["flag"] | marked) == 0
    sea = good
    if dated or batch.method.coastal:
        parts = neighbours.segments(source.time.values if dated else None, good.size)
        parts = [part for part in parts if part.stop > part.start]
        unit = np.log(10) / 10 * _filled(source, "sigma0_offset", good.size)
        view = _for_neighbours(values, source, batch) | {
            "block_misfit": fit[echo_loop.BLOCK_MISFIT] * np.sqrt(batch.looks),
            "log_level": np.log(fit[AMPLITUDE]) + unit,
        }
        sea, wrong = np.zeros((2, good.size), bool)
        long_enough = [part for part in parts if part.stop - part.start >= neighbours.NEARBY]
        for part in long_enough:
            here = {name: column[part] for name, column in view.items()}
            sea[part] = neighbours.open_sea(here, good[part])
            wrong[part] = neighbours.unlike_the_sea(here, good[part], sea[part])
        if batch.method.coastal:
            from altlib.altimeter.retrack import coastal, widening

            clean = coastal.refit(batch, fit, sea, parts, unit)
            values = batch.estimates(clean, clean[widening.USED])
            names = ("first_gate", "last_gate", "gates_used")
            values |= zip(names, clean[widening.FIRST : widening.USED + 1], strict=True)
            wrong &= np.isnan(clean[widening.AMPLITUDE_ERROR])  # unless it was fitted again
            good, view = (values["flag"] | marked) == 0, _for_neighbours(values, source, batch)
        for part in long_enough if dated else ():
            here = {name: column[part] for name, column in view.items()}
            wrong[part] |= neighbours.outliers(here, good[part] & ~wrong[part])
            wrong[part] |= good[part] & _leaves_the_sea(here["height"], sea[part])
        marked = marked | wrong * Flag.INCONSISTENT.value
    if "window_range" in source:
        values["range"] = source.window_range.values + values["epoch"] * batch.radar.gate_length
        if "altitude" in source:
            far = np.abs(source.altitude.values - values["range"]) > HIGHEST_SEA
            marked = marked | (far & (marked & Flag.NOT_OCEAN.value == 0)) * Flag.IMPLAUSIBLE.value
    if "sigma0_offset" in source:
        values["sigma0"] = source.sigma0_offset.values + 10 * np.log10(values["amplitude"])
    values["flag"] = (values["flag"] | marked).astype(np.int32)
    return values, fit, sea & (values["flag"] == 0)


def _filled(source: xr.Dataset, name: str, count: int) -> Array:
    """A variable with straight lines across its gaps; zeros if the source has no value of it."""
    column = np.broadcast_to(np.asarray(source.get(name, np.nan), float), count)
    known = np.flatnonzero(np.isfinite(column))
    return np.interp(np.arange(count), known, column[known]) if known.size else np.zeros(count)


def _for_neighbours(values: dict[str, Any], source: xr.Dataset, batch: Batch) -> dict[str, Any]:
    """The values, with the sea's height (m) if the source gives the range, and the ``edge``.

    That is the leading edge's width as a wave height. Unlike the sea's, its noise is near Gaussian.
    """
    length, swh, error = batch.radar.gate_length, np.abs(values["swh"]), values["swh_error"]
    tracker = np.asarray(source.get("window_range", np.nan), float)
    edge = np.sqrt(
        np.maximum(values["swh_squared"] + 32 * length**2 * batch.radar.pulse_variance, 0.1)
    )
    return values | {
        "height": np.asarray(source.get("altitude", np.nan)) - tracker - values["epoch"] * length,
        "height_error": values["epoch_error"] * length,
        "edge": edge,
        "edge_error": error * (2 * swh + error) / (2 * edge),
    }


def _leaves_the_sea(height: Array, sea: neighbours.Mask) -> neighbours.Mask:
    """Whether the height is further from the nearest open sea's than the geoid could take it."""
    sea = sea & np.isfinite(height)
    if sea.sum() < neighbours.LEAST_RUN or sea.all():
        return np.zeros_like(sea)
    index, known = np.arange(sea.size), np.flatnonzero(sea)
    nearest = known[np.rint(np.interp(index, known, np.arange(known.size))).astype(int)]
    reach = neighbours.DEVIATIONS * neighbours.noise(height[sea]) + STEEPEST_SEA * np.abs(
        index - nearest
    )
    away = np.abs(height - neighbours.sea_reference(height, sea, neighbours.NEARBY))
    return ~sea & (away > reach)


def _repeated(fit: Array, values: dict[str, Any], source: xr.Dataset) -> neighbours.Mask:
    """Echoes of a file that have the same speckle as the one before them, in place or in time."""
    found = np.zeros(fit.shape[1], bool)
    orders: list[Any] = [slice(None)] * ("record" in source or is_dated(source))
    if is_dated(source) and (np.diff(source.time.values) < np.timedelta64(0, "s")).any():
        orders.append(source.time.values.argsort(kind="stable"))
    for order in orders:
        shapes = fit[:AMPLITUDE, order]
        found[np.arange(found.size)[order][1:]] |= (shapes[:, 1:] == shapes[:, :-1]).all(axis=0)
    return found & (values["misfit"] > 0.3)  # echoes with no speckle may well be equal
