"""What echoes and tracks share: an agency's product, read through a layout."""

import re
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from altlib._core.cells import nearest, numbers_in
from altlib._core.cf import DECIBEL
from altlib._core.errors import AltlibError, warn
from altlib.altimeter import variables as known
from altlib.altimeter.averaging import records_of
from altlib.altimeter.stations import wrapped
from altlib.io.columns import name_meant, on_earth
from altlib.io.layouts import Layout
from altlib.io.netcdf import open_product
from altlib.io.opening import open_variables, text_of, units_of
from altlib.io.quality import declared_flags, flags_of, marked_bad, meanings_of
from altlib.io.rates import Echoes
from altlib.io.recognition import PRODUCTS, Contents
from altlib.io.units import converted, metres_in

_SIGMA0_APART = 1.0  # dB; sound products differ by under 0.1 dB between their two rates
_ENOUGH_ECHOES = 5000  # for that difference to a hundredth of a decibel
_FITTED = ("agency_range", "agency_swh")


class NoEchoesError(AltlibError):
    """A file that holds no echoes that altlib can retrack, but may be a track for open_track."""


NO_HEIGHT = "holds no wave height, so it may be for altlib.open_waveforms"
_LACKS = {
    "waveform": (NoEchoesError, "holds no waveforms, so it may be a track for altlib.open_track"),
    "agency_swh": (AltlibError, NO_HEIGHT),
}


def own_product(source: Any, product: str, keep: Iterable[str]) -> xr.Dataset:
    """Our own file, or such a Dataset. It keeps everything, so ``keep`` is only checked."""
    in_memory = isinstance(source, xr.Dataset)
    dataset = known.restored(source.copy()) if in_memory else open_product(source, product)
    for name in keep:
        if known.kept_name(name) not in dataset.variables:
            name_meant(dataset.variables, name, "to keep")
    return dataset


@contextmanager
def opened(source: Any) -> Iterator[Contents]:
    """What is in a netCDF file, or in the Dataset that the user gave in its place."""
    if isinstance(source, xr.Dataset):
        yield Contents(source.variables, source.attrs)
    else:
        with open_variables(source) as (variables, attributes):
            yield Contents(variables, attributes)


