"""Storing retracked values in half the room, with no loss that could matter.

The fit is in double precision, but speckle makes all but three or four of its digits noise. Only
our own variables are touched: one that a user has kept from the input stays as it was.
"""

from typing import Any

import numpy as np
import xarray as xr

from altlib.altimeter.variables import VARIABLES
from altlib.io.writing import encoded

# The terms of the sea level are rounded to this step, which lets them compress. It is 0.015 mm,
# so that even the sum of a dozen terms is right to 0.1 mm.
STEP = 2.0**-16
LARGEST_LENGTH = STEP * 2**24  # 256 m; beyond it, single precision is coarser than the step
SINGLE = np.finfo(np.float32)
LEAST_TO_DEFLATE = 10_000  # values; with fewer, compressing costs more time than the room is worth
DEFLATED = {"zlib": True, "complevel": 1}  # higher levels gain little, and cost much
_EXACT = ("time", "latitude", "longitude", "source_time")  # these need more than seven digits
_STEPWISE = (
    "first_gate",
    "last_gate",
    "gates_used",
    "flag",
    "record",
    "cycle_number",
    "pass_number",
)


def compacted(name: str, variable: xr.Variable) -> xr.Variable:
    """A variable `encoded` with no more precision than it needs, and compressed if that pays."""
    variable = encoded(name, variable)
    if name in _EXACT or not _is_ours(name, variable):
        return variable
    values, is_term = variable.values, name.endswith(("_term", "_term_1s"))
    if values.dtype.kind == "f" and _fits_single_precision(values, variable.attrs.get("units")):
        rounded = np.rint(values / STEP) * STEP if is_term else values
        values = rounded.astype(np.float32)
    # Only what changes slowly along the track compresses well, and fast.
    deflate = values.size >= LEAST_TO_DEFLATE and (is_term or name in _STEPWISE)
    return xr.Variable(variable.dims, values, variable.attrs, DEFLATED if deflate else {})


def _is_ours(name: str, variable: xr.Variable) -> bool:
    return name in VARIABLES and VARIABLES[name].long_name == variable.attrs.get("long_name")


def _fits_single_precision(values: Any, units: str | None) -> bool:
    largest = np.fmax.reduce(np.abs(values), axis=None, initial=0)
    if units == "m":
        return bool(largest < LARGEST_LENGTH)
    # Power may be in any unit, and so lie near either end of single precision's range.
    return bool(largest == 0 or SINGLE.tiny / SINGLE.eps < largest < SINGLE.max)
