"""Opening netCDF and HDF5 files, which may be compressed, cut off or in use."""

import math
import os
import tempfile
import threading
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from lzma import LZMAError
from pathlib import Path
from typing import IO
from zipfile import BadZipFile

import netCDF4
import numpy as np

from altlib._core.errors import AltlibError, PathLike, checked_path, naming
from altlib._core.limits import MAX_UNPACKED, check_size
from altlib._parsing.archives import members, packing
from altlib._parsing.text import check_is_data

LOCK = threading.RLock()  # the netCDF library is not safe in threads
_HDF5 = b"\x89HDF\r\n\x1a\n"
_NETCDF = (_HDF5[:4], b"CDF\x01", b"CDF\x02", b"CDF\x05")  # how a file starts
_TYPE_SIZES = {3: 2, 4: 4, 5: 4, 6: 8, 8: 2, 9: 4, 10: 8, 11: 8}  # by a classic type's code; else 1
_DAMAGE = (OSError, RuntimeError, UnicodeError, EOFError, zlib.error, BadZipFile, LZMAError)


def holds_netcdf(path: PathLike) -> bool:
    """Whether a file is netCDF or HDF5, as it is or once unpacked. MATLAB's files are not."""
    with suppress(ValueError, *_DAMAGE), ExitStack() as stack:
        return bool(_netcdf_streams(Path(path), stack))
    return False


def _netcdf_streams(path: Path, stack: ExitStack) -> list[IO[bytes]]:
    """The file itself, or what it unpacks to, as far as that is netCDF."""
    file = stack.enter_context(path.open("rb"))
    return list(filter(_is_netcdf, members(file, stack) or [file]))


def _is_netcdf(stream: IO[bytes]) -> bool:
    stream.seek(0)
    head = stream.read(8)
    head += b"" if head.startswith(_NETCDF) else stream.read(2**20)
    stream.seek(0)
    # HDF5 may stand behind a user block of 512, 1024, 2048... bytes.
    later = any(head.startswith(_HDF5, 2**power) for power in range(9, 21))
    return head.startswith(_NETCDF) or (later and not head.startswith(b"MATLAB"))


@contextmanager
def opened(path: PathLike) -> Iterator[netCDF4.Dataset]:
    """Any netCDF or HDF5 file, undecoded. What goes wrong in the block names the file."""
    path = checked_path(path, "a reader")
    with naming(path), LOCK, ExitStack() as stack:
        with (source := Path(path)).open("rb") as stream:
            start = stream.read(512)
        try:
            with _open(source := _unpacked(source, start, stack)) as file:
                file.set_auto_maskandscale(False)
                file.set_auto_chartostring(False)
                if file.data_model.startswith("NETCDF3"):
                    _check_whole(file, source)
                yield file
        except _DAMAGE as error:
            if _is_locked(source):
                raise AltlibError("is locked by another program that is writing to it") from error
            cause = getattr(error, "strerror", None) or error
            raise AltlibError(f"is cut off or damaged ({cause})") from error


def _unpacked(path: Path, start: bytes, stack: ExitStack) -> Path:
    """The path of a file's netCDF content. A temporary copy lasts as long as the ``stack``."""
    streams = _netcdf_streams(path, stack)
    if len(streams) > 1:
        raise AltlibError(f"is a zip archive of {len(streams)} netCDF files; unpack it first")
    if not streams:
        check_is_data(start)
        raise AltlibError("is not a netCDF file")
    if not packing(start):
        return path
    folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="altlib-"))
    with (copy := Path(folder, "unpacked.nc")).open("wb") as file:
        while block := streams[0].read(2**20):
            check_size("unpacked bytes", end := file.tell() + len(block), MAX_UNPACKED)
            with naming(copy):  # the disk may be full
                if block != bytes(len(block)):  # zeros need no room on the disk
                    file.write(block)
                file.truncate(file.seek(end))
    return copy


def _open(path: Path) -> netCDF4.Dataset:
    name = str(path.absolute())  # so that the library never takes it for a URL
    # The library knows only UTF-8 names, and takes a backslash for a separator on any system.
    if name.encode(errors="replace") != os.fsencode(name) or "\\" in name.replace(os.sep, "/"):
        return netCDF4.Dataset("input", memory=path.read_bytes())
    return netCDF4.Dataset(name)


def _is_locked(path: Path) -> bool:
    """Whether a writer holds the lock that HDF5 takes."""
    with suppress(ImportError, OSError), path.open("rb") as file:
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


def _check_whole(file: netCDF4.Dataset, path: Path) -> None:
    """The library reads zeros past the end of a classic file, and says nothing."""
    variables = list(file.variables.values())
    if not variables:
        return
    with path.open("rb") as stream:
        start = _start_of_first_variable(stream)
    # The variables along the unlimited dimension come last, and the others in their own order.
    unlimited = {name for name, dimension in file.dimensions.items() if dimension.isunlimited()}
    if unlimited.intersection(variables[0].dimensions):
        variables = [v for v in variables if unlimited.intersection(v.dimensions)]
    if path.stat().st_size < start + sum(map(_bytes_of, variables)):
        raise AltlibError("is cut off: it is shorter than its variables")


def _start_of_first_variable(stream: IO[bytes]) -> int:
    """Walk a classic file's header to the place that it gives for its first variable."""
    version = stream.read(4)[3]
    count_size, offset_size = (8 if version == 5 else 4), (4 if version == 1 else 8)

    def number(size: int = count_size) -> int:
        if len(digits := stream.read(size)) < size:
            raise AltlibError("is cut off: it is shorter than its header")
        return int.from_bytes(digits, "big")

    def skip_values(item_size: int = 1) -> None:
        """Skip a count and so many items, which are padded to four bytes."""
        stream.seek(math.ceil(number() * item_size / 4) * 4, os.SEEK_CUR)

    def length_of_list() -> int:
        number(4)  # its tag
        return number()

    def skip_attributes() -> None:
        for _ in range(length_of_list()):
            skip_values()  # the name
            skip_values(_TYPE_SIZES.get(number(4), 1))

    number()  # of records
    for _ in range(length_of_list()):  # each dimension's name and length
        skip_values()
        number()
    skip_attributes()
    length_of_list()  # of variables
    skip_values()  # the first one's name
    skip_values(count_size)  # its dimensions
    skip_attributes()
    number(4 + count_size)  # its type and size
    return number(offset_size)


def _bytes_of(variable: netCDF4.Variable) -> float:
    return float(math.prod(variable.shape)) * (np.dtype(variable.dtype).itemsize or 64)


def unpacked_size(group: netCDF4.Dataset) -> float:
    """The bytes that a group's own variables take in memory."""
    return sum(map(_bytes_of, group.variables.values()))
