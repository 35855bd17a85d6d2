"""The one exception that altlib raises for bad input, and the wording of its common cases."""

import os
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from importlib import import_module
from numbers import Real
from typing import Any

PathLike = str | os.PathLike[str]


class AltlibError(ValueError):
    """Input that altlib cannot use. The message names the file or argument, and the cause.

    >>> altlib.echo("hy2a", swh=-1)
    Traceback (most recent call last):
    altlib._core.errors.AltlibError: swh must be a number from 0 to 25, not -1.0
    """


class AltlibWarning(UserWarning):
    """Input that altlib has used, on an assumption that the user should know.

    >>> import warnings
    >>> amplitudes = np.sqrt(altlib.simulate.noisy_echoes("hy2a", 100, swh=2).waveform)
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     fit = altlib.retrack(amplitudes, "hy2a")  # they should be power
    >>> caught[0].category is altlib.AltlibWarning
    True
    """


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put a file's name before the cause of whatever goes wrong with it, once."""
    try:
        yield
    except OSError as error:
        raise AltlibError(f"{os.fspath(path)}: {error.strerror or error}") from error
    except AltlibError as error:
        if str(error).startswith(f"{os.fspath(path)}: "):
            raise
        raise type(error)(f"{os.fspath(path)}: {error}") from error


def warn(message: str) -> None:
    """Tell the user of an assumption."""
    warnings.warn(message, AltlibWarning, stacklevel=3)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Hide the block's warnings. Afterwards the list holds each of altlib's own, once."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True, action="always", category=AltlibWarning) as caught:
        yield notes
    ours = [warning for warning in caught if issubclass(warning.category, AltlibWarning)]
    notes += dict.fromkeys(str(warning.message) for warning in ours)


@contextmanager
def damaged(kind: str) -> Iterator[None]:
    """Call whatever another library raises on this ``kind`` of file by its likely cause."""
    try:
        yield
    except (AltlibError, MemoryError):
        raise
    except Exception as error:  # parsers let errors of any class through
        cause = " ".join(str(error).split())
        raise AltlibError(f"is {kind} that is cut off or damaged ({cause})") from error


def optional(package: str, kind: str) -> Any:
    """A package that only this ``kind`` of file needs."""
    try:
        return import_module(package)
    except ImportError:
        raise AltlibError(f"is {kind}, which needs a package: pip install {package}") from None


def check_choice(what: str, value: object, choices: Collection[str]) -> None:
    """Refuse a name that is not among ``choices``, pointing to the nearest one."""
    if isinstance(value, str) and value in choices:
        return
    near = get_close_matches(str(value).lower(), choices, n=1)
    hint = f"; did you mean {near[0]!r}?" if near else "."
    raise AltlibError(f"unknown {what} {value!r}{hint} Choose from: {', '.join(choices)}")


def checked_number(name: str, value: Any, low: float, high: float, unit: str = "") -> float:
    """``value`` as a float, or an error that says what ``name`` may be."""
    numeric = isinstance(value, Real) and not isinstance(value, bool)
    if not numeric or not low <= value <= high:
        limits = f"{low:g} to {high:g} {unit.strip()}".strip()
        raise AltlibError(f"{name} must be a number from {limits}, not {value!r}")
    return float(value)


def checked_whole(name: str, value: object, low: int, high: int) -> int:
    """``value`` as an int, or an error that says what ``name`` may be."""
    number = checked_number(name, value, low, high)
    if not number.is_integer():
        raise AltlibError(f"{name} must be a whole number, not {value!r}")
    return int(number)


def checked_path(path: Any, function: str) -> PathLike:
    """``path`` if it is the name of one file, or an error that says what ``function`` takes."""
    if not isinstance(path, str | os.PathLike) or ("*" in str(path) and not os.path.lexists(path)):
        raise AltlibError(f"{function} takes the name of one file, not {path!r:.60}")
    return path
