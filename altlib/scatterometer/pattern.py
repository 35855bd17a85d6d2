"""The pattern integral I of the radar equation (Zhang and others 2013, Eq. 14).

    I = integral of Gt Gr / R^4 dA, over the ground whose echo falls in the summed slices

It is integrated over the ellipsoid, cumulatively in range, on a grid of slant range and
incidence. With the flat-Earth dependence on both divided out, a coarse grid is enough.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import map_coordinates

from altlib._core.earth import ROTATION_RATE, to_cartesian
from altlib.instruments.pencil_beam import Scatterometer
from altlib.scatterometer.rays import Floats, trace

INCIDENCES = np.linspace(10, 70, 25)  # degrees
_OCTAVES = np.linspace(-1, 1, 5)  # of slant range, about the reference range
_EDGES = np.linspace(-6, 6, 241)  # range past the boresight, in units of `range_spread`
_SPREAD = 1 / (4 * np.sqrt(np.log(2)))  # a two-way pattern's standard deviation, in beamwidths


def beam_spreads(radar: Scatterometer, beam: Any) -> tuple[Floats, Floats]:
    """The two-way pattern's standard deviations (radians), along the scan and across it."""
    along, across = _SPREAD * np.radians([radar.azimuth_beamwidths, radar.elevation_beamwidths])
    return along[beam], across[beam]


def range_spread(radar: Scatterometer, beam: Any, distance: Any, incidence: Any) -> Floats:
    """The standard deviation of the echo's slant range (m), to first order."""
    return distance * np.tan(np.radians(incidence)) * beam_spreads(radar, beam)[1]


def turn_loss(radar: Scatterometer, beam: Any, turn: Any) -> Floats:
    """The factor by which I falls when the antenna turns by ``turn`` degrees during the round trip.

    The product of two displaced Gaussian patterns is the pattern midway, times this factor.
    """
    apart = np.radians(turn) * np.sin(np.radians(radar.look_angles))[beam]
    return np.exp(-((apart / beam_spreads(radar, beam)[0]) ** 2) / 8)


def pattern_integral(
    radar: Scatterometer, beam: Any, distance: Floats, incidence: Floats, ranges: tuple[Any, Any]
) -> tuple[Floats, Floats]:
    """I (1/m^2) between two slant ``ranges`` for a still antenna, and its share of the whole.

    ``distance`` (m) and ``incidence`` (degrees) are the boresight's. NaN beyond the table.
    """
    spread = range_spread(radar, beam, distance, incidence)
    octave = np.log2(distance / np.take(radar.reference_ranges, beam))
    row = _index(_OCTAVES, octave)
    column = _index(INCIDENCES, incidence)
    known = (np.abs(octave) <= 1) & (incidence >= INCIDENCES[0]) & (incidence <= INCIDENCES[-1])
    # The beams' tables lie one after another along the first axis.
    table, row = tabulate(radar), row + np.asarray(beam, dtype=int) * _OCTAVES.size
    near, far = (
        map_coordinates(
            table,
            [row, column, _index(_EDGES, (edge - distance) / spread)],
            order=1,
            mode="nearest",
        )
        for edge in ranges
    )
    share = np.where(known & np.isfinite(ranges[0]), far - near, np.nan)
    return share * _flat_earth(radar, beam, distance, incidence), share


def _index(nodes: Floats, values: Floats) -> Floats:
    return np.clip((np.nan_to_num(values) - nodes[0]) / (nodes[1] - nodes[0]), 0, nodes.size - 1)


def _flat_earth(radar: Scatterometer, beam: Any, distance: Any, incidence: Any) -> Floats:
    """The whole of I for a very narrow beam."""
    gain = (10 ** (np.array(radar.peak_gains) / 10))[beam]
    along, across = beam_spreads(radar, beam)
    return gain**2 * 2 * np.pi * along * across / (distance**2 * np.cos(np.radians(incidence)))


@lru_cache(maxsize=8)
def tabulate(radar: Scatterometer) -> Floats:
    """Cumulative I by beam and slant range, incidence and range edge, over its flat-Earth total."""
    return np.array(
        [
            [_cumulative(radar, beam, reference * 2**octave, angle) for angle in INCIDENCES]
            for beam, reference in enumerate(radar.reference_ranges)
            for octave in _OCTAVES
        ]
    )


def _cumulative(radar: Scatterometer, beam: int, distance: float, incidence: float) -> Floats:
    """I out to each of `_EDGES`, over `_flat_earth`, for a footprint at 45 N seen from the west."""
    up, east = np.array([1, 0, 1]) / np.sqrt(2), np.array([0.0, 1, 0])
    boresight = np.sin(np.radians(incidence)) * east - np.cos(np.radians(incidence)) * up
    position = to_cartesian(45, 0) - distance * boresight
    look = np.arccos(-boresight @ position / np.linalg.norm(position))

    # Pitch the satellite by the look angle, so that its down axis is the beam's axis.
    along, across = beam_spreads(radar, beam)
    steps = np.linspace(-5, 5, 21), np.linspace(-5, 5, 161)
    right, forward = np.meshgrid(along * steps[0], across * steps[1], indexing="ij")
    off_axis = np.arcsin(np.hypot(right, forward))
    velocity = 7e3 * boresight - np.cross([0, 0, ROTATION_RATE], position)
    state = (np.tile(vector, (right.size, 1)) for vector in (position, velocity))
    angles = (np.degrees(x).ravel() for x in (off_axis, np.arctan2(right, forward), 0, look, 0))
    rays = trace(next(state), next(state), *angles, geodetic=False).reshape(-1, *right.shape)
    local_incidence, ranges = rays[2], np.nan_to_num(rays[4], nan=1e9)

    gain = 10 ** (radar.peak_gains[beam] / 5) * np.exp(-np.add.outer(*(x**2 / 2 for x in steps)))
    area = ranges**2 / np.cos(np.radians(local_incidence)) / np.cos(off_axis)  # on the ground
    integrand = np.nan_to_num(gain * area / ranges**4) * along * (steps[0][1] - steps[0][0])
    sums = cumulative_trapezoid(integrand, forward, initial=0)
    edges = distance + _EDGES * range_spread(radar, beam, distance, incidence)
    total = np.sum([np.interp(edges, *strip) for strip in zip(ranges, sums, strict=True)], axis=0)
    return total / _flat_earth(radar, beam, distance, incidence)
