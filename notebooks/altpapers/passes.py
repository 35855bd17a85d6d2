"""What the papers' simulated altimeter passes share: a track, a tracker, and speckled echoes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import signal

from altlib._core.earth import to_geodetic
from altlib.altimeter.models import Array, echo
from altlib.instruments.orbits import Elements
from altlib.instruments.pulse_limited import Altimeter
from altlib.simulate.echoes import NOISE_FLOOR, speckle
from altlib.simulate.propagation import state_vectors

TRACKER_WANDER = 0.5  # gates RMS


def with_floor(mean: Array, floor: float = NOISE_FLOOR) -> Array:
    """Mean echoes with thermal noise, which is the share ``floor`` of each one's peak."""
    return mean + floor * mean.max(axis=-1, keepdims=True)


def sea_echoes(
    instrument: Altimeter, random: np.random.Generator, floor: float = NOISE_FLOOR, **sea: Any
) -> NDArray[Any]:
    """Speckled echoes `with_floor`; ``sea`` goes to `echo`, which convolves directly."""
    return speckle(with_floor(echo(instrument, **sea), floor), instrument, random)


def smooth_noise(rng: np.random.Generator, shape: tuple[int, ...], scale: float) -> Array:
    """Gaussian noise of unit variance, whose correlation falls to 1/e over ``scale`` samples."""
    window = signal.windows.gaussian(2 * int(2 * scale) + 1, scale / 2)
    noise = rng.standard_normal([size + window.size - 1 for size in shape])
    for axis in range(len(shape)):
        along = window.reshape([-1 if other == axis else 1 for other in range(len(shape))])
        noise = signal.fftconvolve(noise, along / np.linalg.norm(window), "valid", axes=axis)
    return noise


def tracked_epochs(instrument: Altimeter, random: np.random.Generator, count: int) -> Array:
    """Epochs that wander about the tracking gate, over a second or so."""
    return instrument.tracking_gate + TRACKER_WANDER * smooth_noise(
        random, (count,), instrument.echo_rate
    )


def echo_times(instrument: Altimeter, start: Any, count: int) -> NDArray[np.datetime64]:
    """The times of ``count`` echoes at the instrument's rate."""
    return np.datetime64(start, "ns") + np.arange(count) * np.timedelta64(
        round(1e9 / instrument.echo_rate), "ns"
    )


def ground_track(elements: Elements, times: ArrayLike) -> tuple[NDArray[np.float64], ...]:
    """Latitude, longitude (degrees, -180 to 180) and altitude (m) over WGS-84 at UTC times."""
    return to_geodetic(state_vectors(elements, times)[0])
