"""What echoes and tracks share: an agency's netCDF file, read through a layout."""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from altlib._core.errors import AltlibError, warn
from altlib._parsing.declarations import meanings_of
from altlib._parsing.decoding import attribute
from altlib._parsing.text import says_decibels
from altlib.altimeter import variables as known
from altlib.io.layouts import Layout
from altlib.io.old_quality import Quality
from altlib.io.rates import Echoes, converted
from altlib.io.recognition import Contents
from altlib.io.terms import read_distance, read_terms

_COPIED = {  # the fields that are copied, and the quantity that decides their unit
    "latitude": "latitude", "longitude": "longitude", "sigma0_offset": "",
    "agency_swh": "length", "agency_range": "length", "agency_sigma0": "",
    "agency_wind_speed": "", "agency_sla": "length",
}  # fmt: skip
_ELLIPSOIDS = {"6378137": "WGS84", "6378136.3": "TOPEX/Poseidon"}  # by their axis, in metres
_SEVEN_SURFACES = ([0], [2], [4, 5], [1])  # the codes of ocean, lake, ice and land
_SURFACE_WORDS = (  # in a declared meaning, and the surface of the first that is found
    (r"^(not?|non) ", known.UNKNOWN_SURFACE), (r"(?<!no )\bice\b(?! free)", 2), (r"\bocean", 0),
    ("lake|river|inland|enclosed|continental", 1), ("land", 3), (r"\b(seas?|water)\b", 0),
)  # fmt: skip
_LINEAR = re.compile(r"(?i)1|linear|ratio|m\W*2\W*m\W*2")
_SIGMA0_APART = 1.0  # dB; sound products differ by under 0.1 dB between their two rates


class NoEchoesError(AltlibError):
    """A file that holds no echoes that altlib can retrack, but may be a track for open_track."""


