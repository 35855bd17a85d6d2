"""Skewness, the warnings about a wrong model, and echoes that cannot be what they seem."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import echoes as oracle
from oracles import scenes

import altlib
from altlib import AltlibError, AltlibWarning, Flag
from altlib.altimeter.retrack.methods import METHODS
from altlib.io.samples import BARENTS

pytestmark = pytest.mark.filterwarnings("error::altlib.AltlibWarning")


def jason(swh, count, seed=0, wander=1.5, looks=90, **sea):
    random = np.random.default_rng(seed)
    epoch = 31 + random.uniform(-wander, wander, count)
    mean = oracle.mean_echo(swh, epoch, 104, altitude=1336e3, beamwidth=1.29, **sea) + 0.02
    return mean * random.gamma(looks, 1 / looks, mean.shape), epoch


@pytest.mark.parametrize(("swh", "skewness"), [(2.0, 0.15), (8.0, -0.1)])
def test_skewness_is_estimated_from_many_echoes(swh, skewness):
    power, epoch = oracle.speckled(swh, 8000, skewness=skewness)
    for given_as in (skewness, "estimate"):
        fit = altlib.retrack(power, "hy2a", skewness=given_as)
        assert abs(fit.swh.mean() - swh) < 0.02
        assert abs((fit.epoch - epoch).mean()) * oracle.GATE_LENGTH < 0.005
        assert fit.swh.std() / oracle.swh_bound(swh, skewness=skewness) == pytest.approx(
            1, abs=0.05
        )
    assert fit.skewness == pytest.approx(skewness, abs=3 * fit.skewness_error)


def test_the_error_of_the_skewness_is_its_scatter():
    fits = [
        altlib.retrack(jason(4.0, 400, seed)[0], "jason", skewness="estimate") for seed in range(5)
    ]
    assert np.sqrt(
        np.mean([(fit.skewness / fit.skewness_error) ** 2 for fit in fits])
    ) == pytest.approx(1, abs=0.5)


def test_a_calm_sea_cannot_tell_the_skewness():
    with pytest.raises(altlib.AltlibError, match="too calm"):
        altlib.retrack(jason(0.75, 5000)[0], "jason", skewness="estimate")


def test_the_error_of_the_skewness_covers_its_bias_on_a_low_sea():
    fit = altlib.retrack(jason(1.5, 8000)[0], "jason", skewness="estimate")
    assert abs(fit.skewness) < 2 * fit.skewness_error < 0.1


def test_a_patchy_sea_is_not_called_skewed():
    track = scenes.scene(2041, shore="none", sea="patchy", count=1000)
    with warnings.catch_warnings(record=True, action="always") as caught:
        altlib.retrack(track)
        altlib.retrack(track.drop_vars("time"), method="exact")
    assert [str(warning.message) for warning in caught] == []


def test_a_few_echoes_cannot_tell_the_skewness():
    with pytest.raises(altlib.AltlibError, match="thousands of good echoes, not 20"):
        altlib.retrack(jason(2.0, 20)[0], "jason", skewness="estimate")


@settings(max_examples=15)
@given(
    st.sampled_from([0.3, 1.0, 1.5, 3.0, 12.0]), st.sampled_from([3, 150, 2500]),
    st.sampled_from([0, 2]), st.sampled_from([30, 90, 300]), st.sampled_from([0.0, 0.5]),
)  # fmt: skip
def test_clean_echoes_get_no_warning(swh, count, wander, looks, angle):
    power, _ = jason(swh, count, wander=wander, looks=looks, mispointing=angle)
    with warnings.catch_warnings(record=True, action="always") as caught:
        altlib.retrack(power, altlib.instrument("jason", looks=looks))
    assert [str(warning.message) for warning in caught] == []


@pytest.mark.parametrize("mission", ["J1", "J3"])
def test_a_real_receiver_filter_is_named_and_its_file_mends_it(mission, sample):
    path = sample(f"{mission}_MeanFilterKu")
    power, epoch = jason(3.0, 5000)
    power *= np.loadtxt(path)[11:115]
    with pytest.warns(AltlibWarning, match="receiver's filter.*--gains"):
        altlib.retrack(power, "jason")
    fit = altlib.retrack(power, altlib.instrument("jason", gate_gains=path))
    assert abs((fit.epoch - epoch).mean()) * oracle.GATE_LENGTH < 0.005


@pytest.mark.parametrize(("true", "assumed"), [("sinc2", "gaussian"), ("gaussian", "sinc2")])
@pytest.mark.parametrize("swh", [3.0, 8.0])
def test_a_wrong_pulse_condemns_the_values_and_says_how_far_they_moved(true, assumed, swh):
    radar = altlib.instrument("jason", pulse=assumed)
    with pytest.warns(AltlibWarning, match="pulse is probably wrong.*every echo") as said:
        fit = altlib.retrack(jason(swh, 500, pulse=true)[0], radar)
    assert (fit.flag & Flag.CONTRADICTED).all() and not fit.swh.count()
    stated = float(re.search(r"by (\S+) m", str(said[0].message))[1])
    assert stated == pytest.approx(fit.swh_squared.mean().item() ** 0.5 - swh, abs=0.15)


@pytest.mark.parametrize(
    ("lobes", "skewness", "swh"), [(0.8, 0, 2.0), (1, 0.25, 10.0), (1, 0, 18.0)]
)
def test_a_nearly_right_pulse_or_a_skewed_storm_condemns_nothing(lobes, skewness, swh):
    delay = np.arange(-30, 30.01, 0.1)
    pulse = delay, np.sinc(delay) ** 2 * np.where(abs(delay) > 1, lobes, 1)
    power = jason(swh, 2000, skewness=skewness)[0]
    with warnings.catch_warnings(record=True, action="always") as said:
        assert altlib.retrack(power, altlib.instrument("jason", pulse=pulse)).swh.count() > 1980
    assert ["skewness near" in str(line.message) for line in said] == [True] * bool(skewness)


@pytest.mark.parametrize(("peak", "floor"), [(60, 0.005), (100, 0.001), (255, 0.001), (100, 0.02)])
def test_coarse_counts_are_not_taken_for_a_wrong_pulse(peak, floor):
    mean = peak * (oracle.mean_echo(4.0, np.linspace(30, 33, 500)) + floor)
    counts = np.rint(mean * np.random.default_rng(0).gamma(100, 0.01, mean.shape))
    with warnings.catch_warnings(action="ignore"):
        assert altlib.retrack(counts, "hy2a").swh.count() > 490


@pytest.mark.parametrize(("peak", "floor"), [(60, 0.005), (100, 0.001), (255, 0.001)])
def test_the_skewness_is_not_estimated_from_coarse_counts(peak, floor):
    mean = peak * (oracle.mean_echo(4.0, np.linspace(30, 33, 500)) + floor)
    counts = np.rint(mean * np.random.default_rng(0).gamma(100, 0.01, mean.shape))
    with pytest.raises(AltlibError, match="coarse counts"):
        altlib.retrack(counts, "hy2a", skewness="estimate")


def test_a_wrong_pulse_is_named_on_measured_echoes(sample):
    echoes = altlib.open_waveforms(sample(BARENTS))
    altlib.retrack(echoes)
    with pytest.warns(AltlibWarning, match="pulse is probably wrong"):
        assert not altlib.retrack(echoes, altlib.instrument(echoes, pulse="gaussian")).swh.count()
    with pytest.raises(AltlibError, match="coarse counts"):
        altlib.retrack(echoes, skewness="estimate")


def test_a_skewed_sea_is_named():
    with pytest.warns(AltlibWarning, match=r"skewness near 0\.(09|10)"):
        altlib.retrack(jason(4.0, 10_000, skewness=0.1)[0], "jason")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("scale", "name"), [(np.sqrt, "amplitudes"), (np.log10, "in dB")])
@pytest.mark.parametrize("swh", [2.0, 8.0])
def test_power_on_another_scale_is_flagged_by_every_method(scale, name, method, swh):
    with pytest.warns(AltlibWarning, match=name):
        fit = altlib.retrack(scale(1e3 * jason(swh, 60)[0]), "jason", method=method)
    assert (fit.flag & Flag.IMPLAUSIBLE).all()


def test_added_noise_is_not_taken_for_decibels():
    power = oracle.mean_echo(2.0) + 0.05 + np.random.default_rng(0).normal(0, 0.02, (100, 128))
    with pytest.warns(AltlibWarning, match="scatter as if"):
        assert not altlib.retrack(power, "hy2a", method="brown").flag.any()


def test_means_of_four_echoes_are_not_taken_for_amplitudes():
    with pytest.warns(AltlibWarning, match="scatter as if"):
        assert not altlib.retrack(jason(2.0, 100, looks=360)[0], "jason").flag.any()


@pytest.mark.parametrize("method", METHODS)
def test_saturated_counts_are_flagged_and_coarse_ones_are_not(method):
    power, gains = jason(6.0, 300)[0], np.linspace(0.98, 1.02, 104)
    radar = altlib.instrument("jason", gate_gains=gains)
    clipped = np.minimum(80_000 * power * gains, 65_535).astype(np.uint16)
    flag = altlib.retrack(clipped, radar, method=method).flag
    assert (flag & Flag.SATURATED).all()
    flag = altlib.retrack(np.rint(200 * power), "jason", method=method).flag
    assert not (flag & Flag.SATURATED).any()


def test_repeated_echoes_and_an_impossible_height_are_flagged():
    echoes = altlib.simulate.noisy_echoes("jason", 8, swh=2, altitude=1336e3).isel(
        time=[0, 1, 1, 1, 2, 3]
    )
    echoes["window_range"] = "time", 1336e3 - np.array([0, 0, 0, 0, 400e3, 100])
    assert altlib.retrack(echoes).flag.values.tolist() == [
        0,
        0,
        Flag.REPEATED,
        Flag.REPEATED,
        Flag.IMPLAUSIBLE,
        0,
    ]


def test_a_list_of_masked_echoes_keeps_its_masks():
    rows = [
        np.ma.masked_where(np.arange(104) == gate, row)
        for gate, row in zip((-1, 50), jason(2.0, 2)[0], strict=True)
    ]
    assert altlib.retrack(rows, "jason").flag.values.tolist() == [0, Flag.MISSING_GATES]
