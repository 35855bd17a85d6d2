"""One known buoy record, in every form. It is read rightly, or refused with a way out."""

import gzip
import random

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from altlib import AltlibError, AltlibWarning, read_buoy, read_ndbc
from altlib.io.buoys import read_buoys, read_stations

pytestmark = pytest.mark.filterwarnings("error::altlib.AltlibWarning")
TIME = pd.date_range("2021-03-14 06:00", periods=6, freq="h")
LOCAL = TIME + pd.Timedelta("8h")
UNIX = [int(time.timestamp()) for time in TIME]
THIRD = np.arange(6) == 2
SPIKED = np.array([1.25, 0.99, 9.0, 2.5, 1.75, 1.0])
SWH = np.where(THIRD, np.nan, SPIKED)
FEET = SWH / 0.3048
PLACE = {"latitude": -33.6, "longitude": -70.5}
PARTS = {"#YY": 21, "MM": 3, "DD": 14, "hh": TIME.hour, "mm": 0}


def third(good, bad):
    return [bad if is_third else good for is_third in THIRD]


def csv(columns, title="", **options):
    return f"{title}\n{pd.DataFrame(columns).to_csv(index=False, **options)}"


def plain(title="", **columns):
    return csv({"time": TIME, "Hs": SWH} | columns, title)


def netcdf(own=(), about=(), **others):
    own = {"standard_name": "sea_surface_wave_significant_height", **dict(own)}
    return xr.Dataset({"h": ("t", SWH, own), "t": TIME.values} | others, attrs=dict(about))


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "a.dat"
        path.write_text(content, "utf-8") if isinstance(content, str) else content.to_netcdf(path)
        return read_buoy(path, **options)

    return read


def check(buoy):
    np.testing.assert_array_equal(buoy.time, TIME)
    np.testing.assert_allclose(buoy.swh, SWH, rtol=1e-6)
    return buoy


TIMES = [
    {"Epoch Time": UNIX},
    {"Date": TIME.date, "Time": TIME.strftime("%H%M")},
    {"Date": TIME.date, "Time": TIME.strftime("%I:%M"), "half": TIME.strftime("%p")},
    {"Year": 2021, "Julian day": TIME.day_of_year, "Hour": TIME.hour},
    PARTS,
    {"Fecha (GMT)": TIME.strftime("%Y %m %d %H")},
    {"time (YYYY-MM-DD-HH)": TIME.strftime("%Y-%m-%d-%H")},
    {"Dag": TIME.strftime("%d-%m-%Y"), "Klokken": TIME.strftime("%H:%M")},
    {"Transmit time (UTC)": LOCAL, "Sample time": TIME},
    {"Date (local)": LOCAL.date, "Date (UTC)": TIME.date, "Time (UTC)": TIME.time},
    {"time": [*LOCAL[:3], *TIME[3:]], "tz": ["AWST"] * 3 + ["UTC"] * 3},
    {"time": TIME, "Tz": 5},
    {"北京时间": LOCAL},
    {"time Peking": LOCAL},
    {"time": LOCAL.tz_localize("Asia/Shanghai"), "time zone": "Asia/Shanghai"},
    {"date": TIME.date, "t": TIME.time},
    {"time": LOCAL, "clock": "AWST"},
    {"time (Etc/GMT-8)": LOCAL},
    {"date": TIME.date, "hour BJT": LOCAL.hour},
]
TABLES = [csv(times | {"Hs": SWH}) for times in TIMES] + [
    csv({"time": LOCAL, "Hs": FEET}, "Time zone: Asia/Shanghai\n# Units: ft"),
    csv({"time": TIME, "Hs (m)": SWH}, "Water depth 55 ft, South China Sea"),
    csv({"time": TIME, "有效波高/cm": 100 * SWH, "最大波高": 900}, na_rep="9999"),
    csv({"time": TIME, "wave_height": FEET, "units": "ft"}),
    csv({"time": TIME, "SwH": 0.5, "WVHT ft": FEET, "Hs (swell)": 1}, na_rep="99"),
    csv({"time": TIME, "H1/3": 1, "Hm0": SWH, "VHM0": np.nan}),
    plain("Missing value: 9", Hs=SPIKED),
    plain(Hs=SPIKED, Hs_QC=third(1, 4), Tp=9, Tp_QC=4),
    plain(Hs=SPIKED, flag=third("good", "suspect")),
    csv({"time": TIME, "H1/3": SPIKED, "QC": third(1, 4)}),
    csv({"time": TIME, "有效波高/cm": 100 * SPIKED, "有效波高质控符": third(1, 4)}),
    plain("Water depth: 55 ft\nUnits: ft", Hs=FEET),
    plain(lat=99.999, lon=999.999),
    plain(Hs=SPIKED, is_outlier=THIRD),
    plain("# flags: 0 = good, 1 = bad", Hs=SPIKED, QC=third(0, 1)),
    csv({"time": TIME, "SST": 9, "QC": 4, "Hs": SPIKED, "flag": third(1, 4)}),
]


