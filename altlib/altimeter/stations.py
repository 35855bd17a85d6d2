"""Buoys as Datasets, and which of their records are of one station."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from altlib._core.errors import AltlibError, checked_number, warn
from altlib.altimeter.variables import described

MOORING_KM = 3.0  # a buoy that stays this near to one place only swings at its mooring
BY_FILE_NAME = "file name"  # the attribute station_source, if the file names no station
_SAME_STATION_KM = 10.0  # between two laying-outs of one mooring
_EARTH_RADIUS = 6371.0  # km
_REVISED = 0.1  # m; a network's daily and monthly files may differ by this much


def buoy_dataset(time: NDArray[Any], swh: NDArray[Any], station: str, **place: Any) -> xr.Dataset:
    """A buoy's wave heights in order of time, with its ``latitude`` and ``longitude`` if given."""
    order = time.argsort(kind="stable")
    coordinates = described("time", {"time": time[order]})
    for name, value in place.items():
        moves = np.ndim(value) > 0
        coordinates |= described("time" if moves else (), {name: value[order] if moves else value})
    heights = described("time", {"swh": swh[order]}, long_name="significant wave height")
    return xr.Dataset(heights, coordinates, {"product": "buoy", "station": station})


def wrapped(longitude: Any) -> Any:
    """Longitudes from -180 to 180. Those that are so already keep every digit."""
    return longitude - 360 * np.round(longitude / 360)


def km_between(north: Any, east: Any, other_north: Any, other_east: Any) -> Any:
    """The distance between places on a sphere, which is enough to tell near from far."""
    first, second = np.radians(north), np.radians(other_north)
    across = np.cos(first) * np.cos(second) * np.sin(np.radians(other_east - east) / 2) ** 2
    haversine = np.sin((second - first) / 2) ** 2 + across
    return 2 * _EARTH_RADIUS * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))


def has_position(buoy: xr.Dataset) -> bool:
    """Whether a buoy's Dataset says where it is."""
    return {"latitude", "longitude"} <= {*buoy.variables, *buoy.attrs}


def several(datasets: Any) -> list[Any]:
    """One Dataset or any number of them, as a list."""
    single = isinstance(datasets, xr.Dataset | str) or not np.iterable(datasets)
    return [datasets] if single else list(datasets)


def by_station(buoys: Any, positions: Any = None) -> dict[str, pd.DataFrame]:
    """Each station's known wave heights, with the time and the place of each."""
    named: dict[str, list[xr.Dataset]] = {}
    for buoy in several(buoys) or [None]:
        dated = isinstance(buoy, xr.Dataset) and "swh" in buoy and buoy.swh.dims == ("time",)
        if not dated or buoy.time.dtype.kind != "M":
            raise AltlibError("a buoy must be a Dataset with swh(time), as read_buoy gives")
        named.setdefault(str(buoy.attrs.get("station", "buoy")), []).append(buoy)
    if positions is not None and not isinstance(positions, Mapping):
        if len(named) > 1:
            raise AltlibError(f"one position cannot serve the stations {', '.join(named)}")
        positions = dict.fromkeys(named, positions)
    given = {str(name).upper(): position for name, position in (positions or {}).items()}
    stations = {}
    for name, records in named.items():
        declared = all(map(_names_itself, records))
        frames = _placed(name, records, given.get(name.upper()), declared)
        groups = _of_one_buoy(frames, declared)
        labels = [name, *(f"{name} ({number + 1})" for number in range(1, len(groups)))]
        if len(groups) > 1:
            warn(
                f"the records named {name} are of different buoys, and are matched as "
                f"{', '.join(labels)}; name each with station= (--station)"
            )
        for label, group in zip(labels, groups, strict=True):
            known = pd.concat(group).drop_duplicates("buoy_time")
            stations[label] = known.sort_values("buoy_time")
    return stations


