"""Figures of the two altimeter papers on HY-2B's passes and on Jason-1's match-ups at Bilbao."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from altpapers.measured.figures import draw_spectra
from altpapers.panels import against_buoys
from altpapers.style import BLUE, GREY, METHOD_COLOURS, ORANGE, PURPLE, RED, SKY, WIDTH, letter

# HY-2B's three passes, Jason-1, and two retrackers in the colours that they have everywhere.
PASS_COLOURS = (PURPLE, ORANGE, SKY)
SOURCE_COLOURS = (*PASS_COLOURS, GREY, METHOD_COLOURS["hayne"], METHOD_COLOURS["exact"])


def readings(results: pd.DataFrame, paper: pd.Series) -> Figure:
    """What each reading of the screen does to each pass, beside the paper's values."""
    figure = Figure(figsize=(WIDTH, 3.4))
    panels = figure.subplots(1, 3, sharey=True)
    names = list(results.index.unique("reading"))
    labels = {
        "kept": ("Values kept", "Share of the unscreened"),
        "scatter": ("Scatter left", "Share of the unscreened"),
        "bias": ("Change in the mean", "Wave height (m)"),
    }
    for axes, (column, (title, label)) in zip(panels, labels.items(), strict=True):
        axes.set_prop_cycle(color=PASS_COLOURS)
        for (name, rows), marker in zip(results.groupby("pass", sort=False), "os^", strict=False):
            places = [names.index(reading) for reading in rows.index.get_level_values("reading")]
            look = {"fillstyle": "none", "markersize": 6, "label": f"Pass {name}"}
            axes.plot(rows[column], places, marker, **look)
        if column in paper:
            axes.axvline(paper[column], color="k", linestyle="--", label="The paper, both rows")
        axes.grid(axis="y", color="0.92")
        axes.set(title=title, xlabel=label)
    panels[0].set_yticks(range(len(names)), names)
    panels[0].invert_yaxis()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    letter(panels)
    return figure


def resolution(
    curves: Mapping[tuple[str, str], pd.Series], found: pd.DataFrame, one_second: float, gain: float
) -> Figure:
    """Binned spectra by mission and source, with the floor and wavelengths ``found`` for each.

    ``one_second`` is the shortest wavelength (km) in 1 s values. The claim is ``gain`` times less.
    """
    missions = list(found.index.unique(0))
    colours = dict(zip(found.index, cycle(SOURCE_COLOURS)))
    figure = Figure(figsize=(WIDTH, 4.5))
    panels = figure.subplots(1, len(missions), sharex=True, sharey=True)
    for axes, mission in zip(panels, missions, strict=True):
        own = {name: colours[mission, name] for name in found.loc[mission].index}
        draw_spectra(axes, {name: curves[mission, name] for name in own}, own)
        for name, row in found.loc[mission].iterrows():
            _mark_resolution(axes, row, own[name])
        _mark_wavelength(axes, one_second, "1 s values")
        _mark_wavelength(axes, one_second / gain, f"{gain:g} times finer")
        axes.set(title=mission, ylim=(3e-3, 4))
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17))
        axes.label_outer()
    key = {
        "Noise floor": Line2D([], [], color="k", linewidth=0.7, linestyle=":"),
        "Resolved at 20 Hz": Line2D([], [], linestyle="", marker="D", color=GREY, mec="k"),
        "Resolved at 1 s": Line2D([], [], linestyle="", marker="s", color="k", mfc="w"),
    }
    figure.legend(key.values(), key, loc="outside upper center", ncols=3)
    letter(panels)
    return figure


def _mark_resolution(axes: Any, row: pd.Series, colour: str) -> None:
    """Draw a spectrum's floor, and the wavelengths resolved at 20 Hz and at 1 s."""
    axes.axhline(row.floor, color=colour, linewidth=0.7, linestyle=":")
    axes.plot(row.wavelength, 2 * row.floor, "D", color=colour, markeredgecolor="k", markersize=5)
    axes.plot(row.wavelength_1s, 2 * row.floor, "s", color=colour, markerfacecolor="w")


def _mark_wavelength(axes: Any, wavelength: float, text: str) -> None:
    axes.axvline(wavelength, color="0.7", linewidth=0.8, zorder=0)
    place = {"rotation": 90, "va": "top", "ha": "right", "transform": axes.get_xaxis_transform()}
    axes.text(wavelength, 0.99, text, size=8, color="0.35", **place)


def correction(seconds: pd.DataFrame, methods: Mapping[str, str]) -> Figure:
    """The agency's correction of each second and our tables', over ours minus the agency's."""
    figure = Figure(figsize=(WIDTH, 3.3))
    axes, beside = figure.subplots(1, 2, sharex=True)
    dots: dict[str, Any] = {"markersize": 3, "markeredgewidth": 0}
    axes.plot(seconds.swh_1s, seconds.agency, ".", color=GREY, label="The agency's model", **dots)
    for method, label in methods.items():
        colour = METHOD_COLOURS[method]
        axes.plot(seconds.swh_1s, seconds[method], color=colour, label=f"Ours, {label}")
        beside.plot(seconds.swh_1s, seconds[method] - seconds.agency, ".", color=colour, **dots)
    beside.axhline(0, color="0.6", linewidth=0.8)
    axes.set(title="The correction", ylabel="Correction (m)")
    beside.set(title="Ours minus the agency's", ylabel="Difference (m)")
    for panel in (axes, beside):
        panel.set_xlabel("Corrected wave height (m)")
    figure.legend(loc="outside upper center", ncols=3, markerscale=3)
    letter((axes, beside))
    return figure


def match_ups(pairs: pd.DataFrame, draws: Mapping[int, Any], paper: pd.Series) -> Figure:
    """The match-ups, and the RMS (cm) of small ``draws`` beside the paper's."""
    figure = Figure(figsize=(WIDTH, 3.4))
    scatter, spread = figure.subplots(1, 2, width_ratios=(2, 3))
    dots: dict[str, Any] = {"color": BLUE, "alpha": 0.6, "markeredgewidth": 0}
    scatter.plot(pairs.buoy_swh, pairs.swh, "o", **dots)
    against_buoys(scatter, pairs[["swh", "buoy_swh"]].max(axis=None))
    scatter.set(title=f"{len(pairs)} match-ups", aspect="auto")
    for (size, rms), colour in zip(draws.items(), (SKY, BLUE), strict=False):
        weights = np.full(len(rms), 100 / len(rms))
        spread.hist(
            rms, np.arange(0, 96, 2), weights=weights, histtype="step", color=colour,
            linewidth=1.2, label=f"{size} match-ups",
        )  # fmt: skip
    for label, value in paper.items():
        spread.axvline(value, color=RED, linewidth=0.9)
        spread.text(
            value - 0.5, 0.99, label, size=8, color=RED, rotation=90, va="top", ha="right",
            transform=spread.get_xaxis_transform(),
        )  # fmt: skip
    spread.set(title="RMS of a few, drawn at random", xlabel="RMS difference (cm)", xlim=(0, 92))
    spread.set(ylabel="Draws (%)", ylim=(0, 1.7 * spread.get_ylim()[1]))
    spread.legend(loc="center", bbox_to_anchor=(0.66, 0.4))
    letter((scatter, spread))
    return figure
