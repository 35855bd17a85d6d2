"""From the units in a file to ours."""

import re

import numpy as np
from numpy.typing import NDArray

_UNITS = {"km kilometres kilometers": 1e3, "rad radian radians": 180 / np.pi, "w west s south": -1}


def in_our_units(values: NDArray[np.float64], units: str) -> NDArray[np.float64]:
    """Metres from kilometres, and degrees east or north from radians, west or south."""
    words = set(re.findall(r"[a-z]+", units.lower()))
    for unit, factor in _UNITS.items():
        values = values * factor if words & set(unit.split()) else values
    return values
