"""Geolocation, against other libraries and closed forms."""

import numba
import numpy as np
import pymap3d
import pytest
from pymap3d.los import lookAtSpheroid
from pyproj import Geod, Transformer
from scipy.spatial.transform import Rotation

from altlib._core.errors import AltlibError
from altlib.scatterometer.geolocation import geolocate

SPIN = [0, 0, 7.292115e-5]
TO_METRES = Transformer.from_crs(4979, 4978).transform
OVER_THE_EQUATOR = [7.34e6, 0, 0], [0, -535.24, 7400]


def wrapped(degrees):
    return np.abs((np.asarray(degrees) + 180) % 360 - 180)


def metres(found):
    return np.column_stack(TO_METRES(found.latitude, found.longitude, 0 * found.latitude))


@pytest.fixture(scope="module")
def flights():
    """Level flights over the globe, the poles and the date line, on any heading."""
    random, count = np.random.default_rng(1), 20_000
    latitude = np.degrees(np.arcsin(random.uniform(-1, 1, count)))
    longitude = random.uniform(-180, 180, count)
    latitude[:400] = random.choice([90, -90, 89.999, -84, 0], 400)
    longitude[200:600] = random.choice([180, -180, 179.9999, 0], 400)
    height, heading = random.uniform(3e5, 1.5e6, count), random.uniform(0, 360, count)
    position = np.column_stack(pymap3d.geodetic2ecef(latitude, longitude, height))
    level = np.sin(np.radians(heading)), np.cos(np.radians(heading)), 0 * heading
    inertial = 7400 * np.column_stack(pymap3d.enu2uvw(*level, latitude, longitude))
    state = position, inertial - np.cross(SPIN, position)
    angles = random.uniform(1, 50, count), random.uniform(-360, 720, count)
    return (latitude, longitude, height), heading, state, angles


def test_footprints_agree_with_pymap3d(flights):
    place, heading, state, (look, azimuth) = flights
    found = geolocate(*state, look, azimuth, nadir="geodetic")
    latitude, longitude, distance = lookAtSpheroid(*place, heading + azimuth, look)
    assert np.abs(found.slant_range.values - distance).max() < 1e-3
    assert np.abs(found.latitude.values - latitude).max() < 1e-6
    assert wrapped(found.longitude.values - longitude).max() < 1e-6
    assert (
        Geod(ellps="WGS84").inv(found.longitude, found.latitude, longitude, latitude)[2].max()
        < 1e-3
    )
    back, elevation, _ = pymap3d.ecef2aer(*state[0].T, latitude, longitude, 0)
    assert np.abs(found.incidence.values - (90 - elevation)).max() < 1e-6
    assert wrapped(found.look_azimuth.values - back - 180).max() < 1e-6
    assert np.abs(found.longitude).max() <= 180
    assert 0 <= found.look_azimuth.min() <= found.look_azimuth.max() < 360


def test_large_attitudes_agree_with_scipy_and_pyproj(flights):
    _, _, (position, velocity), (look, azimuth) = flights
    attitude = np.random.default_rng(2).uniform(-1, 1, (len(look), 3)) * [180, 60, 60]
    yaw, pitch, roll = attitude.T
    found = geolocate(position, velocity, look, azimuth, roll=roll, pitch=pitch, yaw=yaw)

    down = -position / np.linalg.norm(position, axis=1, keepdims=True)
    right = np.cross(down, velocity + np.cross(SPIN, position))
    right /= np.linalg.norm(right, axis=1, keepdims=True)
    orbit = Rotation.from_matrix(np.stack([np.cross(right, down), right, down], axis=2))
    antenna = Rotation.from_euler("ZY", np.column_stack([azimuth, look]), degrees=True)
    ray = (orbit * Rotation.from_euler("ZYX", attitude, degrees=True) * antenna).apply([0, 0, 1])
    hit = np.isfinite(found.slant_range.values)
    ends = position + found.slant_range.values[:, None] * ray
    assert 0.3 < hit.mean() < 0.9
    assert np.linalg.norm(ends - metres(found), axis=1)[hit].max() < 1e-3
    # A miss passes outside a sphere within the Earth, or points away from it.
    passing = np.linalg.norm(np.cross(position, ray), axis=1)
    assert ((passing > 6.356e6) | (np.sum(ray * down, axis=1) < 0))[~hit].all()


def test_signs_of_azimuth_and_attitude():
    """Flying north over 0 E, the right is east. A positive roll lowers the right side."""

    def at(look=0, azimuth=0, **attitude):
        return geolocate(*OVER_THE_EQUATOR, look, azimuth, **attitude).isel(ray=0)

    assert at(30, 0).latitude > 4 and at(30, 90).longitude > 4
    assert at(roll=30).longitude < -4 and at(pitch=30).latitude > 4
    assert at(30, 0, yaw=90).longitude == pytest.approx(at(30, 90).longitude.item())
    sine = 7.34e6 / 6378137 * np.sin(np.radians(30))
    assert at(30, 90).incidence == pytest.approx(np.degrees(np.arcsin(sine)))
    assert at(30, 90).look_azimuth == pytest.approx(90, abs=1e-3)


def test_nadir_and_poles_are_finite_and_misses_are_nan():
    position = [[0, 0, 7.3e6], [0, 0, -7.3e6], *[[7.3e6, 0, 0]] * 4, [0, 0, 0], [np.nan] * 3]
    found = geolocate(position, [0, 7400, 0], [0, 0, 0, 70, 180, np.inf, 0, 0], 0).to_array().values
    assert np.isfinite(found[:, :3]).all() and np.isnan(found[:, 3:]).all()
    assert found[0, :3] == pytest.approx([90, -90, 0])
    assert found[2, :3] == pytest.approx(0, abs=1e-9)


def test_threads_masks_and_empty_input(flights):
    _, _, state, (look, azimuth) = flights
    threaded, cores = geolocate(*state, look, azimuth), numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        assert geolocate(*state, look, azimuth).equals(threaded)
    finally:
        numba.set_num_threads(cores)
    masked = geolocate(*state, np.ma.masked_greater(look, 40), azimuth)
    assert (masked.latitude.isnull().values == (look > 40)).all()
    assert geolocate(np.empty((0, 3)), np.empty((0, 3)), 30, []).sizes["ray"] == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"position": [7340, 0, 0]}, "not kilometres"),
        ({"velocity": [0, 0, 7.4]}, "not km/s"),
        ({"position": np.ones((3, 5))}, r"position has the shape \(3, 5\)"),
        ({"look_angle": [30, 31], "azimuth": [1, 2, 3]}, "'look_angle': 2, 'azimuth': 3"),
        ({"roll": "level"}, "roll must hold real numbers"),
        ({"nadir": "geodesic"}, "did you mean 'geodetic'"),
    ],
)
def test_bad_arguments_are_named(change, message):
    position, velocity = OVER_THE_EQUATOR
    with pytest.raises(AltlibError, match=message):
        geolocate(**dict(position=position, velocity=velocity, look_angle=30, azimuth=0) | change)
