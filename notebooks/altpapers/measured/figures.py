"""Figures of the papers' methods on other missions' measured data."""

from collections.abc import Mapping
from typing import Any

import cartopy.crs as ccrs
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from altlib.altimeter.averaging import average
from altlib.altimeter.flags import Flag
from altlib.app.maps import DEGREES, add_map
from altlib.app.style import BLUE, GREY, METHOD_COLOURS, ORANGE, RED, SKY, WIDTH, letter
from altlib.instruments.pulse_limited import altimeter_of
from altlib.scatterometer.gridding import decibels
from altpapers.measured import diagnostics, spectra
from altpapers.sz4.screening import Anomaly


def landfall(waveforms: xr.Dataset, screened: xr.Dataset, fit: xr.Dataset, shown: slice) -> Figure:
    """The echoes at a coast, their amplitude, and which of three screens rejects each."""
    echo = np.arange(fit.flag.size)[shown]
    usual = float(screened.peak[screened.flag == 0].median())
    figure, panels = plt.subplots(3, figsize=(WIDTH, 5.2), sharex=True, height_ratios=(3, 2, 1.2))
    image, trace, rows = panels
    power = (waveforms.waveform.values[shown] / usual).clip(0.01).T
    mesh = image.pcolormesh(
        echo, np.arange(len(power)), power, norm=LogNorm(0.01, 10), cmap="magma"
    )
    figure.colorbar(mesh, label="Power / the sea's peak", pad=0.01)
    image.set(title="Echoes", ylabel="Gate, from 0")
    trace.semilogy(echo, screened.peak[shown] / usual, ".-", color=GREY, linewidth=0.6)
    trace.axhline(screened.limit / usual, color=ORANGE)
    trace.text(echo[0], 1.1 * screened.limit / usual, " Amplitude limit", color=ORANGE, va="bottom")
    trace.set(title="Highest gate, over the sea's peak", ylabel="Relative power")
    screens = {
        "The file's land flag": (screened.flag == Anomaly.LAND_FLAG, GREY),
        "Amplitude limit": (screened.flag == Anomaly.TOO_STRONG, ORANGE),
        "Our shape flags": (fit.flag & ~Flag.NOT_OCEAN.value != 0, BLUE),
    }
    for row, (rejected, colour) in enumerate(screens.values()):
        where = echo[rejected.values[shown]]
        rows.plot(where, np.full(where.size, row), "s", color=colour, markersize=3.5)
    rows.set_yticks(range(len(screens)), screens)
    rows.set(title="Rejected by", xlabel="Echo", ylim=(2.6, -0.6))
    letter(panels)
    return figure


