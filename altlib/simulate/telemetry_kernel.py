"""The telemetry simulator's compiled loop, which integrates a scene under a moving beam.

It shares only vector arithmetic with the processor. It points the beam in its own way, lays its
own grid on the ground, and evaluates the transmitting and the receiving pattern separately.

The grid's rows bend to follow the lines of equal range. Each row therefore goes to the slices as
one sum. The loop that places the cells has no calls, so it uses vector instructions.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from altlib._core import constants, earth
from altlib._core.compiled import entry_point, kernel
from altlib._core.constants import EARTH_RADIUS, SPEED_OF_LIGHT
from altlib._core.earth import ROTATION_RATE, SQUASH
from altlib.scatterometer import rays
from altlib.scatterometer.rays import Floats, Vector, cross, dot, plus, row, scaled, unit

Axes = tuple[Vector, Vector, Vector]

ROWS, COLUMNS = 25, 11  # of the ground grid, along the look and across it
REACH = 1.2  # of the grid, in one-way beamwidths to each side: four two-way standard deviations

CELLS = ROWS * COLUMNS
_ALONG = np.repeat(np.arange(ROWS) - (ROWS - 1) / 2, COLUMNS)
_ACROSS = np.tile(np.arange(COLUMNS) - (COLUMNS - 1) / 2, ROWS)


class Beam(NamedTuple):
    """One beam, in radians. The range R falls in slice ``slices_per_metre * (top_range - R)``."""

    look: float
    azimuth_width: float
    elevation_width: float
    top_range: float
    slices_per_metre: float
    layer: int  # the scene's column that holds this beam's sigma0
    harmonics: Vector  # of the sea's sigma0 in azimuth, as in globe.toml


class Grid(NamedTuple):
    """A scene's edges and steps in radians, and its size."""

    south: float
    west: float
    latitude_step: float
    longitude_step: float
    rows: int
    columns: int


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
def _off_axis(ray: Vector, antenna: Axes, beam: Beam) -> float:
    """The squared angle of a unit ray from the boresight, in beamwidths."""
    azimuth, elevation = dot(ray, antenna[1]), dot(ray, antenna[2])
    return (azimuth / beam.azimuth_width) ** 2 + (elevation / beam.elevation_width) ** 2


@kernel
def _gain(off_axis: float) -> float:
    """A Gaussian beam's gain over its peak, 2 ** (-4 off_axis), to within 1e-5 of the peak."""
    return (1 - 4 * math.log(2) * off_axis / 65536) ** 65536  # exp would be a call


@kernel
def _cell(grid: Grid, latitude: float, longitude: float) -> Any:
    """The index in the flattened scene. Outside it, that is the index past its end."""
    east = longitude - grid.west
    east -= 2 * math.pi * np.floor(east / (2 * math.pi))
    y, x = (latitude - grid.south) / grid.latitude_step, east / grid.longitude_step
    index = min(np.trunc(y), grid.rows - 1) * grid.columns + min(np.trunc(x), grid.columns - 1)
    inside = (y >= -1e-3) & (y <= grid.rows + 1e-3) & (x <= grid.columns + 1e-3)
    return np.int32(index if inside else grid.rows * grid.columns)


@kernel
def _deposit(echo: Floats, land: float, sea: float, centre: float, width: float) -> None:
    """Share a row's power from land and from sea among the slices that its ranges cover."""
    low, high = centre - width / 2, centre + width / 2
    for index in range(max(int(low), 0), min(math.ceil(high), echo.shape[1])):
        share = (min(high, index + 1) - max(low, index)) / width
        echo[0, index] += share * land
        echo[1, index] += share * sea


