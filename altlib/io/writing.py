"""Putting Datasets into a netCDF file as CF asks, or into a CSV table with its description."""

import json
import sys
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

from altlib._core.errors import AltlibError
from altlib._core.interrupts import interrupts_postponed
from altlib.altimeter.variables import VARIABLES, ours_among
from altlib.io.compacting import EXACT, compacted, is_worth_deflating
from altlib.io.files import checksum, inert, readable
from altlib.io.opening import LOCK

EPOCH = "2000-01-01"
NO_TIME = np.iinfo(np.int64).min


def write_netcdf(groups: dict[str, xr.Dataset], path: Path, compact: bool) -> None:
    """Write each Dataset as a group; "/" is the root.

    Every variable is defined before any is written. xarray does both for one at a time, which takes
    four times as long: the library goes over the whole file's description at each change.
    """
    name = str(path.absolute())
    with LOCK, interrupts_postponed():
        direct = _library_takes(name)
        file = netCDF4.Dataset(name, "w") if direct else netCDF4.Dataset("output", "w", memory=0)
        try:
            try:
                contents: dict[Any, Any] = {}
                for group, dataset in groups.items():
                    contents |= _define(file.createGroup(group), dataset, compact)
                file.set_auto_maskandscale(False)
                for variable, values in contents.items():
                    variable[...] = values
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


def _define(group: Any, dataset: xr.Dataset, compact: bool) -> dict[Any, Any]:
    """Define a Dataset's variables in a group, and give the values that each is to hold.

    With ``compact``, our own variables are `compacted`. One that a user has kept stays as it was.
    """
    variables, attributes = xr.conventions.encode_dataset_coordinates(dataset.drop_encoding())
    ours = ours_among(dataset, VARIABLES.keys() - EXACT) if compact else []
    group.setncatts(attributes)
    for dimension, size in dataset.sizes.items():
        group.createDimension(dimension, size)
    contents = {}
    for name, variable in variables.items():
        values, about = _encoded(variable)
        if name in ours:
            values = compacted(name, values, about.get("units"))
        may_be_missing = values.dtype.kind == "f" and name not in variable.dims  # by CF's rule
        stored = group.createVariable(
            name,
            values.dtype,
            variable.dims,
            zlib=name in ours and is_worth_deflating(name, values),
            complevel=1,  # higher levels gain little, and cost much
            fill_value=about.pop("_FillValue", np.nan if may_be_missing else None),
        )
        stored.setncatts(about)
        contents[stored] = values
    return contents


def _encoded(variable: xr.Variable) -> tuple[Any, Any]:
    """A variable's values as numbers or text, and the attributes that decode them."""
    if variable.dtype.kind == "M":
        return _as_counts(variable.values, variable.attrs)
    if variable.dtype.kind in "bmO":
        variable = xr.conventions.encode_cf_variable(variable)
    return _plain(variable.values), variable.attrs


def _as_counts(dates: Any, about: Any) -> tuple[Any, Any]:
    """Dates as whole microseconds since the `EPOCH`, or as nanoseconds if they are that fine."""
    elapsed = dates - np.datetime64(EPOCH)
    counts, unit = elapsed.astype("m8[us]"), "microseconds"
    if (counts < elapsed).any():
        counts, unit = elapsed.astype("m8[ns]"), "nanoseconds"
    about.pop("units_metadata", None)
    # Under its other name, "standard", the IOOS checker asks for an attribute of CF 1.12.
    about.update(units=f"{unit} since {EPOCH}", calendar="gregorian")
    if np.isnat(dates).any():
        about["_FillValue"] = NO_TIME
    return counts.astype(np.int64), about


def _plain(values: Any) -> Any:
    """Values as numbers or dates in this machine's byte order, or else as text."""
    if values.dtype.kind in "fiubUM":
        return values.astype(values.dtype.newbyteorder("="), copy=False)
    column = pd.Series(values.ravel()).infer_objects()
    flat = column.to_numpy() if column.dtype.kind in "fiu" else column.to_numpy(str, na_value="")
    return flat.reshape(values.shape)


def description_of(path: Path) -> Path:
    """The file that describes an output: JSON beside a CSV table, or else the output itself."""
    return Path(f"{path}.json") if path.suffix.lower() == ".csv" else path


def write_table(dataset: xr.Dataset, path: Path) -> None:
    """Write a Dataset of one dimension as CSV, and its attributes as its `description_of`."""
    if len(dataset.sizes) != 1:
        raise AltlibError(f"CSV holds one dimension, not {list(dataset.sizes)}; use netCDF")
    names = sorted(dataset.variables, key=lambda name: name != "time")
    write_csv({name: dataset.variables[name].set_dims(dataset.sizes) for name in names}, path)
    describe([path], dataset.attrs | {"columns": {name: dataset[name].attrs for name in names}})


def write_csv(table: Any, path: Path, decimals: int | None = None) -> None:
    """Write a DataFrame, or a mapping of columns. Text stays text."""
    import polars  # it writes numbers many times as fast as pandas

    columns = {}
    for name, column in table.items():
        values = _plain(column.to_numpy())
        if values.dtype.kind == "M":
            values = values.astype("M8[us]")
        if values.dtype.kind == "U":
            values = np.vectorize(inert, [str])(values)
        columns[str(inert(name))] = values
    with path.open("wb") as file:
        polars.DataFrame(columns, nan_to_null=True).write_csv(
            file, datetime_format="%Y-%m-%dT%H:%M:%S%.6fZ", float_precision=decimals
        )


def describe(tables: list[Path], about: dict[Any, Any]) -> None:
    """Write the `description_of` the first of these tables, with the checksums of all."""
    about = about | {"table_sha256": " ".join(map(checksum, tables))}
    text = json.dumps(about, indent=1, default=lambda array: array.tolist())
    description_of(tables[0]).write_bytes(text.encode())
