"""Opening a file of echoes, whatever its name: its content decides."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from altlib._core.errors import AltlibError, check_choice, checked_path, naming, warn
from altlib._core.inland import far_inland
from altlib._core.limits import check_echoes
from altlib._parsing.containers import holds_netcdf, opened
from altlib._parsing.decoding import attribute
from altlib.altimeter.averaging import records_of
from altlib.altimeter.flags import Flag
from altlib.altimeter.variables import OCEAN, described, is_dated, kept_name
from altlib.instruments.definitions import to_attributes
from altlib.instruments.pulse_limited import Altimeter, AltimeterLike, as_altimeter
from altlib.io.agency_echoes import linear_power, read_product
from altlib.io.files import PathLike
from altlib.io.layouts import layout_changes
from altlib.io.netcdf import load_product
from altlib.io.products import NoEchoesError
from altlib.io.text.arrays import read_array


def open_waveforms(
    path: PathLike,
    *,
    instrument: AltimeterLike | None = None,
    layout: PathLike | None = None,
    keep: Iterable[str] = (),
) -> xr.Dataset:
    """Read the echoes of an agency's file, an altlib file, a text file or a plain array.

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
    ``agency_range``, ``agency_sigma0`` and the terms that `sea_level` needs. Slots with no time
    are dropped. Lengths are in metres.

    Examples
    --------
    >>> np.save("echoes.npy", altlib.echo("hy2a", swh=[1, 2, 4]))
    >>> altlib.open_waveforms("echoes.npy", instrument="hy2a").waveform.shape
    (3, 128)
    """
    radar = None if instrument is None else as_altimeter(instrument)
    names = [keep] if isinstance(keep, str) else list(keep)
    return read_waveforms(
        checked_path(path, "open_waveforms"), radar, layout_changes(layout), names
    )


def read_waveforms(
    path: PathLike, radar: Altimeter | None, changes: Mapping[str, Any], keep: Sequence[str]
) -> xr.Dataset:
    """`open_waveforms`, once its instrument and layout files have been read."""
    with naming(path):
        if not holds_netcdf(path):
            if radar is None and changes.get("instrument"):
                radar = as_altimeter(changes["instrument"])
            return tidied(read_array(path, radar, keep, changes))
        with opened(path) as file:
            product, stamped = attribute(file, "product"), "altlib_version" in file.ncattrs()
            if stamped and not changes and "waveform" not in file.variables:
                hint = ", which altlib.open_track reads" * (product == "retracked")
                raise NoEchoesError(f"holds no waveforms: it is an altlib {product} file{hint}")
            if product == "waveforms" and not changes and "waveform" in file.variables:
                return tidied(check_kept(_read_ours(file, radar), keep))
            return tidied(read_product(file, radar, changes, keep))


def _read_ours(file: Any, radar: Altimeter | None) -> xr.Dataset:
    stored = file["waveform"]
    gates = dict(zip(stored.dimensions, stored.shape, strict=True)).get("gate")
    if not gates or stored.ndim > 2:
        raise AltlibError(f"its waveform lies along {stored.dimensions}, not (time, gate)")
    check_echoes(stored.size // gates, gates, stored.dtype.itemsize)
    dataset = load_product(file, "waveforms")
    for stamp in ("Conventions", "title", "history", "altlib_version", "format_version"):
        dataset.attrs.pop(stamp, None)
    if (along := dataset.waveform.dims[0]) != "time":
        dataset = dataset.swap_dims({along: "time"})
    power, units = linear_power(dataset.waveform.values, dataset.waveform.attrs.get("units", "1"))
    dataset["waveform"] = dataset.waveform.copy(data=power).assign_attrs(units=units)
    return dataset.assign_attrs(to_attributes(radar) if radar else {})


def check_kept(dataset: xr.Dataset, keep: Iterable[str]) -> xr.Dataset:
    """One of our own files carries every variable along, so ``keep`` is only checked."""
    for name in keep:
        if name not in dataset.variables and kept_name(name) not in dataset.variables:
            check_choice("variable to keep", name, [str(key) for key in dataset.variables])
    return dataset


def _stand_ins(north: Any, east: Any) -> Any:
    """Where 0, 0 stands for a missing position: the track comes no nearer to it than a degree."""
    zero = (north == 0) & (east == 0)
    if zero.all() or not zero.any():
        return np.zeros_like(zero)
    near = (np.abs(north) < 1) & (np.abs((east + 180) % 360 - 180) < 1)
    return zero & ~(near & ~zero).any()


def tidied(dataset: xr.Dataset) -> xr.Dataset:
    """Drop the slots with no time, wrap longitudes, and mark places that are missing or inland."""
    values: dict[str, Any] = {}
    if "record" not in dataset:
        values["record"] = records_of(dataset, dataset.sizes["time"]).astype(np.int32)
    if "latitude" in dataset and "longitude" in dataset:
        north, east = dataset.latitude.values, dataset.longitude.values
        placed = (np.abs(north) <= 90) & (np.abs(east) <= 360) & ~_stand_ins(north, east)
        if np.mean((np.abs(north) > 90) & (np.abs(east) <= 90)) > 0.5:
            raise AltlibError("its latitudes pass 90 degrees: are they longitudes?")
        east = np.where(placed, east, np.nan)
        values["latitude"] = np.where(placed, north, np.nan)
        values["longitude"] = east - 360 * (east > 180) + 360 * (east < -180)
        values["bad_record"] = (np.asarray(dataset.get("bad_record", 0)) | ~placed).astype(np.int8)
        inland = far_inland(values["latitude"], values["longitude"])
        if (inland := inland & (np.asarray(dataset.get("surface_type", 0)) == OCEAN)).any():
            flag = np.asarray(dataset.get("flag", 0)) | inland * Flag.IMPLAUSIBLE.value
            values["flag"] = flag.astype(np.int32)
            message = f"{inland.sum()} positions lie far inland, and are flagged as implausible"
            warn(f"{message}: check their signs and units")
    dataset = dataset.assign(described("time", values))
    if not is_dated(dataset):
        return dataset
    timed = np.flatnonzero(~np.isnat(dataset.time.values))
    if not timed.size:
        raise AltlibError("has no echo with a valid time")
    if timed.size == dataset.sizes["time"]:
        return dataset
    if "waveform" not in dataset:
        return dataset.isel(time=timed)
    power = dataset.waveform.values
    for start in range(0, timed.size, 4096):  # in place: a copy would double the memory
        rows = timed[start : start + 4096]
        power[start : start + rows.size] = power[rows]
    echoes = (dataset.waveform.dims, power[: timed.size], dataset.waveform.attrs)
    return dataset.drop_vars("waveform").isel(time=timed).assign(waveform=echoes)
