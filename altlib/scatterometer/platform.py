"""The satellite's position, velocity and attitude at any time within its GPS record."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline, PPoly

from altlib._core.earth import POLAR_RADIUS
from altlib._core.errors import AltlibError
from altlib.scatterometer.geolocation import check_units
from altlib.scatterometer.interpolation import local_cubic, piecewise
from altlib.scatterometer.rays import Floats
from altlib.scatterometer.variables import Flag

LEAST_FIXES = 4  # for a cubic
LONGEST_STEP = 60.0  # s; a spline through such fixes of a low orbit is good to a few metres
SPEED_TOLERANCE = 50.0  # m/s, between the velocity and the rate of the position


class State(NamedTuple):
    """At each time: Earth-fixed position and velocity, rows of roll, pitch and yaw, and a flag."""

    position: Floats
    velocity: Floats
    attitude: Floats
    flag: NDArray[np.int32]


class Platform:
    """Cubic splines through GPS fixes, given in ascending seconds, metres and degrees.

    A gap is a step over 1.5 times the usual one, a missing fix, or a jump in position that
    the velocity does not explain. No curve crosses a gap, and none is extrapolated.
    """

    def __init__(self, times: Floats, position: Floats, velocity: Floats, attitude: Floats) -> None:
        if len(times) < LEAST_FIXES:
            raise AltlibError(f"a spline needs {LEAST_FIXES} GPS fixes, not {len(times)}")
        states = np.hstack([position, velocity], dtype=float)
        states[~np.isfinite(states)] = np.nan
        check_units(states[:, :3], states[:, 3:])
        states[np.linalg.norm(states[:, :3], axis=1) < POLAR_RADIUS] = np.nan
        step = np.diff(times)
        regular = step <= min(1.5 * np.median(step), LONGEST_STEP)
        rate = np.diff(states[:, :3], axis=0) / step[:, None]
        mismatch = np.linalg.norm(rate - (states[1:, 3:] + states[:-1, 3:]) / 2, axis=1)
        known = mismatch[regular & np.isfinite(mismatch)]
        if not known.size:
            raise AltlibError(f"no two valid GPS fixes lie within {LONGEST_STEP:.0f} s")
        if np.median(known) > SPEED_TOLERANCE:
            raise AltlibError(
                f"velocity differs from the rate of position by {np.median(known):.0f} m/s: "
                "both must be Earth-fixed, not inertial"
            )
        joined = regular & (mismatch <= SPEED_TOLERANCE)
        self._span = times[0], times[-1]
        self._states = piecewise(times, states, joined, CubicSpline, LEAST_FIXES)
        angles = np.where(np.abs(attitude) <= 360, attitude, np.nan).astype(float)
        self._attitude = piecewise(times, angles, regular, _across_the_wrap)

    def at(self, times: Floats) -> State:
        """The state at these seconds, NaN and flagged where it is not known."""
        states, attitude = self._states(times), self._attitude(times)
        outside = (times < self._span[0]) | (times > self._span[1])
        flag = np.select(
            [outside, np.isnan(states[:, 0]), np.isnan(attitude[:, 0])],
            [Flag.OUTSIDE_GPS_RECORD.value, Flag.GPS_GAP.value, Flag.NO_ATTITUDE.value],
        )
        return State(states[:, :3], states[:, 3:], attitude.T, flag.astype(np.int32))


def _across_the_wrap(times: Floats, angles: Floats) -> PPoly:
    return local_cubic(times, np.unwrap(angles, period=360, axis=0))
