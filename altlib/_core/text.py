"""The bytes and the text of a file, whatever it is packed in."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from altlib._core.errors import AltlibError, PathLike, damaged, naming
from altlib._core.limits import MAX_TEXT, check_size

ZIP = b"PK\x03\x04"
_ENCODINGS = ["utf-8", "gb18030", "cp1252"]  # in order, unless a byte order mark names one
_START = 2000  # characters that show whether a file is text
_MOST_NULS = 0.003  # of those; a few may end cells of fixed width
_ODD_CHARACTERS = {"\ufeff": "", "\0": " ", "\r\n": "\n", "\r": "\n"}
_NO_DATA = {
    rb"\s*\Z": "is empty",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml)": "is a web page or XML, not data",
    rb"\xd0\xcf\x11\xe0": "is an old Excel or Word file; save it as .xlsx or as text",
}


def _only_member(file: Any) -> Any:
    """The one file in a zip archive. An archive of several, such as a workbook, stays as it is."""
    archive = zipfile.ZipFile(file)
    names = [name for name in archive.namelist() if name[-1] != "/" and "__MACOSX" not in name]
    return archive.open(names[0]) if len(names) == 1 else file


_OPENERS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open, ZIP: _only_member,
}  # fmt: skip


@contextmanager
def unpacked(path: PathLike) -> Iterator[Any]:
    """A file that is open for bytes, or the one file that it holds. Errors name the file."""
    with naming(path), Path(path).open("rb") as file:
        stream: Any = file
        for magic in filter(file.peek(8).startswith, _OPENERS):
            with damaged("a packed file"):
                if (member := _OPENERS[magic](file)) is not file:
                    # Seeking unpacks, but keeps nothing.
                    check_size("unpacked bytes", member.seek(MAX_TEXT + 1), MAX_TEXT)
                    member.seek(0)
                    stream = io.BytesIO(member.read())
        stream.seek(0)
        yield stream


def read_bytes(path: PathLike) -> bytes:
    """A file's content, unpacked. What a failed download leaves behind is refused."""
    with unpacked(path) as file:
        check_size("bytes", file.seek(0, io.SEEK_END), MAX_TEXT)
        file.seek(0)
        data = file.read()
        for start, cause in _NO_DATA.items():
            if re.match(start, data):
                raise AltlibError(cause)
        return data


def decoded_text(data: bytes) -> str:
    """Text from UTF-8, UTF-16, GBK or Windows-1252, with plain line ends."""
    from bs4 import UnicodeDammit  # which takes as long to import as a small file to read

    text = UnicodeDammit(data, user_encodings=_ENCODINGS).unicode_markup or ""
    text = text.rstrip("\0\x1a")  # these two pad a file, or end one of DOS
    if text.count("\0", 0, _START) > _MOST_NULS * min(len(text), _START):
        raise AltlibError("is neither text nor a binary format that can be read here")
    for odd, usual in _ODD_CHARACTERS.items():
        if odd[0] in text:  # far quicker than a replacement that finds nothing
            text = text.replace(odd, usual)
    return text


def read_text(path: PathLike) -> str:
    """The text of a file, even a packed one."""
    with naming(path):
        return decoded_text(read_bytes(path))
