"""Ji et al., Figs. 1 to 4: one crossing of land. Figures count gates from 1, as the paper does."""

from string import ascii_lowercase

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from altlib.app.maps import DEGREES, add_map, draw_track, positions, region_around
from altlib.app.style import BLUE, GREY, ORANGE, RED, WIDTH, letter
from altpapers.sz4.chain import threshold_retrack
from altpapers.sz4.crossing import FATES, Crossing
from altpapers.sz4.screening import Anomaly

_COLOURS = {"kept": BLUE, "unusable": GREY, "flagged": ORANGE, "over the limit": RED}


def near_land(crossing: Crossing) -> Figure:
    """Fig. 1: the strongest echo in which land enters well after the sea's leading edge."""
    figure, axes = plt.subplots(figsize=(0.7 * WIDTH, 3.4))
    axes.set(xlabel="Gate", ylabel=f"Power / {crossing.unit_name}")
    late = ~crossing.dry & (crossing.entry > crossing.radar.tracking_gate + 9)
    if crossing.sea is None or not late.any():
        axes.set_title("No echo here has the sea first and brighter land after it")
        return figure
    if late[: crossing.landfall].any():  # on the far side, land has moved the tracker
        late[crossing.landfall :] = False
    row = np.where(late, crossing.screened.peak, -np.inf).argmax()
    pair = crossing.echoes.isel(time=[crossing.open_sea[-1], row])
    sea, wrong = (
        threshold_retrack(pair.isel(time=[0])),
        threshold_retrack(pair.isel(time=[1]), normalise_by="highest"),
    )
    edge, late_edge = sea.epoch.item() + 1, wrong.epoch.item() + 1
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
    """Fig. 2: the ground track, with the land-flagged part ringed and Fig. 3's panels marked."""
    figure = plt.figure(figsize=(0.75 * WIDTH, 4.6))
    axes = add_map(figure, region=region_around(crossing.echoes, 0.6))
    east, north = positions(crossing.echoes)
    if not np.isfinite(east + north).any():
        axes.set_title("The echoes have no positions")
        return figure
    flagged = crossing.screened.flag.values == Anomaly.LAND_FLAG
    for width, colour in ((13, ORANGE), (10, "w")):
        ringed = np.where(flagged, north, np.nan)
        draw_track(axes, ringed, east, lw=width, color=colour, solid_capstyle="round")
    axes.plot([], [], "o", ms=10, mfc="w", mec=ORANGE, mew=1.5, label="Land flag set")
    draw_track(axes, north, east, color=BLUE, label="Ground track")
    picks = crossing.picks
    axes.plot(east[picks], north[picks], "k.", transform=DEGREES, label="Echoes of Fig. 3")
    labelled = -np.inf
    beside = (13, -3) if np.nanstd(north) > np.nanstd(east) / 2 else (0, 12)
    for mark, row in zip(ascii_lowercase, picks, strict=False):
        if crossing.distance[row] - labelled > crossing.distance[-1] / 16:
            place = axes.projection.transform_point(east[row], north[row], DEGREES)
            axes.annotate(mark, place, beside, textcoords="offset points")
            labelled = crossing.distance[row]
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def panels(crossing: Crossing) -> Figure:
    """Fig. 3: twenty echoes along the crossing, each on a scale of its own."""
    figure, grid = plt.subplots(4, 5, figsize=(WIDTH, 6.4), sharex=True, layout="none")
    figure.subplots_adjust(0.065, 0.075, 0.995, 0.96, wspace=0.3, hspace=0.35)
    for axes, row in zip(grid.flat, crossing.picks, strict=False):
        colour = _COLOURS[fate := FATES[crossing.screened.flag.values[row]]]
        axes.plot(crossing.gates, crossing.power[row], color=colour, lw=1)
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
    """Fig. 4: the stages of a crossing, over every echo of this one and its fate."""
    figure, (stages, image, trace) = plt.subplots(
        3, figsize=(WIDTH, 5.6), height_ratios=[0.55, 2, 1.5]
    )
    names = (
        "Open sea:\nthe sea's echo",
        "Nearing land:\nit enters earlier",
        "Over land:\nstrong and erratic",
        "Leaving land:\nit enters later",
        "Open sea:\nthe sea's echo",
    )
    box = {"boxstyle": "round,pad=0.4", "facecolor": "0.95", "edgecolor": GREY}
    for place, name in enumerate(names):
        stages.text(place, 0.5, name, ha="center", va="center", bbox=box, size=8)
    for place in range(len(names) - 1):
        stages.text(place + 0.5, 0.5, "→", ha="center", va="center", size=13)
    stages.set(xlim=(-0.45, 4.45))
    stages.set_axis_off()

    distance, scale = crossing.distance, LogNorm(0.03, 30, clip=True)
    mesh = image.pcolormesh(distance, crossing.gates, crossing.power.T.clip(0.03), norm=scale)
    figure.colorbar(mesh, label=f"Power / {crossing.unit_name}", pad=0.01)
    image.set(ylabel="Gate", title="Every echo")
    trace.sharex(image)
    shade = {"color": "0.92", "transform": trace.get_xaxis_transform(), "label": "nadir on land"}
    trace.fill_between(distance, 0, 1, where=crossing.dry.tolist(), **shade)
    peak = crossing.screened.peak.values / crossing.unit
    for flag, fate in FATES.items():
        if (these := crossing.screened.flag.values == flag).any():
            trace.semilogy(
                distance[these], peak[these], ".", ms=3, color=_COLOURS[fate], label=fate
            )
    if np.isfinite(limit := crossing.screened.limit / crossing.unit):
        trace.axhline(limit, color="k", ls="--", lw=0.8, label="limit")
    trace.set(xlabel="Along track (km)", ylabel=f"Peak / {crossing.unit_name}", title="Its fate")
    trace.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, borderaxespad=0)
    letter([image, trace])
    return figure
