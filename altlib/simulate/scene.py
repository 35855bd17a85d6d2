"""Scenes of sigma0 for the telemetry simulator, as regular latitude-longitude grids.

A scene is a Dataset of linear ``sigma0``, NaN where it is unknown. Where it also has a
``wind_direction`` that is not NaN, the surface is sea: there sigma0 is the mean over azimuth in
HH, and what the radar sees depends on its polarisation and on the angle to the wind. If it has a
``sigma0_vv``, a beam in VV sees that in place of ``sigma0``.
"""

import os
from functools import cache
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from altlib._core.coast import is_land
from altlib._core.earth import local_axes, to_cartesian
from altlib._core.errors import AltlibError, PathLike, checked_number
from altlib._core.regions import RegionLike, as_region
from altlib.io.grids import checked_grid, read_sigma0_grid
from altlib.scatterometer.rays import Floats

# The 10th, 50th and 90th percentile (dB) in QuikSCAT's H-pol map of 2000-11-08 (BYU MERS), at
# 46 degrees of incidence. Assumed: the spreads of 1 dB, and that of the westerlies.
LEVELS = {
    "vegetation": (-8.6, -7.6, -6.6),
    "desert": (-20.5, -15.0, -10.6),
    "boreal": (-10.5, -9.5, -8.5),
    "greenland": (-11.7, -8.4, -5.2),
    "antarctica": (-10.7, -7.4, -3.9),
    "old ice": (-8.5, -7.5, -6.5),  # Arctic sea ice that has lasted through a summer
    "young ice": (-18.2, -16.6, -14.2),  # of one winter; from 63-70 S, 50 W to 90 E
    "trades": (-29.6, -24.9, -21.7),
    "westerlies": (-26.1, -21.4, -18.2),
}
ICE_STEP = -1.8  # dB from HH at 46 degrees to VV at 54, in QuikSCAT's Arctic maps of that day
# NSCAT-4DS at 10 m/s, looking up, across and down the wind (dB): HH at 41 degrees, VV at 48.
WIND_LEVELS = {"HH": (-14.7, -19.8, -17.2), "VV": (-14.0, -20.0, -15.0)}
# Rough ellipses, assumed: the centre's latitude and longitude, and the half widths in each.
_DESERTS = ((23, 10, 10, 29), (23, 47, 10, 12), (41, 95, 5, 20), (-25, 131, 7, 14))
_GREENLAND = (72, -41, 13, 22)
# The latitudes of the ice edges in the same map, at every 15 degrees of longitude from 180 W.
_ARCTIC_EDGE = (71, 71, 69, 68, 66, 66, 66, 68, 74, 70, 68, 73, 79, 80, 79, 78, 77, 72, *6 * [68])
_OLD_ICE_EDGE = (
    76, 77, 78, 72, 75, 76, 79, 79, 80, 78, 72, 76, 81, 83, *5 * [84], 83, 81, 81, 78, 75,
)  # fmt: skip
_ANTARCTIC_EDGE = (
    63, 62, 62, 62, 66, 68, 68, 67, 63, 60, 57, 57, 59, 57, 58, *4 * [59], 62, *4 * [63],
)  # fmt: skip

SceneLike = xr.Dataset | xr.DataArray | float | PathLike | None


def as_scene(scene: SceneLike, region: RegionLike | None = None) -> xr.Dataset:
    """A scene from a grid, a file that holds one, or a uniform level in dB.

    None gives the built-in scene, of ``region`` or of the globe.
    """
    if scene is None:
        return _globe().copy() if region is None else built_in_scene(region)
    if isinstance(scene, Real):
        level = 10 ** (checked_number("a uniform scene", scene, -100, 60, " dB") / 10)
        return xr.Dataset(
            {"sigma0": (("latitude", "longitude"), np.full((2, 2), level), {"units": "1"})},
            coords={"latitude": [-45.0, 45.0], "longitude": [-90.0, 90.0]},
        )
    if isinstance(scene, xr.Dataset | xr.DataArray):
        return checked_grid(scene)
    if not isinstance(scene, str | os.PathLike):
        raise AltlibError(f"scene must be a grid, a file or a level in dB, not {scene!r:.60}")
    return read_sigma0_grid(scene)


def with_unit_sea(scene: SceneLike) -> xr.Dataset:
    """The scene's land and ice, and a sea of sigma0 1 for a wind's own sigma0 to multiply.

    A scene with no ``wind_direction`` to mark its sea gets the real coasts, and has no ice.
    """
    grid = as_scene(scene)
    if isinstance(scene, Real):
        grid = grid.reindex(_cell_centres(None), method="nearest")
    if "wind_direction" in grid:
        at_sea = grid.wind_direction.notnull()
    else:
        ashore = is_land(grid.latitude.values[:, None], grid.longitude.values)
        at_sea = grid.sigma0.copy(data=~ashore)
    return grid.where(~at_sea, 1.0).assign(wind_direction=xr.where(at_sea, 0.0, np.nan))


