"""Maps of a scatterometer's swath: its winds, or its sigma0."""

from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from cartopy.mpl.geoaxes import GeoAxes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.spatial import KDTree

from altlib._core.earth import MEAN_RADIUS, local_axes
from altlib.app import maps, style
from altlib.scatterometer.gridding import decibels
from altlib.scatterometer.wind.variables import cell_size

FASTEST = 25.0  # m/s at the top of the colour scale
NO_WIND = "0.8"  # grey
ARROWS = 45  # along the longer side of a map
PIXELS = 600  # along that side
WIDEST_REGION = 130.0  # degrees of longitude; a wider swath is drawn on the globe
FOOTPRINT = 20e3  # m around a pulse that it colours
MOST_PULSES = 2_000_000  # that are drawn; a map has no room for more


def draw_winds(axes: GeoAxes, winds: xr.Dataset, *, arrows: int = ARROWS) -> Any:
    """Colour the cells by speed. Those that were seen but have no speed are grey.

    About so many ``arrows`` of direction fit along the map's longer side.
    """
    latitude, longitude = winds.latitude.values, winds.longitude.values
    speed, direction = winds.wind_speed.values, winds.wind_from_direction.values
    seen, good = np.isfinite(winds.sigma0.values).any(axis=-1), np.isfinite(speed)
    pixels, half_diagonal = _pixels(axes), 0.75 * cell_size(winds)
    speed = np.nan_to_num(speed, nan=-1)
    layers = [
        _nearest(pixels, latitude[some], longitude[some], speed[some], half_diagonal)
        for some in (good, seen & ~good)
    ]
    colours = mpl.colormaps["viridis"].with_extremes(under=NO_WIND)
    shown = np.fmax(*layers)  # where passes overlap, a wind hides a flag
    image = _paint(axes, shown, cmap=colours, vmin=0, vmax=FASTEST)
    if arrows and (known := np.isfinite(direction)).any():
        _arrows(axes, latitude[known], longitude[known], direction[known], arrows)
    return image


def add_wind_key(figure: Figure, image: Any) -> None:
    """The colour bar and the key for grey, for maps from `draw_winds`."""
    figure.colorbar(image, ax=figure.axes, label="Wind speed (m/s)", extend="max", shrink=0.75)
    grey = Patch(color=NO_WIND, label="No wind: land, coast, ice, rain or too few views")
    figure.legend(handles=[grey], loc="outside lower left")


def _pixels(axes: GeoAxes) -> Any:
    """The place (m) on a sphere of each of the map's pixels; NaN off the Earth."""
    axes.apply_aspect()
    columns, rows = np.ceil(PIXELS * axes.bbox.size / axes.bbox.size.max()).astype(int)
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    x, y = np.meshgrid(np.linspace(left, right, columns), np.linspace(bottom, top, rows))
    places = maps.DEGREES.transform_points(axes.projection, x, y)
    places[~np.isfinite(places)] = np.nan
    return MEAN_RADIUS * local_axes(places[..., 1], places[..., 0])[2]


def _nearest(pixels: Any, latitude: Any, longitude: Any, values: Any, reach: float) -> Any:
    """The value nearest each pixel, or NaN if none lies within ``reach`` metres."""
    tree = KDTree(MEAN_RADIUS * local_axes(latitude, longitude)[2], balanced_tree=False)
    on_earth = np.isfinite(pixels).all(axis=-1)
    nearest = tree.query(pixels[on_earth], distance_upper_bound=reach)[1]  # past the end for none
    image = np.full(on_earth.shape, np.nan)
    image[on_earth] = np.append(values, np.nan)[nearest]
    return image


def _paint(axes: GeoAxes, image: Any, **colours: Any) -> Any:
    extent = (*axes.get_xlim(), *axes.get_ylim())
    placing = {"extent": extent, "origin": "lower", "aspect": axes.get_aspect(), "zorder": 1}
    return axes.imshow(image, interpolation="nearest", **placing, **colours)


def _projected(axes: GeoAxes, latitude: Any, longitude: Any) -> Any:
    return axes.projection.transform_points(maps.DEGREES, longitude, latitude)[:, :2]


def _arrows(axes: GeoAxes, latitude: Any, longitude: Any, from_direction: Any, count: int) -> None:
    """One arrow, of one length, in each square of the map that has a wind."""
    start = _projected(axes, latitude, longitude)
    on_page = axes.transData.transform(start)
    side = max(axes.bbox.size) / count
    nearest_first = np.argsort(np.hypot(*(on_page / side % 1 - 0.5).T))
    squares = (on_page[nearest_first] // side) @ [1, 1j]
    some = nearest_first[np.unique(squares, return_index=True)[1]]

    step, angle = 0.01, np.radians(from_direction[some])  # a short way downwind, in degrees
    north = np.clip(latitude[some] - step * np.cos(angle), -90, 90)
    east = longitude[some] - step * np.sin(angle) / np.cos(np.radians(latitude[some]))
    way = axes.transData.transform(_projected(axes, north, east)) - on_page[some]
    way /= np.linalg.norm(way, axis=1, keepdims=True)
    length = 0.85 * side / axes.figure.dpi  # inches
    size = {"units": "inches", "scale_units": "inches", "scale": 1 / length, "width": 0.016}
    look = {"color": "w", "edgecolor": "k", "linewidth": 0.35, "pivot": "mid"}  # seen on any colour
    axes.quiver(*start[some].T, *way.T, transform=axes.projection, **size, **look)


def swath_map(result: xr.Dataset, title: str) -> Figure:
    """A map of what `sigma0` or `winds` returned."""
    known = np.isfinite(result.latitude.values)
    places = {
        name: ("time", result[name].values[known][:: known.size // 100_000 + 1])
        for name in ("latitude", "longitude")
    }
    region = maps.region_around(xr.Dataset(places), 1)
    whole_globe = region.east - region.west > WIDEST_REGION
    figure = Figure(figsize=(11, 6 if whole_globe else 8), layout="constrained")
    axes = maps.add_map(figure, region=None if whole_globe else region)
    if "wind_speed" in result:
        add_wind_key(figure, draw_winds(axes, result, arrows=0 if whole_globe else ARROWS))
        counted = f"{result.wind_speed.count().item()} of {result.flag.size} cells have a speed"
    else:
        good = result.flag.values == 0
        some = np.flatnonzero(good)[:: good.size // MOST_PULSES + 1]
        where = result.latitude.values[some], result.longitude.values[some]
        levels = _nearest(_pixels(axes), *where, decibels(result.sigma0.values[some]), FOOTPRINT)
        image = _paint(axes, levels, cmap="cividis", vmin=-30, vmax=-5)
        figure.colorbar(image, label="Sigma0 (dB)", extend="both", shrink=0.7)
        counted = f"{good.sum()} of {good.size} pulses good"
    axes.set_title(f"{title}: {counted}", parse_math=False)
    style.stamp(figure, style.origin_of(result, title))
    return figure
