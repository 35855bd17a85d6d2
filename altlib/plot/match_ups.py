"""The scatter plot of altimeter against buoy wave heights."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from altlib.altimeter.match_statistics import match_statistics

_MARKERS = "os^Dv"  # the colours repeat after six missions, so these tell more of them apart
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


def match_up_scatter(match_ups: pd.DataFrame) -> Figure:
    """The match-ups of `match_buoys` by mission, with their pooled statistics beside them."""
    summary = match_statistics(match_ups)
    figure = Figure(figsize=(6.8, 4.6))
    axes, margin = figure.subplots(1, 2, width_ratios=(3, 2))
    # The calibration line gives the buoy's height from the altimeter's, so the buoy's goes upward.
    for (mission, rows), marker in zip(match_ups.groupby("mission"), cycle(_MARKERS)):
        label = mission.replace("$", "")
        axes.plot(rows.swh, rows.buoy_swh, marker, label=label, alpha=0.7, markeredgewidth=0)
    if len(axes.lines) > 1:
        figure.legend(loc="outside upper center", ncols=5)
    if len(match_ups):
        title = f"{_named(match_ups.mission)} against {_named(match_ups.station)}"
        axes.set_title(title.replace("$", ""), wrap=True)
    axes.axline((0, 0), slope=1, color="0.6", linewidth=0.8, zorder=0)
    heights = [0, 1, *match_ups.swh, *match_ups.buoy_swh]
    limits = min(heights), 1.05 * max(heights)
    axes.set(xlim=limits, ylim=limits, aspect=1, xlabel="Altimeter SWH (m)", ylabel="Buoy SWH (m)")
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
