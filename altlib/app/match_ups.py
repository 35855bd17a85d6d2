"""The scatter plot of altimeter against buoy wave heights."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from altlib.altimeter.match_statistics import match_statistics

_COLOURS = 5  # that are easy to tell apart; further missions take another marker
_MOST_NAMES = 3  # in the title
_LABELS = {
    "bias": "Altimeter minus buoy: {:.3f} m",
    "rms": "RMS difference: {:.3f} m",
    "std": "Standard deviation: {:.3f} m",
    "correlation": "Correlation: {:.3f}",
    "scatter_index": "Scatter index: {:.3f}",
    "slope": "Slope of the dashed line: {:.3f}",
    "intercept": "Its intercept: {:.3f} m",
}


def against_buoys(axes: Any, highest: float) -> None:
    """Give a panel equal axes for wave heights up to ``highest`` (m), and its diagonal."""
    top = np.ceil(highest + 0.1)
    axes.axline((0, 0), slope=1, color="0.6", linewidth=0.8, zorder=0)
    axes.set(xlim=(0, top), ylim=(0, top), aspect=1)
    axes.set(xlabel="Buoy SWH (m)", ylabel="Altimeter SWH (m)")


def match_up_scatter(match_ups: pd.DataFrame) -> Figure:
    """The match-ups of `match_buoys` by mission, with their pooled statistics beside them."""
    summary = match_statistics(match_ups)
    figure = Figure(figsize=(6.8, 4.6))
    axes, margin = figure.subplots(1, 2, width_ratios=(3, 2))
    for index, (mission, rows) in enumerate(match_ups.groupby("mission")):
        colour, marker = f"C{index % _COLOURS}", "os^Dv"[index // _COLOURS % 5]
        style = {"color": colour, "alpha": 0.7, "markeredgewidth": 0, "markersize": 4.5}
        axes.plot(rows.swh, rows.buoy_swh, marker, label=mission.replace("$", ""), **style)
    if len(axes.lines) > 1:
        figure.legend(loc="outside upper center", ncols=5, fontsize="small", frameon=False)
    if len(match_ups):
        title = f"{_named(match_ups.mission)} against {_named(match_ups.station)}"
        axes.set_title(title.replace("$", ""), wrap=True)
    against_buoys(axes, max([*match_ups.swh, *match_ups.buoy_swh], default=3))
    # The calibration line gives the buoy's height from the altimeter's, so the buoy's goes upward.
    axes.set(xlabel=axes.get_ylabel(), ylabel=axes.get_xlabel())
    axes.set_xlim(left=np.fmin(0, match_ups.swh.min() - 0.1))
    slope, intercept = summary.value[["slope", "intercept"]]
    if np.isfinite(slope):
        axes.axline((0, intercept), slope=slope, color="0.15", linewidth=1, dashes=(4, 2))
    lines = [f"Match-ups: {len(match_ups)}"]
    for name, row in summary.dropna(subset="value").iterrows():
        interval = f"\n95 %: {row.low:.3f} to {row.high:.3f}" if np.isfinite(row.low) else ""
        lines.append(f"{_LABELS[str(name)].format(row.value)}{interval}".replace("-", "−"))
    margin.text(0, 0.5, "\n\n".join(lines), va="center", fontsize="small")
    margin.set_axis_off()
    return figure


def _named(column: pd.Series) -> str:
    names = column.unique()
    return ", ".join(names) if len(names) <= _MOST_NAMES else f"{len(names)} {column.name}s"