@pytest.mark.parametrize("text", TABLES, ids=lambda text: text[:50])
def test_one_buoy_in_any_table(text, read):
    assert "latitude" not in check(read(text))


def depths(values):
    return ("TIME", "DEPTH"), np.c_[np.full(6, np.nan), values]


PLACED = {
    "columns": plain(lat=-33.6, lon=289.5),
    "cells": plain(lat="33°36' S", lon="70.5 West"),
    "labels": plain(**{"南纬": 33.6, "lon (deg W)": 70.5}),
    "labels with no brackets": plain(**{"lat°S": 33.6, "West longitude": 70.5}),
    "columns of sides": plain(lat=33.6, lon=70.5, **{"N/S": "S", "lon_hem": "W"}),
    "keys": plain("Latitude: 33 36.0 S\nLon (W): 70.5"),
    "pair": plain("Position: 33.6 S, 70.5 W"),
    "a flagged fix": plain(lat=third(-33.6, 50), lon=-70.5, POSITION_QC=third(1, 4)),
    "attributes": netcdf(about=PLACE),
    "a narrow box": netcdf(about={"geospatial_lat_min": "-33.6", "geospatial_lon_min": -70.5}),
    "Copernicus": xr.Dataset(
        {"VHM0": depths(SPIKED), "VHM0_QC": depths(third(1, 4)), "VAVH": depths(SWH + 1)},
        {"TIME": TIME.values, "LATITUDE": [-33.6] * 6, "LONGITUDE": [-70.5] * 6},
    ),
    "NDBC": xr.Dataset(
        {"wave_height": (("time", *PLACE), np.nan_to_num(SWH, nan=99).reshape(6, 1, 1))},
        {"time": TIME, "latitude": [-33.6], "longitude": [289.5]},
    ),
    "CDIP's two flags": netcdf(
        about=PLACE,
        h=("t", SPIKED, {"long_name": "significant wave height", "ancillary_variables": "one why"}),
        one=("t", third(1, 4), {"flag_values": [1, 4], "flag_meanings": "good bad"}),
        why=(
            "t",
            third(0, 1),
            {"flag_values": [0, 1], "flag_meanings": "unspecified out_of_range"},
        ),
    ),
    "bounds": netcdf(
        about=PLACE,
        t=("t", np.arange(6) - 0.25, {"units": f"hours since {TIME[0]}", "bounds": "ends"}),
        ends=(("t", "two"), np.arange(6)[:, None] + [-0.25, 0.25]),
    ),
}


@pytest.mark.parametrize("name", PLACED)
def test_one_place_however_it_is_stated(name, read):
    buoy = check(read(PLACED[name]))
    assert {axis: float(buoy[axis]) for axis in PLACE} == pytest.approx(PLACE)


def test_a_data_frame_and_a_dataset_serve_as_a_file_does():
    frame = pd.DataFrame({"Hs (ft)": FEET}, LOCAL.tz_localize("Asia/Shanghai"))
    for source in (frame, frame.set_axis(TIME), netcdf(), check(read_buoy(netcdf()))):
        assert check(read_buoy(source)).station == "buoy"
    with pytest.raises(AltlibError, match="is empty"):
        read_buoy(frame[:0])


