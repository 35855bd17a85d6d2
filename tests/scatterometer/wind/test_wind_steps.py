"""From pulses or views to flagged winds, and the refusals on the way."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from oracles.winds import plain_model, random_views, steady, turn, views_of

import altlib
from altlib import AltlibError
from altlib.scatterometer import cmod5n, ku_model, select_winds
from altlib.scatterometer.wind.variables import WindFlag
from altpapers.winds import samples


@pytest.fixture(scope="module")
def ascat(sample):
    pytest.importorskip("pybufrkit")
    return samples.read_ascat(sample("ascat_l2_*"))


def plain_winds(views):
    return altlib.winds(views, model=plain_model, background=views)


def test_the_storm_comes_back_from_its_telemetry(pulses, field):
    swath = altlib.winds(pulses, background=field)
    truth = field.interp(latitude=swath.latitude, longitude=swath.longitude)
    speed = np.hypot(truth.eastward_wind, truth.northward_wind)
    direction = np.degrees(np.arctan2(-truth.eastward_wind, -truth.northward_wind))
    assert swath.wind_speed.count() > 2000 and swath.wind_speed.max() > 22
    assert abs(swath.wind_speed - speed).median() < 0.2
    for name in ("eastward_wind", "northward_wind"):
        assert abs(swath[name] - truth[name]).median() < 0.5
    assert abs(turn(swath.wind_from_direction, direction)).median() < 3


def test_the_layout_and_units_of_views_do_not_matter():
    views, *_ = random_views((6, 9), noise=0.05)
    other = views.transpose("view", "cell", "row").isel(view=[2, 0, 3, 1])
    other["look_azimuth"] = np.radians(other.look_azimuth - 360).assign_attrs(units="radian")
    other["longitude"] = other.longitude[:, 0] + 360
    other["polarisation"] = other.polarisation[:, 0, 0].astype(float)
    before = other.copy(deep=True)
    ours, theirs = plain_winds(views), plain_winds(other.set_coords("latitude"))
    xr.testing.assert_allclose(ours.wind_speed, theirs.wind_speed, atol=1e-3)
    xr.testing.assert_identical(other, before)
    xr.testing.assert_identical(plain_winds(ours), ours)


def test_each_flag_has_its_cause():
    views = views_of(np.full((3, 10), 9.0), 30)
    views["longitude"][0] = -140 + 0.39 * np.arange(10)  # cells of 25 km
    views.latitude[0, 1] = np.nan
    views.latitude[0, 2], views.longitude[0, 2] = 23, 370  # the Sahara
    views.latitude[0, 3], views.longitude[0, 3] = 14.7, -17.8  # 30 km off Dakar
    views.sigma0[0, 4, 1:] = np.nan
    views.look_azimuth[0, 5] = [358, 359, 1, 2]
    views.incidence[0, 6, 0] = 25
    views.sigma0[0, 7] = 2.0  # brighter than any wind
    views.sigma0[0, 8, 0] *= 5
    views.latitude[0, 9], views.longitude[0, 9] = 14.7, -18.2  # 75 km off Dakar
    swath = altlib.winds(views, filter_alone=True).isel(row=0)
    assert [WindFlag(int(bits)).name for bits in swath.flag] == [
        *(None, "NO_POSITION", "LAND", "NEAR_LAND", "TOO_FEW_VIEWS", "TOO_FEW_VIEWS"),
        *("OUTSIDE_MODEL", "OUTSIDE_MODEL", "MISFIT", None),
    ]
    assert (swath.wind_speed.notnull() == (swath.flag == 0)).all()
    assert (swath.wind_from_direction.notnull() == (swath.flag == 0)).all()


def test_honest_noise_is_seldom_a_misfit():
    views, *_ = random_views((60, 40), noise=0.08)
    assert (plain_winds(views).flag != 0).mean() < 0.003


@pytest.mark.parametrize("rows", [0, 2])
def test_a_swath_with_nothing_to_invert_is_no_error(rows):
    views = views_of(np.full((2, 3), 8.0), 0).isel(row=slice(rows))
    swath = altlib.winds(views.assign(sigma0=views.sigma0 * np.nan))
    assert swath.flag.values.tolist() == rows * [3 * [WindFlag.TOO_FEW_VIEWS]]


@pytest.mark.parametrize("name", ["sigma0", "sigma0_error", "incidence", "look_azimuth"])
def test_a_view_with_a_fill_value_is_left_out(name):
    views, *_ = random_views((1, 3))
    without = views.copy(deep=True)
    views[name][0, 1, 2], without.sigma0[0, 1, 2] = -9999, np.nan
    xr.testing.assert_equal(plain_winds(views), plain_winds(without))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda v: v.sigma0, "must be a Dataset"),
        (lambda v: v.drop_vars("incidence"), "must have incidence"),
        (lambda v: v.rename(view="beam"), "must lie on the dimensions"),
        (lambda v: v.assign(sigma0=10 * np.log10(v.sigma0)), "not dB"),
        (lambda v: v.assign(sigma0_error=0.0), "sigma0_error must be positive"),
        (lambda v: v.assign(polarisation="VV"), "polarisation must hold numbers"),
        (lambda v: v.assign(incidence=v.incidence.assign_attrs(units="m")), "has the units 'm'"),
        (lambda v: v.assign(sigma0_error=v.sigma0_error.assign_attrs(units="%")), "units '%'"),
        (lambda v: v.assign(latitude=v.longitude, longitude=v.latitude), "swapped"),
        (lambda v: v.assign(incidence=v.incidence.assign_attrs(units="Grad Nord")), "Grad Nord"),
        (lambda v: v.assign_attrs(frequency=1.26e9), "not in C or Ku band"),
        (lambda v: v.assign_attrs(frequency="daily"), "'daily' is not understood"),
    ],
)
def test_bad_views_are_refused(spoil, cause):
    with pytest.raises(AltlibError, match=cause):
        altlib.winds(spoil(random_views((2, 2))[0]))


def test_ascats_views_give_knmis_winds(ascat):
    ours = altlib.winds(ascat, background=ascat)
    assert ours.flag.size == 336 and not ours.flag.any()
    assert np.sqrt(np.mean((ours.wind_speed - ascat.agency_speed) ** 2)) < 0.25
    assert np.sqrt(np.mean(turn(ours.wind_from_direction, ascat.agency_direction) ** 2)) < 3


@pytest.mark.parametrize(("step", "last_flagged"), [(5, 10), (12.5, 25), (25, 50), (500, 100)])
def test_the_margin_from_land_is_two_cells(step, last_flagged):
    """Dakar's cape is at 17.53 W. The rows lie at 0.6 and 1.4 margins from it."""
    views = views_of(np.full((2, 3), 9.0), 30)
    kilometres = last_flagged * np.array([[0.6], [1.4]]) + step * np.arange(3)
    views["latitude"][:], views["longitude"][:] = 14.74, -17.53 - kilometres / 107.6
    one_by_one = [altlib.winds(views.isel(row=[row])).flag[0, 0] for row in (0, 1)]
    assert one_by_one == [WindFlag.NEAR_LAND, WindFlag.NO_BACKGROUND]


