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
from altlib._core.earth import to_cartesian, unit_vectors
from altlib._core.errors import AltlibError, PathLike, checked_number
from altlib._core.resources import packaged
from altlib.io.grids import AXES, checked_grid, read_sigma0_grid
from altlib.scatterometer.rays import Floats

GLOBE = packaged("simulate/globe.toml")
GLOBAL_CELLS = {"latitude": np.arange(-89.9, 90, 0.2), "longitude": np.arange(-179.9, 180, 0.2)}
DECILE = 1.2816  # standard deviations from a normal distribution's median to its 90th percentile

SceneLike = xr.Dataset | xr.DataArray | float | PathLike | None


def as_scene(scene: SceneLike) -> xr.Dataset:
    """A scene from a grid, a file that holds one, or a uniform level in dB. None is the globe."""
    if scene is None:
        return _globe().copy()
    if isinstance(scene, Real):
        level = 10 ** (checked_number("a uniform scene", scene, -100, 60, "dB") / 10)
        cells = {"latitude": [-45.0, 45.0], "longitude": [-90.0, 90.0]}
        return xr.DataArray(level, cells, AXES, attrs={"units": "1"}).to_dataset(name="sigma0")
    if isinstance(scene, xr.Dataset | xr.DataArray):
        return checked_grid(scene)
    if isinstance(scene, str | os.PathLike):
        return read_sigma0_grid(scene)
    raise AltlibError(f"scene must be a grid, a file or a level in dB, not {scene!r:.60}")


def with_unit_sea(scene: SceneLike) -> xr.Dataset:
    """The scene's land and ice, and a sea of sigma0 1 for a wind's own sigma0 to multiply.

    A scene with no ``wind_direction`` to mark its sea gets the real coasts, and has no ice.
    """
    grid = as_scene(scene)
    if isinstance(scene, Real):
        grid = grid.reindex(GLOBAL_CELLS, method="nearest")
    if "wind_direction" not in grid:
        ashore = is_land(grid.latitude.values[:, None], grid.longitude)
        grid["wind_direction"] = AXES, np.where(ashore, np.nan, 0)
    return grid.where(grid.wind_direction.isnull(), 1)


@cache
def _globe() -> xr.Dataset:
    return built_in_scene(GLOBAL_CELLS["latitude"], GLOBAL_CELLS["longitude"])


def built_in_scene(latitude: Floats, longitude: Floats, seed: int = 0) -> xr.Dataset:
    """Land, desert, ice and a wind-roughened sea within the real coasts.

    The coordinates are those of the cells' centres. The levels and the ice edges follow a measured
    map. The deserts' outlines, the texture and the winds are made up, and incidence has no effect.
    """
    y, x = latitude[:, None], (longitude + 180) % 360 - 180
    ashore = is_land(y, x)
    texture, swirl = _textures(y, x, seed)

    def level(surface: str) -> Floats:
        low, median, high = GLOBE["levels"][surface]
        return median + texture * np.where(texture < 0, median - low, high - median) / DECILE

    def blend(first: Floats, surface: str, weight: Any) -> Floats:
        return first + np.clip(weight, 0, 1) * (level(surface) - first)

    def within(north: float, east: float, height: float, width: float) -> Floats:
        return (1.1 - np.hypot((y - north) / height, (x - east) / width)) / 0.2

    def edge(name: str) -> Floats:
        return np.interp(x, range(-180, 180, 15), GLOBE["edges"][name], period=360) + swirl / 2

    ground = blend(level("vegetation"), "boreal", (y - 40) / 15)
    ground = blend(ground, "desert", np.max([within(*each) for each in GLOBE["deserts"]], axis=0))
    ground = blend(ground, "greenland", within(*GLOBE["greenland"]))
    ground = blend(ground, "antarctica", y < -60)
    sea = blend(level("trades"), "westerlies", (abs(y) - 28) / 14)
    ice = blend(level("young_ice"), "old_ice", (y - edge("old") + 1) / 2)
    frozen = ~ashore & ((y > edge("north")) | (y < -edge("south")))
    sigma0 = 10 ** (np.select([ashore, frozen], [ground, ice], sea) / 10)
    wind = np.interp(y, *GLOBE["swirling_wind"].values()) + 25 * swirl
    variables = {
        "sigma0": (AXES, sigma0, {"units": "1"}),
        "sigma0_vv": (AXES, sigma0 * 10 ** (frozen * GLOBE["ice_step"] / 10), {"units": "1"}),
        "wind_direction": (AXES, np.where(ashore | frozen, np.nan, wind % 360)),
    }
    return xr.Dataset(variables, {"latitude": latitude, "longitude": longitude}).astype(np.float32)


def _textures(latitude: Floats, longitude: Floats, seed: int) -> Any:
    """Two random fields of unit variance: plane waves from 150 to 2,000 km long."""
    random = np.random.default_rng(seed)
    radius, _, height = np.moveaxis(to_cartesian(latitude, 0).astype(np.float32), -1, 0)
    outward = unit_vectors(0, longitude)
    lengths = np.geomspace(150e3, 2000e3, 48)
    weights = np.cbrt(lengths, dtype=np.float32)  # Kolmogorov's spectrum
    fields = np.zeros((2, latitude.size, longitude.size), np.float32)
    for length, weight in zip(lengths, weights, strict=True):
        for field in fields:
            wave = random.normal(size=3)
            wave *= 2 * np.pi / length / np.linalg.norm(wave)
            phase = height * wave[2] + random.uniform(0, 2 * np.pi)
            field += weight * np.cos(radius * np.float32(outward @ wave) + np.float32(phase))
    return fields * 2**0.5 / np.linalg.norm(weights)


def wind_harmonics(polarisation: str) -> tuple[float, ...]:
    """a, b and c: the sea is a + b cos(angle from upwind) + c cos(twice that) times its HH mean."""
    if polarisation not in GLOBE["harmonics"]:
        raise AltlibError(f"the wind-roughened sea is known in HH and VV, not in {polarisation}")
    return tuple(GLOBE["harmonics"][polarisation])
