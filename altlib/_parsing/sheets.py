"""Sheets: rows of numbers in a text file, under whatever title and header they come with."""

import os
import re
from collections import Counter
from functools import lru_cache
from statistics import mode
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from altlib._core.errors import AltlibError, naming
from altlib._core.limits import GATE_LIMITS, MAX_TEXT, check_size
from altlib._parsing.text import (
    GROUPED,
    MISSING,
    NUMBER,
    filled_lines,
    leave_out,
    read_text,
    split_row,
    to_number,
)

Lines = list[tuple[int, str]]
_LONGEST = 300  # characters of a label, or of a title's line, that are looked at
_GATE_NAME = re.compile(r'"?(g|gate|bin|wf|waveform|门)[ _]?\d+\b', re.IGNORECASE)
_COMMENT = re.compile(r'\s*"?(%|//|!|#(?!n/a|[\w/]+[!?]))', re.IGNORECASE)
_BEFORE_CLOCK = re.compile(r"(?<=\d) +(?=\d\d?:\d\d)")  # the space between a date and its time
_DATE = re.compile(r"\d[-/:年]\w|\d\.\d+\.\d")
_UNIT = re.compile(
    r"[(\[].*|-|1|[kcm]?m|ft|[mnu]?s|sec.*|deg.*|°.?|utc|db.?|counts?|m/s|yr|mo|dy|met[er]{2}s?|yy.*|hh:.*|gmt|tai|gps"
)


class Sheet(NamedTuple):
    """The rows of a text file. ``values`` is NaN in the columns that ``texts`` holds by index."""

    header: list[str] | None  # with any row of units joined on, in brackets
    values: NDArray[np.float64]
    texts: dict[int, list[str]]
    title: str  # the other lines over the data


def read_sheet(path: str | os.PathLike[str], *, commas_part: bool = True) -> Sheet:
    """Read rows of numbers. A column may hold text. Unless ``commas_part``, they mark decimals.

    A sample of the rows shows the separator and the kind of each column. The data start at the
    first row that is of those kinds.
    """
    with naming(path):
        lines = filled_lines(read_text(path))
        body = [pair for pair in lines if not _COMMENT.match(pair[1])]
        if not body:
            raise AltlibError("holds no rows of numbers")
        separator = mode(_separator_of(row, commas_part) for _, row in _some(body, True))
        if separator is None:
            body = [(n, _BEFORE_CLOCK.sub("T", row) if ":" in row else row) for n, row in body]
        if 2 * sum(bool(_GATE_NAME.match(row)) for _, row in body[:999]) > max(len(body), 62):
            lines = body = _turned(body, separator)
            separator = "\t"
        width = len(kinds := _kinds(body, separator))
        first = _first_row(body, separator, kinds)
        above = [row for number, row in lines if number < body[first][0]]
        repeated = set(above)  # as in files that were joined
        values, texts = _convert(
            [p for p in body[first:] if p[1] not in repeated], separator, kinds
        )
        blank = [place in texts and not any(texts[place]) for place in range(width)]
        header, title = _header(above, separator, width, width - blank[::-1].index(False))
        used = np.flatnonzero([not blank[i] or bool(header and header[i]) for i in range(width)])
        start, end = int(used[0]), int(used[-1]) + 1  # spreadsheets leave empty margins
        texts = {
            place - start: cells
            for place, cells in texts.items()
            if not all(map(MISSING.fullmatch, cells))
        }
        return Sheet(header and header[start:end], values[:, start:end], texts, title)


def is_even(numbers: ArrayLike) -> bool:
    """Whether numbers step evenly once they are sorted, as an index or an axis does."""
    numbers = np.sort(numbers)
    steps = np.diff(numbers) if numbers.size > 1 and np.abs(numbers).max() < 1e100 else np.zeros(1)
    return bool(np.ptp(steps) < 0.05 * steps.min())


