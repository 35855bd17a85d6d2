"""The coastal retracker's compiled loop: fit the leading edge, and what is clean behind it."""

import math
from typing import Any

import numpy as np

from altlib._core.compiled import entry_point, kernel
from altlib.altimeter.retrack import echo_loop, inspection, least_squares
from altlib.altimeter.retrack.echo_loop import EPOCH_ERROR, FLAG, Scratch, Settings
from altlib.altimeter.retrack.least_squares import AMPLITUDE, EPOCH, FLOOR, TILT, VARIANCE, Array

# Columns of what the neighbours lead us to expect. The level's error is a share of the level.
LEVEL, LEVEL_ERROR, SEA_TILT, TILT_ERROR, SEA_VARIANCE, EXPECTED = range(6)
# Columns of the result, after those of `echo_loop.fit_all`.
# OVERSHOOT is the residual at the top of the edge, in standard deviations.
FIRST, LAST, USED, AMPLITUDE_ERROR, OVERSHOOT, COLUMNS = range(
    echo_loop.COLUMNS, echo_loop.COLUMNS + 6
)
# The edge alone says little about the level, and land there would pull it off. So without a plateau
# behind the edge, the expected level gets this many times its weight.
FIRMNESS = 3.0
FAULT = 3.0  # standard deviations of summed residuals. A false alarm only shortens the window.


@kernel
def _residuals(state: Array, looks: float, work: Scratch) -> None:
    """Fill in echo minus model at every gate, in standard deviations of the speckle."""
    scale, floor = np.float32(1 / state[AMPLITUDE]), np.float32(state[FLOOR] / state[AMPLITUDE])
    least, root = (
        np.float32(max(work.quantisation[0], least_squares.LEAST_POWER)),
        np.float32(looks**0.5),
    )
    for gate in range(work.power.size):
        model = work.shape[0, gate] + floor
        work.residual[gate] = root * (work.power[gate] * scale - model) / (model + least)


@kernel
def _mask_ahead(foot: int, state: Array, looks: float, work: Scratch) -> None:
    """Leave out the returns of high ground, which come ahead of the sea's edge."""
    _residuals(state, looks, work)
    z, excess = work.residual, 0.0
    for gate in range(foot - 2):
        if z[gate] + z[gate + 1] + z[gate + 2] > 4 * math.sqrt(3):
            work.used[max(gate - 1, 0) : min(gate + 4, foot)] = 0.0
    for gate in range(max(foot - 8, 0), foot):
        if not work.used[gate]:
            excess += (work.power[gate] - state[FLOOR]) / state[AMPLITUDE] - work.shape[0, gate]
    # Such returns go on under the foot of the edge, so its weak gates are trusted less.
    work.quantisation[0] += max(excess, 0.0) / 8 * math.sqrt(looks) / 2


@kernel
def _amplitude_variance(work: Scratch) -> float:
    """The variance of the last fit's amplitude for one look, as a share of its square."""
    unit, row = work.vectors[0], work.vectors[2]
    unit[:] = 0.0
    unit[AMPLITUDE] = 1.0
    least_squares.solve(work.matrix, unit, row)
    return row[AMPLITUDE]


@kernel
def _first_fault(start: int, gates: int, doubt: float, work: Scratch) -> int:
    """The gate from ``start`` on at which the residuals leave the speckle; ``gates`` if none.

    The stretch that is examined doubles at each step. Every residual has an unknown common part,
    of the variance ``doubt``, which the gates that have passed make better known.
    """
    z, totals = work.residual, work.smooth
    totals[start - 1] = 0.0
    for gate in range(start, gates):
        totals[gate] = totals[gate - 1] + z[gate]
    passed = 0
    while start + passed < gates:
        left = 1 / (1 / doubt + passed)
        common = totals[start + passed - 1] * left
        for stop in range(start + passed + 1, min(start + max(2 * passed, 4), gates) + 1):
            worst, onset, count = FAULT**2, -1, 1
            while count <= stop - start:
                total = totals[stop - 1] - totals[stop - 1 - count] - count * common
                if total**2 > worst * count * (1 + count * left):
                    worst, onset = total**2 / (count * (1 + count * left)), stop - count
                count += count // 2 + 1
            if onset >= 0:
                return onset
        passed = max(2 * passed, 4)
    return gates


