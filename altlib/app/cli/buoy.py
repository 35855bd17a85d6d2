"""``altlib buoy``."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Exit, Option
from typer.core import TyperCommand

from altlib._core.errors import (
    AltlibError,
    checked_number,
    checked_whole,
    collecting_warnings,
    naming,
)
from altlib.app.cli.common import (
    FAILED,
    WRONG_CALL,
    complain,
    exiting,
    refuse_overwriting,
    reporting,
)

_BUOY_OPTIONS = ("--buoy", "--ndbc")
_LONGEST_TRACK_STEP = 30  # s; no buoy gives wave heights as often
_FASTEST_BUOY = 0.1  # km/s; far over the speed of a ship, and far under that of a satellite


class OrderedWords(TyperCommand):
    """Remembers the words before --buoy, since Typer does not keep their order."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.meta["leading"] = {*takewhile(lambda word: not word.startswith(_BUOY_OPTIONS), args)}
        return super().parse_args(ctx, args)


def buoy(
    context: Context,
    files: Annotated[
        list[str],
        Argument(metavar="TRACK...", help="From `altlib retrack` or an agency; or folders."),
    ],
    buoys: Annotated[
        list[str],
        Option("--buoy", "--ndbc", metavar="FILE...", help="NDBC text, netCDF or tables; folders."),
    ],
    out: Annotated[Path, Option(metavar="FILE.csv", help="The match-ups to write.")],
    stations: Annotated[
        Path | None, Option(metavar="FILE", help="NDBC's station_table.txt, for the positions.")
    ] = None,
    position: Annotated[
        list[str] | None,
        Option(metavar="[ID=]LAT,LON", help="A buoy's place, over any other; may be repeated."),
    ] = None,
    max_km: Annotated[float, Option(metavar="KM", help="From the buoy to the track.")] = 50.0,
    max_minutes: Annotated[
        float, Option(metavar="MINUTES", help="From the pass to the buoy's value.")
    ] = 30.0,
    min_seconds: Annotated[
        int, Option(metavar="N", help="The least number of 1 s means in a match-up.")
    ] = 1,
    swh: Annotated[
        str | None, Option(metavar="NAME", help="The buoys' column or variable of wave height.")
    ] = None,
    units: Annotated[
        str | None, Option(metavar="UNIT", help="Of the buoys' wave heights: m, cm, ft...")
    ] = None,
    timezone: Annotated[
        str | None, Option(metavar="ZONE", help="Of the buoys' times: UTC+8, Asia/Shanghai...")
    ] = None,
    station: Annotated[
        str | None, Option(metavar="ID", help="The one to read from a file of several.")
    ] = None,
    layout: Annotated[
        Path | None, Option(metavar="FILE.toml", help="The names of the tracks' variables.")
    ] = None,
) -> None:
    """Match the passes of altimeter tracks to buoys, and say how each buoy was read.

    Beside FILE.csv go a scatter plot, FILE.png, and FILE_statistics.csv: bias, RMS, standard
    deviation, correlation and a calibration line, with 95 % intervals. FILE_groups.csv has them
    for each mission and station. Finding no match-up is no failure.
    """
    from altlib.altimeter import matching
    from altlib.altimeter.match_statistics import summaries_by_group
    from altlib.app.cli import buoy_outputs as outputs
    from altlib.io.buoys import read_buoys
    from altlib.io.files import readable
    from altlib.io.layouts import layout_changes
    from altlib.io.ndbc import read_stations
    from altlib.io.observations import Choices

    with exiting(WRONG_CALL):
        checked_number("--max-km", max_km, *matching.KM_LIMITS)
        checked_number("--max-minutes", max_minutes, *matching.MINUTE_LIMITS)
        checked_whole("--min-seconds", min_seconds, *matching.SECOND_LIMITS)
        choices = Choices(swh, units, timezone, station)
        layout_changes(layout)
        given = dict(map(_position, position or ()))
        _check_name(out)
        passes, buoy_files = _inputs(
            files, buoys, stations, context.meta.get("leading", set()), choices
        )
        targets = outputs.targets_beside(out)
        _check_targets(targets, stations, layout, *passes, *buoy_files)
        if not passes:
            raise AltlibError(f"no track is among {', '.join(files)}")

    failures: list[Path] = []
    with exiting(FAILED):
        table = read_stations(stations) if stations else {}
    by_file = dict(_each(partial(read_buoys, choices=choices), buoy_files, failures))
    if not (records := [record for found in by_file.values() for record in found]):
        raise Exit(FAILED)
    with exiting(WRONG_CALL), reporting():
        placed = _positions(records, table, given, not failures)
        places = matching.by_station(records, placed)

    def near(path: Path) -> tuple[matching.Approach, str | None]:
        with naming(path):
            track = _open(path, layout)
            return matching.seconds_near(track, places, max_km), track.attrs.get("source")

    if not (found := dict(_each(near, passes, failures))):
        raise Exit(FAILED)
    approaches, sources = zip(*found.values(), strict=True)
    with reporting():
        match_ups = matching.match_ups([*approaches], places, max_km, max_minutes, min_seconds)
    names = [readable(path.name) for path in found]
    match_ups["file"] = [names[index] for index in match_ups.pop("source")]
    match_ups["mission"] = match_ups.pop("mission")  # a new column goes after the released ones
    summaries, readings = summaries_by_group(match_ups), _readings(by_file, placed)
    limits = {"max_km": max_km, "max_minutes": max_minutes, "min_seconds": min_seconds}
    with exiting(FAILED):
        outputs.write(match_ups, summaries, targets, {**limits, "read_as": readings})
    count = len(match_ups)
    print(
        f"{count or 'No'} match-up{'s' * (count > 1)} within {max_km:g} km and {max_minutes:g} min"
    )
    outputs.print_statistics(summaries)
    print(*readings, f"done: {out}", sep="\n")
    with exiting(FAILED):  # only now, so that a failed plot loses no values
        origin = "Simulated" if "simulated" in sources else "Measured"
        outputs.draw(match_ups, outputs.pooled(summaries), targets.picture, origin)
    if failures:
        raise Exit(FAILED)


