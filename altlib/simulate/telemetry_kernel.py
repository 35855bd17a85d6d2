"""The telemetry simulator's compiled loop, which integrates a scene under a moving beam.

It shares only vector arithmetic with the processor. It points the beam in its own way, lays its
own grid on the ground, and evaluates the transmitting and the receiving pattern separately.
"""

import math
from typing import Any, NamedTuple

from altlib._core import constants, earth
from altlib._core.compiled import entry_point, kernel
from altlib._core.constants import EARTH_RADIUS, SPEED_OF_LIGHT
from altlib._core.earth import ROTATION_RATE, SQUASH
from altlib.scatterometer import rays
from altlib.scatterometer.rays import Floats, Vector, cross, dot, plus, row, scaled, unit

Axes = tuple[Vector, Vector, Vector]

ROWS, COLUMNS = 25, 11  # of the ground grid, along the look and across it
REACH = 1.2  # of the grid, in one-way beamwidths to each side: four two-way standard deviations


class Beam(NamedTuple):
    """One beam, in radians. The range R falls in slice ``slices_per_metre * (top_range - R)``."""

    look: float
    azimuth_width: float
    elevation_width: float
    scan_rate: float
    top_range: float
    slices_per_metre: float
    mean: float  # this and the next two are the terms of `scene.wind_harmonics`
    first: float
    second: float


class Grid(NamedTuple):
    """A scene's edges and steps in radians, and how far it is moved in metres."""

    south: float
    west: float
    latitude_step: float
    longitude_step: float
    east_shift: float
    north_shift: float


@kernel
def _swing(a: Vector, b: Vector, angle: float) -> tuple[Vector, Vector]:
    """Two axes after ``a`` has turned toward ``b``."""
    cosine, sine = math.cos(angle), math.sin(angle)
    return plus(scaled(a, cosine), b, sine), plus(scaled(b, cosine), a, -sine)


@kernel
def _body(position: Vector, velocity: Vector, attitude: Vector) -> Axes:
    """The forward, right and down axes, from the orbit frame S, T, U of the paper."""
    up = unit(position)
    left = unit(cross(up, plus(velocity, cross((0.0, 0.0, 1.0), position), ROTATION_RATE)))
    forward, right = _swing(cross(left, up), scaled(left, -1.0), attitude[2])
    down, forward = _swing(scaled(up, -1.0), forward, attitude[1])
    right, down = _swing(right, down, attitude[0])
    return forward, right, down


@kernel
def _antenna(body: Axes, look: float, azimuth: float) -> Axes:
    """The boresight, and the pattern's azimuth and elevation axes."""
    outward, sideways = _swing(body[0], body[1], azimuth)
    boresight, upward = _swing(body[2], outward, look)
    return boresight, sideways, upward


@kernel
def _distance(position: Vector, ray: Vector) -> float:
    """The distance to the ground (m), found by stretching the ellipsoid into a sphere."""
    stretch = math.sqrt(SQUASH)
    start, step = (position[0], position[1], stretch * position[2]), (*ray[:2], stretch * ray[2])
    closest = -dot(start, step) / dot(step, step)
    miss = plus(start, step, closest)
    return closest - math.sqrt((EARTH_RADIUS**2 - dot(miss, miss)) / dot(step, step))


@kernel
def _small_angle(y: float, x: float) -> float:
    """atan2(y, x). Small angles use its series, which is faster and good to 1e-9."""
    if abs(y) > 0.05 * x:
        return math.atan2(y, x)
    ratio = y / x
    return ratio * (1 - ratio**2 * (1 / 3 - ratio**2 / 5))


@kernel
def _exponent(ray: Vector, antenna: Axes, beam: Beam) -> float:
    """The one-way gain over its peak is 2 to the power of minus this."""
    azimuth, elevation = dot(ray, antenna[1]), dot(ray, antenna[2])
    return 4 * ((azimuth / beam.azimuth_width) ** 2 + (elevation / beam.elevation_width) ** 2)


@kernel
def _cell(grid: Grid, shape: Any, latitude: float, longitude: float) -> tuple[int, int]:
    """The scene's row and column; the row is -1 outside it."""
    east = longitude - grid.west
    east -= 2 * math.pi * math.floor(east / (2 * math.pi))
    y, x = (latitude - grid.south) / grid.latitude_step, east / grid.longitude_step
    if -1e-3 <= y <= shape[0] + 1e-3 and x <= shape[1] + 1e-3:
        return min(int(y), shape[0] - 1), min(int(x), shape[1] - 1)
    return -1, 0


