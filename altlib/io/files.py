"""Writing files whole or not at all, and naming a file's content."""

import hashlib
import os
import platform
import re
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil

from altlib._core.errors import AltlibError, PathLike
from altlib._core.interrupts import interrupts_postponed

_HOST = hashlib.sha256(platform.node().encode()).hexdigest()[:8]  # machines may share a folder
_NUMBER = r"[+-][\d.]+(e[+-]?\d+)?\Z"
_FORMULA = re.compile(rf"(?!{_NUMBER})(\s*[=+@-]|[\t\r])")


@contextmanager
def writing_to(path: PathLike) -> Iterator[None]:
    """Say that ``path`` cannot be written, and why, if the system refuses within the block."""
    try:
        yield
    except OSError as error:
        raise AltlibError(f"{path}: cannot be written: {error.strerror or error}") from error


@contextmanager
def drafting(target: Path) -> Iterator[Path]:
    """A hidden folder beside ``target``, for files that are not yet whole.

    It is removed afterwards, and so are those that killed processes have left there.
    """
    drafts = target.parent / f".altlib-{_HOST}-{os.getpid()}-{secrets.token_hex(4)}"
    with writing_to(target):
        drafts.mkdir(parents=True)
        try:
            for other in target.parent.glob(f".altlib-{_HOST}-*"):
                if not psutil.pid_exists(int(other.name.split("-")[2])):
                    shutil.rmtree(other, ignore_errors=True)
            yield drafts
        finally:
            shutil.rmtree(drafts, ignore_errors=True)


def publish(drafts: Mapping[Path, Path]) -> None:
    """Give each target its draft, all together or not at all.

    The first target describes the others. They are set aside before it changes, so that even a
    kill leaves no files of two runs side by side.
    """
    for draft in drafts.values():
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
    first, *others = drafts
    with interrupts_postponed():
        with ExitStack() as undo:
            for target in filter(Path.exists, others):
                aside = target.replace(f"{drafts[target]}.old")
                undo.callback(aside.replace, target)
            drafts[first].replace(first)
            undo.pop_all()
        for target in others:
            drafts[target].replace(target)


def checksum(path: PathLike) -> str:
    """The SHA-256 of a file."""
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def readable(name: str) -> str:
    """A file's name, or part of it, as valid text whatever its encoding on disk."""
    return os.fsencode(name).decode(errors="replace")


def inert(cell: object) -> object:
    """A CSV cell that a spreadsheet will not take for a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
