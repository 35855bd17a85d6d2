"""Fitting each echo from its own leading edge, as far back as it is clean.

The first gates of an echo come from the water beneath the satellite, so they need no open sea to
compare with. Neighbours only steady what one echo tells poorly: where the clean gates end, and
how bright the water is.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from altlib.altimeter.retrack import basis, edge_window, workspace
from altlib.altimeter.retrack.batches import Batch
from altlib.altimeter.retrack.coastal_rules import RULES
from altlib.altimeter.retrack.edge_window import CLUTTER, LEVEL, LEVEL_ERROR, SEA_VARIANCE
from altlib.altimeter.retrack.neighbours import Track
from altlib.altimeter.retrack.running import running_median, running_sum
from altlib.altimeter.retrack.workspace import AMPLITUDE, VARIANCE, Array, Mask

MEDIAN_LOSS = 1.25  # a median's error over a mean's
RUN = 3  # gates that are averaged in the search for the edge
BEHIND_EDGE = 0.7  # this quantile of an echo's gates lies in the middle of those behind its edge


def refit(batch: Batch, track: Track, pointing: Array) -> tuple[Array, Array, Mask]:
    """Fit these echoes on their clean gates. ``pointing`` is the tilt, or NaN if it is unknown.

    Returns the fit; the neighbours' median number of clean gates behind the top of the edge; and
    whether the edge is clear, with land neither just behind it nor under its foot.
    """
    seconds, plan = track.seconds, np.zeros((edge_window.PLAN, len(batch.power)))
    plan[edge_window.POINTING] = np.nan_to_num(pointing)
    unknown = np.isnan(pointing)
    plan[edge_window.POINTING_ERROR] = np.where(unknown, RULES.unknown_tilt, RULES.known_tilt)
    plan[LEVEL_ERROR], plan[edge_window.LEAD] = RULES.rough_level, batch.radar.gates

    # First the edge alone, to learn its width, and how far the echo behind it is clean.
    level, width = _first_edges(batch)
    plan[LEVEL] = _usual_level(level, track)
    width = running_median(width, seconds, RULES.wide_reach)
    plan[SEA_VARIANCE] = width**2 - batch.radar.pulse_variance
    plan[edge_window.REACH] = RULES.top * width + 2 * RULES.least_plateau
    plan[CLUTTER] = RULES.most_clutter  # or the fit would widen the edge to hide it
    fit = _fit(batch, plan)

    # Then all the clean gates, to learn the echo's own level.
    clutter = _clutter(fit, seconds)
    _plan_window(plan, fit, batch, seconds)
    plan[CLUTTER] = RULES.clutter_gain * clutter
    plan[LEVEL] = _usual_level(fit[AMPLITUDE], track)
    fit = _fit(batch, plan)

    # Last, with the neighbours' level as one more measurement, unless the echo contradicts it.
    plateau = _plan_window(plan, fit, batch, seconds)
    _plan_level(plan, fit, track)
    clear = running_median(fit[workspace.CLEAN], seconds, RULES.near_reach) >= RULES.clear_delay
    clear &= (plateau >= RULES.least_plateau) & (clutter <= RULES.most_clutter)
    clear &= ~(track.to_land < RULES.clear_distance)
    return _fit(batch, plan), plateau, clear


def _first_edges(batch: Batch) -> tuple[Array, Array]:
    """A rough level and width (gates) of each echo's edge: its steepest rise, by ratio."""
    smooth = uniform_filter1d(batch.echoes()[:, batch.radar.fit_window], RUN, axis=1)
    smooth -= smooth.min(axis=1, keepdims=True)
    # A narrow bright target rises more steeply than the sea does, so its peak is cut off.
    usual = np.sort(smooth, axis=1)[:, [int(BEHIND_EDGE * batch.gates)]]
    smooth = np.minimum(smooth, RULES.highest_top * usual)
    lifted = smooth + RULES.faint_rise * smooth.max(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        steepest = (lifted[:, RUN:] / lifted[:, :-RUN]).argmax(axis=1)
    levelled = smooth[:, RUN:] < RULES.levelled * smooth[:, :-RUN]
    top = (levelled & (np.arange(batch.gates - RUN) > steepest[:, None])).argmax(axis=1)
    level = smooth[np.arange(top.size), top + 1]
    half = (smooth > level[:, None] / 2).argmax(axis=1) - 0.5
    return level, np.maximum((top - half) / 2, 0.5)


def _usual_level(level: Array, track: Track) -> Array:
    """The neighbours' median level, in each echo's own unit of power."""
    gain = np.exp(track.gain)
    return running_median(level * gain, track.seconds, RULES.wide_reach) / gain


def _plan_window(plan: Array, fit: Array, batch: Batch, seconds: Array) -> Array:
    """Choose each echo's gates from the last ``fit``. Returns the neighbours' clean plateau."""
    plan[SEA_VARIANCE] = running_median(fit[VARIANCE], seconds, RULES.wide_reach)
    width = np.sqrt(plan[SEA_VARIANCE].clip(0) + batch.radar.pulse_variance)
    own = fit[workspace.CLEAN] - RULES.top * width
    plateau = running_median(own, seconds, RULES.near_reach)
    taken = (1 - RULES.back_off) * np.fmin(own, plateau) - 1
    taken = taken.clip(RULES.least_plateau, RULES.longest_plateau)
    plan[edge_window.LEAD] = RULES.foot * width + RULES.floor_gates
    plan[edge_window.REACH] = RULES.top * width + taken
    return plateau


def _clutter(fit: Array, seconds: Array) -> Array:
    """The power that land adds ahead of the edge, as a share of the sea's."""
    own = fit[workspace.AHEAD]
    ahead = np.fmax(own, running_median(own, seconds, RULES.near_reach))
    return np.sqrt((ahead - RULES.faintest_clutter**2).clip(0))


def _plan_level(plan: Array, fit: Array, track: Track) -> None:
    """Expect the neighbours' level of each echo whose own ``fit`` agrees with it."""
    level, error = _usual_level(fit[AMPLITUDE], track), fit[workspace.AMPLITUDE_ERROR]
    found = np.isfinite(error)
    count = running_sum(found, track.seconds, RULES.wide_reach)
    usual_error = running_median(error, track.seconds, RULES.wide_reach)
    level_error = np.hypot(MEDIAN_LOSS * usual_error / np.sqrt(count.clip(1)), RULES.level_wander)
    agrees = np.abs(fit[AMPLITUDE] - level) < RULES.overrule * np.hypot(error, level_error) * level
    agrees &= count > 2  # a median of fewer is the echo's own level again
    plan[LEVEL] = np.where(agrees | ~found, level, fit[AMPLITUDE])
    plan[LEVEL_ERROR] = np.where(agrees, level_error, RULES.rough_level)


def _fit(batch: Batch, plan: Array) -> Array:
    plans = plan.T.copy()
    plans[:, SEA_VARIANCE] = plan[SEA_VARIANCE].clip(0, basis.max_variance(batch.radar))
    plans[~np.isfinite(plan).all(axis=0), LEVEL] = np.nan  # which leaves the echo out
    return batch.fit(workspace.PLANNED_END, plans)
