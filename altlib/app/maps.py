"""Map axes and ground tracks. The coast is the bundled one, so cartopy downloads nothing."""

from typing import Any

import cartopy.crs as ccrs
import numpy as np
import shapely
import xarray as xr
from cartopy.mpl.geoaxes import GeoAxes
from cartopy.mpl.path import shapely_to_path
from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from altlib._core.coast import land
from altlib._core.errors import AltlibError
from altlib._core.regions import Region, RegionLike, as_region

#: The ``transform`` for anything drawn in longitude and latitude.
DEGREES = ccrs.PlateCarree()

_LAND, _COAST = "#e6e1d6", "#55524c"
_UNCUT = (ccrs.Stereographic, ccrs.Orthographic, ccrs.LambertAzimuthalEqualArea)
_HAIR = 1e-4  # degrees
_GLOBE = Region(-180, -90, 180, 90)
_PIXELS = 1400  # detail smaller than the map's width over this is left out


def add_map(
    figure: FigureBase,
    position: Any = 111,
    *,
    projection: ccrs.Projection | None = None,
    region: RegionLike | None = None,
    fill: bool = True,
    gridlines: bool = True,
) -> GeoAxes:
    """Add map axes with a coastline to ``figure``.

    Parameters
    ----------
    position
        As for ``add_subplot``: a number such as 121, or a cell of a grid.
    projection
        Any cartopy projection. By default Robinson for the globe, and for a region
        longitude against latitude, true to scale at its middle.
    region
        West, south, east and north edges in degrees; None is the globe. East may pass 180,
        as in ``(120, -30, 240, 60)``. A polar map is ``(-180, 60, 180, 90)``.
    fill
        Shade the land, beneath the data. The coastline is drawn above images and meshes.
    gridlines
        Draw and label meridians and parallels.
    """
    if region is not None:
        west, south, east, north = as_region(region)
    centred = ccrs.PlateCarree(0 if region is None else (west + east) / 2)
    default = (
        ccrs.Robinson() if region is None else DEGREES if -180 <= west < east <= 180 else centred
    )
    axes: GeoAxes = figure.add_subplot(position, projection=projection or default)
    if region is None:
        axes.set_global()
    else:
        half = min((east - west) / 2, 180 - 1e-6)
        axes.set_extent((-half, half, south, north), centred)
        if projection is None:
            axes.set_aspect(1 / np.cos(np.radians((south + north) / 2)))
    shown = as_region(region or _GLOBE)
    _draw_land(axes, shown, fill)
    if gridlines:
        _draw_gridlines(axes, shown)
    return axes


def draw_track(axes: GeoAxes, latitude: ArrayLike, longitude: ArrayLike, **style: Any) -> Line2D:
    """Draw a ground track, broken at NaN and where it leaves one edge of the map for the other.

    Degrees, any longitude convention. ``style`` goes to matplotlib's ``plot``.
    """
    north, east = np.asarray(latitude, float), np.asarray(longitude, float)
    if north.ndim != 1 or north.shape != east.shape:
        raise AltlibError(
            f"a track needs one latitude for each longitude, not {north.shape} and {east.shape}"
        )
    x, y = axes.projection.transform_points(DEGREES, (east + 180) % 360 - 180, north)[:, :2].T
    centre = DEGREES.transform_point(np.mean(axes.projection.x_limits), 0, axes.projection)[0]
    jumps = np.flatnonzero(np.abs(np.diff((east - centre + 180) % 360)) > 180) + 1
    if isinstance(axes.projection, _UNCUT):
        jumps = jumps[:0]
    x, y = np.insert(x, jumps, np.nan), np.insert(y, jumps, np.nan)
    return axes.plot(x, y, transform=axes.transData, scalex=False, scaley=False, **style)[0]


def positions(dataset: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Each echo's longitude and latitude; NaN if the source gives none."""
    east, north = (
        np.broadcast_to(dataset.get(name, np.nan), dataset.sizes["time"])
        for name in ("longitude", "latitude")
    )
    return east, north


def region_around(dataset: xr.Dataset, least: float) -> Region:
    """The region of a map that holds these positions, with a margin."""
    east, north = positions(dataset)
    if not np.isfinite(east + north).any():
        return _GLOBE
    east = min(
        ((east + turn) % 360 - turn for turn in (180, 0)), key=lambda e: np.nanstd(e).round(6)
    )
    south, top = max(np.nanmin(north) - least, -90), min(np.nanmax(north) + least, 90)
    middle, stretch = (np.nanmin(east) + np.nanmax(east)) / 2, np.cos(np.radians(south + top) / 2)
    half = max(middle - np.nanmin(east) + least / stretch, 0.4 * (top - south) / stretch)
    return Region(middle - min(half, 180), south, middle + min(half, 180), top)


def _draw_land(axes: GeoAxes, region: Region, fill: bool) -> None:
    west, south, east, north = region
    size = max(east - west, north - south)
    margin = min(size, 30)  # a projected map shows more than its region, in the corners
    west, east = (west - margin, east + margin) if east - west < 300 else (-180, 180)
    detail = min(size, 3 * (north - south)) / _PIXELS
    parts = shapely.get_parts(land())
    parts = parts[shapely.area(parts) > (2 * detail) ** 2]
    south, north = south - margin, north + margin
    lines, areas = [], []
    for left, right in np.add.outer([-360, 0, 360], [west, east]).clip(-180, 180):
        if left < right:
            areas += [shapely.clip_by_rect(parts, left, south, right, north)]
            # Polygons are closed along the date line and at the pole, where there is no coast.
            uncut = left + _HAIR, max(south, _HAIR - 90), right - _HAIR, north
            lines += [shapely.clip_by_rect(shapely.boundary(parts), *uncut)]
    _draw_shapes(axes, lines, detail, facecolor="none", edgecolor=_COAST, lw=0.5, zorder=1.5)
    if fill:
        _draw_shapes(axes, areas, detail, facecolor=_LAND, edgecolor="none", zorder=0)


def _draw_shapes(axes: GeoAxes, shapes: Any, detail: float, **style: Any) -> None:
    shapes = shapely.get_parts(shapely.simplify(np.hstack(shapes), detail, preserve_topology=False))
    shapes = shapes[shapely.length(shapes) > 0]
    pieces = [axes.projection.project_geometry(shape, DEGREES) for shape in shapes]
    if paths := [shapely_to_path(piece) for piece in pieces if not piece.is_empty]:
        axes.add_artist(PathPatch(Path.make_compound_path(*paths), **style))


def _draw_gridlines(axes: GeoAxes, region: Region) -> None:
    west, south, east, north = region
    round_the_pole = isinstance(axes.projection, _UNCUT) and east - west == 360
    meridians = np.unique((_ticks(west, east) + 180) % 360 - 180)
    lines = axes.gridlines(
        draw_labels=True,
        xlocs=meridians,
        ylocs=[tick for tick in _ticks(south, north) if abs(tick) < 90],
        x_inline=False,
        y_inline=round_the_pole and region != _GLOBE,
        rotate_labels=False,
        linewidth=0.4,
        color="0.5",
        alpha=0.4,
    )
    lines.top_labels = lines.right_labels = round_the_pole
    lines.xlabel_style = lines.ylabel_style = {"size": "small"}


def _ticks(low: float, high: float) -> np.ndarray:
    steps = [1, 2, 3, 6, 10] if high - low > 60 else [1, 2, 5, 10]
    return np.asarray(MaxNLocator(6, steps=steps).tick_values(low, high))
