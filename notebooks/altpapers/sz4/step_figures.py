"""Ji et al., Figs. 5 to 11: the method's steps. Figures count gates from 1, as the paper does."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from cartopy.mpl.ticker import LatitudeFormatter, LongitudeFormatter
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.markers import CARETDOWN, CARETUP

from altlib.altimeter.averaging import Seconds
from altlib.altimeter.variables import signed_root
from altlib.instruments.pulse_limited import altimeter_of
from altlib.plot.maps import DEGREES, add_map, positions, region_around
from altpapers.arrays import at_gate, usable_gates
from altpapers.style import BLUE, GREEN, GREY, ORANGE, RED, WIDTH, letter

PEAKS = {
    "first_peak": (BLUE, CARETDOWN),
    "trough": (GREEN, CARETUP),
    "second_peak": (RED, CARETDOWN),
}
_SHAPES = {1: ("One spike", RED), 2: ("Twin spikes", BLUE)}


def anomaly_map(screened: xr.Dataset, strong: xr.Dataset) -> Figure:
    """Fig. 5: where the echoes over the limit lie. ``strong`` holds them, with their ``spikes``."""
    figure = plt.figure(figsize=(0.62 * WIDTH, 7.6))
    axes = add_map(figure, region=region_around(screened, 2))
    dots: dict[str, Any] = {"ls": "", "marker": "o", "mew": 0, "transform": DEGREES}
    east, north = positions(screened)
    if not np.isfinite(east + north).any():
        axes.set_title("The echoes have no positions")
        return figure
    axes.plot(east[::10], north[::10], ms=0.7, color=GREY, rasterized=True, **dots)
    axes.plot([], [], color=GREY, lw=0.8, label="ground track")
    seconds = Seconds(strong, strong.time.size)
    twins = seconds.sum(strong.spikes >= 2) > seconds.sum(strong.spikes < 2)
    east, north = (values[seconds.first] for values in positions(strong))
    for these, name, colour in ((~twins, "one spike, or broad", RED), (twins, "twin spikes", BLUE)):
        label = f"{name} ({these.sum():,} s)"
        axes.plot(east[these], north[these], ms=4.5, color=colour, label=label, **dots)
    title = "Seconds with echoes over the limit, by the shape of most of those echoes"
    below = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.04)}
    axes.legend(title=title, ncols=3, columnspacing=1, handletextpad=0.3, **below)
    if screened.attrs.get("source") == "simulated":
        axes.set_title("Simulated echoes, on real coasts", size=13)  # the map looks measured
    return figure


def shapes(strong: xr.Dataset, limit: float) -> Figure:
    """Fig. 6: a clear example of each kind of spike, sharper than nine in ten of them."""
    figure, pair = plt.subplots(1, 2, figsize=(WIDTH, 3))
    for axes, (spikes, (title, colour)) in zip(pair, _SHAPES.items(), strict=True):
        axes.set(xlabel="Gate", ylabel="Power / limit", title=title)
        these = strong.isel(time=strong.spikes.values == spikes)
        if _has(axes, these):
            power, gates = usable_gates(these)
            row = np.argsort(power.max(axis=1) / power.mean(axis=1))[int(0.9 * len(power))]
            axes.plot(gates + 1, power[row] / limit, ".-", color=colour)
            axes.axhline(1, color="k", ls="--", lw=0.8)
            east, north = (values[row] for values in positions(these))
            if np.isfinite(east + north):
                place = LatitudeFormatter()(round(north, 2)), LongitudeFormatter()(round(east, 2))
                axes.set_title(", ".join(place), loc="right")
    letter(pair)
    return figure


def typical_seconds(seconds: xr.Dataset, count: int) -> np.ndarray:
    """Full seconds with a range, spread through the record; with a clear trough if any has one."""
    full = np.isfinite(seconds.epoch.values) & (seconds["count"] >= seconds["count"].max()).values
    double = full & np.isfinite(seconds.trough + seconds.mispointing_squared).values
    columns = (seconds.trough - seconds.gate[0]).fillna(0).values.astype(int)
    trough = at_gate(seconds.normalised.values, columns)
    choices = (np.flatnonzero(these) for these in (double & (trough < 0.9), double, full))
    rows = next((rows for rows in choices if rows.size), np.zeros(0, int))
    return np.unique(rows[((np.arange(count) + 0.5) / count * rows.size).astype(int)[: rows.size]])


def averaging(waveforms: xr.Dataset, means: xr.Dataset, seconds: xr.Dataset) -> Figure:
    """Fig. 7: one echo, its second's mean, and that mean without its thermal noise."""
    figure, three = plt.subplots(1, 3, figsize=(WIDTH, 3.1), sharey=True)
    radar, rows = altimeter_of(seconds.attrs), typical_seconds(seconds, 1)
    for axes, title in zip(three, ("One echo", "The 1 s mean", "Without the noise"), strict=True):
        axes.set(xlabel="Gate", title=title)
        _has(axes, seconds.isel(time=rows))
    for row in rows:
        second, gates = seconds.isel(time=row), np.arange(radar.gates) + 1
        one = waveforms.waveform.values[Seconds(waveforms, waveforms.time.size).first[row]]
        noise = second.noise_floor.item()
        one, mean = radar.filtered([one, means.waveform.values[row]], undo=True)
        for axes, power in zip(three, (one, mean, mean - noise), strict=True):
            axes.plot(gates, power / second.amplitude.item(), ".-", ms=3, lw=1, color="k")
            axes.axhline(0, color=GREY, lw=0.6)
        ends = (0, radar.fit_window.start), (radar.noise_window.start, radar.noise_window.stop)
        for name, colour, (start, stop) in zip(
            ("Not used", "First noise gates", "Trailing edge, for pointing"),
            (GREY, GREEN, BLUE),
            (*ends, (radar.trailing_window.start, radar.trailing_window.stop)),
            strict=True,
        ):
            three[1].axvspan(start + 0.5, stop + 0.5, color=colour, alpha=0.18, lw=0, label=name)
        if radar.name == "sz4":
            three[1].axvspan(
                20.5, 37.5, color=ORANGE, alpha=0.18, lw=0, label="The paper's leading edge"
            )
        figure.legend(loc="outside upper center", ncols=4)
    three[0].set_ylabel("Power / first peak")
    letter(three)
    return figure


