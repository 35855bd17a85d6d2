"""A product checks its own reading: spoiled layouts are caught, and sound ones raise no alarm."""

import re
import warnings
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from oracles.agency_files import HEIGHT, amend, jason_flat, put

import altlib
from altlib.altimeter import shore
from altlib.altimeter.agreement import DisagreementWarning
from altlib.io.samples import BARENTS

JASON_2, SENTINEL_6, HY_2B = "JA2_GPR*", "S6A*LR_RED__NT*", "*0044_0097*"
DOPPLER = np.linspace(-0.1, 0.1, 30)


@pytest.fixture(autouse=True)
def no_shoreline(monkeypatch):
    monkeypatch.setattr(shore, "_shorelines", lambda: None)


def disagreements(work):
    """The result, and the text of its warnings of this class."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = work()
    return result, " ".join(str(w.message) for w in caught if w.category is DisagreementWarning)


def written(path, text):
    path.write_text(text)
    return path


@pytest.mark.parametrize(
    ("name", "seconds", "within"),
    [(JASON_2, 2478, 0.0006), (SENTINEL_6, 2370, 0.0005), ("S6A*LR_RED__NR*", 4432, 0.0005)],
)
def test_a_real_pass_gives_the_agencys_anomaly_and_no_warning(name, seconds, within, sample):
    with warnings.catch_warnings(action="error", category=altlib.AltlibWarning):
        level = altlib.sea_level(altlib.open_track(sample(name)))
    error = (level.sla - level.agency_sla).where(level.surface_type == 0)
    assert error.count() == seconds and abs(error).max() <= within
    assert abs(level.sla_minus_agency) < 0.0005


@pytest.mark.parametrize(
    ("name", "recipe", "cause"),
    [
        (JASON_2, 'solid_earth_tide = "-solid_earth_tide"', "solid_earth_tide has the wrong sign"),
        (JASON_2, 'pole_tide = "-pole_tide"', "pole_tide has the wrong sign"),
        (JASON_2, 'ocean_tide = "2 * ocean_tide_sol1"', "ocean_tide is twice as large"),
        (JASON_2, 'fast_atmosphere = ""', "lacks fast_atmosphere"),
        (JASON_2, 'sea_state_bias = ""', "lacks sea_state_bias"),
        (JASON_2, 'ocean_tide = "mean_topography"', "no single term"),
        (SENTINEL_6, 'fast_atmosphere = "data_01/inv_bar_cor"', "fast_atmosphere is counted twice"),
        (SENTINEL_6, 'load_tide = "data_01/load_tide_sol2"', "load_tide is counted twice"),
    ],
)
def test_a_spoiled_sum_is_caught_with_its_cause(name, recipe, cause, sample, tmp_path):
    layout = written(tmp_path / "spoiled.toml", f"[corrections]\n{recipe}")
    track = altlib.open_track(sample(name), layout=layout)
    assert cause in disagreements(lambda: altlib.sea_level(track))[1]


def test_hy2b_is_checked_against_its_own_seconds(sample):
    track = altlib.open_track(sample(HY_2B)).isel(time=slice(20_000, 30_000))
    level, said = disagreements(lambda: altlib.sea_level(track))
    assert not said and abs(level.height_minus_agency_1s) < 0.005
    assert not disagreements(lambda: altlib.sea_level(track.isel(time=slice(0, None, 20))))[1]
    good = level.isel(time=level.flag.values == 0)
    seconds = altlib.average(level).query(time="quality_flag == 0")
    assert abs(seconds.sla_1s - seconds.sla).max() < 0.1  # four of them were 4 to 5 m out
    assert (seconds.sla_1s.isnull() & seconds.sla.notnull()).sum() == 4
    assert abs((good.sigma0 - good.agency_sigma0_1s).median()) < 0.1
    assert track.sigma0_offset_removed == pytest.approx(8.8, abs=0.1)
    assert 0.05 < good.range_error.median() < 0.1
    spoiled = track.assign(
        range_offset_term=track.range_offset_term.copy(data=-track.range_offset_term)
    )
    assert "range_offset has the wrong sign" in disagreements(lambda: altlib.sea_level(spoiled))[1]


def test_the_manuals_sea_level_is_that_of_the_sea(sample, tmp_path, monkeypatch):
    page = (Path(__file__).parents[1] / "docs/sea_level.md").read_text(encoding="utf-8")
    first, own_surface = re.findall(r"```python\n(.*?)```", page, re.DOTALL)[:2]
    monkeypatch.chdir(tmp_path)
    Path("passes").mkdir()
    Path("passes/barents.nc").symlink_to(sample(BARENTS))
    exec(first, names := {})
    sea = names["good"].mean().item()
    assert round(sea) == 10
    exec(
        own_surface.replace("np.full((181, 360), 10.0)", "np.add.outer(axes['lat'], axes['lon'])"),
        names,
    )
    level = names["level"].isel(time=slice(2200))
    np.testing.assert_allclose(level.ssh - level.sla, level.latitude + level.longitude, atol=1e-6)


def test_a_swapped_term_reaches_every_height_and_leaves_nothing_stale(sample):
    track = altlib.open_track(sample("JA1_*")).isel(time=slice(20_000, 22_000))
    first = altlib.sea_level(track)
    own_surface = ("time", first.mean_sea_surface_term.values + 0.02)
    higher_tide = first.ocean_tide_term.copy(data=first.ocean_tide_term + 0.5)
    swapped = first.assign(mean_sea_surface_term=own_surface, ocean_tide_term=higher_tide)
    second, said = disagreements(lambda: altlib.sea_level(swapped))
    assert not said and second.sla_minus_agency == pytest.approx(-0.52, abs=0.002)
    assert (second.sla_1s - first.sla_1s).median() == pytest.approx(-0.52, abs=0.002)
    third = altlib.sea_level(first.drop_vars("mean_sea_surface_term"))
    assert not {"sla", "sla_1s", "sla_minus_agency"} & {*third, *third.attrs}


@pytest.fixture(scope="module")
def echoes(tmp_path_factory):
    """A Jason pass, with the range that the agency would give and a Doppler term."""
    path = jason_flat(tmp_path_factory.mktemp("pass") / "a.nc", seconds=30)
    amend(path, {"doppler_corr_ku": DOPPLER}, mission_name="Jason-1")
    with netCDF4.Dataset(path, "a") as file:
        put(file, "range_20hz_ku", ("time", "meas"), 1336e3 - HEIGHT + DOPPLER.repeat(20))
    return path


@pytest.mark.parametrize("method", ["exact", "coastal", "hayne", "brown"])
def test_no_method_raises_an_alarm_on_a_sound_pass(method, echoes):
    fit, said = disagreements(lambda: altlib.retrack(altlib.open_waveforms(echoes), method=method))
    assert not said
    if method == "exact":  # the file's wave height is 0.1 m too high
        assert fit.swh_minus_agency == pytest.approx(-0.1, abs=0.04)
        assert fit.range_minus_agency == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("tracker_gate = 32", "tracker_gate would be -1.0"),
        ("tracker_gate = 30.5", "tracker_gate would be +0.5"),
        ("tracker_gate = 600", "wrong reference gate"),
        ('corrections.doppler = "-doppler_corr_ku"', "doppler has the wrong sign"),
        ('instrument = "fine.toml"', "wrong gate spacing (gate_duration is 2.5 ns)"),
    ],
)
def test_a_spoiled_layout_of_echoes_is_caught_with_its_cause(text, cause, echoes, tmp_path):
    written(tmp_path / "fine.toml", 'base = "jason"\ngate_duration = 2.5e-9')
    layout = written(tmp_path / "spoiled.toml", text)
    _, said = disagreements(lambda: altlib.retrack(altlib.open_waveforms(echoes, layout=layout)))
    assert cause in said


@pytest.mark.filterwarnings("ignore:the term pole_tide")
@pytest.mark.parametrize(("name", "sound"), [(HY_2B, 1800), ("*0043_0082*", 2300)])
def test_no_good_second_of_hy2b_is_metres_out_at_either_rate(name, sound, sample, tmp_path):
    fast = altlib.sea_level(altlib.open_track(sample(name)))
    assert abs(fast.sla_1s.where(fast.flag == 0)).max() < 0.7
    layout = written(tmp_path / "slow.toml", 'agency_swh = "swh_ku"')
    track = altlib.open_track(sample(name), layout=layout)
    slow = altlib.sea_level(track)
    good = slow.sla.where(slow.flag == 0)
    assert abs(slow.sla.where(track.flag == 0)).max() > 8
    assert abs(good).max() < 1.5 and good.count() > sound
    assert altlib.average(slow).swh.count() == (track.flag == 0).sum()
    assert (altlib.sea_level(slow).flag == slow.flag).all()


@pytest.mark.parametrize("seed", range(5))
def test_spikes_in_the_anomaly_are_flagged_and_eddies_are_not(seed):
    random, second = np.random.default_rng(seed), np.arange(300)
    sea = random.normal(0, 5) + np.sin(second / random.uniform(5, 30)) * 0.7
    spiked = random.random(300) < 0.05
    height = sea + spiked * random.choice([-1, 1], 300) * random.uniform(3, 9, 300)
    columns = {"swh": 2.0, "altitude": 9e5, "range": 9e5 - height, "mean_sea_surface_term": 0.0}
    columns |= {"agency_altitude_1s": 9e5, "agency_range_1s": 9e5 - height}
    track = xr.Dataset(
        {name: ("time", value + 0.0 * second) for name, value in columns.items()},
        {"time": np.datetime64("2020-01-01", "ns") + second * np.timedelta64(1, "s")},
    )
    with pytest.warns(altlib.AltlibWarning, match="lacks these terms"):
        level = altlib.sea_level(track)
    assert ((level.flag == altlib.Flag.BAD_CORRECTION) == spiked).all()
    assert (level.sla_1s.isnull() == spiked).all()


def test_sentinel6s_seconds_in_disarray_are_marked_and_the_ice_flag_can_be_lifted(sample, tmp_path):
    seconds = altlib.average(altlib.open_track(sample(SENTINEL_6)))
    good = seconds.swh.where(seconds.quality_flag == 0)
    assert seconds.swh.max() > 18 and good.max() < 10.5 and good.count() > 2300
    layout = written(tmp_path / "ice.toml", 'good = { "data_01/rad_sea_ice_flag" = [0, 1] }')
    track = altlib.open_track(sample(SENTINEL_6), layout=layout)
    passed = track.swh.where(track.flag == 0)
    assert passed.count() == 2406 and passed.mean() == pytest.approx(3.2186, abs=5e-5)


def test_a_second_in_disarray_is_not_matched_with_a_buoy(sample):
    track = altlib.open_track(sample(SENTINEL_6))
    worst = track.isel(time=[track.swh.where(track.flag == 0).argmax("time").item()])
    buoy = xr.Dataset({"swh": ("time", [3.0])}, {"time": worst.time.values})
    place = worst.latitude.item(), worst.longitude.item()
    assert worst.swh > 18
    assert altlib.match_buoys(track, buoy, positions=place, max_km=1).empty
    assert altlib.match_buoys(track, buoy, positions=place, max_km=200).swh_std.item() < 1
