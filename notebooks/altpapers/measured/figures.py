"""Figures of the papers' methods on other missions' measured data."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from cartopy.mpl.ticker import LatitudeFormatter, LongitudeFormatter
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from altlib.altimeter.averaging import average
from altlib.altimeter.flags import Flag
from altlib.altimeter.variables import signed_root
from altlib.instruments.pulse_limited import altimeter_of
from altpapers.measured import diagnostics, spectra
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


def landfall(waveforms: xr.Dataset, screened: xr.Dataset, fit: xr.Dataset, shown: slice) -> Figure:
    """The echoes at a coast, their amplitude, and which of three screens rejects each."""
    echo = np.arange(fit.flag.size)[shown]
    usual = float(screened.peak[screened.fate == "kept"].median())
    figure, panels = plt.subplots(3, figsize=(WIDTH, 5.2), sharex=True, height_ratios=(3, 2, 1.2))
    image, trace, rows = panels
    _draw_echoes(image, echo, waveforms.waveform.values[shown] / usual)
    trace.semilogy(echo, screened.peak[shown] / usual, ".-", color=GREY, linewidth=0.6)
    trace.axhline(screened.limit / usual, color=ORANGE)
    trace.text(echo[0], 1.1 * screened.limit / usual, " Amplitude limit", color=ORANGE, va="bottom")
    trace.set(title="Highest gate, over the sea's peak", ylabel="Relative power")
    screens = {
        "The file's land flag": (screened.fate == "flagged", GREY),
        "Amplitude limit": (screened.peak > screened.limit, ORANGE),
        "Our shape flags": (fit.flag & ~Flag.NOT_OCEAN.value != 0, BLUE),
    }
    for row, (rejected, colour) in enumerate(screens.values()):
        where = echo[rejected.values[shown]]
        rows.plot(where, np.full(where.size, row), "s", color=colour, markersize=3.5)
    rows.set_yticks(range(len(screens)), screens)
    rows.set(title="Rejected by", xlabel="Echo", ylim=(2.6, -0.6))
    letter(panels)
    return figure


def _draw_echoes(axes: Any, echo: np.ndarray, power: np.ndarray) -> None:
    """Echoes side by side, in units of the sea's peak. The colours reach the brightest gate."""
    faintest = 0.01
    gate, scale = np.arange(power.shape[1]), LogNorm(faintest, power.max())
    shown = power.clip(faintest).T
    mesh = axes.pcolormesh(echo, gate, shown, norm=scale, cmap="magma", rasterized=True)
    bar = axes.figure.colorbar(mesh, label="Power / the sea's peak", pad=0.01, extend="min")
    bar.ax.yaxis.set_major_formatter("{x:g}")
    axes.set(title="Echoes", ylabel="Gate, from 0")


def land_march(waveforms: xr.Dataset, near: pd.DataFrame) -> Figure:
    """The ``ridge`` of land in the echoes, and the ``widening`` and ``range_error`` it causes.

    ``near`` has a row for each echo, and ``outshines`` marks those whose highest gate is land.
    """
    figure, panels = plt.subplot_mosaic("ab;ac", figsize=(WIDTH, 4.2), width_ratios=(3, 2))
    image, width, distance = panels.values()
    echo = np.arange(near.index[0] - 6, near.index[-1] + 4)
    power = waveforms.waveform.values[echo]
    _draw_echoes(image, echo, power / power[0].max())
    image.plot(near.ridge, "o", color=SKY, markeredgecolor="k", label="Ridge of land")
    image.set_xlabel("Echo")
    groups = (
        (near[~near.outshines], GREY, "Highest gate at the leading edge"),
        (near[near.outshines], RED, "Highest gate in the ridge"),
    )
    for rows, colour, label in groups:
        width.bar(rows.index, rows.widening, color=colour, label=label)
        distance.bar(rows.index, rows.range_error, color=colour)
    width.axhline(1, color="k", linewidth=0.8)
    width.set(title="Width of the leading edge", ylabel="Width / the open sea's")
    distance.axhline(0, color="k", linewidth=0.8)
    distance.set(title="Error of the range", xlabel="Echo", ylabel="Too long by (m)")
    for axes in panels.values():
        axes.locator_params("x", integer=True, nbins=6)
    figure.legend(loc="outside upper center", ncols=3)
    letter(panels.values())
    return figure


