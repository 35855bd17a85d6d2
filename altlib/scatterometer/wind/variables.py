"""The flags and variables of a Dataset of winds, and the reading of those that a user gives."""

from contextlib import suppress
from enum import IntFlag
from functools import partial
from typing import Any

import cf_units
import numpy as np
import xarray as xr

from altlib._core.cf import flag_attributes
from altlib._core.earth import MEAN_RADIUS, unit_vectors
from altlib._core.errors import AltlibError
from altlib.scatterometer import variables

TABLES = variables.read_tables("wind/variables.toml")
WINDS_PRODUCT = "scatterometer_winds"
CELL_SIZE = 25e3  # m: the resolution in Table 1 of Zhang and others (2013)
CELLS = ("row", "cell")
VIEWS = (*CELLS, "view")
AMBIGUITIES = (*CELLS, "ambiguity")
VIEW_VARIABLES = TABLES["views"]
COMPONENTS = ("eastward_wind", "northward_wind")
WIND_VARIABLES = ("wind_speed", "wind_from_direction", *COMPONENTS)
AXES = ("latitude", "longitude")
FEWEST_JUDGED = 100  # cells, for a refusal. In fewer, one shower or front may spoil any share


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


ATTRIBUTES = variables.ATTRIBUTES | TABLES["attributes"]
ATTRIBUTES["flag"] |= flag_attributes(WindFlag)
described = partial(variables.described, table=ATTRIBUTES)


def flagged(swath: xr.Dataset, bit: WindFlag, where: Any) -> xr.Dataset:
    """The swath with this bit of its flag set in these cells."""
    return swath.assign(flag=swath.flag.copy(data=swath.flag.values | where * np.int32(bit)))


def numbers(dataset: xr.Dataset, name: str, dimensions: tuple[Any, ...]) -> Any:
    """A variable in our units, spread over these dimensions in this order."""
    variable = dataset[name].variable
    if not set(variable.dims) <= set(dimensions) <= set(dataset.dims):
        raise AltlibError(f"{name} must lie on the dimensions {dimensions}, not {variable.dims}")
    if variable.dtype.kind not in "fiub":
        raise AltlibError(f"{name} must hold numbers, not {variable.dtype}; see docs/winds.md")
    values = variable.set_dims({axis: dataset.sizes[axis] for axis in dimensions}).values
    stated, wanted = variable.attrs.get("units"), ATTRIBUTES[name].get("units")
    if not stated or not wanted or stated == wanted:
        return values
    with suppress(ValueError):
        unit = cf_units.Unit(TABLES["spellings"].get(str(stated).lower(), stated))
        if unit.is_convertible("kg m-2 s-1"):  # a kilogram of rain on 1 m2 is 1 mm deep
            unit /= cf_units.Unit("kg m-2 mm-1")
        if not name.startswith("sigma0") or unit == wanted:  # its error in % would be relative
            return unit.convert(values.astype(float), wanted)
    raise AltlibError(f"{name} has the units {stated!r}: give it CF's units, such as {wanted!r}")


def possible(dataset: xr.Dataset, name: str, dimensions: tuple[str, ...]) -> Any:
    """`numbers`, with NaN for the values that this quantity cannot have."""
    return variables.within(numbers(dataset, name, dimensions), TABLES["limits"][name])


def checked_cells(dataset: xr.Dataset) -> xr.Dataset:
    """The cells with clean positions, and with a ``flag`` that keeps those that were flagged.

    The bits of our own product keep their meaning. Any other flag only says that a cell is bad.
    """
    latitude = np.abs(numbers(dataset, "latitude", CELLS))
    if np.any((latitude > 90) & (latitude <= 360)):
        raise AltlibError("latitude passes 90 degrees: are latitude and longitude swapped?")
    places = {axis: possible(dataset, axis, CELLS) for axis in AXES}
    unplaced = np.isnan(sum(places.values()))

    given = numbers(dataset, "flag", CELLS) if "flag" in dataset else np.zeros(unplaced.shape)
    ours = (given >= 0) & (dataset.attrs.get("product") == WINDS_PRODUCT)
    flag = np.where(ours | (given == 0), given, WindFlag.FLAGGED_IN_INPUT).astype(np.int32)
    flag &= ~WindFlag.NO_BACKGROUND.value
    cells = dataset.drop_vars(AXES).assign(described(CELLS, places | {"flag": flag}))
    return flagged(cells, WindFlag.NO_POSITION, unplaced)


def cell_size(cells: xr.Dataset) -> float:
    """The usual distance (m) between neighbouring cells, in the direction where it is larger."""
    places = MEAN_RADIUS * unit_vectors(cells.latitude.values, cells.longitude.values)
    steps = [np.linalg.norm(np.diff(places, axis=axis), axis=-1) for axis in (0, 1)]
    usual = [np.nanmedian(step) for step in steps if (step > 0).any()]
    return float(max(usual, default=CELL_SIZE))
