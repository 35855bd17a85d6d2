"""Text files as people save them: any common encoding, separator and decimal mark."""

import codecs
import csv
import os
import re
from typing import Any

import numpy as np

from altlib._core.errors import AltlibError, RowsLeftOutWarning, naming, warn
from altlib._core.limits import MAX_TEXT, check_size
from altlib._parsing.archives import ZIP, unpacked, workbook_text

NUMBER = re.compile(
    r"[+−\uff0d-]?((\d+([.,\uff0e]\d*)?|[.,]\d+)([de][+-]?\d+)?|(?a:inf))", re.IGNORECASE
)
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,.'\s])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
MISSING = re.compile(  # as spreadsheets, R, pandas, C, Fortran, ncdump and NDBC write it
    r"[-–—*?_./\\]*|[+-]?nan(\(\w+\))?|-?1\.#\w+|#[\w/]+[!?]|[#<]?n[/.]?a[>.]?|nat|null|none|nil"
    r"|missing|no ?data|mm|缺测|缺失|无",
    re.IGNORECASE,
)
_PLAIN = str.maketrans(",\uff0edD−\uff0d", "..ee--")
_OTHER_LEVELS = "agc|sig(ma)?.?0|noise|snr|antenna|transmit"  # which a title may give in dB
_DECIBELS = r"(?<![a-z\d])(?<!\d )(db[mwc]?|decibels?|分贝|0\.1 lg)(?![a-z])"


def check_is_data(start: bytes) -> None:
    """Refuse what a failed download leaves behind, given a file's first bytes."""
    if not start:
        raise AltlibError("is empty")
    if re.match(rb"(\xef\xbb\xbf)?\s*<(!doctype|html|head|body|!--)", start, re.IGNORECASE):
        raise AltlibError("is a web page, not data; a download may have failed")
    if re.match(rb"(\xef\xbb\xbf)?\s*<\?xml", start):
        raise AltlibError("is XML, not data: a product's header, or a server's error page")
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise AltlibError("is an old Excel or Word file; save it as .xlsx or as text")


def read_text(path: str | os.PathLike[str], sheet: str | None = None) -> str:
    """The text of a workbook's ``sheet`` or of a file, even packed, in UTF-8, UTF-16 or GBK."""
    with naming(path), unpacked(path) as file:
        check_size("bytes of text", file.seek(0, os.SEEK_END), MAX_TEXT)
        file.seek(0)
        data = file.read()
        data = workbook_text(file, sheet).encode() if data.startswith(ZIP) else data
        check_is_data(data[:512])
        encodings = ["utf-8-sig", "gb18030", "cp1252"]
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            encodings = ["utf-16"]
        elif data[1:200:2].count(0) > 0.7 * len(data[1:200:2]):
            encodings = ["utf-16-le"]
        for encoding in encodings:
            try:
                text = data.decode(encoding).rstrip("\0\x1a")  # padding, and the end mark of DOS
            except UnicodeError:
                continue
            if not text.strip():
                raise AltlibError("is empty")
            if 20 * text.count("\0", 0, 2000) < len(text[:2000]):
                text = text.replace("\ufeff", "").replace("\0", " ")
                return text.replace("\r\n", "\n").replace("\r", "\n")
        raise AltlibError("is neither text nor a binary format that can be read here")


def filled_lines(text: str) -> list[tuple[int, str]]:
    """The lines that hold more than separators and rules, each with its number from 1."""
    rows = text.split("\n")
    for index in range(len(rows) - 1 if '"' in text else 0):
        if rows[index].count('"') % 2 and re.search(r'(^|[,;\t])"[^"]*$', rows[index]):
            # A quoted cell may run on over some lines.
            ends = [end for end in range(index + 1, min(index + 9, len(rows))) if '"' in rows[end]]
            if ends and re.match(r'[^"]*"([,;\t]|$)', rows[ends[0]]):
                joined = " ".join(rows[index : ends[0] + 1])
                rows[index : ends[0] + 1] = [""] * (ends[0] - index) + [joined]
    lines = enumerate(rows, 1)
    return [pair for pair in lines if pair[1].strip(' \t,;|"=-\xa0\u3000')]


def split_row(row: str, separator: str | None) -> list[str]:
    """The cells of one row, without quotes or the spaces around them."""
    if '"' not in row:
        cells = row.split(separator)
        if not separator:
            return cells
    else:
        try:
            spaced = row if separator else " ".join(row.split())
            cells = next(csv.reader([spaced], delimiter=separator or " ", skipinitialspace=True))
        except csv.Error:
            cells = [row]
    return [cell.strip() for cell in cells]


def to_number(cell: str) -> float:
    """A cell with a decimal point or a decimal comma; NaN for a blank or "NA"."""
    if NUMBER.fullmatch(cell):
        return float(cell.translate(_PLAIN))
    if grouped := GROUPED.fullmatch(cell):
        return float(cell.replace(grouped[1], "").replace(",", "."))
    if MISSING.fullmatch(cell):
        return np.nan
    raise AltlibError(f"{cell[:40]!r} is not a number")


def leave_out(faults: list[str], rows: int) -> None:
    """Warn of a few bad rows, given what is wrong with each. Many mean that the file is misread."""
    if 2 * len(faults) >= max(rows, 1) or len(faults) > max(5, rows / 10):
        raise AltlibError(f"{faults[0]} ({len(faults)} of {rows} rows are bad)")
    if faults:
        warn(f"left out {len(faults)} of {rows} rows: {'; '.join(faults[:3])}", RowsLeftOutWarning)


def check_cells(cells: list[str], unread: Any, fault: str) -> None:
    """`leave_out` the cells that are marked ``unread``. A missing value is no fault."""
    texts = [cells[index] for index in np.flatnonzero(unread)]
    leave_out([f"{t[:40]!r} {fault}" for t in texts if not MISSING.fullmatch(t)], len(cells))


def bare(label: str) -> str:
    """A label in lower case, without what it has in brackets."""
    return re.split(r"[(\[\uff08]", label.lower())[0].strip()


def says_decibels(label: str, title: str = "") -> bool:
    """Whether a label or unit says dB, or else a title that can mean nothing else.

    "Gain in dB" does. "3 dB bandwidth" and "linear, converted from dB" do not.
    """
    linear = r"linear|线性|\b(not|from) (in )?db"
    if re.search(f"{linear}|{_DECIBELS}", label := label.lower()):
        return not re.search(linear, label)
    what = r"^|gains?|power|values?|units?|echoes|waveforms?|response|filter|pulse|增益|功率|单位"
    stated = rf"({what})[\W_]*((is|are|given|in) )*{_DECIBELS}(?![)\]]?([ :=]*[-\d]| [a-z]{{4}}))"
    lines = [line for line in title.lower().split("\n") if not re.search(_OTHER_LEVELS, line)]
    return not re.search(linear, title.lower()) and any(re.search(stated, line) for line in lines)
