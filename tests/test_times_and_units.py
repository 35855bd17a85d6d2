"""The one decoding layer: times against cftime, pandas and the IERS, and units by their labels."""

import cftime
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from altlib import AltlibError, AltlibWarning
from altlib._parsing.positions import angle_in_label, in_degrees
from altlib._parsing.stamps import days_of, on_their_clocks, with_time_of_day
from altlib._parsing.statements import whole_words
from altlib._parsing.times import clock_in, decode_time, parse_times
from altlib._parsing.units import in_our_units, length_in_label

TRUTH = np.datetime64("2012-03-04T05:06:07.250")


def decoded(value, units, **options):
    return decode_time(np.array([value], float), units, **options)[0]


def from_parts(day, hour, minute, second, clock="utc"):
    time, leap = with_time_of_day(np.atleast_1d(day), hour, minute, np.atleast_1d(second))
    return on_their_clocks(time, leap, np.full(time.size, "", object), clock)


@pytest.mark.parametrize("unit", ["days", "d", "hours", "h", "min", "Seconds", "msec"])
@pytest.mark.parametrize(
    "epoch", ["0001-01-01 00:00:00", "1-1-1", "1858-11-17", "2000-1-1 12:30:5"]
)
@pytest.mark.parametrize(
    "calendar", ["standard", "proleptic_gregorian", "noleap", "all_leap", "360_day"]
)
def test_cf_times_agree_with_cftime(unit, epoch, calendar):
    units = f"{unit} since {epoch}"
    date = cftime.datetime(2012, 3, 4, 5, 6, 7, 250_000, calendar=calendar)
    time = decoded(cftime.date2num(date, units.lower()), units, calendar=calendar)
    assert abs(time - TRUTH) < np.timedelta64(30, "us")


@pytest.mark.parametrize(
    ("value", "units", "options", "truth"),
    [
        (1, "days since 1970-01-01 00:00:00 00", {}, "1970-01-02"),
        (0, "seconds since 2020-01-01 +11", {}, "2019-12-31T13"),
        (0, "seconds since 1992-10-8 15:15:42.5 -6:00", {}, "1992-10-08T21:15:42.5"),
        (0, "s since 2020-01-01T00:00:00+0530", {}, "2019-12-31T18:30"),
        (1, "weeks after 2000-01-01T00:00:00Z", {}, "2000-01-08"),
        (1, "hr @ 20000102T030405 UTC", {}, "2000-01-02T04:04:05"),
        (1, "days since 1990", {}, "1990-01-02"),
        (1, "days since 01-JAN-1990 00:00:00", {}, "1990-01-02"),
        (1e9, "ns since 2000-01-01 00:00:00.0", {}, "2000-01-01T00:00:01"),
        (2451545, "days since -4713-01-01 12:00", {}, "2000-01-01T12"),
        (730486, "days since 0000-01-00", {}, None),
        (14, "months since 2000-01-01", {"calendar": "360_day"}, "2001-03-01"),
        (59, "days since 2001-01-01", {"calendar": "360_day"}, None),
        (0, "days since 2001-01-01", {"calendar": "none"}, None),
        (0, "metres since 2001-01-01", {}, None),
        (0, "days since 2001-13-01", {}, None),
        (0, "hours since 2001-01-01 00:00 CST", {}, None),
        (0, "hours since 2001-01-01 00:00 BJT", {}, "2000-12-31T16"),
        (37, "seconds since 2020-01-01", {"calendar": "TAI"}, "2020-01-01"),
        (37, "seconds since 2020-01-01 00:00:00 TAI", {}, "2020-01-01"),
        (19, "seconds since 1980-01-06", {"scale": "tai"}, "1980-01-06"),
        (1e9, "seconds since 1980-01-06", {"scale": "gps"}, "2011-09-14T01:46:25"),
        (86401, "seconds since 2016-12-31", {"calendar": "utc"}, "2017-01-01"),
        (1.8446744073709552e19, "seconds since 2000-01-01", {}, "NaT"),
        (np.nan, "days since 2000-01-01", {"calendar": "noleap"}, "NaT"),
    ],
)
def test_epochs_zones_and_scales(value, units, options, truth):
    if truth is None:
        with pytest.raises(AltlibError):
            decoded(value, units, **options)
    else:
        np.testing.assert_equal(decoded(value, units, **options), np.datetime64(truth, "us"))


