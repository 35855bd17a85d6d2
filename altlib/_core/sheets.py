"""Sheets: rows of numbers in a text file, under whatever title and header they come with."""

import os
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from altlib._core.errors import AltlibError, naming
from altlib._core.limits import GATE_LIMITS, MAX_TEXT, check_size
from altlib._core.text import MISSING, NUMBER, filled_lines, read_text, split_row, to_number

Lines = list[tuple[int, str]]
_COMMENT = re.compile(r"\s*(%|#(?!n/a))", re.IGNORECASE)
_BEFORE_CLOCK = re.compile(r"(?<=\d) (?=\d\d?:\d\d)")  # the space between a date and its time


class Sheet(NamedTuple):
    """The rows of a text file. ``values`` is NaN in the columns that ``texts`` holds by index."""

    header: list[str] | None  # in lower case, with any row of units joined on
    values: NDArray[np.float64]
    texts: dict[int, list[str]]
    above: str  # all that stands over the data, in lower case


def read_sheet(path: str | os.PathLike[str], *, commas_part: bool = True) -> Sheet:
    """Read rows of numbers. A column may hold text. Unless ``commas_part``, they mark decimals."""
    with naming(path):
        text = read_text(path)
        lines = filled_lines(text)
        body = [pair for pair in lines if not _COMMENT.match(pair[1])]
        if not body:
            raise AltlibError("holds no rows of numbers")
        model = _BEFORE_CLOCK.sub("T", body[(len(body) + len(body) // 2) // 2][1])
        separator = _separator_of(model, commas_part)
        if separator is None and ":" in text:
            body = [(number, _BEFORE_CLOCK.sub("T", row)) for number, row in body]
        width = len(split_row(model, separator))
        first = next(
            (i for i, (_, row) in enumerate(body) if _is_data(row, separator, width)), None
        )
        if first is None and not _words(split_row(body[-1][1], separator)):
            first = len(body) - 1  # with nothing under it, a row that counts is no header
        if first is None:
            raise AltlibError("holds no rows of numbers")
        body = body[first:]
        some = [split_row(row, separator) for _, row in body[:: len(body) // 200 + 1]]
        _check_thousands(some, separator)
        values, texts = _convert(body, separator, some)
        above = [row.lower() for number, row in lines if number < body[0][0]]
        header = _header(above, separator, values.shape[1])
        # A separator at the end of every row leaves an empty column.
        closed = separator and all(row.rstrip(" ").endswith(separator) for _, row in body)
        if closed and not (header and header[-1]):
            values = values[:, :-1]
            header = _header(above, separator, values.shape[1])
        return Sheet(header, values, texts, "\n".join(above))


def _separator_of(row: str, commas_part: bool) -> str | None:
    """What parts the cells of this row of data; None for spaces."""
    for mark in ";\t":
        if mark in row.strip():
            return mark
    cells = row.split()
    decimal = all(cell.count(",") <= 1 and "," not in (cell[0], cell[-1]) for cell in cells)
    return "," if commas_part and "," in row and not (decimal and len(cells) > 1) else None


def _words(cells: list[str]) -> list[str]:
    return [cell for cell in cells if not NUMBER.fullmatch(cell) and cell.lower() not in MISSING]


def _is_data(row: str, separator: str | None, width: int) -> bool:
    cells = split_row(row, separator)
    numbers = [to_number(cell) for cell in cells if NUMBER.fullmatch(cell)]
    words = _words(cells)
    if cells == ["", *map(str, range(len(cells) - 1))]:
        return False  # pandas' names for an index and its columns
    if len(last := numbers[-GATE_LIMITS[0] :]) == GATE_LIMITS[0] and np.abs(last).max() < 1e6:
        steps = np.diff(last)
        if steps.min() > 0 and np.ptp(steps) < 0.05 * steps.min():
            return False  # a header of the gates' numbers or delays
    if words and 2 * len(cells) < width:
        return False  # a title
    return sum(map(bool, cells)) > 2 * len(words)


def _check_thousands(rows: list[list[str]], separator: str | None) -> None:
    """Refuse marks that may group thousands, which would change some values a thousandfold."""
    numbers = [cell for row in rows for cell in row if NUMBER.fullmatch(cell)]
    for mark, other in (",.", ".,") if separator == ";" else (",.",):
        marked = [cell for cell in numbers if mark in cell]
        if marked and all(re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell) for cell in marked):
            columns = zip(*rows, strict=False)
            mixed = any(
                len({mark in cell for cell in column if NUMBER.fullmatch(cell)}) > 1
                for column in columns
            )
            if mixed or any(other in cell for cell in numbers):
                raise AltlibError(
                    f"the {mark!r} in {marked[0]!r} may mark decimals or thousands; "
                    "save the file without thousands separators"
                )


def _convert(
    body: Lines, separator: str | None, some: list[list[str]]
) -> tuple[NDArray[np.float64], dict[int, list[str]]]:
    """The numbers, and the columns that are mostly text in ``some`` of the rows."""
    width = len(some[0])
    check_size("cells", len(body) * width, MAX_TEXT // 2)
    texts: dict[int, list[str]] = {}
    for place, column in enumerate(zip(*some, strict=False)):
        filled = [cell for cell in column if cell.lower() not in MISSING]
        if 2 * sum(bool(NUMBER.fullmatch(cell)) for cell in filled) < len(filled):
            texts[place] = []
    values = np.empty((len(body), width))
    for index, (number, row) in enumerate(body):
        if '"' in row:
            cells = [cell.replace(",", ".") for cell in split_row(row, separator)]
        else:
            cells = (row if separator == "," else row.replace(",", ".")).split(separator)
        if len(cells) != width:
            raise AltlibError(
                f"line {number} has {len(cells)} columns, but line {body[0][0]} has {width}"
            )
        for place, kept in texts.items():
            kept.append(cells[place].strip())
            cells[place] = "nan"
        try:
            values[index] = cells
        except ValueError:
            try:
                values[index] = [to_number(cell.strip()) for cell in cells]
            except AltlibError as error:
                raise AltlibError(f"line {number}: {error}") from None
    return values, texts


def _header(above: list[str], separator: str | None, width: int) -> list[str] | None:
    """Each column's words, from the lines above the data that have a cell for every column."""
    rows = []
    for row in above:
        row = row.lstrip("#% ")
        if separator is None:  # a unit in brackets belongs to the name before it
            row = re.sub(r"\s+(?=[(\[])", "", row)
        names = split_row(row, separator)
        if len(names) == width + 1 and not names[-1]:
            names.pop()
        elif len(names) == width - 1 >= GATE_LIMITS[0] and separator is None:
            names.insert(0, "")  # R and pandas give the column of row names no name
        if len(names) == width and 2 * sum(map(bool, names)) >= width:
            rows.append(names)
    return [" ".join(words).strip() for words in zip(*rows, strict=True)] if rows else None
