"""``altlib retrack``."""

import re
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from altlib._core.errors import AltlibError, check_choice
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
    layout: Annotated[
        str | None, Option(metavar="NAME|FILE.toml", help="Where the file keeps its variables.")
    ] = None,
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
    sea_level: Annotated[
        bool, Option("--sea-level", help="Add sea level, wind and the distance to the coast.")
    ] = False,
    region: Annotated[
        str | None, Option(metavar="W,S,E,N", help="Only echoes in this box, in degrees.")
    ] = None,
    time: Annotated[
        str | None,
        Option(metavar="START/END", help="Only echoes from START until before END, in UTC."),
    ] = None,
    keep: Annotated[
        list[str] | None, Option(metavar="VARIABLE", help="Carry this along; may be repeated.")
    ] = None,
    format: Annotated[str, Option(metavar="netcdf|csv", help="Of the outputs.")] = "netcdf",
    plot: Annotated[bool, Option("--plot", help="Draw a quick look at each file.")] = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Retrack files of echoes to wave height, range and sigma0.

    Each input gives DIR/<stem>.nc. Running the same command again finishes what is missing, and
    redoes only what has changed.
    """
    from altlib._core.regions import as_region
    from altlib.altimeter.retrack.methods import METHODS, checked_skewness
    from altlib.app.batch.retrack_job import RetrackJob
    from altlib.instruments.pulse_limited import as_altimeter
    from altlib.instruments.pulses import NAMED_PULSES
    from altlib.io.layouts import layout_changes

    with exiting(WRONG_CALL):
        check_choice("method", method, METHODS)
        check_choice("format", format, ("netcdf", "csv"))
        job = RetrackJob(
            method=method,
            instrument=as_altimeter(instrument) if instrument else None,
            layout=layout_changes(layout),
            pulse=ptr if not ptr or ptr.lower() in NAMED_PULSES else Path(ptr).absolute(),
            gains=gains and gains.absolute(),
            table=lut and lut.absolute(),
            skewness=checked_skewness(skewness, method),
            adjust=adjust,
            sea_level=sea_level,
            region=None if region is None else as_region(region),
            period=None if time is None else _period(time),
            keep=tuple(keep or ()),
        )
        job.settings()
    suffix = ".csv" if format == "csv" else ".nc"
    run_batch(job, files, out, suffix=suffix, plot=plot, jobs=jobs, scheduler=scheduler)


def _period(text: str) -> tuple[Any, ...]:
    from altlib._parsing.times import parse_times

    ends = re.split("[/,]", text)
    if len(ends) == 2:
        start, end = parse_times([ends[0].strip() or "1950", ends[1].strip() or "2200"])
        if start < end:
            return start, end
    raise AltlibError(
        f"--time takes START/END in order, like 2022-12-14T02:03/2022-12-15, not {text!r}"
    )
