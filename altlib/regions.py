"""Boxes of latitude and longitude, which may cross the date line."""

import re
from typing import Any

import numpy as np

from altlib.errors import AltlibError, checked_number

#: West, east, south and north edges in degrees. East may pass 180.
Region = tuple[float, float, float, float]


def checked_region(region: Any) -> Region:
    """Four numbers as a region, or an error that says what one is."""
    if isinstance(region, str) or np.shape(region) != (4,):
        raise AltlibError(f"region must be west, east, south and north in degrees, not {region!r}")
    west, east = (checked_number("region's longitude", x, -360, 540) for x in region[:2])
    south, north = (checked_number("region's latitude", y, -90, 90) for y in region[2:])
    if not (west < east <= west + 360 and south < north):
        raise AltlibError("region must run west to east and south to north")
    return west, east, south, north


def parse_region(text: str) -> Region:
    """A region from text, which runs west, south, east, north as a bounding box does."""
    try:
        west, south, east, north = map(float, re.split(r"[,/\s]+", text.strip("()[] ")))
    except ValueError:
        raise AltlibError(f"region takes west,south,east,north in degrees, not {text!r}") from None
    return checked_region((west, west + (east - west) % 360 if east < west else east, south, north))


def inside(region: Region, latitude: Any, longitude: Any) -> Any:
    """Whether each point, in any longitude convention, lies in the region."""
    west, east, south, north = checked_region(region)
    return (latitude >= south) & (latitude <= north) & ((longitude - west) % 360 <= east - west)
