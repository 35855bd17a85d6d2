"""The compiled loop that fits a model to each echo: inspect it, iterate, and judge the result."""

import math
from typing import Any

import numpy as np

from altlib._core.compiled import entry_point, kernel, local_zeros
from altlib.altimeter import flags, series
from altlib.altimeter.retrack import (
    closed_form,
    coastal_rules,
    edge_window,
    inspection,
    interpolated,
    least_squares,
    profile,
    workspace,
)
from altlib.altimeter.retrack.workspace import (
    AMPLITUDE,
    EPOCH,
    FLAG,
    FLOOR,
    PARAMETERS,
    PLANNED_END,
    QUANTISATION,
    RESIDUAL,
    ROWS,
    TILT,
    VARIANCE,
    Array,
    Scratch,
    Settings,
    Single,
)

MAX_ITERATIONS = 60
# Rounding adds step^2 / 12 to a gate's variance. That equals the speckle of 100 looks at a power
# of 3 steps, so this many steps are added to the power wherever its variance is needed.
ROUNDING = 3.0
KERNELS = (
    closed_form, coastal_rules, edge_window, flags, inspection, interpolated, least_squares,
    profile, series, workspace,
)  # fmt: skip

_MISSING_GATES = int(flags.Flag.MISSING_GATES)
_SATURATED = int(flags.Flag.SATURATED)
_NOT_CONVERGED = int(flags.Flag.NOT_CONVERGED)


@kernel
def load(echo: Array, how: Settings, work: Scratch, state: Array) -> tuple[float, float, float]:
    """Copy an echo's fitted gates to ``work``, over their mean power. Set flag and quantisation.

    Returns that mean, and the lowest and the highest running mean.
    """
    window, power = echo[how.first : how.first + how.gates], work.power[: how.gates]
    everything = scale = 0.0
    for gate in range(echo.size):
        everything += abs(echo[gate])
    for gate in range(window.size):
        scale += abs(window[gate])
    if not math.isfinite(everything):
        state[FLAG] = _MISSING_GATES
        return math.nan, math.nan, math.nan
    scale = scale / how.gates if scale > 1e-290 else 1.0
    for gate in range(window.size):
        power[gate] = window[gate] * (1 / scale)

    state[FLAG], low, high = inspection.survey(power, work.smooth)
    step = inspection.rounding_step(power) / (high - low)
    state[QUANTISATION] = max(how.quantisation, min(ROUNDING * step, 0.5))
    return scale, low, high


@kernel
def first_guess(
    low: float, high: float, nadir_decay: float, how: Settings, work: Scratch, state: Array
) -> tuple[float, float]:
    """Fill in all but the tilt. Returns the trailing edge's slope, and the gate where it holds."""
    power = work.power[: how.gates]
    floor = inspection.mean_of(power, *how.noise_gates)
    if not how.held >> FLOOR & 1:  # a fitted floor lets the edge reach into the noise gates
        floor = min(floor, 1.1 * low + 0.01 * high)
    edge = inspection.find_edge(work.smooth[: how.gates - inspection.SMOOTHING + 1], low, high)
    start, stop = max(how.trailing_gates[0], edge + 10), how.trailing_gates[1]
    slope = inspection.trailing_slope(power, floor, start, stop)
    if math.isnan(slope):
        slope = -nadir_decay
    near = min(edge + 8, how.gates - 8)
    plateau = inspection.mean_of(power, near, near + 8) - floor
    amplitude = max(plateau * math.exp(-10 * slope), 0.1 * (high - low))
    state[EPOCH], state[VARIANCE] = inspection.leading_edge(
        power, edge, floor, amplitude, how.pulse_variance
    )
    state[AMPLITUDE], state[FLOOR] = amplitude, floor
    return slope, (start + stop - 1) / 2