LONG = pd.concat(
    pd.DataFrame({"variable": name, "platform_id": "007", "time": TIME} | values)
    for name, values in {
        "VTPK": {"value": 9.0, "value_qc": 4},
        "VAVH": {"value": SWH - 0.1, "value_qc": 1},
        "VHM0": {"value": SPIKED, "value_qc": third(1, 4)},
    }.items()
)
MEDS = {"STN_ID": "007", "DATE": TIME.strftime("%m/%d/%Y %H:%M"), "Q_FLAG": third(1, 7)}
TOA5 = '"TOA5","007","CR1000"\n"TIMESTAMP","RECORD","Hsig"\n"TS","RN","cm"\n"","","Smp"'
LOGGED = csv({"t": TIME, "n": 1, "h": 100 * SWH}, TOA5, header=False, na_rep="NAN", quoting=2)


@pytest.mark.parametrize("text", [csv(LONG), csv(MEDS | {"VCAR": SPIKED}), LOGGED], ids=range(3))
def test_the_networks(text, read):
    assert check(read(text)).station == "007"


REFUSED = [
    (csv({"time": TIME, "Hs (pieds)": FEET}), "'pieds'.*units=", {"units": "ft"}),
    (plain("Units: English", Hs=FEET), "'English'.*units=", {"units": "ft"}),
    (plain("Wave heights in feet", Hs=FEET), "title says 'Wave h.*units=", {"units": "ft"}),
    (plain(Hs=FEET) + "Note: all in ft\n", "title says 'Note.*units=", {"units": "ft"}),
    (plain("Tide gauge\nUnits: ft"), "title says 'Tide gauge'.*units=", {"units": "m"}),
    (plain("In units of 0.1 m", Hs=10 * SWH), "title says 'In u.*units=", {"units": "dm"}),
    (plain(**{"lat S": 33.6, "lon": 70.5}), "S of 'lat S' may stand for south", None),
    (plain(Hs=100 * SWH), "125 is not a wave height.*units=", {"units": "cm"}),
    (csv({"time (CST)": LOCAL, "Hs": SWH}), "'cst'.*timezone=", {"timezone": 8}),
    (plain("All times BJT", time=LOCAL), "title says.*timezone=", {"timezone": "UTC+8"}),
    (plain(time=LOCAL, epoch=UNIX), "disagree.*timezone=", {"timezone": "Asia/Shanghai"}),
    (netcdf(about={"time_zone": "local"}, t=LOCAL.values), "'local'", {"timezone": 8}),
    (plain(Hs_corrected=SWH, Hs=3), "any of Hs, Hs_corrected.*swh=", {"swh": "hs_corrected"}),
    (csv({"time": TIME, "Höhe (m)": SWH}), "no wave height among time, Höhe", {"swh": "höhe"}),
    (csv({"time": TIME, "wave height": SWH}, "Swell"), "title says", {"swh": "wave height"}),
    (netcdf({"cell_methods": "time: maximum"}), "no wave height", {"swh": "h"}),
    (plain(at="A") + plain(at="B", Hs=4), "several wave heights.*station=", {"station": "a"}),
    (plain(Hs=SPIKED, QC=third(0, 1)), "flags '0', '1' of QC.*flags: 0 = good", None),
    (plain(lat=45, **{"lon (ouest)": 5}), "'ouest'", None),
    (plain("Longitudes are positive west", lat=45, lon=5), r"title says.*deg W", None),
    (plain(lat=45, lon=5, **{"E/W": "O"}), "E/W holds O", None),
    (plain("Latitude: 45\nLongitude: 5 Ouest"), "'5 Ouest' is not understood", None),
    (plain(lat=110, lon=18), "110, 18 are no place", None),
    (
        plain(time=TIME[0] + pd.to_timedelta(range(6), "s"), lat=np.arange(6) / 17, lon=1),
        "fast",
        None,
    ),
    (csv({"time": TIME, "Hs x10": 10 * SWH}), "'x10'", {"units": "dm"}),
    (plain("Times are Perth time", time=LOCAL), "title says", {"timezone": "Australia/Perth"}),
    (plain(lat_deg=43, lat_min=38.4, lon=3), "lat_deg, lat_min for the latitude", None),
    (plain("Latitude: 43\nLongitude: 3\nWest is positive"), "title says 'West", None),
    (plain(note=[*"ab?d?f"]).replace("?", '"x'), "quotation mark", None),
    (csv({"time": TIME, "Hs": SWH}, header=False), "no header", None),
    (plain(time=range(6)), "no dates", None),
    (csv({"date": TIME.date, "Stunde": TIME.hour, "Hs": SWH}), "label it 'hour'", None),
]


