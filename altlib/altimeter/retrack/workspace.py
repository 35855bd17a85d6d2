"""What the compiled loops are handed, and the columns of the results that they fill."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Single = NDArray[np.float32]
Mask = NDArray[np.bool_]

EPOCH, VARIANCE, TILT, AMPLITUDE, FLOOR, PARAMETERS = range(6)
# Columns of the result, after the five parameters. The errors and misfits are those of one look.
EPOCH_ERROR, VARIANCE_ERROR, CORRELATION, MISFIT, BLOCK_MISFIT = range(5, 10)
QUANTISATION, FLAG, COLUMNS = range(10, 13)
PROFILE_END = COLUMNS + 12  # a result that has room for the bins of `profile` gets them too
# A planned fit adds these. CLEAN is the delay (gates) at which the echo leaves the sea's model.
# AHEAD is the mean square, beyond speckle, of what varies ahead of the edge.
FIRST, LAST, AMPLITUDE_ERROR, CLEAN, AHEAD, PLANNED_END = range(PROFILE_END, PROFILE_END + 6)

EDGE_MARGINS = (3.0, 12.0)  # gates that must be fitted before the epoch, and after it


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
    looks: float
    first: int  # the first of the fitted gates; the pairs below count from it
    gates: int
    noise_gates: tuple[int, int]  # start and stop
    trailing_gates: tuple[int, int]
    limits: Array  # rows of the lowest and the highest epoch, variance and tilt


class Scratch(NamedTuple):
    """One thread's working space. Its gates count from the first of the fitted ones."""

    power: Single
    used: Single
    residual: Single
    shape: Single
    model: Any
    smooth: Single
    matrix: Array
    vectors: Array
    prior: Array  # rows of each parameter's expected value, and of the weight given to that


def scratch(model: Any, gates: int, padded: int) -> Scratch:
    """Working space for so many ``gates``, which are ``padded`` with unused ones."""
    return Scratch(
        power=np.zeros(padded, np.float32),
        used=(np.arange(padded) < gates).astype(np.float32),
        residual=np.zeros(padded, np.float32),
        shape=np.zeros((4, padded), np.float32),
        model=model.scratch(padded),
        smooth=np.zeros(padded + 1, np.float32),
        matrix=np.zeros((PARAMETERS, PARAMETERS)),
        vectors=np.zeros((4, PARAMETERS)),
        prior=np.zeros((2, PARAMETERS)),
    )
