"""The columns that tell about another column: its quality flags, its unit and its station."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from altlib._core.errors import warn
from altlib._parsing import flag_words, wave_names
from altlib._parsing.dates import date_parts
from altlib._parsing.statements import outside_brackets, spaced
from altlib._parsing.text import MISSING
from altlib._parsing.units import LENGTH, metres_in
from altlib.io.text.columns import Columns, has_meaning, strength

_PLATFORM = (
    "station|stn|buoy|platform|site|wmo|spotter|drifter|mooring|trajectory|mission|satellite"
)
_STATION_LABELS = [  # the surest first
    re.compile(rf"(({_PLATFORM}) ?)+(id|code|no|num|number)?|(测?站|浮标)(编?号|点)?"),
    re.compile(rf"(({_PLATFORM}) ?)+ ?name|(测?站点?|浮标)名称?"),
    re.compile("id|name|location|device( id)?|serial( no| number)?"),
]
_LONG_NUMBER = re.compile(r"\d{5,}")  # such as a WMO number or a modem's
_TAKING_TURNS = 0.9  # the share of rows at which a column changes; a wind's direction lasts longer
_OF_THE_WAVES = re.compile("(?i)waves?|波浪|海浪")
_OF_THE_POSITION = re.compile("(?i)pos|position|gps|location|fix|位置")
_LEGEND_REMEDY = "a line over the table can explain them, as in 'flags: 0 = good, 1 = bad'"


def _name(label: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", outside_brackets(spaced(label)).lower()))


def stays_text(label: str, cells: list[str]) -> bool:
    """Whether a column holds ids or flags, which must stay as they are written."""
    named = any(form.fullmatch(_name(label)) for form in _STATION_LABELS)
    numbered = all(map(_LONG_NUMBER.fullmatch, cells)) and _repeats(cells)
    return named or flag_words.subject_of(label) is not None or (numbered and _is_unknown(label))


def _is_unknown(label: str) -> bool:
    return not has_meaning(label) and wave_names.kind_of(label) is None


def flagged(
    columns: Columns, wave: str, present: Any, legend: Mapping[str, str]
) -> dict[str, dict[str, Any]]:
    """For "swh", "time" and "position", the rows that each of their flags marks as bad."""
    flags = _flag_subjects({label: cells for label, cells in columns.items() if label != wave})
    marks: dict[str, dict[str, Any]] = {"swh": {}, "time": {}, "position": {}}
    for label in flags:
        owner = _owner(label, flags, columns, wave)
        target = "swh" if owner in (wave, None) else _role_of(owner)
        asked_of, answers = flag_words.asked_in(label, columns[label]) or ("", {})
        if target not in marks or (asked_of and owner is None):  # as "battery OK" is
            continue
        meanings = {**legend, **answers, **flag_words.legend_in(label)}
        cells = np.array(columns[label], object)
        bad = flag_words.marked_bad(label, cells, present, meanings, _LEGEND_REMEDY)
        marks[target][label] = bad
        if owner is None and bad.any():
            warn(
                f"{label} may be the flag of another column, but was applied to {wave}; "
                "put the name of its own column in its label"
            )
    return marks


def _flag_subjects(columns: Columns) -> dict[str, str]:
    """The columns whose label or cells show them to be flags, and what each is named for."""
    subjects = {}
    for label, cells in columns.items():
        if asked := flag_words.asked_in(label, cells):
            subjects[label] = asked[0]
            continue
        worded = isinstance(cells, list) and flag_words.reads_as_flags(label, cells)
        subject = flag_words.subject_of(label, surely=worded)
        if _name(label).endswith(" tests"):  # QARTOD's digit for each test, beside its verdict
            continue
        # A status that never changes is the buoy's, such as "operational".
        if subject is not None and (worded or _name(label) != "status" or len(set(cells)) > 1):
            subjects[label] = subject
    return subjects


def _role_of(label: str) -> str:
    if strength(label, "time") or date_parts([label]):
        return "time"
    placed = strength(label, "latitude") or strength(label, "longitude")
    return "position" if placed or _OF_THE_POSITION.fullmatch(label) else ""


def _owner(label: str, subjects: Mapping[str, str], columns: Columns, wave: str) -> str | None:
    """The column or the quantity that a flag or a unit is of; None if it may be the ``wave``'s."""
    labels = list(columns)
    others = [n for n in labels if n not in subjects and not wave_names.UNIT_WORDS.search(_name(n))]
    before = next((name for name in reversed(labels[: labels.index(label)]) if name in others), "")
    if not (subject := _name(subjects[label])):
        unnamed = [name for name in subjects if not subjects[name]]
        if len(unnamed) > 1 or before == wave:  # each follows its own column
            return before
        measured = [name for name in others if not has_meaning(name) and not stays_text(name, [])]
        amid = before in measured[:-1]  # not at an end of the row, as a flag of it all would be
        return None if amid else wave
    for name in [wave, *others]:
        if _name(name) == subject:
            return name
    for name in [wave, *others]:
        if f"{_name(name)} ".startswith(f"{subject} ") and not _OF_THE_WAVES.fullmatch(subject):
            return name
    if _OF_THE_WAVES.fullmatch(subject) or wave_names.kind_of(subject) is not None:
        return wave
    abbreviated = any(_name(name).startswith(subject[:3]) for name in others)
    return None if before == wave and not abbreviated and not _role_of(subject) else subject


