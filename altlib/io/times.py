"""Times, from numbers or text on any clock, to UTC.

A clock is "utc", an atomic scale such as "tai", an offset such as "+08:00", or a place such as
"Asia/Shanghai". NumPy has no 23:59:60, so a leap second is squeezed into the millisecond before
its end, where echoes stay in their order.
"""

import re
import warnings
import zoneinfo
from functools import cache
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from altlib._core.cells import leave_out
from altlib._core.errors import AltlibError, check_choice
from altlib._core.labels import WORDS, look_up, plain, quoted
from altlib.io.units import factor

Times = NDArray[np.datetime64]
NAT, SECOND = np.datetime64("NaT", "us"), np.timedelta64(1_000_000, "us")
ZONE_REMEDY = "give the zone with timezone= (--timezone) or in the label, as in 'time (UTC+8)'"
SCALES = WORDS["times"]["scales"]
SINCE = re.compile(
    r"(?i)(\w+) *(?: since | after |@) *(-?\d{1,4}(?:[-/]\d+){0,2})(?!\d|-[a-z])"
    r"(?:[t ]+(\d\d?):?(\d\d?)?:?(\d\d?(?:\.\d*)?)?)? *(.*)"
)
STAMP = re.compile(
    r"""(?ix) [ ]* (?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?[ ])?
    (\d{4}[-/.\ 年]\d\d?[-/.\ 月]\d\d?(?![\d:]) | \d{8} | \d{4}-\d{3}(?!\d) | \d{4}-[a-z]{3}-\d\d?
      | (?:\d\d?[-/.]\d\d?[-/.] | \d\d?[-/\ ]?[a-z]{3,9}[-/.\ ]* | [a-z]{3,9}[-.\ ]+\d\d?[-,\ ]+)
        (?:\d{4}|\d\d))                                             # the date
    [-t_,:@日\ ]*
    (?: ([01]?\d|2[0-4]) (?:[:时h]? ([0-5]\d|(?<=[:时])\d)           # hours and minutes
        (?:[:分]? ((?:[0-6]\d|(?<=[:分])\d)(?:[.,]\d+)?))?)? (?![\d:]) [时分秒]? )?
    [ ]* ([ap]m\b)? [ ]* ([-+(z].* | (?<=[ ])[a-z].* | [a-z]{3,})? $  # the clock
    """
)
_OFFSET = re.compile(r"(?:.*\b(?:utc|gmt) ?(?=[-+]))?([-+]?) ?(\d\d?)(?::?(\d\d)|(\.\d+))?h?")
_FARTHEST_ZONE = 14  # hours from UTC
_LONGEST_UNIT = 7 * 86400  # s; a month and a year have no one length, and CF advises against them
_LONGEST_SPAN = 1e12  # s, which microseconds can count; any more is a fill
_LONGEST_MODEL_SPAN = 1e11  # s, which cftime can add
_DAY = 86400 * SECOND
_LEAPS = np.array(WORDS["times"]["leaps"], "M8[us]")
_TAI_AHEAD = (10 + np.arange(_LEAPS.size + 1)) * SECOND  # before each leap, and after the last
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian", "utc", "tai")
_MODEL_CALENDARS = ("noleap", "365_day", "all_leap", "366_day", "360_day")
_UNIX_DAY = 2440588  # the Julian day of 1970-01-01
_EARLIEST, _LATEST = np.array(["1950", "2200"], "M8[us]")  # any other time is a fill


@cache
def _places() -> dict[str, str]:
    """The zones of the tz database, by their names in lower case."""
    return {plain(zone): zone for zone in zoneinfo.available_timezones() if "/" in zone}


def clock_named(words: Any) -> str:
    """The clock that a name, an offset such as "UTC+8" or a number of hours stands for."""
    text = plain(re.sub(r"(?i)\btime\b|时间", "", str(words))).strip("() ")
    if "/" in text and text in _places():  # first, since Etc/GMT-2 is two hours ahead
        return _places()[text]
    if (offset := _OFFSET.fullmatch(text)) and int(offset[2]) <= _FARTHEST_ZONE:
        minutes = int(offset[3] or 60 * float(offset[4] or 0))
        return f"{offset[1] or '+'}{int(offset[2]):02}:{minutes:02}"
    if clock := look_up(text, WORDS["zones"]):
        return clock
    raise AltlibError(f"the time zone {quoted(words)} is not understood; {ZONE_REMEDY}")


