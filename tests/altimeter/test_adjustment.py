"""Lowering the noise of wave height and range with each other's errors."""

import numpy as np
import pytest
from oracles import tracks

import altlib
from altlib.io.samples import BARENTS

COUNT = 1000
WAVE = np.sin(2 * np.pi * np.arange(COUNT) * 290 / 5e3)


def adjusted(swh=2.0, sea_level=0.0, method="exact"):
    track = tracks.echoes(COUNT, swh=swh, sea_level=sea_level)
    return altlib.adjust(altlib.retrack(track, method=method, edit=False))


def noise(values):
    return np.nanstd(np.diff(values)) / 2**0.5


def amplitude(values):
    return np.polyfit(WAVE, values, 1)[0]


@pytest.mark.parametrize("method", ["exact", "brown"])
def test_the_noise_falls_as_the_correlation_predicts(method):
    fit = adjusted(method=method)
    rho = np.corrcoef(fit.swh, fit.range)[0, 1]
    assert fit.error_correlation.mean() == pytest.approx(rho, abs=0.08)
    for name in ("swh", "range"):
        after = fit[f"{name}_adjusted"]
        assert noise(after) / noise(fit[name]) == pytest.approx(np.sqrt(1 - rho**2), abs=0.04)
        assert abs((after - fit[name]).mean()) < 0.002


def test_a_short_wave_in_wave_height_is_not_smoothed():
    assert amplitude(adjusted(swh=2.5 + 0.5 * WAVE).swh_adjusted) == pytest.approx(0.5, abs=0.025)


def test_a_short_wave_in_sea_level_leaks_as_the_manual_says():
    assert amplitude(adjusted(sea_level=0.05 * WAVE).swh_adjusted) == pytest.approx(0.16, abs=0.02)


def test_a_climbing_orbit_and_flagged_echoes_change_nothing():
    fit = altlib.retrack(tracks.echoes(200))
    fit.flag[50:60] = altlib.Flag.MISFIT
    before = altlib.adjust(fit)
    other = fit.drop_vars("altitude").copy(deep=True)
    other["range"] += np.arange(200)
    other.range[50:60] += 100
    after = altlib.adjust(other)
    np.testing.assert_allclose(after.swh_adjusted, before.swh_adjusted, atol=1e-4)
    assert after.swh_adjusted[50:60].isnull().all()


def test_the_barents_sea(sample):
    fit = altlib.adjust(altlib.retrack(altlib.open_waveforms(sample(BARENTS)))).isel(
        time=slice(2200)
    )
    assert noise(fit.swh_adjusted) < 0.12
    assert noise(fit.altitude - fit.range_adjusted) < 0.037
    for name in ("swh", "range"):
        assert abs((fit[f"{name}_adjusted"] - fit[name]).mean()) < 0.01


def test_what_cannot_be_adjusted_says_why():
    track = tracks.echoes(20)
    for values, cause in (
        (altlib.retrack(track.drop_vars("window_range")), "needs the range"),
        (altlib.average(altlib.retrack(track)), "before you average"),
        (altlib.retrack(track, method="threshold"), "no covariance"),
    ):
        with pytest.raises(altlib.AltlibError, match=cause):
            altlib.adjust(values)


@pytest.mark.parametrize("step", [3, 8, 20])
def test_thinning_a_track_never_adds_noise(step):
    swh = 3 + np.sin(np.arange(2000) / 60)  # a window that counted echoes would not follow this
    track = tracks.echoes(swh[::step].size, swh=swh[::step])
    track["time"] = track.time[0].values + step * (track.time - track.time[0]).values
    fit = altlib.adjust(altlib.retrack(track))
    for name, true in (("swh", swh[::step]), ("range", fit.true_range)):
        assert (fit[f"{name}_adjusted"] - true).std() <= (fit[name] - true).std()


def test_a_bad_range_correction_leaves_no_echo_out():
    fit = altlib.retrack(tracks.echoes(100))
    marked = fit.assign(flag=fit.flag | altlib.Flag.BAD_CORRECTION.value)
    np.testing.assert_array_equal(
        altlib.adjust(marked).swh_adjusted, altlib.adjust(fit).swh_adjusted
    )


def test_a_correction_table_may_come_before_or_after():
    track = tracks.echoes(200, swh=1.5, mispointing=0.5)
    fit, table = (
        altlib.retrack(track, method="brown"),
        altlib.correction_table("jason", swh=[0.5, 1, 2, 3], mispointing=[0.2, 0.4, 0.5, 0.6]),
    )
    first = altlib.apply_correction(altlib.adjust(fit), table)
    second = altlib.adjust(altlib.apply_correction(fit, table))
    assert abs(first.swh - fit.swh).mean() > 0.1
    for name in ("swh_adjusted", "range_adjusted"):
        np.testing.assert_allclose(first[name], second[name], rtol=0, atol=1e-6)


def test_the_error_of_the_range_is_its_scatter_in_metres():
    fit = altlib.retrack(tracks.echoes(COUNT))
    assert fit.range_error.units == "m"
    assert fit.range_error.mean() / (fit.range - fit.true_range).std() == pytest.approx(1, abs=0.1)
