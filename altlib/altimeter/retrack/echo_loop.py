"""The compiled loop that fits a model to each echo: inspect it, iterate, and judge the result."""

import math
from typing import Any, NamedTuple

import numpy as np

from altlib._core.compiled import entry_point, kernel
from altlib.altimeter import flags, series
from altlib.altimeter.retrack import closed_form, inspection, interpolated, least_squares, profile
from altlib.altimeter.retrack.least_squares import (
    AMPLITUDE,
    EPOCH,
    FLOOR,
    PARAMETERS,
    TILT,
    VARIANCE,
    Array,
    Single,
)

# Columns of the result, after the five parameters.
EPOCH_ERROR, VARIANCE_ERROR, CORRELATION, MISFIT, BLOCK_MISFIT, FLAG, COLUMNS = range(5, 12)
PROFILE_END = COLUMNS + profile.BINS  # a result that has room for the echo's profile gets it too
MAX_ITERATIONS = 60
EDGE_MARGINS = (3.0, 12.0)  # gates that must be fitted before the epoch, and after it
# Rounding adds step^2 / 12 to a gate's variance. That equals the speckle of 100 looks at a power
# of 3 steps, so this many steps are added to the power wherever its variance is needed.
ROUNDING = 3.0
KERNELS = (closed_form, flags, inspection, interpolated, least_squares, profile, series)

_MISSING_GATES = int(flags.Flag.MISSING_GATES)
_SATURATED = int(flags.Flag.SATURATED)
_NOT_CONVERGED = int(flags.Flag.NOT_CONVERGED)


class Settings(NamedTuple):
    """A `methods.Method` and an instrument, as the numbers that compiled code needs."""

    held: int
    speckle: float
    constant: float
    allowance: float
    tolerance: float
    precision: float
    rounds: int
    slope_delay: float
    quantisation: float
    sharpness: float
    pulse_variance: float
    noise_gates: tuple[int, int]  # start and stop; if there are none, the floor starts at zero
    trailing_gates: tuple[int, int]
    variance_limits: tuple[float, float]
    tilt_limits: tuple[float, float]


class Scratch(NamedTuple):
    """One thread's working space. Its gates count from the start of the present echo's window."""

    power: Single
    used: Single
    residual: Single
    shape: Single
    model: Any
    smooth: Single
    matrix: Array
    vectors: Array
    prior: Array  # rows of each parameter's expected value, and of the weight given to that
    limits: Array  # rows of the lowest and the highest epoch, variance and tilt
    quantisation: Array  # one value: that of the present echo


def scratch(model: Any, padded: int) -> Scratch:
    """Working space for windows of up to ``padded`` gates."""
    return Scratch(
        power=np.zeros(padded, np.float32),
        used=np.zeros(padded, np.float32),
        residual=np.zeros(padded, np.float32),
        shape=np.zeros((4, padded), np.float32),
        model=model.scratch(padded),
        smooth=np.zeros(padded, np.float32),
        matrix=np.zeros((PARAMETERS, PARAMETERS)),
        vectors=np.zeros((4, PARAMETERS)),
        prior=np.zeros((2, PARAMETERS)),
        limits=np.zeros((2, 3)),
        quantisation=np.zeros(1),
    )


@kernel
def load(
    echo: Array, first: int, gates: int, how: Settings, work: Scratch
) -> tuple[int, float, float, float]:
    """Copy an echo's window to ``work``, divided by its mean power.

    Returns the flag from `inspection.survey`, that mean, and the lowest and highest running mean.
    """
    window, power = echo[first : first + gates], work.power
    everything = scale = 0.0
    for gate in range(echo.size):
        everything += abs(echo[gate])
    for gate in range(gates):
        scale += abs(window[gate])
    if not math.isfinite(everything):
        return _MISSING_GATES, 1.0, 0.0, 0.0
    scale = scale / gates if scale > 1e-290 else 1.0
    for gate in range(gates):
        power[gate] = window[gate] * (1 / scale)
    work.used[:gates] = 1.0
    power[gates:] = work.used[gates:] = 0.0

    flag, low, high = inspection.survey(power[:gates], work.smooth)
    step = inspection.rounding_step(power[:gates]) / (high - low)
    work.quantisation[0] = max(how.quantisation, min(ROUNDING * step, 0.5))
    work.limits[0, EPOCH], work.limits[1, EPOCH] = EDGE_MARGINS[0], gates - EDGE_MARGINS[1]
    work.limits[0, VARIANCE], work.limits[1, VARIANCE] = how.variance_limits
    work.limits[0, TILT], work.limits[1, TILT] = how.tilt_limits
    return flag, scale, low, high


