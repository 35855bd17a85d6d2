"""The exact echo and its derivatives, interpolated between stored basis echoes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from altlib._core.compiled import kernel
from altlib.altimeter.retrack.scoring import EPOCH, TILT, VARIANCE, Array, evaluate

Single = NDArray[np.float32]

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
        return np.zeros((10, gates), dtype=np.float32)


@kernel
def _cell(place: float, nodes: int) -> tuple[int, float]:
    index = min(max(int(place), 0), nodes - 2)
    return index, place - index


@kernel
def _mix(basis: Single, start: int, weights: Single, mixed: Single) -> None:
    gates = mixed.size
    b0, b1, b2 = basis[0, start:], basis[1, start:], basis[2, start:]
    b3, b4, b5 = basis[3, start:], basis[4, start:], basis[5, start:]
    w0, w1, w2, w3, w4, w5 = weights[0], weights[1], weights[2], weights[3], weights[4], weights[5]
    for g in range(gates):
        mixed[g] = w0 * b0[g] + w1 * b1[g] + w2 * b2[g] + w3 * b3[g] + w4 * b4[g] + w5 * b5[g]


@evaluate.register(Basis)
def _interpolate(model: Basis, state: Array, nadir_decay: float, work: Single, out: Single) -> None:
    epoch, variance, tilt = state[EPOCH], state[VARIANCE], state[TILT]
    gates = out.shape[1]
    grid = model.weights
    row, down = _cell((nadir_decay - model.first_decay) / model.decay_step, grid.shape[0])
    column, along = _cell((tilt - model.first_tilt) / model.tilt_step, grid.shape[1])
    weights, slopes = work[8], work[9]
    for basis in range(RANK):
        low = grid[row, column, basis] * (1 - down) + grid[row + 1, column, basis] * down
        high = grid[row, column + 1, basis] * (1 - down) + grid[row + 1, column + 1, basis] * down
        weights[basis] = low + along * (high - low)
        slopes[basis] = (high - low) / model.tilt_step

    place = (math.log(variance + VARIANCE_OFFSET) - model.first_log) / model.log_step
    node, _ = _cell(place, model.variances.size)
    per_variance = np.float32(1 / (model.variances[node + 1] - model.variances[node]))
    wider = np.float32(variance - model.variances[node]) * per_variance
    start = int(gates - epoch)
    phase, fraction = _cell((gates - epoch - start) * PHASES, PHASES + 1)
    later = np.float32(fraction)

    # Far from the edge the echo hardly depends on the variance, so the nearer node is enough.
    # That halves what is read from memory, which is what limits the speed.
    near, far = (node + 1, node) if wider > 0.5 else (node, node + 1)
    towards = wider - np.float32(near - node)
    reach = 5 * math.sqrt(max(variance, 0.0)) + EDGE_REACH
    first, stop = max(int(epoch - reach), 0) & -16, min(int(epoch + reach) + 16 & -16, gates)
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