def _some(body: Lines, late: bool = False) -> Lines:
    """Rows from all over; if ``late``, from the half that no title is likely to reach."""
    rows = body[len(body) // 2 * late :]
    count = min(max(20_000 // len(rows[len(rows) // 2][1]), 3), 100)
    return rows[:: len(rows) // count + 1]


def _separator_of(row: str, commas_part: bool) -> str | None:
    """What parts the cells of this row of data; None for spaces."""
    row = _BEFORE_CLOCK.sub("T", re.sub('"[^"]*"', "0", row)).strip(" ")
    for mark in ";|，\t":  # noqa: RUF001
        spaced = mark == "\t" and re.search(r"[.,]\d+ +-?\d", row)
        if mark in row and row.count(",") <= 2 * row.count(mark) + 2 and not spaced:
            return mark
    cells = row.split()
    decimal = (re.fullmatch(r"[^,]*|(-|\S+:\d\d:)?\d+,\d+([eE]\S+|Z)?", cell) for cell in cells)
    return "," if commas_part and "," in row and not (len(cells) > 1 and all(decimal)) else None


def _turned(body: Lines, separator: str | None) -> Lines:
    """The rows of a table that has its names down the first column."""
    rows = [split_row(row, separator) for _, row in body]
    width = mode(map(len, rows))
    columns = zip(*(cells for cells in rows if len(cells) == width), strict=True)
    return list(enumerate(map("\t".join, columns), 1))


@lru_cache(4096)
def _kind(cell: str) -> str:
    if NUMBER.fullmatch(cell) or GROUPED.fullmatch(cell):
        return "number"
    return "" if MISSING.fullmatch(cell) else "date" if _DATE.search(cell) else "word"


def _kinds(body: Lines, separator: str | None) -> list[str]:
    """What each column mostly holds: "number", "date", "word", or "" for nothing."""
    late, all_over = (
        [split_row(row, separator) for _, row in _some(body, late)] for late in (True, False)
    )
    width, kinds = mode(map(len, late)), []
    for place in range(width):
        found = [_kind(cells[place]) for cells in late if len(cells) == width]
        early = (_kind(cells[place]) for cells in all_over if len(cells) == width)
        kinds.append(mode([*filter(None, found)] or ["number" * ("number" in early)]))
    return kinds


def _fit(cells: list[str], kinds: list[str]) -> float:
    """The share of a row's numbers and dates that are in their columns. "NA" fits any column."""
    typed = [(cell, kind) for cell, kind in zip(cells, kinds, strict=False) if kind != "word"]
    fits = [_kind(cell) in (kind, "") for cell, kind in typed if cell and kind]
    return sum(fits) / len(fits) if fits and 4 * len(cells) > len(kinds) else 0


def _first_row(body: Lines, separator: str | None, kinds: list[str]) -> int:
    """Where the data start: at the first row that fits, or that half fits and is under a header."""
    headed = False
    for index, (_, row) in enumerate(body if "number" in kinds else ()):
        cells = split_row(row, separator)
        numbers = [to_number(cell) for cell in cells if NUMBER.fullmatch(cell)]
        counting = [*map(str, range(len(cells)))]
        # A header may be of numbers: those of the gates, their delays, or pandas' names.
        gates = len(numbers) >= GATE_LIMITS[0] and is_even(numbers)
        numbered = gates or cells == ["", *counting[:-1]] or (cells == counting and len(cells) > 2)
        fit = 0 if numbered and index < len(body) - 1 else _fit(cells, kinds)
        whole = len(cells) == len(kinds) and all(cells[1:-1])
        if fit > 0.7 or (fit >= 0.5 and headed and whole and _kind(cells[0]) == kinds[0]):
            return index
        headed = whole and fit == 0
    raise AltlibError("holds no rows of numbers")


def _thousands_mark(rows: list[list[str]], separator: str | None) -> str:
    """The mark that can only group thousands in a file with these rows; "" if there is none.

    One that may do either is refused, because it would change some values a thousandfold.
    """
    numbers = [cell for row in rows for cell in row if _kind(cell) == "number"]
    marked = {mark: [cell for cell in numbers if mark in cell] for mark in ",."}
    for mark, other in (",.", ".,"):
        cells = marked[mark]
        grouped = [GROUPED.fullmatch(cell) for cell in cells]
        if not all(match and match[1] == mark for match in grouped):
            continue  # it marks decimals
        if not all(map(NUMBER.fullmatch, cells)) or (
            not cells and not all(map(GROUPED.fullmatch, marked[other]))
        ):
            return mark
        columns = (
            [cell for cell in column if NUMBER.fullmatch(cell)]
            for column in zip(*rows, strict=True)
        )
        mixed = any(len({mark in cell for cell in column}) > 1 for column in columns)
        if cells and (marked[other] or (mixed and (mark == "," or separator == ";"))):
            raise AltlibError(
                f"the {mark!r} in {cells[0]!r} may mark decimals or thousands; "
                "save the file without thousands separators"
            )
    return ""


def _convert(
    body: Lines, separator: str | None, kinds: list[str]
) -> tuple[NDArray[np.float64], dict[int, list[str]]]:
    """The numbers, and the columns of text. A row that does not fit the others is left out."""
    width = len(kinds)
    check_size("cells", len(body) * width, MAX_TEXT // 2)
    some = [split_row(row, separator) for _, row in _some(body)]
    some = [cells for cells in some if len(cells) == width and _fit(cells, kinds) >= 0.5]
    thousands = _thousands_mark(some, separator)
    words = Counter(i for row in some for i in range(width) if _kind(row[i]) in ("word", "date"))
    few = max(2, len(some) / 10)
    texts: dict[int, list[str]] = {
        place: [] for place in range(width) if kinds[place] != "number" or words[place] > few
    }
    values, count, faults = np.empty((len(body), width)), 0, []
    for number, row in body:
        cells = split_row(row, separator) if '"' in row else row.split(separator)
        if separator and (len(cells) < width or not "".join(cells[width:]).strip()):
            cells += [""] * ("number" not in kinds[len(cells) :]) * (width - len(cells))
            del cells[width:]  # blank cells at the end of a row come and go
        if len(cells) != width:
            faults.append(f"line {number} has {len(cells)} columns, not {width}")
            continue
        kept = [cells[place].strip() for place in texts]
        for place in texts:
            cells[place] = "nan"
        try:
            if thousands == "." or ("," in row and (separator != "," or '"' in row)):
                joined = "\n".join(cells)
                if thousands and thousands in joined:
                    joined = re.sub(rf"(?<=\d)\{thousands}(?=\d{{3}}\b)", "", joined)
                cells = joined.replace(",", ".").split("\n")
            values[count] = cells
        except ValueError:
            try:
                values[count] = [to_number(cell.strip()) for cell in cells]
            except AltlibError as error:
                faults.append(f"line {number}: {error}")
                continue
        for column, cell in zip(texts.values(), kept, strict=True):
            column.append(cell)
        count += 1
    leave_out(faults, len(body))
    for place, column in list(texts.items()):  # numbers that were too rare for the sample to show
        if any(column) and all(_kind(cell) in ("number", "") for cell in column):
            values[:count, place] = [*map(to_number, texts.pop(place))]
    return values[:count], texts


def _header(
    above: list[str], separator: str | None, width: int, filled: int
) -> tuple[list[str] | None, str]:
    """The columns' labels, and the title. Columns from ``filled`` on are empty and need no name."""
    rows = {index: _names(row, separator, width, filled) for index, row in enumerate(above)}
    full = [
        i for i, row in rows.items() if len(row) >= filled and 2 * sum(map(bool, row)) >= filled
    ]
    full = [index for index in full if len(rows[index]) <= width]
    named = [index for index in full if not _are_units(rows[index])] or full
    if not named:
        return None, "\n".join(row[:_LONGEST] for row in above)
    top = max(named, key=lambda index: (not _COMMENT.match(above[index]), index))
    header = [*rows[top], *[""] * width][:width]
    under = [i for i in rows if i > top and (i in full or separator) and _are_units(rows[i])]
    for index in under:
        for place, unit in enumerate(rows[index][:width]):
            header[place] += f" ({unit.strip('()[]')})" if unit else ""
    return header, "\n".join(
        row[:_LONGEST] for i, row in enumerate(above) if i not in (top, *under)
    )


def _names(row: str, separator: str | None, width: int, filled: int) -> list[str]:
    row = re.sub(r'^(\s*"?)[#%!/]+ *', r"\1", row)
    if separator is None:  # a unit in brackets belongs to the name before it
        row = re.sub(r" ?[(\[][^(\[]*?[)\]]", lambda unit: "\0".join(unit[0].split()), row)
        if len(row.split()) > width:  # a date and its time are one cell
            row = re.sub(r"(?i)(date|日期)(\S{0,20})\s+(time|时间)", r"\3\2", row)
        if len(wide := re.split(r"\s{2,}|\t", row.strip())) == width:
            row = " ".join(name.replace(" ", "\0") for name in wide)
    names = [name[:_LONGEST].replace("\0", " ") for name in split_row(row, separator)]
    while len(names) > filled and not names[-1]:
        names.pop()
    return ["", *names] if len(names) == filled - 1 >= GATE_LIMITS[0] else names  # as R writes it


def _are_units(cells: list[str]) -> bool:
    filled = [cell.lower() for cell in cells if cell]
    known = sum(bool(_UNIT.fullmatch(cell)) for cell in filled)
    return 2 * known >= len(filled) > 0 or 2 * len(set(filled)) < len(filled)
