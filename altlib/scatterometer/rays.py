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
from altlib._core.earth import ROTATION_RATE, SQUASH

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
def _beam(angles: Floats) -> Vector:
    """The beam (Eq. 7-9) along the orbit frame's forward, right and down axes."""
    look, azimuth, roll, pitch, yaw = angles
    down, outward = _turned(1.0, 0.0, look)
    forward, right = _turned(outward, 0.0, azimuth)
    right, down = _turned(right, down, roll)
    down, forward = _turned(down, forward, pitch)
    forward, right = _turned(forward, right, yaw)
    return forward, right, down


@kernel
def _vertical(position: Vector) -> Vector:
    """Along the ellipsoid's normal through a point above it.

    The normal meets the polar axis e^2 N sin(latitude) below the centre. Each step of the iteration
    gains two digits.
    """
    x, y, z = position
    rise = z * SQUASH
    for _ in range(4):
        rise = z + (1 - 1 / SQUASH) * EARTH_RADIUS * rise / math.sqrt(
            x**2 + y**2 + rise**2 / SQUASH
        )
    return x, y, rise


@kernel
def _stretched(a: Vector) -> Vector:
    return a[0], a[1], a[2] * SQUASH


@kernel
def _slant_range(position: Vector, ray: Vector) -> float:
    """The nearer root of Eq. 3-6; NaN for a ray that misses, or that starts underground."""
    c1, c2 = dot(ray, _stretched(ray)), dot(position, _stretched(ray))
    c3 = dot(position, _stretched(position)) - EARTH_RADIUS**2
    discriminant = c2 * c2 - c1 * c3
    if c2 < 0 and c3 > 0 and discriminant >= 0:
        return c3 / (math.sqrt(discriminant) - c2)
    return math.nan


@entry_point(earth, constants)
def _trace(
    position: Floats,
    velocity: Floats,
    angles: Floats,
    geodetic: bool,
    out: Floats,
    adjacent: Floats,
) -> None:
    """Fill in each angle's opposite and adjacent side, and the range as the last row of out."""
    for i in range(len(position)):
        here = row(position, i)
        down = scaled(unit(_vertical(here) if geodetic else here), -1.0)
        inertial = plus(row(velocity, i), (-here[1], here[0], 0.0), ROTATION_RATE)
        right = unit(cross(down, inertial))
        beam = _beam(angles[:, i])
        ray = plus(plus(scaled(cross(right, down), beam[0]), right, beam[1]), down, beam[2])
        out[4, i] = distance = _slant_range(here, ray)

        up = unit(_stretched(plus(here, ray, distance)))  # Eq. 10
        level = math.sqrt(up[0] ** 2 + up[1] ** 2)
        east = (0.0, 1.0, 0.0) if level == 0 else (-up[1] / level, up[0] / level, 0.0)
        eastward, northward = dot(ray, east), dot(ray, cross(up, east))
        out[0, i], adjacent[0, i] = up[2], level
        out[1, i], adjacent[1, i] = -east[0], east[1]
        out[2, i], adjacent[2, i] = math.sqrt(eastward**2 + northward**2), -dot(ray, up)  # Eq. 11
        out[3, i], adjacent[3, i] = -eastward, -northward


def trace(position: Floats, velocity: Floats, *angles: Any, geodetic: bool) -> Floats:
    """Rows of latitude, longitude, incidence, look azimuth and slant range, on this thread.

    ``angles`` are the look angle, azimuth, roll, pitch and yaw, and one at least is an array.
    Nothing is checked.
    """
    pointing = np.array(np.broadcast_arrays(*angles), float)
    count = pointing.shape[1]
    state, out, adjacent = np.empty((2, count, 3)), np.empty((5, count)), np.empty((4, count))
    state[0], state[1] = position, velocity  # copies give one signature, and so one compilation
    _trace(state[0], state[1], pointing, geodetic, out, adjacent)
    np.arctan2(out[:4], adjacent, out=out[:4])  # NumPy's is vectorised, and numba's is not
    out[:4] *= 180 / np.pi
    out[3] += 180
    out[3, out[3] == 360] = 0
    return out
