"""The layout of a telemetry Dataset, and the checks that it must pass."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from altlib._core.cf import DECIBEL
from altlib._core.errors import AltlibError
from altlib.instruments.pencil_beam import Scatterometer
from altlib.scatterometer.rays import Floats

LAYOUT = {
    "time": ("time",),
    "beam": ("time",),
    "antenna_azimuth": ("time",),
    "slice_power": ("time", "slice"),
    "agc": ("time",),
    "gps_time": ("gps_time",),
    "position": ("gps_time", "xyz"),
    "velocity": ("gps_time", "xyz"),
    "roll": ("gps_time",),
    "pitch": ("gps_time",),
    "yaw": ("gps_time",),
    "scan_rate": ("gps_time",),
    "calibration_time": ("calibration_time",),
    "calibration_power": ("calibration_time",),
    "calibration_agc": ("calibration_time",),
    "noise_time": ("noise_time",),
    "noise_power": ("noise_time",),
    "noise_agc": ("noise_time",),
}


def check_telemetry(telemetry: xr.Dataset, radar: Scatterometer) -> None:
    """Refuse a fault that affects every pulse. A fault of only some pulses is flagged later."""
    if missing := [name for name in LAYOUT if name not in telemetry.variables]:
        raise AltlibError(f"the telemetry lacks {', '.join(missing)}")
    for name, dimensions in LAYOUT.items():
        variable = telemetry.variables[name]
        if variable.dims != dimensions:
            raise AltlibError(f"{name} must have the dimensions {dimensions}, not {variable.dims}")
        if name.endswith("time"):
            _check_times(name, variable.values)
        elif variable.dtype.kind not in "fiu":
            raise AltlibError(f"{name} must hold numbers, not {variable.dtype}")
        else:
            _check_unit(name, str(variable.attrs.get("units", "")))
    for dimension, size in (("slice", radar.slices), ("xyz", 3)):
        if (found := telemetry.sizes[dimension]) != size:
            raise AltlibError(f"the dimension {dimension} must have {size} entries, not {found}")
    beam = telemetry.beam.values
    if beam.min() == 1 and beam.max() == radar.beams > 1:
        raise AltlibError(f"beam runs from 1 to {radar.beams}, but beams count from 0")
    powers = telemetry.slice_power[:: beam.size // 1000 + 1].values
    if np.mean(powers < 0) > 0.5:
        raise AltlibError("slice_power is mostly negative: it must be linear, not dB")


def _check_times(name: str, times: NDArray[np.datetime64]) -> None:
    if not times.size:
        raise AltlibError(f"{name} is empty")
    if times.dtype.kind != "M":
        raise AltlibError(f"{name} must be dates; in a file, give it units of 'seconds since ...'")
    if (missing := np.isnat(times)).any():
        raise AltlibError(f"{name} is missing at index {missing.argmax()}")
    if (wrong := times[1:] <= times[:-1]).any():
        index = int(wrong.argmax()) + 1
        fault = "is repeated" if times[index] == times[index - 1] else "is unsorted: it goes back"
        raise AltlibError(
            f"{name} {fault} at index {index} ({times[index]}); sort it and drop the duplicates"
        )


def _check_unit(name: str, unit: str) -> None:
    if name.endswith("_power") and (unit.lower().startswith("db") or unit == DECIBEL):
        raise AltlibError(f"{name} must be linear, not in {unit}")
    if unit.lower().startswith("rad"):
        raise AltlibError(f"{name} must be in degrees, not in {unit}")


def seconds(telemetry: xr.Dataset, times: NDArray[np.datetime64]) -> Floats:
    """Seconds since the first pulse."""
    return (times - telemetry.variables["time"][0].values) / np.timedelta64(1, "s")
