"""Maps of sigma0 (Figs. 5 and 6 of the scatterometer paper), and the tests of the processor."""

from typing import Any

import cartopy.crs as ccrs
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.path import Path
from pyproj import Proj

from altlib._core.regions import RegionLike, as_region
from altlib.app.maps import DEGREES, add_map
from altlib.app.style import BLUE, GREY, RED, WIDTH, letter
from altlib.instruments.pencil_beam import scatterometer_of
from altlib.io.coast import is_land, land
from altlib.scatterometer.gridding import cell_means, decibels, good_pulses
from altlib.scatterometer.slices import summed_ranges
from altpapers.scat.sketches import BEAMS, COLOURS

SIGMA0 = r"$\sigma^0$ (dB)"
_SHADES: dict[str, Any] = {"cmap": "viridis", "vmin": -32, "vmax": -4}


def coast(pulses: xr.Dataset, region: RegionLike) -> Figure:
    """Fig. 5: each pulse in a region, on the map and against its distance from the coast."""
    figure = plt.figure(figsize=(WIDTH, 4.3))
    cells = figure.add_gridspec(1, 2, width_ratios=[1.35, 1])
    chart = add_map(figure, cells[0], region=region, fill=False)
    x, y, level = (
        pulses.longitude.values,
        pulses.latitude.values,
        decibels(pulses.sigma0.values, -40),
    )
    size = np.clip(4e4 / x.size, 1, 20)
    dots = chart.scatter(x, y, size, level, lw=0, transform=DEGREES, zorder=1, **_SHADES)
    for outline in chart.patches:
        outline.set(edgecolor=RED, linewidth=1.0)
    figure.colorbar(dots, ax=chart, label=SIGMA0, extend="both", shrink=0.85)
    chart.set_title("Pulses, and the real coast")

    west, south, east, north = as_region(region)
    plane = Proj(proj="stere", lat_0=(south + north) / 2, lon_0=(west + east) / 2, ellps="WGS84")
    boxes = [shapely.box(west - 1 + k, south - 1, east + 1 + k, north + 1) for k in (-360, 0, 360)]
    shore = shapely.intersection(land().boundary, shapely.union_all(boxes))
    shore = shapely.transform(shore, lambda points: np.column_stack(plane(*points.T)))
    inland = shapely.distance(shore, shapely.points(*plane(x, y))) * np.where(is_land(y, x), 1, -1)
    profile = figure.add_subplot(cells[1])
    profile.axvline(0, color=RED, lw=1)
    profile.plot(inland / 1e3, level, ".", color=BLUE, ms=2, alpha=0.6)
    profile.set(
        xlim=(-60, 60),
        xlabel="Distance inland (km)",
        ylabel=SIGMA0,
        title="The same pulses, cut off at −40 dB",
    )
    letter([chart, profile])
    return figure


def globe(orbit: xr.Dataset, day: xr.Dataset, cell: float = 100e3) -> Figure:
    """Fig. 6: linear means of one orbit and of a day, in equal-area cells of ``cell`` metres."""
    figure = plt.figure(figsize=(WIDTH, 6.7))
    cells = figure.add_gridspec(2, 2, width_ratios=[2, 1])
    hours = np.ptp(day.time.values) / np.timedelta64(1, "h")
    panels, turn = [], np.linspace(0, 2 * np.pi, 200)
    for row, (pulses, title) in enumerate([(orbit, "One orbit"), (day, f"All {hours:.3g} hours")]):
        panels.append(
            add_map(figure, cells[row, 0], projection=ccrs.Mollweide(), fill=False, gridlines=False)
        )
        mesh = _draw_means(panels[-1], pulses, cell)
        panels[-1].set_title(title)
    for row, (pole, title) in enumerate([(90, "North of 55°N"), (-90, "South of 55°S")]):
        edges = (-180, 55, 180, 90) if pole > 0 else (-180, -90, 180, -55)
        view = ccrs.LambertAzimuthalEqualArea(central_latitude=pole)
        axes = add_map(
            figure, cells[row, 1], projection=view, region=edges, fill=False, gridlines=False
        )
        axes.set_boundary(
            Path(0.5 + 0.5 * np.column_stack([np.cos(turn), np.sin(turn)])),
            transform=axes.transAxes,
        )
        _draw_means(axes, good_pulses(day, region=edges), 0.65 * cell)
        axes.set_title(title)
        panels.append(axes)
    figure.colorbar(
        mesh, ax=panels, label=SIGMA0, location="bottom", extend="both", shrink=0.5, aspect=35
    )
    letter(panels)
    return figure


def _draw_means(axes: Any, pulses: xr.Dataset, cell: float) -> Any:
    places = (pulses[name].values.astype(float) for name in ("longitude", "latitude"))
    x, y = axes.projection.transform_points(DEGREES, *places)[:, :2].T
    edges = [np.arange(low, high + cell, cell) for low, high in (axes.get_xlim(), axes.get_ylim())]
    means = decibels(cell_means(x, y, pulses.sigma0.values, *edges))
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    # The cells are in the map's own coordinates, so cartopy has nothing to project.
    mesh = plt.Axes.pcolormesh(axes, *edges, means, transform=axes.transData, **_SHADES)
    axes.set(**limits)
    return mesh


