"""The echo in range: the slices that hold it, and the pattern integral I over them.

Equation numbers are those of Zhang and others (2013). By Eq. 14,

    I = integral of Gt Gr / R^4 dA, over the ground whose echo falls in the summed slices

It is integrated over the curved ground, cumulatively in range, on a grid of slant range and
incidence. With the flat-Earth dependence on both divided out, a coarse grid is enough.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import map_coordinates

from altlib._core.constants import SPEED_OF_LIGHT
from altlib.instruments.pencil_beam import Scatterometer
from altlib.scatterometer.rays import Floats

INCIDENCES = np.linspace(10, 70, 25)  # degrees
_OCTAVES = np.linspace(-1, 1, 5)  # of slant range, about the reference range
_EDGES = np.linspace(-6, 6, 241)  # range past the boresight, in units of `range_spread`
_RADIUS = 6_388_838.0  # m: the ellipsoid's at 45 degrees, toward the east. I hardly depends on it
_SPREAD = 1 / (4 * np.sqrt(np.log(2)))  # a two-way pattern's standard deviation, in beamwidths


def echo_frequency(radar: Scatterometer, beam: Any, distance: Any) -> Floats:
    """The frequency (Hz) of the echo from a slant range (m), with Doppler taken as compensated."""
    chirp, reference = np.take(radar.chirp_rates, beam), np.take(radar.reference_ranges, beam)
    return -2 * chirp * (distance - reference) / SPEED_OF_LIGHT


def choose_slices(radar: Scatterometer, near: Floats, far: Floats) -> Floats:
    """The first slice to sum, so that the sum is centred between the near and far frequencies."""
    spare = radar.slices - radar.summed_slices
    return np.clip(np.rint((near + far) / 2 / radar.slice_bandwidth + spare / 2), 0, spare)


def summed_ranges(radar: Scatterometer, beam: Any, first: Any) -> tuple[Floats, Floats]:
    """The nearest and farthest slant range (m) in the summed slices, from the ``first`` on."""
    length = radar.slice_bandwidth * SPEED_OF_LIGHT / (2 * np.take(radar.chirp_rates, beam))
    farthest = np.take(radar.reference_ranges, beam) - (first - radar.slices / 2) * length
    return farthest - radar.summed_slices * length, farthest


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
    octave = np.log2(distance / np.take(radar.reference_ranges, beam))
    known = (np.abs(octave) <= 1) & (incidence >= INCIDENCES[0]) & (incidence <= INCIDENCES[-1])
    # The beams' tables lie one after another along the first axis.
    row, column = _index(_OCTAVES, octave) + beam * _OCTAVES.size, _index(INCIDENCES, incidence)
    spread = range_spread(radar, beam, distance, incidence)
    near, far = (
        map_coordinates(tabulate(radar), [row, column, edge], order=1)
        for edge in _index(_EDGES, (np.reshape(ranges, (2, -1)) - distance) / spread)
    )
    share = np.where(known & np.isfinite(ranges[0]), far - near, np.nan)
    # The table is relative to the whole of I for a very narrow beam, on a flat Earth.
    gain = np.power(10, np.divide(radar.peak_gains, 10))[beam]
    along, across = beam_spreads(radar, beam)
    whole = gain**2 * 2 * np.pi * along * across / (distance**2 * np.cos(np.radians(incidence)))
    return share * whole, share


def _index(nodes: Floats, values: Floats) -> Floats:
    return np.clip((np.nan_to_num(values) - nodes[0]) / (nodes[1] - nodes[0]), 0, nodes.size - 1)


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
    """The share of I out to each of `_EDGES`, from a grid of rays about the boresight."""
    x, y = np.linspace(-5, 5, 21)[:, None], np.linspace(-5, 5, 161)  # in the beam's spreads
    along, across = beam_spreads(radar, beam)
    axial = np.sqrt(1 - (along * x) ** 2 - (across * y) ** 2)  # the cosine from the boresight

    # The Earth's centre lies ``depth`` beyond the footprint, and ``offset`` from the boresight.
    depth, offset = _RADIUS * np.cos(np.radians(incidence)), _RADIUS * np.sin(np.radians(incidence))
    middle = (distance + depth) * axial - offset * across * y  # the range halfway through the Earth
    half_chord = np.sqrt(np.maximum(middle**2 - distance**2 - 2 * distance * depth, 0))
    ranges = np.maximum.accumulate(middle - half_chord, axis=1)  # they rise, also past the horizon

    # A ray lights ground in proportion to R^2 / cos(incidence), and that cosine to the chord.
    gain = np.exp(-(x**2 + y**2) / 2)
    slope = depth / np.where(half_chord > 0, half_chord, np.inf) / axial  # 0 for a ray that misses
    sums = cumulative_trapezoid(gain * slope * (distance / ranges) ** 2, initial=0)
    edges = distance + _EDGES * range_spread(radar, beam, distance, incidence)
    strips = [np.interp(edges, *strip) for strip in zip(ranges, sums, strict=True)]
    return np.sum(strips, axis=0) / gain.sum()
