"""A buoy's wave heights, times and places, from a table, a netCDF file or a user's own objects."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from altlib._core.errors import AltlibError, PathLike, checked_path, naming
from altlib._core.labels import WORDS, pattern, plain
from altlib._core.tables import leave_out, listed, table_in, table_text
from altlib._core.text import read_text
from altlib.altimeter.stations import buoy_dataset
from altlib.io import columns, fixes
from altlib.io.columns import AXES, as_dataset, declared, degrees_of, names_of, texts_of
from altlib.io.files import readable
from altlib.io.networks import explained
from altlib.io.opening import decoded, is_netcdf, open_netcdf
from altlib.io.quality import flags_of, marked_bad
from altlib.io.time_columns import time_in
from altlib.io.times import clock_named
from altlib.io.units import metres_in

MAX_SWH = 30.0  # m; the highest that a buoy has measured is 19 m
_MOST_REPEATS = 0.25  # a larger share of times with two different values is no slip of a logger
_WIDEST_BOX = 0.03  # degrees; a wider bounding box is that of a drifter, and no position
_NDBC_HEADER = re.compile(r"(?m)^(?=#?YY(?:YY)? +MM )")
_POSITION = re.compile(r"(?i)([-+]?\d[^NS]*?[NS]\w*|[-+]?[\d.]+)[\s,;]+([-+]?\d[^(]*)")
_FLAG_REMEDY = (
    "explain them in a line such as 'flags: 0 = good, 1 = bad' over the header, or in the "
    "attributes flag_values and flag_meanings"
)


def read_buoy(
    path: PathLike | pd.DataFrame | xr.Dataset,
    *,
    swh: str | None = None,
    units: str | None = None,
    timezone: Any = None,
    station: str | None = None,
) -> xr.Dataset:
    """Read a buoy's significant wave heights from NDBC text, netCDF or a table with a header.

    A DataFrame or a Dataset serves as a file does. A value that the file's quality flag marks as
    bad is NaN. A unit, a time zone, a flag or a choice of columns that is not understood is
    refused, with the option that settles it. docs/buoys.md has the rules.

    Parameters
    ----------
    swh
        The name of the column or variable that holds the wave height.
    units
        Its unit, such as "m", "cm" or "ft", whatever the file says.
    timezone
        The zone of the file's times, whatever the file says: "UTC", "UTC+8", "Asia/Shanghai", or
        a number of hours ahead of UTC.
    station
        The station, or the sheet of a workbook, to read from a file of several. If the file names
        none, this becomes its name.

    Returns
    -------
    ``swh`` (m) over ``time`` (UTC), ascending. If the file has a position, ``latitude`` and
    ``longitude`` (degrees, -180 to 180) are coordinates: single values, or one for each time if
    the buoy moves. The attribute ``station`` comes from the file, or else from its name. The
    attribute ``read_as`` says which column, unit, zone, position and flags were used.

    Examples
    --------
    >>> with open("bilbao.csv", "w") as file:
    ...     print("time,lat,lon,Hs (cm)", "2009-01-24 09:00,43.64,-3.05,1370", sep="\\n", file=file)
    >>> buoy = altlib.read_buoy("bilbao.csv", timezone="Europe/Madrid")
    >>> buoy.station, round(buoy.swh.item(), 2), buoy.time.dt.hour.item()
    ('bilbao', 13.7, 8)
    >>> print(buoy.read_as.replace("; ", ";\\n"))
    The wave height is 'Hs (cm)', in cm;
    the time is 'time' in Europe/Madrid, as given;
    the flags are none;
    the position is 43.640 N, 3.050 W.
    """
    buoys = read_buoys(path, swh=swh, units=units, timezone=timezone, station=station)
    with columns.named(path):
        if len(buoys) > 1:
            raise AltlibError(
                f"holds {len(buoys)} stations, {listed(buoy.station for buoy in buoys)}; "
                "choose one with station= (--station)"
            )
    return buoys[0]


def read_ndbc(path: PathLike) -> xr.Dataset:
    """Read an NDBC standard meteorological file of any era, historical or realtime.

    This is `read_buoy` for the column WVHT. The file may be gzipped, or several files joined end
    to end. The attribute ``station`` comes from the file's name, as in ``44014h2011.txt.gz``.

    Examples
    --------
    >>> with open("44014h2011.txt", "w") as file:
    ...     print("#YY MM DD hh mm WVHT", "2011 10 20 04 50 2.31", sep="\\n", file=file)
    >>> buoy = altlib.read_ndbc("44014h2011.txt")
    >>> buoy.station, buoy.swh.item()
    ('44014', 2.31)
    """
    return read_buoy(path, swh="WVHT")


def check_options(units: str | None, timezone: Any) -> str:
    """Refuse a unit or a zone that is not understood. The result is the zone's clock, or ""."""
    if units is not None and not metres_in(str(units)):
        raise AltlibError(f"units must be a length, such as m, cm or ft, not {units!r}")
    return "" if timezone is None else clock_named(timezone)


