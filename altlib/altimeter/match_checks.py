"""Checks of a buoy's reading against the altimeter. They catch faults that no file shows."""

import numpy as np
import pandas as pd

from altlib._core.errors import AltlibError, warn
from altlib.altimeter.stations import Station
from altlib.altimeter.variables import Array

FEWEST_FOR_UNIT, FEWEST_FOR_ZONE = 5, 10  # passes; with fewer, chance could look like a fault
_UNITS = {"ft": 0.3048, "dm": 0.1, "in": 0.0254, "cm": 0.01, "mm": 0.001}  # m
_NEAR_A_FACTOR = 1.3  # no altimeter is biased by this ratio, and no two units are as close
_SHIFTS = np.arange(-14, 15)  # hours; the world's zones lie within these
_HOUR = pd.Timedelta(hours=1)
_LONGEST_GAP = 6  # hours, over which a buoy's wave height is interpolated
_CLEARLY_LESS = 0.85  # of the scatter
_ROUNDING = 0.01  # m
# The chance that a shift fits as much better by luck; small, since many are tried. Waves take up
# to 4 hours from a track to a buoy, so a shorter shift may gain a little with a right clock too.
_CHANCES = np.where(np.abs(_SHIFTS) > 4, 1e-4, 1e-6)


def check_buoy(name: str, station: Station, passes: pd.DataFrame, reach: pd.Timedelta) -> None:
    """Refuse a buoy that fits the ``passes`` near it in another unit, or in another time zone.

    If its record is empty, or comes within ``reach`` of none of their times, one line says so.
    """
    times = station.record.buoy_time
    if times.empty:
        warn(f"the buoy {name} has no good wave height at a known place, so it has no match-up")
    elif times.min() - reach > passes.time.max() or times.max() + reach < passes.time.min():
        warn(
            f"the periods do not overlap: the buoy {name} runs from {_span(times)}, "
            f"and the passes near it from {_span(passes.time)}"
        )
    timely = passes[(passes.time - passes.buoy_time).abs() <= _LONGEST_GAP * _HOUR]
    if "units" not in station.stated and len(timely) >= FEWEST_FOR_UNIT:
        _check_unit(name, (timely.buoy_swh / timely.swh).median())
    if "timezone" not in station.stated and len(passes) >= FEWEST_FOR_ZONE:
        _check_zone(name, station.record, passes)


def _span(times: pd.Series) -> str:
    return f"{times.min():%Y-%m-%d %H:%M} to {times.max():%Y-%m-%d %H:%M} UTC"


def _check_unit(name: str, ratio: float) -> None:
    """``ratio`` is that of the buoy's wave heights to the altimeter's."""
    for unit, metres in _UNITS.items():
        for factor in (metres, 1 / metres):
            if factor / _NEAR_A_FACTOR < ratio < factor * _NEAR_A_FACTOR:
                raise AltlibError(
                    f"the wave heights of the buoy {name} are {ratio:.3g} times the altimeter's, "
                    f"as if {unit} and m were mixed up. State their unit, such as units='{unit}' "
                    "or units='m' in read_buoy (--units)"
                )


def _check_zone(name: str, buoy: pd.DataFrame, passes: pd.DataFrame) -> None:
    """Compare the passes with the buoy's wave heights of some hours earlier or later."""
    origin = buoy.buoy_time.min()
    known = ((buoy.buoy_time - origin) / _HOUR).to_numpy()
    hours = _SHIFTS[:, None] + ((passes.time - origin) / _HOUR).to_numpy()
    gaps = np.diff(known, prepend=-np.inf, append=np.inf)[known.searchsorted(hours)]
    differences = passes.swh.to_numpy() - np.interp(hours, known, buoy.buoy_swh)
    differences[gaps > _LONGEST_GAP] = np.nan
    (as_read,) = differences[_SHIFTS == 0]
    left = [_scatter_left(as_read, *each) for each in zip(differences, _CHANCES, strict=True)]
    if min(left) < 1:
        best = _SHIFTS[np.argmin(left)]
        raise AltlibError(
            f"the buoy {name} fits the altimeter clearly better if its times are about {abs(best)} "
            f"h {'earlier' if best > 0 else 'later'}: the scatter falls by {1 - min(left):.0%}. "
            "Look up their zone, and state it in read_buoy (--timezone), as timezone='UTC+8' or, "
            "if they are right, as timezone='UTC'"
        )


def _scatter_left(as_read: Array, shifted: Array, chance: float) -> float:
    """The share of the scatter that a shift leaves; 1 if ``chance`` or rounding explains the gain.

    This is Pitman's test of two variances from the same cases: if they are equal, the sum and the
    difference of the two series are not correlated.
    """
    both = np.isfinite(as_read + shifted)
    as_read, shifted = as_read[both], shifted[both]
    if both.sum() < FEWEST_FOR_ZONE or shifted.std() > _CLEARLY_LESS * as_read.std() - _ROUNDING:
        return 1.0
    from scipy.stats import pearsonr  # slow to import, and seldom reached

    test = pearsonr(as_read + shifted, as_read - shifted, alternative="greater")
    return shifted.std() / as_read.std() if test.pvalue < chance else 1.0
