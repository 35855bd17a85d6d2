"""Match-ups of passes with buoys."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import altlib
from altlib import AltlibError, match_buoys
from altlib.altimeter.stations import buoy_dataset

NOON = np.datetime64("2011-09-01T12:00", "ns")
MINUTE = np.timedelta64(1, "m")
PLACE = (35.0, -72.5)


def northbound(start=NOON, longitude=-72.5):
    """21 seconds 6.66 km apart, over 35 N at ``start``. Second k has 2 + k^2 / 100 m."""
    second = np.repeat(np.arange(-10, 11), 20)
    values = {
        "swh": 2 + second**2 / 100,
        "latitude": 35 + 0.06 * second,
        "longitude": np.full(second.size, longitude),
        "flag": np.zeros(second.size, np.int32),
    }
    time = start + second * np.timedelta64(1, "s")
    return xr.Dataset({name: ("time", column) for name, column in values.items()}, {"time": time})


def buoy(minutes=(-70, -10, 50), swh=(1.0, 2.0, 3.0), station="41001"):
    return buoy_dataset(NOON + np.array(minutes) * MINUTE, np.array(swh), station)


@pytest.mark.parametrize(("km", "reach"), [(50, 7), (20, 3), (46, 6), (47, 7), (1, 0)])
def test_the_seconds_within_the_distance_are_averaged(km, reach):
    (row,) = match_buoys(northbound(), buoy(), positions=PLACE, max_km=km).itertuples()
    assert row.seconds == 2 * reach + 1
    assert row.swh == pytest.approx(2 + reach * (reach + 1) / 300)
    assert (row.time, row.buoy_time, row.buoy_swh) == (NOON, NOON - 10 * MINUTE, 2)


@pytest.mark.parametrize(
    ("track", "moored"), [(287.5, -72.7), (-72.5, 287.3), (-179.9, 179.9), (0.1, 359.9)]
)
def test_longitudes_match_in_either_convention(track, moored):
    (row,) = match_buoys(northbound(longitude=track), buoy(), positions=(35, moored)).itertuples()
    assert row.distance_km == pytest.approx(0.2 * 111.32 * np.cos(np.radians(35)), rel=2e-3)
    assert -180 <= row.longitude <= 180


def test_the_nearest_known_buoy_value_must_be_in_time():
    gappy = buoy(swh=(1, np.nan, 3))
    assert match_buoys(northbound(), gappy, positions=PLACE).empty
    assert match_buoys(northbound(), gappy, positions=PLACE, max_minutes=55).buoy_swh.item() == 3


def test_passes_stations_and_years_are_kept_apart_or_joined():
    passes = xr.concat([northbound(NOON + 100 * MINUTE), northbound()], "time")
    buoys = [buoy(), buoy([95], [4.0]), buoy(), buoy(station="far"), buoy(station="near")]
    places = {"41001": PLACE, "FAR": (35, -71), "near": (35.3, -72.5)}
    rows = match_buoys(passes, buoys, positions=places)
    assert rows[["station", "buoy_swh"]].values.tolist() == [
        ["41001", 2],
        ["near", 2],
        ["41001", 4],
    ]


def test_flagged_echoes_and_thin_seconds_stay_out():
    track = northbound()
    track.flag[200:215], track.swh[200:220] = 64, 9.0  # most of second 0
    track.flag[220], track.swh[220] = 32, 9.0
    (row,) = match_buoys(track, buoy(), positions=PLACE, max_km=10).itertuples()
    assert (row.seconds, row.swh) == (2, pytest.approx(2.01))
    means = altlib.average(northbound())
    means["flag"] = (means.swh > 2.005) * 512
    assert match_buoys(means, buoy(), positions=PLACE).seconds.item() == 1


def test_no_match_up_is_an_empty_table_with_the_same_columns():
    full = match_buoys(northbound(), buoy(), positions=PLACE)
    for track, record in (
        (northbound(longitude=10), buoy()),
        (northbound().assign(flag=lambda track: track.flag + 1), buoy()),
        (northbound().isel(time=[]), buoy()),
    ):
        pd.testing.assert_frame_equal(match_buoys(track, record, positions=PLACE), full[:0])


@pytest.mark.parametrize(
    ("track", "buoys", "options", "cause"),
    [
        (northbound().drop_vars("latitude"), buoy(), {}, "no positions"),
        (northbound().drop_vars("time"), buoy(), {}, "no dates"),
        (northbound(), "41001.txt", {}, "as read_buoy gives"),
        (northbound(), buoy(), {"positions": {"46026": PLACE}}, "no position .* 41001"),
        (northbound(), buoy(), {"positions": (287.5, 35)}, "latitude must be"),
        (northbound(), buoy(), {"positions": None}, "its file has none"),
        (northbound(), buoy(), {"positions": 35}, "a latitude and a longitude"),
        (northbound(), [buoy(), buoy(station="b")], {}, "one position cannot"),
        (northbound(), buoy(), {"max_km": 50e3}, "max_km"),
    ],
)
def test_bad_arguments_are_named(track, buoys, options, cause):
    with pytest.raises(AltlibError, match=cause):
        match_buoys(track, buoys, **{"positions": PLACE} | options)


def test_a_pass_given_twice_or_in_pieces_counts_once():
    track = northbound()
    track["time"] = track.time + np.tile(np.arange(20), 21) * np.timedelta64(50, "ms")
    whole = match_buoys(track, buoy(), positions=PLACE)
    for pieces in (
        [track, track],
        [track.isel(time=slice(200, None)), track.isel(time=slice(200))],
        [track.isel(time=slice(252)), track.isel(time=slice(150, None)), track],
        xr.concat([track, track.isel(time=slice(100, 300))], "time"),
    ):
        pd.testing.assert_frame_equal(match_buoys(pieces, buoy(), positions=PLACE), whole)
    halves = [track.isel(time=slice(250)), track.isel(time=slice(250, None))]
    assert match_buoys(halves, buoy(), positions=PLACE)[["seconds", "swh"]].equals(
        whole[["seconds", "swh"]]
    )
    tandem = [northbound(), northbound(NOON + MINUTE)]
    assert match_buoys(tandem, buoy(), positions=PLACE).seconds.tolist() == [15, 15]


def test_a_buoy_is_matched_where_its_file_says_it_was():
    time = NOON + np.array([0, 100]) * MINUTE
    passes = xr.concat([northbound(start) for start in time], "time")
    moored = buoy_dataset(time, np.ones(2), "a", latitude=35.0, longitude=-72.5)
    moved = buoy_dataset(time, np.ones(2), "a", latitude=np.r_[20, 35.1], longitude=np.r_[0, -72.5])
    assert len(match_buoys(passes, moored)) == 2
    assert match_buoys(passes, moored, positions=(0, 0)).empty
    assert match_buoys(passes, moved)[["buoy_time", "latitude"]].values.tolist() == [
        [time[1], 35.1]
    ]


@pytest.mark.parametrize("minutes", [1, 3, 15])
def test_two_overflights_in_one_track_are_two_match_ups(minutes):
    later = northbound(NOON + minutes * MINUTE, longitude=-72.6)
    both = xr.concat([northbound(), later.assign(swh=later.swh + 1)], "time")
    assert match_buoys(both, buoy(), positions=PLACE).swh.diff()[1] == pytest.approx(1, abs=0.05)


def test_a_users_own_track_is_edited():
    track = northbound().isel(time=slice(None, None, 20)).drop_vars("flag")
    track.swh[10] = 9
    assert match_buoys(track, buoy(), positions=PLACE, max_km=10).swh.item() == pytest.approx(2.01)


@pytest.mark.parametrize(
    ("north", "swh", "stations"),
    [(35.0, 2.05, ["a"]), (35.3, 2.0, ["a", "a (2)"]), (35.0, 3.0, ["a", "a (2)"])],
)
def test_records_of_one_name_are_joined_unless_they_contradict_each_other(north, swh, stations):
    records = [
        buoy_dataset(np.array([NOON]), np.array([height]), "a", latitude=place, longitude=-72.5)
        for place, height in ((35.0, 2.0), (north, swh))
    ]
    assert sorted(match_buoys(northbound(), records).station) == stations


def test_jason_1_against_bilbao_has_no_match_up_with_the_stuck_sensor(sample):
    track, moored = altlib.open_track(sample("IMOS_*JASON-1*")), altlib.read_buoy(sample("bilbao*"))
    rows = match_buoys(track, moored)
    difference = rows.swh - rows.buoy_swh
    assert len(rows) == 163 and moored.swh.min() < 0.15 < 0.35 < rows.buoy_swh.min()
    assert [difference.mean(), difference.std()] == pytest.approx([0.06, 0.29], abs=0.005)
