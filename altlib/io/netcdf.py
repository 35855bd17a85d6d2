"""altlib's own netCDF files: CF conventions, a kind of product and a format version."""

from typing import Any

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
from altlib.io.compacting import compacted
from altlib.io.files import PathLike, replacing
from altlib.io.writing import encoded, write_group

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
    write_product(dataset, path, compact=False)


def write_product(dataset: xr.Dataset, path: PathLike, *, compact: bool) -> None:
    """`save`, which keeps every bit. With ``compact``, retracked values are `compacted` instead."""
    product = dataset.attrs.get("product", "data")
    compact = compact and product == "retracked"
    attributes = {
        "title": f"altlib {product}".replace("_", " "),
        "history": f"written by altlib {__version__}",
        **dataset.attrs,
        "Conventions": "CF-1.11",
        "altlib_version": __version__,
        "format_version": np.int32(FORMAT_VERSION),
    }
    has_means = product == "retracked" and "swh" in dataset and {"flag", "count"} & set(dataset)
    means = average(dataset) if has_means else None
    with (
        LOCK,
        replacing(path) as draft,
        interrupts_postponed(),
        netCDF4.Dataset(draft.absolute(), "w") as file,
    ):
        _write(file, dataset, attributes, compact)
        if means is not None:
            about = {"comment": "means of the good echoes in each one-second record"}
            _write(file.createGroup("one_hz"), means, about, compact)


def _write(
    group: netCDF4.Dataset, dataset: xr.Dataset, attributes: dict[Any, Any], compact: bool
) -> None:
    dataset = _with_legal_dimension(restored(dataset))
    variables = {str(name): encoded(variable) for name, variable in dataset.variables.items()}
    if compact:
        variables = {name: compacted(name, variable) for name, variable in variables.items()}
    coordinates = variables.keys() & {*dataset.coords, "latitude", "longitude"}
    write_group(group, variables, sorted(coordinates - set(dataset.dims)), attributes)


def _with_legal_dimension(dataset: xr.Dataset) -> xr.Dataset:
    """CF lets a dimension be called time only if it has times, and they are in strict order."""
    if "time" not in dataset.dims:
        return dataset
    if "time" not in dataset.variables:
        return dataset.rename_dims(time="echo")
    index = dataset.get_index("time")
    ordered = index.is_monotonic_increasing and index.is_unique and not index.hasnans
    return dataset if ordered else dataset.swap_dims(time="echo")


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