@pytest.mark.parametrize(("content", "cause", "way_out"), REFUSED, ids=[c[1] for c in REFUSED])
def test_a_doubt_is_refused_and_the_way_out_works(content, cause, way_out, read):
    with pytest.raises(AltlibError, match=rf"a\.dat: .*{cause}"):
        read(content)
    if way_out:
        buoy = check(read(content, **way_out))
        assert buoy.stated_by_user.split() == [*way_out.keys() & {"units", "timezone"}]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"swh": "Hss"}, "nearest names are Hs"),
        ({"units": "knots"}, "must be a length"),
        ({"station": "B"}, "no station 'B', but only A"),
    ],
)
def test_a_wrong_option_is_refused(options, cause, read):
    with pytest.raises(AltlibError, match=cause):
        read(plain(station="A"), **options)


@pytest.mark.parametrize("cell", [-3, "calm"])
def test_one_impossible_value_is_left_out_with_a_warning(cell, read):
    with pytest.warns(AltlibWarning, match=f"1 of 6 rows: '?{cell}"):
        check(read(plain(Hs=[*SWH[:2], cell, *SWH[3:]])))


IDS = [30023406123456781, 30023406123456782]
TWO = {"hs": np.r_[SWH + 1, SWH], "time": np.r_[TIME, TIME], "lat": np.repeat([10.0, 40], 6)}
DRIFTERS = xr.Dataset(
    {name: ("obs", values) for name, values in TWO.items()}
    | {"lon": ("drifter", [-30.0, -30]), "serial": ("drifter", IDS, {"cf_role": "trajectory_id"})}
)
SEVERAL = {
    "table": csv(TWO | {"lon": -30, "Station ID": np.repeat(IDS, 6)}),
    "contiguous": DRIFTERS.assign(size=("drifter", [6, 6], {"sample_dimension": "obs"})),
    "indexed": DRIFTERS.assign(of=("obs", np.repeat([0, 1], 6), {"instance_dimension": "drifter"})),
    "orthogonal": xr.Dataset(
        {"hs": (("time", "site"), np.c_[SWH + 1, SWH]), "lat": ("site", [10, 40]), "lon": -30},
        {"time": TIME, "site": IDS},
    ),
}


@pytest.mark.parametrize("name", SEVERAL)
def test_one_station_is_chosen_from_several(name, read, tmp_path):
    with pytest.raises(AltlibError, match=f"2 stations, {IDS[0]}, {IDS[1]}; .*station="):
        read(SEVERAL[name])
    buoy = check(read(SEVERAL[name], station=IDS[1]))
    assert (buoy.station, buoy.latitude, buoy.longitude) == (str(IDS[1]), 40, -30)
    assert [buoy.latitude for buoy in read_buoys(tmp_path / "a.dat")] == [10, 40]


def test_a_station_chooses_its_sheet(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "a.xlsx") as book:
        for name, swh in (("A", 2 * SWH), ("B", SWH)):
            pd.DataFrame({"time": TIME, "Hs": swh}).to_excel(book, sheet_name=name, index=False)
    assert check(read_buoy(path, station="B")).station == "B"


def test_a_drifter_is_where_it_was_or_nowhere(read):
    east = np.full(30, np.nan)
    east[[0, 4, 10, 29]] = 179.8, -179.8, 0, -170
    time = pd.date_range(TIME[0], periods=30, freq="h")
    buoy = read(plain(time=time, Hs=2, lat=np.where(east == 0, 0, 40), lon=east))
    np.testing.assert_allclose(buoy.longitude[[1, 3, 5]], [179.9, -179.9, -179.8])
    assert buoy.longitude[6:28].isnull().all()


def test_fixes_may_have_their_own_times_and_a_wide_box_is_no_place(read):
    box = {"geospatial_lat_min": 40, "geospatial_lat_max": 41, "geospatial_lon_min": -30}
    assert "latitude" not in read(netcdf(about=box))
    fixes = {"fix_time": TIME[[0, 5]].values, "lat": [40, 41], "lon": [-30, -30]}
    buoy = read(netcdf(about=box, **{name: ("fix", values) for name, values in fixes.items()}))
    np.testing.assert_allclose(buoy.latitude, np.linspace(40, 41, 6))


