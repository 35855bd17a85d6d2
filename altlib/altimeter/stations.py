"""Buoys as Datasets, and which of their records are of one station."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from altlib._core.earth import MEAN_RADIUS, unit_vectors
from altlib._core.errors import AltlibError, checked_number
from altlib.altimeter.editing import buoy_faults
from altlib.altimeter.variables import Array, described, is_dated, wrapped

MOORING_KM = 3.0  # a buoy that stays this near to one place only swings at its mooring
_SAME_STATION_KM = 10.0  # between two laying-outs of one mooring
_SAME_TIME = pd.Timedelta(hours=1)  # no buoy drifts that far in this time
_REVISED = 0.1  # m; a network's daily and monthly files may differ by this much


class Station(NamedTuple):
    """A buoy's good ``record``, and the options of `read_buoy` that its user has ``stated``."""

    record: pd.DataFrame  # buoy_time, buoy_swh, latitude and longitude, in the order of time
    stated: str


def buoy_dataset(time: Any, swh: Array, station: str, **place: Any) -> xr.Dataset:
    """A buoy's wave heights in order of time, with its ``latitude`` and ``longitude`` if given."""
    heights = described("time", {"swh": swh}, long_name="significant wave height")
    coordinates = described("time", {"time": time} | place)
    return xr.Dataset(heights, coordinates, {"product": "buoy", "station": station}).sortby("time")


def km_between(north: Any, east: Any, other_north: Any, other_east: Any) -> Any:
    """The straight distance between places on a sphere, which is enough to tell near from far."""
    chord = unit_vectors(north, east) - unit_vectors(other_north, other_east)
    return np.linalg.norm(chord, axis=-1) * MEAN_RADIUS / 1000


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
        series = isinstance(buoy, xr.Dataset) and "swh" in buoy and buoy.swh.dims == ("time",)
        if not series or not is_dated(buoy):
            raise AltlibError("a buoy must be a Dataset with swh(time), as read_buoy gives")
    names = [str(buoy.attrs.get("station", "buoy")) for buoy in buoys]
    if not isinstance(positions, Mapping):
        if positions is not None and len(set(names)) > 1:
            raise AltlibError(f"one position cannot serve the stations {', '.join(names)}")
        positions = {names[0]: positions}
    given = {str(name).upper(): position for name, position in positions.items()}

    stations: dict[str, Station] = {}
    for name, buoy in zip(names, buoys, strict=True):
        record = _record(name, buoy, given.get(name.upper()))
        stated, label, number = buoy.attrs.get("stated_by_user", ""), name, 1
        while label in stations and _contradict(record, stations[label].record):
            number += 1
            label = f"{name} ({number})"
        if label in stations:
            record = pd.concat([stations[label].record, record])
            stated += f" {stations[label].stated}"
        record = record.drop_duplicates("buoy_time").sort_values("buoy_time", ignore_index=True)
        stations[label] = Station(record, stated)
    return {
        label: Station(record[~buoy_faults(record.buoy_time, record.buoy_swh)], stated)
        for label, (record, stated) in stations.items()
    }


def _record(name: str, buoy: xr.Dataset, position: Any) -> pd.DataFrame:
    """A buoy's known wave heights, at the given ``position`` or else at its own."""
    if position is None:
        if not has_position(buoy):
            raise AltlibError(
                f"no position is given for the station {name}, and its file has none; "
                "give it with positions="
            )
        position = buoy.latitude, buoy.longitude
    try:
        latitude, longitude = np.asarray(position, float)
    except (TypeError, ValueError):
        raise AltlibError(f"{name}'s position must be a latitude and a longitude") from None
    if not latitude.ndim:
        checked_number(f"{name}'s latitude", latitude, -90, 90)
        checked_number(f"{name}'s longitude", longitude, -180, 360)
    values = {"buoy_time": buoy.time.values.astype("M8[ns]"), "buoy_swh": buoy.swh.values}
    return pd.DataFrame(values).assign(latitude=latitude, longitude=wrapped(longitude)).dropna()


def _contradict(new: pd.DataFrame, known: pd.DataFrame) -> bool:
    """Whether two records are far apart at about the same time, or give different wave heights."""
    new = new.sort_values("buoy_time")
    near = pd.merge_asof(new, known, on="buoy_time", direction="nearest", tolerance=_SAME_TIME)
    km = km_between(near.latitude_x, near.longitude_x, near.latitude_y, near.longitude_y)
    same = new.merge(known, on="buoy_time")
    disagree = (same.buoy_swh_x - same.buoy_swh_y).abs().median() > _REVISED
    return bool(disagree or pd.Series(km).median() > _SAME_STATION_KM)
