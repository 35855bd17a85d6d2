"""A product checks its own reading: spoiled layouts are caught, and sound ones raise no alarm."""

import warnings

import netCDF4
import numpy as np
import pytest
from oracles.agency_files import HEIGHT, amend, jason_flat, put

import altlib

JASON_2, SENTINEL_6, HY_2B = "JA2_GPR*", "S6A*LR_RED__NT*", "*0044_0097*"
DOPPLER = np.linspace(-0.1, 0.1, 30)


def disagreements(work):
    """The result, and the text of its warnings on the agency's values."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = work()
    return result, " ".join(str(w.message) for w in caught if "agency's in" in str(w.message))


def written(path, text):
    path.write_text(text)
    return path


@pytest.mark.parametrize(
    ("name", "seconds", "within"),
    [(JASON_2, 2400, 0.0006), (SENTINEL_6, 2300, 0.0005), ("S6A*LR_RED__NR*", 4300, 0.0005)],
)
def test_a_real_pass_gives_the_agencys_anomaly_and_no_warning(name, seconds, within, sample):
    with warnings.catch_warnings(action="error", category=altlib.AltlibWarning):
        level = altlib.sea_level(altlib.open_track(sample(name)))
    error = (level.sla - level.agency_sla).where(level.surface_type == 0)
    assert error.count() > seconds and abs(error).max() <= within
    assert abs(level.sla_minus_agency) < 0.0005


@pytest.mark.parametrize(
    ("name", "recipe", "cause"),
    [
        (JASON_2, 'solid_earth_tide = "-solid_earth_tide"', "solid_earth_tide has the wrong sign"),
        (JASON_2, 'ocean_tide = "2 * ocean_tide_sol1"', "ocean_tide is twice too large"),
        (JASON_2, 'ocean_tide = "mean_topography"', "comes from the wrong variable"),
        (SENTINEL_6, 'fast_atmosphere = "data_01/inv_bar_cor"', "fast_atmosphere is counted twice"),
    ],
)
def test_a_spoiled_sum_is_caught_with_its_cause(name, recipe, cause, sample, tmp_path):
    layout = written(tmp_path / "spoiled.toml", f"[corrections]\n{recipe}")
    track = altlib.open_track(sample(name), layout=layout)
    level, said = disagreements(lambda: altlib.sea_level(track))
    assert cause in said and level.sla.isnull().all()
    assert level.swh.count() == track.swh.count()


@pytest.mark.parametrize("recipe", ['ocean_tide = ""', 'ocean_tide = "data_01/ocean_tide_sol1"'])
def test_a_term_that_is_left_out_or_taken_from_another_model_is_no_fault(recipe, sample, tmp_path):
    layout = written(tmp_path / "mine.toml", f"[corrections]\n{recipe}")
    track = altlib.open_track(sample(SENTINEL_6), layout=layout)
    level, said = disagreements(lambda: altlib.sea_level(track))
    assert not said and level.sla.count() > 2300


def test_hy2b_is_checked_against_its_own_seconds(sample):
    track = altlib.open_track(sample(HY_2B)).isel(time=slice(20_000, 30_000))
    level, said = disagreements(lambda: altlib.sea_level(track))
    assert not said and abs(level.height_minus_agency_1s) < 0.005
    assert not disagreements(lambda: altlib.sea_level(track.isel(time=slice(0, None, 20))))[1]
    good = level.isel(time=level.flag.values == 0)
    seconds = altlib.average(level).query(time="quality_flag == 0")
    apart = abs(seconds.sla_1s - seconds.sla)  # four of the agency's seconds are 4 to 5 m out
    assert apart.max() < 0.2 and apart.quantile(0.98) < 0.05
    assert abs((good.sigma0 - good.agency_sigma0_1s).median()) < 0.1
    assert track.sigma0_offset_removed == pytest.approx(8.8, abs=0.1)
    assert 0.05 < good.range_error.median() < 0.1
    spoiled = track.assign(
        range_offset_term=track.range_offset_term.copy(data=-track.range_offset_term)
    )
    assert "range_offset has the wrong sign" in disagreements(lambda: altlib.sea_level(spoiled))[1]


def test_a_swapped_term_reaches_every_height_and_leaves_nothing_stale(sample):
    track = altlib.open_track(sample("JA1_*")).isel(time=slice(20_000, 22_000))
    first = altlib.sea_level(track)
    own_surface = ("time", first.mean_sea_surface_term.values + 0.02)
    higher_tide = first.ocean_tide_term.copy(data=first.ocean_tide_term + 0.5)
    swapped = first.assign(mean_sea_surface_term=own_surface, ocean_tide_term=higher_tide)
    second, said = disagreements(lambda: altlib.sea_level(swapped))
    assert not said and second.sla_minus_agency == pytest.approx(-0.52, abs=0.002)
    assert (second.sla_1s - first.sla_1s).median() == pytest.approx(-0.52, abs=0.002)
    tideless = altlib.sea_level(first.assign(ocean_tide_term=0.0))
    assert (tideless.sla_1s - first.sla_1s).mean() == pytest.approx(
        first.ocean_tide_term.where(first.sla_1s.notnull()).mean().item(), abs=0.002
    )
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
        ("tracker_gate = 32", "tracker_gate should move by -1.0"),
        ("tracker_gate = 30.5", "tracker_gate should move by +0.5"),
        ("tracker_gate = 600", "tracker_gate should move"),
        ('corrections.doppler = "-doppler_corr_ku"', "doppler has the wrong sign"),
        ('instrument = "fine.toml"', "the gate spacing (2.5 ns)"),
    ],
)
def test_a_spoiled_layout_of_echoes_is_caught_with_its_cause(text, cause, echoes, tmp_path):
    written(tmp_path / "fine.toml", 'base = "jason"\ngate_duration = 2.5e-9')
    layout = written(tmp_path / "spoiled.toml", text)
    fit, said = disagreements(lambda: altlib.retrack(altlib.open_waveforms(echoes, layout=layout)))
    assert cause in said and (fit.flag & altlib.Flag.CONTRADICTED).all()
    assert fit.range.isnull().all()


@pytest.mark.filterwarnings("ignore:the sea level lacks")
@pytest.mark.parametrize(("name", "sound"), [(HY_2B, 1800), ("*0043_0082*", 2300)])
def test_no_good_second_of_hy2b_is_metres_out_at_1_hz(name, sound, sample, tmp_path):
    layout = written(tmp_path / "slow.toml", 'agency_swh = "swh_ku"')
    level = altlib.sea_level(altlib.open_track(sample(name), layout=layout, edit=False))
    good = level.sla.where(level.flag == 0)
    assert abs(level.sla.where(level.flag == altlib.Flag.OUTLIER)).max() > 8
    assert abs(good).max() < 0.7 and good.count() > sound
