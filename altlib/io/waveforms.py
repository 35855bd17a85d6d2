"""Opening a file of echoes, whatever its name: its content decides."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from altlib._core.errors import AltlibError, check_choice, naming
from altlib._core.limits import check_echoes
from altlib.altimeter.averaging import records_of
from altlib.altimeter.variables import described, is_dated
from altlib.instruments.definitions import to_attributes
from altlib.instruments.pulse_limited import Altimeter, AltimeterLike, as_altimeter
from altlib.io.arrays import read_array
from altlib.io.files import PathLike
from altlib.io.netcdf import is_netcdf, open_product, opened
from altlib.io.products import layout_changes, read_product


def open_waveforms(
    path: PathLike,
    *,
    instrument: AltimeterLike | None = None,
    layout: PathLike | None = None,
    keep: Iterable[str] = (),
) -> xr.Dataset:
    """Read the echoes of an agency's file, an altlib file, a text file, a .npy or a .mat.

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
    ``agency_range`` and ``agency_sigma0``. Slots with no time are dropped. Lengths are in metres.

    Examples
    --------
    >>> np.save("echoes.npy", altlib.echo("hy2a", swh=[1, 2, 4]))
    >>> altlib.open_waveforms("echoes.npy", instrument="hy2a").waveform.shape
    (3, 128)
    """
    radar = None if instrument is None else as_altimeter(instrument)
    names = [keep] if isinstance(keep, str) else list(keep)
    return read_waveforms(path, radar, layout_changes(layout), names)


def read_waveforms(
    path: PathLike, radar: Altimeter | None, changes: Mapping[str, Any], keep: Sequence[str]
) -> xr.Dataset:
    """`open_waveforms`, once its instrument and layout files have been read."""
    with naming(path):
        with Path(path).open("rb") as file:
            start = file.read(512)
        if not is_netcdf(start):
            if radar is None and changes.get("instrument"):
                radar = as_altimeter(changes["instrument"])
            dataset = read_array(path, start, radar, keep, changes)
        elif not changes and _is_ours(path):
            dataset = _read_ours(path, radar, keep)
        else:
            dataset = read_product(path, radar, changes, keep)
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


def _read_ours(path: PathLike, radar: Altimeter | None, keep: Sequence[str]) -> xr.Dataset:
    dataset = open_product(path, "waveforms")
    for name in keep:  # every variable is carried along anyway
        check_choice("variable to keep", name, [str(key) for key in dataset.variables])
    for stamp in ("Conventions", "title", "history", "altlib_version", "format_version"):
        dataset.attrs.pop(stamp, None)
    if "echo" in dataset.dims:
        dataset = dataset.rename_dims(echo="time")
    return dataset.assign_attrs(to_attributes(radar) if radar else {})


def _tidied(dataset: xr.Dataset) -> xr.Dataset:
    """Drop the slots with no time, wrap longitudes, and mark echoes that have no place."""
    values = {}
    if "record" not in dataset:
        values["record"] = records_of(dataset, dataset.sizes["time"]).astype(np.int32)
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
