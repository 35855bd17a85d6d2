"""Ji et al., Figs. 1 to 4: one crossing of land. Figures count gates from 1, as the paper does."""

from string import ascii_lowercase
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from altlib.plot.maps import DEGREES, add_map, draw_track, positions, region_around
from altpapers.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, WIDTH, letter
from altpapers.sz4.crossing import Crossing

_COLOURS = {"kept": BLUE, "unusable": GREY, "flagged": GREEN, "over the limit": RED}


def _colour(fate: str) -> str:
    """A reader's own screen may give a fate of its own."""
    return _COLOURS.get(fate, PURPLE)


def near_land(crossing: Crossing) -> Figure:
    """Fig. 1: the strongest echo in which land enters well after the sea's leading edge."""
    figure, axes = plt.subplots(figsize=(0.7 * WIDTH, 3.4))
    axes.set(xlabel="Gate", ylabel=f"Power / {crossing.unit_name}")
    if crossing.sea is None or not (example := crossing.near_land()):
        axes.set_title("No echo here has the sea first and brighter land after it")
        return figure
    (row, late_edge), edge = example, crossing.sea_edge
    axes.axvspan(edge - 3, crossing.entry[row] - 1, color=BLUE, alpha=0.1, lw=0, label="Sea")
    axes.axvspan(
        crossing.entry[row] - 1, crossing.gates[-1], color=ORANGE, alpha=0.15, lw=0, label="Land"
    )
    axes.plot(crossing.gates, crossing.power[row], ".-", color="k", label="Echo near land")
    axes.plot(crossing.gates, crossing.sea / crossing.unit, color=BLUE, label="Open sea")
    axes.axvline(edge, color=BLUE, ls=":", label="Half power of the sea")
    error = (late_edge - edge) * crossing.radar.gate_length
    axes.axvline(
        late_edge, color=RED, ls="--", label=f"Half of the highest gate:\n{error:.1f} m further"
    )
    axes.margins(x=0)
    figure.legend(loc="outside right upper")
    return figure


def track(crossing: Crossing) -> Figure:
    """Fig. 2: the ground track, coloured by each echo's fate, with both coasts enlarged."""
    picks, ashore = crossing.picks, crossing.dry[crossing.picks]
    coasts = {"Nearing land": picks < crossing.landfall, "Leaving land": picks > crossing.landfall}
    coasts = {name: these & ~ashore for name, these in coasts.items() if ashore.any()}
    coasts = {name: these for name, these in coasts.items() if these.any()}
    figure = plt.figure(figsize=(WIDTH, 5.2))
    cells = figure.add_gridspec(
        max(len(coasts), 1), 1 + bool(coasts), width_ratios=[1.5, 1][: 1 + bool(coasts)]
    )
    whole = add_map(figure, cells[:, 0], region=region_around(crossing.echoes, 0.45))
    if not np.isfinite(np.add(*positions(crossing.echoes))).any():
        whole.set_title("The echoes have no positions")
        return figure
    _draw_crossing(whole, crossing, ~np.any([*coasts.values(), picks < 0], axis=0))
    whole.set_title("The whole crossing")
    figure.legend(loc="outside upper center", ncols=5)
    for row, (name, these) in enumerate(coasts.items()):
        region = region_around(crossing.echoes.isel(time=picks[these]), 0.025)
        close = add_map(figure, cells[row, 1], region=region)
        _draw_crossing(close, crossing, these)
        marks = np.array(list(ascii_lowercase))[: picks.size][these]
        span = f"{marks[0]}–{marks[-1]}"
        close.set_title(f"{name}: echoes {span}")
        west, south, east, north = region
        draw_track(
            whole,
            [south, south, north, north, south],
            [west, east, east, west, west],
            color="k",
            lw=0.7,
        )
        corner = whole.projection.transform_point((west + east) / 2, north, DEGREES)
        whole.annotate(span, corner, (0, 4), textcoords="offset points", ha="center")
    return figure


