"""The simulated day's physics, and the blind test: the method against a truth it never sees."""

import numpy as np
import pytest

import altlib
from altlib._core.errors import AltlibError
from altlib.altimeter.averaging import mean_echoes
from altpapers.arrays import usable_gates
from altpapers.cells import method_of
from altpapers.sz4 import scores, terrain
from altpapers.sz4 import simulation as shenzhou
from altpapers.sz4.simulation import SZ4, Conditions, simulate_day, simulate_open_sea

sz4 = method_of("sz4")
HEIGHT, SPACING = 337e3, 100.0
ALONG, ACROSS = np.meshgrid(*[np.arange(-61, 62) * SPACING] * 2, indexing="ij")
BEND = (1 + HEIGHT / 6378137) / HEIGHT


def footprint(inland, height, roughness=0.01):
    fields = (field + 0 * ALONG for field in (inland, height, roughness))
    ground = terrain.Ground(SPACING, *fields)
    power, sea = terrain.footprint_sum(SZ4, ground, *map(np.array, ([HEIGHT], [28.0], [1])))
    return power[0], sea[0]


@pytest.fixture(scope="module")
def honshu():
    return simulate_day(Conditions(), hours=(10.5, 10.8))


@pytest.fixture(params=[(terrain.FACETS, 0.08), (65536, 0.015)], ids=["as run", "converged"])
def error(request, monkeypatch):
    """The quadrature's error, over the echo's peak, at two numbers of facets."""
    monkeypatch.setattr(terrain, "FACETS", request.param[0])
    return request.param[1]


def test_a_plain_as_bright_as_the_sea_returns_the_flat_sea_echo(error):
    power, sea = footprint(1.0, 0.0, terrain.LAND_REFLECTIVITY / terrain.SEA_SIGMA0)
    np.testing.assert_allclose(power, altlib.echo(SZ4, swh=0), atol=error)
    assert not sea.any()


@pytest.mark.parametrize(("distance", "height"), [(2500, 0), (1500, 0), (2500, 6), (1000, 5)])
def test_land_enters_at_the_gate_that_geometry_gives(distance, height):
    power, _ = footprint(np.hypot(ALONG, ACROSS) - distance, height)
    expected = 28 + (distance**2 * BEND / 2 - height) / 0.4497
    gate = np.argmax(power > power.max() / 2)
    assert gate - 1.25 < expected < gate + 0.25


def test_a_straight_coast_takes_its_arc_of_each_ring():
    _, sea = footprint(ALONG - 1000, 0.0)
    radius = np.sqrt(2 * 0.4497 * (np.arange(36) + 0.5) / BEND)
    expected = 1 - np.arccos(np.minimum(1000 / radius, 1)) / np.pi
    assert np.abs(sea[28:] - expected).mean() < 0.04
    assert (sea[:29] == 1).all()


def test_a_slope_matches_a_brute_force_sum(error):
    x, y = np.meshgrid(*[np.arange(-6000, 6000, 10.0)] * 2)
    delay = 28 + ((x**2 + y**2) * BEND / 2 - 0.005 * x) / 0.4497
    tilt = (0.005 - x * BEND) ** 2 + (y * BEND) ** 2
    weight = np.exp(-SZ4.beam_sharpness * (x**2 + y**2) / HEIGHT**2 - tilt / 1e-4) / 1e-4
    fine, edges = np.histogram(delay, np.arange(0, 64, 0.1), weights=weight)
    expected = fine @ np.sinc(np.arange(64) - edges[:-1, None] - 0.05) ** 2
    expected *= 100 * BEND / (2 * np.pi * 0.4497) * terrain.LAND_REFLECTIVITY / terrain.SEA_SIGMA0
    power, _ = footprint(1.0, 0.005 * ALONG, 1e-4)
    np.testing.assert_allclose(power, expected, atol=error * expected.max())


