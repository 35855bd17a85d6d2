"""One-second means, and the HY-2 paper's screening and statistics."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from oracles import echoes as oracle

import altlib
from altlib.altimeter.averaging import mean_echoes
from altlib.instruments.pulse_limited import as_altimeter
from altlib.io.samples import JASON
from altlib.simulate.echoes import simulated_dataset
from altpapers.hy2_swh import chain as twenty_hertz
from altpapers.hy2_swh import screening, tracks
from altpapers.hy2_swh.screening import Rule
from altpapers.hy2_swh.simulation import simulate_pass
from altpapers.hy2_swh.stepping import through
from altpapers.measured import spectra
from altpapers.passes import echo_times

HY2 = as_altimeter("hy2a")


def crossing_the_date_line():
    power, epoch = oracle.speckled(2.0, 60)
    power[5:9] = power[40:] = 0
    altitude = 960e3 + np.arange(60.0)
    return simulated_dataset(
        power, HY2, time=echo_times(HY2, "2011-10-20", 60), latitude=np.zeros(60),
        altitude=altitude,
        longitude=(179.705 + 0.01 * np.arange(60) + 180) % 360 - 180,
        window_range=altitude - 25 - epoch * oracle.GATE_LENGTH,
    )  # fmt: skip


def test_means_are_those_of_pandas():
    fit = altlib.retrack(crossing_the_date_line())
    means = altlib.average(fit)
    groups = fit.to_dataframe().query("flag == 0").reset_index().groupby("record")
    assert means["count"].values.tolist() == [16, 20, 0]
    assert means.swh.values[:2] == pytest.approx(groups.swh.mean().values)
    assert means.swh_std.values[:2] == pytest.approx(groups.swh.std().values)
    assert means.swh_error.values[:2] == pytest.approx(0.19 / np.sqrt([16, 20]), rel=0.1)
    assert (abs(means.time.values[:2] - groups.time.mean().values) < np.timedelta64(1, "us")).all()
    assert (means.altitude - means.range).values[:2] == pytest.approx(25, abs=0.05)


def test_a_second_keeps_its_place_at_the_date_line_and_without_good_echoes():
    means = altlib.average(altlib.retrack(crossing_the_date_line()))
    assert np.abs(means.longitude.values[1:]) == pytest.approx([180, 179.8])
    assert means.time.values[2] == np.datetime64("2011-10-20T00:00:02.475")
    assert np.isnan([means.swh[2], means.swh_std[2], means.range[2]]).all()


def test_passes_that_are_joined_keep_their_own_seconds():
    first = altlib.retrack(crossing_the_date_line())
    later = first.assign(time=first.time + np.timedelta64(9, "D"), swh=first.swh + 4)
    joined = xr.concat([first, later], "time")
    expected = np.concatenate([altlib.average(one).swh for one in (first, later)])
    for passes in (joined, joined.drop_vars("time")):
        np.testing.assert_allclose(altlib.average(passes).swh, expected)


def test_mean_echoes_leave_out_what_is_rejected_or_missing():
    echoes = crossing_the_date_line()
    echoes.waveform[0, 3] = np.nan
    means = mean_echoes(echoes, np.arange(60) < 30)
    assert means.waveform.values[0] == pytest.approx(echoes.waveform.values[1:20].mean(axis=0))
    assert means.waveform.values[1] == pytest.approx(echoes.waveform.values[20:30].mean(axis=0))
    assert np.isnan(means.waveform[2]).all()


def ramp(start=28, tail=0.5):
    return np.interp(np.arange(128), [0, start, start + 8, 127], [0.1, 0.1, 1, tail])[None]


@pytest.mark.parametrize("reading", screening.READINGS)
def test_each_rule_fires_on_its_own_fault(reading):
    def broken(power):
        return screening.broken_rules(power, screening.find_edge(power, reading), 31.5)[0]

    assert np.ravel(screening.find_edge(ramp(), reading)) == pytest.approx([28, 36, 32])
    dip, tail = ramp(), ramp()
    dip[0, 34], tail[0, -1] = dip[0, 33] - 0.01, 1.1
    assert [broken(ramp()), broken(ramp(31)), broken(dip)] == [0, Rule.OFF_CENTRE, Rule.NOT_RISING]
    assert broken(tail) == Rule.RISING_TAIL


def test_only_the_literal_reading_starts_in_the_noise():
    power = ramp()
    power[0, 3:7] = 0.1, 0.11, 0.12, 0.13
    assert [screening.find_edge(power, r).start[0] for r in ("literal", "robust")] == [3, 28]


def test_noise_comes_from_the_steadiest_gates_before_the_rise():
    power = np.array([[9, 1, 2.0, 2.1, 2.0, 2.1, 2.0, 7, 7, 7, 7, 7]] * 2)
    assert screening.thermal_noise(power, 0, [8, 12]) == pytest.approx([2.04, 7])


def test_the_chain_recovers_a_sea_seen_with_a_gaussian_pulse():
    power, _ = oracle.speckled(3.0, 2000, pulse="gaussian")
    values = twenty_hertz.retrieve(simulated_dataset(power, HY2), "robust", 0, 0)
    assert values.swh.notnull().mean() > 0.85
    assert values.swh.mean() == pytest.approx(3, abs=0.05)


def as_values(swh, reference):
    columns = {"swh": swh, "swh_1s": reference[:, None], "record": np.arange(len(swh))[:, None]}
    return xr.Dataset(
        {k: ("time", np.broadcast_to(v, swh.shape).ravel()) for k, v in columns.items()}
    )


def test_gaussian_residuals_keep_the_derived_shares():
    swh = np.random.default_rng(0).normal(5, 0.5, (5000, 20))
    table = twenty_hertz.statistics(as_values(swh, swh.mean(axis=1)))
    kept, left = table.echoes / 20, table["std"] / table["std"]["Unscreened"]
    assert left.values[1:] == pytest.approx(twenty_hertz.gaussian_scatter_left([2, 1]), abs=0.003)
    assert kept.values == pytest.approx([1, *twenty_hertz.gaussian_share_kept([2, 1])], abs=0.003)


def test_editing_needs_five_values_from_0_to_11_m():
    swh = np.full((2, 20), 12.0)
    swh[0, :5], swh[1, :5] = [1, 2, 3, 4, 5], [-1, 2, 3, 4, 5]
    assert np.flatnonzero(twenty_hertz.kept_echoes(as_values(swh, np.full(2, 3)))).tolist() == [
        0,
        1,
        2,
        3,
        4,
    ]


def test_jason_1_gives_the_statistics_of_an_independent_check(sample):
    with xr.open_dataset(sample(JASON), decode_times=False, decode_timedelta=False) as file:
        table = twenty_hertz.statistics(as_values(file.swh_20hz_ku.values, file.swh_ku.values))
    expected = {
        "std": [0.562, 0.505, 0.315],
        "echoes": [19.73, 18.98, 13.62],
        "R": [0.872, 0.893, 0.955],
    }
    pd.testing.assert_frame_equal(
        table[list(expected)], pd.DataFrame(expected, table.index), rtol=0.002
    )


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [("H2B*_0044_0097_*", [1868, 0.281, 19.45, 0.939]), (JASON, [1862, 0.562, 19.73, 0.872])],
)
def test_an_agency_track_as_input_gives_the_statistics_of_an_independent_check(
    sample, pattern, expected
):
    waveforms, track = tracks.open_input(sample(pattern))
    assert waveforms is None
    assert twenty_hertz.statistics(track).iloc[0].tolist() == pytest.approx(expected, rel=0.002)


def test_our_own_retracked_file_as_input_takes_the_mean_of_its_good_values(tmp_path):
    fit = altlib.retrack(crossing_the_date_line())
    altlib.save(fit, tmp_path / "fit.nc")
    track = tracks.open_input(tmp_path / "fit.nc")[1]
    assert track.swh_1s.values[[0, 20]] == pytest.approx(altlib.average(fit).swh[:2], abs=1e-3)


def test_inputs_that_the_screening_cannot_use_say_why(sample, tmp_path):
    with pytest.raises(altlib.AltlibError, match="needs the 20 Hz values"):
        tracks.open_input(sample("IMOS_*JASON-1*"))
    (empty := tmp_path / "empty.nc").touch()
    with pytest.raises(altlib.AltlibError, match=r"empty\.nc.*empty"):
        tracks.open_input(empty)
    np.save(bare := tmp_path / "bare.npy", oracle.speckled(2.0, 9)[0])
    with pytest.raises(altlib.AltlibError, match=r"bare\.npy.*instrument"):
        tracks.open_input(bare)


def test_the_example_echo_is_a_usable_one():
    power = oracle.speckled(2.0, 9)[0]
    power[1:] = np.nan
    echoes = simulated_dataset(power, HY2)
    assert (twenty_hertz.example_echo(echoes, "robust").waveform == power[0]).all()
    with pytest.raises(altlib.AltlibError, match="missing gates"):
        twenty_hertz.example_echo(echoes.isel(time=slice(1, None)), "robust")


@pytest.mark.parametrize("seed", range(4))
def test_even_a_short_pass_has_the_median_that_was_asked_for(seed):
    options = {"seconds": 11, "mispointing": 0.1, "skewness": 0, "kurtosis": 0, "seed": seed}
    truth = simulate_pass(HY2, swh=1 + seed, exact_median=True, **options)[1]
    assert np.nanmedian(truth) == pytest.approx(1 + seed, abs=0.01)


def test_a_pass_repeats_with_its_seed_and_holds_its_truth():
    options = {"seconds": 30, "swh": 3, "mispointing": 0.2, "skewness": 0, "kurtosis": 0}
    (first, truth), (again, _), (other, _) = (
        simulate_pass(HY2, seed=s, **options) for s in (1, 1, 2)
    )
    assert first.identical(again)
    assert not first.equals(other)
    assert (altlib.retrack(first).swh - truth).mean() == pytest.approx(0, abs=0.03)


def test_only_the_class_of_an_error_says_that_a_file_is_a_track(monkeypatch):
    def refuse(path, instrument):
        raise altlib.AltlibError(f"{path}: is damaged")

    monkeypatch.setattr(altlib, "open_waveforms", refuse)
    with pytest.raises(altlib.AltlibError, match="is damaged"):
        tracks.open_input("open_track.nc")


def paper_steps(**replaced):
    return {
        "normalise": twenty_hertz.normalise,
        "screen": lambda echoes: twenty_hertz.screen(echoes, "robust"),
        "remove noise": twenty_hertz.remove_noise,
        "mispointing and fit": twenty_hertz.fit_series,
    } | replaced


@pytest.mark.parametrize(
    "wrap",
    [
        lambda echoes, rules: echoes.assign(broken_rules=rules),
        lambda echoes, rules: xr.Dataset({"broken_rules": rules}),
        lambda echoes, rules: {"broken_rules": rules.values},
        lambda echoes, rules: rules,
        lambda echoes, rules: rules.values.tolist(),
    ],
)
def test_a_screen_may_give_only_broken_rules(wrap):
    echoes = simulated_dataset(oracle.speckled(2.0, 40)[0], HY2)

    def high_tail(echoes):
        return wrap(echoes, echoes.waveform[:, 100] > echoes.waveform[:, 101])

    ours = through(echoes, paper_steps(screen=high_tail))
    expected = echoes.waveform.values[:, 100] > echoes.waveform.values[:, 101]
    assert ours.broken_rules.values.tolist() == expected.tolist()
    papers = twenty_hertz.fit_series(twenty_hertz.prepare(echoes, "robust"))
    np.testing.assert_array_equal(ours.swh, papers.swh)


@pytest.mark.parametrize(
    ("name", "step", "cause"),
    [
        ("screen", lambda echoes: None, "'screen' must return a Dataset with broken_rules"),
        ("screen", lambda echoes: {"bad": [0] * 40}, "must return a Dataset with broken_rules"),
        ("screen", lambda echoes: echoes.isel(time=slice(9)), "keep it and set its broken_rules"),
        ("screen", lambda echoes: echoes.waveform > 0.5, "gave broken_rules with the shape"),
        ("smooth", lambda echoes: echoes.waveform, "'smooth' must return a Dataset"),
        ("mispointing and fit", lambda echoes: echoes, "must return a Dataset with swh"),
    ],
)
def test_a_step_that_gives_the_wrong_thing_is_named(name, step, cause):
    echoes = simulated_dataset(oracle.speckled(2.0, 40)[0], HY2)
    with pytest.raises(altlib.AltlibError, match=cause):
        through(echoes, paper_steps(**{name: step}))


@pytest.mark.parametrize("seed", range(3))
def test_one_criterion_finds_the_gain_of_20_hz_values_over_their_means(seed):
    """The sea's power falls as the square of the wavenumber, and meets the noise as stated."""
    random, spacing, size = np.random.default_rng(seed), 0.33, 2**17
    wavenumber = np.fft.rfftfreq(size, spacing).clip(1 / 300)
    for crossing, expected_1s in ((6, 40 * spacing), (40, 40)):
        sea = np.fft.irfft(np.fft.rfft(random.normal(size=size)) / (wavenumber * crossing))
        series = sea + random.normal(size=size)
        spectrum = spectra.periodograms(series, spacing).mean(axis=1)
        of_means = spectra.spectrum_of_means(series, spacing, 20)
        found_1s = spectra.resolved_wavelength(of_means, spectra.noise_floor(spectrum))
        assert spectra.resolved_wavelength(spectrum) == pytest.approx(crossing, rel=0.15)
        assert found_1s == pytest.approx(expected_1s, rel=0.15)
