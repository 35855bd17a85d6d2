"""Preparing and screening echoes as Wang et al. (2014) do, sections 3.2 to 3.4.

Every function takes an (echo, gate) array, and counts gates from 0.
"""

from enum import IntFlag
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from altlib._core.errors import check_choice

Array = NDArray[np.floating[Any]]
Gates = NDArray[np.intp]

READINGS = ("robust", "literal")
STABLE_GATES = 5


class Rule(IntFlag):
    """The screening rules that an echo breaks."""

    OFF_CENTRE = 1
    NOT_RISING = 2
    RISING_TAIL = 4


class Edge(NamedTuple):
    """Each echo's leading edge: the gate where it starts, its peak, and its half-power point."""

    start: Gates
    peak: Gates
    half_power: Array


def normalise(power: Array) -> Array:
    """Each echo over its highest gate (Eq. 1); NaN for an echo with no power."""
    peak = power.max(axis=1, keepdims=True)
    return power / np.where((peak > 0) & np.isfinite(peak), peak, np.nan)


def at_gate(power: Array, gate: Gates) -> Array:
    """Each echo's power at its own gate."""
    return np.take_along_axis(power, gate[:, None], axis=1)[:, 0]


def first_crossing(power: Array, level: ArrayLike, start: ArrayLike = 0) -> Array:
    """Where each echo first rises through ``level``, from the gate ``start``; NaN if never."""
    level = np.asarray(level)
    rises = (power[:, :-1] < level[..., None]) & (power[:, 1:] >= level[..., None])
    rises &= np.arange(rises.shape[1]) >= np.asarray(start)[..., None]
    gate = rises.argmax(axis=1)
    below, above = at_gate(power, gate), at_gate(power, gate + 1)
    return gate + (level - below) / np.where(rises.any(axis=1), above - below, np.nan)


def thermal_noise(power: Array, start: int, stop: ArrayLike) -> Array:
    """The mean of the five steadiest gates in a row, from ``start`` up to ``stop``.

    ``stop`` may differ from echo to echo. Where it leaves no room, the first five gates serve.
    """
    stop = np.maximum(stop, start + STABLE_GATES)
    runs = sliding_window_view(power[:, start : np.max(stop)], STABLE_GATES, axis=1)
    inside = start + STABLE_GATES + np.arange(runs.shape[1]) <= stop[..., None]
    steadiest = np.where(inside, np.ptp(runs, axis=2), np.inf).argmin(axis=1)
    return runs[np.arange(len(power)), steadiest].mean(axis=1)


def find_edge(power: Array, reading: str) -> Edge:
    """Find the leading edge, by one reading of the paper's text.

    ``literal``: it starts at the first four rising gates, which speckle often supplies in the
    noise, and ends at the echo's highest gate. ``robust``: it is the unbroken rise that passes
    through half of the highest gate.
    """
    check_choice("reading", reading, READINGS)
    rising = np.diff(power, axis=1) > 0
    if reading == "literal":
        start = sliding_window_view(rising, 3, axis=1).all(axis=2).argmax(axis=1)
        peak = power.argmax(axis=1)
    else:
        gates = np.arange(rising.shape[1])
        middle = (power >= power.max(axis=1, keepdims=True) / 2).argmax(axis=1)[:, None]
        start = np.where(~rising & (gates < middle), gates + 1, 0).max(axis=1)
        peak = np.where(~rising & (gates >= middle), gates, gates.size).min(axis=1)
    level = (at_gate(power, start) + at_gate(power, peak)) / 2
    return Edge(start, peak, first_crossing(power, level, start))


def broken_rules(power: Array, edge: Edge, centre: float, limit: float = 3) -> NDArray[np.int32]:
    """The `Rule` bits of each echo, for a half-power point due within ``limit`` of ``centre``."""
    seven = np.minimum(edge.start[:, None] + np.arange(7), power.shape[1] - 1)
    rising = (np.diff(np.take_along_axis(power, seven, axis=1), axis=1) > 0).all(axis=1)
    return (
        ~(np.abs(edge.half_power - centre) <= limit) * Rule.OFF_CENTRE.value
        | ~rising * Rule.NOT_RISING.value
        | (power[:, -1] >= at_gate(power, edge.peak)) * Rule.RISING_TAIL.value
    ).astype(np.int32)
