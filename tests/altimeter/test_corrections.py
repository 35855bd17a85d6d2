"""Correction tables against brute force, and their inversion against known truth."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from attrs import evolve
from oracles import echoes as oracle
from scipy import optimize, special

import altlib
from altlib import AltlibError, apply_correction, correction_table
from altlib._core.errors import AltlibWarning
from altlib._core.resources import DATA
from altlib.altimeter.flags import Flag
from altlib.instruments.pulse_limited import as_altimeter
from altpapers.lut import studies as table_studies

HY2A = as_altimeter("hy2a")
NAMES = ["range_correction", "swh_correction", "sigma0_correction", "mispointing_correction"]
SMALL = {"swh": [1, 2, 3], "mispointing": [0, 0.2]}


@pytest.fixture(scope="module")
def table():
    return correction_table("hy2a")


def brown(power, instrument=HY2A):
    return altlib.retrack(power, instrument, method="brown", edit=False)


def echoes(swh, mispointing, **options):
    pairs = zip(*np.broadcast_arrays(swh, mispointing), strict=True)
    return np.array([oracle.mean_echo(s, mispointing=m, **options) for s, m in pairs])


def corrections_by_scipy(swh, angle, **options):
    """The paper's recipe with nothing of altlib's: Brown's form in SI units, fitted by scipy."""
    power = oracle.mean_echo(swh, mispointing=angle, **options)
    power = power - power[4:12].mean()
    gamma = 2 / np.log(2) * np.sin(np.radians(0.6)) ** 2
    rate = 4 / gamma * oracle.LIGHT / (960e3 * (1 + 960e3 / oracle.RADIUS))

    def residuals(values):
        epoch, height, amplitude, degrees = values
        xi, time = np.radians(degrees), (np.arange(128) - epoch) * oracle.GATE
        decay = rate * (np.cos(2 * xi) - np.sin(2 * xi) ** 2 / gamma)
        width = np.hypot(0.513 * oracle.GATE, height / 2 / oracle.LIGHT)
        shape = np.exp(-decay * (time - decay * width**2 / 2))
        shape *= special.ndtr(time / width - decay * width)
        return amplitude * np.exp(-4 / gamma * np.sin(xi) ** 2) * shape - power

    epoch, height, amplitude, degrees = optimize.least_squares(residuals, [31, swh, 1, angle]).x
    shift = (31.5 - epoch) * oracle.GATE_LENGTH
    return [shift, swh - height, -10 * np.log10(amplitude), angle - degrees]


@pytest.mark.parametrize(
    ("swh", "angle", "flat_sea", "skewness", "pulse"),
    [
        (2, 0.2, "exact", 0, "sinc2"),
        (2, 0.7, "exact", 0, "sinc2"),
        (2, 0.7, "exponential", 0, "sinc2"),
        (11, 0.8, "exact", 0, "sinc2"),
        (4, 0.4, "exact", 0.2, "sinc2"),
        (4, 0.6, "exact", 0, "gaussian"),
    ],
)
def test_a_node_matches_brute_force(swh, angle, flat_sea, skewness, pulse):
    ours = correction_table(
        evolve(HY2A, pulse=pulse), swh=swh, mispointing=angle, flat_sea=flat_sea, skewness=skewness
    )
    expected = corrections_by_scipy(
        swh, angle, exponential=flat_sea == "exponential", skewness=skewness, pulse=pulse
    )
    for name, value, tolerance in zip(NAMES, expected, (5e-4, 2e-3, 2e-3, 2e-4), strict=True):
        assert ours[name].item() == pytest.approx(value, abs=tolerance), name


def test_the_retrackers_own_model_needs_no_correction():
    own = correction_table(
        evolve(HY2A, pulse="gaussian"), swh=[1, 5], mispointing=[0.3, 0.7], flat_sea="exponential"
    )
    assert np.abs(own.to_dataarray()).max() < 1e-3


def test_the_default_table_says_what_it_is(table):
    assert list(table) == NAMES
    assert table.swh_correction.dims == ("true_swh", "true_mispointing")
    assert table.true_swh[[0, -1]].values.tolist() == [0.5, 12]
    assert table.true_mispointing[[0, 14, -1]].values.tolist() == [0, 0.7, 0.8]
    assert (table.method, table.flat_sea, table.instrument) == ("brown", "exact", "hy2a")
    assert np.isfinite(table.to_dataarray()).all()


