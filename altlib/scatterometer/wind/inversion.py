"""The winds that best explain a cell's views. The cost of a wind is the sum over the views of

    ((sigma0 - model) / error)^2,

which is twice the negative log-likelihood for Gaussian errors. The model may be any Python
function, so it is tabulated first, and the compiled search reads the table.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from altlib._core.compiled import entry_point, in_threads, kernel
from altlib.scatterometer.rays import Floats
from altlib.scatterometer.wind.model import Model, evaluate

MOST_AMBIGUITIES = 4
# With these steps, linear interpolation in the table errs by about 0.005 dB.
SPEEDS = np.geomspace(0.2, 50, 256)  # m/s
DIRECTIONS = 144  # steps of 2.5 degrees; the search tries every second one, and then refines
INCIDENCE_STEP = 0.5  # degrees
INCIDENCES = 181  # from 0 to 90 degrees


class Table(NamedTuple):
    """The model's ``sigma0`` (sheet, direction, speed), and each view's place in it.

    A sheet is one polarisation at one incidence. A view lies ``share`` of the way from the sheet
    ``below`` to the one ``above``. All of a cell's sheets have values from the index of speed
    ``slowest`` to ``fastest``.
    """

    sigma0: Any
    below: Any
    above: Any
    share: Floats
    slowest: Any
    fastest: Any


class Views(NamedTuple):
    """Arrays of (cell, view). The ``weight`` is 1 / error^2, and 0 for an absent view."""

    sigma0: Floats
    weight: Floats
    azimuth: Floats  # in the table's steps of direction, from 0 to DIRECTIONS


def _sheet(model: Model, number: int) -> Floats:
    """The model over direction and speed. The direction 0 is at both ends."""
    directions = np.arange(DIRECTIONS + 1)[:, None] % DIRECTIONS * 360 / DIRECTIONS
    polarisation, step = divmod(number, INCIDENCES)
    return evaluate(model, SPEEDS, directions, step * INCIDENCE_STEP, polarisation)


def find_ambiguities(model: Model, views: dict[str, Any]) -> Floats:
    """Speed, direction and cost (cell, ambiguity) for views (cell, view), best first.

    A cell has none if the model lacks one of its views, or if its best wind would lie beyond the
    model's range of speed.
    """
    present = np.isfinite(views["sigma0"])
    table = _table_for(model, views["incidence"], views["polarisation"], present)
    weight = views["sigma0_error"].astype(float) ** -2
    azimuth = views["look_azimuth"] % 360 * DIRECTIONS / 360
    parts = (np.where(present, part, 0.0) for part in (views["sigma0"], weight, azimuth))
    measured = Views._make(np.ascontiguousarray(part, float) for part in parts)
    found = np.full((len(present), MOST_AMBIGUITIES, 3), np.nan)

    def work(part: slice) -> None:
        cells = range(len(present))[part]
        _search(table, measured, cells.start, cells.stop, np.empty((2, DIRECTIONS // 2)), found)

    in_threads(work, len(present), 4096)
    return _within_model(found, table)


def _within_model(found: Floats, table: Table) -> Floats:
    """The minima in m/s and degrees, without those that only the end of the table has stopped."""
    cost, speed_index, direction_index = np.moveaxis(found, -1, 0)
    speed = np.interp(speed_index, np.arange(SPEEDS.size), SPEEDS)
    direction = direction_index * 360 / DIRECTIONS
    at_end = (speed_index <= table.slowest[:, None]) | (speed_index >= table.fastest[:, None])
    kept = ~at_end & ~at_end[:, :1]
    kept_first = np.argsort(~kept, axis=1, kind="stable")
    minima = np.where(kept, np.array([speed, direction, cost]), np.nan)
    return np.take_along_axis(minima, kept_first[None], axis=2)


def _table_for(model: Model, incidence: Floats, polarisation: Any, present: Any) -> Table:
    """The sheets that the present views need."""
    place = incidence / INCIDENCE_STEP + INCIDENCES * polarisation.astype(float)
    place = np.where(present, place, 0)
    below, above = np.floor(place).astype(np.int16), np.ceil(place).astype(np.int16)
    needed = np.flatnonzero(np.bincount(np.concatenate([below[present], above[present]])))
    sigma0 = np.zeros((needed.max(initial=0) + 1, DIRECTIONS + 1, SPEEDS.size), np.float32)
    slowest, fastest = np.zeros((2, len(sigma0)), np.int16)
    for sheet in needed:
        sigma0[sheet] = _sheet(model, int(sheet))
        covered = np.flatnonzero(np.isfinite(sigma0[sheet]).all(axis=0))
        covered = max(np.split(covered, np.flatnonzero(np.diff(covered) > 1) + 1), key=len)
        if covered.size:  # the longest range with no hole
            slowest[sheet], fastest[sheet] = covered[[0, -1]]
    low = np.maximum(slowest[below], slowest[above]).max(axis=1, where=present, initial=0)
    high = np.minimum(fastest[below], fastest[above]).min(1, where=present, initial=SPEEDS.size - 1)
    return Table(sigma0, below, above, place - below, low, high)


@kernel
def _between(low: float, high: float, share: float) -> float:
    return low + share * (high - low)


@kernel
def _parabola(table: Table, views: Views, cell: int, direction: float, speed: int) -> Any:
    """a, b and c, where the cost is a t^2 - 2 b t + c from this speed (t = 0) to the next (1)."""
    a = b = c = 0.0
    for view in range(views.sigma0.shape[1]):
        weight = views.weight[cell, view]
        if weight == 0:
            continue
        relative = direction - views.azimuth[cell, view]
        if relative < 0:
            relative += DIRECTIONS
        turn = min(int(relative), DIRECTIONS - 1)
        slow = _model(table, cell, view, turn, relative - turn, speed)
        slope = _model(table, cell, view, turn, relative - turn, speed + 1) - slow
        residual = views.sigma0[cell, view] - slow
        a += weight * slope * slope
        b += weight * slope * residual
        c += weight * residual * residual
    return a, b, c


@kernel
def _model(table: Table, cell: int, view: int, turn: int, beyond: float, speed: int) -> float:
    """The table's sigma0 for one view, ``beyond`` the way from one direction to the next."""
    sigma0, below, above = table.sigma0, table.below[cell, view], table.above[cell, view]
    lower = _between(sigma0[below, turn, speed], sigma0[below, turn + 1, speed], beyond)
    upper = _between(sigma0[above, turn, speed], sigma0[above, turn + 1, speed], beyond)
    return _between(lower, upper, table.share[cell, view])


