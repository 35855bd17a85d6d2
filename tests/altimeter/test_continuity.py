"""Retracking over random two-dimensional scenes, on seeds that no setting was chosen on."""

from functools import cache

import numpy as np
import pytest
from oracles import scenes

import altlib
from altlib._core.coast import distance_to_coast

pytestmark = pytest.mark.filterwarnings("ignore::altlib.AltlibWarning")
scene = cache(scenes.scene)


def errors(tracks, method="coastal", drop=()):
    return scenes.errors(altlib.retrack(track.drop_vars(drop), method=method) for track in tracks)


def share_wrong(rows):
    near = rows.query("0 < distance < 6e3")
    return near.eval("good and (abs(in_swh) > 1 or abs(in_range) > 1)").mean()


def test_the_simulators_open_sea_is_retracked_without_bias():
    rows = errors([scene(2000, shore="none", sea="even", count=600)], "exact")
    assert rows.good.all()
    assert abs(rows.in_swh.mean()) < 0.03 and abs(rows.in_range.mean()) < 0.01


@pytest.mark.parametrize(
    "choice",
    [
        {"shore": "strait", "land": "dark"},
        {"shore": "strait", "land": "bright"},
        {"land": "dark", "sea": "patchy"},
        {"land": "dark", "sea": "step"},
        {"land": "bright", "sea": "sheltered", "swh": 2.5},
    ],
    ids=str,
)
def test_echoes_3_to_6_km_from_land_are_kept_and_right(choice):
    rows = errors([scene(seed, **choice) for seed in range(2001, 2004)])
    near = rows.query("3e3 <= distance <= 6e3")
    good = near[near.good]
    assert near.good.mean() > 0.8
    assert np.sqrt((good.in_swh**2).mean()) < 0.28
    assert abs(good.in_swh.mean()) < 0.1 and abs(good.in_range.mean()) < 0.05
    assert share_wrong(rows) < 0.01


@pytest.mark.parametrize("method", ["coastal", "exact"])
@pytest.mark.parametrize("drop", [(), ("window_range",)])
def test_land_that_returns_ahead_of_the_sea_does_not_pass(method, drop):
    tracks = [scene(seed, land="raised") for seed in range(2010, 2014)]
    rows = errors(tracks, method, drop)
    assert share_wrong(rows) < 0.01
    assert rows.query("distance > 12e3").good.mean() > 0.97


def test_error_bars_allow_for_hills_that_return_ahead_of_the_sea():
    rows = errors([scene(seed, land="hills", sea="patchy") for seed in range(2001, 2004)])
    near = rows.query("3e3 <= distance <= 6e3")
    assert near.good.mean() > 0.8 and share_wrong(rows) < 0.01
    assert np.sqrt(((near.in_swh / near.swh_error)[near.good] ** 2).mean()) < 1.25


def test_waves_that_fall_toward_the_coast_are_followed():
    choice = {"shore": "straight", "land": "dark", "sea": "sheltered", "swh": 2.5}
    near = errors([scene(seed, **choice) for seed in range(2020, 2024)]).query(
        "2e3 < distance < 3.5e3"
    )
    assert near.true_swh.mean() < 1.9 and near.good.mean() > 0.8
    assert abs(near.in_swh[near.good].mean()) < 0.12


@pytest.mark.parametrize("method", ["coastal", "exact"])
def test_rain_is_flagged_or_fitted_rightly(method):
    tracks = [scene(seed, shore="none", sea="even", rain=3) for seed in range(2030, 2032)]
    rows = errors(tracks, method)
    wrong = rows.good & (rows.in_range.abs() > np.maximum(0.2, 4 * rows.range_error))
    assert wrong[rows.rain_distance < 8e3].mean() < 0.02
    assert rows.good[rows.rain_distance > 8e3].mean() > 0.97


@pytest.mark.parametrize("method", ["coastal", "exact", "brown"])
def test_the_order_of_dated_echoes_does_not_matter(method):
    track = scene(2010, land="raised")
    order = np.random.default_rng(0).permutation(track.time.size)
    plain = altlib.adjust(altlib.retrack(track, method=method)).isel(time=order)
    shuffled = altlib.adjust(altlib.retrack(track.isel(time=order), method=method))
    assert (plain.flag & altlib.Flag.INCONSISTENT).any()
    for name in ("flag", "swh", "swh_adjusted", "range_adjusted"):
        np.testing.assert_allclose(shuffled[name], plain[name], rtol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_a_track_with_holes_and_missing_dates_gives_finite_good_values(seed):
    random, track = np.random.default_rng(seed), scene(2010 + seed, land="raised")
    track = track.isel(time=random.random(track.time.size) < random.choice([0.02, 0.3, 0.9]))
    lost = random.random(track.time.size) < 0.1
    track["time"] = np.where(lost, np.datetime64("NaT", "s"), track.time)
    track["window_range"] = track.window_range.where(random.random(lost.size) < 0.9)
    for method in ("coastal", "exact"):
        rows = errors([track], method)
        assert np.isfinite(rows[rows.good][["swh", "swh_error", "epoch_error"]]).all(axis=None)
        assert (
            rows.query("distance > 12e3").good.to_numpy().sum()
            >= 0.9 * (rows.distance > 12e3).sum()
        )


def placed(track):
    """The track off Namibia's straight coast, each echo as far out as it is from its own land."""
    east = np.linspace(13.5, 14.6, 2000)
    offshore = distance_to_coast(np.full(east.size, -24.0), east)
    longitude = np.interp(-track.distance, -offshore[offshore > 0], east[offshore > 0])
    return track.assign(latitude=("time", 0 * longitude - 24), longitude=("time", longitude))


@pytest.mark.parametrize("method", ["coastal", "exact"])
def test_a_track_that_stays_beside_raised_land_is_not_sea(method):
    tracks = [
        scene(seed, shore="alongside", land="raised", count=120) for seed in range(2050, 2052)
    ]
    assert not errors(map(placed, tracks), method).good.any()


@pytest.mark.parametrize(("land", "kept"), [("dark", 0.8), ("raised", 0)])
def test_inshore_echoes_are_good_if_they_continue_the_water_further_out(land, kept):
    tracks = [scene(seed, shore="joining", land=land, sea="even") for seed in (838, 2060)]
    rows = errors(map(placed, tracks))
    assert rows.query("1.2e3 < distance < 3e3").good.mean() >= kept and share_wrong(rows) < 0.01
