"""Choosing one wind among each cell's ambiguities."""

import math
from typing import Any

import numpy as np
import xarray as xr

from altlib._core.compiled import entry_point, in_threads, kernel
from altlib._core.earth import local_axes
from altlib._core.errors import AltlibError, warn
from altlib.scatterometer.rays import Floats
from altlib.scatterometer.wind.fields import COMPONENTS, WindGrid, checked_field, to_components
from altlib.scatterometer.wind.variables import (
    AMBIGUITIES,
    CELLS,
    STRONGEST_WIND,
    WINDS_PRODUCT,
    WindFlag,
    described,
    numbers,
    positions,
    require,
)

HALF_WINDOW = 3  # cells to each side, for a window of 7 x 7
FURTHEST_NEIGHBOUR = 6.0  # steps between cells; with no gap, the window's corner is 4.2 away
MOST_SWEEPS = 100  # the filter settles in some tens


def select_winds(ambiguities: xr.Dataset, *, background: xr.Dataset | None = None) -> xr.Dataset:
    """Choose each cell's wind with a vector median filter.

    Each cell starts from the ambiguity nearest the background, or else from its best. Then it
    takes the ambiguity with the least summed distance to the choices in the 7 x 7 cells around
    it, until no choice changes.

    Parameters
    ----------
    ambiguities
        ``ambiguity_speed`` and ``ambiguity_direction`` (from) on ``row``, ``cell`` and
        ``ambiguity``, best first and NaN where absent, with the cells' ``latitude`` and
        ``longitude``. A cell whose ``flag`` is not 0 gets no wind, and has no say.
    background
        ``eastward_wind`` and ``northward_wind``, on the cells or on a latitude-longitude grid.

    Returns
    -------
    xarray.Dataset
        The input with ``wind_speed``, ``wind_from_direction`` and ``flag``.

    Examples
    --------
    The middle cell's best ambiguity is the opposite of its neighbours':

    >>> direction = (("row", "cell", "ambiguity"), [[[90, 270], [275, 95], [85, 265]]])
    >>> cells = xr.Dataset({"ambiguity_direction": direction, "ambiguity_speed": 8.0})
    >>> altlib.scatterometer.select_winds(cells).wind_from_direction.values.tolist()
    [[90.0, 95.0, 85.0]]
    """
    require(ambiguities, "ambiguities", ("ambiguity_speed", "ambiguity_direction"))
    speed, direction = _candidates(ambiguities)
    latitude, longitude = _places(ambiguities, speed.shape[:2])
    flag = _flags(ambiguities, speed, latitude)
    speed = np.where(flag[..., None] == 0, speed, np.nan)

    eastward, northward = to_components(speed, direction)
    choice = np.isfinite(speed).argmax(axis=-1)
    if background is not None:
        guess = _background_on(ambiguities, background, flag == 0)
        distance = np.hypot(eastward - guess[0][..., None], northward - guess[1][..., None])
        nearest = np.nan_to_num(distance, nan=np.inf).argmin(axis=-1)
        choice = np.where(np.isfinite(guess[0]), nearest, choice)
    choice = _median_filter(choice, eastward, northward, latitude, longitude)

    chosen = {
        name: np.take_along_axis(values, choice[..., None], axis=-1)[..., 0]
        for name, values in (("wind_speed", speed), ("wind_from_direction", direction))
    }
    chosen = {name: np.where(flag == 0, values, np.nan) for name, values in chosen.items()}
    result = ambiguities.transpose(*CELLS, ...).assign(described(CELLS, chosen | {"flag": flag}))
    start = "the best ambiguity" if background is None else "the background"
    return result.assign_attrs(product=WINDS_PRODUCT, selection_starts_from=start)


def _candidates(ambiguities: xr.Dataset) -> tuple[Floats, Floats]:
    """Speed and direction. The speed is NaN wherever either is missing or a fill value."""
    speed = numbers(ambiguities, "ambiguity_speed", AMBIGUITIES)
    direction = numbers(ambiguities, "ambiguity_direction", AMBIGUITIES)
    if speed.shape[-1] == 0:
        raise AltlibError("the dimension ambiguity is empty")
    possible = (speed >= 0) & (speed <= STRONGEST_WIND) & (np.abs(direction) <= 720)
    if impossible := np.sum(~possible & ~np.isnan(speed) & ~np.isnan(direction)):
        warn(f"{impossible} ambiguities are no speed in m/s and direction in degrees: left out")
    return np.where(possible, speed, np.nan), np.where(possible, direction, np.nan) % 360


