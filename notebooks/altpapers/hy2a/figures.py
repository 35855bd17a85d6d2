"""Figures of HY-2A's scatter and count, its crossovers with SARAL, and its monthly means."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from altlib.plot.maps import DEGREES, add_map
from altpapers.style import BLUE, GREY, ORANGE, RED, WIDTH, letter

MISSION_COLOURS = {"HY-2A": BLUE, "Jason-1": GREY, "SARAL": ORANGE}
HAWAII = (-161.0, 18.5, -154.5, 24.5)  # west, south, east and north
QUANTITIES = {"std": "Scatter (m)", "echoes": "Values a second"}


def beside_table1(by_height: pd.DataFrame, by_year: pd.DataFrame, paper: pd.Series) -> Figure:
    """Each mission's scatter and count, by wave height and by year, with the paper's as lines."""
    figure = Figure(figsize=(WIDTH, 5))
    panels = figure.subplots(2, 2, sharex="col", sharey="row")
    for (left, right), (column, label) in zip(panels, QUANTITIES.items(), strict=True):
        for mission in by_height.index.unique("mission"):
            look = {"marker": "o", "color": MISSION_COLOURS[mission], "label": mission}
            left.plot(by_height.swh[mission], by_height[column][mission], **look)
            right.plot(by_year[column][mission], **look)
        for axes, words in ((left, "by wave height"), (right, "by year")):
            axes.axhline(paper[column], color=RED, linestyle="--", label="The paper, unscreened")
            axes.set_title(f"{label.removesuffix(' (m)')}, {words}")
        left.set_ylabel(label)
    panels[0, 0].set_ylim(bottom=0)
    panels[1, 0].set_xlabel("Median wave height of the group (m)")
    panels[1, 1].set_xlabel("Year")
    panels[1, 1].locator_params(axis="x", integer=True)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    letter(panels.flat)
    return figure


def crossovers(missions: Mapping[str, pd.DataFrame], found: pd.DataFrame) -> Figure:
    """Where the crossovers lie, their two wave heights, and their differences over time."""
    figure = Figure(figsize=(WIDTH, 3.3))
    grid = figure.add_gridspec(1, 3, width_ratios=(5, 4, 5))
    chart = add_map(figure, grid[0], region=HAWAII)
    _draw_places(chart, missions, found)
    pairs, history = figure.add_subplot(grid[1]), figure.add_subplot(grid[2])
    dots: dict[str, Any] = {"color": "k", "alpha": 0.6, "markeredgewidth": 0}

    top = np.ceil(found[["first", "second"]].max(axis=None))
    pairs.axline((0, 0), slope=1, color="0.6", linewidth=0.8)
    pairs.plot(found["second"], found["first"], "o", **dots)
    pairs.set(title=f"{len(found)} crossovers", xlim=(0, top), ylim=(0, top))
    pairs.set(xlabel="SARAL's wave height (m)", ylabel="HY-2A's wave height (m)")

    difference = found["first"] - found["second"]
    history.axhline(0, color="0.6", linewidth=0.8)
    history.axhline(difference.mean(), color=RED, linestyle="--", label="Mean difference")
    history.plot(found.time, difference, "o", **dots)
    history.set(title="Differences", xlabel="Year", ylabel="HY-2A − SARAL (m)")
    figure.legend(loc="outside upper center", ncols=4)
    letter((chart, pairs, history))
    return figure


def _draw_places(chart: Any, missions: Mapping[str, pd.DataFrame], found: pd.DataFrame) -> None:
    """Every second as a fine dot, and a ring at each crossover."""
    for name, seconds in reversed(list(missions.items())):
        colour = MISSION_COLOURS[name]
        fine = {"markersize": 0.8, "markeredgewidth": 0, "rasterized": True, "transform": DEGREES}
        chart.plot(seconds.longitude, seconds.latitude, ".", color=colour, **fine)
        chart.plot([], [], ".", color=colour, label=name)
    rings = {"color": "k", "fillstyle": "none", "label": "Crossover", "transform": DEGREES}
    chart.plot(found.longitude, found.latitude, "o", **rings)
    chart.set_title("The three tiles")


def monthly(grid: xr.DataArray) -> Figure:
    """A panel of years and months for each cell of the grid that holds any value."""
    cells = grid.stack(cell=("latitude", "longitude")).dropna("cell", how="all")
    figure = Figure(figsize=(WIDTH, 2.9))
    panels = figure.subplots(1, cells.sizes["cell"], sharey=True, squeeze=False)[0]
    colours = {"vmin": float(grid.min()), "vmax": float(grid.max()), "cmap": "viridis"}
    for axes, (north, east) in zip(panels, cells.indexes["cell"], strict=True):
        series = cells.sel(cell=(north, east)).to_series()
        table = series.groupby([series.index.year, series.index.month]).mean().unstack()
        mesh = axes.pcolormesh(table.columns, table.index, table, **colours)
        axes.set_xticks(range(1, 13), "JFMAMJJASOND")
        axes.set(title=f"{north:g}° N, {-east:g}° W", xlabel="Month")
    panels[0].set_ylabel("Year")
    panels[0].invert_yaxis()
    figure.colorbar(mesh, ax=panels, label="Mean wave height (m)")
    letter(panels)
    return figure
