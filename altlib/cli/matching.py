"""The work of ``altlib buoy``: reading buoys and tracks, and reporting their match-ups."""

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from altlib import __version__
from altlib._core.errors import AltlibError, check_choice, checked_number
from altlib.altimeter import matching
from altlib.altimeter.match_statistics import summaries_by_group
from altlib.altimeter.stations import by_station, has_position
from altlib.cli.common import FAILED, WRONG_CALL, exiting
from altlib.cli.inputs import find_inputs, is_output
from altlib.cli.outputs import check_free, is_free, writing_named
from altlib.cli.workers import on_each
from altlib.io.buoys import check_options, read_buoys, read_stations
from altlib.io.files import readable
from altlib.io.layouts import layout_changes
from altlib.io.netcdf import FORMAT_VERSION, open_product
from altlib.io.opening import is_netcdf
from altlib.io.tracks import open_track
from altlib.io.writing import describe, description_of, write_csv
from altlib.plot import style
from altlib.plot.match_ups import match_up_scatter

_FIGURES = ("png", *style.VECTOR_FORMATS)
_DECIMALS = 4  # in the tables
_LIMITS = {
    "max_km": matching.KM_LIMITS,
    "max_minutes": matching.MINUTE_LIMITS,
    "min_seconds": matching.SECOND_LIMITS,
}


def run(options: Any) -> None:
    """Write the match-ups and their statistics, and exit with 1 if any file failed."""
    with exiting(WRONG_CALL):
        limits = {name: getattr(options, name) for name in _LIMITS}
        for name, value in limits.items():
            checked_number(f"--{name.replace('_', '-')}", value, *_LIMITS[name])
        check_options(options.units, options.timezone)
        layout_changes(options.layout)
        targets = _targets_beside(options.out, options.figure)
        others = {path.resolve() for path in (*targets, options.stations) if path}
        buoys = [path for path in find_inputs(options.buoys) if path.resolve() not in others]
        others.update(map(Path.resolve, buoys))
        tracks = find_inputs(
            options.files, lambda path: path.resolve() in others or not _is_track(path)
        )
        stations, readings, all_read = _read_stations(buoys, options)

    with exiting(FAILED):
        found = on_each(partial(_seconds_near, stations, options), tracks)
        if not found:
            raise SystemExit(FAILED)
        approaches, names, sources = zip(*found.values(), strict=True)
        match_ups = matching.match_ups([*approaches], stations, **limits)
        match_ups["file"] = [names[index] for index in match_ups.pop("source")]
        origin = "Simulated" if "simulated" in sources else "Measured"
        _report(match_ups, {**limits, "read_as": readings}, targets, origin)
    if not all_read or len(found) < len(tracks):
        raise SystemExit(FAILED)


def _targets_beside(out: Path, figure: str) -> list[Path]:
    """The description, three tables and the figure, in its earlier formats too."""
    check_choice("figure format", figure, _FIGURES)
    if out.suffix.lower() != ".csv":
        raise AltlibError(f"{out}: --out takes the name of a CSV file")
    endings = (out.suffix, "_statistics.csv", "_groups.csv", f".{figure}")
    targets = [description_of(out), *(out.with_name(out.stem + ending) for ending in endings)]
    check_free(targets, "match_ups")
    others = [out.with_suffix(f".{other}") for other in _FIGURES if other != figure]
    return targets + [path for path in others if path.exists() and is_free(path, targets[0])]


def _is_track(path: Path) -> bool:
    """Whether a file in a folder of tracks is one, since notes and pictures may lie there too."""
    return is_output(path) if path.suffix == ".csv" else path.suffix == ".nc" or is_netcdf(path)


