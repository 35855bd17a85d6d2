"""From the times in a file, as numbers or as text, to UTC. Every reader comes here.

A clock is what a time is read on: UTC, an atomic scale such as TAI, or a time zone. NumPy's
times have no 23:59:60, so a leap second is squeezed into the millisecond before its end. Echoes
then stay in their order.
"""

import re
import warnings
import zoneinfo
from datetime import timedelta
from typing import Any

import cftime
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from altlib._core.errors import AltlibError, check_choice, warn

Times = NDArray[np.datetime64]
NAT, SECOND = np.datetime64("NaT", "us"), np.timedelta64(1_000_000, "us")

# The days on which TAI - UTC grew by a second, from 10 s to 37 s (IERS Bulletin C).
_JANUARIES = (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)
_JULIES = (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)
_LEAPS = np.array(sorted([f"{y}-01" for y in _JANUARIES] + [f"{y}-07" for y in _JULIES]), "M8[us]")
_TAI_AHEAD = np.arange(10, 11 + _LEAPS.size) * SECOND
_BEHIND_TAI = {"tai": 0, "gps": 19, "gpst": 19, "tt": -32.184}  # s
_ZONES = {  # hours ahead of UTC
    "utc": 0, "gmt": 0, "ut": 0, "z": 0, "bjt": 8, "beijing": 8, "北京": 8, "hkt": 8, "sgt": 8,
    "jst": 9, "kst": 9, "wib": 7, "msk": 3, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "est": -5,
    "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10,
    "awst": 8, "acst": 9.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "东八区": 8,
}  # fmt: skip
_UNCLEAR = r"(?i:local|[abcils]st|cdt|lt|本地|当地|地方)|est|(?!LAST|NEXT|UNIT|DT)[A-Z]{1,3}[SDM]T"
_OFFSET = r"([+-]?)\s*([01]?\d)(?::?([0-5]\d))?"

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
_STAMP = re.compile(  # a date, a time of day and a clock
    r"(?P<date>\d{8}|\d{4}-\d{3}\b|\d{4}-\d{3}(?=T)|-?\w{1,9}?[-/. ]+\w{1,9}?[-/., ]+\d{1,4}"
    r"|\d{1,4}(?:-\d\d?)?(?![\d:]))[T_,\s]*(?P<early>[AP]M)?\s*"
    r"(?:(?P<hour>\d\d?)(?::?(?P<minute>\d\d|(?<=:)\d)"
    r"(?::?(?P<second>(?:\d\d|(?<=:)\d)(?:[.,]\d*)?))?)?:?)?"
    r"\s*(?P<late>[AP]M)?\s*(?P<clock>[^\d\s.:/].*|(?<=\s)\d.*)?",
    re.IGNORECASE,
)
_CHINESE = str.maketrans("年月日时点時分秒：", "-- :::: :")  # noqa: RUF001
_DATES = ["%Y-%m-%d", "%Y%m%d", "%d-%b-%Y", "%d-%B-%Y", "%b-%d-%Y", "%B-%d-%Y", "%Y-%b-%d"]
_DATES += ["%d-%b-%y", "%Y-%m", "%Y-%j", "%Y"]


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
        return _in_range(to_utc(_by_name(first, after), clock))
    if calendar == "julian" and first.year > 1582:
        warn("the Julian calendar is some 13 days behind ours, and its dates were converted")
    epoch = np.datetime64(first.toordinal() - 2440588, "D").astype("M8[us]")  # from the Julian day
    if calendar == "utc":
        epoch, clock = epoch + _TAI_AHEAD[np.searchsorted(_LEAPS, epoch, "right")], "tai"
    elif clock not in _BEHIND_TAI:  # time runs on evenly when a zone changes to summer time
        epoch, clock = to_utc(np.array([epoch]), clock)[0], "utc"
    return _in_range(to_utc(epoch + after, clock))


def _parse_units(units: str, calendar: str) -> tuple[float, Any, float, str]:
    """The unit in seconds, and the epoch's day, its seconds and its clock."""
    match = SINCE.fullmatch(units.strip())
    stamp = match and _STAMP.fullmatch(match[2].strip())
    steps = [
        s for name, s in _SECONDS.items() if match and re.fullmatch(f"(?i)({name})s?", match[1])
    ]
    try:
        if not (stamp and steps):
            raise ValueError
        date = re.findall(r"^-?\d+|\d+", re.sub(r"^(\d{4})(\d\d)(?=\d)", r"\1-\2-", stamp["date"]))
        year, month, day = [*map(int, date), 1, 1][:3]
        if day > 31 or re.search("[A-Za-z]", stamp["date"]):  # not CF, but found: 1-Jan-2000
            year, month, day = _dates(pd.Series([stamp["date"]]), "")[0].item().timetuple()[:3]
        with warnings.catch_warnings(action="ignore"):  # of years before 1
            kind = "standard" if calendar in ("utc", "tai") else calendar
            first = cftime.datetime(
                year, month, day, calendar=kind, has_year_zero=year == 0 or None
            )
    except (ValueError, AttributeError, OverflowError):
        raise AltlibError(
            f"the time's units, {units!r}, are not like 'seconds since 2000-01-01'"
        ) from None
    step = steps[0]
    if step in (_YEAR, _YEAR / 12) and calendar == "360_day":
        step = round(step / _YEAR * 360) * 86400
    elif step in (_YEAR, _YEAR / 12):
        warn(f"in {units!r}, a year is 365.2422 days and a month is a twelfth of that, as in CF")
    parts = pd.DataFrame([stamp.groupdict()])
    return step, first, _seconds_of_day(parts)[0][0], _clock_after(stamp["clock"] or "")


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


