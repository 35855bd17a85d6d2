"""Speckled echoes, in the Dataset that a reader would give."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from altlib.altimeter.averaging import ECHOES_A_SECOND
from altlib.altimeter.models import Array, echo
from altlib.altimeter.variables import waveform_dataset
from altlib.instruments.altimeters import Altimeter

ASSUMED_LOOKS = 100  # for an instrument whose own number is not known
NOISE_FLOOR = 0.02  # of the mean echo's peak


def speckle(mean: Array, instrument: Altimeter, random: np.random.Generator) -> NDArray[Any]:
    """Mean echoes times the gamma-distributed fading of the instrument's looks."""
    looks = instrument.looks or ASSUMED_LOOKS
    return (mean / looks).astype(np.float32) * random.standard_gamma(looks, mean.shape, np.float32)


def sea_echoes(instrument: Altimeter, random: np.random.Generator, **sea: Any) -> NDArray[Any]:
    """Speckled echoes over a noise floor; ``sea`` goes to `echo`, which convolves directly."""
    mean = echo(instrument, **sea)
    return speckle(mean + NOISE_FLOOR * mean.max(axis=-1, keepdims=True), instrument, random)


def wander(random: np.random.Generator, count: int, scale: float) -> Array:
    """A smooth random series of unit variance, which forgets itself over ``scale`` samples."""
    reach = int(3 * scale) + 1
    window = np.exp(-0.5 * (np.arange(-reach, reach + 1) / scale) ** 2)
    noise = random.standard_normal(count + 2 * reach)
    return np.convolve(noise, window / np.linalg.norm(window), "valid")


def echo_times(start: Any, count: int) -> NDArray[np.datetime64]:
    """The times of ``count`` echoes at 20 Hz."""
    return np.datetime64(start, "ns") + np.arange(count) * np.timedelta64(50, "ms")


def simulated_dataset(power: NDArray[Any], instrument: Altimeter, **values: Any) -> xr.Dataset:
    """A waveform Dataset that says it is simulated. ``values`` are time, latitude and so on."""
    values.setdefault("record", np.arange(len(power), dtype=np.int32) // ECHOES_A_SECOND)
    return waveform_dataset(power, instrument, values, source="simulated")
