"""One step of weighted least squares on five parameters, and the statistics of its result.

With weights of one over the model squared, the step is Fisher scoring on the gamma likelihood of
speckle. Powers are in units of the amplitude, and loops over gates stay in single precision.
"""

from typing import Any

import numpy as np

from altlib._core.compiled import by_class, kernel, local_zeros
from altlib.altimeter.retrack.workspace import (
    AMPLITUDE,
    FLOOR,
    PARAMETERS,
    RESIDUAL,
    ROWS,
    Array,
    Scratch,
)

# Power below this share of the amplitude gains no further weight: the model is not that exact.
LEAST_POWER = 0.004
BLOCK = 8  # gates over which residuals are summed, to show a bump that each gate would hide


@by_class
def evaluate(model: Any, state: Array, nadir_decay: float, work: Scratch) -> None:
    """Fill ``work.shape`` for these parameters. Each class of model registers its own kernel."""


@kernel
def _spread(model: Any, speckle: float, constant: float) -> Any:
    """One over the root of a gate's weight."""
    spread, least = np.float32(speckle) * model + np.float32(constant), np.float32(LEAST_POWER)
    return spread if spread > least else least


@kernel
def normal_equations(
    work: Scratch, state: Array, speckle: float, constant: float, matrix: Array
) -> None:
    """Sum the weighted products of the derivatives and the residual, over the lower triangle.

    The row RESIDUAL is then the gradient, and ends with the sum of the squared residuals.
    """
    scale, floor = np.float32(1 / state[AMPLITUDE]), np.float32(state[FLOOR] / state[AMPLITUDE])
    terms, sums = local_zeros(1, ROWS, np.float32)[0], local_zeros(ROWS, ROWS, np.float32)
    for gate in range(work.power.size):
        model = work.shape[AMPLITUDE, gate] + floor
        terms[FLOOR] = weight = work.used[gate] / _spread(model, speckle, constant)
        terms[RESIDUAL] = weight * (work.power[gate] * scale - model)
        for row in range(FLOOR):
            terms[row] = weight * work.shape[row, gate]
        for row in range(ROWS):
            for column in range(ROWS):
                sums[row, column] += terms[row] * terms[column]
    for row in range(ROWS):
        for column in range(row + 1):
            matrix[row, column] = sums[row, column]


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
def covariance(
    first: Array, second: Array, work: Scratch, floor: float,
    speckle: float, constant: float, quantisation: float,
) -> tuple[float, float, float]:  # fmt: skip
    """Two parameters' variances and their covariance for one look, from their rows of the inverse.

    This carries each gate's variance through the weighted fit. With likelihood weights it
    equals the inverse of the Fisher information.
    """
    xx = yy = xy = np.float32(0)
    for gate in range(work.used.size):
        model = work.shape[AMPLITUDE, gate] + np.float32(floor)
        weight = work.used[gate] / _spread(model, speckle, constant) ** 2
        noise = weight * (model + np.float32(quantisation))
        x = y = np.float32(0)
        for row in range(PARAMETERS):
            x += noise * work.shape[row, gate] * np.float32(first[row])
            y += noise * work.shape[row, gate] * np.float32(second[row])
        xx, yy, xy = xx + x * x, yy + y * y, xy + x * y
    return float(xx), float(yy), float(xy)


@kernel
def residual_sums(work: Scratch, state: Array, allowance: float) -> tuple[float, float]:
    """Fill in the residuals, over one look's scatter. Sum their squares by gate, and by block."""
    scale, floor = np.float32(1 / state[AMPLITUDE]), np.float32(state[FLOOR] / state[AMPLITUDE])
    residual = work.shape[RESIDUAL]
    by_gate = by_block = np.float32(0)
    for gate in range(residual.size):
        model = work.shape[AMPLITUDE, gate] + floor
        weight = work.used[gate] / _spread(model, 1.0, allowance)
        residual[gate] = weight * (work.power[gate] * scale - model)
        by_gate += residual[gate] * residual[gate]
    for block in range(residual.size // BLOCK):
        total = np.float32(0)
        for gate in range(BLOCK):
            total += residual[np.uint64(block * BLOCK + gate)]
        by_block += total * total
    return float(by_gate), float(by_block)