def double_peaks(seconds: xr.Dataset) -> Figure:
    """Fig. 8: four 1 s means, with the peaks and trough that were found."""
    figure, four = plt.subplots(1, 4, figsize=(WIDTH, 2.7), sharey=True)
    rows = typical_seconds(seconds, 4)
    for index, axes in enumerate(four):
        axes.set_xlabel("Gate")
        if _has(axes, seconds.isel(time=rows[index : index + 1])):
            second = seconds.isel(time=rows[index])
            _draw_normalised(axes, second)
            axes.set_title(f"Second {second.record.item():,}")
    four[0].set_ylabel("Power / first peak")
    if rows.size:
        figure.legend(*four[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    letter(four)
    return figure


def peak_statistics(retracked: dict[str, xr.Dataset]) -> Figure:
    """How often, and at which gates, the echoes of each Dataset have two peaks."""
    figure, grid = plt.subplots(1, len(retracked), figsize=(WIDTH, 3))
    for axes, (name, found) in zip(grid, retracked.items(), strict=True):
        double = found.isel(time=np.isfinite(found.second_peak.values))
        total = int(np.isfinite(found.first_peak).sum())
        axes.set(xlabel="Gate", ylabel="Share of double peaks (%)")
        axes.locator_params("x", integer=True)
        axes.set_title(f"{name}: {double.time.size:,} of {total:,}")
        if not _has(axes, double):
            continue
        share = np.full(double.time.size, 100 / double.time.size)
        low, high = np.percentile([double.first_peak, double.second_peak], [0.5, 99.5]).round()
        for peak, (tint, _) in PEAKS.items():
            label = peak.replace("_", " ") if axes is grid[0] else None
            bins = np.arange(low - 1.5, high + 4)
            axes.hist(double[peak] + 1, bins, weights=share, color=tint, alpha=0.65, label=label)
    if any(axes.get_legend_handles_labels()[0] for axes in grid):
        figure.legend(loc="outside upper center", ncols=5)
    letter(grid)
    return figure


def normalised(seconds: xr.Dataset) -> Figure:
    """Fig. 9: a normalised echo, its crossing of the threshold, and the tracking gate."""
    figure, axes = plt.subplots(figsize=(0.7 * WIDTH, 3.4))
    axes.set(xlabel="Gate", ylabel="Power / first peak")
    one = seconds.isel(time=typical_seconds(seconds, 1))
    if _has(axes, one):
        _draw_normalised(axes, one.isel(time=0))
        threshold = np.interp(one.epoch.item(), one.gate, one.normalised[0])  # whatever set it
        axes.axhline(threshold, color=GREY, ls="--", lw=0.8, label=f"threshold, {threshold:.2f}")
        gate = altimeter_of(seconds.attrs).tracking_gate + 1
        axes.axvline(gate, color=GREY, ls=":", label="tracking gate $t_r$")
        label = f"crossing $t_0$: {one.range_correction.item():+.2f} m".replace("-", "−")
        axes.plot(one.epoch + 1, threshold, "o", color=ORANGE, ms=6, label=label)
        figure.legend(loc="outside right upper")
    return figure


def range_corrections(seconds: xr.Dataset) -> Figure:
    """Fig. 10: the range correction of every second."""
    return _along_time(seconds, seconds.range_correction.values, "Range correction (m)")


def pointing(seconds: xr.Dataset) -> Figure:
    """Fig. 11: the mispointing of every second, as the signed root of its square."""
    angle = signed_root(seconds.mispointing_squared.values)
    return _along_time(seconds, angle, "Mispointing (degrees)", band=0.01)


def _along_time(seconds: xr.Dataset, values: np.ndarray, label: str, band: float = 0) -> Figure:
    """Five minutes of one pass, every second of the day, and a histogram of those."""
    figure, three = plt.subplots(1, 3, figsize=(WIDTH, 3.3), sharey=True, width_ratios=[3, 2, 1])
    close, whole, counts = three
    dated = seconds.time.dtype.kind == "M"
    close.set(xlabel="Time (s)", ylabel=label, title="Part of one pass")
    whole.set(xlabel="Time (hours UTC)" if dated else "Time (hours)", title="Every pass")
    counts.set(xlabel="Seconds", title="All")
    found = np.isfinite(values)
    if _has(close, seconds.isel(time=found)):
        time, values = seconds.time.values[found], values[found]
        elapsed = (time - time[0].astype("M8[D]")) / np.timedelta64(1, "s") if dated else time
        low, middle, high = np.percentile(values, [5, 50, 95])
        bins = np.linspace(-1, 1, 61) * max(1.2 * (high - low), 0.02) + middle
        start = (np.searchsorted(elapsed, elapsed + 299.5) - np.arange(values.size)).argmax()
        part = slice(start, np.searchsorted(elapsed, elapsed[start] + 299.5))
        close.plot(elapsed[part] - elapsed[start], values[part], ".", ms=3.5, mew=0)
        whole.plot(elapsed / 3600, values, ".", ms=1, mew=0, rasterized=True)
        counts.hist(values, bins, orientation="horizontal", histtype="stepfilled")
        outside = np.count_nonzero((values < bins[0]) | (values > bins[-1]))
        whole.set_title(f"Every pass ({outside} s off the scale)")
        close.set_ylim(bins[0], bins[-1])
        for axes in three if band else ():
            name = f"±{band}° about the median" if axes is close else None
            axes.axhspan(middle - band, middle + band, color=ORANGE, alpha=0.35, lw=0, label=name)
        if band:
            figure.legend(loc="outside upper center")
    letter(three)
    return figure


def _draw_normalised(axes: Axes, second: xr.Dataset) -> None:
    axes.plot(second.gate + 1, second.normalised, color="k", lw=1)
    axes.margins(y=0.08)
    for name, (colour, marker) in PEAKS.items():
        if np.isfinite(gate := second[name].item()):
            power, label = second.normalised.sel(gate=gate), name.replace("_", " ")
            axes.plot(gate + 1, power, ls="", marker=marker, color=colour, ms=7, label=label)


def _has(axes: Axes, echoes: xr.Dataset) -> bool:
    """Whether there is an echo to draw. If not, the panel says so."""
    if not echoes.sizes["time"]:
        axes.text(0.5, 0.5, "No such echo", ha="center", color=GREY, transform=axes.transAxes)
    return bool(echoes.sizes["time"])
