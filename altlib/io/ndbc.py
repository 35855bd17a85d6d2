"""Wave heights and station positions from the text files of NOAA's National Data Buoy Center."""

import re
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from altlib._core.errors import AltlibError, naming
from altlib._parsing.text import filled_lines, leave_out, read_text, split_row, to_number
from altlib._parsing.units import in_our_units
from altlib.altimeter.matching import buoy_dataset
from altlib.io.files import PathLike, readable
from altlib.io.text.columns import to_degrees

FILLS = (99, 99.9, 99.99, 999, 999.9, 9999, -9.99, -99, -99.9, -99.99, -999, -9999)  # for no height
MAX_SWH = 40.0  # m; twice the highest that a buoy has measured
HEADER = re.compile(r'^[ \t#",;]*(yy|yyyy)"?([ \t,;|]+)"?mm\b.*wvht', re.IGNORECASE | re.MULTILINE)
_UNITS = re.compile(r'[\s#",;]*yr\b', re.IGNORECASE)
POSITION = re.compile(
    r"(?<![\d.])(\d{1,2}[.,]\d+[ °]*[NS])[\s,;]+(\d{1,3}[.,]\d+[ °]*[EW])\b",
    re.IGNORECASE | re.ASCII,
)


class _Columns(NamedTuple):
    """What a header says of the rows under it."""

    separator: str | None
    padded: bool  # the separator repeats to line columns up, so an empty cell is no column
    names: list[str]
    clock: int  # leading columns that give the time: 4, or 5 with minutes
    metres: float = 1.0  # in the unit of wave height

    def cells(self, row: str) -> list[str]:
        cells = split_row(row.lstrip(" \t,;"), self.separator)
        return [cell for cell in cells if cell] if self.padded else cells


def read_ndbc(path: PathLike) -> xr.Dataset:
    """Read an NDBC standard meteorological file of any era, historical or realtime.

    The file may be gzipped, or several files joined end to end. It does not name its station, so
    the attribute ``station`` comes from the file's name, as in ``44014h2011.txt.gz``.

    Returns
    -------
    ``swh`` (m) over ``time`` (UTC), ascending, and NaN where it is missing. Rows that the file
    repeats are kept. A few bad rows are left out, with a warning.

    Examples
    --------
    >>> with open("44014h2011.txt", "w") as file:
    ...     print("#YY MM DD hh mm WVHT", "2011 10 20 04 50 2.31", sep="\\n", file=file)
    >>> buoy = altlib.read_ndbc("44014h2011.txt")
    >>> buoy.station, buoy.swh.item()
    ('44014', 2.31)
    """
    with naming(path):
        columns, times, heights, faults = None, [], [], []
        for number, row in filled_lines(read_text(path)):
            if header := HEADER.match(row):
                columns = _columns(row, header[2])
            elif columns and _UNITS.match(row):
                units = dict(zip(columns.names, columns.cells(row.replace("#", "")), strict=False))
                metres = in_our_units(np.ones(1), units.get("wvht", ""), "length")
                columns = columns._replace(metres=metres.item())
            elif columns and not row.lstrip(' "').startswith("#"):
                try:
                    time, swh = _observation(columns, row)
                except AltlibError as error:
                    faults.append(f"line {number}: {error}")
                    continue
                times.append(time)
                heights.append(swh)
        if columns is None:
            raise AltlibError("is not an NDBC buoy file: no header has YY MM DD hh and WVHT")
        leave_out(faults, len(times) + len(faults))
        if not times:
            raise AltlibError("has a header, but no observations")
        return buoy_dataset(np.array(times, "M8[ns]"), np.array(heights), station_of(path))


def station_of(path: PathLike) -> str:
    """The station in a file name of NDBC's, or else the name without its suffixes."""
    name = readable(Path(path).name)
    stem = name.split(".")[0]
    match = re.fullmatch(r"([a-z\d]{5})(?:[a-z\d]\d{4})?|(\d{5})\D.*", stem, re.IGNORECASE)
    return (match[1] or match[2]).upper() if match else stem or name


def _columns(row: str, gap: str) -> _Columns:
    separator = next((mark for mark in ";,|\t" if mark in gap), None)
    names = split_row(row.lower().replace("#", "").strip(" \t,;|"), separator)
    padded, names = not all(names), [name for name in names if name]
    if names[1:4] != ["mm", "dd", "hh"] or names.count("wvht") != 1:
        raise AltlibError("the header must start with YY MM DD hh, and have one column WVHT")
    # Only their places tell the month from the minute once letter case is lost.
    return _Columns(separator, padded, names, 4 + (names[4] in ("mm", "mn")))


def _observation(columns: _Columns, row: str) -> tuple[datetime, float]:
    cells, width = columns.cells(row), len(columns.names)
    if any(cells[width:]):
        doubt = "; commas cannot both part cells and mark decimals" * (columns.separator == ",")
        raise AltlibError(f"has {len(cells)} columns, but the header has {width}{doubt}")
    if len(cells) < width - (columns.names[-1] == "tide"):  # many rows of 2000 have no tide
        raise AltlibError(f"has {len(cells)} of {width} columns; the file may be cut off")
    clock = cells[: columns.clock]
    try:
        year, month, day, hour, minute = [*map(int, clock), 0][:5]
        year += 0 if not 0 <= year < 100 else 1900 if year >= 70 else 2000
        time = datetime(year, month, day, hour, minute)
    except (ValueError, OverflowError):
        time = datetime.min
    if not 1900 <= time.year <= 2200:
        raise AltlibError(f"{' '.join(clock)[:40]!r} is not a date and time")
    cell = cells[columns.names.index("wvht")]
    swh = np.nan if (swh := to_number(cell)) in FILLS else swh * columns.metres
    if swh < 0 or swh > MAX_SWH:
        raise AltlibError(f"{cell[:40]!r} is not a wave height in metres")
    return time, swh


def read_stations(path: PathLike) -> dict[str, tuple[float, float]]:
    """Each station's latitude and longitude (degrees), from NDBC's ``station_table.txt``.

    The table gives today's positions, and buoys have been moved by tens of kilometres.
    """
    with naming(path):
        positions: dict[str, tuple[float, float]] = {}
        for number, row in filled_lines(read_text(path)):
            station = re.match(r'\s*"?(\w+)"?\s*[|;,\t ]', row)
            fields = row.split("|")
            place = POSITION.search(fields[6] if len(fields) > 6 else row)
            if not (station and place):
                continue
            latitude, longitude = map(to_degrees, place.groups())
            if abs(latitude) > 90 or abs(longitude) > 360:
                raise AltlibError(f"line {number}: {place[0]!r} is no place on Earth")
            name = station[1].upper()
            if positions.setdefault(name, (latitude, longitude)) != (latitude, longitude):
                raise AltlibError(f"line {number}: gives station {name} a second position")
        if not positions:
            raise AltlibError("is not an NDBC station table: no position like 34.675 N 72.698 W")
        return positions