class Product:
    """An open file, read through a layout. ``changes`` are what the user has set in it."""

    def __init__(self, contents: Contents, layout: Layout, changes: Mapping[str, Any]) -> None:
        self.contents, self.layout, self.changes = contents, layout, changes
        self.variables = contents.locate(layout)

    def require(self, names: Iterable[str]) -> None:
        """Refuse a file that lacks the variable of one of these fields, or of the user's own."""
        for path in self.changes.get("good", ()):
            if self.contents.find([path]) is None:
                raise AltlibError(f"has no variable {path}, which the layout lists under [good]")
        for name, paths in self.layout.variables.items():
            if name not in self.variables and (name in names or name in self.changes):
                found = self.contents.variables
                nearest = get_close_matches(paths[0], found, n=60, cutoff=0)
                more = f" and {len(found) - 60} more" if len(found) > 60 else ""
                what = {"waveform": "waveforms", "agency_swh": "wave height"}.get(name, name)
                raise AltlibError(
                    f"holds no {what}: {self.expects(name)}. A layout file can give another name, "
                    f'as {name} = "...". Variables found: {", ".join(nearest) or "none"}{more}'
                )

    def expects(self, name: str) -> str:
        """What the layout looks for in a field, in words."""
        return f"the {self.layout.name} layout expects {' or '.join(getattr(self.layout, name))}"

    def place(self, rows: Any, count: int, *, of_track: bool = False) -> Echoes:
        """Say where the echoes lie. Only then can variables be read."""
        time, record = (self.variables.get(name) for name in ("time", "record"))
        self.echoes = Echoes(rows, count, time, record, self.layout.time_scale, self.layout.fills)
        self.quality = Quality(self.contents, self.layout, self.echoes, of_track=of_track)
        return self.echoes

    def read(self, variable: Any, quantity: str = "") -> NDArray[Any]:
        """A numeric variable with one value an echo, in our unit for its ``quantity``."""
        values = self.echoes.read(variable)
        if values.dtype.kind != "f":
            raise AltlibError(f"{variable.name} holds text, not numbers")
        return converted(values, variable, quantity) if quantity else values

    def values(self) -> dict[str, Any]:
        """What echoes and tracks share: time, place, surface, quality and the agency's values."""
        variables, echoes = self.variables, self.echoes
        if "agency_sla" in variables and not echoes.reaches(variables["agency_sla"]):
            del variables["agency_sla"]  # it only serves a check
        values = {name: self.field(name, variables[name]) for name in _COPIED if name in variables}
        if "altitude" in variables:  # the orbit climbs by metres within a second
            values["altitude"] = self._unflagged(
                variables["altitude"], echoes.smooth(variables["altitude"])
            )
        if echoes.time is not None:
            values["time"] = echoes.time
        elif "time" in variables:
            values["source_time"] = self.read(variables["time"])
        optional = {
            "record": self._records(),
            "surface_type": self._surface_types(),
            "bad_record": self.quality.bad_records(variables),
        }
        return values | {name: found for name, found in optional.items() if found is not None}

    def field(self, name: str, variable: Any) -> NDArray[Any]:
        """One of the fields that are copied, in our unit."""
        values = self.read(variable, _COPIED[name])
        if name in ("agency_sigma0", "sigma0_offset"):
            values = _in_decibels(values, variable)
        # The flags of these three make a bad record instead, which keeps its values.
        if name in ("latitude", "longitude") or (name == "agency_swh" and self.quality.of_track):
            return values
        return self._unflagged(variable, values)

    def _unflagged(self, variable: Any, values: NDArray[Any]) -> NDArray[Any]:
        bad = self.quality.declared_bad(variable)
        return values if bad is None else np.where(bad, np.nan, values)

    def _records(self) -> NDArray[Any] | None:
        """Each echo's second, by the file's index or else by the times of its seconds."""
        echoes, clock = self.echoes, self.contents.find(self.layout.at_one_hz.time)
        record = echoes.record
        if record is None and clock is not None and echoes.time is not None:
            slower = clock.size > 1 and not echoes.owns(clock, clock.size)
            if slower and echoes.reaches(clock):
                record = echoes.seconds(clock)[0]
                record = record if (record[~np.isnat(echoes.time)] >= 0).all() else None
        return known.filled_records(record) if record is not None and (record >= 0).any() else None

    def _surface_types(self) -> NDArray[np.int8] | None:
        layout = self.layout
        own = (layout.ocean_codes, layout.lake_codes, layout.ice_codes, layout.land_codes)
        for name, kinds in (("surface_type", own), ("surface_class", _SEVEN_SURFACES)):
            if name in self.variables:
                variable = self.variables[name]
                codes = self.read(variable)
                chosen = [np.isin(codes, kind) for kind in self._declared_codes(variable) or kinds]
                return np.select(chosen, range(4), known.UNKNOWN_SURFACE).astype(np.int8)
        return None

    def _declared_codes(self, surface: Any) -> list[list[int]]:
        """The codes of ocean, lake, ice and land by a variable's own meanings, if these decide."""
        if self.layout.name != "plain" or "ocean_codes" in self.changes:
            return []
        meanings = meanings_of(surface).items()
        kinds = {int(c): _surface_in(words) for c, words in meanings if c.lstrip("-").isdecimal()}
        if known.OCEAN not in kinds.values():
            return []
        return [[code for code in kinds if kinds[code] == kind] for kind in range(4)]

    def level_sigma0(self, values: dict[str, Any]) -> dict[str, float]:
        """Bring the agency's 20 Hz sigma0 to the level of its 1 s values, and give the offset.

        They should agree. HY-2B's lie 8.8 dB apart, and it is the 1 s value that gives its wind.
        """
        slow = self.contents.find(self.layout.at_one_hz.agency_sigma0)
        fast = self.variables.get("agency_sigma0")
        if fast is None or slow is None or slow is fast or not self.echoes.reaches(slow):
            return {}
        excess = values["agency_sigma0"] - self.field("agency_sigma0", slow)
        excess = excess[np.isfinite(excess)]
        excess = excess[:: 1 + excess.size // 5000]  # enough for a hundredth of a decibel
        if not excess.size or abs(offset := round(float(np.median(excess)), 2)) < _SIGMA0_APART:
            return {}
        values["agency_sigma0"] = values["agency_sigma0"] - offset
        return {"sigma0_offset_removed": offset}

    def completed(self, dataset: xr.Dataset, keep: Iterable[str]) -> xr.Dataset:
        """The Dataset with the mission, the terms for sea level and the variables in ``keep``."""
        contents, layout = self.contents, self.layout
        added, about_terms = read_terms(contents, layout, self.echoes, self.changes, dataset)
        added |= read_distance(contents, layout, self.echoes)
        for name in dict.fromkeys(keep):
            added[known.kept_name(name, [*dataset.variables, *added])] = self._kept(name)
        axes = [v for name, v in contents.attributes.items() if re.fullmatch("ellips.*axis", name)]
        stated = [name for axis, name in _ELLIPSOIDS.items() if "".join(axes).startswith(axis)]
        attributes = {
            "layout": layout.name,
            "mission": "" if "mission" in dataset else contents.satellite(layout),
            "source": contents.other_product("simulated") and "simulated",
            "comment": layout.note,
            "ellipsoid": self.changes.get("ellipsoid") or [*stated, layout.ellipsoid][0],
            "wind_offset": layout.wind_offset,
            **about_terms,
        }
        if not layout.verified:
            warn(
                f"the {layout.name} reader follows published descriptions and has not met a real "
                "file: compare its results with the agency's"
            )
        given = {key: value for key, value in attributes.items() if value not in (None, "")}
        dataset = dataset.assign(added)
        dataset.attrs = given | dataset.attrs
        return dataset

    def _kept(self, name: str) -> tuple[Any, ...]:
        """A variable that the user wants carried along, named by its path or by the path's end."""
        found, path = self.contents.variables, name.lstrip("/")
        paths = [path] if path in found else [key for key in found if key.endswith(f"/{path}")]
        paths = paths or [key for key in found if key.lower() == path.lower()]
        if len(paths) > 1:
            raise AltlibError(f"{name} may mean {' or '.join(paths)}: give the whole path")
        if not paths:
            nearest = ", ".join(get_close_matches(name, found, n=5, cutoff=0))
            raise AltlibError(f"has no variable {name} to keep; the nearest are {nearest}")
        variable = found[paths[0]]
        attributes = {"long_name": attribute(variable, "long_name") or paths[0]}
        if units := attribute(variable, "units"):
            attributes["units"] = known.DECIBEL if units.lower() == "db" else units
        return "time", self.echoes.read(variable), attributes


def _surface_in(meaning: str) -> int:
    words = re.sub(r"[\W_]+", " ", meaning.lower())
    found = (kind for pattern, kind in _SURFACE_WORDS if re.search(pattern, words))
    return next(found, known.UNKNOWN_SURFACE)


def _in_decibels(values: NDArray[Any], variable: Any) -> NDArray[Any]:
    """A sigma0 in dB. Some files give CF's unit 1 to values in dB, and say so in words."""
    units = attribute(variable, "units")
    if not units or units == known.DECIBEL or says_decibels(units):
        return values
    if not _LINEAR.fullmatch(units):
        warn(f"{variable.name} has the units {units!r}, which are not understood; dB is assumed")
        return values
    words = " ".join(attribute(variable, name) for name in ("long_name", "comment"))
    if re.search(r"\bdB\b|(?i:decibel)", words) or np.sum(values < 0) > np.sum(values > 0):
        return values
    return 10 * np.log10(np.where(values > 0, values, np.nan))
