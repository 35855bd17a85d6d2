"""``altlib missions``."""

import textwrap


def missions() -> None:
    """List the products that are read, with notes on each."""
    from altlib.instruments.pulse_limited import ALTIMETERS
    from altlib.io.layouts import LAYOUTS
    from altlib.io.recognition import PRODUCTS

    for layout in LAYOUTS.values():
        print(f"{layout.name}: {layout.title}")
        _row("missions", ", ".join(layout.missions))
        _row("commands", "track" if layout.track_when else "retrack, track")
        _row("has met", layout.met or "no real file; it follows published descriptions")
        _row("note", layout.note)
        print()
    print("Recognised, but not retracked:", *PRODUCTS["sar"], *PRODUCTS["other"], sep="\n  ")
    print(f"Instruments: {', '.join(ALTIMETERS)}.")


def _row(label: str, text: str) -> None:
    if text:
        print(textwrap.fill(text, 100, initial_indent=f"  {label:<12}", subsequent_indent=" " * 14))
