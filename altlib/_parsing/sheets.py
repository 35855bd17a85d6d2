"""Sheets: rows of numbers in a text file, under whatever title and header they come with."""

import os
import re
from collections import Counter
from collections.abc import Callable, Collection
from functools import lru_cache
from itertools import takewhile
from statistics import mode
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from altlib._core.errors import AltlibError, naming
from altlib._core.limits import GATE_LIMITS, MAX_TEXT, check_size
from altlib._parsing.headers import COMMENT, LONGEST, header_and_title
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
Picker = Callable[[str, list[str]], bool]  # is given a column's label and some of its cells
_GATE_NAME = re.compile(r'"?(g|gate|bin|wf|waveform|门)[ _]?\d+\b', re.IGNORECASE)
_BEFORE_CLOCK = re.compile(r"(?<=\d) +(?=\d\d?:\d\d)")  # the space between a date and its time
_DATE = re.compile(r"(?i)(?!\W*(utc|gmt)|.* since ).*?(\d[-/:年]\w|\d\.\d+\.\d)")
_MOST_TITLE_LINES = 400  # that are looked at
_SAMPLED_CHARACTERS = 20_000  # are enough to show the separator and the kinds of the columns


class Sheet(NamedTuple):
    """The rows of a text file. ``values`` is NaN in the columns that ``texts`` holds by index."""

    header: list[str] | None  # with any row of units joined on, in brackets
    values: NDArray[np.float64]
    texts: dict[int, list[str]]
    title: str  # the other lines over the data, and the comments among and under them


def read_sheet(
    path: str | os.PathLike[str],
    *,
    commas_part: bool = True,
    as_text: Picker | None = None,
) -> Sheet:
    """Read rows of numbers. A column may hold text. Unless ``commas_part``, they mark decimals.

    ``as_text`` picks the columns whose cells must stay as they are written.
    """
    with naming(path):
        return sheet_of(filled_lines(read_text(path)), commas_part=commas_part, as_text=as_text)


def sheet_of(lines: Lines, *, commas_part: bool = True, as_text: Picker | None = None) -> Sheet:
    """The sheet in a text's `filled_lines`, as `read_sheet` gives it.

    A sample of the rows shows the separator and the kind of each column. The data start at the
    first row that is of those kinds.
    """
    body = [pair for pair in lines if not COMMENT.match(pair[1])]
    if not body:
        raise AltlibError("holds no rows of numbers")
    separator = mode(_separator_of(row, commas_part) for _, row in _some(body, late=True))
    if separator is None:
        body = [(n, _BEFORE_CLOCK.sub("T", row) if ":" in row else row) for n, row in body]
    if _has_gates_as_rows(body):
        lines = body = _turned(body, separator)
        separator = "\t"
    kinds = _kinds(body, separator)
    first = _first_row(body, separator, kinds)
    above = [row for number, row in lines if number < body[first][0]]
    repeated = set(above)  # as in files that were joined
    rows = [pair for pair in body[first:] if pair[1] not in repeated]
    later = lines[len(above) :] if len(lines) - len(above) > len(rows) else []
    comments = dict.fromkeys(row for _, row in later if COMMENT.match(row) and row not in repeated)

    verbatim = _picked(as_text, above, rows, separator, kinds) if as_text else []
    values, texts = _convert(rows, separator, kinds, verbatim)
    blank = [place in texts and not any(texts[place]) for place in range(len(kinds))]
    header, title = header_and_title(above, separator, len(kinds), _filled(blank))
    title += [*comments, *_footnotes(rows, separator, kinds)]
    title = [line[:LONGEST] for line in title[:_MOST_TITLE_LINES]]
    texts = {
        place: cells
        for place, cells in texts.items()
        if not blank[place] and (place in verbatim or not all(map(MISSING.fullmatch, cells)))
    }
    return _without_margins(Sheet(header, values, texts, "\n".join(title)), blank)


def _footnotes(rows: Lines, separator: str | None, kinds: list[str]) -> list[str]:
    """The lines under the last row of data. They may state what a title does."""
    last_first = (row for _, row in reversed(rows[-_MOST_TITLE_LINES:]))
    notes = takewhile(lambda row: not _fit(split_row(row, separator), kinds), last_first)
    return list(notes)[::-1]


def _has_gates_as_rows(body: Lines) -> bool:
    """Whether most rows start with the name of a gate, and there are enough of them for an echo."""
    named = sum(bool(_GATE_NAME.match(row)) for _, row in body[:999])
    return named >= GATE_LIMITS[0] and 2 * named > len(body)


