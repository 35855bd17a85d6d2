"""The telemetry simulator's compiled loop, which integrates a scene under a moving beam.

It shares only vector arithmetic with the processor. It points the beam in its own way, lays its
own grid on the ground, and evaluates the transmitting and the receiving pattern separately.

The grid is a disc, whose rows bend to follow the lines of equal range. Each row therefore goes
to the slices as one sum. The loops over the cells have no calls, so they use vector instructions.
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
POLAR = 500e3  # m from the Earth's axis; further out, a series gives a cell's place within 100 m

_rows, _columns = np.mgrid[:ROWS, :COLUMNS] - np.reshape([ROWS // 2, COLUMNS // 2], (2, 1, 1))
_disc = (2 * _rows / ROWS) ** 2 + (2 * _columns / COLUMNS) ** 2 < 1.1
_ALONG, _ACROSS = _rows[_disc].astype(float), _columns[_disc].astype(float)
_ROW_STARTS = np.append(0, _disc.sum(axis=1).cumsum())
CELLS = _ALONG.size


class Beam(NamedTuple):
    """One beam, in radians. The range R falls in slice ``slices_per_metre * (top_range - R)``."""

    look: float
    azimuth_width: float
    elevation_width: float
    scan_rate: float
    top_range: float
    slices_per_metre: float
    east_shift: float  # this and the next move the footprint over the scene (m)
    north_shift: float


class Grid(NamedTuple):
    """A scene's edges and steps in radians, its size, and how its sea varies with azimuth."""

    south: float
    west: float
    latitude_step: float
    longitude_step: float
    rows: int
    columns: int
    mean: float  # this and the next two are the terms of `scene.wind_harmonics`
    first: float
    second: float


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
def _within(axes: Axes, vector: Vector) -> Vector:
    return dot(axes[0], vector), dot(axes[1], vector), dot(axes[2], vector)


@kernel
def _off_axis(ray: Vector, antenna: Axes, beam: Beam) -> float:
    """The squared angle of a unit ray from the boresight, in beamwidths."""
    azimuth, elevation = dot(ray, antenna[1]), dot(ray, antenna[2])
    return (azimuth / beam.azimuth_width) ** 2 + (elevation / beam.elevation_width) ** 2


@kernel
def _gain(off_axis: float) -> float:
    """A Gaussian beam's gain over its peak, 2 ** (-4 off_axis), to within 1e-6 of the peak."""
    x = max(-math.log(2) / 8 * off_axis, -1.5)  # beyond that, the series would rise again
    return (1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x / 24)))) ** 32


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
    low, high = max(centre - width / 2, 0.0), min(centre + width / 2, echo.shape[1])
    while low < high:
        index = int(low)
        edge = min(high, index + 1)
        echo[0, index] += land * (edge - low) / width
        echo[1, index] += sea * (edge - low) / width
        low = edge


