"""Any table, as a DataFrame: buoys, tracks, echoes, pulses and gains are all read here.

Some rows from all over the table show its separator, its width and which columns hold values.
The header is then found among the lines over the first row, and pandas parses the rows.
"""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from functools import cache, partial
from itertools import zip_longest
from typing import Any

import pandas as pd

from altlib._core.cells import (
    are_numbers,
    as_number,
    decimal_mark,
    is_even,
    is_missing,
    leave_out,
    listed,
)
from altlib._core.errors import AltlibError, PathLike, damaged, optional
from altlib._core.labels import WORDS, bare, declarations, matches, quoted, role_of
from altlib._core.limits import GATE_LIMITS, MAX_TEXT, check_size
from altlib._core.text import ZIP, decoded_text, read_bytes

_SAMPLE = 100  # rows
_SLACK = 0.25  # the share of the width by which a header with known labels may miss it
_HELD = "\ue000"  # stands for a separator that parts nothing
# A number or a time, but not a unit such as "seconds since 2000" or "UTC+08:00".
_VALUE = re.compile(r"(?!.*since|UTC|GMT)(?:[-+−]?[.,]?\d|.*(?:\d:\d\d|\b\d{4}$))")
_NO_UNIT = re.compile(r"(?!1$)-?\d[\d\W]*([Te][\d\W]+Z?)?")  # as "1" and "0.1 m" are units
_HAS_VALUE = re.compile(r"""(?! *"?[#%])(.*[,;|\s])?["+−.-]*\d""")
_DECIMAL_COMMA = re.compile(r"(?<!\S)[-+]?\d+,\d+(?:[eE][-+]?\d+)?(?!\S)")  # between spaces
_DATE_AND_TIME = re.compile(r"(\d[-/.]\w+[-/.]\d+) +(\d\d?:\d\d)")
_QUOTED_CELL = re.compile(r'(?<=[,;\t])"\w[^"]*"(?=[,;\t\n])')
_ROLES_OF_A_HEADER = re.compile("time|date|year|.*height|delay|power")
_ROW_OF_A_SHEET = re.compile(r"(?m)^\t*-?\d|\t-?\d.*\t-?\d")  # a note has a key, and one value


def read_table(path: PathLike) -> pd.DataFrame:
    """The table in a text file or a workbook. See `table_in`."""
    return table_in(table_text(path))


def table_text(path: PathLike, sheet: str = "") -> str:
    """A file's text. A workbook gives its one table or its ``sheet``, under its notes."""
    if not (data := read_bytes(path)).startswith(ZIP):
        return decoded_text(data)
    with damaged("an Excel workbook"):
        parts = zipfile.ZipFile(io.BytesIO(data))
        if "xl/workbook.xml" not in parts.namelist():
            raise AltlibError(f"is a zip archive of {listed(parts.namelist())}; unpack it first")
        check_size("unpacked bytes", sum(part.file_size for part in parts.infolist()), MAX_TEXT)
        optional("openpyxl", "an Excel workbook")
        book = pd.read_excel(io.BytesIO(data), None, header=None, keep_default_na=False)
    texts = {name: book[name].to_csv(sep="\t", header=False, index=False) for name in book}
    tables = [name for name in texts if _ROW_OF_A_SHEET.search(texts[name])]
    chosen = [sheet] if sheet in tables else tables
    if len(chosen) != 1:
        raise AltlibError(
            f"has {len(tables)} sheets with a table ({listed(tables)}); give each table a file of "
            "its own, or choose a buoy's sheet with station= (--station)"
        )
    notes = "".join(texts[name] for name in texts if name not in tables) + chosen[0]
    return re.sub("(?m)^", "# ", notes) + f"\n{texts[chosen[0]]}"