def duration(seconds: Any) -> Any:
    """Seconds as a NumPy duration; NaT for NaN and for a fill."""
    return np.rint(np.where(np.abs(seconds) < _LONGEST_SPAN, seconds, np.nan) * 1e6).astype(
        "m8[us]"
    )


def to_utc(time: Times, clock: str) -> Times:
    """UTC from the times on a clock."""
    if clock in SCALES:
        tai = time + duration(SCALES[clock])
        passed = np.searchsorted(_LEAPS + _TAI_AHEAD[:-1], tai, "right")
        time = tai - _TAI_AHEAD[passed]
        return _squeezed(time + SECOND, (passed > 0) & (time < _LEAPS[passed - 1]), time)
    if clock in ("", "utc"):
        return time
    local = pd.DatetimeIndex(time)
    try:
        zoned = local.tz_localize(clock, ambiguous="infer", nonexistent="NaT")
    except Exception:  # the order of the rows cannot tell; the error's class depends on pandas
        zoned = local.tz_localize(clock, ambiguous="NaT", nonexistent="NaT")
    lost = local[zoned.isna() & local.notna()]
    leave_out([f"{stamp} comes twice or never in {clock}" for stamp in lost], local.size)
    return zoned.tz_convert(None).to_numpy("M8[us]")


def _squeezed(overrun: Times, in_leap: Any, others: Times) -> Times:
    """The ``others``, but for the leap seconds, which have overrun into the next day."""
    if not np.any(in_leap):
        return others
    midnight = overrun.astype("M8[s]")
    squeezed = midnight - (midnight + SECOND - overrun) // 1000
    return np.where(in_leap & np.isin(midnight, _LEAPS), squeezed, others)


def decode_time(values: Any, units: str, scale: str = "utc", calendar: str = "standard") -> Times:
    """UTC to the microsecond, from CF units such as "seconds since 2000-01-01". Fills give NaT.

    ``scale`` is the clock of the values, unless the units or the ``calendar`` name one. The
    calendar "utc" counts leap seconds (CF 1.12). A model's calendar keeps its dates' names.
    """
    calendar = calendar.strip().lower() or "standard"
    check_choice("calendar", calendar, _REAL_CALENDARS + _MODEL_CALENDARS)
    match = SINCE.fullmatch(units.strip())
    if not (match and (step := factor(match[1], "s")) and step <= _LONGEST_UNIT):
        raise AltlibError(f"the time's units, {units!r}, are not like 'seconds since 2000-01-01'")
    is_atomic = calendar in ("utc", "tai")
    first = _first_day(match[2], "standard" if is_atomic else calendar)
    start = np.dot([float(part or 0) for part in match.group(3, 4, 5)], [3600, 60, 1])
    after = duration(np.asarray(values, float) * step) + duration(start)
    named = clock_named(match[6] or "utc")
    clock = scale if named in ("utc", "+00:00") else named
    epoch = np.datetime64(first.toordinal() - _UNIX_DAY, "D").astype("M8[us]")
    if calendar in _MODEL_CALENDARS:
        after = _by_name(first, after) - epoch
    if calendar == "utc":
        epoch += _TAI_AHEAD[np.searchsorted(_LEAPS, epoch, "right")]
    time = epoch + after
    time = np.where((time > _EARLIEST) & (time < _LATEST), time, NAT)
    return to_utc(time.ravel(), "tai" if is_atomic else clock).reshape(time.shape)


def _first_day(date: str, calendar: str) -> Any:
    """An epoch's date, as a day of its calendar."""
    year, month, day = [*map(int, re.findall(r"^-?\d+|\d+", date)), 1, 1][:3]
    try:
        with warnings.catch_warnings(action="ignore"):  # of years before 1
            return cftime.datetime(year, month, day, calendar=calendar)
    except (ValueError, OverflowError):
        raise AltlibError(f"the epoch {date!r} is no day of the {calendar} calendar") from None


