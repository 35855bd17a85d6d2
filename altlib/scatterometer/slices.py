"""Which slices of the echo's spectrum hold the footprint (Zhang and others 2013, Eq. 12, 13)."""

from typing import Any

import numpy as np

from altlib._core.constants import SPEED_OF_LIGHT
from altlib.instruments.pencil_beam import Scatterometer
from altlib.scatterometer.rays import Floats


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
