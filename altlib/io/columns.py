"""Which variables of a Dataset are the place and the wave height, and their values.

A table becomes a Dataset first, so one piece of code serves text, netCDF and a user's own objects.
Each function gives a DataArray whose attribute ``read_as`` says how it was read.
"""

import re
import warnings
from collections.abc import Collection, Mapping
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from altlib._core.cells import check_cells, is_missing, listed, nearest, numbers_in, without_fills
from altlib._core.errors import AltlibError
from altlib._core.labels import (
    WORDS,
    bare,
    check_title,
    look_up,
    pattern,
    plain,
    remarks_in,
    role_of,
)
from altlib._core.limits import MAX_ECHOES, check_size
from altlib._core.tables import read_table
from altlib.io.networks import explained
from altlib.io.opening import decode, is_clock, text_of, units_of
from altlib.io.quality import subject_of
from altlib.io.times import STAMP
from altlib.io.units import converted, metres_in

AXES = {"latitude": "degrees_north", "longitude": "degrees_east"}
HEIGHTS = ("spectral_height", "significant_height", "third_height", "wave_height")
_SIDES = {"latitude": "(?i)[ns]?|north|south", "longitude": "(?i)[ew]?|east|west"}
_SWH_REMEDY = 'name it with swh= (--swh), or for a track with agency_swh = "..." in a layout file'
_UNITS_REMEDY = "give the unit with units= (--units) or in the label, as in 'Hs (m)'"
_SIDE_REMEDY = "give the side in the label, as in 'lat (deg S)' or 'lon (deg W)'"
_HIGHEST_REAL_FILL = 9.9  # m; 99 cm is a wave height, but 999 cm and 99 m are fills
_NEAR_ZERO = 1.0  # degrees; only what comes this near to 0, 0 may really be there
_CONTENTS = {"date": STAMP, "time": re.compile(r"\d\d?:\d\d"), "half": re.compile("(?i)[ap]m$")}
_ANGLE = re.compile(
    r"([nsew]?) ?([-+]?)(\d+(?:\.\d*)?)(?:[°º: ]+(\d+(?:\.\d*)?)(?:[\u2032': ]+(\d+(?:\.\d*)?))?)?"
    r"(?:[°º\u2032' ]|deg\w*)*([nsew]?|north|south|east|west)"
)


def table_of(source: Any) -> pd.DataFrame:
    """A file's table, or a user's DataFrame with its index among the columns."""
    if not isinstance(source, pd.DataFrame):
        return explained(read_table(source))
    if source.empty:
        raise AltlibError("the DataFrame is empty")
    labelled = any(source.index.names) or isinstance(source.index, pd.DatetimeIndex)
    table = source.reset_index(drop=not labelled, allow_duplicates=True)
    return explained(table.rename(columns=str))


def as_dataset(table: pd.DataFrame, fills: Any = ()) -> xr.Dataset:
    """A table as a Dataset along "row", whose variables have the labels as their names."""
    legend = dict(re.findall(r"(\w+) *[=:] *([^,;\n]+)", table.attrs.get("flags", "")))
    meanings = " ".join("_".join(words.split()) for words in legend.values())
    variables = {}
    for name, (_, cells) in zip(_names_in([*table]), table.items(), strict=True):
        if isinstance(cells.dtype, pd.DatetimeTZDtype):
            cells = cells.astype(str)
        variables[name] = xr.Variable("row", cells.to_numpy())
        if legend and subject_of(name) is not None:
            variables[name].attrs = {"flag_values": [*legend], "flag_meanings": meanings}
    return xr.Dataset(variables, attrs=table.attrs | {"fills": (table.attrs.get("fills"), fills)})


def _names_in(labels: list[Any]) -> list[str]:
    """Labels that differ, and that say what only their place in the header said."""
    several_flags = [*map(subject_of, labels)].count("") > 1
    names = ["row"]
    for before, name in zip(["", *labels], labels, strict=False):
        if bare(name) == "mm" and role_of(before) == "hour":
            name = "minute"
        if several_flags and subject_of(name) == "":
            name = f"{bare(before)} {name}"
        while not name or name in names:
            name += "_"
        names.append(name)
    return names[1:]


