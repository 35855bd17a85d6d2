"""The times of a plain table's rows, from one column or from a date that is split over several."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from altlib._core.errors import AltlibError, warn
from altlib._parsing import times
from altlib._parsing.text import bare, check_cells

_PARTS = {
    "date": r"date_(?!time)\w+|(\w+_)?date|ymd|yyyy.?mm.?dd\w*|.{0,2}日期|年月日",
    "year": "year|yyyy|yy|yr|年份?", "month": "month|mon?|mm|月份?", "day": "day|dd|dy|日",
    "doy": "doy|day_?of_?year|[jy]day", "hour": "hours?|hh|hr|小?时",
    "minute": "minutes?|mins?|m[in]|分钟?", "second": "seconds?|secs?|ss|sod|sec.*_of_day|秒",
    "millisecond": "ms(ec)?|millisec.*|毫秒", "microsecond": "usec|microsec.*|微秒",
}  # fmt: skip
# Each part's length, and that of the part above it, in microseconds.
_STEPS = {"hour": (3600e6, 86400e6), "minute": (60e6, 3600e6), "second": (1e6, 60e6)}
_STEPS |= {"millisecond": (1e3, 1e6), "microsecond": (1, 1e6)}
_DAY_OF_1970 = {"mjd": 40587, "jd": 2440587.5, "datenum": 719529, "excel": 25569}
_CLOCK = re.compile(r"(?:(\d\d?)[:时])?(\d\d?)[:分](\d\d(?:[.,]\d*)?).*")
_ZONE = r"time[ _]?(?:zone|system|scale)|^tz|时区"
_STATED = (
    rf"(?:{_ZONE}|\b(?:all times|times? (?:are|is|in)\b|times?:(?! *\d))|(?=beijing time|北京时间))"
)


def date_parts(labels: Iterable[str]) -> dict[str, str]:
    """The labels of those columns that hold a part of a date or time, by that part."""
    names = {label: bare(label).replace(" ", "_") for label in labels}
    return {
        part: label
        for part, form in _PARTS.items()
        for label in reversed(names)
        if re.fullmatch(f"(utc_)?({form})(_([a-z]{{2,3}}t|utc|tai|gps))?", names[label])
    }


def times_of(columns: Mapping[str, Any], label: str, title: str, scale: str) -> dict[str, Any]:
    """``time`` from the column ``label``, if any, and the parts of a date; or ``source_time``."""
    parts = {part: name for part, name in date_parts(columns).items() if name != label}
    numbers = {p: columns[name] for p, name in parts.items() if not isinstance(columns[name], list)}
    if "hour" not in numbers:  # "min" and "ss" may then be anything
        numbers = {p: v for p, v in numbers.items() if bare(parts[p]) not in ("min", "ss")}
    # With no telling label, as over pandas' index, the cells may tell.
    texts = {name: cells for name, cells in columns.items() if isinstance(cells, list)}
    dates = [
        name for name in texts if re.match(r"\d{4}[-/年]\d|\d\d?[/.]\d\d?[/.]\d{4}", texts[name][0])
    ]
    clocks = [name for name in texts if _CLOCK.fullmatch(texts[name][0])]
    if len(dates) == 1 and dates != [label or None] and (clocks or len({*texts[dates[0]]}) > 1):
        parts.setdefault("date", dates[0])
    date = columns[parts["date"]] if "date" in parts else _days(numbers)
    if isinstance(date, np.ndarray) and _epoch_in(parts.get("date", "")):
        date = _decoded(date, parts["date"], "", "utc")
    if date is not None and bare(label) in ("", "t"):  # T is then a period or a temperature
        label = clocks[0] if len(clocks) == 1 else ""
    label = label or next((name for name in columns if _units_in(name)), "")
    main = columns[label] if label else None
    words = " ".join([label, *parts.values()]).strip()

    if isinstance(main, np.ndarray) and date is not None and "hhmm" in label.lower():
        main = [f"{value:09.2f}" if "ss" in label.lower() else f"{value:04.0f}" for value in main]
        main = [f"{day} {clock}" for day, clock in zip(_as_text(date), main, strict=True)]
    elif isinstance(main, list) and any(map(_CLOCK.fullmatch, main[:9])):
        if date is None:  # a spreadsheet shows a time with decimals as 06:07.1, and saves just that
            warn(f"{label} holds times with no date, such as {main[0][:40]}")
            return {"source_time": np.array([*map(_seconds, main)])}
        days = (day.removesuffix(" 00:00:00") for day in _as_text(date))
        main = [f"{day} {clock}" if clock else "" for day, clock in zip(days, main, strict=True)]
    elif isinstance(main, np.ndarray) and not _is_dated(main, label):
        if unit := re.search(r"[(\[_](?:(s|sec.*)|h|hours?)\b", label.lower()):
            numbers.setdefault("second" if unit[1] else "hour", main)
        timed = numbers.keys() & {"hour", "second"} or (isinstance(date, list) and ":" in date[0])
        if date is None or not timed:
            return {"source_time": main}
        main = None
    if main is None:
        main, label = date, parts.get("date", "")
    if main is None:
        return {}

    clock = scale or _clock(words, columns, title)
    finer = numbers.keys() & _STEPS.keys()
    time = _decoded(main, label, words, "utc" if finer else clock)
    if finer:  # a part counts only where the date itself is too coarse to hold it
        known = time[~np.isnat(time)].astype(np.int64)
        added = {
            p: numbers[p] * _STEPS[p][0] / 1e6 for p in finer if not np.any(known % _STEPS[p][1])
        }
        hour, minute = added.pop("hour", 0) / 3600, added.pop("minute", 0) / 60
        time = times.from_parts(time, hour, minute, sum(added.values()), clock)
    return {"time": time}


def _clock(words: str, columns: Mapping[str, Any], title: str) -> str:
    """The clock that the labels name, or else a column of zones, or else the title."""
    if (clock := times.clock_in(words)) != "utc" or re.search("(?i)utc|gmt", words):
        return clock
    zones = [column for label, column in columns.items() if _holds_zones(label, column)]
    stated = {str(cell) for column in zones for cell in {*column}}
    stated = stated - {"", "nan"} or set(re.findall(f"(?i){_STATED}(.*)", title))
    # A bare number of hours becomes an offset.
    texts = (re.sub(r"^(?=\d)", "+", text.strip(' \t:=,;"')) for text in stated)
    if len(clocks := {times.clock_in(f"({text})") for text in texts}) > 1:
        raise AltlibError(f"names several time zones: {', '.join(sorted(stated))}")
    return min(clocks, default="utc")


def _holds_zones(label: str, column: Any) -> bool:
    """Whether a column names the time zone. A buoy's Tz is the waves' zero-crossing period."""
    if isinstance(column, list) or not label.lower().startswith("tz"):
        return bool(re.search(_ZONE, label.lower()))
    hours = np.unique(column[np.isfinite(column)])
    period = re.fullmatch(r"Tz|(?i:tz.*[\W_]s(ec\w*)?\W?)", label) or (hours % 0.25).any()
    return not period and hours.size <= 2


def _days(numbers: Mapping[str, Any]) -> Any:
    if {"year", "month", "day"} <= numbers.keys():
        return times.days_of(numbers["year"], numbers["month"], numbers["day"])
    if {"year", "doy"} <= numbers.keys():
        day = np.where((numbers["doy"] >= 1) & (numbers["doy"] < 367), numbers["doy"], np.nan)
        return times.days_of(numbers["year"], 1, 1) + times.duration(86400 * (day - 1))
    return None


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
    if isinstance(column, list):
        return column
    if column.dtype.kind == "M":
        return np.datetime_as_string(column, "D").tolist()
    return [f"{value:.2f}".removesuffix(".00") for value in column]


def _decoded(column: Any, label: str, words: str, clock: str) -> times.Times:
    if not isinstance(column, list):
        if column.dtype.kind == "M":
            return times.to_utc(column.astype("M8[us]"), clock)
        if units := _units_in(label):
            return times.decode_time(column, units, clock)
        if (epoch := _epoch_in(label)) in _DAY_OF_1970:
            days = times.decode_time(column - _DAY_OF_1970[epoch], "days since 1970-01-01")
            return times.to_utc(days, clock)
        if epoch:  # Unix time, in seconds or in milliseconds
            return times.decode_time(np.where(column > 1e11, column / 1e3, column), "s since 1970")
    time = times.parse_times(texts := _as_text(column), words, clock)
    check_cells(texts, np.isnat(time), "is not a date with its year first, like 2011-10-20 12:00")
    return time


def _seconds(text: str) -> float:
    if not (match := _CLOCK.fullmatch(text)):
        return np.nan
    return 3600 * int(match[1] or 0) + 60 * int(match[2]) + float(match[3].replace(",", "."))
