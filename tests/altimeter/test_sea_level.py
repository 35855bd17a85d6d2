"""The sum that gives sea level, and the terms in it."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from netCDF4 import Dataset
from oracles.agency_files import HEIGHT, amend, edit, jason_flat, jason_grouped, put

import altlib
from altlib import AltlibError, AltlibWarning, Flag
from altlib.io.samples import BARENTS, JASON

pytestmark = pytest.mark.filterwarnings("ignore::altlib.AltlibWarning")

TERMS = {"model_dry_tropo_corr": -2.3, "rad_wet_tropo_corr": -0.2, "model_wet_tropo_corr": -0.3}
TERMS |= {"iono_corr_alt_ku": -0.05, "sea_state_bias_ku": -0.1, "solid_earth_tide": 0.1}
TERMS |= {"ocean_tide_sol1": 0.5, "pole_tide": 0.01, "inv_bar_corr": 0.07, "doppler_corr_ku": 0.06}
TERMS |= {"mean_sea_surface": 26.0, "rad_distance_to_land": 9e4, "atmos_corr_sig0_ku": 0.2}
TOTAL = -2.3 - 0.2 - 0.05 - 0.1 + 0.1 + 0.5 + 0.01 + 0.07 + 0.06
SECONDS = 4e8 + 0.475 + np.arange(5)


@pytest.fixture
def jason(tmp_path):
    """Write a Jason-1 pass of five seconds, with some of its terms changed."""

    def write(**changes):
        path = amend(jason_flat(tmp_path / "a.nc"), TERMS | changes, mission_name="Jason-1")
        with Dataset(path, "a") as file:
            put(file, "time", ("time",), SECONDS, units="seconds since 2000-01-01")
        return path

    return write


def level_of(path, **options):
    return altlib.sea_level(altlib.retrack(altlib.open_waveforms(path, **options)))


def taken_off(level):
    """The sum of the terms in each second."""
    return (level.altitude - level.range - level.ssh).values.reshape(-1, 20)


def median_and_spread(values):
    return np.nanmedian(values), 1.4826 * np.nanmedian(abs(values - np.nanmedian(values)))


def test_the_sum_gives_jasons_own_anomaly(sample, tmp_path):
    (layout := tmp_path / "one_hz.toml").write_text('agency_swh = "swh_ku"')
    level = altlib.sea_level(altlib.open_track(sample(JASON), layout=layout))
    with xr.open_dataset(sample(JASON)) as file:
        ssha = file.ssha.values
    known = np.isfinite(ssha + level.sla.values)
    assert known.sum() > 1800 and abs(level.sla.values - ssha)[known].max() < 0.002
    assert level.ellipsoid == "TOPEX/Poseidon"
    track = altlib.open_track(sample(JASON))
    level = altlib.sea_level(track)
    assert abs(level.sla_1s - ssha.repeat(20)).max() < 0.002
    for means in (altlib.average(level), altlib.sea_level(altlib.average(track))):
        assert abs(np.nanmedian(means.sla - ssha)) < 0.002
        assert means.sla_1s.count() > 1800 and abs(means.sla_1s - ssha).max() < 0.002


@pytest.mark.parametrize(
    ("name", "anomaly"), [("*0044_0097*", (0.02, 0.06)), ("*0043_0082*", (0.00, 0.08))]
)
def test_hy2b_gives_its_anomalies(name, anomaly, sample):
    with warnings.catch_warnings(record=True, action="always") as caught:
        level = altlib.sea_level(altlib.open_track(sample(name)))
    corrupt = "0082" in name
    assert any("pole_tide" in str(note.message) for note in caught) == corrupt
    assert ("pole_tide" in level.corrections_missing) == corrupt
    level = level.isel(time=((level.surface_type == 0) & (abs(level.latitude) < 55)).values)
    median, spread = median_and_spread(level.sla)
    assert abs(median) < 0.1 and spread < 0.2
    assert median_and_spread(altlib.average(level).sla) == pytest.approx(anomaly, abs=0.005)
    assert median_and_spread(level.sla_1s) == pytest.approx(anomaly, abs=0.005)


def test_what_has_no_orbit_or_no_range_is_refused(sample):
    with pytest.raises(AltlibError, match="no orbit"):
        altlib.sea_level(altlib.open_track(sample("*ODR*")))
    with pytest.raises(AltlibError, match="no range"):
        altlib.sea_level(altlib.open_track(sample("IMOS*")))


def test_a_retracked_pass_gets_every_term_with_the_doppler(jason):
    level = level_of(jason())
    assert taken_off(level) == pytest.approx(TOTAL, abs=1e-6)
    assert level.sla.mean() == pytest.approx(HEIGHT - TOTAL - 26, abs=0.015)
    assert "doppler = doppler_corr_ku" in level.corrections_applied
    assert level.corrections_missing == "fast_atmosphere"
    assert "agency's retracker" in level.sea_state_bias_note
    assert (level.distance_to_coast == 9e4).all()
    xr.testing.assert_allclose(altlib.sea_level(level), level, atol=1e-4)
    track = altlib.open_track(jason())
    assert "doppler_term" not in track and "attenuation_term" not in track  # the agency's have them


def test_a_range_never_lacks_an_instrument_term_in_silence(jason, sample, tmp_path):
    fit = altlib.retrack(altlib.open_waveforms(path := jason()))
    assert "doppler_term" in fit.range.comment
    with Dataset(path, "a") as file:
        file.renameVariable("doppler_corr_ku", "other")
    with pytest.warns(AltlibWarning, match="lacks these terms: doppler"):
        level_of(path)
    with Dataset(shutil.copyfile(sample("*0044_0097*"), path), "a") as file:
        file.renameVariable("net_instr_corr_range_ku", "net_instr_corr_range_xx")
    with pytest.warns(AltlibWarning, match="lacks these terms: range_offset"):
        assert altlib.sea_level(altlib.open_track(path)).ssh.isnull().all()


@pytest.mark.parametrize("chosen", [slice(130), slice(10, None, 20)])
def test_a_cut_to_as_many_echoes_as_seconds_keeps_each_echos_terms(chosen, sample, tmp_path):
    with xr.open_dataset(sample(BARENTS), decode_cf=False) as file:
        (cut := file.isel(time_20_ku=chosen)).to_netcdf(tmp_path / "a.nc")
    assert cut.sizes["time_20_ku"] == cut.sizes["time_cor_01"]
    whole = altlib.open_waveforms(sample(BARENTS)).ocean_tide_term[chosen]
    np.testing.assert_allclose(altlib.open_waveforms(tmp_path / "a.nc").ocean_tide_term, whole)


@pytest.mark.parametrize(
    "change",
    [lambda file: file.sortby("time", ascending=False), lambda file: file.drop_vars("time")],
)
def test_terms_are_interpolated_in_reversed_or_undated_seconds(change, jason, tmp_path):
    with xr.open_dataset(jason(ocean_tide_sol1=0.1 * np.arange(5)), decode_cf=False) as file:
        change(file).to_netcdf(tmp_path / "b.nc")
    tide = altlib.open_waveforms(tmp_path / "b.nc").ocean_tide_term.sortby("time").values
    assert tide == pytest.approx(0.1 * (np.arange(100) / 20 - 0.475), abs=1e-6)


def test_an_altitude_of_the_second_is_interpolated(jason, tmp_path):
    (layout := tmp_path / "mine.toml").write_text('altitude = "alt"')
    echoes = altlib.open_waveforms(jason(alt=1336e3 + 15 * np.arange(5)), layout=layout)
    climb = 15 * (np.arange(100) / 20 - 0.475)
    assert echoes.altitude.values - 1336e3 == pytest.approx(climb, abs=1e-4)


def test_grouped_jason_has_its_own_recipe(tmp_path):
    slow = {"ku/range_cor_doppler": 0.05, "ocean_tide_sol2": 0.5, "ocean_tide_sol1": 0.7}
    slow |= {"ocean_tide_non_eq": 0.02, "dac": 0.1, "inv_bar_cor": 0.3, "distance_to_coast": 7e3}
    path = amend(jason_grouped(tmp_path / "a.nc"), {f"data_01/{k}": v for k, v in slow.items()})
    edit(path, "data_01/ku/sea_state_bias", slice(None), -0.1)
    with pytest.warns(AltlibWarning, match="lacks these terms.*dry_troposphere.*every height"):
        assert level_of(path).ssh.isnull().all()
    level = altlib.sea_level(altlib.retrack(altlib.open_waveforms(path), edit=False))
    assert taken_off(level) == pytest.approx(0.05 + 0.52 + 0.1 - 0.1, abs=1e-6)
    assert "sla" not in level and level.ellipsoid == "WGS84"


def test_terms_are_linear_in_time_but_never_across_a_gap(jason):
    path = jason(ocean_tide_sol1=[0.0, 0.1, 0.2, 3.0, 3.0])
    edit(path, "time", slice(3, None), SECONDS[3:] + 10)
    edit(path, "time_20hz", slice(3, None), 4e8 + 13 + np.arange(40).reshape(2, 20) / 20)
    tide = altlib.open_waveforms(path).ocean_tide_term.values
    assert tide == pytest.approx([*(0.1 * (np.arange(60) / 20 - 0.475)), *[3] * 40], abs=1e-6)


def test_a_missing_value_falls_back_and_a_layout_can_swap_a_term(jason, tmp_path):
    path = jason(rad_wet_tropo_corr=[-0.2, -0.2, np.nan, -0.2, -0.2])
    level = level_of(path)
    assert pytest.approx(np.tile(TOTAL - 0.1 * np.eye(5)[2], (20, 1))) == taken_off(level).T
    assert "rad_wet_tropo_corr, or else model_wet_tropo_corr" in level.corrections_applied
    layout = tmp_path / "mine.toml"
    layout.write_text('[corrections]\nwet_troposphere = "model_wet_tropo_corr"\nocean_tide = ""')
    level = level_of(path, layout=layout)
    assert taken_off(level) == pytest.approx(TOTAL - 0.1 - 0.5, abs=1e-6)
    assert "ocean_tide" in level.corrections_missing
    for text, cause in (("ionosphere = 'absent'", "has no absent"), ("wet = 'a'", "unknown corr")):
        layout.write_text(f"[corrections]\n{text}")
        with pytest.raises(AltlibError, match=cause):
            level_of(path, layout=layout)


@pytest.mark.parametrize("averaged", [False, True])
def test_a_corrupt_term_is_never_applied_and_spoils_no_neighbour(averaged, jason):
    path = jason(model_dry_tropo_corr=[-2.3, 2.3, -2.3, -2.3, -2.3], pole_tide=[0.01] * 4 + [3])
    fit = altlib.retrack(altlib.open_waveforms(path))
    level = altlib.sea_level(altlib.average(fit) if averaged else fit)
    expected = np.repeat([TOTAL, np.nan, TOTAL, TOTAL, TOTAL - 0.01], 1 if averaged else 20)
    np.testing.assert_allclose(level.altitude - level.range - level.ssh, expected, atol=1e-6)
    assert (level.flag == np.isnan(expected) * Flag.BAD_CORRECTION).all()


def test_heights_and_wind_follow_a_table_in_either_order(jason):
    fit = altlib.retrack(altlib.open_waveforms(jason()), method="brown")
    table = altlib.correction_table("jason", swh=[1, 3, 6], mispointing=[0, 0.2, 0.4])
    first = altlib.sea_level(altlib.apply_correction(fit, table))
    second = altlib.apply_correction(stale := altlib.sea_level(fit), table)
    for name in ("ssh", "sla", "wind_speed"):
        np.testing.assert_allclose(first[name], second[name], atol=1e-8)
        assert abs(stale[name] - first[name]).mean() > 0.002


def test_an_adjusted_range_gets_its_own_heights(jason):
    fit = altlib.retrack(altlib.open_waveforms(jason()))
    level = altlib.sea_level(fit.assign(range_adjusted=fit.range + 0.03))
    assert (level.sla - level.sla_adjusted).values == pytest.approx(0.03)


def test_a_users_own_variable_keeps_its_name_until_altlib_needs_it(jason):
    fit = altlib.retrack(altlib.open_waveforms(jason(sla=7.0), keep=["sla", "pole_tide"]))
    level = altlib.sea_level(fit)
    assert (fit.sla == 7).all() and (level.input_sla == 7).all() and (level.pole_tide == 0.01).all()
    assert abs(level.sla).max() < 2


def test_cryosat_matches_a_sum_by_hand_and_says_what_it_lacks(sample, tmp_path):
    names = "mod_dry_tropo_cor mod_wet_tropo_cor iono_cor_gim solid_earth_tide ocean_tide load_tide"
    names = [f"{name}_01" for name in f"{names} ocean_tide_eq pole_tide hf_fluct_total_cor".split()]
    level = level_of(sample(BARENTS)).isel(time=slice(2200))
    with xr.open_dataset(sample(BARENTS), decode_times=False, decode_timedelta=False) as file:
        total = np.interp(file.time_20_ku[:2200], file.time_cor_01, sum(file[n] for n in names))
    expected = total - 0.035 * level.swh
    np.testing.assert_allclose(taken_off(level).ravel(), expected, atol=1e-5)
    assert level.corrections_missing == "mean_sea_surface" and "wind_speed" not in level
    assert "-3.5 % of swh" in level.sea_state_bias_note and "-3.5 %" in level.corrections_applied
    assert level.distance_to_coast[-1] == pytest.approx(6000, abs=1000)
    edit(path := shutil.copyfile(sample(BARENTS), tmp_path / "a.nc"), "flag_cor_err_01", 1, 2048)
    assert np.isnan(altlib.open_waveforms(path).dry_troposphere_term[19:21]).values.tolist() == [
        0,
        1,
    ]


def test_a_sea_state_bias_that_a_layout_leaves_out_gets_no_default(jason, tmp_path):
    (layout := tmp_path / "mine.toml").write_text('corrections.sea_state_bias = ""')
    assert taken_off(level_of(jason(), layout=layout)) == pytest.approx(TOTAL + 0.1, abs=1e-6)


def test_the_manuals_own_mean_surface_follows_its_grid(sample, tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/sea_level.md").read_text(encoding="utf-8")
    (example,) = (code for code in page.split("```") if "interp(" in code)
    monkeypatch.chdir(tmp_path)
    Path("passes").mkdir()
    shutil.copyfile(sample(BARENTS), "passes/barents.nc")
    sloping = example.replace("np.full((181, 360), 10.0)", "np.add.outer(*axes.values())")
    exec(sloping.removeprefix("python"), names := {})
    level = names["level"].dropna("time", subset=["sla"])
    np.testing.assert_allclose(level.ssh - level.sla, level.latitude + level.longitude, atol=1e-6)


def test_a_product_with_no_corrections_gives_no_heights_until_the_user_adds_some(sample):
    fit = altlib.retrack(altlib.open_waveforms(sample("S6A_OS20*")).isel(time=slice(100)))
    with pytest.warns(AltlibWarning, match="dry_troposphere.*every height is flagged"):
        assert altlib.sea_level(fit).ssh.isnull().all()
    assert altlib.sea_level(fit.assign(dry_troposphere_term=-2.3)).ssh.count() == 100
