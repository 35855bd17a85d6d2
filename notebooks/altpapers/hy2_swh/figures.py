"""Figures for the paper on 20 Hz wave height from HY-2."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from altlib.altimeter.variables import ICE, LAND, is_dated
from altlib.instruments.pulse_limited import altimeter_of
from altpapers.arrays import Array
from altpapers.hy2_swh.precision import gaussian_share_kept
from altpapers.style import (
    BLUE,
    GREY,
    METHOD_COLOURS,
    METHOD_NAMES,
    ORANGE,
    RED,
    SKY,
    WIDTH,
    letter,
)

HIGHEST_SWH = 11  # m, the paper's limit


def flow_chart() -> Figure:
    """Fig. 1: the steps of the retrieval."""
    steps = {
        "20 Hz\nechoes": (0, 1),
        "Normalise\n(Eq. 1)": (1, 1),
        "Screen by\nthree rules": (2, 1),
        "Remove\nthermal noise": (3, 1),
        "Mispointing from\nthe trailing edge": (4, 1),
        "Weighted fit of Hayne's\nseries (Eq. 8–14)": (4, 0),
        "Keep 0–11 m,\n5 or more a second": (2.7, 0),
        "Screen about the\n1 s value (Eq. 15)": (1.4, 0),
        "20 Hz\nwave height": (0.1, 0),
    }
    figure, axes = plt.subplots(figsize=(WIDTH, 2.1))
    previous = None
    for index, (label, place) in enumerate(steps.items()):
        colour = "#fbe3c4" if index in (0, len(steps) - 1) else "#dcebf5"
        frame = {"boxstyle": "round,pad=0.6", "facecolor": colour, "edgecolor": "0.3"}
        box = axes.text(*place, label, ha="center", va="center", bbox=frame)
        if previous:
            ends = {"patchA": previous.get_bbox_patch(), "patchB": box.get_bbox_patch()}
            arrow = {"arrowstyle": "-|>", "color": "0.2"} | ends
            axes.annotate("", place, previous.get_position(), arrowprops=arrow)
        previous = box
    axes.set(xlim=(-0.4, 4.55), ylim=(-0.4, 1.4))
    axes.set_axis_off()
    return figure


def rules(power: Array, gates: Array, starts: Mapping[str, int]) -> Figure:
    """The column in which each reading starts one echo's rise, and the gates that must rise."""
    gates = gates + 1
    figure, panels = plt.subplots(1, 2, figsize=(WIDTH, 3), width_ratios=(3, 2))
    for axes in panels:
        axes.plot(gates, power, ".-", color=GREY, linewidth=0.8, markersize=3, label="Echo")
        for reading, colour, marker in (("literal", RED, "s"), ("robust", BLUE, "o")):
            start = starts[reading]
            axes.plot(
                gates[start : start + 7], power[start : start + 7], marker, color=colour,
                fillstyle="none", markersize=6, label=f"Seven gates from the {reading} start",
            )  # fmt: skip
        axes.set(xlabel="Gate, from 1", ylabel="Normalised power")
    panels[0].set_title("One echo")
    panels[1].set(
        title="Its first gates, on a logarithmic scale",
        xlim=(gates[0] - 1, 45),
        ylim=(3e-3, 1.2),
        yscale="log",
    )
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    letter(panels)
    return figure


def along_track(values: xr.Dataset, kept: Array) -> Figure:
    """The ``kept`` wave heights along the pass, over the surface type."""
    seconds = np.arange(kept.size) / altimeter_of(values.attrs).echo_rate
    if is_dated(values):
        seconds = (values.time - values.time.min()).values / np.timedelta64(1, "s")
    figure, axes = plt.subplots(figsize=(WIDTH, 3.2))
    dots: dict[str, Any] = {"markeredgewidth": 0, "rasterized": True}
    axes.plot(seconds[kept], values.swh[kept], ".", color=SKY, ms=1.5, label="20 Hz", **dots)
    axes.plot(seconds, values.swh_1s.where(kept), ".", color=BLUE, ms=2, label="1 s", **dots)
    if "true_swh" in values:
        axes.plot(seconds, values.true_swh, color="k", linewidth=0.7, label="Truth")
    for code, colour, label in ((LAND, ORANGE, "Land"), (ICE, GREY, "Ice")):
        if "surface_type" in values and (where := values.surface_type.values == code).any():
            axes.fill_between(
                seconds, 0, 1, where=where, color=colour, alpha=0.25, linewidth=0, label=label,
                transform=axes.get_xaxis_transform(),
            )  # fmt: skip
    axes.set(xlabel="Time along the pass (s)", ylabel="Wave height (m)", ylim=(0, None), xmargin=0)
    figure.legend(loc="outside upper center", ncols=5, markerscale=6)
    return figure


