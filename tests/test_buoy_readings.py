"""What read_buoy makes of options, declarations, networks, stations and moving buoys."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from altlib import AltlibError, AltlibWarning, match_buoys, read_buoy, read_ndbc
from altlib._core.errors import RowsLeftOutWarning, collecting_warnings

pytestmark = pytest.mark.filterwarnings("error::altlib.AltlibWarning")

TIME = pd.date_range("2021-03-14 06:00", periods=6, freq="h")
SWH = np.array([2.0, 2.1, 2.3, 1.9, 2.2, 2.6])
FLAGGED = np.where(np.arange(6) == 2, np.nan, SWH)


@pytest.fixture
def read(tmp_path):
    """Read a buoy from its columns and a title, from its whole text, or from a Dataset."""

    def read(content, title="", name="buoy.dat", **options):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        if isinstance(content, xr.Dataset):
            content.to_netcdf(path)
        else:
            text = (
                content if isinstance(content, str) else pd.DataFrame(content).to_csv(index=False)
            )
            path.write_text(f"{title}\n{text}", "utf-8")
        return read_buoy(path, **options)

    return read


def third(good, bad):
    return [good, good, bad, good, good, good]


def overpass(time, latitude, longitude):
    second = np.arange(-3, 4)
    values = {"swh": 2.0 + 0 * second, "latitude": latitude + 0.06 * second}
    track = pd.DataFrame(values | {"longitude": longitude}, time + pd.to_timedelta(second, "s"))
    return track.rename_axis("time").to_xarray()


def test_the_options_outrank_the_file_and_the_reading_shows_them(read):
    columns = {"time (CST)": TIME + pd.Timedelta("8h"), "Hs": 9, "Höhe (m)": SWH / 0.3048}
    buoy = read(columns, swh="höhe", units="ft", timezone="Asia/Shanghai", station="007")
    assert (buoy.time == TIME.values).all() and buoy.station == "007"
    np.testing.assert_allclose(buoy.swh, SWH)
    for words in ("'Höhe (m)'", "in ft, as given", "Asia/Shanghai", "no position", "no quality"):
        assert words in buoy.read_as


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"swh": "Hss"}, "did you mean"),
        ({"units": "knots"}, "must be a length"),
        ({"timezone": "Mars"}, "'Mars' is not understood"),
        ({"station": "B"}, "no station 'B', but only A"),
    ],
)
def test_a_wrong_option_is_refused(read, options, cause):
    with pytest.raises(AltlibError, match=cause):
        read({"time": TIME, "hs": SWH, "station": "A"}, **options)


@pytest.mark.parametrize("reader", [read_buoy, read_ndbc])
@pytest.mark.parametrize("path", [["a.txt", "b.txt"], "*.txt", xr.Dataset()], ids=range(3))
def test_a_reader_takes_one_file(reader, path):
    with pytest.raises(AltlibError, match="takes the name of one file"):
        reader(path)


@pytest.mark.parametrize(
    "title",
    [
        "Ft. Pierce, 3-meter discus buoy, water depth 55 ft",
        "Wave height in m, depth in feet; Hs accuracy in cm: 5",
        "Downloaded 2021-04-01 10:00 PST from MET Norway, with SST",
        "Times are the start of each 30-minute sample",
        "Time series of waves in the North Sea, measured in situ",
        "Format: yyyy-mm-dd hh:mm. Missing: MM",
        "观测单位:国家海洋局",
    ],
)
def test_a_title_about_other_things_changes_nothing(read, title):
    buoy = read({"time": TIME, "Hs": SWH}, f"# {title}")
    assert (buoy.time == TIME.values).all() and (buoy.swh == SWH).all() and "latitude" not in buoy


LOCAL = TIME + pd.Timedelta("8h")


@pytest.mark.parametrize(
    "columns",
    [
        {"time": LOCAL, "time_utc": TIME},
        {"Date (local)": LOCAL.date, "Date (UTC)": TIME.date, "Time (UTC)": TIME.time},
        {"time (UTC)": TIME, "time zone": "Asia/Shanghai"},
        {"time": [*LOCAL[:3], *TIME[3:]], "tz": ["AWST"] * 3 + ["UTC"] * 3},
        {"time": LOCAL, "offset": "+08:00"},
        {"DateTime": TIME, "Seconds": [time.timestamp() for time in TIME]},
    ],
)
def test_the_statement_nearest_to_the_times_counts(read, columns):
    assert (read(columns | {"Hs": SWH}).time == TIME.values).all()


def test_the_swell_is_never_taken_and_a_choice_is_told(read):
    assert (read({"time": TIME, "SwH": 0.5, "WVHT": SWH, "Hs (swell)": 1}).swh == SWH).all()
    with pytest.raises(AltlibError, match=r"no wave height.*swh="):
        read({"time": TIME, "Significant swell height": SWH})
    with pytest.warns(AltlibWarning, match="Hs_Buoy was taken .* not swh.*swh="):
        assert (read({"time": TIME, "swh": 3, "Hs_Buoy": SWH}).swh == SWH).all()


@pytest.mark.parametrize(
    ("columns", "title"),
    [
        ({"SST": 9, "QC": third(4, 1), "Hs": SWH, "flag": third(1, 4)}, ""),
        ({"Hs": SWH, "Tp": 9, "Tp_flag": third("bad", "good"), "remarks": third("", "spike")}, ""),
        ({"Hs": SWH, "QC": third(0, 1)}, "# QC: 0 = good, 1 = bad"),
        ({"Hs": SWH, "valid": third(True, False)}, ""),
        ({"有效波高(m)": SWH, "有效波高质控符": third(1, 4)}, ""),
    ],
)
def test_a_flag_applies_to_its_own_column(read, columns, title):
    np.testing.assert_equal(read({"time": TIME} | columns, title).swh.values, FLAGGED)


def test_zeros_and_ones_do_not_say_which_is_good(read):
    with pytest.warns(AltlibWarning, match="flags '0', '1' of QC are not understood"):
        read({"time": TIME, "Hs": SWH, "QC": third(0, 1)})


def test_the_flags_of_time_and_position_leave_the_wave_height(read):
    place = {"lat": third(40, 50), "lon": -30, "POSITION_QC": third(1, 4)}
    columns = {"time": TIME, "TIME_QC": [1] * 5 + [4], "Hs": SWH} | place
    for content in (columns, pd.DataFrame(columns).set_index("time").to_xarray()):
        buoy = read(content)
        assert (buoy.swh.values.tolist(), buoy.latitude) == (SWH[:5].tolist(), 40)


def test_the_networks(read):
    stamps = [f"{time:%Y-%m-%dT%H:%M:%SZ}" for time in TIME]
    long = pd.concat(
        pd.DataFrame({"variable": name, "platform_id": "007", "time": stamps} | values)
        for name, values in {
            "VTPK": {"value": 9.0, "value_qc": 4},
            "VAVH": {"value": SWH - 0.1, "value_qc": 1},
            "VHM0": {"value": SWH, "value_qc": third(1, 4)},
        }.items()
    )
    meds = {"STN_ID": "007", "DATE": TIME.strftime("%m/%d/%Y %H:%M"), "Q_FLAG": third(1, 7)}
    logger = [
        '"TOA5","007","CR1000"',
        '"TIMESTAMP","RECORD","Hsig"',
        '"TS","RN","cm"',
        '"","","Smp"',
    ]
    logger += [
        f'"{t}",1,{100 * h:.0f}'.replace("nan", '"NAN"') for t, h in zip(TIME, FLAGGED, strict=True)
    ]
    for content in (long.to_dict("list"), meds | {"VCAR": SWH}, "\n".join(logger)):
        buoy = read(content)
        assert buoy.station == "007" and (buoy.time == TIME.values).all()
        np.testing.assert_allclose(buoy.swh, FLAGGED)


def test_real_files_of_meds_and_copernicus(sample):
    meds, rig = read_buoy(sample("meds210.csv")), read_buoy(sample("AR_TS_MO_Draugen*.nc"))
    assert [meds.swh.count(), meds.swh.mean()] == pytest.approx([2311, 2.6621], abs=5e-5)
    assert [meds.latitude[0], meds.longitude[0]] == [44.38, -58.03]
    assert [rig.swh.count(), rig.swh.mean()] == pytest.approx([2952, 1.1545], abs=5e-5)
    assert (rig.station, rig.time.size, rig.latitude.ndim) == ("Draugen", 2952, 0)


IDS = [30023406123456781, 30023406123456782]
TWO = {"hs": np.r_[SWH + 1, SWH], "time": np.r_[TIME, TIME], "lat": np.repeat([10.0, 40], 6)}
SEVERAL = {
    "table": TWO | {"lon": -30, "Station ID": np.repeat(IDS, 6)},
    "ragged": xr.Dataset(
        {name: ("obs", values) for name, values in TWO.items()}
        | {
            "lon": ("drifter", [-30.0, -30]),
            "size": ("drifter", [6, 6], {"sample_dimension": "obs"}),
            "serial": ("drifter", IDS, {"cf_role": "trajectory_id"}),
        }
    ),
    "orthogonal": xr.Dataset(
        {"hs": (("time", "site"), np.c_[SWH + 1, SWH]), "lat": ("site", [10, 40]), "lon": -30},
        {"time": TIME, "site": IDS},
    ),
}


@pytest.mark.parametrize("name", SEVERAL)
def test_one_station_is_chosen_from_several(read, name):
    with pytest.raises(AltlibError, match=f"2 stations, {IDS[0]}, {IDS[1]}; .*station="):
        read(SEVERAL[name])
    buoy = read(SEVERAL[name], station=IDS[1])
    assert (buoy.station, buoy.latitude, buoy.longitude) == (str(IDS[1]), 40, -30)
    assert (buoy.swh == SWH).all()


def test_a_drifter_is_where_it_was_or_nowhere(read):
    time = pd.date_range(TIME[0], periods=30, freq="h")
    east = np.full(30, np.nan)
    east[[0, 4, 10, 29]] = 179.8, -179.8, 0, -170
    buoy = read({"time": time, "Hs": 2, "lat": np.where(east == 0, 0, 40), "lon": east})
    np.testing.assert_allclose(buoy.longitude[[1, 3, 5]], [179.9, -179.9, -179.8])
    assert buoy.longitude[6:28].isnull().all()
    assert len(match_buoys(overpass(time[2], 40, 180), buoy)) == 1
    assert match_buoys(overpass(time[20], 40, -179.8), buoy).empty


def test_fixes_may_have_their_own_times_and_a_box_is_no_place(read):
    box = {"geospatial_lat_min": 40, "geospatial_lat_max": 41, "geospatial_lon_min": -30}
    waves = xr.Dataset({"hs": ("time", SWH)}, {"time": TIME}, box)
    assert "latitude" not in read(waves)
    fixes = {"fix_time": TIME[[0, 5]].values, "lat": [40, 41], "lon": [-30, -30]}
    buoy = read(waves.assign({name: ("fix", values) for name, values in fixes.items()}))
    np.testing.assert_allclose(buoy.latitude, np.linspace(40, 41, 6))


def test_files_of_one_name_are_joined_only_if_they_can_be_one_buoy(read):
    def record(folder, latitude, time=TIME):
        return read({"time": time, "Hs": SWH, "lat": latitude, "lon": -30}, name=f"{folder}/a.csv")

    track = overpass(TIME[1], 40.2, -30)
    with pytest.warns(AltlibWarning, match="different buoys.*station="):
        rows = match_buoys(track, [record("north", 40.4), record("south", 40)])
    assert sorted(rows.latitude) == [40, 40.4]
    assert len(match_buoys(track, [record("a", 40), record("b", 40, TIME.shift(6))])) == 1


def test_rows_that_are_left_out_have_their_own_class_of_warning(read):
    with collecting_warnings() as notes:
        read({"time": TIME, "Hs (zorp)": third(2, -3)})
    assert [note.category for note in notes] == [AltlibWarning, RowsLeftOutWarning]
