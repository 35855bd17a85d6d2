"""What ``altlib buoy`` writes and prints."""

from pathlib import Path
from typing import Any

import pandas as pd

from altlib import __version__
from altlib._core.errors import AltlibError, check_choice
from altlib.altimeter.match_statistics import summaries_by_group
from altlib.altimeter.matching import COLUMNS
from altlib.app import style
from altlib.app.match_ups import match_up_scatter
from altlib.cli.outputs import check_free, is_free, writing_named
from altlib.io.netcdf import FORMAT_VERSION
from altlib.io.writing import describe, description_of, write_csv

_FIGURES = ("png", *style.VECTOR_FORMATS)
_DECIMALS = 4


def targets_beside(out: Path, figure: str) -> list[Path]:
    """The description, three tables and the figure, in its earlier formats too."""
    check_choice("figure format", figure, _FIGURES)
    if out.suffix.lower() != ".csv":
        raise AltlibError(f"{out}: --out takes the name of a CSV file")
    endings = (out.suffix, "_statistics.csv", "_groups.csv", f".{figure}")
    targets = [description_of(out), *(out.with_name(out.stem + ending) for ending in endings)]
    check_free(targets, "match_ups")
    others = [out.with_suffix(f".{other}") for other in _FIGURES if other != figure]
    return targets + [path for path in others if path.exists() and is_free(path, targets[0])]


def report(
    match_ups: pd.DataFrame, about: dict[str, Any], targets: list[Path], origin: str
) -> None:
    """Write the `targets_beside` together, and print the statistics."""
    groups = summaries_by_group(match_ups)
    pooled = groups.xs(("all", "all"))
    meanings = {name: meaning for name, (_, meaning) in COLUMNS.items()}
    meanings["file"] = "the track that has the nearest second"
    about = about | {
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
        _print(pooled.drop(columns="match_ups").dropna(subset="value"))
    if match_ups.mission.nunique() * match_ups.station.nunique() > 1:
        wide = groups.set_index("match_ups", append=True).value.unstack("statistic")
        _print(wide[["bias", "std", "slope", "intercept"]].reset_index("match_ups"))
    print(*about["read_as"], f"done: {targets[1]}", sep="\n")


def _print(table: pd.DataFrame) -> None:
    print(table.rename_axis(columns=None).to_string(float_format="%.3f", na_rep=""))
