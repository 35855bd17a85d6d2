"""Land and sea from the Natural Earth polygons in ``data/coast``, with no network.

The coast is at 1:50 million, good to a few kilometres, and at 1:10 million, good to about one,
in `FINE_REGIONS`. Lakes count as land, except the Caspian Sea; floating ice shelves do not.
"""

from functools import cache
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from altlib._core.earth import MEAN_RADIUS, local_axes
from altlib._core.errors import AltlibError
from altlib._core.resources import DATA

LAND_FILE = DATA / "coast" / "land.npz"
FORMAT_VERSION = 1
STEPS_PER_DEGREE = 10_000
_POINT_SPACING = 0.1  # degrees; a distance of 50 km to such points is good to 300 m

#: West, south, east and north edges, in degrees.
FINE_REGIONS = {"Honshu": (128.0, 30.0, 146.5, 46.0), "Hainan": (104.0, 14.0, 117.0, 24.0)}


@cache
def land() -> shapely.MultiPolygon:
    """All land, prepared for fast queries: x is longitude (-180 to 180), y latitude, in degrees."""
    with np.load(LAND_FILE) as stored:
        if stored["format_version"] != FORMAT_VERSION:
            raise AltlibError(f"{LAND_FILE} has another format: run scripts/build_coastlines.py")
        polygons = shapely.from_ragged_array(
            shapely.GeometryType.POLYGON,
            stored["points"] / STEPS_PER_DEGREE,
            (stored["rings"], stored["polygons"]),
        )
    geometry = shapely.MultiPolygon(list(polygons))
    shapely.prepare(geometry)
    return geometry


def is_land(latitude: ArrayLike, longitude: ArrayLike) -> NDArray[np.bool_]:
    """Whether each point is on land. Degrees, any longitude convention; NaN gives False."""
    return np.asarray(shapely.intersects_xy(land(), *_positions(latitude, longitude)))


def distance_to_coast(
    latitude: ArrayLike, longitude: ArrayLike, *, up_to: float = np.inf
) -> NDArray[np.float64]:
    """Metres to the nearest land, or ``up_to`` if that is less. It is 0 on land; NaN gives NaN."""
    east, north = _positions(latitude, longitude)
    distance = np.where(np.isnan(east + north), np.nan, 0.0)
    afloat = (distance == 0) & ~is_land(north, east)
    places = MEAN_RADIUS * local_axes(north[afloat], east[afloat])[2]
    chord = _coast_points().query(places, distance_upper_bound=up_to)[0]
    distance[afloat] = np.minimum(chord, up_to)
    return distance


def near_coast(latitude: ArrayLike, longitude: ArrayLike, within: float) -> NDArray[np.bool_]:
    """Whether each point, on land or at sea, is within so many degrees of a polygon's edge."""
    coast = land().boundary
    shapely.prepare(coast)
    return shapely.dwithin(coast, shapely.points(*_positions(latitude, longitude)), within)


def within_reach_of_coast(
    latitude: ArrayLike, longitude: ArrayLike, metres: float
) -> NDArray[np.bool_]:
    """Whether each point at sea is within so many metres of land. None may be missing."""
    places = MEAN_RADIUS * local_axes(latitude, longitude)[2]
    return np.isfinite(_coast_points().query(places, distance_upper_bound=metres)[0])


@cache
def _coast_points() -> Any:
    """A search tree of points on the polygons' edges, in metres on a sphere."""
    from scipy.spatial import KDTree  # slow to import

    edges = shapely.segmentize(land().boundary, _POINT_SPACING)
    longitude, latitude = shapely.get_coordinates(edges).T
    return KDTree(MEAN_RADIUS * local_axes(latitude, longitude)[2], balanced_tree=False)


def _positions(latitude: ArrayLike, longitude: ArrayLike) -> tuple[NDArray[np.float64], ...]:
    """x and y as `land` has them."""
    north, east = np.asarray(latitude, float), np.asarray(longitude, float)
    if np.any(np.abs(north) > 90):
        raise AltlibError(
            f"latitude must be from -90 to 90 degrees, not {north[np.abs(north) > 90][0]:g}: "
            "are latitude and longitude swapped?"
        )
    try:
        north, east = np.broadcast_arrays(north, np.where(np.isfinite(east), east, np.nan))
    except ValueError:
        raise AltlibError(
            f"latitude and longitude differ in shape: {north.shape} and {east.shape}"
        ) from None
    return (east + 180) % 360 - 180, north
