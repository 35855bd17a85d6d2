"""The retrackers on echoes that share no code with them, and on ESA's measured ones."""

import numba
import numpy as np
import pytest
import xarray as xr
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from oracles import coasts
from oracles import echoes as oracle
from scipy.optimize import least_squares, minimize

import altlib
from altlib.altimeter.flags import Flag
from altlib.altimeter.retrack.methods import METHODS
from altlib.instruments.pulse_limited import as_altimeter
from altlib.io.samples import BARENTS, SAHARA

HY2 = as_altimeter("hy2a")
WHOLE_ECHO = [name for name, method in METHODS.items() if not method.coastal]


def trial(swh, count=4000, instrument=HY2, **options):
    power, epoch = oracle.speckled(swh, count, **options)
    fit = altlib.retrack(power, instrument, altitude=options.get("altitude"))
    good = fit.flag.values == 0
    assert good.mean() > 0.995
    return fit.assign(true_epoch=("echo", epoch)).isel(echo=good)


@pytest.mark.parametrize(
    ("swh", "angle"), [(2.0, 0.0), (2.0, 0.7), (4.0, 0.3), (8.0, 0.0), (8.0, 0.7)]
)
def test_exact_is_unbiased_and_at_the_bound(swh, angle):
    fit = trial(swh, mispointing=angle)
    assert abs(fit.swh.mean() - swh) < 0.02
    assert abs((fit.epoch - fit.true_epoch).mean()) * oracle.GATE_LENGTH < 0.005
    assert fit.swh.std() / oracle.swh_bound(swh, angle) == pytest.approx(1, abs=0.1)
    assert fit.swh_error.mean() / fit.swh.std() == pytest.approx(1, abs=0.15)
    assert fit.epoch_error.mean() / (fit.epoch - fit.true_epoch).std() == pytest.approx(1, abs=0.15)
    assert fit.mispointing_squared.mean() == pytest.approx(angle**2, abs=0.002)
    assert fit.amplitude.mean() == pytest.approx(1, abs=0.005)
    assert fit.misfit.mean() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("angle", [0.0, 0.7])
def test_exact_holds_on_calm_seas(angle):
    assert abs(trial(1.0, mispointing=angle).swh.mean() - 1) < 0.05
    assert abs(trial(0.5, mispointing=angle).swh_squared.mean() - 0.25) < 0.05


@pytest.mark.parametrize("altitude", [930e3, 990e3, 1336e3])
def test_altitude_does_not_leak_into_mispointing(altitude):
    fit = trial(2.0, 2000, mispointing=0.2, altitude=altitude)
    assert fit.mispointing_squared.mean() == pytest.approx(0.04, abs=0.001)


def test_each_echo_uses_its_own_altitude():
    heights = [700e3, 960e3, 1300e3]
    power = [oracle.mean_echo(2.0, altitude=height) + 0.02 for height in heights]
    for method in METHODS:
        fit = altlib.retrack(power, HY2, method=method, altitude=heights)
        assert np.ptp(fit.mispointing_squared.values) < 0.002


@pytest.mark.parametrize("looks", [50, 200])
def test_unknown_looks_are_estimated(looks):
    fit = trial(3.0, 4000, "hy2b", looks=looks)
    assert fit.looks == pytest.approx(looks, rel=0.03)
    assert fit.swh_error.mean() / fit.swh.std() == pytest.approx(1, abs=0.1)


def test_land_does_not_pass_for_speckle_when_looks_are_estimated():
    power, _ = oracle.speckled(3.0, 1000, looks=200)
    power[:700] *= 1 + np.exp(-(((np.arange(128) - 70) / 6) ** 2))
    fit = altlib.retrack(power, "hy2b", method="exact")
    assert fit.looks == pytest.approx(200, rel=0.05)
    assert fit.flag[:700].all()


