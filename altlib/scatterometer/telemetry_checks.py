"""The checks that a Dataset of telemetry must pass. Its layout is in variables.toml."""

from typing import Any

import numpy as np
import xarray as xr

from altlib._core.cf import DECIBEL
from altlib._core.errors import AltlibError
from altlib.instruments.pencil_beam import Scatterometer
from altlib.scatterometer.rays import Floats
from altlib.scatterometer.variables import TABLES, require


def check_telemetry(telemetry: xr.Dataset, radar: Scatterometer) -> None:
    """Refuse a fault that affects every pulse. A fault of only some pulses is flagged later."""
    require(telemetry, "telemetry", TABLES["telemetry"])
    for name, dimensions in TABLES["telemetry"].items():
        variable = telemetry[name]
        if list(variable.dims) != dimensions:
            raise AltlibError(f"{name} must have the dimensions {dimensions}, not {variable.dims}")
        if name.endswith("time"):
            _check_times(name, variable.values)
        else:
            _check_numbers(name, variable)
    for dimension, size in (("slice", radar.slices), ("xyz", 3)):
        if (found := telemetry.sizes[dimension]) != size:
            raise AltlibError(f"the dimension {dimension} must have {size} entries, not {found}")
    beam = telemetry.beam.values
    if beam.min() == 1 and beam.max() == radar.beams > 1:
        raise AltlibError(f"beam runs from 1 to {radar.beams}, but beams count from 0")
    powers = telemetry.slice_power[:: beam.size // 1000 + 1].values
    if np.mean(powers < 0) > 0.5:
        raise AltlibError("slice_power is mostly negative: it must be linear, not dB")


def _check_times(name: str, times: Any) -> None:
    if times.size < (fewest := TABLES["fewest"][name]):
        raise AltlibError(f"{name} must hold {fewest} or more times, not {times.size}")
    if times.dtype.kind != "M":
        raise AltlibError(f"{name} must be dates; in a file, give it units of 'seconds since ...'")
    ascending = times[1:] > times[:-1]
    if not ascending.all():
        index = ascending.argmin() + 1
        raise AltlibError(
            f"{name} is unsorted, repeated or missing at index {index}, where {times[index]} "
            f"follows {times[index - 1]}; sort it, and drop the repeated and missing times"
        )


def _check_numbers(name: str, variable: xr.DataArray) -> None:
    if variable.dtype.kind not in "fiu":
        raise AltlibError(f"{name} must hold numbers, not {variable.dtype}")
    unit = str(variable.attrs.get("units"))
    if name.endswith("_power") and unit.lower().startswith(("db", DECIBEL)):
        raise AltlibError(f"{name} must be linear, not in {unit}")
    if unit.lower().startswith("rad"):
        raise AltlibError(f"{name} must be in degrees, not in {unit}")


def seconds(telemetry: xr.Dataset, times: Any) -> Floats:
    """Seconds since the first pulse."""
    return (times - telemetry.variables["time"][0].values) / np.timedelta64(1, "s")
