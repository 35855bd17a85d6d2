"""Definitions of instruments and layouts: in TOML files, and in a Dataset's attributes."""

import json
import os
import re
import tomllib
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

from attrs import NOTHING, asdict, fields

from altlib._core.errors import AltlibError, check_choice, naming
from altlib._core.resources import MISSIONS
from altlib._core.text import read_text


@cache
def mission_files() -> dict[str, dict[str, Any]]:
    """The content of each built-in mission's TOML file, by its layout's name."""
    paths = sorted(MISSIONS.glob("*.toml"))
    return {path.stem: tomllib.loads(path.read_text("utf-8")) for path in paths}


def resolve(instrument: object, kind: Any, known: Mapping[str, Any]) -> Any:
    """An instrument of the class ``kind``, from itself, a name in ``known`` or a TOML file.

    A class with the method ``read_linked_files`` lets its TOML files point to other files.
    """
    if isinstance(instrument, kind):
        return instrument
    if isinstance(instrument, str) and instrument.lower() in known:
        return known[instrument.lower()]
    if not isinstance(instrument, str | os.PathLike):
        raise AltlibError(f"instrument must be a name, a file or an instrument: {instrument!r}")
    path = Path(instrument)
    if not path.suffix and not path.is_file():
        check_choice("instrument", str(instrument), known)
    with naming(path):
        values = read_fields(path, kind, known)
        base = asdict(known[values.pop("base")]) if "base" in values else {}
        values = base | {"name": path.stem} | values
        if hasattr(kind, "read_linked_files"):
            return kind.read_linked_files(values, path.parent)
        return from_fields(kind, values)


def read_fields(path: Path, kind: Any, known: Collection[str]) -> dict[str, Any]:
    """The fields of ``kind`` that a TOML file sets, and its ``base`` among ``known``, if any."""
    keys = [*(field.name for field in fields(kind)), "base", "format_version"]
    with naming(path):
        values = read_toml(path, keys)
        if not values:
            raise AltlibError("sets no field; write one a line, as name = value")
        if (version := values.pop("format_version", 1)) != 1:
            raise AltlibError(f"has format version {version!r}, which needs a newer altlib")
        for key in values:
            check_choice("field", key, keys)
        if "base" in values:
            values["base"] = str(values["base"]).lower()
            check_choice("base", values["base"], known)
        return values


def read_toml(path: Path, keys: list[str]) -> dict[str, Any]:
    """A TOML file's content, with names in lower case. ``keys`` are those that it may set."""
    with naming(path):
        text = read_text(path)
        try:
            try:
                given = tomllib.loads(text)
            except tomllib.TOMLDecodeError:
                given = tomllib.loads(_mended(text, keys))
        except (ValueError, RecursionError) as error:
            raise AltlibError(f"is not valid TOML: {error}") from None
        values = {key.lower(): value for key, value in given.items()}
        if len(values) < len(given):
            raise AltlibError("sets one field twice, in different letter case")
        return values


def _mended(text: str, keys: list[str]) -> str:
    """Repair hand-typed TOML: drop a title, and put in = signs and decimal points."""
    field = re.compile(rf"\s*({'|'.join(keys)})\s*[=:;,\t]\s*(.*)", re.IGNORECASE)
    lines, started = [], False
    for line in text.split("\n"):
        if match := field.fullmatch(line):
            value = re.sub(r"^([+-]?\d+),(\d+(?:[eE][+-]?\d+)?\s*(?:#.*)?)$", r"\1.\2", match[2])
            if value != match[2] and re.match(r"[+-]?[1-9]\d{0,2},\d{3}\s*(#|$)", match[2]):
                raise AltlibError(f"the comma in {line.strip()!r} may mark decimals or thousands")
            line = f"{match[1]} = {value}"
        word = re.match(r"\s*(\w*)", line.lower())
        meant = word and re.search(r"\d", line) and get_close_matches(word[1], keys, cutoff=0.85)
        started = started or "=" in line or bool(meant)
        lines.append(line if started else "")
    return "\n".join(lines)


def from_fields(kind: Any, values: Mapping[str, Any]) -> Any:
    """An instrument from its fields, with an error for one that is unknown or missing."""
    for key in values:
        check_choice("field", key, [field.name for field in fields(kind)])
    required = [field.name for field in fields(kind) if field.default is NOTHING]
    if missing := [name for name in required if name not in values]:
        raise AltlibError(f"the instrument lacks {', '.join(missing)}")
    return kind(**values)


def to_attributes(radar: Any) -> dict[str, str]:
    """The attributes by which a Dataset, and a file made from it, knows its instrument."""
    return {"instrument": radar.name, "instrument_definition": json.dumps(asdict(radar))}


def from_attributes(attributes: Mapping[Any, Any], kind: Any, known: Mapping[str, Any]) -> Any:
    """The instrument of the class ``kind`` that a Dataset's attributes define or name."""
    if "instrument_definition" in attributes:
        try:
            values = dict(json.loads(attributes["instrument_definition"]))
        except (TypeError, ValueError):
            raise AltlibError("the attribute instrument_definition is damaged") from None
        return from_fields(kind, values)
    if "instrument" in attributes:
        return resolve(attributes["instrument"], kind, known)
    raise AltlibError(f"these data need an instrument: {', '.join(known)} or a TOML file")
