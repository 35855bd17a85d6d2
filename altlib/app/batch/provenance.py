"""What an output records of its making, in netCDF, beside a CSV table, or in a picture."""

import hashlib
import io
import json
import os
import re
import shutil
from functools import cache
from pathlib import Path
from typing import Any

import netCDF4
import pandas as pd
import xarray as xr

from altlib import __version__
from altlib._core.resources import DATA
from altlib._parsing.containers import opened
from altlib.app.batch.inputs import real
from altlib.io.files import checksum, csv_text, readable, replacing
from altlib.io.netcdf import FORMAT_VERSION, write_product

PACKAGE = Path(__file__).parents[2]
_MAKING = ("input_sha256", "settings", "altlib_version", "altlib_code")


def input_id(source: Path) -> str:
    """A short digest of where an input lies, which tells namesakes apart and reveals no path."""
    return hashlib.sha256(os.fsencode(real(source))).hexdigest()[:12]


@cache
def code_id() -> str:
    """A short digest of the code and data that shape an output, wherever they are installed.

    The version is not enough, since it stays the same from one commit to the next.
    """
    found = hashlib.sha256()
    for folder in (PACKAGE, DATA / "coast"):
        for name in _own_files(folder):
            found.update(f"{name} {checksum(folder / name)}\n".encode())
    return found.hexdigest()[:16]


def _own_files(folder: Path) -> list[str]:
    """The files under a folder, without caches, hidden files and the notebooks of a wheel."""
    names = []
    for parent, children, files in os.walk(folder):
        children[:] = [name for name in children if name not in ("__pycache__", "bundled")]
        within = Path(parent).relative_to(folder)
        names += [(within / name).as_posix() for name in files if not name.startswith(".")]
    return sorted(names)


def provenance(source: Path, settings: str) -> dict[str, str]:
    """The record of an output that this version makes from ``source``."""
    return {
        "input_name": readable(source.name),
        "input_id": input_id(source),
        "input_sha256": checksum(source),
        "settings": settings,
        "altlib_version": __version__,
        "altlib_code": code_id(),
    }


def digest(making: dict[str, Any]) -> str:
    """Equal for two records if the same code ran on the same content with the same settings."""
    parts = [making.get(key) for key in _MAKING]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def sidecar(table: Path) -> Path:
    """The file that describes a CSV table."""
    return table.with_name(f"{table.name}.json")


def provenance_of(target: Path) -> dict[str, Any]:
    """An existing output's record. Nothing for any other file, or for a table that was edited."""
    try:
        if target.suffix != ".csv":
            with opened(target) as file:
                stored = vars(file) if "waveform" not in file.variables else {}
        else:
            stored = dict(json.loads(sidecar(target).read_bytes()))
            table = checksum(target) if target.exists() else None
            if table != stored.get("table_sha256"):
                if table not in (None, stored.get("replaces_sha256")):
                    return {}
                stored["settings"] = None  # the run that wrote the record ended before its table
    except (OSError, TypeError, ValueError):
        return {}
    return stored if "input_id" in stored else {}


def picture_digest(picture: Path) -> str | None:
    """The `digest` that a quick look carries; None for any other file."""
    try:
        with picture.open("rb") as file:
            match = re.search(rb"altlib\0([0-9a-f]{64})", file.read(2048))
    except OSError:
        return None
    return match[1].decode() if match else None


def write_picture(png: bytes, picture: Path, making: dict[str, str]) -> None:
    """Write a quick look that says what it was made from."""
    from PIL import Image, PngImagePlugin

    note = PngImagePlugin.PngInfo()
    note.add_text("altlib", digest(making))
    with replacing(picture) as draft:
        Image.open(io.BytesIO(png)).save(draft, "png", pnginfo=note)


def write_output(dataset: xr.Dataset, target: Path) -> None:
    """Write netCDF, or a CSV table with its attributes and units in its `sidecar`."""
    if target.suffix != ".csv":
        write_product(dataset, target, compact=True)
        return
    names = sorted(dataset.variables, key=lambda name: name != "time")
    columns = {name: dataset.variables[name] for name in names if dataset.variables[name].ndim == 1}
    table = csv_text(pd.DataFrame({name: column.values for name, column in columns.items()}))
    # The description lands first, so that a table is never there without it.
    with replacing(target) as draft:
        draft.write_bytes(table.encode())
        about = dict(dataset.attrs) | {
            "format_version": FORMAT_VERSION,
            "table_sha256": checksum(draft),
            "replaces_sha256": checksum(target) if target.exists() else None,
            "columns": {name: column.attrs for name, column in columns.items()},
        }
        _describe(target, about)


def _describe(table: Path, about: dict[str, Any]) -> None:
    with replacing(sidecar(table)) as draft:
        draft.write_text(json.dumps(about, indent=1, default=lambda a: a.tolist()), "utf-8")


def follow_move(target: Path, making: dict[str, str]) -> None:
    """Record where the input now lies, so that a new file in its old place is a stranger."""
    if target.suffix == ".csv":
        _describe(target, provenance_of(target) | making)
        return
    with replacing(target) as draft:
        shutil.copyfile(target, draft)
        with netCDF4.Dataset(draft, "a") as file:
            file.setncatts(making)
