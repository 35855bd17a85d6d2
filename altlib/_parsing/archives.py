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
from typing import IO, Any

from altlib._core.errors import AltlibError, damaged, optional, warn
from altlib._core.limits import MAX_TEXT, check_size

ZIP = b"PK\x03\x04"
_PACKINGS: dict[str, Any] = {  # how each kind of file starts, and what opens it
    "gzip": (b"\x1f\x8b", gzip.open),
    "bz2": (rb"BZh\d1AY", bz2.open),
    "lzma": (b"\xfd7zXZ", lzma.open),
    "zip": (ZIP, None),
}


def packing(start: bytes) -> str:
    """What a file that starts with these bytes is packed with; "" if it is not."""
    return next((name for name, (magic, _) in _PACKINGS.items() if re.match(magic, start)), "")


def members(file: Any, stack: ExitStack) -> list[IO[bytes]]:
    """The files that an open file holds, until the ``stack`` closes; none if it is not packed."""
    if (kind := packing(file.peek(8))) != "zip":
        return [stack.enter_context(_PACKINGS[kind][1](file))] if kind else []
    archive = zipfile.ZipFile(file)
    names = [name for name in archive.namelist() if name[-1] != "/" and "__MACOSX" not in name]
    return [stack.enter_context(archive.open(name)) for name in names[:1000]]


@contextmanager
def unpacked(path: str | os.PathLike[str]) -> Iterator[Any]:
    """A file opened for bytes, or the one file that it holds. A .npz or .xlsx stays as it is."""
    if "\0" in os.fspath(path):
        raise AltlibError("is no file name")
    with Path(path).open("rb") as file, ExitStack() as stack:
        with damaged(f"a {packing(file.peek(8))} file"):
            stream = held[0] if len(held := members(file, stack)) == 1 else None
            size = 0
            while stream and (block := stream.read(2**20)):  # a first pass that keeps nothing
                check_size("unpacked bytes", size := size + len(block), MAX_TEXT)
            (stream or file).seek(0)
        yield io.BytesIO(stream.read()) if stream else file


def workbook_text(file: Any, wanted: str | None = None) -> str:
    """The ``wanted`` sheet of an Excel workbook, or else its fullest, as text parted by tabs.

    Its name and the sheets that hold only notes follow as comments, since they may state a unit.
    """
    sheets = _sheets_in(file)
    tables = [name for name, rows in sheets.items() if not all(map(_is_a_note, rows))]
    fullest = max(tables or sheets, key=lambda name: sum(map(len, sheets[name])))
    title = wanted if wanted is not None and wanted in tables else fullest
    if len(tables) > 1 and title != wanted:
        warn(
            f"of the workbook's sheets only the largest, {title}, was read; give each a file of "
            "its own, or choose a buoy's sheet with station= (--station)"
        )
    width, text = max(map(len, sheets[title]), default=0), io.StringIO()
    check_size("cells", width * len(sheets[title]), MAX_TEXT // 16)
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for row in sheets[title]:
        cells = (" ".join(cell.split()) if isinstance(cell, str) else cell for cell in row)
        writer.writerow([*cells, *[None] * (width - len(row))])
        check_size("unpacked bytes", text.tell(), MAX_TEXT)
    notes = (row for name in sheets if name not in (title, *tables) for row in sheets[name])
    for row in [("sheet", title), *notes]:
        print("#", *", ".join(str(cell) for cell in row if cell is not None).split(), file=text)
        check_size("unpacked bytes", text.tell(), MAX_TEXT)
    return text.getvalue()


def _is_a_note(row: Any) -> bool:
    """Whether a row starts with a word and has at most one value, as "Latitude, 30.5" does."""
    cells = [str(cell).strip() for cell in row if cell is not None]
    values = [bool(re.match(r"[-+.]?\d", cell)) for cell in cells]
    return not values[0] and sum(values) <= 1


def _sheets_in(file: Any) -> dict[str, list[Any]]:
    """The filled rows of each sheet of a workbook."""
    with damaged("an Excel workbook"), warnings.catch_warnings(action="ignore"):
        parts = zipfile.ZipFile(file).infolist()
        if "xl/workbook.xml" not in (names := [part.filename for part in parts]):
            raise AltlibError(f"is a zip archive of {', '.join(names[:5])}; unpack it first")
        check_size("unpacked bytes", sum(part.file_size for part in parts), MAX_TEXT)
        book = optional("openpyxl", "an Excel workbook").load_workbook(file, True, data_only=True)
        sheets: dict[str, list[Any]] = {}
        size = 0
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # the size that a sheet states is often wrong
            rows = sheets[sheet.title] = []
            for row in sheet.values:
                if any(cell is not None for cell in row):
                    rows.append(row)
                check_size("cells", size := size + len(row), MAX_TEXT // 16)
    if not sheets:
        raise AltlibError("is a workbook with no sheet of cells")
    return sheets
