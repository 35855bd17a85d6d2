"""Any table, as a DataFrame: buoys, tracks, echoes, pulses and gains are all read here."""

import csv
import io
import re
import zipfile
from collections import Counter
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from altlib._core.errors import AltlibError, PathLike, RowsLeftOutWarning, damaged, optional, warn
from altlib._core.labels import WORDS, bare, declarations, pattern, role_of
from altlib._core.limits import GATE_LIMITS, MAX_TEXT, check_size
from altlib._core.text import ZIP, decoded_text, read_bytes

_SAMPLE = 100  # rows, from all over the table, that show its separator and its kinds of column
_FEW_BAD = 5  # more bad rows than this, and than a tenth of all, are no slips
_HUGE = 1e20  # a number this large is a fill
_VALUE = re.compile(r"(?!.*since)(?:[-+−]?[.,]?\d|.*(?:\d:\d\d|\b\d{4}$))")  # a number or a time
_NUMBER = re.compile(r"[-+−]?(\d[\d.,']*|[.,]\d+)([de][-+]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,'])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_DATE_AND_TIME = re.compile(r"(\d[-/.]\w+[-/.]\d+) +(\d\d?:\d\d)")
_ID = re.compile(r"0\d+|\d{14,}(\.\d+)?")  # as a float, it would lose digits
_LEADING_ROLES = re.compile(
    "time|date|year|.*height|delay|power"
)  # which mark a line as the header
_FORTRAN_AND_UNICODE = str.maketrans("dD−,", "ee-.", "'")


def read_table(path: PathLike, sheet: str | None = None) -> pd.DataFrame:
    """The table in a text file, or in a workbook's ``sheet``. See `table_in`."""
    return table_in(table_text(path, sheet))


def table_text(path: PathLike, sheet: str | None = None) -> str:
    """A file's text. A workbook gives its table, under the name and the sheets of notes."""
    if not (data := read_bytes(path)).startswith(ZIP):
        return decoded_text(data)
    with damaged("an Excel workbook"):
        parts = zipfile.ZipFile(io.BytesIO(data))
        if "xl/workbook.xml" not in (names := parts.namelist()):
            raise AltlibError(f"is a zip archive of {listed(names)}; unpack it first")
        check_size("unpacked bytes", sum(part.file_size for part in parts.infolist()), MAX_TEXT)
        optional("openpyxl", "an Excel workbook")
        book = pd.read_excel(io.BytesIO(data), None, header=None, keep_default_na=False)
    texts = {
        name: cells.to_csv(sep="\t", header=False, index=False) for name, cells in book.items()
    }
    tables = [
        name for name, text in texts.items() if re.search(r"(?m)^\t*-?\d|\t-?\d.*\t-?\d", text)
    ]
    if len(chosen := [sheet] if sheet in tables else tables) != 1:
        raise AltlibError(
            f"has tables in the sheets {listed(tables) or 'none'}; give each table a file of its "
            "own, or choose a buoy's sheet with station= (--station)"
        )
    notes = "".join(text for name, text in texts.items() if name not in tables)
    return re.sub("(?m)^", "# ", notes + chosen[0]) + f"\n{texts[chosen[0]]}"


def table_in(text: str) -> pd.DataFrame:
    """The table in a text. Its ``attrs`` hold what its title and its notes declare.

    A row of units joins the labels, as in "Hs (m)". With no header, the labels are empty.
    """
    # A quoted cell may run over several lines.
    if '"' in text:
        text = re.sub(r'(?<=[,;\t])"\w[^"]*"', lambda cell: cell[0].replace("\n", " "), text)
    lines = [line for line in text.split("\n") if line.strip(' \t,;|"=-\xa0\u3000')]
    separator, sample = _sample_of(lines)
    share_of_values = np.mean([[*map(_is_value, row)] for row in sample], axis=0)
    share_of_words = np.mean([[*map(_is_word, row)] for row in sample], axis=0)
    valued = {*np.flatnonzero(share_of_values > share_of_words).tolist()}
    title, labels, start = _head_of(lines, separator, valued, len(sample[0]))
    if separator == " " and len(labels) < len(sample[0]) and _DATE_AND_TIME.search(lines[start]):
        return table_in(_DATE_AND_TIME.sub(r"\1T\2", text))  # the two have one label
    head = set(lines[:start])  # which comes again in files that were joined
    body = [line for line in lines[start:] if line not in head]
    rows, notes = _rows_that_fit(body, separator, labels, len(sample[0]))
    table = _parsed(rows, separator, sample, labels or [""] * len(sample[0]))
    if not labels and table.iloc[:, -1].isna().all():  # a separator closes each row
        table = table.iloc[:, :-1]
    if not labels and 0 not in valued and table.iloc[:, 0].is_unique:  # the labels lead the rows
        table = table.iloc[:, 1:].T.set_axis(table.iloc[:, 0], axis=1).reset_index(drop=True)
    table.attrs = declarations("\n".join(title + notes))
    return table


def is_missing(cell: str) -> bool:
    """Whether a cell is blank, or a word such as "NA"."""
    return bool(pattern(WORDS["missing"]).fullmatch(cell.strip().lower()))


def _is_value(cell: str) -> bool:
    return bool(_VALUE.match(cell))


def _is_word(cell: str) -> bool:
    return not (_is_value(cell) or is_missing(cell))


def _cells(line: str, separator: str) -> list[str]:
    """A line's cells. Brackets hold a label together, and a date keeps its time of day."""
    line = re.sub(r"\([^()]*\)|\[[^][]*\]", lambda inner: inner[0].replace(separator, "\xa0"), line)
    if separator == " ":
        line = re.sub(r" +(?=[(\[])", "\xa0", line.replace("\t", " ").strip())
    with damaged("a table"):
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.replace("\xa0", " ").strip() for cell in cells]


