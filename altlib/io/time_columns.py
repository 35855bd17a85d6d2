"""The times of a Dataset, from one variable or from several columns that each hold a part."""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from altlib._core.cells import check_cells
from altlib._core.errors import AltlibError
from altlib._core.labels import BRACKETS, WORDS, bare, check_title, look_up, pattern, plain, role_of
from altlib.io.columns import declared, first_cell, names_of, next_to, numbers_of, texts_of
from altlib.io.times import SINCE, STAMP, ZONE_REMEDY, clock_named, parse_times, utc_of

_SAME_TIME = pd.Timedelta("45min")  # two columns may date a sample's start and its end
_ORDER_OF_A_DATE = re.compile(r"([ymd])\1*\W?([md])\2*\W?([ymd])")  # as in dd/mm/yyyy
_MIDNIGHT = "[ T]0?0:00(:00)?$"  # which a spreadsheet adds to any date
_EARLIEST_UNIX = 1e8  # s, in 1973; a smaller "epoch" is a retracker's
_DIGITS_OF_A_DATE = re.compile(r"(19|20)\d\d[01]\d[0-3]\d")
_UNIX = "since 1970-01-01 Z"  # as the vocabulary spells it; such numbers have no zone
_FIRST_ROWS = 99  # which show what a column holds
_FIRST_YEAR = 1970  # that two digits can stand for
_LONGEST_DAY = 86401  # s
_SECONDS_IN = {"hour": 3600, "minute": 60, "second": 1}


def time_in(dataset: xr.Dataset, wanted: str = "", clock: str = "") -> xr.DataArray | None:
    """The times in UTC, with the attribute ``read_as``; None if no variable has dates.

    ``wanted`` names the variable, and ``clock`` overrules what the file says. A column that says
    UTC is preferred. Any others must agree with the first.
    """
    times = [wanted] if wanted else names_of(dataset, "time")
    dated = [name for name in times if _holds_dates(dataset[name])]
    dated = dated or [name for name in names_of(dataset, "date") if _holds_dates(dataset[name])]
    if not dated:
        if (dates := _dates_from_parts(dataset)) is None:
            return None
        dataset, dated = dataset.assign({dates.name: dates}), [str(dates.name)]
    dated = [name for name in dated if name in dataset.dims] or _preferring_utc(dated)
    times = [name for name in times if not _holds_dates(dataset[name])]
    first, *others = (_times_of(dataset, name, times, clock) for name in dated)
    for other in others:
        if abs(other - first).median() > _SAME_TIME:
            raise AltlibError(
                f"its times {first.name!r} and {other.name!r} disagree; keep one, or {ZONE_REMEDY}"
            )
    return first


def _preferring_utc(names: list[str]) -> list[str]:
    return [name for name in names if pattern("utc|gmt").search(plain(name))] or names


def _epoch_of(variable: xr.DataArray) -> str:
    """The CF units of numbers that are times, from their attribute or their label; or else ""."""
    label, first = str(variable.name).replace("_", " "), first_cell(variable)
    if not re.fullmatch(r"[-+.\de]*", first):
        return ""
    if since := SINCE.search(str(variable.attrs.get("units"))) or SINCE.search(label):
        return since[0].rstrip(")]")
    epochs = WORDS["times"]["epochs"]
    units = next((epochs[words] for words in epochs if pattern(words).search(plain(label))), "")
    if not units.endswith(_UNIX):
        return units
    size = pd.to_numeric(first, errors="coerce")
    if not size > _EARLIEST_UNIX or _DIGITS_OF_A_DATE.match(first):
        return ""
    return f"milli{units}" if size > 1000 * _EARLIEST_UNIX else units


def _holds_dates(variable: xr.DataArray) -> bool:
    if _epoch_of(variable):
        return True
    texts = texts_of(variable.head(_FIRST_ROWS) if variable.ndim else variable)
    numbers = texts.str.fullmatch(r"\d+(\.\d*)?") & ~texts.str.match(_DIGITS_OF_A_DATE.pattern)
    return any(map(STAMP.match, texts[~numbers]))


def _dates_from_parts(dataset: xr.Dataset) -> xr.DataArray | None:
    """Dates as text, from columns of the year and of the month and day, or the day of the year."""
    parts = [names_of(dataset, role) for role in ("year", "month", "day", "day_of_year")]
    year, month, day, count = (numbers_of(dataset, part[0]) if part else None for part in parts)
    if year is None:
        return None
    year = year.where(year >= 100, _FIRST_YEAR + (year - _FIRST_YEAR) % 100)
    if month is not None and day is not None:
        texts = texts_of(10_000 * year + 100 * month + day)
    elif count is not None:
        texts = texts_of(year) + "-" + texts_of(count).str.zfill(3)
    else:
        return None
    return xr.DataArray(texts.to_numpy(object), dims=year.dims, name=parts[0][0])


def _times_of(dataset: xr.Dataset, name: str, times: list[str], given: str) -> xr.DataArray:
    """UTC from one variable of dates, with those beside it that hold the rest of the time."""
    variable, labels = dataset[name], [name]
    if epoch := _epoch_of(variable):
        clock = "" if epoch.endswith(_UNIX) else given or _stated_clock(dataset, labels, epoch)
        time = utc_of(numbers_of(dataset, name).assign_attrs(units=epoch), clock)
    else:
        time, labels, clock = _written_times(dataset, name, times, given)
    zone = clock.upper() if clock.isalpha() else clock or "UTC, unless the times name a zone"
    words = f"{' and '.join(map(repr, labels))} in {zone}{', as given' if given else ''}"
    shaped = time.reshape(variable.shape)
    return xr.DataArray(shaped, dims=variable.dims, name=name, attrs={"read_as": words})


