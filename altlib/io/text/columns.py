"""What the columns of a plain table mean, going by their labels."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from altlib._core.errors import AltlibError, NotUnderstoodError, check_choice, warn
from altlib._parsing import positions
from altlib._parsing.dates import SAYS_UTC, date_parts, times_of
from altlib._parsing.statements import Statement, decide, spaced, whole_words
from altlib._parsing.text import MISSING, bare, check_cells, to_number
from altlib._parsing.units import length_in_label
from altlib._parsing.zones import HOW_TO_NAME
from altlib.altimeter.variables import UNKNOWN_SURFACE
from altlib.instruments.pulse_limited import ALTITUDE_LIMITS

Columns = dict[str, Any]  # by label: an array of numbers or of times, or a list of texts

# The words that give a meaning anywhere in a name, and those that do only as the whole name.
_WORDS = {
    "time": ("time|utc|datetime|timestamp|mjd|datenum|.{0,4}时间|时刻", "t|epoch|unix|jd"),
    "latitude": ("latitude?|lat|纬度|[南北]纬", ""),
    "longitude": ("longitude?|lon|lng|经度|[东西]经", "long"),
    "altitude": ("altitude|alt|(轨道|卫星)?高度", "height"),
    "surface_type": ("", "surface_type|surf_type"),
}
_OTHER_QUANTITY = "err|std|rate|corr|flag|qc|qual|zone|range|delay|swh|wind|hem|offset"
_FILLS = [short - 10**digits for digits in range(3, 9) for short in (1, 0.1, 0.01, 0.001)]
_FILLS += [-32767, -32768, 1 - 2**31, -(2**31), 1e20]
_UTC_TIME = re.compile(r"(?i)(date|time|stamp|utc|gmt|[\W_])+")
_ALTITUDE = whole_words(r"altitude|alt|height|orbit\w*|轨道|卫星|高度")
_SIDE_LABEL = re.compile(r"(?i)n.?s|e.?w|.*(hem|dir|side|半球).*")
_LAYOUT_ZONE = f"in its label, {HOW_TO_NAME}"


def name_of(label: str) -> str:
    """A column's label without its unit."""
    return re.split(r"[\s(\[（/]", label.lower())[0]  # noqa: RUF001


@lru_cache(4096)
def strength(label: str, meaning: str) -> int:
    """How surely a label has this meaning, from 0 to 3."""
    anywhere, alone = _WORDS[meaning]
    words, name = re.findall(r"[^\W\d_]+", bare(spaced(label))), name_of(label)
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
    # A small whole number may be the count of the missing values.
    fills = [*fills, *(fill for fill in map(float, numbers) if not 0 <= fill < 99 or fill % 1)]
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
        read = times_of(columns, label, title, changes.get("time_scale", ""), _LAYOUT_ZONE)
        if read.time is not None:
            values["time"] = read.time
        elif read.undated is not None:
            values["source_time"] = read.undated
    for axis in positions.AXES:
        if label := label_for(axis, columns, changes):
            values[axis] = degrees_in(
                label, columns, axis, title, "correct the file's label or cells"
            )
    if label := label_for("altitude", columns, changes):
        numbers = numbers_in(label, columns)
        doubtful = "altitude" not in changes and strength(label, "altitude") < 3
        # A "height" of a few metres is the sea's.
        if not doubtful or (numbers * _metres_in(label) > 100).any():
            values["altitude"] = _altitudes(numbers, label)
    if label := label_for("surface_type", columns, changes):
        codes = numbers_in(label, columns)
        values["surface_type"] = np.where(np.isin(codes, range(4)), codes, UNKNOWN_SURFACE).astype(
            "i1"
        )
    return values


def _metres_in(label: str) -> float:
    unit = length_in_label(label, _ALTITUDE)
    return (unit and unit.value) or 1.0


def _altitudes(numbers: NDArray[Any], label: str) -> NDArray[Any]:
    """Metres. Only one unit puts a satellite in orbit, so the numbers can confirm their unit."""
    if _are_altitudes(numbers) and not _are_altitudes(numbers * _metres_in(label)):
        return numbers  # alt_cm may be of the centre of mass
    if not _are_altitudes(numbers):
        remedy = "write it in the label, as in 'alt (km)'"
        decide(
            [length_in_label(label, _ALTITUDE)], "unit of altitude", remedy, "Metres are assumed"
        )
    return numbers * _metres_in(label)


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


