"""Choosing one wind among each cell's ambiguities."""

import math
from typing import Any

import numpy as np
import xarray as xr

from altlib._core.compiled import entry_point, kernel
from altlib._core.earth import MEAN_RADIUS, local_axes
from altlib._core.errors import AltlibError
from altlib.scatterometer.rays import Floats
from altlib.scatterometer.wind.fields import Background, background_at, to_components
from altlib.scatterometer.wind.surfaces import flag_from_charts
from altlib.scatterometer.wind.variables import (
    AMBIGUITIES,
    AXES,
    CELLS,
    COMPONENTS,
    FEWEST_JUDGED,
    STRONGEST_WIND,
    WIND_VARIABLES,
    WINDS_PRODUCT,
    WindFlag,
    cell_size,
    checked_cells,
    described,
    flagged,
    numbers,
    require,
    within,
)

HALF_WINDOW = 3  # cells to each side, for a window of 7 x 7
FURTHEST_NEIGHBOUR = 6.0  # steps between cells; with no gap, the window's corner is 4.2 away
MOST_SWEEPS = 100  # the filter settles in some tens
# m/s. In a lighter wind the direction is poor, and in a stronger one upwind and downwind differ
# by little more than the model's error.
TELLING_SPEEDS = (4.0, 15.0)
# Chance contradicts a background in half of the cells, and a forecast in about a fifth.
MOST_CONTRADICTED = 0.45


def select_winds(
    ambiguities: xr.Dataset, *, background: xr.Dataset | None = None, filter_alone: bool = False
) -> xr.Dataset:
    """Choose each cell's wind with a background and a vector median filter.

    Each cell starts from the ambiguity nearest the background, or else from its best. Then it
    takes the ambiguity with the least summed distance to the choices in the 7 x 7 cells around
    it, until no choice changes.

    Parameters
    ----------
    ambiguities
        ``ambiguity_speed`` and ``ambiguity_direction`` on ``row``, ``cell`` and ``ambiguity``,
        best first and NaN where absent, with the cells' ``latitude`` and ``longitude``. The wind
        comes from that direction, unless its ``standard_name`` is ``wind_to_direction``. A cell
        whose ``flag`` is not 0 gets no wind, and has no say.
    background, filter_alone
        As for `altlib.winds`.

    Returns
    -------
    xarray.Dataset
        The input with the wind and the ``flag`` of `altlib.winds`.

    Examples
    --------
    The middle cell's best ambiguity is the opposite of its neighbours':

    >>> direction = (("row", "cell", "ambiguity"), [[[90, 270], [275, 95], [85, 265]]])
    >>> cells = xr.Dataset({"ambiguity_direction": direction, "ambiguity_speed": 8.0})
    >>> chosen = altlib.scatterometer.select_winds(cells, filter_alone=True)
    >>> chosen.wind_from_direction.values.tolist()
    [[90.0, 95.0, 85.0]]
    """
    require(ambiguities, "ambiguities", ("ambiguity_speed", "ambiguity_direction"))
    speed = within(numbers(ambiguities, "ambiguity_speed", AMBIGUITIES), (0, STRONGEST_WIND))
    direction = within(numbers(ambiguities, "ambiguity_direction", AMBIGUITIES), (-720, 720))
    if ambiguities.ambiguity_direction.attrs.get("standard_name") == "wind_to_direction":
        direction += 180
    if np.isnan(speed + direction).all():
        raise AltlibError("no ambiguity has a speed in m/s and a direction in degrees")
    clean = {"ambiguity_speed": speed, "ambiguity_direction": direction % 360}
    unplaced = [axis for axis in AXES if axis not in ambiguities]  # such cells lie on one plane
    cells = ambiguities.assign(described(AMBIGUITIES, clean) | dict.fromkeys(unplaced, 0.0))
    guess = background_at(ambiguities, background)
    cells = flag_from_charts(checked_cells(cells), guess)
    return choose(cells, guess, filter_alone).drop_vars(unplaced)


