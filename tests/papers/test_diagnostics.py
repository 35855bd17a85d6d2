"""Residuals, noise and along-track spectra, and the third reading of the table paper's Table 2."""

import numpy as np
import pytest
import xarray as xr
from oracles import echoes as oracle

import altlib
from altlib.instruments.pulse_limited import as_altimeter
from altlib.simulate.echoes import simulated_dataset
from altpapers.lut import overflights, studies
from altpapers.measured import diagnostics, spectra
from altpapers.passes import echo_times

HY2 = as_altimeter("hy2a")


@pytest.mark.parametrize(
    ("method", "form"),
    [
        ("exact", {}),
        ("hayne", {"pulse": "gaussian"}),
        ("brown", {"pulse": "gaussian", "exponential": True}),
    ],
)
def test_a_fit_stands_for_the_echo_that_its_model_made(method, form):
    power = 5 * oracle.mean_echo(3.0, 33.3, mispointing=0.4, altitude=990e3, **form) + 0.1
    echoes = simulated_dataset(np.array([power, 0 * power]), HY2, altitude=np.full(2, 990e3))
    fitted = altlib.fitted_echoes(altlib.retrack(echoes, method=method))
    assert fitted[0] == pytest.approx(power, abs=0.004 * power.max())
    assert np.isnan(fitted[1]).all()


@pytest.mark.filterwarnings("ignore:the echoes scatter")
def test_residuals_show_a_filter_ripple():
    power, _ = oracle.speckled(2.0, 200, looks=1000)
    power[:, 70] *= 1.05
    echoes = simulated_dataset(power, HY2)
    residuals = diagnostics.mean_residuals(echoes, altlib.retrack(echoes))
    assert np.flatnonzero(residuals["mean"].abs() > 5 * residuals["sem"]).tolist() == [70]


def track(swh):
    """Values at 20 Hz along the equator, 300 m apart."""
    columns = {"swh": swh, "latitude": 0 * np.arange(swh.size)}
    columns["longitude"] = np.arange(swh.size) * 0.3 / 111.3195
    time = echo_times(HY2, "2020-06-26", swh.size)
    return xr.Dataset({name: ("time", x) for name, x in columns.items()}, {"time": time})


def mean_spectrum(values):
    return spectra.periodograms(*spectra.along_track(values)).mean(axis=1)


@pytest.mark.parametrize("missing", [0, 0.15])
def test_white_noise_has_the_flat_spectrum_of_parseval_and_resolves_nothing(missing):
    random = np.random.default_rng(0)
    values = track(random.normal(2, 0.2, 40_000)).isel(time=random.random(40_000) >= missing)
    spectrum = mean_spectrum(values)
    assert spectra.binned(spectrum).values[-8:] == pytest.approx(2 * 0.2**2 * 0.3, rel=0.1)
    assert spectra.noise_floor(spectrum) == pytest.approx(2 * 0.2**2 * 0.3, rel=0.03)
    assert spectra.resolved_wavelength(spectrum) == np.inf


@pytest.mark.parametrize("wavelength", [8, 30])
def test_a_sea_that_equals_the_noise_at_a_known_wavelength(wavelength):
    noise, white = np.random.default_rng(1).normal(0, 0.2, (2, 50_000))
    gain = 1 / (wavelength * np.maximum(np.fft.rfftfreq(white.size, 0.3), 1 / 300))
    values = track(5 + noise + np.fft.irfft(np.fft.rfft(white) * gain))
    segments = spectra.periodograms(*spectra.along_track(values))
    found = spectra.resolved_wavelength(segments.mean(axis=1))
    low, high = spectra.wavelength_interval(segments, 0, 40)
    assert found == pytest.approx(wavelength, rel=0.12)
    assert 0.7 * wavelength < low < found < high < 1.4 * wavelength


def test_a_rough_second_and_flagged_values_stay_out_of_a_spectrum():
    values = track(np.random.default_rng(2).normal(2, 0.2, 4000))
    values["flag"] = "time", np.arange(4000) % 50 == 0
    values.swh[::50], values.swh[1001:1020:2] = 9, 12
    assert mean_spectrum(values).mean() == pytest.approx(2 * 0.2**2 * 0.3, rel=0.1)


def test_a_track_that_is_too_short_or_undated_for_a_spectrum_is_refused():
    with pytest.raises(altlib.AltlibError, match="needs 512 values"):
        mean_spectrum(track(np.ones(300)))
    with pytest.raises(altlib.AltlibError, match="needs the time and the position"):
        mean_spectrum(track(np.ones(600)).drop_vars("time"))


def test_a_table_entered_directly_is_its_node_at_the_retracked_values():
    tables = studies.both_tables(HY2, np.arange(1, 6.1, 0.5), np.arange(10, 17) / 20)
    (row,) = studies.entered_directly(tables, [2.0]).to_dict("records")
    fit = altlib.retrack(oracle.mean_echo(2.0, mispointing=row["true angle"]), HY2, method="brown")
    swh, angle = fit.swh.item(), fit.mispointing_squared.item() ** 0.5
    nodes = studies.both_tables(HY2, swh, angle)
    assert angle + nodes["exact"].mispointing_correction.item() == pytest.approx(0.7, abs=0.002)
    for form, node in nodes.items():
        assert row[f"{form} table"] == pytest.approx(swh + node.swh_correction.item(), abs=0.01)


def test_fig_5_changes_only_the_mispointing():
    echoes = studies.fit_means(overflights.one_sea(HY2, 2.0, [0.1, 0.7]), HY2)
    for one, angle in zip((echoes.isel(time=0), echoes.isel(time=1)), (0.1, 0.7), strict=True):
        true = oracle.mean_echo(2.0, mispointing=angle)
        assert np.corrcoef(one.truth, true)[0, 1] > 0.99999
        assert (one.waveform / one.truth).std() == pytest.approx(2000**-0.5, rel=0.2)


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