def test_units_that_are_often_misused_follow_cf_and_say_so():
    with pytest.warns(AltlibWarning, match="13 days"):
        assert decoded(0, "days since 2000-01-01", calendar="julian") == np.datetime64("2000-01-14")
    with pytest.warns(AltlibWarning, match="365.2422"):
        assert str(decoded(1, "years since 2001-01-01")).startswith("2002-01-01T05:48:45")


def test_a_leap_second_keeps_its_place_on_every_road():
    seconds = np.array([59.5, 60, 60.5, 61, 61.5])
    texts = [f"2016-12-31T23:59:{s}" for s in seconds[:3]] + ["2017-01-01", "2017-01-01 0:0:0.5"]
    time = parse_times(texts)
    assert (np.diff(time).astype(int) > 0).all()
    assert time[2] < time[3] == np.datetime64("2017-01-01")
    assert (decode_time(seconds + 36, "s since 2016-12-31 23:59", "tai") == time).all()
    assert (from_parts(days_of(2017, 1, 1), 7, 59, seconds[:3], "+08:00") == time[:3]).all()
    assert parse_times(["2012-03-04 05:06:60.0"])[0] == np.datetime64("2012-03-04T05:07")


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("2012-03-04T05:06:07.25Z", "time (BJT)"),
        ("2012/3/4 5:06:07,25", "Time (yyyy/mm/dd)"),
        ("2012.03.04 05:06:07.25 UTC", ""),
        ("20120304050607.25", ""),
        ("20120304T050607.25", ""),
        ("2012-064T05:06:07.25", ""),
        ("2012年3月4日 5时6分7.25秒", ""),
        ("2012年03月04日 下午1:06:07.25", "北京时间"),
        ("04-Mar-2012 05:06:07.25", "GPS time (UTC)"),
        ("March 4, 2012 12:06:07.25 AM", "time (EST)"),
        ("4 Mar 12 05:06:07.25", ""),
        ("04/03/2012 05:06:07.25", "date (DD/MM/YYYY)"),
        ("3/4/12 5:06:07.25", "m/d/y"),
        ("2012-03-04 50607.25", ""),
        ("2012-03-04 13:06:07.25+08:00", ""),
        ("2012-03-04 13:06:07.25", "local time (UTC+8)"),
        ("2012-03-04 13:06:07.25", "time [Asia/Shanghai]"),
        ("2012-03-04 01:36:07.25", "time GMT-3:30"),
        ("2012-03-04 05:06:41.25", "time_tai"),
        ("2012-03-04 05:06:22.25", "GPS time"),
    ],
)
def test_one_instant_as_people_write_it(text, label):
    assert parse_times([text], label)[0] == TRUTH


def test_summer_time_follows_the_place():
    texts = ["2021-10-31 01:30", "2021-10-31 02:30", "2021-10-31 02:30", "2021-10-31 03:30"]
    time = parse_times(texts, "time (Europe/Madrid)")
    assert (time == pd.date_range("2021-10-30 23:30", periods=4, freq="h")).all()


@pytest.mark.parametrize("zone", ["CST", "IST", "local", "cst", "QXST", "est", "TAI or UTC"])
def test_an_unclear_zone_is_refused_by_name(zone):
    with pytest.raises(AltlibError, match=f"(?i)time zone {zone} "):
        clock_in(f"time ({zone})")