def table_in(text: str) -> pd.DataFrame:
    """The table in a text. Its ``attrs`` hold what its title and its notes declare.

    A row of units joins the labels, as in "Hs (m)". With no header, the labels are empty.
    """
    if '"' in text:
        text = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", " "), text)
    lines = _Lines([line for line in text.split("\n") if line.strip(' \t,;|"=-\xa0\u3000')])
    title, labels, start = lines.head()
    if lines.separator == " " and len(labels) < lines.width and _DATE_AND_TIME.search(text):
        return table_in(_DATE_AND_TIME.sub(r"\1T\2", text))  # the two have one label
    rows, notes = lines.body(start, labels)
    table = lines.parsed(rows, labels or [""] * lines.width)
    if not labels and table.iloc[:, -1].isna().all():  # a separator closes each row
        table = table.iloc[:, :-1]
    if not labels and 0 not in lines.valued:  # the labels lead the rows
        table = table.iloc[:, 1:].T.set_axis(table.iloc[:, 0].map(str), axis=1)
    table.attrs = declarations("\n".join(title + notes))
    return table


def _kind_of(cell: str) -> str:
    return "value" if _VALUE.match(cell) else "missing" if is_missing(cell) else "word"


def _separator_of(rows: list[str]) -> str:
    """The first mark that most rows have. Commas that mostly mark decimals leave the space."""
    marks = [mark for mark in ";|\t," if 2 * sum(mark in row.strip() for row in rows) > len(rows)]
    text = "\n".join(rows)
    mostly_decimal = 2 * len(_DECIMAL_COMMA.findall(text)) > text.count(",")
    if marks == [","] and " " in text and mostly_decimal:
        return " "
    return marks[0] if marks else " "


def _numbers_the_columns(cells: list[str]) -> bool:
    """Whether a first row is a header of numbers: as pandas writes them, or the gates' delays."""
    numbers = [as_number(cell, ".") for cell in cells if cell]
    if len(numbers) >= GATE_LIMITS[0]:
        return is_even(pd.to_numeric(numbers, errors="coerce"))
    return numbers == [*range(len(numbers))] and (len(cells) > 2 or cells[0] == "")