def choose(cells: xr.Dataset, background: Background, filter_alone: bool) -> xr.Dataset:
    """Add the wind of the cells that have no flag."""
    speed, direction = cells.ambiguity_speed.values, cells.ambiguity_direction.values
    wanted = cells.flag.values == 0
    winds = np.where(wanted[..., None], to_components(speed, direction), np.nan)
    known = np.isfinite(winds[0])
    has_wind = known.any(axis=-1)
    guess = np.array([background[name] for name in COMPONENTS])
    guided = np.isfinite(guess).all(axis=0)
    _refuse_if_contradicted(guess, winds[..., 0])

    distance = np.hypot(*(winds - guess[..., None]))
    nearest = np.nan_to_num(distance, nan=np.inf).argmin(axis=-1)
    choice = _median_filter(np.where(guided, nearest, known.argmax(axis=-1)), winds, cells)
    speed, direction = np.take_along_axis(np.array([speed, direction]), choice[None, ..., None], -1)

    cells = flagged(cells, WindFlag.NO_AMBIGUITY, wanted & ~has_wind)
    cells = flagged(cells, WindFlag.NO_BACKGROUND, has_wind & ~(guided | filter_alone))
    speed = np.where(has_wind, speed[..., 0], np.nan)
    direction = np.where(cells.flag.values == 0, direction[..., 0], np.nan)
    chosen = dict(
        zip(WIND_VARIABLES, (speed, direction, *to_components(speed, direction)), strict=True)
    )
    start = "the background" if guided.any() else "the best ambiguity"
    cells = cells.transpose(*CELLS, ...).assign(described(CELLS, chosen))
    return cells.assign_attrs(product=WINDS_PRODUCT, selection_starts_from=start)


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
                "Check the background's date, the signs and order of its components, and that "
                "look_azimuth is the way that the beam travels, clockwise from north"
            )


def _median_filter(choice: Any, components: Floats, cells: xr.Dataset) -> Any:
    """The index of each cell's ambiguity, once the first ``choice`` has settled.

    Winds are compared as vectors in space, because north turns from cell to cell near a pole.
    Cells across a gap, such as that between two passes, are not neighbours. In each sweep the
    cells choose all at once, so that their order has no effect.
    """
    east, north, place = local_axes(cells.latitude.values, cells.longitude.values)
    eastward, northward = components[..., None]
    winds = eastward * east[:, :, None] + northward * north[:, :, None]
    winds = np.ascontiguousarray(winds, np.float32)
    has_wind: Any = np.isfinite(components[0]).any(axis=-1)
    place = np.ascontiguousarray(np.where(has_wind[..., None], place, np.nan), np.float32)
    reach = FURTHEST_NEIGHBOUR * cell_size(cells) / MEAN_RADIUS
    choice, unsettled = choice.astype(np.int16, order="C"), has_wind.copy()
    earlier = choice
    for _ in range(MOST_SWEEPS):
        choosing, new = np.flatnonzero(unsettled & has_wind), choice.copy()
        unsettled[:] = False
        _choose(choosing, choice, winds, place, reach, np.empty(winds.shape[2]), new, unsettled)
        if not unsettled.any() or np.array_equal(new, earlier):  # a few cells may swap for ever
            return new
        earlier, choice = choice, new
    return choice


@kernel
def _distance(first: Any, second: Any) -> float:
    x, y, z = first[0] - second[0], first[1] - second[1], first[2] - second[2]
    return math.sqrt(x * x + y * y + z * z)


@entry_point()
def _choose(
    cells: Any, old: Any, winds: Any, place: Any, reach: float, sums: Any, new: Any, unsettled: Any
) -> None:
    """Give each cell the ambiguity nearest the old choices in its window. A change unsettles it."""
    rows, columns, ambiguities, _ = winds.shape
    for index in cells:
        row, cell = divmod(index, columns)
        top, bottom = max(row - HALF_WINDOW, 0), min(row + HALF_WINDOW + 1, rows)
        left, right = max(cell - HALF_WINDOW, 0), min(cell + HALF_WINDOW + 1, columns)
        sums[:] = 0
        for i in range(top, bottom):
            for j in range(left, right):
                if _distance(place[i, j], place[row, cell]) <= reach:
                    for k in range(ambiguities):
                        sums[k] += _distance(winds[row, cell, k], winds[i, j, old[i, j]])
        for k in range(ambiguities):
            if sums[k] < sums[new[row, cell]]:
                new[row, cell] = k
                unsettled[top:bottom, left:right] = True
