"""Figures of the papers' methods on other missions' measured data."""

from collections.abc import Mapping

import cartopy.crs as ccrs
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from altlib.altimeter.averaging import average
from altlib.altimeter.flags import Flag
from altlib.app.maps import DEGREES, add_map
from altlib.app.style import BLUE, GREY, METHOD_COLOURS, ORANGE, RED, WIDTH, letter
from altlib.instruments.pulse_limited import altimeter_of
from altlib.scatterometer.gridding import decibels
from altpapers.hy2_swh.chain import echo_spacing
from altpapers.measured import diagnostics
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
    image.set(title="Echoes", ylabel="Gate")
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


def at_sea(fits: Mapping[str, xr.Dataset]) -> Figure:
    """Each retracker's wave height along the track, and its spectrum."""
    figure, (track, spectra) = plt.subplots(1, 2, figsize=(WIDTH, 3.5), width_ratios=(3, 2))
    for method, fit in reversed(list(fits.items())):
        rate = altimeter_of(fit.attrs).echo_rate
        spacing, colour = echo_spacing(float(fit.altitude.mean()), rate), METHOD_COLOURS[method]
        distance = np.arange(fit.swh.size) * spacing / 1000
        swh = fit.swh.where(fit.flag == 0)
        track.plot(distance, swh, ".", color=colour, markersize=2.5, markeredgewidth=0)
        spectra.loglog(diagnostics.spectrum(fit, spacing), color=colour, linewidth=1, label=method)
    track.set(title="Single echoes", xlabel="Along the track (km)", ylabel="Wave height (m)")
    spectra.set(title="Spectra", xlabel="Wavenumber (1/km)", ylabel="Power density (m² km)")
    figure.legend(loc="outside upper center", ncols=3, reverse=True)
    letter((track, spectra))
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
    gates.set(title="Mean of echo minus fit", xlabel="Gate", ylabel="Share of the peak (%)")
    means = average(fits["exact"].assign(star_tracker=star_tracker))
    angles.plot(means.mispointing_squared.values, ".", color=BLUE)
    angles.plot(means.star_tracker.values, color="k", label="Star tracker")
    angles.set(
        title="Mispointing, 1 s means",
        xlabel="Time (s)",
        ylabel="Squared angle (deg²)",
        ylim=(0, None),
    )
    figure.legend(loc="outside upper center", ncols=5)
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
