"""Opening netCDF and HDF5 files, which may be compressed, cut off or in use."""

import os
import tempfile
import threading
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from lzma import LZMAError
from pathlib import Path
from typing import IO, Any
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

    def padded(value: Any) -> int:
        size = len(value) if isinstance(value, str) else np.asarray(value).nbytes
        return 4 + -(-size // 4) * 4

    def attributes(owner: Any) -> int:
        return 8 + sum(padded(name) + 4 + padded(value) for name, value in vars(owner).items())

    header = 24 + sum(padded(name) + 4 for name in file.dimensions) + attributes(file)
    header += sum(padded(v.name) + 16 + 4 * v.ndim + attributes(v) for v in file.variables.values())
    if path.stat().st_size < header + unpacked_size(file):
        raise AltlibError("is cut off: it is shorter than its variables")


def unpacked_size(group: netCDF4.Dataset) -> float:
    """The bytes that a group's own variables take in memory."""
    return sum(
        np.prod(variable.shape, dtype=float) * (np.dtype(variable.dtype).itemsize or 64)
        for variable in group.variables.values()
    )
