"""HY-2A's footprints as seen from above the satellite."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import Geod

from altlib._core.earth import to_geodetic
from altlib.instruments.orbits import HY2A_ELEMENTS
from altlib.instruments.pencil_beam import as_scatterometer
from altlib.scatterometer.geolocation import geolocate
from altlib.simulate.propagation import state_vectors

SIGNS = (
    "Positive roll lowers the right side, so the beams move left. Positive pitch raises the nose, "
    "so they move forward. Positive yaw turns the nose to the right, so they move clockwise."
)


def footprints(latitude: float, azimuth: Any, **attitude: Any) -> NDArray[np.float64]:
    """Each beam's footprints (km) to the right of the ground track and along it.

    The satellite is northbound at this ``latitude``. The result is (beam, direction, azimuth).
    """
    seconds = np.linspace(-0.25, 0.25, 2001) * HY2A_ELEMENTS.period  # the epoch is at the equator
    times = HY2A_ELEMENTS.epoch + (1e9 * seconds).astype("m8[ns]")
    position, velocity = state_vectors(HY2A_ELEMENTS, times)
    north, east, _ = to_geodetic(position)
    now, earth = np.abs(north[:-1] - latitude).argmin(), Geod(ellps="WGS84")
    heading = earth.inv(east[now], north[now], east[now + 1], north[now + 1])[0]
    below = np.full(len(azimuth), east[now]), np.full(len(azimuth), north[now])
    places = []
    for look in as_scatterometer("hy2a_scat").look_angles:
        beam = geolocate(position[now], velocity[now], look, azimuth, **attitude)
        bearing, _, distance = earth.inv(*below, beam.longitude.values, beam.latitude.values)
        angle = np.radians(bearing - heading)
        places.append(distance / 1e3 * np.array([np.sin(angle), np.cos(angle)]))
    return np.array(places)