def _draw_crossing(axes: Any, crossing: Crossing, labelled: np.ndarray) -> None:
    """The track in the colours of the fates, and the letters of the ``labelled`` picks."""
    east, north = positions(crossing.echoes)
    for fate in dict.fromkeys(crossing.fate):
        these = crossing.fate == fate
        these[1:] |= these[:-1].copy()  # each stretch joins the next
        style = {"color": _colour(fate), "lw": 3.5, "solid_capstyle": "butt"}
        draw_track(axes, np.where(these, north, np.nan), east, label=fate, **style)
    picks = crossing.picks
    axes.plot(east[picks], north[picks], "k.", transform=DEGREES, label="echoes of Fig. 3")
    eastward = np.nanstd(north) < np.nanstd(east) * np.cos(np.radians(np.nanmean(north)))
    for index in np.flatnonzero(labelled):
        place = axes.projection.transform_point(east[picks[index]], north[picks[index]], DEGREES)
        shift = np.array((3, 9) if eastward else (9, 0)) * (-1) ** index
        centred = {"textcoords": "offset points", "ha": "center", "va": "center"}
        axes.annotate(ascii_lowercase[index], place, shift, **centred)


def panels(crossing: Crossing) -> Figure:
    """Fig. 3: twenty echoes along the crossing, each on a scale of its own."""
    figure, grid = plt.subplots(4, 5, figsize=(WIDTH, 6.4), sharex=True, layout="none")
    figure.subplots_adjust(0.065, 0.075, 0.995, 0.96, wspace=0.3, hspace=0.35)
    for axes, row in zip(grid.flat, crossing.picks, strict=False):
        fate = crossing.fate[row]
        axes.plot(crossing.gates, crossing.power[row], color=_colour(fate), lw=1)
        axes.set_title(f"{crossing.nadir[row]}, {fate}", size=8.5, y=1)
        axes.set_ylim(0, 1.25 * np.nanmax(crossing.power[row], initial=1e-9))
        axes.locator_params(nbins=3, min_n_ticks=3)
        axes.yaxis.set_major_formatter("{x:g}")
        if np.isfinite(entry := crossing.entry[row]) and not crossing.dry[row]:
            axes.axvline(entry, color=GREY, ls=":", lw=1)
            axes.annotate(f" {entry:.0f}", (entry, 0.88), xycoords=("data", "axes fraction"))
    letter(grid.flat)
    figure.supxlabel("Gate", size=9)
    figure.supylabel(f"Power / {crossing.unit_name}", size=9, x=0.005)
    return figure


def sequence(crossing: Crossing) -> Figure:
    """Fig. 4: every echo of the crossing and its fate, in a column for each stage."""
    widths = [2.6 if name == "Over land" else 1 for name, _ in crossing.stages]
    figure, grid = plt.subplots(
        2, len(widths), figsize=(WIDTH, 4.8), sharex="col", sharey="row", squeeze=False,
        width_ratios=widths, height_ratios=[3, 2],
    )  # fmt: skip
    scale, handles = LogNorm(0.03, 30, clip=True), {}
    for (name, part), image, trace in zip(crossing.stages, *grid, strict=True):
        distance, power = crossing.distance[part], crossing.power[part].T.clip(0.03)
        mesh = image.pcolormesh(distance, crossing.gates, power, norm=scale, rasterized=True)
        image.set_title(name)
        peak = crossing.screened.peak.values[part] / crossing.unit
        for fate in dict.fromkeys(crossing.fate[part]):
            these = crossing.fate[part] == fate
            (handles[fate],) = trace.semilogy(
                distance[these], peak[these], ".", color=_colour(fate)
            )
        if np.isfinite(limit := crossing.screened.limit / crossing.unit):
            handles["limit"] = trace.axhline(limit, color="k", ls="--", lw=0.8)
        trace.locator_params("x", nbins=6 if name == "Over land" else 3)
    figure.colorbar(mesh, ax=grid[0], label=f"Power / {crossing.unit_name}", pad=0.01)
    grid[0, 0].set_ylabel("Gate")
    grid[1, 0].set_ylabel(f"Highest gate /\n{crossing.unit_name}")
    figure.supxlabel("Distance along the track (km); each stage has its own scale", size=9)
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=5)
    letter(grid[0])
    return figure
