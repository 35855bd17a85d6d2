"""Maps of sigma0 (Figs. 5 and 6 of the scatterometer paper), and the tests of the processor."""

from collections.abc import Iterable
from typing import Any

import cartopy.crs as ccrs
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from cartopy.mpl.ticker import LatitudeFormatter, LongitudeFormatter
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.path import Path
from pyproj import Proj
from scipy.ndimage import gaussian_filter

from altlib._core.coast import is_land, land
from altlib._core.regions import RegionLike, as_region
from altlib.instruments.pencil_beam import POLARISATIONS, scatterometer_of
from altlib.plot.maps import DEGREES, add_map, draw_track
from altlib.scatterometer.gridding import decibels, good_pulses
from altlib.scatterometer.pattern import summed_ranges
from altpapers.scat import coverage
from altpapers.scat.sketches import BEAMS, COLOURS
from altpapers.style import BLUE, GREY, RED, WIDTH, letter

SIGMA0 = r"$\sigma^0$ (dB)"
_SHADES: dict[str, Any] = {"cmap": "viridis", "vmin": -34, "vmax": -4}
_PARALLELS, _MERIDIANS = range(-60, 61, 30), range(-120, 181, 60)


def coast(pulses: xr.Dataset, region: RegionLike) -> Figure:
    """Fig. 5: one look's pulses on the map, and all pulses by their distance from the coast."""
    figure = plt.figure(figsize=(WIDTH, 4.3))
    cells = figure.add_gridspec(1, 2, width_ratios=[1.45, 0.85])
    chart = add_map(figure, cells[0], region=region, fill=False)
    look, direction = coverage.one_look(pulses)
    x, y, level = look.longitude.values, look.latitude.values, decibels(look.sigma0.values, -40)
    size = np.clip(2.4e4 / x.size, 1, 36)
    dots = chart.scatter(x, y, size, level, lw=0, transform=DEGREES, zorder=1.2, **_SHADES)
    for outline in chart.patches:
        outline.set(edgecolor="k", linewidth=0.9)
    lines = sorted(coverage.scan_lines(look), key=lambda line: line.time.size)
    if (line := lines[len(lines) // 2]).time.size > 1:
        label = f"one scan line: a pulse every {coverage.spacing(line):.1f} km"
        style: dict[str, Any] = {"mfc": "none", "ms": 1.5 + size**0.5, "lw": 0.8, "zorder": 1.1}
        draw_track(
            chart, line.latitude, line.longitude, color=RED, marker="o", label=label, **style
        )
        chart.legend(loc="upper center", bbox_to_anchor=(0.5, -0.05))
    chart.set_title(f"One pass, {direction}, {_polarisations(pulses)}")
    figure.colorbar(dots, ax=chart, shrink=0.85).ax.set_title(SIGMA0, loc="center")

    x, y, level = (
        pulses.longitude.values,
        pulses.latitude.values,
        decibels(pulses.sigma0.values, -40),
    )
    west, south, east, north = as_region(region)
    plane = Proj(proj="stere", lat_0=(south + north) / 2, lon_0=(west + east) / 2, ellps="WGS84")
    boxes = [(west - 1 + k, south - 1, east + 1 + k, north + 1) for k in (-360, 0, 360)]
    shore = shapely.union_all([shapely.clip_by_rect(land().boundary, *box) for box in boxes])
    shore = shapely.transform(shore, lambda points: np.column_stack(plane(*points.T)))
    inland = shapely.distance(shore, shapely.points(*plane(x, y))) * np.where(is_land(y, x), 1, -1)
    profile = figure.add_subplot(cells[1])
    profile.axvline(0, color="k", lw=0.9)
    profile.plot(inland / 1e3, level.clip(_SHADES["vmin"], _SHADES["vmax"]), ".", color=BLUE, ms=2)
    profile.set(xlim=(-60, 60), xlabel="Distance inland (km)", title="All looks")
    profile.set(ylim=(_SHADES["vmin"], _SHADES["vmax"]), ylabel=SIGMA0)
    letter([chart, profile])
    return figure


def globe(orbit: xr.Dataset, day: xr.Dataset, cell: float = 100e3) -> Figure:
    """Fig. 6: one orbit, a day and the poles, as linear means over about ``cell`` metres."""
    hours = np.ptp(day.time.values) / np.timedelta64(1, "h")
    names = "One orbit", f"All {hours:.3g} hours"
    titles = [f"{name}, {_polarisations(day)}" for name in names]
    return _world(dict(zip(titles, (orbit, day), strict=True)), cell)


def measured_globe(grid: xr.Dataset, title: str) -> Figure:
    """A latitude-longitude grid of sigma0, on the maps and with the colours of Fig. 6."""
    cells = xr.broadcast(grid.sigma0, grid.latitude, grid.longitude)
    known = np.isfinite(grid.sigma0.values)
    return _world({title: xr.Dataset({x.name: ("time", x.values[known]) for x in cells})}, 50e3)


def _world(maps: dict[str, xr.Dataset], cell: float) -> Figure:
    """A map of the globe for each title, and both poles for the last."""
    figure = plt.figure(figsize=(WIDTH, 6.9))
    cells = figure.add_gridspec(2, 2, width_ratios=[2, 1] if len(maps) > 1 else [1, 1])
    panels, turn = [], np.linspace(0, 2 * np.pi, 200)
    for row, (title, pulses) in enumerate(maps.items()):
        place = cells[row, 0] if len(maps) > 1 else cells[0, :]
        axes = add_map(figure, place, projection=ccrs.Mollweide(), fill=False, gridlines=False)
        mesh = _draw_means(axes, pulses, cell)
        _draw_graticule(axes, _PARALLELS, -90, 90)
        for latitude in _PARALLELS:
            _label_rim(axes, LatitudeFormatter()(latitude), -180, latitude)
        axes.set_title(title)
        panels.append(axes)
    for row, (pole, title) in enumerate([(1, "North of 55°N"), (-1, "South of 55°S")]):
        edges = (-180, 55, 180, 90) if pole > 0 else (-180, -90, 180, -55)
        view = ccrs.LambertAzimuthalEqualArea(central_latitude=90 * pole)
        place = cells[row, 1] if len(maps) > 1 else cells[1, row]
        axes = add_map(figure, place, projection=view, region=edges, fill=False, gridlines=False)
        circle = Path(0.5 + 0.5 * np.column_stack([np.cos(turn), np.sin(turn)]))
        axes.set_boundary(circle, transform=axes.transAxes)
        _draw_means(axes, pulses.isel(time=pole * pulses.latitude.values > 50), 0.6 * cell)
        _draw_graticule(axes, (60 * pole, 75 * pole), 55 * pole, 90 * pole)
        under_title = 180 if pole > 0 else 0
        for longitude in sorted(set(_MERIDIANS) - {under_title}):
            _label_rim(axes, LongitudeFormatter()(longitude), longitude, 55 * pole)
        axes.set_title(title)
        panels.append(axes)
    label = f"{SIGMA0}. Meridians are 60° apart, and the rings round the poles are at 60° and 75°."
    figure.colorbar(
        mesh, ax=panels, label=label, location="bottom", extend="both", shrink=0.5, aspect=35
    )
    letter(panels)
    return figure


def _draw_means(axes: Any, pulses: xr.Dataset, cell: float) -> Any:
    """Gaussian-weighted linear means, blank where no pulse is near."""
    places = (pulses[name].values.astype(float) for name in ("longitude", "latitude"))
    x, y = axes.projection.transform_points(DEGREES, *places)[:, :2].T
    limits = axes.get_ylim(), axes.get_xlim()
    bins = [round(np.ptp(ends) / (cell / 3)) for ends in limits]
    total, count = (
        gaussian_filter(np.histogram2d(y, x, bins, limits, weights=weights)[0], 1.2)
        for weights in (pulses.sigma0.values, None)
    )
    means = decibels(total / np.where(count > 0.03, count, np.nan))
    # The image is in the map's own coordinates, so cartopy has nothing to project.
    extent = (*limits[1], *limits[0])
    return plt.Axes.imshow(axes, means, origin="lower", extent=extent, **_SHADES)


def _draw_graticule(axes: Any, parallels: Iterable[float], south: float, north: float) -> None:
    """These parallels, and the `_MERIDIANS` between two latitudes."""
    line: dict[str, Any] = {"color": "0.55", "lw": 0.4}
    for latitude in parallels:
        draw_track(axes, np.full(181, latitude), np.linspace(-179.99, 179.99, 181), **line)
    for longitude in _MERIDIANS:
        draw_track(axes, np.linspace(south, north, 91), np.full(91, longitude), **line)


def _label_rim(axes: Any, text: str, longitude: float, latitude: float) -> None:
    """Name a point on the map's rim from outside, so that the text hides no data."""
    x, y = axes.projection.transform_point(longitude, latitude, DEGREES)
    outward = np.array([x, y]) / np.hypot(x, y)
    shift = outward * (16, 8)  # points; a label is twice as wide as it is high
    look: dict[str, Any] = {"size": 7, "ha": "center", "va": "center", "annotation_clip": False}
    axes.annotate(text, (x, y), shift, textcoords="offset points", **look)


def _polarisations(pulses: xr.Dataset) -> str:
    return " and ".join(POLARISATIONS[index] for index in np.unique(pulses.polarisation))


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
        minutes, inner.slant_range / 1e3, 2, inner.first_slice, lw=0, rasterized=True,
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


def offsets(table: pd.DataFrame, budget: pd.DataFrame) -> Figure:
    """The error budget, and beside it the hidden offsets and the fitted ones, if there are any."""
    figure, panels = plt.subplots(1, 1 + bool(len(table)), figsize=(WIDTH, 3.9), squeeze=False)
    bars = panels[0, 0]
    bars.axvspan(5, 8, color="0.9", label="the paper's 5–8 km")
    for beam, rows in budget.groupby("beam"):
        place = np.arange(len(rows)) + 0.25 * beam - 0.125
        name = f"{BEAMS[beam]} beam" if beam < len(BEAMS) else f"beam {beam}"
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
    """One pulse's scatter against sigma0: as found, and as ``sigma0_error`` predicts it."""
    figure, axes = plt.subplots(figsize=(0.65 * WIDTH, 3.3))
    for beam, rows in table.groupby("beam"):
        name, colour = f"{BEAMS[beam]} beam", COLOURS[beam]
        axes.plot(rows.sigma0_db, rows.scatter_db, "o", color=colour, label=f"{name}, found")
        axes.plot(rows.sigma0_db, rows.expected_db, color=colour, label=f"{name}, expected")
    axes.axhline(0.5, color=GREY, ls="--", lw=0.9, label="the paper's 0.5 dB")
    axes.set(xlabel=SIGMA0, ylabel="Scatter of one pulse (dB)", yscale="log")
    axes.set_yticks([0.1, 0.2, 0.5, 1, 2, 5], ["0.1", "0.2", "0.5", "1", "2", "5"])
    axes.minorticks_off()
    axes.legend()
    return figure
