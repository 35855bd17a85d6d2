"""Which product a netCDF file is, going by its variables and its attributes."""

import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from altlib._parsing.declarations import platform_of
from altlib._parsing.decoding import all_variables, attribute
from altlib.instruments.pulse_limited import ALTIMETERS
from altlib.io.layouts import LAYOUTS, Layout

# A layout that names one of these must find it: to go on without would give wrong numbers.
ESSENTIAL = (
    "waveform", "power_scale", "power_exponent", "time", "latitude", "longitude", "altitude",
)  # fmt: skip
# The attributes that say what a file is, the most reliable first.
_IDENTITY = (
    "mission_name", "product", "product_name", "mission", "platform", "title", "source",
    "sir_op_mode",
)  # fmt: skip
_PARTICULARS = {"missions", "variants"}
_BY_UNITS = {
    "time": re.compile(r"\w+ since "),
    "latitude": re.compile("degrees?_?(north|N)$"),
    "longitude": re.compile("degrees?_?(east|E)$"),
}
# The patterns of the products that are known, and that no layout reads.
OTHER_PRODUCTS = tomllib.loads(Path(__file__).with_name("other_products.toml").read_text("utf-8"))


class Contents:
    """The variables of an open file, and what it says of itself."""

    def __init__(self, file: Any) -> None:
        self.file = file
        self.variables = all_variables(file, text=True)
        self._by_name = {path.lower(): v for path, v in self.variables.items()} | self.variables
        self.attributes = {name.lower(): attribute(file, name) for name in file.ncattrs()}
        self.identity = {key: self.attributes[key] for key in _IDENTITY if key in self.attributes}

    def find(self, paths: Sequence[str], beside: Any = None) -> Any:
        """The first of these variables that the file has, in any letter case; None for none.

        Of several with one standard name, those on the dimensions of ``beside`` come first.
        """
        for path in (path.lstrip("/") for path in paths):
            if path.startswith("@"):
                path = self._declared_as(path[1:], beside)
            if (found := self._by_name.get(path, self._by_name.get(path.lower()))) is not None:
                return found
        return None

    @cached_property
    def _standard_names(self) -> dict[str, str]:
        return {path: _standard_name(variable) for path, variable in self.variables.items()}

    def _declared_as(self, standard_name: str, beside: Any) -> str:
        """The path of a variable with this standard name; "" for none."""

        def rank(path: str) -> tuple[bool, bool, bool, int]:
            variable = self.variables[path]
            elsewhere = beside is not None and variable.dimensions != beside.dimensions
            only_by_units = not attribute(variable, "standard_name")
            second_band = bool(re.search(r"(?i)_[cs](_|$)", path))
            return elsewhere, only_by_units, second_band, len(path)  # a derived value's is longer

        named = (path for path, name in self._standard_names.items() if name == standard_name)
        return min(named, key=rank, default="")

    def locate(self, layout: Layout) -> dict[str, Any]:
        """The variable of each field, as far as the file has it."""
        swh = self.find(layout.agency_swh)
        found = {name: self.find(paths, swh) for name, paths in layout.variables.items()}
        return {name: variable for name, variable in found.items() if variable is not None}

    def mission(self, *layouts: Layout) -> str:
        """The mission of these layouts that the file names; "" for none."""
        named = (missions_in(text, layouts) for text in self.identity.values())
        return next((names[0] for names in named if names), "")

    def satellite(self, layout: Layout) -> str:
        """The name of the file's satellite: ours for one that is known, or else the file's own."""
        if layout.instrument and (name := self.mission(layout)):
            return name
        if platform := platform_of(self.file):
            return usual_name(platform)
        named = (missions_in(text, [layout, *LAYOUTS.values()]) for text in self.identity.values())
        return ", ".join(next(filter(None, named), [self.other_product("other")]))

    @cached_property
    def _description(self) -> str:
        lines = [f"{key}={text}" for key, text in self.identity.items()]
        return "\n".join(lines + [f"variable={path}" for path in self.variables])

    def matches(self, pattern: str) -> bool:
        """Whether a pattern is found in the lines ``attribute=text`` and ``variable=path``."""
        return bool(re.search(pattern, self._description, re.IGNORECASE | re.MULTILINE))

    def other_product(self, kind: str) -> str:
        """The name of a product of this kind in `OTHER_PRODUCTS`, if the file is one."""
        return next((name for name, form in OTHER_PRODUCTS[kind].items() if self.matches(form)), "")

    def recognise(self, changes: Mapping[str, Any]) -> Layout:
        """The built-in layout that fits best once it has these ``changes``, without them."""
        if "base" in changes:
            return self.particular(LAYOUTS[changes["base"]], changes)
        general = (layout for layout in LAYOUTS.values() if not layout.track_when)
        return self.particular(max(general, key=lambda base: self._fitness(base, changes)), changes)

    def particular(self, base: Layout, changes: Mapping[str, Any]) -> Layout:
        """A layout with the fields of the file's own mission and of the variants that it is."""
        tables = base.amended({key: changes[key] for key in changes.keys() & _PARTICULARS})
        base = base.amended(tables.missions.get(self.mission(tables), {}))
        for variant in tables.variants.values():
            if self.matches(variant["when"]):
                base = base.amended(variant)
        return base

    def _fitness(self, base: Layout, changes: Mapping[str, Any]) -> tuple[Any, ...]:
        """The mission that the file names decides. Then come the variables, and the gates."""
        found = self.locate(base.amended(changes))
        own = found.keys() - changes.keys()
        # Any file may have a variable named time, so a mission's own names count double.
        score: float = len(own.intersection(ESSENTIAL)) * (2 if base.instrument else 1)
        slow = self.locate(base.at_one_hz) if base.one_hz else {}
        if not score and {"agency_swh", "agency_range"} <= slow.keys():
            score = 0.5  # a reduced product, which has only its 1 Hz values
        named = bool(score and base.instrument and self.mission(base))
        radar = ALTIMETERS.get(base.instrument)
        shape = getattr(found.get("waveform"), "shape", ())
        gates_fit = bool(radar and any(size % radar.gates == 0 for size in shape[-1:]))
        return named, score or -bool(base.instrument), gates_fit, len(own)


def _standard_name(variable: Any) -> str:
    """A variable's standard name. CF lets its units alone declare a time or a position."""
    if stated := attribute(variable, "standard_name"):
        return stated
    units = attribute(variable, "units")
    return next((name for name, form in _BY_UNITS.items() if form.match(units)), "")


def missions_in(text: str, layouts: Iterable[Layout]) -> list[str]:
    """The missions of these layouts that a text names. A hyphen may be spelt anyhow."""
    found = [
        name
        for layout in layouts
        for name, about in layout.missions.items()
        for word in np.ravel(about.get("called", name))
        if re.search(re.escape(str(word)).replace(r"\-", "[-_ ]?"), f"<{text}>", re.IGNORECASE)
    ]
    # Sentinel-6A is not a Sentinel-6 as well.
    exact = [name for name in found if not any(n != name and n.startswith(name) for n in found)]
    return list(dict.fromkeys(exact))


def usual_name(text: str) -> str:
    """Our name of the one mission that a text names, or else the text itself."""
    names = missions_in(text, LAYOUTS.values())
    return names[0] if len(names) == 1 else text
