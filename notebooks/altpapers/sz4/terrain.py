"""Echoes of land and coast, summed over the facets of a footprint.

The coast is real. Heights and roughness are random fields with assumed statistics, laid on a
strip of ground along the track: a row an echo, and columns as far apart as the rows.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage, signal, spatial

from altlib._core.coast import is_land, land
from altlib._core.compiled import entry_point, in_threads
from altlib._core.constants import EARTH_RADIUS
from altlib._core.earth import unit_vectors
from altlib.instruments.pulse_limited import Altimeter
from altlib.instruments.pulses import pulse_power
from altpapers.passes import smooth_noise

Array = NDArray[np.float64]

REACH = 6e3  # m from nadir; a 1.2 degree beam from 340 km is 17 dB down there
FACETS = 2048  # leaves errors of up to 8 % of an echo's peak, less than its speckle
SPARSE = 7  # an echo that is not shown or used takes one facet in so many, which saves time
REGION = shapely.box(90, -45, 160, 45)  # where the coast is indexed
BINS = 4  # delay bins a gate

# All assumed.
RISE = 10e3  # m inland over which the ground climbs to the plateau
PLATEAU = 30.0  # m, the median height
RELIEF = 0.3, 4e3  # standard deviation of log height, and its scale (m)
ROUGHNESS = 3e-3, 2.0, 700.0  # median mean-square slope, deviation of its log, and its scale (m)
LAND_REFLECTIVITY = 0.15  # moist soil
SEA_SIGMA0 = 14.0  # 11.5 dB, the unit of power here
TRACKER_LAG = 2.0  # echoes that the window takes to follow the nearest ground


@dataclass(frozen=True)
class Ground:
    """A strip of ground on a square grid, with the track down its middle column."""

    spacing: float  # m
    inland: Array  # m from the coast, negative at sea
    height: Array  # m
    roughness: Array  # mean-square slope within a facet

    @property
    def margin(self) -> int:
        """Cells from the track to the strip's side, and from each end to the nearest echo."""
        return self.inland.shape[1] // 2


def land_echoes(
    radar: Altimeter,
    latitude: Array,
    longitude: Array,
    altitude: Array,
    epoch: Array,
    unused: NDArray[np.bool_],
    rng: np.random.Generator,
) -> tuple[NDArray[np.intp], Array, Array, Array]:
    """What land does to an unbroken, even pass within `REGION`. ``epoch`` is the gate of sea level.

    Returns the echoes with land in their footprint; and for each, the metres by which the
    tracker has followed the ground, the land's power, and the sea's share of each gate's ring.
    """
    track = unit_vectors(latitude, longitude)
    near = is_land(latitude, longitude) | (_coast_distance(track, REACH) < REACH)
    rows = np.flatnonzero(near)
    lift = np.zeros(rows.size)
    power, sea_share = np.zeros((2, rows.size, radar.gates))
    heading = np.gradient(track, axis=0)
    for (run,) in ndimage.find_objects(ndimage.label(near)[0]):
        ground = _ground_under(track[run], heading[run], rng)
        beneath = _nearest_height(ground, altitude[run].mean())
        keep = np.exp(-1 / TRACKER_LAG)
        here = slice(*np.searchsorted(rows, [run.start, run.stop]))
        lift[here] = signal.lfilter([1 - keep], [1, -keep], beneath, zi=[keep * beneath[0]])[0]
        sea_level = epoch[run] + lift[here] / radar.gate_length
        strides = np.where(unused[run], SPARSE, 1)
        power[here], sea_share[here] = footprint_sum(
            radar, ground, altitude[run], sea_level, strides
        )
    return rows, lift, power, sea_share


def footprint_sum(
    radar: Altimeter, ground: Ground, altitude: Array, epoch: Array, strides: NDArray[np.intp]
) -> tuple[Array, Array]:
    """The land's power at each gate, and the share of sea in that gate's ring.

    A facet at the distance d and height z returns (d^2 (1 + H/R) / (2H) - z) / gate_length gates
    after ``epoch``, weighted by the antenna's gain and by geometric optics. A sea of
    `SEA_SIGMA0` would give 1 at the top of its edge. Each echo takes one facet in ``strides``.
    """
    order = np.arange(FACETS) + 0.5  # a sunflower spiral: every facet has the same area
    points = REACH * np.sqrt(order / FACETS) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * order)
    facets = np.column_stack([points.real, points.imag])
    binned = np.zeros((epoch.size, BINS * (radar.gates + 4)))  # sidelobes reach back
    rings = np.zeros((epoch.size, 2, radar.gates))
    fields = np.stack([ground.inland, ground.height, ground.roughness], axis=-1)
    constants = ground.spacing, radar.gate_length, radar.beam_sharpness

    def work(part: slice) -> None:
        strip = fields[part.start :]
        rows: Any = altitude[part], epoch[part], strides[part], binned[part], rings[part]
        _sum_facets(strip, facets, *constants, *rows)

    in_threads(work, epoch.size, 512)
    delay = np.arange(radar.gates) - np.arange(binned.shape[1])[:, None] / BINS
    power = binned.cumsum(axis=1).clip(0) @ pulse_power(radar.pulse, delay)
    power *= LAND_REFLECTIVITY / SEA_SIGMA0
    # Gates ahead of the sea's edge see the first ring, through the waves and the pulse.
    ring = np.clip(np.arange(radar.gates) - epoch[:, None], 0, radar.gates - 1).astype(int)
    wet = rings[:, 0] / np.maximum(rings[:, 1], 1)
    return power, np.take_along_axis(wet, ring, axis=1)