def _filled(blank: list[bool]) -> int:
    """The number of columns up to the last that is not ``blank``."""
    return max((place + 1 for place, empty in enumerate(blank) if not empty), default=0)


def _picked(
    picks: Picker, above: list[str], rows: Lines, separator: str | None, kinds: list[str]
) -> list[int]:
    filled = _filled([not kind for kind in kinds])
    header, _ = header_and_title(above, separator, len(kinds), filled)
    some = [split_row(row, separator) for _, row in _some(rows)]
    return [
        place
        for place, label in enumerate(header or ())
        if picks(label, [cells[place] for cells in some if place < len(cells)])
    ]


def _without_margins(sheet: Sheet, blank: list[bool]) -> Sheet:
    """A sheet without the empty columns that spreadsheets leave at its sides."""
    header, values, texts, title = sheet
    used = [place for place, empty in enumerate(blank) if not empty or (header and header[place])]
    if not used:
        raise AltlibError("holds no rows of numbers")
    start, end = used[0], used[-1] + 1
    texts = {place - start: cells for place, cells in texts.items()}
    return Sheet(header and header[start:end], values[:, start:end], texts, title)


def is_even(numbers: ArrayLike) -> bool:
    """Whether numbers step evenly once they are sorted, as an index or an axis does."""
    numbers = np.sort(numbers)
    steps = np.diff(numbers) if numbers.size > 1 and np.abs(numbers).max() < 1e100 else np.zeros(1)
    return bool(np.ptp(steps) < 0.05 * steps.min())


