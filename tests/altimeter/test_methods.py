"""What sets the methods apart, and instruments with other rates and pulses."""

import numpy as np
import pytest
import xarray as xr
from oracles import echoes as oracle

import altlib

HY2 = altlib.instrument("hy2a")


@pytest.mark.parametrize("swh", [2.0, 4.0, 8.0])
def test_the_threshold_finds_the_epoch_with_honest_errors(swh):
    power, epoch = oracle.speckled(swh, 1500, mispointing=0.1)
    fit = altlib.retrack(power, HY2, method="threshold")
    error = (fit.epoch - epoch) * oracle.GATE_LENGTH
    assert (fit.flag == 0).mean() > 0.99
    assert abs(error.mean()) < 0.02 * swh
    assert fit.swh.median() == pytest.approx(swh, rel=0.2)
    assert fit.epoch_error.mean() / (fit.epoch - epoch).std() == pytest.approx(1, abs=0.3)
    assert fit.swh_error.mean() / fit.swh.std() == pytest.approx(1, abs=0.35)


@pytest.mark.parametrize(("method", "pulse"), [("exact", "sinc2"), ("hayne", "gaussian")])
@pytest.mark.parametrize("skewness", [-0.1, 0.2])
def test_a_given_skewness_is_used(method, pulse, skewness):
    power = oracle.mean_echo(6.0, 32.3, skewness=skewness, pulse=pulse) + 0.02
    fit = altlib.retrack(power, HY2, method=method, skewness=skewness)
    assert [fit.swh.item(), fit.epoch.item()] == pytest.approx([6, 32.3], abs=0.02)
    assert altlib.fitted_echoes(fit)[0] == pytest.approx(power, abs=0.002)
    assert abs(altlib.retrack(power, HY2, method=method).epoch.item() - 32.3) > 0.02


def test_a_method_that_cannot_use_a_skewness_says_so():
    with pytest.raises(altlib.AltlibError, match="cannot use a skewness"):
        altlib.retrack(np.ones(128), HY2, method="threshold", skewness=0.1)


@pytest.mark.parametrize("method", ["coastal", "brown", "threshold"])
def test_gates_outside_the_fitted_ones_play_no_part(method):
    power, epoch = oracle.speckled(3.0, 50)
    spoiled = power.copy()
    spoiled[:, :3] = spoiled[:, 100:] = 50
    radar = altlib.instrument(HY2, fit_gates=(3, 99))
    fit = altlib.retrack(spoiled, radar, method=method)
    xr.testing.assert_identical(fit, altlib.retrack(power, radar, method=method))
    assert not fit.flag.any() and abs((fit.epoch - epoch).mean()) < 0.2


@pytest.mark.parametrize(("method", "pulse"), [("exact", "sinc2"), ("hayne", "gaussian")])
def test_gates_closer_than_the_pulse_is_wide(method, pulse):
    """The oracle's 320 MHz echo, sampled at 400 MHz."""
    power = oracle.profile(2.0, pulse=pulse)(0.8 * (np.arange(128) - 40.3)) + 0.02
    radar = altlib.instrument(
        HY2, gate_duration=2.5e-9, bandwidth=320e6, tracking_gate=40, pulse=pulse
    )
    fit = altlib.retrack(power, radar, method=method)
    assert [fit.swh.item(), fit.epoch.item()] == pytest.approx([2, 40.3], abs=0.01)
    assert altlib.echo(radar, swh=2, epoch=40.3) + 0.02 == pytest.approx(power, abs=1e-3)


def test_a_second_holds_the_instruments_echoes():
    radar = altlib.instrument(HY2, echo_rate=40)
    fit = altlib.retrack(oracle.speckled(2.0, 100)[0], radar)
    assert altlib.average(fit)["count"].values.tolist() == [40, 40, 20]


def test_dated_echoes_with_no_record_are_averaged_by_their_second():
    time = np.datetime64("2020-01-01T00:00:00.5") + np.arange(40) * np.timedelta64(50, "ms")
    fit = altlib.retrack(oracle.speckled(2.0, 40)[0], HY2).assign_coords(time=("echo", time))
    assert altlib.average(fit)["count"].values.tolist() == [10, 20, 10]


def test_a_variable_is_averaged_and_corrected_by_what_it_is():
    fit = altlib.retrack(oracle.speckled(2.0, 20)[0], HY2, method="brown")
    fit = fit.assign(height=fit.swh, noise=fit.swh_error)
    fit["east"] = "echo", np.tile([179.0, -177.0], 10), {"units": "degrees_east"}
    fit["x"] = "echo", np.ones(20), {"standard_name": "wind_speed standard_error"}
    means = altlib.average(fit)
    assert [means.east.item(), means.x.item()] == pytest.approx([-179, 20**-0.5])
    assert means.noise == means.swh_error
    corrected = altlib.apply_correction(fit, altlib.correction_table(HY2, swh=[1, 2, 3, 4]))
    assert (corrected.height == corrected.swh).all() and (corrected.swh != fit.swh).all()


def test_one_echo_of_a_dataset_is_retracked():
    echoes = altlib.simulate.noisy_echoes(HY2, 5, swh=2, altitude=970e3)
    xr.testing.assert_identical(
        altlib.retrack(echoes.isel(time=3)), altlib.retrack(echoes).isel(time=[3])
    )
    assert altlib.fitted_echoes(altlib.retrack(echoes).isel(time=3)).shape == (128,)


def test_a_given_altitude_is_recorded_so_that_a_table_for_another_is_flagged():
    fit = altlib.retrack(oracle.mean_echo(3.0, altitude=500e3), HY2, method="brown", altitude=500e3)
    table = altlib.correction_table(HY2, swh=[1, 2, 3, 4])
    assert altlib.apply_correction(fit, table).flag.item() == altlib.Flag.OUTSIDE_TABLE


def test_an_instrument_is_found_and_amended(tmp_path):
    np.savetxt(tmp_path / "gains.txt", np.full(128, 2.0))
    radar = altlib.instrument("HY2A", gate_gains=tmp_path / "gains.txt", looks="estimate")
    assert (radar.gate_gains[5], radar.looks) == (2, None)
    assert altlib.instrument(altlib.simulate.noisy_echoes(radar, 1, swh=2)) == radar
    (tmp_path / "scan.toml").write_text('base = "hy2a_scat"\nslices = 10')
    assert altlib.instrument(tmp_path / "scan.toml", pulse_rate=200).slices == 10
    with pytest.raises(altlib.AltlibError, match="did you mean 'looks'"):
        altlib.instrument("hy2a", look=5)
