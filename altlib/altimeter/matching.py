"""Match-ups of altimeter passes with buoys, and their statistics."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from pyproj import Geod

from altlib._core.errors import AltlibError, checked_number
from altlib.altimeter.averaging import average
from altlib.altimeter.variables import described, is_dated
from altlib.instruments.pulse_limited import USUAL_ECHO_RATE

Position = tuple[float, float]  # latitude and longitude, in degrees

KM_LIMITS, MINUTE_LIMITS = (0.0, 2000.0), (0.0, 1440.0)
PASS_GAP = 1200  # s; longer than any approach, and shorter than any orbit
GROUND_SPEED = 5.5  # km/s; below that of any altimeter
CONFIDENCE = 0.95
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
}
_EARTH = Geod(ellps="WGS84")


def buoy_dataset(time: NDArray[Any], swh: NDArray[Any], station: str, **place: Any) -> xr.Dataset:
    """A buoy's wave heights in order of time, with its ``latitude`` and ``longitude`` if given."""
    order = time.argsort(kind="stable")
    dataset = xr.Dataset(described("time", {"time": time[order], "swh": swh[order]}))
    dataset.swh.attrs["long_name"] = "significant wave height"
    for name, value in place.items():
        moves = np.ndim(value) > 0
        dataset.coords.update(
            described("time" if moves else (), {name: value[order] if moves else value})
        )
    return dataset.assign_attrs(product="buoy", station=station)


def match_buoys(
    retracked: xr.Dataset | Iterable[xr.Dataset],
    buoys: xr.Dataset | Iterable[xr.Dataset],
    *,
    positions: Position | Mapping[str, Position] | None = None,
    max_km: float = 50.0,
    max_minutes: float = 30.0,
) -> pd.DataFrame:
    """Pair each pass near a buoy with the buoy's wave height, as Wang et al. (2013) do.

    The altimeter's value is the mean of the one-second means within ``max_km`` of the buoy. The
    buoy's is its nearest in time, if within ``max_minutes``. A second is left out if it is
    flagged, or has under half as many good echoes as a full one. A pass that is given twice, or
    in pieces, counts once.

    Parameters
    ----------
    retracked
        One or more Datasets from `retrack`, `open_track` or `average`, with times and positions.
        Each may hold any number of passes.
    buoys
        One or more Datasets from `read_buoy`. Those of one station are joined.
    positions
        Latitude and longitude (degrees) by station, or one pair for a single station. By default,
        each buoy's own.

    Returns
    -------
    A row a match-up, in order of time, and no rows if there is none: ``station``, ``time``,
    ``buoy_time``, the buoy's ``latitude`` and ``longitude``, ``distance_km``, ``seconds``, ``swh``,
    ``swh_std``, ``mispointing_squared`` and ``buoy_swh``. Wave heights are in metres.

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
    tracks = [_good_seconds(track) for track in _several(retracked) or [None]]
    stations = by_station(buoys, positions)
    near = [_near(track, stations, max_km) for track in tracks]
    return match_ups(near, max_km, max_minutes).drop(columns="source")


def _several(datasets: Any) -> list[Any]:
    single = isinstance(datasets, xr.Dataset | str) or not np.iterable(datasets)
    return [datasets] if single else list(datasets)


def by_station(buoys: Any, positions: Any = None) -> dict[str, pd.DataFrame]:
    """Each station's known wave heights, with the time and the place of each."""
    parts: dict[str, list[xr.Dataset]] = {}
    for buoy in _several(buoys) or [None]:
        dated = isinstance(buoy, xr.Dataset) and "swh" in buoy and buoy.swh.dims == ("time",)
        if not dated or buoy.time.dtype.kind != "M":
            raise AltlibError("a buoy must be a Dataset with swh(time), as read_buoy gives")
        parts.setdefault(str(buoy.attrs.get("station", "buoy")), []).append(buoy)
    if positions is not None and not isinstance(positions, Mapping):
        if len(parts) > 1:
            raise AltlibError(f"one position cannot serve the stations {', '.join(parts)}")
        positions = dict.fromkeys(parts, positions)
    given = {str(name).upper(): position for name, position in (positions or {}).items()}
    stations = {}
    for station, group in parts.items():
        own = [(b.latitude, b.longitude) if has_position(b) else None for b in group]
        fallback = next((place for place in own if place and not np.ndim(place[0])), None)
        frames = []
        for buoy, place in zip(group, own, strict=True):
            latitude, longitude = _checked(station, given.get(station.upper(), place or fallback))
            values = {"buoy_time": buoy.time.values.astype("M8[ns]"), "buoy_swh": buoy.swh.values}
            frames.append(pd.DataFrame(values | {"latitude": latitude, "longitude": longitude}))
        known = pd.concat(frames).dropna().drop_duplicates("buoy_time")
        stations[station] = known.sort_values("buoy_time")
    return stations


