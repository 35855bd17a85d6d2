"""Opening any netCDF or HDF5 file as a Dataset, and unpacking its numbers by the CF rules."""

import bz2
import codecs
import gzip
import io
import lzma
import mmap
import os
import tempfile
import threading
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import netCDF4
import numpy as np
import xarray as xr

from altlib._core.errors import AltlibError, PathLike, checked_path, damaged, naming
from altlib._core.limits import MAX_UNPACKED, check_size

LOCK = threading.RLock()  # the netCDF library is not safe in threads
_HDF5, _CLASSIC = b"\x89HDF", (b"CDF\x01", b"CDF\x02", b"CDF\x05")  # how each kind of file starts
_PACKINGS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = (
    OSError, RuntimeError, UnicodeError, EOFError, zlib.error, zipfile.BadZipFile, lzma.LZMAError,
)  # fmt: skip
_BLOCK = 2**20  # bytes that are unpacked at a time
_PACKING = ("scale_factor", "add_offset")
_VALID = ("valid_min", "valid_max", "valid_range")


def _to_first_nul(data: Any, errors: str = "") -> tuple[str, int]:
    return bytes(data).partition(b"\0")[0].decode(errors="replace"), len(data)


# HY-2B's attributes are C strings. netCDF4 drops the NUL that ends one, and keeps the stray bytes
# behind it. Only a codec sees the attribute before that happens.
_C_STRING = codecs.CodecInfo(codecs.utf_8_encode, _to_first_nul, name="altlib_c_string")
codecs.register(lambda name: _C_STRING if name == _C_STRING.name else None)


@contextmanager
def unpacked(path: PathLike) -> Iterator[IO[bytes]]:
    """A file's bytes, out of gzip, bzip2, xz or a zip archive of one file. Content decides."""
    with Path(path).open("rb") as file, ExitStack() as stack:
        start, stream = file.peek(8), file
        try:
            for magic, opener in _PACKINGS.items():
                if start.startswith(magic):
                    stream = stack.enter_context(opener(file))
            if start.startswith(b"PK\x03\x04"):
                archive = zipfile.ZipFile(file)
                names = [n for n in archive.namelist() if n[-1] != "/" and "__MACOSX" not in n]
                stream = stack.enter_context(archive.open(names[0])) if len(names) == 1 else file
            yield stream
        except _DAMAGE as error:
            cause = getattr(error, "strerror", None) or error
            raise AltlibError(f"is cut off or damaged, or is being written ({cause})") from error


