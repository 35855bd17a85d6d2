"""Dates and times that are written as text, or in parts such as year, month and day."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from altlib._core.errors import AltlibError, NotUnderstoodError
from altlib._parsing.clocks import NAT, SECOND, Times, duration, to_utc, with_leaps
from altlib._parsing.zones import HOW_TO_NAME, clock_stated

STAMP = re.compile(  # a date, a time of day and a clock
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
_ORDERS = {r"d+\W*m+\W*y|日.月": "%d-%m-", r"m+\W*d+\W*y|月.日": "%m-%d-"}
_ISO = re.compile(r"(?:\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?Z?\n)+")
_WEEKDAY = re.compile(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[,. ]+")
_CHUNK = 10_000  # texts that are checked against the pattern at once


def read_stamps(texts: list[str], label: str = "") -> tuple[Times, Any, NDArray[Any]]:
    """The times as their clock shows them, which are leap seconds, and the words after each.

    A text that is no time gives NaT. A header's ``label`` may show the order of day and month
    (dd/mm/yyyy). Otherwise the dates themselves must settle that order.
    """
    if (time := _from_iso(texts)) is not None:
        endings = np.array(["Z" if text[-1] == "Z" else "" for text in texts], object)
        return time, np.zeros(len(texts), bool), endings
    cleaned = (text.strip() if text.isascii() else _from_chinese(text) for text in texts)
    if texts and _WEEKDAY.match(texts[0]):
        cleaned = (_WEEKDAY.sub("", text) for text in cleaned)
    matches = (STAMP.fullmatch(text[:80]) for text in cleaned)
    blank = (None,) * STAMP.groups
    rows = [match.groups() if match else blank for match in matches]
    parts = pd.DataFrame(rows, columns=list(STAMP.groupindex), dtype=object)
    seconds, leap = seconds_of_day(parts)
    time = days_named(parts.date, label, seconds) + duration(seconds - leap)
    return time, leap, parts.clock.fillna("").to_numpy(object, copy=True)


def _from_iso(texts: list[str]) -> Times | None:
    """The usual case, in which NumPy can read every text; None in any other."""
    chunks = ("\n".join(texts[i : i + _CHUNK]) + "\n" for i in range(0, len(texts), _CHUNK))
    if not texts or not all(map(_ISO.fullmatch, chunks)):
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            return np.array([text.removesuffix("Z") for text in texts], "M8[us]")
    except ValueError:  # such as a leap second, or a 30th of February
        return None


def clock_after(words: str, remedy: str = HOW_TO_NAME) -> str:
    """The clock that the words after a time name; "" if there are none."""
    if not words.strip():
        return ""
    statement = clock_stated(words)
    if not statement or not statement.value:
        raise NotUnderstoodError(
            f"the time zone {words!r} after a time is not understood; {remedy}"
        )
    return statement.value


def on_their_clocks(
    time: Times, leap: Any, endings: NDArray[Any], clock: str, remedy: str = HOW_TO_NAME
) -> Times:
    """UTC from `read_stamps`. A time that names no clock of its own is on ``clock``."""
    index, names = pd.factorize(endings)
    utc = time.copy()
    for number, places in pd.Series(index).groupby(index).indices.items():
        if np.isnat(time[places]).all():
            continue
        try:
            utc[places] = to_utc(time[places], clock_after(names[number], remedy) or clock)
        except NotUnderstoodError:
            if 2 * len(places) > len(time):
                raise
            utc[places] = NAT  # stray characters after a few of the times
    return with_leaps(utc, leap)


def _from_chinese(text: str) -> str:
    return text.translate(_CHINESE).replace("上午", " AM").replace("下午", " PM").strip()


def seconds_of_day(parts: pd.DataFrame) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The seconds since midnight, and whether each lies in a 61st second."""
    hour, minute, second = (_numbers(parts[name]) for name in ("hour", "minute", "second"))
    if (half := parts.early.where(parts.early.notna(), parts.late)).notna().any():
        afternoon = half.isin(["PM", "pm", "Pm", "pM"]).to_numpy()
        hour = np.where(half.notna(), hour % 12 + 12 * afternoon, hour)
    seconds = 3600 * hour + 60 * minute + second
    valid = (minute < 60) & (second < 61) & ((hour < 24) | (seconds == 86400))
    return np.where(valid, seconds, np.nan), second >= 60


