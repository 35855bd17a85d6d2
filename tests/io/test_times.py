"""Times, against cftime, pandas and the IERS."""

import cftime
import numpy as np
import pandas as pd
import pytest

from altlib import AltlibError
from altlib.io.times import clock_named, decode_time, parse_times

TRUTH = np.datetime64("2012-03-14T05:06:07.250")


@pytest.mark.parametrize(
    "units", ["days since 1-1-1", "h since 1858-11-17", "msec since 2000-1-1 12:30:5"]
)
@pytest.mark.parametrize("calendar", ["standard", "proleptic_gregorian", "noleap", "360_day"])
def test_cf_times_agree_with_cftime(units, calendar):
    number = cftime.date2num(
        cftime.datetime(2012, 3, 14, 5, 6, 7, 250_000, calendar=calendar), units
    )
    assert abs(decode_time([number], units, calendar=calendar) - TRUTH) < np.timedelta64(30, "us")


@pytest.mark.parametrize(
    ("value", "units", "options", "truth"),
    [
        (1, "days since 1970-01-01 00:00:00 00", {}, "1970-01-02"),
        (0, "seconds since 1992-10-8 15:15:42.5 -6:00", {}, "1992-10-08T21:15:42.5"),
        (0, "s since 2020-01-01T00:00:00+0530", {}, "2019-12-31T18:30"),
        (1, "hr @ 2000-01-02T03:04:05 UTC", {}, "2000-01-02T04:04:05"),
        (1, "days since 1990", {}, "1990-01-02"),
        (1, "days since 01-JAN-1990 00:00:00", {}, None),
        (1, "days since 19900101", {}, None),
        (2451545, "days since -4713-01-01 12:00", {}, "2000-01-01T12"),
        (0, "days since 2000-01-01", {"calendar": "julian"}, "2000-01-14"),
        (0, "hours since 2001-01-01 00:00 BJT", {}, "2000-12-31T16"),
        (37, "seconds since 2020-01-01", {"calendar": "TAI"}, "2020-01-01"),
        (1e9, "seconds since 1980-01-06", {"scale": "gps"}, "2011-09-14T01:46:25"),
        (86401, "seconds since 2016-12-31", {"calendar": "utc"}, "2017-01-01"),
        (1.8446744073709552e19, "seconds since 2000-01-01", {}, "NaT"),
        (np.nan, "days since 2000-01-01", {"calendar": "noleap"}, "NaT"),
        (59, "days since 2001-01-01", {"calendar": "360_day"}, None),
        (0, "days since 2001-01-01", {"calendar": "none"}, None),
        (1, "months since 2001-01-01", {}, None),
        (0, "metres since 2001-01-01", {}, None),
        (0, "days since 2001-13-01", {}, None),
        (0, "hours since 2001-01-01 00:00 CST", {}, None),
    ],
)
def test_epochs_zones_and_scales(value, units, options, truth):
    if truth is None:
        with pytest.raises(AltlibError):
            decode_time([value], units, **options)
    else:
        np.testing.assert_equal(
            decode_time([value], units, **options)[0], np.datetime64(truth, "us")
        )


@pytest.mark.parametrize(
    "text",
    [
        "2012-03-14T05:06:07.25Z",
        "2012/3/14 5:06:07,25",
        "2012.03.14 05:06:07.25 UTC",
        "20120314050607.25",
        "2012-074T05:06:07.25",
        "2012年3月14日 5时6分7.25秒",
        "2012年03月14日 13:06:07.25 +08:00",
        "14-Mar-2012 05:06:07.25",
        "Wednesday, March 14, 2012 12:06:07.25 AM EST",
        "14/03/2012 05:06:07.25",
        "3/14/2012 5:06:07.25",
        "2012-03-14 13:06:07.25 Asia/Shanghai",
        "2012-03-14 01:36:07.25 GMT-3:30",
        "2012-03-14 05:06:41.25 TAI",
        "2012-03-14 05:06:22.25 GPS",
    ],
)
def test_one_instant_as_people_write_it(text):
    assert parse_times([text])[0] == TRUTH


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S",
        "%Y%m%d%H%M%S",
        "%d.%m.%Y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%d %B %Y %X",
    ],
)
def test_random_times_come_back_from_strftime(form):
    time = pd.to_datetime(np.random.default_rng(0).integers(0, 2**31, 300), unit="s")
    assert (parse_times(time.strftime(form)) == time).all()


@pytest.mark.parametrize(
    ("texts", "order", "first"),
    [
        (["04/03/2012 05:00", "13/03/2012 05:00"], "", "2012-03-04T05"),
        (["04/03/2012 05:00", "04/13/2012 05:00"], "", "2012-04-03T05"),
        (["04.03.2012 23:00", "05.03.2012 00:00"], "", "2012-03-04T23"),
        (["3/4/12 5:00"], "mdy", "2012-03-04T05"),
        (["04/03/2012 05:00", "04/03/2012 06:00"], "", None),
        (["01/03/2012", "01/04/2012"], "", None),
    ],
)
def test_the_data_or_the_label_must_settle_which_is_the_day(texts, order, first):
    if first:
        assert parse_times(texts, order=order)[0] == np.datetime64(first)
    else:
        with pytest.raises(AltlibError, match=f"{texts[0][:10]}.* day first"):
            parse_times(texts)


def test_a_leap_second_keeps_its_place_in_text_and_in_numbers():
    texts = [f"2016-12-31T23:59:{s}" for s in (59.5, 60, 60.5)] + [
        "2017-01-01",
        "2017-01-01 0:0:0.5",
    ]
    time = parse_times(texts)
    assert (np.diff(time).astype(int) > 0).all() and time[3] == np.datetime64("2017-01-01")
    assert (decode_time(np.arange(95.5, 98, 0.5), "s since 2016-12-31 23:59", "tai") == time).all()


def test_summer_time_follows_the_place():
    texts = [f"2021-10-31 0{hour}:30" for hour in (1, 2, 2, 3)]
    truth = pd.date_range("2021-10-30 23:30", periods=4, freq="h")
    assert (parse_times(texts, clock_named("europe/madrid")) == truth).all()


def test_what_is_no_time_is_nat():
    texts = ["", "soon", "2012-02-30", "2012-03-04 25:00", "05:06:07", "2012-03-04 05:06x"]
    assert np.isnat(parse_times(texts)).all()


@pytest.mark.parametrize(
    ("words", "clock"),
    [(8, "+08:00"), (-3.5, "-03:30"), ("China Standard Time", "+08:00"), ("北京时间", "+08:00")],
)
def test_the_names_of_clocks(words, clock):
    assert clock_named(words) == clock


@pytest.mark.parametrize("zone", ["CST", "IST", "local", "Mars", "TAI or UTC", 99])
def test_an_unclear_zone_is_refused_by_name(zone):
    with pytest.raises(AltlibError, match=f"'{zone}' is not understood.*timezone="):
        clock_named(zone)