def slices(telemetry: xr.Dataset, pulses: xr.Dataset) -> Figure:
    """One echo's slices, and how the inner beam's choice follows the range round an orbit."""
    radar = scatterometer_of(pulses.attrs)
    figure, (echo, orbit) = plt.subplots(1, 2, width_ratios=[1, 1.7])
    inner = good_pulses(pulses, beam=0)
    one = inner.isel(time=int(np.argmax(inner.sigma0.values)))
    power = telemetry.slice_power.sel(time=one.time).values
    index = np.arange(radar.slices)
    chosen = np.isin(index, int(one.first_slice) + np.arange(radar.summed_slices))
    width = radar.slice_bandwidth / 1e3
    centres = (index - (radar.slices - 1) / 2) * width
    for where, colour, label in ((chosen, BLUE, "summed"), (~chosen, "0.75", "left out")):
        echo.bar(
            centres[where], power[where] / power.sum(), 0.94 * width, color=colour, label=label
        )
    echo.set(xlabel="Frequency (kHz)", ylabel="Share of the power", title="One bright echo")
    echo.margins(y=0.2)
    echo.legend(ncols=2, loc="upper center")

    minutes = (inner.time - inner.time[0]).values / np.timedelta64(60, "s")
    near, far = np.array(summed_ranges(radar, 0, np.array([radar.slices - radar.summed_slices, 0])))
    dots = orbit.scatter(
        minutes, inner.slant_range / 1e3, 2, inner.first_slice, lw=0,
        cmap=plt.get_cmap("viridis", radar.slices - radar.summed_slices + 1),
        vmin=-0.5, vmax=radar.slices - radar.summed_slices + 0.5,
    )  # fmt: skip
    for edge in (near[0], far[1]):
        orbit.axhline(edge / 1e3, color=GREY, ls="--", lw=0.9)
    orbit.text(0, far[1] / 1e3 - 1, "edge of the band", color="0.35", va="top")
    orbit.set(xlabel="Time (minutes)", ylabel="Slant range (km)", title="The inner beam's range")
    figure.colorbar(dots, label="First summed slice, from 0")
    letter([echo, orbit])
    return figure


def looks(counts: xr.DataArray) -> Figure:
    """Looks at a cell, across the swath."""
    figure, axes = plt.subplots(figsize=(WIDTH * 0.7, 2.6))
    axes.step(counts.across / 1e3, counts.mean("along"), where="mid")
    axes.set(xlabel="Across the track (km)", ylabel="Mean looks at a 25 km cell", ylim=(0, 4.4))
    return figure


def offsets(table: pd.DataFrame, budget: pd.DataFrame) -> Figure:
    """The error budget, and beside it the hidden offsets and the fitted ones, if there are any."""
    figure, panels = plt.subplots(1, 1 + bool(len(table)), figsize=(WIDTH, 3.9), squeeze=False)
    bars = panels[0, 0]
    bars.axvspan(5, 8, color="0.9", label="5–8 km")
    for beam, rows in budget.groupby("beam"):
        place = np.arange(len(rows)) + 0.25 * beam - 0.125
        name = BEAMS[beam] if beam < len(BEAMS) else f"beam {beam}"
        bars.plot(rows.rms_km, place, "o", label=name)
    bars.set_yticks(range(len(rows)), rows.error)
    bars.set(xscale="log", xlabel="RMS shift of the footprint (km)", title="Error budget")
    bars.set_xticks([1, 2, 5, 10, 20, 50], ["1", "2", "5", "10", "20", "50"])
    bars.set_xlim(0.9, 100)
    bars.invert_yaxis()
    bars.legend(loc="upper right")
    if len(table):
        plane = panels[0, 1]
        for radius in (5, 10, 15):
            plane.add_patch(Circle((0, 0), radius, fill=False, color="0.85", lw=0.7))
        plane.plot(
            table.hidden_east, table.hidden_north, "o", mfc="none", ms=10, color="k", label="hidden"
        )
        plane.errorbar(
            table.east, table.north, 2 * table.north_error, 2 * table.east_error, ".",
            color=RED, label="fitted, ±2σ",
        )  # fmt: skip
        plane.set(xlabel="East (km)", ylabel="North (km)", aspect="equal", title="Coastline check")
        plane.set(xlim=(-18, 18), ylim=(-18, 18))
        plane.legend(loc="upper left", borderaxespad=0)
        letter(panels[0])
    return figure


def accuracy(table: pd.DataFrame) -> Figure:
    """The error without noise, and one pulse's scatter with it, against sigma0."""
    figure, (clean, noisy) = plt.subplots(1, 2, figsize=(WIDTH, 3.2))
    for beam, rows in table.groupby("beam"):
        clean.plot(
            rows.sigma0_db, rows.worst_clean_db, "o-", color=COLOURS[beam], label=BEAMS[beam]
        )
        noisy.plot(
            rows.sigma0_db, rows.scatter_db, "o", color=COLOURS[beam], label=f"{BEAMS[beam]}, found"
        )
        noisy.plot(
            rows.sigma0_db, rows.expected_db, color=COLOURS[beam], label=f"{BEAMS[beam]}, expected"
        )
    clean.set(xlabel=SIGMA0, ylabel="Largest error (dB)", ylim=(0, 0.05), title="Without noise")
    noisy.axhline(0.5, color=GREY, ls="--", lw=0.9, label="Table 1")
    noisy.set(xlabel=SIGMA0, ylabel="Scatter of one pulse (dB)", yscale="log")
    noisy.set_yticks([0.1, 0.2, 0.5, 1, 2, 5], ["0.1", "0.2", "0.5", "1", "2", "5"])
    noisy.minorticks_off()
    noisy.set_title("With fading and thermal noise")
    clean.legend()
    noisy.legend()
    letter([clean, noisy])
    return figure