def _numbers(cells: pd.Series) -> NDArray[np.float64]:
    """Cells as numbers, with 0 for those that are absent."""
    index, distinct = pd.factorize(cells)
    return np.array([*(float(cell.replace(",", ".")) for cell in distinct), 0.0])[index]


def days_named(texts: pd.Series, label: str = "", seconds: Any = 0.0) -> Times:
    """The days that texts name. ``seconds`` of the day help to tell the day from the month."""
    index, names = pd.factorize(texts.fillna(""))
    names = pd.Series(names, dtype=str).str.replace(r"[-/., ]+", "-", regex=True)
    days = _in_forms(names, _DATES)
    if not np.isnat(days).any():
        return days[index]
    shown = [form for order, form in _ORDERS.items() if re.search(order, label.lower())]
    readings = [_in_forms(names, [f"{form}%Y", f"{form}%y"])[index] for form in shown]
    readings = readings or [_in_forms(names, [f"{form}%Y"])[index] for form in _ORDERS.values()]
    return np.where(np.isnat(days[index]), _likelier(readings, texts, seconds), days[index])


def _in_forms(names: pd.Series, forms: list[str]) -> Times:
    """Each name as a day, by the first of the ``forms`` that fits it."""
    days = np.full(len(names), NAT)
    for form in forms:
        if (left := np.isnat(days)).any():
            days[left] = pd.to_datetime(names[left], format=form, errors="coerce")
    return days


def _likelier(readings: list[Times], texts: pd.Series, seconds: Any) -> Times:
    """Of the readings with the day first and the month first, the one that the dates allow."""
    unread = [np.isnat(days).sum() for days in readings]
    readings = [days for days, count in zip(readings, unread, strict=True) if count == min(unread)]
    if len(readings) == 1 or np.array_equal(readings[0], readings[1], equal_nan=True):
        return readings[0]
    # A record that runs on through midnight goes to the next day, not to the next month.
    sorted_times = (np.sort(days + duration(seconds)) for days in readings)
    gaps = [np.nanmax(np.diff(time) / SECOND, initial=0) / 86400 for time in sorted_times]
    if min(gaps) < 0.5 and max(gaps) > 20:
        return readings[np.argmin(gaps)]
    example = texts[~np.isnat(readings[0]) & (readings[0] != readings[1])].iloc[0]
    raise AltlibError(
        f"{example!r} may have its day first or its month first; write the year first, "
        "or show the order in the header, as in 'date (dd/mm/yyyy)'"
    )


def with_time_of_day(days: Times, hour: Any, minute: Any, second: Any) -> tuple[Times, Any]:
    """Times from their parts, and which are leap seconds. A part out of its range gives NaT."""
    seconds = 3600.0 * hour + 60.0 * minute + second
    valid = (np.minimum(np.minimum(hour, minute), second) >= 0) & (seconds < 86401) & (minute < 60)
    leap = (second >= 60) & (second < 61)
    return days + duration(np.where(valid, seconds - leap, np.nan)), leap


def days_of(year: Any, month: Any, day: Any) -> Times:
    """Days from their numbers; NaT where there is none. Two-digit years run from 1970 to 2069."""
    year = np.where((year >= 0) & (year < 100), (year - 70) % 100 + 1970, year)
    parts = np.array(np.broadcast_arrays(year, month, day), float)
    valid = ((parts >= 1) & (parts < 3000) & (parts == np.floor(parts))).all(axis=0)
    year, month, day = np.where(valid, parts, 1).astype(int)
    start = (12 * (year - 1970) + month - 1).astype("M8[M]")
    days = start + (day - 1).astype("m8[D]")
    return np.where(valid & (month <= 12) & (days.astype("M8[M]") == start), days, NAT)
