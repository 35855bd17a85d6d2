"""The times of a plain table's rows, from one column or from a date that is split over several."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from altlib._core.errors import warn
from altlib._parsing import stamps, times, zones
from altlib._parsing.clocks import Times, duration, in_range
from altlib._parsing.statements import Statement, decide
from altlib._parsing.text import MISSING, bare, check_cells

Columns = Mapping[str, Any]  # by label: an array of numbers or of times, or a list of texts

_PARTS = {
    "date": r"date_(?!time)\w+|(\w+_)?date|ymd|yyyy.?mm.?dd\w*|.{0,2}日期|年月日",
    "year": "year|yyyy|yy|yr|年份?", "month": "month|mon?|mm|月份?", "day": "day|dd|dy|日",
    "doy": "doy|day_?of_?year|(j|y|julian_?)day", "hour": "hours?|hh|hr|小?时",
    "minute": "minutes?|mins?|m[in]|分钟?", "second": "seconds?|secs?|ss|sod|sec.*_of_day|秒",
    "millisecond": "ms(ec)?|millisec.*|毫秒", "microsecond": "usec|microsec.*|微秒",
}  # fmt: skip
# Each part's length, and that of the part above it, in microseconds.
_STEPS = {"hour": (3600e6, 86400e6), "minute": (60e6, 3600e6), "second": (1e6, 60e6)}
_STEPS |= {"millisecond": (1e3, 1e6), "microsecond": (1, 1e6)}
_DAY_OF_1970 = {"mjd": 40587, "jd": 2440587.5, "datenum": 719529, "excel": 25569}
_DATE = re.compile(r"\d{4}([-/年]|[ .]\d\d[ .])\d|\d\d?[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ]\d{4}")
_TIME_OF_DAY = re.compile(r"(?:(\d\d?)[:时])?(\d\d?)[:分](\d\d(?:[.,]\d*)?).*")
_ZONE_LABEL = re.compile(r"time[ _]?(zone|system|scale)|^tz|(utc|gmt)[ _]?offset|时区|时制")
SAYS_UTC = re.compile(r"(?i)(utc|gmt)(?! ?[+-])")
_ASSUMED = "UTC, which is assumed"
_DATE_FORMAT = re.compile(r"(?i)\b(?:dd?\W?mm?|mm?\W?dd?)\W?yy")


@dataclass
class TableTimes:
    """The times of a table's rows, and how they were read."""

    time: Times | None = None  # UTC
    undated: Any = None  # numbers that count time from no known date
    labels: list[str] = field(default_factory=list)
    clock: str = ""  # in words


@dataclass
class _Source:
    """The cells that hold the times, and the columns of finer parts that are added to them."""

    cells: Any
    label: str
    parts: dict[str, Any]
    dated: bool = True


def date_parts(labels: Iterable[str]) -> dict[str, str]:
    """The labels of those columns that hold a part of a date or time, by that part."""
    utc_first = sorted(labels, key=lambda label: not SAYS_UTC.search(label))
    return {part: label for label in reversed(utc_first) for part in _parts_named(label)}


@lru_cache(1024)
def _parts_named(label: str) -> list[str]:
    name, zone = bare(label).replace(" ", "_"), "(_([a-z]{2,3}t|utc|tai|gps|local))?"
    return [part for part, form in _PARTS.items() if re.fullmatch(f"(utc_)?({form}){zone}", name)]


def times_of(columns: Columns, label: str, title: str, given: str, remedy: str) -> TableTimes:
    """The times in the column ``label``, if there is one, and in the parts of a date.

    A clock that is ``given`` outranks what the file says. The ``remedy`` tells how to give one.
    """
    parts = _parts_in_use(columns, label)
    date = _date_of(columns, parts)
    label = _time_label(columns, label, date is not None)
    source = _source_of(columns, label, date, parts)
    if source is None:
        return TableTimes()
    if not source.dated:
        return TableTimes(undated=source.cells, labels=[label])

    used = {label, *parts.values()}
    labels = [name for name in columns if name and name in used]
    formats = _DATE_FORMAT.findall(" ".join(labels)) or _DATE_FORMAT.findall(title)
    time, leap, endings = _as_shown(source, " ".join(labels + formats))
    if given:
        endings = np.full(len(time), "", object)
        clock, words = given, f"{zones.clock_name(given)}, as given"
    else:
        labelled = _clock_in_labels(labels)
        if not (labelled and labelled.value):
            endings = _with_zone_column(endings, columns)
        clock, words = _clock_of(endings[~np.isnat(time)], labelled, title, remedy)
        if words == _ASSUMED:
            _check_against_unix_time(time, columns, remedy)
    utc = stamps.on_their_clocks(time, leap, endings, clock, remedy)
    if isinstance(source.cells, list):
        check_cells(source.cells, np.isnat(utc) & (endings != ""), "has an unknown time zone")
    return TableTimes(in_range(utc) if source.parts else utc, labels=labels, clock=words)


