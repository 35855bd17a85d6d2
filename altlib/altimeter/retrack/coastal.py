"""The coastal retracker: fit each echo from its own leading edge, as far back as it is clean.

The first gates of an echo come from the water beneath the satellite, so they need no open sea to
compare with. Neighbours only steady what one echo tells poorly: where the clean gates end, and
how bright the water is.
"""

from typing import Any

import attrs
import numpy as np
from scipy.ndimage import uniform_filter1d

from altlib.altimeter.flags import Flag
from altlib.altimeter.models import Array
from altlib.altimeter.retrack import basis, echo_loop, widening
from altlib.altimeter.retrack.batches import Batch
from altlib.altimeter.retrack.least_squares import AMPLITUDE, EPOCH, VARIANCE
from altlib.altimeter.retrack.neighbours import Track
from altlib.altimeter.retrack.running import Mask, running_median, running_sum

NEAR, WIDE = 0.175, 0.275  # s to each side: 7 and 11 echoes at 20 Hz, whose footprints overlap
# Errors of the tilt: with open sea to tell it, and with none (about a quarter of a degree).
KNOWN_TILT, UNKNOWN_TILT = 0.05, 0.2
ROUGH_LEVEL = 0.5  # the error, as a share, of a level that only serves to start a fit
LEVEL_WANDER = 0.01  # the share by which the water's brightness differs between neighbours
MEDIAN_LOSS = 1.25  # a median's error over a mean's
OVERRULE = 3.0  # standard errors from the neighbours' level, at which an echo keeps its own
LEAST_PLATEAU = 1.5  # gates behind the top of the edge that every fit takes in
CLEAR_DELAY = 4.5  # gates, or about 2 km; land that returns sooner reaches the edge itself
FLOOR_GATES = 8  # just before the edge, since bright land's side lobes raise the floor there
BACK_OFF = 0.35  # of the clean plateau; land sets in gradually, so it began before it showed
LONGEST_PLATEAU = 48.0  # gates; more would lower no error, and lean ever more on the tilt
# Clutter is the power that high land returns ahead of the sea, as a share of the sea's level.
MOST_CLUTTER = 0.02  # more than this doubles the error of the wave height
CLUTTER_GAIN = 3**0.5  # clutter is alike over about three gates, so it harms more than noise
FIRST_CLUTTER = 0.02  # assumed at first, or the fit would widen the edge to hide it
WIDENED = 0.65  # standard errors of one echo, or about two of the neighbours' median
FAINTEST_CLUTTER = 0.004  # the model itself is no better than this
RUN = 3  # gates that are averaged in the search for the edge
FAINT_RISE = 0.1  # of the echo's peak; a rise from nothing to less than this is not the sea's
LEVELLED = 1.15  # the edge has ended where the next gates are less than this much higher


@attrs.frozen
class Refit:
    """The columns of `widening.fit_as_planned` as rows, and what was learnt on the way.

    ``plateau`` is the neighbours' median number of clean gates behind the top of the edge. An edge
    is ``clear`` if land lies neither just behind it nor under its foot.
    """

    fit: Array
    plateau: Array
    clear: Mask


def refit(batch: Batch, track: Track, pointing: Array) -> Refit:
    """Fit these echoes on their clean gates. ``pointing`` is the tilt, or NaN if it is unknown."""
    seconds, plan = track.seconds, np.zeros((widening.PLAN, len(batch.power)))
    plan[widening.POINTING] = np.nan_to_num(pointing)
    plan[widening.POINTING_ERROR] = np.where(np.isnan(pointing), UNKNOWN_TILT, KNOWN_TILT)
    plan[widening.LEVEL_ERROR], plan[widening.LEAD] = ROUGH_LEVEL, batch.radar.gates

    # First the edge alone, to learn its width, and how far the echo behind it is clean.
    level, width = _first_edges(batch)
    plan[widening.LEVEL] = _usual_level(level, track)
    width = running_median(width, seconds, WIDE)
    plan[widening.SEA_VARIANCE] = width**2 - batch.radar.pulse_variance
    plan[widening.REACH] = widening.TOP * width + 2 * LEAST_PLATEAU
    plan[widening.CLUTTER] = FIRST_CLUTTER
    first = _fit(batch, plan)

    # Then all the clean gates, to learn the echo's own level.
    clutter = _clutter(first, seconds)
    _plan_window(plan, first, batch, seconds)
    plan[widening.CLUTTER] = CLUTTER_GAIN * clutter
    plan[widening.LEVEL] = _usual_level(first[AMPLITUDE], track)
    second = _fit(batch, plan)

    # Last, with the neighbours' level as one more measurement, unless the echo contradicts it.
    plateau = _plan_window(plan, second, batch, seconds)
    _plan_level(plan, second, track)
    fit = _fit(batch, plan)
    fit[[EPOCH, widening.FIRST, widening.LAST]] += batch.radar.fit_window.start
    fit[echo_loop.FLAG, np.isnan(fit[EPOCH])] = Flag.NOT_CONVERGED

    clear = running_median(second[widening.CLEAN], seconds, NEAR) >= CLEAR_DELAY
    clear &= (plateau >= LEAST_PLATEAU) & (clutter <= MOST_CLUTTER)
    return Refit(fit, plateau, clear & ~_foot_widens(first, second, batch, seconds))


