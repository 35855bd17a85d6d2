"""altlib's own netCDF files: CF conventions, a kind of product and a format version."""

import netCDF4
import numpy as np
import xarray as xr

from altlib import __version__
from altlib._core.errors import AltlibError
from altlib._core.interrupts import interrupts_postponed
from altlib._core.limits import MAX_UNPACKED, check_size
from altlib._parsing.containers import LOCK, opened, unpacked_size
from altlib.altimeter.averaging import average
from altlib.altimeter.variables import restored
from altlib.io.files import PathLike, replacing

FORMAT_VERSION = 1  # of every product; a reader must go on opening each earlier one


def save(dataset: xr.Dataset, path: PathLike) -> None:
    """Write a Dataset from altlib as CF netCDF, whole or not at all.

    Retracked echoes and tracks also get their one-second means, in the group ``one_hz``. Means
    from `average` are written there unchanged. The file opens with plain
    ``xarray.open_dataset``; docs/formats.md gives its variables and their units.

    >>> altlib.save(altlib.retrack(altlib.simulate.noisy_echoes("hy2a", 40, swh=2)), "fit.nc")
    >>> xr.load_dataset("fit.nc", group="one_hz")["count"].values.tolist()
    [20, 20]
    """
    if not isinstance(dataset, xr.Dataset):
        raise AltlibError(f"save takes a Dataset and then a path, not {type(dataset).__name__}")
    product = dataset.attrs.get("product", "data")
    root = _storable(dataset)
    root.attrs = {
        "title": f"altlib {product}".replace("_", " "),
        "history": f"written by altlib {__version__}",
        **dataset.attrs,
        "Conventions": "CF-1.11",
        "altlib_version": __version__,
        "format_version": np.int32(FORMAT_VERSION),
    }
    with LOCK, replacing(path) as draft, interrupts_postponed():
        root.to_netcdf(draft, engine="netcdf4")
        if product == "retracked" and "swh" in dataset and {"flag", "count"} & set(dataset):
            means = _storable(average(dataset))
            means.attrs = {"comment": "means of the good echoes in each one-second record"}
            means.to_netcdf(draft, mode="a", group="one_hz", engine="netcdf4")


def _storable(dataset: xr.Dataset) -> xr.Dataset:
    """A shallow copy, with the encoding and the layout that CF asks for."""
    dataset = restored(dataset).drop_encoding()
    index = dataset.indexes.get("time")
    if index is not None and (
        index.hasnans or not (index.is_monotonic_increasing and index.is_unique)
    ):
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
            # Under its other name, "standard", the IOOS checker asks for an attribute of CF 1.12.
            variable.encoding = {"units": f"{unit} since 2000-01-01", "calendar": "gregorian"}
            if known.size < variable.size:
                variable.encoding |= {"dtype": "int64", "_FillValue": np.iinfo(np.int64).min}
            variable.attrs.pop("units_metadata", None)
        elif name in dataset.dims:
            variable.encoding = {"_FillValue": None}
    return dataset


def open_product(path: PathLike, product: str, *, group: str | None = None) -> xr.Dataset:
    """Load a file that `save` wrote, which must hold this kind of ``product``."""
    with opened(path) as file:
        return load_product(file, product, group)


def load_product(file: netCDF4.Dataset, product: str, group: str | None = None) -> xr.Dataset:
    """`open_product` for an open file. xarray may have cut, masked or transposed its content."""
    attributes = vars(file)
    if (found := str(attributes.get("product", "not written by altlib"))) != product:
        raise AltlibError(f"is not an altlib {product} file: it is {found}")
    if (version := attributes.get("format_version", 1)) not in range(1, FORMAT_VERSION + 1):
        raise AltlibError(f"has format version {version}, which needs a newer altlib")
    if group is not None and group not in file.groups:
        raise AltlibError(f"has no group {group}")
    check_size("unpacked bytes", unpacked_size(file[group] if group else file), MAX_UNPACKED)
    try:
        store = xr.backends.NetCDF4DataStore(file[group] if group else file)
        with interrupts_postponed():
            dataset = xr.open_dataset(store, decode_timedelta=False).load()
    except (ValueError, OverflowError) as error:
        raise AltlibError(f"cannot be decoded: {error}") from error
    dataset.set_close(None)
    dataset.attrs = attributes
    dataset = restored(dataset)
    if "echo" in dataset.dims and "time" in dataset.variables:
        dataset = dataset.swap_dims(echo="time")
    places = [name for name in ("latitude", "longitude") if name in dataset.coords]
    return dataset.reset_coords([name for name in places if name not in dataset.dims])