@kernel
def tilt_from_trailing_edge(
    slope: float, gate: float, nadir_decay: float, how: Settings, state: Array
) -> None:
    """Set the tilt from the slope of log power at a gate, and bring the state within limits."""
    delay = how.slope_delay * (gate - state[EPOCH])
    steps = 3 if how.held >> TILT & 1 else 1
    state[TILT] = inspection.tilt_from_slope(slope, nadir_decay, how.sharpness, delay, steps)
    for index in range(3):
        state[index] = min(max(state[index], how.limits[0, index]), how.limits[1, index])


@kernel
def _linearise(
    state: Array, nadir_decay: float, how: Settings, model: Any, work: Scratch, matrix: Array
) -> int:
    """Fill in the model and the normal equations. Returns the bits of the parameters to hold."""
    least_squares.evaluate(model, state, nadir_decay, work)
    gradient, constant = matrix[RESIDUAL], max(how.constant, state[QUANTISATION])
    least_squares.normal_equations(work, state, how.speckle, constant, matrix)
    for index in range(TILT, FLOOR):  # a step in the amplitude is a share of it
        away = (work.prior[0, index] - state[index]) / (state[AMPLITUDE] if index > TILT else 1.0)
        matrix[index, index] += work.prior[1, index]
        gradient[index] += work.prior[1, index] * away
    held = how.held
    for index in range(3):
        held |= (state[index] == how.limits[int(gradient[index] > 0), index]) << index
    return held


@kernel
def _iterate(
    state: Array, nadir_decay: float, how: Settings, model: Any, work: Scratch, matrix: Array
) -> bool:
    """Improve ``state`` until it settles. Returns whether it does.

    On a flat sea whose epoch falls on a gate, every gate sits on a null of sinc^2 and the echo
    has no slope in the variance. Steps then overshoot, so each overshoot makes later steps in the
    variance shorter.
    """
    gradient, step = matrix[RESIDUAL], local_zeros(1, PARAMETERS, np.float64)[0]
    damping, stiffness, promised, settled = 1.0, 0.0, 0.0, False
    for iteration in range(MAX_ITERATIONS):
        held = _linearise(state, nadir_decay, how, model, work, matrix)
        if settled:  # the errors need the true matrix
            return least_squares.factorise(matrix, how.held)
        width_squared = max(state[VARIANCE], 0.0) + 2 * how.pulse_variance
        if _dot(gradient, step) < -0.5 * promised:  # the gradient points back along the last step
            stiffness = 2 * stiffness + 0.3
            damping /= 2 if iteration > 8 else 1
        matrix[VARIANCE, VARIANCE] += stiffness / (width_squared * width_squared)
        if not least_squares.factorise(matrix, held):
            return False
        for index in range(PARAMETERS):
            step[index] = gradient[index]
        least_squares.solve(matrix, step)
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
            state[index] = min(max(moved, how.limits[0, index]), how.limits[1, index])
        state[FLOOR] += length * step[FLOOR] * state[AMPLITUDE]
        state[AMPLITUDE] *= 1 + length * step[AMPLITUDE]
        # Where the errors are huge, a step of a fraction of them may still be a leap.
        noise = matrix[RESIDUAL, RESIDUAL] / work.power.size
        enough = how.precision**2 * min(noise, 0.01) if excess < 0.1 and stiffness == 0 else 0.0
        if damping**2 * promised < max(how.tolerance**2, enough):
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
def _standard_errors(matrix: Array, how: Settings, work: Scratch, result: Array) -> None:
    """The errors of epoch and variance for one look, and of the amplitude as a share of it."""
    floor, quantisation = result[FLOOR] / result[AMPLITUDE], result[QUANTISATION]
    constant = max(how.constant, quantisation)
    inverse = local_zeros(PARAMETERS, PARAMETERS, np.float64)
    for parameter in range(PARAMETERS):
        inverse[parameter, parameter] = 1
        least_squares.solve(matrix, inverse[parameter])
    first, second = inverse[EPOCH], inverse[VARIANCE]
    xx, yy, xy = first[EPOCH], second[VARIANCE], first[VARIANCE]  # right for likelihood weights
    if how.speckle != 1 or constant != quantisation or floor + constant < least_squares.LEAST_POWER:
        xx, yy, xy = least_squares.covariance(
            first, second, work, floor, how.speckle, constant, quantisation
        )
        for index in range(TILT, FLOOR):  # an expected value counts as one more measurement
            x, y, weight = first[index], second[index], work.prior[1, index]
            xx, yy, xy = xx + weight * x * x, yy + weight * y * y, xy + weight * x * y
    result[workspace.EPOCH_ERROR], result[workspace.VARIANCE_ERROR] = math.sqrt(xx), math.sqrt(yy)
    result[workspace.CORRELATION] = xy / math.sqrt(xx * yy)
    result[workspace.AMPLITUDE_ERROR] = math.sqrt(inverse[AMPLITUDE, AMPLITUDE] / how.looks)


