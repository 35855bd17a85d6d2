"""Retracking a whole track: the fits, and the flags that take more than one echo to raise."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from altlib._core.limits import HIGHEST_SEA
from altlib.altimeter.flags import Flag
from altlib.altimeter.models import Array
from altlib.altimeter.retrack import echo_loop
from altlib.altimeter.retrack.batches import Batch
from altlib.altimeter.retrack.least_squares import AMPLITUDE
from altlib.altimeter.retrack.neighbours import Surface, Track, in_time_order, outliers
from altlib.altimeter.retrack.review import Values, gates, review
from altlib.altimeter.retrack.running import Mask
from altlib.altimeter.variables import column, is_dated


def along_track(
    batch: Batch, source: xr.Dataset, marked: NDArray[np.int32]
) -> tuple[Values, Array, Mask]:
    """Each echo's values; the fit over its whole window; and which echoes are open sea.

    ``marked`` are the flags that are known before the fit.
    """
    count, dated = len(batch.power), is_dated(source)
    has_neighbours = count > 0 and (dated or batch.method.coastal)
    fit = batch.fit(echo_loop.PROFILE_END if has_neighbours else echo_loop.COLUMNS)
    values, sea = batch.estimates(fit), np.ones(count, bool)
    order, seconds = in_time_order(source, count, batch.radar.echo_rate)
    if dated or "record" in source.variables:
        marked = marked | _repeated(fit, values, order) * np.int32(Flag.REPEATED)
    if batch.method.coastal:
        values |= gates(batch.windows[:, 0], batch.windows[:, 1] - 1)
    if has_neighbours:
        track = Track.of(source, order, seconds)
        in_order = {name: found[order] for name, found in values.items()}
        sea[order] = review(batch.some(order), fit[:, order], in_order, marked[order], track)
        if dated:
            good = (in_order["flag"] | marked[order]) == 0
            wrong = outliers(Surface.of(in_order, track, batch.radar), good)
            in_order["flag"][wrong] = Flag.INCONSISTENT
        for name, found in in_order.items():
            values[name][order] = found
    values["flag"] |= marked
    _add_range_and_sigma0(values, source, batch.radar.gate_length)
    return values, fit, sea & (values["flag"] == 0)


def _add_range_and_sigma0(values: Values, source: xr.Dataset, gate_length: float) -> None:
    if "window_range" in source.variables:
        values["range"] = column(source, "window_range") + values["epoch"] * gate_length
        values["range_error"] = values["epoch_error"] * gate_length
        far = np.abs(column(source, "altitude") - values["range"]) > HIGHEST_SEA
        at_sea = values["flag"] & Flag.NOT_OCEAN.value == 0
        values["flag"][far & at_sea] |= Flag.IMPLAUSIBLE.value
    if "sigma0_offset" in source.variables:
        values["sigma0"] = column(source, "sigma0_offset") + 10 * np.log10(values["amplitude"])


def _repeated(fit: Array, values: Values, order: Any) -> Mask:
    """Echoes that have the same speckle as the one before them, in place or in time."""
    found = np.zeros(fit.shape[1], bool)
    for rows in [order] if isinstance(order, slice) else [slice(None), order]:
        shapes = fit[:AMPLITUDE, rows]
        found[np.arange(found.size)[rows][1:]] |= (shapes[:, 1:] == shapes[:, :-1]).all(axis=0)
    return found & (values["misfit"] > 0.3)  # echoes with no speckle may well be equal
