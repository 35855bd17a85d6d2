"""One known record, with its unit, zone, flags or station stated in the less usual places."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from altlib import AltlibWarning, read_buoy
from altlib._core.errors import RowsLeftOutWarning

pytestmark = pytest.mark.filterwarnings("error::altlib.AltlibWarning")

TIME = pd.date_range("2021-03-20 10:00", periods=6, freq="h")
LOCAL = TIME + pd.Timedelta("8h")
UNIX = [int(time.timestamp()) for time in TIME]
SWH = np.array([1.25, 1.5, 2.0, 2.5, 1.75, 1.0])
FEET = SWH / 0.3048
THIRD = np.arange(6) == 2
FLAGGED = np.where(THIRD, np.nan, SWH)


def table(folder, columns, title="", footer=""):
    text = pd.DataFrame(columns).to_csv(index=False)
    (path := folder / "buoy.csv").write_text(f"{title}\n{text}{footer}", "utf-8")
    return path


def workbook(folder, sheets):
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter(path := folder / "buoy.xlsx") as book:
        for name, columns in sheets.items():
            pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False)
    return path


def check(buoy, swh=SWH):
    np.testing.assert_array_equal(buoy.time, TIME)
    np.testing.assert_allclose(buoy.swh, swh)


@pytest.mark.parametrize(
    "times",
    [
        {"Epoch Time": UNIX},
        {"Date": TIME.date, "Time": TIME.strftime("%H%M")},
        {"Date": TIME.date, "Time": TIME.strftime("%I:%M"), "half": TIME.strftime("%p")},
        {"Year": TIME.year, "Julian day": TIME.day_of_year, "Hour": TIME.hour},
        {"Fecha (GMT)": TIME.strftime("%Y %m %d %H")},
        {"Datum": TIME.strftime("%d-%m-%Y"), "Tijd": TIME.strftime("%H:%M")},
        {"time": LOCAL.strftime("%a %d %b %Y %H:%M +0800")},
        {"Transmit time (UTC)": LOCAL, "Sample time": TIME},
        {"Date processed": "2021-04-15", "Date": TIME.date, "Time": TIME.time},
        {"Seconds": UNIX, "DateTime": TIME},
    ],
    ids=", ".join,
)
def test_times_in_these_forms_are_read_quietly(tmp_path, times):
    check(read_buoy(table(tmp_path, times | {"Hs": SWH})))


@pytest.mark.parametrize(
    ("title", "more"),
    [
        ("# The clock runs 8 hours ahead of UTC", {}),
        ("# Subtract eight hours to get GMT", {}),
        ("# Logger not set to UTC", {}),
        ("# Hora de Manila", {}),
        ("", {"Seconds": UNIX}),
    ],
)
def test_a_sign_of_another_clock_warns_until_the_zone_is_given(tmp_path, title, more):
    path = table(tmp_path, more | {"DateTime": LOCAL, "Hs": SWH}, title)
    with pytest.warns(AltlibWarning, match="timezone="):
        read_buoy(path)
    check(read_buoy(path, timezone="UTC+8"))


@pytest.mark.parametrize(
    ("title", "columns"),
    [
        ("# Variable: Water depth\n# Units: ft", {"Hs": SWH}),
        ("# Hs:\n#   units: cm\n# depth:\n#   units: m", {"Hs": 100 * SWH}),
        ("# East coast, 1 hour means, UTC", {"Hs": SWH}),
        ("", {"Hs": 100 * SWH, "eenheid": "cm"}),
        ("# Wave height and swell direction", {"wave height": SWH}),
        ("# Pressure is multiplied by 10", {"Hs": SWH, "Hs_anomaly": 0.1}),
        ("", {"WVHT ft": FEET, "SwH ft": 1.0}),
        ("", {"Hs": SWH, "interpolated": THIRD}),
        ("", {"Hs": SWH, "battery_ok": ~THIRD}),
        ("", {"Hs": SWH, "wind": 5, "wind_bad": THIRD}),
        ("", {"Hs": SWH, "Data quality (%)": 100 - THIRD}),
        ("", {"Hs": SWH, "from": ["N", "N", "N", "W", "W", "W"]}),
    ],
)
def test_words_about_other_things_leave_the_wave_heights_alone(tmp_path, title, columns):
    check(read_buoy(table(tmp_path, {"time": TIME} | columns, title)))


@pytest.mark.parametrize(
    ("title", "columns"),
    [
        ("", {"is_outlier": THIRD}),
        ("", {"exclude": 1 * THIRD}),
        ("", {"Hs_bad": 1 * THIRD}),
        ("", {"usable": np.where(THIRD, "no", "yes")}),
        ("", {"质量符": np.where(THIRD, "错误", "正确")}),
        ("# Missing value: 9.99", {"Hs": np.where(THIRD, 9.99, SWH)}),
    ],
)
def test_a_value_that_the_file_marks_as_bad_is_missing(tmp_path, title, columns):
    check(read_buoy(table(tmp_path, {"time": TIME, "Hs": SWH} | columns, title)), FLAGGED)


@pytest.mark.parametrize("flags", [{"qualityCode": 6 * THIRD}, {"Error Code": 16 * THIRD}])
def test_a_rare_code_among_zeros_warns(tmp_path, flags):
    with pytest.warns(AltlibWarning, match="not understood"):
        check(read_buoy(table(tmp_path, {"time": TIME, "Hs": SWH} | flags)))


def test_a_bad_verdict_counts_among_other_remarks(tmp_path):
    remarks = ["", "serviced", "bad data", "", "", ""]
    with pytest.warns(AltlibWarning, match="serviced"):
        check(read_buoy(table(tmp_path, {"time": TIME, "Hs": SWH, "Comment": remarks})), FLAGGED)


@pytest.mark.parametrize("title", ["# Hs multiplied by 10", "# scale_factor = 0.1"])
def test_a_factor_in_the_title_warns_until_the_unit_is_given(tmp_path, title):
    path = table(tmp_path, {"time": TIME, "Hs (m)": 10 * SWH}, title)
    with pytest.warns(AltlibWarning, match="units="):
        read_buoy(path)
    check(read_buoy(path, units="dm"))


def test_a_place_may_be_written_twice_in_a_line(tmp_path):
    title = "36.785 N 122.396 W (36°47'5\" N 122°23'46\" W)"
    buoy = read_buoy(table(tmp_path, {"time": TIME, "Hs": SWH}, title))
    assert [buoy.latitude, buoy.longitude] == pytest.approx([36.785, -122.396])


def test_a_footnote_is_read_as_a_title_is(tmp_path):
    note = "Note: wave heights in feet; times are UTC+8\n"
    with pytest.warns(RowsLeftOutWarning):
        check(read_buoy(table(tmp_path, {"time": LOCAL, "Hs": FEET}, footer=note)))


def test_a_title_may_have_a_row_of_keys_over_a_row_of_values(tmp_path):
    title = "Station,Latitude,Longitude\nOuter Bank,58.93,19.17"
    buoy = read_buoy(table(tmp_path, {"time": TIME, "Hs": SWH}, title))
    assert (buoy.station, buoy.latitude, buoy.longitude) == (
        "Outer Bank",
        pytest.approx(58.93),
        pytest.approx(19.17),
    )


def test_a_wave_height_under_a_title_of_swell_warns_until_it_is_named(tmp_path):
    path = table(tmp_path, {"time": TIME, "wave height": SWH}, "Swell at the Outer Bank")
    with pytest.warns(AltlibWarning, match="swh="):
        read_buoy(path)
    check(read_buoy(path, swh="wave height"))


@pytest.mark.parametrize("names", [("Bilbao", "Gijón"), ("30023401000000001", "30023401000000002")])
def test_buoys_that_take_turns_under_any_label_are_not_joined_in_silence(tmp_path, names):
    first = pd.DataFrame({"Quelle": names[0], "time": TIME, "Hs": SWH})
    second = first.assign(Quelle=names[1], time=TIME + pd.Timedelta("30min"), Hs=2 * SWH)
    path = table(tmp_path, pd.concat([first, second]))
    with pytest.warns(AltlibWarning, match="station="):
        read_buoy(path)
    check(read_buoy(path, station=names[0]))


def test_a_workbook_may_state_its_unit_in_a_sheet_of_notes_or_in_a_name(tmp_path):
    notes = {"Units": ["Time zone"], "feet": ["UTC+8"]}
    check(read_buoy(workbook(tmp_path, {"Notes": notes, "Data": {"time": LOCAL, "Hs": FEET}})))
    check(read_buoy(workbook(tmp_path, {"Hs (ft)": {"time": TIME, "Hs": FEET}})))


def test_a_station_chooses_its_sheet(tmp_path):
    path = workbook(tmp_path, {"A": {"time": TIME, "Hs": 2 * SWH}, "B": {"time": TIME, "Hs": SWH}})
    with pytest.warns(AltlibWarning, match="station="):
        read_buoy(path)
    check(read_buoy(path, station="B"))


def netcdf(folder, own=(), about=(), clock="time", time=TIME, **others):
    attributes = {"standard_name": "sea_surface_wave_significant_height", "units": "m", **dict(own)}
    variables = {"hs": ("row", SWH, attributes), clock: ("row", time), **others}
    xr.Dataset(variables, attrs=dict(about)).to_netcdf(path := folder / "buoy.nc")
    return path


@pytest.mark.parametrize(
    ("changes", "option"),
    [
        ({"own": {"cell_methods": "time: maximum"}}, {"swh": "hs"}),
        ({"own": {"long_name": "height of the swell"}}, {"swh": "hs"}),
        ({"clock": "local_time", "time": LOCAL}, {"timezone": 8}),
        ({"about": {"summary": "Waves. Times are in AWST."}, "time": LOCAL}, {"timezone": 8}),
    ],
)
def test_a_netcdf_file_that_contradicts_itself_warns(tmp_path, changes, option):
    path = netcdf(tmp_path, **changes)
    with pytest.warns(AltlibWarning, match=f"{next(iter(option))}="):
        read_buoy(path)
    check(read_buoy(path, **option))


def test_an_ancillary_variable_of_yes_and_no_is_explained_by_its_name(tmp_path):
    path = netcdf(tmp_path, {"ancillary_variables": "hs_bad"}, hs_bad=("row", THIRD))
    check(read_buoy(path), FLAGGED)