def test_a_sampled_pulse_gives_the_table_of_its_formula():
    delay = np.arange(-40, 41) / 10
    sampled = evolve(HY2A, pulse=(delay, 7 * np.exp(-(delay**2) / (2 * 0.513**2))))
    expected = correction_table(evolve(HY2A, pulse="gaussian"), **SMALL)
    found = correction_table(sampled, **SMALL)
    np.testing.assert_allclose(found.swh_correction, expected.swh_correction, atol=1e-3)


def test_thermal_noise_reaches_a_weighted_fit_and_cancels_from_an_unweighted_one():
    for method, least, most in (("hayne", 1e-3, 0.1), ("brown", 0, 2e-4)):
        noisy, clean = (correction_table(HY2A, method=method, snr=x, **SMALL) for x in (10, None))
        assert least <= np.abs(noisy.swh_correction - clean.swh_correction).max() < most
        assert noisy.snr == 10


def test_jason_agrees_with_the_agencys_correction(sample):
    stored = pd.read_csv(DATA / "lut" / "jason1.csv", index_col="swh").correction
    ours = correction_table("jason", swh=stored.index, mispointing=0).swh_correction[:, 0]
    np.testing.assert_allclose(ours, stored, atol=0.06)
    with xr.open_dataset(sample("JA1_*"), decode_timedelta=False) as agency:
        for swh in (1, 2, 4):  # the pass has no sea of 8 m
            near = agency.net_instr_corr_swh_ku.where(abs(agency.swh_ku - swh) < 0.05 * swh)
            assert near.median() == pytest.approx(stored[swh], abs=0.01)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"swh": []}, "swh must be"),
        ({"swh": [[1, 2]]}, "swh must be"),
        ({"swh": "high"}, "swh must be"),
        ({"swh": [1, np.nan]}, "swh must be"),
        ({"mispointing": [-0.1, 0]}, "mispointing must be"),
        ({"mispointing": 2}, "0 to 1.2 degrees"),
        ({"swh": range(10**12)}, "limit"),
        ({"swh": np.linspace(1, 9, 400), "mispointing": np.linspace(0, 1, 400)}, "limit"),
        ({"flat_sea": "brown"}, "flat_sea"),
        ({"method": "mle4"}, "method"),
        ({"snr": np.nan}, "snr"),
        ({"skewness": 3}, "skewness"),
        ({"swh": 2, "mispointing": 1.2, "flat_sea": "exponential"}, "cannot fit"),
    ],
)
def test_bad_arguments_are_named(options, cause):
    with pytest.raises(AltlibError, match=cause):
        correction_table("hy2a", **options)


def test_diverging_nodes_are_left_empty_and_the_rest_still_serve():
    with pytest.warns(AltlibWarning, match="left empty"):
        partial = correction_table("sz4", swh=[1, 2, 3, 4], flat_sea="exponential")
    assert partial.swh_correction.sel(true_mispointing=0.8).isnull().all()
    power = altlib.echo("sz4", swh=2.5, mispointing=[0.33, 0.76], model="exponential")
    fit = apply_correction(brown(power, "sz4"), partial)
    assert fit.swh[0] == pytest.approx(2.5, abs=0.01)
    assert (fit.flag.values & Flag.OUTSIDE_TABLE).tolist() == [0, 512]


def test_echoes_between_the_nodes_come_back(table):
    random = np.random.default_rng(1)
    swh = np.r_[1, 1.1, 12, 1.12, np.exp(random.uniform(0, np.log(12), 30))]
    angle = np.r_[0, 0.68, 0.7, 0.02, random.uniform(0, 0.7, 30)]
    source = xr.Dataset({"waveform": (("echo", "gate"), 3 * echoes(swh, angle))})
    source = source.assign(window_range=("echo", 0 * swh + 9e5), sigma0_offset=("echo", 0 * swh))
    raw = brown(source)
    kept = raw.copy(deep=True)
    fit = apply_correction(raw, table)
    assert not fit.flag.any()
    np.testing.assert_allclose(fit.swh, swh, atol=0.01)
    np.testing.assert_allclose(fit.swh_squared, fit.swh**2)
    np.testing.assert_allclose(fit.range - 9e5, 31.5 * oracle.GATE_LENGTH, atol=1e-3)
    np.testing.assert_allclose(fit.epoch, 31.5, atol=2e-3)
    np.testing.assert_allclose(fit.sigma0, 10 * np.log10(3), atol=0.02)
    np.testing.assert_allclose(fit.amplitude, 3, rtol=4e-3)
    np.testing.assert_allclose(fit.mispointing_squared, angle**2, atol=2e-4)
    for name in ("swh", "range", "sigma0"):
        np.testing.assert_allclose(fit[name] - fit[f"{name}_correction"], raw[name])
    xr.testing.assert_identical(raw, kept)


