"""The modules that the notebooks and manual of commit 0a0e43f import, and where they went.

Importing an old path gives a DeprecationWarning, and a module that looks each name up in the new
places. This is the only part of altlib that refers to ``altpapers``.
"""

import sys
import warnings
from functools import wraps
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "altimeter.anomalies": "altpapers.sz4.screening",
    "altimeter.buoys": (
        "altlib.altimeter.matching altlib.altimeter.stations altlib.altimeter.match_statistics"
    ),
    "altimeter.diagnostics": "altpapers.measured.diagnostics",
    "altimeter.retracking": "altlib.altimeter.retrack.retracking",
    "altimeter.table_studies": "altpapers.lut.studies",
    "altimeter.threshold": "altpapers.sz4.chain",
    "altimeter.twenty_hertz": "altpapers.hy2_swh.chain",
    "errors": "altlib._core.errors",
    "instruments.altimeters": "altlib.instruments.pulse_limited",
    "instruments.scatterometers": "altlib.instruments.pencil_beam",
    "io.coast": "altlib._core.coast",
    "io.gmi": "altpapers.measured.gmi",
    "io.jason": "altpapers.measured.jason",
    "plot": "",
    "plot.explorers": "altpapers.explore.explorers",
    "plot.hy2_swh": "altpapers.hy2_swh.figures",
    "plot.lut": "altpapers.lut.figures",
    "plot.measured": "altpapers.measured.figures",
    "plot.scat": "altpapers.scat.figures",
    "plot.scat_geometry": "altpapers.scat.sketches",
    "plot.style": "altlib.app.style",
    "plot.sz4_chain": "altpapers.sz4.chain_figures altpapers.sz4.scores",
    "plot.sz4_crossing": "altpapers.sz4.crossing_figures altpapers.sz4.crossing",
    "plot.sz4_truth": "altpapers.sz4.truth_figures",
    "regions": "altlib._core.regions",
    "reproduce.run": "altpapers.run",
    "scatterometer.budget": "altpapers.scat.budget",
    "scatterometer.coastline": "altpapers.scat.coastline",
    "scatterometer.coverage": "altpapers.scat.coverage",
    "scatterometer.maps": "altlib.scatterometer.gridding",
    "simulate.hy2_pass": "altpapers.hy2_swh.simulation",
    "simulate.orbit": "altlib.simulate.propagation altlib.instruments.orbits",
    "simulate.overflights": "altpapers.lut.overflights",
    "simulate.shenzhou": "altpapers.sz4.simulation",
    "simulate.shenzhou_scores": "altpapers.sz4.scores",
    "simulate.telemetry_studies": "altpapers.scat.studies",
}
RENAMED = {
    "altimeter": "as_altimeter",
    "scatterometer": "as_scatterometer",
    "parse_region": "as_region",
}
KEPT = {"METHODS": ("exact", "hayne", "brown")}  # old notebooks loop over these three


class _OldPaths:
    """A finder and loader of modules, which Python asks only after its own have found nothing."""

    def find_spec(self, name: str, *search: Any) -> ModuleSpec | None:
        if not name.startswith("altlib.") or name[7:] not in MOVED:
            return None
        loader: Any = self
        return ModuleSpec(name, loader, is_package=not MOVED[name[7:]])

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old, homes = module.__name__, MOVED[module.__name__[7:]].split()
        if homes:
            warnings.warn(f"{old} has moved to {homes[0]}", DeprecationWarning, stacklevel=2)

        def look_up(name: str) -> Any:
            new = RENAMED.get(name, name)
            for home in map(import_module, [] if name.startswith("__") else homes):
                if hasattr(home, new):
                    return KEPT.get(name) or _with_old_regions(name, getattr(home, new))
            raise AttributeError(f"module {old!r} has no attribute {name!r}")

        vars(module)["__getattr__"] = look_up


def _with_old_regions(name: str, value: Any) -> Any:
    """At the old paths, a region's four numbers still run west, east, south, north."""
    from inspect import isfunction, signature

    if not isfunction(value) or "region" not in signature(value).parameters:
        return value

    def swapped(region: Any) -> Any:
        return region if region is None else tuple(region[index] for index in (0, 2, 1, 3))

    @wraps(value)
    def wrapper(*arguments: Any, **options: Any) -> Any:
        call = signature(value).bind(*arguments, **options)
        if "region" in call.arguments:
            call.arguments["region"] = swapped(call.arguments["region"])
        return value(*call.args, **call.kwargs)

    return (lambda text: swapped(value(text))) if name == "parse_region" else wrapper


def install() -> None:
    """Make the old paths importable."""
    sys.meta_path.append(_OldPaths())
