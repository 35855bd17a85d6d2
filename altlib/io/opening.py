"""Opening any netCDF or HDF5 file as a Dataset, and unpacking its numbers by the CF rules."""

import codecs
import io
import mmap
import os
import re
import threading
from collections import UserDict
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

from altlib._core.errors import AltlibError, PathLike, checked_path, damaged, naming
from altlib._core.limits import MAX_UNPACKED, check_size
from altlib._core.text import read_bytes, unpacked
from altlib.io.units import metres_in

LOCK = threading.RLock()  # the netCDF library is not safe in threads
_HDF5, _CLASSIC = b"\x89HDF", (b"CDF\x01", b"CDF\x02", b"CDF\x05")  # how each kind of file starts
_START = 2**16  # bytes in which to look for that
_USER_BLOCK = 512  # bytes; HDF5 may stand behind any multiple of this
_OTHER_FILL = re.compile("(?i)fill_?value|(code)?missing_?value")
# A unit, and the stray bytes of HY-2B's that follow it for good once xarray has read the file.
_STRAY = re.compile(
    r"(?s)(m/s|km|m|dB|count|degrees(?:_north|_east)?|seconds since \S+ 00:00:00\.0)"
    r".*[\0-\x1f\x7f\ufffd@|`].*"
)
_PACKING = ("scale_factor", "add_offset")
_STORAGE = ("_FillValue", "_Unsigned", "_Encoding")


def _to_first_nul(data: Any, errors: str = "") -> tuple[str, int]:
    return bytes(data).partition(b"\0")[0].decode(errors="replace"), len(data)


# HY-2B's attributes are C strings. netCDF4 drops the NUL that ends one, and keeps the stray bytes
# behind it. Only a codec sees the attribute before that happens.
_C_STRING = codecs.CodecInfo(codecs.utf_8_encode, _to_first_nul, name="altlib_c_string")
codecs.register(lambda name: _C_STRING if name == _C_STRING.name else None)


def named(source: Any, function: str) -> Any:
    """A block whose errors name the file, if what the ``function`` was given is one."""
    in_memory = isinstance(source, xr.Dataset | pd.DataFrame)
    return nullcontext() if in_memory else naming(checked_path(source, function))


def is_table(source: Any) -> bool:
    """Whether a source is a DataFrame, or any file but netCDF."""
    if isinstance(source, xr.Dataset):
        return False
    return isinstance(source, pd.DataFrame) or not is_netcdf(source)


def is_netcdf(path: PathLike) -> bool:
    """Whether a file is netCDF or HDF5, as it is or once unpacked. MATLAB's files are not."""
    with suppress(ValueError), unpacked(path) as stream:
        return _starts_as_netcdf(stream.read(_START))
    return False


def _starts_as_netcdf(start: bytes) -> bool:
    is_hdf5 = start.find(_HDF5) % _USER_BLOCK == 0 and not start.startswith(b"MATLAB")
    return is_hdf5 or start.startswith(_CLASSIC)


@contextmanager
def open_netcdf(path: PathLike, *, group: str | None = None) -> Iterator[xr.Dataset]:
    """A netCDF or HDF5 file as a lazy, undecoded Dataset. Errors in the block name the file.

    Variables and dimensions in groups are named by their paths, as ``data_20/ku/swh``. With a
    ``group``, such as "/", only its own variables are given, by their bare names. The attributes
    are always the file's. `decode` unpacks one variable, and ``xarray.decode_cf`` all of them.
    """
    with open_variables(path, group) as (stored, attributes):
        variables = dict(stored)
        # With no index, nothing is read until it is asked for.
        axes = {name: variables.pop(name) for name in stored if name in stored[name].dims}
        yield xr.Dataset(variables, xr.Coordinates(axes, indexes={}), attributes)


