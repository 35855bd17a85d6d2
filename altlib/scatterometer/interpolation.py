"""From the telemetry's slow records to each pulse: the platform's state, the gain and the noise.

The records have gaps. No curve crosses a gap, and none is extrapolated.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.interpolate import CubicHermiteSpline, CubicSpline, PPoly
from scipy.ndimage import median_filter

from altlib._core.earth import POLAR_RADIUS
from altlib._core.errors import AltlibError
from altlib.scatterometer.geolocation import check_units
from altlib.scatterometer.rays import Floats
from altlib.scatterometer.telemetry_checks import seconds
from altlib.scatterometer.variables import Flag, within

LEAST_FIXES = 4  # for a cubic
# s between GPS fixes or calibration pulses. A spline through such fixes is good to a few metres.
LONGEST_STEP = 60.0
SPEED_TOLERANCE = 50.0  # m/s, between the velocity and the rate of the position
NOISE_REACH = 15.0  # s; the noise is averaged this far to each side
AUTOMATIC_GAINS = (-200.0, 200.0)  # dB; beyond lie fill values


class State(NamedTuple):
    """At each time: Earth-fixed position and velocity, rows of roll, pitch and yaw, and a flag."""

    position: Floats
    velocity: Floats
    attitude: Floats
    flag: Any


class Platform:
    """Cubic splines through GPS fixes, given in ascending seconds, metres and degrees.

    A gap is a step over 1.5 times the usual one, a missing fix, or a jump in position that
    the velocity does not explain.
    """

    def __init__(self, times: Floats, position: Floats, velocity: Floats, attitude: Floats) -> None:
        states = np.hstack([position, velocity], dtype=float)
        states[~np.isfinite(states)] = np.nan
        position, velocity = states[:, :3], states[:, 3:]
        check_units(position, velocity)
        states[np.linalg.norm(position, axis=1) < POLAR_RADIUS] = np.nan
        step = np.diff(times)
        regular = step <= min(1.5 * np.median(step), LONGEST_STEP)
        rate = np.diff(position, axis=0) / step[:, None]
        mismatch = np.linalg.norm(rate - (velocity[1:] + velocity[:-1]) / 2, axis=1)
        known = mismatch[regular & np.isfinite(mismatch)]
        if not known.size:
            raise AltlibError(f"no two valid GPS fixes lie within {LONGEST_STEP:.0f} s")
        if np.median(known) > SPEED_TOLERANCE:
            raise AltlibError(
                f"velocity differs from the rate of position by {np.median(known):.0f} m/s: "
                "both must be Earth-fixed, not inertial"
            )
        joined = regular & (mismatch <= SPEED_TOLERANCE)
        self.times = times
        self._states = _piecewise(times, states, joined, CubicSpline, LEAST_FIXES)
        angles = within(attitude, (-360.0, 360.0)).astype(float)
        self._attitude = _piecewise(times, angles, regular, _across_the_wrap)

    def at(self, times: Floats) -> State:
        """The state at these seconds, NaN and flagged where it is not known."""
        states, attitude = self._states(times), self._attitude(times)
        outside = (times < self.times[0]) | (times > self.times[-1])
        flag = np.select(
            [outside, np.isnan(states[:, 0]), np.isnan(attitude[:, 0])],
            [Flag.OUTSIDE_GPS_RECORD, Flag.GPS_GAP, Flag.NO_ATTITUDE],
        )
        return State(states[:, :3], states[:, 3:], attitude.T, flag)


def _across_the_wrap(times: Floats, angles: Floats) -> PPoly:
    return _local_cubic(times, np.unwrap(angles, period=360, axis=0))


def agc_gain(decibels: Any) -> Floats:
    """An automatic gain as a factor."""
    return 10 ** (within(decibels.astype(float), AUTOMATIC_GAINS) / 10)


class Receiver:
    """Powers at the receiver's output with the automatic gain taken out.

    Times are seconds since the telemetry's first pulse.
    """

    def __init__(self, telemetry: xr.Dataset) -> None:
        times, level = _levels(telemetry, "calibration", spike=1.0)
        self._calibration = _piecewise(times, level, np.diff(times) <= LONGEST_STEP, _local_cubic)
        # Noise follows the drifting gain, so it is averaged as a share of the calibration.
        times, level = _levels(telemetry, "noise", spike=3.0)
        share = 10 ** (level / 10) / self.calibration(times)
        valid = np.isfinite(share)
        self._noise_times, self._noise_sums = times[valid], np.append(0, share[valid].cumsum())

    def calibration(self, times: Floats) -> Floats:
        """P_os,c / G_c of Eq. 16. NaN next to a bad calibration pulse, and far from any."""
        return 10 ** (self._calibration(times) / 10)

    def noise(self, times: Floats) -> tuple[Floats, Floats]:
        """One slice's noise over the calibration power, and how many measurements gave it."""
        first, last = np.searchsorted(self._noise_times, [times - NOISE_REACH, times + NOISE_REACH])
        count = within(last - first, (1, np.inf))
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


def _local_cubic(times: Floats, values: Floats) -> PPoly:
    """A Catmull-Rom curve. Unlike a spline, it does not ring when noisy samples come in bursts."""
    slopes = (np.gradient(values, axis=0).T / np.gradient(times)).T
    return CubicHermiteSpline(times, values, slopes)


def _piecewise(
    times: Floats,
    values: Floats,
    joined: Any,
    curve: Callable[..., PPoly],
    least: int = 2,
) -> PPoly:
    """One ``curve`` through each run of ``least`` samples or more, and NaN elsewhere.

    ``joined`` says of each pair of neighbours whether they belong to one run.
    """
    finite = np.isfinite(values.reshape(len(times), -1).sum(axis=1))
    edges = np.flatnonzero(np.diff(joined & finite[1:] & finite[:-1], prepend=False, append=False))
    coefficients = np.full((4, len(times) - 1, *values.shape[1:]), np.nan)
    for first, last in edges.reshape(-1, 2):
        if last - first + 1 >= least:
            run = slice(first, last + 1)
            coefficients[:, first:last] = curve(times[run], values[run]).c
    return PPoly(coefficients, times, extrapolate=False)
