"""Boxes of longitude and latitude, which may cross the date line."""

import re
from typing import Any, NamedTuple

import numpy as np

from altlib._core.errors import AltlibError, checked_number


class Region(NamedTuple):
    """Edges in degrees, in the order of a bounding box. East passes 180 across the date line."""

    west: float
    south: float
    east: float
    north: float


RegionLike = tuple[float, float, float, float] | str


def as_region(region: Any) -> Region:
    """A region from four numbers, or from text such as ``"177,-19,-179,-16"``."""
    try:
        edges = re.split(r"[,/\s]+", region.strip("()[] ")) if isinstance(region, str) else region
        west, south, east, north = map(float, edges)
    except (TypeError, ValueError):
        raise AltlibError(
            f"region takes west,south,east,north in degrees, not {region!r}"
        ) from None
    if east < west:
        east = west + (east - west) % 360
    west, east = (checked_number("region's longitude", x, -360, 540) for x in (west, east))
    south, north = (checked_number("region's latitude", y, -90, 90) for y in (south, north))
    if not (west < east <= west + 360 and south < north):
        raise AltlibError("region must run west to east and south to north")
    return Region(west, south, east, north)


def inside(region: RegionLike, latitude: Any, longitude: Any) -> Any:
    """Whether each point, in any longitude convention, lies in the region."""
    west, south, east, north = as_region(region)
    return (
        (latitude >= south) & (latitude <= north) & (np.mod(longitude - west, 360) <= east - west)
    )
