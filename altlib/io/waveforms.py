"""Opening a file of echoes, whatever its name: its content decides."""

import math
import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from altlib._core.errors import AltlibError, PathLike
from altlib._core.limits import check_echoes
from altlib.altimeter.averaging import echoes_a_second
from altlib.altimeter.variables import waveform_dataset
from altlib.instruments.definitions import to_attributes
from altlib.instruments.pulse_limited import Altimeter, AltimeterLike, altimeter_of, as_altimeter
from altlib.io.layouts import Layout, layout_changes
from altlib.io.opening import decode, is_table, named, text_of
from altlib.io.products import NoEchoesError, Product, opened, own_product, tidied
from altlib.io.recognition import PRODUCTS, Contents
from altlib.io.table_products import echo_table
from altlib.io.terms import terms_for
from altlib.io.units import is_decibels

_AMPLITUDE = re.compile(r"(?i)[mµu]?v(olts?)?|(linear )?amplitude|magnitude|sqrt\W*\w+\W*")
_BLOCK = 2**19  # values unpacked at a time
_LARGEST_COUNT = 2**24  # a layout's smaller fills may be true power
_OVERFULL = 1.5  # seconds of echoes; if so many share a time, it is too coarse to group them
_ARRAY = Layout(name="array")  # it takes no column by its name alone
_STAMPS = ("Conventions", "title", "history", "altlib_version", "format_version")


def open_waveforms(
    path: PathLike | xr.Dataset | pd.DataFrame,
    *,
    instrument: AltimeterLike | None = None,
    layout: PathLike | None = None,
    keep: Iterable[str] = (),
) -> xr.Dataset:
    """Read the echoes of an agency's file, an altlib file, a text file or a plain array.

    Parameters
    ----------
    path
        The file, or a Dataset or a DataFrame in its place. docs/formats.md lists the products.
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
    changes, keep = layout_changes(layout), [keep] if isinstance(keep, str) else list(keep)
    radar = as_altimeter(given) if (given := instrument or changes.get("instrument")) else None
    with named(path, "open_waveforms"):
        if is_table(path):
            return _of_table(*echo_table(path, radar, changes), radar, keep)
        with opened(path) as contents:
            product = "" if changes else contents.attributes.get("product")
            if product == "waveforms" and "waveform" in contents.variables:
                return _ours(path, contents["waveform"], radar, keep)
            if product and "altlib_version" in contents.attributes:
                hint = ", which altlib.open_track reads" if product == "retracked" else ""
                raise NoEchoesError(f"holds no waveforms: it is an altlib {product} file{hint}")
            return _of_agency(contents, radar, changes, keep)


def _ours(source: Any, stored: xr.Variable, radar: Altimeter | None, keep: Any) -> xr.Dataset:
    if not (gates := stored.sizes.get("gate")) or stored.ndim > 2:
        raise AltlibError(f"its waveform lies along {stored.dims}, not (time, gate)")
    check_echoes(stored.size // gates, gates, stored.dtype.itemsize)
    dataset = own_product(source, "waveforms", keep)
    dataset.attrs = {key: value for key, value in dataset.attrs.items() if key not in _STAMPS}
    dataset = dataset.swap_dims({dataset.waveform.dims[0]: "time"})
    return tidied(dataset.assign_attrs(to_attributes(radar) if radar else {}))


def _of_table(contents: Contents, changes: Any, radar: Altimeter | None, keep: Any) -> xr.Dataset:
    product = Product(contents, _ARRAY.amended(changes), changes, "waveform", plain=True)
    power = contents[changes["waveform"]].values
    product.place({"row": len(power)})
    return _assembled(product, radar, power, "1", keep)


def _of_agency(
    contents: Contents, radar: Altimeter | None, changes: Mapping[str, Any], keep: Iterable[str]
) -> xr.Dataset:
    base = contents.recognise(changes)
    layout = base.amended(changes)
    product = Product(contents, layout, changes, "waveform", plain=not base.instrument)
    _refuse_other_products(product)
    product.require(["waveform"] if product.plain else PRODUCTS["essential"])
    if radar is None and layout.instrument:
        radar = as_altimeter(layout.instrument)
    elif radar is None and "instrument_definition" in contents.attributes:
        radar = altimeter_of(contents.attributes)
    sizes, gates = _echoes_and_gates(product, radar)
    check_echoes(math.prod(sizes.values()), gates, np.float32().itemsize)
    product.place(sizes)
    return _assembled(product, radar, *_power(product, gates), keep)


def _assembled(
    product: Product, radar: Altimeter | None, power: Any, units: str, keep: Iterable[str]
) -> xr.Dataset:
    """The echoes' power in its ``units``, with all else that the product knows of them."""
    values = product.values()
    if "sigma0_offset" in values:
        values["sigma0_offset"] += product.layout.sigma0_bias
    if radar and "tracker_range" in product.found:
        values |= _window_range(product, radar)
    if "time" in values and "record" not in values:
        values |= _records_if_rounded(values["time"], echoes_a_second(radar))
    dataset = waveform_dataset(power, radar, values)
    dataset.variables["waveform"].attrs["units"] = units
    return tidied(product.completed(dataset, terms_for(dataset, product), keep))


