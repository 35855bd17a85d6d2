"""Where a buoy was at the time of each wave height, from its fixes (its measured positions)."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from altlib._core.errors import AltlibError
from altlib.altimeter.stations import MOORING_KM, km_between, wrapped
from altlib.io.columns import on_earth

LONGEST_GAP = 6 * 3600  # s; between two fixes this far apart, a drifter strays a few km at most
OLDEST_FIX = 3600  # s; a drifter moves a few km at most in this time
_FASTEST = 0.1  # km/s; a ship is far slower, and a satellite far faster
_FLYING_SHARE = 1 / 3  # of the steps; stray fixes are fewer
ALWAYS = np.datetime64("1900", "us")  # the time of a position that holds for all times

Degrees = NDArray[np.float64]


def position(time: Any, fixes: pd.DataFrame) -> tuple[dict[str, Any], str]:
    """One place for a moored buoy, one for each time, or none; and the words for the reading."""
    fixes = fixes[on_earth(fixes.latitude.to_numpy(), fixes.longitude.to_numpy())]
    if fixes.empty:
        return {}, "there is no position"
    latitude, longitude = fixes.latitude.to_numpy(), fixes.longitude.to_numpy()
    if (fixes.time != ALWAYS).any():
        latitude, longitude = places_at(time, fixes.time.to_numpy("M8[ns]"), latitude, longitude)
    if moored := mooring(latitude, longitude):
        north, east = moored
        words = f"{abs(north):.3f} {'NS'[north < 0]}, {abs(east):.3f} {'EW'[east < 0]}"
        return {"latitude": north, "longitude": east}, f"the position is {words}"
    if (fixes.time == ALWAYS).all():
        raise AltlibError("has several positions, but no times or station names for them")
    if _flies(fixes.sort_values("time")):
        raise AltlibError(
            "moves too fast for a buoy; if it is a satellite's track, name it before --buoy, and "
            "if it holds several buoys, choose one with station= (--station)"
        )
    words = f"{np.isfinite(latitude).sum()} of {time.size} times have a position of their own"
    return {"latitude": latitude, "longitude": longitude}, words


def _flies(fixes: pd.DataFrame) -> bool:
    """Whether many of the steps are longer than a buoy could go."""
    before = fixes.shift()
    km = km_between(before.latitude, before.longitude, fixes.latitude, fixes.longitude)
    return bool((km > _FASTEST * fixes.time.diff().dt.total_seconds()).mean() >= _FLYING_SHARE)


def places_at(time: Any, fix_time: Any, latitude: Degrees, longitude: Degrees) -> tuple[Any, Any]:
    """The latitude and longitude at each time, from usable fixes; NaN where they are not known.

    A place is interpolated between two fixes that are close in time or in space. Otherwise a fix
    serves for `OLDEST_FIX` only.
    """
    if np.array_equal(time, fix_time):
        return latitude, wrapped(longitude)
    order = np.argsort(fix_time, kind="stable")
    at, fixed = ((t - fix_time[0]) / np.timedelta64(1, "s") for t in (time, fix_time[order]))
    latitude, longitude = latitude[order], longitude[order]
    after = np.minimum(np.searchsorted(fixed, at), len(fixed) - 1)
    before = np.maximum(np.searchsorted(fixed, at, "right") - 1, 0)
    nearest = np.where(np.abs(at - fixed[before]) <= np.abs(fixed[after] - at), before, after)

    between = (fixed[before] < at) & (at < fixed[after])
    moved = km_between(latitude[before], longitude[before], latitude[after], longitude[after])
    bridged = between & ((fixed[after] - fixed[before] <= LONGEST_GAP) | (moved <= MOORING_KM))
    recent = np.abs(at - fixed[nearest]) <= OLDEST_FIX

    def at_each_time(degrees: Degrees, continuous: Degrees) -> Degrees:
        held = np.where(recent, degrees[nearest], np.nan)
        return np.where(bridged, np.interp(at, fixed, continuous), held)

    east = at_each_time(longitude, np.unwrap(longitude, period=360))
    return at_each_time(latitude, latitude), wrapped(east)


def mooring(latitude: Degrees, longitude: Degrees) -> tuple[float, float] | None:
    """The one place of a buoy that only swings at its mooring; None if it may have left it."""
    north, east = np.median(latitude), np.median(np.unwrap(longitude, period=360))
    stays = km_between(latitude, longitude, north, east).max() <= MOORING_KM
    return (float(north), float(wrapped(east))) if stays else None
