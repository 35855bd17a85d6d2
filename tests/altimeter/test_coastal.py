"""The coastal retracker and the flags from neighbours, on independent coasts and on Kola's."""

from functools import cache

import numpy as np
import pytest
import xarray as xr
from oracles import coasts as coast_oracle

import altlib
from altlib import Flag
from altlib.altimeter.retrack import coastal
from altlib.altimeter.retrack.methods import METHODS
from altlib.io.samples import BARENTS, SAHARA

pytestmark = pytest.mark.filterwarnings("ignore::altlib.AltlibWarning")
COASTS = ["dark", "bright 3", "bright 11", "strip"]


@cache
def passing(coast, swh=2.0, angle=10, mispointing=0.0):
    distance = coast_oracle.passing(angle, farthest=12e3)
    level = 1 + 0.15 * np.sin(np.arange(distance.size) / 150)
    return coast_oracle.track(distance, coast, swh, mispointing=mispointing, level=level)


def open_sea(count, swh, **options):
    return coast_oracle.track(np.full(count, 1e6), swh=swh, **options)


@cache
def steady_sea(swh, mispointing):
    return open_sea(600, swh, mispointing=mispointing)


@cache
def front():
    swh = np.interp(np.arange(400) * coast_oracle.SPACING, [50e3, 60e3], [2, 3])
    return open_sea(400, swh, mispointing=0.4, sea_level=np.arange(400) / 100)


def errors(fit, swh):
    """Each echo's distance in km, whether it is good, and its errors in wave height and range."""
    return fit.distance / 1e3, fit.flag == 0, fit.swh - swh, fit.range - fit.true_range


def rms(values):
    return float(np.sqrt((values**2).mean()))


def good_and_wrong(fit, swh):
    km, good, in_swh, in_range = errors(fit, swh)
    return float((good & (np.maximum(abs(in_swh), abs(in_range)) > 1))[km < 6].mean())


@pytest.mark.parametrize("coast", COASTS)
@pytest.mark.parametrize(("swh", "mispointing", "limit"), [(2.0, 0.0, 0.26), (4.0, 0.2, 0.35)])
def test_echoes_near_a_coast_are_kept_and_right(coast, swh, mispointing, limit):
    fit = altlib.retrack(passing(coast, swh, mispointing=mispointing), method="coastal")
    km, good, in_swh, in_range = errors(fit, swh)
    near = (km >= 3) & (km <= 6)
    assert good[near].mean() > 0.9
    assert rms(in_swh[near & good]) < limit
    assert rms(in_range[near & good]) < (0.08 if swh == 2 else 0.1)
    assert rms(fit.swh_error[near & good]) / rms(in_swh[near & good]) == pytest.approx(1, abs=0.25)
    assert good_and_wrong(fit, swh) < 0.01
    # A ring of radius r comes (r / 1.017 km)^2 gates after the edge.
    assert (fit.last_gate - fit.epoch - (km / 1.017) ** 2)[near & good].median() < 0
    assert (fit.gates_used <= fit.last_gate - fit.first_gate + 1)[good].all()


@pytest.mark.parametrize(
    ("target", "swh"), [("target 5", 2.0), ("target 10", 2.0), ("target 10", 4.0)]
)
def test_a_narrow_bright_target_is_not_taken_for_the_edge(target, swh):
    km, good, in_swh, in_range = errors(altlib.retrack(passing(target, swh)), swh)
    near = (km >= 3) & (km <= 6)
    assert good[near].mean() > 0.9
    assert rms(in_swh[near]) < 0.16 + 0.04 * swh and rms(in_range[near]) < 0.03 + 0.02 * swh


@pytest.mark.parametrize("method", [name for name in METHODS if name != "threshold"])
def test_no_method_passes_bright_land_as_a_high_sea(method):
    track = passing("bright 11")
    assert good_and_wrong(altlib.retrack(track, method=method), 2) < 0.01


def test_undated_echoes_are_a_track_only_to_coastal():
    track = passing("bright 11")
    dated, undated = altlib.retrack(track), altlib.retrack(track.drop_vars("time"))
    assert good_and_wrong(undated, 2) < 0.01 and (dated.flag == undated.flag).mean() > 0.97
    dated, undated = (altlib.retrack(t, method="exact") for t in (track, track.drop_vars("time")))
    assert not (undated.flag & Flag.INCONSISTENT).any()
    np.testing.assert_array_equal(dated.swh_squared, undated.swh_squared)


UNRELATED = {
    "waves": lambda random: {"swh": random.uniform(0.5, 9, 300)},
    "pointing": lambda random: {"mispointing": random.uniform(0, 0.7, 300)},
    "power": lambda random: {"amplitude": 10 ** random.uniform(-2, 2, 300)},
    "steps of waves": lambda random: {"swh": np.repeat([1, 8, 2, 5, 3], 60)},
    "steps of pointing": lambda random: {"mispointing": np.repeat([0, 0.6, 0.2, 0.7, 0.4], 60)},
}


