"""What the compiled loops are handed, and the columns of the results that they fill."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from altlib.altimeter import series

Array = NDArray[np.float64]
Single = NDArray[np.float32]
Mask = NDArray[np.bool_]

EPOCH, VARIANCE, TILT, AMPLITUDE, FLOOR, PARAMETERS = range(6)
# A shape or a matrix has a row for each parameter, and then one for the residual.
RESIDUAL, ROWS = PARAMETERS, PARAMETERS + 1
# Columns of the result, after the five parameters. The errors and misfits are those of one look.
EPOCH_ERROR, VARIANCE_ERROR, CORRELATION, MISFIT, BLOCK_MISFIT = range(5, 10)
QUANTISATION, FLAG, COLUMNS = range(10, 13)
PROFILE_END = COLUMNS + 12  # a result that has room for the bins of `profile` gets them too
# A planned fit adds these. CLEAN is the delay (gates) at which the echo leaves the sea's model.
# AHEAD is the mean square, beyond speckle, of what varies ahead of the edge.
FIRST, LAST, AMPLITUDE_ERROR, CLEAN, AHEAD, PLANNED_END = range(PROFILE_END, PROFILE_END + 6)

LANES = 16  # single-precision numbers in the widest vector register, and in a cache line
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
    """One thread's working space. Its gates count from the first of the fitted ones.

    ``used`` is 1 at the gates that are fitted, and 0 elsewhere. ``shape`` has the derivative of the
    echo of unit amplitude by each parameter, so that its row AMPLITUDE is that echo itself.
    """

    power: Single
    used: Single
    smooth: Single
    shape: Single
    series: Array
    prior: Array  # rows of each parameter's expected value, and of the weight given to that


def padded(gates: int) -> int:
    """The number of gates, rounded up to fill whole vector registers."""
    return -(-gates // LANES) * LANES


def scratch(gates: int) -> Scratch:
    """Working space for so many gates. Each row starts a cache line, where it is read fastest."""
    size = (3 + ROWS) * padded(gates)
    memory = np.zeros(size + LANES, np.float32)
    start = -(memory.ctypes.data // memory.itemsize) % LANES
    rows = memory[start : start + size].reshape(-1, padded(gates))
    work = Scratch(
        rows[0],
        rows[1],
        rows[2],
        rows[3:],
        series.scratch(rows.shape[1]),
        np.zeros((2, PARAMETERS)),
    )
    work.used[:gates] = work.shape[FLOOR] = 1
    return work