def test_three_gates_away_the_error_is_as_documented(table):
    swh, angle = (nodes.ravel() for nodes in np.meshgrid([1.0, 4, 8, 12], [0, 0.35, 0.7]))
    for epoch in (28.5, 34.5):
        fit = apply_correction(brown(echoes(swh, angle, epoch=epoch)), table)
        assert 0.05 < abs(fit.swh - swh).max() < 0.15
        assert 0.02 < abs(fit.epoch - epoch).max() * oracle.GATE_LENGTH < 0.045


def test_values_outside_the_table_are_nan_and_flagged_ones_keep_their_parameters():
    fit = altlib.retrack(
        echoes([2, 6, 2], 0.1), HY2A, method="brown", altitude=[96e4, 96e4, np.nan]
    )
    fit = apply_correction(fit, correction_table(HY2A, **SMALL))
    assert fit.flag.values.tolist() == [0, Flag.OUTSIDE_TABLE, Flag.BAD_ALTITUDE]
    assert fit.swh.values == pytest.approx([2, np.nan, np.nan], abs=0.01, nan_ok=True)
    assert fit.swh_squared[2] == pytest.approx(4, abs=0.05)


def test_values_outside_are_flagged_and_take_the_edges_correction(table):
    swh = [2, 2, 2, 2, 2, 0.5, 12, 0.3, 12.3, 16, 2]
    angle = [0.1, 0.1, 0.1, 0.1, 0.8, 0.0, 0.8, 0.1, 0.1, 0.4, 0.85]
    fit = apply_correction(brown(echoes(swh, angle)), table)
    assert (fit.flag.values & Flag.OUTSIDE_TABLE).tolist() == [0] * 7 + [512] * 4
    edge = table.sigma0_correction.sel(true_mispointing=0.8)
    assert edge.min() <= fit.sigma0_correction[-1] <= edge.max()


def test_an_orbit_far_from_the_tables_is_outside_it(table):
    source = xr.Dataset({"waveform": (("echo", "gate"), echoes([2, 2], 0.1))})
    fit = apply_correction(brown(source.assign(altitude=("echo", [995e3, 700e3]))), table)
    assert (fit.flag.values & Flag.OUTSIDE_TABLE).tolist() == [0, 512]


def speckled(swh, angle, count=4000):
    mean = oracle.mean_echo(swh, mispointing=angle)
    return (mean + 0.02 * mean.max()) * np.random.default_rng(2).gamma(100, 0.01, (count, 128))


@pytest.mark.parametrize(("swh", "angle"), [(1, 0), (2, 0), (11.3, 0), (2, 0.785)])
def test_speckle_at_an_edge_costs_no_echoes_and_moves_no_mean(table, swh, angle):
    raw = brown(speckled(swh, angle))
    fit = apply_correction(raw, table)
    beyond = (fit.swh < 0.5) | (fit.swh > 12) | (abs(fit.mispointing_squared - 0.32) > 0.32)
    assert beyond.mean() > 0.02
    assert (fit.flag == 0).mean() > 0.98
    grid = {"swh": np.geomspace(0.25, 16, 16), "mispointing": [0, 0.3, 0.6, 0.7, 0.75, 0.8, 0.85]}
    expected = apply_correction(raw, correction_table(HY2A, **grid)).swh.mean().item()
    assert altlib.average(fit).swh.mean() == pytest.approx(expected, abs=0.03)


def test_a_table_brings_measured_echoes_to_the_exact_retrackers_mean(sample):
    sea = altlib.open_waveforms(sample("CS_*20221214*")).isel(time=slice(2200))
    raw, exact = altlib.retrack(sea, method="brown"), altlib.retrack(sea).swh.mean().item()
    fit = apply_correction(raw, correction_table("cryosat2", mispointing=[0, 0.2, 0.3, 0.4]))
    assert not fit.flag.any()
    assert raw.swh.mean() - exact > 0.1
    assert fit.swh.mean() == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize(("swh", "angle"), [(13, 0.1), (2, 0.84)])
def test_a_sea_outside_leaves_no_lucky_echoes(table, swh, angle):
    fit = apply_correction(brown(speckled(swh, angle, 400)), table)
    assert (fit.flag & Flag.OUTSIDE_TABLE.value > 0).mean() > 0.99