def coastal(waveforms: xr.Dataset, fit: xr.Dataset, heights: pd.DataFrame, shown: slice) -> Figure:
    """The gates that a coastal ``fit`` used, over each method's good ``heights`` (m)."""
    echo, fit = np.arange(fit.flag.size)[shown], fit.isel(time=shown)
    figure, (image, below) = plt.subplots(
        2, figsize=(WIDTH, 4.8), sharex=True, height_ratios=(3, 2)
    )
    power = waveforms.waveform.values[shown]
    _draw_echoes(image, echo, power / power[0].max())
    for name, label in (("first_gate", "First and last gate used"), ("last_gate", None)):
        gates = fit[name].where(fit.flag == 0)
        image.plot(echo, gates, "_", color=SKY, markersize=9, markeredgewidth=2, label=label)
    below.axhline(0, color="0.6", linewidth=0.8)
    below.plot(heights.exact[shown], "o", color=BLUE, label="Good with all gates")
    ring: dict[str, Any] = {"color": ORANGE, "fillstyle": "none", "markersize": 8}
    below.plot(heights.coastal[shown], "o", label="Good with the clean gates", **ring)
    below.set(title="Height, from the line of the sea", xlabel="Echo", ylabel="Height (m)")
    figure.legend(loc="outside upper center", ncols=3)
    letter((image, below))
    return figure


def adjustment(series: pd.DataFrame, shown: slice) -> Figure:
    """The ``series`` of SWH and height: their shared noise, and a stretch before and after."""
    figure, panels = plt.subplot_mosaic("ab;ac", figsize=(WIDTH, 3.8), width_ratios=(2, 3))
    steps = series.diff()
    dots: dict[str, Any] = {"color": GREY, "markersize": 3, "markeredgewidth": 0}
    panels["a"].plot(steps["Height", "before"], steps["SWH", "before"], ".", **dots)
    panels["a"].set(title="Between neighbours, before", xlabel="Change in height (m)")
    panels["a"].set_ylabel("Change in SWH (m)")
    for key, name, title in (("b", "SWH", "Wave height"), ("c", "Height", "Height of the sea")):
        for when, colour in (("before", GREY), ("after", BLUE)):
            label = when.capitalize() if key == "b" else None
            panels[key].plot(series[name, when][shown], color=colour, linewidth=0.8, label=label)
        panels[key].set(title=title, ylabel=f"{name} (m)", xmargin=0)
    panels["c"].set_xlabel("Echo")
    figure.legend(loc="outside upper right", ncols=2)
    letter(panels.values())
    return figure


def draw_spectra(axes: Any, curves: Mapping[str, pd.Series], colours: Mapping[str, str]) -> None:
    """Draw spectra that are given over wavenumber (1/km), against wavelength."""
    for name, curve in curves.items():
        axes.loglog(1 / curve.index, curve, ".-", color=colours[name], linewidth=1, label=name)
    axes.set(xlabel="Wavelength (km)", ylabel="Power density (m² km)", xlim=(200, 0.5))
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")


