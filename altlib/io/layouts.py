"""Where each product keeps its variables. The built-in layouts are the files in ``missions``."""

import re
from collections.abc import Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any, get_origin

import attrs

from altlib._core.errors import AltlibError, PathLike, check_choice, naming
from altlib._core.fields import checked, number
from altlib.altimeter.variables import TERMS
from altlib.instruments.definitions import mission_files, read_fields
from altlib.instruments.pulse_limited import ALTIMETERS

Names = tuple[str, ...]
Codes = tuple[int, ...]
Table = dict[str, Any]

_NO_FIELDS = {"base", "called", "when", "radars"}  # keys that stand beside a layout's fields
_KINDS = {
    str: "text in quotes", int: "a whole number", bool: "true or false", dict: "a table",
}  # fmt: skip


def _as_type(name: str, kind: Any, value: Any) -> Any:
    """A field's value as its annotation says. One name or code stands for a list of one."""
    if get_origin(kind) is tuple:
        items = value if isinstance(value, list | tuple) else [value]
        return tuple(_as_type(name, kind.__args__[0], item) for item in items if item != "")
    if get_origin(kind) is dict:
        table = _as_type(name, dict, value)
        return {key: _as_type(key, kind.__args__[1], item) for key, item in table.items()}
    if kind in _KINDS and type(value) is not kind:
        raise AltlibError(f"{name} must be {_KINDS[kind]}, not {value!r}")
    return value


def _checked_by_type(_: type, fields: list[Any]) -> list[Any]:
    """The fields, each with `_as_type` as its converter unless it has its own."""
    return [
        field.evolve(converter=field.converter or partial(_as_type, field.name, field.type))
        for field in fields
    ]


def _check_pattern(name: str, value: Any) -> None:
    try:
        re.compile(_as_type(name, str, value))
    except re.error as error:
        raise AltlibError(f"{name} is not a regular expression: {error}") from None