def test_the_pass_crosses_honshu_to_the_south_east_under_a_coarse_flag(honshu):
    waveforms, truth = honshu
    assert set(waveforms.variables).isdisjoint(truth.data_vars)
    over = (truth.over_land & (np.abs(waveforms.longitude - 140.2) < 1.5)).values
    crossing = waveforms.isel(time=over)
    assert (crossing.latitude.diff("time") < 0).all()
    assert (crossing.longitude.diff("time") > 0).all()
    assert 37 < crossing.latitude.min() < crossing.latitude.max() < 39
    assert 0.1 < (crossing.surface_type != 0).mean() < 0.9
    assert 330e3 < crossing.altitude.mean() < 345e3
    assert waveforms.latitude.max() == pytest.approx(42.4, abs=0.3)


def test_the_limit_finds_most_of_what_the_flag_misses(honshu):
    waveforms, truth = honshu
    fate, abnormal = sz4.screen(waveforms).fate.values, truth["kind"].values != shenzhou.CLEAN
    assert np.mean(fate[abnormal & (fate != "flagged")] == "over the limit") > 0.6
    assert np.mean(fate[~abnormal] != "kept") < 0.01


def test_the_band_is_found_where_it_was_put():
    waveforms, _ = simulate_day(Conditions(), hours=(3.95, 4.1))
    strong = waveforms.isel(time=sz4.screen(waveforms, limit=3).fate.values == "over the limit")
    twins = strong.isel(time=sz4.count_spikes(usable_gates(strong)[0]) == 2)
    assert twins.time.size == pytest.approx(20 * shenzhou.BAND_SECONDS, rel=0.1)
    assert (twins.latitude.median(), twins.longitude.median()) == pytest.approx(
        (-14.5, 103.89), abs=0.15
    )


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_tracker_error_comes_back_within_5_cm_by_the_first_peak_only(seed):
    waveforms, truth = simulate_open_sea(Conditions(), seconds=300, seed=seed)
    true = truth.tracker_error.values.reshape(-1, 20).mean(axis=1)
    first, highest = (
        sz4.process(mean_echoes(waveforms), by_highest_gate=by).range_correction.values - true
        for by in (False, True)
    )
    assert true.std() > 0.5
    assert first.std() < 0.05 < 0.1 < highest.std()


def open_sea(**conditions):
    return simulate_open_sea(Conditions(**conditions), seconds=100)[0]


def test_mispointing_comes_back_to_0_3_degrees_and_reads_low_beyond():
    angles = np.array([0, 0.2, 0.3, 0.5, 0.7])
    seconds = [sz4.process(mean_echoes(open_sea(mispointing=angle))) for angle in angles]
    squares = np.array([some.mispointing_squared for some in seconds])
    assert squares[:3].mean(axis=1) == pytest.approx(angles[:3] ** 2, abs=0.02)
    assert squares[2:].mean(axis=1) ** 0.5 == pytest.approx([0.28, 0.44, 0.56], abs=0.02)
    # Speckle of 2000 looks, through a 17-gate regression, with no noise floor.
    least = 2000**-0.5 / np.sqrt(408) / SZ4.nadir_decay(HEIGHT) / SZ4.beam_sharpness * 3283
    assert least * 0.8 < squares[0].std() < least * 1.4


@pytest.mark.parametrize(("height", "least", "most"), [(0, 0, 1), (0.6, 80, 100)])
def test_a_false_peak_is_found_only_if_there_is_one(height, least, most):
    sea = open_sea(false_peak_height=height)
    found = scores.peak_table({"20 Hz": sz4.process(sea), "1 s": sz4.process(mean_echoes(sea))})
    assert found["double (%)"].between(least, most).all()


def test_a_seed_repeats_and_wrong_conditions_are_named():
    first, again, other = (simulate_open_sea(Conditions(), seconds=1, seed=s)[0] for s in (1, 1, 2))
    assert first.identical(again)
    assert not first.identical(other)
    with pytest.raises(AltlibError, match="mispointing"):
        Conditions(mispointing=5)
    with pytest.raises(AltlibError, match="is off"):
        simulate_day(Conditions(), hours=(0, 0.1))
