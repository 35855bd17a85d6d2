"""Compiled geometry: from a beam's angles in the body to its footprint on the ellipsoid.

Equation numbers are those of Zhang and others (2013).
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altlib._core import constants, earth
from altlib._core.compiled import entry_point, kernel
from altlib._core.constants import EARTH_RADIUS
from altlib._core.earth import POLAR_RADIUS, ROTATION_RATE, SQUASH

Vector = tuple[float, float, float]
Floats = NDArray[np.float64]


@kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@kernel
def plus(a: Vector, b: Vector, factor: float) -> Vector:
    """a + factor b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@kernel
def unit(a: Vector) -> Vector:
    return scaled(a, 1 / math.sqrt(dot(a, a)))


@kernel
def row(vectors: Floats, index: int) -> Vector:
    return vectors[index, 0], vectors[index, 1], vectors[index, 2]


@kernel
def _turned(x: float, y: float, degrees: float) -> tuple[float, float]:
    if degrees == 0:
        return x, y
    cosine, sine = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return cosine * x - sine * y, sine * x + cosine * y


@kernel
def _beam(look: float, azimuth: float, roll: float, pitch: float, yaw: float) -> Vector:
    """The beam (Eq. 7-9) along the orbit frame's forward, right and down axes."""
    down, outward = _turned(1.0, 0.0, look)
    forward, right = _turned(outward, 0.0, azimuth)
    right, down = _turned(right, down, roll)
    down, forward = _turned(down, forward, pitch)
    forward, right = _turned(forward, right, yaw)
    return forward, right, down


@kernel
def _vertical(position: Vector) -> Vector:
    """Along the ellipsoid's normal through a point above it, by two of Bowring's steps."""
    x, y, z = position
    squared = x * x + y * y
    outward, upward = 1.0, SQUASH  # the normal is (x outward, y outward, z upward)
    for _ in range(2):
        cosine, sine = EARTH_RADIUS * outward, POLAR_RADIUS * upward
        scale = 1 / math.sqrt(squared * cosine**2 + (z * sine) ** 2)
        outward = 1 - (1 - 1 / SQUASH) * EARTH_RADIUS * squared * (cosine * scale) ** 3
        upward = 1 + (SQUASH - 1) * POLAR_RADIUS * z * z * (sine * scale) ** 3
    return x * outward, y * outward, z * upward


@kernel
def _slant_range(position: Vector, ray: Vector) -> float:
    """The nearer root of Eq. 3-6; NaN for a ray that misses, or that starts underground."""
    stretched = ray[0], ray[1], ray[2] * SQUASH
    c1, c2 = dot(ray, stretched), dot(position, stretched)
    c3 = position[0] ** 2 + position[1] ** 2 + SQUASH * position[2] ** 2 - EARTH_RADIUS**2
    discriminant = c2 * c2 - c1 * c3
    if c2 < 0 and c3 > 0 and discriminant >= 0:
        return c3 / (math.sqrt(discriminant) - c2)
    return math.nan


@entry_point(earth, constants)
def _trace(
    position: Floats,
    velocity: Floats,
    look: Floats,
    azimuth: Floats,
    roll: Floats,
    pitch: Floats,
    yaw: Floats,
    geodetic: bool,
    out: Floats,
    adjacent: Floats,
) -> None:
    for i in range(look.size):
        here = row(position, i)
        down = scaled(unit(_vertical(here) if geodetic else here), -1.0)
        inertial = plus(row(velocity, i), (-here[1], here[0], 0.0), ROTATION_RATE)
        right = unit(cross(down, inertial))
        beam = _beam(look[i], azimuth[i], roll[i], pitch[i], yaw[i])
        ray = plus(plus(scaled(cross(right, down), beam[0]), right, beam[1]), down, beam[2])
        out[4, i] = distance = _slant_range(here, ray)

        x, y, z = plus(here, ray, distance)
        up = unit((x, y, z * SQUASH))  # Eq. 10
        level = math.sqrt(up[0] ** 2 + up[1] ** 2)
        east = (0.0, 1.0, 0.0) if level == 0 else (-up[1] / level, up[0] / level, 0.0)
        eastward, northward = dot(ray, east), dot(ray, cross(up, east))
        out[0, i], adjacent[0, i] = up[2], level
        out[1, i], adjacent[1, i] = -east[0], east[1]
        out[2, i], adjacent[2, i] = math.sqrt(eastward**2 + northward**2), -dot(ray, up)  # Eq. 11
        out[3, i], adjacent[3, i] = -eastward, -northward


def trace(position: Floats, velocity: Floats, *angles: Any, geodetic: bool) -> Floats:
    """Rows of latitude, longitude, incidence, look azimuth and slant range, on this thread.

    ``angles`` are the look angle, azimuth, roll, pitch and yaw. Nothing is checked.
    """
    count = len(position)
    inputs = [np.ascontiguousarray(vectors, dtype=float) for vectors in (position, velocity)]
    inputs += [np.ascontiguousarray(np.broadcast_to(x, count), dtype=float) for x in angles]
    out, adjacent = np.empty((5, count)), np.empty((4, count))
    # Read-only views give every call one signature, and so one compilation.
    position, velocity, look, azimuth, roll, pitch, yaw = (
        np.broadcast_to(values, values.shape) for values in inputs
    )
    _trace(position, velocity, look, azimuth, roll, pitch, yaw, geodetic, out, adjacent)
    np.arctan2(out[:4], adjacent, out=out[:4])  # NumPy's is vectorised, and numba's is not
    out[:4] *= 180 / np.pi
    out[3] += 180
    out[3, out[3] == 360] = 0
    return out
