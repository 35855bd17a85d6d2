"""Text files as people save them: any common encoding, separator and decimal mark."""

import codecs
import csv
import gzip
import os
import re
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from altlib.errors import AltlibError, naming
from altlib.limits import MAX_TEXT, check_size

_NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|nan|inf)", re.IGNORECASE | re.ASCII)
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "--"}
_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?")


class Table(NamedTuple):
    """A text table. ``values`` is NaN in the columns that ``texts`` holds, by their index."""

    header: list[str] | None  # in lower case
    values: NDArray[np.float64]
    texts: dict[int, list[str]]


def check_is_data(start: bytes) -> None:
    """Refuse what a failed download leaves behind, given a file's first bytes."""
    if not start:
        raise AltlibError("is empty")
    if re.match(rb"(\xef\xbb\xbf)?\s*<(!doctype|html|head|body|\?xml|!--)", start, re.IGNORECASE):
        raise AltlibError("is a web page, not data; a download may have failed")


def read_text(path: str | os.PathLike[str]) -> str:
    """The text of a file, which may be gzipped, in UTF-8, UTF-16 or GBK. Lines end in \\n."""
    with naming(path):
        if "\0" in os.fspath(path):
            raise AltlibError("is no file name")
        with Path(path).open("rb") as file:
            check_size("bytes of text", os.fstat(file.fileno()).st_size, MAX_TEXT)
            data = file.read()
        if data.startswith(b"\x1f\x8b"):
            data = _gunzip(path)
        check_is_data(data[:512])
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        for encoding in ("utf-16",) if wide else ("utf-8-sig", "gb18030", "cp1252"):
            try:
                text = data.decode(encoding)
            except UnicodeError:
                continue
            if not text.strip():
                raise AltlibError("is empty")
            if "\0" not in text:
                return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
        raise AltlibError("is neither text nor a binary format that can be read here")


def _gunzip(path: str | os.PathLike[str]) -> bytes:
    try:
        with gzip.open(path) as file:
            size = 0
            while block := file.read(2**20):  # a first pass that keeps nothing
                check_size("unpacked bytes of text", size := size + len(block), MAX_TEXT)
            file.seek(0)
            return file.read()
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise AltlibError("is a gzip file that is cut off or damaged") from error


def filled_lines(text: str) -> list[tuple[int, str]]:
    """The lines that hold more than separators, each with its number from 1."""
    return [pair for pair in enumerate(text.split("\n"), 1) if pair[1].strip(" \t,;\x1a\u3000")]


def separator_of(row: str) -> str | None:
    """What parts the cells of this row of data; None for spaces."""
    for mark in ";\t":
        if mark in row.strip():
            return mark
    cells = row.split()
    if len(cells) > 1 and all(
        cell.count(",") <= 1 and "," not in (cell[0], cell[-1]) for cell in cells
    ):
        return None  # any commas are decimal marks
    return "," if "," in row else None


def split_row(row: str, separator: str | None) -> list[str]:
    """The cells of one row, without quotes or the spaces around them."""
    if '"' not in row:
        cells = row.split(separator)
    else:
        try:
            spaced = row if separator else " ".join(row.split())
            cells = next(csv.reader([spaced], delimiter=separator or " ", skipinitialspace=True))
        except csv.Error as error:
            raise AltlibError(f"has a row that cannot be split: {error}") from None
    return [cell.strip() for cell in cells]


def to_number(cell: str) -> float:
    """A cell with a decimal point or a decimal comma; NaN for a blank or "NA"."""
    if _NUMBER.fullmatch(cell):
        return float(cell.replace(",", "."))
    if cell.lower() in _MISSING:
        return np.nan
    raise AltlibError(f"{cell[:40]!r} is not a number")