def _places(ambiguities: xr.Dataset, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    """The cells' positions. With none, all lie in one place, and so on one plane."""
    if "latitude" in ambiguities.variables and "longitude" in ambiguities.variables:
        return positions(ambiguities)
    return np.zeros(shape), np.zeros(shape)


def _flags(ambiguities: xr.Dataset, speed: Floats, latitude: Floats) -> Any:
    """The flag that was given, with a reason for each further cell that can have no wind."""
    flag = np.zeros(latitude.shape, np.int32)
    if "flag" in ambiguities.variables:
        given = numbers(ambiguities, "flag", CELLS)
        flag[:] = np.nan_to_num(given, nan=WindFlag.NO_AMBIGUITY.value)
    flag[(flag == 0) & np.isnan(speed).all(axis=-1)] = WindFlag.NO_AMBIGUITY.value
    flag[(flag == 0) & np.isnan(latitude)] = WindFlag.NO_POSITION.value
    return flag


def _background_on(cells: xr.Dataset, background: xr.Dataset, wanted: Any) -> Floats:
    """The background's two components in each wanted cell, and NaN elsewhere."""
    field = checked_field(background, "background")
    guess = np.full((2, *wanted.shape), np.nan, np.float32)
    if "row" in field.dims:
        try:
            field = field.reindex_like(cells)
        except ValueError as error:
            raise AltlibError(f"background does not lie on these cells: {error}") from error
        guess[:, wanted] = [field[name].values[wanted] for name in COMPONENTS]
    else:
        require(cells, "cells with a background on a grid", ("latitude", "longitude"))
        latitude, longitude = positions(cells)
        guess[:, wanted] = WindGrid(field, "background")(latitude[wanted], longitude[wanted])
    if missing := np.isnan(guess[0][wanted]).sum():
        warn(
            f"the background is missing in {missing} of {wanted.sum()} cells, "
            "which start from their best ambiguity"
        )
    return guess


def _median_filter(
    choice: Any, eastward: Floats, northward: Floats, latitude: Floats, longitude: Floats
) -> Any:
    """The index of each cell's ambiguity, once the first ``choice`` has settled.

    Winds are compared as vectors in space, because north turns from cell to cell near a pole.
    Cells across a gap, such as that between two passes, are not neighbours.
    """
    east, north, place = local_axes(latitude.astype(np.float32), longitude.astype(np.float32))
    winds = eastward[..., None] * east[:, :, None] + northward[..., None] * north[:, :, None]
    winds = np.ascontiguousarray(winds, np.float32)
    has_wind: Any = np.isfinite(eastward).any(axis=-1)
    place = np.ascontiguousarray(np.where(has_wind[..., None], place, np.nan), np.float32)
    reach = FURTHEST_NEIGHBOUR * max(_usual_step(place, axis) for axis in (0, 1))
    choice, unsettled = choice.astype(np.int16, order="C"), has_wind.copy()
    earlier = choice
    for _ in range(MOST_SWEEPS):
        cells = np.flatnonzero(unsettled & has_wind)
        unsettled[:] = False
        new = _swept(cells, choice, winds, place, reach, unsettled)
        if not unsettled.any() or np.array_equal(new, earlier):  # a few cells may swap for ever
            return new
        earlier, choice = choice, new
    return choice


def _swept(cells: Any, old: Any, winds: Any, place: Any, reach: float, unsettled: Any) -> Any:
    """The choices after these cells have chosen again, all at once, so that order has no effect."""
    new = old.copy()

    def work(part: slice) -> None:
        _choose(cells[part], old, winds, place, reach, np.empty(winds.shape[2]), new, unsettled)

    in_threads(work, cells.size, 32_768)
    return new


def _usual_step(place: Floats, axis: int) -> float:
    steps = np.linalg.norm(np.diff(place, axis=axis), axis=-1)
    steps = steps[np.isfinite(steps)]
    return float(np.median(steps)) if steps.size else 0.0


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
