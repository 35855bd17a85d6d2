"""Match-ups of altimeter passes with buoys."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import Geod

from altlib._core.errors import AltlibError, checked_number, checked_whole
from altlib.altimeter import match_checks
from altlib.altimeter.averaging import average
from altlib.altimeter.editing import edit_track
from altlib.altimeter.flags import well_measured
from altlib.altimeter.stations import Station, by_station, km_between, several
from altlib.altimeter.variables import column, is_dated, restored

Stations = Mapping[str, Station]  # as `by_station` gives them
Position = tuple[float, float]  # latitude and longitude, in degrees

KM_LIMITS, MINUTE_LIMITS, SECOND_LIMITS = (0.0, 2000.0), (0.0, 1440.0), (1, 1000)
COARSE_TIME, NEXT_KM = 120, 15.0  # s and km; days in single precision have steps of 84 s
GROUND_SPEED = 5.5  # km/s; below that of any altimeter
SAME_SECOND = 0.75  # s; one-second means of two tracks that are this close share their echoes
UNNAMED = "unnamed"  # the mission of a track that names none
#: A match-up's columns: the type and meaning of each.
COLUMNS = {
    "station": (str, "the buoy"),
    "time": ("M8[ns]", "of the nearest one-second mean (UTC)"),
    "buoy_time": ("M8[ns]", "of the buoy's nearest wave height (UTC)"),
    "latitude": (float, "of the buoy (degrees north)"),
    "longitude": (float, "of the buoy (degrees east, -180 to 180)"),
    "distance_km": (float, "from the buoy to the nearest one-second mean"),
    "seconds": (int, "one-second means in the match-up"),
    "swh": (float, "their mean wave height (m)"),
    "swh_std": (float, "their standard deviation (m)"),
    "mispointing_squared": (float, "their mean squared mispointing (degrees^2)"),
    "buoy_swh": (float, "the buoy's wave height (m)"),
    "mission": (str, "the satellite"),
}
_EARTH = Geod(ellps="WGS84")


class Approach(NamedTuple):
    """A track's good seconds near the stations, and the times of its first and last second."""

    seconds: pd.DataFrame
    start: pd.Timestamp
    end: pd.Timestamp


def match_buoys(
    retracked: xr.Dataset | Iterable[xr.Dataset],
    buoys: xr.Dataset | Iterable[xr.Dataset],
    *,
    positions: Position | Mapping[str, Position] | None = None,
    max_km: float = 50.0,
    max_minutes: float = 30.0,
    min_seconds: int = 1,
) -> pd.DataFrame:
    """Pair each pass near a buoy with the buoy's wave height, as Wang et al. (2013) do.

    The altimeter's value is the mean of the one-second means within ``max_km`` of the buoy. The
    buoy's is its nearest in time, if within ``max_minutes``. Flagged seconds are left out, and so
    are a buoy's spikes and the values of a stuck sensor. A pass that is given twice, or in pieces,
    counts once.

    The passes also check how each buoy was read. A buoy whose values are a unit's factor from the
    altimeter's, or fit clearly better a whole number of hours away, is refused, unless `read_buoy`
    was given its ``units`` or its ``timezone``.

    Parameters
    ----------
    retracked
        One or more Datasets from `retrack`, `open_track` or `average`, with times and positions.
        Each may hold any number of passes.
    buoys
        One or more Datasets from `read_buoy`. Those of one station are joined, unless they show
        that they are of different buoys.
    positions
        Latitude and longitude (degrees) by station, or one pair for a single station. By default,
        each buoy's own.
    min_seconds
        The least number of one-second means that a match-up needs.

    Returns
    -------
    A row a match-up, in order of time, and no rows if there is none: ``station``, ``time``,
    ``buoy_time``, the buoy's ``latitude`` and ``longitude``, ``distance_km``, ``seconds``, ``swh``,
    ``swh_std``, ``mispointing_squared``, ``buoy_swh`` and ``mission``. Heights are in metres.

    Examples
    --------
    >>> time = np.array(["2011-10-20T04:00"], "M8[ns]")
    >>> values = {"latitude": [36.5], "longitude": [-74.8], "swh": [2.1]}
    >>> track = xr.Dataset({name: ("time", x) for name, x in values.items()}, {"time": time})
    >>> buoy = xr.Dataset({"swh": ("time", [2.0])}, {"time": time})
    >>> altlib.match_buoys(track, buoy, positions=(36.6, -74.8)).distance_km.round().tolist()
    [11.0]
    """
    checked_number("max_km", max_km, *KM_LIMITS)
    checked_number("max_minutes", max_minutes, *MINUTE_LIMITS)
    checked_whole("min_seconds", min_seconds, *SECOND_LIMITS)
    stations = by_station(buoys, positions)
    near = [seconds_near(track, stations, max_km) for track in several(retracked) or [None]]
    return match_ups(near, stations, max_km, max_minutes, min_seconds).drop(columns="source")


