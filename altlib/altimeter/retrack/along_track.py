"""Retracking a whole track: the fits, and the flags that take more than one echo to raise."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from altlib._core.limits import HIGHEST_SEA
from altlib.altimeter.flags import Flag
from altlib.altimeter.retrack import coastal, disturbance, workspace
from altlib.altimeter.retrack.batches import Batch, Values
from altlib.altimeter.retrack.neighbours import Track, in_time_order
from altlib.altimeter.retrack.workspace import Mask
from altlib.altimeter.variables import column, is_dated

LEAST_SPECKLE = 0.3  # misfit; echoes with no speckle may well be equal


def along_track(batch: Batch, source: xr.Dataset, marked: NDArray[np.int32]) -> tuple[Values, Mask]:
    """Each echo's values, and which are open sea. ``marked`` are the flags known before the fit."""
    count = len(batch.power)
    order, seconds = in_time_order(source, count, batch.radar.echo_rate)
    track = Track.of(source, order, seconds)
    surely_a_track = is_dated(source) or bool(np.isfinite(track.to_land).any())
    has_neighbours = surely_a_track or batch.method.coastal
    fit = batch.fit(workspace.PROFILE_END if has_neighbours else workspace.COLUMNS)
    values, sea = batch.estimates(fit), np.ones(count, bool)

    marked = marked.copy()
    marked[order] |= (track.to_land == 0) * np.int32(Flag.NOT_OCEAN)
    if is_dated(source) or "record" in source.variables:
        marked[_repeated(values, order)] |= Flag.REPEATED.value
    if batch.method.coastal:
        window = batch.radar.fit_window
        values |= coastal.gates(np.full(count, window.start), np.full(count, window.stop - 1))
    if has_neighbours:
        in_order = {name: found[order] for name, found in values.items()}
        fit, known = fit[:, order], marked[order]
        survey = disturbance.survey(batch, fit, in_order["flag"], known, track, surely_a_track)
        coastal.mend_or_flag(batch.some(order), in_order, known, track, survey)
        sea[order] = survey.sea
        for name, found in in_order.items():
            values[name][order] = found
    values["flag"] |= marked
    _add_range_and_sigma0(values, source, batch.radar.gate_length)
    return values, sea & (values["flag"] == 0)


def _add_range_and_sigma0(values: Values, source: xr.Dataset, gate_length: float) -> None:
    if "window_range" in source.variables:
        values["range"] = column(source, "window_range") + values["epoch"] * gate_length
        values["range_error"] = values["epoch_error"] * gate_length
        far = np.abs(column(source, "altitude") - values["range"]) > HIGHEST_SEA
        at_sea = values["flag"] & Flag.NOT_OCEAN.value == 0
        values["flag"][far & at_sea] |= Flag.IMPLAUSIBLE.value
    if "sigma0_offset" in source.variables:
        values["sigma0"] = column(source, "sigma0_offset") + 10 * np.log10(values["amplitude"])


def _repeated(values: Values, order: Any) -> Mask:
    """Echoes that have the same speckle as the one before them, in place or in time."""
    misfit = values["misfit"]
    found = np.zeros(misfit.size, bool)
    for rows in (slice(None), order):
        same = np.diff(misfit[rows], prepend=np.nan) == 0
        found[rows] |= same & (np.diff(values["epoch"][rows], prepend=np.nan) == 0)
    return found & (misfit > LEAST_SPECKLE)