def _check_name(out: Path) -> None:
    if os.path.isdir(out) or out.suffix.lower() == ".png":  # noqa: PTH112
        raise AltlibError(f"{out}: --out takes the name of a CSV file")


def _check_targets(targets: tuple[Path, ...], *inputs: Path | None) -> None:
    from altlib.app.batch.outputs import is_output

    for target in targets:
        refuse_overwriting(target, *inputs)
        if is_output(target):
            raise AltlibError(f"{target}: is from `altlib retrack`, and would be overwritten")


def _readings(by_file: dict[Path, list[Any]], placed: dict[str, Any]) -> list[str]:
    """A line for each buoy of each file, which says how it was read."""
    from altlib.io.files import readable

    lines = []
    for path, records in by_file.items():
        for record in records:
            place = placed.get(record.station.upper())
            given = f" It is matched at {place[0]:g}, {place[1]:g}, as given." if place else ""
            lines.append(
                f"{readable(str(path))}, station {record.station}: {record.read_as}{given}"
            )
    return lines


def _position(text: str) -> tuple[str, tuple[float, float]]:
    station, _, place = text.rpartition("=")
    try:
        latitude, longitude = map(float, place.split(","))
    except ValueError:
        raise AltlibError(
            f"--position takes LAT,LON or ID=LAT,LON, like 41001=34.675,-72.698, not {text!r}"
        ) from None
    return station.strip().upper(), (
        checked_number("--position's latitude (1st)", latitude, -90, 90),
        checked_number("--position's longitude (2nd)", longitude, -180, 360),
    )


