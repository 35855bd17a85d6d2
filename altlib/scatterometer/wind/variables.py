"""The flags and variables of a Dataset of winds, and the reading of those that a user gives."""

from collections.abc import Mapping
from enum import IntFlag
from typing import Any

import cf_units
import numpy as np
import xarray as xr

from altlib._core.cf import flag_attributes
from altlib._core.errors import AltlibError, warn
from altlib.scatterometer.variables import ATTRIBUTES as PULSE_ATTRIBUTES

WINDS_PRODUCT = "scatterometer_winds"
CELLS = ("row", "cell")
VIEWS = (*CELLS, "view")
AMBIGUITIES = (*CELLS, "ambiguity")
VIEW_VARIABLES = ("sigma0", "sigma0_error", "incidence", "look_azimuth", "polarisation")
STRONGEST_WIND = 150.0  # m/s; a larger number is a fill value


class WindFlag(IntFlag):
    """The bits of a cell's ``flag``; docs/winds.md explains each. Only ever added to."""

    NO_POSITION = 1
    LAND = 2
    NEAR_LAND = 4
    TOO_FEW_VIEWS = 8
    OUTSIDE_MODEL = 16
    MISFIT = 32
    NO_AMBIGUITY = 64


_NAMES_AND_UNITS = {
    "latitude": ("latitude of the cell's centre", "degrees_north"),
    "longitude": ("longitude of the cell's centre", "degrees_east"),
    "cross_track_distance": ("distance to the right of the ground track", "m"),
    "sigma0_error": ("standard deviation of the view's linear sigma0", "1"),
    "ambiguity_speed": ("wind speed of each ambiguity, best first", "m s-1"),
    "ambiguity_direction": ("direction from which each ambiguity blows", "degree"),
    "ambiguity_cost": ("sum over the views of ((sigma0 - model) / error)^2", "1"),
    "wind_speed": ("speed of the chosen wind", "m s-1"),
    "wind_from_direction": ("direction from which the chosen wind blows", "degree"),
    "eastward_wind": ("eastward component of the wind", "m s-1"),
    "northward_wind": ("northward component of the wind", "m s-1"),
}
ATTRIBUTES: dict[str, dict[str, Any]] = {name: PULSE_ATTRIBUTES[name] for name in VIEW_VARIABLES}
for _name, (_long_name, _units) in _NAMES_AND_UNITS.items():
    ATTRIBUTES[_name] = {"long_name": _long_name, "units": _units}
    if _name in ("latitude", "longitude") or "wind" in _name:
        ATTRIBUTES[_name]["standard_name"] = _name
ATTRIBUTES["time"] = {"long_name": "time of passing over the row (UTC)", "standard_name": "time"}
ATTRIBUTES["flag"] = {"long_name": "0 for a good wind, otherwise the reasons"}
ATTRIBUTES["flag"] |= flag_attributes(WindFlag)


def described(dimensions: Any, values: Mapping[str, Any]) -> dict[str, Any]:
    """Arrays on the same dimensions, each with its attributes, ready for a Dataset."""
    return {name: (dimensions, array, dict(ATTRIBUTES[name])) for name, array in values.items()}


def require(dataset: Any, what: str, names: tuple[str, ...]) -> None:
    """Refuse anything but a Dataset that has these variables."""
    if not isinstance(dataset, xr.Dataset):
        raise AltlibError(
            f"{what} must be a Dataset, as from xarray.load_dataset, not {type(dataset).__name__}"
        )
    if missing := [name for name in names if name not in dataset.variables]:
        raise AltlibError(f"{what} must have {', '.join(missing)}; see docs/winds.md")


def numbers(dataset: xr.Dataset, name: str, dimensions: tuple[str, ...]) -> Any:
    """A variable in our units, spread over these dimensions in this order."""
    variable = dataset[name].variable
    if not set(variable.dims) <= set(dimensions) <= set(dataset.dims):
        raise AltlibError(f"{name} must lie on the dimensions {dimensions}, not {variable.dims}")
    if variable.dtype.kind not in "fiu":
        raise AltlibError(f"{name} must hold numbers, not {variable.dtype}; see docs/winds.md")
    values = variable.set_dims({axis: dataset.sizes[axis] for axis in dimensions}).values
    if values.dtype.kind != "f":
        values = values.astype(np.float32)
    return _in_our_units(name, values, variable.attrs.get("units"))


def _in_our_units(name: str, values: Any, stated: Any) -> Any:
    wanted = ATTRIBUTES.get(name, {}).get("units")
    if not wanted or not stated or stated == wanted:
        return values
    try:
        unit = cf_units.Unit(stated)
    except ValueError:
        warn(f"{name} has the units {stated!r}, which are not CF's; they are taken as {wanted!r}")
        return values
    if not unit.is_convertible(wanted) or (wanted == "1" and unit != "1"):  # % would be relative
        raise AltlibError(f"{name} has the units {stated!r}, but it must be in {wanted!r}")
    return unit.convert(np.array(values), wanted)


def positions(dataset: xr.Dataset) -> tuple[Any, Any]:
    """The cells' latitude and longitude. Both are NaN where either is missing or impossible."""
    latitude, longitude = (numbers(dataset, name, CELLS) for name in ("latitude", "longitude"))
    known = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 720)
    if np.any((np.abs(latitude) > 90) & (np.abs(latitude) <= 360)):
        raise AltlibError("latitude passes 90 degrees: are latitude and longitude swapped?")
    return np.where(known, latitude, np.nan), np.where(known, longitude, np.nan)
