"""The exact echo and its derivatives, interpolated between stored basis echoes."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from altlib._core.compiled import kernel
from altlib.altimeter.retrack.least_squares import evaluate
from altlib.altimeter.retrack.workspace import EPOCH, TILT, VARIANCE, Array, Single

RANK = 6  # basis echoes; `_mix` spells them out so that its loop vectorises
PHASES = 16  # stored samples a gate
EDGE_REACH = 8  # gates, beyond five standard deviations of the sea, in which its variance shows
VARIANCE_OFFSET = 0.5  # gates^2; the nodes are evenly spaced in log(variance + this)


class Basis(NamedTuple):
    """The exact model, for one instrument over one band of altitude. `basis.py` builds it."""

    echoes: Single  # (variance, phase, basis, delay + gates)
    variances: NDArray[np.float64]
    weights: NDArray[np.float64]  # (decay, tilt, basis)
    first_decay: float
    decay_step: float
    first_tilt: float
    tilt_step: float
    first_log: float
    log_step: float

    def scratch(self, gates: int) -> Single:
        """Working space for `evaluate`."""
        return np.zeros((6, gates), dtype=np.float32)


@kernel
def _cell(place: float, nodes: int) -> tuple[int, float]:
    index = min(max(int(place), 0), nodes - 2)
    return index, place - index


@kernel
def _mix(basis: Single, start: int, weights: Any, mixed: Single) -> None:
    w0, w1, w2, w3, w4, w5 = weights
    for gate in range(mixed.size):
        at = np.uint64(start + gate)  # unsigned, so that numba adds no test for a negative index
        total = w0 * basis[0, at] + w1 * basis[1, at] + w2 * basis[2, at]
        mixed[gate] = total + (w3 * basis[3, at] + w4 * basis[4, at] + w5 * basis[5, at])


@kernel
def _six(row: Single) -> Any:
    return row[0], row[1], row[2], row[3], row[4], row[5]


@evaluate.register(Basis)
def _interpolate(model: Basis, state: Array, nadir_decay: float, work: Single, out: Single) -> None:
    epoch, variance, tilt = state[EPOCH], state[VARIANCE], state[TILT]
    gates = out.shape[1]
    grid = model.weights
    row, down = _cell((nadir_decay - model.first_decay) / model.decay_step, grid.shape[0])
    column, along = _cell((tilt - model.first_tilt) / model.tilt_step, grid.shape[1])
    for basis in range(RANK):
        low = grid[row, column, basis] * (1 - down) + grid[row + 1, column, basis] * down
        high = grid[row, column + 1, basis] * (1 - down) + grid[row + 1, column + 1, basis] * down
        work[4, basis] = low + along * (high - low)
        work[5, basis] = (high - low) / model.tilt_step

    place = (math.log(variance + VARIANCE_OFFSET) - model.first_log) / model.log_step
    node, _ = _cell(place, model.variances.size)
    per_variance = np.float32(1 / (model.variances[node + 1] - model.variances[node]))
    wider = np.float32(variance - model.variances[node]) * per_variance
    start = int(gates - epoch)
    phase, fraction = _cell((gates - epoch - start) * PHASES, PHASES + 1)
    later = np.float32(fraction)

    # Far from the edge the echo hardly depends on the variance, so the nearer node is enough.
    # The stretch about the edge is rounded to whole vectors of 16 gates.
    near, far = (node + 1, node) if wider > 0.5 else (node, node + 1)
    towards = wider - np.float32(near - node)
    reach = 5 * math.sqrt(max(variance, 0.0)) + EDGE_REACH
    first, stop = max(int(epoch - reach), 0) & -16, min(int(epoch + reach) + 16 & -16, gates)
    weights, slopes = _six(work[4]), _six(work[5])
    _mix(model.echoes[near, phase], start, weights, work[0])
    _mix(model.echoes[near, phase], start, slopes, out[3])
    _mix(model.echoes[near, phase + 1], start, weights, work[1])
    _mix(model.echoes[far, phase], start + first, weights, work[2, first:stop])
    _mix(model.echoes[far, phase + 1], start + first, weights, work[3, first:stop])
    sign = np.float32(far - near)
    for gate in range(gates):
        edge = sign if np.int32(first) <= np.int32(gate) < np.int32(stop) else np.float32(0)
        early, late = edge * (work[2, gate] - work[0, gate]), edge * (work[3, gate] - work[1, gate])
        out[2, gate] = (early + later * (late - early)) * per_variance
        early, late = work[0, gate] + towards * early, work[1, gate] + towards * late
        out[0, gate] = early + later * (late - early)
        out[1, gate] = np.float32(-PHASES) * (late - early)
