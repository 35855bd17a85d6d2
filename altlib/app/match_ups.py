"""The scatter plot of altimeter against buoy wave heights."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from altlib.app.style import BLUE


def against_buoys(axes: Any, highest: float) -> None:
    """Give a panel equal axes for wave heights up to ``highest`` (m), and its diagonal."""
    top = np.ceil(highest + 0.1)
    axes.axline((0, 0), slope=1, color="0.6", linewidth=0.8, zorder=0)
    axes.set(xlim=(0, top), ylim=(0, top), aspect=1)
    axes.set(xlabel="Buoy SWH (m)", ylabel="Altimeter SWH (m)")


def match_up_scatter(match_ups: pd.DataFrame, summary: pd.DataFrame) -> Figure:
    """The match-ups of `match_buoys`, with their `buoys.statistics` beside them."""
    figure = Figure(figsize=(6.4, 4.1))
    axes, margin = figure.subplots(1, 2, width_ratios=(3, 2))
    axes.plot(match_ups.buoy_swh, match_ups.swh, "o", color=BLUE, alpha=0.7, markeredgewidth=0)
    against_buoys(axes, max([*match_ups.swh, *match_ups.buoy_swh], default=3))
    if (lowest := match_ups.swh.min()) < 0:
        axes.set_ylim(bottom=lowest - 0.1)
    count = len(match_ups)
    lines = [f"{count or 'No'} match-up{'s' * (count > 1)}"]
    labels = ("Bias", "RMS difference", "Standard deviation", "Correlation")
    for label, unit, row in zip(labels, [" m"] * 3 + [""], summary.itertuples(), strict=True):
        if np.isfinite(row.value):
            interval = f"\n95 %: {row.low:.3f} to {row.high:.3f}" if np.isfinite(row.low) else ""
            lines.append(f"{label}: {row.value:.3f}{unit}{interval}".replace("-", "−"))
    margin.text(0, 0.95, "\n\n".join(lines), va="top")
    margin.set_axis_off()
    return figure
