"""What the columns beside a plain array of echoes mean, going by their names."""

import re
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altlib._core.errors import AltlibError, AltlibWarning, check_choice
from altlib._core.text import MISSING
from altlib.altimeter.variables import UNKNOWN_SURFACE
from altlib.instruments.pulse_limited import ALTITUDE_LIMITS
from altlib.io.times import decode_time, parse_times
from altlib.io.units import in_our_units

Columns = dict[str, Any]  # by label: an array of numbers, or a list of texts

# The words that give a meaning anywhere in a name, and those that do only as the whole name.
_WORDS = {
    "time": ("time|utc|datetime|timestamp|时间", "t|date|日期"),
    "latitude": ("latitude|lat|纬度", ""),
    "longitude": ("longitude|lon|lng|经度", "long"),
    "altitude": ("altitude|alt|高度|轨道高度", "height"),
    "surface_type": ("", "surface_type|surf_type"),
}


def name_of(label: str) -> str:
    """A column's label without its unit."""
    return re.split(r"[\s(\[（/]", label.lower())[0]  # noqa: RUF001


def strength(label: str, meaning: str) -> int:
    """How surely a label has this meaning, from 0 to 3."""
    anywhere, alone = _WORDS[meaning]
    words, name = re.findall(r"[^\W\d_]+", label.lower()), name_of(label)
    if anywhere and re.fullmatch(anywhere, name):
        return 3
    if anywhere and any(re.fullmatch(anywhere, word) for word in words[:3]):
        return 2 * (not re.search("err|std|rate|corr|flag|local", label.lower()))
    return int(bool(alone and re.fullmatch(alone, name)))


def has_meaning(label: str) -> bool:
    """Whether a label names a time, a place or a surface."""
    return any(strength(label, meaning) for meaning in _WORDS)


def known_values(columns: Columns, changes: Mapping[str, Any]) -> Columns:
    """The variables of a waveform Dataset. A layout's ``changes`` may name their columns."""
    columns = dict(columns)
    texts = {name_of(label): label for label in columns if isinstance(columns[label], list)}
    if "date" in texts and "time" in texts:
        dates, clocks = columns.pop(texts["date"]), columns[texts["time"]]
        columns[texts["time"]] = [f"{d} {c}".strip() for d, c in zip(dates, clocks, strict=True)]
    elif "" in texts and not np.isnat(parse_times(columns[""][:9])).all():
        columns.setdefault("t", columns[""])  # pandas' index
    values: Columns = {}
    for meaning in _WORDS:
        if label := _label_for(meaning, columns, changes):
            values |= _converted(meaning, label, columns[label])
    if "altitude" not in values and "altitude" not in changes:
        warn_of_nominal_altitude(label for label in columns if label and not has_meaning(label))
    return values


def warn_of_nominal_altitude(unused: Iterable[str]) -> None:
    """Say that no altitude was found, if the file has anything that could be one."""
    if names := ", ".join(list(unused)[:12]):
        message = f"none of {names} was taken for the altitude, so the nominal one is used; "
        warnings.warn(
            f'{message}a layout file can say altitude = "..."', AltlibWarning, stacklevel=2
        )


def _label_for(meaning: str, columns: Columns, changes: Mapping[str, Any]) -> str | None:
    if meaning in changes:
        labels = {name_of(label): label for label in columns} | {c.lower(): c for c in columns}
        wanted = "".join(np.ravel(changes[meaning])[:1]).lower()
        if wanted:
            check_choice(f"column for the {meaning}", wanted, labels)
        return labels[wanted] if wanted else None
    best = max((strength(label, meaning) for label in columns), default=0)
    found = [label for label in columns if strength(label, meaning) == best > 0]
    if len(found) > 1:
        raise AltlibError(
            f"has two columns for the {meaning}, {found[0]} and {found[1]}; "
            f'a layout file can choose, as {meaning} = "..."'
        )
    return found[0] if found else None


def _converted(meaning: str, label: str, column: Any) -> Columns:
    if meaning == "time":
        return _times(label.lower(), column)
    if isinstance(column, list):
        raise AltlibError(f"the column {label} holds text, such as {column[0][:40]!r}")
    if meaning == "surface_type":
        return {meaning: np.where(np.isin(column, range(4)), column, UNKNOWN_SURFACE).astype("i1")}
    return {meaning: in_our_units(column, label)}


def _times(label: str, column: Any) -> Columns:
    if re.search(r"(utc|gmt) ?[+-] ?0*[1-9]|local|北京", label):
        raise AltlibError(f"{label} is not UTC; put the offset in each time, as in 12:00:00+08:00")
    if isinstance(column, list):
        time = parse_times(column)
        for index in np.flatnonzero(np.isnat(time)):
            if column[index].lower() not in (*MISSING, "nat", "nan"):
                raise AltlibError(
                    f"{column[index][:40]!r} is not a time with its year first, like "
                    '2011-10-20T12:00:00; a layout file with time = "" goes without'
                )
        return {"time": time}
    if units := re.search(r"[a-z]+ since [^)\]]+", label):
        return {"time": decode_time(column, units[0])}
    return {"source_time": column}


def unnamed_columns(
    values: NDArray[Any], gates: int | None, texts: Mapping[int, list[str]], above: str = ""
) -> tuple[NDArray[Any], Columns]:
    """Part the echoes from columns with no names, where only one reading is plausible."""
    extra = values.shape[1] - (gates or values.shape[1])
    if extra <= 0 and not texts:
        return values, {}
    ranges = {"latitude": (-90, 90), "longitude": (-180, 360), "altitude": ALTITUDE_LIMITS}
    readings = {4: ["time", *ranges], 3: list(ranges)}
    if texts:
        readings |= {3: ["time", "latitude", "longitude"], 1: ["time"]}
    names = readings.get(extra, [])
    for line in above.splitlines():  # a header like "# lon lat alt gates..."
        words = re.findall(r"\w+", re.sub(r"[(\[].*?[)\]]", "", line))[: max(extra, 0)]
        said = [meaning for word in words for meaning in _WORDS if strength(word, meaning)]
        names = said if len(set(said)) == len(said) == extra else names
    plausible = all(
        np.mean((values[:, i] >= ranges[name][0]) & (values[:, i] <= ranges[name][1])) > 0.9
        for i, name in enumerate(names)
        if name in ranges
    )
    if not names or not plausible or set(texts) - {0}:
        raise AltlibError(
            f"has {values.shape[1]} columns with no header, and the instrument has "
            f"{gates or 'no known number of'} gates: name the columns, as in time,lat,lon,alt,g0,g1"
        )
    message = f"with no header, the first columns were read as {', '.join(names)}"
    warnings.warn(message, AltlibWarning, stacklevel=2)
    return values[:, extra:], {name: texts.get(i, values[:, i]) for i, name in enumerate(names)}
