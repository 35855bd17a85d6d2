"""Buoys as Datasets, and which of their records are of one station."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from altlib._core.errors import AltlibError, checked_number
from altlib.altimeter.editing import buoy_faults
from altlib.altimeter.variables import described

MOORING_KM = 3.0  # a buoy that stays this near to one place only swings at its mooring
_SAME_STATION_KM = 10.0  # between two laying-outs of one mooring
_EARTH_RADIUS = 6371.0  # km
_REVISED = 0.1  # m; a network's daily and monthly files may differ by this much


class Station(NamedTuple):
    """A buoy's good ``record``, and the options of `read_buoy` that its user has ``stated``."""

    record: pd.DataFrame  # buoy_time, buoy_swh, latitude and longitude, in the order of time
    stated: str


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


def by_station(buoys: Any, positions: Any = None) -> dict[str, Station]:
    """Each station's wave heights, less those that editing rejects.

    Records of one name are joined. One that contradicts the others is of another buoy, and its
    name gains a number.
    """
    buoys = several(buoys) or [None]
    for buoy in buoys:
        dated = isinstance(buoy, xr.Dataset) and "swh" in buoy and buoy.swh.dims == ("time",)
        if not dated or buoy.time.dtype.kind != "M":
            raise AltlibError("a buoy must be a Dataset with swh(time), as read_buoy gives")
    names = [str(buoy.attrs.get("station", "buoy")) for buoy in buoys]
    if positions is not None and not isinstance(positions, Mapping):
        if len(set(names)) > 1:
            raise AltlibError(f"one position cannot serve the stations {', '.join(names)}")
        positions = {names[0]: positions}
    given = {str(name).upper(): position for name, position in (positions or {}).items()}
    groups: dict[str, list[Station]] = {}
    for name, buoy in zip(names, buoys, strict=True):
        record = _record(name, buoy, given.get(name.upper()))
        label, number = name, 1
        while any(_contradict(record, other.record) for other in groups.get(label, [])):
            number += 1
            label = f"{name} ({number})"
        groups.setdefault(label, []).append(Station(record, buoy.attrs.get("stated_by_user", "")))
    return {label: _joined(group) for label, group in groups.items()}


def _record(name: str, buoy: xr.Dataset, position: Any) -> pd.DataFrame:
    if position is None and has_position(buoy):
        position = buoy.latitude, buoy.longitude
    latitude, longitude = _checked(name, position)
    values = {"buoy_time": buoy.time.values.astype("M8[ns]"), "buoy_swh": buoy.swh.values}
    record = pd.DataFrame(values | {"latitude": latitude, "longitude": longitude})
    return record.dropna().sort_values("buoy_time", kind="stable")


def _joined(group: list[Station]) -> Station:
    record = pd.concat([station.record for station in group]).drop_duplicates("buoy_time")
    record = record.sort_values("buoy_time", ignore_index=True)
    faults = buoy_faults(record.buoy_time, record.buoy_swh)
    return Station(record[~faults], " ".join(station.stated for station in group))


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


def _contradict(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    """Whether two records are far apart at the same time, or give different wave heights."""
    ours, theirs = (record["buoy_time"].array for record in (first, second))
    if first.empty or second.empty or ours[0] > theirs[-1] or theirs[0] > ours[-1]:
        return False
    second = second.assign(other_time=second.buoy_time)
    pairs = pd.merge_asof(first, second, on="buoy_time", direction="nearest")
    apart = (pairs.buoy_time - pairs.other_time).abs()
    km = km_between(pairs.latitude_x, pairs.longitude_x, pairs.latitude_y, pairs.longitude_y)
    differences = (pairs.buoy_swh_x - pairs.buoy_swh_y).abs()[apart == pd.Timedelta(0)]
    return bool(km[apart.idxmin()] > _SAME_STATION_KM or differences.median() > _REVISED)