def scatter(values: xr.Dataset, statistics: pd.DataFrame, screens: Mapping[str, Any]) -> Figure:
    """Fig. 2: 20 Hz against 1 s wave height, under each of ``screens``."""
    return scatter_rows([Pass("", values, statistics, screens)])


class Pass(NamedTuple):
    """One row of Fig. 2: a pass's values, its Table 1, and the values that each screen keeps."""

    title: str
    values: xr.Dataset
    statistics: pd.DataFrame
    screens: Mapping[str, Any]


def scatter_rows(passes: Sequence[Pass]) -> Figure:
    """Fig. 2 with a row for each pass. All panels share their axes and their colour scale."""
    edges = np.linspace(0, max(map(_top_of_axes, passes)), 81)
    figure = Figure(figsize=(WIDTH, 0.4 + 2.95 * len(passes)))
    shape = len(passes), len(passes[0].screens)
    panels = figure.subplots(*shape, sharex=True, sharey=True, squeeze=False)
    scale, most = LogNorm(1, 10), 10
    for row, (title, values, statistics, screens) in zip(panels, passes, strict=True):
        for axes, (condition, kept) in zip(row, screens.items(), strict=True):
            pairs = values.swh.values[np.asarray(kept)], values.swh_1s.values[np.asarray(kept)]
            counts = np.histogram2d(*pairs, (edges, edges))[0]
            most = max(most, counts.max())
            mesh = axes.pcolormesh(edges, edges, counts, norm=scale, cmap="viridis_r")
            mesh.set_rasterized(True)
            _describe(axes, f"{title}{condition}", statistics.loc[condition])
    scale.vmax = most
    figure.colorbar(mesh, ax=panels, label="Values in a bin", shrink=0.8 / len(passes) ** 0.5)
    letter(panels.flat)
    return figure


def _top_of_axes(one: Pass) -> float:
    """A whole number of metres, above all but the wildest of the values that are drawn."""
    drawn = one.values.swh.values[np.any(list(one.screens.values()), axis=0)]
    return np.ceil(np.percentile(drawn, 99.9) + 0.5) if drawn.size else HIGHEST_SWH


def _describe(axes: Any, title: str, row: pd.Series) -> None:
    """Give a panel of Fig. 2 its diagonal, its labels and its statistics."""
    axes.axline((0, 0), slope=1, color="k", linewidth=0.6)
    summary = f"R = {row['R']:.3f}, RMS = {row['std']:.3f} m"
    axes.set(title=f"{title}\n{summary if row['seconds'] else 'No value is left'}", aspect="equal")
    axes.set(xlabel="1 s wave height (m)", ylabel="20 Hz wave height (m)")
    axes.label_outer()


def screens(shares: pd.Series, printed: pd.DataFrame) -> Figure:
    """The ``shares`` of the values that Eq. 15 keeps, against the width of the screen."""
    smooth = np.linspace(0, 3.2, 100)
    paper = 100 * printed.echoes[["1 sigma", "2 sigma"]] / printed.echoes["Unscreened"]
    figure, axes = plt.subplots(figsize=(5.5, 3.3))
    gaussian = 100 * gaussian_share_kept(smooth)
    axes.plot(smooth, gaussian, color=GREY, label="Gaussian residuals (derived)")
    axes.plot(100 * shares, "o", color=BLUE, label="This pass")
    axes.plot([1, 2], paper, "D", color=RED, markersize=6, label="The paper's Table 1")
    axes.set(xlabel="Width of the screen (σ of Eq. 15)", ylabel="Values kept (%)")
    axes.legend(loc="lower right")
    return figure


def retrackers(
    trials: pd.DataFrame,
    colours: Mapping[str, str] = METHOD_COLOURS,
    names: Mapping[str, str] = METHOD_NAMES,
) -> Figure:
    """The scatter and bias of each method that has a colour, against the bound."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(WIDTH, 3.3), sharex=True)
    line: dict[str, Any]
    for method, colour in colours.items():
        line = {"marker": "o", "color": colour}
        left.plot(trials[f"{method} scatter"], label=names.get(method, method), **line)
        right.plot(trials[f"{method} bias"], **line)
    left.plot(trials.bound, "k--", linewidth=1, label="Cramér–Rao bound")
    right.axhline(0, color="k", linewidth=0.6)
    left.set(title="Scatter of one echo", ylabel="Standard deviation (m)", ylim=(0, None))
    right.set(title="Bias, with no correction table", ylabel="Retrieved − true (m)")
    for axes in (left, right):
        axes.set_xlabel("True wave height (m)")
    figure.legend(loc="outside upper center", ncols=5)
    letter((left, right))
    return figure
