"""The one routine that reads an agency's echoes or tracks from netCDF, guided by a layout."""

import math
import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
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
from altlib.io.quality import Quality
from altlib.io.rates import Echoes, before_scaling, converted, seconds_first
from altlib.io.recognition import ESSENTIAL, Contents
from altlib.io.terms import read_distance, read_terms
from altlib.io.text.columns import warn_of_nominal_altitude

_COPIED = {  # the fields that are copied, and the quantity that decides their unit
    "latitude": "latitude", "longitude": "longitude", "sigma0_offset": "",
    "agency_swh": "length", "agency_range": "length", "agency_sigma0": "",
    "agency_wind_speed": "", "agency_sla": "length",
}  # fmt: skip
_ELLIPSOIDS = {"6378137": "WGS84", "6378136.3": "TOPEX/Poseidon"}  # by their axis, in metres
_SEVEN_SURFACES = ([0], [2], [4, 5], [1])  # the codes of ocean, lake, ice and land
_AMPLITUDE = re.compile(
    r"(?i)[mµu]?v(olts?)?|(linear )?amplitude|magnitude|sqrt\W*\w+\W*|w\^?\(?(0?\.5|1/2)\)?"
)
_LINEAR = re.compile(r"(?i)1|linear|ratio|m\W*2\W*m\W*2")
_SIGMA0_APART = 1.0  # dB; sound products differ by under 0.1 dB between their two rates
_BLOCK = 2**18  # values unpacked at a time


class NoEchoesError(AltlibError):
    """A file that holds no echoes that altlib can retrack, but may be a track for open_track."""


