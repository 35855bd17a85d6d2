"""Reading a buoy's wave heights from a table, a netCDF file or a user's own objects."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from altlib._core.cells import leave_out, listed
from altlib._core.errors import AltlibError, PathLike, naming
from altlib._core.tables import table_in, table_text
from altlib._core.text import read_text
from altlib.altimeter.stations import buoy_dataset
from altlib.io import columns, fixes
from altlib.io.buoy_rows import Choices, rows_in, station_key
from altlib.io.files import readable
from altlib.io.networks import explained
from altlib.io.opening import is_netcdf, named, open_netcdf
from altlib.io.times import clock_named
from altlib.io.units import metres_in

MAX_SWH = 30.0  # m; far above the highest that a buoy has measured
_MOST_REPEATS = 0.25  # a larger share of times with two different values is no slip of a logger
_NDBC_HEADER = re.compile(r"\n(?=#?YY(?:YY)? +MM )")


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
    the flags of the wave height are none;
    the position is 43.640 N, 3.050 W.
    """
    buoys = read_buoys(path, swh=swh, units=units, timezone=timezone, station=station)
    with named(path, "read_buoy"):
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
    *,
    swh: str | None = None,
    units: str | None = None,
    timezone: Any = None,
    station: Any = None,
) -> list[xr.Dataset]:
    """As `read_buoy`, but a Dataset for each station in the file."""
    clock = check_options(units, timezone)
    given = Choices(swh, units, clock, "" if station is None else str(station))
    in_memory = isinstance(path, pd.DataFrame | xr.Dataset)
    with named(path, "read_buoy"):
        parts = [rows_in(part, given) for part in _parts(path, given.station)]
        waves, places, readings = zip(*parts, strict=True)
        rows, fixed = pd.concat(waves), pd.concat(places)
        if rows.empty:
            raise AltlibError("has no observation with a valid time")
        chosen = rows[rows.key.isin(["", station_key(given.station)])] if given.station else rows
        if chosen.empty:
            raise AltlibError(
                f"has no station {station!r}, but only {listed(rows.station.unique())}"
            )
        unnamed = given.station or ("buoy" if in_memory else station_of(path))
        stated = f"{'units' if units else ''} {'timezone' if given.clock else ''}".strip()
        return [
            _buoy(own, fixed[fixed.key.isin([key, ""])], unnamed, readings[0]).assign_attrs(
                stated_by_user=stated
            )
            for key, own in chosen.groupby("key", sort=False)
        ]


def _parts(source: Any, sheet: str) -> Iterator[xr.Dataset]:
    """The source as a Dataset; or as several, if NDBC's files of different eras were joined."""
    if isinstance(source, xr.Dataset):
        yield source
    elif isinstance(source, pd.DataFrame):
        yield columns.as_dataset(columns.table_of(source))
    elif is_netcdf(source):
        with open_netcdf(source) as file:
            yield file
    else:
        title, *parts = _NDBC_HEADER.split("\n" + table_text(source, sheet))
        for part in parts or [""]:
            yield columns.as_dataset(explained(table_in(f"{title}\n{part}")))


def _buoy(rows: pd.DataFrame, places: pd.DataFrame, unnamed: str, reading: str) -> xr.Dataset:
    """One station's Dataset, from its rows and its fixes."""
    time, swh = rows.time.to_numpy("M8[ns]"), rows.swh.to_numpy()
    impossible = (swh < 0) | (swh > MAX_SWH)
    remedy = "if the unit is another, give it with units= (--units)"
    faults = [f"{value:g} is not a wave height in metres; {remedy}" for value in swh[impossible]]
    leave_out(faults, swh.size)
    distinct = rows[["time", "swh"]].dropna().drop_duplicates()
    if distinct.time.duplicated().sum() > _MOST_REPEATS * len(distinct):
        raise AltlibError(
            "has several wave heights at one time; if it holds several buoys, choose one with "
            "station= (--station), and if a column holds the hours, label it 'hour'"
        )
    place, words = fixes.position(time, places)
    name = rows.station.iloc[0] or unnamed
    buoy = buoy_dataset(time, np.where(impossible, np.nan, swh), name, **place)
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
            place = columns.degrees_of(north, "latitude"), columns.degrees_of(east, "longitude")
            if positions.setdefault(name.upper(), place) != place:
                raise AltlibError(f"gives the station {name} a second position")
        if not positions:
            raise AltlibError("is not an NDBC station table: no position like 34.675 N 72.698 W")
    return positions
