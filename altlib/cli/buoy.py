"""The options of ``altlib buoy``."""

from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from typer import Argument, BadParameter
from typer.core import TyperCommand

from altlib.cli.common import LAYOUT, option

_BUOY_OPTIONS = ("--buoy", "--ndbc")


class ListedBuoys(TyperCommand):
    """Takes all the files after --buoy as buoys, which Typer has no type for."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words, listing = [], False
        for previous, word in pairwise(["", *args]):
            if word.startswith("-"):
                listing = word.startswith(_BUOY_OPTIONS)
            elif listing and previous not in _BUOY_OPTIONS:
                words.append("--buoy")
            words.append(word)
        if len(words) == len(args) + 1:  # in --buoy A B, B is the track if no other is named
            with suppress(BadParameter):
                return super().parse_args(ctx, words)
            words = args
        return super().parse_args(ctx, words)


def buoy(
    files: list[str] = Argument(metavar="TRACKS", help="Files or folders, named before --buoy."),
    buoys: list[str] = option(
        "FILES", "NDBC text, netCDF or tables; or folders.", ..., *_BUOY_OPTIONS
    ),
    out: Path = option("FILE.csv", "The match-ups to write.", ...),
    stations: Path | None = option("FILE", "NDBC's station_table.txt, for positions."),
    position: list[str] | None = option("[ID=]LAT,LON", "A buoy's place; may be repeated."),
    max_km: float = option("KM", "From the buoy to the track.", 50.0),
    max_minutes: float = option("MINUTES", "From the pass to the buoy's value.", 30.0),
    min_seconds: int = option("N", "The least number of 1 s means in a match-up.", 1),
    swh: str | None = option("NAME", "The buoys' column or variable of wave height."),
    units: str | None = option("UNIT", "Of the buoys' wave heights: m, cm, ft..."),
    timezone: str | None = option("ZONE", "Of the buoys' times: UTC+8, Asia/Tokyo..."),
    station: str | None = option("ID", "The one to read from a file of several."),
    layout: str | None = LAYOUT,
    figure: str = option("png|pdf|svg", "The format of the scatter plot.", "png"),
) -> None:
    """Match the passes of altimeter tracks to buoys.

    Beside FILE.csv go a scatter plot, FILE.png, and FILE_statistics.csv: bias, RMS, scatter,
    correlation and a calibration line, with 95 % intervals. FILE_groups.csv has them for each
    mission and station. Finding no match-up is no failure.
    """
    options = SimpleNamespace(**locals())
    from altlib.cli.matching import run

    run(options)
