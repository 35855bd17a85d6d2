"""Where the sea's model does not hold, as the pooled residuals of neighbouring echoes show.

Land or rain can change an echo by less than its speckle, and still move the fit. But it changes
the next echo in nearly the same way, while the speckle is new. So the test is chi-squared on the
mean profile (see `profile`) of ever more neighbours.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtri

from altlib.altimeter.flags import Flag
from altlib.altimeter.retrack import profile, running, workspace
from altlib.altimeter.retrack.batches import Batch, spread_over
from altlib.altimeter.retrack.coastal_rules import RULES
from altlib.altimeter.retrack.neighbours import Track
from altlib.altimeter.retrack.running import any_within, noise, running_sum
from altlib.altimeter.retrack.workspace import AMPLITUDE, TILT, VARIANCE, Array, Mask

TOP = profile.PLATEAU - 1  # the bin at the top of the edge; from here on, the pulse hardly matters
BLANK = Flag.MISSING_GATES | Flag.NO_SIGNAL  # such an echo says nothing of the ground
POINTING_STEP = 16  # echoes; so smooth a quantity need not be found from every one


class Survey(NamedTuple):
    """What the fits of whole echoes show.

    ``sea`` marks the open sea, and ``pointing`` is the antenna's tilt; NaN where no sea tells it.
    ``usual`` is the profile that the open sea leaves, which is the model's own error.
    """

    sea: Mask
    pointing: Array
    usual: Array


def survey(
    batch: Batch, fit: Array, flag: Any, marked: Any, track: Track, surely_a_track: bool
) -> Survey:
    """Find the open sea, given each ``fit``'s own ``flag`` and those ``marked`` before it.

    The open sea is where few whole echoes have failed, and the good fits leave only speckle on the
    plateau and agree on the tilt. A track may have none. Unrelated echoes all count as open sea,
    so that none is judged or steadied by another.
    """
    good, seconds = ((flag | marked) == 0) & ~track.inshore, track.seconds
    sea, pointing, usual = np.zeros_like(good), np.full(good.size, np.nan), np.zeros(profile.BINS)
    if not good.any():
        return Survey(sea, pointing, usual)
    times, tilt = seconds[good], fit[TILT][good]
    failed = (flag & ~BLANK.value | marked & Flag.NOT_OCEAN.value) != 0
    rough = running_sum(failed, seconds, RULES.pool_reaches[1])[good] > RULES.most_failures
    rough |= _rough_plateau(batch, fit, good, times)
    if not surely_a_track and _unrelated(batch, fit[: workspace.CORRELATION, good], times, rough):
        return Survey(np.ones_like(sea), pointing, usual)
    calm = ~any_within(rough, times, RULES.margin)
    if not calm.any():
        return Survey(sea, pointing, usual)

    sea[good] = calm
    pointing = _slow_part(tilt[calm], times[calm], seconds)
    pointing[~any_within(sea, seconds, RULES.pointing_reach)] = np.nan
    away = np.nan_to_num(tilt - pointing[good])
    scatter = np.hypot(noise(tilt[calm]), RULES.tilt_allowance / 10)  # never zero
    allowance = np.array([RULES.tilt_allowance / scatter])
    tilted = _stands_out(away[None] / scatter, allowance, times, RULES.pool_reaches)
    if not surely_a_track:  # the mispointing may differ because the echoes were made so
        tilted &= any_within(rough, times, RULES.land_reach)
    sea[good] = calm & ~any_within(tilted, times, RULES.margin)
    if batch.method.convolved and sea.sum() >= RULES.least_sea:
        scores, _ = _scores(batch, fit, spread_over(sea, 2000), slice(profile.PLATEAU))
        usual[: profile.PLATEAU] = scores.mean(axis=1)
    return Survey(sea, pointing, usual)


def well_shaped(batch: Batch, fit: Array, chosen: Mask, seconds: Array, usual: Array) -> Mask:
    """The ``chosen`` echoes whose profiles differ from the ``usual`` one only by speckle."""
    passed = chosen.copy()
    for reaches in RULES.rounds:
        if not passed.any():
            break
        scores, allowances = _scores(batch, fit, np.flatnonzero(passed), slice(None))
        scores, times = scores - usual[:, None], seconds[passed]
        failed = _stands_out(scores, allowances, times, reaches)
        for reach in reaches:
            failed |= _holds(scores, RULES.second_edge, times, reach, batch.looks)
        passed[passed] = ~failed
    return passed


def _unrelated(batch: Batch, fit: Array, times: Array, rough: Mask) -> bool:
    """Whether good fits differ from their neighbours by more than those of any track do."""
    if rough.all():  # they are the few that passed by chance beside land
        return False
    error = np.median(fit[workspace.VARIANCE_ERROR]) / np.sqrt(batch.looks)
    scatter = noise(fit[TILT])
    steps = np.abs(np.diff(fit[TILT], prepend=np.nan)) > RULES.tilt_step * scatter
    steps &= ~any_within(rough, times, RULES.land_reach)
    return bool(
        noise(fit[VARIANCE]) > RULES.unrelated_width * error
        or noise(np.log(fit[AMPLITUDE])) > RULES.unrelated_level
        or scatter > RULES.unknown_tilt
        or steps.mean() > RULES.most_steps
    )


def _rough_plateau(batch: Batch, fit: Array, good: Mask, times: Array) -> Mask:
    """For each ``good`` echo, whether it and its neighbours leave more than speckle there."""
    scores, allowances = _scores(batch, fit, np.flatnonzero(good), slice(TOP, None))
    if not batch.method.convolved:  # a closed form misfits the sea too, so only changes count
        scores -= [_slow_part(row, times, times) for row in scores]
    bowed = _holds(scores, RULES.bowed_plateau, times, RULES.pool_reaches[-1], batch.looks)
    return bowed | _stands_out(scores, allowances, times, RULES.pool_reaches)


def _scores(batch: Batch, fit: Array, echoes: Any, bins: slice) -> tuple[Array, Array]:
    """For each of these ``bins`` of the profile, a row with the ``echoes``' standard deviations.

    Also returns what the model's own error may add to each bin, in the same unit.
    """
    root_looks = np.sqrt(batch.looks)
    allowances = np.sqrt(np.diff(profile.GATES).clip(1)) * RULES.allowances
    scores = fit[workspace.COLUMNS : workspace.PROFILE_END][bins].take(echoes, axis=1)
    scores *= root_looks
    return scores, allowances[bins] * root_looks


def _stands_out(scores: Array, allowances: Array, seconds: Array, reaches: Any) -> Mask:
    """Whether the mean score within any of the ``reaches`` is beyond speckle and the allowances."""
    limit = chdtri(allowances.size, RULES.false_alarm)
    pools = [running.pooled_squares(scores, allowances, seconds, r) > limit for r in reaches]
    return np.any(pools, axis=0)


def _holds(scores: Array, shape: Any, seconds: Array, reach: float, looks: float) -> Mask:
    """Whether the scores within ``reach`` (s) hold more of one ``shape`` than speckle would."""
    # A matrix product would wake BLAS, whose threads spin on long after so small a job.
    along = np.einsum("be,b->e", scores, shape / np.linalg.norm(shape))
    count = running_sum(np.ones(seconds.size), seconds, reach)
    variance = count + count**2 * (looks * RULES.pattern_allowance**2)
    return running_sum(along, seconds, reach) > RULES.pattern_limit * np.sqrt(variance)


def _slow_part(values: Array, known: Array, seconds: Array) -> Array:
    """What changes as slowly as the pointing in ``values`` at the times ``known``, at each echo."""
    step = int(np.clip(values.size // RULES.least_sea, 1, POINTING_STEP))
    values, known = values[::step], known[::step].copy()
    return np.interp(seconds, known, running.running_median(values, known, RULES.pointing_reach))
