"""The built-in scene of one region, with cells fine enough for the coastline check."""

import numpy as np
import xarray as xr

from altlib._core.regions import RegionLike, as_region
from altlib.simulate import scene as scenes


def regional_scene(region: RegionLike, seed: int = 0) -> xr.Dataset:
    """The region and a margin of 1 degree, in cells down to 0.01 degrees."""
    west, south, east, north = np.add(as_region(region), [-1, -1, 1, 1])
    east, south, north = min(east, west + 360), max(south, -90), min(north, 90)
    step = max((east - west) / 1800, (north - south) / 900, 0.01)
    latitude = np.arange(south + step / 2, north, step)
    longitude = np.arange(west + step / 2, east, step)
    return scenes.built_in_scene(latitude, longitude, seed)


def as_scene(scene: scenes.SceneLike, region: RegionLike | None = None) -> xr.Dataset:
    """The user's scene, or else the built-in one, of the region or of the globe."""
    return (
        regional_scene(region) if scene is None and region is not None else scenes.as_scene(scene)
    )