def test_one_wild_or_empty_echo_is_flagged_alone(table):
    power = speckled(2, 0.1, 20)
    power[3], power[4] = speckled(15, 0.1, 1), np.nan
    fit = apply_correction(brown(power), table)
    assert {i: int(flag) for i, flag in enumerate(fit.flag) if flag} == {3: 512, 4: 1}
    assert np.isnan(fit.swh[4])
    assert apply_correction(brown(power[:0]), table).flag.size == 0


def test_error_bars_shrink_as_the_values_do(table):
    raw = brown(speckled(4, 0.7))
    fit = apply_correction(raw, table)
    shrinkage = float(fit.swh.std() / raw.swh.std())
    assert (fit.swh_error / raw.swh_error).mean() == pytest.approx(shrinkage, rel=0.08)
    assert shrinkage < 0.92


def test_one_second_means_can_be_corrected(table):
    means = apply_correction(altlib.average(brown(speckled(3, 0.7))), table)
    assert means.swh.mean() == pytest.approx(3, abs=0.08)
    assert not means.flag.any()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"name": "other"}, "instrument hy2a, not other"),
        ({"beamwidth": 1.25}, "beamwidth"),
        ({"fit_gates": (0, 110)}, "fit_gates"),
        ({"tracking_gate": 33}, "tracking_gate"),
        ({"pulse": "gaussian"}, "pulse"),
    ],
)
def test_a_table_of_another_instrument_is_refused(table, changes, cause):
    with pytest.raises(AltlibError, match=cause):
        apply_correction(brown(echoes([2], 0), evolve(HY2A, **changes)), table)


def test_what_does_not_shape_the_fit_is_no_mismatch(table):
    gains = np.linspace(0.8, 1.2, 128)
    record = evolve(HY2A, looks=None, reference="mine", gate_gains=gains)
    fit = apply_correction(brown(echoes([2.2], 0.5) * gains, record), table)
    assert fit.swh.item() == pytest.approx(2.2, abs=0.01)
    # Brown's fit never sees the pulse, so a table may bring its own.
    gaussian = correction_table(evolve(HY2A, pulse="gaussian"), **SMALL)
    fit = apply_correction(brown(echoes([2.2], 0.1, pulse="gaussian")), gaussian)
    assert fit.swh.item() == pytest.approx(2.2, abs=0.01)


def test_other_misuse_is_refused(table):
    raw = brown(echoes([2], 0))
    for arguments, cause in (
        ((altlib.retrack(echoes([2], 0), HY2A, method="hayne"), table), "method brown"),
        ((apply_correction(raw, table), table), "already"),
        ((altlib.average(apply_correction(raw, table)), table), "already"),
        ((table, raw), "then a correction table"),
        ((raw.swh, table), "Dataset from retrack"),
        ((raw, table.drop_vars("swh_correction")), "needs swh_correction"),
        ((raw, table.isel(true_swh=[3])), "cannot be inverted"),
        ((raw, table.isel(true_swh=[3, 3, 4])), "distinct"),
        ((raw, table.where(False)), "cannot be inverted"),
    ):
        with pytest.raises(AltlibError, match=cause):
            apply_correction(*arguments)


def test_the_predicted_column_is_what_echoes_give():
    tables = table_studies.both_tables(HY2A, np.arange(1, 6.1, 0.5), [0.5, 0.6, 0.65, 0.7, 0.75])
    fit = apply_correction(brown(echoes([1.95, 4.28], 0.7)), tables["exponential"])
    predicted = table_studies.predicted_column(tables, [1.95, 4.28])
    np.testing.assert_allclose(predicted.corrected, fit.swh - [1.95, 4.28], atol=0.01)
    assert predicted.raw.isna().all()  # these tables stop short of a raw 0.7 degrees


def test_a_hayne_table_brings_range_back_within_a_millimetre():
    swh, angle = np.geomspace(1, 11.5, 12), np.tile([0.07, 0.33, 0.68], 4)
    power = [oracle.mean_echo(h, mispointing=a) for h, a in zip(swh, angle, strict=True)]
    fit = altlib.retrack(power, HY2A, method="hayne")
    fit = altlib.apply_correction(fit, correction_table(HY2A, method="hayne"))
    assert fit.swh.values == pytest.approx(swh, abs=0.01)
    assert fit.epoch.values == pytest.approx(31.5, abs=1e-3 / oracle.GATE_LENGTH)
