"""`altlib buoy`: its inputs, its outputs, and the files that it must leave alone."""

import json
import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import altlib
from altlib.plot import style

NOON = np.datetime64("2011-10-20T12:00", "s")
OUTPUTS = ["m.csv", "m.csv.json", "m_statistics.csv", "m_groups.csv", "m.png"]
PLAIN = "pass.nc --buoy 41001h2011.txt --position 35,-72.5"
RENDERED = style.rendered


@pytest.fixture
def run(command, tmp_path, monkeypatch):
    """The command, in a folder with a track that reads 0.1 m high at two buoys, and no drawing."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(style, "rendered", lambda draw, suffix: b"picture")
    seconds, passes = np.arange(-10, 11), []
    for station, north, east, swh, hour in (
        (41001, 35, -72.5, 1.5, 0),
        (41001, 35, -72.5, 2.0, 5),
        (46026, 37.754, -122.839, 2.5, 10),
    ):
        columns = {"swh": swh + 0.1 + seconds / 1000, "latitude": north + 0.055 * seconds}
        columns["longitude"] = np.full(seconds.size, east + 0.02)
        time = NOON + (3600 * hour + 60 + seconds).astype("m8[s]")
        passes.append(xr.Dataset({n: ("time", x) for n, x in columns.items()}, {"time": time}))
        with Path(f"{station}h2011.txt").open("a") as file:
            file.write("" if file.tell() else "#YY MM DD hh mm WVHT\n")
            file.write(f"2011 10 20 {12 + hour} 00 {swh}\n")
    xr.concat(passes, "time").to_netcdf("pass.nc")
    Path("stations.txt").write_text("41001||||||35.0 N 72.5 W|\n46026||||||37.754 N 122.839 W|")
    return lambda words: command("buoy", "--out", "m.csv", *words.split())


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def test_the_command_writes_what_python_gives(run):
    result = run("pass.nc --ndbc 41001h2011.txt 46026h2011.txt --stations stations.txt")
    assert (result.exit_code, result.stderr) == (0, "")
    assert result.stdout.startswith("3 match-ups within 50 km and 30 min")
    assert "41001 is matched at (35.0, -72.5), as given." in result.stdout
    groups = pd.read_csv("m_groups.csv", index_col=["mission", "station", "statistic"])
    assert groups.match_ups["all", "41001", "bias"] == 2
    rows = pd.read_csv("m.csv")
    assert rows.station.tolist() == [41001, 41001, 46026]
    np.testing.assert_allclose(rows.swh, [1.6, 2.1, 2.6], atol=0.01)
    summary = pd.read_csv("m_statistics.csv", index_col="statistic")
    assert summary.value["bias"] == pytest.approx(0.1, abs=0.01)
    assert f"bias {summary.value['bias']:.3f}" in " ".join(result.stdout.split())
    np.testing.assert_allclose(summary.value, altlib.match_statistics(rows).value, atol=1e-3)
    about = json.loads(Path("m.csv.json").read_text())
    assert (about["format_version"], list(about["columns"])) == (1, list(rows))


def test_the_figure_may_be_a_vector_one_and_none_is_left_from_an_earlier_run(run, monkeypatch):
    run(f"{PLAIN} --figure svg")
    monkeypatch.setattr(style, "rendered", RENDERED)
    run(f"{PLAIN} --figure pdf")
    assert ElementTree.parse("m.svg").getroot().tag.endswith("svg")
    assert Path("m.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("words", "count"),
    [
        ("pass.nc --ndbc 41001h2011.txt --position 35,287.5", 2),
        ("--position 35,287.5 --ndbc 41001h2011.txt pass.nc", 2),
        ("--buoy=41001h2011.txt 46026h2011.txt --stations stations.txt pass.nc", 3),
        (". --ndbc *.txt --stations stations.txt --position 41001=-20,10", 1),
        ("pass.nc --ndbc *h2011.txt --stations stations.txt --max-km 0.5", 0),
        ("pass.nc --ndbc *h2011.txt --stations stations.txt --max-minutes 0.01", 0),
        ("pass.nc --ndbc *h2011.txt --stations stations.txt --min-seconds 30", 0),
    ],
)
def test_positions_and_limits_are_settable_and_no_match_up_is_an_answer(run, words, count):
    run(PLAIN)  # its outputs are replaced, and are not taken for inputs
    result = run(words)
    assert result.exit_code == 0
    assert result.stdout.startswith(f"{count or 'No'} match-up")
    assert len(pd.read_csv("m.csv")) == count


def test_a_bad_file_gets_a_line_and_stops_no_other(run):
    Path("46026h2011.txt").write_text("<html>404</html>")
    Path("cut.nc").write_bytes(Path("pass.nc").read_bytes()[:999])
    result = run("pass.nc cut.nc --ndbc *h2011.txt --stations stations.txt")
    named = [line.split(": ")[1] for line in result.stderr.splitlines()]
    assert named == ["46026h2011.txt", "cut.nc"]
    assert (result.exit_code, len(pd.read_csv("m.csv"))) == (1, 2)


def test_names_stay_text_in_the_table(run):
    Path("pass.nc").rename("=1+1.nc"), Path("41001h2011.txt").rename("@浮标.txt")
    assert run("=1+1.nc --ndbc @浮标.txt --position 35,-72.5").exit_code == 0
    assert pd.read_csv("m.csv").loc[0, ["station", "file"]].tolist() == ["'@浮标", "'=1+1.nc"]


@pytest.mark.parametrize("name", OUTPUTS)
def test_a_file_that_the_user_made_or_changed_stops_the_run(run, name):
    for is_edit in (False, True):
        if is_edit:
            Path(name).unlink(), run(PLAIN)
        with Path(name).open("a") as file:
            file.write("mine")
        before, result = contents(), run(f"{PLAIN} --max-km 20")
        assert (result.exit_code, f"{name}: would be overwritten" in result.stderr) == (2, True)
        assert contents() == before


def test_an_earlier_releases_table_that_was_changed_later_stops_the_run(run):
    shutil.copytree(Path(__file__).parents[1] / "stored/6c3f254/match", "old")
    os.utime("old/match_ups.csv.json", (0, 0))
    assert "match_ups.csv: would be overwritten" in run(f"{PLAIN} --out old/match_ups.csv").stderr


def test_a_run_that_fails_leaves_the_last_one_whole(run, monkeypatch):
    def disk_is_full(draw, suffix):
        raise OSError(28, "No space left")

    run(PLAIN)
    before = contents()
    monkeypatch.setattr(style, "rendered", disk_is_full)
    result = run(f"{PLAIN} --max-km 0.5")
    assert (result.exit_code, "No space left" in result.stderr, contents()) == (1, True, before)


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
        ("--position 35,-72 --units litre", "litre"),
        ("--position 35,-72 --figure jpg", "unknown figure format"),
        ("--position 35,-72 --out pass.nc", "CSV file"),
    ],
)
def test_a_wrong_call_gets_one_line_and_touches_nothing(run, words, cause):
    before, result = contents(), run(f"pass.nc --ndbc 41001h2011.txt {words}")
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
    assert cause in result.stderr
    assert contents() == before
