"""The choice of slices, and the pattern integral against brute force."""

import numpy as np
import pymap3d
import pytest

from altlib.instruments.orbits import HY2A_ELEMENTS
from altlib.instruments.pencil_beam import as_scatterometer
from altlib.scatterometer.backscatter import sigma0
from altlib.scatterometer.geolocation import geolocate
from altlib.scatterometer.pattern import (
    choose_slices,
    echo_frequency,
    pattern_integral,
    summed_ranges,
    turn_loss,
)
from altlib.simulate.propagation import state_vectors
from altlib.simulate.telemetry import simulate_telemetry

HY2A, DATE = as_scatterometer("hy2a_scat"), "2011-10-20"


def footprint(state, look, azimuth, **attitude):
    found = geolocate(*state, look, azimuth, **attitude).isel(ray=0)
    return found, np.array(pymap3d.geodetic2ecef(found.latitude, found.longitude, 0))


def brute_force(state, beam, azimuth, turn, ranges, attitude):
    """Gt Gr / R^4 summed over 90,000 cells of latitude and longitude on the ellipsoid."""
    look, position = HY2A.look_angles[beam], state[0][0]

    def ray(look, azimuth):
        vector = footprint(state, look, azimuth, **attitude)[1] - position
        return vector / np.linalg.norm(vector)

    centre = footprint(state, look, azimuth + turn / 2, **attitude)[0]
    steps, stretch = np.linspace(-0.55, 0.55, 300), 1 / np.cos(np.radians(centre.latitude.item()))
    latitude, longitude = np.meshgrid(
        centre.latitude.item() + steps, centre.longitude.item() + stretch * steps
    )
    points = np.stack(pymap3d.geodetic2ecef(latitude, longitude, 0 * latitude), axis=-1)
    area = np.linalg.norm(np.cross(*np.gradient(points, axis=(0, 1))), axis=-1)
    distance = np.linalg.norm(points - position, axis=-1)
    rays, decibels = (points - position) / distance[..., None], 0
    for pointing in (azimuth, azimuth + turn):
        upward = ray(look + 0.01, pointing) - ray(look - 0.01, pointing)
        upward /= np.linalg.norm(upward)
        axes = np.cross(ray(look, pointing), upward), upward
        widths = HY2A.azimuth_beamwidths[beam], HY2A.elevation_beamwidths[beam]
        off = sum(
            (np.degrees(np.arcsin(rays @ a)) / w) ** 2 for a, w in zip(axes, widths, strict=True)
        )
        decibels = decibels + HY2A.peak_gains[beam] - 4 * 3.0103 * off
    depth = np.hypot(*np.gradient(distance))  # of a cell in range, so that edges cut cells
    inside = np.clip(np.minimum(distance - ranges[0], ranges[1] - distance) / depth + 0.5, 0, 1)
    return centre, np.sum(10 ** (decibels / 10) * area / distance**4 * inside)


@pytest.mark.parametrize("case", range(6))
def test_tabulated_integral_agrees_with_brute_force(case):
    random, beam = np.random.default_rng(case), case % 2
    state = state_vectors(HY2A_ELEMENTS, HY2A_ELEMENTS.epoch + np.timedelta64(1000 * case, "s"))
    attitude = dict(zip(("roll", "pitch", "yaw"), random.uniform(-2, 2, 3), strict=True))
    azimuth, turn = random.uniform(0, 360), [0, -0.8, 0.95][case % 3]
    middle = footprint(state, HY2A.look_angles[beam], azimuth, **attitude)[0].slant_range.item()
    ranges = middle + random.uniform(-5e3, 5e3) + np.array([-1, 1]) * [12.4e3, 17.9e3][beam]
    centre, expected = brute_force(state, beam, azimuth, turn, ranges, attitude)
    geometry = (np.atleast_1d(centre[name].values) for name in ("slant_range", "incidence"))
    integral, share = pattern_integral(HY2A, beam, *geometry, ranges)
    assert 0.7 < share[0] < 0.97
    assert abs(10 * np.log10(integral[0] * turn_loss(HY2A, beam, turn) / expected)) < 0.02


def test_chosen_slices_hold_the_most_power():
    """Without noise, on a uniform scene, no other three do noticeably better."""
    telemetry = simulate_telemetry(DATE, 6300, scene=0, noise=False, thin=211)
    first = sigma0(telemetry).first_slice.values
    sums = np.lib.stride_tricks.sliding_window_view(telemetry.slice_power, 3, axis=1).sum(axis=2)
    assert set(first) == set(range(6))
    assert (sums[np.arange(first.size), first] / sums.max(axis=1)).min() > 0.99


def test_range_and_frequency_by_hand():
    assert echo_frequency(HY2A, 0, 1254e3) == pytest.approx(-2 * 4.54e9 * 10e3 / 299_792_458)
    first = choose_slices(HY2A, np.array([440e3, -60e3, 5e6]), np.array([-190e3, -690e3, 4e6]))
    assert first.tolist() == [3, 1, 5]
    assert echo_frequency(HY2A, 1, np.array(summed_ranges(HY2A, 1, 3))) == pytest.approx(
        [5e5, -2.5e5]
    )