def _role_in(name: str, variable: xr.Variable) -> str:
    """What a variable holds: by its CF attributes, by its label, or else by its first cell."""
    about, role = variable.attrs, role_of(name)
    if about.get("standard_name") in AXES:
        return about["standard_name"]
    if str(about.get("cf_role")).endswith("_id"):
        return "station"
    if role in ("", "day") and is_clock(variable):
        return "time"
    if variable.dtype.kind in "OU" and role in ("", "day", "hour"):
        first = first_cell(variable)
        return next((kind for kind, form in _CONTENTS.items() if form.match(first)), role)
    return role


def first_cell(variable: Any) -> str:
    """A variable's first cell that is not missing, as text."""
    return next((text for text in map(str, np.ravel(variable)) if not is_missing(text)), "")


def declared(dataset: xr.Dataset | xr.DataArray, key: str) -> str:
    """What a title's line or an attribute says under a key of the vocabulary, if anything."""
    stated = (v for name, v in dataset.attrs.items() if look_up(plain(name), WORDS["keys"]) == key)
    return str(next(stated, "")).strip()


def names_of(dataset: xr.Dataset, role: str) -> list[str]:
    """The names of the variables that have a role of the vocabulary."""
    return [
        str(key) for key, value in dataset.variables.items() if _role_in(str(key), value) == role
    ]


def name_meant(names: Collection[Any], wanted: str, purpose: str) -> str:
    """The one of the names that a user means: in any letter case, with or without its unit.

    A label's first word serves too, and so does the end of a path through groups.
    """
    if wanted in names:
        return wanted
    for spelling in (plain, bare, _first_word, _last_step):
        found = [name for name in map(str, names) if spelling(name) in (wanted, plain(wanted))]
        if len(found) > 1:
            raise AltlibError(f"{wanted} may mean {' or '.join(found)}: give the whole name")
        if found:
            return found[0]
    raise AltlibError(f"has no {wanted!r} {purpose}; {nearest(wanted, names)}")


def _first_word(label: str) -> str:
    return re.split("[ /]", label.lower())[0]


def _last_step(path: str) -> str:
    return path.rpartition("/")[2]


def name_given(changes: Mapping[str, Any], field: str) -> str:
    """The name that a layout's ``changes`` give in a field; "" for none."""
    return "".join(np.ravel(changes.get(field, ""))[:1])


def name_for(dataset: xr.Dataset, role: str, changes: Mapping[str, Any]) -> str:
    """The one variable in a role, or the one that a layout's ``changes`` name; "" for none."""
    if role in changes:
        wanted = name_given(changes, role)
        return wanted and name_meant(dataset.variables, wanted, f"for the {role}")
    found = names_of(dataset, role)
    found = [name for name in found if not remarks_in(name, outside=True)] or found
    if len(found) > 1:
        raise AltlibError(
            f"has the columns {listed(found)} for the {role}; keep one, or name it in a layout "
            f'file, as {role} = "..."'
        )
    return "".join(found)


def numbers_of(dataset: xr.Dataset, name: str) -> xr.DataArray:
    """A variable as floats, with NaN for whatever is missing."""
    check_size("values", dataset[name].size, MAX_ECHOES)
    variable = xr.DataArray(decode(dataset[name], name), name=name)
    return variable.copy(data=without_fills(numbers_in(variable, name), fills_of(dataset)))


def fills_of(owner: Any) -> list[float]:
    """The missing values that a table's title or its layout declares."""
    return [*map(float, re.findall(r"-?\d+\.?\d*(?:e[-+]?\d+)?", str(owner.attrs.get("fills"))))]


def texts_of(variable: Any) -> pd.Series:
    """A variable's cells as text. Whole numbers have no decimals, and a missing cell is empty."""
    cells = pd.Series(variable.values.ravel())
    cells = cells.convert_dtypes() if cells.dtype.kind == "f" else cells
    return cells.astype(str).where(cells.notna(), "").map(str.strip)


