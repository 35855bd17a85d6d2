"""Map axes and ground tracks. The coast is the bundled one, so cartopy downloads nothing."""

from typing import Any

import cartopy.crs as ccrs
import numpy as np
import shapely
import xarray as xr
from cartopy.mpl.geoaxes import GeoAxes
from cartopy.mpl.path import shapely_to_path
from matplotlib.figure import FigureBase
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from altlib._core.coast import land
from altlib._core.regions import Region, RegionLike, as_region

#: The ``transform`` for anything drawn in longitude and latitude.
DEGREES = ccrs.PlateCarree()

_LAND, _COAST = "#e6e1d6", "#55524c"
_HAIR = 1e-4  # degrees
_INSIDE_CUTS = (_HAIR - 180, _HAIR - 90, 180 - _HAIR, 90)
_GLOBE = Region(-180, -90, 180, 90)
_NARROWEST = 0.8  # a map's width over its height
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
        A cartopy projection. By default Robinson for the globe, and for a region
        longitude against latitude, true to scale at its middle.
    region
        West, south, east and north edges in degrees; None is the globe. East may pass 180,
        as in ``(120, -30, 240, 60)``. A polar map is ``(-180, 60, 180, 90)``.
    fill
        Shade the land, beneath the data. The coastline is drawn above images and meshes.
    gridlines
        Draw meridians and parallels, with labels at the left and the bottom.
    """
    west, south, east, north = shown = as_region(region or _GLOBE)
    centred = ccrs.PlateCarree((west + east) / 2)
    if region is None:
        axes: GeoAxes = figure.add_subplot(position, projection=projection or ccrs.Robinson())
        axes.set_global()
    else:
        axes = figure.add_subplot(position, projection=projection or centred)
        half = (east - west - _HAIR) / 2  # cartopy cannot take a whole turn
        axes.set_extent((-half, half, south, north), centred)
        if projection is None:
            axes.set_aspect(1 / np.cos(np.radians(south + north) / 2))
    _draw_land(axes, shown, fill)
    if gridlines:
        _draw_gridlines(axes, west, east)
    return axes


def draw_track(axes: GeoAxes, latitude: ArrayLike, longitude: ArrayLike, **style: Any) -> None:
    """Draw a track that stays off the map's cut, broken at NaN. ``style`` goes to ``plot``."""
    x, y, _ = axes.projection.transform_points(DEGREES, *np.array([longitude, latitude])).T
    axes.plot(x, y, scalex=False, scaley=False, **style)


def positions(dataset: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Each echo's longitude and latitude; NaN if the source gives none."""
    unknown = np.full(dataset.sizes.get("time", 0), np.nan)
    return np.asarray(dataset.get("longitude", unknown)), np.asarray(
        dataset.get("latitude", unknown)
    )


def region_around(dataset: xr.Dataset, margin: float) -> Region:
    """The region of a map that holds these positions, with a margin in degrees of latitude."""
    longitude, latitude = positions(dataset)
    known = np.isfinite(longitude + latitude)
    if not known.any():
        return _GLOBE
    longitude, latitude = longitude[known], latitude[known]
    longitude = min((longitude + 180) % 360 - 180, longitude % 360, key=np.ptp)
    south, north = np.clip([latitude.min() - margin, latitude.max() + margin], -90, 90)
    middle, shrink = (longitude.min() + longitude.max()) / 2, np.cos(np.radians(south + north) / 2)
    half = max(np.ptp(longitude) / 2 + margin / shrink, _NARROWEST * (north - south) / 2 / shrink)
    half = min(half, 180 - _HAIR)
    return Region(middle - half, south, middle + half, north)


def _draw_land(axes: GeoAxes, region: Region, fill: bool) -> None:
    west, south, east, north = region
    # A projected map shows more than its region, in the corners.
    margin = 1 if isinstance(axes.projection, ccrs.PlateCarree) else 30
    detail = min(max(east - west, north - south), 3 * (north - south)) / _PIXELS
    parts = shapely.get_parts(land())
    parts = parts[shapely.area(parts) > (2 * detail) ** 2]
    sides = [west - margin, east + margin] if east - west < 300 else [-180, 180]
    areas: list[Any] = []
    for left, right in np.add.outer([-360, 0, 360], sides).clip(-180, 180):
        if left < right:
            near = shapely.clip_by_rect(parts, left, south - margin, right, north + margin)
            areas += [*shapely.simplify(near, detail, preserve_topology=False)]
    # Polygons are closed along the date line and at the pole, where there is no coast.
    coast = shapely.clip_by_rect(shapely.boundary(areas), *_INSIDE_CUTS)
    _draw_shapes(axes, coast, fill=False, edgecolor=_COAST, linewidth=0.5, zorder=1.5)
    if fill:
        _draw_shapes(axes, areas, facecolor=_LAND, edgecolor="none", zorder=0)


def _draw_shapes(axes: GeoAxes, shapes: Any, **style: Any) -> None:
    pieces = [axes.projection.project_geometry(shape, DEGREES) for shape in shapes if shape]
    axes.add_artist(PathPatch(Path.make_compound_path(*map(shapely_to_path, pieces)), **style))


def _draw_gridlines(axes: GeoAxes, west: float, east: float) -> None:
    locator = MaxNLocator(6, steps=[1, 2, 3, 6, 10] if east - west > 60 else [1, 2, 5, 10])
    meridians = np.add(locator.tick_values(west, east), 180) % 360 - 180  # across the date line too
    lines = axes.gridlines(
        draw_labels=True,
        xlocs=np.unique(meridians),
        ylocs=locator,
        linewidth=0.4,
        color="0.5",
        alpha=0.4,
    )
    lines.top_labels = lines.right_labels = False
    lines.xlabel_style = lines.ylabel_style = {"size": "small"}
