"""``altlib buoy``."""

from contextlib import suppress
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from typer import Argument, BadParameter
from typer.core import TyperCommand

from altlib._core.errors import AltlibError, checked_number, checked_whole
from altlib.cli.common import FAILED, LAYOUT, WRONG_CALL, exiting, option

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
    from altlib.altimeter import matching
    from altlib.altimeter.stations import by_station
    from altlib.cli.inputs import find_inputs
    from altlib.cli.match_outputs import report, targets_beside
    from altlib.io.buoys import check_options, read_buoys, read_stations
    from altlib.io.files import readable
    from altlib.io.layouts import layout_changes

    with exiting(WRONG_CALL):
        limits = {
            "max_km": checked_number("--max-km", max_km, *matching.KM_LIMITS),
            "max_minutes": checked_number("--max-minutes", max_minutes, *matching.MINUTE_LIMITS),
            "min_seconds": checked_whole("--min-seconds", min_seconds, *matching.SECOND_LIMITS),
        }
        check_options(units, timezone)
        layout_changes(layout)
        given = dict(map(_position, position or ()))
        targets = targets_beside(out, figure)
        table = read_stations(stations) if stations else {}
        others = {path.resolve() for path in (*targets, stations) if path}
        buoy_files = [path for path in find_inputs(buoys) if path.resolve() not in others]
        others.update(map(Path.resolve, buoy_files))
        tracks = find_inputs(files, lambda path: path.resolve() in others or not _is_track(path))

        read = partial(read_buoys, swh=swh, units=units, timezone=timezone, station=station)
        by_file = _each(read, buoy_files)
        records = [record for found in by_file.values() for record in found]
        all_read = len(by_file) == len(buoy_files)
        placed = _positions(records, table, given, all_read)
        places = by_station(records, placed)

    def near(path: Path) -> tuple[Any, Any]:
        track = _open(path, layout)
        return matching.seconds_near(track, places, max_km), track.attrs.get("source")

    with exiting(FAILED):
        found = _each(near, tracks)
        approaches, sources = zip(*found.values(), strict=True)
        match_ups = matching.match_ups([*approaches], places, max_km, max_minutes, min_seconds)
        names = [readable(path.name) for path in found]
        match_ups["file"] = [names[index] for index in match_ups.pop("source")]
        readings = [
            f"{readable(str(path))}, station {record.station}: {_reading(record, placed)}"
            for path, records in by_file.items()
            for record in records
        ]
        origin = "Simulated" if "simulated" in sources else "Measured"
        report(match_ups, {**limits, "read_as": readings}, targets, origin)
    if not all_read or len(found) < len(tracks):
        raise SystemExit(FAILED)


def _reading(record: Any, placed: dict[str, Any]) -> str:
    place = placed.get(record.station.upper())
    return record.read_as + (f" It is matched at {place}, as given." if place else "")


def _position(text: str) -> tuple[str, tuple[float, float]]:
    station, _, place = text.rpartition("=")
    try:
        latitude, longitude = map(float, place.split(","))
    except ValueError:
        raise AltlibError(
            f"--position takes LAT,LON or ID=LAT,LON, like 41001=34.675,-72.698, not {text!r}"
        ) from None
    return station.strip().upper(), (latitude, longitude)


def _positions(records: Any, table: Any, given: Any, all_read: bool) -> dict[str, Any]:
    """The places that stand in for the files' own: those ``given``, or else the ``table``'s."""
    from altlib.altimeter.stations import has_position

    names = {record.station.upper() for record in records}
    unplaced = {record.station.upper() for record in records if not has_position(record)}
    if all_read and (unknown := sorted(given.keys() - names - {""})):
        raise AltlibError(f"--position names {unknown[0]}, but the buoys are {sorted(names)}")
    if "" in given:
        if len(rest := (unplaced - given.keys()) or (names - given.keys())) > 1:
            raise AltlibError(f"one position cannot serve the stations {', '.join(sorted(rest))}")
        given = dict.fromkeys(rest, given[""]) | given
    if lacking := sorted(unplaced - table.keys() - given.keys()):
        raise AltlibError(f"{lacking[0]} has no position: give --stations or --position")
    return {name: table[name] for name in unplaced & table.keys()} | given


def _is_track(path: Path) -> bool:
    """Whether a file in a folder of tracks is one, since notes and pictures may lie there too."""
    from altlib.cli.inputs import is_output
    from altlib.io.opening import is_netcdf

    return is_output(path) if path.suffix == ".csv" else path.suffix == ".nc" or is_netcdf(path)


def _open(path: Path, layout: str | None) -> Any:
    """A track; or only its one-second means, if it is a file of ours that still has them."""
    from altlib.io.netcdf import open_product
    from altlib.io.tracks import open_track

    with suppress(AltlibError):
        return open_product(path, "retracked", group="one_hz")
    return open_track(path, layout=layout)


def _each(work: Any, paths: list[Path]) -> dict[Path, Any]:
    """Each file's result. The command ends if all fail."""
    from altlib.cli.workers import on_each

    if results := on_each(work, paths):
        return results
    raise SystemExit(FAILED)
