"""The receiver's gain and noise at any time, from its calibration and noise measurements."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter

from altlib._core.errors import AltlibError
from altlib.scatterometer.interpolation import local_cubic, piecewise
from altlib.scatterometer.rays import Floats
from altlib.scatterometer.telemetry_checks import seconds

LONGEST_STEP = 60.0  # s between calibration pulses
NOISE_REACH = 15.0  # s; the noise is averaged this far to each side
LARGEST_AGC = 200.0  # dB; a larger value is taken as a fill value


def agc_gain(agc: ArrayLike) -> Floats:
    """An automatic gain as a factor, from dB."""
    decibels = np.asarray(agc, dtype=float)
    return 10 ** (np.where(np.abs(decibels) <= LARGEST_AGC, decibels, np.nan) / 10)


class Receiver:
    """Powers at the receiver's output with the automatic gain taken out.

    Times are seconds since the telemetry's first pulse.
    """

    def __init__(self, telemetry: xr.Dataset) -> None:
        times, level = _levels(telemetry, "calibration", spike=1.0)
        if len(times) < 2:
            raise AltlibError("the gain needs two calibration pulses, and there is one")
        self._calibration = piecewise(times, level, np.diff(times) <= LONGEST_STEP, local_cubic)
        # Noise follows the drifting gain, so it is averaged as a share of the calibration.
        times, level = _levels(telemetry, "noise", spike=3.0)
        share = 10 ** (level / 10) / self.calibration(times)
        self._noise_times = times[np.isfinite(share)]
        self._noise_sums = np.append(0, np.cumsum(share[np.isfinite(share)]))

    def calibration(self, times: Floats) -> Floats:
        """P_os,c / G_c of Eq. 16. NaN next to a bad calibration pulse, and far from any."""
        return 10 ** (self._calibration(times) / 10)

    def noise(self, times: Floats) -> tuple[Floats, Floats]:
        """One slice's noise over the calibration power, and how many measurements gave it."""
        first, last = np.searchsorted(self._noise_times, [times - NOISE_REACH, times + NOISE_REACH])
        count = np.where(last > first, last - first, np.nan)
        return (self._noise_sums[last] - self._noise_sums[first]) / count, count


def _levels(telemetry: xr.Dataset, kind: str, spike: float) -> tuple[Floats, Floats]:
    """Times, and powers in dB: NaN if missing, or over ``spike`` dB from the neighbours' median."""
    power = telemetry[f"{kind}_power"].values / agc_gain(telemetry[f"{kind}_agc"].values)
    valid = np.isfinite(power) & (power > 0)
    if not valid.any():
        raise AltlibError(f"every {kind}_power is zero, negative or missing, or has no {kind}_agc")
    level = 10 * np.log10(np.where(valid, power, np.nan))
    usual = median_filter(level[valid], size=5, mode="mirror")
    level[valid] = np.where(np.abs(level[valid] - usual) <= spike, level[valid], np.nan)
    return seconds(telemetry, telemetry[f"{kind}_time"].values), level
