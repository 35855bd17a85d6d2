"""A Dataset of any shape as rows: of wave heights, and of fixes (measured positions)."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from altlib._core.cells import is_missing, listed
from altlib._core.errors import AltlibError
from altlib._core.labels import WORDS, check_title, matches, plain, quoted
from altlib.io import columns
from altlib.io.columns import AXES, declared, degrees_of, names_of, texts_of
from altlib.io.fixes import ALWAYS
from altlib.io.opening import decode
from altlib.io.quality import flags_of, marked_bad, subject_of
from altlib.io.time_columns import time_in

_WIDEST_BOX = 0.03  # degrees; a wider bounding box is that of a drifter, and no position
_COPERNICUS_AXES = (("LATITUDE",), ("LONGITUDE",), ("POSITION",))  # each has a value for each TIME
_POSITION = re.compile(
    r"(?i)(?P<latitude>[-+]?\d[^NS]*?[NS]\w*|[-+]?[\d.]+)[\s,;]+(?P<longitude>[-+]?\d[^(]*)"
)
_FLAG_REMEDY = (
    "explain them in a line such as 'flags: 0 = good, 1 = bad' over the header, or in the "
    "attributes flag_values and flag_meanings"
)


class Choices(NamedTuple):
    """What the user has said, which overrules the file."""

    swh: str | None
    units: str | None
    clock: str
    station: str


def rows_in(dataset: xr.Dataset, given: Choices) -> tuple[pd.DataFrame, pd.DataFrame, str]:
    """The wave heights and the fixes, each with their time and station; and the reading."""
    dataset = _unragged(dataset)
    heights = columns.wave_heights(dataset, given.swh, given.units)
    name = str(heights.name)
    beside = _along(dataset, heights)
    if (time := time_in(beside, clock=given.clock)) is None:
        raise AltlibError(
            f"has no dates for {name} among {listed(beside.variables)}; label a column 'time', or "
            "give numbers an epoch, as in 'time (seconds since 2000-01-01)'"
        )
    flags = flags_of(dataset, name, WORDS["wave_subjects"])
    reading = (
        f"The wave height is {heights.read_as}; the time is {time.read_as}; "
        f"the flags of the wave height are {listed(flags) or 'none'}"
    )
    time = _unflagged(beside, time, flags_of(dataset, str(time.name), ["time"]))
    time = _in_the_middle(dataset, time, given.clock)
    rows = _frame(beside, {"swh": _unflagged(beside, heights, flags), "time": time}, given.station)
    if heights.ndim > 1:  # Copernicus has its one value among several depths
        rows = rows.sort_values("swh", kind="stable")
        rows = rows[rows.swh.notna() | ~rows.duplicated(["key", "time"])].sort_index()
    return rows, _fixes_in(dataset, beside, time, given), reading


def _fixes_in(dataset: xr.Dataset, waves: xr.Dataset, time: Any, given: Choices) -> pd.DataFrame:
    """The positions. Those among the ``waves``, which have this ``time``, are preferred."""
    place = _place_in(waves if names_of(waves, "latitude") else dataset)
    beside = _along(dataset, *place.values())
    if not set(time.dims) <= set(beside.dims):  # the fixes have times of their own, or none
        time = time_in(beside, clock=given.clock) if beside.dims else None
    place["time"] = xr.DataArray(ALWAYS) if time is None else time
    return _frame(beside, place, given.station)


@lru_cache
def station_key(station: str) -> str:
    """What the spellings of one station's name have in common."""
    return " ".join(station.casefold().split()).rstrip(".")


def _unragged(dataset: xr.Dataset) -> xr.Dataset:
    """A Dataset whose stations and places lie along the dimensions of what they describe."""
    variables = {}
    for name, variable in dataset.variables.items():
        if variable.dtype == "S1" and subject_of(str(name)) is None:
            variable = decode(variable, str(name))  # which joins the characters
        if variable.dims in _COPERNICUS_AXES and variable.size == dataset.sizes.get("TIME"):
            variable = xr.Variable("TIME", variable.values, variable.attrs)
        variables[name] = variable.to_base_variable()
    dataset = xr.Dataset(variables, attrs=dataset.attrs)
    for name, variable in variables.items():  # CF's two kinds of ragged array
        if along := variable.attrs.get("sample_dimension"):
            if dataset.sizes.get(along) != variable.sum():
                raise AltlibError(f"the counts in {name} do not add up to its sample_dimension")
            index = np.arange(variable.size).repeat(variable.values.astype(int))
            dataset = dataset.isel({variable.dims[0]: xr.Variable(along, index)})
        elif instances := variable.attrs.get("instance_dimension"):
            dataset = dataset.isel({instances: variable.astype(int)})
    return dataset