def read_table(path: str | os.PathLike[str]) -> Table:
    """Read rows of numbers, under an optional title and header. A column may hold text."""
    with naming(path):
        # A space between a date and its time is no separator.
        text = read_text(path)
        if ":" in text:
            text = re.sub(r"(?<=[-/\d]\d) (?=\d\d?:\d\d)|(?<=[-/]\d) (?=\d\d?:\d\d)", "T", text)
        lines = filled_lines(text)
        body = [pair for pair in lines if not pair[1].lstrip().startswith(("#", "%"))]
        if not body:
            raise AltlibError("holds no rows of numbers")
        separator = separator_of(body[(len(body) + len(body) // 2) // 2][1])
        first = next((i for i, (_, row) in enumerate(body) if _is_data(row, separator)), None)
        if first is None:
            raise AltlibError("holds no rows of numbers")
        body = body[first:]
        if separator != "," or '"' in text:
            _check_decimal_marks([row for _, row in body], separator)
        values, texts = _convert(body, separator)
        above = [row for number, row in lines if number < body[0][0]]
        header = _header(above, separator, values.shape[1])
        # A separator at the end of every row leaves an empty column.
        if separator and all(row.rstrip(" ").endswith(separator) for _, row in body):
            width = values.shape[1] - 1
            if not (header and header[-1]):
                values, header = values[:, :width], _header(above, separator, width)
        return Table(header, values, texts)


def _is_data(row: str, separator: str | None) -> bool:
    cells = [cell for cell in split_row(row, separator) if cell]
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    last = numbers[-32:]
    counting = len(last) == 32 and all(cell.isdecimal() and len(cell) < 5 for cell in last)
    if counting and (np.diff([int(cell) for cell in last]) == 1).all():
        return False  # a header that numbers the gates
    return 2 * len(numbers) > len(cells)


def _check_decimal_marks(rows: list[str], separator: str | None) -> None:
    """Refuse commas that may group thousands, which would change values a thousandfold."""
    if not any("," in row for row in rows):
        return
    cells = [split_row(row, separator) for row in rows[:1000]]
    numbers = [cell for row in cells for cell in row if _NUMBER.fullmatch(cell)]
    commas = [cell for cell in numbers if "," in cell]
    if commas and all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell) for cell in commas):
        mixed = any(
            len({"," in cell for cell in column}) > 1 for column in zip(*cells, strict=False)
        )
        if mixed or any("." in cell for cell in numbers):
            raise AltlibError(
                f"the comma in {commas[0]!r} may mark decimals or thousands; "
                "save the file without thousands separators"
            )


def _convert(
    body: list[tuple[int, str]], separator: str | None
) -> tuple[NDArray[np.float64], dict[int, list[str]]]:
    model = split_row(body[0][1], separator)
    check_size("cells", len(body) * len(model), MAX_TEXT // 2)
    texts: dict[int, list[str]] = {i: [] for i, cell in enumerate(model) if _DATE.match(cell)}
    values = np.empty((len(body), len(model)))
    for index, (number, row) in enumerate(body):
        plain = '"' not in row and "_" not in row
        cells = row.replace(",", ".").split(separator) if separator != "," else row.split(",")
        if not plain:
            cells = split_row(row, separator)
        if len(cells) != len(model):
            raise AltlibError(
                f"line {number} has {len(cells)} columns, but line {body[0][0]} has {len(model)}"
            )
        for column, kept in texts.items():
            kept.append(cells[column].strip())
            cells[column] = "nan"
        try:
            values[index] = cells if plain else [to_number(cell) for cell in cells]
        except ValueError:
            try:
                values[index] = [to_number(cell.strip()) for cell in cells]
            except AltlibError as error:
                raise AltlibError(f"line {number}: {error}") from None
    return values, texts


def _header(above: list[str], separator: str | None, width: int) -> list[str] | None:
    """The nearest line above the data that has a name for each column."""
    for row in reversed(above[-2:]):
        row = row.lower().lstrip("#% ")
        if separator is None:  # a unit in brackets belongs to the name before it
            row = re.sub(r"\s+(?=[(\[])", "", row)
        names = split_row(row, separator)
        if len(names) == width + 1 and not names[-1]:
            names.pop()
        if len(names) == width:
            return names
    return None
