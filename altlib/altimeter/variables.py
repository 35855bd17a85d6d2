"""The variables of waveform and retracked Datasets, with their CF attributes."""

import itertools
import re
import unicodedata
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np
import xarray as xr

from altlib._core.cf import DECIBEL, flag_attributes
from altlib.altimeter.flags import Flag, well_measured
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


@attrs.frozen
class Term:
    """A term of the sum that gives sea level, and the limits (m) beyond which it is corrupt.

    Sea level is still of use without a ``small`` term, and of no use without any other.
    """

    long_name: str
    low: float
    high: float
    small: bool = False
    units: str = "m"

    def breaks(self, values: Any) -> Any:
        """Where values are beyond the limits. A missing value is not."""
        return (values < self.low) | (values > self.high)


# The limits are ours, and are wider than anything that the sea and the air do.
TERMS = {
    "range_offset": Term("offset of the source's range from its own 1 s range", -10, 10),
    "doppler": Term("Doppler term, which the range lacks", -0.3, 0.3, True),
    "dry_troposphere": Term("delay in the dry troposphere", -2.6, -1.9),
    "wet_troposphere": Term("delay by water vapour and cloud", -0.8, 0.1),
    "ionosphere": Term("delay in the ionosphere", -0.6, 0.2),
    "sea_state_bias": Term("sea state bias, for the agency's retracker", -1.2, 0.3),
    "solid_earth_tide": Term("solid Earth tide", -0.6, 0.6),
    "ocean_tide": Term("ocean tide", -10, 10),
    "load_tide": Term("load tide", -0.2, 0.2, True),
    "long_period_tide": Term("long-period ocean tide", -0.1, 0.1, True),
    "internal_tide": Term("internal tide", -0.2, 0.2, True),
    "pole_tide": Term("pole tide", -0.05, 0.05, True),
    "atmosphere": Term("the sea's response to air pressure, or to pressure and wind", -2, 2),
    "fast_atmosphere": Term("the sea's fast response to air pressure and wind", -1.5, 1.5, True),
    "mean_sea_surface": Term("height of the mean sea surface above the ellipsoid", -150, 150),
    "attenuation": Term("two-way loss of sigma0 in the atmosphere", -0.5, 15, True, DECIBEL),
}
# A source's range or sigma0 may include these already, and its 1 s values always do.
INSTRUMENT_TERMS = ("range_offset", "doppler", "attenuation")


def total_of(terms: Mapping[str, Any]) -> Any:
    """The sum of these terms, by their names. A small one is left out where it has no value."""
    return sum(
        np.where(np.isnan(term), 0, term) if TERMS[name].small else term
        for name, term in terms.items()
    )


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
        _standard("altimeter_range")
        | {"comment": "It lacks any doppler_term and range_offset_term, which sea_level applies."},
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
    "agency_swh_1s": Variable("the source's wave height for the whole second", "m", "place"),
    "agency_range_1s": Variable("the source's range for the whole second", "m", "place"),
    "agency_altitude_1s": Variable("the source's altitude for the whole second", "m", "place"),
    "agency_sigma0_1s": Variable("the source's sigma0 for the whole second", DECIBEL, "place"),
    "agency_wind_speed": Variable("the source's own wind speed", "m s-1"),
    "agency_sla": Variable("the source's own sea level anomaly", "m"),
    "count": Variable("number of good echoes in the mean", "1", "label"),
    "swh_std": Variable(
        "standard deviation of the good echoes' wave heights", "m", "value", "swh_spread"
    ),
    **{f"{name}_term": Variable(term.long_name, term.units) for name, term in TERMS.items()},
    **{
        f"{name}_term_1s": Variable(f"{term.long_name}, for the whole second", "m")
        for name, term in TERMS.items()
    },
    "sla_1s": Variable("sea level anomaly from the source's values for the whole second", "m"),
}
_HEIGHT = "sea surface height above the ellipsoid, less tides and the response to the atmosphere"
_ANOMALY = "sea level anomaly: ssh less the mean sea surface"
FEW_GOOD_ECHOES, SCATTERED_RANGES = 1, 2  # the bits of ``quality_flag``
_QUALITY = {
    "flag_masks": np.array([FEW_GOOD_ECHOES, SCATTERED_RANGES], np.int8),
    "flag_meanings": "few_good_echoes scattered_ranges",
}
# A user's own variable may bear one of these names, and keeps it until altlib needs the name.
_SHARED = {
    "ssh": Variable(_HEIGHT, "m", "value", "height"),
    "sla": Variable(_ANOMALY, "m", "value", "height"),
    "ssh_adjusted": Variable("ssh from the adjusted range", "m", "value", "height"),
    "sla_adjusted": Variable("sla from the adjusted range", "m", "value", "height"),
    "range_error": Variable("standard error of the range", "m", "error"),
    "wind_speed": Variable(
        "wind speed at 10 m, from sigma0", "m s-1", more=_standard("wind_speed")
    ),
    "mission": Variable("satellite that made the measurement", "", "label"),
    "cycle_number": Variable("cycle of the satellite's repeating orbit", "1", "label"),
    "pass_number": Variable("pass within the cycle", "1", "label"),
    "distance_to_coast": Variable("distance to the nearest coast", "m", "place"),
    "range_std": Variable("standard deviation of the good echoes' altitude less range", "m"),
    "quality_flag": Variable(
        "0 for a good second, otherwise the reasons", "", "label", "", _QUALITY
    ),
}
_CORRECTED = [f"{name}_correction" for name in ("range", "swh", "sigma0", "mispointing")]
_RESERVED = {*VARIABLES, *_CORRECTED, "waveform", "gate", "echo", "one_hz"}
VARIABLES |= _SHARED
_BY_LONG_NAME = {variable.long_name: variable for variable in VARIABLES.values()}
_MASKED: dict[str, Any] = {  # what a masked echo holds in each of our integer variables
    "flag": np.int32(Flag.BAD_RECORD),
    "bad_record": np.int8(1),
    "count": np.int32(0),
    "surface_type": np.int8(UNKNOWN_SURFACE),
    "quality_flag": np.int8(FEW_GOOD_ECHOES),
}
UNEDITED = "unedited"  # the attribute of a Dataset that keeps its flagged values
ORIGIN = ("mission", "cycle_number", "pass_number")
SEA_LEVEL = ("ssh", "sla", "ssh_adjusted", "sla_adjusted", "sla_1s")
_RESULTS = (
    "swh", "swh_error", "swh_adjusted", "swh_std", "range", "range_error", "range_adjusted",
    "sigma0", "wind_speed", *SEA_LEVEL,
)  # fmt: skip
_ERRORS = {"swh": "swh_error", "range": "range_error", "ssh": "range_error", "sla": "range_error"}


