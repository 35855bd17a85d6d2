"""altlib's own files: CF conventions, a kind of product and a format version."""

from pathlib import Path

import numpy as np
import xarray as xr

from altlib import __version__
from altlib._core.errors import AltlibError, PathLike
from altlib._core.limits import MAX_UNPACKED, check_size
from altlib.altimeter.averaging import average
from altlib.altimeter.variables import restored
from altlib.io.files import drafting, publish
from altlib.io.opening import open_netcdf
from altlib.io.writing import description_of, write_netcdf, write_table

FORMAT_VERSION = 1  # of every product; a reader must go on opening each earlier one
_OTHER_FORMATS = ".txt .tsv .json .xls .xlsx .parquet .mat .npy .npz .zarr .gz .zip .png .pdf"


def save(dataset: xr.Dataset, path: PathLike) -> None:
    """Write a Dataset from altlib whole or not at all: as CF netCDF, or as CSV if so named.

    Retracked echoes and tracks also get their one-second means, in the group ``one_hz``. Means
    from `average` are written there unchanged. The file opens with plain
    ``xarray.open_dataset``. A CSV table has its units and attributes beside it, in
    ``<name>.csv.json``. Both formats keep every digit, and replace a file of the same name.

    >>> fit = altlib.retrack(altlib.simulate.noisy_echoes("hy2a", 40, swh=2))
    >>> altlib.save(fit, "fit.nc")
    >>> xr.load_dataset("fit.nc", group="one_hz")["count"].values.tolist()
    [20, 20]
    >>> altlib.save(fit, "fit.csv")
    >>> np.genfromtxt("fit.csv", delimiter=",", names=True)["swh"].size
    40
    """
    if not isinstance(dataset, xr.Dataset):
        raise AltlibError(f"save takes a Dataset and then a path, not {type(dataset).__name__}")
    target = Path(path)
    if target.is_dir():
        raise AltlibError(f"{target}: is a folder; save takes the name of a file")
    with drafting(target) as drafts:
        draft = drafts / target.name
        write_product(dataset, draft)
        publish({description_of(target): description_of(draft), target: draft})


def write_product(dataset: xr.Dataset, path: Path, *, compact: bool = False) -> None:
    """`save` straight to a draft. With ``compact``, retracked values in netCDF are rounded."""
    if path.suffix.lower() in _OTHER_FORMATS.split():
        raise AltlibError(f"{path.name}: altlib writes a netCDF file (.nc) or a table (.csv)")
    product = dataset.attrs.get("product", "data")
    attributes = {
        "title": f"altlib {product}".replace("_", " "),
        "history": f"written by altlib {__version__}",
        **dataset.attrs,
        "Conventions": "CF-1.11",
        "altlib_version": __version__,
        "format_version": np.int32(FORMAT_VERSION),
    }
    dataset = restored(dataset).assign_attrs(attributes)
    if path.suffix.lower() == ".csv":
        return write_table(dataset, path)
    groups = {"/": _as_cf(dataset)}
    if product == "retracked" and "swh" in dataset and {"flag", "count"} & set(dataset):
        groups["one_hz"] = _as_cf(average(dataset))
        groups["one_hz"].attrs = {"comment": "means of the good echoes in each one-second record"}
    write_netcdf(groups, path, compact and product == "retracked")


def _as_cf(dataset: xr.Dataset) -> xr.Dataset:
    """Positions are coordinates, and a dimension is called time only if its times are in order."""
    dataset = dataset.set_coords(dataset.data_vars.keys() & {"latitude", "longitude"})
    if "time" not in dataset.dims:
        return dataset
    index = dataset.indexes.get("time")
    ordered = index is not None and index.is_monotonic_increasing and index.is_unique
    return dataset if ordered else dataset.swap_dims(time="echo")


def open_product(path: PathLike, product: str, *, group: str = "/") -> xr.Dataset:
    """Load a file that `save` wrote, which must hold this kind of ``product``.

    xarray may have cut, masked or transposed its content since.
    """
    with open_netcdf(path, group=group) as file:
        if (found := str(file.attrs.get("product", "not written by altlib"))) != product:
            raise AltlibError(f"is not an altlib {product} file: it is {found}")
        if (version := file.attrs.get("format_version", 1)) not in range(1, FORMAT_VERSION + 1):
            raise AltlibError(f"has format version {version}, which needs a newer altlib")
        check_size("unpacked bytes", file.nbytes, MAX_UNPACKED)
        try:
            dataset = restored(xr.decode_cf(file, decode_timedelta=False).load())
        except (ValueError, OverflowError) as error:
            raise AltlibError(f"cannot be decoded: {error}") from error
    if "echo" in dataset.dims and "time" in dataset.variables:
        return dataset.swap_dims(echo="time")
    return dataset
