"""Text files as people save them: any common encoding, separator and decimal mark."""

import codecs
import csv
import gzip
import os
import re
import zlib
from pathlib import Path

import numpy as np

from altlib._core.errors import AltlibError, naming
from altlib._core.limits import MAX_TEXT, check_size

NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|nan|inf)", re.IGNORECASE | re.ASCII)
MISSING = {"", "na", "n/a", "#n/a", "null", "none", "--"}


def check_is_data(start: bytes) -> None:
    """Refuse what a failed download leaves behind, given a file's first bytes."""
    if not start:
        raise AltlibError("is empty")
    if re.match(rb"(\xef\xbb\xbf)?\s*<(!doctype|html|head|body|!--)", start, re.IGNORECASE):
        raise AltlibError("is a web page, not data; a download may have failed")
    if re.match(rb"(\xef\xbb\xbf)?\s*<\?xml", start):
        raise AltlibError("is XML, not data: a product's header, or a server's error page")
    if start.startswith(b"PK\x03\x04"):
        raise AltlibError("is a zip archive, such as .npz or .xlsx; unpack it, or save it as text")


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
            if data.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02", b"\x93NUMPY", b"MATLAB")):
                raise AltlibError("is a gzipped binary file; unpack it first")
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
    if NUMBER.fullmatch(cell):
        return float(cell.replace(",", "."))
    if cell.lower() in MISSING:
        return np.nan
    raise AltlibError(f"{cell[:40]!r} is not a number")
