"""From the rows of a file to one Dataset for each buoy, which says how it was read."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from altlib._core.errors import AltlibError, PathLike, warn
from altlib._parsing.statements import plain
from altlib._parsing.text import leave_out
from altlib.altimeter.stations import BY_FILE_NAME, MOORING_KM, buoy_dataset, km_between
from altlib.io import fixes
from altlib.io.files import readable
from altlib.io.observations import MAX_SWH, Choices, Observations

_MOST_REPEATS = 0.25  # a larger share of times with two different values is no slip of a logger
_ONE_BUOY = "if it holds several buoys, choose one with station= (--station)"


def station_of(path: PathLike) -> str:
    """The station in a file name of NDBC's, or else the name without its suffixes."""
    name = readable(Path(path).name)
    stem = name.split(".")[0]
    match = re.fullmatch(r"([a-z\d]{5})(?:[a-z\d]\d{4})?|(\d{5})\D.*", stem, re.IGNORECASE)
    return (match[1] or match[2]).upper() if match else stem or name


def stations_of(rows: Observations, wanted: str | None) -> dict[str, Any]:
    """The rows of each station, or of the one ``wanted``. A station with no name is ""."""
    if rows.station is None:
        found = {rows.names[0] if rows.names else wanted or "": np.arange(rows.time.size)}
        if wanted is None or not rows.names or _key(wanted) in map(_key, rows.names):
            return found
    else:
        found = _rows_by_station(rows)
        if chosen := {
            n: own for n, own in found.items() if wanted is None or _key(n) == _key(wanted)
        }:
            return chosen
    if not found:
        raise AltlibError("has no observation with a valid time")
    raise AltlibError(f"has no station {wanted!r}, but only {listed(found)}")


def _key(station: str) -> str:
    """What the spellings of one station's name have in common."""
    return plain(station).casefold().rstrip(".")


def _rows_by_station(rows: Observations) -> dict[str, NDArray[np.intp]]:
    """The dated rows of each station, under the first spelling of its name."""
    dated = np.flatnonzero(~np.isnat(rows.time))
    index, names = pd.factorize(rows.station[dated])
    spellings: dict[str, int] = {}
    first = np.array([spellings.setdefault(_key(name), n) for n, name in enumerate(names)], int)
    groups = pd.Series(dated).groupby(first[index]).indices
    return {str(names[number]): dated[places] for number, places in groups.items()}


def listed(names: Any) -> str:
    """Some names, for a message."""
    return ", ".join(list(names)[:12]) + (" and more" if len(names) > 12 else "")


def record_of(
    rows: Observations, station: str, own: NDArray[np.intp], path: PathLike, choices: Choices
) -> xr.Dataset:
    """One station's Dataset, given the indices of its ``own`` rows."""
    own = own[~np.isnat(rows.time[own])]
    if not own.size:
        raise AltlibError("has no observation with a valid time")
    time, swh = rows.time[own].astype("M8[ns]"), _possible(rows.swh[own], choices)
    place, position = _position(rows, station, own, choices)
    _check_one_value_a_time(time, swh)
    buoy = buoy_dataset(time, swh, station or station_of(path), **place)
    reading = {"flags": "there are no quality flags"} | rows.reading
    buoy.attrs["read_as"] = (
        f"The wave height is {reading['swh']}, {reading['unit']}; the time is {reading['time']}; "
        f"{position}; {reading['flags']}."
    )
    if not station:
        buoy.attrs["station_source"] = BY_FILE_NAME
    return buoy


def _possible(swh: NDArray[np.float64], choices: Choices) -> NDArray[np.float64]:
    """NaN for a few values that no sea has. Many of them mean that the unit is wrong."""
    wrong = (swh < 0) | (swh > MAX_SWH)
    faults = [f"{value:g} is not a wave height in metres" for value in swh[wrong]]
    try:
        leave_out(faults, swh.size)
    except AltlibError as error:
        raise AltlibError(f"{error}; if the unit is another, {choices.units_remedy}") from None
    return np.where(wrong, np.nan, swh)


