"""The echoes of an agency's netCDF product, in linear power and with their tracker's range."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from altlib._core.errors import AltlibError, warn
from altlib._core.limits import check_echoes
from altlib._parsing.decoding import attribute, decode
from altlib._parsing.text import says_decibels
from altlib.altimeter import variables as known
from altlib.instruments.pulse_limited import Altimeter, altimeter_of, as_altimeter
from altlib.io.layouts import Layout
from altlib.io.products import NoEchoesError, Product
from altlib.io.rates import before_scaling, seconds_first
from altlib.io.recognition import ESSENTIAL, Contents
from altlib.io.text.columns import warn_of_nominal_altitude

_AMPLITUDE = re.compile(
    r"(?i)[mµu]?v(olts?)?|(linear )?amplitude|magnitude|sqrt\W*\w+\W*|w\^?\(?(0?\.5|1/2)\)?"
)
_BLOCK = 2**18  # values unpacked at a time


def read_product(
    file: Any, radar: Altimeter | None, changes: Mapping[str, Any], keep: Iterable[str]
) -> xr.Dataset:
    """The echoes of an open netCDF file, and the variables in ``keep`` at their rate."""
    contents = Contents(file)
    base = contents.recognise(changes)
    product = Product(contents, base.amended(changes), changes)
    variables, layout = product.variables, product.layout
    _refuse_other_products(product, base)
    product.require(ESSENTIAL if base.instrument else ["waveform"])
    if radar is None and layout.instrument:
        radar = as_altimeter(layout.instrument)
    elif radar is None and "instrument_definition" in file.ncattrs():
        radar = altimeter_of(vars(file))
    axes, gates = _axes_and_gates(variables, radar)
    waveform = variables["waveform"]
    check_echoes(count := math.prod(waveform.shape) // max(gates, 1), gates, 4)
    product.place(waveform.get_dims()[axes[0]], count)

    values = product.values()
    levelled = product.level_sigma0(values)
    if "sigma0_offset" in values:
        values["sigma0_offset"] += layout.sigma0_bias
    shifted = "tracker_gate_shift" in variables
    if "tracker_range" in variables and radar and shifted == bool(layout.tracker_gate_shift):
        gate: Any = radar.tracking_gate if layout.tracker_gate is None else layout.tracker_gate
        if shifted:
            gate += product.read(variables["tracker_gate_shift"]) * layout.tracker_gate_scale
        values["window_range"] = _tracker_range(product) - gate * radar.gate_length
    power, units = _power(product, axes, gates)
    dataset = known.waveform_dataset(power, radar, values, **levelled)
    dataset.variables["waveform"].attrs["units"] = units

    lacking = {"surface_type"} - values.keys() if base.instrument else set()
    if base.instrument:
        lacking |= {"tracker_range", "tracker_gate_shift", "sigma0_offset", "quality"}
    for name in sorted(lacking & layout.variables.keys() - variables.keys()):
        message = f"has no {layout.variables[name][0]}, and is read without {name}"
        warn(f"{message}; a layout file can give another name")
    if "altitude" not in variables and "altitude" not in changes:
        found = contents.variables.items()
        warn_of_nominal_altitude(path for path, v in found if v not in variables.values())
    return product.completed(dataset, keep)


def _tracker_range(product: Product) -> NDArray[Any]:
    variable, scale = product.variables["tracker_range"], product.layout.tracker_scale
    if scale == 1:
        return product.read(variable, "length")
    return before_scaling(product.read(variable), variable) * scale


def _refuse_other_products(product: Product, base: Layout) -> None:
    """Say what a file is, if it is known and holds no echoes that altlib can retrack."""
    contents, variables, layout = product.contents, product.variables, product.layout
    sar = contents.other_product("sar")
    if "mode" in variables and not sar:
        check_echoes(max(math.prod(variables["mode"].shape), 1), 1, 8)
        modes = decode(variables["mode"])
        if not np.isin(modes[np.isfinite(modes)], layout.pulse_limited_codes).all():
            sar = f"as {variables['mode'].name} says"
    if sar:
        raise NoEchoesError(
            f"is a product of a SAR mode ({sar}); altlib's models are for "
            "pulse-limited (LRM) echoes, but altlib.open_track reads the wave heights of level 2"
        )
    other = contents.other_product("other")
    if other and not product.changes and (base.instrument or "waveform" not in variables):
        raise NoEchoesError(
            f"is a {other} product, which altlib cannot retrack without a layout file; "
            "altlib.open_track may read its wave heights"
        )
    if "waveform" in variables or "waveform" in product.changes:
        return
    track = layout.amended(layout.track)
    swh = contents.find(track.agency_swh + track.at_one_hz.agency_swh)
    largest = max((math.prod(v.shape) for v in contents.variables.values()), default=0)
    if swh is not None and largest < 60 * max(math.prod(swh.shape), 1):  # so none is renamed
        mission = contents.satellite(layout)
        raise NoEchoesError(
            f"holds no waveforms: {product.expects('waveform')}. It is a track of "
            f"{mission or 'an agency'}'s own values, which altlib.open_track reads"
        )


def _axes_and_gates(variables: Mapping[str, Any], radar: Altimeter | None) -> tuple[list[int], int]:
    """The waveforms' axes in the order (second, echo, gate), and the gates of one echo."""
    waveform = variables["waveform"]
    if waveform.ndim < 2:
        raise AltlibError(f"{waveform.name} needs a dimension of echoes and one of gates")
    dimensions = waveform.get_dims()
    timed = [variables[name].dimensions for name in ("time", "latitude") if name in variables]

    def gate_like(axis: int) -> tuple[Any, ...]:
        name, size = dimensions[axis].name, len(dimensions[axis])
        return (
            not any(name in names for names in timed),
            bool(radar and size == radar.gates),
            bool(re.match("gate|bin|sample", name.lower())),
            axis,
        )

    last = max(range(waveform.ndim), key=gate_like)
    others = [axis for axis in range(waveform.ndim) if axis != last]
    if seconds_first([dimensions[axis] for axis in others])[0] is not dimensions[others[0]]:
        others.reverse()
    gates, size = waveform.shape[last], math.prod(waveform.shape)
    if radar and waveform.ndim == 2 and gates % radar.gates == 0:  # a row may hold a whole second
        usual = round(radar.echo_rate) * waveform.shape[others[0]]
        echoes = math.prod(variables["time"].shape) if "time" in variables else usual
        gates = radar.gates if echoes * radar.gates == size else gates
    if radar and gates != radar.gates:
        raise AltlibError(
            f"{waveform.name} has the shape {waveform.shape}, but {radar.name} has "
            f"{radar.gates} gates"
        )
    return [*others, last], gates