def _parts_in_use(columns: Columns, label: str) -> dict[str, str]:
    """The labels of the columns that give a part of the time, other than ``label``."""
    parts = {part: name for part, name in date_parts(columns).items() if name != label}
    parts = {p: name for p, name in parts.items() if p == "date" or not _is_text(columns[name])}
    if "hour" not in parts:  # "min" and "ss" may then be anything
        parts = {part: name for part, name in parts.items() if bare(name) not in ("min", "ss")}
    if "second" in parts and _counts_from_an_epoch(columns[parts["second"]]):
        del parts["second"]
    # With no telling label, as over pandas' index, the cells may tell.
    dates = _starting_like(_DATE.match, columns)
    if len(dates) == 1 and dates != [label or None]:
        constant = len(set(columns[dates[0]])) == 1
        if not constant or _starting_like(_TIME_OF_DAY.fullmatch, columns):
            parts.setdefault("date", dates[0])
    return parts


def _counts_from_an_epoch(seconds: Any) -> bool:
    """Whether a column of "seconds" is the whole time again, and so no part of it."""
    return bool((seconds > 1e6).any())


def _is_text(column: Any) -> bool:
    return isinstance(column, list)


def _starting_like(matches: Any, columns: Columns) -> list[str]:
    """The labels of the columns of text whose first cell ``matches``."""
    return [name for name, cells in columns.items() if _is_text(cells) and matches(cells[0])]


def _date_of(columns: Columns, parts: Mapping[str, str]) -> Any:
    """The rows' dates, as text, numbers or times; None if no column gives them."""
    values = {part: columns[name] for part, name in parts.items()}
    if "date" in values:
        counted = not _is_text(values["date"]) and _epoch_in(parts["date"])
        return _from_numbers(values["date"], parts["date"])[0] if counted else values["date"]
    if {"year", "month", "day"} <= values.keys():
        return stamps.days_of(values["year"], values["month"], values["day"])
    if {"year", "doy"} <= values.keys():
        day = np.where((values["doy"] >= 1) & (values["doy"] < 367), values["doy"], np.nan)
        return stamps.days_of(values["year"], 1, 1) + duration(86400 * (day - 1))
    return None


def _time_label(columns: Columns, label: str, dated: bool) -> str:
    """The column of times: the one that is named so, or else one that looks so."""
    if dated and bare(label) in ("", "t"):  # T is then a period or a temperature
        times_of_day = _starting_like(_TIME_OF_DAY.fullmatch, columns)
        label = times_of_day[0] if len(times_of_day) == 1 else ""
    return label or next((name for name in columns if _units_in(name)), "")


def _source_of(columns: Columns, label: str, date: Any, parts: Mapping[str, str]) -> _Source | None:
    """Put the column of times, the date and the finer parts together."""
    finer = {part: columns[name] for part, name in parts.items() if part in _STEPS}
    dates = None if date is None else _Source(date, parts.get("date", ""), finer)
    if not label:
        return dates
    cells = columns[label]
    if not _is_text(cells) and dates and ("hhmm" in label.lower() or _are_hhmm(cells, label)):
        digits = "09.2f" if "ss" in label.lower() else "04.0f"
        return _Source(_joined(date, [format(value, digits) for value in cells]), label, finer)
    if _is_text(cells) and any(map(_TIME_OF_DAY.fullmatch, cells[:9])):
        if dates:
            return _Source(_joined(date, _with_half_of_day(cells, columns)), label, finer)
        # A spreadsheet shows a time with decimals as 06:07.1, and saves just that.
        warn(f"{label} holds times with no date, such as {cells[0][:40]}")
        return _Source(np.array([*map(_seconds, cells)]), label, {}, dated=False)
    if _is_text(cells) or _is_dated(cells, label):
        return _Source(cells, label, finer)
    return _counted_within_the_day(cells, label, dates)