def coastal(waveforms: xr.Dataset, fit: xr.Dataset, heights: pd.DataFrame, shown: slice) -> Figure:
    """The gates that a coastal ``fit`` used, over each method's good ``heights`` (m)."""
    echo, fit = np.arange(fit.flag.size)[shown], fit.isel(time=shown)
    figure, (image, below) = plt.subplots(
        2, figsize=(WIDTH, 4.8), sharex=True, height_ratios=(3, 2)
    )
    power = waveforms.waveform.values[shown]
    power = (power / power[0].max()).clip(0.01).T
    mesh = image.pcolormesh(echo, np.arange(len(power)), power, norm=LogNorm(0.01, 3), cmap="magma")
    figure.colorbar(mesh, label="Power / the sea's peak", pad=0.01)
    for name, label in (("first_gate", "First and last gate used"), ("last_gate", None)):
        gates = fit[name].where(fit.flag == 0)
        image.plot(echo, gates, "_", color=SKY, markersize=9, markeredgewidth=2, label=label)
    image.set(title="Echoes", ylabel="Gate, from 0")
    below.axhline(0, color="0.6", linewidth=0.8)
    below.plot(heights.exact[shown], "o", color=BLUE, label="Good by exact")
    ring: dict[str, Any] = {"color": ORANGE, "fillstyle": "none", "markersize": 8}
    below.plot(heights.coastal[shown], "o", label="Good by coastal", **ring)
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
    curves = {}
    for method, fit in reversed(list(fits.items())):
        swh, spacing = spectra.along_track(fit)
        distance, colour = np.arange(swh.size) * spacing, METHOD_COLOURS[method]
        track.plot(distance, swh, ".", color=colour, markersize=2.5, markeredgewidth=0)
        curves[method] = spectra.binned(spectra.periodograms(swh, spacing).mean(axis=1)).power
    draw_spectra(beside, curves, METHOD_COLOURS)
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
        gates.plot(left["mean"], color=METHOD_COLOURS[method], linewidth=1, label=method)
    chance = 2 * left["sem"]
    gates.fill_between(left.index, -chance, chance, color="0.88", label="Speckle alone (95 %)")
    gates.set(title="Mean of echo minus fit", xlabel="Gate, from 0", ylabel="Share of the peak (%)")
    means = average(fits["exact"].assign(star_tracker=star_tracker))
    angles.plot(means.mispointing_squared.values, ".", color=BLUE, label="exact, 1 s means")
    angles.plot(means.star_tracker.values, color="k", label="Star tracker")
    angles.set(
        title="Mispointing",
        xlabel="Time (s)",
        ylabel="Squared angle (deg²)",
        ylim=(0, None),
    )
    figure.legend(loc="outside upper center", ncols=6)
    letter((gates, angles))
    return figure


def jason_correction(seconds: pd.DataFrame) -> Figure:
    """The agency's correction of each second, and our table's at the same wave height."""
    figure, axes = plt.subplots(figsize=(6, 3.2))
    axes.plot(seconds.swh_1s, seconds.correction, ".", color=GREY, label="Jason-1, operational")
    axes.plot(
        seconds.swh_1s, seconds.ours, color=RED, label="Our table, ideal sinc² pulse (derived)"
    )
    axes.set(xlabel="Corrected wave height (m)", ylabel="Correction (m)")
    axes.legend(loc="upper right")
    return figure


def footprints(rays: xr.Dataset) -> Figure:
    """Our GMI footprints, coloured by their distance from NASA's."""
    figure, (place, spread) = plt.subplots(1, 2, figsize=(WIDTH, 3.3), width_ratios=(3, 2))
    dots = place.scatter(rays.longitude, rays.latitude, 22, rays.distance, vmin=0)
    figure.colorbar(dots, label="Distance from NASA's (m)")
    place.set(title="Footprints", xlabel="Longitude (°E)", ylabel="Latitude (°N)")
    place.locator_params(nbins=5)
    spread.hist(rays.distance, 12, color=BLUE)
    spread.set(title="Distances", xlabel="Distance from NASA's (m)", ylabel="Footprints")
    letter((place, spread))
    return figure


def flown_scene(maps: xr.Dataset) -> Figure:
    """A measured scene, and what a simulated day of HY-2A makes of it."""
    figure = plt.figure(figsize=(WIDTH, 3.3))
    titles = {"scene": "QuikSCAT, H-pol (measured)", "retrieved": "Sampled by HY-2A (simulated)"}
    panels = []
    for place, (name, title) in enumerate(titles.items()):
        axes = add_map(
            figure, 121 + place, projection=ccrs.Mollweide(), fill=False, gridlines=False
        )
        image = axes.imshow(
            decibels(maps[name]), origin="lower", extent=(-180, 180, -90, 90), transform=DEGREES,
            vmin=-32, vmax=-4, regrid_shape=350,
        )  # fmt: skip
        axes.set_title(title)
        panels.append(axes)
    figure.colorbar(
        image, ax=panels, location="bottom", shrink=0.5, aspect=35, extend="both", label="σ⁰ (dB)"
    )
    letter(panels)
    return figure