@entry_point(rays, earth, constants)
def integrate(
    position: Floats,
    velocity: Floats,
    attitude: Floats,
    azimuth: Floats,
    beam_index: Any,
    beams: tuple[Beam, ...],
    scan_rate: float,
    east_shift: float,
    north_shift: float,
    grid: Grid,
    scene: Any,
    echo: Floats,
    place: Floats,
    weights: Floats,
    cells: Any,
) -> None:
    """Add the integral of sigma0 Gt Gr / R^4, for unit peak gain, to each slice of ``echo``.

    ``scene`` has a row for each cell, and ends with a row of NaN. Its columns are sigma0, sigma0 in
    VV, and the wind's direction. The shifts (m) move the footprint over the scene.

    ``echo`` (pulses, 2, slices) has the land's part and the sea's. ``place`` gets the latitude and
    longitude in the scene that lie under the two-way beam, and its azimuth and incidence there.
    ``weights`` and ``cells`` (uint32) are room to work in, for `CELLS` values each.
    """
    for i in range(azimuth.size):
        here, beam = row(position, i), beams[beam_index[i]]
        body = _body(here, row(velocity, i), row(attitude, i))
        sent = _antenna(body, beam.look, azimuth[i])
        delay = 2 * _distance(here, sent[0]) / SPEED_OF_LIGHT
        heard = _antenna(body, beam.look, azimuth[i] + scan_rate * delay)
        middle = unit(plus(sent[0], heard[0], 1.0))
        distance = _distance(here, middle)

        centre = plus(here, middle, distance)
        up = unit((centre[0], centre[1], SQUASH * centre[2]))
        across = unit(cross(middle, up))
        along = cross(up, across)
        east = unit((-up[1], up[0], 0.0))
        north = cross(up, east)
        sine, parallel = up[2], math.hypot(centre[0], centre[1])  # the latitude's sine and radius
        radius = parallel / north[2]  # of the prime vertical
        meridian = radius**3 / (SQUASH * EARTH_RADIUS**2)  # its radius of curvature
        place[i, 0] = latitude = math.asin(sine) - north_shift / meridian
        place[i, 1] = longitude = math.atan2(up[1], up[0]) - east_shift / parallel
        if math.isnan(scene[_cell(grid, latitude, longitude), beam.layer]):
            echo[i] = math.nan  # the ground is unknown, or the beam misses the Earth
            continue
        place[i, 2] = heading = math.atan2(dot(along, east), dot(along, north))
        place[i, 3] = math.acos(-dot(middle, up))

        # From here on, x is along the look and y is across it.
        sight = scaled(middle, distance)
        ahead, height = dot(sight, along), -dot(sight, up)
        length = 2 * REACH * distance**2 * beam.elevation_width / height / ROWS
        width = 2 * REACH * distance * beam.azimuth_width / COLUMNS
        stretch = 1 + height / radius  # the squared range grows by this times x^2 + y^2
        for k in range(CELLS):
            y = _ACROSS[k] * width
            x = _ALONG[k] * length - stretch / (2 * ahead) * y**2
            offset = plus(scaled(along, x), across, y)
            ray = plus(plus(sight, offset, 1.0), up, -(x**2 + y**2) / (2 * radius))
            inverse = 1 / dot(ray, ray)
            gain = _gain((_off_axis(ray, sent, beam) + _off_axis(ray, heard, beam)) * inverse)
            weights[k] = gain * inverse**2 * length * width
            eastward, outward = dot(offset, east), parallel - sine * dot(offset, north)
            from_axis = math.sqrt(eastward**2 + outward**2)
            rise = (dot(offset, north) - sine * (from_axis - outward)) / meridian
            # Snell's formula for the angle is good to 100 m, unless the pole is within 100 km.
            turn = 3 * eastward / (2 * from_axis + outward)
            cells[k] = _cell(grid, latitude + rise, longitude + turn)

        mean, first, second = beam.harmonics
        last_wind, sea_factor = math.nan, 1.0
        for j in range(ROWS):
            land = sea = 0.0
            for k in range(j * COLUMNS, (j + 1) * COLUMNS):
                sigma0, wind = scene[cells[k], beam.layer], scene[cells[k], 2]
                if math.isnan(wind):
                    land += sigma0 * weights[k]
                    continue
                if not abs(wind - last_wind) < 1:  # the wind seldom turns by a degree
                    last_wind, upwind = wind, math.cos(heading - math.radians(wind))
                    sea_factor = mean + first * upwind + second * (2 * upwind**2 - 1)
                sea += sigma0 * sea_factor * weights[k]
            x = (j - ROWS // 2) * length
            reach = math.sqrt(distance**2 + 2 * ahead * x + stretch * x**2)
            depth = beam.slices_per_metre * length * (ahead + stretch * x) / reach
            _deposit(echo[i], land, sea, beam.slices_per_metre * (beam.top_range - reach), depth)
