"""The flags and variables of a Dataset of winds, and the reading of those that a user gives."""

from collections.abc import Mapping
from contextlib import suppress
from enum import IntFlag
from typing import Any

import cf_units
import numpy as np
import xarray as xr

from altlib._core.cf import flag_attributes
from altlib._core.earth import MEAN_RADIUS, local_axes
from altlib._core.errors import AltlibError
from altlib.scatterometer.variables import ATTRIBUTES as PULSE_ATTRIBUTES

WINDS_PRODUCT = "scatterometer_winds"
CELL_SIZE = 25e3  # m: the resolution in Table 1 of Zhang and others (2013)
CELLS = ("row", "cell")
VIEWS = (*CELLS, "view")
AMBIGUITIES = (*CELLS, "ambiguity")
VIEW_VARIABLES = ("sigma0", "sigma0_error", "incidence", "look_azimuth", "polarisation")
COMPONENTS = ("eastward_wind", "northward_wind")
WIND_VARIABLES = ("wind_speed", "wind_from_direction", *COMPONENTS)
AXES = ("latitude", "longitude")
STRONGEST_WIND = 150.0  # m/s; a larger number is a fill value
FEWEST_JUDGED = 100  # cells, for a refusal. In fewer, one shower or front may spoil any share
# Units that agencies write and UDUNITS does not know. A kilogram of rain on 1 m2 is 1 mm deep.
_SPELLINGS = {"deg": "degree", "(0 - 1)": "1", "proportion": "1", "linear": "1"}
_RAIN_BY_MASS = "kg m-2 s-1"


class WindFlag(IntFlag):
    """The bits of a cell's ``flag``; docs/winds.md explains each. Only ever added to."""

    NO_POSITION = 1
    LAND = 2
    NEAR_LAND = 4
    TOO_FEW_VIEWS = 8
    OUTSIDE_MODEL = 16
    MISFIT = 32
    NO_AMBIGUITY = 64
    FLAGGED_IN_INPUT = 128
    ICE = 256
    RAIN = 512
    NO_BACKGROUND = 1024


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
    "sea_surface_temperature": ("temperature of the sea's surface", "K"),
    "sea_ice_area_fraction": ("share of the sea that ice covers", "1"),
    "rainfall_rate": ("rate of rain", "mm h-1"),
}
ATTRIBUTES: dict[str, dict[str, Any]] = {name: PULSE_ATTRIBUTES[name] for name in VIEW_VARIABLES}
for _name, (_long_name, _units) in _NAMES_AND_UNITS.items():
    ATTRIBUTES[_name] = {"long_name": _long_name, "units": _units}
    if _name in AXES or "wind" in _name:
        ATTRIBUTES[_name]["standard_name"] = _name
ATTRIBUTES["time"] = {"long_name": "time of passing over the row (UTC)", "standard_name": "time"}
ATTRIBUTES["flag"] = {"long_name": "0 for a good wind, otherwise the reasons"}
ATTRIBUTES["flag"] |= flag_attributes(WindFlag)


def described(dimensions: Any, values: Mapping[str, Any]) -> dict[str, Any]:
    """Arrays on the same dimensions, each with its attributes, ready for a Dataset."""
    return {name: (dimensions, array, dict(ATTRIBUTES[name])) for name, array in values.items()}


def flagged(swath: xr.Dataset, bit: WindFlag, where: Any) -> xr.Dataset:
    """The swath with this bit of its flag set in these cells."""
    flag = np.where(where, swath.flag.values | bit.value, swath.flag.values)
    return swath.assign(described(CELLS, {"flag": flag}))


def within(values: Any, limits: tuple[float, float]) -> Any:
    """The values, with NaN for those outside the limits."""
    return np.where(np.clip(values, *limits) == values, values, np.nan)


def require(dataset: Any, what: str, names: tuple[str, ...]) -> None:
    """Refuse anything but a Dataset that has these variables."""
    if not isinstance(dataset, xr.Dataset):
        raise AltlibError(
            f"{what} must be a Dataset, as from xarray.load_dataset, not {type(dataset).__name__}"
        )
    if missing := [name for name in names if name not in dataset.variables]:
        raise AltlibError(
            f"{what} must have {', '.join(missing)}, but holds {list(dataset.variables)!s:.300}; "
            "see docs/winds.md"
        )


def numbers(dataset: xr.Dataset, name: str, dimensions: tuple[str, ...]) -> Any:
    """A variable in our units, spread over these dimensions in this order."""
    variable = dataset[name].variable
    if not set(variable.dims) <= set(dimensions) <= set(dataset.dims):
        raise AltlibError(f"{name} must lie on the dimensions {dimensions}, not {variable.dims}")
    if variable.dtype.kind not in "fiub":
        raise AltlibError(f"{name} must hold numbers, not {variable.dtype}; see docs/winds.md")
    values = variable.set_dims({axis: dataset.sizes[axis] for axis in dimensions}).values
    if values.dtype.kind != "f":
        values = values.astype(np.float32)
    return _in_our_units(name, values, variable.attrs.get("units"))


def _in_our_units(name: str, values: Any, stated: Any) -> Any:
    wanted = ATTRIBUTES.get(name, {}).get("units")
    if not wanted or not stated or stated == wanted:
        return values
    with suppress(ValueError):
        unit = cf_units.Unit(_SPELLINGS.get(str(stated).lower(), stated))
        if unit.is_convertible(_RAIN_BY_MASS):
            unit /= cf_units.Unit("kg m-2 mm-1")
        if not name.startswith("sigma0") or unit == wanted:  # its error in % would be relative
            return unit.convert(np.array(values), wanted)
    raise AltlibError(f"{name} has the units {stated!r}: give it CF's units, such as {wanted!r}")


def checked_cells(dataset: xr.Dataset) -> xr.Dataset:
    """The cells with clean positions, and with a ``flag`` that keeps those that were flagged.

    The bits of our own product keep their meaning. Any other flag only says that a cell is bad.
    """
    latitude, longitude = (numbers(dataset, name, CELLS) for name in AXES)
    if np.any((np.abs(latitude) > 90) & (np.abs(latitude) <= 360)):
        raise AltlibError("latitude passes 90 degrees: are latitude and longitude swapped?")
    known = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 720)
    places = dict(zip(AXES, np.where(known, [latitude, longitude], np.nan), strict=True))

    given = numbers(dataset, "flag", CELLS) if "flag" in dataset else np.zeros(known.shape)
    ours = (given >= 0) & (dataset.attrs.get("product") == WINDS_PRODUCT)
    flag = np.where(ours | (given == 0), given, WindFlag.FLAGGED_IN_INPUT).astype(np.int32)
    flag &= ~WindFlag.NO_BACKGROUND.value
    cells = dataset.drop_vars(AXES).assign(described(CELLS, places | {"flag": flag}))
    return flagged(cells, WindFlag.NO_POSITION, ~known)


def cell_size(cells: xr.Dataset) -> float:
    """The usual distance (m) between neighbouring cells, in the direction where it is larger."""
    places = MEAN_RADIUS * local_axes(cells.latitude.values, cells.longitude.values)[2]
    steps = [np.linalg.norm(np.diff(places, axis=axis), axis=-1) for axis in (0, 1)]
    usual = [np.nanmedian(step) for step in steps if (step > 0).any()]
    return float(max(usual, default=CELL_SIZE))
