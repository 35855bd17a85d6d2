"""The threshold retracker, which reads the leading edge where it passes half of the amplitude."""

import math
from typing import Any

from altlib._core.compiled import entry_point, kernel
from altlib.altimeter.retrack import echo_loop, inspection
from altlib.altimeter.retrack.workspace import (
    AMPLITUDE,
    CORRELATION,
    EPOCH,
    EPOCH_ERROR,
    FLAG,
    FLOOR,
    VARIANCE,
    VARIANCE_ERROR,
    Array,
    Scratch,
    Settings,
    Single,
)

QUARTILES = 1.349  # standard deviations between those of a Gaussian
PLATEAU = 8  # gates behind the leading edge that give the amplitude


@kernel
def _passes(power: Single, start: float, share: float, state: Array) -> float:
    """Where the edge first reaches this share of the amplitude, from the gate ``start`` on."""
    gate, level = max(int(start), 1), state[FLOOR] + share * state[AMPLITUDE]
    while gate < power.size - 1 and power[gate] < level:
        gate += 1
    return inspection.crossing(power, gate, level)


@kernel
def _read_edge(power: Single, slope: float, how: Settings, state: Array) -> None:
    """Improve a first guess. The width of the edge says where the plateau behind it starts."""
    width = math.sqrt(max(state[VARIANCE], 0.0) + how.pulse_variance)
    for _ in range(3):
        near = min(int(state[EPOCH] + 2.5 * width) + 2, power.size - PLATEAU)
        plateau = inspection.mean_of(power, near, near + PLATEAU) - state[FLOOR]
        at_epoch = plateau * math.exp(slope * (state[EPOCH] - near - (PLATEAU - 1) / 2))
        state[AMPLITUDE] = max(at_epoch, 0.1 * state[AMPLITUDE])
        foot = _passes(power, state[EPOCH] - 3 * width - 2, 0.25, state)
        state[EPOCH] = _passes(power, foot, 0.5, state)
        width = (_passes(power, foot, 0.75, state) - foot) / QUARTILES
    # Drawing straight lines between the gates widens the edge by a variance of 1/6.
    state[VARIANCE] = width**2 - how.pulse_variance - 1 / 6
    # A crossing moves by its speckle over the edge's slope there.
    floor = state[FLOOR] / state[AMPLITUDE]
    state[EPOCH_ERROR] = (0.5 + floor) * width * math.sqrt(2 * math.pi)
    slope_at_quartile = 0.318 / width
    width_error = math.hypot(0.25 + floor, 0.75 + floor) / slope_at_quartile / QUARTILES
    state[CORRELATION] = math.nan
    state[VARIANCE_ERROR] = 2 * width * width_error


@entry_point(echo_loop, *echo_loop.KERNELS)
def _read_edges(
    echoes: Array, counts: Array, start: int, rows: Array, nadir_decays: Array, plans: Array,
    how: Settings, model: Any, work: Scratch, results: Array, shapes: Single,
) -> None:  # fmt: skip
    for row in rows:
        result, decay = results[:, row], nadir_decays[row]
        flag = result[FLAG]
        if math.isnan(result[EPOCH]):
            continue
        scale, low, high = echo_loop.load(echoes[row - start], how, work, result)
        slope, middle = echo_loop.first_guess(low, high, decay, how, work, result)
        _read_edge(work.power[: how.gates], slope, how, result)
        echo_loop.tilt_from_trailing_edge(slope, middle, decay, how, result)
        echo_loop.unscale(result, scale, how)
        result[FLAG] = flag


def read_all(*arguments: Any) -> None:
    """As `echo_loop.fit_all`, but the fit only judges whether the echo has the shape of the sea."""
    echo_loop.fit_all(*arguments)
    _read_edges(*arguments)
