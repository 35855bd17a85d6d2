"""The steps in the cells of 01_sz4, on echoes whose answers are known in closed form."""

import numpy as np
import pytest
from attrs import evolve
from scipy import special

import altlib
from altlib.altimeter.averaging import mean_echoes
from altlib.altimeter.variables import ICE, LAND, UNKNOWN_SURFACE
from altlib.instruments.pulse_limited import ALTIMETERS
from altlib.simulate.echoes import simulated_dataset, speckle
from altpapers.cells import method_of

sz4 = method_of("sz4")
screen, process = sz4.screen, sz4.process
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SZ4 = ALTIMETERS["sz4"]
GATE = np.arange(64)


def dataset(power, record=SZ4, **values):
    return simulated_dataset(np.atleast_2d(power), record, **values)


def bump(gate, width=1.2):
    return np.exp(-0.5 * ((GATE - gate) / width) ** 2)


def ramp(middle=28.0):
    """A straight edge six gates long up to 1 at gate 33 or sooner, and then a decay."""
    return np.clip((GATE - middle) / 6 + 0.5, 0, 1) * np.exp(-0.03 * np.maximum(GATE - 33, 0))


def test_the_land_flag_comes_before_the_limit():
    power = ramp() * np.array([1, 1, 9, 9, 1, 1, 1, 0, 1])[:, None]
    power[0, :12] = 99  # the tracker-adjustment gates are no part of the echo
    power[6, 30] = np.nan
    surface = np.array([0, LAND, LAND, 0, ICE, UNKNOWN_SURFACE, 0, 0, 0])
    found = screen(dataset(power, surface_type=surface, bad_record=np.arange(9) == 8), limit=2)
    land, strong, unusable = "flagged", "over the limit", "unusable"
    assert found.fate.values.tolist() == ["kept", land, land, strong, land, "kept", *[unusable] * 3]


@pytest.mark.parametrize("unit", [1e-14, 1, 6e4])
def test_the_robust_limit_ignores_outliers_and_units(unit):
    level = np.random.default_rng(0).lognormal(0, 0.2, 5000)
    level[:100] *= 1000
    found = screen(dataset(unit * level[:, None] * ramp()))
    assert found.limit == pytest.approx(unit * np.exp(4 * 0.2), rel=0.05)
    assert np.flatnonzero(found.fate != "kept").tolist() == list(range(100))


def test_spikes_are_counted():
    extras = [0 * GATE, 9 * bump(30), 9 * bump(26) + 7 * bump(38), 9 * bump(30) + 2 * bump(45)]
    extras += [9 * bump(30) + 9 * bump(33), 9 * (bump(20) + bump(35) + bump(50)), GATE * np.nan]
    assert sz4.count_spikes(ramp() + np.array(extras)).tolist() == [0, 1, 2, 1, 1, 3, 0]


@pytest.mark.parametrize("middle", [24.3, 28.0, 29.75])
@pytest.mark.parametrize("threshold", [0.3, 0.5])
def test_a_straight_edge_is_read_exactly(middle, threshold):
    power = 7 * (ramp(middle) + 0.6 * bump(41) * (GATE > 35)) + 0.2
    power[:12] = 5
    found = process(dataset(power), threshold=threshold).isel(time=0)
    crossing = middle + 6 * (threshold - 0.5)
    assert found.noise_floor == pytest.approx(0.2)
    assert found.amplitude == pytest.approx(7)
    assert found.epoch == pytest.approx(crossing)
    assert found.range_correction == pytest.approx(0.4497 * (crossing - 28), abs=1e-4)
    assert (found.trough, found.second_peak) == (33 + power[33:41].argmin(), 41)


def test_the_wrong_peak_delays_the_crossing():
    power = ramp() + 0.6 * bump(40)
    found = process(dataset(power), by_highest_gate=True)
    assert found.epoch.item() == pytest.approx(28 + 3 * (power.max() - 1))


def test_the_noise_gates_are_the_stable_ones():
    power = ramp() + 0.1
    power[12:15] += [0.3, 0.1, 0.2]
    assert process(dataset(power)).noise_floor.item() == pytest.approx(0.1)


def test_a_late_edge_that_only_pauses_still_has_a_first_peak():
    power = np.interp(GATE, [29, 34, 37, 40, 43, 63], [0, 1, 1.01, 1.5, 0.9, 0.5])
    (first,), _, (second,), (double,) = sz4.find_peaks(power[None], 2000)
    assert power[first] == pytest.approx(1, abs=0.02)
    assert (second, double) == (40, True)


