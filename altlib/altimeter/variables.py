"""The variables of waveform and retracked Datasets, with their CF attributes."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from altlib.altimeter.flags import Flag, flag_attributes
from altlib.instruments.altimeters import Altimeter
from altlib.instruments.records import to_attributes

OCEAN, LAKE, ICE, LAND, UNKNOWN_SURFACE = range(5)
DECIBEL = "0.1 lg(re 1)"  # how UDUNITS, and so CF, spells dB


def _entry(long_name: str, units: str | None = None, **more: Any) -> dict[str, Any]:
    return {"long_name": long_name} | ({"units": units} if units else {}) | more


ATTRIBUTES = {
    "time": _entry("time (UTC)", standard_name="time"),
    "latitude": _entry("latitude", "degrees_north", standard_name="latitude"),
    "longitude": _entry("longitude", "degrees_east", standard_name="longitude"),
    "altitude": _entry("height of the satellite above the ellipsoid", "m"),
    "record": _entry("index of the source's one-second record", "1"),
    "surface_type": _entry(
        "surface type according to the source",
        flag_values=np.arange(5, dtype=np.int8),
        flag_meanings="ocean lake ice land unknown",
    ),
    "bad_record": _entry("1 where the source disowns the echo, or gives it no position", "1"),
    "window_range": _entry("range to gate 0", "m"),
    "sigma0_offset": _entry("sigma0 of an echo of unit amplitude", DECIBEL),
    "source_time": _entry("the source's time column, whose epoch and unit are not known"),
    "agency_swh": _entry("the source's own significant wave height", "m"),
    "agency_range": _entry("the source's own range", "m"),
    "agency_sigma0": _entry("the source's own backscatter coefficient", DECIBEL),
    "swh": _entry(
        "significant wave height, the signed root of swh_squared",
        "m",
        standard_name="sea_surface_wave_significant_height",
    ),
    "swh_squared": _entry("square of the significant wave height, signed", "m2"),
    "swh_error": _entry("standard error of the significant wave height", "m"),
    "epoch": _entry("gate of the mean sea level, from 0", "1"),
    "epoch_error": _entry("standard error of the epoch, in gates", "1"),
    "amplitude": _entry("echo amplitude, with the loss to mispointing restored"),
    "noise_floor": _entry("thermal noise power"),
    "mispointing_squared": _entry("square of the antenna's angle from nadir, signed", "degree2"),
    "misfit": _entry("RMS residual over the scatter that speckle would give", "1"),
    "range": _entry(
        "range to the mean sea level, with no geophysical correction",
        "m",
        standard_name="altimeter_range",
    ),
    "sigma0": _entry("backscatter coefficient, with no atmospheric correction", DECIBEL),
    "flag": _entry("0 for a good ocean echo, otherwise the reasons", **flag_attributes(Flag)),
    "count": _entry("number of good echoes in the mean", "1"),
    "swh_std": _entry("standard deviation of the good echoes' wave heights", "m"),
}


def described(dimension: Hashable, values: Mapping[str, Any]) -> dict[str, Any]:
    """Arrays along one dimension, each with its attributes, ready for a Dataset."""
    return {name: (dimension, array, dict(ATTRIBUTES[name])) for name, array in values.items()}


def kept_name(name: str) -> str:
    """A legal name, and none of ours, for a variable carried along from the source."""
    name = re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_")
    taken = name in ATTRIBUTES or name in ("waveform", "gate", "echo") or not name[:1].isalpha()
    return f"input_{name}" if taken else name


def waveform_dataset(
    power: Any, instrument: Altimeter | None, values: Mapping[str, Any], **attributes: Any
) -> xr.Dataset:
    """Echoes and what is known of each, as every reader and simulator gives them."""
    variables = described("time", values)
    variables["waveform"] = (("time", "gate"), power, _entry("echo power", "1"))
    known = to_attributes(instrument) if instrument else {}
    return xr.Dataset(variables, attrs={"product": "waveforms"} | known | attributes)


def is_dated(dataset: xr.Dataset) -> bool:
    """Whether a Dataset has a ``time`` that holds dates."""
    return "time" in dataset.variables and dataset.time.dtype.kind == "M"


def signed_root(square: Any) -> Any:
    """The root of a square that noise may have made negative, with the square's sign."""
    return np.sign(square) * np.sqrt(np.abs(square))
