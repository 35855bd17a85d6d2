"""Writing a file whole or not at all, and naming a file's content."""

import hashlib
import os
import platform
import re
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd

from altlib._core.errors import AltlibError
from altlib._core.errors import PathLike as PathLike

_HOST = hashlib.sha256(platform.node().encode()).hexdigest()[:8]  # machines may share a folder


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Give a hidden path to write to, which becomes ``path`` only if the block succeeds."""
    target = Path(path)
    prefix = f".{hashlib.sha256(os.fsencode(target.name)).hexdigest()[:16]}"
    draft = target.with_name(f"{prefix}.{_HOST}-{os.getpid()}-{secrets.token_hex(4)}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        for other in target.parent.glob(f"{prefix}.*.part"):
            with suppress(OSError):
                if _is_abandoned(other):
                    other.unlink()
        try:
            yield draft
        except (OSError, RuntimeError):
            with draft.open("ab") as file:  # HDF5 hides the system's reason; this meets it again
                file.write(bytes(2**22))
            raise
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise AltlibError(f"{target}: cannot be written: {cause}") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def _is_abandoned(draft: Path) -> bool:
    """Whether the process that wrote a draft was killed. Another run's live draft must stay."""
    writer = re.search(rf"\.{_HOST}-(\d{{1,9}})-", draft.name)
    if writer:
        import psutil

        return not psutil.pid_exists(int(writer[1]))
    return "-" not in draft.name or time.time() - draft.stat().st_mtime > 3600


def checksum(path: PathLike) -> str:
    """The SHA-256 of a file."""
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def readable(name: str) -> str:
    """A file's name, or part of it, as valid text whatever its encoding on disk."""
    return os.fsencode(name).decode(errors="replace")


def inert(cell: object) -> object:
    """A CSV cell that a spreadsheet will not take for a formula."""
    formula = isinstance(cell, str) and re.match(r"\s*[=+@-]|[\t\r]", cell)
    return (
        f"'{cell}" if formula and not re.fullmatch(r"[+-][\d.]+(e[+-]?\d+)?", str(cell)) else cell
    )


def csv_text(table: pd.DataFrame) -> str:
    """A table as CSV, without its index. Text stays text."""
    safe = table.rename(columns=inert)
    for name in safe.select_dtypes(exclude=["number", "bool", "datetime"]):
        safe[name] = safe[name].map(inert)
    return safe.to_csv(index=False, lineterminator="\n", date_format="%Y-%m-%dT%H:%M:%S.%fZ")


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """Write `csv_text` whole or not at all."""
    with replacing(path) as draft:
        draft.write_bytes(csv_text(table).encode())
