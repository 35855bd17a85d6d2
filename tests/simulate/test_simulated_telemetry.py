"""The telemetry's timing, and scenes that come back from it."""

import numpy as np
import pytest
import xarray as xr
from attrs import evolve
from scipy.stats import norm

from altlib._core.errors import AltlibError
from altlib.instruments.orbits import HY2A_ELEMENTS
from altlib.scatterometer.backscatter import sigma0
from altlib.scatterometer.gridding import good_pulses
from altlib.simulate.scene import as_scene
from altlib.simulate.telemetry import simulate_telemetry

DATE = "2011-10-20"


def grid(values, latitude, longitude, units="dB"):
    coordinates = {"latitude": latitude, "longitude": longitude}
    return xr.DataArray(values, coordinates, name="sigma0", attrs={"units": units})


def test_timing_and_seeds():
    telemetry = simulate_telemetry(DATE, 100, scene=-10, scan_rate=105)
    inside = {
        kind: slice(DATE, f"{DATE}T00:01:39.999") for kind in ("calibration_time", "noise_time")
    }
    others = telemetry.sel(inside)
    every = np.sort(np.concatenate([others.time, others.calibration_time, others.noise_time]))
    assert np.diff(every) / np.timedelta64(1, "s") == pytest.approx(1 / 181, abs=2e-6)
    assert (np.diff(telemetry.beam) != 0).all()
    assert np.median(np.diff(telemetry.antenna_azimuth)) == pytest.approx(-105 / 181, rel=1e-3)
    first, again, other = (simulate_telemetry(DATE, 2, scene=-10, seed=seed) for seed in (1, 1, 2))
    assert first.identical(again) and not first.slice_power.equals(other.slice_power)


def test_a_smooth_scene_comes_back_in_place_over_poles_and_date_line():
    def level(latitude, longitude):
        y, x = np.radians(latitude), np.radians(longitude)
        return (
            -15
            + 6 * np.sin(9 * np.cos(y) * np.sin(x))
            + 4 * np.cos(7 * np.sin(y) + np.cos(y) * np.cos(x))
        )

    latitude, longitude = np.linspace(90, -90, 901), np.arange(0, 360, 0.2)
    scene = grid(level(latitude[:, None], longitude), latitude, longitude)
    pulses = sigma0(simulate_telemetry(DATE, 25_000, scene=scene, noise=False, thin=101))
    assert pulses.latitude.max() > 88 and np.abs(pulses.longitude).max() > 179.9
    assert (
        np.abs(pulses.sigma0_db.values - level(pulses.latitude, pulses.longitude).values).max()
        < 0.1
    )


def test_the_sea_follows_the_wind():
    scene = as_scene(-17.33)  # the mean over azimuth of the HH values below
    scene["wind_direction"] = 0 * scene.sigma0 + 40
    pulses = sigma0(simulate_telemetry(DATE, 30, scene=scene, noise=False))
    for beam, expected in enumerate([(-14.7, -19.8, -17.2), (-14.0, -20.0, -15.0)]):
        one = good_pulses(pulses, beam=beam)
        found = np.interp([40, 130, 220], one.look_azimuth, one.sigma0_db, period=360)
        assert found == pytest.approx(expected, abs=0.05)


