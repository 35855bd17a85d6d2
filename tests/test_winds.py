"""From views to winds: the inversion, its flags, the choice, the background and the model."""

import json
import runpy
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles.winds import CELLS, plain_model, scipy_minima, turn, views_of

import altlib
from altlib import AltlibError, AltlibWarning
from altlib.scatterometer import ku_model, select_winds
from altlib.scatterometer.wind.model import KU_MODEL_FILE
from altlib.scatterometer.wind.variables import WindFlag
from altpapers.winds import samples
from altlib.scatterometer import cmod5n
from altpapers.winds.nscat import AXES, read_nscat

pytestmark = pytest.mark.filterwarnings("error::altlib.AltlibWarning")


def random_views(shape, seed=0, **options):
    generator = np.random.default_rng(seed)
    speed, direction = generator.uniform(2, 24, shape), generator.uniform(0, 360, shape)
    return views_of(speed, direction, model=plain_model, **options), speed, direction


def plain_winds(views, **options):
    return altlib.winds(views, model=plain_model, **options)


@pytest.mark.parametrize("model", [plain_model, ku_model])
def test_exact_views_give_their_wind_first(model):
    _, speed, direction = random_views((10, 30))
    best = altlib.winds(views_of(speed, direction, model=model), model=model).isel(ambiguity=0)
    assert not best.flag.any()
    assert abs(turn(best.ambiguity_direction.values, direction)).max() < 2
    assert np.median(abs(best.ambiguity_speed.values / speed - 1)) < 1e-3


def test_the_ambiguities_are_scipys_minima():
    views, *_ = random_views((2, 8), noise=0.08)
    views.sigma0[1, ::2, 0] = np.nan
    swath = plain_winds(views)
    for row, cell in np.ndindex(2, 8):
        ours = swath.isel(row=row, cell=cell).dropna("ambiguity")
        cost, speed, direction = scipy_minima(views.isel(row=row, cell=cell), plain_model).T
        assert ours.ambiguity_cost.values == pytest.approx(cost, rel=0.01, abs=0.05)
        assert ours.ambiguity_speed.values == pytest.approx(speed, rel=0.005)
        assert abs(turn(ours.ambiguity_direction.values, direction)).max() < 1


def test_negative_sigma0_counts_as_a_measurement():
    views = views_of(np.full((20, 20), 3.0), 40, noise=0.7, error=0.7, model=plain_model)
    swath = plain_winds(views)
    row, cell = np.argwhere((views.sigma0 < 0).any("view").values & (swath.flag == 0).values)[0]
    cost = scipy_minima(views.isel(row=row, cell=cell), plain_model)[0, 0]
    assert swath.ambiguity_cost[row, cell, 0] == pytest.approx(cost, abs=0.02)
    assert swath.wind_speed.mean() == pytest.approx(3, abs=0.2)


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
    views = views_of(np.full((1, 10), 9.0), 30)
    views.latitude[0, 1] = np.nan
    views.latitude[0, 2], views.longitude[0, 2] = 23, 370  # the Sahara
    views.latitude[0, 3], views.longitude[0, 3] = 14.7, -17.8  # 30 km off Dakar
    views.sigma0[0, 4, 1:] = np.nan
    views.look_azimuth[0, 5] = [358, 359, 1, 2]
    views.incidence[0, 6, 0] = 25
    views.sigma0[0, 7] = 2.0  # brighter than any wind
    views.sigma0[0, 8, 0] *= 5
    views.latitude[0, 9], views.longitude[0, 9] = 14.7, -18.2  # 75 km off Dakar
    swath = altlib.winds(views).isel(row=0)
    assert [WindFlag(int(bits)).name for bits in swath.flag] == [
        *(None, "NO_POSITION", "LAND", "NEAR_LAND", "TOO_FEW_VIEWS", "TOO_FEW_VIEWS"),
        *("OUTSIDE_MODEL", "OUTSIDE_MODEL", "MISFIT", None),
    ]
    assert (swath.wind_speed.notnull() == (swath.flag == 0)).all()
    assert (swath.wind_from_direction.notnull() == (swath.flag == 0)).all()


def test_honest_noise_is_seldom_a_misfit():
    views, *_ = random_views((100, 40), noise=0.08)
    assert (plain_winds(views).flag != 0).mean() < 0.003


def test_a_wind_beyond_a_models_own_range_is_flagged():
    def narrow(speed, *rest):
        known = (speed < 0.3) | ((speed > 4) & (speed < 15))
        return np.where(known, plain_model(speed, *rest), np.nan)

    views = views_of([[2, 5, 14, 25]], 70, model=plain_model)
    swath = altlib.winds(views, model=narrow)
    assert swath.flag.values.tolist() == [[16, 0, 0, 16]]
    assert swath.ambiguity_speed[0, 1:3, 0].values == pytest.approx([5, 14], abs=0.05)