def at_sea(fits: Mapping[str, xr.Dataset]) -> Figure:
    """Each retracker's wave height along the track, and its spectrum in logarithmic bins."""
    figure, (track, beside) = plt.subplots(1, 2, figsize=(WIDTH, 3.5), width_ratios=(3, 2))
    for method, fit in reversed(list(fits.items())):
        swh, spacing = spectra.along_track(fit)
        distance, colour = np.arange(swh.size) * spacing, METHOD_COLOURS[method]
        track.plot(distance, swh, ".", color=colour, markersize=2.5, markeredgewidth=0)
        spectrum = spectra.binned(spectra.periodograms(swh, spacing).mean(axis=1))
        name = METHOD_NAMES.get(method, method)
        draw_spectra(beside, {name: spectrum}, {name: colour})
    track.set(title="Single echoes", xlabel="Along the track (km)", ylabel="Wave height (m)")
    beside.set_title("Spectra")
    figure.legend(loc="outside upper center", ncols=3, reverse=True)
    letter((track, beside))
    return figure


def residuals(
    waveforms: xr.Dataset, fits: Mapping[str, xr.Dataset], star_tracker: xr.DataArray
) -> Figure:
    """The mean residual at each gate, and the fitted mispointing beside the star tracker's."""
    figure, (gates, angles) = plt.subplots(1, 2, figsize=(WIDTH, 3.4), width_ratios=(3, 2))
    window = altimeter_of(waveforms.attrs).fit_window
    for method, fit in fits.items():
        left = 100 * diagnostics.mean_residuals(waveforms, fit).iloc[window]
        name = METHOD_NAMES.get(method, method)
        gates.plot(left["mean"], color=METHOD_COLOURS[method], linewidth=1, label=name)
    chance = 2 * left["sem"]
    gates.fill_between(left.index, -chance, chance, color="0.88", label="Speckle alone (95 %)")
    gates.set(title="Mean of echo minus fit", xlabel="Gate, from 0", ylabel="Share of the peak (%)")
    means = average(fits["exact"].assign(star_tracker=star_tracker))
    angles.plot(means.mispointing_squared.values, ".", color=BLUE)
    angles.plot(means.star_tracker.values, color="k", label="Star tracker")
    angles.set(
        title="Mispointing, in 1 s means",
        xlabel="Time (s)",
        ylabel="Squared angle (deg²)",
        ylim=(0, None),
    )
    figure.legend(loc="outside upper center", ncols=6)
    letter((gates, angles))
    return figure


def pointing(seconds: xr.Dataset, star_tracker: xr.DataArray) -> Figure:
    """The Shenzhou-4 paper's mispointing in each second, beside the star tracker's (deg^2)."""
    figure, axes = plt.subplots(figsize=(0.7 * WIDTH, 3))
    angle = signed_root(seconds.mispointing_squared.values)
    middle = np.nanmedian(angle)
    band = "±0.01° about the median"
    axes.axhspan(middle - 0.01, middle + 0.01, color=ORANGE, alpha=0.3, lw=0, label=band)
    axes.plot(_elapsed(seconds), angle, ".", color=BLUE, label="The paper's formula")
    axes.plot(_elapsed(star_tracker), np.sqrt(star_tracker), color="k", label="Star tracker")
    axes.set(xlabel="Time (s)", ylabel="Mispointing (°)", ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def _elapsed(series: xr.Dataset | xr.DataArray) -> np.ndarray:
    return (series.time.values - series.time.values[0]) / np.timedelta64(1, "s")


def footprints(rays: xr.Dataset) -> Figure:
    """Our GMI footprints, coloured by their distance from NASA's."""
    figure, (place, spread) = plt.subplots(1, 2, figsize=(WIDTH, 3.3), width_ratios=(3, 2))
    dots = place.scatter(rays.longitude, rays.latitude, 22, rays.distance, vmin=0)
    place.set(title="Our footprints", xlabel="Longitude", ylabel="Latitude")
    place.locator_params(nbins=5)
    place.xaxis.set_major_formatter(LongitudeFormatter())
    place.yaxis.set_major_formatter(LatitudeFormatter())
    figure.colorbar(dots, label="Distance (m)")
    spread.hist(rays.distance, edgecolor="w")
    spread.set(title="Our error", xlabel="Distance from NASA's footprint (m)")
    spread.set_ylabel("Number of footprints")
    spread.locator_params(integer=True)
    letter((place, spread))
    return figure
