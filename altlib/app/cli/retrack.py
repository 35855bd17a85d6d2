"""``altlib retrack``."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from altlib._core.errors import check_choice
from altlib.app.cli import along_track
from altlib.app.cli.common import WRONG_CALL, Inputs, Jobs, OutFolder, Scheduler, exiting, run_batch


def _file(description: str) -> Any:
    return Option(metavar="FILE", exists=True, dir_okay=False, help=description)


def retrack(
    files: Inputs,
    out: OutFolder,
    instrument: Annotated[
        str | None,
        Option(metavar="NAME|FILE.toml", help="One that `altlib missions` lists, or your own."),
    ] = None,
    method: Annotated[
        str, Option(metavar="M", help="exact, coastal, hayne, brown or threshold.")
    ] = "exact",
    layout: along_track.Layout = None,
    ptr: Annotated[
        str | None,
        Option(metavar="NAME|FILE", help="The pulse: sinc2, gaussian, or delay and power."),
    ] = None,
    gains: Annotated[Path | None, _file("The receiver filter's gain at each gate.")] = None,
    lut: Annotated[Path | None, _file("A correction table from `altlib lut`.")] = None,
    skewness: Annotated[str, Option(metavar="S|estimate", help="Of the sea's height.")] = "0",
    adjust: Annotated[
        bool, Option("--adjust", help="Add wave height and range with less noise.")
    ] = False,
    sea_level: along_track.SeaLevel = False,
    region: along_track.Box = None,
    time: along_track.Period = None,
    keep: along_track.Keep = None,
    format: along_track.Format = "netcdf",
    plot: along_track.Plot = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Retrack files of echoes to wave height, range and sigma0.

    Each input gives DIR/<stem>.nc. Running the same command again finishes what is missing, and
    redoes only what has changed.
    """
    from altlib.altimeter.retrack.methods import METHODS, checked_skewness
    from altlib.app.batch.retrack_job import RetrackJob
    from altlib.instruments.pulse_limited import as_altimeter
    from altlib.instruments.pulses import NAMED_PULSES

    with exiting(WRONG_CALL):
        check_choice("method", method, METHODS)
        suffix = along_track.suffix_of(format)
        job = RetrackJob(
            method=method,
            instrument=as_altimeter(instrument) if instrument else None,
            pulse=ptr if not ptr or ptr.lower() in NAMED_PULSES else Path(ptr).absolute(),
            gains=gains and gains.absolute(),
            table=lut and lut.absolute(),
            skewness=checked_skewness(skewness, method),
            adjust=adjust,
            **along_track.job_fields(layout, sea_level, region, time, keep),
        )
        job.settings()
    run_batch(job, files, out, suffix=suffix, plot=plot, jobs=jobs, scheduler=scheduler)