def has_position(buoy: xr.Dataset) -> bool:
    """Whether a buoy's Dataset says where it is."""
    return {"latitude", "longitude"} <= {*buoy.variables, *buoy.attrs}


def _checked(station: str, position: Any) -> tuple[Any, Any]:
    """A position that is on Earth, with its longitude from -180 to 180."""
    if position is None:
        raise AltlibError(f"no position is given for the station {station}, and its file has none")
    try:
        latitude, longitude = np.asarray(position, float)
    except (TypeError, ValueError):
        raise AltlibError(f"{station}'s position must be a latitude and a longitude") from None
    if not latitude.ndim:
        checked_number(f"{station}'s latitude", float(latitude), -90, 90)
        checked_number(f"{station}'s longitude", float(longitude), -180, 360)
    return latitude, longitude - 360 * (longitude > 180)


def _good_seconds(retracked: Any) -> pd.DataFrame:
    if not isinstance(retracked, xr.Dataset) or "swh" not in retracked or retracked.swh.ndim != 1:
        raise AltlibError("match_buoys takes a Dataset from retrack or open_track, then buoys")
    if not {"latitude", "longitude"} <= set(retracked.variables):
        raise AltlibError("the echoes have no positions, so they cannot be matched to a buoy")
    if not is_dated(retracked):
        raise AltlibError("the echoes have no dates, so they cannot be matched to a buoy")
    if "flag" in retracked and "count" not in retracked:
        retracked = average(retracked)
    names = {"time": "time", "north": "latitude", "east": "longitude", "swh": "swh"}
    track = pd.DataFrame({ours: retracked[name].values for ours, name in names.items()})
    for name, default in (("mispointing_squared", np.nan), ("count", 1), ("flag", 0)):
        track[name] = retracked[name].values if name in retracked else default
    # A second that was given twice has twice the echoes, so it is no measure of a full one.
    full = min(track["count"].max(), max(USUAL_ECHO_RATE, track["count"].quantile(0.1)))
    good = track[(track.flag == 0) & (2 * track["count"] >= full)].dropna(subset=list(names))
    return good.astype({"time": "M8[ns]"}).sort_values("time", ignore_index=True)


def seconds_near(track: xr.Dataset, stations: Mapping[str, Any], max_km: float) -> pd.DataFrame:
    """A track's good seconds within ``max_km`` of each station that `by_station` gives."""
    return _near(_good_seconds(track), stations, max_km)


def _near(track: pd.DataFrame, stations: Mapping[str, Any], max_km: float) -> pd.DataFrame:
    found, reach = [], max_km / 110  # 110 km is under a degree of latitude
    for station, buoy in stations.items():
        near = track[track.north.between(buoy.latitude.min() - reach, buoy.latitude.max() + reach)]
        near = pd.merge_asof(near, buoy, left_on="time", right_on="buoy_time", direction="nearest")
        ends = near[["longitude", "latitude", "east", "north"]].to_numpy(float).T.tolist()
        km = np.asarray(_EARTH.inv(*ends)[2]) / 1000
        found.append(near.assign(station=station, distance_km=km)[km <= max_km])
    return pd.concat(found)


