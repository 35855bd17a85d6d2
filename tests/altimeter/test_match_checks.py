"""The passes check how a buoy was read."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import altlib
from altlib import AltlibError, AltlibWarning, match_buoys
from altlib.altimeter.match_checks import check_buoy
from altlib.altimeter.stations import buoy_dataset, by_station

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


def test_a_sound_buoy_raises_no_alarm_though_it_has_a_spike_and_a_bias():
    spiked = buoy()
    spiked.swh[43] = 9
    for seed in range(8):
        assert (
            len(match_buoys(passes(10 + 4 * seed, 0.3, seed), spiked)) == 9 + 4 * seed
        )  # all but the spike's


def test_periods_that_do_not_overlap_are_told():
    with pytest.warns(AltlibWarning, match="do not overlap.* from 2022-03-01.* from 2021-03-01"):
        assert match_buoys(passes(), buoy(ahead=365 * 24)).empty


def test_two_missions_at_one_time_stay_apart_and_thin_passes_can_be_left_out():
    first, second = passes(2, mission="ERS-2"), passes(2, 1.0, mission="SARAL").isel(time=slice(5))
    second["latitude"] = second.latitude + 0.01
    named = [t.assign(mission=("time", [t.mission] * t.time.size)) for t in (first, second)]
    for tracks in ([first, second], xr.concat(named, "time", combine_attrs="drop")):
        rows = match_buoys(tracks, buoy(), min_seconds=3)
        assert rows.mission.tolist() == ["ERS-2", "SARAL", "ERS-2"]
        assert rows.swh[1] - rows.swh[0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("record", "cause", "stated"),
    [
        (buoy(ahead=8), "about 8 h earlier.*timezone=", "timezone"),
        (buoy(ahead=-2), "about 2 h later.*timezone=", "timezone"),
        (buoy(factor=1 / 0.3048), "3.2. times .* units='ft'", "units"),
        (buoy(factor=0.01), "cm and m were mixed up", "units"),
    ],
)
def test_a_wrong_unit_or_zone_is_refused_unless_the_user_has_stated_it(record, cause, stated):
    other = "units timezone".replace(stated, "")
    with pytest.raises(AltlibError, match=cause):
        match_buoys(passes(), record.assign_attrs(stated_by_user=other))
    assert len(match_buoys(passes(), record.assign_attrs(stated_by_user=stated))) == 40
    assert len(match_buoys(passes(4), record)) == 4  # too few to tell


def test_the_bilbao_buoy_is_refused_in_a_wrong_zone_until_that_is_stated(sample):
    track, path = altlib.open_track(sample("IMOS_*JASON-1*")), sample("bilbao*")
    moored = altlib.read_buoy(path)
    for hours in (1, 8):
        with pytest.raises(AltlibError, match="h earlier"):
            match_buoys(track, moored.assign_coords(time=moored.time + np.timedelta64(hours, "h")))
    assert len(match_buoys(track, altlib.read_buoy(path, timezone="UTC-8"))) > 150


def test_thirty_passes_seldom_refuse_the_bilbao_buoy_unless_its_clock_is_wrong(sample):
    moored = altlib.read_buoy(sample("bilbao*"))
    rows = match_buoys(altlib.open_track(sample("IMOS_*JASON-1*")), moored)
    ((name, station),) = by_station(moored).items()

    def refusals(passes, sets):
        count = 0
        for seed in range(sets):
            try:
                check_buoy(name, station, passes.sample(30, random_state=seed), pd.Timedelta(0))
            except AltlibError:
                count += 1
        return count

    assert refusals(rows, 400) <= 1
    assert refusals(rows.assign(time=rows.time - pd.Timedelta(hours=8)), 20) >= 15