def _along(dataset: xr.Dataset, *arrays: xr.DataArray) -> xr.Dataset:
    """The variables that have no other dimensions than these arrays have."""
    return dataset.drop_dims(set(dataset.dims).difference(*(array.dims for array in arrays)))


def _in_the_middle(dataset: xr.Dataset, time: xr.DataArray, clock: str) -> xr.DataArray:
    """The times at the middle of their CF bounds, if they have any."""
    about = dataset[time.name].attrs if time.name in dataset.variables else {}
    if (bounds := about.get("bounds", "")) not in dataset.variables:
        return time
    dataset = dataset.assign({bounds: dataset[bounds].assign_attrs(about)})
    edges: Any = time_in(dataset, bounds, clock)
    return edges.mean(set(edges.dims) - set(time.dims)).fillna(time).where(time.notnull())


def _unflagged(dataset: xr.Dataset, values: xr.DataArray, flags: list[str]) -> xr.DataArray:
    """The values, missing where one of their flags marks them as bad."""
    for flag in (dataset[name] for name in flags if name in dataset.variables):
        present = values.notnull().values if flag.dims == values.dims else True
        values = values.where(~marked_bad(flag, remedy=_FLAG_REMEDY, present=present))
    return values


def _frame(dataset: xr.Dataset, values: dict[str, Any], wanted: str) -> pd.DataFrame:
    """Dated values in rows, each with its ``station`` and the ``key`` of that."""
    values = values | {"station": _stations_in(dataset, wanted)}
    spread = (array.values.ravel() for array in xr.broadcast(*values.values()))
    rows = pd.DataFrame(dict(zip(values, spread, strict=True))).dropna(subset="time")
    return rows.assign(key=rows.station.map(station_key))


def _stations_in(dataset: xr.Dataset, wanted: str) -> xr.DataArray:
    """The stations' names, from a variable or an attribute. The ``wanted`` may be in any column."""
    names = names_of(dataset, "station")
    names.sort(key=lambda name: "cf_role" not in dataset[name].attrs)
    for name in dataset.variables if wanted else ():
        texts = texts_of(dataset[name]).unique() if dataset[name].dtype.kind in "OU" else ()
        if station_key(wanted) in map(station_key, texts):
            names.insert(0, str(name))
    if names:
        ids = dataset[names[0]]
        return xr.DataArray(texts_of(ids).to_numpy(object).reshape(ids.shape), dims=ids.dims)
    about = {str(key).lower(): str(value).strip() for key, value in dataset.attrs.items()}
    stated = [about.get(key, "") for key in WORDS["station_attributes"]]
    stated = [name for name in stated if not matches("platform_kinds", plain(name))]
    if station_key(wanted) in map(station_key, stated):
        stated = [wanted]
    return xr.DataArray(np.array(next(iter(stated), ""), object))


def _place_in(dataset: xr.Dataset) -> dict[str, Any]:
    """The latitude and the longitude, from variables or else from the declarations."""
    if "row" in dataset.dims:
        names = {axis: columns.name_for(dataset, axis, {}) for axis in AXES}
    else:
        names = {axis: "".join(names_of(dataset, axis)[:1]) for axis in AXES}
    if not all(names.values()):
        return {axis: xr.DataArray(_declared_degrees(dataset, axis)) for axis in AXES}
    place = {}
    for axis, name in names.items():
        degrees = columns.degrees_in(dataset, name, axis)
        place[axis] = _unflagged(dataset, degrees, flags_of(dataset, name, ["position"]))
    return place


def _declared_degrees(dataset: xr.Dataset, axis: str) -> float:
    """A latitude or a longitude from the title's lines or the global attributes; else NaN."""
    pair = _POSITION.match(declared(dataset, "position"))
    if is_missing(text := declared(dataset, axis) or (pair[axis] if pair else "")):
        ends = (dataset.attrs.get(f"geospatial_{axis[:3]}_{end}") for end in ("min", "max"))
        low, high = (degrees_of(str(end), axis) for end in ends)
        return np.nan if abs(high - low) > _WIDEST_BOX else low
    if np.isnan(degrees := degrees_of(text, axis)):
        raise AltlibError(
            f"the {axis} {quoted(text)} is not understood; use signed degrees, as -3.05"
        )
    if degrees > 0 and text[-1].isdigit():
        check_title(dataset.attrs, "hemisphere", f"write the {axis} with its side")
    return degrees
