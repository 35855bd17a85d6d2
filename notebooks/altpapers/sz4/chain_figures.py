"""Ji et al., Figs. 5 to 11: the chain's steps. Figures count gates from 1, as the paper does."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from cartopy.mpl.ticker import LatitudeFormatter, LongitudeFormatter
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from altlib.altimeter.averaging import Seconds
from altlib.altimeter.variables import signed_root
from altlib.app.maps import DEGREES, add_map, positions, region_around
from altlib.app.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, WIDTH, letter
from altlib.instruments.pulse_limited import altimeter_of
from altpapers.sz4.screening import SHAPES, usable_power

PEAKS = {"first_peak": (BLUE, "^"), "trough": (GREEN, "v"), "second_peak": (RED, "^")}
_SHAPE_COLOURS = (ORANGE, RED, BLUE, PURPLE)


def anomaly_map(screened: xr.Dataset, strong: xr.Dataset) -> Figure:
    """Fig. 5: where the echoes over the limit lie. ``strong`` holds them, with their ``shape``."""
    figure = plt.figure(figsize=(0.9 * WIDTH, 6.8))
    axes = add_map(figure, region=region_around(screened, 2))
    dots: dict[str, Any] = {"ls": "", "marker": "o", "mew": 0, "transform": DEGREES}
    east, north = positions(screened)
    if not np.isfinite(east + north).any():
        axes.set_title("The echoes have no positions")
        return figure
    axes.plot(east[::10], north[::10], ms=0.7, color=GREY, **dots)
    axes.plot([], [], color=GREY, lw=0.8, label=f"ground track ({east.size:,} echoes)")
    seconds = Seconds(strong, strong.time.size)
    counts = np.array([seconds.sum(strong["shape"] == shape) for shape in range(len(SHAPES))])
    east, north = (values[seconds.first] for values in positions(strong))
    for shape, (name, colour) in enumerate(zip(SHAPES, _SHAPE_COLOURS, strict=True)):
        these, label = counts.argmax(axis=0) == shape, f"{name} ({counts[shape].sum():,.0f} echoes)"
        axes.plot(
            east[these], north[these], ms=4 if shape else 6.5, color=colour, label=label, **dots
        )
    title = "Seconds with echoes over the limit,\nby their commonest shape"
    figure.legend(loc="outside right upper", title=title, alignment="left")
    return figure


def shapes(strong: xr.Dataset, limit: float) -> Figure:
    """Fig. 6: a clear example of each kind of spike, sharper than nine in ten of them."""
    figure, pair = plt.subplots(1, 2, figsize=(WIDTH, 3))
    for axes, shape in zip(pair, (1, 2), strict=True):
        axes.set(xlabel="Gate", ylabel="Power / limit", title=SHAPES[shape].capitalize())
        these = strong.isel(time=strong["shape"].values == shape)
        if _has(axes, these):
            power, radar = usable_power(these)
            row = np.argsort(power.max(axis=1) / power.mean(axis=1))[int(0.9 * len(power))]
            gates = np.arange(radar.gates)[radar.fit_window] + 1
            axes.plot(gates, power[row] / limit, ".-", color=_SHAPE_COLOURS[shape])
            axes.axhline(1, color="k", ls="--", lw=0.8)
            east, north = (values[row] for values in positions(these))
            if np.isfinite(east + north):
                place = LatitudeFormatter()(round(north, 2)), LongitudeFormatter()(round(east, 2))
                axes.set_title(", ".join(place), loc="right")
    letter(pair)
    return figure


def typical_seconds(seconds: xr.Dataset, count: int) -> np.ndarray:
    """Full seconds with a range, double-peaked if any are, spread through the record."""
    full = np.isfinite(seconds.epoch.values) & (seconds["count"] >= seconds["count"].max()).values
    rows = np.flatnonzero(full & (seconds.flag.values == 0))
    rows = rows if rows.size else np.flatnonzero(full)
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
        figure.legend(loc="outside upper center", ncols=3)
    three[0].set_ylabel("Power / first peak")
    letter(three)
    return figure


def double_peaks(seconds: xr.Dataset) -> Figure:
    """Fig. 8: four 1 s means, with the peaks and trough that the chain finds."""
    figure, four = plt.subplots(1, 4, figsize=(WIDTH, 2.7), sharey=True)
    rows = typical_seconds(seconds, 4)
    for index, axes in enumerate(four):
        axes.set_xlabel("Gate")
        if _has(axes, seconds.isel(time=rows[index : index + 1])):
            second = seconds.isel(time=rows[index])
            _draw_normalised(axes, second)
            axes.set_title(f"Record {second.record.item()}")
    four[0].set_ylabel("Power / first peak")
    if rows.size:
        figure.legend(*four[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    letter(four)
    return figure


def peak_statistics(retracked: dict[str, xr.Dataset]) -> Figure:
    """How often, and at which gates, the echoes of each Dataset have two peaks."""
    figure, grid = plt.subplots(1, len(retracked) + 1, figsize=(WIDTH, 3.2))
    for axes, (name, found), colour in zip(grid, retracked.items(), (GREY, "k"), strict=False):
        double = found.isel(time=np.isfinite(found.second_peak.values))
        total = int(np.isfinite(found.first_peak).sum())
        axes.set(xlabel="Gate", ylabel="Share of double peaks (%)")
        axes.set_title(f"{name}: {double.time.size:,} of {total:,}")
        if not _has(axes, double):
            continue
        share = np.full(double.time.size, 100 / double.time.size)
        low, high = np.percentile([double.first_peak, double.second_peak], [0.5, 99.5]).round()
        for peak, (tint, _) in PEAKS.items():
            label = peak.replace("_", " ") if axes is grid[0] else None
            bins = np.arange(low - 1.5, high + 4)
            axes.hist(double[peak] + 1, bins, weights=share, color=tint, alpha=0.65, label=label)
        ratio = double.normalised.isel(gate=double.second_peak.astype(int))
        bins = np.linspace(0.5, 2, 31)
        grid[-1].hist(ratio, bins, weights=share, histtype="step", color=colour, label=name)
    grid[-1].axvline(1, color=GREY, ls=":", lw=1)
    grid[-1].set(xlabel="Second peak / first peak", ylabel="Share (%)", title="Their heights")
    if any(axes.get_legend_handles_labels()[0] for axes in grid):
        figure.legend(loc="outside upper center", ncols=5)
    letter(grid)
    return figure


def normalised(seconds: xr.Dataset, threshold: float) -> Figure:
    """Fig. 9: a normalised echo, its crossing of the threshold, and the tracking gate."""
    figure, axes = plt.subplots(figsize=(0.7 * WIDTH, 3.4))
    axes.set(xlabel="Gate", ylabel="Power / first peak")
    one = seconds.isel(time=typical_seconds(seconds, 1))
    if _has(axes, one):
        _draw_normalised(axes, one.isel(time=0))
        axes.axhline(threshold, color=GREY, ls="--", lw=0.8, label="threshold")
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
    figure, three = plt.subplots(1, 3, figsize=(WIDTH, 3.2), sharey=True, width_ratios=[3, 2, 1])
    whole, close, counts = three
    dated = seconds.time.dtype.kind == "M"
    whole.set(
        xlabel="Time (hours UTC)" if dated else "Time (hours)", ylabel=label, title="Every second"
    )
    close.set(xlabel="Time (s)", title="Two minutes")
    counts.set(xlabel="Seconds", title="Spread")
    found = np.isfinite(values)
    if _has(whole, seconds.isel(time=found)):
        time, values = seconds.time.values[found], values[found]
        elapsed = (time - time[0].astype("M8[D]")) / np.timedelta64(1, "s") if dated else time
        low, middle, high = np.percentile(values, [5, 50, 95])
        bins = np.linspace(-1, 1, 61) * max(1.5 * (high - low), 0.02) + middle
        whole.plot(elapsed / 3600, values, ".", ms=1.5 if values.size > 1000 else 4, mew=0)
        if outside := np.count_nonzero((values < bins[0]) | (values > bins[-1])):
            whole.set_title(f"Every second ({outside} off the scale)")
        start = (np.searchsorted(elapsed, elapsed + 119.5) - np.arange(values.size)).argmax()
        part = slice(start, np.searchsorted(elapsed, elapsed[start] + 119.5))
        close.plot(elapsed[part] - elapsed[start], values[part], ".-", lw=0.6, ms=3)
        counts.hist(values, bins, orientation="horizontal", histtype="stepfilled")
        whole.set_ylim(bins[0], bins[-1])
        for axes in three if band else ():
            name = f"±{band}° about the median" if axes is close else None
            axes.axhspan(
                middle - band, middle + band, color=RED, alpha=0.4, lw=0, zorder=3, label=name
            )
        if band:
            figure.legend(loc="outside upper center")
    letter(three)
    return figure


def _draw_normalised(axes: Axes, second: xr.Dataset) -> None:
    power = second.normalised.values
    axes.plot(np.arange(power.size) + 1, power, color="k", lw=1)
    for name, (colour, marker) in PEAKS.items():
        if np.isfinite(gate := second[name].item()):
            label = name.replace("_", " ")
            axes.plot(gate + 1, power[int(gate)], marker, color=colour, ms=6, label=label)


def _has(axes: Axes, echoes: xr.Dataset) -> bool:
    """Whether there is an echo to draw. If not, the panel says so."""
    if not echoes.sizes["time"]:
        axes.text(0.5, 0.5, "No such echo", ha="center", color=GREY, transform=axes.transAxes)
    return bool(echoes.sizes["time"])
