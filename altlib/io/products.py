"""The one routine that reads echoes from netCDF, guided by a layout."""

import math
import re
import warnings
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from attrs import evolve
from numpy.typing import NDArray

from altlib._core.errors import AltlibError, AltlibWarning, check_choice, naming
from altlib._core.limits import MAX_ECHOES, check_echoes, check_size
from altlib.altimeter import variables as known
from altlib.instruments.definitions import read_fields
from altlib.instruments.pulse_limited import ALTIMETERS, Altimeter, altimeter_of, as_altimeter
from altlib.io.arrays import row_lengths
from altlib.io.columns import warn_of_nominal_altitude
from altlib.io.decoding import all_variables, decode
from altlib.io.files import PathLike
from altlib.io.layouts import LAYOUTS, Layout
from altlib.io.netcdf import opened
from altlib.io.times import decode_time
from altlib.io.units import in_our_units

# A layout that names one of these must find it: to go on without would give wrong numbers.
_ESSENTIAL = (
    "waveform",
    "power_scale",
    "power_exponent",
    "time",
    "latitude",
    "longitude",
    "altitude",
)
_AGENCY = ("agency_swh", "agency_range", "agency_sigma0")
_COPIED = ("latitude", "longitude", "altitude", "sigma0_offset", *_AGENCY)
_BLOCK = 2**20  # values unpacked at a time


def layout_changes(layout: PathLike | None) -> dict[str, Any]:
    """What a layout's name or TOML file sets. Without a ``base``, it amends the one recognised."""
    if layout is None:
        return {}
    if str(layout).lower() in LAYOUTS:
        return {"base": str(layout).lower()}
    path = Path(layout)
    if not path.suffix and not path.is_file():
        check_choice("layout", str(layout), LAYOUTS)
    with naming(path):
        changes: dict[str, Any] = {"name": path.stem} | read_fields(path, Layout, LAYOUTS)
        checked = Layout(**{key: value for key, value in changes.items() if key != "base"})
        if checked.instrument.lower() not in ("", *ALTIMETERS):
            changes["instrument"] = str(path.absolute().parent / checked.instrument)
    return changes


def read_product(
    path: PathLike, instrument: Altimeter | None, changes: Mapping[str, Any], keep: Iterable[str]
) -> xr.Dataset:
    """The echoes of a netCDF file, and the variables in ``keep`` at the rate of the echoes."""
    with opened(path) as file:
        found = all_variables(file)
        layout, variables = _recognise(found, str(vars(file)), changes)
        _refuse_other_modes(vars(file), variables, layout)
        _refuse_mismatch(found, variables, layout, changes)
        if instrument is None and layout.instrument:
            instrument = as_altimeter(layout.instrument)
        elif instrument is None and "instrument_definition" in file.ncattrs():
            instrument = altimeter_of(vars(file))
        count, gates = _echoes_and_gates(variables, instrument)
        check_echoes(count, gates, 4)
        column = _Columns(variables, count, layout)
        values = column.standard(instrument)
        power = _power(variables["waveform"], column, gates)
        dataset = known.waveform_dataset(power, instrument, values, layout=layout.name)
        dataset.waveform.attrs["units"] = layout.power_units
        unused = [name for name, variable in found.items() if variable not in variables.values()]
        for name in keep:
            dataset = dataset.assign(_kept(name, found, column))
    for name in ("surface_type", "tracker_range", "sigma0_offset", "quality"):
        if name in layout.variables and name not in variables:
            message = f"has no {layout.variables[name][0]}, and is read without {name}"
            warnings.warn(
                f"{message}; a layout file can give another name", AltlibWarning, stacklevel=3
            )
    if "altitude" not in variables and "altitude" not in changes:
        warn_of_nominal_altitude(unused)
    if not layout.verified:
        warnings.warn(
            f"the {layout.name} reader follows published descriptions and has not met a real "
            "file: compare its results with the agency's",
            AltlibWarning,
            stacklevel=3,
        )
    return dataset


def _locate(layout: Layout, found: Mapping[str, Any]) -> dict[str, Any]:
    lowered = {path.lower(): variable for path, variable in found.items()} | dict(found)
    located: dict[str, Any] = {}
    for name, paths in layout.variables.items():
        for path in paths:
            for spelling in (path.lstrip("/"), path.lstrip("/").lower()):
                if spelling in lowered:
                    located.setdefault(name, lowered[spelling])
    return located