def length_unit(variable: xr.DataArray) -> str:
    """The unit that a length's attributes or its label state; "" if they state none."""
    name = str(variable.name)
    outside = pattern(WORDS["lengths"]).search(" ".join(remarks_in(name, outside=True)))
    return units_of(variable) or " ".join(remarks_in(name)) or (outside[0] if outside else "")


def _height_name(dataset: xr.Dataset) -> str:
    """The name of the significant wave height of the whole sea. An open choice is refused."""
    ranks = {str(key): _rank(str(key), value) for key, value in dataset.variables.items()}
    with warnings.catch_warnings(action="ignore"):  # bad cells are told of when one is read
        heights = {name: numbers_of(dataset, name) for name in ranks if ranks[name]}
    if not heights:
        if not any(name.strip("_") for name in ranks):
            raise AltlibError("has no header with one label for each column, such as time,Hs")
        raise AltlibError(f"has no wave height among {listed(ranks)}; {_SWH_REMEDY}")
    filled = [name for name in heights if heights[name].count()] or [*heights]
    best_rank = max(ranks[name] for name in filled)
    best, *rivals = [name for name in filled if ranks[name] == best_rank]
    if not all(heights[best].equals(heights[name]) for name in rivals):
        raise AltlibError(f"the wave height may be any of {listed([best, *rivals])}; {_SWH_REMEDY}")
    if role_of(best) == "wave_height" and "standard_name" not in dataset[best].attrs:
        check_title(dataset.attrs, "swell", f"if {best!r} is significant, {_SWH_REMEDY}")
    return best


def _rank(name: str, variable: xr.Variable) -> tuple[int, ...]:
    """How surely a variable is the wave height: by its standard name, and then by its kind."""
    words = [text_of(variable, key) for key in ("standard_name", "long_name", "cell_methods")]
    of_a_part = pattern(WORDS["doubts"]["swell"]).search(plain([*words, *remarks_in(name)]))
    if of_a_part or subject_of(name) is not None or name.startswith("SwH"):  # NDBC's swell
        return ()
    role, by_cf = role_of(name) or role_of(words[1]), words[0] in WORDS["standard_names"]
    if role in HEIGHTS:
        return by_cf, -HEIGHTS.index(role)
    return (by_cf, -len(HEIGHTS)) if by_cf else ()


def wave_heights(dataset: xr.Dataset, wanted: str | None, units: str | None = None) -> Any:
    """Wave heights in metres. The name ``wanted`` and ``units`` overrule what the file says."""
    if wanted:
        name = name_meant(dataset.variables, wanted, "for the wave height")
    else:
        name = _height_name(dataset)
    raw = numbers_of(dataset, name)
    unit = units or length_unit(raw) or _unit_beside(dataset, raw)
    try:
        metres = converted(raw, unit, "m", name)
    except AltlibError as error:
        raise AltlibError(f"{error}; {_UNITS_REMEDY}") from None
    is_fill = raw.isin(WORDS["height_fills"]) & ((metres < 0) | (metres > _HIGHEST_REAL_FILL))
    words = f"{name!r}, in {unit or 'm, which is assumed'}{', as given' if units else ''}"
    return metres.where(~is_fill).drop_attrs().assign_attrs(read_as=words)


def _unit_beside(dataset: xr.Dataset, heights: xr.DataArray) -> str:
    """The unit in a column of units or in a declaration; "" if metres may be assumed."""
    cells = {unit for column in names_of(dataset, "units") for unit in texts_of(dataset[column])}
    if cells - {""}:
        return " or ".join(cells - {""})
    if not (unit := declared(dataset, "units")):
        check_title(dataset.attrs, "units", _UNITS_REMEDY)
        check_title(heights.attrs, "units", _UNITS_REMEDY, ("long_name", "comment"))
    elif metres_in(unit) != 1:
        check_title(dataset.attrs, "other_lengths", f"if {unit} is its unit, {_UNITS_REMEDY}")
    return unit