@entry_point(rays, earth, constants)
def integrate(
    position: Floats,
    velocity: Floats,
    attitude: Floats,
    azimuth: Floats,
    beam: Beam,
    grid: Grid,
    scene: Any,
    echo: Floats,
    place: Floats,
    scratch: Floats,
    cells: Any,
) -> None:
    """Add the integral of sigma0 Gt Gr / R^4, for unit peak gain, to each slice of ``echo``.

    ``scene`` has a row of sigma0 and wind direction for each cell, and ends with a row of NaN.
    ``echo`` (pulses, 2, slices) has the land's part and the sea's. ``place`` gets the latitude and
    longitude in the scene that lie under the two-way beam, and its azimuth and incidence there.
    ``scratch`` (3, CELLS) and ``cells`` (CELLS, int32) are room to work in.
    """
    weights, easts, norths = scratch[0], scratch[1], scratch[2]
    for i in range(azimuth.size):
        here = row(position, i)
        body = _body(here, row(velocity, i), row(attitude, i))
        sent = _antenna(body, beam.look, azimuth[i])
        delay = 2 * _distance(here, sent[0]) / SPEED_OF_LIGHT
        heard = _antenna(body, beam.look, azimuth[i] + beam.scan_rate * delay)
        middle = unit(plus(sent[0], heard[0], 1.0))
        distance = _distance(here, middle)
        if not distance > 0:
            echo[i, 0, 0] = math.nan
            continue

        centre = plus(here, middle, distance)
        up = unit((centre[0], centre[1], SQUASH * centre[2]))
        across = unit(cross(middle, up))
        along = cross(up, across)
        east = unit((-up[1], up[0], 0.0))
        north = cross(up, east)
        sine, cosine = up[2], north[2]
        radius = EARTH_RADIUS / math.sqrt(1 - (1 - 1 / SQUASH) * sine**2)  # of the prime vertical
        meridian, parallel = radius**3 / (SQUASH * EARTH_RADIUS**2), radius * cosine  # their radii
        place[i, 0] = latitude = math.asin(sine) - beam.north_shift / meridian
        place[i, 1] = longitude = math.atan2(up[1], up[0]) - beam.east_shift / parallel
        if math.isnan(scene[_cell(grid, latitude, longitude), 0]):  # it needs no integral
            echo[i, 0, 0] = math.nan
            continue
        place[i, 2] = heading = math.atan2(dot(along, east), dot(along, north))
        place[i, 3] = math.acos(-dot(middle, up))

        # From here on, x is along the look and y is across it.
        ground = along, across, up
        ahead, _, below = _within(ground, scaled(middle, distance))
        sent = sent[0], _within(ground, sent[1]), _within(ground, sent[2])
        heard = heard[0], _within(ground, heard[1]), _within(ground, heard[2])
        east, north = _within(ground, east), _within(ground, north)
        length = 2 * REACH * distance**2 * beam.elevation_width / -below / ROWS
        width = 2 * REACH * distance * beam.azimuth_width / COLUMNS
        stretch = 1 - below / radius  # the squared range grows by this times x^2 + y^2
        for k in range(CELLS):
            y = _ACROSS[k] * width
            x = _ALONG[k] * length - stretch / (2 * ahead) * y * y
            ray = ahead + x, y, below - (x * x + y * y) / (2 * radius)
            inverse = 1 / dot(ray, ray)
            gain = _gain((_off_axis(ray, sent, beam) + _off_axis(ray, heard, beam)) * inverse)
            weights[k] = gain * inverse**2 * (length * width)
            easts[k], norths[k] = x * east[0] + y * east[1], x * north[0] + y * north[1]

        if parallel > POLAR:
            for k in range(CELLS):
                rise = (norths[k] - easts[k] ** 2 * (sine / parallel / 2)) / meridian
                turn = easts[k] / parallel * (1 + norths[k] * (sine / parallel))
                cells[k] = _cell(grid, latitude + rise, longitude + turn)
        else:
            for k in range(CELLS):
                outward = parallel - norths[k] * sine
                rise = (parallel - math.sqrt(outward**2 + easts[k] ** 2)) / (sine * meridian)
                cells[k] = _cell(grid, latitude + rise, longitude + math.atan2(easts[k], outward))

        last_wind, sea_factor = math.nan, 1.0
        for j in range(ROWS):
            land = sea = 0.0
            for k in range(np.uint64(_ROW_STARTS[j]), np.uint64(_ROW_STARTS[j + 1])):
                sigma0, wind = scene[np.uint32(cells[k]), 0], scene[np.uint32(cells[k]), 1]
                if math.isnan(wind):
                    land += sigma0 * weights[k]
                    continue
                if not abs(wind - last_wind) < 0.02:  # the wind seldom turns by a degree
                    last_wind, upwind = wind, math.cos(heading - wind)
                    sea_factor = grid.mean + grid.first * upwind + grid.second * (2 * upwind**2 - 1)
                sea += sigma0 * sea_factor * weights[k]
            if math.isnan(land + sea):
                echo[i, 0, 0] = math.nan
            x = (j - ROWS // 2) * length
            reach = math.sqrt(distance**2 + 2 * ahead * x + stretch * x * x)
            depth = beam.slices_per_metre * length * (ahead + stretch * x) / reach
            _deposit(echo[i], land, sea, beam.slices_per_metre * (beam.top_range - reach), depth)
