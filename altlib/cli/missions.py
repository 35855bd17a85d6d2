"""``altlib missions``."""

import textwrap
from typing import Any


def missions() -> None:
    """List the products that are read, what each gives, and the real files that each has met."""
    from altlib.instruments.pulse_limited import ALTIMETERS
    from altlib.io.layouts import LAYOUTS
    from altlib.io.recognition import PRODUCTS

    for layout in LAYOUTS.values():
        _describe(layout)
    others = [name for kind in ("sar", "other") for name in PRODUCTS[kind]]
    print(textwrap.fill(f"Recognised, but not retracked: {', '.join(others)}.", 100))
    print(textwrap.fill(f"Instruments: {', '.join(ALTIMETERS)}.", 100))


def _describe(layout: Any) -> None:
    each = {name: layout.amended(changes) for name, changes in layout.missions.items()}
    each = each or {"": layout}
    print(f"{layout.name}: {layout.title}")
    _row("missions", ", ".join(layout.missions))
    if not layout.track_when:  # such a layout reads no echoes
        _row("retrack", _gives(each, agency=False))
    _row("track", _gives({name: one.amended(one.track) for name, one in each.items()}, agency=True))
    _row("has met", layout.met or "no real file; it follows published descriptions")
    _row("note", layout.note)
    print()


def _row(label: str, text: str) -> None:
    if text:
        print(textwrap.fill(text, 100, initial_indent=f"  {label:<12}", subsequent_indent=" " * 14))


def _gives(variants: dict[str, Any], agency: bool) -> str:
    """The variables that a layout gives, with the missions of any that not all of them give."""
    givers: dict[str, list[str]] = {}
    for mission, layout in variants.items():
        ranged = layout.agency_range if agency else layout.tracker_range
        sigma0 = layout.agency_sigma0 if agency else layout.sigma0_offset
        has = {
            "swh": layout.agency_swh or not agency,
            "range": ranged,
            "sigma0": sigma0,
            "ssh": ranged,
            "sla": ranged and layout.corrections.get("mean_sea_surface"),
            "wind_speed": sigma0 and layout.wind_offset is not None,
        }
        for name in filter(has.get, has):
            givers.setdefault(name, []).append(mission)
    return ", ".join(
        name + f" ({', '.join(names)})" * (len(names) < len(variants))
        for name, names in givers.items()
    )
