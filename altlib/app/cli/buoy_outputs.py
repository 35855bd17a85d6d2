"""What ``altlib buoy`` writes and prints."""

import json
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from altlib import __version__
from altlib._core.errors import AltlibError
from altlib.altimeter.matching import COLUMNS
from altlib.io.files import replacing, write_csv
from altlib.io.netcdf import FORMAT_VERSION

_RATIOS = ("correlation", "slope")  # the other statistics are in metres


class Targets(NamedTuple):
    """The files of one run."""

    match_ups: Path
    statistics: Path
    groups: Path
    picture: Path
    description: Path


def targets_beside(out: Path) -> Targets:
    """The files that go with the table of match-ups ``out``."""
    endings = ("_statistics.csv", "_groups.csv", ".png", f"{out.suffix}.json")
    return Targets(out, *(out.with_name(out.stem + ending) for ending in endings))


def write(
    match_ups: pd.DataFrame, summaries: pd.DataFrame, targets: Targets, settings: dict[str, object]
) -> None:
    """Write the match-ups, their statistics, and a description with the ``settings``."""
    meanings = {name: meaning for name, (_, meaning) in COLUMNS.items()}
    meanings["file"] = "the track that has the nearest second"
    about = {
        "product": "match_ups",
        "altlib_version": __version__,
        "format_version": FORMAT_VERSION,
        **settings,
        "columns": {name: {"long_name": meanings[name]} for name in match_ups},
    }
    with replacing(targets.description) as draft:
        draft.write_text(json.dumps(about, indent=1), "utf-8")
    write_csv(pooled(summaries).round(4).reset_index(), targets.statistics)
    write_csv(summaries.round(4).reset_index(), targets.groups)
    floats = match_ups.select_dtypes(float).columns
    write_csv(match_ups.round(dict.fromkeys(floats, 4)), targets.match_ups)


def pooled(summaries: pd.DataFrame) -> pd.DataFrame:
    """The statistics of all missions and stations together."""
    return summaries.xs(("all", "all"), level=("mission", "station"))


def print_statistics(summaries: pd.DataFrame) -> None:
    """Print the pooled statistics, and a line for each mission and station if there are several."""
    for name, row in pooled(summaries).dropna(subset="value").iterrows():
        interval = f"  95 %: {row.low:.3f} to {row.high:.3f}" if pd.notna(row.low) else ""
        print(f"  {name:<12}{row.value:>7.3f} {' ' if name in _RATIOS else 'm'}{interval}")
    for level, other in (("mission", "station"), ("station", "mission")):
        groups = summaries.xs("all", level=other).drop("all", level=level)
        names = groups.index.unique(level)
        if len(names) < 2:
            continue
        width = max(map(len, [level, *names]))
        print(f"  {level:<{width}}  match-ups  bias (m)  std (m)  slope  intercept (m)")
        for name in names:
            group = groups.xs(name, level=level)
            bias, std, slope, intercept = (
                "" if pd.isna(value) else f"{value:.3f}"
                for value in group.value[["bias", "std", "slope", "intercept"]]
            )
            count = group.match_ups.iloc[0]
            print(
                f"  {name:<{width}}{count:>11}{bias:>10}{std:>9}{slope:>7}{intercept:>15}".rstrip()
            )


def draw(match_ups: pd.DataFrame, summary: pd.DataFrame, picture: Path, origin: str) -> None:
    """Write the scatter plot."""
    try:
        import matplotlib as mpl

        from altlib.app import style
        from altlib.app.match_ups import match_up_scatter

        with mpl.rc_context(style.STYLE):
            figure = match_up_scatter(match_ups)
            style.stamp(figure, f"{origin}: altimeter passes against buoys")
            drawn = style.png(figure)
    except Exception as error:  # such as a font or a matplotlibrc that cannot be read
        raise AltlibError(f"{picture}: cannot be drawn: {error}") from error
    with replacing(picture) as draft:
        draft.write_bytes(drawn)
