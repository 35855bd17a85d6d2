"""The coastal retracker: a fit that leans on what the open sea nearby leads us to expect."""

from typing import Any

import numpy as np

from altlib._core.compiled import entry_point
from altlib.altimeter.flags import Flag
from altlib.altimeter.models import Array
from altlib.altimeter.retrack import basis, echo_loop, neighbours, widening
from altlib.altimeter.retrack.batches import Batch
from altlib.altimeter.retrack.least_squares import AMPLITUDE, EPOCH, TILT, VARIANCE

# With no open sea to ask, the level is known to a factor of two, and the tilt to 0.2 beamwidths.
UNKNOWN_LEVEL, UNKNOWN_TILT = 0.7, 0.2
LEAST_WANDER = 0.002  # the share by which the sea's level is taken to change from echo to echo
# Clean gates behind the edge that an echo needs, in each round, to tell others the sea's level.
# They fall from round to round, so that trust spreads from the open sea toward the coast.
PLATEAUS = (20, 10, 5, np.inf)
CAUTION = 2  # the factor on such an echo's variance, since faint land may be left in it
HOPELESS = Flag.MISSING_GATES | Flag.SATURATED


def refit(batch: Batch, fit: Array, sea: neighbours.Mask, parts: list[slice], unit: Array) -> Array:
    """Fit the echoes outside the open ``sea`` again, each on as much of it as is clean.

    ``fit`` is from the whole window, and ``unit`` is the logarithm of what makes one echo's power
    comparable with another's. Returns the columns of `widening.fit_clean_parts`, as rows.
    """
    window = batch.radar.fit_window
    result = np.full((widening.COLUMNS, sea.size), np.nan)
    result[: len(fit)] = fit
    result[[widening.FIRST, widening.LAST]] = [[window.start], [window.stop - 1]]
    result[widening.USED] = window.stop - window.start
    todo = ~sea & (fit[echo_loop.FLAG].astype(int) & HOPELESS.value == 0)
    if not todo.any():
        return result

    expected = np.empty((widening.EXPECTED, sea.size))
    level = np.where(sea, np.log(fit[AMPLITUDE]) + unit, np.nan)
    variance, wander = np.full((2, sea.size), np.inf)
    for part in parts:
        here = sea[part]
        if here.any():
            tilt, known = fit[TILT, part], level[part][here]
            expected[widening.SEA_TILT, part] = neighbours.sea_reference(tilt, here, 201)
            expected[widening.TILT_ERROR, part] = neighbours.noise(tilt[here]) / 2 + 0.005
            expected[widening.SEA_VARIANCE, part] = neighbours.sea_reference(
                fit[VARIANCE, part], here, 41
            )
            variance[part][here] = neighbours.noise(known) ** 2 + 1e-6
            wander[part] = _wander(level[part], here)
        else:
            expected[widening.SEA_TILT, part], expected[widening.TILT_ERROR, part] = 0, UNKNOWN_TILT
            level[part], expected[widening.SEA_VARIANCE, part] = _from_edges(batch, part)
            level[part] += unit[part]
            variance[part], wander[part] = UNKNOWN_LEVEL**2 * here.size, 0.01**2
        wander[part.start] = 1e6

    # After the first round, the coastal echoes also tell each other the level.
    for least in PLATEAUS:
        mean, spread = _pooled(level, variance, wander)
        expected[widening.LEVEL], expected[widening.LEVEL_ERROR] = np.exp(mean - unit), spread
        found = _fit(batch, todo, expected[:, todo].T.copy())
        done = np.flatnonzero(todo)[fitted := np.isfinite(found[EPOCH])]
        result[:, done] = found[:, fitted]
        # Take the expectation out again, to leave what the echo itself says.
        own = result[widening.AMPLITUDE_ERROR, done] ** -2.0 - spread[done] ** -2.0
        shift = np.log(result[AMPLITUDE, done]) + unit[done] - mean[done]
        width = np.sqrt(expected[widening.SEA_VARIANCE, done].clip(0) + batch.radar.pulse_variance)
        plateau = result[widening.LAST, done] - result[EPOCH, done] - 2 * width
        usable = np.minimum(plateau, neighbours.running_median(plateau, 11)) > least
        usable &= result[echo_loop.MISFIT, done] ** 2 * batch.looks < 1.5
        level[done] = mean[done] + shift * (1 + spread[done] ** -2.0 / np.maximum(own, 1))
        variance[done] = np.where(usable, CAUTION / np.maximum(own, 1), np.inf)
        todo &= spread > 0.015
        todo[done[usable & (least >= 10)]] = False  # these know their level themselves
        if not todo.any():
            break
    # Land may reach the edge itself. That shows in one echo, or more faintly in several.
    done = np.flatnonzero(np.isfinite(result[widening.OVERSHOOT]))
    overshoot = result[widening.OVERSHOOT, done]
    reached = (np.abs(overshoot) > 4.5) | (np.abs(neighbours.running_median(overshoot, 7)) > 2)
    result[echo_loop.FLAG, done[reached]] = Flag.MISFIT
    return result


