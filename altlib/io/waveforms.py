"""Opening a file of echoes, whatever its name: its content decides."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from altlib.altimeter.averaging import ECHOES_A_SECOND
from altlib.altimeter.variables import described, is_dated
from altlib.errors import AltlibError, check_choice, naming
from altlib.instruments.altimeters import Altimeter, AltimeterLike, altimeter
from altlib.instruments.records import to_attributes
from altlib.io.arrays import read_array
from altlib.io.files import PathLike
from altlib.io.netcdf import is_netcdf, open_product, opened
from altlib.io.products import layout_changes, read_product
from altlib.limits import check_echoes


def open_waveforms(
    path: PathLike,
    *,
    instrument: AltimeterLike | None = None,
    layout: PathLike | None = None,
    keep: Iterable[str] = (),
) -> xr.Dataset:
    """Read the echoes of an agency's file, an altlib file, a text table, a .npy or a .mat.

    Parameters
    ----------
    path
        The file. docs/formats.md lists the products.
    instrument
        An `Altimeter`, its name or a TOML file. By default the product's own; plain arrays have
        none.
    layout
        A built-in layout's name, or a TOML file that amends the recognised layout or describes
        a new one.
    keep
        Further variables of the file, to carry along with one value an echo.

    Returns
    -------
    ``waveform(time, gate)`` in linear power, ``record`` (the one-second record of each echo),
    and whichever the file has of ``time`` (UTC), ``latitude``, ``longitude`` (-180 to 180),
    ``altitude``, ``surface_type``, ``window_range``, ``sigma0_offset``, ``agency_swh``,
    ``agency_range`` and ``agency_sigma0``. Slots with no time are dropped.
    """
    record = None if instrument is None else altimeter(instrument)
    names = [keep] if isinstance(keep, str) else list(keep)
    return read_waveforms(path, record, layout_changes(layout), names)


def read_waveforms(
    path: PathLike, record: Altimeter | None, changes: Mapping[str, Any], keep: Sequence[str]
) -> xr.Dataset:
    """`open_waveforms`, once its instrument and layout files have been read."""
    with naming(path):
        with Path(path).open("rb") as file:
            start = file.read(512)
        if not is_netcdf(start):
            if record is None and changes.get("instrument"):
                record = altimeter(changes["instrument"])
            dataset = read_array(path, start, record, keep, changes)
        elif not changes and _is_ours(path):
            dataset = _read_ours(path, record, keep)
        else:
            dataset = read_product(path, record, changes, keep)
        return _tidied(dataset)


def _is_ours(path: PathLike) -> bool:
    with opened(path) as file:
        ours = "altlib_version" in file.ncattrs()
        if ours and "waveform" in file.variables and file["waveform"].ndim == 2:
            echoes, gates = file["waveform"].shape
            check_echoes(echoes, gates, file["waveform"].dtype.itemsize)
        elif ours:
            product = getattr(file, "product", "other")
            raise AltlibError(f"holds no waveforms: it is an altlib {product} file")
        return ours and getattr(file, "product", "") == "waveforms"


def _read_ours(path: PathLike, record: Altimeter | None, keep: Sequence[str]) -> xr.Dataset:
    dataset = open_product(path, "waveforms")
    for name in keep:  # every variable is carried along anyway
        check_choice("variable to keep", name, [str(key) for key in dataset.variables])
    for stamp in ("Conventions", "title", "history", "altlib_version", "format_version"):
        dataset.attrs.pop(stamp, None)
    if "echo" in dataset.dims:
        dataset = dataset.rename_dims(echo="time")
    return dataset.assign_attrs(to_attributes(record) if record else {})


def _records(dataset: xr.Dataset) -> NDArray[np.intp]:
    """A record for each UTC second. With no dates, for every 20 echoes between two gaps."""
    if is_dated(dataset):
        return np.unique(dataset.time.values.astype("M8[s]"), return_inverse=True)[1]
    index = np.arange(dataset.sizes["time"])
    starts = np.zeros(index.size, bool)
    for name in {"source_time", "latitude", "longitude"} & set(dataset):
        step = np.abs(np.diff(dataset[name].values.astype(float)))
        if name != "source_time":  # one degree is some 300 echoes
            starts[1:] |= np.minimum(step, np.abs(step - 360)) > 1
        elif (step > 0).any():
            starts[1:] |= step > ECHOES_A_SECOND * np.median(step[step > 0])
    since = index - np.maximum.accumulate(index * starts)
    return np.cumsum(since % ECHOES_A_SECOND == 0) - 1


def _tidied(dataset: xr.Dataset) -> xr.Dataset:
    """Drop the slots with no time, wrap longitudes, and mark echoes that have no place."""
    values = {}
    if "record" not in dataset:
        values["record"] = _records(dataset).astype(np.int32)
    if "latitude" in dataset and "longitude" in dataset:
        north, east = dataset.latitude.values, dataset.longitude.values
        placed = (np.abs(north) <= 90) & (np.abs(east) <= 360)
        if np.mean((np.abs(north) > 90) & (np.abs(east) <= 90)) > 0.5:
            raise AltlibError("its latitudes pass 90 degrees: are they longitudes?")
        east = np.where(placed, east, np.nan)
        values["latitude"] = np.where(placed, north, np.nan)
        values["longitude"] = east - 360 * (east > 180) + 360 * (east < -180)
        values["bad_record"] = (np.asarray(dataset.get("bad_record", 0)) | ~placed).astype(np.int8)
    dataset = dataset.assign(described("time", values))
    if not is_dated(dataset):
        return dataset
    timed = np.flatnonzero(~np.isnat(dataset.time.values))
    if not timed.size:
        raise AltlibError("has no echo with a valid time")
    if timed.size == dataset.sizes["time"]:
        return dataset
    power = dataset.waveform.values
    for start in range(0, timed.size, 4096):  # in place: a copy would double the memory
        rows = timed[start : start + 4096]
        power[start : start + rows.size] = power[rows]
    echoes = (dataset.waveform.dims, power[: timed.size], dataset.waveform.attrs)
    return dataset.drop_vars("waveform").isel(time=timed).assign(waveform=echoes)
