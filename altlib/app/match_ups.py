"""The scatter plot of altimeter against buoy wave heights."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

_COLOURS = 5  # that are easy to tell apart; further missions take another marker
_LABELS = {
    "bias": "Bias: {:.3f} m",
    "rms": "RMS difference: {:.3f} m",
    "std": "Standard deviation: {:.3f} m",
    "correlation": "Correlation: {:.3f}",
    "slope": "Dashed line, buoy from altimeter\nSlope: {:.3f}",
    "intercept": "Intercept: {:.3f} m",
}


def against_buoys(axes: Any, highest: float) -> None:
    """Give a panel equal axes for wave heights up to ``highest`` (m), and its diagonal."""
    top = np.ceil(highest + 0.1)
    axes.axline((0, 0), slope=1, color="0.6", linewidth=0.8, zorder=0)
    axes.set(xlim=(0, top), ylim=(0, top), aspect=1)
    axes.set(xlabel="Buoy SWH (m)", ylabel="Altimeter SWH (m)")


def match_up_scatter(match_ups: pd.DataFrame, summary: pd.DataFrame) -> Figure:
    """The match-ups of `match_buoys` by mission, with their pooled statistics beside them."""
    figure = Figure(figsize=(6.8, 4.6))
    axes, margin = figure.subplots(1, 2, width_ratios=(3, 2))
    _draw_missions(figure, axes, match_ups)
    against_buoys(axes, max([*match_ups.swh, *match_ups.buoy_swh], default=3))
    if (lowest := match_ups.swh.min()) < 0:
        axes.set_ylim(bottom=lowest - 0.1)
    slope, intercept = summary.value.reindex(["slope", "intercept"])
    if np.isfinite(slope):  # the line gives the buoy's height from the altimeter's
        axes.axline(
            (intercept, 0), (intercept + slope, 1), color="0.15", linewidth=1, dashes=(4, 2)
        )
    count = len(match_ups)
    lines = [f"{count or 'No'} match-up{'s' * (count > 1)}"]
    for name, row in summary.dropna(subset="value").iterrows():
        interval = f"\n95 %: {row.low:.3f} to {row.high:.3f}" if np.isfinite(row.low) else ""
        lines.append(f"{_LABELS[name].format(row.value)}{interval}".replace("-", "−"))
    margin.text(0, 0.5, "\n\n".join(lines), va="center", fontsize="small")
    margin.set_axis_off()
    return figure


def _draw_missions(figure: Figure, axes: Any, match_ups: pd.DataFrame) -> None:
    named = match_ups.groupby("mission") if "mission" in match_ups else [("", match_ups)]
    for index, (mission, rows) in enumerate(named):
        colour, marker = f"C{index % _COLOURS}", "os^Dv"[index // _COLOURS % 5]
        style = {"color": colour, "alpha": 0.7, "markeredgewidth": 0, "markersize": 4.5}
        axes.plot(rows.buoy_swh, rows.swh, marker, label=mission.replace("$", ""), **style)
    if len(axes.lines) > 1:
        figure.legend(loc="outside upper center", ncols=5, fontsize="small", frameon=False)
