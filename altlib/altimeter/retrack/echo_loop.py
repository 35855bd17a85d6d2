"""The compiled loop that fits a model to each echo: inspect it, iterate, and judge the result."""

import math
from typing import Any

from altlib._core.compiled import entry_point, kernel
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
    QUANTISATION,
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
    state: Array, nadir_decay: float, how: Settings, model: Any, work: Scratch
) -> tuple[int, float]:
    """Fill in the model and the normal equations.

    Returns the bits of the parameters to hold, and the mean square of the weighted residuals.
    """
    least_squares.evaluate(model, state, nadir_decay, work.model, work.shape)
    gradient, constant = work.vectors[0], max(how.constant, state[QUANTISATION])
    squares = least_squares.normal_equations(
        work.power, work.used, work.shape, state, how.speckle, constant, work.matrix, gradient
    )
    for index in range(TILT, PARAMETERS):  # steps in the last two are shares of the amplitude
        away = (work.prior[0, index] - state[index]) / (state[AMPLITUDE] if index > TILT else 1.0)
        work.matrix[index, index] += work.prior[1, index]
        gradient[index] += work.prior[1, index] * away
    held = how.held
    for index in range(3):
        held |= (state[index] == how.limits[int(gradient[index] > 0), index]) << index
    return held, squares / work.power.size


@kernel
def _iterate(state: Array, nadir_decay: float, how: Settings, model: Any, work: Scratch) -> bool:
    """Improve ``state`` until it settles. Returns whether it does.

    On a flat sea whose epoch falls on a gate, every gate sits on a null of sinc^2 and the echo
    has no slope in the variance. Steps then overshoot, so each overshoot makes later steps in the
    variance shorter.
    """
    gradient, step = work.vectors[0], work.vectors[1]
    step[:] = 0.0
    damping, stiffness, promised, settled = 1.0, 0.0, 0.0, False
    for iteration in range(MAX_ITERATIONS):
        held, noise = _linearise(state, nadir_decay, how, model, work)
        if settled:  # the errors need the true matrix
            return least_squares.factorise(work.matrix, how.held)
        width_squared = max(state[VARIANCE], 0.0) + 2 * how.pulse_variance
        if _dot(gradient, step) < -0.5 * promised:  # the gradient points back along the last step
            stiffness = 2 * stiffness + 0.3
            damping /= 2 if iteration > 8 else 1
        work.matrix[VARIANCE, VARIANCE] += stiffness / (width_squared * width_squared)
        if not least_squares.factorise(work.matrix, held):
            return False
        for index in range(PARAMETERS):
            step[index] = gradient[index]
        least_squares.solve(work.matrix, step)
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
def _standard_errors(result: Array, how: Settings, work: Scratch) -> None:
    """The errors of epoch and variance for one look, and their correlation."""
    floor, quantisation = result[FLOOR] / result[AMPLITUDE], result[QUANTISATION]
    constant = max(how.constant, quantisation)
    first = least_squares.inverse_row(work.matrix, EPOCH, work.vectors[2])
    second = least_squares.inverse_row(work.matrix, VARIANCE, work.vectors[3])
    xx, yy, xy = first[EPOCH], second[VARIANCE], first[VARIANCE]  # right for likelihood weights
    if how.speckle != 1 or constant != quantisation or floor + constant < least_squares.LEAST_POWER:
        xx, yy, xy = least_squares.covariance(
            first, second, work.used, work.shape, floor, how.speckle, constant, quantisation
        )
        for index in range(TILT, PARAMETERS):  # an expected value counts as one more measurement
            x, y, weight = first[index], second[index], work.prior[1, index]
            xx, yy, xy = xx + weight * x * x, yy + weight * y * y, xy + weight * x * y
    result[workspace.EPOCH_ERROR], result[workspace.VARIANCE_ERROR] = math.sqrt(xx), math.sqrt(yy)
    result[workspace.CORRELATION] = xy / math.sqrt(xx * yy)


@kernel
def _misfits(result: Array, gates: int, how: Settings, work: Scratch) -> None:
    """The RMS residual by gate and by block, for one look."""
    allowance = max(how.allowance, result[QUANTISATION])
    by_gate, by_block = least_squares.residual_sums(
        work.power, work.used, work.shape, result, allowance, work.residual
    )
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
    echoes: Array, counts: Array, nadir_decays: Array, plans: Array,
    how: Settings, model: Any, work: Scratch, results: Array, shapes: Single,
) -> None:  # fmt: skip
    """Fit each echo on its own: whole, or if there are ``plans``, on a window about its edge.

    One loop serves both, because compiling the fit twice would double the first run's wait.
    ``counts`` are the same echoes before the receiver's gains were divided out. ``shapes``, unless
    it is empty, gets four rows of the model and its derivatives, and a fifth of residuals.
    """
    planned = len(plans) > 0
    for index in range(len(echoes)):
        result, decay = results[index], nadir_decays[index]
        result[:] = math.nan
        scale, low, high = load(echoes[index], how, work, result)
        gates, slope, middle = how.gates, 0.0, 0.0
        if planned:
            level = plans[index, edge_window.LEVEL] / scale
            gates = edge_window.start(plans[index], level, low, how, work, result)
        elif result[FLAG]:
            continue
        else:
            slope, middle = first_guess(low, high, decay, how, work, result)
        settled = gates > 0
        for _ in range(how.rounds):
            if not planned:
                tilt_from_trailing_edge(slope, middle, decay, how, result)
            settled = settled and _iterate(result, decay, how, model, work)
        if not settled:
            result[:] = math.nan
            result[FLAG] = _NOT_CONVERGED
            continue

        _standard_errors(result, how, work)
        _misfits(result, gates, how, work)
        width = math.sqrt(max(result[VARIANCE], 0.0) + how.pulse_variance)
        if result.size >= workspace.PROFILE_END:
            profile.fill(
                work.residual, result[EPOCH], width, work.smooth, result[workspace.COLUMNS :]
            )
        if len(shapes):
            _keep_shape(work, shapes[index])
        if planned:
            edge_window.examine(plans[index], width, how, work, result)
        window = counts[index, how.first : how.first + how.gates]
        clipped = not planned and inspection.is_clipped(window, 1 / scale, work.smooth)
        result[FLAG] = _SATURATED if clipped else 0
        unscale(result, scale, how)


@kernel
def _keep_shape(work: Scratch, kept: Single) -> None:
    for row in range(5):
        source = work.shape[row] if row < 4 else work.residual
        for gate in range(kept.shape[1]):
            kept[row, gate] = source[gate]
