"""Where each product keeps its variables. The built-in layouts are the files in ``missions``."""

import re
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import attrs

from altlib._core.errors import AltlibError, check_choice, checked_number, naming
from altlib._core.fields import checked, number, text
from altlib.altimeter.variables import TERMS
from altlib.instruments.definitions import mission_files, read_fields
from altlib.instruments.pulse_limited import ALTIMETERS
from altlib.io.files import PathLike

Names = tuple[str, ...]
Codes = tuple[int, ...]
Table = dict[str, Any]

_KINDS: dict[Any, str] = {str: "a name in quotes", int: "a whole number", bool: "true or false"}


def _of_type(name: str, value: Any, kind: type) -> Any:
    if type(value) is not kind:
        raise AltlibError(f"{name} must be {_KINDS[kind]}, not {value!r}")
    return value


def _listed(name: str, value: Any, kind: type) -> tuple[Any, ...]:
    items = value if isinstance(value, list | tuple) else [value]
    if not all(type(item) is kind for item in items):
        raise AltlibError(f"{name} must be {_KINDS[kind]} or a list of them: {value!r}")
    return tuple(item for item in items if item != "")


def _time_scale(name: str, value: Any) -> str:
    check_choice(name, scale := _of_type(name, value, str).lower(), ("utc", "tai", "gps"))
    return scale


def _mask(name: str, value: Any) -> int:
    checked_number(name, _of_type(name, value, int), -(2**62), 2**62)
    return value


def _pattern(name: str, value: Any) -> str:
    try:
        re.compile(_of_type(name, value, str))
    except re.error as error:
        raise AltlibError(f"{name} is not a regular expression: {error}") from None
    return value


def _table(name: str, value: Any, kind: type | None = None) -> Table:
    """A TOML table. Its values are lists of this ``kind``, if there is one."""
    if not isinstance(value, dict):
        raise AltlibError(f"{name} must be a table, under the heading [{name}]")
    return {key: _listed(key, item, kind) if kind else item for key, item in value.items()}


@attrs.frozen(kw_only=True)
class Layout:
    """One netCDF product. docs/formats.md explains each field.

    A variable is given by its path, or by several paths of which the first that exists counts.
    A path that starts with @ is a CF standard name.
    """

    name: str = text()
    instrument: str = text(default="")
    verified: bool = checked(_of_type, bool, default=True)  # whether it has met a real file
    waveform: Names = checked(_listed, str, default=("waveform",))
    power_scale: Names = checked(_listed, str, default=())
    power_exponent: Names = checked(_listed, str, default=())
    power_units: str = checked(_of_type, str, default="1")
    time: Names = checked(_listed, str, default=())
    time_scale: str = checked(_time_scale, default="utc")
    latitude: Names = checked(_listed, str, default=())
    longitude: Names = checked(_listed, str, default=())
    altitude: Names = checked(_listed, str, default=())
    record: Names = checked(_listed, str, default=())
    surface_type: Names = checked(_listed, str, default=())
    ocean_codes: Codes = checked(_listed, int, default=(0,))
    lake_codes: Codes = checked(_listed, int, default=(1,))
    ice_codes: Codes = checked(_listed, int, default=(2,))
    land_codes: Codes = checked(_listed, int, default=(3,))
    tracker_range: Names = checked(_listed, str, default=())
    tracker_scale: float = number(1e-12, 1e12, default=1.0)
    tracker_gate: float | None = number(0, 1024, default=None)
    sigma0_offset: Names = checked(_listed, str, default=())
    agency_swh: Names = checked(_listed, str, default=())
    agency_range: Names = checked(_listed, str, default=())
    agency_sigma0: Names = checked(_listed, str, default=())
    mode: Names = checked(_listed, str, default=())
    pulse_limited_codes: Codes = checked(_listed, int, default=(1,))
    quality: Names = checked(_listed, str, default=())
    quality_mask: int = checked(_mask, default=-1)
    fills: Codes = checked(_listed, int, default=())
    title: str = text(default="")
    met: str = text(default="")
    note: str = text(default="")
    ellipsoid: str = text(default="")
    surface_class: Names = checked(_listed, str, default=())
    tracker_gate_shift: Names = checked(_listed, str, default=())
    tracker_gate_scale: float = number(-1e6, 1e6, default=1.0)
    sigma0_bias: float = number(-300, 300, default=0.0)
    wind_offset: float | None = number(-30, 30, default=None)
    agency_wind_speed: Names = checked(_listed, str, default=())
    agency_sla: Names = checked(_listed, str, default=())
    range_rms: Names = checked(_listed, str, default=())
    range_count: Names = checked(_listed, str, default=())
    mission: Names = checked(_listed, str, default=())
    track_when: str = checked(_pattern, default="")
    distance_to_coast: Names = checked(_listed, str, default=())
    correction_quality: Names = checked(_listed, str, default=())
    sea_only: Names = checked(_listed, str, default=())
    correction_masks: Table = checked(_table, int, default={})
    corrections: Table = checked(_table, str, default={})
    good: Table = checked(_table, int, default={})
    # These four hold fields that amend the layout.
    missions: Table = checked(_table, default={})
    variants: Table = checked(_table, default={})
    track: Table = checked(_table, default={})
    one_hz: Table = checked(_table, default={})

    def __attrs_post_init__(self) -> None:
        if not self.waveform:
            raise AltlibError("waveform must name a variable")
        for term in self.corrections:
            check_choice("correction", term, TERMS)

    def amended(self, changes: Mapping[str, Any]) -> "Layout":
        """The layout with these fields changed. A table changes only in the entries given."""
        if not changes:
            return self
        fields = attrs.asdict(self, recurse=False)
        for key in changes.keys() - fields.keys() - {"base", "called", "when"}:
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
    fields = {key: value for key, value in mission_files()[name].items() if key != "radars"}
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
        missions = {f"missions.{name}": table for name, table in own.missions.items()}
        variants = {f"variants.{name}": table for name, table in own.variants.items()}
        tables = {"track": own.track, "one_hz": own.one_hz} | missions | variants
        for name, table in tables.items():
            own.amended(_table(name, table))
        for name, table in variants.items():
            _pattern(f"{name}.when", table.get("when"))
        if own.instrument.lower() not in ("", *ALTIMETERS):
            changes["instrument"] = str(path.absolute().parent / own.instrument)
    return changes