@kernel
def _best_speed(table: Table, views: Views, cell: int, direction: float, guess: float) -> Any:
    """The least cost in one direction, and its speed, by Newton's steps in a shrinking bracket."""
    low, high = int(table.slowest[cell]), table.fastest[cell] - 1
    while True:
        speed = int(min(max(guess, low), high))
        a, b, c = _parabola(table, views, cell, direction, speed)
        step = b / a if a > 0 else 0.0
        if step < 0 and speed > low:
            high = speed - 1
        elif step > 1 and speed < high:
            low = speed + 1
        else:
            step = min(max(step, 0.0), 1.0)
            return max(c + step * (a * step - 2 * b), 0.0), speed + step
        guess = speed + step


@kernel
def _first_guess(table: Table, views: Views, cell: int) -> float:
    """The best of a few speeds for a north wind. A model need not rise with speed throughout."""
    least, guess = math.inf, 0.0
    for speed in range(table.slowest[cell], table.fastest[cell], 16):
        cost = _parabola(table, views, cell, 0.0, speed)[2]
        if cost < least:
            least, guess = cost, speed
    return guess


@kernel
def _rank(ranked: Floats, cost: float, speed: float, direction: float) -> None:
    """Put a minimum in its place among the best so far. Empty places hold NaN."""
    for place in range(len(ranked)):
        if not ranked[place, 0] <= cost:
            cost, ranked[place, 0] = ranked[place, 0], cost
            speed, ranked[place, 1] = ranked[place, 1], speed
            direction, ranked[place, 2] = ranked[place, 2], direction


@kernel
def _refine(table: Table, views: Views, cell: int, turn: int, costs: Any, guess: float) -> Any:
    """The direction of the minimum within two steps of ``turn``, which has the middle cost."""
    before = _best_speed(table, views, cell, (turn - 1.0) % DIRECTIONS, guess)[0]
    after = _best_speed(table, views, cell, turn + 1.0, guess)[0]
    here = costs[1]
    if before < min(here, after):
        turn, before, here, after = turn - 1, costs[0], before, here
    elif after < here:
        turn, before, here, after = turn + 1, here, after, costs[2]
    bend = before - 2 * here + after
    return (turn + ((before - after) / (2 * bend) if bend > 0 else 0.0)) % DIRECTIONS


@entry_point()
def _search(table: Table, views: Views, first: int, end: int, curve: Floats, found: Floats) -> None:
    """Fill ``found`` with the cost, speed and direction of these cells' minima, as indices."""
    costs, speeds = curve[0], curve[1]
    for cell in range(first, end):
        if table.slowest[cell] >= table.fastest[cell]:
            continue
        guess = _first_guess(table, views, cell)
        for i in range(costs.size):
            costs[i], speeds[i] = _best_speed(table, views, cell, 2.0 * i, guess)
            guess = 2 * speeds[i] - speeds[max(i - 1, 0)]
        for i in range(costs.size):
            around = costs[i - 1], costs[i], costs[(i + 1) % costs.size]
            if around[0] > around[1] <= around[2]:
                direction = _refine(table, views, cell, 2 * i, around, speeds[i])
                cost, speed = _best_speed(table, views, cell, direction, speeds[i])
                _rank(found[cell], cost, speed, direction)
