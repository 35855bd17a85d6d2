"""The files that names, folders and globs stand for."""

import glob
import os
from collections.abc import Callable, Iterable
from pathlib import Path


def find_inputs(
    arguments: Iterable[str], skip: Callable[[Path], bool] = lambda file: False
) -> list[Path]:
    """Each file once. What matches nothing stays in the list, to be reported as a failure.

    Folders are searched to any depth, through links, without hidden files or those to ``skip``.
    """
    found: dict[Path, Path] = {}
    for argument in arguments:
        named = Path(argument)
        if os.path.lexists(named) and not named.is_dir():
            found.setdefault(real(named), named)
            continue
        matches = [argument] if named.is_dir() else glob.glob(argument, recursive=True)  # noqa: PTH207
        files = [file for match in sorted(matches) for file in _files_under(Path(match))]
        for file in [file for file in files if not skip(file)] or [named]:
            found.setdefault(real(file), file)
    return list(found.values())


def real(path: Path) -> Path:
    """Where a path leads, whether or not anything is there."""
    return Path(os.path.realpath(path))


def _files_under(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files: list[Path] = []
    seen: set[Path] = set()
    walk = os.walk(path, onerror=lambda error: files.append(Path(error.filename)), followlinks=True)
    for folder, children, names in walk:
        seen.add(real(Path(folder)))
        visible = sorted(name for name in children if not name.startswith("."))
        children[:] = [name for name in visible if real(Path(folder, name)) not in seen]
        files += [Path(folder, name) for name in names if not name.startswith(".")]
    return sorted(files)
