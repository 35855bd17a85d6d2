"""Checks of a buoy's reading against the altimeter. They catch faults that no file shows."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from altlib._core.errors import AltlibError, warn
from altlib.altimeter.stations import Station

FEWEST_FOR_UNIT, FEWEST_FOR_ZONE = 5, 10  # passes; with fewer, chance could look like a fault
_UNITS = {"ft": 0.3048, "dm": 0.1, "in": 0.0254, "cm": 0.01, "mm": 0.001}  # m
_NEAR_A_FACTOR = 1.3  # no altimeter is biased by this ratio, and no two units are as close
_SHIFTS = [hours for hours in range(-14, 15) if hours]  # the world's zones lie within these
_LONGEST_GAP = 6  # hours, over which a buoy's wave height is interpolated
_CLEARLY_LESS = 0.9  # of the scatter; the waves' own travel to the buoy gains less
_ROUNDING = 0.01  # m
_CHANCE = 1e-4  # that a shift fits as much better by luck; small, since many are tried


def check_periods(station: str, buoy: pd.DataFrame, period: Any, max_minutes: float) -> None:
    """Say why a buoy has no match-up, if its record is empty or outside the tracks' ``period``."""
    start, end = buoy.buoy_time.min(), buoy.buoy_time.max()
    reach = pd.Timedelta(minutes=max_minutes)
    if buoy.empty:
        warn(f"the buoy {station} has no good wave height at a known place, so it has no match-up")
    elif start - reach > period[1] or end + reach < period[0]:
        warn(
            f"the periods do not overlap: the buoy {station} runs from {_span(start, end)}, "
            f"and the tracks from {_span(*period)}"
        )


def _span(start: pd.Timestamp, end: pd.Timestamp) -> str:
    return f"{start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} UTC"


def check_reading(name: str, station: Station, passes: pd.DataFrame) -> None:
    """Refuse a buoy that fits the ``passes`` near it in another unit, or in another time zone."""
    buoy, ours = station.record, passes.swh.to_numpy()
    if len(passes) < FEWEST_FOR_UNIT:
        return
    origin, hour = buoy.buoy_time.iloc[0], pd.Timedelta(hours=1)
    known, at = (((time - origin) / hour).to_numpy() for time in (buoy.buoy_time, passes.time))
    theirs = {shift: _interpolated(at + shift, known, buoy.buoy_swh) for shift in [0, *_SHIFTS]}
    if "units" not in station.stated:
        _check_unit(name, ours, theirs[0])
    if "timezone" not in station.stated:
        _check_zone(name, {shift: ours - swh for shift, swh in theirs.items()})


def _interpolated(at: NDArray[Any], known: NDArray[Any], swh: pd.Series) -> NDArray[Any]:
    """A buoy's wave height at some hours. It is NaN in long gaps, but for their first half hour."""
    after = np.searchsorted(known, at)
    bounds = np.r_[-np.inf, known, np.inf]
    since, until = at - bounds[after], bounds[after + 1] - at
    covered = (since + until <= _LONGEST_GAP) | (np.minimum(since, until) <= 0.5)
    return np.where(covered, np.interp(at, known, swh), np.nan)


def _check_unit(name: str, ours: NDArray[Any], theirs: NDArray[Any]) -> None:
    both = (ours > 0) & (theirs > 0)
    if both.sum() < FEWEST_FOR_UNIT:
        return
    ratio = np.median(theirs[both] / ours[both])
    for unit, metres in _UNITS.items():
        if abs(abs(np.log(ratio)) + np.log(metres)) < np.log(_NEAR_A_FACTOR):
            raise AltlibError(
                f"the wave heights of the buoy {name} are {ratio:.3g} times the altimeter's, as if "
                f"{unit} and m were mixed up. State their unit, such as units='{unit}' or "
                "units='m' in read_buoy (--units)"
            )


def _check_zone(name: str, differences: dict[int, NDArray[Any]]) -> None:
    """``differences`` are altimeter minus buoy, with the buoy's value of so many hours later."""
    gains = {shift: _scatter_left(differences[0], differences[shift]) for shift in _SHIFTS}
    best = min(gains, key=gains.__getitem__)
    if gains[best] < _CLEARLY_LESS:
        raise AltlibError(
            f"the buoy {name} fits the altimeter clearly better if its times are about {abs(best)} "
            f"h {'earlier' if best > 0 else 'later'}: the scatter falls by {1 - gains[best]:.0%}. "
            "Look up their zone, and state it in read_buoy (--timezone), as timezone='UTC+8' or, "
            "if they are right, as timezone='UTC'"
        )


def _scatter_left(as_read: NDArray[Any], shifted: NDArray[Any]) -> float:
    """The share of the scatter that a shift leaves; 1 if chance or rounding explains the gain.

    This is Pitman's test of two variances from the same cases: if they are equal, the sum and the
    difference of the two series are not correlated.
    """
    from scipy.special import stdtr  # slow to import

    both = np.isfinite(as_read + shifted)
    as_read, shifted, freedom = as_read[both], shifted[both], both.sum() - 2
    if both.sum() < FEWEST_FOR_ZONE or as_read.std() - shifted.std() < _ROUNDING:
        return 1.0
    correlation = np.corrcoef(as_read + shifted, as_read - shifted)[0, 1]
    student = correlation * np.sqrt(freedom / max(1 - correlation**2, 1e-12))
    return float(shifted.std() / as_read.std()) if stdtr(freedom, -student) < _CHANCE else 1.0
