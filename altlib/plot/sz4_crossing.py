"""Ji et al., Figs. 1 to 4: one crossing of land. Figures count gates from 1, as the paper does."""

from string import ascii_lowercase

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from pyproj import Geod
from scipy import ndimage

from altlib.altimeter.anomalies import Anomaly, usable_power
from altlib.altimeter.threshold import threshold_retrack
from altlib.constants import EARTH_RADIUS
from altlib.io.coast import is_land
from altlib.plot.maps import DEGREES, add_map, draw_track, extent_around, positions
from altlib.plot.style import BLUE, GREY, ORANGE, RED, WIDTH, letter

PANELS = 20
# Where the panels at sea lie, in footprint radii from the coast.
_BEFORE, _AFTER = np.array([-3, -1.6, -0.9, -0.75, -0.55, -0.35, -0.12]), np.array([0.2, 0.6, 1, 3])
FATES = {
    0: ("kept", BLUE),
    Anomaly.UNUSABLE: ("unusable", GREY),
    Anomaly.LAND_FLAG: ("flagged", ORANGE),
    Anomaly.TOO_STRONG: ("over the limit", RED),
}


class Crossing:
    """The stretch of land nearest to a place, or the longest, with the sea on either side.

    A track that meets no coast is taken whole. ``picks`` are the echoes of Fig. 3.
    """

    def __init__(
        self, waveforms: xr.Dataset, screened: xr.Dataset, near: tuple[float, float] | None = None
    ) -> None:
        power, self.record = usable_power(waveforms)
        east, north = positions(waveforms)
        dry = is_land(north, east)
        runs = [run for (run,) in ndimage.find_objects(ndimage.label(dry)[0])]
        run = max(runs, key=lambda run: run.stop - run.start, default=slice(0, dry.size))
        if near and runs:
            away = np.hypot(north - near[0], east - near[1])
            run = min(runs, key=lambda run: away[run].min())

        steps = Geod(ellps="WGS84").inv(east[:-1], north[:-1], east[1:], north[1:])[2]
        # With no positions, take the ground speed of a low orbit at 20 Hz.
        known = steps[steps > 0]
        spacing = np.median(known) if known.size else 350.0
        steps = np.where(np.isfinite(steps), steps, spacing)
        self.gates = np.arange(self.record.gates)[self.record.fit_window] + 1
        depth = (self.gates[-1] - self.record.tracking_gate) * self.record.gate_length
        radius = np.sqrt(2 * depth / (1 / self.record.altitude + 1 / EARTH_RADIUS))
        reach = min(radius / spacing, dry.size)  # echoes
        part = slice(max(run.start - int(6 * reach), 0), min(run.stop + int(6 * reach), dry.size))
        rows = np.arange(dry.size)[part]
        self.echoes, self.screened = waveforms.isel(time=rows), screened.isel(time=rows)
        self.dry = dry[part]
        self.nadir = np.select([dry, np.isfinite(east + north)], ["land", "sea"], "unplaced")[part]
        self.distance = np.r_[0, np.cumsum(steps[part.start : part.stop - 1])] / 1e3

        first, last = run.start - part.start, run.stop - part.start - 1
        at_sea = np.rint(np.r_[first + reach * _BEFORE, last + reach * _AFTER]).astype(int)
        at_sea = at_sea[(at_sea >= 0) & (at_sea < rows.size)]
        ashore = np.linspace(first, last, PANELS - at_sea.size + 2)[1:-1].round().astype(int)
        self.picks = np.unique(np.r_[at_sea, ashore])
        self.landfall = first
        self.approach = self.picks[self.picks < first]

        # Land shows where an echo exceeds the open sea's by half of that echo's peak.
        self.open_sea = np.flatnonzero(~self.dry & (self.screened.flag.values == 0))[: int(reach)]
        self.sea = np.median(power[rows][self.open_sea], axis=0) if self.open_sea.size else None
        self.unit = (
            (self.screened.peak.median().item() or 1) if self.sea is None else self.sea.max()
        )
        self.unit_name = "median peak" if self.sea is None else "sea's peak"
        self.power = power[rows] / self.unit
        excess = self.power - (np.inf if self.sea is None else self.sea / self.unit) > 0.5
        self.entry = np.where(excess.any(axis=1), self.gates[excess.argmax(axis=1)], np.nan)

    def table(self) -> pd.DataFrame:
        """Fig. 3's panels: where each lies, the gate at which land enters, and its fate."""
        return pd.DataFrame(
            {
                "along track (km)": self.distance[self.picks].round(1),
                "nadir": self.nadir[self.picks],
                "land enters at gate": pd.array(self.entry[self.picks], "Int64"),
                "fate": [FATES[flag][0] for flag in self.screened.flag.values[self.picks]],
            },
            index=pd.Index(list(ascii_lowercase[: self.picks.size]), name="panel"),
        )


def near_land(crossing: Crossing) -> Figure:
    """Fig. 1: the strongest echo in which land enters well after the sea's leading edge."""
    figure, axes = plt.subplots(figsize=(0.7 * WIDTH, 3.4))
    axes.set(xlabel="Gate", ylabel=f"Power / {crossing.unit_name}")
    late = ~crossing.dry & (crossing.entry > crossing.record.tracking_gate + 9)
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
    error = (late_edge - edge) * crossing.record.gate_length
    axes.axvline(
        late_edge, color=RED, ls="--", label=f"Half of the highest gate:\n{error:.1f} m further"
    )
    axes.margins(x=0)
    figure.legend(loc="outside right upper")
    return figure


def track(crossing: Crossing) -> Figure:
    """Fig. 2: the ground track, with the land-flagged part ringed and Fig. 3's panels marked."""
    figure = plt.figure(figsize=(0.75 * WIDTH, 4.6))
    axes = add_map(figure, extent=extent_around(crossing.echoes, 0.6))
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
        fate, colour = FATES[crossing.screened.flag.values[row]]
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
    for flag, (fate, colour) in FATES.items():
        if (these := crossing.screened.flag.values == flag).any():
            trace.semilogy(distance[these], peak[these], ".", ms=3, color=colour, label=fate)
    if np.isfinite(limit := crossing.screened.limit / crossing.unit):
        trace.axhline(limit, color="k", ls="--", lw=0.8, label="limit")
    trace.set(xlabel="Along track (km)", ylabel=f"Peak / {crossing.unit_name}", title="Its fate")
    trace.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, borderaxespad=0)
    letter([image, trace])
    return figure