def _recognise(
    found: Mapping[str, Any], attributes: str, changes: Mapping[str, Any]
) -> tuple[Layout, Any]:
    """The layout whose variables the file has. Its gates, then its attributes, tell twins apart."""
    amendments = {key: value for key, value in changes.items() if key != "base"}
    bases = [LAYOUTS[changes["base"]]] if "base" in changes else list(LAYOUTS.values())

    def fitness(base: Layout) -> tuple[int, bool, bool, int]:
        layout = evolve(base, **amendments)
        variables = _locate(layout, found)
        radar = ALTIMETERS.get(base.instrument)
        shape = variables["waveform"].shape if "waveform" in variables else ()
        gates_fit = bool(radar and shape and shape[-1] in row_lengths(radar))
        own = variables.keys() - amendments.keys()
        distinctive = sum(2 if base.instrument else 1 for name in own if name in _ESSENTIAL)
        named = base.name.split("_")[0] in attributes.lower().replace("-", "")
        return distinctive or -bool(base.instrument), gates_fit, named, len(own)

    base = max(bases, key=fitness)
    if not base.instrument:  # the plain layout needs nothing but the waveforms
        absent: dict[str, Any] = dict.fromkeys(
            base.variables.keys() - _locate(base, found).keys() - {"waveform"}, ()
        )
        base = evolve(base, **absent)
    layout = evolve(base, **amendments)
    return layout, _locate(layout, found)


def _refuse_other_modes(attributes: Any, variables: Mapping[str, Any], layout: Layout) -> None:
    other = "SAR" in str(attributes.get("sir_op_mode", "")).upper()
    if "mode" in variables:
        check_size("echoes", math.prod(variables["mode"].shape), MAX_ECHOES)
        modes = decode(variables["mode"])
        other |= not np.isin(modes[np.isfinite(modes)], layout.pulse_limited_codes).all()
    if other:
        raise AltlibError(
            "holds echoes of a SAR mode; altlib's models are for pulse-limited (LRM) echoes"
        )


def _refuse_mismatch(
    found: Mapping[str, Any], variables: Any, layout: Layout, changes: Mapping[str, Any]
) -> None:
    for name, paths in layout.variables.items():
        if name not in variables and (name in _ESSENTIAL or name in changes):
            nearest = get_close_matches(paths[0], found, n=60, cutoff=0)
            more = f" and {len(found) - 60} more" if len(found) > 60 else ""
            raise AltlibError(
                f"holds no {'waveforms' if name == 'waveform' else name}: the {layout.name} layout "
                f"expects {' or '.join(paths)}. A layout file can give another name, as "
                f'{name} = "...". Variables found: {", ".join(nearest) or "none"}{more}'
            )


def _is_transposed(waveform: Any) -> bool:
    """Whether the dimensions' names say (gate, echo)."""
    return bool(waveform.ndim == 2 and re.match("gate|bin|sample", waveform.dimensions[0].lower()))


def _rows(waveform: Any) -> int:
    return int(waveform.shape[_is_transposed(waveform)])


def _echoes_and_gates(
    variables: Mapping[str, Any], instrument: Altimeter | None
) -> tuple[int, int]:
    waveform = variables["waveform"]
    size = math.prod(waveform.shape)
    if waveform.ndim < 2:
        raise AltlibError(f"{waveform.name} needs a dimension of echoes and one of gates")
    gates = waveform.shape[0 if _is_transposed(waveform) else -1]
    if instrument and waveform.ndim == 2 and gates % instrument.gates == 0:
        packed = size // instrument.gates  # a row may hold a whole second
        timed = (
            math.prod(variables["time"].shape)
            if "time" in variables
            else round(instrument.echo_rate) * _rows(waveform)
        )
        if timed == packed:
            gates = instrument.gates
    if instrument and gates != instrument.gates:
        raise AltlibError(
            f"{waveform.name} has the shape {waveform.shape}, but {instrument.name} has "
            f"{instrument.gates} gates"
        )
    return size // max(gates, 1), gates