def test_a_small_island_is_land():
    views = views_of([[9.0]], 30).assign(latitude=-19.72, longitude=63.42)  # Rodrigues
    assert altlib.winds(views).flag == WindFlag.LAND


@pytest.mark.parametrize("given", [[0, 1, 1024], [False, True, True], [0, np.nan, -1]])
def test_a_users_flag_is_honoured_whatever_its_bits(given):
    views = random_views((1, 3))[0].assign(flag=("cell", given))
    assert plain_winds(views).flag.values.tolist() == [[0, 128, 128]]


@pytest.mark.parametrize(
    "stating",
    [
        lambda views: views.assign_attrs(frequency=5.255e9),
        lambda views: views.assign_attrs(frequency=5.255),
        lambda views: views.assign_attrs(frequency="5.255 GHz"),
        lambda views: views.assign(frequency=((), 5255, {"units": "MHz"})),
    ],
)
def test_a_frequency_at_c_band_chooses_its_model(stating):
    views = views_of([[9.0]], 30, model=lambda *arrays: cmod5n(*arrays[:3], 1))
    swath = altlib.winds(stating(views.assign(polarisation=1)))
    assert swath.model == "cmod5n" and swath.wind_speed.item() == pytest.approx(9, abs=0.05)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda views: views.drop_attrs(), "ku_model fits no wind .* band.* look_azimuth"),
        (
            lambda views: views.assign(look_azimuth=views.look_azimuth + 180),
            "oppose .* look_azimuth",
        ),
        (lambda views: views.assign(look_azimuth=views.look_azimuth + 90), "cross .* look_azimuth"),
    ],
)
def test_ascats_views_are_refused_with_another_band_or_azimuth(ascat, spoil, cause):
    with pytest.raises(AltlibError, match=cause):
        altlib.winds(spoil(ascat), background=ascat)


def test_swapped_polarisations_are_refused():
    views = random_views((15, 10), ku_model)[0]
    with pytest.raises(AltlibError, match="fits no wind"):
        altlib.winds(views.assign(polarisation=1 - views.polarisation))


def test_a_stored_file_of_winds_still_works():
    """The file holds a simulated wind of 10 m/s from the west."""
    stored = xr.load_dataset(Path(__file__).parents[2] / "stored/1/winds.nc")
    for process in (altlib.winds, select_winds):
        swath = process(stored, background=steady(10, 0))
        assert swath.wind_speed.median() == pytest.approx(10, abs=0.2)
        assert swath.wind_from_direction.median() == pytest.approx(270, abs=2)