def _sample_of(lines: list[str]) -> tuple[str, list[list[str]]]:
    """The separator, and the cells of some rows of the most usual length."""
    some = lines[:: len(lines) // _SAMPLE + 1]
    rows = [line for line in some if re.match(r"""(?! *#)(.*[,;|\s])?["+−.-]*\d""", line)]
    if not (rows := rows[len(rows) // 2 :] if len(some) == len(lines) else rows):  # past any title
        raise AltlibError("has no rows of numbers")
    text = "\n".join(rows)
    marks = [mark for mark in ";|\t," if 2 * sum(mark in row.strip() for row in rows) > len(rows)]
    decimal_commas = len(re.findall(r"(?<!\S)[-+]?\d+,\d+(?:[eE][-+]?\d+)?(?!\S)", text))
    if marks == [","] and " " in text and 2 * decimal_commas > text.count(","):
        marks = []
    separator = [*marks, " "][0]
    sample = [_cells(row, separator) for row in rows]
    width = Counter(map(len, sample)).most_common(1)[0][0]
    return separator, [row for row in sample if len(row) == width]


def _head_of(
    lines: list[str], separator: str, valued: Any, width: int
) -> tuple[list[str], list[str], int]:
    """The title's lines, the labels, and the number of lines before the first row."""

    @cache
    def cells_at(index: int) -> list[str]:
        return _cells(lines[index].lstrip("#%"), separator)

    def count(test: Any, index: int) -> int:
        return sum(test(cell) for column, cell in enumerate(cells_at(index)) if column in valued)

    def is_row(index: int) -> bool:
        whole = 2 * len(cells_at(index)) > width and lines[index][0] not in "#%"
        return whole and count(_is_value, index) > 0 == count(_is_word, index)

    def rank(index: int) -> tuple[int, int, int]:
        cells = set(cells_at(index)) - {""}
        roles = {role for role in map(role_of, cells) if _LEADING_ROLES.fullmatch(role)}
        return len(roles), len(cells) if 2 * len(cells) >= width else 0, index

    last = len(lines) - 1
    start = next((i for i in range(last) if is_row(i) and is_row(i + 1)), last)
    near = [i for i in range(start) if abs(len(cells_at(i)) - width) <= max(1, width // 4)]
    worded = [i for i in near if any(map(_is_word, cells_at(i))) and rank(i)[1] and not is_row(i)]
    header = max(worded, key=rank, default=None)
    if header is None or not (rank(header)[0] or len(cells_at(header)) == width):
        if start < last and _numbers_the_columns(cells_at(start)):
            return lines[:start], cells_at(start), start + 1
        return lines[:start], [], start
    labels, title, start = cells_at(header), lines[:header], header + 1
    while start < last and 0 < count(_is_word, start) >= count(_is_value, start):
        units = cells_at(start)
        if start == header + 1 and (len(units) == len(labels) or lines[start][0] != "#"):
            pairs = zip(labels, units + [""] * len(labels), strict=False)
            labels = [f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in pairs]
        else:
            title.append(lines[start])
        start += 1
    return title, labels, start


def _numbers_the_columns(cells: list[str]) -> bool:
    """Whether a first row is a header of numbers: as pandas writes them, or the gates' delays."""
    numbers = pd.to_numeric(pd.Series(cells[1:] if cells[0] == "" else cells), errors="coerce")
    if len(numbers) >= GATE_LIMITS[0]:
        return is_even(numbers)
    return [*numbers] == [*range(len(numbers))] and (len(cells) > 2 or cells[0] == "")


def is_even(numbers: Any) -> bool:
    """Whether numbers make equal steps once they are sorted, as those of gates do."""
    steps = np.diff(np.sort(numbers))
    return bool(steps.size and steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.01, atol=0))


def _rows_that_fit(
    lines: list[str], separator: str, labels: list[str], width: int
) -> tuple[list[str], list[str]]:
    """The rows that have a cell for each label, and the notes among and under them."""
    least = most = len(labels) or width
    while labels and least > 1 and pattern(WORDS["optional"]).fullmatch(bare(labels[least - 1])):
        least -= 1
    totals = re.compile(rf'(?i)\W*({WORDS["totals"]})[ ":]*{re.escape(separator)}')
    has_value = re.compile(rf'(?i)(?:^|[{separator}\t])[\s"]*(?:[-+−.]*\d|nan)|\d:\d\d')
    rows, notes, faults = [], [], []
    for line in lines:
        count = len(line.split()) if separator == " " else line.count(separator) + 1
        if line.lstrip(' "').startswith("#") or not (has_value.search(line) or count == most):
            notes.append(line)
        elif not totals.match(line):
            if not least <= count <= most or '"' in line:
                cells = _cells(line, separator)
                count = len(cells) if any(cells[most:]) else min(len(cells), most)
            if least <= count <= most:
                rows.append(line)
            else:
                faults.append(f"the row {line[:60]!r} has {count} cells, not {most}")
                notes.append(line)
    leave_out(faults, len(rows) + len(faults))
    if not rows:
        raise AltlibError("has a header, but no rows")
    return rows, notes


def _parsed(rows: list[str], separator: str, sample: Any, labels: list[str]) -> pd.DataFrame:
    """The rows as a DataFrame, in which a column holds numbers if most of its cells are such."""
    columns = dict(enumerate(zip(*sample, strict=True)))
    numeric = [i for i, label in enumerate(labels) if _holds_numbers(columns.get(i, ()), label)]
    decimal = _decimal_mark([cell for i in numeric for cell in columns.get(i, ())])
    with damaged("a table"):
        table = pd.read_csv(
            io.BytesIO("\n".join([separator.join("_" * len(labels)), *rows]).encode()),
            sep=r"\s+" if separator == " " else separator,
            usecols=range(len(labels)),
            names=range(len(labels)),
            header=0,
            index_col=False,
            dtype={i: object for i in range(len(labels)) if i not in numeric},
            na_values={i: ["", "NaN", "nan", "NA", "MM"] for i in numeric},
            keep_default_na=False,
            skipinitialspace=True,
            decimal=decimal or ".",
            low_memory=False,
        )
    for i in numeric:
        if table[i].dtype.kind not in "fiu":
            number = cache(lambda cell: _number(str(cell), decimal))
            table[i] = table[i].astype(object).map(number)
    return table.set_axis(labels, axis=1)


def _holds_numbers(cells: Any, label: str) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    is_id = role_of(label) == "station" or any(map(_ID.fullmatch, filled))
    return not is_id and 2 * len([*filter(_NUMBER.fullmatch, filled)]) >= len(filled) + any(filled)


def _decimal_mark(cells: list[str]) -> str:
    """The mark that some numbers show to be the decimal one; or "", as "1,234" shows nothing."""
    clear = (cell for cell in cells if not re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", cell))
    marks = Counter(mark for cell in clear for mark in re.findall("[.,]", cell)[-1:])
    return max(marks, key=marks.__getitem__, default="")


def _number(cell: str, decimal: str) -> Any:
    """A cell as a number, or as NaN if it is missing. Any other cell stays as it is."""
    text = cell.strip()
    if (grouped := _GROUPED.fullmatch(text)) and grouped[1] != (decimal or "."):
        if not decimal:
            raise AltlibError(f"the mark in {cell!r} may part decimals or thousands; use points")
        text = text.replace(grouped[1], "")
    try:
        return np.nan if is_missing(text) else float(text.translate(_FORTRAN_AND_UNICODE))
    except ValueError:
        return cell


def numbers_in(cells: Any, label: str, fills: Any = ()) -> Any:
    """A column as floats, with NaN for the fills and, with a warning, for a few other cells."""
    cells = np.asarray(cells)
    if cells.dtype.kind not in "fiub":
        numbers = pd.to_numeric(cells.astype(object).ravel(), errors="coerce").reshape(cells.shape)
        check_cells(cells, np.isnan(numbers), f"of {label} is not a number")
        cells = numbers
    return without_fills(cells.astype(float), fills)


def without_fills(numbers: Any, fills: Any = ()) -> Any:
    """Numbers with NaN for the usual fills, such as -999, and for these ``fills``."""
    with np.errstate(over="ignore"):
        known = np.array([*WORDS["fills"], *fills], np.result_type(numbers, np.float32))
    absent = np.isin(numbers, known) | (np.abs(numbers) >= _HUGE)
    return np.where(absent, np.nan, numbers) if absent.any() else numbers


def check_cells(cells: Any, unread: Any, fault: str) -> None:
    """Leave out the ``unread`` cells that are not just missing, or refuse their file."""
    texts = [str(cell) for cell in cells[unread]]
    leave_out([f"{text[:40]!r} {fault}" for text in texts if not is_missing(text)], cells.size)


def leave_out(faults: list[str], count: int) -> None:
    """Warn of a few bad rows among ``count``. If they are many, the reading itself is wrong."""
    if 2 * len(faults) > count or len(faults) > max(_FEW_BAD, count / 10):
        raise AltlibError(f"{faults[0]} ({len(faults)} of {count} rows are bad)")
    if faults:
        warn(f"left out {len(faults)} of {count} rows: {faults[0]}", RowsLeftOutWarning)


def listed(names: Any) -> str:
    """Some names, for a message."""
    names = [*map(str, names)]
    return ", ".join(names[:12]) + (" and more" if len(names) > 12 else "")