def test_exact_finds_the_maximum_of_the_likelihood():
    power = oracle.speckled(3.0, 1, mispointing=0.3)[0][0]

    def cost(x):
        mean = altlib.echo(HY2, swh=x[0], epoch=x[1], mispointing=x[2], amplitude=x[3]) + x[4] / 50
        return np.sum(power / mean + np.log(mean))

    best = minimize(cost, [3, 32, 0.3, 1, 1], bounds=[(1, 5), (25, 40), (0, 1), (0.5, 2), (0.1, 2)])
    fit = altlib.retrack(power, HY2).isel(echo=0)
    assert [fit.swh, fit.epoch, fit.amplitude] == pytest.approx(best.x[[0, 1, 3]], abs=0.015)


def test_brown_is_scipys_least_squares():
    for power in oracle.speckled(3.0, 3, mispointing=0.4)[0]:

        def residuals(x, power=power):
            sea = {"swh": x[0], "epoch": x[1], "mispointing": x[2], "amplitude": x[3]}
            return altlib.echo(HY2, model="brown", **sea) + power[4:12].mean() - power

        best = least_squares(residuals, [3, 32, 0.3, 1]).x
        fit = altlib.retrack(power, HY2, method="brown").isel(echo=0)
        ours = [fit.swh, fit.epoch, np.sqrt(fit.mispointing_squared), fit.amplitude]
        assert ours == pytest.approx(best, abs=2e-3)


@pytest.mark.parametrize("angle", [0.0, 0.5])
def test_hayne_recovers_an_echo_of_a_gaussian_pulse(angle):
    power = oracle.mean_echo(3.0, 33.2, mispointing=angle, pulse="gaussian") + 0.02
    fit = altlib.retrack(power, HY2, method="hayne").isel(echo=0)
    assert [fit.swh, fit.epoch] == pytest.approx([3, 33.2], abs=0.02)
    assert fit.mispointing_squared == pytest.approx(angle**2, abs=0.005)


def test_gains_and_a_measured_pulse_are_used():
    gains, delay = 1 + 0.2 * np.sin(np.arange(128) / 9), np.arange(-5, 5.01, 0.1)
    record = evolve(HY2, gate_gains=gains, pulse=(delay, np.exp(-0.5 * (delay / 0.513) ** 2)))
    fit = altlib.retrack((oracle.mean_echo(2.0, pulse="gaussian") + 0.02) * gains, record)
    assert fit.swh.item() == pytest.approx(2, abs=0.005)


@pytest.mark.parametrize("span", [3, 4.4, 8])
def test_a_measured_pulse_that_is_cut_short_keeps_its_side_lobes(span):
    delay = np.linspace(-span, span, 101)
    record = evolve(HY2, pulse=(delay, np.sinc(delay) ** 2))
    assert altlib.retrack(oracle.mean_echo(2.0) + 0.02, record).swh.item() == pytest.approx(
        2, abs=0.005
    )


@pytest.mark.parametrize(("peak", "floor"), [(100, 0.001), (60, 0.005)])
def test_echoes_in_coarse_counts_are_not_trusted_at_their_foot(peak, floor):
    mean = peak * (oracle.mean_echo(2.0, np.linspace(30, 33, 1000)) + floor)
    fit = altlib.retrack(
        np.rint(mean * np.random.default_rng(0).gamma(100, 0.01, mean.shape)), "hy2b"
    )
    assert fit.swh.mean() == pytest.approx(2, abs=0.05)
    assert fit.looks == pytest.approx(100, rel=0.4)


@pytest.mark.parametrize("instrument", ["hy2a", "hy2b"])
@pytest.mark.parametrize("scale", [np.sqrt, np.log10])
def test_echoes_that_are_not_linear_power_get_a_warning(scale, instrument):
    with pytest.warns(UserWarning, match="in linear power"):
        altlib.retrack(scale(1e3 * oracle.speckled(2.0, 100)[0]), instrument)


def test_an_error_bar_stays_finite_where_the_fisher_information_vanishes():
    mean = oracle.mean_echo(0.1, np.full(2000, 32.0)) + 0.02
    fit = altlib.retrack(mean * np.random.default_rng(0).gamma(100, 0.01, mean.shape), HY2)
    assert fit.swh.std() < fit.swh_error.max() < 1.5