def _names_itself(buoy: xr.Dataset) -> bool:
    """Whether a buoy's name is its own. That of a file is, if it is a WMO number such as 41001."""
    name = str(buoy.attrs.get("station", ""))
    by_file = buoy.attrs.get("station_source") == BY_FILE_NAME
    return bool(re.fullmatch(r"\d{5}|\d{7}", name) if by_file else name)


def _placed(
    station: str, records: list[xr.Dataset], given: Any, declared: bool
) -> list[pd.DataFrame]:
    """Each record's wave heights that have a place.

    A record with no place takes that of the others, if they have ``declared`` the same name.
    """
    own = [(b.latitude, b.longitude) if has_position(b) else None for b in records]
    moored = [_checked(station, place) for place in own if place and not np.ndim(place[0])]
    agree = all(km_between(*moored[0], *place) <= _SAME_STATION_KM for place in moored)
    shared = moored[0] if declared and moored and agree else None
    frames = []
    for buoy, place in zip(records, own, strict=True):
        latitude, longitude = _checked(station, (place or shared) if given is None else given)
        values = {"buoy_time": buoy.time.values.astype("M8[ns]"), "buoy_swh": buoy.swh.values}
        frame = pd.DataFrame(values | {"latitude": latitude, "longitude": longitude})
        frames.append(frame.dropna().sort_values("buoy_time", kind="stable"))
    return frames


def _checked(station: str, position: Any) -> tuple[Any, Any]:
    """A position that is on Earth, with its longitude from -180 to 180."""
    if position is None:
        raise AltlibError(
            f"no position is given for the station {station}, and its file has none; "
            "give it with positions="
        )
    try:
        latitude, longitude = np.asarray(position, float)
    except (TypeError, ValueError):
        raise AltlibError(f"{station}'s position must be a latitude and a longitude") from None
    if not latitude.ndim:
        checked_number(f"{station}'s latitude", float(latitude), -90, 90)
        checked_number(f"{station}'s longitude", float(longitude), -180, 360)
    return latitude, wrapped(longitude)


def _of_one_buoy(frames: list[pd.DataFrame], declared: bool) -> list[list[pd.DataFrame]]:
    """Records of one name, in groups that can each be of one buoy."""
    groups: list[list[pd.DataFrame]] = []
    for frame in frames:
        fitting = (group for group in groups if _can_join(frame, group, declared))
        if (group := next(fitting, None)) is None:
            groups.append([frame])
        else:
            group.append(frame)
    return groups


def _can_join(frame: pd.DataFrame, group: list[pd.DataFrame], declared: bool) -> bool:
    """Whether a record can be of the same buoy as a ``group`` of others.

    A buoy is in one place at a time. If its name is not ``declared`` by its files, the record must
    also take up where the nearest in time leaves off, and agree with it where they overlap.
    """
    others = [other for other in group if len(other)]
    if frame.empty or not others:
        return True
    gaps = [_gap(frame, other) for other in others]
    overlap = min(gaps) <= pd.Timedelta(0)
    if declared and not overlap:
        return True
    nearest = others[gaps.index(min(gaps))]
    nearest = nearest.assign(other_time=nearest.buoy_time)
    pairs = pd.merge_asof(frame, nearest, on="buoy_time", direction="nearest")
    apart = (pairs.buoy_time - pairs.other_time).abs()
    km = km_between(pairs.latitude_x, pairs.longitude_x, pairs.latitude_y, pairs.longitude_y)
    if km[apart.idxmin()] > _SAME_STATION_KM:
        return False
    differences = (pairs.buoy_swh_x - pairs.buoy_swh_y).abs()[apart == pd.Timedelta(0)]
    return declared or differences.empty or differences.median() <= _REVISED


def _gap(first: pd.DataFrame, second: pd.DataFrame) -> pd.Timedelta:
    """The time between two records; negative if they overlap."""
    times = first.buoy_time.array, second.buoy_time.array
    return max(times[0][0] - times[1][-1], times[1][0] - times[0][-1])