def parse_times(texts: list[str], label: str = "", clock: str = "") -> Times:
    """UTC from dates and times in text; NaT for other text.

    A header's ``label`` may name the ``clock``, and the order of day and month (dd/mm/yyyy).
    Otherwise the dates themselves must settle that order.
    """
    cleaned = (text.strip() if text.isascii() else _from_chinese(text) for text in texts)
    matches = (_STAMP.fullmatch(text[:80]) for text in cleaned)
    blank = (None,) * _STAMP.groups
    rows = [match.groups() if match else blank for match in matches]
    parts = pd.DataFrame(rows, columns=list(_STAMP.groupindex), dtype=object)
    seconds, leap = _seconds_of_day(parts)
    time = _dates(parts.date, label, seconds) + duration(seconds - leap)
    for name, places in parts.groupby(parts.clock.fillna("")).indices.items():
        try:
            if not np.isnat(time[places]).all():
                named = _clock_after(str(name)) or clock or clock_in(label)
                time[places] = to_utc(time[places], named)
        except AltlibError:
            if 2 * len(places) > len(time):
                raise
            time[places] = NAT  # stray characters after a few of the times
    return _with_leaps(time, leap)


def _from_chinese(text: str) -> str:
    return text.translate(_CHINESE).replace("上午", " AM").replace("下午", " PM").strip()


