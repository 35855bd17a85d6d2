"""Where a buoy was at the time of each wave height, from its fixes (its measured positions)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from altlib._core.errors import AltlibError
from altlib.altimeter.stations import MOORING_KM, km_between, wrapped

LONGEST_GAP = 6 * 3600  # s; between two fixes this far apart, a drifter strays a few km at most
OLDEST_FIX = 3600  # s; a drifter moves a few km at most in this time

Degrees = NDArray[np.float64]


def usable(latitude: Any, longitude: Any) -> NDArray[np.bool_]:
    """Which fixes are places. A receiver that has no fix writes 0, 0."""
    swapped = (np.abs(latitude) > 100) & (np.abs(latitude) <= 360) & (np.abs(longitude) <= 90)
    if swapped.size and swapped.all():
        raise AltlibError("its latitudes pass 90 degrees: are they longitudes?")
    on_earth = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)
    return on_earth & ((latitude != 0) | (longitude != 0))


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
    if np.isnan(latitude).any():
        return None
    longitude = longitude - 360 * np.round(
        (longitude - longitude[0]) / 360
    )  # with no jump at 180 degrees
    north, east = np.median(latitude), np.median(longitude)
    corners = np.meshgrid([latitude.min(), latitude.max()], [longitude.min(), longitude.max()])
    if km_between(corners[0], corners[1], north, east).max() > MOORING_KM:
        return None
    return float(north), float(wrapped(east))
