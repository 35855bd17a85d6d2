"""One step of weighted least squares on five parameters, and the statistics of its result.

``shape`` has four rows: the echo of unit amplitude, and its derivatives by epoch, variance and
tilt. ``used`` is 1 at the fitted gates and 0 elsewhere. With weights of one over the model
squared, the step is Fisher scoring on the gamma likelihood of speckle.
"""

from typing import Any

import numpy as np

from altlib._core.compiled import by_class, kernel
from altlib.altimeter.retrack.workspace import (
    AMPLITUDE,
    EPOCH,
    FLOOR,
    PARAMETERS,
    TILT,
    VARIANCE,
    Array,
    Single,
)

# Power below this share of the amplitude gains no further weight: the model is not that exact.
LEAST_POWER = 0.004
BLOCK = 8  # gates over which residuals are summed, to show a bump that each gate would hide


@by_class
def evaluate(model: Any, state: Array, nadir_decay: float, work: Any, shape: Single) -> None:
    """Fill ``shape`` for these parameters. Each class of model registers its own kernel."""


@kernel
def normal_equations(
    power: Single, used: Single, shape: Single, state: Array,
    speckle: float, constant: float, matrix: Array, gradient: Array,
) -> float:  # fmt: skip
    """Sums for weights 1 / (speckle model + constant)^2, with powers in units of the amplitude.

    Returns the sum of the weighted residuals squared.
    """
    scale, floor = np.float32(1 / state[AMPLITUDE]), np.float32(state[FLOOR] / state[AMPLITUDE])
    slope, offset, least = np.float32(speckle), np.float32(constant), np.float32(LEAST_POWER)
    ee = ev = et = ea = ef = vv = vt = va = vf = tt = ta = tf = aa = af = ff = np.float32(0)
    er = vr = tr = ar = fr = rr = np.float32(0)
    for gate in range(power.size):
        model = shape[0, gate] + floor
        spread = slope * model + offset
        f = used[gate] / (spread if spread > least else least)
        r = (power[gate] * scale - model) * f
        a, e, v, t = shape[0, gate] * f, shape[1, gate] * f, shape[2, gate] * f, shape[3, gate] * f
        ee, ev, et, ea, ef = ee + e * e, ev + e * v, et + e * t, ea + e * a, ef + e * f
        vv, vt, va, vf = vv + v * v, vt + v * t, va + v * a, vf + v * f
        tt, ta, tf = tt + t * t, ta + t * a, tf + t * f
        aa, af, ff = aa + a * a, af + a * f, ff + f * f
        er, vr, tr, ar, fr = er + e * r, vr + v * r, tr + t * r, ar + a * r, fr + f * r
        rr += r * r
    m = matrix
    m[0, 0], m[1, 0], m[2, 0], m[3, 0], m[4, 0] = ee, ev, et, ea, ef
    m[1, 1], m[2, 1], m[3, 1], m[4, 1] = vv, vt, va, vf
    m[2, 2], m[3, 2], m[4, 2] = tt, ta, tf
    m[3, 3], m[4, 3], m[4, 4] = aa, af, ff
    gradient[0], gradient[1], gradient[2], gradient[3], gradient[4] = er, vr, tr, ar, fr
    return float(rr)


@kernel
def factorise(matrix: Array, held: int) -> bool:
    """Replace the lower triangle by L D L^T, with 1 / D on the diagonal. False if singular.

    Parameters whose bit is set in ``held`` get 1 / D = 0, so `solve` leaves them alone.
    """
    for column in range(PARAMETERS):
        matrix[column, column] *= 1 + 1e-5  # outweighs the rounding of single-precision sums
    for column in range(PARAMETERS):
        pivot = matrix[column, column]
        if held >> column & 1:
            inverse = 0.0
        elif pivot > 0:
            inverse = 1 / pivot
        else:
            return False
        matrix[column, column] = inverse
        for row in range(PARAMETERS - 1, column, -1):
            factor = matrix[row, column] * inverse
            for other in range(column + 1, row + 1):
                matrix[row, other] -= factor * matrix[other, column]
            matrix[row, column] = factor
    return True


@kernel
def solve(factors: Array, vector: Array) -> None:
    """Replace a right-hand side by the solution of the system that `factorise` has prepared."""
    for row in range(PARAMETERS):
        for column in range(row):
            vector[row] -= factors[row, column] * vector[column]
    for row in range(PARAMETERS - 1, -1, -1):
        value = vector[row] * factors[row, row]
        for column in range(row + 1, PARAMETERS):
            value -= factors[column, row] * vector[column]
        vector[row] = value


@kernel
def inverse_row(factors: Array, parameter: int, row: Array) -> Array:
    """Fill in and return one parameter's ``row`` of the inverse matrix."""
    for index in range(PARAMETERS):
        row[index] = index == parameter
    solve(factors, row)
    return row


@kernel
def covariance(
    first: Array, second: Array, used: Single, shape: Single, floor: float,
    speckle: float, constant: float, quantisation: float,
) -> tuple[float, float, float]:  # fmt: skip
    """Two parameters' variances and their covariance for one look, from their rows of the inverse.

    This carries each gate's variance through the weighted fit. With likelihood weights it
    equals the inverse of the Fisher information.
    """
    e1, v1, t1, a1, f1 = _single(first)
    e2, v2, t2, a2, f2 = _single(second)
    slope, offset, least = np.float32(speckle), np.float32(constant), np.float32(LEAST_POWER)
    xx = yy = xy = np.float32(0)
    for gate in range(used.size):
        a, e, v, t = shape[0, gate], shape[1, gate], shape[2, gate], shape[3, gate]
        model = a + np.float32(floor)
        spread = slope * model + offset
        spread = spread if spread > least else least
        noise = used[gate] * (model + np.float32(quantisation)) / (spread * spread)
        x = noise * (a1 * a + e1 * e + v1 * v + t1 * t + f1)
        y = noise * (a2 * a + e2 * e + v2 * v + t2 * t + f2)
        xx, yy, xy = xx + x * x, yy + y * y, xy + x * y
    return float(xx), float(yy), float(xy)


@kernel
def _single(row: Array) -> tuple[Any, ...]:
    """The five parameters in single precision, so that loops over gates stay in it."""
    e, v, t = np.float32(row[EPOCH]), np.float32(row[VARIANCE]), np.float32(row[TILT])
    return e, v, t, np.float32(row[AMPLITUDE]), np.float32(row[FLOOR])


@kernel
def residual_sums(
    power: Single, used: Single, shape: Single, state: Array, allowance: float, residual: Single
) -> tuple[float, float]:
    """Sums of squares of the residuals over one look's scatter: by gate, and by block."""
    scale, floor = np.float32(1 / state[AMPLITUDE]), np.float32(state[FLOOR] / state[AMPLITUDE])
    least = np.float32(LEAST_POWER)
    by_gate = by_block = np.float32(0)
    for gate in range(power.size):
        model = shape[0, gate] + floor
        spread = model + np.float32(allowance)
        value = used[gate] * (power[gate] * scale - model) / (spread if spread > least else least)
        residual[gate] = value
        by_gate += value * value
    for block in range(power.size // BLOCK):
        total = np.float32(0)
        for gate in range(BLOCK):
            total += residual[np.uint64(block * BLOCK + gate)]
        by_block += total * total
    return float(by_gate), float(by_block)