def _are_hhmm(numbers: Any, label: str) -> bool:
    """Whether numbers with no unit are times of day such as 930, over at least an hour."""
    if numbers.dtype.kind != "f" or re.search(r"(?i)[(\[_](m?s|sec|min)", label):
        return False
    on_the_clock = (numbers % 1 == 0) & (numbers % 100 < 60) & (numbers >= 0) & (numbers <= 2400)
    return bool(on_the_clock.all() and np.ptp(numbers) >= 100)


def _with_half_of_day(times_of_day: list[str], columns: Columns) -> list[str]:
    """The times of day with their AM or PM, if that stands in a column of its own."""
    for label in _starting_like(re.compile("(?i)[ap]m").fullmatch, columns):
        return [f"{time} {half}" for time, half in zip(times_of_day, columns[label], strict=True)]
    return times_of_day


def _counted_within_the_day(cells: Any, label: str, dates: _Source | None) -> _Source:
    """Numbers that tell no date may be the hours or the seconds of each of the ``dates``."""
    if dates and (unit := re.search(r"[(\[_](?:(s|sec.*)|h|hours?)\b", label.lower())):
        dates.parts.setdefault("second" if unit[1] else "hour", cells)
    if dates and dates.parts.keys() & {"hour", "second"}:
        return dates
    if dates and _is_text(dates.cells) and ":" in dates.cells[0]:
        return dates
    return _Source(cells, label, {}, dated=False)


def _joined(date: Any, times_of_day: list[str]) -> list[str]:
    days = (day.removesuffix(" 00:00:00") for day in _as_text(date))
    return [f"{day} {time}" if time else "" for day, time in zip(days, times_of_day, strict=True)]


def _as_shown(source: _Source, order: str) -> tuple[Times, Any, Any]:
    """The times as their clock shows them, which are leap seconds, and the words after each."""
    cells, label = source.cells, source.label
    if not _is_text(cells) and (cells.dtype.kind == "M" or _units_in(label) or _epoch_in(label)):
        time, ending = _from_numbers(cells, label)
        leap, endings = np.zeros(len(time), bool), np.full(len(time), ending, object)
    else:
        time, leap, endings = stamps.read_stamps(texts := _as_text(cells), order)
        fault = (
            "is not a date with its year first, like 2011-10-20 12:00, "
            "or in an order that its label shows, like 'date (mm/dd/yy)'"
        )
        check_cells(texts, np.isnat(time), fault)
    if source.parts:
        time, in_leap = _with_finer_parts(time, source.parts)
        leap = leap | in_leap
    return time, leap, endings


def _with_finer_parts(time: Times, parts: Mapping[str, Any]) -> tuple[Times, Any]:
    """Add hours, minutes and so on. A part counts only if the date is too coarse to hold it."""
    known = time[~np.isnat(time)].astype(np.int64)
    seconds = {
        part: values * _STEPS[part][0] / 1e6
        for part, values in parts.items()
        if not np.any(known % _STEPS[part][1]) and not (values > 1e6).all()
    }
    hour, minute = seconds.pop("hour", 0) / 3600, seconds.pop("minute", 0) / 60
    return stamps.with_time_of_day(time, hour, minute, sum(seconds.values()))


def _from_numbers(numbers: Any, label: str) -> tuple[Times, str]:
    """Times from a count since an epoch, and the words for the epoch's clock."""
    if numbers.dtype.kind == "M":
        return numbers.astype("M8[us]"), ""
    if units := _units_in(label):
        units, clock = times.split_clock(units)
        return times.decode_time(numbers, units), clock
    if (epoch := _epoch_in(label)) in _DAY_OF_1970:
        return times.decode_time(numbers - _DAY_OF_1970[epoch], "days since 1970-01-01"), ""
    seconds = np.where(numbers > 1e11, numbers / 1e3, numbers)  # Unix time may be in milliseconds
    return times.decode_time(seconds, "s since 1970"), "UTC"