def linear_power(values: NDArray[Any], units: str) -> tuple[NDArray[Any], str]:
    """Power and its units, from values whose ``units`` may say decibels or amplitude."""
    if says_decibels(units) or units == known.DECIBEL:
        return 10 ** (values / 10), "1"
    return (values**2, "1") if _AMPLITUDE.fullmatch(units) else (values, units)


def _power(product: Product, axes: list[int], gates: int) -> tuple[NDArray[np.float32], str]:
    """The echoes in single precision and their units, unpacked by blocks to spare memory."""
    variables, layout, count = product.variables, product.layout, product.echoes.count
    waveform, power = variables["waveform"], np.empty((count, gates), np.float32)
    per_row = count // waveform.shape[axes[0]]
    step = max(_BLOCK // (per_row * gates), 1)
    said = attribute(waveform, "units")
    if "power_units" in product.changes or linear_power(np.ones(0), said)[1] == said:
        said = layout.power_units
    with np.errstate(over="ignore", invalid="ignore"):  # what overflows is flagged as missing
        scale = np.ones(count)
        if "power_scale" in variables:
            scale *= product.read(variables["power_scale"])
        if "power_exponent" in variables:
            scale *= 2 ** product.read(variables["power_exponent"])
        scaled = (scale != 1).any()
        for row in range(0, count // per_row, step):
            part = slice(row * per_row, (row + step) * per_row)
            rows = (*[slice(None)] * axes[0], slice(row, row + step))
            block = decode(waveform, layout.fills, rows, counts=True).transpose(axes)
            block = block.reshape(-1, gates)
            if scaled:
                block *= scale[part, None]
            power[part], units = linear_power(block, said)
    return power, units
