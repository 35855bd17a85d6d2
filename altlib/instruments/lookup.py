"""Any instrument by its name, its file or its data."""

import os
from pathlib import Path
from typing import Any

import attrs

from altlib.instruments.definitions import from_attributes, from_fields, read_toml, resolve
from altlib.instruments.pencil_beam import SCATTEROMETERS, Scatterometer
from altlib.instruments.pulse_limited import ALTIMETERS, Altimeter

_BUILT_IN: dict[str, Any] = ALTIMETERS | SCATTEROMETERS


def instrument(name_or_file: Any, **changes: Any) -> Any:
    """An `Altimeter` or a `Scatterometer`, with any of its fields changed.

    Parameters
    ----------
    name_or_file
        A built-in name such as ``"hy2a"``, ``"jason"`` or ``"hy2a_scat"``, a TOML file, an
        instrument, or a Dataset from altlib, which knows its own.
    changes
        New values for fields, in the units that the two classes give. An altimeter's ``pulse``
        and ``gate_gains`` may be text files. Each built-in's ``reference`` gives its sources.

    Examples
    --------
    >>> radar = altlib.instrument("jason", looks=50, pulse="gaussian")
    >>> radar.gates, radar.looks
    (104, 50.0)
    """
    kind = Scatterometer if _is_scatterometer(name_or_file) else Altimeter
    if hasattr(name_or_file, "attrs"):
        radar = from_attributes(name_or_file.attrs, kind, _BUILT_IN)
    else:
        radar = resolve(name_or_file, kind, _BUILT_IN)
    if not changes:
        return radar
    values = attrs.asdict(radar) | changes
    if isinstance(radar, Altimeter):
        return Altimeter.read_linked_files(values, Path())
    return from_fields(Scatterometer, values)


def _is_scatterometer(source: Any) -> bool:
    """Whether a definition has look angles, or is based on one that has."""
    if hasattr(source, "attrs"):
        # In JSON, quotes within a text are escaped, so this can only be the field.
        return '"look_angles":' in str(source.attrs.get("instrument_definition"))
    if isinstance(source, str | os.PathLike) and Path(source).is_file():
        names = attrs.fields_dict(Altimeter) | attrs.fields_dict(Scatterometer)
        given = read_toml(Path(source), [*names, "base", "format_version"])
        return "look_angles" in given or str(given.get("base")).lower() in SCATTEROMETERS
    return isinstance(source, Scatterometer)