@kernel
def _within(pair: tuple[int, int], first: int, gates: int) -> tuple[int, int]:
    """The part of a start and a stop that lies in a window, counted from the window's start."""
    return min(max(pair[0] - first, 0), gates), min(max(pair[1] - first, 0), gates)


@kernel
def first_guess(
    first: int, gates: int, low: float, high: float, nadir_decay: float,
    how: Settings, work: Scratch, state: Array,
) -> tuple[float, float]:  # fmt: skip
    """Fill in all but the tilt. Returns the trailing edge's slope, and the gate where it holds."""
    power = work.power[:gates]
    start, stop = _within(how.noise_gates, first, gates)
    floor = inspection.mean_of(power, start, stop) if stop > start else 0.0
    if not how.held >> FLOOR & 1:  # a fitted floor lets the edge reach into the noise gates
        floor = min(floor, 1.1 * low + 0.01 * high)
    edge = inspection.find_edge(work.smooth[: gates - inspection.SMOOTHING + 1], low, high)
    start, stop = _within(how.trailing_gates, first, gates)
    start = max(start, edge + 10)
    slope = inspection.trailing_slope(power, floor, start, stop)
    if math.isnan(slope):
        slope = -nadir_decay
    near = min(edge + 8, gates - 8)
    plateau = inspection.mean_of(power, near, near + 8) - floor
    amplitude = max(plateau * math.exp(-10 * slope), 0.1 * (high - low))
    state[EPOCH], state[VARIANCE] = inspection.leading_edge(
        power, edge, floor, amplitude, how.pulse_variance
    )
    state[AMPLITUDE], state[FLOOR] = amplitude, floor
    return slope, (start + stop - 1) / 2


@kernel
def tilt_from_trailing_edge(
    slope: float, gate: float, nadir_decay: float, how: Settings, work: Scratch, state: Array
) -> None:
    """Set the tilt from the slope of log power at a gate, and bring the state within limits."""
    delay = how.slope_delay * (gate - state[EPOCH])
    steps = 3 if how.held >> TILT & 1 else 1
    state[TILT] = inspection.tilt_from_slope(slope, nadir_decay, how.sharpness, delay, steps)
    for index in range(3):
        state[index] = min(max(state[index], work.limits[0, index]), work.limits[1, index])


@kernel
def linearise(
    state: Array, nadir_decay: float, how: Settings, model: Any, work: Scratch
) -> tuple[int, float]:
    """Fill in the model and the normal equations.

    Returns the bits of the parameters to hold, and the mean square of the weighted residuals.
    """
    least_squares.evaluate(model, state, nadir_decay, work.model, work.shape)
    gradient, constant = work.vectors[0], max(how.constant, work.quantisation[0])
    squares = least_squares.normal_equations(
        work.power, work.used, work.shape, state, how.speckle, constant, work.matrix, gradient
    )
    for index in range(TILT, PARAMETERS):  # steps in the last two are shares of the amplitude
        away = (work.prior[0, index] - state[index]) / (state[AMPLITUDE] if index > TILT else 1.0)
        work.matrix[index, index] += work.prior[1, index]
        gradient[index] += work.prior[1, index] * away
    held = how.held
    for index in range(3):
        held |= (state[index] == work.limits[int(gradient[index] > 0), index]) << index
    return held, squares / work.power.size


