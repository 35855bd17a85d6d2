"""The one exception that altlib raises for bad input, and the wording of its common cases."""

from collections.abc import Collection
from difflib import get_close_matches


class AltlibError(ValueError):
    """Input that altlib cannot use. The message names the file or argument, and the cause."""


def check_choice(what: str, value: object, choices: Collection[str]) -> None:
    """Refuse a name that is not among ``choices``, pointing to the nearest one."""
    if isinstance(value, str) and value in choices:
        return
    near = get_close_matches(str(value).lower(), list(choices), n=1)
    hint = f"; did you mean {near[0]!r}?" if near else "."
    raise AltlibError(f"unknown {what} {value!r}{hint} Choose from: {', '.join(choices)}")
