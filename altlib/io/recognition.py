"""Which product a file is, going by its variables and its attributes."""

import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from altlib.instruments.pulse_limited import ALTIMETERS
from altlib.io.layouts import LAYOUTS, Layout
from altlib.io.opening import text_of

PRODUCTS = tomllib.loads(Path(__file__).with_name("products.toml").read_text("utf-8"))
# What a layout scores, where the plain one scores 1 for each essential variable that it finds.
_OWN_NAME = 2  # for each by a mission's own name, since any file may have one named time
_ONLY_SECONDS = 0.5  # for a reduced product, which has only its 1 Hz values


class Contents:
    """The variables of an open file, and what it says of itself.

    Two names are the same if they have the same ``spelling``.
    """

    def __init__(
        self, variables: Mapping[Any, xr.Variable], attributes: Any, spelling: Any = str.lower
    ) -> None:
        self.variables, self._spelling = variables, spelling
        self.attributes = {name.lower(): str(text).strip() for name, text in attributes.items()}
        self._identity = {
            key: self.attributes[key] for key in PRODUCTS["identity"] if key in self.attributes
        }
        self._by_spelling = {spelling(name): name for name in reversed([*variables])}
        lines = [f"{key}={text}" for key, text in self._identity.items()]
        self._description = "\n".join(lines + [f"variable={name}" for name in self.variables])

    def __getitem__(self, name: str) -> xr.Variable:
        return self.variables[name]

    def find(self, paths: Sequence[str], beside: str = "") -> str:
        """The first of these variables that the file has; "" for none.

        Of several with one standard name, those on the dimensions of ``beside`` come first.
        """
        for path in (path.lstrip("/") for path in paths):
            if path.startswith("@"):
                path = self._declared_as(path[1:], beside)
            if path in self.variables:
                return path
            if path and (found := self._by_spelling.get(self._spelling(path))):
                return found
        return ""

    def _declared_as(self, standard_name: str, beside: str) -> str:
        ranks, units = [], PRODUCTS["declared_by_units"].get(standard_name)
        for name, variable in self.variables.items():
            stated = text_of(variable, "standard_name")
            by_units = units and re.match(units, text_of(variable, "units"))
            if stated == standard_name or (by_units and not stated):
                elsewhere = variable.dims != self.variables.get(beside, variable).dims
                second_band = bool(re.search(r"(?i)_[cs](_|$)", name))
                # A derived value, such as SWH_KU_CAL, has the longer name.
                ranks.append((elsewhere, not stated, second_band, len(name), name))
        return min(ranks)[-1] if ranks else ""

    def locate(self, layout: Layout) -> dict[str, str]:
        """The variable of each field, as far as the file has it."""
        swh = self.find(layout.agency_swh)
        found = {field: self.find(paths, swh) for field, paths in layout.variables.items()}
        return {field: name for field, name in found.items() if name}

    def missions(self, *layouts: Layout) -> list[str]:
        """The missions of these layouts in the first attribute that names any."""
        return next(filter(None, (missions_in(t, layouts) for t in self._identity.values())), [])

    def satellite(self, layout: Layout) -> str:
        """The name of the file's satellite: ours for one that is known, or else the file's own."""
        if layout.instrument and (names := self.missions(layout)):
            return names[0]
        if platform := next(filter(None, map(self.attributes.get, PRODUCTS["platform"])), ""):
            return usual_name(platform)
        return ", ".join(self.missions(layout, *LAYOUTS.values())) or self.other_product("other")

    def matches(self, pattern: str) -> bool:
        """Whether a pattern is found in the lines ``attribute=text`` and ``variable=path``."""
        return bool(re.search(pattern, self._description, re.IGNORECASE | re.MULTILINE))

    def other_product(self, kind: str) -> str:
        """The name of a product of this kind in `PRODUCTS`, if the file is one."""
        return next((name for name, form in PRODUCTS[kind].items() if self.matches(form)), "")

    def recognise(self, changes: Mapping[str, Any]) -> Layout:
        """The built-in layout that fits best once it has these ``changes``, without them."""
        if "base" in changes:
            return self.particular(LAYOUTS[changes["base"]], changes)
        general = (layout for layout in LAYOUTS.values() if not layout.track_when)
        return self.particular(max(general, key=lambda base: self._fitness(base, changes)), changes)

    def particular(self, base: Layout, changes: Mapping[str, Any]) -> Layout:
        """A layout with the fields of the file's own mission and of the variants that it is."""
        tables = base.amended(changes)
        for mission in self.missions(tables)[:1]:
            base = base.amended(tables.missions[mission])
        for variant in tables.variants.values():
            if self.matches(variant["when"]):
                base = base.amended(variant)
        return base

    def _fitness(self, base: Layout, changes: Mapping[str, Any]) -> tuple[Any, ...]:
        """The mission that the file names decides. Then come the variables, and the gates."""
        found = self.locate(base.amended(changes))
        own = found.keys() - changes.keys()
        score: float = len(own.intersection(PRODUCTS["essential"]))
        if base.instrument:
            score *= _OWN_NAME
        slow = self.locate(base.at_one_hz) if base.one_hz else {}
        if not score and {"agency_swh", "agency_range"} <= slow.keys():
            score = _ONLY_SECONDS
        named = bool(score and base.instrument and self.missions(base))
        radar = ALTIMETERS.get(base.instrument)
        shape = self[found["waveform"]].shape if "waveform" in found else ()
        gates_fit = radar and any(size % radar.gates == 0 for size in shape[-1:])
        if base.instrument and not score:
            score = -1  # so that a file which fits no layout is a plain one
        return named, score, bool(gates_fit), len(own)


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
