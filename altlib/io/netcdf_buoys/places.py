"""A buoy's positions, from a file's variables or from its attributes."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altlib._core.errors import NotUnderstoodError
from altlib._core.limits import MAX_ECHOES, check_size
from altlib._parsing import positions
from altlib._parsing.decoding import attribute, decode, is_text
from altlib._parsing.statements import decide
from altlib._parsing.text import MISSING
from altlib._parsing.units import in_our_units
from altlib.io import fixes, observations
from altlib.io.netcdf_buoys.axes import (
    Attributes,
    Variables,
    axis_of,
    dates_in,
    dimensions_of,
    spread,
    stations_along,
    time_variable,
)
from altlib.io.netcdf_buoys.flags import bad_marks
from altlib.io.observations import Choices, Observations
from altlib.io.text.columns import strength


def place(
    rows: Observations,
    wave: Any,
    clock: Any,
    variables: Variables,
    about: Attributes,
    choices: Choices,
) -> None:
    """Give the rows their positions: from variables, or else from the file's attributes."""
    north, east = _position_variables(wave, variables)
    if north is None or east is None:
        if about.get("featuretype", "").lower() != "trajectory":  # else they are out of date
            _place_by_attributes(rows, about, choices)
        return
    fix_clock = time_variable(north, variables) if north.size > 1 else None
    own_times = fix_clock is not None and fix_clock.name != clock.name
    if own_times:
        rows.fix_time = spread(
            dates_in(fix_clock, choices), dimensions_of(fix_clock), north
        ).ravel()
        ids = stations_along(north)
        rows.fix_station = None if ids is None else ids.ravel()

    def aligned(values: NDArray[Any], owner: Any) -> NDArray[Any]:
        if own_times and owner.shape == north.shape:
            return values.ravel()
        found = None if own_times else _along_waves(values, owner, wave, clock, rows.station)
        if found is None:
            raise NotUnderstoodError(
                f"{owner.name} has no times, and does not lie along {wave.name}; "
                f"{choices.position_remedy}"
            )
        return found

    rows.latitude, rows.longitude = np.broadcast_arrays(
        aligned(_degrees(north, "latitude", choices), north),
        aligned(_degrees(east, "longitude", choices), east),
    )
    rows.reading["position"] = f"from {north.name!r} and {east.name!r}"
    marks: dict[str, Any] = {}
    for owner in (north, east):
        own = bad_marks(owner, "position", known=marks)
        marks |= {flag: aligned(bad, owner) for flag, bad in own.items()}
    for flag, bad in marks.items():
        observations.blank(rows, "position", flag, bad)


def _degrees(variable: Any, axis: str, choices: Choices) -> NDArray[np.float64]:
    units = attribute(variable, "units")
    degrees = in_our_units(decode(variable), units, axis, choices.position_remedy)
    if re.search("(?i)north|south|east|west|degrees?_?[nsew]$", units.replace("degrees", "degree")):
        return degrees
    described = [f"{axis}: {attribute(variable, key)}" for key in ("long_name", "comment")]
    stated = [positions.direction_in_title("\n".join([variable.name, *described]), axis)]
    assumed = "Degrees north and east are assumed"
    direction = decide(stated, f"direction of {axis}", choices.position_remedy, assumed)
    return positions.in_degrees(degrees, direction)


def _position_variables(wave: Any, variables: Variables) -> list[Any]:
    """The latitude and the longitude, or None. A measured series outranks a nominal value."""

    def likelihood(variable: Any) -> tuple[bool, ...]:
        along = set(variable.dimensions) <= set(wave.dimensions)
        return variable.size > 1, along, attribute(variable, "standard_name") in positions.AXES

    found: dict[str, list[Any]] = {axis: [] for axis in positions.AXES}
    for variable in variables.values():
        bounds = re.search("(?i)bo?u?nds", variable.name)
        if not is_text(variable) and not bounds and (axis := axis_of(variable)):
            check_size("values", variable.size, MAX_ECHOES)
            found[axis].append(variable)
    return [max(candidates, key=likelihood, default=None) for candidates in found.values()]


def _along_waves(values: NDArray[Any], owner: Any, wave: Any, clock: Any, stations: Any) -> Any:
    """From values along ``owner``, one for all wave heights or one for each; else None."""
    if values.size == 1:
        return values.reshape(())
    if set(owner.dimensions) <= set(wave.dimensions):
        return spread(values, owner.dimensions, wave)
    ids = stations_along(owner)
    if ids is not None and stations is not None and len(set(ids.ravel())) == ids.size:
        by_station = dict(zip(ids.ravel(), values.ravel(), strict=True))  # as in a ragged array
        names, index = np.unique(stations, return_inverse=True)
        return np.array([by_station.get(name, np.nan) for name in names])[index].reshape(wave.shape)
    if values.shape == clock.shape:  # Copernicus gives each coordinate a dimension of its own
        return spread(values, dimensions_of(clock), wave)
    return None


def _place_by_attributes(rows: Observations, stated: Attributes, choices: Choices) -> None:
    """One position, or a box around the positions that is no larger than a mooring's swing."""
    ends = {}
    for axis in positions.AXES:
        named = {
            key: text
            for key, text in stated.items()
            if strength(key, axis) and not MISSING.fullmatch(text)
        }
        units = next((text for key, text in named.items() if "unit" in key), "")
        named = {key: text for key, text in named.items() if not re.search("unit|resol", key)}
        named = {k: text for k, text in named.items() if strength(k, axis) == 3} or named
        degrees = np.array([positions.degrees_of(text, axis) for text in named.values()])
        for (key, text), value in zip(named.items(), degrees, strict=True):
            if np.isnan(value):
                raise NotUnderstoodError(
                    f"{key} = {text!r} is not understood; {choices.position_remedy}"
                )
        ends[axis] = in_our_units(degrees, units, axis, choices.position_remedy)
    if not all(values.size for values in ends.values()):
        lines = [f"{key}: {stated[key]}" for key in ("position", "location") if key in stated]
        observations.place_by_title(rows, "\n".join(lines), choices)
        return
    corners = [corner.ravel() for corner in np.meshgrid(ends["latitude"], ends["longitude"])]
    if moored := fixes.mooring(*corners):
        rows.latitude, rows.longitude = moored
        rows.reading["position"] = "from the file's attributes"
    else:
        rows.reading["position"] = "but the box that the buoy moved in"