def test_looks_are_estimated_from_the_sea_alone(sample):
    sea, land = (altlib.open_waveforms(sample(name)) for name in (BARENTS, SAHARA))
    joined = xr.concat([sea.isel(time=slice(100)), land], "time")
    assert altlib.retrack(
        joined, evolve(as_altimeter("cryosat2"), looks=None)
    ).looks == pytest.approx(91, rel=0.1)


def spoiled():
    sea, gate = oracle.speckled(2.0, 1)[0][0], np.arange(128)
    noise = np.random.default_rng(1).gamma(100, 0.01, 128)
    return {
        "zeros": (0 * sea, Flag.NO_SIGNAL),
        "constant": (0 * sea + 3, Flag.NO_SIGNAL),
        "noise": (noise, Flag.NO_SIGNAL),
        "negative": (-sea, Flag.NO_SIGNAL),
        "spike": (1.0 * (gate == 40), Flag.PEAKY),
        "spike in noise": (noise + 30 * (gate == 40), Flag.PEAKY),
        "peak in the last gate": (noise + 30 * (gate == 127), Flag.PEAKY),
        "spike on the sea": (sea + 1.0 * (gate == 90), Flag.MISFIT),
        "land behind the sea": (sea + 0.4 * np.exp(-(((gate - 80) / 5) ** 2)), Flag.MISFIT),
        "NaN gate": (np.where(gate == 77, np.nan, sea), Flag.MISSING_GATES),
        "infinite gate": (np.where(gate == 0, np.inf, sea), Flag.MISSING_GATES),
    }


@pytest.mark.parametrize("method", WHOLE_ECHO)
@pytest.mark.parametrize("name", spoiled())
def test_a_bad_echo_is_flagged_with_its_reason_and_spoils_no_other(name, method):
    bad, reason = spoiled()[name]
    power, _ = oracle.speckled(2.0, 4)
    fit = altlib.retrack(np.insert(power, 2, bad, axis=0), HY2, method=method)
    assert fit.flag[2] & reason
    assert np.isnan(fit.swh[2]) and np.isfinite(fit.epoch[2]) == (reason == Flag.MISFIT)
    xr.testing.assert_identical(fit.drop_isel(echo=2), altlib.retrack(power, HY2, method=method))


@pytest.mark.parametrize("name", spoiled())
def test_coastal_flags_a_bad_echo_unless_its_edge_is_clean(name):
    bad, reason = spoiled()[name]
    power, _ = oracle.speckled(2.0, 40)
    fit = altlib.retrack(np.insert(power, 2, bad, axis=0), HY2, method="coastal")
    if reason == Flag.MISFIT:
        assert fit.flag[2] == 0 and fit.last_gate[2] < 90
    else:
        assert fit.flag[2] & reason and np.isnan(fit.swh[2])
    assert abs(fit.swh.drop_isel(echo=2) - altlib.retrack(power, HY2).swh).max() < 0.1


@settings(max_examples=30)
@given(
    arrays(float, (3, 128)),
    st.dictionaries(st.integers(0, 127), st.floats() | st.floats(0, 2), max_size=3),
    st.sampled_from(list(METHODS)),
)
def test_any_numbers_give_a_flag_or_a_finite_fit(garbage, changed_gates, method):
    sea, _ = oracle.speckled(2.0, 30)
    sea[-3:, list(changed_gates)] = list(changed_gates.values())
    fit = altlib.retrack(np.r_[sea, garbage], HY2, method=method)
    if method == "threshold":  # which gives no covariance
        fit = fit.drop_vars("error_correlation")
    good = fit.flag.values == 0
    assert good[:15].all()
    assert np.isfinite(fit.to_dataarray().values[:, good]).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1e-15, 1e9])
def test_the_unit_of_power_does_not_matter(unit, method):
    power, _ = oracle.speckled(2.0, 200)
    plain, scaled = (altlib.retrack(power * u, HY2, method=method) for u in (1, unit))
    assert scaled.swh.values == pytest.approx(plain.swh.values, abs=1e-5)
    assert scaled.amplitude.values == pytest.approx(unit * plain.amplitude.values, rel=1e-5)