def read_buoys(
    path: Any,
    choices: Any = None,
    *,
    swh: str | None = None,
    units: str | None = None,
    timezone: Any = None,
    station: Any = None,
) -> list[xr.Dataset]:
    """As `read_buoy`, but a Dataset for each station in the file."""
    if choices:  # until the command gives its options by name
        swh, units, timezone, station = (
            choices.swh,
            choices.units,
            choices.timezone,
            choices.station,
        )
    clock, station = check_options(units, timezone), "" if station is None else str(station)
    in_memory = isinstance(path, pd.DataFrame | xr.Dataset)
    path = path if in_memory else checked_path(path, "read_buoy")
    with columns.named(path):
        parts = [_rows_in(part, swh, units, clock, station) for part in _datasets(path, station)]
        rows, places = (
            pd.concat(frames).dropna(subset="time") for frames in [*zip(*parts, strict=True)][:2]
        )
        if rows.empty:
            raise AltlibError("has no observation with a valid time")
        buoys = []
        for key, own in rows.groupby("key", sort=False):
            if key in ("", _key(station)) or not station:
                name = own.station.iloc[0] or station
                buoy = _buoy(own, places[places.key.isin([key, ""])], parts[0][2])
                buoy.attrs["station"] = name or ("buoy" if in_memory else station_of(path))
                given = ["units"] * bool(units) + ["timezone"] * bool(clock)
                buoys.append(buoy.assign_attrs(stated_by_user=" ".join(given)))
        if not buoys:
            raise AltlibError(
                f"has no station {station!r}, but only {listed(rows.station.unique())}"
            )
    return buoys


def _datasets(source: Any, sheet: str) -> Iterator[xr.Dataset]:
    """The source as a Dataset; or as several, if NDBC's files of different eras were joined."""
    if isinstance(source, xr.Dataset):
        yield _flat(source)
    elif isinstance(source, pd.DataFrame):
        yield as_dataset(explained(columns.table_of(source)))
    elif is_netcdf(source):
        with open_netcdf(source) as file:
            yield _flat(file)
    else:
        title, *parts = _NDBC_HEADER.split(table_text(source, sheet))
        joined = len(parts) > 1
        for text in [title + part for part in parts] if joined else [title + "".join(parts)]:
            yield as_dataset(explained(table_in(text)))


def _flat(dataset: xr.Dataset) -> xr.Dataset:
    """A Dataset whose stations, places and flags lie along the dimensions of what they describe."""
    variables = {}
    for name, variable in dataset.variables.items():
        if variable.dtype == "S1" and not re.search("(?i)qc|flag", str(name)):
            variable = decoded(dataset[name]).variable  # which joins the characters
        if variable.size == dataset.sizes.get("TIME") and variable.dims in _COPERNICUS_AXES:
            variable = xr.Variable("TIME", variable.values, variable.attrs)
        variables[name] = variable.to_base_variable()
    dataset = xr.Dataset(variables, attrs=dataset.attrs)
    for variable in variables.values():  # CF's two kinds of ragged array
        if along := variable.attrs.get("sample_dimension"):
            index = np.arange(variable.size).repeat(variable.values.astype(int))
            dataset = dataset.isel({variable.dims[0]: xr.Variable(along, index)})
        elif instances := variable.attrs.get("instance_dimension"):
            dataset = dataset.isel({instances: variable.astype(int)})
    return dataset


_COPERNICUS_AXES = (("LATITUDE",), ("LONGITUDE",), ("POSITION",))  # each has a value for each TIME


