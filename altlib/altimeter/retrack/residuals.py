"""What the residuals of many echoes say together: the sea's skewness, and faults of the model.

A fit leaves residuals r that its own five parameters cannot reduce. If a change of the model would
change them by d, the pooled estimate of that change is sum(d r) / sum(d d).
"""

import math
from typing import Any, NamedTuple

import attrs
import numpy as np

from altlib._core.compiled import entry_point, kernel
from altlib._core.errors import AltlibError, warn
from altlib.altimeter.models import Array
from altlib.altimeter.retrack import echo_loop, least_squares
from altlib.altimeter.retrack.batches import Batch, spread_over
from altlib.altimeter.retrack.echo_loop import Scratch, Settings
from altlib.altimeter.retrack.least_squares import (
    AMPLITUDE,
    BLOCK,
    EPOCH,
    FLOOR,
    PARAMETERS,
    VARIANCE,
)
from altlib.altimeter.retrack.running import Mask

REACH = 24  # gates to each side of the epoch, in which residuals are pooled by their delay
COUNT, RESIDUAL, SQUARE, SKEWED = range(4)  # rows of the pooled sums
DEVIATIONS = 6.0  # that a pooled residual must reach before it counts
# Smaller faults than these are left unsaid, however many echoes show them.
LEAST_RIPPLE, LEAST_EDGE_RESIDUAL, LEAST_SKEWNESS = 0.004, 0.008, 0.05
MOST_SKEWNESS = 0.45  # well beyond any real sea's
# Two biases lower the pooled skewness, however many echoes there are. Both were measured on
# simulated echoes. A narrow edge gives CALM_BIAS / (looks x width^3), for the sea's width in gates.
# Patches of brightness give up to PATCHY_BIAS times the excess of the misfit by blocks, squared.
CALM_BIAS, PATCHY_BIAS = 1.1, 0.3
MOST_CALM_BIAS = 0.05  # half of a real sea's skewness; with more, an estimate is of no use
SMOOTH_PARAMETERS = 3  # amplitude, tilt and floor, which take up residuals that blocks would show


class Pooled(NamedTuple):
    """Sums of residuals by gate behind the edge and by delay; the skewness beyond the fit's own.

    The skewness's error takes in both speckle and its likely bias.
    """

    by_gate: Array
    by_delay: Array
    skewness: float
    skewness_error: float
    quantisation: float


@kernel
def _skew(state: Array, decay: float, model: Any, work: Scratch) -> None:
    """Put the echo's derivative by skewness in ``work.residual``.

    It is sigma^3 / 6 times the third derivative in time, and the derivative by variance is half
    of the second.
    """
    factor = np.float32(max(state[VARIANCE], 0.0) ** 1.5 / 3 / 0.25)
    work.residual[:] = 0.0
    for side in (-1, 1):
        state[EPOCH] += side * 0.125
        least_squares.evaluate(model, state, decay, work.model, work.shape)
        state[EPOCH] -= side * 0.125
        for gate in range(work.residual.size):
            work.residual[gate] -= np.float32(side) * factor * work.shape[2, gate]


