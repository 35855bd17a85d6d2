"""The winds that best explain a cell's views. The cost of a wind is the sum over the views of

    ((sigma0 - model) / error)^2,

which is twice the negative log-likelihood for Gaussian errors. The model may be any Python
function, so it is tabulated first, by sheet, direction and speed. A sheet is one polarisation at
one incidence. The compiled search counts all three in the table's indices. It takes a cell's
``views`` as rows of sigma0, 1 / error^2, look azimuth and sheet.
"""

import math
from typing import Any

import numpy as np
import xarray as xr

from altlib._core.compiled import entry_point, in_threads, kernel
from altlib._core.errors import AltlibError
from altlib.scatterometer.rays import Floats
from altlib.scatterometer.wind.model import Model, evaluate
from altlib.scatterometer.wind.variables import (
    AMBIGUITIES,
    VIEW_VARIABLES,
    WindFlag,
    described,
    flagged,
)

MOST_AMBIGUITIES = 4
# With these steps, linear interpolation in the table errs by about 0.005 dB.
SPEEDS = np.geomspace(0.2, 50, 256)  # m/s
DIRECTIONS = 144  # steps of 2.5 degrees; the search tries every second one, and then refines
INCIDENCE_STEP = 0.5  # degrees
INCIDENCES = 181  # from 0 to 90 degrees


def invert(swath: xr.Dataset, model: Model) -> xr.Dataset:
    """Add the ambiguities of the cells that have no flag, best first.

    A cell gets none, and a flag, if the model lacks one of its views, or if its best wind would lie
    beyond the model's range of speed.
    """
    wanted = swath.flag.values == 0
    sigma0, error, incidence, azimuth, polarisation = (
        swath[name].values[wanted].astype(float) for name in VIEW_VARIABLES
    )
    sheet = incidence / INCIDENCE_STEP + INCIDENCES * polarisation
    views = np.stack([sigma0, error**-2, azimuth % 360 * DIRECTIONS / 360, sheet], axis=-1)
    table, speeds = _tabulate(model, sheet[np.isfinite(sheet)])
    minima = np.full((len(views), MOST_AMBIGUITIES, 3), np.inf)

    def work(part: slice) -> None:
        _search(table, views[part], np.empty(DIRECTIONS), np.empty(DIRECTIONS), minima[part])

    in_threads(work, len(views), 4096)
    found = np.full((3, *wanted.shape, MOST_AMBIGUITIES), np.nan, np.float32)
    found[:, wanted] = _ranked(minima, speeds)
    names = ("ambiguity_speed", "ambiguity_direction", "ambiguity_cost")
    swath = swath.assign(described(AMBIGUITIES, dict(zip(names, found, strict=True))))
    return flagged(swath, WindFlag.OUTSIDE_MODEL, wanted & np.isnan(found[0, ..., 0]))


def _tabulate(model: Model, sheets: Floats) -> tuple[Any, Floats]:
    """The model on each side of these fractional sheets, and the table's speeds (m/s).

    They are the longest range that the model has on all sheets, except those that it lacks wholly.
    """
    directions = np.arange(DIRECTIONS + 1)[:, None] % DIRECTIONS * 360 / DIRECTIONS  # 0 comes twice
    needed = np.union1d(np.floor(sheets), np.ceil(sheets)).astype(int)
    table = np.zeros((needed.max(initial=0) + 1, DIRECTIONS + 1, SPEEDS.size), np.float32)
    for sheet in needed:
        polarisation, step = divmod(sheet, INCIDENCES)
        table[sheet] = evaluate(model, SPEEDS, directions, step * INCIDENCE_STEP, polarisation)
    known = np.isfinite(table[needed]).all(axis=1)
    usable = known.any(axis=1)
    table[needed[~usable]] = np.nan
    common = np.flatnonzero(known[usable].all(axis=0))
    common = max(np.split(common, np.flatnonzero(np.diff(common) > 1) + 1), key=len)
    if common.size < 2:
        raise AltlibError("model must have one range of speeds for all of the views")
    return table.take(common, axis=2), SPEEDS[common]


