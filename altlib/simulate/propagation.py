"""Orbits from mean elements, through SGP4, in Earth-fixed coordinates.

UTC stands in for UT1 and polar motion is left out. That turns the whole orbit by under 500 m,
which is less than the error of the elements themselves.
"""

from typing import Any

import numpy as np
from sgp4.api import SGP4_ERRORS, WGS72, Satrec

from altlib._core.earth import ROTATION_RATE
from altlib._core.errors import AltlibError
from altlib.instruments.orbits import Elements
from altlib.scatterometer.rays import Floats

_DAY = np.timedelta64(1, "D")
_SGP4_ORIGIN = np.datetime64("1949-12-31", "ns")
_SIDEREAL_TURN = 2 * np.pi * 1.00273790935  # radians in a solar day


def state_vectors(elements: Elements, times: Any) -> tuple[Floats, Floats]:
    """Earth-fixed position (m) and velocity (m/s), each (n, 3), at n UTC times (datetime64)."""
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
        *np.radians([elements.perigee, elements.inclination, elements.mean_anomaly]),
        2 * np.pi * 60 / elements.period,  # radians a minute
        np.radians(elements.node),
    )
    days = (np.ravel(times) - elements.epoch) / _DAY
    julian = np.full(days.size, satellite.jdsatepoch)
    errors, position, velocity = satellite.sgp4_array(julian, satellite.jdsatepochF + days)
    if errors.any():
        raise AltlibError(f"the orbit cannot be propagated: {SGP4_ERRORS[errors.max()]}")
    angle = satellite.gsto + _SIDEREAL_TURN * days
    position, velocity = _turned(1e3 * position, angle), _turned(1e3 * velocity, angle)
    return position, velocity - np.cross([0, 0, ROTATION_RATE], position)


def _turned(vectors: Floats, angle: Floats) -> Floats:
    """Vectors in axes that have turned eastward by ``angle`` (radians)."""
    x, y, z = vectors.T
    turned = (x + 1j * y) * np.exp(-1j * angle)
    return np.column_stack([turned.real, turned.imag, z])