def test_threads_change_nothing():
    sea, shore = (
        coasts.track(d, "bright 6") for d in (np.full(900, 1e6), coasts.passing(30, 1e3, 9e3))
    )
    track = xr.concat([sea, *[shore] * 45], "time").drop_vars("time")
    threads, together = numba.get_num_threads(), altlib.retrack(track)
    numba.set_num_threads(1)
    try:
        xr.testing.assert_identical(altlib.retrack(track), together)
    finally:
        numba.set_num_threads(threads)


def test_flagged_values_are_nan_unless_they_are_asked_for():
    echoes = coasts.track(np.full(30, 1e6)).assign(sigma0_offset=("time", np.full(30, 11.0)))
    echoes["bad_record"] = "time", (np.arange(30) == 7).astype(np.int8)
    edited, kept = altlib.retrack(echoes), altlib.retrack(echoes, edit=False)
    for name in ("swh", "swh_error", "range", "range_error", "sigma0"):
        assert np.flatnonzero(edited[name].isnull()).tolist() == [7] and kept[name].count() == 30
    for name in ("flag", "swh_squared", "epoch", "amplitude", "misfit"):
        np.testing.assert_array_equal(edited[name], kept[name])
    assert np.isfinite(altlib.fitted_echoes(edited)).all()


@pytest.mark.parametrize("method", ["coastal", "exact", "brown"])
@pytest.mark.parametrize(("north", "east"), [(-80.5, 178), (48.5, 2.5)], ids=["shelf", "France"])
def test_echoes_on_land_are_never_sea(north, east, method):
    echoes = coasts.track(np.full(40, 1e6))
    echoes["latitude"], echoes["longitude"] = (
        ("time", np.full(40, north)),
        ("time", np.full(40, east)),
    )
    for given_as in (echoes, echoes.drop_vars("time")):
        assert (altlib.retrack(given_as, method=method).flag == Flag.NOT_OCEAN).all()


def test_a_missing_altitude_is_flagged_and_no_echoes_give_no_results():
    fit = altlib.retrack(oracle.speckled(2.0, 2)[0], HY2, altitude=[np.nan, 960e3])
    assert fit.flag.values.tolist() == [Flag.BAD_ALTITUDE, 0]
    assert altlib.retrack(np.empty((0, 128)), "hy2b").swh.size == 0


@pytest.mark.parametrize(
    ("power", "options", "cause"),
    [
        (np.ones((2, 104)), {"instrument": "hy2a"}, "hy2a has 128 gates"),
        (np.ones((2, 128)), {}, "need an instrument"),
        (np.ones((2, 128)), {"instrument": "hy2"}, "did you mean"),
        (np.ones((2, 128)), {"instrument": "hy2a", "method": "mle"}, "unknown method"),
        (np.ones((2, 128)), {"instrument": "hy2a", "altitude": 960}, "looks like km"),
        (np.ones((2, 128)), {"instrument": "hy2a", "altitude": [1e6] * 3}, "each of 2 echoes"),
        ("pass.nc", {"instrument": "hy2a"}, "open_waveforms"),
    ],
)
def test_a_wrong_call_names_its_cause(power, options, cause):
    with pytest.raises(altlib.AltlibError, match=cause):
        altlib.retrack(power, **options)


def test_the_barents_sea_and_the_land_behind_it(sample):
    fit = altlib.retrack(altlib.open_waveforms(sample(BARENTS)))
    swh = fit.swh.values[:2200].reshape(-1, 20)
    assert np.isfinite(swh).mean() >= 0.98
    assert np.sqrt(np.nanvar(swh, axis=1, ddof=1).mean()) <= 0.22
    assert fit.swh.mean() == pytest.approx(2.23, abs=0.03)
    coast = fit.isel(time=slice(2217, 2260))
    assert not coast.surface_type.any()
    assert coast.flag.all()


@pytest.mark.parametrize("method", WHOLE_ECHO)
def test_no_echo_of_the_sahara_is_good(sample, method):
    flag = altlib.retrack(altlib.open_waveforms(sample(SAHARA)), method=method).flag
    assert flag.all()
    assert (flag == Flag.NOT_OCEAN).mean() < 0.05