def _written_times(
    dataset: xr.Dataset, name: str, times: list[str], given: str
) -> tuple[Any, list[str], str]:
    """UTC from text that is joined from its columns; their labels; and the clock."""
    texts, labels, later = texts_of(dataset[name]), [name], 0.0
    if not any(map(_has_time_of_day, texts[:_FIRST_ROWS])):
        of_day, later, beside = _time_of_day(dataset, times)
        texts = texts.str.replace(_MIDNIGHT, "", regex=True) + of_day
        labels += beside
    for column in names_of(dataset, "millisecond")[:1]:
        if not texts.str.contains(r":\d+[.,]").any():  # or else the seconds have them already
            later = later + numbers_of(dataset, column).values / 1000
    for column in names_of(dataset, "half")[:1]:
        texts += " " + texts_of(dataset[column])
    if not _names_its_clock(first_cell(texts)):
        for column in _zone_columns(dataset, labels)[:1]:
            texts += " (" + texts_of(dataset[column]) + ")"
    clock = given or _stated_clock(dataset, labels, first_cell(texts))
    letters = _ORDER_OF_A_DATE.search(name.lower())
    order = "".join(letters.groups()) if letters else ""
    time = parse_times(texts, clock, order=order, later=later, overrule=bool(given))
    check_cells(texts.to_numpy(object), pd.isna(time), f"of {name} is not a date and time")
    return time, labels, clock


def _has_time_of_day(text: str) -> bool:
    """Whether a date has a time other than midnight."""
    stamp = STAMP.match(text)
    return bool(stamp and re.search("[1-9]", str(stamp.group(2, 3, 4))))


def _time_of_day(dataset: xr.Dataset, times: list[str]) -> tuple[Any, Any, list[str]]:
    """What completes a date: text to append, seconds to add, and the labels that they come from."""
    parts = {
        name: size for role, size in _SECONDS_IN.items() for name in names_of(dataset, role)[:1]
    }
    for name in _preferring_utc(times):
        texts = texts_of(dataset[name])
        if ":" in first_cell(texts):
            return " " + texts, 0.0, [name]
        if names_of(dataset, "hour") or bare(name) == "t":  # which may be a temperature
            continue
        is_hhmm = texts.str.fullmatch(r"\d{0,4}").all() and texts.str.len().max() == len("hhmm")
        if is_hhmm and "(s" not in name:
            return " " + texts.str.zfill(4), 0.0, [name]
        raise AltlibError(
            f"the numbers under {name!r} may be hours, seconds or hhmm; label them 'hour' or "
            "'second', or write them as 05:06:07"
        )
    seconds = sum(size * numbers_of(dataset, name).values for name, size in parts.items())
    return "", np.where(np.abs(seconds) <= _LONGEST_DAY, seconds, np.nan), [*parts]


def _zone_columns(dataset: xr.Dataset, labels: list[str]) -> list[str]:
    """The columns of zones, unless the times' labels name one. "Tz" is mostly a wave period."""
    if any(map(_clock_words, labels)):
        return []
    texts = [str(name) for name in dataset if dataset[name].dtype.kind in "OU"]
    found = names_of(dataset, "zone") + [name for name in texts if bare(name) in ("tz", "offset")]
    for name in next_to(dataset, labels[-1]):
        if look_up(first_cell(dataset[name]).lower(), WORDS["zones"]):
            found.append(name)
    if "tz" in dataset and texts_of(dataset.tz).nunique() == 1:  # hours ahead of UTC
        found.append("tz")
    return found


def _clock_words(label: str) -> str:
    """The words of a time's label that can only name a clock. Those in brackets come first."""
    inside, outside = " ".join(map("".join, BRACKETS.findall(plain(label)))), bare(label)
    doubtful = pattern(WORDS["doubts"]["timezone"]).search(outside)
    if not (role_of(label) or doubtful or look_up(outside, WORDS["zones"])):
        outside = ""  # a name for the time in another language
    for part in (inside, outside):
        rest = pattern(WORDS["fillers"]).sub("", SINCE.sub("", part))
        rest = pattern(WORDS["times"]["remarks"]).sub("", rest)
        if words := re.search(r"([-+](?=\d))?\w(.*\w)?", rest):
            return words[0]
    return ""


def _names_its_clock(text: str) -> bool:
    """Whether a time, or the epoch in CF units, ends with a clock."""
    match = SINCE.match(text) or STAMP.match(text)
    return bool(match and match.groups()[-1])


def _stated_clock(dataset: xr.Dataset, labels: list[str], example: str) -> str:
    """The clock that labels or declarations name; "" if there is none, or the times name theirs."""
    if _names_its_clock(example):
        return ""
    in_table = "row" in dataset.dims  # a netCDF variable's name, such as gps_time, names no clock
    stated = [_clock_words(label) for label in labels if in_table or "local" in label.lower()]
    if zone := declared(dataset[labels[0]], "timezone") or declared(dataset, "timezone"):
        stated = [*(words for words in stated if words != "local"), zone]
    if any(stated):
        return clock_named(next(filter(None, stated)))
    if in_table:
        check_title(dataset.attrs, "timezone", ZONE_REMEDY)
    return ""