@entry_point(echo_loop, *echo_loop.KERNELS)
def _examine(
    echoes: Array, states: Array, first: int, by_gate: Array, by_delay: Array,
    nadir_decays: Array, how: Settings, model: Any, work: Scratch, results: Array,
) -> None:  # fmt: skip
    """Add to the pooled sums, and give each echo's sum(d r), sum(d d) and quantisation."""
    gates, skew, shape = by_gate.shape[1], work.residual, work.shape
    for index in range(len(echoes)):
        state, decay = states[index], nadir_decays[index]
        _, scale, _, _ = echo_loop.load(echoes[index], first, gates, how, work)
        echo_loop.unscale(state, -first, 1 / scale)
        _skew(state, decay, model, work)
        least_squares.evaluate(model, state, decay, work.model, shape)
        # Fit the five parameters to the derivative, and keep the part that they cannot mimic.
        floor, constant = state[FLOOR] / state[AMPLITUDE], max(how.constant, work.quantisation[0])
        for gate in range(skew.size):
            work.smooth[gate] = (shape[0, gate] + floor + skew[gate]) * state[AMPLITUDE]
        gradient, mimic = work.vectors[0], work.vectors[1]
        least_squares.normal_equations(
            work.smooth, work.used, shape, state, how.speckle, constant, work.matrix, gradient
        )
        least_squares.factorise(work.matrix, how.held)
        least_squares.solve(work.matrix, gradient, mimic)
        e, v, t, a, f = least_squares.single(mimic)
        score = information = 0.0
        for gate in range(gates):
            power = shape[0, gate] + floor
            weight = 1 / max(how.speckle * power + constant, least_squares.LEAST_POWER)
            work.smooth[gate] = r = (work.power[gate] / state[AMPLITUDE] - power) * weight
            d = a * shape[0, gate] + e * shape[1, gate] + v * shape[2, gate] + t * shape[3, gate]
            skew[gate] = d = (skew[gate] - d - f) * weight
            score, information = score + d * r, information + d * d
        results[index, 0], results[index, 1] = score, information
        results[index, 2] = work.quantisation[0]

        edge = int(state[EPOCH] + 0.5)
        for gate in range(edge + int(3 * math.sqrt(max(state[VARIANCE], 0.0))) + 3, gates):
            _add(by_gate, gate, work.smooth[gate], 0.0)
        for gate in range(max(edge - REACH, 0), min(edge + REACH, gates)):
            _add(by_delay, gate - edge + REACH, work.smooth[gate], skew[gate])


@kernel
def _add(sums: Array, column: int, residual: float, skewed: float) -> None:
    at = np.uint64(column)
    sums[COUNT, at] += 1
    sums[RESIDUAL, at] += residual
    sums[SQUARE, at] += residual * residual
    sums[SKEWED, at] += skewed


def pool(batch: Batch, fit: Array) -> Pooled:
    """Pool the residuals of a batch's ``fit``, all of whose echoes have one."""
    window, states, parts = batch.radar.fit_window, fit[:PARAMETERS].T.copy(), []

    def loop(rows: Any, echoes: Array, counts: Array, *more: Any) -> None:
        parts.append(sums := (np.zeros((4, window.stop - window.start)), np.zeros((4, 2 * REACH))))
        _examine(echoes, states[rows], window.start, *sums, *more)

    score, information, quantisation = batch.run(loop, 3)
    total = max(information.sum(), 1e-30)
    skewness = score.sum() / total
    bias = _calm_bias(batch, fit) + _patchy_bias(batch, fit)
    error = math.hypot(np.linalg.norm(score - skewness * information) / total, bias)
    by_gate, by_delay = (np.sum(sums, axis=0) for sums in zip(*parts, strict=True))
    return Pooled(by_gate, by_delay, float(skewness), error, np.median(quantisation))


def _calm_bias(batch: Batch, fit: Array) -> float:
    width = math.sqrt(max(fit[VARIANCE].mean(), 1e-6))
    return CALM_BIAS / (batch.looks * width**3)


