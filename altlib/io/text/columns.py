"""What the columns of a plain table mean, going by their labels."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altlib._core.errors import AltlibError, check_choice, warn
from altlib._parsing.dates import date_parts, times_of
from altlib._parsing.text import bare, check_cells, to_number
from altlib._parsing.units import in_our_units
from altlib.altimeter.variables import UNKNOWN_SURFACE
from altlib.instruments.pulse_limited import ALTITUDE_LIMITS

Columns = dict[str, Any]  # by label: an array of numbers or of times, or a list of texts

# The words that give a meaning anywhere in a name, and those that do only as the whole name.
_WORDS = {
    "time": ("time|utc|datetime|timestamp|mjd|datenum|.{0,4}时间|时刻", "t|epoch|unix|jd"),
    "latitude": ("latitude|lat|纬度|[南北]纬", ""),
    "longitude": ("longitude|lon|lng|经度|[东西]经", "long"),
    "altitude": ("altitude|alt|(轨道|卫星)?高度", "height"),
    "surface_type": ("", "surface_type|surf_type"),
}
_OTHER_QUANTITY = "err|std|rate|corr|flag|qc|zone|range|delay|swh|wind"
_FILLS = [short - 10**digits for digits in range(3, 9) for short in (1, 0.1, 0.01, 0.001)]
_FILLS += [-32767, -32768, 1 - 2**31, -(2**31), 1e20]
_DEGREES = re.compile(  # as in 20.5 S, or with minutes and seconds of arc
    r"([NSEW]?)\s*(-?)([\d.,]+)[°\s]*(?:([\d.,]+)['\u2032\s]*(?:([\d.,]+)[\"\u2033'\s]*)?)?([NSEW]?)"
)


def name_of(label: str) -> str:
    """A column's label without its unit."""
    return re.split(r"[\s(\[（/]", label.lower())[0]  # noqa: RUF001


def strength(label: str, meaning: str) -> int:
    """How surely a label has this meaning, from 0 to 3."""
    anywhere, alone = _WORDS[meaning]
    words, name = re.findall(r"[^\W\d_]+", bare(label)), name_of(label)
    if re.search(_OTHER_QUANTITY, "_".join(words)) or date_parts([label]):
        return 0
    if anywhere and re.fullmatch(anywhere, name):
        return 3
    if anywhere and any(re.fullmatch(anywhere, word) for word in words[:3]):
        return 1 if "local" in label.lower() else 2
    return int(bool(alone and re.fullmatch(alone, name)))


def has_meaning(label: str) -> bool:
    """Whether a label names a time, a place or a surface."""
    return any(strength(label, meaning) for meaning in _WORDS) or bool(date_parts([label]))


def labelled(header: list[str], places: Iterable[int], columns: Iterable[Any]) -> Columns:
    """Columns by their labels, which must differ."""
    found: Columns = {}
    for place, column in zip(places, columns, strict=True):
        label = header[place]
        if name_of(label) == "mm" and place and "hour" in date_parts([header[place - 1]]):
            label = "minute"  # only its place tells it from the month
        if label in found and has_meaning(label):
            raise AltlibError(f"has two columns named {label}")
        found[f"{label} ({place + 1})" if label in found else label] = column
    return found


def without_fills(
    values: Any, title: str = "", fills: Iterable[float] = (), *, counts: bool = False
) -> Any:
    """NaN for ``fills``, for those that a title states, and for the usual ones such as -999.

    ``counts`` of power may be of any size below netCDF's fill.
    """
    if isinstance(values, list) or values.dtype.kind not in "fiu":
        return values
    stated = r"(?i)(?:missing|fill|no[ _]?data|缺测|缺省)[ _]?(?:values?|data|值)?\W*?(?:is |as )?"
    numbers = re.findall(rf"{stated}(-?\d+\.?\d*(?:e[+-]?\d+)?)\W*?(?:$|[,;)])", title, re.M)
    fills = [*fills, *(fill for fill in map(float, numbers) if abs(fill) >= 99 or fill < 0)]
    if (
        np.fmin.reduce(values, None, initial=0) <= -999
        or np.fmax.reduce(values, None, initial=0) > 1e19
    ):
        fills += _FILLS
    if not fills:
        return values
    with np.errstate(over="ignore"):
        absent = np.isin(values, np.array(fills, values.dtype if values.dtype == "f4" else float))
    absent |= np.abs(values) > (9e36 if counts else 9e19)
    return np.where(absent, np.nan, values) if absent.any() else values