def labels_for(meaning: str, columns: Columns) -> list[str]:
    """The labels that most surely have this meaning. One that says UTC outranks the others."""
    best = max((strength(label, meaning) for label in columns), default=0)
    found = [label for label in columns if strength(label, meaning) == best > 0]
    plainly_timed = [label for label in columns if _UTC_TIME.fullmatch(label)]
    others = [label for label in plainly_timed if strength(label, meaning) and label not in found]
    return [label for label in found + others if SAYS_UTC.search(label)] or found


def label_for(meaning: str, columns: Columns, changes: Mapping[str, Any]) -> str:
    """The label of the column with this meaning; "" if there is none."""
    if meaning in changes:
        wanted = "".join(np.ravel(changes[meaning])[:1])
        return wanted and label_of(f"column for the {meaning}", wanted, columns)
    found = labels_for(meaning, columns)
    if len(found) > 1:
        raise AltlibError(
            f"has two columns for the {meaning}, {found[0]} and {found[1]}; "
            f'a layout file can choose, as {meaning} = "..."'
        )
    return found[0] if found else ""


def numbers_in(label: str, columns: Columns) -> NDArray[np.float64]:
    """A column as numbers. A few cells that are none are left out, with a warning."""
    if not isinstance(cells := columns[label], list):
        return cells
    numbers = each_distinct(_number_or_nan, cells).astype(float)
    check_cells(cells, np.isnan(numbers), f"of {label} is not a number")
    return numbers


def _number_or_nan(cell: str) -> float:
    try:
        return to_number(cell)
    except AltlibError:
        return np.nan


def each_distinct(function: Callable[[str], Any], cells: list[str]) -> NDArray[Any]:
    """A function of each cell, which is called only once for cells that are the same."""
    index, distinct = pd.factorize(np.array(cells, object))
    return np.array([function(cell) for cell in distinct])[index]


def degrees_in(
    label: str, columns: Columns, axis: str, title: str, remedy: str
) -> NDArray[np.float64]:
    """Degrees north or east. The side may be in each cell, a column, the label or the title."""
    cells, unit = columns[label], positions.angle_in_label(label, axis)
    sides = _hemispheres(label, columns, axis, remedy)
    if isinstance(cells, list):
        degrees = each_distinct(lambda cell: positions.degrees_of(cell, axis), cells)
        try:
            check_cells(cells, np.isnan(degrees), f"of {label} is not understood as a {axis}")
        except AltlibError as error:
            raise NotUnderstoodError(f"{error}; {remedy}") from None
        if any(map(str.isalpha, "".join(cells[:99]))):  # the cells name their own hemisphere
            return degrees
        cells = degrees
    if sides is not None:
        return np.where(sides > 0, cells, np.where(sides < 0, -np.abs(cells), np.nan))
    assumed = f"Degrees {'north' if axis == 'latitude' else 'east'} are assumed"
    titled = positions.direction_in_title(title, axis)
    plainly = unit and unit.value == positions.Angle() and not re.search("(?i)north|east", label)
    stated = [titled, unit] if plainly else [unit, titled]  # "(deg)" names no direction
    return positions.in_degrees(cells, decide(stated, f"direction of {axis}", remedy, assumed))


def _hemispheres(label: str, columns: Columns, axis: str, remedy: str) -> NDArray[Any] | None:
    """1, -1 or 0 for each row, from a column such as N/S; None if the position has none."""
    labels = list(columns)
    beside = labels[labels.index(label) + 1 :][:1]
    own = whole_words(f"{positions.NAMES[axis]}|{'n.?s' if axis == 'latitude' else 'e.?w'}")
    named = [name for name in labels if own.search(spaced(name)) and name != label]
    for name in dict.fromkeys(beside + named):
        if not isinstance(cells := columns[name], list) or _is_compass(name, named):
            continue
        words = {cell for cell in set(cells) if not MISSING.fullmatch(cell)}
        unknown = [word for word in words if not positions.hemisphere(word, axis)]
        if words and not unknown:
            return each_distinct(lambda cell: positions.hemisphere(cell, axis), cells)
        meant = _SIDE_LABEL.fullmatch(bare(name)) and (name in named or "hem" in name.lower())
        if unknown and (meant or len(unknown) < len(words)):
            statement: Statement[int] = Statement(min(unknown), name)
            decide([statement], "hemisphere", remedy, "")
    return None


def _is_compass(label: str, of_the_axis: list[str]) -> bool:
    """Whether a column's N or W is the way that the wind or the waves come from."""
    return label not in of_the_axis and bool(re.search("(?i)dir|wind|wave|swell|mwd|向", label))
