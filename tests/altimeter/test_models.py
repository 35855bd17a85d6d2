"""Echo models against brute-force convolution and closed forms."""

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import echoes as oracle
from scipy.special import ndtr

import altlib
from altlib.altimeter import models, series
from altlib.instruments.pulse_limited import as_altimeter
from altpapers.hy2_swh.precision import swh_bound

HY2 = as_altimeter("hy2a")
FORMS = {
    "exact": {},
    "exponential": {"exponential": True},
    "hayne": {"pulse": "gaussian"},
    "brown": {"pulse": "gaussian", "exponential": True},
}


@pytest.mark.parametrize("model", FORMS)
@pytest.mark.parametrize(
    "sea",
    [
        {"swh": 0.5},
        {"swh": 2.0, "mispointing": 0.3, "altitude": 995e3},
        {"swh": 8.0, "mispointing": 0.7, "skewness": 0.2, "kurtosis": 0.3},
    ],
)
def test_each_model_is_the_direct_convolution(model, sea):
    expected = oracle.mean_echo(epoch=30.3, **sea, **FORMS[model])
    ours = altlib.echo("hy2a", epoch=30.3, model=model, **sea)
    assert np.abs(ours - expected).max() < 3e-5 * expected.max()


@settings(max_examples=15)
@given(st.floats(0.3, 15), st.floats(0, 0.8), st.floats(20, 60), st.floats(-0.3, 0.3))
def test_the_series_agrees_with_our_own_convolution_anywhere(swh, angle, epoch, skewness):
    sea = {"swh": swh, "mispointing": angle, "epoch": epoch, "skewness": skewness}
    direct = altlib.echo(evolve(HY2, pulse="gaussian"), **sea)
    assert np.abs(altlib.echo(HY2, model="hayne", **sea) - direct).max() < 1e-4 * direct.max()


def test_brown_is_the_textbook_formula():
    decay, width = HY2.nadir_decay(960e3), np.hypot(0.513, 3 / 4 / oracle.GATE_LENGTH)
    delay = np.arange(128) - 31.5
    expected = np.exp(-decay * (delay - decay * width**2 / 2)) * ndtr(delay / width - decay * width)
    assert altlib.echo(HY2, swh=3, model="brown") == pytest.approx(expected, abs=1e-9)


def test_the_series_gives_its_own_derivatives():
    def at(epoch, variance):
        state = np.array([[epoch, variance, 0.01, 0.004]])
        return series.closed_form(128, state, 0.513**2, 0.2, 0.3)[0]

    by_epoch = (at(31.301, 4) - at(31.299, 4))[series.ECHO] / 2e-3
    by_variance = (at(31.3, 4.001) - at(31.3, 3.999))[series.ECHO] / 2e-3
    assert by_epoch == pytest.approx(at(31.3, 4)[series.BY_EPOCH], abs=1e-6)
    assert by_variance == pytest.approx(at(31.3, 4)[series.BY_VARIANCE], abs=1e-6)


def test_the_sea_has_the_moments_asked_for_and_crests_return_early():
    delay = np.linspace(-20, 20, 4001)
    density = models.sea_distribution(delay, 2.0, 0.2, 0.4)
    moments = [np.trapezoid(density * (delay / 2) ** order, delay) for order in range(5)]
    assert moments == pytest.approx([1, 0, 1, -0.2, 3.4], abs=1e-9)


def test_samples_of_a_pulse_give_its_echo():
    delay = np.arange(-256, 256.1, 0.125)
    sampled = evolve(HY2, pulse=(delay, 7 * np.sinc(delay) ** 2))
    assert altlib.echo(sampled, swh=2) == pytest.approx(oracle.mean_echo(2.0), abs=6e-4)


def test_arguments_broadcast():
    many = altlib.echo(HY2, swh=[[1], [4]], epoch=[30, 31, 32], amplitude=3, noise_floor=0.1)
    assert many.shape == (2, 3, 128)
    assert many[1, 2] == pytest.approx(3 * oracle.mean_echo(4.0, 32) + 0.1, abs=1e-5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"swh": -1}, "swh must be"),
        ({"swh": [1, np.nan]}, "swh must be"),
        ({"swh": "high"}, "swh must be numbers"),
        ({"swh": 2, "altitude": 960}, "altitude must be"),
        ({"swh": 2, "model": "brwn"}, "did you mean 'brown'"),
        ({"swh": [1, 2], "epoch": [1, 2, 3]}, "broadcast"),
    ],
)
def test_bad_arguments_are_refused(arguments, cause):
    with pytest.raises(altlib.AltlibError, match=cause):
        altlib.echo(HY2, **arguments)


@pytest.mark.parametrize(("swh", "angle"), [(2.0, 0.1), (8.0, 0.7)])
def test_the_bound_is_the_brute_force_one(swh, angle):
    expected = oracle.swh_bound(swh, angle)
    assert swh_bound(HY2, swh, angle, 100, 0.02) == pytest.approx(expected, rel=2e-3)
