"""What a variable's values lie along: times, stations, latitudes and longitudes."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altlib._core.errors import AltlibError
from altlib._parsing import declarations, positions
from altlib._parsing.decoding import attribute, decode_dates, is_text
from altlib.io.observations import Choices
from altlib.io.text.columns import strength

Variables = Mapping[str, Any]
Attributes = Mapping[str, str]  # by their names in lower case
_STATION_DIMENSION = re.compile(r"(?i)n?_?(station|site|buoy|platform|traj\w*|drifter|location)s?")


def dimensions_of(variable: Any) -> tuple[str, ...]:
    """The dimensions of a variable's values. The characters of a string are one value."""
    return variable.dimensions[:-1] if variable.dtype == "S1" else variable.dimensions


def spread(values: NDArray[Any], dimensions: tuple[str, ...], over: Any) -> NDArray[Any]:
    """Values in the shape of a variable that has all of their ``dimensions``."""
    places = np.array([over.dimensions.index(name) for name in dimensions], int)
    missing = tuple(axis for axis in range(len(dimensions_of(over))) if axis not in places)
    expanded = np.expand_dims(values.transpose(places.argsort()), missing)
    return np.broadcast_to(expanded, over.shape[: expanded.ndim])


def time_variable(variable: Any, variables: Variables) -> Any:
    """The variable that dates another's values; None if there is none."""
    declared = attribute(variable, "coordinates").split()

    def dates_it(other: Any) -> bool:
        own = set(dimensions_of(other))
        if is_text(other):
            dated = bool(re.search("(?i)time|date", other.name))
        else:
            dated = bool(re.search(r"(?i)\s(since|after|from|ref)\s|@", attribute(other, "units")))
        return dated and bool(own) and own <= set(variable.dimensions)

    def likelihood(other: Any) -> tuple[Any, ...]:
        for_waves = ("wave" in other.name.lower()) == (not axis_of(variable))
        plainly = attribute(other, "standard_name") == "time" or other.name.lower() == "time"
        size = math.prod(other.shape[: len(dimensions_of(other))])
        return size, other.name in variable.dimensions, other.name in declared, for_waves, plainly

    return max(filter(dates_it, variables.values()), key=likelihood, default=None)


def dates_in(clock: Any, choices: Choices) -> NDArray[np.datetime64]:
    """A time variable in UTC."""
    time = decode_dates(clock, given=choices.clock(), remedy=choices.zone_remedy)
    if time is None:
        raise AltlibError(f"{clock.name} has no units like 'days since 1950-01-01'")
    return time


def stations_along(variable: Any) -> Any:
    """Whose each value is: as the file declares, or else by a dimension such as "site"."""
    if (ids := declarations.identities(variable)) is not None:
        return ids
    for name, size in zip(variable.dimensions, variable.shape, strict=True):
        if size > 1 and _STATION_DIMENSION.fullmatch(name):
            if (names := variable.group().variables.get(name)) is not None:
                return declarations.ids_along(variable, names)
            return spread(np.arange(size).astype(str), (name,), variable)
    return None


def axis_of(variable: Any) -> str:
    """Whether a variable is a "latitude" or a "longitude"; "" if it is neither."""
    if (standard := attribute(variable, "standard_name")) in positions.AXES:
        return standard
    described = "" if standard else attribute(variable, "long_name")
    for axis in positions.AXES:
        if strength(variable.name, axis) or strength(described, axis) == 3:
            return axis
    # Directions also come in "degrees_north", so the units count only for a coordinate.
    units = attribute(variable, "units") if variable.name.lower() in ("x", "y") else ""
    return {"degrees_north": "latitude", "degrees_east": "longitude"}.get(units, "")
