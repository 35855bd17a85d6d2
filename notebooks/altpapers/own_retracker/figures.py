"""Figures that set a reader's retracker beside altlib's."""

from collections.abc import Iterable, Mapping

import pandas as pd
from matplotlib.figure import Figure

from altpapers.arrays import Array
from altpapers.hy2_swh.figures import retrackers
from altpapers.measured.figures import draw_spectra
from altpapers.style import GREY, METHOD_COLOURS, ORANGE, WIDTH

COLOURS = METHOD_COLOURS | {"mine": ORANGE, "coastal": METHOD_COLOURS["exact"]}
NEAR_LAND = 20  # km


def _colours(methods: Iterable[str]) -> dict[str, str]:
    return {method: COLOURS.get(method, GREY) for method in methods}


def against_bound(trials: pd.DataFrame, methods: Iterable[str]) -> Figure:
    """Each method's scatter and bias, against the bound."""
    return retrackers(trials, _colours(methods), names={})


def spectra(curves: Mapping[str, pd.Series], found: pd.DataFrame) -> Figure:
    """Each method's spectrum, with a diamond at the shortest wavelength that it resolves."""
    figure = Figure(figsize=(0.7 * WIDTH, 3.4))
    axes, colours = figure.subplots(), _colours(curves)
    if not curves:
        axes.set_title("These data give no spectrum")
        return figure
    draw_spectra(axes, curves, colours)
    for method, colour in colours.items():
        axes.plot(found.wavelength[method], 2 * found.floor[method], "D", color=colour, mec="k")
    axes.plot([], [], "D", color="w", mec="k", label="signal equals noise")
    figure.legend(loc="outside right upper")
    return figure


def near_land(offshore: Array, departures: Mapping[str, pd.Series]) -> Figure:
    """A panel for each method: its heights (m) against the distance from land (km)."""
    figure = Figure(figsize=(WIDTH, 2.9))
    panels = figure.subplots(1, len(departures), sharex=True, sharey=True, squeeze=False)[0]
    near = (offshore > 0) & (offshore <= NEAR_LAND)
    for axes, (method, colour) in zip(panels, _colours(departures).items(), strict=True):
        shown = departures[method][near].clip(-1, 1)
        axes.axhspan(-0.5, 0.5, color="0.93")
        axes.plot(offshore[near], shown, ".", color=colour)
        axes.set(title=f"{method}: {shown.count()} heights", xlabel="From land (km)")
    panels[0].set(ylabel="Height (m), cut off at ±1", xlim=(NEAR_LAND, 0), ylim=(-1.05, 1.05))
    return figure