def _ranked(minima: Floats, speeds: Floats) -> Floats:
    """Speed, direction and cost, best first, without the minima at an end of the table's speeds."""
    cost, index, direction = np.moveaxis(minima, -1, 0)
    free = (index > 0) & (index < speeds.size - 1)
    kept = free & np.take_along_axis(free, cost.argmin(axis=1, keepdims=True), 1)
    speed = np.interp(index, np.arange(speeds.size), speeds)
    found = np.where(kept, [speed, direction * 360 / DIRECTIONS, cost], np.nan)
    return np.take_along_axis(found, found[2:].argsort(), 2)


@kernel
def _between(low: float, high: float, share: float) -> float:
    return low + share * (high - low)


@kernel
def _model(table: Any, sheet: float, direction: float, speed: int) -> float:
    """The table's sigma0, interpolated between two sheets and two directions."""
    below, above, turn = int(sheet), math.ceil(sheet), min(int(direction), DIRECTIONS - 1)
    lower = _between(table[below, turn, speed], table[below, turn + 1, speed], direction - turn)
    upper = _between(table[above, turn, speed], table[above, turn + 1, speed], direction - turn)
    return _between(lower, upper, sheet - below)


@kernel
def _parabola(table: Any, views: Floats, direction: float, speed: int) -> Any:
    """a, b and c, where the cost is a t^2 - 2 b t + c from this speed (t = 0) to the next (1)."""
    a = b = c = 0.0
    for sigma0, weight, azimuth, sheet in views:
        if weight > 0:  # it is NaN for an absent view
            relative = direction - azimuth
            if relative < 0:
                relative += DIRECTIONS
            slow = _model(table, sheet, relative, speed)
            slope, residual = _model(table, sheet, relative, speed + 1) - slow, sigma0 - slow
            a += weight * slope * slope
            b += weight * slope * residual
            c += weight * residual * residual
    return a, b, c


@kernel
def _best_speed(table: Any, views: Floats, direction: float, guess: float) -> Any:
    """The least cost in one direction, and its speed, by Newton's steps in a shrinking bracket."""
    low, high = 0, table.shape[2] - 2
    while True:
        speed = int(min(max(guess, low), high))
        a, b, c = _parabola(table, views, direction, speed)
        step = b / a if a > 0 else 0.0
        if step < 0 and speed > low:
            high = speed - 1
        elif step > 1 and speed < high:
            low = speed + 1
        else:
            step = min(max(step, 0.0), 1.0)
            return abs(c + step * (a * step - 2 * b)), speed + step  # rounding may go below 0
        guess = speed + step


@kernel
def _refine(table: Any, views: Floats, costs: Floats, turn: int, guess: float) -> float:
    """The direction of the minimum beside ``turn``, from the costs of the directions between."""
    best = turn
    for side in (turn - 1, turn + 1):
        costs[side] = _best_speed(table, views, float(side % DIRECTIONS), guess)[0]
        if costs[side] < costs[best]:
            best = side
    before, after = costs[best - 1], costs[(best + 1) % DIRECTIONS]
    bend = before - 2 * costs[best] + after
    return (best + ((before - after) / (2 * bend) if bend > 0 else 0.0)) % DIRECTIONS


@entry_point()
def _search(table: Any, cells: Floats, costs: Floats, speeds: Floats, minima: Floats) -> None:
    """Put the cost, speed and direction of each cell's lowest minima in ``minima``, unsorted."""
    for cell, views in enumerate(cells):
        guess = table.shape[2] / 2  # away from the fast end, where a model's sigma0 may fall again
        for turn in range(0, DIRECTIONS, 2):
            costs[turn], speeds[turn] = _best_speed(table, views, float(turn), guess)
            guess = 2 * speeds[turn] - speeds[max(turn - 2, 0)]
        for turn in range(0, DIRECTIONS, 2):
            if costs[turn - 2] > costs[turn] <= costs[(turn + 2) % DIRECTIONS]:
                direction = _refine(table, views, costs, turn, speeds[turn])
                cost, speed = _best_speed(table, views, direction, speeds[turn])
                worst = minima[cell, minima[cell, :, 0].argmax()]
                if cost < worst[0]:
                    worst[0], worst[1], worst[2] = cost, speed, direction
