"""``altlib sigma0``."""

from pathlib import Path
from typing import Annotated

from typer import Option

from altlib._core.errors import AltlibError, check_choice
from altlib.app.cli.common import WRONG_CALL, Inputs, Jobs, OutFolder, Scheduler, exiting, run_batch


def sigma0(
    files: Inputs,
    out: OutFolder,
    instrument: Annotated[
        str | None, Option(metavar="NAME|FILE.toml", help="hy2a_scat, or your own.")
    ] = None,
    nadir: Annotated[
        str, Option(metavar="geocentric|geodetic", help="What the attitude refers to.")
    ] = "geocentric",
    antenna_turn: Annotated[
        bool, Option(help="Allow for the antenna's turn during the round trip.")
    ] = True,
    winds: Annotated[
        bool,
        Option("--winds", help="Go on to winds, and write their swath in place of the pulses."),
    ] = False,
    background: Annotated[
        Path | None,
        Option(metavar="FILE", help="A netCDF field of wind, which helps to choose the direction."),
    ] = None,
    plot: Annotated[bool, Option("--plot", help="Draw a map of each swath as a PNG.")] = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Process files of scatterometer telemetry to geolocated sigma0, or on to winds.

    Each input gives DIR/<stem>.nc. docs/scatterometer.md and docs/winds.md set out the layouts.
    """
    from altlib.app.batch.sigma0_job import Sigma0Job
    from altlib.instruments.pencil_beam import as_scatterometer
    from altlib.io.wind_fields import read_wind_field
    from altlib.scatterometer.geolocation import NADIRS

    with exiting(WRONG_CALL):
        check_choice("nadir", nadir, NADIRS)
        radar = as_scatterometer(instrument) if instrument else None
        if background and not winds:
            raise AltlibError("--background needs --winds")
        if background:
            read_wind_field(background)  # refuse a bad one once, and not for every input
    job = Sigma0Job(
        instrument=radar,
        nadir=nadir,
        antenna_turn=antenna_turn,
        winds=winds,
        background=background.absolute() if background else None,
    )
    run_batch(job, files, out, plot=plot, jobs=jobs, scheduler=scheduler)