@pytest.mark.parametrize("square", [-0.02, 0.0, 0.09])
def test_pointing_inverts_the_papers_equation(square):
    height, gamma = 340e3, 0.725 * np.sin(np.radians(1.2)) ** 2
    alpha = 4 * 299_792_458 / (gamma * height * (1 + height / 6378e3))
    slope = alpha * (square * np.radians(1) ** 2 * (2 + 4 / gamma) - 1)
    power = special.ndtr(GATE - 28) * np.exp(slope * 3e-9 * GATE) + 0.01
    found = process(dataset(power, altitude=[height]))
    # The paper's 0.725 is 0.5 % above the exact factor, which is worth 0.0013 deg^2.
    assert found.mispointing_squared.item() == pytest.approx(square, abs=0.0015)


@pytest.mark.parametrize("looks", ["known", "unknown"])
@pytest.mark.parametrize("name", ["sz4", "hy2a", "jason", "cryosat2"])
def test_any_instrument_gives_its_epoch_and_no_false_double_peaks(name, looks):
    record = evolve(ALTIMETERS[name], looks=90)
    mean = altlib.echo(record, swh=np.full(1000, 1.5), epoch=30.4, noise_floor=0.02)
    power = speckle(mean, record, np.random.default_rng(1))
    waveforms = dataset(power, record if looks == "known" else evolve(record, looks=None))
    seconds = process(mean_echoes(waveforms))
    assert seconds.second_peak.isnull().all()
    assert seconds.epoch.mean() == pytest.approx(30.4, abs=0.15)
    assert seconds.mispointing_squared.mean() == pytest.approx(0, abs=0.01)
    assert np.isfinite(process(waveforms).second_peak).mean() < 0.05


def test_gate_gains_are_divided_out():
    gains = 1 + 0.5 * bump(45)
    found = process(dataset(ramp() * gains, evolve(SZ4, gate_gains=tuple(gains))))
    np.testing.assert_allclose(found.normalised[0], ramp()[12:])


def test_a_value_that_cannot_be_found_is_nan():
    double = ramp() + 0.6 * bump(40) + 0.02
    begins_high = np.interp(GATE, [12, 13, 14, 15, 63], [3, 2, 0.1, 0.1, 0.1])
    rows = [double, double * np.nan, 0 * GATE, 1 + 0 * GATE, ramp(), begins_high, double]
    rows += [ramp() + 0.6 * bump(44), np.where(GATE == 50, np.inf, double)]
    altitude = np.where(np.arange(9) == 6, np.nan, 337e3)
    found = process(dataset(np.array(rows), altitude=altitude))
    assert np.flatnonzero(np.isfinite(found.range_correction)).tolist() == [0, 4, 6, 7]
    assert np.flatnonzero(np.isfinite(found.second_peak)).tolist() == [0, 6, 7]
    assert np.flatnonzero(np.isfinite(found.mispointing_squared)).tolist() == [0, 4, 7]


def test_a_second_with_no_survivor_is_nan():
    waveforms = dataset(np.tile(ramp(), (40, 1)), surface_type=LAND * (np.arange(40) >= 15))
    found = process(mean_echoes(waveforms, screen(waveforms).fate == "kept"))
    assert found["count"].values.tolist() == [15, 0]
    np.testing.assert_allclose(found.epoch, [28, np.nan])


def test_rubbish_gives_no_infinity_and_touches_no_neighbour():
    rng = np.random.default_rng(2)
    power = rng.standard_cauchy((500, 64)) ** rng.integers(1, 3, (500, 1))
    found = process(dataset(power))
    assert not np.isinf(found[["epoch", "mispointing_squared"]].to_dataarray()).any()
    np.testing.assert_array_equal(process(dataset(power[7:9])).epoch, found.epoch[7:9])


def test_measured_sea_agrees_with_the_model_fit(sample):
    waveforms = altlib.open_waveforms(sample("CS_*20221214*.nc")).isel(time=slice(2200))
    screened = screen(waveforms)
    assert (screened.fate != "kept").mean() < 0.01
    seconds = process(mean_echoes(waveforms, screened.fate == "kept"))
    difference = seconds.epoch.values - altlib.average(altlib.retrack(waveforms)).epoch.values
    assert np.abs(np.nanmedian(difference)) < 0.3
    assert np.isfinite(seconds.second_peak).mean() < 0.05


def test_a_file_with_no_sea_gives_no_values(sample):
    waveforms = altlib.open_waveforms(sample("CS_*20200930*.nc"))
    screened = screen(waveforms)
    assert np.isnan(screened.limit)
    seconds = process(mean_echoes(waveforms, screened.fate == "kept"))
    assert seconds.epoch.isnull().all()