def _along(dataset: xr.Dataset, *arrays: xr.DataArray) -> xr.Dataset:
    """The variables that have no other dimensions than these arrays have."""
    return dataset.drop_dims(set(dataset.dims).difference(*(array.dims for array in arrays)))


def _rows_in(
    dataset: xr.Dataset, swh: str | None, units: str | None, clock: str, station: str
) -> tuple[pd.DataFrame, pd.DataFrame, str]:
    """The wave heights and the fixes, each with their time and station; and the reading."""
    name = columns.wave_height(dataset, swh)
    heights = columns.heights_in(dataset, name, units)
    beside = _along(dataset, heights)
    if (time := time_in(beside, clock=clock)) is None:
        raise AltlibError(
            f"has no dates for {name} among {listed(beside.variables)}; label a column 'time', or "
            "give numbers an epoch, as in 'time (seconds since 2000-01-01)'"
        )
    if (bounds := dataset[time.name].attrs.get("bounds")) in dataset.variables:
        edges = dataset[[bounds]].assign(
            {bounds: dataset[bounds].assign_attrs(dataset[time.name].attrs)}
        )
        middle = time_in(edges, bounds, clock).mean(set(edges.dims) - set(time.dims))  # type: ignore[union-attr]
        time = time.copy(data=middle.fillna(time).values)
    flags: list[str] = []
    values = {
        "swh": _unflagged(dataset, heights, [name], columns.WAVE_SUBJECTS, flags),
        "time": _unflagged(dataset, time, [str(time.name)], ["time"], flags),
    }
    rows = _frame(beside, values, station)
    if heights.ndim > 1:  # Copernicus has its one value among several depths
        rows = rows.sort_values("swh", kind="stable")
        rows = rows[rows.swh.notna() | ~rows.duplicated(["key", "time"])]
    places = _fixes_in(dataset, beside, values["time"], clock, station, flags)
    reading = (
        f"The wave height is {heights.read_as}; the time is {time.read_as}; "
        f"the flags are {listed(dict.fromkeys(flags)) or 'none'}"
    )
    return rows, places, reading


def _unflagged(dataset: xr.Dataset, values: Any, names: Any, subjects: Any, used: list[str]) -> Any:
    """The values, missing where a flag of these variables is bad. ``used`` gains the flags' names."""
    for flag in {flag: None for name in names for flag in flags_of(dataset, name, subjects)}:
        if set(dataset[flag].dims) <= set(values.dims):
            present = values.notnull().any(set(values.dims) - set(dataset[flag].dims))
            present = present.transpose(*dataset[flag].dims).values
            values = values.where(~marked_bad(dataset[flag], remedy=_FLAG_REMEDY, present=present))
            used.append(flag)
    return values


def _frame(dataset: xr.Dataset, values: dict[str, Any], wanted: str) -> pd.DataFrame:
    """Values in rows, each with its ``station`` and the ``key`` that its spellings share."""
    names = sorted(
        names_of(dataset, "station"), key=lambda name: "cf_role" not in dataset[name].attrs
    )
    if wanted:  # the user's station may stand in any column
        texts = [name for name in dataset.variables if dataset[name].dtype.kind in "OU"]
        names = [
            n for n in [*names, *texts] if _key(wanted) in map(_key, texts_of(dataset[n]).unique())
        ] or names
    if names:
        ids = texts_of(dataset[names[0]]).to_numpy(object).reshape(dataset[names[0]].shape)
        values = values | {"station": xr.DataArray(ids, dims=dataset[names[0]].dims)}
    spread = xr.broadcast(*values.values())
    rows = pd.DataFrame(
        {key: array.values.ravel() for key, array in zip(values, spread, strict=True)}
    )
    rows["station"] = rows.get("station", _station_declared(dataset))
    return rows.assign(key=rows.station.map({name: _key(name) for name in rows.station.unique()}))


def _station_declared(dataset: xr.Dataset) -> str:
    about = {str(key).lower(): str(value).strip() for key, value in dataset.attrs.items()}
    names = (about.get(key, "") for key in WORDS["station_attributes"])
    return next((n for n in names if not pattern(WORDS["platform_kinds"]).fullmatch(plain(n))), "")


def _key(station: str) -> str:
    return " ".join(station.casefold().split()).rstrip(".")


