"""The exact echo and its derivatives, interpolated between stored basis echoes."""

import math
from typing import Any, NamedTuple

import numpy as np

from altlib._core.compiled import assume_no_overlap, kernel, local_zeros
from altlib.altimeter.retrack.least_squares import evaluate
from altlib.altimeter.retrack.workspace import (
    AMPLITUDE,
    EPOCH,
    LANES,
    TILT,
    VARIANCE,
    Array,
    Scratch,
    Single,
)

RANK = 6  # basis echoes
PHASES = 16  # stored samples a gate
EDGE_REACH = 8  # gates, beyond five standard deviations of the sea, in which its variance shows
VARIANCE_OFFSET = 0.5  # gates^2; the nodes are evenly spaced in log(variance + this)


class Basis(NamedTuple):
    """The exact model, for one instrument over one band of altitude. `basis.py` builds it."""

    echoes: Single  # (variance, phase, basis, delay + gates)
    variances: Array
    weights: Single  # (decay, tilt, basis)
    first_decay: float
    decay_step: float
    first_tilt: float
    tilt_step: float
    first_log: float
    log_step: float


@kernel
def _cell(place: float, nodes: int) -> tuple[int, Any]:
    index = min(max(int(place), 0), nodes - 2)
    return index, np.float32(place - index)


@kernel
def _between(first: Any, second: Any, share: Any) -> Any:
    return first + share * (second - first)


@kernel
def _mix(basis: Single, delay: Any, weights: Single) -> Any:
    total = np.float32(0)
    for index in range(RANK):  # an unsigned index spares numba's test for a negative one
        total += weights[index] * basis[index, np.uint64(delay)]
    return total


@evaluate.register(Basis)
def _interpolate(model: Basis, state: Array, nadir_decay: float, work: Scratch) -> None:
    assume_no_overlap()
    shape = work.shape
    epoch, variance, gates, grid = state[EPOCH], state[VARIANCE], shape.shape[1], model.weights
    row, down = _cell((nadir_decay - model.first_decay) / model.decay_step, grid.shape[0])
    column, along = _cell((state[TILT] - model.first_tilt) / model.tilt_step, grid.shape[1])
    weights, slopes = local_zeros(1, RANK, np.float32)[0], local_zeros(1, RANK, np.float32)[0]
    for basis in range(RANK):
        low = _between(grid[row, column, basis], grid[row + 1, column, basis], down)
        high = _between(grid[row, column + 1, basis], grid[row + 1, column + 1, basis], down)
        weights[basis] = _between(low, high, along)
        slopes[basis] = (high - low) * np.float32(1 / model.tilt_step)
    start = int(gates - epoch)
    phase, later = _cell((gates - epoch - start) * PHASES, PHASES + 1)

    # Far from the edge the echo hardly depends on the variance, so the nearest node is enough.
    place = (math.log(variance + VARIANCE_OFFSET) - model.first_log) / model.log_step
    node, wider = _cell(place, model.variances.size)
    near, far = (node + 1, node) if wider > 0.5 else (node, node + 1)
    before, after = model.echoes[near, phase], model.echoes[near, phase + 1]
    for gate in range(gates):
        early, late = _mix(before, start + gate, weights), _mix(after, start + gate, weights)
        shape[TILT, gate] = _mix(before, start + gate, slopes)
        shape[AMPLITUDE, gate] = _between(early, late, later)
        shape[EPOCH, gate] = np.float32(PHASES) * (early - late)
        shape[VARIANCE, gate] = 0

    # About the edge, over whole vectors of gates, interpolate towards the other node.
    reach = 5 * math.sqrt(max(variance, 0.0)) + EDGE_REACH
    first = max(int(epoch - reach), 0) // LANES * LANES
    stop = min((int(epoch + reach) // LANES + 1) * LANES, gates)
    per_variance = np.float32(1 / (model.variances[far] - model.variances[near]))
    share = np.float32(variance - model.variances[near]) * per_variance
    before, after = model.echoes[far, phase], model.echoes[far, phase + 1]
    for gate in range(np.uint64(first), np.uint64(stop)):
        delay = start + np.int64(gate)
        early, late = _mix(before, delay, weights), _mix(after, delay, weights)
        change = _between(early, late, later) - shape[AMPLITUDE, gate]
        shape[VARIANCE, gate] = change * per_variance
        shape[AMPLITUDE, gate] += change * share
        by_epoch = np.float32(PHASES) * (early - late)
        shape[EPOCH, gate] = _between(shape[EPOCH, gate], by_epoch, share)
