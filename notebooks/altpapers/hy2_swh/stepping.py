"""Sending echoes through steps that a reader may have replaced."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from altlib._core.errors import AltlibError

Step = Callable[[xr.Dataset], Any]

RESULTS = {  # the one variable that each of the paper's steps must give
    "normalise": "waveform",
    "screen": "broken_rules",
    "remove noise": "waveform",
    "mispointing and fit": "swh",
}


def through(echoes: xr.Dataset, steps: Mapping[str, Step]) -> xr.Dataset:
    """The echoes, with the variables that each step adds or replaces in turn.

    A step returns a Dataset or a dictionary of variables. One that has a name in `RESULTS` may
    also return just that array. Without a screen, no echo breaks a rule.
    """
    echoes = echoes.assign(broken_rules=("time", np.zeros(echoes.sizes["time"], np.int32)))
    for name, step in steps.items():
        result = step(echoes.copy())
        echoes = echoes.assign(_variables(name, result, echoes.waveform))
    if "swh" not in echoes:
        raise AltlibError("no step gave swh, the wave height of each echo")
    return echoes


def _variables(name: str, result: Any, waveform: xr.DataArray) -> dict[Any, Any]:
    """What the step ``name`` returned, as variables with one value for each echo or each gate."""
    needed = RESULTS.get(name)
    if needed and result is not None and not isinstance(result, Mapping):
        result = {needed: result}
    if not isinstance(result, Mapping) or (needed and needed not in result):
        raise AltlibError(f"the step {name!r} must return a Dataset with {needed or 'its results'}")
    variables = {}
    for key, values in result.items():
        variable = _labelled(values, waveform)
        shape = waveform.shape if key == "waveform" else waveform.shape[:1]
        if key in RESULTS.values() and variable.shape != shape:
            raise AltlibError(
                f"the step {name!r} gave {key} with the shape {variable.shape}, and not {shape}. "
                "To reject an echo, keep it and set its broken_rules"
            )
        variables[key] = variable
    return variables


def _labelled(values: Any, waveform: xr.DataArray) -> xr.Variable:
    """Values with their dimensions. A plain array takes the first ones of ``waveform``."""
    if isinstance(values, xr.DataArray | xr.Variable | tuple):
        return xr.as_variable(values)
    return xr.Variable(waveform.dims[: np.ndim(values)], values)