@pytest.mark.parametrize(
    ("texts", "first"),
    [
        (["04/03/2012 05:00", "13/03/2012 05:00"], "2012-03-04T05"),
        (["04/03/2012 05:00", "04/13/2012 05:00"], "2012-04-03T05"),
        (["04.03.2012 23:00", "05.03.2012 00:00"], "2012-03-04T23"),
        (["04-04-2012 05:00"], "2012-04-04T05"),
        (["04/03/2012 05:00", "04/03/2012 06:00"], None),
        (["01/03/2012", "01/04/2012"], None),
    ],
)
def test_the_data_must_settle_which_is_the_day(texts, first):
    if first:
        assert parse_times(texts)[0] == np.datetime64(first)
    else:
        with pytest.raises(AltlibError, match=f"{texts[0][:10]}.* day first"):
            parse_times(texts)


def test_stray_characters_cost_one_time_but_an_unknown_zone_is_refused():
    assert np.isnat(parse_times(["2012-03-04 05:06"] * 2 + ["2012-03-04 05:06x"])).sum() == 1
    with pytest.raises(AltlibError, match="'Mars' after a time"):
        parse_times(["2012-03-04 05:06 Mars"])


def test_what_is_no_time_is_nat():
    texts = ["", "soon", "2012-02-30", "2012-03-04 25:00", "05:06:07", "06:07.2", "3/4/12 5:06"]
    assert np.isnat(parse_times(texts)).all()


@given(st.datetimes(pd.Timestamp("1960"), pd.Timestamp("2100")))
def test_text_and_parts_agree_with_numpy(time):
    day, second = days_of(time.year, time.month, time.day), time.second + time.microsecond / 1e6
    assert parse_times([time.isoformat()])[0] == np.datetime64(time)
    assert from_parts(day, time.hour, time.minute, second) == np.datetime64(time)


@pytest.mark.parametrize(
    ("value", "units", "quantity", "truth"),
    [
        (20, "lat (N/S)", "latitude", 20),
        (20, "lat (S negative)", "latitude", 20),
        (20, "lat_north_south", "latitude", 20),
        (20, "lat_s", "latitude", 20),
        (20, "lat_rad", "latitude", 20),
        (20, "Lat (°S)", "latitude", -20),
        (20, "南纬", "latitude", -20),
        (20, "lon (+E/-W)", "longitude", 20),
        (20, "lon (deg W)", "longitude", -20),
        (-20, "lon (deg W)", "longitude", -20),
        (-20, "lon (positive west)", "longitude", 20),
        (20, "lon (1/s)", "longitude", 20),
        (2, "alt_rad_s", "length", 2),
        (2, "alt (m, not km)", "length", 2),
        (2, "alt on a 5 km grid", "length", 2),
        (2, "alt/km", "length", 2000),
        (2, "高度(千米)", "length", 2000),
        (2, "Hs [ft]", "length", 0.6096),
    ],
)
def test_a_word_changes_a_value_only_if_it_can_mean_nothing_else(value, units, quantity, truth):
    if quantity == "length":
        unit = length_in_label(units, whole_words("alt|hs|高度"))
        found = value * (unit.value or 1)
    else:
        found = in_degrees(np.array(float(value)), angle_in_label(units, quantity))
    assert found == pytest.approx(truth)


@pytest.mark.parametrize(
    ("value", "units", "quantity", "truth"),
    [
        (2, "km", "length", 2000),
        (2, "0.1 mm", "length", 2e-4),
        (2, "Meters", "length", 2),
        (2, "fathoms", "length", 3.6576),
        (100, "in", "length", 2.54),
        (2e6, "1e-6 degrees_north", "latitude", 2),
        (2, "degreesN", "latitude", 2),
        (-2, "degrees_west", "longitude", 2),
        (np.pi, "radians", "longitude", 180),
        (2, "s", "length", None),
        (2, "m/s", "length", None),
        (2, "m2", "length", None),
        (2, "tenths of m", "length", None),
        (2, "grados oeste", "longitude", None),
    ],
)
def test_an_attribute_is_understood_or_refused(value, units, quantity, truth):
    values = np.array([value], float)
    if truth is None:
        with pytest.raises(AltlibError, match=f"{units}.* not understood"):
            in_our_units(values, units, quantity)
    else:
        assert in_our_units(values, units, quantity) == pytest.approx([truth], rel=1e-5)
