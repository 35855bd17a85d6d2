"""Match-ups of altimeter passes with buoys, and their statistics."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from pyproj import Geod
from scipy import stats

from altlib._core.errors import AltlibError, checked_number
from altlib.altimeter.averaging import average
from altlib.altimeter.variables import described, is_dated

Position = tuple[float, float]  # latitude and longitude, in degrees

KM_LIMITS, MINUTE_LIMITS = (0.0, 2000.0), (0.0, 1440.0)
PASS_GAP = np.timedelta64(20, "m")  # longer than any approach, and shorter than any orbit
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


def buoy_dataset(time: NDArray[Any], swh: NDArray[Any], station: str) -> xr.Dataset:
    """A buoy's wave heights in order of time."""
    order = time.argsort(kind="stable")
    dataset = xr.Dataset(described("time", {"time": time[order], "swh": swh[order]}))
    dataset.swh.attrs["long_name"] = "significant wave height"
    return dataset.assign_attrs(product="buoy", station=station)


def match_buoys(
    retracked: xr.Dataset,
    buoys: xr.Dataset | Iterable[xr.Dataset],
    *,
    positions: Position | Mapping[str, Position],
    max_km: float = 50.0,
    max_minutes: float = 30.0,
) -> pd.DataFrame:
    """Pair each pass near a buoy with the buoy's wave height, as Wang et al. (2013) do.

    The altimeter's value is the mean of the one-second means within ``max_km`` of the buoy. The
    buoy's is its nearest in time, if within ``max_minutes``. A second is left out if it is
    flagged, or has under half as many good echoes as the fullest.

    Parameters
    ----------
    retracked
        A Dataset from `retrack`, or its one-second means, with times and positions. It may hold
        any number of passes.
    buoys
        One or more Datasets from `read_ndbc`. Those of one station are joined.
    positions
        Latitude and longitude (degrees) by station, or one pair for a single station.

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
    track = _good_seconds(retracked)
    series = _by_station(buoys)
    rows = []
    for station, (latitude, longitude) in locate(series, positions).items():
        buoy = series[station]
        near = track[np.abs(track.latitude - latitude) * 110 <= max_km]  # 110 km is under a degree
        ones = np.ones(len(near))
        metres = _EARTH.inv(longitude * ones, latitude * ones, near.longitude, near.latitude)[2]
        near = near.assign(km=np.asarray(metres) / 1000).query("km <= @max_km")
        if near.empty or buoy.empty:
            continue
        for _, seconds in near.groupby((near.time.diff() > PASS_GAP).cumsum()):
            closest = seconds.loc[seconds.km.idxmin()]
            apart = np.abs((buoy.index - closest.time).total_seconds().to_numpy()) / 60
            if apart.min() <= max_minutes:
                when = buoy.index[apart.argmin()]
                rows.append((
                    station, closest.time, when, latitude, longitude, closest.km, len(seconds),
                    seconds.swh.mean(), seconds.swh.std(), seconds.mispointing_squared.mean(),
                    buoy[when],
                ))  # fmt: skip
    types = {name: kind for name, (kind, _) in COLUMNS.items()}
    table = pd.DataFrame(rows, columns=list(COLUMNS)).astype(types)
    return table.sort_values(["time", "station"], ignore_index=True)


def _good_seconds(retracked: Any) -> pd.DataFrame:
    if not isinstance(retracked, xr.Dataset) or "swh" not in retracked or retracked.swh.ndim != 1:
        raise AltlibError("match_buoys takes a Dataset from retrack or from average, then buoys")
    if not {"latitude", "longitude"} <= set(retracked.variables):
        raise AltlibError("the echoes have no positions, so they cannot be matched to a buoy")
    if not is_dated(retracked):
        raise AltlibError("the echoes have no dates, so they cannot be matched to a buoy")
    if "flag" in retracked and "count" not in retracked:
        retracked = average(retracked)
    names = ("time", "latitude", "longitude", "swh")
    track = pd.DataFrame({name: retracked[name].values for name in names})
    for name, default in (("mispointing_squared", np.nan), ("count", 1), ("flag", 0)):
        track[name] = retracked[name].values if name in retracked else default
    good = (track.flag == 0) & (2 * track["count"] >= track["count"].max())
    return track[good].dropna(subset=list(names)).sort_values("time", ignore_index=True)


def _by_station(buoys: Any) -> dict[str, pd.Series]:
    """Each station's known wave heights over time."""
    parts: dict[str, list[pd.Series]] = {}
    for buoy in buoys if np.iterable(buoys) and not isinstance(buoys, xr.Dataset) else [buoys]:
        dated = isinstance(buoy, xr.Dataset) and "swh" in buoy and buoy.swh.dims == ("time",)
        if not dated or buoy.time.dtype.kind != "M":
            raise AltlibError("a buoy must be a Dataset with swh(time), as read_ndbc gives")
        parts.setdefault(str(buoy.attrs.get("station", "buoy")), []).append(buoy.swh.to_series())
    joined = {station: pd.concat(series).dropna() for station, series in parts.items()}
    return {
        station: series[~series.index.duplicated() & series.index.notna()].sort_index()
        for station, series in joined.items()
    }


def locate(stations: Iterable[str], positions: Any) -> dict[str, Position]:
    """Each station's checked position, with its longitude from -180 to 180."""
    stations = list(dict.fromkeys(stations))
    if not isinstance(positions, Mapping):
        if len(stations) > 1:
            raise AltlibError(f"one position cannot serve the stations {', '.join(stations)}")
        positions = dict.fromkeys(stations, positions)
    known = {str(name).upper(): position for name, position in positions.items()}
    places = {}
    for station in stations:
        if station.upper() not in known:
            raise AltlibError(
                f"no position is given for the station {station}, which a buoy file is named for"
            )
        try:
            latitude, longitude = known[station.upper()]
        except (TypeError, ValueError):
            raise AltlibError(f"{station}'s position must be a latitude and a longitude") from None
        latitude = checked_number(f"{station}'s latitude", latitude, -90, 90)
        longitude = checked_number(f"{station}'s longitude", longitude, -180, 360)
        places[station] = latitude, longitude - 360 * (longitude > 180)
    return places


def statistics(swh: ArrayLike, buoy_swh: ArrayLike) -> pd.DataFrame:
    """Bias, RMS and standard deviation of altimeter minus buoy (m), and their correlation.

    Each has a ``value`` and a 95 % interval from ``low`` to ``high``, which takes the differences
    as independent and Gaussian. What too few match-ups cannot give is NaN.
    """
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
