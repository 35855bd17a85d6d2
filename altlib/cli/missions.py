"""``altlib missions``."""

import textwrap
from typing import Any


def missions() -> None:
    """List the products that are read, and what each gives."""
    from altlib.instruments.pulse_limited import ALTIMETERS
    from altlib.io.layouts import LAYOUTS
    from altlib.io.recognition import PRODUCTS

    for layout in LAYOUTS.values():
        track = layout.amended(layout.track)
        print(f"{layout.name}: {layout.title}")
        _row("missions", *layout.missions)
        if not layout.track_when:  # such a layout reads no echoes
            _row("retrack", *_gives(layout, layout.tracker_range, layout.sigma0_offset))
        _row("track", *_gives(track, track.agency_range, track.agency_sigma0))
        _row("wind for", *_with_wind(layout))
        _row("has met", layout.met or "no real file; it follows published descriptions")
        _row("note", layout.note)
        print()
    print("Recognised, but not retracked:", *PRODUCTS["sar"], *PRODUCTS["other"], sep="\n  ")
    print(f"Instruments: {', '.join(ALTIMETERS)}.")


def _row(label: str, *items: str) -> None:
    if text := ", ".join(items):
        print(textwrap.fill(text, 100, initial_indent=f"  {label:<12}", subsequent_indent=" " * 14))


def _gives(layout: Any, has_range: Any, has_sigma0: Any) -> list[str]:
    has_anomaly = has_range and layout.corrections.get("mean_sea_surface")
    gives = {"swh": True, "range, ssh": has_range, "sla": has_anomaly, "sigma0": has_sigma0}
    return [name for name in gives if gives[name]]


def _with_wind(layout: Any) -> list[str]:
    """The missions whose sigma0 is calibrated well enough to give a wind speed."""
    missions = layout.missions.items()
    return [name for name, own in missions if layout.amended(own).wind_offset is not None]