def is_netcdf(path: PathLike) -> bool:
    """Whether a file is netCDF or HDF5, as it is or once unpacked. MATLAB's files are not."""
    with suppress(ValueError, OSError), unpacked(path) as stream:
        return _starts_as_netcdf(stream.read(_BLOCK // 16))
    return False


def _starts_as_netcdf(start: bytes) -> bool:
    # HDF5 may stand behind a user block of 512, 1024, 2048... bytes.
    later = any(start.startswith(_HDF5, 2**power) for power in range(9, 16))
    return start.startswith((_HDF5, *_CLASSIC)) or (later and not start.startswith(b"MATLAB"))


@contextmanager
def open_netcdf(path: PathLike, *, group: str | None = None) -> Iterator[xr.Dataset]:
    """A netCDF or HDF5 file as a lazy, undecoded Dataset. Errors in the block name the file.

    Variables and dimensions in groups are named by their paths, as ``data_20/ku/swh``. With a
    ``group``, such as "/", only its own variables are given, by their bare names. The attributes
    are always the file's. `decoded` unpacks one variable, and ``xarray.decode_cf`` all of them.
    """
    path = checked_path(path, "a reader")
    with naming(path), LOCK, unpacked(path) as stream, _library_file(path, stream) as file:
        if group not in (None, "/", *file.groups):
            raise AltlibError(f"has no group {group}")
        variables = _variables(file.groups.get(group, file), nested=group is None)
        if file.data_model.startswith("NETCDF3") and _has_stray_bytes(variables):
            for name, variable in variables.items():
                variable.attrs = _attributes(file[name])
        # With no index, nothing is read until it is asked for.
        axes = {name: variables.pop(name) for name, v in [*variables.items()] if name in v.dims}
        yield xr.Dataset(variables, xr.Coordinates(axes, indexes={}), _attributes(file))


def _library_file(path: PathLike, stream: Any) -> netCDF4.Dataset:
    """The library's handle, by the file's name only where that is known to be safe.

    The library fails on names that are not ASCII on Windows, and on a backslash elsewhere. From
    a name it also reads zeros past the end of a classic file that is cut off, and says nothing.
    """
    start = stream.read(_BLOCK)
    if not _starts_as_netcdf(start):
        raise AltlibError("is not a netCDF file" if start else "is empty")
    name = str(Path(path).absolute())  # so that the library never takes it for a URL
    with ExitStack() as stack:
        if isinstance(stream, gzip.GzipFile | bz2.BZ2File | lzma.LZMAFile | zipfile.ZipExtFile):
            copy = stack.enter_context(tempfile.TemporaryFile())
            while copy.write(start):
                check_size("unpacked bytes", copy.tell(), MAX_UNPACKED)
                start = stream.read(_BLOCK)
            copy.flush()
            stream = copy
        elif name.isascii() and "\\" not in name.replace(os.sep, "/"):
            if not start.startswith(_CLASSIC):
                return netCDF4.Dataset(name)
        content = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    try:
        return netCDF4.Dataset("input", memory=content)
    except PermissionError:  # it reads a classic header in blocks, which overrun a tiny file
        from scipy.io import netcdf_file

        with damaged("a netCDF file"):
            netcdf_file(io.BytesIO(content))
        return netCDF4.Dataset("input", memory=bytes(content).ljust(2 * len(content) + _BLOCK))


def _variables(group: Any, *, nested: bool) -> dict[str, xr.Variable]:
    def path_of(item: Any) -> str:
        return f"{item.group().path}/{item.name}".lstrip("/") if nested else item.name

    store = xr.backends.NetCDF4DataStore(group, lock=False)
    found = {}
    for name, stored in group.variables.items():
        variable = found[path_of(stored)] = store.open_store_variable(name, stored)
        if group.parent is not None:
            variable.dims = tuple(map(path_of, stored.get_dims()))
    for child in group.groups.values() if nested else ():
        found |= _variables(child, nested=True)
    return found


def _has_stray_bytes(variables: dict[str, xr.Variable]) -> bool:
    return not all(str(v.attrs.get("units", "")).isprintable() for v in variables.values())


def _attributes(owner: Any) -> dict[str, Any]:
    return {name: owner.getncattr(name, encoding=_C_STRING.name) for name in owner.ncattrs()}


def decoded(stored: xr.DataArray, *, fills: Any = (), counts: bool = False) -> xr.DataArray:
    """A variable's values in memory: numbers in double precision with NaN if missing, or text.

    xarray unpacks and masks. CF also calls a value missing if it is outside the valid range, or
    is netCDF's default fill where no other is declared; but ``counts`` may use their type's whole
    range. ``fills`` are further stored values that are missing. Times stay numbers.
    """
    check_size("unpacked bytes", stored.nbytes, MAX_UNPACKED)
    name, raw, about = str(stored.name), stored.values, dict(stored.attrs)
    about.pop("coordinates", None)
    try:
        # Through text, because the float32 nearest to 1e-4 is a millimetre off at orbital range.
        about |= {key: np.float64(str(about[key])) for key in _PACKING if key in about}
        variable = xr.conventions.decode_cf_variable(
            name, xr.Variable(stored.dims, raw, about), decode_times=False, decode_timedelta=False
        )
        values = variable.values
        if raw.dtype.kind in "fiub":
            values = np.where(_is_missing(raw, about, fills, counts), np.nan, values.astype(float))
        elif raw.dtype.kind == "S":
            values = np.char.decode(values, errors="replace")
    except (ValueError, TypeError) as error:
        raise AltlibError(f"{name} cannot be decoded: {error}") from error
    kept = {key: value for key, value in variable.attrs.items() if key not in _VALID}
    return xr.DataArray(values, dims=variable.dims, name=name, attrs=kept)


def _is_missing(raw: Any, about: dict[str, Any], fills: Any, counts: bool) -> Any:
    """Where stored numbers are missing by the rules that xarray leaves out."""
    if raw.itemsize > 1 and not counts and "_FillValue" not in about:
        fills = [*fills, netCDF4.default_fillvals.get(raw.dtype.str[1:], np.nan)]
    missing = np.zeros(raw.shape, bool)
    for fill in fills:
        missing |= raw == fill
    low, high = np.array(about.get("valid_range", [-np.inf, np.inf]), float)
    low, high = float(about.get("valid_min", low)), float(about.get("valid_max", high))
    return missing | (raw < low) | (raw > high) if low < high else missing