@contextmanager
def open_variables(path: PathLike, group: Any = None) -> Iterator[tuple["_Variables", Any]]:
    """The variables and attributes of `open_netcdf`. It is quicker where few of many are used."""
    with LOCK, unpacked(checked_path(path, "a reader")) as stream:
        try:
            with _library_file(path, stream) as file:
                if group not in (None, "/", *file.groups):
                    raise AltlibError(f"has no group {group}")
                yield _Variables(file.groups.get(group, file), group is None), _attributes(file)
        except (OSError, RuntimeError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise AltlibError(f"is cut off or damaged, or is being written ({cause})") from error


def _library_file(path: PathLike, stream: Any) -> netCDF4.Dataset:
    """The library's handle, by the file's name only where that is known to be safe.

    The library fails on names that are not ASCII on Windows, and on a backslash elsewhere. From
    a name it also reads zeros past the end of a classic file that is cut off, and says nothing.
    """
    if not _starts_as_netcdf(start := stream.read(_START)):
        read_bytes(path)  # it names what a failed download leaves behind
        raise AltlibError("is not a netCDF file")
    name = str(Path(path).absolute())  # so that the library never takes it for a URL
    if isinstance(stream, io.BytesIO):
        content: Any = stream.getvalue()
    elif name.isascii() and "\\" not in name.replace(os.sep, "/") and start.startswith(_HDF5):
        return netCDF4.Dataset(name)
    else:
        content = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    try:
        return netCDF4.Dataset("input", memory=content)
    except PermissionError:  # it reads a classic header in blocks, which overrun a tiny file
        from scipy.io import netcdf_file

        with damaged("a netCDF file"):
            netcdf_file(io.BytesIO(content))
        return netCDF4.Dataset("input", memory=bytes(content).ljust(2 * len(content) + _START))


class _Variables(UserDict[str, Any]):
    """A group's variables, and if ``nested`` those below it. xarray opens each when it is used."""

    def __init__(self, group: Any, nested: bool) -> None:
        self._nested, self.data = nested, {}
        groups = [group]
        for each in groups:
            store = xr.backends.NetCDF4DataStore(each, lock=False)
            self.data |= {self._path(stored): (store, stored) for stored in each.variables.values()}
            if nested:
                groups += each.groups.values()

    def _path(self, item: Any) -> str:
        return f"{item.group().path}/{item.name}".lstrip("/") if self._nested else item.name

    def __getitem__(self, path: str) -> xr.Variable:
        if isinstance(self.data[path], tuple):
            store, stored = self.data[path]
            variable = self.data[path] = store.open_store_variable(stored.name, stored)
            variable.dims = tuple(map(self._path, stored.get_dims()))
            if not all(text.isprintable() for text in variable.attrs.values() if type(text) is str):
                variable.attrs = _attributes(stored)
        return self.data[path]


def _attributes(owner: Any) -> dict[str, Any]:
    return {name: owner.getncattr(name, encoding=_C_STRING.name) for name in owner.ncattrs()}


def text_of(owner: Any, attribute: str) -> str:
    """An attribute of a Dataset or a variable as text; "" if there is none."""
    return str(owner.attrs.get(attribute, "")).strip()


def units_of(variable: Any) -> str:
    """A variable's units in any spelling of that attribute, or else a length in its long_name."""
    stated = [text_of(variable, key) for key in ("units", "Units", "unit")]
    bracketed = re.findall(r"[(\[](.*?)[)\]]", text_of(variable, "long_name"))
    return next(filter(None, stated), "") or next(filter(metres_in, bracketed), "")


def is_clock(variable: Any) -> bool:
    """Whether a variable holds dates."""
    return variable.dtype.kind == "M" or " since " in text_of(variable, "units")


def decode(stored: Any, name: str, fills: Any = (), *, counts: bool = False) -> xr.Variable:
    """Numbers in double precision, with NaN for what is missing, or else text.

    xarray unpacks and masks. CF also calls a value missing if it is outside the valid range, or
    is netCDF's default fill where no other is declared. But ``counts`` may use their type's whole
    range, and may stay in single precision. ``fills`` are further stored values that are missing.
    Times stay numbers.
    """
    check_size("unpacked bytes", stored.nbytes, MAX_UNPACKED)
    raw, about = stored.values, stored.attrs
    try:
        # Through text, because the float32 nearest to 1e-4 is a millimetre off at orbital range.
        packing = {key: np.float64(str(about[key])) for key in _PACKING if key in about}
        packing |= {key: about[key] for key in _STORAGE if key in about}
        # The public decode_cf takes six times as long, which is a quarter more for a whole pass.
        variable = xr.conventions.decode_cf_variable(name, xr.Variable(stored.dims, raw, packing))
        values = variable.values
        if values.dtype.kind == "S":
            values = np.char.decode(values, errors="replace")
        elif raw.dtype.kind in "fiub":
            kind = np.result_type(values, np.float32 if counts else float)
            values = values.astype(kind, copy=np.may_share_memory(values, raw))
            if not stored.encoding.keys() & _PACKING:  # or else xarray has unpacked it already
                missing = _is_fill(raw, about, fills, counts) | _is_invalid(raw, values, about)
                values[missing] = np.nan
    except (ValueError, TypeError) as error:
        raise AltlibError(f"{name} cannot be decoded: {error}") from error
    kept = {key: about[key] for key in about if key not in packing and "valid_" not in key}
    if stray := _STRAY.fullmatch(text_of(stored, "units")):
        kept["units"] = stray[1]
    return xr.Variable(variable.dims, values, kept)


def _is_fill(raw: Any, about: dict[str, Any], fills: Any, counts: bool) -> Any:
    """The fills that xarray misses: the default, and one of another name or type than CF's."""
    if raw.itemsize > 1 and not counts and "_FillValue" not in about:
        fills = [*fills, netCDF4.default_fillvals[raw.dtype.str[1:]]]
    for key in filter(_OTHER_FILL.fullmatch, about):
        fills = [*fills, *np.ravel(about[key]).astype(float)]
    as_stored = np.array(fills, raw.dtype if raw.dtype.kind == "f" else None)
    return np.isin(raw, as_stored, kind="sort") if fills else False


def _is_invalid(raw: Any, values: Any, about: dict[str, Any]) -> Any:
    """Where values are outside their valid range. Limits in floating point are unpacked ones."""
    low, high = about.get("valid_range", (None, None))
    limits = {np.less: about.get("valid_min", low), np.greater: about.get("valid_max", high)}
    invalid = False
    for is_beyond, limit in limits.items():
        if limit is not None:
            compared = values if np.asarray(limit).dtype.kind == "f" else raw
            invalid |= is_beyond(compared, float(limit))
    return invalid
