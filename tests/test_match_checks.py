"""The checks of match-ups, their missions, and the calibration line."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import altlib
from altlib import AltlibWarning, match_buoys
from altlib.altimeter.match_statistics import calibration_line
from altlib.altimeter.stations import buoy_dataset

pytestmark = pytest.mark.filterwarnings("error::altlib.AltlibWarning")

HOURS = pd.date_range("2021-03-01", periods=1000, freq="h")
SEA = 2.5 + np.sin(np.arange(1000) / 5) + 0.8 * np.sin(np.arange(1000) / 17)


def passes(count=40, bias=0.0, seed=0, **attributes):
    """Passes of three seconds over the buoy, 23 hours apart, with an error of 0.1 m."""
    hours = 20 + 23 * np.arange(count)
    swh = SEA[hours] + np.random.default_rng(seed).normal(bias, 0.1, count)
    second = np.tile([-1, 0, 1], count)
    values = {"swh": swh.repeat(3), "latitude": 40 + 0.06 * second, "longitude": -30.0}
    time = HOURS[hours].repeat(3) + pd.to_timedelta(second, "s")
    return pd.DataFrame(values, time.rename("time")).to_xarray().assign_attrs(attributes)


def buoy(ahead=0, factor=1.0):
    time = (HOURS + pd.Timedelta(hours=ahead)).values
    return buoy_dataset(time, SEA * factor, "A", latitude=40.0, longitude=-30.0)


@pytest.mark.parametrize(
    ("record", "advice"),
    [
        (buoy(ahead=8), r"8 hours earlier.*timezone=.*'UTC\+8'$"),
        (buoy(ahead=-1), "1 hour later.*'UTC-1'$"),
        (buoy(factor=1 / 0.3048), "units='ft'"),
        (buoy(factor=0.01), "taken for cm.*units='m'"),
    ],
)
def test_a_wrong_unit_or_zone_is_told_unless_the_passes_are_few(record, advice):
    with pytest.warns(AltlibWarning, match=advice):
        match_buoys(passes(), record)
    assert len(match_buoys(passes(9), record)) == 9


def test_a_sound_buoy_raises_no_alarm_though_it_has_a_spike_and_a_bias():
    spiked = buoy()
    spiked.swh[43] = 9
    for seed in range(8):
        assert len(match_buoys(passes(10 + 4 * seed, 0.3, seed), spiked)) == 10 + 4 * seed


def test_periods_that_do_not_overlap_are_told():
    with pytest.warns(AltlibWarning, match="do not overlap.* from 2022-03-01.* from 2021-03-01"):
        assert match_buoys(passes(), buoy(ahead=365 * 24)).empty


@pytest.mark.parametrize(("hours", "scatter"), [(8, 0.71), (1, 0.40)])
def test_a_shift_of_the_bilbao_buoy_is_found(sample, hours, scatter):
    track = altlib.open_track(sample("IMOS_*JASON-1*.nc"))
    moored = altlib.read_buoy(sample("bilbao_offshore_buoy.nc"))
    with pytest.warns(AltlibWarning, match=rf"'UTC\+{hours}'"):
        rows = match_buoys(
            track, moored.assign_coords(time=moored.time + np.timedelta64(hours, "h"))
        )
    assert (rows.swh - rows.buoy_swh).std() == pytest.approx(scatter, abs=0.005)


def test_two_missions_at_one_time_stay_apart_and_thin_passes_can_be_left_out():
    first, second = passes(2, mission="ERS-2"), passes(2, 1.0, mission="SARAL").isel(time=slice(5))
    second["latitude"] = second.latitude + 0.01
    named = [t.assign(mission=("time", [t.mission] * t.time.size)) for t in (first, second)]
    for tracks in ([first, second], xr.concat(named, "time", combine_attrs="drop")):
        rows = match_buoys(tracks, buoy(), min_seconds=3)
        assert rows.mission.tolist() == ["ERS-2", "SARAL", "ERS-2"]
        assert rows.swh[1] - rows.swh[0] == pytest.approx(1)


def test_the_line_is_the_main_axis_and_its_interval_covers_the_truth():
    random, covered = np.random.default_rng(0), []
    for _ in range(150):
        sea = random.gamma(4, 0.6, 40)
        ours, theirs = np.array([sea, 1.1 * sea - 0.2]) + random.normal(0, 0.3, (2, 40))
        line = calibration_line(ours, theirs)
        covered.append((line.low <= [1.1, -0.2]) & (line.high >= [1.1, -0.2]))
    assert np.mean(covered, axis=0) == pytest.approx([0.95, 0.95], abs=0.04)
    axis = np.linalg.eigh(np.cov(ours, theirs)).eigenvectors[:, -1]
    assert line.value["slope"] == pytest.approx(axis[1] / axis[0])


def test_the_command_takes_the_options_and_reports_each_mission(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for mission, bias in (("ERS-2", -0.2), ("SARAL", 0.1)):
        track = passes(bias=bias, mission_name=mission).isel(time=slice(1, None, 3))
        track.assign(latitude=track.latitude + bias / 10).rename(swh="h").to_netcdf(f"{mission}.nc")
    (tmp_path / "l.toml").write_text('agency_swh = "h"')
    columns = {"time": HOURS.shift(8), "x": SEA * 100, "lat": 40, "lon": -30}
    pd.concat(pd.DataFrame(columns | {"station": name}) for name in "AB").to_csv(
        "b.csv", index=False
    )
    words = "ERS-2.nc SARAL.nc --buoy b.csv --swh x --units cm --timezone UTC+8 --layout l.toml"
    result = command("buoy", *words.split(), "--out", "m.csv")
    assert (result.exit_code, result.stderr) == (0, "")
    assert "b.csv, station B: The wave height is the column 'x', in cm" in result.stdout
    groups = pd.read_csv("m_groups.csv", index_col=["statistic", "station", "mission"]).sort_index()
    assert groups.value["bias", "A"].to_dict() == pytest.approx(
        {"ERS-2": -0.2, "SARAL": 0.1, "all": -0.05}, abs=0.02
    )
    assert groups.match_ups["slope", "all", "all"] == 160
    command("buoy", *words.split(), "--station", "B", "--out", "m.csv")
    assert set(pd.read_csv("m.csv").station) == {"B"}