@pytest.mark.parametrize("junk", [0, 0.3])
@pytest.mark.parametrize("kind", UNRELATED)
def test_unrelated_echoes_in_one_array_come_out_as_they_do_alone(kind, junk):
    random = np.random.default_rng(3)
    sea = {"swh": 2, "amplitude": 1} | UNRELATED[kind](random)
    mean = altlib.echo("hy2a", noise_floor=0.02 * sea["amplitude"], **sea)
    mean[random.random(300) < junk] = 1
    power = mean * random.gamma(100, 0.01, mean.shape)
    fit, alone = altlib.retrack(power, "hy2a"), altlib.retrack(power, "hy2a", method="exact")
    assert fit.swh.count() >= 0.97 * alone.swh.count()
    assert (abs(fit.swh - alone.swh) > 2 * alone.swh_error).mean() < 0.01


def test_blocks_of_a_long_coast_join_without_a_seam(monkeypatch):
    track = passing("bright 3")
    whole = altlib.retrack(track)
    monkeypatch.setattr(coastal, "BLOCK", 100)
    monkeypatch.setattr(coastal, "OVERLAP", 80)
    blocks = altlib.retrack(track)
    np.testing.assert_array_equal(whole.swh_squared, blocks.swh_squared)
    assert (whole.flag == blocks.flag).mean() > 0.99


def test_a_long_stretch_beside_bright_land_is_not_taken_for_the_sea():
    distance = np.repeat([20e3, 5e3, 3e3, 2e3, 1.5e3, 1e3], [100, 40, 40, 40, 100, 300])
    track = coast_oracle.track(distance, "bright 6")
    for method in ("exact", "coastal"):
        fit = altlib.retrack(track, method=method)
        assert (fit.flag[:90] == 0).all()
        assert good_and_wrong(fit, 2) < 0.01


@pytest.mark.parametrize("coast", ["dark", "bright 6"])
def test_a_track_that_never_leaves_the_coast_finds_its_own_level(coast):
    fit = altlib.retrack(coast_oracle.track(np.full(200, 4.5e3), coast), method="coastal")
    _, good, in_swh, in_range = errors(fit, 2)
    assert good.mean() > 0.9
    assert rms(in_swh[good]) < 0.26 and rms(in_range[good]) < 0.08


def test_automatic_gain_is_undone_before_levels_are_compared():
    track = passing("bright 11")
    gain = 1 / track.waveform.mean("gate")
    scaled = track.assign(waveform=track.waveform * gain, sigma0_offset=-10 * np.log10(gain))
    plain, found = (altlib.retrack(echoes, method="coastal") for echoes in (track, scaled))
    assert (plain.flag == found.flag).mean() > 0.99
    assert abs(plain.swh - found.swh).median() < 1e-3


@pytest.mark.parametrize("method", METHODS)
def test_a_front_and_a_steady_mispointing_are_not_flagged(method):
    assert not (altlib.retrack(front(), method=method).flag & ~Flag.MISFIT.value).any()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("swh", "mispointing"), [(2.0, 0.75), (6.0, 0.9)])
def test_a_methods_own_steady_error_is_not_taken_for_land(method, swh, mispointing):
    track = steady_sea(swh, mispointing)
    flag = altlib.retrack(track, method=method).flag
    assert (flag & Flag.INCONSISTENT != 0).mean() < 0.01


@pytest.mark.parametrize("method", METHODS)
def test_one_echo_of_another_sea_is_flagged(method):
    swh = np.where(np.arange(60) == 20, 10.0, 2)
    track = open_sea(60, swh, sea_level=1.0 * (np.arange(60) == 40))
    flag = altlib.retrack(track, method=method).flag.values
    assert np.flatnonzero(flag).tolist() == [20, 40]


def test_on_the_open_sea_coastal_is_as_precise_as_exact():
    track = steady_sea(2.0, 0.0)
    fit, exact = (altlib.retrack(track, method=method) for method in ("coastal", "exact"))
    assert fit.swh.std() / exact.swh.std() == pytest.approx(1, abs=0.02)
    assert (fit.flag == 0).all() and (fit.gates_used == 104).mean() > 0.95


@pytest.mark.parametrize("count", [0, 1, 2, 12])
def test_a_few_echoes_make_a_track_too(count):
    fit = altlib.retrack(passing("dark").isel(time=slice(count)), method="coastal")
    assert fit.swh.values == pytest.approx(np.full(count, 2), abs=0.8)


def test_the_kola_coast(sample):
    fit = altlib.retrack(altlib.open_waveforms(sample(BARENTS)), method="coastal")
    height, good = (fit.altitude - fit.range).values, fit.flag.values == 0
    line = np.polynomial.Polynomial.fit(np.arange(2180, 2209), height[2180:2209], 1)
    away = np.abs(height - line(np.arange(height.size)))
    assert good[:2200].mean() > 0.995
    assert good[2212:2217].all() and rms(away[2212:2217]) < 0.12
    assert not good[2217:2260].any()
    sea = fit.swh[2180:2209].mean()
    assert (abs(fit.swh - sea) < 2.5 * fit.swh_error)[2212:2217].all()


def test_coastal_finds_no_sea_in_the_sahara(sample):
    echoes = altlib.open_waveforms(sample(SAHARA))
    assert altlib.retrack(echoes, method="coastal").flag.all()


def test_passes_that_were_joined_do_not_judge_each_other():
    first, second = (
        coast_oracle.track(np.full(n, 1e6), swh=swh) for n, swh in ((60, 2.0), (4, 8.0))
    )
    later = second.assign_coords(time=second.time + np.timedelta64(1, "h"))
    last = first.assign_coords(time=first.time + np.timedelta64(2, "h"))
    assert not altlib.retrack(xr.concat([first, later, last], "time")).flag.any()
