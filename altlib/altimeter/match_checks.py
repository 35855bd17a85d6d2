"""Checks of a buoy's reading against the altimeter. They catch faults that no file shows."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from altlib._core.errors import warn

FEWEST = 10  # match-ups; with fewer, chance could look like a wrong unit or zone
_UNITS = {"ft": 0.3048, "dm": 0.1, "in": 0.0254, "cm": 0.01, "mm": 0.001}  # m
_NEAR_A_FACTOR = 1.3  # no altimeter is biased by this ratio, and no two units are as close
_SHIFTS = [hours for hours in range(-14, 15) if hours]  # the world's zones lie within these
_LONGEST_GAP = 6  # hours, over which a buoy's wave height is interpolated
_CLEARLY_LESS = 0.9  # of the scatter; the waves' own travel to the buoy gains less
_CHANCE = 0.002  # that a shift fits as much better by luck


def check_periods(station: str, buoy: pd.DataFrame, period: Any, max_minutes: float) -> None:
    """Say so if a buoy's record lies wholly outside the tracks' ``period``, or is empty."""
    if buoy.empty:
        warn(f"the buoy {station} has no good wave height at a known place, so it has no match-up")
        return
    start, end, reach = (
        buoy.buoy_time.min(),
        buoy.buoy_time.max(),
        pd.Timedelta(minutes=max_minutes),
    )
    if start - reach > period[1] or end + reach < period[0]:
        warn(
            f"the periods do not overlap: the buoy {station} runs from {_span(start, end)}, "
            f"and the tracks from {_span(*period)}"
        )


def _span(start: pd.Timestamp, end: pd.Timestamp) -> str:
    return f"{start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} UTC"


def check_reading(station: str, buoy: pd.DataFrame, passes: pd.DataFrame) -> None:
    """Warn if a buoy would fit the ``passes`` near it in another unit, or in another time zone."""
    if len(passes) < FEWEST:
        return
    origin, hour = buoy.buoy_time.iloc[0], pd.Timedelta(hours=1)
    known, at = (((time - origin) / hour).to_numpy() for time in (buoy.buoy_time, passes.time))
    heights = {
        shift: _interpolated(at + shift, known, buoy.buoy_swh.to_numpy()) for shift in [0, *_SHIFTS]
    }
    ours = passes.swh.to_numpy()
    factor = _check_unit(station, ours, heights[0])
    _check_zone(station, {shift: ours - theirs / factor for shift, theirs in heights.items()})


def _interpolated(at: NDArray[Any], known: NDArray[Any], swh: NDArray[Any]) -> NDArray[Any]:
    """A buoy's wave height at some hours. It is NaN in long gaps, but for their first half hour."""
    after = np.searchsorted(known, at)
    bounds = np.r_[-np.inf, known, np.inf]
    since, until = at - bounds[after], bounds[after + 1] - at
    covered = (since + until <= _LONGEST_GAP) | (np.minimum(since, until) <= 0.5)
    return np.where(covered, np.interp(at, known, swh), np.nan)


def _check_unit(station: str, ours: NDArray[Any], theirs: NDArray[Any]) -> float:
    """The unit's factor by which the buoy's values exceed the altimeter's; 1 if there is none."""
    both = (ours > 0) & (theirs > 0)
    if both.sum() < FEWEST:
        return 1.0
    ratio = np.median(theirs[both] / ours[both])
    for unit, metres in _UNITS.items():
        causes = {
            1
            / metres: f"If they are in {unit}, read the buoy with units='{unit}' (--units {unit})",
            metres: f"If they were taken for {unit}, read the buoy with units='m' (--units m)",
        }
        for factor, cause in causes.items():
            if abs(np.log(ratio / factor)) < np.log(_NEAR_A_FACTOR):
                warn(
                    f"the wave heights of {station} are {ratio:.3g} times the altimeter's. {cause}"
                )
                return factor
    return 1.0


def _check_zone(station: str, differences: dict[int, NDArray[Any]]) -> None:
    """``differences`` are altimeter minus buoy, with the buoy read so many hours later."""
    gains = {shift: _gain(differences[0], differences[shift]) for shift in _SHIFTS}
    clear = {shift: scatters for shift, scatters in gains.items() if scatters}
    if not clear:
        return
    best = min(clear, key=lambda shift: clear[shift][1] / clear[shift][0])
    before, after = clear[best]
    warn(
        f"the buoy {station} fits the altimeter clearly better if its times are {abs(best)} "
        f"hour{'s' if abs(best) > 1 else ''} {'earlier' if best > 0 else 'later'}: the scatter "
        f"falls from {before:.2f} to {after:.2f} m. If they were read as UTC, try "
        f"timezone='UTC{best:+d}' (--timezone UTC{best:+d})"
    )


def _gain(as_read: NDArray[Any], shifted: NDArray[Any]) -> tuple[float, float] | None:
    """The scatter before and after a shift, if it is clearly less after; otherwise None.

    The same passes are compared, by a paired t-test of their absolute deviations.
    """
    both = np.isfinite(as_read + shifted)
    as_read, shifted, count = as_read[both], shifted[both], int(both.sum())
    if count < FEWEST or not shifted.std() < _CLEARLY_LESS * as_read.std():
        return None
    from scipy import special  # slow to import

    gain = np.abs(as_read - np.median(as_read)) - np.abs(shifted - np.median(shifted))
    needed = special.stdtrit(count - 1, 1 - _CHANCE) * gain.std(ddof=1) / np.sqrt(count)
    # Rounding alone can make a perfect fit look better.
    clear = gain.mean() > max(needed, 0.005)
    return (as_read.std(ddof=1), shifted.std(ddof=1)) if clear else None
