"""Speckled echoes, in the Dataset that a reader would give."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import signal

from altlib.altimeter.averaging import ECHOES_A_SECOND
from altlib.altimeter.models import Array, echo
from altlib.altimeter.variables import waveform_dataset
from altlib.instruments.altimeters import Altimeter

ASSUMED_LOOKS = 100  # for an instrument whose own number is not known
NOISE_FLOOR = 0.02  # of the mean echo's peak
TRACKER_WANDER = 0.5  # gates RMS


def speckle(mean: Array, instrument: Altimeter, random: np.random.Generator) -> NDArray[Any]:
    """Mean echoes times the gamma-distributed fading of the instrument's looks."""
    looks = instrument.looks or ASSUMED_LOOKS
    return (mean / looks).astype(np.float32) * random.standard_gamma(looks, mean.shape, np.float32)


def sea_echoes(instrument: Altimeter, random: np.random.Generator, **sea: Any) -> NDArray[Any]:
    """Speckled echoes over a noise floor; ``sea`` goes to `echo`, which convolves directly."""
    mean = echo(instrument, **sea)
    return speckle(mean + NOISE_FLOOR * mean.max(axis=-1, keepdims=True), instrument, random)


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
    return instrument.tracking_gate + TRACKER_WANDER * smooth_noise(random, (count,), 20)


def echo_times(start: Any, count: int) -> NDArray[np.datetime64]:
    """The times of ``count`` echoes at 20 Hz."""
    return np.datetime64(start, "ns") + np.arange(count) * np.timedelta64(50, "ms")


def simulated_dataset(power: NDArray[Any], instrument: Altimeter, **values: Any) -> xr.Dataset:
    """A waveform Dataset that says it is simulated. ``values`` are time, latitude and so on."""
    values.setdefault("record", np.arange(len(power), dtype=np.int32) // ECHOES_A_SECOND)
    return waveform_dataset(power, instrument, values, source="simulated")
