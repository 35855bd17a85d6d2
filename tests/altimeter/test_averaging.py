"""Means over seconds, of values and of echoes."""

import numpy as np
import pytest
import xarray as xr
from oracles import tracks

import altlib
from altlib.altimeter import mean_echoes


@pytest.fixture
def track():
    """Three seconds across the date line, from a climbing orbit. 24 values are flagged."""
    track, index = tracks.over(seconds=3), np.arange(60)
    return track.assign(
        longitude=("time", (179.705 + 0.01 * index + 180) % 360 - 180),
        altitude=track.altitude + index,
        range=track.range + index,
        swh_error=("time", np.full(60, 0.5)),
        flag=("time", altlib.Flag.MISFIT.value * ((index < 4) | (index >= 40))),
    )


def test_means_are_those_of_pandas(track):
    means = altlib.average(track)
    rows = track.assign(height=track.altitude - track.range).to_dataframe().query("flag == 0")
    groups = rows.reset_index().groupby(rows.index.second.to_numpy())
    assert means["count"].values.tolist() == [16, 20, 0]
    for ours, theirs in (
        (means.swh, groups.swh.mean()),
        (means.swh_std, groups.swh.std()),
        (means.swh_error, 0.5 / np.sqrt(groups.size())),
        (means.altitude - means.range, groups.height.mean()),
        (means.range_std, groups.height.std()),
    ):
        np.testing.assert_allclose(ours, [*theirs, np.nan], atol=1e-8)
    assert abs(means.time.values[:2] - groups.time.mean().values).max() < np.timedelta64(1, "us")


def test_a_second_keeps_its_place_at_the_date_line_and_without_good_echoes(track):
    means = altlib.average(track)
    assert np.abs(means.longitude.values[1:]) == pytest.approx([180, 179.8])
    assert means.time.values[2] == tracks.START + np.timedelta64(2475, "ms")


def test_a_bad_second_is_nan_unless_the_values_are_unedited():
    track = tracks.over(seconds=5).assign(flag=("time", np.zeros(100, int)))
    track.flag[20:31] = altlib.Flag.MISFIT
    track.range[45] += 2
    means = altlib.average(track)
    assert means.quality_flag.values.tolist() == [0, 1, 2, 0, 0]
    assert (means[["swh", "range", "swh_std"]].isnull() == (means.quality_flag != 0)).all().all()
    assert altlib.average(track.assign_attrs(unedited="yes")).swh.notnull().all()


def test_a_thinned_track_keeps_its_seconds():
    fit = altlib.retrack(tracks.echoes(100)).isel(time=slice(None, None, 4))
    assert altlib.average(fit).swh.values == pytest.approx([2] * 5, abs=0.4)


def test_passes_that_are_joined_keep_their_own_seconds(track):
    first = track.assign(record=("time", np.arange(60) // 20))
    later = first.assign(time=first.time + np.timedelta64(9, "D"), swh=first.swh + 4)
    expected = np.concatenate([altlib.average(one).swh for one in (first, later)])
    np.testing.assert_allclose(altlib.average(xr.concat([first, later], "time")).swh, expected)


def test_mean_echoes_leave_out_what_is_rejected_or_missing():
    echoes = altlib.simulate.noisy_echoes("hy2a", 60, swh=2)
    echoes.waveform[0, 3] = np.nan
    means, power = mean_echoes(echoes, np.arange(60) < 30).waveform.values, echoes.waveform.values
    np.testing.assert_allclose(means[:2], [power[1:20].mean(0), power[20:30].mean(0)], rtol=1e-5)
    assert np.isnan(means[2]).all()


def test_a_users_variable_gives_way_to_ours_of_that_name_and_keeps_its_mean(track):
    means = altlib.average(track.assign(range_std=("time", np.full(60, 7.0))))
    assert means.input_range_std[0] == 7 and means.range_std[0] < 0.2


def test_undated_echoes_start_a_second_after_a_gap_and_far_ones_never_share_one():
    track = tracks.over(seconds=3).drop_vars("time").assign(flag=("time", np.zeros(60, int)))
    track.latitude[30:] += 5
    assert altlib.average(track)["count"].values.tolist() == [20, 10, 20, 10]
    track.longitude[45:] += 90
    assert altlib.average(track)["count"].values.tolist() == [20, 10, 15, 5, 10]
