"""Fields of wind that a user gives, as a background or for the simulator to fly over."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.interpolate import RegularGridInterpolator

from altlib._core.errors import AltlibError
from altlib.scatterometer.rays import Floats
from altlib.scatterometer.wind.variables import CELLS, STRONGEST_WIND, numbers, require

COMPONENTS = ("eastward_wind", "northward_wind")
AXES = ("latitude", "longitude")
ROUNDING = 1e-4  # degrees: the error of a position that was stored in 32 bits
WIDEST_STEP = 1.5  # times the next widest step of longitude; a wider one is outside the grid


def checked_field(field: Any, what: str) -> xr.Dataset:
    """The two components in m/s, on (row, cell) or on (latitude, longitude)."""
    require(field, what, ())
    field = _with_our_names(field)
    require(field, what, COMPONENTS)
    field = field.set_coords([axis for axis in AXES if axis in field])[list(COMPONENTS)]
    field = field.swap_dims({field[axis].dims[0]: axis for axis in AXES if _is_axis(field, axis)})
    field = field.squeeze([axis for axis in field.dims if _is_spare(field, axis)], drop=True)
    dimensions = CELLS if set(CELLS) <= set(field.dims) else AXES
    if set(field.dims) != set(dimensions) or (dimensions == AXES and set(AXES) - set(field.coords)):
        raise AltlibError(
            f"{what} must lie on row and cell, or on the coordinates latitude and longitude, at "
            f"one time and height; its dimensions are {dict(field.sizes)}"
        )
    winds = np.array([numbers(field, name, dimensions) for name in COMPONENTS])
    winds[:, ~(np.abs(winds) <= STRONGEST_WIND).all(axis=0)] = np.nan
    variables = {name: (dimensions, wind) for name, wind in zip(COMPONENTS, winds, strict=True)}
    return xr.Dataset(variables, {axis: field[axis].values for axis in field.indexes})


def _is_axis(field: xr.Dataset, name: str) -> bool:
    """Whether this coordinate runs along a dimension of its own, which has another name."""
    along = field[name].dims if name in field.coords else ()
    return len(along) == 1 and along[0] not in (*CELLS, name)


def _is_spare(field: xr.Dataset, axis: Any) -> bool:
    return field.sizes[axis] == 1 and axis not in (*CELLS, *AXES)


def _with_our_names(field: xr.Dataset) -> xr.Dataset:
    """The field with each variable renamed that has one of our names as its standard name."""
    for name in (*COMPONENTS, *AXES):
        others = [
            other
            for other, variable in field.variables.items()
            if variable.attrs.get("standard_name") == name or (name in AXES and other == name[:3])
        ]
        if name not in field.variables and len(others) == 1:
            field = field.rename({others[0]: name})
    return field


class WindGrid:
    """Bilinear interpolation in a `checked_field` on a grid. It gives NaN outside the grid."""

    def __init__(self, field: xr.Dataset, what: str) -> None:
        if set(field.dims) != set(AXES):
            raise AltlibError(f"{what} must lie on a grid of latitude and longitude")
        latitude, longitude = (numbers(field, axis, (axis,)).astype(float) for axis in AXES)
        if not (np.all(np.abs(latitude) <= 90) and np.isfinite(longitude).all()):
            raise AltlibError(f"{what} must have latitudes from -90 to 90, and no missing position")
        latitude, rows = np.unique(latitude, return_index=True)
        longitude, columns = np.unique(longitude % 360, return_index=True)
        if min(rows.size, columns.size) < 2:
            raise AltlibError(f"{what} must have at least two latitudes and two longitudes")
        longitude, columns = _from_west_to_east(longitude, columns)
        winds = np.stack([field[name].values[np.ix_(rows, columns)] for name in COMPONENTS], -1)
        self.latitude, self.longitude = latitude, longitude
        self.interpolate = RegularGridInterpolator((latitude, longitude), winds, bounds_error=False)

    def __call__(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
        """The eastward and the northward wind at these places."""
        south, north = self.latitude[[0, -1]]
        if south - (self.latitude[1] - south) < -90:  # the edge row stands for the polar cap
            latitude = np.maximum(latitude, south)
        if north + (north - self.latitude[-2]) > 90:
            latitude = np.minimum(latitude, north)
        west = self.longitude[0] - ROUNDING
        longitude = west + (longitude - west) % 360
        winds = self.interpolate((_onto(self.latitude, latitude), _onto(self.longitude, longitude)))
        return winds[..., 0], winds[..., 1]


def _onto(axis: Floats, values: Floats) -> Floats:
    """The values, with those that only rounding has put past an end of the axis moved onto it."""
    inside = np.clip(values, axis[0], axis[-1])
    return np.where(np.abs(values - inside) <= ROUNDING, inside, values)


def _from_west_to_east(longitude: Floats, columns: Any) -> tuple[Floats, Any]:
    """Sorted longitudes and their columns, cut at the grid's edge or closed round the globe."""
    steps = np.diff(longitude, append=longitude[0] + 360)
    next_widest, widest = np.sort(steps)[-2:]
    if widest <= WIDEST_STEP * next_widest:
        return np.append(longitude, longitude[0] + 360), np.append(columns, columns[0])
    west = steps.argmax() + 1
    return np.append(longitude[west:], longitude[:west] + 360), np.roll(columns, -west)


def to_components(speed: Any, from_direction: Any) -> tuple[Any, Any]:
    """The eastward and the northward part of a wind."""
    angle = np.radians(from_direction)
    return -speed * np.sin(angle), -speed * np.cos(angle)


def to_speed_and_direction(eastward: Any, northward: Any) -> tuple[Any, Any]:
    """A wind's speed, and the direction that it comes from."""
    return np.hypot(eastward, northward), np.degrees(np.arctan2(-eastward, -northward)) % 360
