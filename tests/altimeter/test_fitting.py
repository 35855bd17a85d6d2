"""Fits of a user's own model, against xarray's curvefit and the Cramer-Rao bound."""

import tracemalloc
from functools import partial

import numpy as np
import pytest
import xarray as xr
from scipy.special import ndtr

from altlib import AltlibError, Flag
from altlib._core import compiled
from altlib.altimeter import fitting
from altlib.altimeter.fitting import fit_echoes

GATE, LOOKS = np.arange(64.0), 100
TRUTH = {"epoch": 24.3, "width": 1.7, "amplitude": 1.0}
START = {"epoch": 23, "width": 1.2, "amplitude": 0.8}


def edge(gate, epoch, width, amplitude, floor=0.02):
    return amplitude * (floor + ndtr((gate - epoch) / width) * np.exp(-0.01 * (gate - epoch)))


def likelihood(gate, mean):
    return 1 / mean**2


def speckled(count):
    fading = np.random.default_rng(0).gamma(LOOKS, 1 / LOOKS, (count, GATE.size))
    return edge(GATE, **TRUTH) * fading


def test_it_agrees_with_curvefit():
    power = xr.DataArray(speckled(40), {"gate": GATE}, ("time", "gate"))
    start = START | {"floor": 0.01}
    ours, theirs = fit_echoes(power, edge, start), power.curvefit("gate", edge, p0=start)
    for name in start:
        miss = ours[name] - theirs.curvefit_coefficients.sel(param=name)
        assert abs(miss / ours[f"{name}_error"]).max() < 0.03


def test_likelihood_weights_reach_the_bound():
    fit = fit_echoes(speckled(2000), edge, START, weights=likelihood)
    nudged = [edge(GATE, **TRUTH | {name: value + 1e-6}) for name, value in TRUTH.items()]
    slopes = np.log(nudged / edge(GATE, **TRUTH)) / 1e-6
    bounds = np.sqrt(np.diag(np.linalg.inv(LOOKS * slopes @ slopes.T)))
    assert not fit.flag.any()
    assert fit.misfit.mean() == pytest.approx(LOOKS**-0.5, rel=0.02)
    for (name, true), bound in zip(TRUTH.items(), bounds, strict=True):
        assert fit[name].mean() == pytest.approx(true, abs=0.1 * bound)
        assert fit[name].std() == pytest.approx(bound, rel=0.05)
        assert fit[f"{name}_error"].mean() == pytest.approx(bound, rel=0.05)


@pytest.mark.parametrize("noise", ["speckle", "added"])
@pytest.mark.parametrize(
    "weights", [None, lambda gate, mean: (mean + 0.5) ** -2, lambda gate, mean: gate < 36]
)
def test_the_errors_hold_for_any_weights(noise, weights):
    added = np.random.default_rng(1).normal(edge(GATE, **TRUTH), 0.05, (1000, GATE.size))
    fit = fit_echoes(speckled(1000) if noise == "speckle" else added, edge, START, weights=weights)
    for name in START:
        predicted = np.sqrt(np.mean(fit[f"{name}_error"].values ** 2))
        assert predicted == pytest.approx(fit[name].values.std(), rel=0.1)


@pytest.mark.parametrize("unit", [1e-14, 1, 6e4])
def test_a_clean_echo_comes_back_in_any_unit(unit):
    fit = fit_echoes(unit * edge(GATE, **TRUTH), edge, START | {"amplitude": unit / 2, "floor": 0})
    found = [fit.epoch.item(), fit.width.item(), fit.amplitude.item() / unit, fit.floor.item()]
    assert found == pytest.approx([*TRUTH.values(), 0.02], abs=1e-6)


def test_a_minimum_at_which_a_slope_vanishes_is_found():
    def by_waves(gate, epoch, waves, amplitude):
        return edge(gate, epoch, np.hypot(1.7, waves), amplitude)  # half of the edges are narrower

    power = speckled(200)
    fit = fit_echoes(power, by_waves, {"epoch": 23, "waves": 1, "amplitude": 0.8})
    narrow = fit_echoes(power, edge, START).width.values < 1.65
    held = fit_echoes(power, partial(edge, width=1.7), {"epoch": 23, "amplitude": 0.8})
    assert not fit.flag.any()
    assert np.hypot(1.7, fit.waves[narrow]).max() < 1.72  # a tenth of the width's error
    assert abs((fit.epoch - held.epoch) / held.epoch_error)[narrow].max() < 0.1


@pytest.mark.parametrize("unit", [1e-6, 1e-2, 3])
def test_a_first_amplitude_may_be_far_off(unit):
    right = fit_echoes(speckled(50), edge, START)
    found = fit_echoes(unit * speckled(50), edge, START)
    assert not (abs(found.epoch - right.epoch) > 0.05 * right.epoch_error).any()
    assert not found.flag.any()