@entry_point(echo_loop, *echo_loop.KERNELS)
def fit_clean_parts(
    echoes: Array, expected: Array, nadir_decays: Array, looks: float,
    how: Settings, model: Any, work: Scratch, results: Array,
) -> None:  # fmt: skip
    """Fit each echo as far as it is clean, leaning on the sea's level and tilt in ``expected``."""
    gates = echoes.shape[1]
    for index in range(len(echoes)):
        state, sea, decay = results[index], expected[index], nadir_decays[index]
        state[:] = math.nan
        _, scale, low, _ = echo_loop.load(echoes[index], 0, gates, how, work)
        power, level = work.power[:gates], sea[LEVEL] / scale
        gate = 3
        while gate < gates - 12 and min(power[gate], power[gate + 1]) < low + level / 2:
            gate += 1
        if gate == gates - 12 or not level > 0:
            continue
        state[EPOCH] = inspection.crossing(power, gate, low + level / 2)
        state[VARIANCE], state[TILT] = sea[SEA_VARIANCE], sea[SEA_TILT]
        state[AMPLITUDE], state[FLOOR] = level, low
        work.prior[0, TILT], work.prior[1, TILT] = sea[SEA_TILT], 1 / (looks * sea[TILT_ERROR] ** 2)
        work.prior[0, AMPLITUDE] = level
        doubt = looks * sea[LEVEL_ERROR] ** 2
        work.prior[1, AMPLITUDE] = FIRMNESS / doubt

        width = math.sqrt(max(sea[SEA_VARIANCE], 0.0) + how.pulse_variance)
        top = min(int(state[EPOCH] + 1.5 * width) + 2, gates - 1)
        least_squares.evaluate(model, state, decay, work.model, work.shape)
        _mask_ahead(max(int(state[EPOCH] - 3 * width) - 1, 0), state, looks, work)
        work.used[top:] = 0.0
        if not echo_loop.iterate(state, decay, how, model, work):
            state[EPOCH] = math.nan
            continue
        _residuals(state, looks, work)
        stop = _first_fault(top, gates, doubt, work)
        state[OVERSHOOT] = (work.residual[top - 1] + work.residual[top]) / math.sqrt(2 + doubt)
        if stop < gates:  # land sets in gradually, so it began before it showed
            stop = max(int(stop - 1 - 0.3 * (stop - state[EPOCH])), top)
        work.used[top:stop] = 1.0
        if stop > top + 2:
            work.prior[1, AMPLITUDE] = 1 / doubt
        if stop > top and not echo_loop.iterate(state, decay, how, model, work):
            state[EPOCH] = math.nan
            continue

        state[AMPLITUDE_ERROR] = math.sqrt(_amplitude_variance(work) / looks)
        state[FLAG] = 0
        state[FIRST], state[LAST], state[USED] = 0, stop - 1, 0
        for gate in range(stop - 1, -1, -1):
            if work.used[gate]:
                state[FIRST], state[USED] = gate, state[USED] + 1
        echo_loop.standard_errors(state, how, work)
        weight = work.prior[1, AMPLITUDE]
        for row in range(2):  # the errors must allow for the level's real doubt
            more = work.vectors[2 + row, AMPLITUDE] ** 2 * weight * (weight * doubt - 1)
            state[EPOCH_ERROR + row] = math.sqrt(state[EPOCH_ERROR + row] ** 2 + more)
        echo_loop.misfits(state, int(state[USED]), how, work)
        echo_loop.unscale(state, 0, scale)