def test_ground_beyond_a_regional_scene_is_flagged():
    whole = sigma0(simulate_telemetry(DATE, 60, scene=-10, noise=False, thin=3))
    edge = float(whole.latitude.median())
    scene = grid(np.full((30, 360), -10.0), edge - 29.5 + np.arange(30), np.arange(360))
    part = sigma0(simulate_telemetry(DATE, 60, scene=scene, noise=False, thin=3))
    assert part.flag[part.latitude > edge].all()
    assert not part.flag[part.latitude < edge - 0.6].any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scene": grid(-np.ones((2, 2)), [0, 1], [0, 1], "K")}, "needs the attribute units"),
        ({"scene": grid(-np.ones((2, 2)), [0, 1], [0, 1], "1")}, "is it in dB"),
        ({"scene": grid(np.ones((3, 2)), [0, 1, 3], [0, 1])}, "evenly spaced"),
        ({"scene": grid(np.ones((2, 2)), [100, 101], [0, 1])}, "from -90 to 90"),
        ({"scene": grid(np.ones((2, 2)), [0, 1], [0, 1]).drop_vars("latitude")}, "on latitude"),
        ({"scene": np.ones((2, 2))}, "scene must be a grid"),
        ({"start": "Thursday"}, "start must be one UTC date"),
        ({"start": 2011}, "one UTC date"),
        ({"start": None}, "one UTC date"),
        ({"start": [DATE, DATE]}, "one UTC date"),
        ({"duration": 0}, "duration"),
        ({"duration": 1e6}, "more than the limit"),
        ({"errors": {"roll": 1}}, "HiddenErrors"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(AltlibError, match=message):
        simulate_telemetry(**{"start": DATE, "duration": 1, "scene": -10} | options)


@pytest.mark.parametrize("beam", [0, 1])
def test_one_simulated_beam_is_that_part_of_both(beam):
    both, one = (simulate_telemetry(DATE, 3, scene=-15, noise=False, beam=b) for b in (None, beam))
    xr.testing.assert_identical(one, both.isel(time=both.beam.values == beam))
    assert sigma0(one).sigma0_db.values == pytest.approx(-15, abs=0.02)
    with pytest.raises(AltlibError, match="beam"):
        simulate_telemetry(DATE, 3, scene=-15, beam=2)


@pytest.mark.parametrize("start", [0, 1490], ids=["low latitudes", "beside the pole"])
def test_a_straight_coast_is_blurred_by_the_beam_alone(start):
    """Over a step at a meridian, sigma0 is half way where the footprint's centre is on it."""
    date = np.datetime64("2011-10-20T04:08") + np.timedelta64(start, "s")
    flat = sigma0(simulate_telemetry(date, 120, scene=0, noise=False))
    # The slices cut the footprint along the look, so only looks along the coast are symmetric.
    along = (abs(np.sin(np.radians(flat.look_azimuth.values))) < 0.1) & (flat.beam.values == 1)
    edge = flat.longitude[np.argmax(along * flat.latitude.values)].item()
    north, east = np.array([-45, 45]), edge + np.array([-90, 90])
    scene = grid([[1.0, 2.0], [1.0, 2.0]], north, east, "1")
    pulses = sigma0(simulate_telemetry(date, 120, scene=scene, noise=False))
    turn = np.radians(pulses.longitude.values - edge)
    inland = 6.39e6 * np.cos(np.radians(pulses.latitude.values)) * np.sin(turn)
    chosen = along & (abs(inland) < 20e3) & (np.cos(turn) > 0)
    spread = pulses.slant_range.values * np.radians(1.18) / (4 * np.sqrt(np.log(2)))
    error = (pulses.sigma0.values - 1 - norm.cdf(inland / spread))[chosen]
    assert error.size > 10 and abs(error.mean()) < 0.02 and abs(error).max() < 0.15


def test_a_polar_orbit_sees_a_cap_round_the_pole_where_it_is():
    """The cap's edge is a parallel, 110 km from the pole. No pulse is lost at the pole itself."""
    latitude = np.arange(60.05, 90, 0.1)
    scene = grid(np.c_[latitude, latitude] > 89, latitude, [-90, 90], "1") + 1.0
    start = HY2A_ELEMENTS.epoch + np.timedelta64(1350, "s")
    options = {"orbit": evolve(HY2A_ELEMENTS, inclination=90), "noise": False}
    pulses = sigma0(simulate_telemetry(start, 150, scene=scene.assign_attrs(units="1"), **options))
    assert pulses.latitude.max() > 89.9 and pulses.sigma0.notnull().all()
    inside, outside = pulses.latitude.values > 89.4, pulses.latitude.values < 88.6
    assert pulses.sigma0.values[inside] == pytest.approx(2, abs=0.02)
    assert pulses.sigma0.values[outside] == pytest.approx(1, abs=0.02)


def test_vv_beams_see_their_own_level():
    scene = as_scene(-10)
    scene["sigma0_vv"] = (0 * scene.sigma0 - 13).assign_attrs(units="dB")
    pulses = sigma0(simulate_telemetry(DATE, 1, scene=scene, noise=False))
    assert pulses.sigma0_db.values == pytest.approx(-10 - 3 * pulses.beam.values, abs=0.02)
