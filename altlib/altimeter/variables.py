"""The variables of waveform and retracked Datasets, with their CF attributes."""

import re
import tomllib
import unicodedata
from collections.abc import Collection, Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from altlib._core.cf import flag_attributes
from altlib.altimeter.flags import Flag, well_measured
from altlib.instruments.definitions import to_attributes
from altlib.instruments.pulse_limited import Altimeter

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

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
    A ``result`` is NaN where it is flagged, and may have the name of its standard ``error``.
    A variable of an ``integer`` type holds the code ``masked`` for an echo that a user has masked.
    ``more`` holds its further CF attributes.
    """

    long_name: str
    units: str = ""
    kind: str = "value"
    quantity: str = ""
    result: bool = False
    error: str = ""
    integer: str = ""
    masked: int = 0
    more: dict[str, Any] = attrs.field(factory=dict)

    @property
    def attributes(self) -> dict[str, Any]:
        """Its CF attributes."""
        units = {"units": self.units} if self.units else {}
        return {"long_name": self.long_name, **units, **self.more}


@attrs.frozen
class Term:
    """A term of the sum that gives sea level, and the limits (m) beyond which it is corrupt.

    Sea level is still of use without a ``small`` term, and of no use without any other.
    A height that lacks a ``needed`` term is named as incomplete, whatever its mission lists.
    """

    long_name: str
    low: float
    high: float
    small: bool = False
    needed: bool = False
    units: str = "m"

    def breaks(self, values: Any) -> Any:
        """Where values are beyond the limits. A missing value is not."""
        return (values < self.low) | (values > self.high)


TABLES = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
TERMS = {name: Term(**fields) for name, fields in TABLES["terms"].items()}
# A source's range or sigma0 may include these already, and its 1 s values always do.
INSTRUMENT_TERMS = ("range_offset", "doppler", "attenuation")


def total_of(terms: Mapping[str, Any]) -> Any:
    """The sum of these terms, by their names. A small one is left out where it has no value."""
    return sum(
        np.where(np.isnan(term), 0, term) if TERMS[name].small else term
        for name, term in terms.items()
    )


FEW_GOOD_ECHOES, SCATTERED_RANGES = 1, 2  # the bits of ``quality_flag``
_SHARED = TABLES["shared"]
VARIABLES = {name: Variable(**fields) for name, fields in (TABLES["reserved"] | _SHARED).items()}
for _name, _term in TERMS.items():
    VARIABLES[f"{_name}_term"] = Variable(_term.long_name, _term.units)
    VARIABLES[f"{_name}_term_1s"] = Variable(f"{_term.long_name}, for the whole second", "m")
VARIABLES["flag"].more.update(flag_attributes(Flag))
VARIABLES["surface_type"].more["flag_values"] = np.arange(5, dtype=np.int8)
VARIABLES["quality_flag"].more["flag_masks"] = np.array([FEW_GOOD_ECHOES, SCATTERED_RANGES], "i1")
_RESERVED = {*VARIABLES.keys() - _SHARED, *TABLES["other_reserved"]}
_BY_LONG_NAME = {variable.long_name: variable for variable in VARIABLES.values()}
UNEDITED = "unedited"  # the attribute of a Dataset that keeps its flagged values
ORIGIN = ("mission", "cycle_number", "pass_number")
SEA_LEVEL = ("ssh", "sla", "ssh_adjusted", "sla_adjusted", "sla_1s")


def meaning(variable: xr.DataArray) -> Variable:
    """What a variable is: one of ours, under any name, or else what its CF attributes say."""
    return meaning_of(variable.name, variable.variable)


def meaning_of(name: Hashable, variable: xr.Variable) -> Variable:
    """`meaning` for an item of ``Dataset.variables``, which is far quicker to come by."""
    if name in VARIABLES and name not in _SHARED:
        return VARIABLES[str(name)]
    long_name = str(variable.attrs.get("long_name"))
    standard_name = str(variable.attrs.get("standard_name"))
    if long_name in _BY_LONG_NAME:
        return _BY_LONG_NAME[long_name]
    kind = "value"
    if variable.dtype.kind != "f" or "flag_meanings" in variable.attrs:
        kind = "label"
    elif standard_name.endswith(" standard_error"):
        kind = "error"
    elif standard_name == "altimeter_range":
        kind = "range"
    elif str(variable.attrs.get("units")) == "degrees_east":
        kind = "longitude"
    return Variable(long_name, kind=kind)


def ours_among(dataset: xr.Dataset, names: Iterable[str]) -> list[str]:
    """Those of these variables that the Dataset has from altlib, and not from its user."""
    held = dataset.variables
    return [
        name for name in names if name in held and meaning_of(name, held[name]) is VARIABLES[name]
    ]


def column(dataset: xr.Dataset, name: str, default: Any = np.nan) -> Any:
    """A variable's values, or the ``default`` if the Dataset has no such variable."""
    return dataset.variables[name].values if name in dataset.variables else np.asarray(default)


def height_of(dataset: xr.Dataset, name: Any = "range") -> Any:
    """The surface's height (m) by this range, with no correction; NaN without an altitude."""
    return column(dataset, "altitude") - column(dataset, name)


