"""From the times in a file, as CF numbers or as text, to UTC."""

import re
import warnings
from datetime import timedelta
from functools import lru_cache
from typing import Any

import cftime
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from altlib._core.errors import AltlibError, check_choice, warn
from altlib._parsing import stamps, zones
from altlib._parsing.clocks import (
    BEHIND_TAI,
    NAT,
    SECOND,
    Times,
    duration,
    in_range,
    to_tai,
    to_utc,
)
from altlib._parsing.statements import decide

_YEAR = 365.242198781 * 86400  # s, as UDUNITS and so CF define it
_SECONDS = {
    "ns|nanosec(ond)?|nsec": 1e-9, "[uµμ]s(ec)?|microsec(ond)?": 1e-6,
    "ms(ec)?|millisec(ond)?": 1e-3, "s|sec(ond)?": 1, "min(ute)?": 60, "h|hr|hour": 3600,
    "d|day": 86400, "week": 7 * 86400, "month": _YEAR / 12, "yr|year": _YEAR,
    "common_year": 365 * 86400, "leap_year": 366 * 86400, "julian_year": 365.25 * 86400,
}  # fmt: skip
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian", "utc", "tai")
_MODEL_CALENDARS = ("noleap", "365_day", "all_leap", "366_day", "360_day")
SINCE = re.compile(r"(\w+)\s*(?:\s(?:since|after|from|ref)\s|@)\s*(-?\d[^)\]]*)", re.IGNORECASE)


def decode_time(
    values: NDArray[np.float64], units: str, scale: str = "utc", calendar: str = "standard"
) -> Times:
    """UTC to the microsecond, from CF units such as "seconds since 2000-01-01". Fills give NaT.

    ``scale`` is the clock of the values, unless the units or the ``calendar`` name one. The
    calendar "utc" counts leap seconds (CF 1.12). A model's calendar keeps its dates' names.
    """
    calendar = calendar.strip().lower() or "standard"
    check_choice("calendar", calendar, _REAL_CALENDARS + _MODEL_CALENDARS)
    step, first, seconds, named = _parse_units(units, calendar)
    clock = "tai" if calendar == "tai" else scale if named in ("", "utc") else named
    with np.errstate(over="ignore"):
        after = np.rint(np.asarray(values, float) * (step * 1e6))
    after = np.where(np.abs(after) < 1e18, after, np.nan).astype("m8[us]") + duration(seconds)
    if calendar in _MODEL_CALENDARS:
        return in_range(to_utc(_by_name(first, after), clock))
    if calendar == "julian" and first.year > 1582:
        warn("the Julian calendar is some 13 days behind ours, and its dates were converted")
    epoch = np.datetime64(first.toordinal() - 2440588, "D").astype("M8[us]")  # from the Julian day
    if calendar == "utc":
        epoch, clock = to_tai(epoch), "tai"
    elif clock not in BEHIND_TAI:  # time runs on evenly when a zone changes to summer time
        epoch, clock = to_utc(np.array([epoch]), clock)[0], "utc"
    return in_range(to_utc(epoch + after, clock))


def _parse_units(units: str, calendar: str) -> tuple[float, Any, float, str]:
    """The unit in seconds, and the epoch's day, its seconds and its clock."""
    match = SINCE.fullmatch(units.strip())
    stamp = match and stamps.STAMP.fullmatch(match[2].strip())
    step = match and _seconds_in(match[1])
    first = stamp and _first_day(stamp["date"], calendar)
    if not (stamp and step and first):
        raise AltlibError(f"the time's units, {units!r}, are not like 'seconds since 2000-01-01'")
    if step in (_YEAR, _YEAR / 12) and calendar == "360_day":
        step = round(step / _YEAR * 360) * 86400
    elif step in (_YEAR, _YEAR / 12):
        warn(f"in {units!r}, a year is 365.2422 days and a month is a twelfth of that, as in CF")
    return step, first, *_time_of_day(stamp[0])


@lru_cache(256)
def _time_of_day(epoch: str) -> tuple[float, str]:
    """An epoch's seconds since midnight, and its clock. Many files share one epoch."""
    stamp = stamps.STAMP.fullmatch(epoch)
    parts = stamp.groupdict() if stamp else {}
    seconds, _ = stamps.seconds_of_day(pd.DataFrame([parts]))
    return seconds[0], stamps.clock_after(parts["clock"] or "")


def _seconds_in(unit: str) -> float | None:
    lengths = (length for name, length in _SECONDS.items() if re.fullmatch(f"(?i)({name})s?", unit))
    return next(lengths, None)


def _first_day(date: str, calendar: str) -> Any:
    """An epoch's date as a day of its calendar; None if there is no such day."""
    numbers = re.findall(r"^-?\d+|\d+", re.sub(r"^(\d{4})(\d\d)(?=\d)", r"\1-\2-", date))
    kind = "standard" if calendar in ("utc", "tai") else calendar
    try:
        year, month, day = [*map(int, numbers), 1, 1][:3]
        if day > 31 or re.search("[A-Za-z]", date):  # not CF, but found: 1-Jan-2000
            year, month, day = stamps.days_named(pd.Series([date]))[0].item().timetuple()[:3]
        with warnings.catch_warnings(action="ignore"):  # of years before 1
            return cftime.datetime(year, month, day, calendar=kind, has_year_zero=year == 0 or None)
    except (ValueError, AttributeError, OverflowError):
        return None


def split_clock(units: str) -> tuple[str, str]:
    """CF units without the clock that they end with, and the words of that clock."""
    match = SINCE.fullmatch(units := units.strip())
    stamp = match and stamps.STAMP.fullmatch(match[2].strip())
    words = (stamp and stamp["clock"]) or ""
    return units.removesuffix(words).strip(), words


def _by_name(first: Any, after: NDArray[Any]) -> Times:
    """The real times of the same names as those ``after`` a day of a model's calendar."""
    days = np.floor(after / SECOND / 86400)
    known = np.isfinite(days) & (np.abs(first.year + days / 363 - 2075) < 200)
    counts, index = np.unique(days[known], return_inverse=True)
    names = [(first + timedelta(day)).isoformat() for day in counts]
    time = np.full(after.shape, NAT)
    try:
        time[known] = np.array(names, "M8[us]")[index] + after[known] % (86400 * SECOND)
    except ValueError:
        raise AltlibError(f"its {first.calendar} calendar has days that no real year has") from None
    return time


def parse_times(
    texts: list[str], label: str = "", clock: str = "", overrule: bool = False
) -> Times:
    """UTC from dates and times in text; NaT for other text.

    A time that names no clock is on ``clock``, or else on the one that the header's ``label``
    names. The label may also show the order of day and month (dd/mm/yyyy). With ``overrule``,
    every time is on ``clock``.
    """
    time, leap, endings = stamps.read_stamps(texts, label)
    if overrule:
        endings[:] = ""
    if not clock and (endings == "").any():
        clock = clock_in(label)
    return stamps.on_their_clocks(time, leap, endings, clock)


def clock_in(label: str) -> str:
    """The clock that a label names, or "utc". One that is not understood is refused."""
    stated = [zones.clock_in_label(label)]
    statement = decide(stated, "time zone", zones.HOW_TO_NAME, "UTC is assumed")
    return (statement and statement.value) or "utc"