@kernel
def iterate(state: Array, nadir_decay: float, how: Settings, model: Any, work: Scratch) -> bool:
    """Improve ``state`` until it settles. Returns whether it does.

    On a flat sea whose epoch falls on a gate, every gate sits on a null of sinc^2 and the echo
    has no slope in the variance. Steps then overshoot, so each overshoot makes later steps in the
    variance shorter.
    """
    gradient, step = work.vectors[0], work.vectors[1]
    step[:] = 0.0
    damping, stiffness, promised, settled = 1.0, 0.0, 0.0, False
    for iteration in range(MAX_ITERATIONS):
        held, noise = linearise(state, nadir_decay, how, model, work)
        if settled:  # the errors need the true matrix
            return least_squares.factorise(work.matrix, how.held)
        width_squared = max(state[VARIANCE], 0.0) + 2 * how.pulse_variance
        if _dot(gradient, step) < -0.5 * promised:  # the gradient points back along the last step
            stiffness = 2 * stiffness + 0.3
            damping /= 2 if iteration > 8 else 1
        work.matrix[VARIANCE, VARIANCE] += stiffness / width_squared**2
        if not least_squares.factorise(work.matrix, held):
            return False
        least_squares.solve(work.matrix, gradient, step)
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
            state[index] = min(max(moved, work.limits[0, index]), work.limits[1, index])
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
def standard_errors(result: Array, how: Settings, work: Scratch) -> None:
    """The errors of epoch and variance for one look, and their correlation."""
    unit, first, second = work.vectors[0], work.vectors[2], work.vectors[3]
    floor, quantisation = result[FLOOR] / result[AMPLITUDE], work.quantisation[0]
    constant = max(how.constant, quantisation)
    for index in range(2):
        unit[:] = 0.0
        unit[index] = 1.0
        least_squares.solve(work.matrix, unit, work.vectors[2 + index])
    xx, yy, xy = first[EPOCH], second[VARIANCE], first[VARIANCE]  # right for likelihood weights
    if how.speckle != 1 or constant != quantisation or floor + constant < least_squares.LEAST_POWER:
        xx, yy, xy = least_squares.covariance(
            first, second, work.used, work.shape, floor, how.speckle, constant, quantisation
        )
        for index in range(TILT, PARAMETERS):  # an expected value counts as one more measurement
            x, y, weight = first[index], second[index], work.prior[1, index]
            xx, yy, xy = xx + weight * x * x, yy + weight * y * y, xy + weight * x * y
    result[EPOCH_ERROR], result[VARIANCE_ERROR] = math.sqrt(xx), math.sqrt(yy)
    result[CORRELATION] = xy / math.sqrt(xx * yy)


@kernel
def misfits(result: Array, gates: int, how: Settings, work: Scratch) -> None:
    """The RMS residual by gate and by block, and the profile, for one look."""
    allowance = max(how.allowance, work.quantisation[0])
    by_gate, by_block = least_squares.residual_sums(
        work.power, work.used, work.shape, result, allowance, work.residual
    )
    result[MISFIT] = math.sqrt(by_gate / gates)
    result[BLOCK_MISFIT] = math.sqrt(by_block / gates)
    if result.size >= PROFILE_END:
        width = edge_width(result[VARIANCE], how)
        profile.fill(work.residual, result[EPOCH], width, result[COLUMNS:PROFILE_END])


@kernel
def edge_width(variance: float, how: Settings) -> float:
    """The standard deviation (gates) of the leading edge, from the sea's and the pulse's."""
    return math.sqrt(max(variance, 0.0) + how.pulse_variance)


@kernel
def unscale(result: Array, first: int, scale: float) -> None:
    """Undo `load`: return to the echo's own gates and unit of power."""
    result[EPOCH] += first
    result[AMPLITUDE] *= scale
    result[FLOOR] *= scale


@entry_point(*KERNELS)
def fit_all(
    echoes: Array, counts: Array, windows: Any, nadir_decays: Array,
    how: Settings, model: Any, work: Scratch, results: Array,
) -> None:  # fmt: skip
    """Fit each echo on its own, from the start to the stop in its row of ``windows``.

    ``counts`` are the same echoes before the receiver's gains were divided out.
    """
    for index in range(len(echoes)):
        result, decay = results[index], nadir_decays[index]
        first, gates = windows[index, 0], windows[index, 1] - windows[index, 0]
        result[:] = math.nan
        result[FLAG], scale, low, high = load(echoes[index], first, gates, how, work)
        if result[FLAG]:
            continue
        slope, middle = first_guess(first, gates, low, high, decay, how, work, result)
        settled = True
        for _ in range(how.rounds):
            tilt_from_trailing_edge(slope, middle, decay, how, work, result)
            settled = settled and iterate(result, decay, how, model, work)
        if settled:
            standard_errors(result, how, work)
            misfits(result, gates, how, work)
            unscale(result, first, scale)
            if inspection.is_clipped(counts[index, first : first + gates], 1 / scale, work.smooth):
                result[FLAG] = _SATURATED
        else:
            result[:] = math.nan
            result[FLAG] = _NOT_CONVERGED