def _wander(level: Array, sea: neighbours.Mask) -> float:
    """The variance that the open sea's level gains from one echo to the next, at its worst lag."""
    means, wander = np.full(sea.size, np.nan), LEAST_WANDER**2
    means[sea] = neighbours.running_mean(level[sea], 21)
    chance = 2 * neighbours.noise(level[sea]) ** 2 / 21
    for lag in (20, 80, 320):
        change = (means[lag:] - means[:-lag]) ** 2
        if np.isfinite(change).sum() >= neighbours.LEAST_RUN:
            wander = max(wander, (np.nanmean(change) - chance) / lag)
    return wander


def _from_edges(batch: Batch, part: slice) -> tuple[Array, Array]:
    """A rough log level, and the sea's variance, from the first rise of each echo."""
    power = np.nan_to_num(batch.echoes(part)[:, batch.radar.fit_window], posinf=0, neginf=0)
    power = power - np.percentile(power, 10, axis=1, keepdims=True)
    rise = (power > np.percentile(power, 75, axis=1, keepdims=True) / 12).argmax(axis=1)
    top = np.minimum(rise[:, None] + np.arange(4, 9), power.shape[1] - 1)
    level = np.take_along_axis(power, top, axis=1).mean(axis=1)
    return np.log(np.where(level > 0, level, np.nan)), np.full(len(power), 2.0)


def _pooled(level: Array, variance: Array, wander: Array) -> tuple[Array, Array]:
    """Each echo's level and its error as the others give it, if the level is a random walk."""
    weight = np.where(np.isfinite(level), 1 / variance, 0)
    sums = np.zeros((2, level.size))
    _filter_both_ways(np.nan_to_num(level), weight, wander, sums)
    sums += np.array([weight, weight * np.nan_to_num(level)]) * (sums[0] < 1)  # for a lone echo
    total = np.maximum(sums[0], 1e-9)
    return sums[1] / total, total**-0.5


@entry_point()
def _filter_both_ways(level: Array, weight: Array, wander: Array, sums: Array) -> None:
    """A Kalman filter from each end. Adds its weight, and its weighted level, to ``sums``."""
    for backward in range(2):
        known = total = 0.0
        for step in range(level.size):
            index = level.size - 1 - step if backward else step
            kept = 1 / (1 + known * wander[min(index + backward, level.size - 1)])
            sums[0, index] += (known := known * kept)
            sums[1, index] += (total := total * kept)
            known, total = known + weight[index], total + weight[index] * level[index]


def _fit(batch: Batch, chosen: neighbours.Mask, expected: Array) -> Array:
    window, variances = batch.radar.fit_window, expected[:, widening.SEA_VARIANCE]
    variances.clip(0, basis.max_variance(batch.radar), out=variances)

    def loop(rows: Any, echoes: Array, counts: Array, *more: Any) -> None:
        part = np.ascontiguousarray(echoes[:, window])
        widening.fit_clean_parts(part, expected[rows], more[0], batch.looks, *more[1:])

    found = batch.some(chosen).run(loop, widening.COLUMNS)
    found[[EPOCH, widening.FIRST, widening.LAST]] += window.start
    return found
