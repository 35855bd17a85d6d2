"""The compiled steps that fit only a window about an echo's leading edge, and see what is clean."""

import math

from altlib._core.compiled import kernel
from altlib.altimeter.retrack import inspection
from altlib.altimeter.retrack.coastal_rules import RULES
from altlib.altimeter.retrack.least_squares import LEAST_POWER
from altlib.altimeter.retrack.workspace import (
    AHEAD,
    AMPLITUDE,
    CLEAN,
    EDGE_MARGINS,
    EPOCH,
    FIRST,
    FLOOR,
    LAST,
    QUANTISATION,
    TILT,
    VARIANCE,
    Array,
    Scratch,
    Settings,
)

# Columns of the plan for an echo: what is expected of it, and which gates to fit. The window runs
# from LEAD gates before the epoch to REACH gates behind it. CLUTTER is the power that land adds
# ahead of the edge. Like the level's error, it is a share of the level.
LEVEL, LEVEL_ERROR, POINTING, POINTING_ERROR, SEA_VARIANCE, LEAD, REACH, CLUTTER, PLAN = range(9)

# Compiled code can read a module's numbers, but not a record's.
_SLACK, _ALARM = RULES.slack, RULES.alarm
_TOP, _FOOT, _CLUTTER_GATES = RULES.top, RULES.foot, RULES.clutter_gates


@kernel
def start(plan: Array, scale: float, low: float, how: Settings, work: Scratch, state: Array) -> int:
    """Put the epoch where the echo first stays over half its level, and the window about it.

    The expected level and tilt count as measurements. Returns the window's length; 0 with no edge.
    """
    level = plan[LEVEL] / scale
    power, half = work.power, low + level / 2
    gate = int(EDGE_MARGINS[0])
    while not (power[gate] >= half and power[gate + 1] >= half and level > 0):
        gate += 1
        if gate >= how.gates - EDGE_MARGINS[1]:
            return 0
    state[EPOCH] = inspection.crossing(power, gate, half)
    state[VARIANCE], state[TILT] = plan[SEA_VARIANCE], plan[POINTING]
    state[AMPLITUDE], state[FLOOR] = level, low

    first = max(int(state[EPOCH] - plan[LEAD]), 0)
    last = min(int(state[EPOCH] + plan[REACH]), how.gates - 1)
    for gate in range(how.gates):
        work.used[gate] = (gate >= first) & (gate <= last)
    state[FIRST], state[LAST] = how.first + first, how.first + last
    work.prior[0, TILT], work.prior[0, AMPLITUDE] = plan[POINTING], level
    work.prior[1, TILT] = 1 / (how.looks * plan[POINTING_ERROR] * plan[POINTING_ERROR])
    work.prior[1, AMPLITUDE] = 1 / (how.looks * plan[LEVEL_ERROR] * plan[LEVEL_ERROR])
    # Clutter goes on under the foot of the edge, so it counts as more noise in every gate.
    state[QUANTISATION] += plan[CLUTTER] * math.sqrt(how.looks)
    return last - first + 1


@kernel
def examine(plan: Array, width: float, how: Settings, work: Scratch, state: Array) -> None:
    """After the fit, find what lies behind the edge and ahead of it."""
    state[QUANTISATION] -= plan[CLUTTER] * math.sqrt(how.looks)
    top = min(int(state[EPOCH] + _TOP * width) + 1, how.gates - 1)
    state[CLEAN] = _first_change(top, state, how, work) - state[EPOCH]
    state[AHEAD] = _variation_ahead(int(state[EPOCH] - _FOOT * width), state, how, work)


@kernel
def _first_change(top: int, state: Array, how: Settings, work: Scratch) -> int:
    """The gate at which the plateau stops being a steady multiple of the model, if it does.

    Each gate is compared with the mean of those before it, so the fitted level plays no part.
    """
    rounding = state[QUANTISATION] * state[AMPLITUDE]
    total = rise = fall = 0.0
    rise_began = fall_began = top
    for gate in range(top, how.gates):
        model = work.shape[AMPLITUDE, gate] * state[AMPLITUDE] + state[FLOOR]
        ratio, count = (work.power[gate] + rounding) / (model + rounding), gate - top
        if count > 0:
            surprise = (ratio * count / total - 1) * math.sqrt(how.looks * count / (count + 1))
            rise, fall = max(rise + surprise - _SLACK, 0.0), max(fall - surprise - _SLACK, 0.0)
        if rise > _ALARM:
            return rise_began
        if fall > _ALARM:
            return fall_began
        if rise < _SLACK:
            rise_began = gate + 1
        if fall < _SLACK:
            fall_began = gate + 1
        total += ratio
    return how.gates


@kernel
def _variation_ahead(foot: int, state: Array, how: Settings, work: Scratch) -> float:
    """The mean square of the residuals before the ``foot``, less what speckle explains."""
    floor, first = state[FLOOR] / state[AMPLITUDE], max(foot - _CLUTTER_GATES, 0)
    total = 0.0
    for gate in range(first, foot):
        model = work.shape[AMPLITUDE, gate] + floor
        residual = work.power[gate] / state[AMPLITUDE] - model
        spread = max(model + state[QUANTISATION], LEAST_POWER)
        total += residual * residual - spread * spread / how.looks
    return total / max(foot - first, 1)
