"""Fields of wind that a user gives, as a background or for the simulator to fly over."""

import re
from typing import Any

import numpy as np
import xarray as xr
from scipy.ndimage import map_coordinates

from altlib._core.errors import AltlibError
from altlib.scatterometer.rays import Floats
from altlib.scatterometer.variables import require
from altlib.scatterometer.wind.variables import AXES, CELLS, COMPONENTS, TABLES, numbers, possible

OLDEST = 6.0  # hours from a cell to the nearest time of its background
HOUR = np.timedelta64(1, "h")
QUANTITIES = TABLES["background"]
OTHER_NAMES = QUANTITIES | TABLES["axes"]
_VERTICAL = re.compile("lev|height|pressure|isobaric")  # in the name of a coordinate
_HEIGHT = re.compile(r"(\d+\.?\d*)[ _-]?(hPa|Pa|mb|millibar|m)")

#: What a background says of each cell, by our names, in m/s, K, shares and mm/h. NaN is unknown.
Background = dict[str, Floats]


def checked_field(field: Any, what: str) -> xr.Dataset:
    """The variables that we use, by our names, with ``time`` as a dimension if it has dates.

    No values are read, so that a large file may stay on disk.
    """
    require(field, what)
    try:
        field = xr.decode_cf(field, decode_timedelta=False)
        if isinstance(field.indexes.get("time"), xr.CFTimeIndex):
            field = field.convert_calendar("standard", use_cftime=False)
        if "time" in field and field.time.dtype.kind in "UO":
            field["time"] = field.time.astype("M8[ns]")
    except ValueError as error:
        raise AltlibError(f"{what} cannot be decoded: {error}") from error
    field = field.squeeze([axis for axis in {*field.dims} - {*CELLS} if field.sizes[axis] == 1])
    names = {theirs: ours for ours in OTHER_NAMES for theirs in _find(field, ours, what)}
    require(field.rename(names), what, COMPONENTS if "row" in field.dims else COMPONENTS + AXES)
    _refuse_other_heights(field[next(iter(names))], what)
    field = field.set_coords(field.keys() & {"time", "valid_time"})
    field = _dated(field[list(names)].rename(names))
    if "row" not in field.dims:
        field = field.swap_dims(
            {field[axis].dims[0]: axis for axis in AXES if field[axis].ndim == 1}
        )
    if set(field.dims) - {"time", "expver"} not in (set(CELLS), set(AXES)):
        raise AltlibError(
            f"{what} must lie on row and cell, or on latitude and longitude, at one height; its "
            f"dimensions are {dict(field.sizes)}"
        )
    return field


def _find(field: xr.Dataset, name: str, what: str) -> list[Any]:
    """The variable, if there is one, that a known name or a standard name marks as ``name``."""
    known = (name, *OTHER_NAMES[name])
    named = [other for other in known if other in field.variables]
    marked = [
        other for other in field.variables if field[other].attrs.get("standard_name") in known
    ]
    if len(marked) > 1 and not named:
        raise AltlibError(f"{what} has {marked} as {name}: keep only the one for the surface")
    return (named + marked)[:1]


def _refuse_other_heights(wind: xr.DataArray, what: str) -> None:
    stated = [wind.name, *map(wind.attrs.get, ("long_name", "level", "height"))]
    for name, level in wind.coords.items():
        if _VERTICAL.search(str(name)) and level.size == 1:
            stated.append(f"{name} = {level.item()} {level.attrs.get('units', 'm')}")
    for text in map(str, stated):
        if any((float(number), unit) != (10, "m") for number, unit in _HEIGHT.findall(text)):
            raise AltlibError(f"{what} must be the wind at 10 m, but it says {text!r}")


def _dated(field: xr.Dataset) -> xr.Dataset:
    """The field along the times for which it is valid, and not those at which it was made."""
    dates = [name for name in field.coords if field[name].dtype.kind == "M"]
    dates.sort(key=lambda name: (name != "valid_time", name not in field.dims, name != "time"))
    if not dates:
        return field.drop_vars("time", errors="ignore")
    valid = field[dates[0]]
    field, times = field.drop_vars(dates), valid.values.ravel()
    if valid.ndim > 1 or "row" in valid.dims:  # each place has its own date
        return field.assign_coords(time=valid.variable)
    field = field.rename({valid.dims[0]: "time"}) if valid.dims else field.expand_dims("time")
    return field.assign_coords(time=times).isel(time=times.argsort())


def around(field: xr.Dataset, dates: Any) -> xr.Dataset:
    """The times of a `checked_field` that these dates need. One of them must be near."""
    if "time" not in field.coords:
        return field
    times, first, last = np.unique(field.time), np.nanmin(dates), np.nanmax(dates)
    if not np.any(((first - times) / HOUR <= OLDEST) & ((times - last) / HOUR <= OLDEST)):
        raise AltlibError(
            f"the background has no time within {OLDEST:g} hours of the pass of {first!s:.16} to "
            f"{last!s:.16}: its {times.size} times are dated {times[0]!s:.16} to {times[-1]!s:.16}"
        )
    start, end = np.searchsorted(field.time.values.ravel(), [first, last])
    return field.isel(time=slice(max(start - 1, 0), end + 1), missing_dims="ignore")


