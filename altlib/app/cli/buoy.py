"""``altlib buoy``."""

import json
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from altlib import __version__
from altlib._core.errors import AltlibError, checked_number, naming
from altlib.app.cli.common import FAILED, WRONG_CALL, complain, exiting, refuse_overwriting

if TYPE_CHECKING:
    import pandas as pd


def buoy(
    files: Annotated[
        list[str], Argument(metavar="RETRACKED.nc...", help="From `altlib retrack`, or folders.")
    ],
    ndbc: Annotated[
        list[str], Option(metavar="FILE...", help="NDBC buoy files, folders or globs.")
    ],
    out: Annotated[Path, Option(metavar="FILE.csv", help="The match-ups to write.")],
    stations: Annotated[
        Path | None, Option(metavar="FILE", help="NDBC's station_table.txt, for the positions.")
    ] = None,
    position: Annotated[
        list[str] | None,
        Option(metavar="[ID=]LAT,LON", help="A buoy's place, over the table's; may be repeated."),
    ] = None,
    max_km: Annotated[float, Option(metavar="KM", help="From the buoy to the track.")] = 50.0,
    max_minutes: Annotated[
        float, Option(metavar="MINUTES", help="From the pass to the buoy's value.")
    ] = 30.0,
) -> None:
    """Match retracked passes to NDBC buoys.

    Beside FILE.csv go a scatter plot, FILE.png, and FILE_statistics.csv: bias, RMS, standard
    deviation and correlation with 95 % intervals. Finding no match-up is no failure.
    """
    import pandas as pd

    from altlib.altimeter import buoys as matching
    from altlib.app.batch.outputs import is_output
    from altlib.io.files import readable
    from altlib.io.ndbc import read_ndbc, read_stations
    from altlib.io.netcdf import open_product

    limits = {"max_km": max_km, "max_minutes": max_minutes}
    with exiting(WRONG_CALL):
        checked_number("--max-km", max_km, *matching.KM_LIMITS)
        checked_number("--max-minutes", max_minutes, *matching.MINUTE_LIMITS)
        given = dict(map(_position, position or ()))
        if not (given or stations):
            raise AltlibError("buoy files hold no position: give --stations or --position")
        if os.path.isdir(out) or out.suffix.lower() == ".png":  # noqa: PTH112
            raise AltlibError(f"{out}: --out takes the name of a CSV file")
        passes, buoy_files = _inputs(files, ndbc, stations)
        for target in _targets(out):
            refuse_overwriting(target, stations, *passes, *buoy_files)
            if is_output(target):
                raise AltlibError(f"{target}: is from `altlib retrack`, and would be overwritten")
        if not passes:
            raise AltlibError(f"no retracked netCDF file is among {', '.join(files)}")

    failures: list[Path] = []
    with exiting(FAILED):
        table = read_stations(stations) if stations else {}
    if not (records := list(_each(read_ndbc, buoy_files, failures))):
        raise Exit(FAILED)
    with exiting(WRONG_CALL):
        names = [record.attrs["station"] for record in records]
        if "" in given:
            table = matching.locate([n for n in names if n.upper() not in given], given.pop(""))
        if unknown := sorted(set(given) - {name.upper() for name in names}) if not failures else []:
            raise AltlibError(f"--position names {unknown[0]}, but the buoy files are of {names}")
        places = matching.locate(names, table | given)

    sources: set[str | None] = set()

    def match(path: Path) -> pd.DataFrame:
        with naming(path):
            means = open_product(path, "retracked", group="one_hz")
            rows = matching.match_buoys(means, records, positions=places, **limits)
        sources.add(means.attrs.get("source"))
        return rows.assign(file=readable(path.name))

    if not (found := list(_each(match, passes, failures))):
        raise Exit(FAILED)
    match_ups = pd.concat(found).sort_values(["time", "station"], ignore_index=True)
    summary = matching.statistics(match_ups.swh, match_ups.buoy_swh)
    with exiting(FAILED):
        _write(
            match_ups, summary, out, limits, "Simulated" if "simulated" in sources else "Measured"
        )
    count = len(match_ups)
    print(
        f"{count or 'No'} match-up{'s' * (count > 1)} within {max_km:g} km and {max_minutes:g} min"
    )
    for name, row in summary.dropna(subset="value").iterrows():
        interval = f"  95 %: {row.low:.3f} to {row.high:.3f}" if pd.notna(row.low) else ""
        print(f"  {name:<12}{row.value:>7.3f} {'m' if name != 'correlation' else ' '}{interval}")
    print(f"done: {out}")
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


def _inputs(
    files: list[str], ndbc: list[str], stations: Path | None
) -> tuple[list[Path], list[Path]]:
    """The retracked files and the buoy files.

    An option takes one value, so the rest of ``--ndbc A B C`` arrives among ``files``. Content
    tells them apart: only the retracked files are netCDF.
    """
    from altlib.app.batch.inputs import find_inputs
    from altlib.io.netcdf import is_netcdf

    def is_pass(path: Path) -> bool:
        try:
            with path.open("rb") as file:
                return is_netcdf(file.read(8)) or path.suffix == ".nc"
        except OSError:
            return True  # to be reported with the other failures

    passes = [path for path in find_inputs(files) if is_pass(path)]
    texts = [name for name in files if os.path.isfile(name) and not is_pass(Path(name))]  # noqa: PTH113
    table = stations and os.path.realpath(stations)
    buoys = [path for path in find_inputs(ndbc + texts) if os.path.realpath(path) != table]
    if not buoys:
        raise AltlibError("--ndbc names only the station table")
    return passes, buoys


def _each(work: Callable[[Path], Any], paths: list[Path], failures: list[Path]) -> Iterator[Any]:
    """The result for each file. One that fails gets a line, and stops no other."""
    for path in paths:
        try:
            yield work(path)
        except AltlibError as error:
            complain(error)
            failures.append(path)


def _targets(out: Path) -> list[Path]:
    names = (f"{out.stem}_statistics.csv", f"{out.stem}.png", f"{out.name}.json")
    return [out, *map(out.with_name, names)]


def _write(
    match_ups: "pd.DataFrame",
    summary: "pd.DataFrame",
    out: Path,
    limits: dict[str, float],
    origin: str,
) -> None:
    import matplotlib as mpl

    from altlib.altimeter.buoys import COLUMNS
    from altlib.app import style
    from altlib.app.match_ups import match_up_scatter
    from altlib.io.files import replacing, write_csv
    from altlib.io.netcdf import FORMAT_VERSION

    _, statistics, picture, description = _targets(out)
    about = {
        "product": "match_ups",
        "altlib_version": __version__,
        "format_version": FORMAT_VERSION,
        **limits,
        "columns": {name: {"long_name": meaning} for name, (_, meaning) in COLUMNS.items()}
        | {"file": {"long_name": "the retracked file"}},
    }
    with mpl.rc_context(style.STYLE):
        figure = match_up_scatter(match_ups, summary)
        style.stamp(figure, f"{origin}: retracked passes against NOAA NDBC buoys")
        drawn = style.png(figure)
    for path, content in ((description, json.dumps(about, indent=1).encode()), (picture, drawn)):
        with replacing(path) as draft:
            draft.write_bytes(content)
    write_csv(summary.round(4).reset_index(), statistics)
    floats = match_ups.select_dtypes(float).columns
    write_csv(match_ups.round(dict.fromkeys(floats, 4)), out)
