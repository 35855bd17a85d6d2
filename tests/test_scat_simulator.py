"""Scenes, the readers behind them, and the telemetry's timing and errors."""

import gzip

import numpy as np
import pytest
import xarray as xr

from altlib._core.coast import is_land
from altlib._core.errors import AltlibError
from altlib._core.regions import as_region
from altlib.io.grids import read_sigma0_grid
from altlib.scatterometer.backscatter import sigma0
from altlib.scatterometer.gridding import decibels, good_pulses
from altlib.simulate.scene import as_scene, built_in_scene
from altlib.simulate.telemetry import HiddenErrors, simulate_telemetry
from altpapers.scat.budget import error_budget
from altpapers.scat.studies import fly_scene, footprint_error

DATE = "2011-10-20"


def grid(values, latitude, longitude, units="dB"):
    coordinates = {"latitude": latitude, "longitude": longitude}
    return xr.DataArray(values, coordinates, name="sigma0", attrs={"units": units})


def median(scene, south, north, west, east):
    box = scene.sigma0.sel(latitude=slice(south, north), longitude=slice(west, east))
    return float(decibels(box.median()))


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


@pytest.mark.parametrize(
    "box",
    [
        pytest.param((-10, 0, -72, -52), id="Amazon"),
        pytest.param((18, 28, -8, 28), id="Sahara"),
        pytest.param((56, 68, 70, 135), id="Siberia"),
        pytest.param((-85, -72, 0, 150), id="Antarctica"),
        pytest.param((84, 88, -180, 180), id="Arctic ice"),
        pytest.param((73, 78, 70, 170), id="Siberian sea ice"),
        pytest.param((-72, -63, -50, -20), id="Weddell Sea ice"),
        pytest.param((-75, -67, -180, -150), id="Ross Sea ice"),
        pytest.param((-66, -61, 30, 50), id="Indian Ocean ice"),
        pytest.param((-20, 20, -175, -110), id="trades"),
        pytest.param((-55, -45, 60, 160), id="Southern Ocean"),
    ],
)
def test_the_built_in_scene_has_the_levels_of_the_measured_one(box, scenes):
    ours, measured = (median(scene, *box) for scene in scenes)
    assert ours == pytest.approx(measured, abs=2)


@pytest.fixture(scope="module")
def scenes(sample):
    return built_in_scene(), read_sigma0_grid(sample("QS_*"))


@pytest.mark.parametrize("latitudes", [slice(-78, -64), slice(77, 88)], ids=["south", "north"])
def test_all_polar_sea_ice_is_as_bright_as_the_measured_ice(latitudes, scenes):
    ours, measured = (scene.sigma0.sel(latitude=latitudes) for scene in scenes)
    wet = ~is_land(ours.latitude.values[:, None], ours.longitude.values)
    ratio = np.median(ours.values[wet]) / np.nanmedian(measured.values[wet])
    assert abs(decibels(ratio)) < 1


def test_only_the_sea_has_wind(scenes):
    wind = scenes[0].wind_direction.sel(latitude=23, longitude=[10, -40], method="nearest")
    assert np.isnan(wind).values.tolist() == [True, False]


def test_ground_beyond_a_regional_scene_is_flagged():
    whole = sigma0(simulate_telemetry(DATE, 60, scene=-10, noise=False, thin=3))
    edge = float(whole.latitude.median())
    scene = grid(np.full((30, 360), -10.0), edge - 29.5 + np.arange(30), np.arange(360))
    part = sigma0(simulate_telemetry(DATE, 60, scene=scene, noise=False, thin=3))
    assert part.flag[part.latitude > edge].all()
    assert not part.flag[part.latitude < edge - 0.6].any()