@pytest.mark.parametrize("rows", [0, 2])
def test_a_swath_with_nothing_to_invert_is_no_error(rows):
    views = views_of(np.full((2, 3), 8.0), 0).isel(row=slice(rows))
    swath = altlib.winds(views.assign(sigma0=views.sigma0 * np.nan))
    assert swath.flag.values.tolist() == rows * [3 * [WindFlag.TOO_FEW_VIEWS]]


@pytest.mark.parametrize("name", ["sigma0", "sigma0_error", "incidence", "look_azimuth"])
def test_a_view_with_a_fill_value_is_left_out_with_a_warning(name):
    views, *_ = random_views((1, 3))
    without = views.copy(deep=True)
    views[name][0, 1, 2], without.sigma0[0, 1, 2] = -9999, np.nan
    with pytest.warns(AltlibWarning, match=f"{name} must be .* 1 views"):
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
    ],
)
def test_bad_views_are_refused(spoil, cause):
    with pytest.raises(AltlibError, match=cause):
        altlib.winds(spoil(random_views((2, 2))[0]))


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ("cmod5n", "must be a function"),
        (lambda speed, direction: speed, "must take arrays"),
        (lambda *arrays: 0.01, "one sigma0 for each element"),
        (lambda *arrays: 10 * np.log10(plain_model(*arrays)), "not dB"),
    ],
)
def test_a_bad_model_is_refused(model, cause):
    with pytest.raises(AltlibError, match=cause):
        altlib.winds(random_views((2, 2))[0], model=model)


def two_ways(direction, wrong, latitude, longitude):
    """Cells with this direction and its opposite, which comes first where ``wrong``."""
    both = (np.asarray(direction + 180 * wrong)[..., None] + [0, 180]) % 360
    latitude, longitude = np.broadcast_arrays(latitude, longitude)
    places = {"latitude": (CELLS, latitude), "longitude": (CELLS, longitude)}
    winds = {"ambiguity_direction": ((*CELLS, "ambiguity"), both), "ambiguity_speed": 8.0}
    return xr.Dataset(places | winds)


def test_the_filter_mends_scattered_errors_around_the_pole():
    x, y = np.meshgrid(*2 * [0.22 * (np.arange(20) - 9.5)])
    longitude = np.degrees(np.arctan2(y, x))  # one wind across the pole turns with the longitude
    wrong = np.random.default_rng(1).random(x.shape) < 0.25
    chosen = select_winds(two_ways(longitude, wrong, 90 - np.hypot(x, y), longitude))
    assert abs(turn(chosen.wind_from_direction.values, longitude)).max() < 1e-6


def test_cells_across_a_gap_or_with_a_flag_have_no_say():
    latitude = np.r_[0.22 * np.arange(10), 40][:, None]
    wrong = (latitude == 40) | (np.arange(9) > 1)
    cells = two_ways(np.full((11, 9), 30), wrong, latitude, 0.22 * np.arange(9))
    chosen = select_winds(cells.assign(flag=(CELLS, 32 * (wrong & (latitude < 40)))))
    assert (chosen.wind_from_direction[:10, :2] == 30).all()
    assert chosen.wind_speed[:10, 2:].isnull().all()
    last_apart = two_ways(np.full((11, 9), 30), latitude == 40, latitude, 0.22 * np.arange(9))
    assert select_winds(last_apart).wind_from_direction[9:, 4].values.tolist() == [30, 210]


def test_the_choice_does_not_depend_on_the_order_of_the_cells():
    swath = plain_winds(random_views((15, 15), noise=0.08)[0])
    backward = {"row": slice(None, None, -1), "cell": slice(None, None, -1)}
    again = select_winds(swath.isel(backward).transpose()).isel(backward)
    xr.testing.assert_equal(again.wind_speed, swath.wind_speed)


def east_at(latitude, longitude):
    return np.sin(np.radians(5 * longitude)) * np.cos(np.radians(3 * latitude))


@settings(max_examples=40)
@given(st.floats(-360, 360), st.sampled_from([40, 360, 361]), st.integers(0, 2**20))
def test_any_layout_of_a_background_gives_the_same_choice(west, width, seed):
    """Lone cells choose between east and west by the background's sign alone."""
    generator = np.random.default_rng(seed)
    latitude, longitude = np.arange(-90.0, 91), west + np.arange(width)
    start = generator.choice([0, -180])
    stated = (longitude - start) % 360 + start if generator.random() < 0.7 else longitude
    field = xr.Dataset(
        {"eastward_wind": (("latitude", "longitude"), east_at(latitude[:, None], longitude))},
        {"latitude": latitude, "longitude": stated},
    )
    field["northward_wind"] = 0 * field.eastward_wind.T
    field = field.sortby("longitude").sortby("latitude", ascending=generator.random() < 0.5)
    if generator.random() < 0.5:
        field = field.rename(latitude="lat", longitude="lon").expand_dims(time=1)
    elif generator.random() < 0.5:
        field = field.swap_dims(latitude="y", longitude="x").reset_coords()
    north, east = generator.uniform((-90, west), (90, west + min(width, 360) - 1), (30, 2)).T
    east[:2] = np.float32([west, west + width - 1])  # on the edges, but for rounding
    cells = two_ways(np.full((120, 1), 90), False, *np.repeat([north, east], 4, 1)[..., None])
    cells["flag"] = ("row", np.arange(120) % 4)
    chosen = select_winds(cells, background=field).wind_from_direction.values[::4, 0]
    clear = abs(east_at(north, east)) > 0.01
    assert ((chosen == 270) == (east_at(north, east) > 0))[clear].all()