def _good_seconds(retracked: Any) -> pd.DataFrame:
    if not isinstance(retracked, xr.Dataset) or "swh" not in retracked or retracked.swh.ndim != 1:
        raise AltlibError("match_buoys takes a Dataset from retrack or open_track, then buoys")
    if not {"latitude", "longitude"} <= set(retracked.variables):
        raise AltlibError("the echoes have no positions, so they cannot be matched to a buoy")
    if not is_dated(retracked):
        raise AltlibError("the echoes have no dates, so they cannot be matched to a buoy")
    mission = retracked.attrs.get("mission") or retracked.attrs.get("instrument") or UNNAMED
    if "count" not in retracked:
        retracked = restored(retracked)
        if "outlier" not in getattr(retracked.get("flag"), "flag_meanings", ""):
            retracked = edit_track(retracked)  # a user's own Dataset, or one stored unedited
        retracked = average(retracked)
    names = {"time": "time", "north": "latitude", "east": "longitude", "swh": "swh"}
    track = pd.DataFrame({ours: column(retracked, name) for ours, name in names.items()})
    for name, default in (("mispointing_squared", np.nan), ("count", 1), ("mission", mission)):
        track[name] = np.broadcast_to(column(retracked, name, default), len(track))
    whole = column(retracked, "quality_flag", 0) == 0
    usable = whole & well_measured(column(retracked, "flag", 0))
    good = track[np.broadcast_to(usable, len(track))].dropna(subset=list(names))
    return good.astype({"time": "M8[ns]"}).sort_values("time", kind="stable", ignore_index=True)


def seconds_near(retracked: Any, stations: Stations, max_km: float) -> Approach:
    """A track's good seconds within ``max_km`` of each station."""
    track = _good_seconds(retracked)
    found, reach = [], max_km / 110  # 110 km is under a degree of latitude
    for station, (buoy, _) in stations.items():
        near = track[track.north.between(buoy.latitude.min() - reach, buoy.latitude.max() + reach)]
        near = pd.merge_asof(near, buoy, left_on="time", right_on="buoy_time", direction="nearest")
        ends = near[["longitude", "latitude", "east", "north"]].to_numpy(float).T.tolist()
        km = np.asarray(_EARTH.inv(*ends)[2]) / 1000
        found.append(near.assign(station=station, distance_km=km)[km <= max_km])
    return Approach(pd.concat(found), track.time.min(), track.time.max())


def match_ups(
    near: list[Approach], stations: Stations, max_km: float, max_minutes: float, min_seconds: int
) -> pd.DataFrame:
    """The match-ups in the `seconds_near` of some tracks. ``source`` is a track's index."""
    passes = _passes([track.seconds for track in near], max_km)
    passes = passes[passes.seconds >= min_seconds]
    times = pd.Series([time for track in near for time in (track.start, track.end)], dtype="M8[ns]")
    for station, buoy in stations.items():
        match_checks.check_periods(station, buoy.record, (times.min(), times.max()), max_minutes)
        match_checks.check_reading(station, buoy, passes[passes.station == station])
    in_time = (passes.time - passes.buoy_time).abs() <= pd.Timedelta(minutes=max_minutes)
    return passes[in_time].sort_values(["time", "station"], ignore_index=True)


def _passes(near: list[pd.DataFrame], max_km: float) -> pd.DataFrame:
    """A row for each pass near a station, however far in time the buoy's value is."""
    seconds = pd.concat([frame.assign(source=index) for index, frame in enumerate(near)])
    seconds = seconds.drop_duplicates(["station", "time", "north", "east"])
    seconds = seconds.sort_values(["station", "mission", "time", "source"], ignore_index=True)
    seconds["number"] = _starts_a_pass(seconds, max_km).cumsum()
    pieced = seconds[seconds.groupby("number").source.transform("nunique") > 1]
    seconds = seconds.drop([row for _, group in pieced.groupby("number") for row in _twice(group)])

    groups = seconds.groupby("number")
    table = seconds.loc[groups.distance_km.idxmin()].set_index("number")
    table[["swh", "mispointing_squared"]] = groups[["swh", "mispointing_squared"]].mean()
    table = table.assign(seconds=groups.size(), swh_std=groups.swh.std())
    types = {name: kind for name, (kind, _) in COLUMNS.items()} | {"source": int}
    return table[list(types)].astype(types)


def _starts_a_pass(seconds: pd.DataFrame, max_km: float) -> pd.Series:
    """Where a second comes later than a satellite could take to cross the circle."""
    before = seconds.shift()
    gap = (seconds.time - before.time).dt.total_seconds()
    km = km_between(seconds.north, seconds.east, before.north, before.east)
    goes_on = (gap < COARSE_TIME) & (km < NEXT_KM) & (seconds.source == before.source)
    late = (gap > 2 + 2 * max_km / GROUND_SPEED) & ~goes_on
    return late | (seconds.station != before.station) | (seconds.mission != before.mission)


def _twice(group: pd.DataFrame) -> pd.Index:
    """The rows of a pass that repeat a second of another track. The fullest of them counts."""
    time = (group.time - group.time.iloc[0]).dt.total_seconds().to_numpy()
    source, kept = group.source.to_numpy(), np.zeros(len(group), bool)
    for index in np.lexsort((source, -group["count"].to_numpy(float))):
        shared = (abs(time - time[index]) < SAME_SECOND) & (source != source[index])
        kept[index] = not any(kept & shared)
    return group.index[~kept]
