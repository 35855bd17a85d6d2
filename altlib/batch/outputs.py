"""Which files to read, where each one's output goes, and what an existing output was made from."""

import glob
import hashlib
import json
import os
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from altlib import __version__
from altlib.errors import AltlibError
from altlib.io.files import checksum, csv_text, replacing
from altlib.io.netcdf import FORMAT_VERSION, opened, save


def find_inputs(arguments: Iterable[str], out: Path) -> list[Path]:
    """The files that these names, folders and globs stand for, each once.

    Folders are searched to any depth, without hidden files and without earlier outputs in
    ``out``. What matches nothing stays in the list, to be reported with the other failures.
    """
    found: dict[Path, Path] = {}
    for argument in arguments:
        named = Path(argument)
        if os.path.lexists(named) and not named.is_dir():
            found.setdefault(_real(named), named)
            continue
        matches = [argument] if named.is_dir() else glob.glob(argument, recursive=True)  # noqa: PTH207
        files = [file for match in sorted(matches) for file in _files_under(Path(match))]
        for file in [file for file in files if not _is_output(file, out)] or [named]:
            found.setdefault(_real(file), file)
    return list(found.values())


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _files_under(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files: list[Path] = []
    walk = os.walk(path, onerror=lambda error: files.append(Path(error.filename)))
    for folder, children, names in walk:
        children[:] = [name for name in children if not name.startswith(".")]
        files += [Path(folder, name) for name in names if not name.startswith(".")]
    return sorted(files)


def _is_output(file: Path, out: Path) -> bool:
    if _real(file.parent) != _real(out) or file.suffix not in (".nc", ".csv", ".json", ".png"):
        return False
    stem = file.name.removesuffix(file.suffix).removesuffix(".csv" * (file.suffix == ".json"))
    suffixes = (".nc", ".csv") if file.suffix in (".png", ".json") else (file.suffix,)
    return any(provenance_of(file.with_name(stem + suffix)) for suffix in suffixes)


def input_id(source: Path) -> str:
    """A short digest of where an input lies, which tells namesakes apart and reveals no path."""
    return hashlib.sha256(os.fsencode(_real(source))).hexdigest()[:12]


def name_outputs(inputs: list[Path], out: Path, suffix: str) -> dict[Path, Path]:
    """``out/<stem><suffix>`` for each input, or ``<stem>-<input_id>`` where that is taken.

    A name is taken by an input, by another input's output, and by any file that altlib did not
    write. An input keeps the name that it had in an earlier run, even if it has been moved.
    """
    sources = {_real(source) for source in inputs}
    names: dict[Path, Path] = {}
    claimed: set[str] = set()

    def claim(source: Path, stem: str, test: Any) -> None:
        target = out / (stem + suffix)
        if source in names or stem.casefold() in claimed:
            return
        beside = (target, out / f"{stem}.png", _sidecar(target))
        if not sources & set(map(_real, beside)) and test(source, target):
            names[source] = target
            claimed.add(stem.casefold())

    earlier = defaultdict(list)  # the stems with an input_id that are there, by their plain stem
    for path in sorted(out.glob(f"*-{'[0-9a-f]' * 12}{suffix}")):
        earlier[path.stem[:-13]].append(path.stem)
    for test in (_made_from_here, _made_from_same_content, _is_vacant):
        for source in inputs:
            stem = source.name.removesuffix(".gz") if source.suffix == ".gz" else source.name
            stem = Path(stem).stem or "input"
            own = f"{stem}-{input_id(source)}"
            moved = earlier[stem] if test is _made_from_same_content else []
            for candidate in (stem, own, f"{own}_", *moved):
                claim(source, candidate, test)
    for source in inputs:
        if source not in names:
            raise AltlibError(f"{source}: every name for its output is taken in {out}")
    return {source: names[source] for source in inputs}


def _made_from_here(source: Path, target: Path) -> bool:
    return provenance_of(target).get("input_id") == input_id(source)


def _made_from_same_content(source: Path, target: Path) -> bool:
    stored = provenance_of(target).get("input_sha256")
    return (
        bool(stored)
        and source.is_file()
        and os.access(source, os.R_OK)
        and stored == checksum(source)
    )


def _is_vacant(source: Path, target: Path) -> bool:
    return not os.path.lexists(target)


def _sidecar(target: Path) -> Path:
    return target.with_name(f"{target.name}.json")


def provenance(source: Path, settings: str) -> dict[str, str]:
    """What an output records of its making."""
    return {
        "input_name": os.fsencode(source.name).decode(errors="replace"),
        "input_id": input_id(source),
        "input_sha256": checksum(source),
        "settings": settings,
    }


def provenance_of(target: Path) -> dict[str, Any]:
    """What an existing output records of its making; nothing for any other file."""
    try:
        if target.suffix == ".csv":
            stored = json.loads(_sidecar(target).read_bytes())
        else:
            with opened(target) as file:
                stored = vars(file) if "waveform" not in file.variables else {}
    except (OSError, ValueError):
        return {}
    return stored if isinstance(stored, dict) and "input_id" in stored else {}


def is_current(target: Path, making: dict[str, str]) -> bool:
    """Whether an output is whole, and made by this version from this content and these settings."""
    stored = provenance_of(target)
    wanted = {key: making[key] for key in ("input_sha256", "settings")}
    wanted["altlib_version"] = __version__
    if target.suffix == ".csv":
        wanted["table_sha256"] = checksum(target) if target.is_file() else "missing"
    return all(stored.get(key) == value for key, value in wanted.items())


def write_output(dataset: xr.Dataset, target: Path) -> None:
    """Write netCDF, or a CSV table with its attributes and units in ``<name>.csv.json``."""
    if target.suffix != ".csv":
        save(dataset, target)
        return
    names = sorted(dataset.variables, key=lambda name: name != "time")
    columns = {name: dataset[name] for name in names if dataset[name].ndim == 1}
    table = csv_text(
        pd.DataFrame({name: column.values for name, column in columns.items()})
    ).encode()
    about = dict(dataset.attrs) | {
        "altlib_version": __version__,
        "format_version": FORMAT_VERSION,
        "table_sha256": hashlib.sha256(table).hexdigest(),
        "columns": {name: column.attrs for name, column in columns.items()},
    }
    # The description lands first, so that a table is never there without it.
    with replacing(target) as draft:
        draft.write_bytes(table)
        with replacing(_sidecar(target)) as description:
            text = json.dumps(about, indent=1, default=lambda array: array.tolist())
            description.write_text(text, encoding="utf-8")
