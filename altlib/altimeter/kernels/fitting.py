"""The loop that all three retrackers share: inspect each echo, iterate, judge the result."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from altlib import pulses
from altlib.altimeter import flags
from altlib.altimeter.kernels import inspection, lookup, scoring, series
from altlib.altimeter.kernels.lookup import Table
from altlib.altimeter.kernels.scoring import AMPLITUDE, EPOCH, FLOOR, PARAMETERS, TILT, VARIANCE
from altlib.compiled import entry_point, kernel
from altlib.pulses import GAUSSIAN_WIDTH

Array = NDArray[np.float64]
Single = NDArray[np.float32]

EXACT, HAYNE, BROWN = range(3)
# Columns of the result, after the five parameters.
EPOCH_ERROR, VARIANCE_ERROR, MISFIT, BLOCK_MISFIT, FLAG, COLUMNS = range(5, 11)
MAX_ITERATIONS = 60
# Rounding adds step^2 / 12 to a gate's variance: as much as 100 looks of a power of 3 steps.
ROUNDING = 3.0

_MISSING_GATES = int(flags.Flag.MISSING_GATES)
_NOT_CONVERGED = int(flags.Flag.NOT_CONVERGED)


class Settings(NamedTuple):
    """What a fit needs to know. Gates count from the start of the fit window."""

    method: int
    held: int  # bits of the parameters that keep their first guess
    speckle: float  # a gate's weight is 1 / (speckle model + constant amplitude)^2
    constant: float
    quantisation: float
    allowance: float  # like quantisation, but for the misfit: it covers the model's own error
    tolerance: float  # the step, in weighted residuals, below which a fit has converged
    skewness: float
    kurtosis: float
    sharpness: float
    first_gate: int
    gates: int
    noise_start: int
    noise_stop: int  # with no noise gates, the floor starts at zero
    trailing_start: int
    trailing_stop: int
    lowest: tuple[float, float, float]  # limits of epoch, variance and tilt
    highest: tuple[float, float, float]


class Scratch(NamedTuple):
    """One thread's working space."""

    power: Single
    used: Single
    residual: Single
    shape: Single
    lookup: Single
    series: Array
    sums: Array
    matrix: Array
    vectors: Array
    quantisation: Array  # one value: that of the present echo


def scratch(gates: int, padded: int) -> Scratch:
    """Working space for `fit_all`."""
    return Scratch(
        power=np.zeros(padded, np.float32),
        used=(np.arange(padded) < gates).astype(np.float32),
        residual=np.zeros(padded, np.float32),
        shape=np.zeros((4, padded), np.float32),
        lookup=lookup.scratch(padded),
        series=series.scratch(padded),
        sums=np.zeros(gates + 1),
        matrix=np.zeros((PARAMETERS, PARAMETERS)),
        vectors=np.zeros((3, PARAMETERS)),
        quantisation=np.zeros(1),
    )


@kernel
def _first_guess(
    low: float, high: float, nadir_decay: float, how: Settings, work: Scratch, state: Array
) -> tuple[float, float]:
    """Fill in all but the tilt. Returns the trailing edge's slope, and the gate where it holds."""
    sums = work.sums
    floor = 0.0
    if how.noise_stop > how.noise_start:
        floor = inspection.mean_of(sums, how.noise_start, how.noise_stop)
    if how.method == EXACT:  # it fits the floor, so the edge may reach into the noise gates
        floor = min(floor, 1.1 * low + 0.01 * high)
    edge = inspection.find_edge(sums, low, high)
    start = max(how.trailing_start, edge + 10)
    slope = inspection.trailing_slope(sums, floor, start, how.trailing_stop)
    if math.isnan(slope):
        slope = -nadir_decay
    near = min(edge + 8, how.gates - 8)
    plateau = inspection.mean_of(sums, near, near + 8) - floor
    amplitude = max(plateau * math.exp(-10 * slope), 0.1 * (high - low))
    epoch, variance = inspection.leading_edge(work.power[: how.gates], edge, floor, amplitude)
    state[EPOCH], state[VARIANCE] = epoch, variance
    state[AMPLITUDE], state[FLOOR] = amplitude, floor
    return slope, (start + how.trailing_stop - 1) / 2


@kernel
def _tilt_from_trailing_edge(
    slope: float, gate: float, nadir_decay: float, how: Settings, state: Array
) -> None:
    delay = 0.0 if how.method == BROWN else gate - state[EPOCH]
    state[TILT] = inspection.tilt_from_slope(slope, nadir_decay, how.sharpness, delay)
    for index in range(3):
        state[index] = min(max(state[index], how.lowest[index]), how.highest[index])


@kernel
def _closed_form(state: Array, nadir_decay: float, how: Settings, work: Scratch) -> None:
    epoch, variance, shape = state[EPOCH], state[VARIANCE], work.shape
    cosine = math.sqrt(1 - 4 * state[TILT] / how.sharpness)
    decay, growth = nadir_decay * cosine, nadir_decay * state[TILT]
    if how.method == BROWN:
        decay, growth = decay - growth, 0.0
    series.evaluate(epoch, variance, decay, growth, how.skewness, how.kurtosis, work.series, shape)
    # The derivative by tilt holds for Brown's form; Hayne's fit holds the tilt and ignores it.
    gain = np.float32(nadir_decay * (1 + 2 / (how.sharpness * cosine)))
    spread, origin = np.float32(variance + GAUSSIAN_WIDTH**2), np.float32(epoch)
    for gate in range(shape.shape[1]):
        delay = np.float32(np.int32(gate)) - origin
        shape[3, gate] = gain * (delay * shape[0, gate] - spread * shape[1, gate])