def _with_zone_column(endings: Any, columns: Columns) -> Any:
    """The words for each row's clock: those after its time, or else those in a column of zones."""
    for label, column in columns.items():
        if _holds_zones(label, column):
            index, names = pd.factorize(pd.Series(column, dtype=object), use_na_sentinel=False)
            words = ["" if MISSING.fullmatch(str(name)) else str(name) for name in names]
            cells = pd.Series(np.array(words, object)[index]).replace("", None).ffill().fillna("")
            return np.where(endings == "", cells.to_numpy(object), endings)
    return endings


def _holds_zones(label: str, column: Any) -> bool:
    """Whether a column names the time zone. A buoy's Tz is the waves' zero-crossing period."""
    if _is_text(column) and label.lower() in ("zone", "offset"):  # of the sea or a sensor, maybe
        return bool(re.fullmatch(r"[+-]\d\d:\d\d", column[0]) or zones.clock_in_title(column[0]))
    if _is_text(column) or not label.lower().startswith("tz"):
        return bool(_ZONE_LABEL.search(label.lower()))
    hours = np.unique(column[np.isfinite(column)])
    period = re.fullmatch(r"Tz|(?i:tz.*[\W_]s(ec\w*)?\W?)", label) or (hours % 0.25).any()
    return not period and hours.size <= 2


def _clock_in_labels(labels: list[str]) -> Statement[str] | None:
    names = (times.SINCE.sub(" ", label.replace("_since_", " since ")) for label in labels)
    return zones.clock_in_label(" ".join(names))


def _clock_of(
    endings: Any, labelled: Statement[str] | None, title: str, remedy: str
) -> tuple[str, str]:
    """The clock of the rows that name none, and the words that describe the reading."""
    if endings.size and (endings != "").all():
        return "utc", f"the zone beside each time ({', '.join(pd.unique(endings)[:3])})"
    stated = [labelled, zones.clock_in_title(title)]
    statement = decide(stated, "time zone", remedy, "UTC is assumed")
    if statement and statement.value:
        return statement.value, f"{zones.clock_name(statement.value)}, from {statement.source!r}"
    return "utc", _ASSUMED


def _check_against_unix_time(time: Times, columns: Columns, remedy: str) -> None:
    """Warn if some column counts the same times in Unix time, and shows that they are not UTC."""
    seconds = (time - np.datetime64("1970-01-01")) / np.timedelta64(1, "s")
    for label, values in columns.items():
        if _is_text(values) or values.dtype.kind != "f":
            continue
        hours = (seconds - values) / 3600
        hours = hours[np.isfinite(hours)]
        # Summer time moves a zone's offset by an hour.
        if hours.size and np.ptp(hours) < 1.1 and 0.4 < abs(offset := np.median(hours)) < 14.1:
            warn(
                f"{label}, read as Unix time, puts the file's times in UTC{round(offset, 1):+g}. "
                f"UTC is assumed; {remedy}"
            )
            return


def _units_in(label: str) -> str:
    match = times.SINCE.search(label.replace("_", " "))
    return match[0] if match and match[0].lower().count(" since ") else ""


def _epoch_in(label: str) -> str:
    return "".join(re.findall(r"(?<![a-z])(mjd|jd|datenum|excel|unix|posix)", label.lower())[:1])


def _is_dated(values: Any, label: str) -> bool:
    """Whether numbers tell the date: by their label, or by digits such as 20210304050607."""
    if values.dtype.kind == "M" or _units_in(label) or _epoch_in(label):
        return True
    some = values[np.isfinite(values)][:99]
    time = times.parse_times(_as_text(some[some > 1.95e7]))
    return 0 < some.size == np.sum((time > np.datetime64("1970")) & (time < np.datetime64("2100")))


def _as_text(column: Any) -> list[str]:
    if _is_text(column):
        return column
    if column.dtype.kind == "M":
        return np.datetime_as_string(column, "D").tolist()
    return [f"{value:.2f}".removesuffix(".00") for value in column]


def _seconds(text: str) -> float:
    if not (match := _TIME_OF_DAY.fullmatch(text)):
        return np.nan
    return 3600 * int(match[1] or 0) + 60 * int(match[2]) + float(match[3].replace(",", "."))
