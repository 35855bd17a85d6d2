"""Putting Datasets into a netCDF file as CF asks, or into a CSV table with its description."""

import json
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

from altlib._core.errors import AltlibError
from altlib._core.interrupts import interrupts_postponed
from altlib.io.files import checksum, inert, readable
from altlib.io.opening import LOCK

EPOCH = "2000-01-01"
NO_TIME = np.iinfo(np.int64).min


def write_netcdf(groups: Mapping[str, xr.Dataset], path: Path, encoder: Any) -> None:
    """Write each Dataset as a group; "/" is the root. ``encoder`` is like `encoded`."""
    name = str(path.absolute())
    with LOCK, interrupts_postponed():
        direct = _library_takes(name)
        file = netCDF4.Dataset(name, "w") if direct else netCDF4.Dataset("output", "w", memory=0)
        try:
            try:
                for group, dataset in groups.items():
                    _write_group(file.createGroup(group), dataset, encoder)
            finally:
                content = file.close()
        except RuntimeError as error:
            with path.open("ab") as stream:  # HDF5 hides the system's reason; this meets it again
                stream.write(bytes(2**22))
            raise OSError(error) from error
    if not direct:
        path.write_bytes(content)


def _library_takes(name: str) -> bool:
    """netCDF4 needs a name in ASCII on Windows; elsewhere in UTF-8, and with no backslash."""
    if sys.platform == "win32":
        return name.isascii()
    return name == readable(name) and "\\" not in name


def _write_group(group: netCDF4.Dataset, dataset: xr.Dataset, encoder: Any) -> None:
    """Define every variable, and only then write their values.

    xarray does both for one variable at a time. That takes four times as long, because the library
    goes over the whole file's description at each change from defining to writing.
    """
    variables, attributes = xr.conventions.encode_dataset_coordinates(dataset.drop_encoding())
    variables = {name: encoder(name, variable) for name, variable in variables.items()}
    group.setncatts(attributes)
    for dimension, size in dataset.sizes.items():
        group.createDimension(str(dimension), size)
    for name, variable in variables.items():
        may_be_missing = variable.dtype.kind == "f" and name not in variable.dims  # by CF's rule
        stored = group.createVariable(
            name,
            variable.dtype,
            variable.dims,
            fill_value=variable.attrs.pop("_FillValue", np.nan if may_be_missing else None),
            **variable.encoding,
        )
        stored.setncatts(variable.attrs)
    group.set_auto_maskandscale(False)
    for name, variable in variables.items():
        group.variables[name][...] = variable.values


def encoded(name: str, variable: xr.Variable) -> xr.Variable:
    """A variable as numbers or text. Its encoding holds options of ``createVariable`` alone."""
    if variable.dtype.kind == "M":
        return _as_counts(variable)
    if variable.dtype.kind in "bmO":
        variable = xr.conventions.encode_cf_variable(variable)
    return xr.Variable(variable.dims, _plain(variable.values), variable.attrs)


def _as_counts(dates: xr.Variable) -> xr.Variable:
    """Dates as whole microseconds since the `EPOCH`, or as nanoseconds if they are that fine."""
    elapsed = dates.values - np.datetime64(EPOCH)
    missing = np.isnat(elapsed)
    counts, unit = elapsed.astype("m8[us]"), "microseconds"
    if (counts != elapsed)[~missing].any():
        counts, unit = elapsed.astype("m8[ns]"), "nanoseconds"
    attributes = {key: value for key, value in dates.attrs.items() if key != "units_metadata"}
    # Under its other name, "standard", the IOOS checker asks for an attribute of CF 1.12.
    attributes |= {"units": f"{unit} since {EPOCH}", "calendar": "gregorian"}
    if missing.any():
        attributes["_FillValue"] = NO_TIME
    return xr.Variable(dates.dims, counts.astype(np.int64), attributes)


def _plain(values: Any) -> Any:
    """Values as numbers in this machine's byte order, or else as text."""
    if values.dtype.kind in "fiubU":
        return values.astype(values.dtype.newbyteorder("="), copy=False)
    column = pd.Series(values.ravel()).infer_objects()
    flat = column.to_numpy() if column.dtype.kind in "fiu" else column.to_numpy(str, na_value="")
    return flat.reshape(values.shape)


def description_of(path: Path) -> Path:
    """The file that describes an output: JSON beside a CSV table, or else the output itself."""
    return Path(f"{path}.json") if path.suffix.lower() == ".csv" else path


def write_table(dataset: xr.Dataset, path: Path) -> None:
    """Write a Dataset of one dimension as CSV, and its attributes as its `description_of`."""
    import polars  # it writes numbers many times as fast as pandas

    if len(dataset.sizes) != 1:
        raise AltlibError(f"CSV holds one dimension, not {list(dataset.sizes)}; use netCDF")
    names = sorted(dataset.variables, key=lambda name: name != "time")
    columns = {}
    for name in names:
        values = dataset.variables[name].values
        values = values.astype("M8[us]") if values.dtype.kind == "M" else _plain(values)
        if values.dtype.kind == "U":
            values = np.vectorize(inert, [str])(values)
        columns[str(inert(name))] = np.broadcast_to(values, tuple(dataset.sizes.values()))
    table = polars.DataFrame(columns, nan_to_null=True)
    with path.open("wb") as file:
        table.write_csv(file, datetime_format="%Y-%m-%dT%H:%M:%S%.6fZ")
    columns = {name: dataset.variables[name].attrs for name in names}
    describe([path], dataset.attrs | {"columns": columns})


def describe(tables: list[Path], about: dict[Any, Any]) -> None:
    """Write the `description_of` the first of these tables, with the checksums of all."""
    about = about | {"table_sha256": " ".join(map(checksum, tables))}
    text = json.dumps(about, indent=1, default=lambda array: array.tolist())
    description_of(tables[0]).write_bytes(text.encode())
