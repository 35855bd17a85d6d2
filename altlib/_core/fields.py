"""Fields of frozen attrs classes that check and convert what they are given."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from altlib._core.errors import AltlibError, checked_number, checked_whole


def checked(check: Callable[..., Any], *limits: Any, default: Any = attrs.NOTHING) -> Any:
    """A field that holds ``check(name, value, *limits)``. It may be None if that is its default."""

    def convert(value: Any, field: Any) -> Any:
        return None if value is None is default else check(field.name, value, *limits)

    return attrs.field(converter=attrs.Converter(convert, takes_field=True), default=default)


def number(low: float, high: float, unit: str = "", default: Any = attrs.NOTHING) -> Any:
    """A field that holds a float within these limits."""
    return checked(checked_number, low, high, unit, default=default)


def whole(low: int, high: int, default: Any = attrs.NOTHING) -> Any:
    """A field that holds an int within these limits."""
    return checked(checked_whole, low, high, default=default)


def numbers(low: float, high: float, unit: str = "", default: Any = attrs.NOTHING) -> Any:
    """A field that holds a tuple of floats within these limits."""

    def check(name: str, values: Any) -> tuple[float, ...]:
        if np.array(values, object).ndim != 1:
            raise AltlibError(f"{name} must be a list of numbers, not {values!r}")
        return tuple(checked_number(name, value, low, high, unit) for value in values)

    return checked(check, default=default)
