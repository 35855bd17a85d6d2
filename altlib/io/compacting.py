"""Storing retracked values in half the room, with no loss that could matter.

The fit is in double precision, but speckle makes all but three or four of its digits noise.
"""

from typing import Any

import numpy as np

EXACT = {"time", "latitude", "longitude", "source_time"}  # these need more than seven digits
# The terms of the sea level are rounded to this step, which lets them compress. It is 0.015 mm,
# so that even the sum of a dozen terms is right to 0.1 mm.
STEP = 2.0**-16
LARGEST_LENGTH = 256  # m; beyond it, single precision is coarser than the step
# Power may be in any unit. Single precision has all its digits for a peak within these limits.
LEAST, LARGEST = 1e-30, 1e38
LEAST_TO_DEFLATE = 10_000  # values; with fewer, compressing costs more time than the room is worth
_TERMS = ("_term", "_term_1s")
_SLOW = (*_TERMS, "_gate", "gates_used")  # endings of what changes slowly along the track


def compacted(name: str, values: Any, units: str | None) -> Any:
    """The values of one of our variables, with no more precision than they need."""
    if values.dtype.kind != "f":
        return values
    peak = np.fmax.reduce(np.abs(values), axis=None, initial=0)
    if 0 < peak < LEAST or peak > (LARGEST_LENGTH if units == "m" else LARGEST):
        return values
    rounded = np.rint(values / STEP) * STEP if name.endswith(_TERMS) else values
    return rounded.astype(np.float32)


def is_worth_deflating(name: str, values: Any) -> bool:
    """Only whole numbers and what changes slowly compress well, and fast."""
    return values.size >= LEAST_TO_DEFLATE and (values.dtype.kind == "i" or name.endswith(_SLOW))