def test_the_budget_predicts_what_hidden_errors_do():
    options = {"scene": -10, "noise": False, "thin": 211}
    budget = error_budget(simulate_telemetry(DATE, 6264, **options)).set_index(["error", "beam"])
    for row, hidden in [
        ("0.1 deg of roll", {"roll": 0.1}),
        ("0.1 deg of pitch", {"pitch": 0.1}),
        ("0.1 deg of yaw", {"yaw": 0.1}),
        ("1 s of clock", {"clock": 1}),
        ("wrong nadir", {}),
        ("antenna's turn", {}),
    ]:
        telemetry = simulate_telemetry(DATE, 6264, errors=HiddenErrors(**hidden), **options)
        nadir = "geodetic" if row == "wrong nadir" else "geocentric"
        pulses = sigma0(telemetry, nadir=nadir, antenna_turn=row != "antenna's turn")
        found = footprint_error(telemetry, pulses).values
        assert found == pytest.approx(budget.rms_km[row].values, rel=0.02)
    # At the equator the Earth's rotation swings the frame by atan(535 / 7460), or 4.1 degrees.
    assert budget.largest_km["Earth-fixed velocity"].values == pytest.approx(
        41 * budget.rms_km["0.1 deg of yaw"].values, rel=0.03
    )


def test_quikscat_is_read_and_flown_over(sample, tmp_path):
    path = sample("QS_*")
    scene = read_sigma0_grid(path)
    assert dict(scene.sizes) == {"latitude": 900, "longitude": 1800}
    assert median(scene, -10, 0, -72, -52) == pytest.approx(-7.5, abs=0.5)
    assert median(scene, -20, 20, -175, -110) < -20
    maps = fly_scene(path, thin=200, step=2)
    assert abs(maps.difference.median()) < 0.1 and maps.difference.count() > 10_000
    assert xr.corr(decibels(maps.retrieved), decibels(maps.scene)) > 0.97

    data = gzip.decompress(path.read_bytes())
    (tmp_path / "plain").write_bytes(data)
    assert read_sigma0_grid(tmp_path / "plain").equals(scene)
    for content, message in [
        (data[:100_000], "is cut off"),
        (path.read_bytes()[:100_000], "gzip file that is cut off"),
        (data[:32] + b"\0\5" + data[34:], "not a global latitude-longitude"),
    ]:
        (tmp_path / "bad").write_bytes(content)
        with pytest.raises(AltlibError, match=f"bad: .*{message}"):
            read_sigma0_grid(tmp_path / "bad")


def test_netcdf_grids_in_any_order(tmp_path):
    values = np.array([[-10, -20, np.nan], [0, -30, -10]])
    source = grid(values, [5, 4], [179, -180, -179]).rename(latitude="lat", longitude="lon").T
    packing = {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -32768}
    source.to_netcdf(tmp_path / "grid.nc", encoding={"sigma0": packing})
    scene = as_scene(tmp_path / "grid.nc")
    assert scene.longitude.values.tolist() == [179, 180, 181]
    assert scene.sigma0.values == pytest.approx(10 ** (values[::-1] / 10), nan_ok=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"", "is empty"), (b"<html>404</html>", "web page"), (b"1,2,3\n" * 200, "neither")],
)
def test_files_that_hold_no_grid(tmp_path, content, message):
    (tmp_path / "scene.sir").write_bytes(content)
    with pytest.raises(AltlibError, match=f"scene.sir: .*{message}"):
        as_scene(tmp_path / "scene.sir")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scene": grid(-np.ones((2, 2)), [0, 1], [0, 1], "K")}, "needs the attribute units"),
        ({"scene": grid(-np.ones((2, 2)), [0, 1], [0, 1], "1")}, "is it in dB"),
        ({"scene": grid(np.ones((3, 2)), [0, 1, 3], [0, 1])}, "evenly spaced"),
        ({"scene": grid(np.ones((2, 2)), [100, 101], [0, 1])}, "from -90 to 90"),
        ({"scene": np.ones((2, 2))}, "scene must be a grid"),
        ({"start": "Thursday"}, "start must be UTC dates"),
        ({"duration": 0}, "duration"),
        ({"duration": 1e6}, "more than the limit"),
        ({"errors": {"roll": 1}}, "HiddenErrors"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(AltlibError, match=message):
        simulate_telemetry(**{"start": DATE, "duration": 1, "scene": -10} | options)


def test_regions_from_text():
    assert as_region("(177, -19, -179, -16)") == (177, -19, 181, -16)
    with pytest.raises(AltlibError, match="west,south,east,north"):
        as_region("Hainan")
    with pytest.raises(AltlibError, match="latitude"):
        as_region("17.5,107.9,20.9,111.7")