def background_at(cells: xr.Dataset, background: xr.Dataset | None) -> Background:
    """A user's background in each cell, interpolated linearly in space and time."""
    sizes = {axis: cells.sizes[axis] for axis in CELLS}
    unknown: Any = np.full([*sizes.values()], np.nan, np.float32)
    found = dict.fromkeys(QUANTITIES, unknown)
    if background is None:
        return found
    field = checked_field(background, "background")
    place = np.zeros_like(unknown)  # each cell's index among the field's times
    dated = "time" in cells and cells.time.dtype.kind == "M" and cells.time.count()
    if dated and "time" in field:
        dates = cells.time.variable.set_dims(sizes).values
        field = around(field, dates)
    if dated and "time" in field.indexes:
        times = field.time.values
        place[:] = _index((times - times[0]) / HOUR, (dates - times[0]) / HOUR, OLDEST)
    else:
        field = at_one_time(field, "a background, unless both it and the views have dates,")
        field = field.expand_dims("time")
    found |= {name: place * 0 for name in QUANTITIES if name in field}
    for index in range(field.sizes["time"]):
        share = 1 - np.abs(place - index)
        wanted = share > 0
        for name, values in _in_cells(field.isel(time=index), cells, wanted).items():
            found[name][wanted] += share[wanted] * values
    return found


def at_one_time(field: xr.Dataset, what: str) -> xr.Dataset:
    """A `checked_field` without its dimension of time, which must have one date."""
    if field.sizes.get("time", 1) > 1:
        raise AltlibError(f"{what} must be for one time, but it has {field.sizes['time']}")
    return field.isel(time=0, missing_dims="ignore").drop_vars("time", errors="ignore")


def _in_cells(field: xr.Dataset, cells: xr.Dataset, wanted: Any) -> Background:
    if "row" not in field.dims:
        require(cells, "cells with a background on a grid", AXES)
        return WindGrid(field)(*(numbers(cells, axis, CELLS)[wanted] for axis in AXES))
    try:
        field = field.reindex_like(cells)
    except ValueError as error:
        raise AltlibError(f"background does not lie on these cells: {error}") from error
    return {name: values[wanted] for name, values in _values(field, CELLS).items()}


def _values(field: xr.Dataset, dimensions: tuple[str, ...]) -> Background:
    if "expver" in field.dims:  # ERA5's final and preliminary data; each is NaN where the other is
        field = field.mean("expver", keep_attrs=True)
    return {name: possible(field, name, dimensions) for name in QUANTITIES if name in field}


class WindGrid:
    """Bilinear interpolation in a grid at one time. It gives NaN beyond one step from the grid."""

    def __init__(self, field: xr.Dataset) -> None:
        latitude, longitude = (numbers(field, axis, (axis,)).astype(float) for axis in AXES)
        self.latitude, rows = np.unique(latitude, return_index=True)
        longitude, columns = np.unique(longitude % 360, return_index=True)
        if min(rows.size, columns.size) < 2 or not np.all(np.abs(latitude) <= 90):
            raise AltlibError("a grid needs two longitudes or more, and latitudes from -90 to 90")
        self.longitude = np.append(longitude, longitude[0] + 360)  # closed round the globe
        order = np.ix_(rows, np.append(columns, columns[0]))
        self.values = {name: values[order] for name, values in _values(field, AXES).items()}

    def __call__(self, latitude: Floats, longitude: Floats) -> Background:
        """Each of the grid's quantities at these places."""
        west, step = self.longitude[0], np.quantile(np.diff(self.longitude), 0.5, method="lower")
        rows = _index(self.latitude, latitude, np.diff(self.latitude).max())
        columns = _index(self.longitude, west + (longitude - west) % 360, step)
        place = np.nan_to_num([rows, columns], nan=-1)
        return {
            name: map_coordinates(values, place, order=1, cval=np.nan)
            for name, values in self.values.items()
        }


def _index(axis: Floats, values: Floats, reach: float) -> Floats:
    """The fractional index of each value, or NaN if no point of the axis is within ``reach``."""
    index = np.interp(values, axis, np.arange(axis.size))
    nearest = axis[np.nan_to_num(index + 0.5).astype(int)]
    return np.where(np.abs(values - nearest) <= reach, index, np.nan)


def to_components(speed: Any, from_direction: Any) -> tuple[Any, Any]:
    """The eastward and the northward part of a wind."""
    angle = np.radians(from_direction)
    return -speed * np.sin(angle), -speed * np.cos(angle)


def to_speed_and_direction(eastward: Any, northward: Any) -> tuple[Any, Any]:
    """A wind's speed, and the direction that it comes from."""
    return np.hypot(eastward, northward), np.degrees(np.arctan2(-eastward, -northward)) % 360
