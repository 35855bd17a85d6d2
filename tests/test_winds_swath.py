"""From simulated telemetry to winds: the swath's cells, the simulator's sea, files and commands."""

from pathlib import Path

import attrs
import numpy as np
import pytest
import xarray as xr
from oracles.winds import plain_model, turn
from PIL import Image
from pyproj import Geod
from scipy.spatial import KDTree

import altlib
from altlib import AltlibError
from altlib._core.earth import to_cartesian
from altlib.instruments.orbits import HY2A_ELEMENTS
from altlib.io.netcdf import open_product
from altlib.scatterometer import ku_model
from altlib.scatterometer.wind.swath import swath_views
from altlib.simulate import simulate_telemetry, wind_field

STORED = Path(__file__).parent / "stored"
STORM = "2011-10-20T19:59:30"  # two and a half minutes before the pass over the storm


def steady(eastward, northward):
    ones = xr.DataArray(np.ones((2, 2)), {"latitude": [-90, 90], "longitude": [0, 180]})
    return xr.Dataset({"eastward_wind": eastward * ones, "northward_wind": northward * ones})


@pytest.fixture(scope="module")
def field():
    return wind_field()


@pytest.fixture(scope="module")
def telemetry(field):
    return simulate_telemetry(STORM, 300, wind=field, scene=-8)


@pytest.fixture(scope="module")
def pulses(telemetry):
    return altlib.sigma0(telemetry)


def test_the_storm_comes_back_from_its_telemetry(pulses, field):
    swath = altlib.winds(pulses, background=field)
    truth = field.interp(latitude=swath.latitude, longitude=swath.longitude)
    speed = np.hypot(truth.eastward_wind, truth.northward_wind)
    direction = np.degrees(np.arctan2(-truth.eastward_wind, -truth.northward_wind))
    assert swath.wind_speed.count() > 2000 and swath.wind_speed.max() > 22
    assert abs(swath.wind_speed - speed).median() < 0.2
    assert abs(turn(swath.wind_from_direction, direction)).median() < 3


def test_the_built_in_field_has_a_front(field):
    line = field.sel(latitude=41, longitude=slice(-42, -30))
    direction = np.degrees(np.arctan2(line.eastward_wind, line.northward_wind))
    assert abs(turn(direction.values[4:], direction.values[:-4])).max() > 35  # within 85 km


@pytest.mark.parametrize("model", [None, plain_model])
def test_the_simulated_sea_follows_the_look_and_the_polarisation(model):
    sea = {"wind": steady(-6, 8), "model": model, "scene": xr.Dataset(_all_sea())}
    seen = altlib.sigma0(simulate_telemetry(STORM, 4, noise=False, **sea))
    relative = np.degrees(np.arctan2(6, -8)) - seen.look_azimuth
    expected = (model or ku_model)(10, relative, seen.incidence, seen.polarisation)
    assert seen.sigma0.values == pytest.approx(np.asarray(expected), rel=0.01)
    assert np.ptp(seen.sigma0_db.values) > 5


def _all_sea():
    ones = steady(1, 1).eastward_wind.assign_coords(latitude=[-45, 45])
    return {"sigma0": ones.assign_attrs(units="1"), "wind_direction": ones}


def test_land_keeps_the_scenes_level_and_needs_no_wind():
    nowhere = steady(5, 5).assign_coords(latitude=[0, 1], longitude=[0, 1])
    seen = altlib.sigma0(simulate_telemetry("2011-10-20T20:07", 8, wind=nowhere, scene=-8))
    greenland = altlib.scatterometer.good_pulses(seen, region=(-48, 66, -42, 76))
    assert greenland.sigma0_db.mean() == pytest.approx(-8, abs=0.1)
    assert 0.2 < seen.sigma0.isnull().mean() < 0.9  # the sea, whose wind is unknown


def test_a_model_without_a_wind_is_refused():
    with pytest.raises(AltlibError, match="model needs a wind"):
        simulate_telemetry(STORM, 1, model=plain_model)


