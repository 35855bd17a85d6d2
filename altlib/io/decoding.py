"""From an agency's packed variables to numbers, in double precision."""

from collections.abc import Collection
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from altlib._core.errors import AltlibError


def all_variables(group: netCDF4.Dataset) -> dict[str, Any]:
    """Every numeric variable in a file, by its path."""
    found = {
        name: variable
        for name, variable in group.variables.items()
        if isinstance(variable.datatype, np.dtype) and variable.dtype.kind in "fiu"
    }
    for name, child in group.groups.items():
        found |= {f"{name}/{path}": variable for path, variable in all_variables(child).items()}
    return found


def decode(
    variable: Any, fills: Collection[int] = (), rows: Any = Ellipsis, *, counts: bool = False
) -> NDArray[np.float64]:
    """Unpack a variable, with NaN for its fill values and for ``fills``.

    A variable that declares no fill gets netCDF's default, unless it holds ``counts``, which may
    use their type's whole range.
    """
    raw, attributes = np.asarray(variable[rows]), vars(variable)
    missing = [attributes[name] for name in ("_FillValue", "missing_value") if name in attributes]
    if not missing and not counts and raw.itemsize > 1:
        missing.append(netCDF4.default_fillvals[raw.dtype.str[1:]])
    top = np.iinfo(raw.dtype).max if raw.dtype.kind in "iu" else np.inf
    missing += [fill for fill in fills if not counts or fill >= min(top, 2**24)]
    absent = np.zeros(raw.shape, bool) if top < np.inf else ~(np.abs(raw) < 9e36)
    for fill in missing:
        for value in np.ravel(fill):
            absent |= raw == value
    if str(attributes.get("_Unsigned")).lower() == "true" and raw.dtype.kind == "i":
        raw = raw.view(raw.dtype.str.replace("i", "u"))
    try:
        # Through text, because the float32 nearest to 1e-4 is a millimetre off at orbital range.
        scale, offset = (
            float(str(np.ravel(attributes.get(name, default))[0]))
            for name, default in (("scale_factor", 1), ("add_offset", 0))
        )
    except (ValueError, IndexError):
        raise AltlibError(f"{variable.name} has a scale or offset that is no number") from None
    return np.where(absent, np.nan, raw.astype(float) * scale + offset)
