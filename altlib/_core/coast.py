"""Land and sea from the Natural Earth polygons in ``data/coast``, with no network.

The coast is at 1:50 million, good to a few kilometres, and at 1:10 million, good to about one,
in `FINE_REGIONS`. Lakes count as land, except the Caspian Sea; floating ice shelves do not.
"""

from functools import cache

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from altlib._core.errors import AltlibError
from altlib._core.resources import DATA

LAND_FILE = DATA / "coast" / "land.npz"
FORMAT_VERSION = 1
STEPS_PER_DEGREE = 10_000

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


def near_coast(latitude: ArrayLike, longitude: ArrayLike, within: float) -> NDArray[np.bool_]:
    """Whether each point, on land or at sea, is within so many degrees of a polygon's edge."""
    coast = land().boundary
    shapely.prepare(coast)
    return shapely.dwithin(coast, shapely.points(*_positions(latitude, longitude)), within)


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