@pytest.mark.parametrize("inclination", [99.367, 90, 20])
def test_cells_are_square_and_hold_their_own_pulses(inclination):
    """Two orbits cross the poles and the date line. Each pulse's sigma0 is its own number."""
    orbit = attrs.evolve(HY2A_ELEMENTS, inclination=inclination)
    seen = altlib.sigma0(simulate_telemetry(STORM, 13_000, scene=-15, orbit=orbit, thin=211))
    seen["sigma0"] = ("time", np.arange(seen.time.size, dtype=np.float32))
    seen["sigma0_error"] = xr.ones_like(seen.sigma0)
    swath = swath_views(seen)
    rows, cells, views = np.nonzero(swath.sigma0_error.values == 1)  # those of one pulse
    own = seen.isel(time=swath.sigma0.values[rows, cells, views].astype(int))
    assert own.time.size > seen.time.size / 2 and swath.sigma0_error.min() > 0.4
    latitude, longitude = swath.latitude.values, swath.longitude.values
    centres = longitude[rows, cells], latitude[rows, cells]
    geod = Geod(ellps="WGS84")
    out, back, distance = geod.inv(own.longitude.values, own.latitude.values, *centres)
    assert distance.max() < 18.5e3
    carried = own.look_azimuth.values + (back + 180 - out)  # north turns on the way to the centre
    assert abs(turn(swath.look_azimuth.values[rows, cells, views], carried)).max() < 0.1
    assert (views // 2 == own.beam).all()
    clear = abs(np.cos(np.radians(own.antenna_azimuth.values))) > 0.15
    assert (views % 2 == (np.cos(np.radians(own.antenna_azimuth.values)) < 0))[clear].all()
    along = geod.inv(longitude[1:], latitude[1:], longitude[:-1], latitude[:-1])[2]
    across = geod.inv(longitude[:, 1:], latitude[:, 1:], longitude[:, :-1], latitude[:, :-1])[2]
    assert abs(along - 25e3).max() < 1500 and abs(across - 25e3).max() < 200
    assert (np.diff(swath.time) > np.timedelta64(0, "s")).all()


def test_a_view_is_the_linear_mean_of_its_pulses_with_the_negative_ones(pulses):
    noise = np.random.default_rng(0).normal(1e-4, 1e-3, pulses.time.size)
    swath = swath_views(pulses.assign(sigma0=("time", noise), sigma0_error=1e-3))
    count = np.rint((1e-3 / swath.sigma0_error) ** 2)
    assert count.sum() == pulses.time.size
    assert (swath.sigma0 * count).sum() == pytest.approx(noise.sum(), rel=1e-4)


def test_passes_in_one_file_keep_apart_in_any_order(pulses):
    later = pulses.assign_coords(time=pulses.time + np.timedelta64(1, "D"))
    later["sigma0"] = later.sigma0 / 2
    both = xr.concat([later, pulses], "time").isel(time=slice(None, None, -1))
    swath, first = swath_views(both), swath_views(pulses)
    assert swath.sizes["row"] == 2 * first.sizes["row"]
    np.testing.assert_allclose(swath.sigma0[: first.sizes["row"]], first.sigma0, rtol=1e-5)


def test_pulses_chosen_by_region_give_the_same_winds(pulses):
    whole = altlib.winds(pulses).isel(ambiguity=0)
    part = altlib.winds(pulses.where((pulses.longitude > -36) & (pulses.latitude > 46)))
    good, mine = whole.flag.values == 0, part.flag.values == 0
    places = [to_cartesian(s.latitude.values, s.longitude.values) for s in (whole, part)]
    nearest = KDTree(places[0][good]).query(places[1][mine])[1]
    difference = part.ambiguity_speed.values[mine, 0] - whole.ambiguity_speed.values[good][nearest]
    assert mine.sum() > 300 and np.median(abs(difference)) < 0.5


def test_pulses_that_make_no_swath_are_refused(pulses, telemetry):
    with pytest.raises(AltlibError, match="only 0 of"):
        altlib.winds(pulses.assign(flag=1))
    with pytest.raises(AltlibError, match="must have slant_range"):
        altlib.winds(pulses.drop_vars("slant_range"))
    with pytest.raises(AltlibError, match="must have sigma0"):
        altlib.winds(telemetry)


def test_the_command_writes_cf_winds_and_a_map(telemetry, pulses, field, command, tmp_path):
    from compliance_checker.runner import CheckSuite, ComplianceChecker

    forecast = field.sel(latitude=slice(20, 80), longitude=slice(-70, 0))
    altlib.save(telemetry, tmp_path / "pass.nc")
    forecast.to_netcdf(tmp_path / "forecast.nc")
    call = "sigma0", tmp_path / "pass.nc", "--out", tmp_path / "out", "--winds", "--background"
    assert command(*call, tmp_path / "forecast.nc", "--plot").exit_code == 0
    stored = open_product(tmp_path / "out/pass.nc", "scatterometer_winds")
    xr.testing.assert_equal(stored, altlib.winds(pulses, background=forecast))
    assert stored.format_version == 1
    colours = np.array(Image.open(tmp_path / "out/pass.png").convert("RGB"), int)
    assert (np.ptp(colours, axis=-1) > 60).mean() > 0.05  # more than the colour bar
    CheckSuite.load_all_available_checkers()
    report = {"output_filename": str(tmp_path / "cf.txt")}
    passed, _ = ComplianceChecker.run_checker(
        str(tmp_path / "out/pass.nc"), ["cf:1.11"], 0, "normal", **report
    )
    assert passed, (tmp_path / "cf.txt").read_text()

    assert "1 up to date" in command(*call, tmp_path / "forecast.nc").stdout
    (-forecast).to_netcdf(tmp_path / "forecast.nc")
    assert "1 done" in command(*call, tmp_path / "forecast.nc").stdout
    refused = command(*call, tmp_path / "pass.nc")
    assert refused.exit_code == 2 and "pass.nc: " in refused.stderr
    assert "needs --winds" in command(*call[:4], "--background", tmp_path / "forecast.nc").stderr


def test_a_stored_file_of_winds_still_opens_and_works():
    """The file holds a simulated wind of 10 m/s from the west."""
    stored = open_product(STORED / "1/winds.nc", "scatterometer_winds")
    for swath in (stored, altlib.winds(stored), altlib.scatterometer.select_winds(stored)):
        assert swath.wind_speed.median() == pytest.approx(10, abs=0.2)
        assert swath.wind_from_direction.median() == pytest.approx(270, abs=2)