def _seconds_of_day(parts: pd.DataFrame) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The seconds since midnight, and whether each lies in a 61st second."""
    hour, minute, second = (
        np.array([float(cell.replace(",", ".")) if cell else 0 for cell in parts[name]])
        for name in ("hour", "minute", "second")
    )
    half = [
        (early or late or "").upper() for early, late in zip(parts.early, parts.late, strict=True)
    ]
    hour = np.where(np.isin(half, ("AM", "PM")), hour % 12 + 12 * np.isin(half, "PM"), hour)
    seconds = 3600 * hour + 60 * minute + second
    valid = (minute < 60) & (second < 61) & ((hour < 24) | (seconds == 86400))
    return np.where(valid, seconds, np.nan), second >= 60


def _dates(texts: pd.Series, label: str, seconds: Any = 0.0) -> Times:
    """The days that texts name. ``seconds`` of the day help to tell the day from the month."""
    index, names = pd.factorize(texts.fillna(""))
    names = pd.Series(names, dtype=str).str.replace(r"[-/., ]+", "-", regex=True)

    def read(*forms: str) -> Times:
        days = np.full(len(names), NAT)
        for form in forms:
            if (left := np.isnat(days)).any():
                days[left] = pd.to_datetime(names[left], format=form, errors="coerce")
        return days[index]

    days = read(*_DATES)
    if not np.isnat(days).any():
        return days
    forms = {r"d+\W*m+\W*y|日.月": "%d-%m-", r"m+\W*d+\W*y|月.日": "%m-%d-"}
    shown = [form for order, form in forms.items() if re.search(order, label.lower())]
    options = [read(f"{form}%Y", f"{form}%y") for form in shown]
    options = options or [read(f"{form}%Y") for form in forms.values()]
    unread = [np.isnat(time).sum() for time in options]
    options = [time for time, count in zip(options, unread, strict=True) if count == min(unread)]
    if len(options) > 1 and not np.array_equal(options[0], options[1], equal_nan=True):
        # A record that runs on through midnight goes to the next day, not to the next month.
        sorted_times = (np.sort(time + duration(seconds)) for time in options)
        gaps = [np.nanmax(np.diff(time) / SECOND, initial=0) / 86400 for time in sorted_times]
        if not min(gaps) < 0.5 < 20 < max(gaps):
            example = texts[~np.isnat(options[0]) & (options[0] != options[1])].iloc[0]
            raise AltlibError(
                f"{example!r} may have its day first or its month first; write the year first, "
                "or show the order in the header, as in 'date (dd/mm/yyyy)'"
            )
        options = [options[np.argmin(gaps)]]
    return np.where(np.isnat(days), options[0], days)


def from_parts(days: Times, hour: Any, minute: Any, second: Any, clock: str = "utc") -> Times:
    """UTC from days and the time of day; NaT where a part is missing or out of its range."""
    seconds = 3600.0 * hour + 60.0 * minute + second
    valid = (np.minimum(np.minimum(hour, minute), second) >= 0) & (seconds < 86401) & (minute < 60)
    leap = (second >= 60) & (second < 61)
    time = days + duration(np.where(valid, seconds - leap, np.nan))
    return _in_range(_with_leaps(to_utc(time, clock), leap))


def days_of(year: Any, month: Any, day: Any) -> Times:
    """Days from their numbers; NaT where there is none. Two-digit years run from 1970 to 2069."""
    year = np.where((year >= 0) & (year < 100), (year - 70) % 100 + 1970, year)
    parts = np.array(np.broadcast_arrays(year, month, day), float)
    valid = ((parts >= 1) & (parts < 3000) & (parts == np.floor(parts))).all(axis=0)
    year, month, day = np.where(valid, parts, 1).astype(int)
    start = (12 * (year - 1970) + month - 1).astype("M8[M]")
    days = start + (day - 1).astype("m8[D]")
    return np.where(valid & (month <= 12) & (days.astype("M8[M]") == start), days, NAT)


def clock_in(label: str) -> str:
    """The clock that a label names, as `to_utc` takes it, or "utc". An unclear one is refused."""
    label = re.sub(r"(?<=[+-])(\d\d?)\.5\b", r"\1:30", label)
    if offset := re.search(rf"(?i)(?:utc|gmt|[(\[])\s*(?=[+-]){_OFFSET}(?!\d)", label):
        return f"{offset[1]}{offset[2]}:{offset[3] or '00'}"
    for place in re.findall(r"[A-Za-z]{4,}(?:/[A-Za-z_-]{3,})+", label):
        zones = {name.lower(): name for name in zoneinfo.available_timezones()}
        if place.lower() in zones:
            return zones[place.lower()]
    words = re.findall("[A-Za-z]+|北京|东八区|本地|当地|地方", label)
    known = _ZONES.keys() | _BEHIND_TAI.keys()
    names = {word.lower() for word in words if word.lower() in known and word != "est"}
    names = names - {"gps", "z"} or names - {"z"}  # beside another, GPS names the receiver
    unclear = [word for word in words if re.fullmatch(_UNCLEAR, word) and not names - {"utc"}]
    if len({_ZONES.get(name, name) for name in names}) > 1 or (
        unclear := [word for word in unclear if word.lower() not in names]
    ):
        raise AltlibError(
            f"the time zone {' or '.join(unclear or sorted(names))} in {label!r} is ambiguous; "
            "give its offset, as in UTC+8, or its place, as in Asia/Shanghai"
        )
    return min(names, default="utc")


def _clock_after(text: str) -> str:
    """The clock that follows a time; "" for none."""
    if offset := re.fullmatch(_OFFSET, text := text.strip()):
        return f"{offset[1] or '+'}{offset[2]}:{offset[3] or '00'}" if text.strip("+-0:") else "utc"
    clock = clock_in(text)
    if text and clock == "utc" and not re.search(r"(?i)\b(utc|z)\b", text):
        raise AltlibError(f"{text!r} after a time is no time zone that is known here")
    return clock if text else ""


def to_utc(time: Times, clock: str) -> Times:
    """UTC from times on a clock: a scale such as "tai", a zone's name, or an offset like +8:00."""
    if clock in _BEHIND_TAI:
        tai = time + duration(_BEHIND_TAI[clock])
        passed = np.searchsorted(_LEAPS + _TAI_AHEAD[:-1], tai, "right")
        time = tai - _TAI_AHEAD[passed]
        return _with_leaps(time, (passed > 0) & (time < _LEAPS[passed - 1]))
    if clock in _ZONES:
        return time - duration(3600 * _ZONES[clock])
    if offset := re.fullmatch(_OFFSET, clock):
        minutes = 60 * int(offset[2]) + int(offset[3] or 0)
        return time - (-60 if offset[1] == "-" else 60) * minutes * SECOND
    local = pd.DatetimeIndex(time)
    try:
        zoned = local.tz_localize(clock, ambiguous="infer", nonexistent="NaT")
    except Exception:  # its class depends on pandas' version
        zoned = local.tz_localize(clock, ambiguous="NaT", nonexistent="NaT")
    return zoned.tz_convert(None).to_numpy("M8[us]")


def _with_leaps(time: Times, leap: Any) -> Times:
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


def _in_range(time: Times) -> Times:
    return np.where((time > np.datetime64("1950")) & (time < np.datetime64("2200")), time, NAT)
