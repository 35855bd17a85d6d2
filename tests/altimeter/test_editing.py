"""Editing catches what flags miss, and keeps what the sea really does."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from oracles import tracks

import altlib
from altlib.altimeter.editing import buoy_faults, edit_track

pytestmark = pytest.mark.filterwarnings("ignore::altlib.AltlibWarning")


def storm(width):
    return lambda km: 3 + 15 * np.exp(-0.5 * (km / width) ** 2)


SEAS = {
    "calm": {"swh": lambda km: 0.5},
    "18 m throughout": {"swh": lambda km: 18.0},
    "a wide storm": {"swh": storm(120)},
    "a narrow storm": {"swh": storm(25)},
    "a storm's eye": {"swh": lambda km: storm(120)(km) - 6 * np.exp(-0.5 * (km / 15) ** 2)},
    "a front in the waves": {"swh": lambda km: np.where(km > 0, 5.0, 2.0)},
    "a front in the level": {"height": lambda km: 0.75 * np.tanh(km / 10)},
    "a surge": {"height": lambda km: 3 * np.exp(-0.5 * (km / 30) ** 2)},
    "a surge at the shore": {"swh": lambda km: 6.0, "height": lambda km: 3 * np.exp(km / 40 - 6)},
}


def outliers(track):
    return np.flatnonzero(edit_track(track).flag.values & altlib.Flag.OUTLIER).tolist()


@pytest.mark.parametrize("rate", [1, 20])
@pytest.mark.parametrize("sea", SEAS)
def test_a_real_sea_is_kept_to_its_means(sea, rate):
    for seed in range(2):
        edited = edit_track(tracks.over(**SEAS[sea], rate=rate, seed=seed))
        assert (edited.flag != 0).mean() < 0.003
        assert altlib.average(edited).swh.notnull().all()


def test_retracked_echoes_of_a_storm_and_a_surge_are_kept():
    km = (np.arange(900) - 450) * 0.29
    surge = 2 * np.exp(-0.5 * (km / 30) ** 2)
    fit = altlib.retrack(tracks.echoes(900, storm(30)(km).round(1), surge))
    assert not fit.flag.any()
    assert altlib.average(fit).swh.max() == pytest.approx(18, abs=0.5)


@pytest.mark.parametrize(
    ("rate", "name", "where", "error"),
    [
        (20, "swh", [0, 500, 501, 1599], 6),
        (20, "range", [30, 700], 0.8),
        (20, "swh", range(400, 440), 3),
        (20, "range", range(400, 420), 2),
        (1, "swh", [0, 20, 21, 22, 50], 2),
        (1, "swh", [30], -1.9),
        (1, "range", [10, 40, 41], -1.2),
        (1, "range_error", [25], 0.05),
    ],
)
def test_spikes_are_flagged_in_any_order_of_the_values(rate, name, where, error):
    track = tracks.over(rate=rate)
    track[name][list(where)] += error
    assert outliers(track) == list(where)
    order = np.random.default_rng(0).permutation(track.time.size)
    assert sorted(order[outliers(track.isel(time=order))]) == list(where)


def test_a_second_whose_ranges_scatter_is_flagged_whole_though_its_waves_are_high():
    track = tracks.over()
    track.range[200:220] += 0.17 * (-1) ** np.arange(20)
    track.swh[200:220] += 1
    assert outliers(track) == list(range(200, 220))


def test_zeros_are_flagged_as_means_and_kept_as_a_calm_seas_noise():
    slow, fast = tracks.over(lambda km: 0.5, rate=1), tracks.over(lambda km: 0.5)
    slow.swh[7] = 0
    assert outliers(slow) == [7]
    clipped = edit_track(fast.assign(swh=fast.swh.clip(0)))
    assert (clipped.swh == 0).sum() > 100 and not clipped.flag[clipped.swh == 0].any()


def test_other_satellites_and_other_passes_are_no_neighbours():
    calm, high = tracks.over(rate=1), tracks.over(lambda km: 8.0, rate=1, seconds=3)
    elsewhere = high.assign(latitude=high.latitude + 30)
    elsewhere["time"] = high.time + np.timedelta64(40, "s")
    later = high.assign(time=high.time + np.timedelta64(1, "h"))
    assert outliers(xr.concat([calm, elsewhere, later], "time").sortby("time")) == []


def test_values_whose_date_is_missing_are_not_compared_with_each_other():
    track = tracks.over(height=lambda km: km / 20).drop_vars(["latitude", "mean_sea_surface_term"])
    track["time"] = track.time.where(np.arange(1600) % 10 != 3)
    assert outliers(track) == []


def test_unrelated_echoes_in_an_array_are_not_edited():
    swh = np.where(np.arange(200) == 77, 9.0, 2.0)
    fit = altlib.retrack(altlib.echo("jason", swh=swh, noise_floor=0.02), "jason")
    assert fit.swh.values == pytest.approx(swh, abs=0.02)


@pytest.mark.parametrize("name", ["S6A*LR*NT*", "S6A*LR*NR*", "*0043_0082*", "*0044_0097*", "JA1*"])
def test_measured_passes_lose_their_wild_values_and_little_else(name, sample):
    track = altlib.open_track(sample(name))
    assert track.swh.max() < 9 and abs(altlib.sea_level(track).sla).max() < 1.5
    assert (track.flag == altlib.Flag.OUTLIER).sum() < 0.035 * track.swh.count()


@pytest.mark.parametrize("name", ["S3A_SGDR*", "IMOS*SARAL*023N*"])
def test_a_high_sea_alone_among_bad_values_is_flagged(name, sample):
    assert 6 < altlib.open_track(sample(name)).swh.max() < 9  # the files' flags pass 15 and 17 m


def test_a_short_piece_of_a_storm_is_kept():
    assert not outliers(tracks.over(swh=lambda km: 14.0, rate=1).isel(time=slice(3)))


def test_wave_heights_alone_are_enough_and_a_measured_hurricane_is_kept(sample):
    wild = altlib.open_track(sample("S6A*LR*NR*"), edit=False)
    alone = wild[["swh"]].assign(flag=wild.flag & ~altlib.Flag.OUTLIER.value)
    assert alone.swh[alone.flag == 0].max() > 18
    assert alone.swh[edit_track(alone).flag == 0].max() < 9
    assert altlib.open_track(sample("JA2_GPR*")).swh.max() > 10.8


def hourly(swh):
    return pd.Series(pd.date_range("2020-01-01", periods=len(swh), freq="h")), pd.Series(swh)


@pytest.mark.parametrize(
    ("where", "value"),
    [([100], 9.0), ([0], 9.0), ([50, 51], 0.6), (range(200, 210), 2.345), (range(30, 33), 0.1)],
)
def test_a_buoys_spikes_and_stuck_or_dead_sensor_are_found(where, value):
    swh = (
        3 + np.sin(np.arange(400) / 9) + 15 * np.exp(-(((np.arange(400) - 300) / 4) ** 2))
    ).round(2)
    swh[list(where)] = value
    assert np.flatnonzero(buoy_faults(*hourly(swh))).tolist() == list(where)


def test_a_sparse_a_steady_or_a_sheltered_record_is_kept():
    time, swh = hourly([1.0, 1.2, 4.0, 1.1, 1.0] * 4)
    assert not buoy_faults(time[0] + 24 * (time - time[0]), swh).any()
    assert not buoy_faults(*hourly([2.0] * 50)).any()
    assert not buoy_faults(*hourly([0.15, 0.2, 0.3] * 9)).any()