def _by_name(first: Any, after: Any) -> Times:
    """The real times of the same names as those ``after`` a day of a model's calendar."""
    time, known = np.full(after.shape, NAT), after / SECOND < _LONGEST_MODEL_SPAN
    try:
        time[known] = [(first + step).isoformat() for step in after[known].tolist()]
    except (ValueError, OverflowError):
        raise AltlibError(f"its {first.calendar} calendar has days that no real year has") from None
    return time


def parse_times(
    texts: Any, clock: str = "", *, order: str = "", later: Any = 0.0, overrule: bool = False
) -> Times:
    """UTC from dates and times in text; NaT for other text.

    A time that names no clock is on ``clock``, and with ``overrule`` every time is. ``order``,
    such as "dmy", settles a date like 04/03/2021. ``later`` holds seconds to add to each time.
    """
    parts: list[Any] = []
    for match in map(STAMP.match, np.asarray(texts, object).tolist()):
        parts += match.groups() if match else [None] * STAMP.groups
    date, hour, minute, second, half, ending = np.array(parts, "O").reshape(-1, STAMP.groups).T
    hours, minutes, seconds = (_each(_number, part) for part in (hour, minute, second))
    half = _each(str.lower, half)
    hours = np.where(half == "", hours, hours % 12 + 12 * (half == "pm"))
    time = _dates(date, order, duration(3600 * hours + 60 * minutes + seconds + later))
    clocks = _each(lambda words: clock_named(words) if words and not overrule else clock, ending)
    for name in set(clocks.tolist()) - {""}:
        time[clocks == name] = to_utc(time[clocks == name], name)
    return _squeezed(time, seconds >= 60, time)


def _number(text: str) -> float:
    return float(text.replace(",", ".") or 0)


def _each(function: Any, cells: Any) -> Any:
    """A function of each cell, which is called once for those that are equal. None is as ""."""
    index, distinct = pd.factorize(cells)
    return np.array([*map(function, [*distinct, ""])])[index]


def _dates(texts: Any, order: str, of_day: Any) -> Times:
    """Times from dates in the one spelling that fits most of them, and their times of day."""
    index, distinct = pd.factorize(texts)
    dashed = [re.sub(r"[\W年月]+", "-", text) for text in distinct]
    days = {
        form: pd.to_datetime([*dashed, ""], format=form, errors="coerce").to_numpy("M8[us]")
        for form in WORDS["times"]["formats"]
    }
    rows = np.bincount(index[index >= 0], minlength=len(dashed) + 1)
    counts = {form: rows[~np.isnat(days[form])].sum() for form in days}
    best = [form for form in days if counts[form] == max(counts.values())]
    best = [form for form in best if re.sub(r"\W", "", form.lower()) == order] or best
    readings = {form: days[form][index] + of_day for form in best}
    # Rows that run through midnight tell the day from the month.
    best = [form for form in best if not (abs(np.diff(readings[form])) >= _DAY).any()] or best
    if any(not np.array_equal(readings[form], readings[best[0]], equal_nan=True) for form in best):
        raise AltlibError(
            f"the date {distinct[0]!r} may have its day first or its month first, or its year; "
            "say which in the label, as in 'date (dd/mm/yyyy)'"
        )
    return readings[best[0]]


def utc_of(variable: xr.DataArray, clock: str = "") -> Times:
    """UTC from a variable of dates, text or CF numbers. ``clock`` overrules what it declares."""
    about = {key: str(value) for key, value in variable.attrs.items()}
    scale = re.search(r"\b(TAI|GPS)\b", about.get("long_name", ""))
    stated = [about.get(key) for key in ("time_scale", "time_zone", "timezone")]
    if scale and "UTC" not in about["long_name"]:
        stated.append(scale[0])
    on = clock or clock_named(next(filter(None, stated), "utc"))
    values = variable.values.ravel()
    if values.dtype.kind == "M":
        time = to_utc(values.astype("M8[us]"), on)
    elif values.dtype.kind in "fiu":
        units = about.get("units", "")
        if clock and (match := SINCE.fullmatch(units)) and clock not in SCALES:
            units = units[: match.start(6)]
        time = decode_time(values, units, on, about.get("calendar", ""))
    else:
        time = parse_times(values.astype(str), on, overrule=bool(clock))
    return time.reshape(variable.shape)
