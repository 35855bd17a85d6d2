"""altlib's own netCDF files: CF conventions, a kind of product and a format version."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from altlib import __version__
from altlib._core.errors import AltlibError, naming
from altlib._core.interrupts import interrupts_postponed
from altlib._core.limits import MAX_UNPACKED, check_size
from altlib._core.text import check_is_data
from altlib.altimeter.averaging import average
from altlib.io.files import PathLike, replacing

FORMAT_VERSION = 1  # of every product; a reader must go on opening each earlier one
_LOCK = threading.RLock()  # the netCDF library is not safe in threads


def save(dataset: xr.Dataset, path: PathLike) -> None:
    """Write a Dataset from altlib as CF netCDF, whole or not at all.

    Retracked echoes also get their one-second means, in the group ``one_hz``. The file opens
    with plain ``xarray.open_dataset``; docs/formats.md gives its variables and their units.

    >>> altlib.save(altlib.retrack(altlib.simulate.noisy_echoes("hy2a", 40, swh=2)), "fit.nc")
    >>> xr.load_dataset("fit.nc", group="one_hz")["count"].values.tolist()
    [20, 20]
    """
    if not isinstance(dataset, xr.Dataset):
        raise AltlibError(f"save takes a Dataset and then a path, not {type(dataset).__name__}")
    product = dataset.attrs.get("product", "data")
    root = _storable(dataset)
    root.attrs = {
        "Conventions": "CF-1.11",
        "title": f"altlib {product}".replace("_", " "),
        "history": f"written by altlib {__version__}",
        **dataset.attrs,
        "altlib_version": __version__,
        "format_version": np.int32(FORMAT_VERSION),
    }
    with _LOCK, replacing(path) as draft, interrupts_postponed():
        root.to_netcdf(draft, engine="netcdf4")
        if product == "retracked" and "flag" in dataset:
            means = _storable(average(dataset))
            means.attrs = {"comment": "means of the good echoes in each one-second record"}
            means.to_netcdf(draft, mode="a", group="one_hz", engine="netcdf4")


def _storable(dataset: xr.Dataset) -> xr.Dataset:
    """A shallow copy, with the encoding and the layout that CF asks for."""
    dataset = dataset.drop_encoding()
    if "time" in dataset.indexes and not (np.diff(dataset.time.values).astype(float) > 0).all():
        dataset = dataset.swap_dims(time="echo")  # only an auxiliary coordinate may be unordered
    elif "time" in dataset.dims and "time" not in dataset.variables:
        dataset = dataset.rename_dims(time="echo")
    dataset = dataset.set_coords([name for name in ("latitude", "longitude") if name in dataset])
    dataset = dataset.copy()
    for name, variable in dataset.variables.items():
        if variable.dtype.kind == "M":
            known = variable.values[~np.isnat(variable.values)]
            whole = not (known.astype("M8[ns]").astype(np.int64) % 1000).any()
            unit = "microseconds" if whole else "nanoseconds"
            variable.encoding = {"units": f"{unit} since 2000-01-01", "calendar": "standard"}
            variable.attrs = variable.attrs | {"units_metadata": "leap_seconds: none"}
        elif name in dataset.dims:
            variable.encoding = {"_FillValue": None}
    return dataset


@contextmanager
def opened(path: PathLike) -> Iterator[netCDF4.Dataset]:
    """Any netCDF or HDF5 file, undecoded. What goes wrong in the block names the file."""
    with naming(path), _LOCK:
        with Path(path).open("rb") as stream:
            start = stream.read(512)
        check_is_data(start)
        if not is_netcdf(start):
            raise AltlibError("is not a netCDF file")
        try:
            with _open(Path(path)) as file:
                file.set_auto_maskandscale(False)
                if file.data_model.startswith("NETCDF3"):
                    _check_whole(file, Path(path))
                yield file
        except (OSError, RuntimeError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise AltlibError(f"is cut off or damaged ({cause})") from error


def _open(path: Path) -> netCDF4.Dataset:
    name = str(path.absolute())  # so that the library never takes it for a URL
    if name.encode(errors="replace") != os.fsencode(name):  # the library knows only UTF-8 names
        return netCDF4.Dataset("input", memory=path.read_bytes())
    return netCDF4.Dataset(name)


def is_netcdf(start: bytes) -> bool:
    """Whether a file that starts with these bytes is netCDF, of either generation."""
    return start.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"))


def _check_whole(file: netCDF4.Dataset, path: Path) -> None:
    """The library reads zeros past the end of a classic file, and says nothing."""
    if path.stat().st_size < _unpacked_size(file) + _least_header(file):
        raise AltlibError("is cut off: it is shorter than its variables")


def _least_header(file: netCDF4.Dataset) -> int:
    """The bytes that a classic file's header must at least take."""

    def text(value: Any) -> int:
        size = len(value.encode()) if isinstance(value, str) else np.asarray(value).nbytes
        return 4 + -(-size // 4) * 4

    def attributes(owner: Any) -> int:
        pairs = vars(owner).items()
        return 8 + sum(text(name) + 4 + text(value) for name, value in pairs)

    return (
        24
        + sum(text(name) + 4 for name in file.dimensions)
        + attributes(file)
        + sum(text(v.name) + 16 + 4 * v.ndim + attributes(v) for v in file.variables.values())
    )


def _unpacked_size(file: netCDF4.Dataset) -> float:
    return sum(
        np.prod(variable.shape, dtype=float) * np.dtype(variable.dtype).itemsize
        for variable in file.variables.values()
    )


def open_product(path: PathLike, product: str, *, group: str | None = None) -> xr.Dataset:
    """Load a file that `save` wrote, which must hold this kind of ``product``."""
    with opened(path) as file:
        attributes = vars(file)
        if attributes.get("product") != product or "format_version" not in attributes:
            found = attributes.get("product", "not written by altlib")
            raise AltlibError(f"is not an altlib {product} file: it is {found}")
        if (version := attributes["format_version"]) not in range(1, FORMAT_VERSION + 1):
            raise AltlibError(f"has format version {version}, which needs a newer altlib")
        if group is not None and group not in file.groups:
            raise AltlibError(f"has no group {group}")
        check_size("unpacked bytes", _unpacked_size(file[group] if group else file), MAX_UNPACKED)
        try:
            store = xr.backends.NetCDF4DataStore(file[group] if group else file)
            with interrupts_postponed():
                dataset = xr.open_dataset(store, decode_timedelta=False).load()
        except (ValueError, OverflowError) as error:
            raise AltlibError(f"cannot be decoded: {error}") from error
    dataset.set_close(None)
    if "echo" in dataset.dims and "time" in dataset.variables:
        dataset = dataset.swap_dims(echo="time")
    dataset.attrs = attributes
    places = [name for name in ("latitude", "longitude") if name in dataset.coords]
    return dataset.reset_coords([name for name in places if name not in dataset.dims])
