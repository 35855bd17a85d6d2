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
_AS_GOOD = 1.06  # times the least scatter
_ROUNDING = 0.01  # m
_SPIKE = 1.3  # times both its neighbours; no sea rises and falls as fast
_MOST_SPIKES = 0.05
_CHANCE = 1e-4  # that a shift fits as much better by luck; small, since many are tried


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
    swh = _without_spikes(buoy.buoy_swh.to_numpy())
    origin, hour = buoy.buoy_time.iloc[0], pd.Timedelta(hours=1)
    known, at = (((time - origin) / hour).to_numpy() for time in (buoy.buoy_time, passes.time))
    heights = {shift: _interpolated(at + shift, known, swh) for shift in [0, *_SHIFTS]}
    ours = passes.swh.to_numpy()
    factor = _check_unit(station, ours, heights[0])
    _check_zone(station, {shift: ours - theirs / factor for shift, theirs in heights.items()})


def _without_spikes(swh: NDArray[Any]) -> NDArray[Any]:
    """A shift would fit better merely by missing a spike, so the neighbours stand in for one."""
    if swh.size < 3:
        return swh
    padded = np.pad(swh, 1, mode="reflect")
    low, high = np.minimum(padded[:-2], padded[2:]), np.maximum(padded[:-2], padded[2:])
    spikes = (swh > _SPIKE * high) | (_SPIKE * swh < low)
    # A record of a few values a day rises and falls like that all the time.
    return np.where(spikes, (low + high) / 2, swh) if spikes.mean() < _MOST_SPIKES else swh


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
    """``differences`` are altimeter minus buoy, with the buoy's value of so many hours later."""
    as_read = differences[0]
    scatters = {shift: _scatters(as_read, differences[shift]) for shift in _SHIFTS}
    ratios = {
        shift: after / before for shift, (before, after) in scatters.items() if after < before
    }
    clear = [shift for shift in ratios if _is_clearly_better(as_read, differences[shift])]
    if not clear:
        return
    best = min(clear, key=ratios.__getitem__)
    # Waves change slowly, so the hours beside the best often fit as well.
    alike = [s for s in ratios if abs(s - best) <= 2 and ratios[s] <= _AS_GOOD * ratios[best]]
    sizes = sorted(map(abs, alike))
    hours = f"{sizes[0]} to {sizes[-1]}" if len(sizes) > 1 else str(sizes[0])
    zones = " or ".join(f"'UTC{shift:+d}'" for shift in sorted(alike, key=abs))
    warn(
        f"the buoy {station} fits the altimeter clearly better if its times are {hours} "
        f"hour{'' if hours == '1' else 's'} {'earlier' if best > 0 else 'later'}: the scatter "
        f"falls from {scatters[best][0]:.2f} to {scatters[best][1]:.2f} m. If they were read as "
        f"UTC, give timezone= (--timezone) as {zones}"
    )


def _scatters(as_read: NDArray[Any], shifted: NDArray[Any]) -> tuple[float, float]:
    """The standard deviations before and after a shift, over the same passes."""
    both = np.isfinite(as_read + shifted)
    if both.sum() < FEWEST:
        return np.nan, np.nan
    return as_read[both].std(ddof=1), shifted[both].std(ddof=1)


def _is_clearly_better(as_read: NDArray[Any], shifted: NDArray[Any]) -> bool:
    """Whether a shift lessens the scatter by more than chance or rounding explains.

    This is Pitman's test of two variances from the same cases: if they are equal, the sum and the
    difference of the two series are not correlated.
    """
    before, after = _scatters(as_read, shifted)
    if after > _CLEARLY_LESS * before or before - after < _ROUNDING:
        return False
    from scipy import stats  # slow to import

    both = np.isfinite(as_read + shifted)
    total, difference = (as_read + shifted)[both], (as_read - shifted)[both]
    if not np.ptp(total):
        return False
    test = stats.pearsonr(total, difference, alternative="greater")
    return bool(test.pvalue < _CHANCE)
