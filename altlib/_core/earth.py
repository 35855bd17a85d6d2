"""The WGS-84 Earth: its constants, and conversions to and from Earth-fixed metres."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from altlib._core.constants import EARTH_RADIUS

FLATTENING = 1 / 298.257223563
POLAR_RADIUS = EARTH_RADIUS * (1 - FLATTENING)  # m
MEAN_RADIUS = (2 * EARTH_RADIUS + POLAR_RADIUS) / 3  # m
SQUASH = 1 / (1 - FLATTENING) ** 2  # 1 / (1 - e^2)
ROTATION_RATE = 7.292115e-5  # rad/s


@cache
def _transformer() -> Any:
    from pyproj import Transformer  # slow to import

    return Transformer.from_pipeline("+proj=cart +ellps=WGS84")


def to_geodetic(position: ArrayLike) -> tuple[NDArray[np.float64], ...]:
    """Latitude, longitude (degrees) and height (m) of Earth-fixed points, (..., 3) in metres."""
    x, y, z = np.moveaxis(np.asarray(position, float), -1, 0)
    longitude, latitude, height = _transformer().transform(x, y, z, direction="INVERSE")
    return np.asarray(latitude), np.asarray(longitude), np.asarray(height)


def to_cartesian(latitude: ArrayLike, longitude: ArrayLike) -> NDArray[np.float64]:
    """The Earth-fixed position (..., 3), in metres, of points on the ellipsoid."""
    x, y = np.broadcast_arrays(np.asarray(longitude, float), np.asarray(latitude, float))
    return np.stack(_transformer().transform(x, y, np.zeros(x.shape)), axis=-1)


def local_axes(latitude: Any, longitude: Any) -> tuple[Any, Any, Any]:
    """The Earth-fixed unit vectors (..., 3) that point east, north and up at these places."""
    up = unit_vectors(latitude, longitude)
    east = unit_vectors(np.zeros_like(latitude), np.add(longitude, 90))
    return east, np.cross(up, east), up


def unit_vectors(latitude: Any, longitude: Any) -> NDArray[np.float64]:
    """The Earth-fixed unit vectors (..., 3) that point up at these places."""
    phi, lam = np.broadcast_arrays(np.radians(latitude), np.radians(longitude))
    cos_phi = np.cos(phi)
    return np.stack([cos_phi * np.cos(lam), cos_phi * np.sin(lam), np.sin(phi)], axis=-1)
