"""Instrument records of any kind: from a name or a TOML file, to and from attributes."""

import json
import os
import tomllib
from collections.abc import Mapping
from dataclasses import MISSING, asdict, fields
from pathlib import Path
from typing import Any

from altlib.errors import AltlibError, check_choice


def resolve(instrument: object, kind: Any, known: Mapping[str, Any]) -> Any:
    """A record of the class ``kind``, from a record, a name in ``known`` or a TOML file."""
    if isinstance(instrument, kind):
        return instrument
    if isinstance(instrument, str) and instrument.lower() in known:
        return known[instrument.lower()]
    if not isinstance(instrument, str | os.PathLike):
        raise AltlibError(f"instrument must be a name, a TOML file or a record: {instrument!r}")
    path = Path(instrument)
    if not path.suffix and not path.is_file():
        check_choice("instrument", str(instrument), known)
    try:
        values = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        if (version := values.pop("format_version", 1)) != 1:
            raise AltlibError(f"format version {version!r} needs a newer altlib")
        base = asdict(_base(values.pop("base"), known)) if "base" in values else {}
        return _from_fields(kind, base | {"name": path.stem} | values)
    except OSError as error:
        raise AltlibError(f"{path}: {error.strerror}") from error
    except ValueError as error:
        raise AltlibError(f"{path}: {error}") from error


def _base(name: str, known: Mapping[str, Any]) -> Any:
    """The built-in record that a TOML file starts from."""
    check_choice("base instrument", name, known)
    return known[name]


def _from_fields(kind: Any, values: Mapping[str, Any]) -> Any:
    for key in values:
        check_choice("field", key, [field.name for field in fields(kind)])
    required = [field.name for field in fields(kind) if field.default is MISSING]
    if missing := [name for name in required if name not in values]:
        raise AltlibError(f"the instrument lacks {', '.join(missing)}")
    return kind(**values)


def to_attributes(record: Any) -> dict[str, str]:
    """The attributes by which a Dataset, and a file made from it, knows its instrument."""
    return {"instrument": record.name, "instrument_definition": json.dumps(asdict(record))}


def from_attributes(attributes: Mapping[Any, Any], kind: Any, known: Mapping[str, Any]) -> Any:
    """The record of the class ``kind`` that a Dataset's attributes define or name."""
    if "instrument_definition" in attributes:
        return _from_fields(kind, json.loads(attributes["instrument_definition"]))
    if "instrument" in attributes:
        return resolve(attributes["instrument"], kind, known)
    raise AltlibError(f"these data need an instrument: {', '.join(known)} or a TOML file")
