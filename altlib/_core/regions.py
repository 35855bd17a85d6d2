"""Boxes of longitude and latitude, which may cross the date line."""

import re
from typing import Any, NamedTuple

from altlib._core.errors import AltlibError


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
    if not (-360 <= west < east <= west + 360 and -90 <= south < north <= 90):
        raise AltlibError(
            f"region {region!r} must run west to east, over 360 degrees at most, and south to "
            "north: latitude must be from -90 to 90"
        )
    return Region(west, south, east, north)


def inside(region: RegionLike, latitude: Any, longitude: Any) -> Any:
    """Whether each point, in any longitude convention, lies in the region."""
    west, south, east, north = as_region(region)
    return (south <= latitude) & (latitude <= north) & ((longitude - west) % 360 <= east - west)