class Product:
    """An open file, read through a layout. ``changes`` are what the user has set in it.

    ``found`` names the variable of each field, and ``measured`` is the field that is sought: the
    waveform or the wave height. A ``plain`` file is no mission's own product, so its names and
    attributes must explain its flags.
    """

    def __init__(
        self,
        contents: Contents,
        layout: Layout,
        changes: Mapping[str, Any],
        measured: str,
        *,
        plain: bool,
    ) -> None:
        self.contents, self.layout, self.changes = contents, layout, changes
        self.measured, self.plain = measured, plain
        self.attributes: dict[Hashable, Any] = {}  # of the result
        self.found = contents.locate(layout)
        self.slow = contents.locate(layout.at_one_hz) if layout.one_hz else {}
        self._good = {contents.find([path]): codes for path, codes in layout.good.items()}

    def require(self, fields: Iterable[str]) -> None:
        """Refuse a file that lacks the variable of one of these fields, or of the user's own."""
        for path in self.changes.get("good", ()):
            if not self.contents.find([path]):
                raise AltlibError(f"has no variable {path}, which the layout lists under [good]")
        for field, paths in self.layout.variables.items():
            if field not in self.found and field in {*fields, *self.changes}:
                kind, what = _LACKS.get(field, (AltlibError, f"has no {field}"))
                raise kind(
                    f"{what}: the {self.layout.name} layout expects {' or '.join(paths)}. "
                    f'A layout file can give another name, as {field} = "..."; '
                    + nearest(paths[0], self.contents.variables)
                )

    def place(self, sizes: Mapping[Hashable, int]) -> None:
        """Say along which dimensions the echoes lie. Only then can variables be read."""
        self.echoes = Echoes(self.contents, sizes, self.layout, self.found)

    def numbers(self, name: str, unit: str = "") -> xr.Variable:
        """A numeric variable in its own shape, and in this ``unit`` if one is given."""
        stored = self.echoes.stored(name)
        # Some files give CF's unit 1 to values in decibels, and say so in words.
        words = text_of(stored, "long_name") + text_of(stored, "comment")
        units = "dB" if units_of(stored) == "1" and "dB" in words else units_of(stored)
        values = numbers_in(stored.values, name)
        stored.values = converted(values, units, unit, name) if unit else values
        return stored

    def scaled(self, name: str, factor: float) -> xr.Variable:
        """A variable times a layout's factor. A length, or a speed, is first put into metres."""
        stored = self.numbers(name)
        length = re.sub(r"\s*(/\s*s|[ .]s-1)$", "", units_of(stored))
        stored.values = stored.values * (metres_in(length) or 1.0) * factor
        return stored

    def read(self, name: str, unit: str = "") -> NDArray[Any]:
        """`numbers`, with one value an echo."""
        return self.echoes.spread(self.numbers(name, unit))

    def field(self, field: str, name: str) -> NDArray[Any]:
        """One of the fields that are copied, in our unit, and NaN where its own flag says bad."""
        values = self.read(name, PRODUCTS["copied"][field])
        # The flags of the place, and of a track's wave height, make a bad record instead.
        if field not in ("latitude", "longitude") and name != self.found[self.measured]:
            values[self._marked(name)] = np.nan
        return values

    def values(self) -> dict[str, Any]:
        """Time, place, surface, quality and the agency's values."""
        found, echoes = self.found, self.echoes
        if "agency_sla" in found and not echoes.reaches(found["agency_sla"]):
            del found["agency_sla"]  # it only serves a check
        copied = [field for field in PRODUCTS["copied"] if field in found]
        values = {field: self.field(field, found[field]) for field in copied}
        self._level_sigma0(values)
        if "altitude" in found:  # the orbit climbs by metres within a second
            values["altitude"] = echoes.interpolated(self.numbers(found["altitude"], "m"))
            if self.plain:
                values["altitude"][self._marked(found["altitude"])] = np.nan
        if "distance_to_coast" in found and echoes.reaches(found["distance_to_coast"]):
            values["distance_to_coast"] = self._distance(found["distance_to_coast"])
        if echoes.time is not None:
            values["time"] = echoes.time
        elif "time" in found:
            values["source_time"] = self.read(found["time"])
        return values | self._records() | self._surfaces() | {"bad_record": self._bad_records()}

    def _distance(self, name: str) -> NDArray[np.float32]:
        """The distance to the coast, which must not be continued across the coast."""
        stored = self.numbers(name, "m")
        lowest = np.minimum(self.echoes.spread(stored), 0)
        return self.echoes.interpolated(stored).clip(lowest).astype(np.float32)

    def _bad_records(self) -> NDArray[np.int8]:
        """1 where a flag condemns a whole measurement."""
        bad = np.zeros(self.echoes.count, np.int8)
        for flag, codes in self._good.items():
            if flag and codes and self.echoes.reaches(flag):
                bad |= self._marks(flag, good=codes)
        if "quality" in self.found:
            bits = np.nan_to_num(self.read(self.found["quality"]), nan=-1).astype(np.int64)
            bad |= bits & self.layout.quality_mask != 0
        if self.plain:
            vital = [self.found.get(field) for field in ("time", "latitude", "longitude")]
        else:
            # A mission's flags of place are only states, such as the kind of orbit. But one fit
            # gives both the range and the wave height of a track.
            fitted = [self.found.get("agency_range"), *map(self.slow.get, _FITTED)]
            vital = fitted if self.measured == "agency_swh" else []
        for name in filter(None, vital):
            bad |= self._marked(name)
        return bad | self._marked(self.found[self.measured], PRODUCTS["of_the_record"])

    def _marked(self, name: str, subjects: Collection[str] = ()) -> NDArray[np.bool_]:
        """Where a variable's flags, other than those that the layout lists, say that it is bad."""
        bad = np.zeros(self.echoes.count, bool)
        file = self.contents
        for flag in flags_of(file, name, subjects) if self.plain else declared_flags(file, name):
            if flag not in {*self._good, *self.found.values()} and self.echoes.reaches(flag):
                alike = self.plain and file[flag].dims == file[name].dims
                bad |= self._marks(flag, present=not alike or self.echoes.stored(name).notnull())
        return bad

    def _marks(self, flag: str, **rule: Any) -> NDArray[np.bool_]:
        remedy = f'a layout file can list its good codes, as good = {{ "{flag}" = [...] }}'
        stored = xr.DataArray(self.contents[flag], name=flag)
        bad = marked_bad(stored, remedy=remedy, zero_is_good=True, **rule)
        return self.echoes.spread(xr.Variable(bad.dims, bad.values * 1.0)) != 0

    def _records(self) -> dict[str, Any]:
        """Each echo's second, by the file's index or else by the times of its seconds."""
        echoes, record = self.echoes, self.echoes.record
        if record is None and "time" in self.slow:
            seconds = echoes.seconds(self.contents[self.slow["time"]])
            if seconds and (seconds.place[~np.isnat(echoes.time)] >= 0).all():
                record = seconds.place
        if record is None or not (record >= 0).any():
            return {}
        return {"record": known.filled_records(record)}

    def _surfaces(self) -> dict[str, Any]:
        """Our surface type: by a plain file's own words, or else by the layout's codes."""
        layout = self.layout
        kinds: Any = (layout.ocean_codes, layout.lake_codes, layout.ice_codes, layout.land_codes)
        if not (name := self.found.get("surface_type")):
            name, kinds = self.found.get("surface_class"), PRODUCTS["seven_surfaces"]
        if not name:
            return {}
        surfaces = {code: kind for kind, codes in enumerate(kinds) for code in codes}
        meanings = meanings_of(self.contents[name])
        declared = {code: _surface_in(text) for code, text in meanings.items()}
        if self.plain and "ocean_codes" not in self.changes and known.OCEAN in declared.values():
            surfaces = {int(code): kind for code, kind in declared.items()}
        codes = self.echoes.spread(self.echoes.stored(name))
        if codes.dtype.kind != "f":  # a table may have words
            surfaces |= {word: _surface_in(word) for word in set(codes) if isinstance(word, str)}
        chosen = [codes == code for code in surfaces]
        surface = np.select(chosen, [*surfaces.values()], known.UNKNOWN_SURFACE)
        return {"surface_type": surface.astype(np.int8)}

    def _level_sigma0(self, values: dict[str, Any]) -> None:
        """Bring the agency's 20 Hz sigma0 to the level of its 1 s values, and record the offset.

        They should agree. HY-2B's lie 8.8 dB apart, and it is the 1 s value that gives its wind.
        """
        slow = self.slow.get("agency_sigma0", "")
        fast = self.found.get("agency_sigma0", slow)
        if slow in ("", fast) or not self.echoes.reaches(slow):
            return
        excess = values["agency_sigma0"] - self.field("agency_sigma0", slow)
        excess = excess[np.isfinite(excess)]
        excess = excess[:: 1 + excess.size // _ENOUGH_ECHOES]
        if excess.size and abs(offset := round(float(np.median(excess)), 2)) >= _SIGMA0_APART:
            values["agency_sigma0"] -= offset
            self.attributes["sigma0_offset_removed"] = offset

    def completed(
        self, dataset: xr.Dataset, terms: Mapping[str, Any], keep: Iterable[str]
    ) -> xr.Dataset:
        """The Dataset with the file's description, its ``terms`` and the variables in ``keep``."""
        contents, layout = self.contents, self.layout
        added = dict(terms)
        for name in dict.fromkeys(keep):
            added[known.kept_name(name, [*dataset.variables, *added])] = self._kept(name)
        about = self.attributes | {
            "layout": layout.name,
            "mission": "" if "mission" in dataset else contents.satellite(layout),
            "source": contents.other_product("simulated") and "simulated",
            "comment": layout.note,
            "ellipsoid": layout.ellipsoid,
            "wind_offset": layout.wind_offset,
            "read_as": contents.attributes.get("read_as"),
        }
        for name in ("cycle_number", "pass_number"):
            if (number := contents.attributes.get(name, "")).isdecimal():
                about[name] = int(number)
        if not layout.verified:
            warn(
                f"the {layout.name} reader follows published descriptions and has not met a real "
                "file: compare its results with the agency's"
            )
        dataset = dataset.assign(added)
        dataset.attrs = {k: v for k, v in about.items() if v not in (None, "")} | dataset.attrs
        return dataset

    def _kept(self, name: str) -> tuple[Any, ...]:
        """A variable that the user wants carried along, with one value an echo."""
        path = name_meant(self.contents.variables, name, "to keep")
        stored = self.echoes.stored(path)
        attributes = {"long_name": text_of(stored, "long_name") or path}
        if units := units_of(stored):
            attributes["units"] = DECIBEL if units.lower() == "db" else units
        return "time", self.echoes.spread(stored), attributes


def _surface_in(meaning: str) -> int:
    words = re.sub(r"[\W_]+", " ", meaning.lower())
    return next(kind for pattern, kind in PRODUCTS["surfaces"] if re.search(pattern, words))


def tidied(dataset: xr.Dataset) -> xr.Dataset:
    """Wrap longitudes, mark places that are missing, and drop slots with no time."""
    values: dict[str, Any] = {}
    if "record" not in dataset:
        values["record"] = records_of(dataset, dataset.sizes["time"]).astype(np.int32)
    if "latitude" in dataset and "longitude" in dataset:
        values |= _checked_places(dataset)
    for name in values.keys() & dataset.variables.keys():  # far quicker than assigning them
        dataset.variables[name].values = values.pop(name)
    dataset = dataset.assign(known.described("time", values)) if values else dataset
    dataset = dataset.set_coords(dataset.keys() & {"latitude", "longitude"})
    if not known.is_dated(dataset) or (timed := ~np.isnat(dataset.time.values)).all():
        return dataset
    if not timed.any():
        raise AltlibError("has no echo with a valid time")
    return dataset.isel(time=timed)


def _checked_places(dataset: xr.Dataset) -> dict[str, Any]:
    north, east = dataset.latitude.values, dataset.longitude.values
    placed = on_earth(north, east) | np.all(np.equal([north, east], 0))  # as a simulation may have
    north, east = np.where(placed, [north, wrapped(east)], np.nan)
    bad = (known.column(dataset, "bad_record", 0) | ~placed).astype(np.int8)
    return {"latitude": north, "longitude": east, "bad_record": bad}
