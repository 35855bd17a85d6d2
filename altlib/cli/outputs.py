"""Which files a command may replace: those that altlib wrote, and that no one has changed since.

Each output ends with a seal, which is the CRC-32 of all that comes before it. Readers of netCDF
and of pictures pass over it. A CSV table has no room for one, so its sealed description holds the
table's checksum. A picture's seal also covers the name of its description, so that no other output
takes it over.
"""

import glob
import json
import os
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from altlib._core.errors import AltlibError
from altlib.io.files import checksum, drafting, publish
from altlib.io.opening import open_netcdf, open_variables
from altlib.io.writing import description_of

_SEALS = {".json": ',\n "seal": "%s"\n}\n', ".svg": "<!-- %s -->\n"}  # each in its own syntax
_BEFORE_SEALS = ("0.1.0", "0.2.0")  # releases
_KINDS = ('"method":', '"winds": true')  # in the settings, these tell the commands' products apart
_SPARE_NAMES = ("", "_", "__")  # after an input_id; each edited output uses one up
_SAME_RUN = 60  # s between the files that one run of those releases wrote


def _seal(path: Path, description: Path, content: Any) -> bytes:
    owner = b"" if path.name == description.name else os.fsencode(description.name)
    check = zlib.crc32(owner, zlib.crc32(content))
    return (_SEALS.get(path.suffix, "\n%% %s\n") % f"altlib {check:08x}").encode()


def seal(draft: Path, description: Path) -> None:
    """Seal a file of the output with this description."""
    if draft.suffix == ".json":
        draft.write_bytes(draft.read_bytes().removesuffix(b"\n}"))
    if draft.suffix.lower() != ".csv":
        ending = _seal(draft, description, np.memmap(draft, mode="r"))
        with draft.open("ab") as file:
            file.write(ending)


def _is_sealed(path: Path, description: Path) -> bool:
    content, size = np.memmap(path, mode="r").data, len(_seal(path, description, b""))
    return content[-size:] == _seal(path, description, content[:-size])


def record_of(output: Path) -> dict[Any, Any]:
    """The attributes of a netCDF file, or the description of a table. Nothing for any other."""
    description = description_of(output)
    with suppress(OSError, TypeError, ValueError):
        if description.suffix == ".json":
            return dict(json.loads(description.read_bytes()))
        with open_variables(description, "/") as (_, attributes):
            return attributes
    return {}


def is_free(path: Path, description: Path) -> bool:
    """Whether ``path`` is vacant, or is an unchanged output of the run with this description."""
    with suppress(OSError, ValueError):
        if not os.path.lexists(path) or _is_sealed(path, description):
            return True
        record = record_of(description)
        if path.suffix.lower() == ".csv" and "table_sha256" in record:
            return checksum(path) in record["table_sha256"]
        if path.suffix == ".png" and record.get("product") != "match_ups":
            return b"tEXtaltlib" in path.read_bytes()  # a quick look from before the seals
        return record.get("altlib_version") in _BEFORE_SEALS and _seems_unchanged(path, description)
    return False


def _seems_unchanged(path: Path, description: Path) -> bool:
    """For a file without a seal: it is as old as its description, or has the variables it had."""
    if path.suffix != ".nc":
        return abs(path.stat().st_mtime - description.stat().st_mtime) < _SAME_RUN
    with open_netcdf(path) as file:
        settings = file.attrs.get("settings", "")  # these name the variables that were kept
        bare = [str(name) for name, variable in file.variables.items() if not variable.attrs]
        # Writing the file again with xarray drops the group of means.
        has_means = "one_hz/swh" in file or file.attrs.get("product") != "retracked"
        return has_means and all(f'"{Path(name).name}"' in settings for name in bare)


def names_for(record: dict[str, str], out: Path, suffix: str) -> tuple[Path, Path]:
    """The output with this ``record``, and its quick look.

    An input keeps the name that it had, even if it has been moved. Otherwise it gets its own stem,
    to which its ``input_id`` is added if that name is taken.
    """
    stem = Path(record["input_name"].removesuffix(".gz")).stem
    longer = [f"{stem}-{record['input_id']}{spare}" for spare in _SPARE_NAMES]
    names = [out / (name + suffix) for name in (stem, *longer)]
    moved = out.glob(f"{glob.escape(stem)}-*{suffix}") if names[0].exists() else []
    earlier = (path for path in chain(names, moved) if _may_replace(record, path))
    for target in chain(earlier, filter(_is_vacant, names)):
        for picture in (out / f"{name}.png" for name in (target.stem, *longer)):
            if is_free(picture, description_of(target)):
                return target, picture
    raise AltlibError(f"{names[0]}: is taken, and so is every other name for that output")


def _is_vacant(path: Path) -> bool:
    return not (os.path.lexists(path) or os.path.lexists(description_of(path)))


def _may_replace(record: dict[str, str], path: Path) -> bool:
    """Whether a file is the unchanged output of the same command for the same input."""
    stored, description = record_of(path), description_of(path)
    settings = stored.get("settings", "")
    return (
        any(stored.get(key) == record[key] for key in ("input_id", "input_sha256"))
        and all((mark in settings) == (mark in record["settings"]) for mark in _KINDS)
        and all(is_free(file, description) for file in {path, description})
    )


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs from choosing names in a folder, wherever the system can lock one."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield


def check_free(targets: list[Path], product: str) -> None:
    """Refuse names that are taken, or that hold another product. The first describes the rest."""
    other_product = record_of(targets[0]).get("product", product) != product
    for target in targets:
        if other_product or not is_free(target, targets[0]):
            raise AltlibError(
                f"{target}: would be overwritten, and is not as this command left it; "
                "move it, or choose another --out"
            )


@contextmanager
def writing_named(targets: list[Path], product: str) -> Iterator[list[Path]]:
    """Give a draft for each of the files that the user has named, and publish them together."""
    with drafting(targets[0]) as folder:
        drafts = {target: folder / target.name for target in targets}
        yield list(drafts.values())
        for draft in drafts.values():
            seal(draft, targets[0])
        with locked(folder.parent):
            check_free(targets, product)
            publish(drafts)
