"""The figures of the winds notebook."""

from collections.abc import Mapping
from typing import Any

import cartopy.crs as ccrs
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure

from altlib._core.coast import is_land
from altlib._core.regions import RegionLike
from altlib.plot import maps
from altlib.plot.swath_maps import add_wind_key, draw_winds
from altlib.scatterometer.wind.fields import to_components
from altlib.scatterometer.wind.model import Model
from altlib.scatterometer.wind.variables import WindFlag
from altpapers import style
from altpapers.winds import flights

_SPEED, _DIRECTION = "Wind speed (m/s)", "Wind direction, from (°)"
_STORM_ROWS, _STORM_CELLS = np.arange(1394, 1484, 3), np.arange(2, 74, 3)  # of QuikSCAT's orbit
_QUARTERS = range(0, 361, 90)


def model_function(model: Model, table: Model) -> Figure:
    """The model against the relative direction at three speeds, with the full table as dots."""
    figure = Figure(figsize=(style.WIDTH, 3.1))
    panels = figure.subplots(1, 2, sharey=True)
    direction = np.arange(0, 361, 2.5)
    for code, (axes, incidence) in enumerate(zip(panels, (41, 49), strict=True)):
        for speed in (20, 10, 5):
            fit = model(speed, direction, incidence, code)
            axes.plot(direction, 10 * np.log10(fit), label=f"{speed} m/s")
            dots = 10 * np.log10(table(speed, direction[::6], incidence, code))
            label = "NSCAT-4DS" if speed == 5 else None
            axes.plot(direction[::6], dots, "k.", markersize=3, label=label)
        axes.set_title(f"{('Inner beam: HH', 'Outer beam: VV')[code]} at {incidence}°")
        axes.set(xlabel="Relative direction (°); 0 is upwind", xticks=_QUARTERS)
    panels[0].set_ylabel("σ⁰ (dB)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    style.letter(panels)
    return figure


def cells(worked: Mapping[str, tuple[xr.DataArray, pd.DataFrame, Any]]) -> Figure:
    """For each cell's cost, minima and true wind: the cost, and its least in each direction."""
    figure = Figure(figsize=(style.WIDTH, 5.4))
    panels = figure.subplots(2, len(worked), sharex=True, sharey="row")
    for (surface, valley), (name, (cost, minima, truth)) in zip(
        panels.T, worked.items(), strict=True
    ):
        shown = cost.transpose("speed", "direction").sel(speed=slice(truth[0] / 2, truth[0] * 1.6))
        colours = {"norm": LogNorm(1, 1000), "cmap": "cividis_r", "rasterized": True}
        mesh = surface.pcolormesh(shown.direction, shown.speed, shown, **colours)
        surface.plot(minima.direction, minima.speed, "o", color=style.RED, label="Ambiguities")
        surface.plot(truth[1], truth[0], "k+", markersize=11, label="True wind")
        surface.set_title(name)
        valley.plot(cost.direction, cost.min("speed"))
        valley.plot(minima.direction, minima.cost, "o", color=style.RED)
        for rank, found in minima.iterrows():
            place = found.direction, found.cost
            valley.annotate(str(rank), place, (0, 7), textcoords="offset points", ha="center")
        valley.set(xlabel=_DIRECTION, xticks=_QUARTERS, title="Its least cost in each direction")
    panels[0, 0].set_ylabel(_SPEED)
    panels[1, 0].set_ylabel("Cost")
    figure.colorbar(mesh, ax=panels[0], label="Cost", extend="both")
    figure.legend(*surface.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    style.letter(panels.flat)
    return figure


def against_knmi(ours: xr.Dataset) -> Figure:
    """Our winds from ASCAT's views against KNMI's, and the difference across the swath."""
    figure = Figure(figsize=(style.WIDTH, 3.0))
    speeds, directions, across = figure.subplots(1, 3)
    pairs = (
        (speeds, ours.agency_speed, ours.wind_speed, "speed (m/s)"),
        (directions, ours.agency_direction, ours.wind_from_direction, "direction (°)"),
    )
    for axes, theirs, mine, quantity in pairs:
        axes.plot(theirs.values.ravel(), mine.values.ravel(), ".", markersize=2.5)
        axes.axline((float(theirs.mean()),) * 2, slope=1, color="k", linewidth=0.6)
        axes.set(xlabel=f"KNMI's {quantity}", ylabel=f"Our {quantity}")
        axes.set_title(quantity.split()[0].capitalize())
    difference = ours.wind_speed - ours.agency_speed
    across.plot(ours.cell + 1, difference.T, ".", color=style.BLUE, markersize=2.5)
    across.axhline(0, color="k", linewidth=0.6)
    across.set(xlabel="Cell", ylabel="Ours less KNMI's (m/s)", title="Speed across the swath")
    style.letter(figure.axes)
    return figure


def against_jpl(choices: Mapping[str, xr.Dataset]) -> Figure:
    """Each choice's arrows where QuikSCAT's wind turns most, and its agreement across the swath."""
    figure = Figure(figsize=(style.WIDTH, 3.9))
    *windows, across = figure.subplots(1, 3, width_ratios=(1, 1, 1.25))
    named = list(choices.items())
    for axes, (name, swath) in zip(windows, (named[0], named[-1]), strict=True):
        part = swath.isel(row=_STORM_ROWS, cell=_STORM_CELLS)
        same = (part.wind_from_direction == part.agency_direction).values.ravel()
        places = np.meshgrid(_STORM_CELLS + 1, _STORM_ROWS + 1)
        arrows = to_components(1, part.wind_from_direction.values - _heading(part))
        colours = np.where(same, "0.25", style.RED)
        axes.quiver(*places, *arrows, color=colours, pivot="mid", scale=24, width=0.006)
        axes.set(title=name, xlabel="Cell", ylabel="Row")
    for name, swath in named:
        judged = swath.agency_speed >= 3
        same = (swath.wind_from_direction == swath.agency_direction) & judged
        share = same.sum("row") / judged.sum("row").where(judged.sum("row") >= 100)
        across.plot(swath.cell + 1, 100 * share, label=name)
    across.set(xlabel="Cell", ylabel="Cells with JPL's choice (%)", title="The whole orbit")
    across.legend(loc="lower center", fontsize="small")
    across.set_ylim(0, 102)
    style.letter(figure.axes)
    return figure


def _heading(part: xr.Dataset) -> Any:
    """The compass direction in which the rows advance, so that arrows can be drawn on them."""
    north = np.gradient(part.latitude.values, axis=0)
    east = np.gradient(np.unwrap(np.nan_to_num(part.longitude.values), period=360, axis=0), axis=0)
    return np.degrees(np.arctan2(east * np.cos(np.radians(part.latitude.values)), north))


def storm(swath: xr.Dataset, truth: xr.Dataset, region: RegionLike) -> Figure:
    """The true wind on the swath's cells, and the retrieved one."""
    figure = Figure(figsize=(style.WIDTH, 4.6))
    at_sea = swath.sigma0.notnull().any("view") & ~is_land(swath.latitude, swath.longitude)
    true = flights.as_chosen(truth, swath).where(at_sea).assign(swath[["latitude", "longitude"]])
    panels = [maps.add_map(figure, place, region=region) for place in (121, 122)]
    for axes, winds, title in zip(panels, (true, swath), ("True", "Retrieved"), strict=True):
        image = draw_winds(axes, winds, arrows=26)
        axes.set_title(title)
    add_wind_key(figure, image)
    style.letter(panels)
    return figure


def globe(swath: xr.Dataset) -> Figure:
    """A day's wind speeds on the globe."""
    figure = Figure(figsize=(style.WIDTH, 4.3))
    add_wind_key(figure, draw_winds(maps.add_map(figure), swath, arrows=0))
    return figure


def arctic(images: xr.Dataset, flag: xr.DataArray) -> Figure:
    """The measured images in HH and VV, and what the views that were made from them give."""
    figure = Figure(figsize=(style.WIDTH, 4.0))
    polar = ccrs.NorthPolarStereo()
    places = polar.transform_points(maps.DEGREES, images.longitude.values, images.latitude.values)
    kinds = np.select(
        [flag & WindFlag.ICE > 0, flag & (WindFlag.LAND | WindFlag.NEAR_LAND) == 0], [0, 1], 2
    )
    level = {"cmap": "cividis", "vmin": -25, "vmax": -5}
    kind = {"cmap": ListedColormap([style.SKY, style.BLUE, "0.8"]), "vmin": -0.5, "vmax": 2.5}
    layers = {"HH at 46°": images.hh, "VV at 54°": images.vv, "The flag": kinds}
    x, y = places[0, :, 0], places[:, 0, 1]  # the images have this projection
    land = is_land(images.latitude, images.longitude)
    panels, meshes = figure.subplots(1, 3), []
    for axes, (title, values) in zip(panels, layers.items(), strict=True):
        colours = kind if values is kinds else level
        meshes.append(axes.pcolormesh(x, y, values, rasterized=True, **colours))
        axes.contour(x, y, land, [0.5], colors="k", linewidths=0.4)
        axes.set(title=title, aspect="equal", xticks=[], yticks=[], frame_on=False)
    figure.colorbar(
        meshes[0], ax=panels[:2], label="σ⁰ (dB)", extend="both", aspect=40, location="bottom"
    )
    key = figure.colorbar(meshes[2], ax=panels[2], location="bottom")
    key.set_ticks(range(3), labels=["Ice", "Not ice", "Land or coast"])
    style.letter(panels)
    return figure


def accuracy(cases: Mapping[str, pd.DataFrame]) -> Figure:
    """The RMS errors by wind speed and across the swath, with Table 1's limits."""
    figure = Figure(figsize=(style.WIDTH, 5.2))
    panels = figure.subplots(2, 2, sharex="col", sharey="row")
    groupings = ("true_speed", flights.SPEED_BINS), ("across", np.arange(-900, 901, 50))
    for (top, bottom), (column, edges) in zip(panels.T, groupings, strict=True):
        for name, found in cases.items():
            scores = flights.score_by(found, column, edges)
            top.plot(scores.speed_rms, ".-", label=name)
            bottom.plot(scores.direction_rms, ".-")
        bottom.axhline(20, color="k", linestyle="--", linewidth=0.8)
    limit = {"color": "k", "linestyle": "--", "linewidth": 0.8}
    panels[0, 0].plot([2, 20, 24], [2, 2, 2.4], label="Table 1", **limit)
    panels[0, 1].axhline(2, **limit)
    panels[0, 0].set(ylabel="RMS error of speed (m/s)", ylim=(0, None))
    panels[1, 0].set(ylabel="RMS error of direction (°)", ylim=(0, None))
    panels[1, 0].set_xlabel("True wind speed (m/s)")
    panels[1, 1].set_xlabel("Distance to the right of the track (km)")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    style.letter(panels.flat)
    return figure