@cache
def _globe() -> xr.Dataset:
    return built_in_scene()


def _cell_centres(region: RegionLike | None) -> dict[str, Floats]:
    west, south, east, north = (-180.0, -90.0, 180.0, 90.0)
    if region is not None:
        west, south, east, north = np.add(as_region(region), [-1, -1, 1, 1])
        east, south, north = min(east, west + 360), max(south, -90), min(north, 90)
    step = max((east - west) / 1800, (north - south) / 900, 0.01)
    return {
        "latitude": np.arange(south + step / 2, north, step),
        "longitude": np.arange(west + step / 2, east, step),
    }


def built_in_scene(region: RegionLike | None = None, *, seed: int = 0) -> xr.Dataset:
    """Land, desert, ice and a wind-roughened sea within the real coasts.

    The globe has cells of 0.2 degrees, and a ``region`` (west, south, east, north) with a
    margin of 1 degree has cells down to 0.01. The levels and the ice edges follow a measured
    map. The deserts' outlines, the texture and the winds are made up, and incidence has no effect.
    """
    latitude, longitude = _cell_centres(region).values()
    y, x = latitude[:, None], (longitude + 180) % 360 - 180
    ashore = is_land(y, x)
    texture, swirl = _textures(y, x, seed)

    def level(name: str) -> Floats:
        low, median, high = LEVELS[name]
        return median + texture * np.where(texture < 0, median - low, high - median) / 1.2816

    def blend(first: Floats, second: Floats, weight: Any) -> Floats:
        return first + np.clip(weight, 0, 1) * (second - first)

    def within(ellipse: tuple[int, ...]) -> Floats:
        radius = np.hypot((y - ellipse[0]) / ellipse[2], (x - ellipse[1]) / ellipse[3])
        return (1.1 - radius) / 0.2

    ground = blend(level("vegetation"), level("boreal"), (y - 40) / 15)
    ground = blend(ground, level("desert"), np.max([within(place) for place in _DESERTS], axis=0))
    ground = blend(ground, level("greenland"), within(_GREENLAND))
    ground = blend(ground, level("antarctica"), y < -60)
    sea = blend(level("trades"), level("westerlies"), (np.abs(y) - 28) / 14)
    north_edge, old_edge, south_edge = (
        np.interp(x, np.arange(-180, 180, 15), edge, period=360) + swirl / 2
        for edge in (_ARCTIC_EDGE, _OLD_ICE_EDGE, _ANTARCTIC_EDGE)
    )
    frozen = (y > north_edge) | (y < -south_edge)
    ice = blend(level("young ice"), level("old ice"), (y - old_edge + 1) / 2)
    decibels = np.select([ashore, frozen], [ground, ice], sea)
    step = np.where(frozen & ~ashore, ICE_STEP, 0)
    wind = 90 - np.sign(y) * np.interp(np.abs(y), [0, 20, 28, 38], [0, 40, 40, 180]) + 25 * swirl
    cells = ("latitude", "longitude")
    return xr.Dataset(
        {
            "sigma0": (cells, 10 ** (decibels / 10), {"units": "1"}),
            "sigma0_vv": (cells, 10 ** ((decibels + step) / 10), {"units": "1"}),
            "wind_direction": (cells, np.where(ashore | frozen, np.nan, wind % 360)),
        },
        coords={"latitude": latitude, "longitude": longitude},
    ).astype(np.float32)


def _textures(latitude: Floats, longitude: Floats, seed: int) -> Any:
    """Two random fields of unit variance: plane waves from 150 to 2,000 km long."""
    generator = np.random.default_rng(seed)
    radius, _, height = np.moveaxis(to_cartesian(latitude, 0).astype(np.float32), -1, 0)
    outward = local_axes(0, longitude)[2].astype(np.float32)
    lengths = np.geomspace(150e3, 2000e3, 48)
    weights = np.sqrt(2 * lengths ** (2 / 3) / np.sum(lengths ** (2 / 3)))
    fields = np.zeros((2, latitude.size, longitude.size), np.float32)
    for length, weight in zip(lengths, weights, strict=True):
        for field in fields:
            direction = generator.normal(size=3)
            wave = (2 * np.pi / length * direction / np.linalg.norm(direction)).astype(np.float32)
            phase = height * wave[2] + generator.uniform(0, 2 * np.pi)
            field += float(weight) * np.cos(radius * (outward @ wave) + phase)
    return fields


def wind_harmonics(polarisation: str) -> Floats:
    """a, b and c: the sea is a + b cos(angle from upwind) + c cos(twice that) times its HH mean."""

    def harmonics(name: str) -> Floats:
        up, across, down = 10 ** (np.array(WIND_LEVELS[name]) / 10)
        return np.array([up + down + 2 * across, 2 * (up - down), up + down - 2 * across]) / 4

    if polarisation not in WIND_LEVELS:
        raise AltlibError(f"the wind-roughened sea is known in HH and VV, not in {polarisation}")
    return harmonics(polarisation) / harmonics("HH")[0]
