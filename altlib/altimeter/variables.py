"""The variables of waveform and retracked Datasets, with their CF attributes."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import attrs
import numpy as np
import xarray as xr

from altlib._core.cf import DECIBEL, flag_attributes
from altlib.altimeter.flags import Flag
from altlib.instruments.definitions import to_attributes
from altlib.instruments.pulse_limited import Altimeter

OCEAN, LAKE, ICE, LAND, UNKNOWN_SURFACE = range(5)


@attrs.frozen
class Variable:
    """What a variable is. That decides how it is averaged, and how a correction changes it.

    ``kind`` is one of:

    - ``value``, which is averaged over the good echoes;
    - ``error``, a standard error, which becomes that of the mean;
    - ``range``, which is averaged as the height that it implies;
    - ``place``, ``longitude``, ``time`` and ``class``, which a second keeps even with no good echo;
    - ``label``, which has no mean.

    ``quantity`` names the fitted quantity that it holds or follows from, if there is one.
    """

    long_name: str
    units: str = ""
    kind: str = "value"
    quantity: str = ""
    more: Mapping[str, Any] = attrs.field(factory=dict)

    @property
    def attributes(self) -> dict[str, Any]:
        """Its CF attributes."""
        units = {"units": self.units} if self.units else {}
        return {"long_name": self.long_name, **units, **self.more}


def _standard(name: str) -> dict[str, str]:
    return {"standard_name": name}


_SWH = _standard("sea_surface_wave_significant_height")
_SURFACES = {
    "flag_values": np.arange(5, dtype=np.int8),
    "flag_meanings": "ocean lake ice land unknown",
}
VARIABLES = {
    "time": Variable("time (UTC)", "", "time", more=_standard("time")),
    "latitude": Variable("latitude", "degrees_north", "place", more=_standard("latitude")),
    "longitude": Variable("longitude", "degrees_east", "longitude", more=_standard("longitude")),
    "altitude": Variable("height of the satellite above the ellipsoid", "m", "place"),
    "record": Variable("index of the source's one-second record", "1", "label"),
    "surface_type": Variable("surface type according to the source", "", "class", more=_SURFACES),
    "bad_record": Variable(
        "1 where the source marks the echo as bad, or gives no position", "1", "label"
    ),
    "window_range": Variable("range to gate 0", "m", "place"),
    "sigma0_offset": Variable("sigma0 of an echo of unit amplitude", DECIBEL),
    "source_time": Variable(
        "the source's time column, whose epoch and unit are not known", "", "place"
    ),
    "agency_swh": Variable("the source's own significant wave height", "m"),
    "agency_range": Variable("the source's own range", "m", "range"),
    "agency_sigma0": Variable("the source's own backscatter coefficient", DECIBEL),
    "swh": Variable(
        "significant wave height, the signed root of swh_squared", "m", "value", "swh", _SWH
    ),
    "swh_squared": Variable(
        "square of the significant wave height, signed", "m2", "value", "swh_squared"
    ),
    "swh_error": Variable(
        "standard error of the significant wave height", "m", "error", "swh_spread"
    ),
    "epoch": Variable("gate of the mean sea level, from 0", "1", "value", "epoch"),
    "epoch_error": Variable("standard error of the epoch, in gates", "1", "error"),
    "amplitude": Variable(
        "echo amplitude, with the loss to mispointing restored", "", "value", "amplitude"
    ),
    "noise_floor": Variable("thermal noise power"),
    "mispointing_squared": Variable(
        "square of the antenna's angle from nadir, signed", "degree2", "value", "mispointing"
    ),
    "misfit": Variable("RMS residual over the scatter that speckle would give", "1"),
    "range": Variable(
        "range to the mean sea level, with no geophysical correction",
        "m",
        "range",
        "range",
        _standard("altimeter_range"),
    ),
    "sigma0": Variable(
        "backscatter coefficient, with no atmospheric correction", DECIBEL, "value", "sigma0"
    ),
    "flag": Variable(
        "0 for a good ocean echo, otherwise the reasons", "", "label", more=flag_attributes(Flag)
    ),
    "error_correlation": Variable("correlation of the errors of wave height and range", "1"),
    "first_gate": Variable("first of the fitted gates, from 0", "1"),
    "last_gate": Variable("last of the fitted gates, from 0", "1"),
    "gates_used": Variable("number of fitted gates, less any that were masked", "1"),
    "swh_adjusted": Variable(
        "significant wave height, less the noise that the range predicts", "m", "value", "swh"
    ),
    "range_adjusted": Variable(
        "range, less the noise that the wave height predicts", "m", "range", "range"
    ),
    "count": Variable("number of good echoes in the mean", "1", "label"),
    "swh_std": Variable(
        "standard deviation of the good echoes' wave heights", "m", "value", "swh_spread"
    ),
}
_BY_LONG_NAME = {variable.long_name: variable for variable in VARIABLES.values()}


def meaning(variable: xr.DataArray) -> Variable:
    """What a variable is: one of ours, under any name, or else what its CF attributes say."""
    about = {key: str(value) for key, value in variable.attrs.items()}
    if ours := VARIABLES.get(str(variable.name)) or _BY_LONG_NAME.get(about.get("long_name", "")):
        return ours
    standard_name, kind = about.get("standard_name", ""), "value"
    if variable.dtype.kind != "f" or "flag_meanings" in about:
        kind = "label"
    elif standard_name.endswith(" standard_error"):
        kind = "error"
    elif standard_name == "altimeter_range":
        kind = "range"
    elif about.get("units") == "degrees_east":
        kind = "longitude"
    return Variable(about.get("long_name", ""), about.get("units", ""), kind)


def described(dimension: Hashable, values: Mapping[str, Any]) -> dict[str, Any]:
    """Arrays along one dimension, each with its attributes, ready for a Dataset."""
    return {name: (dimension, array, VARIABLES[name].attributes) for name, array in values.items()}


def kept_name(name: str) -> str:
    """The name for a variable that is carried along: legal in netCDF, and not one of ours."""
    name = re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_")
    taken = name in VARIABLES or name in ("waveform", "gate", "echo") or not name[:1].isalpha()
    return f"input_{name}" if taken else name


def waveform_dataset(
    power: Any, instrument: Altimeter | None, values: Mapping[str, Any], **attributes: Any
) -> xr.Dataset:
    """Echoes and what is known of each, as every reader and simulator gives them."""
    variables = described("time", values)
    variables["waveform"] = (("time", "gate"), power, {"long_name": "echo power", "units": "1"})
    known = to_attributes(instrument) if instrument else {}
    return xr.Dataset(variables, attrs={"product": "waveforms"} | known | attributes)


def is_dated(dataset: xr.Dataset) -> bool:
    """Whether a Dataset has a ``time`` that holds dates."""
    return "time" in dataset.variables and dataset.time.dtype.kind == "M"


def signed_root(square: Any) -> Any:
    """The root of a square that noise may have made negative, with the square's sign."""
    return np.sign(square) * np.sqrt(np.abs(square))