def degrees_of(text: str, axis: str) -> float:
    """Degrees north or east, from text such as "20.5 S" or "20°30'S"; NaN for any other text."""
    if not (match := _ANGLE.fullmatch(plain(text).replace(",", "."))):
        return np.nan
    before, sign, *parts, after = match.groups()
    side = (before or after)[:1]
    positive, negative = ("n", "s") if axis == "latitude" else ("e", "w")
    if side not in ("", positive, negative):
        return np.nan
    size = sum(float(part or 0) / 60**power for power, part in enumerate(parts))
    return -size if sign == "-" or side == negative else size


def degrees_in(dataset: xr.Dataset, name: str, axis: str) -> xr.DataArray:
    """Degrees north or east. The side may be in each cell, a column, the label or the units."""
    variable, sides = dataset[name], _sides_of(dataset, name, axis)
    if sides is not None or variable.dtype.kind in "OU":
        texts = texts_of(variable) if sides is None else texts_of(variable) + " " + sides
        degrees = texts.map(partial(degrees_of, axis=axis)).to_numpy(float)
        check_cells(texts.to_numpy(), np.isnan(degrees), f"of {name} is not a {axis}")
        has_sides = texts[np.isfinite(degrees)].str.contains("(?i)[nsew]").any()
    else:
        degrees, has_sides = numbers_of(dataset, name).values, False
    if not has_sides:
        outside = remarks_in(name, outside=True)
        side = pattern(WORDS["sides"]).findall(" ".join(outside))
        unit = units_of(variable) or " ".join(remarks_in(name) + side)
        if not ((degrees < 0).any() or pattern(WORDS["compass"]).search(plain(unit))):
            if "s" in outside:  # as in lat_s, which may also be the start's
                raise AltlibError(f"the S of {name!r} may stand for south; {_SIDE_REMEDY}")
            check_title(dataset.attrs, "hemisphere", _SIDE_REMEDY)
        degrees = converted(degrees, unit, AXES[axis], name)
    return xr.DataArray(np.reshape(degrees, variable.shape), dims=variable.dims, name=name)


def on_earth(latitude: Any, longitude: Any) -> Any:
    """Which positions are usable. 0, 0 stands for a missing one, unless others come near it."""
    north, east = np.abs(latitude), np.abs(longitude)
    placed, wrong = (north <= 90) & (east <= 360), (north > 90) | (east > 360)
    wrong[wrong] = ~np.isin(latitude[wrong], WORDS["fills"] + WORDS["height_fills"])
    if wrong.sum() > placed.sum():
        raise AltlibError(
            f"the latitude and longitude {latitude[wrong][0]:g}, {longitude[wrong][0]:g} are no "
            "place on Earth in degrees; are they swapped?"
        )
    from_zero = np.maximum(north, east)
    return placed & ((from_zero > 0) | ((from_zero > 0) & (from_zero < _NEAR_ZERO)).any())


def next_to(dataset: xr.Dataset, name: str) -> list[str]:
    """The label that follows a column's, in a list; it is empty for the last column."""
    return [str(after) for before, after in pairwise(dataset.variables) if before == name]


def _sides_of(dataset: xr.Dataset, name: str, axis: str) -> pd.Series | None:
    """The hemispheres in a column that is labelled so, or that follows with no known label."""
    labelled = names_of(dataset, "hemisphere")
    following = [key for key in next_to(dataset, name) if not role_of(key)]
    for column in labelled + following:
        if dataset[column].dtype.kind not in "OU" or dataset[column].dims != ("row",):
            continue
        texts = texts_of(dataset[column])
        fits = {key: texts.str.fullmatch(sides).all() for key, sides in _SIDES.items()}
        if fits[axis] and (texts != "").any():
            return texts
        if column in labelled and not any(fits.values()):
            raise AltlibError(f"{column} holds {listed(texts.unique())}, not N and S, or E and W")
    return None
