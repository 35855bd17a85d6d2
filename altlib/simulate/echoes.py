"""Speckled echoes, in the Dataset that a reader would give."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from altlib._core.errors import AltlibError, checked_whole
from altlib._core.limits import MAX_ECHOES
from altlib.altimeter.averaging import echoes_a_second
from altlib.altimeter.models import Array, echo
from altlib.altimeter.variables import waveform_dataset
from altlib.instruments.pulse_limited import Altimeter, AltimeterLike, as_altimeter

ASSUMED_LOOKS = 100  # for an instrument whose own number is not known
NOISE_FLOOR = 0.02  # of the mean echo's peak


def noisy_echoes(
    instrument: AltimeterLike, count: int, *, swh: ArrayLike, noise_floor: ArrayLike = NOISE_FLOOR,
    seed: int = 0, **sea: Any,
) -> xr.Dataset:  # fmt: skip
    """``count`` echoes of the sea with speckle, in a Dataset that `retrack` takes.

    Each gate is the mean power from `echo` times a gamma variate of mean 1 and variance 1 / looks.
    An instrument whose looks are not known gets 100.

    Parameters
    ----------
    swh
        Significant wave height (m): one value, or one for each echo.
    noise_floor
        Thermal noise, in the unit of the amplitude, which is 1 by default.
    seed
        The same seed gives the same speckle.
    sea
        The other arguments of `echo`, such as ``epoch``, ``mispointing`` and ``skewness``.

    Examples
    --------
    >>> echoes = altlib.simulate.noisy_echoes("hy2a", 1000, swh=2, mispointing=0.2)
    >>> gate = echoes.waveform[:, 60]
    >>> round((gate.std() / gate.mean()).item(), 2)  # 1 / sqrt(100 looks)
    0.1
    """
    radar, count = as_altimeter(instrument), checked_whole("count", count, 0, MAX_ECHOES)
    random = np.random.default_rng(checked_whole("seed", seed, 0, 2**53))
    mean = echo(radar, swh=swh, noise_floor=noise_floor, **sea)
    if mean.shape[:-1] not in ((), (1,), (count,)):
        raise AltlibError(f"each argument must be one number, or one for each of {count} echoes")
    power = speckle(np.broadcast_to(mean, (count, radar.gates)), radar, random)
    if sea.get("altitude") is None:
        return simulated_dataset(power, radar)
    return simulated_dataset(power, radar, altitude=np.full(count, sea["altitude"], float))


def speckle(mean: Array, instrument: Altimeter, random: np.random.Generator) -> NDArray[Any]:
    """Mean echoes times the gamma-distributed fading of the instrument's looks."""
    looks = instrument.looks or ASSUMED_LOOKS
    return (mean / looks).astype(np.float32) * random.standard_gamma(looks, mean.shape, np.float32)


def simulated_dataset(power: NDArray[Any], instrument: Altimeter, **values: Any) -> xr.Dataset:
    """A waveform Dataset that says it is simulated. ``values`` are time, latitude and so on."""
    values.setdefault(
        "record", np.arange(len(power), dtype=np.int32) // echoes_a_second(instrument)
    )
    return waveform_dataset(power, instrument, values, source="simulated")