class _Columns:
    """Reads variables as one value an echo, whether they are stored by echo or by second."""

    def __init__(self, variables: Mapping[str, Any], count: int, layout: Layout) -> None:
        self.variables, self.count, self.layout = variables, count, layout
        self.record: NDArray[np.float64] | None = None
        if "record" in variables:
            self.record = self["record"]
        elif (seconds := _rows(variables["waveform"])) != count:
            self.record = np.repeat(np.arange(seconds, dtype=float), count // seconds)

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        return self.read(self.variables[name])

    def read(self, variable: Any) -> NDArray[np.float64]:
        size = math.prod(variable.shape)
        if size == self.count:
            return decode(variable, self.layout.fills).ravel()
        if variable.ndim == 0:
            return np.full(self.count, decode(variable, self.layout.fills))
        if self.record is not None and variable.ndim == 1 and size < self.count:
            index = self.record + self._seconds_cut(variable)
            if not (index >= size).any():
                values = np.append(decode(variable, self.layout.fills), np.nan)
                return values[np.where(index >= 0, index, -1).astype(int)]
        raise AltlibError(
            f"{variable.name} has the shape {variable.shape}, which gives no value for each of "
            f"{self.count} echoes or for each of their seconds"
        )

    def _seconds_cut(self, variable: Any) -> float:
        """What to add to the index, in a file whose first seconds have been cut off."""
        dimension = variable.get_dims()[0]
        clock = dimension.group().variables.get(dimension.name)
        if clock is None or clock.ndim != 1 or not {"record", "time"} <= self.variables.keys():
            return 0
        if getattr(clock, "units", "") != getattr(self.variables["time"], "units", None):
            return 0
        starts = decode(clock)
        lag = (
            np.interp(self["time"], starts, np.arange(starts.size), np.nan, np.nan) - self["record"]
        )
        lag = lag[np.isfinite(lag)]
        # A second is dated at its start or its middle, so its echoes lie 0 to 0.5 s after that.
        return float(np.rint(np.median(lag) - 0.25)) if lag.size else 0

    def length(self, name: str) -> NDArray[np.float64]:
        units = str(getattr(self.variables[name], "units", ""))
        return in_our_units(self[name], "" if units.lower().startswith("s") else units)

    def standard(self, instrument: Altimeter | None) -> dict[str, Any]:
        """The variables of a waveform Dataset."""
        variables, layout = self.variables, self.layout
        values: dict[str, Any] = {name: self.length(name) for name in _COPIED if name in variables}
        if "time" in variables:
            units = str(getattr(variables["time"], "units", ""))
            if "since" in units.lower():
                values["time"] = decode_time(self["time"], units, layout.time_scale)
            else:
                values["source_time"] = self["time"]
        if self.record is not None and (self.record >= 0).any():
            placed = np.flatnonzero(self.record >= 0)  # an echo with no index joins the one before
            before = np.maximum(np.searchsorted(placed, np.arange(self.count), "right") - 1, 0)
            values["record"] = self.record[placed[before]].astype(np.int32)
        if "surface_type" in variables:
            kinds = (layout.ocean_codes, layout.lake_codes, layout.ice_codes, layout.land_codes)
            codes = self["surface_type"]
            surface = np.select([np.isin(codes, kind) for kind in kinds], range(4), 4)
            values["surface_type"] = surface.astype(np.int8)
        if "tracker_range" in variables and instrument:
            gate = instrument.tracking_gate if layout.tracker_gate is None else layout.tracker_gate
            tracker = self.length("tracker_range") * layout.tracker_scale
            values["window_range"] = tracker - gate * instrument.gate_length
        if "quality" in variables:
            bits = np.nan_to_num(self["quality"], nan=-1).astype(np.int64)
            values["bad_record"] = (bits & layout.quality_mask != 0).astype(np.int8)
        return values


def _power(waveform: Any, column: _Columns, gates: int) -> NDArray[np.float32]:
    """The echoes in single precision, unpacked a block at a time to spare memory."""
    scale = np.ones(column.count)
    power = np.empty((column.count, gates), np.float32)
    per_row = column.count // _rows(waveform)
    step = max(_BLOCK // (per_row * gates), 1)
    with np.errstate(over="ignore", invalid="ignore"):  # what overflows is flagged as missing
        if "power_scale" in column.variables:
            scale *= column["power_scale"]
        if "power_exponent" in column.variables:
            scale *= 2 ** column["power_exponent"]
        for row in range(0, _rows(waveform), step):
            part = slice(row * per_row, (row + step) * per_row)
            rows, turned = slice(row, row + step), _is_transposed(waveform)
            block = decode(
                waveform, column.layout.fills, np.s_[:, rows] if turned else rows, counts=True
            )
            block = block.T if turned else block
            power[part] = block.reshape(-1, gates) * scale[part, None]
    return power


def _kept(name: str, found: Mapping[str, Any], column: _Columns) -> dict[str, Any]:
    """A variable that the user wants carried along, named by its path or by the path's end."""
    paths = [name] if name in found else [path for path in found if path.endswith(f"/{name}")]
    if len(paths) > 1:
        raise AltlibError(f"{name} may mean {' or '.join(paths)}: give the whole path")
    if not paths:
        nearest = ", ".join(get_close_matches(name, found, n=5, cutoff=0))
        raise AltlibError(f"has no variable {name} to keep; the nearest are {nearest}")
    variable = found[paths[0]]
    attributes = {"long_name": str(getattr(variable, "long_name", paths[0]))}
    if units := str(getattr(variable, "units", "")):
        attributes["units"] = known.DECIBEL if units.lower() == "db" else units
    return {known.kept_name(name): ("time", column.read(variable), attributes)}
