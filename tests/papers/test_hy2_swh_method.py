"""The steps in the cells of 02_hy2_swh, and the inputs that they take."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from oracles import echoes as oracle

import altlib
from altlib.simulate.echoes import simulated_dataset
from altpapers.cells import method_of
from altpapers.hy2_swh import precision, tracks
from altpapers.hy2_swh.simulation import simulate_pass

hy2 = method_of("hy2_swh")
HY2, GATE, JASON = altlib.instrument("hy2a"), np.arange(128), "JA1_GPN_*"
PASS = {"swh": 2, "mispointing": 0.1, "skewness": 0, "kurtosis": 0, "seed": 0}
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def ramp(start=28, tail=0.5):
    return np.interp(np.arange(128), [0, start, start + 8, 127], [0.1, 0.1, 1, tail])[None]


@pytest.mark.parametrize("reading", ["robust", "literal"])
def test_each_rule_fires_on_its_own_fault(reading):
    power = np.vstack([ramp(), ramp(31), ramp(), ramp()])
    power[2, 34], power[3, -1] = power[2, 33] - 0.01, 1.1
    start, peak = hy2.leading_edge(power, reading)
    half_power = hy2.half_power_point(power, GATE, start, peak)
    assert [start[0], peak[0], half_power[0]] == pytest.approx([28, 36, 32])
    broken = hy2.broken_rules(power, start, peak, half_power - 31.5)
    assert [np.flatnonzero(row).tolist() for row in broken] == [[], [0], [1], [2]]
    assert hy2.rule_shares(broken).tolist() == [25, 25, 25, 25]


def test_only_the_literal_reading_starts_in_the_noise():
    power = ramp()
    power[0, 3:7] = 0.1, 0.11, 0.12, 0.13
    assert [hy2.leading_edge(power, r)[0][0] for r in ("literal", "robust")] == [3, 28]


def test_noise_comes_from_the_steadiest_gates_before_the_rise():
    power = np.array([[9, 1, 2.0, 2.1, 2.0, 2.1, 2.0, 7, 7, 7, 7, 7]] * 2)
    assert (power - hy2.remove_noise(power, np.array([8, 12])))[:, 0] == pytest.approx([2.04, 7])


@pytest.mark.parametrize("angle", [0, 0.3, 0.8])
def test_the_trailing_edge_gives_the_mispointing_or_nan(angle):
    sea = oracle.mean_echo(2.0, 31.5, mispointing=angle, altitude=980e3, pulse="gaussian")
    tails = np.array([sea, np.exp(-GATE / 5), 0 * GATE])[:, 48:]
    delay = np.tile(GATE[48:] - 31.5, (3, 1))
    found = hy2.read_mispointing(tails, delay, 980e3, HY2)
    np.testing.assert_allclose(found, [angle**2, np.nan, np.nan], atol=0.001 + 0.02 * angle**2)


@pytest.mark.parametrize("shape", [(0, 0), (0.3, 0.5), (-0.2, 0)])
@pytest.mark.parametrize(("swh", "angle"), [(1, 0), (4, 0.3), (8, 0.8)])
def test_the_series_is_the_convolution(swh, angle, shape):
    sigma = np.hypot(HY2.pulse_variance**0.5, swh / (4 * HY2.gate_length))
    surface = hy2.flat_sea(angle**2, HY2.altitude, HY2)
    series = hy2.hayne(GATE, 31.5, sigma, 1, *surface, radar=HY2, shape=shape)
    sea = {"swh": swh, "mispointing": angle, "skewness": shape[0], "kurtosis": shape[1]}
    direct = altlib.echo(altlib.instrument(HY2, pulse="gaussian"), **sea)
    np.testing.assert_allclose(series / series.max(), direct / direct.max(), atol=1e-3)


def steady_sea(count):
    fading = np.random.default_rng(0).gamma(100, 0.01, (count, 128))
    return fading * (oracle.mean_echo(3.0, pulse="gaussian") + 0.02)


def test_the_steps_recover_a_sea_seen_with_a_gaussian_pulse():
    power = steady_sea(1000)
    power[0], power[1], power[2, 50] = 0, 1, np.inf
    values = hy2.retrieve(simulated_dataset(power, HY2))
    assert values.swh[:3].isnull().all()
    assert values.swh.notnull().mean() > 0.85
    assert [values.swh.mean().item(), values.swh_1s.mean().item()] == pytest.approx(
        [3, 3], abs=0.06
    )


def test_the_weights_in_the_cell_are_those_that_make_table_1(monkeypatch):
    echoes = simulated_dataset(steady_sea(400), HY2)
    weighted = hy2.statistics(hy2.retrieve(echoes))["std"]
    monkeypatch.setattr(hy2, "weights", lambda gate, mean: 1)
    assert (hy2.statistics(hy2.retrieve(echoes))["std"] > 1.25 * weighted).all()


def as_values(swh, reference):
    columns = {"swh": swh, "swh_1s": reference[:, None], "second": np.arange(len(swh))[:, None]}
    return xr.Dataset(
        {k: ("time", np.broadcast_to(v, swh.shape).ravel()) for k, v in columns.items()}
    )


def test_gaussian_residuals_keep_the_derived_shares():
    swh = np.random.default_rng(0).normal(5, 0.5, (5000, 20))
    table = hy2.statistics(as_values(swh, swh.mean(axis=1)))
    kept, left = table.echoes / 20, table["std"] / table["std"]["Unscreened"]
    assert left.values[1:] == pytest.approx(precision.gaussian_scatter_left([2, 1]), abs=0.003)
    assert kept.values == pytest.approx([1, *precision.gaussian_share_kept([2, 1])], abs=0.003)


def test_editing_needs_five_values_from_0_to_11_m():
    swh = np.full((2, 20), 12.0)
    swh[0, :5], swh[1, :5] = [1, 2, 3, 4, 5], [-1, 2, 3, 4, 5]
    assert np.flatnonzero(hy2.edited(as_values(swh, np.full(2, 3)))).tolist() == [*range(5)]


def test_jason_1_gives_the_statistics_of_an_independent_check(sample):
    with xr.open_dataset(sample(JASON), decode_times=False, decode_timedelta=False) as file:
        table = hy2.statistics(as_values(file.swh_20hz_ku.values, file.swh_ku.values))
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
    assert hy2.statistics(track).iloc[0].tolist() == pytest.approx(expected, rel=0.002)


def test_our_own_retracked_file_as_input_takes_the_mean_of_its_good_values(tmp_path):
    fit = altlib.retrack(simulate_pass(HY2, seconds=2, **PASS)[0])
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
    assert (tracks.typical_echo(echoes).waveform == power[0]).all()
    with pytest.raises(altlib.AltlibError, match="missing gates"):
        tracks.typical_echo(echoes.isel(time=slice(1, None)))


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
