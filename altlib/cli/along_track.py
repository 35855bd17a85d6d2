"""``altlib retrack`` and ``altlib track``."""

import re
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from typer import Option

from altlib._core.errors import AltlibError, check_choice
from altlib.cli import common
from altlib.cli.common import WRONG_CALL, exiting, file_option, option

SUFFIXES = {"netcdf": ".nc", "csv": ".csv"}
EARLIEST, LATEST = "1950", "2200"  # stand in for an end of --time that is left empty

SEA_LEVEL = Option(False, "--sea-level", help="Add sea level, wind and the distance to the coast.")
UNEDITED = Option(False, "--unedited", help="Keep flagged values, in place of NaN.")
REGION = option("W,S,E,N", "Only this box, in degrees.")
PERIOD = option("START/END", "Only from START until before END, in UTC.")
KEEP = option("VARIABLE", "Carry this along; may be repeated.")
FORMAT = option("netcdf|csv", "Of the outputs.", "netcdf")


def retrack(
    files: list[str] = common.INPUTS,
    out: Path = common.OUT,
    instrument: str | None = option("NAME|FILE.toml", "One that `altlib missions` lists."),
    method: str = option("NAME", "coastal, exact, hayne, brown or threshold.", "coastal"),
    layout: str | None = common.LAYOUT,
    ptr: str | None = common.PULSE,
    gains: Path | None = file_option("The receiver filter's gain at each gate."),
    lut: Path | None = file_option("A correction table from `altlib lut`."),
    skewness: str = option("S|estimate", "Of the sea's height.", "0"),
    adjust: bool = Option(False, "--adjust", help="Add wave height and range with less noise."),
    sea_level: bool = SEA_LEVEL,
    unedited: bool = UNEDITED,
    region: str | None = REGION,
    time: str | None = PERIOD,
    keep: list[str] | None = KEEP,
    format: str = FORMAT,
    plot: bool = common.PLOT,
    jobs: int = common.JOBS,
    scheduler: str | None = common.SCHEDULER,
) -> None:
    """Retrack files of echoes to wave height, range and sigma0.

    Each input gives DIR/<stem>.nc. Running the same command again finishes what is missing, and
    redoes only what has changed.
    """
    options = SimpleNamespace(**locals())
    from altlib.altimeter.retrack.methods import METHODS, checked_skewness
    from altlib.instruments.pulse_limited import as_altimeter
    from altlib.instruments.pulses import NAMED_PULSES

    with exiting(WRONG_CALL):
        check_choice("method", method, METHODS)
        options.skewness = checked_skewness(skewness, method)
        options.instrument = instrument and as_altimeter(instrument)
        if ptr and ptr.lower() not in NAMED_PULSES:
            options.ptr = Path(ptr).absolute()
        _run(_retracked, options)


def track(
    files: list[str] = common.INPUTS,
    out: Path = common.OUT,
    layout: str | None = common.LAYOUT,
    sea_level: bool = SEA_LEVEL,
    unedited: bool = UNEDITED,
    region: str | None = REGION,
    time: str | None = PERIOD,
    keep: list[str] | None = KEEP,
    format: str = FORMAT,
    plot: bool = common.PLOT,
    jobs: int = common.JOBS,
    scheduler: str | None = common.SCHEDULER,
) -> None:
    """Read the agency's own values from level 2 files.

    Each input gives DIR/<stem>.nc, with the same variables and flags as from `altlib retrack`.
    Running the same command again finishes what is missing, and redoes only what has changed.
    """
    with exiting(WRONG_CALL):
        _run(_track, SimpleNamespace(**locals()))


def _run(work: Any, options: Any) -> None:
    """Check the options that both commands have, and run the batch."""
    from altlib._core.regions import as_region
    from altlib.cli.batch import run_batch
    from altlib.instruments.pulse_limited import as_altimeter
    from altlib.io.layouts import LAYOUTS, layout_changes

    check_choice("format", options.format, SUFFIXES)
    options.keep = options.keep or []
    options.region = options.region and as_region(options.region)
    options.time = options.time and _period(options.time)
    if instrument := layout_changes(options.layout).get("instrument"):
        options.layout_instrument = as_altimeter(instrument)  # so that a change is noticed
    if options.layout and options.layout.lower() not in LAYOUTS:
        options.layout = Path(options.layout).absolute()
    run_batch(work, options, SUFFIXES[options.format])


def _period(text: str) -> tuple[Any, Any]:
    from pandas import to_datetime

    with suppress(ValueError):
        first, last = map(str.strip, re.split("[/,]", text))
        start, end = to_datetime(
            [first or EARLIEST, last or LATEST], utc=True, format="ISO8601"
        ).values
        if start < end:
            return start, end
    raise AltlibError(
        f"--time takes START/END in order, like 2022-12-14T02:03/2022-12-15, not {text!r}"
    )


def _retracked(source: Path, options: Any) -> tuple[Any, Any]:
    from altlib.altimeter.adjustment import adjust
    from altlib.altimeter.retrack.retracking import retrack
    from altlib.instruments.pulse_limited import altimeter_of, calibrated
    from altlib.io.correcting import apply_correction
    from altlib.io.waveforms import open_waveforms

    echoes = open_waveforms(
        source, instrument=options.instrument, layout=options.layout, keep=options.keep
    )
    radar = calibrated(altimeter_of(echoes.attrs), options.ptr, options.gains)
    values = retrack(
        echoes, radar, method=options.method, skewness=options.skewness, edit=not options.unedited
    )
    if options.lut:
        values = apply_correction(values, options.lut)
    if options.adjust:
        values = adjust(values)
    return _finished(values, options, echoes)


def _track(source: Path, options: Any) -> tuple[Any, Any]:
    from altlib.io.tracks import open_track

    values = open_track(source, layout=options.layout, keep=options.keep, edit=not options.unedited)
    return _finished(values, options)


def _finished(values: Any, options: Any, echoes: Any = None) -> tuple[Any, Any]:
    """The output for a whole file's values, and a function that draws its quick look."""
    from altlib.altimeter.sea_level import sea_level

    if options.sea_level:
        values = sea_level(values)
    # Only now, so that the estimated looks and the flags do not depend on the choice.
    chosen = _chosen(values, options.region, options.time)
    values = values.isel(time=chosen)

    def draw(title: str) -> Any:
        from altlib.plot.quicklook import quicklook

        return quicklook(values, title, echoes and echoes.waveform.values[chosen])

    return values, draw


def _chosen(values: Any, region: Any, period: Any) -> Any:
    """The rows in the region and the period, as an index."""
    from altlib._core.regions import inside
    from altlib.altimeter.variables import is_dated

    chosen = True
    if region:
        if "latitude" not in values or "longitude" not in values:
            raise AltlibError("has no positions, so --region cannot choose from it")
        chosen = inside(region, values.latitude.values, values.longitude.values)
    if period:
        if not is_dated(values):
            raise AltlibError("has no dates, so --time cannot choose from it")
        chosen &= (values.time.values >= period[0]) & (values.time.values < period[1])
    return chosen if region or period else slice(None)
