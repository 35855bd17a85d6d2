"""Choosing one wind among each cell's ambiguities."""

import math
from typing import Any

import numpy as np
import xarray as xr

from altlib._core.compiled import entry_point, kernel
from altlib._core.earth import MEAN_RADIUS, local_axes
from altlib._core.errors import AltlibError
from altlib.scatterometer.rays import Floats
from altlib.scatterometer.variables import within
from altlib.scatterometer.wind.fields import Background, to_components
from altlib.scatterometer.wind.variables import (
    CELLS,
    COMPONENTS,
    FEWEST_JUDGED,
    WIND_VARIABLES,
    WINDS_PRODUCT,
    WindFlag,
    cell_size,
    described,
    flagged,
)

HALF_WINDOW = 3  # cells to each side, for a window of 7 x 7
FURTHEST_NEIGHBOUR = 6.0  # steps between cells; with no gap, the window's corner is 4.2 away
MOST_SWEEPS = 100  # the filter settles in some tens
# m/s. In a lighter wind the direction is poor, and in a stronger one upwind and downwind differ
# by little more than the model's error.
TELLING_SPEEDS = (4.0, 15.0)
# Chance contradicts a background in half of the cells, and a forecast in about a fifth.
MOST_CONTRADICTED = 0.45


def choose(cells: xr.Dataset, background: Background, filter_alone: bool) -> xr.Dataset:
    """Add the wind of the cells that have no flag."""
    wanted = cells.flag.values == 0
    speeds = np.where(wanted[..., None], cells.ambiguity_speed, np.nan)
    directions = cells.ambiguity_direction.values
    winds = np.array(to_components(speeds, directions))
    guess = np.array([background[name] for name in COMPONENTS])
    _refuse_if_contradicted(guess, winds[..., 0])

    # With no background all are equally near, so the first that is there is taken.
    distance = np.nan_to_num(np.hypot(*(winds - guess[..., None])))
    start = np.where(np.isnan(winds[0]), np.inf, distance).argmin(axis=-1)
    has_wind = np.isfinite(winds[0]).any(axis=-1)
    chosen = *np.indices(start.shape), _median_filter(start, winds, has_wind, cells)

    unguided = has_wind & np.isnan(guess).any(axis=0) & (not filter_alone)
    cells = flagged(cells, WindFlag.NO_AMBIGUITY, wanted & ~has_wind)
    cells = flagged(cells, WindFlag.NO_BACKGROUND, unguided)
    speed = np.where(has_wind, speeds[chosen], np.nan)
    direction = np.where(cells.flag == 0, directions[chosen], np.nan)
    wind = zip(WIND_VARIABLES, (speed, direction, *to_components(speed, direction)), strict=True)
    cells = cells.transpose(*CELLS, ...).assign(described(CELLS, dict(wind)))
    return cells.assign_attrs(product=WINDS_PRODUCT, filter_alone=int(filter_alone))


def _refuse_if_contradicted(guess: Floats, best: Floats) -> None:
    """Refuse a background that the best ambiguities oppose, or cross, as often as chance would."""
    angle = np.arctan2(*best) - np.arctan2(*guess)
    angle = angle[np.isfinite(angle + within(np.hypot(*best), TELLING_SPEEDS))]
    for how, harmonic in (("oppose", 1), ("cross", 2)):
        against = np.sum(np.cos(harmonic * angle) < 0)
        luck = 1.5 * np.sqrt(angle.size)  # three standard deviations of that count
        if against - luck > MOST_CONTRADICTED * angle.size and angle.size >= FEWEST_JUDGED:
            raise AltlibError(
                f"the best ambiguities {how} the background in {against} of {angle.size} cells. "
                "Check the background's date, the signs and order of its components, that "
                "look_azimuth is the way that the beam travels, clockwise from north, and that "
                "C-band views state their frequency"
            )


def _median_filter(choice: Any, components: Floats, has_wind: Any, cells: xr.Dataset) -> Any:
    """The index of each cell's ambiguity, once the first ``choice`` has settled.

    Winds are compared as vectors in space, because north turns from cell to cell near a pole.
    Cells across a gap, such as that between two passes, are not neighbours. In each sweep the
    cells choose all at once, so that their order has no effect.
    """
    east, north, place = local_axes(cells.latitude.values, cells.longitude.values)
    eastward, northward = components[..., None]
    winds = eastward * east[:, :, None] + northward * north[:, :, None]
    winds = np.ascontiguousarray(winds, np.float32)
    place = np.ascontiguousarray(np.where(has_wind[..., None], place, np.nan), np.float32)
    reach = FURTHEST_NEIGHBOUR * cell_size(cells) / MEAN_RADIUS
    choice, unsettled = choice.astype(np.int16, order="C"), has_wind.copy()
    earlier = choice
    for _ in range(MOST_SWEEPS):
        choosing, new = np.flatnonzero(unsettled & has_wind), choice.copy()
        unsettled[:] = False
        _choose(choosing, choice, winds, place, reach, np.empty(winds.shape[2]), new, unsettled)
        if np.array_equal(new, earlier):  # all is settled, or a few cells swap for ever
            break
        earlier, choice = choice, new
    return new


@kernel
def _distance(first: Any, second: Any) -> float:
    x, y, z = first[0] - second[0], first[1] - second[1], first[2] - second[2]
    return math.sqrt(x * x + y * y + z * z)


@kernel
def _around(index: int) -> slice:
    return slice(max(index - HALF_WINDOW, 0), index + HALF_WINDOW + 1)


@entry_point()
def _choose(
    cells: Any, old: Any, winds: Any, place: Any, reach: float, sums: Any, new: Any, unsettled: Any
) -> None:
    """Give each cell the ambiguity nearest the old choices in its window. A change unsettles it."""
    for index in cells:
        row, cell = divmod(index, old.shape[1])
        window = _around(row), _around(cell)
        places, others, choices = place[window], winds[window], old[window]
        sums[:] = 0
        for i, j in np.ndindex(choices.shape):
            if _distance(places[i, j], place[row, cell]) <= reach:
                for k in range(sums.size):
                    sums[k] += _distance(winds[row, cell, k], others[i, j, choices[i, j]])
        for k in range(sums.size):
            if sums[k] < sums[new[row, cell]]:
                new[row, cell] = k
                unsettled[window] = True