def _patchy_bias(batch: Batch, fit: Array) -> float:
    window = batch.radar.fit_window
    gates = window.stop - window.start
    by_chance = (gates // BLOCK - SMOOTH_PARAMETERS) * BLOCK / gates
    by_blocks = np.mean(fit[echo_loop.BLOCK_MISFIT] ** 2) / np.mean(fit[echo_loop.MISFIT] ** 2)
    return PATCHY_BIAS * max(float(by_blocks) - by_chance, 0)


def estimate_skewness(batch: Batch, sea: Mask) -> tuple[float, float]:
    """The skewness of the sea's height that fits the open ``sea`` best, and its standard error."""
    some, skewness = batch.some(spread_over(sea, 100_000)), 0.0
    if len(some.power) < 100:
        raise AltlibError(
            f"estimating the skewness takes thousands of good echoes, not {len(some.power)}. "
            "Only those of the open sea count, where its brightness is even"
        )
    for _ in range(6):
        some = attrs.evolve(some, method=attrs.evolve(some.method, skewness=skewness))
        fit = some.fit()
        fitted = np.isfinite(fit[EPOCH])
        found = pool(some.some(fitted), fit[:, fitted])
        if _calm_bias(some, fit[:, fitted]) > MOST_CALM_BIAS:
            raise AltlibError(
                "these echoes cannot tell the skewness, because the sea is too calm. "
                "Give a number, such as 0.1"
            )
        if not (found.skewness_error < 0.25 and abs(skewness + found.skewness) < 1):
            raise AltlibError(
                "these echoes cannot tell the skewness: they are too few, or the "
                "instrument's pulse is described wrongly"
            )
        skewness = round(skewness + found.skewness, 4)
        if abs(found.skewness) < 0.01:
            break
    if found.quantisation > 0.005:
        warn(
            "the echoes' coarse counts distort the foot of the edge, so the estimated "
            f"skewness of {skewness:.2f} may be theirs and not the sea's"
        )
    return skewness, round(found.skewness_error, 4)


def _excess(sums: Array, less: Any = 0.0) -> tuple[float, float]:
    """How far the mean residuals lie beyond chance: as an RMS, and in standard deviations."""
    use = sums[COUNT] >= max(sums[COUNT].max() / 4, 2)
    count, total = sums[COUNT, use], (sums[RESIDUAL] - less)[use]
    if not count.size:
        return 0.0, 0.0
    chance = np.maximum(sums[SQUARE, use] - sums[RESIDUAL, use] ** 2 / count, 1e-30) / count**2
    excess = (total / count) ** 2 - chance
    return math.sqrt(max(excess.mean(), 0)), (excess / chance).mean() * math.sqrt(count.size / 2)


def diagnosis(batch: Batch, fit: Array, sea: Mask) -> str:
    """What is likely wrong with the model, and the remedy; nothing if the residuals are speckle."""
    for most in (2500, 10_000):  # the larger pool is spared if the smaller gives no hint
        rows = spread_over(sea, most)
        if rows.size < 100 or np.median(fit[echo_loop.MISFIT, rows]) ** 2 * batch.looks < 0.01:
            return ""
        found = pool(batch.some(rows), fit[:, rows])
        ripple, sure_of_ripple = _excess(found.by_gate)
        edge, sure_of_edge = _excess(found.by_delay, found.skewness * found.by_delay[SKEWED])
        skewness, error = abs(found.skewness), found.skewness_error
        hint = sure_of_ripple > 3 or (sure_of_edge > 3 and edge > 0.7 * LEAST_EDGE_RESIDUAL)
        hint = hint or (skewness > max(2 * error, 0.04) and error < 0.05)
        if not hint or rows.size == sea.sum():
            break
    # The foot of the edge is distorted by coarse counts, and biased by few looks or a calm sea.
    coarse = (1 + 200 * found.quantisation) * max(80 / batch.looks, 1)
    width = np.median(fit[VARIANCE, rows]).clip(0) ** 0.5
    skewed = width > 0.7 and skewness > LEAST_SKEWNESS * (coarse - 1) + max(
        LEAST_SKEWNESS, 4.5 * error
    )
    misshapen = edge > max(LEAST_EDGE_RESIDUAL * coarse, 2 * ripple) and sure_of_edge > DEVIATIONS
    if misshapen or (skewed and skewness > MOST_SKEWNESS):
        return (
            f"the model misses the leading edge by {100 * edge:.1f} % of the power, which biases "
            "wave height. The pulse is probably wrong: give the true one with --ptr, or as pulse="
        )
    # The range's bias grows with the edge's width, so a smaller ripple counts on a high sea.
    if ripple > LEAST_RIPPLE / np.clip(width / 1.5, 1, 1.6) and sure_of_ripple > DEVIATIONS:
        return (
            f"the residuals have a pattern of {100 * ripple:.1f} % that is fixed to the gates, "
            "which can bias the range by centimetres. The receiver's filter is probably still in "
            "the echoes: give it with --gains, or as gate_gains="
        )
    if skewed:
        return (
            "the leading edge has the shape of a sea with a skewness near "
            f"{batch.method.skewness + found.skewness:.2f}, which biases wave height and range. "
            'Use --skewness estimate, or skewness="estimate"'
        )
    return ""
