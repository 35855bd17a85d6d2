"""The times of a Dataset, from one variable or from several columns that each hold a part."""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from altlib._core.cells import check_cells
from altlib._core.errors import AltlibError
from altlib._core.labels import BRACKETS, WORDS, bare, check_title, look_up, pattern, plain, role_of
from altlib.io.columns import declared, first_cell, names_of, numbers_of, texts_of
from altlib.io.times import SINCE, STAMP, ZONE_REMEDY, clock_named, parse_times, utc_of

_SAME_TIME = pd.Timedelta("45min")  # two columns may date a sample's start and its end
_EARLIEST_UNIX = 1e8  # s, in 1973; a smaller "epoch" is a retracker's
_DIGITS_OF_A_DATE = re.compile(r"(19|20)\d\d[01]\d[0-3]\d")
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
    first, *others = (_times_of(dataset, name, times, clock) for name in dated)
    for other in others:
        if (abs(other - first) > _SAME_TIME).mean() > 0.5:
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
    if "1970" not in units:
        return units
    size = pd.to_numeric(first, errors="coerce")
    if not size > _EARLIEST_UNIX or _DIGITS_OF_A_DATE.match(first):
        return ""
    return f"milli{units}" if size > 1000 * _EARLIEST_UNIX else units


def _holds_dates(variable: xr.DataArray) -> bool:
    if variable.dtype.kind == "M" or _epoch_of(variable):
        return True
    texts = texts_of(variable.head(99) if variable.ndim else variable)
    numbers = texts.str.fullmatch(r"\d+(\.\d*)?") & ~texts.str.match(_DIGITS_OF_A_DATE.pattern)
    return any(map(STAMP.match, texts[~numbers]))


def _dates_from_parts(dataset: xr.Dataset) -> xr.DataArray | None:
    """Dates as text, from columns of the year and of the month and day, or the day of the year."""
    parts = [names_of(dataset, role) for role in ("year", "month", "day", "day_of_year")]
    year, month, day, count = (numbers_of(dataset, part[0]) if part else None for part in parts)
    if year is None:
        return None
    year = year.where(year >= 100, 1970 + (year - 70) % 100)
    if month is not None and day is not None:
        texts = texts_of(10_000 * year + 100 * month + day)
    elif count is not None:
        texts = texts_of(year) + "-" + texts_of(count).str.zfill(3)
    else:
        return None
    return xr.DataArray(texts.to_numpy(object), dims=year.dims, name=parts[0][0])


def _times_of(dataset: xr.Dataset, name: str, times: list[str], given: str) -> xr.DataArray:
    """UTC from one variable of dates, with those beside it that hold the rest of the time."""
    variable = dataset[name]
    if epoch := _epoch_of(variable):
        zoned = SINCE.fullmatch(epoch)[6]  # type: ignore[index]
        if unix := epoch.endswith("since 1970-01-01") and "units" not in variable.attrs:
            unix = "since" not in name
        clock = "utc" if unix else given or ("" if zoned else _stated_clock(dataset, [name]))
        time, labels = utc_of(numbers_of(dataset, name).assign_attrs(units=epoch), clock), [name]
    elif variable.dtype.kind == "M" and variable.dims != ("row",):
        clock = given or _stated_clock(dataset, [name])
        time, labels = utc_of(variable, clock), [name]
    else:
        time, labels, clock = _written_times(dataset, name, times, given)
    zone = f"{clock.upper() if clock.isalpha() else clock}" or "UTC, unless the times name a zone"
    words = f"{' and '.join(map(repr, labels))} in {zone}{', as given' if given else ''}"
    shaped = time.reshape(variable.shape)
    return xr.DataArray(shaped, dims=variable.dims, name=name, attrs={"read_as": words})


