"""``altlib sigma0``."""

from pathlib import Path
from types import SimpleNamespace
from typing import Any

from typer import Option

from altlib._core.errors import AltlibError, check_choice
from altlib.cli import common
from altlib.cli.common import WRONG_CALL, exiting, file_option, option


def sigma0(
    files: list[str] = common.INPUTS,
    out: Path = common.OUT,
    instrument: str | None = option("NAME|FILE.toml", "hy2a_scat, or your own."),
    nadir: str = option("geocentric|geodetic", "What the attitude refers to.", "geocentric"),
    antenna_turn: bool = Option(True, help="Allow for the antenna's turn during the round trip."),
    winds: bool = Option(False, "--winds", help="Go on to winds, and write those."),
    background: Path | None = file_option("A wind at 10 m, such as ERA5. Directions need one."),
    plot: bool = common.PLOT,
    jobs: int = common.JOBS,
    scheduler: str | None = common.SCHEDULER,
) -> None:
    """Process scatterometer telemetry to sigma0, or on to winds.

    Each input gives DIR/<stem>.nc. docs/scatterometer.md and docs/winds.md set out the layouts.
    """
    options = SimpleNamespace(**locals())
    from altlib.cli.batch import run_batch
    from altlib.instruments.pencil_beam import as_scatterometer
    from altlib.io.wind_fields import open_wind_field
    from altlib.scatterometer.geolocation import NADIRS

    with exiting(WRONG_CALL):
        check_choice("nadir", nadir, NADIRS)
        options.instrument = instrument and as_scatterometer(instrument)
        if background and not winds:
            raise AltlibError("--background needs --winds")
        if background:
            with open_wind_field(background):  # refuse a bad one once, and not for every input
                pass
        elif winds:
            print("With no --background there are speeds but no directions.")
    run_batch(_processed, options)


def _processed(source: Path, options: Any) -> tuple[Any, Any]:
    """The sigma0 or the winds of one file, and a function that draws their map."""
    from altlib.io.telemetry import open_telemetry
    from altlib.io.wind_fields import read_wind_field
    from altlib.scatterometer.backscatter import sigma0
    from altlib.scatterometer.wind.steps import winds

    result = sigma0(
        open_telemetry(source, options.instrument),
        nadir=options.nadir,
        antenna_turn=options.antenna_turn,
    )
    if options.winds:
        background = options.background and read_wind_field(options.background, result.time.values)
        result = winds(result, background=background)

    def draw(title: str) -> Any:
        from altlib.plot.swath_maps import swath_map

        return swath_map(result, title)

    return result, draw