@kernel
def _deposit(echo: Floats, power: float, centre: float, width: float) -> None:
    """Share a ground cell's power among the slices that its ranges cover."""
    low, high = max(centre - width / 2, 0.0), min(centre + width / 2, echo.size)
    while low < high:
        index = int(low)
        edge = min(high, index + 1)
        echo[index] += power * (edge - low) / width
        low = edge


@entry_point(rays, earth, constants)
def integrate(
    position: Floats,
    velocity: Floats,
    attitude: Floats,
    azimuth: Floats,
    beam: Beam,
    grid: Grid,
    sigma0: Any,
    wind: Any,
    echo: Floats,
    sea_echo: Floats,
    place: Floats,
) -> None:
    """Add the integral of sigma0 Gt Gr / R^4, for unit peak gain, to each slice of ``echo``.

    The sea's part goes to ``sea_echo``, which may be the same array. ``place`` gets the latitude
    and longitude in the scene that lie under the two-way beam, and its azimuth and incidence there.
    """
    for i in range(azimuth.size):
        here = row(position, i)
        body = _body(here, row(velocity, i), row(attitude, i))
        sent = _antenna(body, beam.look, azimuth[i])
        delay = 2 * _distance(here, sent[0]) / SPEED_OF_LIGHT
        heard = _antenna(body, beam.look, azimuth[i] + beam.scan_rate * delay)
        middle = unit(plus(sent[0], heard[0], 1.0))
        distance = _distance(here, middle)
        if not distance > 0:
            echo[i, 0] = place[i, 0] = place[i, 1] = math.nan
            continue

        centre = plus(here, middle, distance)
        up = unit((centre[0], centre[1], SQUASH * centre[2]))
        across = unit(cross(middle, up))
        along = cross(up, across)
        length = 2 * REACH * distance * beam.elevation_width / -dot(middle, up) / ROWS
        width = 2 * REACH * distance * beam.azimuth_width / COLUMNS

        longitude = math.atan2(up[1], up[0])
        outward, east = _swing((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), longitude)
        cosine, sine = dot(up, outward), up[2]
        radius = EARTH_RADIUS / math.sqrt(1 - (1 - 1 / SQUASH) * sine**2)  # of the prime vertical
        latitude = math.atan2(sine, cosine)
        latitude -= grid.north_shift * SQUASH * EARTH_RADIUS**2 / radius**3
        longitude -= grid.east_shift / (radius * cosine)
        place[i, 0], place[i, 1] = latitude, longitude
        cell = _cell(grid, sigma0.shape, latitude, longitude)
        if cell[0] < 0 or math.isnan(sigma0[cell]):  # unknown ground needs no integral
            echo[i, 0] = math.nan
            continue
        heading = math.atan2(dot(along, east), dot(along, cross(up, east)))
        place[i, 2], place[i, 3] = heading, math.acos(-dot(middle, up))
        last_wind, sea_factor = math.nan, 1.0

        for j in range(ROWS):
            x = (j - ROWS // 2) * length
            half = int(math.sqrt(1.1 - (2 * (j - ROWS // 2) / ROWS) ** 2) * COLUMNS / 2)  # a disc
            for k in range(-half, half + 1):
                y = k * width
                point = plus(plus(centre, along, x), across, y)
                point = plus(point, up, -(x * x + y * y) / (2 * radius))
                level, height = math.sqrt(point[0] ** 2 + point[1] ** 2), SQUASH * point[2]
                north = _small_angle(height * cosine - level * sine, level * cosine + height * sine)
                turn = _small_angle(dot(point, east), dot(point, outward))
                cell = _cell(grid, sigma0.shape, latitude + north, longitude + turn)
                value = sigma0[cell] if cell[0] >= 0 else math.nan
                if math.isnan(value):
                    echo[i, 0] = math.nan
                    continue
                at_sea = not math.isnan(wind[cell])
                if at_sea:
                    if not abs(wind[cell] - last_wind) < 0.02:  # the wind seldom turns by a degree
                        last_wind = wind[cell]
                        upwind = math.cos(heading - last_wind)
                        sea_factor = beam.mean + beam.first * upwind
                        sea_factor += beam.second * (2 * upwind**2 - 1)
                    value *= sea_factor

                ray = plus(point, here, -1.0)
                reach = math.sqrt(dot(ray, ray))
                ray = scaled(ray, 1 / reach)
                exponent = _exponent(ray, sent, beam) + _exponent(ray, heard, beam)
                _deposit(
                    sea_echo[i] if at_sea else echo[i],
                    value * math.exp(-math.log(2) * exponent) * length * width / reach**4,
                    beam.slices_per_metre * (beam.top_range - reach),
                    beam.slices_per_metre * length * dot(ray, plus(along, up, -x / radius)),
                )