@attrs.frozen(kw_only=True, field_transformer=_checked_by_type)
class Layout:
    """One product, and so the fields of a layout file.

    A variable is given by its path, or by a list of paths of which the first that exists counts.
    A path that starts with @ is a CF standard name, and "" turns a field off.

    Attributes
    ----------
    instrument
        The radar's name, or an instrument file beside the layout file.
    waveform
        The echoes, as (echo, gate), (second, echo, gate) or (second, 20 x gates).
    power_scale, power_exponent, power_units
        Power is waveform x scale x 2^exponent, in these units.
    time, time_scale
        A variable with CF units, and its clock: "utc", "tai" or "gps".
    latitude, longitude, altitude
        Degrees and metres, unless their units say otherwise.
    record
        Each echo's index into the variables that have one value a second.
    surface_type, ocean_codes, lake_codes, ice_codes, land_codes
        The kind of surface, and its codes.
    surface_class
        A surface type of seven states, for a file with no ``surface_type``.
    tracker_range, tracker_scale, tracker_gate
        The range to a gate, its factor to metres, and that gate (by default the tracking gate).
    tracker_gate_shift, tracker_gate_scale
        A variable that moves that gate at each echo, and its factor to gates.
    sigma0_offset, sigma0_bias
        A variable and a constant, in dB, to add to 10 log10(amplitude).
    agency_swh, agency_range, agency_sigma0, agency_wind_speed, agency_sla
        The agency's own values. In a track, the first three are swh, range and sigma0.
    range_rms, range_count
        The scatter and the number of the ranges behind a 1 Hz range.
    mission, distance_to_coast
        Each measurement's satellite, and the file's own distance to the coast.
    mode, pulse_limited_codes
        A file with any other mode is refused.
    quality, quality_mask
        An echo with one of these bits is a bad record.
    good
        The good codes or words of flags, as ``ice_flag = 0``. Any other code is a bad record.
    fills
        Stored values that are missing, though the file does not declare them.
    corrections, sea_only, ellipsoid, wind_offset
        The recipes of the terms of sea level, and what else docs/sea_level.md explains.
    correction_quality, correction_masks
        A variable of error bits, and the bit that marks each correction as missing.
    track, one_hz
        Tables of the fields that differ for `open_track`, and for the 1 Hz values.
    missions
        For each mission, the fields that differ for a file that names it, or a name in ``called``.
    variants
        For each variant, the fields that differ for a file that matches the regular expression
        ``when``. It is searched for in lines such as ``source=Processing Baseline G01`` and
        ``variable=data_01/dac``.
    track_when
        Such an expression, by which a built-in layout of tracks alone is recognised.
    title, met, note, verified
        What ``altlib missions`` prints. The note becomes the output's ``comment``.
    """

    name: str
    instrument: str = ""
    waveform: Names = ("waveform",)
    power_scale: Names = ()
    power_exponent: Names = ()
    power_units: str = "1"
    time: Names = ()
    time_scale: str = checked(lambda name, text: _as_type(name, str, text).lower(), default="utc")
    latitude: Names = ()
    longitude: Names = ()
    altitude: Names = ()
    record: Names = ()
    surface_type: Names = ()
    ocean_codes: Codes = (0,)
    lake_codes: Codes = (1,)
    ice_codes: Codes = (2,)
    land_codes: Codes = (3,)
    surface_class: Names = ()
    tracker_range: Names = ()
    tracker_scale: float = number(1e-12, 1e12, default=1.0)
    tracker_gate: float | None = number(0, 1024, default=None)
    tracker_gate_shift: Names = ()
    tracker_gate_scale: float = number(-1e6, 1e6, default=1.0)
    sigma0_offset: Names = ()
    sigma0_bias: float = number(-300, 300, default=0.0)
    agency_swh: Names = ()
    agency_range: Names = ()
    agency_sigma0: Names = ()
    agency_wind_speed: Names = ()
    agency_sla: Names = ()
    range_rms: Names = ()
    range_count: Names = ()
    mission: Names = ()
    distance_to_coast: Names = ()
    mode: Names = ()
    pulse_limited_codes: Codes = (1,)
    quality: Names = ()
    quality_mask: int = -1
    good: dict[str, tuple[Any, ...]] = attrs.Factory(dict)
    fills: Codes = ()
    corrections: dict[str, Names] = attrs.Factory(dict)
    sea_only: Names = ()
    ellipsoid: str = ""
    wind_offset: float | None = number(-30, 30, default=None)
    correction_quality: Names = ()
    correction_masks: dict[str, Codes] = attrs.Factory(dict)
    track: Table = attrs.Factory(dict)
    one_hz: Table = attrs.Factory(dict)
    missions: Table = attrs.Factory(dict)
    variants: Table = attrs.Factory(dict)
    track_when: str = ""
    title: str = ""
    met: str = ""
    note: str = ""
    verified: bool = True

    def __attrs_post_init__(self) -> None:
        if not self.waveform:
            raise AltlibError("waveform must name a variable")
        check_choice("time_scale", self.time_scale, ("utc", "tai", "gps"))
        for term in self.corrections:
            check_choice("correction", term, TERMS)

    def amended(self, changes: Mapping[str, Any]) -> "Layout":
        """The layout with these fields changed. A table changes only in the entries given."""
        if not changes:
            return self
        fields = attrs.asdict(self, recurse=False)
        for key in changes.keys() - fields.keys() - _NO_FIELDS:
            check_choice("field", key, fields)
        given = {key: value for key, value in changes.items() if key in fields}
        return Layout(**_merged(fields, given)) if given else self

    @cached_property
    def at_one_hz(self) -> "Layout":
        """The layout of the values that are stored for each second."""
        return self.amended(self.one_hz)

    @cached_property
    def variables(self) -> dict[str, Names]:
        """The fields that name variables, without the empty ones."""
        named = (field.name for field in attrs.fields(Layout) if field.type == Names)
        return {name: paths for name in named if (paths := getattr(self, name))}


def _merged(old: Table, new: Table) -> Table:
    nested = [key for key in new if isinstance(new[key], dict) and isinstance(old.get(key), dict)]
    return old | new | {key: _merged(old[key], new[key]) for key in nested}


def _built_in(name: str) -> Layout:
    fields = mission_files()[name]
    base = _built_in(fields["base"]) if "base" in fields else Layout(name=name)
    return attrs.evolve(base, name=name, met="", missions={}, track_when="").amended(fields)


LAYOUTS = {name: _built_in(name) for name in mission_files()}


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
        own = Layout(name=path.stem).amended(changes)
        for table in (own.track, own.one_hz, *own.missions.values(), *own.variants.values()):
            own.amended(_as_type("each mission or variant", dict, table))
        for name, variant in own.variants.items():
            _check_pattern(f"variants.{name}.when", variant.get("when"))
        if own.instrument.lower() not in ("", *ALTIMETERS):
            changes["instrument"] = str(path.absolute().parent / own.instrument)
    return changes
