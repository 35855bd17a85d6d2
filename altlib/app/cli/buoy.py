"""``altlib buoy``."""

import json
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from altlib import __version__
from altlib._core.errors import AltlibError, checked_number, naming
from altlib.app.cli.common import (
    FAILED,
    WRONG_CALL,
    complain,
    exiting,
    refuse_overwriting,
    reporting,
)

if TYPE_CHECKING:
    import pandas as pd


def buoy(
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
) -> None:
    """Match the passes of altimeter tracks to buoys.

    Beside FILE.csv go a scatter plot, FILE.png, and FILE_statistics.csv: bias, RMS, standard
    deviation and correlation with 95 % intervals. Finding no match-up is no failure.
    """
    import pandas as pd

    from altlib.altimeter import matching
    from altlib.app.batch.outputs import is_output
    from altlib.io.buoys import read_buoy
    from altlib.io.files import readable
    from altlib.io.ndbc import read_stations

    limits = {"max_km": max_km, "max_minutes": max_minutes}
    with exiting(WRONG_CALL):
        checked_number("--max-km", max_km, *matching.KM_LIMITS)
        checked_number("--max-minutes", max_minutes, *matching.MINUTE_LIMITS)
        given = dict(map(_position, position or ()))
        if os.path.isdir(out) or out.suffix.lower() == ".png":  # noqa: PTH112
            raise AltlibError(f"{out}: --out takes the name of a CSV file")
        passes, buoy_files = _inputs(files, buoys, stations)
        for target in _targets(out):
            refuse_overwriting(target, stations, *passes, *buoy_files)
            if is_output(target):
                raise AltlibError(f"{target}: is from `altlib retrack`, and would be overwritten")
        if not passes:
            raise AltlibError(f"no netCDF track is among {', '.join(files)}")

    failures: list[Path] = []
    with exiting(FAILED):
        table = read_stations(stations) if stations else {}
    if not (records := list(_each(read_buoy, buoy_files, failures))):
        raise Exit(FAILED)
    with exiting(WRONG_CALL):
        places = matching.by_station(records, _positions(records, table, given, not failures))

    sources: dict[Path, str | None] = {}

    def near(path: Path) -> pd.DataFrame:
        with naming(path):
            seconds = matching.seconds_near(track := _open(path), places, max_km)
        sources[path] = track.attrs.get("source")
        return seconds

    if not (found := list(_each(near, passes, failures))):
        raise Exit(FAILED)
    match_ups = matching.match_ups(found, **limits)
    names = [readable(path.name) for path in sources]
    match_ups["file"] = [names[index] for index in match_ups.pop("source")]
    summary = matching.statistics(match_ups.swh, match_ups.buoy_swh)
    origin = "Simulated" if "simulated" in sources.values() else "Measured"
    with exiting(FAILED):
        _write(match_ups, summary, out, limits)
    count = len(match_ups)
    print(
        f"{count or 'No'} match-up{'s' * (count > 1)} within {max_km:g} km and {max_minutes:g} min"
    )
    for name, row in summary.dropna(subset="value").iterrows():
        interval = f"  95 %: {row.low:.3f} to {row.high:.3f}" if pd.notna(row.low) else ""
        print(f"  {name:<12}{row.value:>7.3f} {'m' if name != 'correlation' else ' '}{interval}")
    print(f"done: {out}")
    with exiting(FAILED):  # only now, so that a failed plot loses no values
        _draw(match_ups, summary, _targets(out)[2], origin)
    if failures:
        raise Exit(FAILED)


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
    from altlib.altimeter.matching import has_position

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
    files: list[str], buoys: list[str], stations: Path | None
) -> tuple[list[Path], list[Path]]:
    """The tracks and the buoy files.

    An option takes one value, so the rest of ``--buoy A B C`` arrives among ``files``. Content
    tells them apart: a track is netCDF, and has a value about every second.
    """
    from altlib._parsing.containers import holds_netcdf
    from altlib.app.batch.inputs import find_inputs, real
    from altlib.app.batch.outputs import is_output
    from altlib.io.buoys import read_buoy

    def is_netcdf(path: Path) -> bool:  # what cannot be opened is reported with the tracks
        return not os.access(path, os.R_OK) or path.suffix == ".nc" or holds_netcdf(path)

    def is_buoy(path: Path) -> bool:
        if is_netcdf(path) and not is_output(path):
            with suppress(AltlibError), warnings.catch_warnings(action="ignore"):
                return read_buoy(path).time.to_series().diff().median().total_seconds() > 30
        return not is_netcdf(path)

    stray = [name for name in files if os.path.isfile(name) and is_buoy(Path(name))]  # noqa: PTH113
    found = {real(path): path for path in find_inputs(buoys + stray)}
    found.pop(real(stations or Path()), None)
    if not found:
        raise AltlibError("--buoy names only the station table")
    tracks = [path for path in find_inputs(files) if real(path) not in found and is_netcdf(path)]
    return tracks, list(found.values())


def _open(path: Path) -> Any:
    """A track; or only its one-second means, if it is a file of ours that still has them."""
    from altlib.io.netcdf import open_product
    from altlib.io.tracks import open_track

    with suppress(AltlibError):
        return open_product(path, "retracked", group="one_hz")
    return open_track(path)


def _each(work: Callable[[Path], Any], paths: list[Path], failures: list[Path]) -> Iterator[Any]:
    """The result for each file. One that fails gets a line, and stops no other."""
    for path in paths:
        try:
            with reporting(f"{path}: "):
                result = work(path)
            yield result
        except AltlibError as error:
            complain(error)
            failures.append(path)


def _targets(out: Path) -> list[Path]:
    names = (f"{out.stem}_statistics.csv", f"{out.stem}.png", f"{out.name}.json")
    return [out, *map(out.with_name, names)]


def _write(
    match_ups: "pd.DataFrame", summary: "pd.DataFrame", out: Path, limits: dict[str, float]
) -> None:
    from altlib.altimeter.matching import COLUMNS
    from altlib.io.files import replacing, write_csv
    from altlib.io.netcdf import FORMAT_VERSION

    _, statistics, _, description = _targets(out)
    about = {
        "product": "match_ups",
        "altlib_version": __version__,
        "format_version": FORMAT_VERSION,
        **limits,
        "columns": {name: {"long_name": meaning} for name, (_, meaning) in COLUMNS.items()}
        | {"file": {"long_name": "the track that has the nearest second"}},
    }
    with replacing(description) as draft:
        draft.write_text(json.dumps(about, indent=1), "utf-8")
    write_csv(summary.round(4).reset_index(), statistics)
    floats = match_ups.select_dtypes(float).columns
    write_csv(match_ups.round(dict.fromkeys(floats, 4)), out)


def _draw(match_ups: "pd.DataFrame", summary: "pd.DataFrame", picture: Path, origin: str) -> None:
    from altlib.io.files import replacing

    try:
        import matplotlib as mpl

        from altlib.app import style
        from altlib.app.match_ups import match_up_scatter

        with mpl.rc_context(style.STYLE):
            figure = match_up_scatter(match_ups, summary)
            style.stamp(figure, f"{origin}: altimeter passes against buoys")
            drawn = style.png(figure)
    except Exception as error:  # such as a font or a matplotlibrc that cannot be read
        raise AltlibError(f"{picture}: cannot be drawn: {error}") from error
    with replacing(picture) as draft:
        draft.write_bytes(drawn)