@kernel
def _linearise(state: Array, nadir_decay: float, how: Settings, table: Table, work: Scratch) -> int:
    """Fill in the model and the normal equations. Returns the bits of the parameters to hold."""
    if how.method == EXACT:
        lookup.evaluate(
            state[EPOCH], state[VARIANCE], state[TILT], nadir_decay, table, work.lookup, work.shape
        )
    else:
        _closed_form(state, nadir_decay, how, work)
    gradient, constant = work.vectors[0], max(how.constant, work.quantisation[0])
    scoring.normal_equations(
        work.power, work.used, work.shape, state, how.speckle, constant, work.matrix, gradient
    )
    held = how.held
    for index in range(3):
        limit = how.highest[index] if gradient[index] > 0 else how.lowest[index]
        held |= (state[index] == limit) << index
    return held


@kernel
def _iterate(state: Array, nadir_decay: float, how: Settings, table: Table, work: Scratch) -> bool:
    """Improve ``state`` until it settles. Returns whether it does.

    On a flat sea whose epoch falls on a gate, every gate sits on a null of sinc^2 and the echo
    has no slope in the variance. Steps then overshoot, and each overshoot stiffens the variance.
    """
    gradient, step = work.vectors[0], work.vectors[1]
    step[:] = 0.0
    damping, stiffness, promised, settled = 1.0, 0.0, 0.0, False
    for iteration in range(MAX_ITERATIONS):
        held = _linearise(state, nadir_decay, how, table, work)
        if settled:  # the errors need the true matrix
            return scoring.factorise(work.matrix, how.held)
        width_squared = max(state[VARIANCE], 0.0) + 2 * GAUSSIAN_WIDTH**2
        if _dot(gradient, step) < -0.5 * promised:  # the gradient points back along the last step
            stiffness = 2 * stiffness + 0.3
            damping /= 2 if iteration > 8 else 1
        work.matrix[VARIANCE, VARIANCE] += stiffness / width_squared**2
        if not scoring.factorise(work.matrix, held):
            return False
        scoring.solve(work.matrix, gradient, step)
        promised = _dot(gradient, step)
        if not math.isfinite(promised):
            return False

        excess = max(
            abs(step[EPOCH]) / math.sqrt(width_squared),
            (step[VARIANCE] if step[VARIANCE] > 0 else -3 * step[VARIANCE]) / (1.5 * width_squared),
            abs(step[AMPLITUDE]) / 0.5,
        )
        length = min(damping, 1 / excess)
        for index in range(3):
            moved = state[index] + length * step[index]
            state[index] = min(max(moved, how.lowest[index]), how.highest[index])
        state[FLOOR] += length * step[FLOOR] * state[AMPLITUDE]
        state[AMPLITUDE] *= 1 + length * step[AMPLITUDE]
        if damping**2 * promised < how.tolerance**2:
            if stiffness == 0 and held == how.held:
                return True
            settled = True
    return False


@kernel
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for index in range(PARAMETERS):
        total += first[index] * second[index]
    return total


@kernel
def _judge(result: Array, how: Settings, work: Scratch) -> None:
    """Errors and misfits, all for one look."""
    unit, row = work.vectors[0], work.vectors[2]
    floor, quantisation = result[FLOOR] / result[AMPLITUDE], work.quantisation[0]
    constant, allowance = max(how.constant, quantisation), max(how.allowance, quantisation)
    for index in range(2):
        unit[:] = 0.0
        unit[index] = 1.0
        scoring.solve(work.matrix, unit, row)
        result[EPOCH_ERROR + index] = scoring.error_of(
            row, work.used, work.shape, floor, how.speckle, constant, quantisation
        )
    by_gate, by_block = scoring.residual_sums(
        work.power, work.used, work.shape, result, allowance, work.residual
    )
    result[MISFIT] = math.sqrt(by_gate / how.gates)
    result[BLOCK_MISFIT] = math.sqrt(by_block / how.gates)


@entry_point(flags, inspection, lookup, pulses, scoring, series)
def fit_all(
    echoes: Array, nadir_decays: Array, how: Settings, table: Table, work: Scratch, results: Array
) -> None:
    """Fit each echo on its own, into its row of ``results``."""
    for index in range(len(echoes)):
        echo, result, power = echoes[index], results[index], work.power
        result[:] = math.nan
        window = echo[how.first_gate : how.first_gate + how.gates]
        everything = scale = 0.0
        for gate in range(echo.size):
            everything += abs(echo[gate])
        for gate in range(how.gates):
            scale += abs(window[gate])
        if not math.isfinite(everything):
            result[FLAG] = _MISSING_GATES
            continue
        scale = scale / how.gates if scale > 1e-290 else 1.0
        for gate in range(how.gates):
            power[gate] = window[gate] / scale

        result[FLAG], low, high = inspection.survey(power[: how.gates], work.sums)
        if result[FLAG]:
            continue
        step = inspection.rounding_step(power[: how.gates]) / (high - low)
        work.quantisation[0] = max(how.quantisation, min(ROUNDING * step, 0.5))
        decay = nadir_decays[index]
        slope, middle = _first_guess(low, high, decay, how, work, result)
        settled = True
        for _ in range(2 if how.method == HAYNE else 1):  # the slope's meaning needs the epoch
            _tilt_from_trailing_edge(slope, middle, decay, how, result)
            settled = settled and _iterate(result, decay, how, table, work)
        if not settled:
            result[:] = math.nan
            result[FLAG] = _NOT_CONVERGED
            continue
        _judge(result, how, work)
        result[AMPLITUDE] *= scale
        result[FLOOR] *= scale