def _positions(
    records: list[Any], table: dict[str, Any], given: dict[str, Any], whole: bool
) -> dict[str, Any]:
    """The places that stand in for the files' own: those ``given``, or else the ``table``'s."""
    from altlib.altimeter.stations import has_position

    names = {record.station.upper() for record in records}
    unplaced = names - {record.station.upper() for record in records if has_position(record)}
    if whole and (unknown := sorted(given.keys() - names - {""})):
        raise AltlibError(f"--position names {unknown[0]}, but the buoys are {sorted(names)}")
    if "" in given:
        if len(rest := (unplaced - given.keys()) or (names - given.keys())) > 1:
            raise AltlibError(f"one position cannot serve the stations {', '.join(sorted(rest))}")
        given = dict.fromkeys(rest, given[""]) | given
    if lacking := sorted(unplaced - table.keys() - given.keys()):
        raise AltlibError(f"{lacking[0]} has no position: give --stations or --position")
    return {name: table[name] for name in unplaced & table.keys()} | given


def _inputs(
    files: list[str], buoys: list[str], stations: Path | None, leading: set[str], choices: Any
) -> tuple[list[Path], list[Path]]:
    """The tracks and the buoy files.

    An option takes one value, so the rest of ``--buoy A B C`` arrives among ``files``. Their
    content tells them from tracks, and so does a place before --buoy, among the ``leading`` words.
    """
    from altlib.app.batch.inputs import find_inputs, real

    named = [name for name in files if os.path.isfile(name)]  # noqa: PTH113
    stray = [name for name in named if not _is_track(Path(name), name in leading, choices)]
    if stray == files:  # something must be the track
        stray = [name for name in stray if name not in leading]
    found = {real(path): path for path in find_inputs(buoys + stray)}
    found.pop(table := real(stations or Path()), None)
    if not found:
        raise AltlibError("--buoy names only the station table")
    others = [
        path for path in find_inputs(files) if real(path) not in found and real(path) != table
    ]
    given = set(map(Path, named))  # a folder of tracks may hold notes and tables too
    return [path for path in others if path in given or _is_netcdf(path)], list(found.values())


def _is_netcdf(path: Path) -> bool:
    """Whether a file is netCDF. One that cannot be opened is reported with the tracks."""
    from altlib._parsing.containers import holds_netcdf

    return not os.access(path, os.R_OK) or path.suffix == ".nc" or holds_netcdf(path)


def _is_track(path: Path, leads: bool, choices: Any) -> bool:
    """Whether a file is a track. ``leads`` says that it was named before --buoy."""
    from altlib.app.batch.outputs import is_output
    from altlib.io.buoys import read_buoys
    from altlib.io.observations import Choices

    netcdf = _is_netcdf(path)
    if netcdf and (leads or is_output(path)):
        return True
    for way in dict.fromkeys([choices, Choices()]):
        with suppress(AltlibError), collecting_warnings():
            return _flies(read_buoys(path, way)[0], netcdf)
    return netcdf or leads


def _flies(record: Any, netcdf: bool) -> bool:
    """Whether a record's values come too often, or from too far apart, for a buoy."""
    import numpy as np

    from altlib.altimeter.stations import km_between

    steps = np.diff(record.time.values) / np.timedelta64(1, "s")
    if not (steps > 0).any():
        return netcdf
    if np.median(steps[steps > 0]) <= _LONGEST_TRACK_STEP:
        return netcdf or "latitude" in record
    if "latitude" not in record or not record.latitude.ndim:
        return False
    north, east = record.latitude.values, record.longitude.values
    moved = km_between(north[:-1], east[:-1], north[1:], east[1:])
    return bool(np.mean(moved > _FASTEST_BUOY * steps) > 0.5)


def _open(path: Path, layout: Path | None) -> Any:
    """A track; or only its one-second means, if it is a file of ours that still has them."""
    from altlib.io.netcdf import open_product
    from altlib.io.tracks import open_track

    with suppress(AltlibError):
        return open_product(path, "retracked", group="one_hz")
    return open_track(path, layout=layout)


def _each(
    work: Callable[[Path], Any], paths: list[Path], failures: list[Path]
) -> Iterator[tuple[Path, Any]]:
    """Each file with its result. One that fails gets a line, and stops no other."""
    for path in paths:
        try:
            with reporting(f"{path}: "):
                result = work(path)
            yield path, result
        except AltlibError as error:
            complain(error)
            failures.append(path)