def _read_stations(paths: list[Path], options: Any) -> tuple[Any, list[str], bool]:
    """The stations in these files, how each was read, and whether every file could be read."""
    given = dict(map(_position, options.position or ()))
    table = read_stations(options.stations) if options.stations else {}
    stated = {name: getattr(options, name) for name in ("swh", "units", "timezone", "station")}
    by_file = on_each(partial(read_buoys, **stated), paths)
    if not by_file:
        raise SystemExit(FAILED)
    records = [record for found in by_file.values() for record in found]
    all_read = len(by_file) == len(paths)
    places = _places(records, table, given, all_read)
    readings = [
        readable(f"{path}, station {record.station}: {record.read_as}")
        for path, found in by_file.items()
        for record in found
    ]
    readings += [f"{name} is matched at {place}, as given." for name, place in places.items()]
    return by_station(records, places), readings, all_read


def _position(text: str) -> tuple[str, Any]:
    station, _, place = text.rpartition("=")
    with suppress(ValueError):
        latitude, longitude = map(float, place.split(","))
        return station.strip().upper(), (latitude, longitude)
    raise AltlibError(
        f"--position takes LAT,LON or ID=LAT,LON, like 41001=34.675,-72.698, not {text!r}"
    )


def _places(records: Any, table: Any, given: Any, all_read: bool) -> dict[str, Any]:
    """The places that stand in for the files' own: those ``given``, or else the ``table``'s."""
    unnamed = given.pop("", None)
    names = {record.station.upper() for record in records}
    unplaced = {record.station.upper() for record in records if not has_position(record)}
    if all_read and (unknown := given.keys() - names):
        raise AltlibError(f"--position names {min(unknown)}, but the buoys are {sorted(names)}")
    if unnamed:
        if len(rest := (unplaced - given.keys()) or (names - given.keys())) > 1:
            raise AltlibError(f"one position cannot serve the stations {', '.join(sorted(rest))}")
        given |= dict.fromkeys(rest, unnamed)
    if lacking := unplaced - table.keys() - given.keys():
        raise AltlibError(f"{min(lacking)} has no position: give --stations or --position")
    return {name: table[name] for name in sorted(unplaced & table.keys())} | given


def _seconds_near(stations: Any, options: Any, path: Path) -> tuple[Any, str, Any]:
    """A track's seconds near the stations, with its file's name and its origin."""
    try:  # a file of ours has its one-second means already
        track = open_product(path, "retracked", group="one_hz")
    except AltlibError:
        track = open_track(path, layout=options.layout)
    near = matching.seconds_near(track, stations, options.max_km)
    return near, readable(path.name), track.attrs.get("source")


def _report(match_ups: Any, about: dict[str, Any], targets: list[Path], origin: str) -> None:
    """Write the targets together, and print the statistics."""
    groups = summaries_by_group(match_ups)
    pooled = groups.xs(("all", "all"))
    meanings = {name: meaning for name, (_, meaning) in matching.COLUMNS.items()}
    meanings["file"] = "the track that has the nearest second"
    about |= {
        "product": "match_ups",
        "altlib_version": __version__,
        "format_version": FORMAT_VERSION,
        "columns": {name: {"long_name": meanings[name]} for name in match_ups},
    }

    def draw() -> Any:
        figure = match_up_scatter(match_ups)
        style.stamp(figure, f"{origin}: altimeter passes against buoys")
        return figure

    with writing_named(targets, "match_ups") as drafts:
        tables, pictures = drafts[1:4], drafts[4:]
        write_csv(match_ups, tables[0], _DECIMALS)
        write_csv(pooled.reset_index(), tables[1], _DECIMALS)
        write_csv(groups.reset_index(), tables[2], _DECIMALS)
        describe(tables, about)
        for picture in pictures:
            picture.write_bytes(style.rendered(draw, picture.suffix[1:]))

    count = len(match_ups)
    limits = "within {max_km:g} km and {max_minutes:g} min".format_map(about)
    print(f"{count or 'No'} match-up{'s' * (count > 1)} {limits}")
    if count:
        print("Altimeter minus buoy; lengths are in m, and low to high is the 95 % interval.")
        known = pooled.drop(columns="match_ups").dropna(subset="value")
        print(known.to_string(float_format="%.3f", na_rep="", index_names=False))
    print(*about["read_as"], f"done: {targets[1]}", sep="\n")