def test_ndbc_files_of_two_eras_may_be_joined_and_packed(tmp_path):
    old = "YY MM DD hh WD  WVHT  TIDE\n98 01 01 00 99  1.25\n98 01 01 01 99 99.00 99.0\n"
    new = "#YY  MM DD hh mm WVHT\n#yr  mo dy hr mn m\n2019 04 02 13 50 MM\n2019 04 02 13 40 2.5\n"
    (path := tmp_path / "44014h2011.txt.gz").write_bytes(gzip.compress((old + new).encode()))
    buoy = read_ndbc(path)
    np.testing.assert_equal(buoy.swh.values, [1.25, np.nan, 2.5, np.nan])
    assert (buoy.station, buoy.time.dt.year.values.tolist()) == ("44014", [1998, 1998, 2019, 2019])


@pytest.mark.parametrize(
    ("name", "count", "mean", "east"),
    [
        ("44014h2011.txt", 8634, 1.4082, None),
        ("46026h1998.txt", 4511, 2.4506, None),
        ("46026h2000.txt", 8527, 1.9875, None),
        ("46026h2005.txt", 8737, 1.9067, None),
        ("46097.txt", 2164, 2.1820, None),
        ("meds210.csv", 2311, 2.6621, -58.03),
        ("AR_TS_MO_Draugen*.nc", 2952, 1.1545, 7.77915),
    ],
)
def test_real_files(name, count, mean, east, sample):
    buoy = read_buoy(sample(name))
    assert [buoy.swh.count(), buoy.swh.mean()] == pytest.approx([count, mean], abs=5e-5)
    assert east is None or buoy.longitude.values.flat[0] == pytest.approx(east)


def test_the_real_table_of_stations(sample):
    assert read_stations(sample("station_table.txt"))["0Y2W3"] == (44.794, -87.313)


UNITS = {"m": 1, "metres": 1, "cm": 0.01, "ft": 0.3048, "inches": 0.0254}
ZONES = {"UTC": 0, "UTC-03:30": -3.5, "JST": 9, "Asia/Kolkata": 5.5, "China Standard Time": 8}
FORMS = [
    "%Y-%m-%d %H:%M",
    "%Y/%m/%dT%H:%M:%S",
    "%d-%b-%Y %H:%M",
    "%Y年%m月%d日 %H时%M分",
    "%Y%m%d%H%M",
]


def written(draw, unknown):
    """The record in a random spelling, with a made-up word for the ``unknown`` unit or zone."""
    (unit, metres), (zone, ahead) = (draw.choice([*table.items()]) for table in (UNITS, ZONES))
    word = "".join(draw.choice("bdgkvz") + draw.choice("aiou") for _ in range(3)) + "rp"
    unit, zone = word if unknown == "units" else unit, word if unknown == "timezone" else zone
    time = (TIME + pd.Timedelta(hours=ahead)).strftime(draw.choice(FORMS))
    height = draw.choice(["Hs", "SWH", "VHM0", "Significant Wave Height", "有效波高"])
    title, columns = draw.choice([[], ["Waverider, Outer Bank"]]), {("SST", ""): 9.5}
    for label, cells, words, key in (
        ("time", time, zone, "Time zone"),
        (height, (SWH / metres).round(7), unit, "Units"),
    ):
        place = draw.choice(["label", "row", "title"])
        title += [f"{key}: {words}"] if place == "title" else []
        label += draw.choice([" ({})", "[{}]"]).format(words) if place == "label" else ""
        columns[label, words if place == "row" else ""] = cells
    table = pd.DataFrame(columns).sample(frac=1, axis=1, random_state=draw.randrange(99))
    separator, decimal = draw.choice([",.", ";,", ";.", "\t,", "|."])
    text = table.to_csv(index=False, sep=separator, decimal=decimal, na_rep=draw.choice(["", "NA"]))
    return "".join(f"{draw.choice(['# ', ''])}{line}\n" for line in title) + text


@pytest.mark.parametrize("unknown", ["", "units", "timezone"])
def test_any_spelling_is_read_rightly_and_a_made_up_word_is_refused(unknown, read):
    draw = random.Random(unknown)
    for _ in range(8 if unknown else 25):
        text = written(draw, unknown)
        if unknown:
            with pytest.raises(AltlibError, match=f"rp' .*not understood.*{unknown}="):
                read(text)
        else:
            check(read(text))
