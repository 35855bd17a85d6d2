"""Units, from their spellings in files to ours. UDUNITS converts them, through cf-units."""

from typing import Any

import cf_units
import numpy as np

from altlib._core.errors import AltlibError
from altlib._core.labels import WORDS, look_up, plain

_SIDES = {"degrees_north": "south", "degrees_east": "west"}  # the hemisphere that is negative


def spelling(units: str) -> str:
    """A unit as UDUNITS spells it, if the vocabulary knows it by another name."""
    known = look_up(plain(units), WORDS["units"])
    return units.strip() if known is None else known


def factor(units: str, to: str) -> float | None:
    """How many of the unit ``to`` are in one of ``units``; None if that is not understood."""
    name = spelling(units)
    for text in (name.lower(), name):  # "MM" is never a megametre
        try:
            with cf_units.suppress_errors():
                unit = cf_units.Unit(text)
            if unit.is_convertible(to) and text != "1":
                return float(f"{unit.convert(1.0, to):.15g}")
        except ValueError:
            continue
    return None


def metres_in(unit: str) -> float | None:
    """The metres in a unit such as "ft" or "0.1 mm"; None if the words are no unit of length."""
    return factor(unit, "m")


def is_decibels(units: str) -> bool:
    """Whether a unit is dB, in any spelling."""
    return spelling(units) == "dB"


def converted(values: Any, units: str, to: str, name: str) -> Any:
    """The values of ``name`` in the unit ``to``. With no ``units``, they are in it already.

    ``to`` is "dB", "degrees_north", "degrees_east" or any unit of UDUNITS. A size such as 72.5
    under "deg W" is west, and so is -72.5. CF's "degrees_west" counts the other way.
    """
    unit = (to in _SIDES and look_up(plain(units), WORDS["angles"])) or spelling(units)
    if unit in ("", to):
        return values
    if to == "dB" and unit == "1":
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(values > 0, 10 * np.log10(values), np.nan)
    if unit == _SIDES.get(to):
        return -values if units.startswith("degrees_") else -np.abs(values)
    if to == "dB" or not (scale := factor(unit, to)):
        raise AltlibError(f"the unit {units!r} of {name} is not understood as one of {to}")
    return values * scale