def _fixes_in(
    dataset: xr.Dataset, beside: xr.Dataset, time: Any, clock: str, station: str, flags: list[str]
) -> pd.DataFrame:
    """The measured positions. One that holds for all times has the earliest time."""
    holder = beside if names_of(beside, "latitude") else dataset
    if "row" in holder.dims:
        names = [columns.name_for(holder, axis, {}) for axis in AXES]
    else:
        names = ["".join(names_of(holder, axis)[:1]) for axis in AXES]
    if all(names):
        place = {
            axis: columns.degrees_in(dataset, n, axis) for axis, n in zip(AXES, names, strict=True)
        }
    else:
        place = {axis: xr.DataArray(_declared_degrees(dataset, axis)) for axis in AXES}
    holder = _along(dataset, *place.values())
    if not set(time.dims) <= set(holder.dims):
        time = time_in(holder, clock=clock) if holder.dims else None
    if all(names):
        place["latitude"] = _unflagged(
            dataset, place["latitude"], names, ["position", "gps"], flags
        )
    timing = {"time": xr.DataArray(fixes.ALWAYS) if time is None else time}
    return _frame(holder, place | timing, station)


def _declared_degrees(dataset: xr.Dataset, axis: str) -> float:
    """A latitude or a longitude from the title's lines or the global attributes; else NaN."""
    pair = _POSITION.match(declared(dataset, "position"))
    low, high = (
        str(dataset.attrs.get(f"geospatial_{axis[:3]}_{end}", "")) for end in ("min", "max")
    )
    box = "" if abs(degrees_of(high, axis) - degrees_of(low, axis)) > _WIDEST_BOX else low
    text = declared(dataset, axis) or (pair[1 + (axis == "longitude")] if pair else "")
    if text and np.isnan(degrees_of(text, axis)) and not columns.is_missing(text):
        raise AltlibError(
            f"the {axis} {text[:60]!r} is not understood; write it as '3.05 W' or '-3.05'"
        )
    return degrees_of(text or box, axis)


def _buoy(rows: pd.DataFrame, places: pd.DataFrame, reading: str) -> xr.Dataset:
    """One station's Dataset, from its rows and its fixes."""
    time, swh = rows.time.to_numpy("M8[ns]"), rows.swh.to_numpy()
    impossible = (swh < 0) | (swh > MAX_SWH)
    remedy = "if the unit is another, give it with units= (--units)"
    faults = [f"{value:g} is not a wave height in metres; {remedy}" for value in swh[impossible]]
    leave_out(faults, swh.size)
    if rows.dropna().drop_duplicates(["time", "swh"]).duplicated(
        "time"
    ).sum() > _MOST_REPEATS * len(rows):
        raise AltlibError(
            "has several wave heights at one time; if it holds several buoys, choose one with "
            "station= (--station), and if a column holds the hours, label it 'hour'"
        )
    place, words = fixes.position(time, places)
    buoy = buoy_dataset(time, np.where(impossible, np.nan, swh), "", **place)
    return buoy.assign_attrs(read_as=f"{reading}; {words}.")


def station_of(path: PathLike) -> str:
    """The station in a file name of NDBC's, or else the name without its suffixes."""
    name = readable(Path(path).name)
    stem = name.split(".")[0]
    match = re.fullmatch(r"([a-z\d]{5})(?:[a-z\d]\d{4})?|(\d{5})\D.*", stem, re.IGNORECASE)
    return (match[1] or match[2]).upper() if match else stem or name


def read_stations(path: PathLike) -> dict[str, tuple[float, float]]:
    """Each station's latitude and longitude (degrees), from NDBC's ``station_table.txt``.

    The table gives today's positions, and buoys have been moved by tens of kilometres.
    """
    row = r'(?im)^ *"?(\w+)\b.*?(?<![\d.])(\d\d?[.,]\d+[ °]*[NS])[\s,;]+(\d+[.,]\d+[ °]*[EW])\b'
    positions: dict[str, tuple[float, float]] = {}
    with naming(path):
        for name, north, east in re.findall(row, read_text(path)):
            place = degrees_of(north, "latitude"), degrees_of(east, "longitude")
            if positions.setdefault(name.upper(), place) != place:
                raise AltlibError(f"gives the station {name} a second position")
        if not positions:
            raise AltlibError("is not an NDBC station table: no position like 34.675 N 72.698 W")
    return positions