def described(dimension: Hashable, values: Mapping[str, Any], **more: str) -> dict[Any, Any]:
    """Scalars and arrays along one dimension, with their attributes and ``more``, for a Dataset."""
    return {
        name: (dimension if np.ndim(array) else (), array, VARIABLES[name].attributes | more)
        for name, array in values.items()
    }


def with_added(dataset: xr.Dataset, values: Mapping[str, Any], **attributes: str) -> xr.Dataset:
    """The Dataset with more of our variables. A user's variable of the same name gains input_."""
    for name in values:
        if name in dataset and not ours_among(dataset, [name]):
            dataset = dataset.rename({name: kept_name(name, dataset.variables)})
    return dataset.assign(described(dataset.variables["swh"].dims, values, **attributes))


def blank_flagged(values: xr.Dataset, *, edit: bool | None = None) -> xr.Dataset:
    """The last step of every result: what is flagged becomes NaN, and names its flag and error.

    ``edit=False`` keeps the flagged values, and marks the Dataset so that later steps do too.
    """
    values = _with_coordinates(values)
    if edit:
        values.attrs.pop(UNEDITED, None)
    elif edit is not None:
        values.attrs[UNEDITED] = "flagged values are kept"
    flags, flag = ours_among(values, ["flag", "quality_flag"]), column(values, "flag", 0)
    whole = "quality_flag" not in flags or column(values, "quality_flag") == 0
    measured, levelled = whole & well_measured(flag), whole & (flag == 0)
    for name in ours_among(values, VARIABLES):
        variable, about = values.variables[name], VARIABLES[name]
        if about.result:
            companions = flags + ours_among(values, [about.error])
            variable.attrs["ancillary_variables"] = " ".join(companions)
            if UNEDITED not in values.attrs:
                good = levelled if name in SEA_LEVEL else measured
                variable.values = np.where(good, variable.values, np.nan)
    return values


def _with_coordinates(values: xr.Dataset) -> xr.Dataset:
    """A copy with its `ORIGIN` as variables, because joining Datasets keeps one's attributes only.

    Cycle and pass are no coordinates, since xarray cannot join Datasets if only some have one.
    For the same reason, a measured track always has a mission.
    """
    origin = values.attrs
    if "latitude" in values and origin.get("source") != "simulated":
        origin = {"mission": origin.get("instrument") or "unnamed"} | origin
    labels = {
        name: np.full(() if name == "mission" else values.swh.shape, origin[name])
        for name in ORIGIN
        if name in origin and name not in values
    }
    if labels and "mission" not in values.coords:  # or else it may be a part of joined passes
        values = with_added(values, labels)
    return values.set_coords(ours_among(values, ["latitude", "longitude", "mission"]))


def kept_name(name: str, taken: Collection[Hashable] = ()) -> str:
    """The name for a variable that is carried along: legal in netCDF, not ours and not taken."""
    name = re.sub(r"\W+", "_", unicodedata.normalize("NFC", name)).strip("_")
    name = name.encode()[:200].decode(errors="ignore")  # netCDF allows 256 bytes
    while name in _RESERVED or name in taken or not name[:1].isalpha():
        name = f"input_{name}"
    return name


def filled_records(record: Any) -> Any:
    """Indices of seconds as integers. An echo with no index joins the one before it."""
    return pd.Series(record).where(record >= 0).ffill().bfill().fillna(0).to_numpy(np.int32)


def restored(dataset: xr.Dataset) -> xr.Dataset:
    """Echoes or retracked values in our own shapes and types, after xarray has worked on them.

    Choosing one echo drops its dimension. Masking turns integers into floats with NaN, and may
    spread every variable over the gates. An echo that was masked comes back as a bad record.
    """
    if dataset.attrs.get("product", "retracked") not in ("waveforms", "retracked"):
        return dataset
    if "waveform" in dataset and "gate" in dataset.dims:
        dataset = dataset.transpose(..., "gate")
        for name in ours_among(dataset, VARIABLES):
            if "gate" in dataset.variables[name].dims:
                dataset[name] = dataset[name].max("gate", keep_attrs=True)
    if "product" in dataset.attrs and set(dataset.dims) <= {"gate"}:
        dataset = dataset.reset_coords(set(dataset.coords) - {"time", "gate"}).expand_dims("time")
    for name in ours_among(dataset, VARIABLES):
        variable, about = dataset.variables[name], VARIABLES[name]
        if about.integer and variable.dtype.kind == "f":
            whole = variable.fillna(about.masked).values.astype(about.integer)
            if name == "record":
                whole = filled_records(whole)
            dataset = dataset.assign({name: variable.copy(data=whole)})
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


def wrapped(longitude: Any) -> Any:
    """Longitudes from -180 to 180. Those that are so already keep every digit."""
    return longitude - 360 * np.round(longitude / 360)


def signed_root(square: Any) -> Any:
    """The root of a square that noise may have made negative, with the square's sign."""
    return np.sign(square) * np.sqrt(np.abs(square))