@kernel
def _misfits(result: Array, gates: int, how: Settings, work: Scratch) -> None:
    """The RMS residual by gate and by block, for one look."""
    allowance = max(how.allowance, result[QUANTISATION])
    by_gate, by_block = least_squares.residual_sums(work, result, allowance)
    result[workspace.MISFIT] = math.sqrt(by_gate / gates)
    result[workspace.BLOCK_MISFIT] = math.sqrt(by_block / gates)


@kernel
def unscale(result: Array, scale: float, how: Settings) -> None:
    """Undo `load`: return to the echo's own gates and unit of power."""
    result[EPOCH] += how.first
    result[AMPLITUDE] *= scale
    result[FLOOR] *= scale


@entry_point(*KERNELS)
def fit_all(
    echoes: Array, counts: Array, start: int, rows: Array, nadir_decays: Array, plans: Array,
    how: Settings, model: Any, work: Scratch, results: Array, shapes: Single,
) -> None:  # fmt: skip
    """Fit each echo on its own: whole, or if there are ``plans``, on a window about its edge.

    One loop serves both, because compiling the fit twice would double the first run's wait.
    ``counts`` are the same echoes before the receiver's gains were divided out. Those two begin at
    the row ``start`` of the other arrays, whose ``rows`` are fitted. ``shapes``, unless it is
    empty, gets each fit's `Scratch.shape`.
    """
    planned = len(plans) > 0
    result = local_zeros(1, PLANNED_END, np.float64)[0]
    matrix = local_zeros(ROWS, ROWS, np.float64)
    for row in rows:
        decay = nadir_decays[row]
        result[:] = math.nan
        scale, low, high = load(echoes[row - start], how, work, result)
        gates, slope, middle, flag = 0, 0.0, 0.0, result[FLAG]
        if planned:
            gates, flag = edge_window.start(plans[row], scale, low, how, work, result), 0
        elif not flag:
            gates = how.gates
            slope, middle = first_guess(low, high, decay, how, work, result)
        settled = gates > 0
        for _ in range(how.rounds):
            if not planned:
                tilt_from_trailing_edge(slope, middle, decay, how, result)
            settled = settled and _iterate(result, decay, how, model, work, matrix)
        if not settled:
            results[:, row] = math.nan
            results[FLAG, row] = flag or _NOT_CONVERGED
            continue

        _standard_errors(matrix, how, work, result)
        _misfits(result, gates, how, work)
        width = math.sqrt(max(result[VARIANCE], 0.0) + how.pulse_variance)
        if len(results) >= workspace.PROFILE_END:
            bins = result[workspace.COLUMNS :]
            profile.fill(work.shape[RESIDUAL], result[EPOCH], width, bins)
        if len(shapes):
            _keep_shape(work, shapes[row])
        if planned:
            edge_window.examine(plans[row], width, how, work, result)
        window = counts[row - start, how.first : how.first + how.gates]
        clipped = not planned and inspection.is_clipped(window, 1 / scale, work.smooth)
        result[FLAG] = _SATURATED if clipped else 0
        unscale(result, scale, how)
        for column in range(len(results)):
            results[column, row] = result[column]


@kernel
def _keep_shape(work: Scratch, kept: Single) -> None:
    for row in range(len(kept)):
        for gate in range(kept.shape[1]):
            kept[row, gate] = work.shape[row, gate]