def _written_times(
    dataset: xr.Dataset, name: str, times: list[str], given: str
) -> tuple[Any, list[str], str]:
    """UTC from text that is joined from its columns; their labels; and the clock."""
    texts, labels, later = texts_of(dataset[name]), [name], 0.0
    stamps = [stamp for text in texts[:99] if (stamp := STAMP.match(text))]
    if not any(re.search("[1-9]", "".join(stamp.groups("")[2:5])) for stamp in stamps):
        of_day, later, beside = _time_of_day(dataset, [time for time in times if time != name])
        texts = texts.str.replace("[ T]0?0:00(:00)?$", "", regex=True) + of_day
        labels += beside
    if (parts := names_of(dataset, "millisecond")) and not texts.str.contains(r":\d+[.,]").any():
        later = later + numbers_of(dataset, parts[0]).values / 1000
    for half in names_of(dataset, "half")[:1]:
        texts += " " + texts_of(dataset[half])
    own = bool((stamp := STAMP.match(first_cell(texts))) and stamp[7])
    if (
        not (own or any(map(_clock_words, labels)))
        and (zones := _zones_in(dataset, labels)) is not None
    ):
        texts, own = texts + " " + zones, True
    clock = given or ("" if own else _stated_clock(dataset, labels))
    order = re.search(r"([ymd])\1*\W?([md])\2*\W?([ymd])", name.lower())
    order = "".join(order.groups()) if order else ""
    time = parse_times(texts, clock, order=order, later=later, overrule=bool(given))
    check_cells(texts.to_numpy(object), pd.isna(time), f"of {name} is not a date and time")
    return time, labels, clock


def _time_of_day(dataset: xr.Dataset, times: list[str]) -> tuple[Any, Any, list[str]]:
    """What completes a date: text to append, seconds to add, and the labels that they come from."""
    times = [name for name in _preferring_utc(times) if not _holds_dates(dataset[name])]
    if written := [name for name in times if ":" in first_cell(dataset[name])]:
        return " " + texts_of(dataset[written[0]]), 0.0, written[:1]
    parts = {
        name: size for role, size in _SECONDS_IN.items() for name in names_of(dataset, role)[:1]
    }
    counted = [name for name in times if bare(name) != "t"]  # which may be a temperature
    if counted and not names_of(dataset, "hour"):
        if pattern("s|sec(ond)?s?").search(plain(counted[0])):
            parts = {counted[0]: 1}
        else:
            digits = texts_of(dataset[counted[0]]).str.partition(".")
            width = (
                6 if "hhmmss" in counted[0].lower() else 4 if digits[0].str.len().max() > 2 else 2
            )
            return " " + digits[0].str.zfill(width) + digits[1] + digits[2], 0.0, counted[:1]
    seconds = sum(size * numbers_of(dataset, name).values for name, size in parts.items())
    return "", np.where(np.abs(seconds) <= _LONGEST_DAY, seconds, np.nan), [*parts]


def _zones_in(dataset: xr.Dataset, labels: list[str]) -> pd.Series | None:
    """The zone of each row, from a column that is labelled so or that follows the time's."""
    names = [*map(str, dataset.variables)]
    for before, name in zip(["", *names], names, strict=False):
        first = first_cell(dataset[name]) if before in labels else ""
        follows = first.isupper() and look_up(first.lower(), WORDS["zones"])
        worded = dataset[name].dtype.kind in "OU" and bare(name) in ("tz", "offset")
        hours = name == "tz" and texts_of(dataset[name]).nunique() == 1  # and not a wave period
        if follows or worded or hours or role_of(name) == "zone":
            return "(" + texts_of(dataset[name]) + ")"
    return None


def _clock_words(label: str) -> str:
    """The words of a time's label that can only name a clock. Those in brackets come first."""
    inside, outside = " ".join(map("".join, BRACKETS.findall(plain(label)))), bare(label)
    of_a_clock = pattern(WORDS["doubts"]["timezone"]).search(outside) or look_up(
        outside, WORDS["zones"]
    )
    for part in (inside, outside if role_of(label) or of_a_clock else ""):
        rest = pattern(WORDS["fillers"]).sub("", SINCE.sub("", part))
        rest = pattern(WORDS["times"]["remarks"]).sub("", rest)
        if words := re.search(r"([-+](?=\d))?\w(.*\w)?", rest):
            return words[0]
    return ""


def _stated_clock(dataset: xr.Dataset, labels: list[str]) -> str:
    """The clock that the labels or the declarations name; "" if UTC is to be assumed."""
    in_table = "row" in dataset.dims  # a netCDF variable's name, such as gps_time, names no clock
    stated = [_clock_words(label) for label in labels if in_table or "local" in label.lower()]
    if zone := declared(dataset, "timezone"):
        stated = [*(words for words in stated if words != "local"), zone]
    if any(stated):
        return clock_named(next(filter(None, stated)))
    if in_table:
        check_title(dataset.attrs.get("title"), "timezone", ZONE_REMEDY)
    return ""
