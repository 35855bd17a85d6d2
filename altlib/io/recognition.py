"""Which product a netCDF file is, going by its variables and its attributes."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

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
# The patterns of the products that are known, and that no layout reads.
OTHER_PRODUCTS = tomllib.loads(Path(__file__).with_name("other_products.toml").read_text("utf-8"))


class Contents:
    """The variables of an open file, and what it says of itself."""

    def __init__(self, file: Any) -> None:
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
                named = [
                    name
                    for name, variable in self.variables.items()
                    if attribute(variable, "standard_name") == path[1:]
                ]
                # Of several, take the main band, and the plain value before a derived one.
                named.sort(key=lambda name: (bool(re.search(r"(?i)_[cs](_|$)", name)), len(name)))
                if beside is not None:
                    named.sort(
                        key=lambda name: self.variables[name].dimensions != beside.dimensions
                    )
                path = named[0] if named else path
            if (found := self._by_name.get(path, self._by_name.get(path.lower()))) is not None:
                return found
        return None

    def locate(self, layout: Layout) -> dict[str, Any]:
        """The variable of each field, as far as the file has it."""
        swh = self.find(layout.agency_swh)
        found = {name: self.find(paths, swh) for name, paths in layout.variables.items()}
        return {name: variable for name, variable in found.items() if variable is not None}

    def mission(self, *layouts: Layout) -> str:
        """The mission of these layouts that the file names; "" for none."""
        for text in self.identity.values():
            for name, about in (pair for layout in layouts for pair in layout.missions.items()):
                for word in np.ravel(about.get("called", name)):  # a hyphen may be spelt anyhow
                    if re.search(re.escape(str(word)).replace(r"\-", "[-_ ]?"), f"<{text}>", re.I):
                        return name
        return ""

    def other_product(self, kind: str) -> str:
        """The name of a product of this kind in `OTHER_PRODUCTS`, if the file is one."""
        lines = [f"{key}={text}" for key, text in self.identity.items()]
        text = "\n".join(lines + [f"variable={path}" for path in self.variables])
        patterns = OTHER_PRODUCTS[kind].items()
        return next((name for name, form in patterns if re.search(f"(?im){form}", text)), "")

    def recognise(self, changes: Mapping[str, Any]) -> Layout:
        """The built-in layout that fits best once it has these ``changes``, without them.

        The mission that the file names decides. Then come the variables, and the gates.
        """

        def fitness(base: Layout) -> tuple[Any, ...]:
            found = self.locate(base.amended(changes))
            own = found.keys() - changes.keys()
            essential = sum(2 if base.instrument else 1 for name in own if name in ESSENTIAL)
            slow = self.locate(base.amended(base.one_hz)) if base.one_hz else {}
            present = essential or {"agency_swh", "agency_range"} <= slow.keys()
            radar = ALTIMETERS.get(base.instrument)
            shape = getattr(found.get("waveform"), "shape", ())
            gates_fit = bool(radar and any(size % radar.gates == 0 for size in shape[-1:]))
            named = bool(present and self.mission(base))
            return (
                named,
                essential or (0.5 if present else -bool(base.instrument)),
                gates_fit,
                len(own),
            )

        base = LAYOUTS[changes["base"]] if "base" in changes else max(LAYOUTS.values(), key=fitness)
        missions = base.amended({"missions": changes.get("missions", {})})
        return base.amended(missions.missions.get(self.mission(missions), {}))
