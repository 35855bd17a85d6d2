"""``altlib track``."""

from altlib.app.cli import along_track
from altlib.app.cli.common import WRONG_CALL, Inputs, Jobs, OutFolder, Scheduler, exiting, run_batch


def track(
    files: Inputs,
    out: OutFolder,
    layout: along_track.Layout = None,
    sea_level: along_track.SeaLevel = False,
    region: along_track.Box = None,
    time: along_track.Period = None,
    keep: along_track.Keep = None,
    format: along_track.Format = "netcdf",
    plot: along_track.Plot = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Read an agency's own wave heights and sea level from level 2 files.

    Each input gives DIR/<stem>.nc, with the same variables and flags as from `altlib retrack`.
    Running the same command again finishes what is missing, and redoes only what has changed.
    """
    from altlib.app.batch.track_job import TrackJob

    with exiting(WRONG_CALL):
        suffix = along_track.suffix_of(format)
        job = TrackJob(**along_track.job_fields(layout, sea_level, region, time, keep))
        job.settings()
    run_batch(job, files, out, suffix=suffix, plot=plot, jobs=jobs, scheduler=scheduler)
