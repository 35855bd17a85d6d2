"""Maps of a scatterometer's swath: its winds, or its sigma0."""

from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from cartopy.mpl.geoaxes import GeoAxes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.spatial import KDTree

from altlib._core.earth import MEAN_RADIUS, unit_vectors
from altlib.plot import maps, style
from altlib.scatterometer.gridding import decibels
from altlib.scatterometer.wind.fields import to_components
from altlib.scatterometer.wind.variables import cell_size

FASTEST = 25.0  # m/s at the top of the colour scale
NO_WIND = "0.8"  # grey
ARROWS = 45  # along the longer side of a map
PIXELS = 600  # along that side
WIDEST_REGION = 130.0  # degrees of longitude; a wider swath is drawn on the globe
FOOTPRINT = 20e3  # m around a pulse that it colours
MOST_PULSES = 2_000_000  # that are drawn; a map has no room for more
# Arrows of one length, which are seen on any colour.
_ARROW = {
    "units": "inches",
    "scale": 9,
    "width": 0.016,
    "pivot": "mid",
    "color": "w",
    "edgecolor": "k",
    "linewidth": 0.35,
}


def draw_winds(axes: GeoAxes, winds: xr.Dataset, *, arrows: int = ARROWS) -> Any:
    """Colour the cells by speed. Those that were seen but have no speed are grey.

    About so many ``arrows`` of direction fit along the map's longer side.
    """
    speed, reach = winds.wind_speed, 0.75 * cell_size(winds)  # half a cell's diagonal
    no_wind = xr.full_like(speed, -1).where(winds.sigma0.count("view"))
    pixels = _lattice(axes, PIXELS)
    # Where passes overlap, a wind hides a flag.
    shown = np.fmax(_nearest(pixels, winds, speed, reach), _nearest(pixels, winds, no_wind, reach))
    colours = mpl.colormaps["viridis"].with_extremes(under=NO_WIND)
    image = _paint(axes, shown, cmap=colours, vmin=0, vmax=FASTEST)
    if arrows:
        places = _lattice(axes, arrows)
        way = to_components(1, _nearest(places, winds, winds.wind_from_direction, reach))
        axes.quiver(*places, *way, transform=maps.DEGREES, **_ARROW)
    return image


def add_wind_key(figure: Figure, image: Any) -> None:
    """The colour bar and the key for grey, for maps from `draw_winds`."""
    figure.colorbar(image, ax=figure.axes, label="Wind speed (m/s)", extend="max", shrink=0.75)
    grey = Patch(color=NO_WIND, label="No wind: land, coast, ice, rain or too few views")
    figure.legend(handles=[grey], loc="outside lower left")


def _lattice(axes: GeoAxes, count: int) -> Any:
    """The longitudes and latitudes of an even grid on the map, ``count`` along its longer side."""
    axes.apply_aspect()
    columns, rows = np.ceil(count * axes.bbox.size / axes.bbox.size.max()).astype(int)
    left, right, bottom, top = axes.get_extent()
    x, y = np.meshgrid(np.linspace(left, right, columns), np.linspace(bottom, top, rows))
    places = maps.DEGREES.transform_points(axes.projection, x, y)
    places[np.isinf(places)] = np.nan  # off the Earth
    return places[..., 0], places[..., 1]


def _nearest(places: Any, swath: xr.Dataset, values: xr.DataArray, reach: float) -> Any:
    """The known value nearest each of the places, or NaN if none lies within ``reach`` metres."""
    known = values.notnull().values
    points = unit_vectors(swath.latitude.values[known], swath.longitude.values[known])
    longitude, latitude = places
    wanted = np.nan_to_num(unit_vectors(latitude, longitude))  # the Earth's centre is out of reach
    tree = KDTree(points, balanced_tree=False)
    nearest = tree.query(wanted, distance_upper_bound=reach / MEAN_RADIUS)[1]
    return np.append(values.values[known], np.nan)[nearest]  # none is the index past the end


def _paint(axes: GeoAxes, image: Any, **colours: Any) -> Any:
    placing = {
        "extent": axes.get_extent(),
        "origin": "lower",
        "aspect": axes.get_aspect(),
        "zorder": 1,
    }
    return axes.imshow(image, interpolation="nearest", **placing, **colours)


def swath_map(result: xr.Dataset, title: str) -> Figure:
    """A map of what `sigma0` or `winds` returned."""
    region = maps.region_around(result, 1)
    whole_globe = region.east - region.west > WIDEST_REGION
    figure = Figure(figsize=(11, 6 if whole_globe else 8), layout="constrained")
    axes = maps.add_map(figure, region=None if whole_globe else region)
    if "wind_speed" in result:
        add_wind_key(figure, draw_winds(axes, result, arrows=0 if whole_globe else ARROWS))
    else:
        good = np.flatnonzero(result.flag == 0)
        some = result.isel(time=good[:: good.size // MOST_PULSES + 1])
        levels = decibels(_nearest(_lattice(axes, PIXELS), some, some.sigma0, FOOTPRINT))
        image = _paint(axes, levels, cmap="cividis", vmin=-30, vmax=-5)
        figure.colorbar(image, label="Sigma0 (dB)", extend="both", shrink=0.7)
    axes.set_title(title, parse_math=False)
    style.stamp(figure, style.origin_of(result, title))
    return figure
