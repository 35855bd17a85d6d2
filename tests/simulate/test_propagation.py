"""Orbits, against pyorbital's own SGP4 and against their own derivative."""

import numpy as np
import pytest
from attrs import evolve
from pyorbital.orbital import Orbital

from altlib._core.earth import to_geodetic
from altlib._core.errors import AltlibError
from altlib.instruments.orbits import HY2A_ELEMENTS
from altlib.io.tle import read_tle
from altlib.simulate.propagation import state_vectors
from altlib.simulate.telemetry import simulate_telemetry

LINES = (
    "1 37781U 11043A   11293.17247785 -.00000118  00000-0 -71774-4 0  9994",
    "2 37781 099.3670 299.4338 0001379 070.3287 289.8011 13.79290656  9058",
)
DAY = np.datetime64("2011-10-20") + np.arange(0, 86_400, 97) * np.timedelta64(1, "s")


def test_track_agrees_with_pyorbital():
    latitude, longitude, altitude = to_geodetic(state_vectors(HY2A_ELEMENTS, DAY)[0])
    theirs = Orbital("HY-2A", line1=LINES[0], line2=LINES[1]).get_lonlatalt(DAY)
    assert np.abs((longitude - theirs[0] + 180) % 360 - 180).max() < 1e-4
    assert np.abs(latitude - theirs[1]).max() < 1e-4
    assert np.abs(altitude - 1e3 * theirs[2]).max() < 5


def test_velocity_is_the_earth_fixed_rate_of_position():
    step = np.timedelta64(100, "ms")
    after, before = (state_vectors(HY2A_ELEMENTS, DAY + sign * step)[0] for sign in (1, -1))
    assert np.abs((after - before) / 0.2 - state_vectors(HY2A_ELEMENTS, DAY)[1]).max() < 0.05


def test_bad_elements_are_refused():
    with pytest.raises(AltlibError, match="revolutions a day"):
        evolve(HY2A_ELEMENTS, mean_motion=6264)
    with pytest.raises(AltlibError, match="cannot be propagated"):
        state_vectors(evolve(HY2A_ELEMENTS, eccentricity=0.5), DAY)


def test_the_built_in_elements_are_the_catalogue_s(sample):
    read = read_tle(sample("Haiyang-2A.tle"), "2011-10-20T04:00")
    assert np.abs(state_vectors(read, DAY)[0] - state_vectors(HY2A_ELEMENTS, DAY)[0]).max() < 0.1
    later = read_tle(sample("Haiyang-2A.tle"), "2014-03-01").epoch - np.datetime64("2014-03-01")
    assert abs(later) < np.timedelta64(2, "D")


def test_a_file_of_elements_is_flown(tmp_path):
    (tmp_path / "hy2a.txt").write_text("\r\n".join(["HAIYANG 2A", *LINES]))
    ours, theirs = (
        simulate_telemetry("2011-10-21", 1, scene=-10, orbit=orbit).position
        for orbit in (HY2A_ELEMENTS, tmp_path / "hy2a.txt")
    )
    assert np.abs(ours - theirs).max() < 0.1


@pytest.mark.parametrize(
    ("lines", "time", "message"),
    [
        (["no elements"], "2011-10-20", "whole pairs"),
        ([LINES[0], LINES[1].replace("099.3", "098.3")], "2011-10-20", "damaged.*098.3"),
        ([*LINES, LINES[0]], "2011-10-20", "whole pairs"),
        ([LINES[0], LINES[1].replace("37781", "37718")], "2011-10-20", "2 satellites"),
        (LINES, "2012-10-20", "366 days from 2012-10-20"),
    ],
)
def test_bad_files_of_elements_are_named(tmp_path, lines, time, message):
    (tmp_path / "bad.tle").write_text("\n".join(lines))
    with pytest.raises(AltlibError, match=f"bad.tle: .*{message}"):
        read_tle(tmp_path / "bad.tle", time)