def _first_edges(batch: Batch) -> tuple[Array, Array]:
    """A rough level and width (gates) of each echo's edge: its steepest rise, by ratio."""
    power = batch.echoes(slice(None))[:, batch.radar.fit_window]
    smooth = uniform_filter1d(power, RUN, axis=1)
    smooth -= smooth.min(axis=1, keepdims=True)
    lifted = smooth + FAINT_RISE * smooth.max(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        steepest = (lifted[:, RUN:] / lifted[:, :-RUN]).argmax(axis=1)
    gates = np.arange(power.shape[1] - RUN)
    levelled = smooth[:, RUN:] < LEVELLED * smooth[:, :-RUN]
    top = (levelled & (gates > steepest[:, None])).argmax(axis=1)
    level = smooth[np.arange(top.size), top + 1]
    half = (smooth > level[:, None] / 2).argmax(axis=1) - 0.5
    return level, np.maximum((top - half) / 2, 0.5)


def _usual_level(level: Array, track: Track) -> Array:
    """The neighbours' median level, in each echo's own unit of power."""
    gain = np.exp(track.gain)
    return running_median(level * gain, track.seconds, WIDE) / gain


def _plan_window(plan: Array, fit: Array, batch: Batch, seconds: Array) -> Array:
    """Choose each echo's gates from the last ``fit``. Returns the neighbours' clean plateau."""
    variance = running_median(fit[VARIANCE], seconds, WIDE)
    width = np.sqrt(variance.clip(0) + batch.radar.pulse_variance)
    own = fit[widening.CLEAN] - widening.TOP * width
    plateau = running_median(own, seconds, NEAR)
    taken = (1 - BACK_OFF) * np.fmin(own, plateau) - 1
    plan[widening.SEA_VARIANCE] = variance
    plan[widening.LEAD] = widening.FOOT * width + FLOOR_GATES
    plan[widening.REACH] = widening.TOP * width + taken.clip(LEAST_PLATEAU, LONGEST_PLATEAU)
    return plateau


def _foot_widens(first: Array, second: Array, batch: Batch, seconds: Array) -> Mask:
    """Whether the edge is wider in the ``second`` fit, which trusts its foot, than in the first."""
    error = first[echo_loop.VARIANCE_ERROR] / np.sqrt(batch.looks)
    return running_median((second[VARIANCE] - first[VARIANCE]) / error, seconds, WIDE) > WIDENED


def _clutter(fit: Array, seconds: Array) -> Array:
    """The power that land adds ahead of the edge, as a share of the sea's."""
    ahead = np.fmax(fit[widening.AHEAD], running_median(fit[widening.AHEAD], seconds, NEAR))
    return np.sqrt((ahead - FAINTEST_CLUTTER**2).clip(0))


def _plan_level(plan: Array, fit: Array, track: Track) -> None:
    """Expect the neighbours' level of each echo whose own ``fit`` agrees with it."""
    level, error = _usual_level(fit[AMPLITUDE], track), fit[widening.AMPLITUDE_ERROR]
    found = np.isfinite(error)
    count = running_sum(found, track.seconds, WIDE)
    usual_error = running_median(error, track.seconds, WIDE)
    level_error = np.hypot(MEDIAN_LOSS * usual_error / np.sqrt(count.clip(1)), LEVEL_WANDER)
    agrees = np.abs(fit[AMPLITUDE] - level) < OVERRULE * np.hypot(error, level_error) * level
    agrees &= count > 2  # a median of fewer is the echo's own level again
    plan[widening.LEVEL] = np.where(agrees | ~found, level, fit[AMPLITUDE])
    plan[widening.LEVEL_ERROR] = np.where(agrees, level_error, ROUGH_LEVEL)


def _fit(batch: Batch, plan: Array) -> Array:
    plans, window = plan.T.copy(), batch.radar.fit_window
    plans[:, widening.SEA_VARIANCE] = plan[widening.SEA_VARIANCE].clip(
        0, basis.max_variance(batch.radar)
    )
    usable = np.isfinite(plans).all(axis=1) & (plan[widening.LEVEL] > 0)
    plans[~usable, widening.LEVEL] = np.nan  # which leaves the echo out

    def loop(rows: Any, echoes: Array, counts: Array, *more: Any) -> None:
        part = np.ascontiguousarray(echoes[:, window])
        widening.fit_as_planned(part, plans[rows], more[0], batch.looks, *more[1:])

    return batch.run(loop, widening.COLUMNS)