def _records_if_rounded(time: Any, rate: int) -> dict[str, Any]:
    """Records of ``rate`` echoes, if a spreadsheet has left the times too coarse for seconds."""
    index, is_new = np.arange(time.size), np.r_[True, time[1:] != time[:-1]]
    repeats = index - np.maximum.accumulate(index * is_new)
    in_minutes = not (time > time.astype("M8[m]")).any()
    if repeats.max() < (rate if in_minutes else _OVERFULL * rate):
        return {}
    return {"record": np.cumsum(repeats % rate == 0, dtype=np.int32) - 1}


def _refuse_other_products(product: Product) -> None:
    """Say what a file is, if it is known and holds no echoes that altlib can retrack."""
    contents, found, layout = product.contents, product.found, product.layout
    sar = contents.other_product("sar")
    if "mode" in found and not sar:
        modes = decode(contents[found["mode"]], "its mode").values
        if not np.isin(modes[np.isfinite(modes)], layout.pulse_limited_codes).all():
            sar = f"as {found['mode']} says"
    if sar:
        raise NoEchoesError(
            f"is a product of a SAR mode ({sar}); altlib's models are for "
            "pulse-limited (LRM) echoes, but altlib.open_track reads the wave heights of level 2"
        )
    other = contents.other_product("other")
    if other and not product.changes and not (product.plain and "waveform" in found):
        raise NoEchoesError(
            f"is a {other} product, which altlib cannot retrack without a layout file; "
            "altlib.open_track may read its wave heights"
        )


def _echoes_and_gates(product: Product, radar: Altimeter | None) -> tuple[dict[Hashable, int], int]:
    """The sizes of the dimensions along which the echoes lie, and the gates of one echo."""
    waveform = product.contents[product.found["waveform"]]
    if waveform.ndim < 2:
        raise AltlibError(
            f"{product.found['waveform']} needs a dimension of echoes and one of gates"
        )
    timed: dict[Hashable, int] = {}
    for field in product.found.keys() & {"time", "latitude"}:
        timed |= product.contents[product.found[field]].sizes

    sizes = dict(waveform.sizes)
    ranks = {
        name: (name not in timed, bool(radar and size == radar.gates), name == "gate")
        for name, size in sizes.items()
    }
    gates = sizes.pop(max(reversed(ranks), key=ranks.__getitem__))
    if radar and gates != radar.gates:
        # HY-2's rows each hold the echoes of a whole second.
        in_row = {name: timed[name] for name in timed.keys() - sizes.keys()}
        in_row = in_row or {"echo of the second": round(radar.echo_rate)}
        if waveform.ndim > 2 or gates != radar.gates * math.prod(in_row.values()):
            raise AltlibError(
                f"{product.found['waveform']} has the shape {waveform.shape}, but {radar.name} has "
                f"{radar.gates} gates"
            )
        return sizes | in_row, radar.gates
    return sizes, gates


def _window_range(product: Product, radar: Altimeter) -> dict[str, Any]:
    """The range to gate 0, unless the file lacks the shift of the tracker's gate."""
    found, layout = product.found, product.layout
    gate: Any = radar.tracking_gate if layout.tracker_gate is None else layout.tracker_gate
    if layout.tracker_gate_shift:
        if "tracker_gate_shift" not in found:
            return {}
        gate += product.read(found["tracker_gate_shift"]) * layout.tracker_gate_scale
    name, scale = found["tracker_range"], layout.tracker_scale
    stored = product.numbers(name, "m") if scale == 1 else product.scaled(name, scale)
    return {"window_range": product.echoes.spread(stored) - gate * radar.gate_length}


def _linear(values: NDArray[Any], units: str) -> tuple[NDArray[Any], str]:
    """Power and its units, from values whose ``units`` may say decibels or amplitude."""
    if is_decibels(units):
        return 10 ** (values / 10), "1"
    return (values**2, "1") if _AMPLITUDE.fullmatch(units) else (values, units)


def _power(product: Product, gates: int) -> tuple[NDArray[np.float32], str]:
    """The echoes in single precision and their units, unpacked by blocks to spare memory."""
    found, layout, echoes = product.found, product.layout, product.echoes
    waveform = product.contents[found["waveform"]]
    power = np.empty((echoes.count, gates), np.float32)
    per_row = echoes.count // echoes.sizes[echoes.rows]
    step = max(_BLOCK // (per_row * gates), 1)
    said = text_of(waveform, "units")
    if "power_units" in product.changes or not (is_decibels(said) or _AMPLITUDE.fullmatch(said)):
        said = layout.power_units
    fills = [fill for fill in layout.fills if abs(fill) >= _LARGEST_COUNT]
    with np.errstate(over="ignore", invalid="ignore"):  # what overflows is flagged as missing
        scale = np.ones(echoes.count)
        if "power_scale" in found:
            scale *= product.read(found["power_scale"])
        if "power_exponent" in found:
            scale *= 2 ** product.read(found["power_exponent"])
        scaled = (scale != 1).any()
        for row in range(0, echoes.sizes[echoes.rows], step):
            part = slice(row * per_row, (row + step) * per_row)
            rows = waveform[{echoes.rows: slice(row, row + step)}]
            block = decode(rows, found["waveform"], fills, counts=True)
            block = block.transpose(*echoes.sizes, ..., missing_dims="ignore")
            values = block.values.reshape(-1, gates)
            if scaled:
                values *= scale[part, None]
            power[part], units = _linear(values, said)
    return power, units
