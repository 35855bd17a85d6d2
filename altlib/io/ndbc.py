"""Wave heights and station positions from the text files of NOAA's National Data Buoy Center."""

import re
from datetime import datetime
from typing import NamedTuple

import numpy as np
import xarray as xr

from altlib._core.errors import AltlibError, PathLike, check_choice, checked_path, naming
from altlib._parsing import zones
from altlib._parsing.clocks import to_utc
from altlib._parsing.positions import degrees_of
from altlib._parsing.statements import decide
from altlib._parsing.text import filled_lines, leave_out, read_text, split_row, to_number
from altlib._parsing.units import length_stated, wave_unit_in_title
from altlib.io import observations
from altlib.io.buoy_records import record_of, stations_of
from altlib.io.buoy_records import station_of as station_of
from altlib.io.observations import FILLS, MAX_SWH, Choices, Observations

_HEADER = re.compile(r'^[ \t#",;]*(yy|yyyy)"?([ \t,;|]+)"?mm\b.*wvht', re.IGNORECASE | re.MULTILINE)
_ADDED_COLUMNS = re.compile(r"(?i)\blat|\(|\[|station|stn|buoy|flag|qc|qual|unit|zone")
_UNITS = re.compile(r'[\s#",;]*yr\b', re.IGNORECASE)
_POSITION = re.compile(
    r"(?<![\d.])(\d{1,2}[.,]\d+[ °]*[NS])[\s,;]+(\d{1,3}[.,]\d+[ °]*[EW])\b",
    re.IGNORECASE | re.ASCII,
)


class _Columns(NamedTuple):
    """What a header says of the rows under it."""

    separator: str | None
    padded: bool  # the separator repeats to line columns up, so an empty cell is no column
    names: list[str]
    clock: int  # leading columns that give the time: 4, or 5 with minutes
    height: int  # the column of the wave height
    metres: float = 1.0  # in its unit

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
    with naming(path := checked_path(path, "read_ndbc")):
        rows = observations_in(read_text(path), Choices())
        return record_of(rows, *stations_of(rows, None).popitem(), path, Choices())


def is_standard(text: str) -> bool:
    """Whether a text has NDBC's header. One to which someone has added is a plain table."""
    if not (header := _HEADER.search(text)):
        return False
    names, _, rest = text[header.start() : header.end() + 400].partition("\n")
    usual_clock = not _UNITS.match(rest) or re.match(r"(?i)\W*yr\W+mo\W+dy\W+hr", rest)
    return bool(usual_clock) and not _ADDED_COLUMNS.search(names)


def observations_in(text: str, choices: Choices) -> Observations:
    """The rows of an NDBC text, with whatever a title over them says."""
    if not (header := _HEADER.search(text)):
        raise AltlibError("is not an NDBC buoy file: no header has YY MM DD hh and WVHT")
    title = "\n".join(line[:300] for line in text[: header.start()].split("\n")[:400])
    times, heights, unit = _rows(text, title, choices)
    stated = [] if choices.clock() else [zones.clock_in_title(title)]
    zone = decide(stated, "time zone", choices.zone_remedy, "UTC is assumed")
    clock = choices.clock() or (zone and zone.value) or "utc"
    reading = {
        "swh": f"the column {choices.swh or 'WVHT'!r} of an NDBC file",
        "unit": unit,
        "time": f"in {zones.clock_name(clock)}" + (", as given" if choices.clock() else ""),
    }
    rows = Observations(to_utc(np.array(times, "M8[us]"), clock), np.array(heights), reading)
    observations.place_by_title(rows, title, choices)
    rows.names = observations.station_in_title(title)
    return rows


def _rows(text: str, title: str, choices: Choices) -> tuple[list[datetime], list[float], str]:
    """The times, the heights in metres, and the words for their unit. Each header starts anew."""
    columns, times, heights, faults = None, [], [], []
    titled, unit = wave_unit_in_title(title), ""
    for number, row in filled_lines(text):
        if header := _HEADER.match(row):
            columns, stated = _columns(row, header[2], choices.swh or "wvht"), [titled]
        elif columns and _UNITS.match(row):
            cell = "".join(columns.cells(row.replace("#", ""))[columns.height :][:1])
            stated = [length_stated(cell), titled]
        elif columns and not row.lstrip(' "').startswith("#"):
            if stated:  # this is the first row under its header
                metres, unit = observations.chosen_unit(stated, choices)
                columns, stated = columns._replace(metres=metres), []
            try:
                time, swh = _observation(columns, row)
            except AltlibError as error:
                faults.append(f"line {number}: {error}")
                continue
            times.append(time)
            heights.append(swh)
    leave_out(faults, len(times) + len(faults))
    if not times:
        raise AltlibError("has a header, but no observations")
    return times, heights, unit


def _columns(row: str, gap: str, height: str) -> _Columns:
    separator = next((mark for mark in ";,|\t" if mark in gap), None)
    names = split_row(row.lower().replace("#", "").strip(" \t,;|"), separator)
    padded, names = not all(names), [name for name in names if name]
    if names[1:4] != ["mm", "dd", "hh"] or names.count("wvht") != 1:
        raise AltlibError("the header must start with YY MM DD hh, and have one column WVHT")
    check_choice("column for swh", height.lower(), names)
    # Only their places tell the month from the minute once letter case is lost.
    clock = 5 if names[4] in ("mm", "mn") else 4
    return _Columns(separator, padded, names, clock, names.index(height.lower()))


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
        if 0 <= year < 100:
            year += 1900 if year >= 70 else 2000
        time = datetime(year, month, day, hour, minute)
    except (ValueError, OverflowError):
        time = datetime.min
    if not 1900 <= time.year <= 2200:
        raise AltlibError(f"{' '.join(clock)[:40]!r} is not a date and time")
    cell = cells[columns.height]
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
            place = _POSITION.search(fields[6] if len(fields) > 6 else row)
            if not (station and place):
                continue
            latitude, longitude = (
                degrees_of(place[1], "latitude"),
                degrees_of(place[2], "longitude"),
            )
            if not (abs(latitude) <= 90 and abs(longitude) <= 360):
                raise AltlibError(f"line {number}: {place[0]!r} is no place on Earth")
            name = station[1].upper()
            if positions.setdefault(name, (latitude, longitude)) != (latitude, longitude):
                raise AltlibError(f"line {number}: gives station {name} a second position")
        if not positions:
            raise AltlibError("is not an NDBC station table: no position like 34.675 N 72.698 W")
        return positions
