"""Match-ups of altimeter passes with buoys."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import Geod

from altlib._core.errors import AltlibError, checked_number, checked_whole
from altlib.altimeter.averaging import average
from altlib.altimeter.editing import edit_track
from altlib.altimeter.flags import well_measured
from altlib.altimeter.match_checks import check_buoy
from altlib.altimeter.stations import Station, by_station, km_between, several
from altlib.altimeter.variables import TABLES, column, is_dated, restored

Stations = Mapping[str, Station]  # as `by_station` gives them
Position = tuple[float, float]  # latitude and longitude, in degrees

KM_LIMITS, MINUTE_LIMITS, SECOND_LIMITS = (0.0, 2000.0), (0.0, 1440.0), (1, 1000)
COARSE_TIME, NEXT_KM = 120, 15.0  # s and km; days in single precision have steps of 84 s
GROUND_SPEED = 5.5  # km/s; below that of any altimeter
COLUMNS = TABLES["match_ups"]  # the type and the meaning of each
_EARTH = Geod(ellps="WGS84")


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
    """A track's good one-second means, in the order of time."""
    if not isinstance(retracked, xr.Dataset) or "swh" not in retracked or retracked.swh.ndim != 1:
        raise AltlibError("match_buoys takes a Dataset from retrack or open_track, then buoys")
    if "latitude" not in retracked or "longitude" not in retracked:
        raise AltlibError("the echoes have no positions, so they cannot be matched to a buoy")
    if not is_dated(retracked):
        raise AltlibError("the echoes have no dates, so they cannot be matched to a buoy")
    mission = retracked.attrs.get("mission") or retracked.attrs.get("instrument") or "unnamed"
    if "count" not in retracked:
        retracked = restored(retracked)
        if "outlier" not in getattr(retracked.get("flag"), "flag_meanings", ""):
            retracked = edit_track(retracked)  # a user's own Dataset, or one stored unedited
        retracked = average(retracked)
    usable = well_measured(column(retracked, "flag", 0)) & (
        column(retracked, "quality_flag", 0) == 0
    )
    track = pd.DataFrame(
        {
            "time": column(retracked, "time").astype("M8[ns]"),
            "north": column(retracked, "latitude"),
            "east": column(retracked, "longitude"),
            "swh": np.where(usable, column(retracked, "swh"), np.nan),
            "count": column(retracked, "count", 1),
            "mission": column(retracked, "mission", mission),
            "mispointing_squared": column(retracked, "mispointing_squared"),
        }
    )
    return track.dropna(subset=["time", "north", "east", "swh"]).sort_values("time", kind="stable")


def seconds_near(retracked: Any, stations: Stations, max_km: float) -> pd.DataFrame:
    """A track's good seconds within ``max_km`` of each station."""
    track = _good_seconds(retracked)
    found, reach = [], max_km / 110  # 110 km is under a degree of latitude
    for station, (buoy, _) in stations.items():
        near = track[track.north.between(buoy.latitude.min() - reach, buoy.latitude.max() + reach)]
        near = pd.merge_asof(near, buoy, left_on="time", right_on="buoy_time", direction="nearest")
        km = _EARTH.inv(near.longitude, near.latitude, near.east, near.north)[2] / 1000
        found.append(near.assign(station=station, distance_km=km)[km <= max_km])
    return pd.concat(found)


def match_ups(
    near: list[pd.DataFrame],
    stations: Stations,
    max_km: float,
    max_minutes: float,
    min_seconds: int,
) -> pd.DataFrame:
    """The match-ups in the `seconds_near` of some tracks. ``source`` is a track's index."""
    passes, reach = _passes(near, max_km), pd.Timedelta(minutes=max_minutes)
    passes = passes[passes.seconds >= min_seconds]
    for name, station in stations.items():
        check_buoy(name, station, passes[passes.station == name], reach)
    in_time = (passes.time - passes.buoy_time).abs() <= reach
    return passes[in_time].sort_values(["time", "station"], ignore_index=True)


def _passes(near: list[pd.DataFrame], max_km: float) -> pd.DataFrame:
    """A row for each pass near a station, however far in time the buoy's value is."""
    seconds = pd.concat(frame.assign(source=index) for index, frame in enumerate(near))
    seconds = seconds.drop_duplicates(["station", "time", "north", "east"])
    seconds = seconds.sort_values(["station", "mission", "time", "source"], ignore_index=True)
    seconds["number"] = _starts_a_pass(seconds, max_km).cumsum()
    groups = _each_once(seconds).groupby("number")
    table = seconds.loc[groups.distance_km.idxmin()].set_index("number")
    table[["swh", "mispointing_squared"]] = groups[["swh", "mispointing_squared"]].mean()
    table = table.assign(seconds=groups.size(), swh_std=groups.swh.std())
    types = {name: kind for name, (kind, _) in COLUMNS.items()}
    return table[[*types, "source"]].astype(types)


def _starts_a_pass(seconds: pd.DataFrame, max_km: float) -> pd.Series:
    """Where a second comes later than a satellite could take to cross the circle."""
    before = seconds.shift()
    gap = (seconds.time - before.time).dt.total_seconds()
    km = km_between(seconds.north, seconds.east, before.north, before.east)
    goes_on = (gap < COARSE_TIME) & (km < NEXT_KM) & (seconds.source == before.source)
    late = (gap > 2 + 2 * max_km / GROUND_SPEED) & ~goes_on
    return late | (seconds.station != before.station) | (seconds.mission != before.mission)


def _each_once(seconds: pd.DataFrame) -> pd.DataFrame:
    """Where several tracks hold one second of a pass, that with the most echoes counts."""
    since = seconds.time - seconds.groupby("number").time.transform("first")
    fullest = seconds.groupby(["number", since.dt.round("s")])["count"].transform("idxmax")
    return seconds[seconds.source == fullest.map(seconds.source)]