def test_a_cell_outside_the_background_starts_from_its_best_with_a_warning():
    axes = {"latitude": [-5, 5], "longitude": [0, 5, 355]}
    ones = xr.DataArray(np.ones((2, 3)), axes)
    field = xr.Dataset({"u": ones, "northward_wind": 0 * ones})
    field.u.attrs = {"standard_name": "eastward_wind", "units": "knots"}
    for longitude, direction in ((-2, 270), (2, 270)):
        cells = two_ways(np.full((1, 1), 90), False, [[0]], longitude)
        assert select_winds(cells, background=field).wind_from_direction == direction
    with pytest.warns(AltlibWarning, match="missing in 1 of 1 cells"):
        assert select_winds(cells.assign(longitude=100), background=field).wind_from_direction == 90


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda field: "forecast.nc", "must be a Dataset"),
        (lambda field: field.drop_vars("northward_wind"), "must have northward_wind"),
        (lambda field: field.isel(row=[0]), "does not lie on these cells"),
        (lambda field: field.expand_dims(time=2), "at one time"),
        (lambda field: field.rename(row="latitude", cell="longitude"), "on the coordinates"),
    ],
)
def test_a_bad_background_is_refused(spoil, cause):
    field = xr.Dataset(dict.fromkeys(["eastward_wind", "northward_wind"], (CELLS, np.ones((2, 2)))))
    with pytest.raises(AltlibError, match=cause):
        plain_winds(random_views((2, 2))[0], background=spoil(field))


@pytest.mark.parametrize(("code", "name"), [(0, "HH"), (1, "VV")])
def test_the_built_in_model_is_the_scripts_fit_to_nscat(sample, code, name):
    table = read_nscat(sample(f"nscat4ds_*_{name.lower()}.*"))
    speed, direction, incidence = AXES[0][:, None, None], AXES[1][::3, None], AXES[2][20:45:2]
    error = 10 * np.log10(ku_model(speed, direction, incidence, code) / table[:, ::3, 20:45:2])
    assert np.sqrt(np.mean(error**2)) < 0.1
    assert np.sqrt(np.mean(error[9:120] ** 2)) < 0.1  # Table 1's 2 to 24 m/s
    fit = runpy.run_path(Path(__file__).parents[1] / "scripts/fit_ku_model.py")["fit"]
    stored = json.loads(KU_MODEL_FILE.read_bytes())[name]
    assert fit(table)[0].ravel() == pytest.approx(stored, abs=2e-4)


def test_the_built_in_model_rises_with_speed_and_does_not_guess():
    speed = np.geomspace(0.2, 50, 200)[:, None, None, None]
    sigma0 = ku_model(speed, np.arange(0, 181, 30)[:, None, None], [[36], [48], [60]], [0, 1])
    assert (np.diff(sigma0, axis=0) > 0).all()
    outside = ku_model([0.1, 51, 10, 10, 10], 0, [45, 45, 35, 61, 45], [0, 0, 0, 0, 2])
    assert np.isnan(outside).all()


def test_a_missing_reader_skips_its_checks_and_says_how_to_get_it():
    run = mock.Mock()
    assert samples.find(run, "ascat_l2_*", "a_package_that_is_not_there", "a_check") is None
    (reason, check), _ = run.skip.call_args
    assert "altlib[winds]" in reason and check == "a_check"


def test_ascats_views_give_knmis_winds(sample):
    pytest.importorskip("pybufrkit")
    ascat = samples.read_ascat(sample("ascat_l2_*"))
    ours = altlib.winds(ascat, background=ascat, model=cmod5n)
    assert ours.flag.size == 336 and not ours.flag.any()
    assert np.sqrt(np.mean((ours.wind_speed - ascat.agency_speed) ** 2)) < 0.25
    assert np.sqrt(np.mean(turn(ours.wind_from_direction, ascat.agency_direction) ** 2)) < 3


def test_quikscats_ambiguities_give_jpls_choice(sample):
    pytest.importorskip("pyhdf")
    orbit = samples.read_quikscat(sample("QS_S2B*"))
    for background, least in ((orbit, 0.98), (None, 0.88)):
        ours = select_winds(orbit, background=background)
        same = ours.wind_from_direction == orbit.agency_direction
        assert same.values[orbit.agency_speed >= 3].mean() >= least
