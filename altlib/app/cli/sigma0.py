"""``altlib sigma0``."""

from typing import Annotated

from typer import Option

from altlib._core.errors import check_choice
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
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Process files of scatterometer telemetry to geolocated sigma0.

    Each input gives DIR/<stem>.nc. docs/scatterometer.md sets out both layouts.
    """
    from altlib.app.batch.sigma0_job import Sigma0Job
    from altlib.instruments.pencil_beam import as_scatterometer
    from altlib.scatterometer.geolocation import NADIRS

    with exiting(WRONG_CALL):
        check_choice("nadir", nadir, NADIRS)
        radar = as_scatterometer(instrument) if instrument else None
    job = Sigma0Job(instrument=radar, nadir=nadir, antenna_turn=antenna_turn)
    run_batch(job, files, out, jobs=jobs, scheduler=scheduler)