def unit_column(columns: Columns, wave: str) -> str:
    """The label of the column that gives the unit of each wave height; "" if there is none."""
    subjects = {
        label: wave_names.UNIT_WORDS.sub(" ", _name(label)).replace("of measure", "").strip()
        for label, cells in columns.items()
        if wave_names.UNIT_WORDS.search(_name(label)) and isinstance(cells, list) and label != wave
    }
    subjects |= {label: "" for label in columns.keys() - subjects if _are_lengths(columns[label])}
    labels = list(columns)
    for label in sorted(subjects, key=labels.index):
        if _owner(label, subjects, columns, wave) not in (wave, None):
            continue
        # Beside another column, a bare "units" that holds no length is that column's.
        own = subjects[label] or labels.index(label) == labels.index(wave) + 1
        if own or any(map(metres_in, set(columns[label]))):
            return label
    return ""


def _are_lengths(cells: Any) -> bool:
    """Whether a column holds units of length, whatever its label. M and MM mean "missing"."""
    if not isinstance(cells, list) or not cells[0].islower() or cells[0] == "mm":
        return False
    return all(map(LENGTH.fullmatch, set(cells)))


def station_ids(columns: Columns, wanted: str | None) -> NDArray[Any] | None:
    """Each row's station as text; None if no column names one.

    A column with any label serves, if it holds the station that is ``wanted``.
    """
    texts = {label: cells for label, cells in columns.items() if isinstance(cells, list)}
    named = [
        label
        for form in _STATION_LABELS
        for label, cells in texts.items()
        if form.fullmatch(_name(label)) and (form is not _STATION_LABELS[-1] or _repeats(cells))
    ]
    if wanted is not None:
        holding = (
            n for n in [*named, *texts] if wanted.casefold() in map(str.casefold, {*texts[n]})
        )
        named = [*holding][:1] or named
    for label in named:
        blank = [cell for cell in set(texts[label]) if MISSING.fullmatch(cell) and len(cell) != 2]
        ids = pd.Series(texts[label], dtype=object)
        if len(blank) < ids.nunique():  # a name may stand only in its station's first row
            return ids.mask(ids.isin(blank)).ffill().bfill().to_numpy(object)
    return None


def warn_of_series_in_turn(columns: Columns, time: NDArray[Any]) -> None:
    """Warn if the few names in some column take turns in time, as those of several buoys do."""
    order = time.argsort(kind="stable")
    for label, cells in columns.items():
        if not isinstance(cells, list) or not _is_unknown(label) or ":" in cells[0]:
            continue
        index, names = pd.factorize(np.array(cells, object))
        several_each = len(names) > 1 and np.bincount(index).min() > 2
        if several_each and np.mean(np.diff(index[order]) != 0) > _TAKING_TURNS:
            warn(
                f"{names[0]} and {names[1]} take turns in {label}, but were read as one buoy; "
                "if they are several, choose one with station= (--station)"
            )
            return


def _repeats(cells: list[str]) -> bool:
    """Whether cells name a few things many times each, and so do not number the rows."""
    return 2 * len(set(cells)) <= len(cells)