def _some(body: Lines, late: bool = False) -> Lines:
    """Rows from all over; if ``late``, from the half that no title is likely to reach."""
    rows = body[len(body) // 2 :] if late else body
    _, middle = rows[len(rows) // 2]
    count = min(max(_SAMPLED_CHARACTERS // len(middle), 3), 100)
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
    return "" if MISSING.fullmatch(cell) else "date" if _DATE.match(cell) else "word"


def _kinds(body: Lines, separator: str | None) -> list[str]:
    """What each column mostly holds: "number", "date", "word", or "" for nothing."""
    late = [split_row(row, separator) for _, row in _some(body, late=True)]
    all_over = [split_row(row, separator) for _, row in _some(body)]
    width, kinds = mode(map(len, late)), []
    for place in range(width):
        found = [_kind(cells[place]) for cells in late if len(cells) == width]
        if any(found):
            kinds.append(mode(filter(None, found)))
        else:
            early = (_kind(cells[place]) for cells in all_over if len(cells) == width)
            kinds.append("number" if "number" in early else "")
    return kinds


def _fit(cells: list[str], kinds: list[str]) -> float:
    """The share of a row's numbers and dates that are in their columns. "NA" fits any column."""
    pairs = zip(cells, kinds, strict=False)
    typed = [(_kind(cell), kind) for cell, kind in pairs if cell and kind not in ("word", "")]
    if not typed or 4 * len(cells) <= len(kinds):
        return 0
    if {found for found, _ in typed} == {"", "word"}:  # dashes and words are a row of units
        return 0
    return sum(found in (kind, "") for found, kind in typed) / len(typed)


def _first_row(body: Lines, separator: str | None, kinds: list[str]) -> int:
    """Where the data start: at the first row that fits, or that half fits and is under a header."""
    headed = False
    for index, (_, row) in enumerate(body if {"number", "date"} & set(kinds) else ()):
        cells = split_row(row, separator)
        fit = 0 if _numbers_the_columns(cells) and index < len(body) - 1 else _fit(cells, kinds)
        whole = len(cells) == len(kinds) and all(cells[1:-1])
        if fit and len(cells) != len(kinds) and _header_follows(body, index, separator, kinds):
            fit = 0  # it is a line of the title, such as "Start,2021-03-04"
        if fit > 0.7 or (fit >= 0.5 and headed and whole and _kind(cells[0]) == kinds[0]):
            return index
        headed = whole and fit == 0
    raise AltlibError("holds no rows of numbers")


def _header_follows(body: Lines, index: int, separator: str | None, kinds: list[str]) -> bool:
    """Whether the next row that spans the columns is of words, and not of data."""
    rows = (split_row(row, separator) for _, row in body[index + 1 : index + _MOST_TITLE_LINES])
    spanning = next((cells for cells in rows if len(cells) >= len(kinds)), None)
    return spanning is not None and not _fit(spanning, kinds)


def _numbers_the_columns(cells: list[str]) -> bool:
    """Whether a row is a header of numbers: those of the gates, their delays, or pandas' names."""
    numbers = [to_number(cell) for cell in cells if NUMBER.fullmatch(cell)]
    if len(numbers) >= GATE_LIMITS[0] and is_even(numbers):
        return True
    counting = [*map(str, range(len(cells)))]
    return cells == ["", *counting[:-1]] or (cells == counting and len(cells) > 2)


def _thousands_mark(rows: list[list[str]], separator: str | None) -> str:
    """The mark that can only group thousands in a file with these rows; "" if there is none.

    One that may do either is refused, because it would change some values a thousandfold.
    """
    numbers = [cell for row in rows for cell in row if _kind(cell) == "number"]
    marked = {mark: [cell for cell in numbers if mark in cell] for mark in ",."}
    for mark, other in (",.", ".,"):
        cells = marked[mark]
        if not all((match := GROUPED.fullmatch(cell)) and match[1] == mark for cell in cells):
            continue  # it marks decimals
        other_marks_decimals = not all(map(GROUPED.fullmatch, marked[other]))
        if not all(map(NUMBER.fullmatch, cells)) or (not cells and other_marks_decimals):
            return mark
        likely = mark == "," or separator == ";"
        if cells and (marked[other] or (likely and _comes_and_goes(mark, rows))):
            raise AltlibError(
                f"the {mark!r} in {cells[0]!r} may mark decimals or thousands; "
                "save the file without thousands separators"
            )
    return ""


def _comes_and_goes(mark: str, rows: list[list[str]]) -> bool:
    """Whether some column has numbers both with and without a mark."""
    columns = zip(*rows, strict=True)
    return any(len({mark in cell for cell in filter(NUMBER.fullmatch, c)}) > 1 for c in columns)


def _convert(
    body: Lines, separator: str | None, kinds: list[str], verbatim: Collection[int]
) -> tuple[NDArray[np.float64], dict[int, list[str]]]:
    """The numbers, and the columns of text. A row that does not fit the others is left out."""
    width = len(kinds)
    check_size("cells", len(body) * width, MAX_TEXT // 2)
    some = [split_row(row, separator) for _, row in _some(body)]
    some = [cells for cells in some if len(cells) == width and _fit(cells, kinds) >= 0.5]
    thousands = _thousands_mark(some, separator)
    places = sorted({*_text_places(some, kinds), *verbatim})
    texts: dict[int, list[str]] = {place: [] for place in places}
    values, count, faults = np.empty((len(body), width)), 0, []
    for number, row in body:
        cells = split_row(row, separator) if '"' in row else row.split(separator)
        if len(cells) != width and not (separator and _fit_to_width(cells, kinds)):
            faults.append(f"line {number} has {len(cells)} columns, not {width}")
            continue
        kept = [cells[place].strip() for place in places]
        for place in places:
            cells[place] = "nan"
        if thousands == "." or ("," in row and (separator != "," or '"' in row)):
            cells = _with_decimal_points(cells, thousands)
        try:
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
    for place in set(places).difference(verbatim):  # numbers too rare for the sample to show
        if any(texts[place]) and all(_kind(cell) in ("number", "") for cell in texts[place]):
            values[:count, place] = [*map(to_number, texts.pop(place))]
    return values[:count], texts


def _text_places(some: list[list[str]], kinds: list[str]) -> list[int]:
    """The columns that are not of numbers, or have more than a few words among them."""
    words = Counter(
        place for row in some for place, cell in enumerate(row) if _kind(cell) in ("word", "date")
    )
    few = max(2, len(some) / 10)
    return [place for place, kind in enumerate(kinds) if kind != "number" or words[place] > few]


def _fit_to_width(cells: list[str], kinds: list[str]) -> bool:
    """Add or drop the blank cells at a row's end, which come and go. False if that is no help."""
    width = len(kinds)
    if "".join(cells[width:]).strip() or "number" in kinds[len(cells) :]:
        return False
    cells += [""] * (width - len(cells))
    del cells[width:]
    return True


def _with_decimal_points(cells: list[str], thousands: str) -> list[str]:
    joined = "\n".join(cells)
    if thousands and thousands in joined:
        joined = re.sub(rf"(?<=\d)\{thousands}(?=\d{{3}}\b)", "", joined)
    return joined.replace(",", ".").split("\n")