class Product:
    """An open file, read through a layout. ``changes`` are what the user has set in it."""

    def __init__(self, contents: Contents, layout: Layout, changes: Mapping[str, Any]) -> None:
        self.contents, self.layout, self.changes = contents, layout, changes
        self.variables = contents.locate(layout)

    def require(self, names: Iterable[str]) -> None:
        """Refuse a file that lacks the variable of one of these fields, or of the user's own."""
        for path in self.changes.get("good", ()):
            if self.contents.find([path]) is None:
                raise AltlibError(f"has no variable {path}, which the layout lists under [good]")
        for name, paths in self.layout.variables.items():
            if name not in self.variables and (name in names or name in self.changes):
                found = self.contents.variables
                nearest = get_close_matches(paths[0], found, n=60, cutoff=0)
                more = f" and {len(found) - 60} more" if len(found) > 60 else ""
                what = {"waveform": "waveforms", "agency_swh": "wave height"}.get(name, name)
                raise AltlibError(
                    f"holds no {what}: {self.expects(name)}. A layout file can give another name, "
                    f'as {name} = "...". Variables found: {", ".join(nearest) or "none"}{more}'
                )

    def expects(self, name: str) -> str:
        """What the layout looks for in a field, in words."""
        return f"the {self.layout.name} layout expects {' or '.join(getattr(self.layout, name))}"

    def place(self, rows: Any, count: int, *, of_track: bool = False) -> Echoes:
        """Say where the echoes lie. Only then can variables be read."""
        time, record = (self.variables.get(name) for name in ("time", "record"))
        self.echoes = Echoes(rows, count, time, record, self.layout.time_scale, self.layout.fills)
        self.quality = Quality(self.contents, self.layout, self.echoes, of_track=of_track)
        return self.echoes

    def read(self, variable: Any, quantity: str = "") -> NDArray[Any]:
        """A numeric variable with one value an echo, in our unit for its ``quantity``."""
        values = self.echoes.read(variable)
        if values.dtype.kind != "f":
            raise AltlibError(f"{variable.name} holds text, not numbers")
        return converted(values, variable, quantity) if quantity else values

    def values(self) -> dict[str, Any]:
        """What echoes and tracks share: time, place, surface, quality and the agency's values."""
        variables, echoes = self.variables, self.echoes
        if "agency_sla" in variables and not echoes.reaches(variables["agency_sla"]):
            del variables["agency_sla"]  # it only serves a check
        values = {name: self.field(name, variables[name]) for name in _COPIED if name in variables}
        if "altitude" in variables:  # the orbit climbs by metres within a second
            values["altitude"] = self._unflagged(
                variables["altitude"], echoes.smooth(variables["altitude"])
            )
        if echoes.time is not None:
            values["time"] = echoes.time
        elif "time" in variables:
            values["source_time"] = self.read(variables["time"])
        optional = {
            "record": self._records(),
            "surface_type": self._surface_types(),
            "bad_record": self.quality.bad_records(variables),
        }
        return values | {name: found for name, found in optional.items() if found is not None}

    def field(self, name: str, variable: Any) -> NDArray[Any]:
        """One of the fields that are copied, in our unit."""
        values = self.read(variable, _COPIED[name])
        if name in ("agency_sigma0", "sigma0_offset"):
            values = _in_decibels(values, variable)
        # The flags of these three make a bad record instead, which keeps its values.
        if name in ("latitude", "longitude") or (name == "agency_swh" and self.quality.of_track):
            return values
        return self._unflagged(variable, values)

    def _unflagged(self, variable: Any, values: NDArray[Any]) -> NDArray[Any]:
        bad = self.quality.declared_bad(variable)
        return values if bad is None else np.where(bad, np.nan, values)

    def _records(self) -> NDArray[Any] | None:
        """Each echo's second, by the file's index or else by the times of its seconds."""
        echoes, clock = self.echoes, self.contents.find(self.layout.at_one_hz.time)
        record = echoes.record
        if record is None and clock is not None and echoes.time is not None:
            slower = clock.size > 1 and not echoes.owns(clock, clock.size)
            if slower and echoes.reaches(clock):
                record = echoes.seconds(clock)[0]
                record = record if (record[~np.isnat(echoes.time)] >= 0).all() else None
        return known.filled_records(record) if record is not None and (record >= 0).any() else None

    def _surface_types(self) -> NDArray[np.int8] | None:
        layout = self.layout
        own = (layout.ocean_codes, layout.lake_codes, layout.ice_codes, layout.land_codes)
        for name, kinds in (("surface_type", own), ("surface_class", _SEVEN_SURFACES)):
            if name in self.variables:
                codes = self.read(self.variables[name])
                chosen = [np.isin(codes, kind) for kind in kinds]
                return np.select(chosen, range(4), known.UNKNOWN_SURFACE).astype(np.int8)
        return None

    def level_sigma0(self, values: dict[str, Any]) -> dict[str, float]:
        """Bring the agency's 20 Hz sigma0 to the level of its 1 s values, and give the offset.

        They should agree. HY-2B's lie 8.8 dB apart, and it is the 1 s value that gives its wind.
        """
        slow = self.contents.find(self.layout.at_one_hz.agency_sigma0)
        fast = self.variables.get("agency_sigma0")
        if fast is None or slow is None or slow is fast or not self.echoes.reaches(slow):
            return {}
        excess = values["agency_sigma0"] - self.field("agency_sigma0", slow)
        excess = excess[np.isfinite(excess)]
        excess = excess[:: 1 + excess.size // 5000]  # enough for a hundredth of a decibel
        if not excess.size or abs(offset := round(float(np.median(excess)), 2)) < _SIGMA0_APART:
            return {}
        values["agency_sigma0"] = values["agency_sigma0"] - offset
        return {"sigma0_offset_removed": offset}

    def completed(self, dataset: xr.Dataset, keep: Iterable[str]) -> xr.Dataset:
        """The Dataset with the mission, the terms for sea level and the variables in ``keep``."""
        contents, layout = self.contents, self.layout
        added, about_terms = read_terms(contents, layout, self.echoes, self.changes, dataset)
        added |= read_distance(contents, layout, self.echoes)
        for name in dict.fromkeys(keep):
            added[known.kept_name(name, [*dataset.variables, *added])] = self._kept(name)
        axes = [v for name, v in contents.attributes.items() if re.fullmatch("ellips.*axis", name)]
        stated = [name for axis, name in _ELLIPSOIDS.items() if "".join(axes).startswith(axis)]
        attributes = {
            "layout": layout.name,
            "mission": "" if "mission" in dataset else contents.satellite(layout),
            "source": contents.other_product("simulated") and "simulated",
            "comment": layout.note,
            "ellipsoid": self.changes.get("ellipsoid") or [*stated, layout.ellipsoid][0],
            "wind_offset": layout.wind_offset,
            **about_terms,
        }
        if not layout.verified:
            warn(
                f"the {layout.name} reader follows published descriptions and has not met a real "
                "file: compare its results with the agency's"
            )
        given = {key: value for key, value in attributes.items() if value not in (None, "")}
        dataset = dataset.assign(added)
        dataset.attrs = given | dataset.attrs
        return dataset

    def _kept(self, name: str) -> tuple[Any, ...]:
        """A variable that the user wants carried along, named by its path or by the path's end."""
        found, path = self.contents.variables, name.lstrip("/")
        paths = [path] if path in found else [key for key in found if key.endswith(f"/{path}")]
        paths = paths or [key for key in found if key.lower() == path.lower()]
        if len(paths) > 1:
            raise AltlibError(f"{name} may mean {' or '.join(paths)}: give the whole path")
        if not paths:
            nearest = ", ".join(get_close_matches(name, found, n=5, cutoff=0))
            raise AltlibError(f"has no variable {name} to keep; the nearest are {nearest}")
        variable = found[paths[0]]
        attributes = {"long_name": attribute(variable, "long_name") or paths[0]}
        if units := attribute(variable, "units"):
            attributes["units"] = known.DECIBEL if units.lower() == "db" else units
        return "time", self.echoes.read(variable), attributes


def _in_decibels(values: NDArray[Any], variable: Any) -> NDArray[Any]:
    """A sigma0 in dB. Some files give CF's unit 1 to values in dB, and say so in words."""
    units = attribute(variable, "units")
    if not units or units == known.DECIBEL or says_decibels(units):
        return values
    if not _LINEAR.fullmatch(units):
        warn(f"{variable.name} has the units {units!r}, which are not understood; dB is assumed")
        return values
    words = " ".join(attribute(variable, name) for name in ("long_name", "comment"))
    if re.search(r"\bdB\b|(?i:decibel)", words) or np.sum(values < 0) > np.sum(values > 0):
        return values
    return 10 * np.log10(np.where(values > 0, values, np.nan))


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
        sar = "" if np.isin(modes[np.isfinite(modes)], layout.pulse_limited_codes).all() else "this"
    if sar:
        raise NoEchoesError(
            f"is a product of a SAR mode{f' ({sar})' * (sar != 'this')}; altlib's models are for "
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