def known_values(columns: Columns, changes: Mapping[str, Any], title: str = "") -> Columns:
    """The times, places and surfaces among the columns. A layout's ``changes`` may name them."""
    values: Columns = {}
    if changes.get("time", True):
        label = label_for("time", columns, changes)
        values = times_of(columns, label, title, changes.get("time_scale", ""))
    for meaning in list(_WORDS)[1:]:
        if not (label := label_for(meaning, columns, changes)):
            continue
        column = numbers_in(label, columns)
        if meaning == "surface_type":
            column = np.where(np.isin(column, range(4)), column, UNKNOWN_SURFACE).astype("i1")
        elif meaning != "altitude":
            column = in_our_units(column, label, meaning)
        elif not _are_altitudes(column) or _are_altitudes(in_our_units(column, label, "length")):
            column = in_our_units(column, label, "length")  # alt_cm may be of the centre of mass
        doubtful = meaning == "altitude" and meaning not in changes and strength(label, meaning) < 3
        if not doubtful or (column > 100).any():  # a "height" of a few metres is the sea's
            values[meaning] = column
    return values


def _are_altitudes(metres: NDArray[Any]) -> bool:
    return bool(np.mean((metres >= ALTITUDE_LIMITS[0]) & (metres <= ALTITUDE_LIMITS[1])) > 0.5)


def warn_of_nominal_altitude(unused: Iterable[str]) -> None:
    """Say that no altitude was found, if the file has anything that could be one."""
    if names := ", ".join(list(unused)[:12]):
        message = f"none of {names} was taken for the altitude, so the nominal one is used; "
        warn(f'{message}a layout file can say altitude = "..."')


def label_of(what: str, name: str, columns: Columns) -> str:
    """The label that a user means by a name, in any letter case and with or without its unit."""
    spellings = (name_of, bare, str.lower, str)
    labels = {spell(label): label for spell in spellings for label in reversed(columns)}
    if name not in labels and name.lower() not in labels:
        check_choice(what, name, columns)
    return labels.get(name) or labels[name.lower()]


def label_for(meaning: str, columns: Columns, changes: Mapping[str, Any]) -> str:
    """The label of the column with this meaning; "" if there is none."""
    if meaning in changes:
        wanted = "".join(np.ravel(changes[meaning])[:1])
        return wanted and label_of(f"column for the {meaning}", wanted, columns)
    best = max((strength(label, meaning) for label in columns), default=0)
    found = [label for label in columns if strength(label, meaning) == best > 0]
    found = [label for label in found if re.search("(?i)utc(?! ?[+-])", label)] or found
    if len(found) > 1:
        raise AltlibError(
            f"has two columns for the {meaning}, {found[0]} and {found[1]}; "
            f'a layout file can choose, as {meaning} = "..."'
        )
    return found[0] if found else ""


def numbers_in(label: str, columns: Columns) -> NDArray[np.float64]:
    """A column of numbers. A position's hemisphere may be a letter, in its cell or the next."""
    column, labels = columns[label], list(columns)
    after = columns[labels[min(labels.index(label) + 1, len(labels) - 1)]]
    if isinstance(column, list):
        column = np.array([to_degrees(cell) for cell in column])
        check_cells(columns[label], np.isnan(column), f"of {label} is not a number")
    if isinstance(after, list) and {*after} - {""} in ({"S"}, {"W"}, {*"NS"}, {*"EW"}):
        return np.where(np.isin(after, ("S", "W")), -np.abs(column), column)
    return column


def to_degrees(text: str) -> float:
    """An angle in text, such as "20.5 S", in degrees north or east; NaN for other text."""
    if not (match := _DEGREES.fullmatch(text.upper().strip()[:40])):
        return np.nan
    try:
        angle = sum(to_number(part or "0") / 60**k for k, part in enumerate(match.groups()[2:5]))
    except AltlibError:
        return np.nan
    return -angle if match[2] or match[1] + match[6] in ("S", "W") else angle