def _repeats_differ(time: NDArray[Any], differ: Any) -> bool:
    """Whether many times come twice. ``differ`` compares the rows at two arrays of indices."""
    if (time[1:] > time[:-1]).all():
        return False
    order = time.argsort(kind="stable")
    repeated = np.flatnonzero(np.diff(time[order]) == np.timedelta64(0, "s"))
    return bool(np.sum(differ(order[repeated], order[repeated + 1])) > _MOST_REPEATS * time.size)


def _check_one_value_a_time(time: NDArray[Any], swh: NDArray[np.float64]) -> None:
    if 2 * np.sum(time[1:] == time[:-1]) > time.size and (time == time.astype("M8[D]")).all():
        raise AltlibError("has several rows a day, but no column that is named hour or time")
    if _repeats_differ(time, lambda first, second: np.abs(swh[first] - swh[second]) > 0):
        warn(f"many times have several wave heights, and a match-up takes the first; {_ONE_BUOY}")


def _position(
    rows: Observations, station: str, own: NDArray[np.intp], choices: Choices
) -> tuple[dict[str, Any], str]:
    """One position for a moored buoy, or one for each time; and the words for the reading."""
    source = rows.reading.get("position", "")
    if rows.latitude is None:
        return {}, f"no position {source or 'was found'}"
    time = rows.time[own]
    fix_time, latitude, longitude = _fixes(rows, station, own)
    good = fixes.usable(latitude, longitude) & ~np.isnat(fix_time)
    if not good.any():
        if (wrong := np.flatnonzero(np.abs(latitude) + np.abs(longitude) > 0)).size:
            place = f"{latitude[wrong[0]]:g}, {longitude[wrong[0]]:g}"
            warn(f"the position {place} is no place on Earth in degrees; {choices.position_remedy}")
        return {}, f"no position {source} is a place"
    if np.ndim(rows.latitude) and _only_in_first_row(good, rows):
        warn(
            f"only the first row has a position, which was taken for all; {choices.position_remedy}"
        )
    elif np.ndim(rows.latitude):
        latitude, longitude = _along_time(time, fix_time[good], latitude[good], longitude[good])
        good = np.full(time.size, True)
    if moored := fixes.mooring(latitude[good], longitude[good]):
        north, east = moored
        words = f"{abs(north):.3f} {'NS'[north < 0]}, {abs(east):.3f} {'EW'[east < 0]}"
        return {"latitude": north, "longitude": east}, f"the position is {words}, {source}"
    lacking = int(np.isnan(latitude).sum())
    words = f"each time has its own position, {source}"
    words += f", but {lacking} have none and cannot be matched" if lacking else ""
    return {"latitude": latitude, "longitude": longitude}, words


def _fixes(rows: Observations, station: str, own: NDArray[np.intp]) -> tuple[Any, Any, Any]:
    """The time, latitude and longitude of a station's fixes."""
    if not np.ndim(rows.latitude):
        return (
            rows.time[own[:1]],
            np.array([rows.latitude], float),
            np.array([rows.longitude], float),
        )
    if rows.fix_time is None:
        return rows.time[own], rows.latitude[own], rows.longitude[own]
    mine = slice(None) if rows.fix_station is None else rows.fix_station == station
    return rows.fix_time[mine], rows.latitude[mine], rows.longitude[mine]


def _only_in_first_row(good: NDArray[np.bool_], rows: Observations) -> bool:
    """Whether a table gives its position once, as people do in a spreadsheet."""
    return bool(rows.columns) and good.size > 1 and good[0] and not good[1:].any()


def _along_time(time: Any, fix_time: Any, latitude: Any, longitude: Any) -> tuple[Any, Any]:
    def apart(first: Any, second: Any) -> Any:
        ends = latitude[first], longitude[first], latitude[second], longitude[second]
        return km_between(*ends) > MOORING_KM

    if _repeats_differ(fix_time, apart):
        raise AltlibError(f"has several positions at a time; {_ONE_BUOY}")
    return fixes.places_at(time, fix_time, latitude, longitude)
