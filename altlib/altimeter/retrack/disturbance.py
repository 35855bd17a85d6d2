"""Where the sea's model does not hold, as the pooled residuals of neighbouring echoes show.

Land or rain can change an echo by less than its speckle, and still move the fit. But it changes
the next echo in nearly the same way, while the speckle is new. So the test is chi-squared on the
mean profile (see `profile`) of ever more neighbours.
"""

from typing import Any

import numpy as np
from scipy.special import chdtri

from altlib.altimeter.models import Array
from altlib.altimeter.retrack import echo_loop, profile, running
from altlib.altimeter.retrack.batches import Batch, spread_over
from altlib.altimeter.retrack.least_squares import TILT
from altlib.altimeter.retrack.running import Mask, any_within, running_sum

REACHES = (0.125, 0.375, 1.125)  # s to each side: 5, 15 and 45 echoes at 20 Hz
# The pools that judge a fit to the clean gates. An echo that fails one round is left out of the
# next, so that a strong fault does not condemn the echoes beside it.
ROUNDS = ((0.0,), (0.125,), (0.375, 1.125, 3.025))
FALSE_ALARM = 1e-5  # the chance that speckle alone fails one test
# The share of the power by which the model may miss a real sea's mean echo, in each bin. The foot
# depends on the true pulse, the edge on the sea's skewness, and the plateau on the receiver's
# filter. CryoSat-2's echoes of the Barents Sea miss by about this much.
ALLOWANCES = np.array([0.1, 0.04, 0.02, 0.015, 0.015, 0.015, *[0.008] * 6])
TOP = profile.PLATEAU - 1  # the bin at the top of the edge; from here on, the pulse hardly matters
MOST_SPECKLE = 1.3  # times the instrument's variance; a higher usual misfit is not speckle
MARGIN = 0.275  # s; land sets in gradually, so it is there some echoes before it shows
MOST_FAILURES = 3  # among 15 echoes; the open sea's fail one at a time

# One known pattern can be told far sooner than any pattern at all. Bright land within 2 km adds a
# second edge just behind the sea's, and a fit takes both for one wide edge. In simulations that
# leaves the first profile on the clean gates, and the second from TOP on in the whole echo.
SECOND_EDGE = np.array([0, -2, 2, 2, -3, -4, 1, 2, 1, 0, 0, 0]) / 43**0.5
BOWED_PLATEAU = np.array([-5, -5, -2, 2, 4, 4, -2]) / 94**0.5
PATTERN_LIMIT = 3.0  # standard deviations
PATTERN_ALLOWANCE = 0.01  # as in ALLOWANCES; a pattern spans bins of the edge and of the plateau

TILT_ALLOWANCE = 0.03  # the wander of the fitted tilt on a real open sea
POINTING_REACH = 30.0  # s; a satellite's attitude changes more slowly than this
POINTING_STEP = 16  # echoes; so smooth a quantity need not be found from every one
LEAST_SEA = 200  # echoes of open sea, whose mean profile is then known to within the allowances


def survey(
    batch: Batch, fit: Array, good: Mask, failed: Mask, seconds: Array
) -> tuple[Mask, Array]:
    """Which echoes are open sea, and the antenna's tilt at each echo; NaN where none tells it.

    The open sea is where few whole echoes have ``failed``, and the ``good`` fits leave only speckle
    on the plateau and agree on the tilt. A track may have none.
    """
    sea, pointing = np.zeros_like(good), np.full(good.size, np.nan)
    if not good.any():
        return sea, pointing
    times, tilt = seconds[good], fit[TILT, good]
    scores, allowances = _scores(batch, fit, good, slice(TOP, None))
    if not batch.method.convolved:  # a closed form misfits the sea too, so only changes count
        scores -= np.transpose([_slow_part(column, times, times) for column in scores.T])
    rough = _stands_out_in_any_pool(scores, allowances, times)
    bowed = _projected(scores, BOWED_PLATEAU)
    rough |= _pattern(bowed, times, REACHES[-1], batch.looks) > PATTERN_LIMIT
    rough |= running_sum(failed, seconds, REACHES[1])[good] > MOST_FAILURES
    calm = ~any_within(rough, times, MARGIN)
    if not calm.any():
        return sea, pointing

    pointing = _slow_part(tilt[calm], times[calm], seconds)
    pointing[running.time_to_nearest(times[calm], seconds) > POINTING_REACH] = np.nan
    scatter = np.hypot(running.noise(tilt[calm]), TILT_ALLOWANCE / 10)  # never zero
    away = np.nan_to_num(tilt - pointing[good])[:, None] / scatter
    tilted = _stands_out_in_any_pool(away, np.array([TILT_ALLOWANCE / scatter]), times)
    sea[good] = calm & ~any_within(tilted, times, MARGIN)
    return sea, pointing


