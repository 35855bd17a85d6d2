"""Orbits from mean elements, through SGP4, in Earth-fixed coordinates.

UTC stands in for UT1 and polar motion is left out. That turns the whole orbit by under 500 m,
which is less than the error of the elements themselves.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sgp4.api import SGP4_ERRORS, WGS72, Satrec
from sgp4.propagation import gstime

from altlib._core.earth import ROTATION_RATE
from altlib._core.errors import AltlibError
from altlib.instruments.orbits import Elements, checked_times

_DAY = np.timedelta64(86_400_000_000_000, "ns")
_SGP4_ORIGIN = np.datetime64("1949-12-31", "ns")
_SGP4_ORIGIN_JULIAN = 2433281.5
_SIDEREAL_TURN = 2 * np.pi * 1.00273790935  # radians in a solar day


def state_vectors(
    elements: Elements, times: ArrayLike
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Earth-fixed position (m) and velocity (m/s), each (n, 3), at n UTC times."""
    day, rest = np.divmod(checked_times("times", times).ravel() - _SGP4_ORIGIN, _DAY)
    julian, fraction = day + _SGP4_ORIGIN_JULIAN, rest / _DAY
    satellite = Satrec()
    satellite.sgp4init(
        WGS72,
        "i",
        0,
        (elements.epoch - _SGP4_ORIGIN) / _DAY,
        elements.drag,
        0.0,
        0.0,
        elements.eccentricity,
        np.radians(elements.perigee),
        np.radians(elements.inclination),
        np.radians(elements.mean_anomaly),
        2 * np.pi * elements.mean_motion / 1440,
        np.radians(elements.node),
    )
    errors, position, velocity = satellite.sgp4_array(julian, fraction)
    if errors.any():
        raise AltlibError(f"the orbit cannot be propagated: {SGP4_ERRORS[errors.max()]}")
    # A Julian date in one float is rounded to 40 microseconds (2 cm), so count from a midnight.
    midnight = satellite.jdsatepoch
    angle = gstime(midnight) + _SIDEREAL_TURN * (julian - midnight + fraction)
    position, velocity = _turned(1e3 * position, angle), _turned(1e3 * velocity, angle)
    return position, velocity - np.cross([0, 0, ROTATION_RATE], position)


def _turned(vectors: NDArray[np.float64], angle: NDArray[np.float64]) -> NDArray[np.float64]:
    """Vectors in axes that have turned eastward by ``angle`` (radians)."""
    x, y, z = vectors.T
    cosine, sine = np.cos(angle), np.sin(angle)
    return np.column_stack([cosine * x + sine * y, cosine * y - sine * x, z])