def test_a_parameter_is_held_or_given_for_each_echo(monkeypatch):
    monkeypatch.setattr(fitting, "BLOCK", 7 * GATE.size)
    epoch, width = np.linspace(10, 50, 30), np.linspace(1, 3, 30)
    power = edge(GATE, epoch[:, None], width[:, None], 2, floor=0.1)
    echoes = xr.Dataset({"waveform": (("time", "gate"), power), "width": ("time", width)})
    echoes = echoes.assign_coords(time=np.arange(30) + 5, gate=GATE + 1, latitude=("time", epoch))
    fit = fit_echoes(echoes, partial(edge, floor=0.1), {"epoch": epoch + 2, "amplitude": 1})
    np.testing.assert_allclose(fit.epoch, epoch + 1, atol=1e-6)  # this Dataset counts from 1
    assert set(fit) == {"epoch", "amplitude", "epoch_error", "amplitude_error", "misfit", "flag"}
    assert fit.latitude.equals(echoes.latitude)


def test_a_bad_echo_is_flagged_and_harms_no_other():
    power = speckled(9)
    clean = fit_echoes(power, edge, START, weights=likelihood)
    power[1], power[2, 30], power[3, 5], power[4] = np.nan, np.nan, np.inf, 0
    start = START | {"epoch": np.array([23] * 5 + [np.nan, 1e4, 23, 23])}
    fit = fit_echoes(power, edge, start, weights=likelihood)
    missing, lost = [Flag.MISSING_GATES] * 3, [Flag.NOT_CONVERGED] * 2
    assert fit.flag.values.tolist() == [0, *missing, Flag.NO_SIGNAL, *lost, 0, 0]
    assert fit.drop_vars("flag").isel(echo=slice(1, 7)).to_dataarray().isnull().all()
    xr.testing.assert_allclose(fit.isel(echo=[0, 7, 8]), clean.isel(echo=[0, 7, 8]))


def test_rubbish_has_values_only_where_it_has_no_flag():
    fit = fit_echoes(np.random.default_rng(2).standard_cauchy((100, 64)), edge, START)
    assert fit.flag.any()
    assert (np.isfinite(fit.drop_vars("flag").to_dataarray()) == (fit.flag == 0)).all()


def test_a_gate_with_no_weight_is_left_out():
    fit = fit_echoes(speckled(3), edge, START, weights=lambda gate, mean: gate <= 50)
    xr.testing.assert_allclose(fit, fit_echoes(speckled(3)[:, :51], edge, START))


def test_a_parameter_that_the_gates_do_not_fix_is_flagged():
    def twice(gate, one, other):
        return edge(gate, 24.3, 1.7, one + other)

    assert (fit_echoes(speckled(5), twice, {"one": 1, "other": 0.5}).flag != 0).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": lambda gate, **_: 1 / 0}, "raised ZeroDivisionError"),
        ({"model": lambda gate, **_: gate}, r"the model gave the shape \(64,\)"),
        ({"start": {"epoch": 23}}, "missing 2 required .*width"),
        ({"start": START | {"swh": 2}}, "unexpected keyword argument 'swh'"),
        ({"start": START | {"epoch": [1, 2]}}, "or to one for each echo"),
        ({"start": [23, 1, 1]}, "start must map"),
        ({"weights": lambda mean: mean}, "weights raised TypeError"),
        ({"weights": lambda gate, mean: gate[1:]}, "weights raised .*shape"),
        ({"waveforms": "pass.nc"}, "open_waveforms"),
        ({"waveforms": xr.Dataset({"swh": ("time", [2])})}, "waveform"),
    ],
)
def test_a_mistake_is_named(changes, message):
    with pytest.raises(AltlibError, match=message):
        fit_echoes(**{"waveforms": speckled(5), "model": edge, "start": START} | changes)


def test_no_echoes_give_an_empty_result():
    assert fit_echoes(speckled(0), edge, START).epoch.size == 0


def test_memory_does_not_grow_with_the_echoes(monkeypatch):
    monkeypatch.setattr(fitting, "BLOCK", 2**12)
    # With more threads, the peak depends on how their blocks happen to overlap in time.
    monkeypatch.setattr(compiled.numba, "get_num_threads", lambda: 1)

    def spare_memory(count):
        power = np.tile(edge(GATE, **TRUTH).astype(np.float32), (count, 1))
        tracemalloc.start()
        fit = fit_echoes(power, edge, TRUTH)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return peak - fit.nbytes

    few, many = spare_memory(1000), spare_memory(21_000)
    assert (many - few) / 20_000 < GATE.size  # bytes an echo; a copy of one takes 256


def test_only_a_long_fit_shows_progress(monkeypatch, caplog):
    monkeypatch.setattr(fitting, "BLOCK", GATE.size)
    fit_echoes(speckled(4), edge, START)
    assert not caplog.text
    monkeypatch.setattr(compiled, "PATIENCE", -1)
    fit_echoes(speckled(4), edge, START)
    assert "50 %" in caplog.text