def usual_profile(batch: Batch, fit: Array, sea: Mask) -> Array:
    """The scores that the open sea leaves on the leading edge, which are the model's own error."""
    usual = np.zeros(profile.BINS)
    if batch.method.convolved and sea.sum() >= LEAST_SEA:
        scores, _ = _scores(batch, fit, spread_over(sea, 2000), slice(profile.PLATEAU))
        usual[: profile.PLATEAU] = scores.mean(axis=0)
    return usual


def well_shaped(batch: Batch, fit: Array, chosen: Mask, seconds: Array, usual: Array) -> Mask:
    """The ``chosen`` echoes whose profiles differ from the ``usual`` one only by speckle."""
    passed = chosen.copy()
    for reaches in ROUNDS:
        if not passed.any():
            break
        scores, allowances = _scores(batch, fit, passed, slice(None))
        scores, times = scores - usual, seconds[passed]
        second_edge = _projected(scores, SECOND_EDGE)
        patterns = [_pattern(second_edge, times, reach, batch.looks) for reach in reaches]
        # A wide pool condemns an echo only if the narrowest one leans the same way.
        failed = (np.max(patterns, axis=0) > PATTERN_LIMIT) & (patterns[0] > 0)
        for reach in reaches:
            failed |= _stands_out(scores, allowances, times, reach)
        passed[passed] = ~failed
    return passed


def _scores(batch: Batch, fit: Array, rows: Any, bins: slice) -> tuple[Array, Array]:
    """For each of these echoes, a row with these ``bins`` of its profile in standard deviations.

    Also returns what the model's own error may add to each bin, in the same unit.
    """
    misfit = fit[echo_loop.MISFIT, rows]
    speckle = np.median(misfit[:: misfit.size // 2000 + 1]) ** 2 * batch.looks
    root_looks = np.sqrt(batch.looks / np.clip(speckle, 1, MOST_SPECKLE))
    allowances = ALLOWANCES * np.sqrt(np.diff(profile.GATES).clip(1))
    profiles = fit[echo_loop.COLUMNS : echo_loop.PROFILE_END][bins].T[rows]
    return profiles * root_looks, allowances[bins] * root_looks


def _stands_out(scores: Array, allowances: Array, seconds: Array, reach: float) -> Mask:
    """Whether the mean of the scores within ``reach`` (s) is beyond speckle and the allowances."""
    squares = running.pooled_squares(scores, allowances, seconds, reach)
    return squares > chdtri(allowances.size, FALSE_ALARM)


def _stands_out_in_any_pool(scores: Array, allowances: Array, seconds: Array) -> Mask:
    return np.any([_stands_out(scores, allowances, seconds, reach) for reach in REACHES], axis=0)


def _projected(scores: Array, shape: Array) -> Array:
    """``scores @ shape``, without BLAS, whose threads would spin on long after so small a job."""
    return np.einsum("eb,b->e", scores, shape)


def _pattern(scores: Array, seconds: Array, reach: float, looks: float) -> Array:
    """The mean of one pattern's ``scores`` within ``reach`` (s), in standard deviations."""
    count = running_sum(np.ones(seconds.size), seconds, reach)
    variance = count + count**2 * looks * PATTERN_ALLOWANCE**2
    return running_sum(scores, seconds, reach) / np.sqrt(variance)


def _slow_part(values: Array, known: Array, seconds: Array) -> Array:
    """What changes as slowly as the pointing in ``values`` at the times ``known``, at each echo."""
    step = int(np.clip(values.size // LEAST_SEA, 1, POINTING_STEP))
    values, known = values[::step], known[::step].copy()
    return np.interp(seconds, known, running.running_median(values, known, POINTING_REACH))
