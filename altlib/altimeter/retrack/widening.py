"""The coastal retracker's compiled loop: fit the first gates of an echo, and see what is clean."""

import math
from typing import Any

from altlib._core.compiled import entry_point, kernel
from altlib.altimeter.retrack import echo_loop, inspection
from altlib.altimeter.retrack.echo_loop import FLAG, PROFILE_END, Scratch, Settings
from altlib.altimeter.retrack.least_squares import (
    AMPLITUDE,
    EPOCH,
    FLOOR,
    LEAST_POWER,
    TILT,
    VARIANCE,
    Array,
    solve,
)

# Columns of the plan for an echo: what is expected of it, and which gates to fit. The window runs
# from LEAD gates before the epoch to REACH gates behind it. CLUTTER is the power that land adds
# ahead of the edge. Like the level's error, it is a share of the level.
LEVEL, LEVEL_ERROR, POINTING, POINTING_ERROR, SEA_VARIANCE, LEAD, REACH, CLUTTER, PLAN = range(9)
# Columns of the result, after the profile. CLEAN is the delay (gates) at which the echo leaves the
# sea's model. AHEAD is the mean square, beyond speckle, of what varies ahead of the edge.
FIRST, LAST, AMPLITUDE_ERROR, CLEAN, AHEAD, COLUMNS = range(PROFILE_END, PROFILE_END + 6)

# Page's cumulative sum test, in standard deviations. These usual values find a shift of two within
# four gates, and give a false alarm in some 400 gates, which only shortens a window.
SLACK, ALARM = 0.5, 5.0
TOP = 1.5  # widths behind the epoch, where the edge has all but reached the plateau
FOOT = 3.0  # widths before the epoch, where the edge has hardly begun
AHEAD_GATES = 12  # before the foot; what lies further ahead says little of the edge


@kernel
def _start(plan: Array, level: float, low: float, gates: int, work: Scratch, state: Array) -> bool:
    """Put the epoch where the echo first stays over half its ``level``. False if it never does."""
    power, half = work.power, low + level / 2
    for gate in range(int(echo_loop.EDGE_MARGINS[0]), gates - int(echo_loop.EDGE_MARGINS[1])):
        if power[gate] >= half and power[gate + 1] >= half:
            state[EPOCH] = inspection.crossing(power, gate, half)
            state[VARIANCE], state[TILT] = plan[SEA_VARIANCE], plan[POINTING]
            state[AMPLITUDE], state[FLOOR] = level, low
            return level > 0
    return False


@kernel
def _over_model(gate: int, state: Array, work: Scratch) -> float:
    """The echo over its model at a gate."""
    rounding = work.quantisation[0] * state[AMPLITUDE]
    model = work.shape[0, gate] * state[AMPLITUDE] + state[FLOOR]
    return float((work.power[gate] + rounding) / (model + rounding))


@kernel
def _first_change(top: int, gates: int, state: Array, looks: float, work: Scratch) -> int:
    """The gate at which the plateau stops being a steady multiple of the model; else ``gates``.

    Each gate is compared with the mean of those before it, so the fitted level plays no part.
    """
    total = _over_model(top, state, work)
    rise = fall = 0.0
    rise_began = fall_began = top + 1
    for gate in range(top + 1, gates):
        ratio, count = _over_model(gate, state, work), gate - top
        surprise = (ratio * count / total - 1) * math.sqrt(looks * count / (count + 1))
        rise, fall = max(rise + surprise - SLACK, 0.0), max(fall - surprise - SLACK, 0.0)
        if rise > ALARM:
            return rise_began
        if fall > ALARM:
            return fall_began
        if rise < SLACK:
            rise_began = gate + 1
        if fall < SLACK:
            fall_began = gate + 1
        total += ratio
    return gates


@kernel
def _variation_ahead(foot: int, state: Array, looks: float, work: Scratch) -> float:
    """The mean square of the residuals before the ``foot``, less what speckle explains."""
    floor, start = state[FLOOR] / state[AMPLITUDE], max(foot - AHEAD_GATES, 0)
    total = 0.0
    for gate in range(start, foot):
        model = work.shape[0, gate] + floor
        total += (work.power[gate] / state[AMPLITUDE] - model) ** 2
        total -= max(model + work.quantisation[0], LEAST_POWER) ** 2 / looks
    return total / max(foot - start, 1)


@kernel
def _amplitude_variance(work: Scratch) -> float:
    """The variance of the last fit's amplitude for one look, as a share of its square."""
    unit, row = work.vectors[0], work.vectors[2]
    unit[:] = 0.0
    unit[AMPLITUDE] = 1.0
    solve(work.matrix, unit, row)
    return row[AMPLITUDE]


@entry_point(echo_loop, *echo_loop.KERNELS)
def fit_as_planned(
    echoes: Array, plans: Array, nadir_decays: Array, looks: float,
    how: Settings, model: Any, work: Scratch, results: Array,
) -> None:  # fmt: skip
    """Fit each echo on the gates of its plan. The expected level and tilt count as measurements."""
    gates = echoes.shape[1]
    for index in range(len(echoes)):
        state, plan = results[index], plans[index]
        state[:] = math.nan
        _, scale, low, _ = echo_loop.load(echoes[index], 0, gates, how, work)
        if not _start(plan, plan[LEVEL] / scale, low, gates, work, state):
            continue
        first = max(int(state[EPOCH] - plan[LEAD]), 0)
        stop = min(int(state[EPOCH] + plan[REACH]) + 1, gates)
        work.used[:first] = work.used[stop:] = 0.0
        work.prior[0, TILT], work.prior[0, AMPLITUDE] = state[TILT], state[AMPLITUDE]
        work.prior[1, TILT] = 1 / (looks * plan[POINTING_ERROR] ** 2)
        work.prior[1, AMPLITUDE] = 1 / (looks * plan[LEVEL_ERROR] ** 2)
        # Clutter goes on under the foot of the edge, so it counts as more noise in every gate.
        rounding = work.quantisation[0]
        work.quantisation[0] += plan[CLUTTER] * math.sqrt(looks)
        if not echo_loop.iterate(state, nadir_decays[index], how, model, work):
            state[:] = math.nan
            continue

        state[FLAG], state[FIRST], state[LAST] = 0, first, stop - 1
        state[AMPLITUDE_ERROR] = math.sqrt(_amplitude_variance(work) / looks)
        echo_loop.standard_errors(state, how, work)
        echo_loop.misfits(state, stop - first, how, work)
        work.quantisation[0] = rounding
        width = echo_loop.edge_width(state[VARIANCE], how)
        top = min(int(state[EPOCH] + TOP * width) + 1, gates - 1)
        state[CLEAN] = _first_change(top, gates, state, looks, work) - state[EPOCH]
        state[AHEAD] = _variation_ahead(int(state[EPOCH] - FOOT * width), state, looks, work)
        echo_loop.unscale(state, 0, scale)