def meaning(variable: xr.DataArray) -> Variable:
    """What a variable is: one of ours, under any name, or else what its CF attributes say."""
    return meaning_of(variable.name, variable.variable)


def meaning_of(name: Hashable, variable: xr.Variable) -> Variable:
    """`meaning` for an item of ``Dataset.variables``, which is far quicker to come by."""
    if name in VARIABLES and name not in _SHARED:
        return VARIABLES[str(name)]
    long_name, standard_name, units = (
        str(variable.attrs.get(key, "")) for key in ("long_name", "standard_name", "units")
    )
    if long_name in _BY_LONG_NAME:
        return _BY_LONG_NAME[long_name]
    kind = "value"
    if variable.dtype.kind != "f" or "flag_meanings" in variable.attrs:
        kind = "label"
    elif standard_name.endswith(" standard_error"):
        kind = "error"
    elif standard_name == "altimeter_range":
        kind = "range"
    elif units == "degrees_east":
        kind = "longitude"
    return Variable(long_name, units, kind)


def ours_among(dataset: xr.Dataset, names: Iterable[str]) -> list[str]:
    """Those of these variables that the Dataset has from altlib, and not from its user."""
    present = (name for name in names if name in dataset.variables)
    return [
        name for name in present if meaning_of(name, dataset.variables[name]) is VARIABLES[name]
    ]


def column(dataset: xr.Dataset, name: str, default: Any = np.nan) -> Any:
    """A variable's values, or the ``default`` if the Dataset has no such variable."""
    return dataset.variables[name].values if name in dataset.variables else np.asarray(default)


def described(dimension: Hashable, values: Mapping[str, Any], **more: str) -> dict[str, Any]:
    """Arrays along one dimension, each with its attributes and ``more``, ready for a Dataset."""
    return {name: (dimension, x, VARIABLES[name].attributes | more) for name, x in values.items()}


def with_added(dataset: xr.Dataset, values: Mapping[str, Any], **attributes: str) -> xr.Dataset:
    """The Dataset with more of our variables. A user's variable of the same name gains input_."""
    dimension = dataset.variables["swh"].dims[0]
    return making_room(dataset, values).assign(described(dimension, values, **attributes))


def making_room(dataset: xr.Dataset, names: Iterable[str]) -> xr.Dataset:
    """The Dataset, in which a user's variable that has one of these names has gained input_."""
    for name in names:
        if name in _SHARED and name in dataset.variables and not ours_among(dataset, [name]):
            dataset = dataset.rename({name: kept_name(name, dataset.variables)})
    return dataset


