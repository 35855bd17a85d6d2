"""The options that ``altlib retrack`` and ``altlib track`` share."""

import re
from typing import Annotated, Any

from typer import Option

from altlib._core.errors import AltlibError, check_choice

SUFFIXES = {"netcdf": ".nc", "csv": ".csv"}
EARLIEST, LATEST = "1950", "2200"  # stand in for an end of --time that is left empty

Layout = Annotated[
    str | None, Option(metavar="NAME|FILE.toml", help="Where the file keeps its variables.")
]
SeaLevel = Annotated[
    bool, Option("--sea-level", help="Add sea level, wind and the distance to the coast.")
]
Box = Annotated[str | None, Option(metavar="W,S,E,N", help="Only this box, in degrees.")]
Period = Annotated[
    str | None, Option(metavar="START/END", help="Only from START until before END, in UTC.")
]
Keep = Annotated[
    list[str] | None, Option(metavar="VARIABLE", help="Carry this along; may be repeated.")
]
Format = Annotated[str, Option(metavar="netcdf|csv", help="Of the outputs.")]
Plot = Annotated[bool, Option("--plot", help="Draw a quick look at each file.")]


def suffix_of(format: str) -> str:
    """How the names of outputs in this format end."""
    check_choice("format", format, SUFFIXES)
    return SUFFIXES[format]


def job_fields(
    layout: str | None,
    sea_level: bool,
    region: str | None,
    time: str | None,
    keep: list[str] | None,
) -> dict[str, Any]:
    """The options as the fields of an `AlongTrackJob`."""
    from altlib._core.regions import as_region
    from altlib.io.layouts import layout_changes

    return {
        "layout": layout_changes(layout),
        "sea_level": sea_level,
        "region": None if region is None else as_region(region),
        "period": None if time is None else _period(time),
        "keep": tuple(keep or ()),
    }


def _period(text: str) -> tuple[Any, ...]:
    from altlib._parsing.times import parse_times

    ends = [end.strip() for end in re.split("[/,]", text)]
    if len(ends) == 2:
        start, end = parse_times([ends[0] or EARLIEST, ends[1] or LATEST])
        if start < end:
            return start, end
    raise AltlibError(
        f"--time takes START/END in order, like 2022-12-14T02:03/2022-12-15, not {text!r}"
    )
