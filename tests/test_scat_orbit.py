"""Orbits, against pyorbital's own SGP4 and against their own derivative."""

from dataclasses import replace

import numpy as np
import pytest
from pyorbital.orbital import Orbital

from altlib.errors import AltlibError
from altlib.simulate.orbit import HY2A_ELEMENTS, ground_track, state_vectors

LINES = (
    "1 37781U 11043A   11293.17247785 -.00000118  00000-0 -71774-4 0  9994",
    "2 37781 099.3670 299.4338 0001379 070.3287 289.8011 13.79290656  9058",
)
DAY = np.datetime64("2011-10-20") + np.arange(0, 86_400, 97) * np.timedelta64(1, "s")


def test_track_agrees_with_pyorbital():
    latitude, longitude, altitude = ground_track(HY2A_ELEMENTS, DAY)
    theirs = Orbital("HY-2A", line1=LINES[0], line2=LINES[1]).get_lonlatalt(DAY)
    assert np.abs((longitude - theirs[0] + 180) % 360 - 180).max() < 1e-4
    assert np.abs(latitude - theirs[1]).max() < 1e-4
    assert np.abs(altitude - 1e3 * theirs[2]).max() < 5


def test_velocity_is_the_earth_fixed_rate_of_position():
    step = np.timedelta64(100, "ms")
    after, before = (state_vectors(HY2A_ELEMENTS, DAY + sign * step)[0] for sign in (1, -1))
    assert np.abs((after - before) / 0.2 - state_vectors(HY2A_ELEMENTS, DAY)[1]).max() < 0.05


@pytest.mark.parametrize("times", [[1.5], ["soon"], [np.datetime64("NaT")]])
def test_bad_times_are_refused(times):
    with pytest.raises(AltlibError, match="times must"):
        state_vectors(HY2A_ELEMENTS, times)


def test_bad_elements_are_refused():
    with pytest.raises(AltlibError, match="revolutions a day"):
        replace(HY2A_ELEMENTS, mean_motion=6264)
    with pytest.raises(AltlibError, match="cannot be propagated"):
        state_vectors(replace(HY2A_ELEMENTS, eccentricity=0.5), DAY)
