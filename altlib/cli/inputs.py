"""The files that names, folders and globs stand for."""

import glob
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from altlib.io.writing import description_of

_HEADER_BYTES = 2**20  # an output's attributes lie within these


def find_inputs(
    arguments: Iterable[str], skip: Callable[[Path], bool] = lambda file: False
) -> list[Path]:
    """Each file once. What matches nothing stays in the list, to be reported as a failure.

    Folders are searched to any depth, through links, without hidden files or those to ``skip``.
    """
    found: dict[str, Path] = {}
    for argument in arguments:
        named = Path(argument)
        if os.path.lexists(named):
            matches = [named] if named.is_dir() else []
        else:
            matches = list(map(Path, glob.glob(argument, recursive=True)))  # noqa: PTH207
        for file in [file for file in _files_under(matches, set()) if not skip(file)] or [named]:
            found.setdefault(os.path.realpath(file), file)
    return list(found.values())


def is_output(file: Path) -> bool:
    """Whether a file is a picture, or was written by an earlier batch."""
    with suppress(OSError), description_of(file).open("rb") as stream:
        return file.suffix == ".png" or b"input_sha256" in stream.read(_HEADER_BYTES)
    return False


def _files_under(paths: Iterable[Path], seen: set[Path]) -> Iterator[Path]:
    for path in sorted(paths):
        if not (os.access(path, os.R_OK) and path.is_dir()):
            yield path
        elif path.resolve() not in seen:
            seen.add(path.resolve())
            yield from _files_under(path.glob("[!.]*"), seen)