def match_ups(near: list[pd.DataFrame], max_km: float, max_minutes: float) -> pd.DataFrame:
    """A row for each pass in the `seconds_near` of some tracks; ``source`` is the track's index."""
    seconds = pd.concat([frame.assign(source=index) for index, frame in enumerate(near)])
    seconds = seconds.drop_duplicates(["station", "time", "north", "east"])
    seconds = seconds.sort_values(["station", "time", "source"], ignore_index=True)
    gap, crossed = seconds.time.diff().dt.total_seconds(), seconds.source.diff() != 0
    # Two tracks are of one pass only if they join up: another satellite may follow in a minute.
    longest = np.where(crossed, 2 + 2 * max_km / GROUND_SPEED, PASS_GAP)
    starts = (gap > longest) | (seconds.station != seconds.station.shift())
    rows = []
    for _, group in seconds.groupby(starts.cumsum()):
        if group.source.nunique() > 1:  # of a second that tracks share, the fullest counts
            time = (group.time - group.time.iloc[0]).dt.total_seconds().to_numpy()
            source, kept = group.source.to_numpy(), np.zeros(len(group), bool)
            for index in np.lexsort((source, -group["count"].to_numpy(float))):
                kept[index] = not any(
                    kept & (abs(time - time[index]) < 0.75) & (source != source[index])
                )
            group = group[kept]
        closest = group.loc[group.distance_km.idxmin()]
        if abs(closest.time - closest.buoy_time) <= pd.Timedelta(minutes=max_minutes):
            means = group[["swh", "mispointing_squared"]].mean().to_dict()
            rows.append({**closest, **means, "seconds": len(group), "swh_std": group.swh.std()})
    types = {name: kind for name, (kind, _) in COLUMNS.items()} | {"source": int}
    table = pd.DataFrame(rows, columns=list(types)).astype(types)
    return table.sort_values(["time", "station"], ignore_index=True)


def statistics(swh: ArrayLike, buoy_swh: ArrayLike) -> pd.DataFrame:
    """Bias, RMS and standard deviation of altimeter minus buoy (m), and their correlation.

    Each has a ``value`` and a 95 % interval from ``low`` to ``high``, which takes the differences
    as independent and Gaussian. What too few match-ups cannot give is NaN.
    """
    from scipy import stats  # slow to import

    ours, theirs = np.asarray(swh, float), np.asarray(buoy_swh, float)
    known = np.isfinite(ours - theirs)
    ours, theirs, count = ours[known], theirs[known], int(known.sum())
    difference = ours - theirs
    names = pd.Index(["bias", "rms", "std", "correlation"], name="statistic")
    summary = pd.DataFrame(np.nan, names, ["value", "low", "high"])
    tails = np.array([1 - CONFIDENCE, 1 + CONFIDENCE]) / 2
    if count:
        bias = difference.mean()
        summary.loc[["bias", "rms"], "value"] = bias, np.sqrt(np.mean(difference**2))
    if count > 1:
        std, freedom = difference.std(ddof=1), count - 1
        summary.loc["bias"] = (
            bias,
            *(bias + np.multiply(stats.t.interval(CONFIDENCE, freedom), std / np.sqrt(count))),
        )
        summary.loc["std"] = std, *(std * np.sqrt(freedom / stats.chi2.isf(tails, freedom)))
        # The RMS has no interval in closed form: take every pairing of the quantiles of the two.
        levels = (np.arange(400) + 0.5) / 400
        stds = std * np.sqrt(freedom / stats.chi2.isf(levels, freedom))
        biases = bias + stats.norm.ppf(levels)[:, None] * stds / np.sqrt(count)
        summary.loc["rms", ["low", "high"]] = np.quantile(np.hypot(biases, stds), tails)
    if count > 2 and np.ptp(ours) > 0 and np.ptp(theirs) > 0:
        correlation = stats.pearsonr(ours, theirs)
        summary.loc["correlation", "value"] = correlation.statistic
        if count > 3:
            summary.loc["correlation", ["low", "high"]] = correlation.confidence_interval(
                CONFIDENCE
            )
    return summary.assign(match_ups=count)
