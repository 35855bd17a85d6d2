"""What a file may be packed in: gzip, bzip2, xz, a zip archive or an Excel workbook."""

import bz2
import csv
import gzip
import io
import lzma
import os
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from altlib._core.errors import AltlibError, damaged, optional, warn
from altlib._core.limits import MAX_TEXT, check_size

ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, b"\xfd7zXZ": lzma}


@contextmanager
def unpacked(path: str | os.PathLike[str]) -> Iterator[Any]:
    """A file opened for bytes, or the one file that it holds. A .npz or .xlsx stays as it is."""
    if "\0" in os.fspath(path):
        raise AltlibError("is no file name")
    with Path(path).open("rb") as file, ExitStack() as stack:
        start, stream = file.peek(8), None
        kind = next((kind for magic, kind in _STREAMS.items() if re.match(magic, start)), zipfile)
        with damaged(f"a {kind.__name__.removesuffix('file')} file"):
            if kind is not zipfile:
                stream = stack.enter_context(kind.open(file))
            elif start.startswith(ZIP):
                archive = zipfile.ZipFile(file)
                names = [n for n in archive.namelist() if n[-1] != "/" and "__MACOSX" not in n]
                if len(names) == 1:
                    stream = stack.enter_context(archive.open(names[0]))
            size = 0
            while stream and (block := stream.read(2**20)):  # a first pass that keeps nothing
                check_size("unpacked bytes", size := size + len(block), MAX_TEXT)
            (stream or file).seek(0)
        yield io.BytesIO(stream.read()) if stream else file


def workbook_text(file: Any) -> str:
    """The fullest sheet of an Excel workbook, as text parted by tabs."""
    with damaged("an Excel workbook"), warnings.catch_warnings(action="ignore"):
        members = zipfile.ZipFile(file).infolist()
        if "xl/workbook.xml" not in (names := [member.filename for member in members]):
            raise AltlibError(f"is a zip archive of {', '.join(names[:5])}; unpack it first")
        check_size("unpacked bytes", sum(member.file_size for member in members), MAX_TEXT)
        book = optional("openpyxl", "an Excel workbook").load_workbook(file, True, data_only=True)
        sheets: dict[str, list[Any]] = {}
        size = 0
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # the size that a sheet states is often wrong
            rows = sheets[sheet.title] = []
            for row in sheet.values:
                rows += [row] * any(cell is not None for cell in row)
                check_size("cells", size := size + len(row), MAX_TEXT // 16)
        title = max(sheets, key=lambda title: sum(map(len, sheets[title])))
    if sum(map(bool, sheets.values())) > 1:
        warn(f"of the workbook's sheets only the largest, {title}, was read")
    width, text = max(map(len, sheets[title]), default=0), io.StringIO()
    check_size("cells", width * len(sheets[title]), MAX_TEXT // 16)
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for row in sheets[title]:
        cells = (" ".join(cell.split()) if isinstance(cell, str) else cell for cell in row)
        writer.writerow([*cells, *[None] * (width - len(row))])
        check_size("unpacked bytes", text.tell(), MAX_TEXT)
    return text.getvalue()