class _Lines:
    """The filled lines of a table, and what a sample of its rows shows."""

    def __init__(self, lines: list[str]) -> None:
        self.lines = lines
        step = len(lines) // _SAMPLE + 1
        if not (rows := [*filter(_HAS_VALUE.match, lines[::step])]):
            raise AltlibError("has no rows of numbers")
        rows = rows[len(rows) // 2 :] if step == 1 else rows  # a short table may be mostly title
        self.separator = _separator_of(rows)
        sample = [*map(self.cells, rows)]
        self.width = Counter(map(len, sample)).most_common(1)[0][0]
        columns = zip(*(row for row in sample if len(row) == self.width), strict=True)
        kinds = [Counter(map(_kind_of, column)) for column in columns]
        self.valued = {place for place, kind in enumerate(kinds) if kind["value"] > kind["word"]}

    def cells(self, line: str) -> list[str]:
        """A line's cells. Brackets stay whole, and with the label before them."""
        line = re.sub(r"[(\[][^][()]*[)\]]", lambda m: m[0].replace(self.separator, _HELD), line)
        if self.separator == " ":
            line = re.sub(r" +(?=[(\[])", _HELD, line.replace("\t", " ").strip("#% "))
        with damaged("a table"):
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        return [cell.replace(_HELD, self.separator).strip() for cell in cells]

    def kinds(self, line: str) -> Counter[str]:
        """How many values, words and missing cells a line has where the rows have values."""
        cells = enumerate(self.cells(line))
        return Counter(_kind_of(cell) for place, cell in cells if place in self.valued)

    def is_row(self, line: str) -> bool:
        """Whether a line has values, and no words, in most of the places where the rows do."""
        kinds = self.kinds(line)
        whole = 2 * kinds.total() > len(self.valued)
        return whole and kinds["value"] > 0 and not kinds["word"] and line[0] not in "#%"

    def rank(self, line: str) -> tuple[int, int]:
        """How like a header a line is: by the labels that we know, then by the distinct ones."""
        cells = self.cells(line)
        roles = {*filter(_ROLES_OF_A_HEADER.fullmatch, map(role_of, cells))}
        slack = max(1, _SLACK * self.width) if roles else 0
        filled = {*cells} - {""}
        fits = abs(len(cells) - self.width) <= slack and 2 * len(filled) >= self.width
        worded = "word" in map(_kind_of, cells) and not self.is_row(line)
        return (len(roles), len(filled)) if fits and worded else (0, 0)

    def head(self) -> tuple[list[str], list[str], int]:
        """The title's lines, the labels, and the number of lines before the first row."""
        lines, last = self.lines, len(self.lines) - 1
        start = next((i for i in range(last) if all(map(self.is_row, lines[i : i + 2]))), last)
        header = max(reversed(range(start)), key=lambda i: self.rank(lines[i]), default=0)
        if start and any(self.rank(lines[header])):
            return self._under(header)
        cells = self.cells(lines[start])
        if start < last and _numbers_the_columns(cells):
            return lines[:start], cells, start + 1
        start = next((i for i in range(start) if self.is_row(lines[i])), start)
        return lines[:start], [], start

    def _under(self, header: int) -> tuple[list[str], list[str], int]:
        """`head`, for the header in this line. Words under it are units, and then more title."""
        title, labels = self.lines[:header], self.cells(self.lines[header])
        start = header + 1
        for line in self.lines[start:-1]:
            cells = self.cells(line)
            if not self.kinds(line)["word"] or any(map(_NO_UNIT.fullmatch, cells)):
                break
            if start == header + 1 and (len(cells) == len(labels) or line[0] != "#"):
                for place, unit in enumerate(cells[: len(labels)]):
                    labels[place] += f" ({unit.strip('()[]')})" if unit.strip("-") else ""
            else:
                title.append(line)
            start += 1
        return title, labels, start

    def body(self, start: int, labels: list[str]) -> tuple[list[str], list[str]]:
        """The rows that have a cell for each label, and the notes among and under them."""
        least = most = len(labels) or self.width
        while labels and least > 1 and matches("optional", bare(labels[least - 1])):
            least -= 1
        head = set(self.lines[:start])  # which comes again in files that were joined
        totals = re.compile(rf'(?i)\W*({WORDS["totals"]})[ ":]*[{self.separator}]')
        rows, notes, faults = [], [], []
        for line in self.lines[start:]:
            count = len(line.split()) if self.separator == " " else line.count(self.separator) + 1
            if count == most and line[0].isdigit():  # the usual row, which needs no closer look
                rows.append(line)
                continue
            if line in head or totals.match(line):
                continue
            if not least <= count <= most:
                cells = self.cells(line)
                count = len(cells) if any(cells[most:]) else min(len(cells), most)
            is_remark = line[0] == "#" and not is_missing(line.split(self.separator)[0])
            if least <= count <= most and not is_remark:
                rows.append(line)
                continue
            notes.append(line)
            if _HAS_VALUE.match(line) and self.kinds(line)["value"]:
                faults.append(f"the row {quoted(line)} has {count} cells, not {most}")
        leave_out(faults, len(rows) + len(faults))
        if not rows:
            raise AltlibError("has a header, but no rows")
        return rows, notes

    def parsed(self, rows: list[str], labels: list[str]) -> pd.DataFrame:
        """The rows as a DataFrame. A column holds numbers if most of its cells are such."""
        places = range(len(labels))
        some = map(self.cells, rows[:: len(rows) // _SAMPLE + 1])
        sample = dict(zip(places, zip_longest(*some, fillvalue=""), strict=False))
        numeric = [i for i in sample if are_numbers(sample[i]) and role_of(labels[i]) != "station"]
        decimal = decimal_mark(cell for place in numeric for cell in sample[place])
        header = self.separator.join("_" * len(labels))  # since the first row may be a short one
        with damaged("a table"), warnings.catch_warnings(action="ignore"):
            table = pd.read_csv(
                io.BytesIO("\n".join([header, *rows]).encode()),
                sep=r"\s+" if self.separator == " " else self.separator,
                header=0,
                names=places,
                usecols=places,
                index_col=False,
                dtype=dict.fromkeys({*places}.difference(numeric), object),
                na_values=dict.fromkeys(numeric, ("", "NaN", "nan", "NA", "MM")),
                keep_default_na=False,
                skipinitialspace=True,
                decimal=decimal or ".",
            )
        if len(table) < len(rows):
            raise AltlibError("has a quotation mark that is not closed in its row")
        number: Any = cache(partial(as_number, decimal=decimal))
        for place in numeric:
            if table[place].dtype.kind not in "fiu":
                table[place] = table[place].astype(object).map(number)
        return table.set_axis(labels, axis=1)