@entry_point()
def _sum_facets(
    fields: Array,
    facets: Array,
    spacing: float,
    gate_length: float,
    sharpness: float,
    altitude: Array,
    epoch: Array,
    strides: NDArray[np.intp],
    binned: Array,
    rings: Array,
) -> None:
    margin = fields.shape[1] // 2
    for echo in range(epoch.size):
        share = strides[echo] / len(facets)
        side = REACH * np.sqrt(np.pi * share)
        bend = 1 / altitude[echo] + 1 / EARTH_RADIUS  # incidence for each metre from nadir
        area = share * REACH**2 * bend / (2 * gate_length)  # in rings of one gate
        for facet in range(0, len(facets), strides[echo]):
            x, y = facets[facet, 0], facets[facet, 1]
            flat = (x * x + y * y) * bend / (2 * gate_length)
            u, v = margin + x / spacing, margin + y / spacing
            i, j = echo + int(u), int(v)
            u, v = u - int(u), v - int(v)
            a, b, c, d = fields[i, j], fields[i + 1, j], fields[i, j + 1], fields[i + 1, j + 1]
            wa, wb, wc, wd = (1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v
            wet = wa * a[0] + wb * b[0] + wc * c[0] + wd * d[0] < 0
            if flat < rings.shape[2]:
                rings[echo, 0, int(flat)] += wet
                rings[echo, 1, int(flat)] += 1
            height = wa * a[1] + wb * b[1] + wc * c[1] + wd * d[1]
            place = BINS * (epoch[echo] + flat - height / gate_length) + 0.5
            if wet or not -BINS * 8 < place < binned.shape[1] + BINS * 8:
                continue
            tilt_x = ((1 - v) * (b[1] - a[1]) + v * (d[1] - c[1])) / spacing - x * bend
            tilt_y = ((1 - u) * (c[1] - a[1]) + u * (d[1] - b[1])) / spacing - y * bend
            rough = wa * a[2] + wb * b[2] + wc * c[2] + wd * d[2]
            off_axis = sharpness * (x * x + y * y) / altitude[echo] ** 2
            glint = np.exp(-off_axis - (tilt_x**2 + tilt_y**2) / rough) / rough
            # A tilted facet spans a range of delays. Mark its two ends, for a running sum.
            half = BINS * side * np.sqrt(tilt_x**2 + tilt_y**2) / (2 * gate_length)
            first, stop = math.floor(place - half), math.floor(place + half) + 1
            if stop > 0 and first < binned.shape[1]:
                binned[echo, max(first, 0)] += area * glint / (stop - first)
                if stop < binned.shape[1]:
                    binned[echo, stop] -= area * glint / (stop - first)


def _nearest_height(ground: Ground, altitude: float) -> Array:
    """How far ahead of sea level (m) each echo's first return comes, from near nadir."""
    half, middle = ground.margin // 4, ground.margin
    drop = (
        (np.arange(-half, half + 1) * ground.spacing) ** 2 * (1 / altitude + 1 / EARTH_RADIUS) / 2
    )
    rows = (ground.height[:, middle - half : middle + half + 1] - drop).max(axis=1)
    return ndimage.grey_dilation(rows, structure=-drop)[middle:-middle]


def _ground_under(track: Array, heading: Array, rng: np.random.Generator) -> Ground:
    """The strip beneath a track of unit vectors; ``heading`` is the step from each to the next."""
    spacing = float(np.linalg.norm(heading, axis=1).mean() * EARTH_RADIUS)
    margin = int(REACH / spacing) + 1
    steps = np.arange(1, margin + 1)[:, None]
    middle = np.vstack(
        [track[0] - steps[::-1] * heading[0], track, track[-1] + steps * heading[-1]]
    )
    across = np.pad(np.cross(track, heading), ((margin, margin), (0, 0)), mode="edge")
    inland = np.full((len(middle), 2 * margin + 1), RISE)
    coastal = _coast_distance(middle, RISE + REACH) < RISE + REACH
    inland[~coastal] *= np.where(is_land(*_degrees(middle[~coastal])), 1, -1)[:, None]
    nodes = middle[coastal, None] + np.arange(-margin, margin + 1)[:, None] * across[coastal, None]
    inland[coastal] = _coast_distance(nodes, RISE) * np.where(is_land(*_degrees(nodes)), 1, -1)

    relief = np.exp(RELIEF[0] * smooth_noise(rng, inland.shape, RELIEF[1] / spacing))
    height = PLATEAU * relief * np.sin(np.pi / 2 * np.maximum(inland, 0) / RISE)
    patches = np.exp(ROUGHNESS[1] * smooth_noise(rng, inland.shape, ROUGHNESS[2] / spacing))
    return Ground(spacing, inland, height, ROUGHNESS[0] * patches)


def _degrees(vectors: Array) -> tuple[Array, Array]:
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def _coast_distance(vectors: Array, limit: float) -> Array:
    """Metres to the nearest coast, or ``limit`` if that is less."""
    chord, _ = _coast_points().query(vectors, distance_upper_bound=limit / EARTH_RADIUS)
    return np.minimum(chord * EARTH_RADIUS, limit)


@cache
def _coast_points() -> spatial.KDTree:
    """The coast of `REGION`, at every 200 m."""
    coast = shapely.clip_by_rect(land().boundary, *REGION.bounds)
    east, north = shapely.get_coordinates(shapely.segmentize(coast, 0.002)).T
    return spatial.KDTree(unit_vectors(north, east), balanced_tree=False, compact_nodes=False)
