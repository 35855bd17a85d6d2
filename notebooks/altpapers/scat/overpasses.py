"""When a satellite passes a place."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from altlib._core.earth import to_cartesian
from altlib._core.errors import AltlibError
from altlib.instruments.orbits import Elements, checked_time
from altlib.simulate.propagation import state_vectors


def overpasses(
    elements: Elements, latitude: float, longitude: float, near: Any, *, within: float
) -> NDArray[np.datetime64]:
    """The closest approaches of one northbound and one southbound pass, in order of time.

    They are the two nearest the time ``near`` whose tracks come ``within`` metres of the place.
    """
    seconds = np.arange(-8 * 86_400, 8 * 86_400, 10)
    times = checked_time("near", near).astype("M8[s]") + seconds.astype("m8[s]")
    position, velocity = state_vectors(elements, times)
    place = to_cartesian(latitude, longitude)
    beneath = position * (np.linalg.norm(place) / np.linalg.norm(position, axis=1))[:, None]
    distance = np.linalg.norm(beneath - place, axis=1)
    closest = (distance < np.roll(distance, 1)) & (distance <= np.roll(distance, -1))
    closest &= distance < within
    found = [np.flatnonzero(closest & (sign * velocity[:, 2] > 0)) for sign in (1, -1)]
    if not any(passes.size for passes in found):
        raise AltlibError(f"in 16 days no pass comes within {within / 1e3:.0f} km of the region")
    return np.sort([times[one[np.abs(seconds[one]).argmin()]] for one in found if one.size])
