"""Match-ups, their statistics, and `altlib buoy`."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import altlib
from altlib import AltlibError, match_buoys
from altlib.altimeter.matching import buoy_dataset, statistics
from altlib.instruments.pulse_limited import as_altimeter
from altpapers.lut.overflights import simulate_overflights, three_chains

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


def test_statistics_agree_with_scipy_and_the_paper():
    theirs = np.array([1.70, 1.90, 0.83, 1.07, 1.90, 1.29, 3.96])
    ours = np.array([1.95, 2.18, 1.13, 1.60, 1.89, 1.54, 4.28])
    table = statistics(ours, theirs).drop(columns="match_ups")
    paired, pearson = stats.ttest_rel(ours, theirs), stats.pearsonr(ours, theirs)
    np.testing.assert_allclose(table.loc["bias"][1:], paired.confidence_interval())
    np.testing.assert_allclose(
        table.loc["correlation"], [pearson.statistic, *pearson.confidence_interval()]
    )
    np.testing.assert_allclose(table.loc["std"][1:], stats.mvsdist(ours - theirs)[2].interval(0.95))
    assert table.value["rms"] == pytest.approx(0.311, abs=5e-4)


def test_the_rms_interval_covers_the_truth_19_times_in_20():
    random = np.random.default_rng(0)
    rows = [statistics(random.normal(0.3, 0.2, 7), np.zeros(7)).loc["rms"] for _ in range(300)]
    covered = [row.low <= np.hypot(0.3, 0.2) <= row.high for row in rows]
    assert 0.91 < np.mean(covered) < 0.985


@pytest.mark.parametrize(("count", "known"), [(0, 0), (1, 2), (2, 9), (3, 10), (4, 12)])
def test_few_match_ups_give_what_they_can(count, known):
    table = statistics([1.1, 2.3, 2.9, 4.4][:count], [1, 2, 3, 4][:count])
    assert table[["value", "low", "high"]].count().sum() == known


@pytest.fixture(scope="module")
def reports():
    time = NOON + np.array([0, 600, 1200]) * MINUTE
    return pd.DataFrame(
        {"station": ["41001", "41001", "46026"], "time": time, "buoy_swh": [1.5, 4.0, 2.5]}
    ).assign(latitude=[35, 35, 37.754], longitude=[-72.5, -72.5, -122.839], mispointing=0.7)


@pytest.fixture(scope="module")
def flown(reports):
    return simulate_overflights(as_altimeter("hy2a"), reports)


def test_the_whole_chain_recovers_the_sea(reports, flown):
    grid = {"swh": np.arange(0.5, 7, 0.5), "mispointing": [0.5, 0.6, 0.7, 0.75]}
    forms = ("exact", "exponential")
    tables = {form: altlib.correction_table("hy2a", flat_sea=form, **grid) for form in forms}
    errors = three_chains(flown, reports, tables).sub(reports.buoy_swh, axis=0)
    assert (errors[["exact table", "exact retracker"]].abs() < 0.15).all(axis=None)
    assert (errors["exponential table"] > 0.4).all()


@pytest.fixture
def run(command, reports, flown, tmp_path, monkeypatch):
    """The command, in a folder with a retracked file, two buoy files and a station table."""
    monkeypatch.chdir(tmp_path)
    altlib.save(altlib.retrack(flown.assign(longitude=flown.longitude % 360)), "pass.nc")
    for station, rows in reports.groupby("station"):
        lines = [f"{row.time:%Y %m %d %H %M} {row.buoy_swh}" for row in rows.itertuples()]
        Path(f"{station}h2011.txt").write_text("\n".join(["#YY MM DD hh mm WVHT", *lines]))
    Path("stations.txt").write_text("41001||||||35.0 N 72.5 W|\n46026||||||37.754 N 122.839 W|")
    return lambda words: command("buoy", *words.split())


def test_the_command_writes_match_ups_statistics_and_a_plot(run):
    result = run("pass.nc --ndbc 41001h2011.txt 46026h2011.txt --stations stations.txt --out m.csv")
    assert result.exit_code == 0
    assert result.stdout.startswith("3 match-ups within 50 km and 30 min")
    rows = pd.read_csv("m.csv")
    assert rows.station.tolist() == [41001, 41001, 46026]
    np.testing.assert_allclose(rows.swh, [1.5, 4, 2.5], atol=0.06)
    summary = pd.read_csv("m_statistics.csv", index_col="statistic")
    assert summary.value["bias"] == pytest.approx((rows.swh - rows.buoy_swh).mean(), abs=2e-4)
    assert Path("m.png").read_bytes().startswith(b"\x89PNG")
    about = json.loads(Path("m.csv.json").read_text())
    assert (about["format_version"], list(about["columns"])) == (1, list(rows))


@pytest.mark.parametrize(
    ("words", "count"),
    [
        ("pass.nc --ndbc 41001h2011.txt --position 35,287.5", 2),
        (". --ndbc *.txt --stations stations.txt --position 41001=-20,10", 1),
        ("pass.nc --ndbc *h2011.txt --stations stations.txt --max-km 0.5", 0),
        ("pass.nc --ndbc *h2011.txt --stations stations.txt --max-minutes 0.01", 0),
    ],
)
def test_positions_and_limits_are_settable_and_no_match_up_is_an_answer(run, words, count):
    result = run(f"{words} --out out/m.csv")
    assert (result.exit_code, result.stderr) == (0, "")
    assert result.stdout.startswith(f"{count or 'No'} match-up")
    assert len(pd.read_csv("out/m.csv")) == count
    assert Path("out/m.png").exists()


def test_a_bad_file_gets_a_line_and_stops_no_other(run):
    Path("46026h2011.txt").write_text("<html>404</html>")
    Path("cut.nc").write_bytes(Path("pass.nc").read_bytes()[:999])
    result = run("pass.nc cut.nc --ndbc *h2011.txt --stations stations.txt --out m.csv")
    first, second = result.stderr.splitlines()
    assert "46026h2011.txt: is a web page" in first
    assert "cut.nc: is cut off" in second
    assert (result.exit_code, len(pd.read_csv("m.csv"))) == (1, 2)


def test_names_stay_text_in_the_table(run):
    Path("pass.nc").rename("=1+1.nc")
    Path("41001h2011.txt").rename("@浮标.txt")
    assert run("=1+1.nc --ndbc @浮标.txt --position 35,-72.5 --out m.csv").exit_code == 0
    assert pd.read_csv("m.csv").loc[0, ["station", "file"]].tolist() == ["'@浮标", "'=1+1.nc"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "--stations or --position"),
        ("--position 35N", "LAT,LON"),
        ("--position=-122,37", "latitude"),
        ("--position 41002=35,-72", "41002"),
        ("--position 35,-72 --ndbc 46026h2011.txt", "one position cannot"),
        ("--position 41001=35,-72 --ndbc 46026h2011.txt", "no position"),
        ("--position 35,-72 --max-km nan", "--max-km"),
        ("--position 35,-72 --out pass.nc", "would be overwritten"),
        ("--position 35,-72 --out 41001h2011.txt", "would be overwritten"),
        ("--stations stations.txt --out stations.txt", "would be overwritten"),
        ("--stations m_statistics.csv", "would be overwritten"),
        ("--position 35,-72 --out m.png", "CSV file"),
    ],
)
def test_a_wrong_call_gets_one_line_and_touches_nothing(run, tmp_path, words, cause):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = run(f"pass.nc --ndbc 41001h2011.txt --out m.csv {words}")
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
    assert cause in result.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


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


def test_jason_1_against_bilbao(sample, command, tmp_path):
    tile, moored = sample("IMOS_*JASON-1*.nc"), sample("bilbao_offshore_buoy.nc")
    rows = match_buoys(altlib.open_track(tile), altlib.read_buoy(moored))
    difference = rows.swh - rows.buoy_swh
    assert [len(rows), difference.mean(), difference.std()] == pytest.approx(
        [165, 0.067, 0.312], abs=5e-4
    )
    (again := tmp_path / "again.nc").write_bytes(tile.read_bytes())
    result = command("buoy", tile, again, "--buoy", moored, "--out", tmp_path / "m.csv")
    assert (result.exit_code, result.stderr) == (0, "")
    np.testing.assert_allclose(pd.read_csv(tmp_path / "m.csv").swh, rows.swh, atol=1e-4)


def test_the_command_tells_buoys_of_any_format_from_tracks(run, reports):
    for (station, rows), write in zip(
        reports.rename(columns={"buoy_swh": "Hs"}).groupby("station"),
        (lambda rows: rows.set_index("time").to_xarray().to_netcdf, lambda rows: rows.to_csv),
        strict=True,
    ):
        write(rows.drop(columns="station"))(f"{station}.dat")
    result = run("--buoy 46026.dat 41001.dat pass.nc --out m.csv")
    assert (result.exit_code, result.stderr) == (0, "")
    assert pd.read_csv("m.csv").buoy_swh.tolist() == [1.5, 4, 2.5]


def test_a_failed_plot_loses_no_match_up(run, monkeypatch):
    monkeypatch.setattr("altlib.app.style.png", lambda figure: 1 / 0)
    result = run("pass.nc --buoy 41001h2011.txt --position 35,-72.5 --out m.csv")
    assert (result.exit_code, len(pd.read_csv("m.csv"))) == (1, 2)
    assert "m.png: cannot be drawn" in result.stderr