def blank_flagged(values: xr.Dataset, *, edit: bool | None = None) -> xr.Dataset:
    """The last step of every result: what is flagged becomes NaN, and names its flag and error.

    ``edit=False`` keeps the flagged values, and marks the Dataset so that later steps do too.
    """
    values = _with_coordinates(values)
    if edit is not None:
        values.attrs.pop(UNEDITED, None)
        values.attrs |= {} if edit else {UNEDITED: "flagged values are kept"}
    flag = column(values, "flag", 0)
    whole = column(values, "quality_flag") == 0 if ours_among(values, ["quality_flag"]) else True
    measured, levelled = whole & well_measured(flag), whole & (flag == 0)
    for name in ours_among(values, _RESULTS):
        variable, good = values.variables[name], levelled if name in SEA_LEVEL else measured
        if UNEDITED not in values.attrs and not good.all():
            variable.values = np.where(good, variable.values, np.nan)
        companions = ours_among(values, ["flag", "quality_flag", _ERRORS.get(name, "")])
        variable.attrs["ancillary_variables"] = " ".join(companions)
    return values


def _with_coordinates(values: xr.Dataset) -> xr.Dataset:
    """A copy whose places and `ORIGIN` are coordinates, which joining Datasets does not lose."""
    swh = values.variables["swh"]
    for name in ORIGIN:
        if name in values.attrs and name not in values.variables:
            dimensions, shape = ((), ()) if name == "mission" else (swh.dims, swh.shape)
            label = np.full(shape, values.attrs[name])
            values = values.assign_coords(described(dimensions, {name: label}))
    return values.set_coords(ours_among(values, ["latitude", "longitude", *ORIGIN]))


def kept_name(name: str, taken: Collection[Hashable] = ()) -> str:
    """The name for a variable that is carried along: legal in netCDF, not ours and not taken."""
    name = re.sub(r"\W+", "_", unicodedata.normalize("NFC", name)).strip("_")
    name = name.encode()[:200].decode(errors="ignore")
    if name in _RESERVED or name in taken or not name[:1].isalpha():
        name = f"input_{name}"
    return next(new for n in itertools.count(1) if (new := name + f"_{n}" * (n > 1)) not in taken)


def filled_records(record: Any) -> Any:
    """Indices of seconds as integers. An echo with no index joins the one before it."""
    placed = np.flatnonzero(record >= 0)
    if placed.size in (0, record.size):
        return np.where(record >= 0, record, 0).astype(np.int32)
    before = np.maximum(np.searchsorted(placed, np.arange(record.size), "right") - 1, 0)
    return record[placed[before]].astype(np.int32)


def restored(dataset: xr.Dataset) -> xr.Dataset:
    """Echoes or retracked values in our own shapes and types, after xarray has worked on them.

    Choosing one echo drops its dimension. Masking turns integers into floats with NaN, and may
    spread every variable over the gates. An echo that was masked comes back as a bad record.
    """
    if dataset.attrs.get("product", "retracked") not in ("waveforms", "retracked"):
        return dataset
    if "waveform" in dataset and "gate" in dataset.dims:
        dataset = _with_only_echoes_along_gates(dataset)
    if "product" in dataset.attrs and not dataset.sizes.keys() - {"gate"}:
        dataset = dataset.reset_coords([n for n in dataset.coords if n not in ("time", "gate")])
        dataset = dataset.expand_dims("time")
    for name in ours_among(dataset, [*_MASKED, "record"]):
        masked = dataset.variables[name]
        if masked.dtype.kind == "f" and masked.ndim == 1:
            if name == "record":
                whole = filled_records(masked.values)
            else:
                whole = np.nan_to_num(masked.values, nan=_MASKED[name]).astype(_MASKED[name].dtype)
            dataset = dataset.assign({name: (masked.dims, whole, masked.attrs)})
    return dataset


def _with_only_echoes_along_gates(dataset: xr.Dataset) -> xr.Dataset:
    """Our other variables without the dimension ``gate``, which becomes the echoes' last."""
    along = {name: v.dims for name, v in dataset.variables.items() if "gate" in v.dims}
    if spread := [name for name in along if name in VARIABLES]:
        dataset = dataset.assign({n: dataset[n].max("gate", keep_attrs=True) for n in spread})
    if any(dimensions[-1] != "gate" for dimensions in along.values()):
        dataset = dataset.transpose(..., "gate")
    return dataset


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
    return "time" in dataset.variables and dataset.variables["time"].dtype.kind == "M"


def signed_root(square: Any) -> Any:
    """The root of a square that noise may have made negative, with the square's sign."""
    return np.sign(square) * np.sqrt(np.abs(square))
