"""From the times on a clock to UTC.

A clock is what a time is read on: UTC, an atomic scale such as TAI, or a time zone. NumPy's
times have no 23:59:60, so a leap second is squeezed into the millisecond before its end. Echoes
then stay in their order.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from altlib._core.errors import RowsLeftOutWarning, warn

Times = NDArray[np.datetime64]
NAT, SECOND = np.datetime64("NaT", "us"), np.timedelta64(1_000_000, "us")

# The days on which TAI - UTC grew by a second, from 10 s to 37 s (IERS Bulletin C).
_JANUARIES = (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)
_JULIES = (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)
_LEAPS = np.array(sorted([f"{y}-01" for y in _JANUARIES] + [f"{y}-07" for y in _JULIES]), "M8[us]")
_TAI_AHEAD = np.arange(10, 11 + _LEAPS.size) * SECOND
BEHIND_TAI = {"tai": 0, "gps": 19, "gpst": 19, "tt": -32.184}  # s


def to_utc(time: Times, clock: str) -> Times:
    """UTC from times on a clock: "utc", a scale such as "tai", "+08:00" or "Asia/Shanghai"."""
    if clock == "utc":
        return time
    if clock in BEHIND_TAI:
        tai = time + duration(BEHIND_TAI[clock])
        passed = np.searchsorted(_LEAPS + _TAI_AHEAD[:-1], tai, "right")
        time = tai - _TAI_AHEAD[passed]
        return with_leaps(time, (passed > 0) & (time < _LEAPS[passed - 1]))
    if clock[0] in "+-":
        ahead = (3600 * int(clock[1:3]) + 60 * int(clock[4:])) * SECOND
        return time - ahead if clock[0] == "+" else time + ahead
    return _from_zone(time, clock)


def _from_zone(time: Times, zone: str) -> Times:
    """UTC from a zone's times. Their order must place those of the hour that comes twice."""
    local = pd.DatetimeIndex(time)
    try:
        zoned = local.tz_localize(zone, ambiguous="infer", nonexistent="NaT")
    except Exception:  # its class depends on pandas' version
        zoned = local.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    if (lost := local[zoned.isna() & local.notna()]).size:
        warn(
            f"left out {lost.size} of {local.size} times, such as {lost[0]}, that come twice or "
            f"never in {zone}. If the clock has no summer time, give its offset from UTC",
            RowsLeftOutWarning,
        )
    return zoned.tz_convert(None).to_numpy("M8[us]")


def to_tai(time: np.datetime64) -> np.datetime64:
    """A time of UTC on the scale TAI."""
    return time + _TAI_AHEAD[np.searchsorted(_LEAPS, time, "right")]


def with_leaps(time: Times, leap: Any) -> Times:
    """Move the times marked ``leap`` from their minute's 60th second to its 61st."""
    if not np.any(leap):
        return time
    end = time.astype("M8[s]") + SECOND
    # On other days a 61st second is only a time that was rounded up.
    moved = np.where(np.isin(end, _LEAPS), end - (end - time) // 1000, time + SECOND)
    return np.where(leap, moved, time)


def duration(seconds: ArrayLike) -> NDArray[np.timedelta64]:
    """Seconds as a NumPy duration; NaT for NaN."""
    return np.rint(np.multiply(seconds, 1e6)).astype("m8[us]")


def in_range(time: Times) -> Times:
    """NaT for times that no radar or buoy has seen, which are fills."""
    return np.where((time > np.datetime64("1950")) & (time < np.datetime64("2200")), time, NAT)
