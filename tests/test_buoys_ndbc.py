"""NDBC's files: every era, as people save them, and broken."""

import gzip
import re

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from altlib import AltlibError, AltlibWarning, read_ndbc
from altlib.io.ndbc import read_stations, station_of

MODERN = """\
#YY  MM DD hh mm WDIR WSPD  WVHT   DPD  TIDE
#yr  mo dy hr mn degT m/s      m   sec    ft
2011 09 02 01 50   99  4.5  1.25  8.33 99.00
2011 09 01 23 50  120  5.5 99.00 99.00 99.00
2011 09 02 00 50  999 99.0    MM    MM    MM
2011 09 01 22 50  130  6.5 11.70  9.09 99.00
"""
TIMES = np.datetime64("2011-09-01T22:50") + np.arange(4) * np.timedelta64(1, "h")
STATIONS = """\
# STATION_ID | OWNER | TTYPE | HULL | NAME | PAYLOAD | LOCATION | TIMEZONE | FORECAST | NOTE
#
41001|N|Buoy|3D90|EAST HATTERAS||34.675 N 72.698 W (34&#176;40'30" N)|E| |Was at 1.5 N 2.5 E
abcd1|N|Buoy||Tasman||9.500 S 160.250 E|| |
nowhere|N|Ship||||||
"""


def cells_joined(text, mark):
    return re.sub(" +", mark, text)


SAVED_AS = {
    "plain": lambda text: text.encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "BOM and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "GBK title": lambda text: f"浮标 41001, 2011 年\n\n{text}".encode("gbk"),
    "blank rows": lambda text: text.replace("\n", "\n\n ;;\n").encode(),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
    "decimal commas": lambda text: text.replace(".", ",").encode(),
}
SEPARATED = {
    "commas": lambda text: cells_joined(text, ",").encode(),
    "tabs": lambda text: cells_joined(text, "\t").encode(),
    "bars": lambda text: cells_joined(text, "|").encode(),
    "a tab for each space": lambda text: text.replace(" ", "\t").encode(),
    "semicolons": lambda text: cells_joined(text, ";").replace(".", ",").encode(),
    "trailing commas": lambda text: cells_joined(text, ",").replace("\n", ",\n").encode(),
    "quoted": lambda text: cells_joined(
        re.sub(r"\S+", r'"\g<0>"', text.replace(".", ",")), ","
    ).encode(),
}


def written(folder, content):
    path = folder / "41001h2011.txt"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize(
    ("name", "count", "mean", "first"),
    [
        ("44014h2011.txt", 8634, 1.4082, "2010-12-31T23:50"),
        ("46026h1998.txt", 4511, 2.4506, "1998-01-01T00:00"),
        ("46026h2000.txt", 8527, 1.9875, "2000-01-01T00:00"),
        ("46026h2005.txt", 8737, 1.9067, "2005-01-01T00:00"),
        ("46097.txt", 2164, 2.1820, "2019-02-16T00:00"),
    ],
)
def test_every_era_of_real_file(sample, tmp_path, name, count, mean, first):
    buoy = read_ndbc(sample(name))
    assert (buoy.swh.count(), buoy.station) == (count, name[:5])
    assert buoy.swh.mean() == pytest.approx(mean, abs=5e-5)
    assert buoy.time[0] == np.datetime64(first)
    assert buoy.indexes["time"].is_monotonic_increasing
    text = sample(name).read_text()
    for save in (SAVED_AS["gzip"], SEPARATED["semicolons"]):
        xr.testing.assert_equal(read_ndbc(written(tmp_path, save(text))), buoy)


@pytest.mark.parametrize("way", SAVED_AS | SEPARATED)
def test_however_it_is_saved_a_file_reads_the_same(tmp_path, way):
    buoy = read_ndbc(written(tmp_path, (SAVED_AS | SEPARATED)[way](MODERN)))
    np.testing.assert_array_equal(buoy.time, TIMES)
    np.testing.assert_array_equal(buoy.swh, [11.7, np.nan, np.nan, 1.25])


def test_joined_files_each_go_by_their_own_header(tmp_path):
    old = "YY MM DD hh WD WVHT\n98 12 31 23 99 2.10\nYYYY MM DD hh WVHT WD\n1999 01 01 00 0.50 7\n"
    buoy = read_ndbc(written(tmp_path, MODERN + old))
    assert buoy.swh.values[:3].tolist() == [2.1, 0.5, 11.7]
    np.testing.assert_array_equal(buoy.time[:2], np.array(["1998-12-31T23", "1999-01-01T00"], "M8"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (gzip.compress(MODERN.encode())[:-20], "cut off"),
        ("<!DOCTYPE html>\n<h1>Not Found</h1>", "web page"),
        (STATIONS, "not an NDBC buoy file"),
        (MODERN[:90], "no observations"),
        (MODERN.replace("WVHT", "SwH"), "WVHT"),
        (cells_joined(MODERN, ",").replace(".", ","), "commas cannot both"),
    ],
)
def test_a_broken_file_gets_one_line_with_its_name_and_cause(tmp_path, content, cause):
    with pytest.raises(AltlibError, match=rf"^\S+41001h2011.txt: .*{cause}.*\Z"):
        read_ndbc(written(tmp_path, content))


@pytest.mark.parametrize(
    ("content", "cause", "left"),
    [
        (MODERN[:-14], "line 6: .* cut off", 1.25),
        (MODERN.replace("09 02 01", "09 31 01"), "line 3: .* not a date", 11.7),
        (MODERN.replace("1.25", "1.2x"), "line 3: .* not a number", 11.7),
        (MODERN.replace("1.25", "-9.0"), "line 3: .* not a wave height", 11.7),
        (MODERN.replace("99.00\n", "99.00", 1) + MODERN[-90:], "line 3: has 19 columns", 23.4),
    ],
)
def test_a_bad_row_costs_that_row_and_a_warning(tmp_path, content, cause, left):
    with pytest.warns(AltlibWarning, match=cause):
        assert read_ndbc(written(tmp_path, content)).swh.sum() == left


def test_heights_in_feet_are_converted(tmp_path):
    buoy = read_ndbc(written(tmp_path, MODERN.replace("   m ", "  ft ")))
    np.testing.assert_allclose(buoy.swh, [11.7 * 0.3048, np.nan, np.nan, 1.25 * 0.3048])


def test_the_station_comes_from_the_name():
    names = ["44014h2011.txt.gz", "fpsn7.txt", "4100112024.txt", "41001 (copy).txt", "浮标.dat"]
    assert list(map(station_of, names)) == ["44014", "FPSN7", "41001", "41001", "浮标"]


def test_the_real_station_table(sample, tmp_path):
    path = sample("station_table.txt")
    rows = [row.split("|") for row in path.read_text().splitlines()[2:]]
    sign = {"N": 1, "E": 1, "S": -1, "W": -1}
    places = {row[0].upper(): row[6].split() for row in rows}
    expected = {
        name: (float(words[0]) * sign[words[1]], float(words[2]) * sign[words[3]])
        for name, words in places.items()
    }
    assert read_stations(path) == expected
    assert expected["44014"] == (36.603, -74.837)
    assert read_stations(written(tmp_path, path.read_text().replace("|", ";"))) == expected


@pytest.mark.parametrize("mark", "|;,\t")
@pytest.mark.parametrize("way", SAVED_AS)
def test_however_it_is_saved_a_station_table_reads_the_same(tmp_path, way, mark):
    path = written(tmp_path, SAVED_AS[way](STATIONS.replace("|", mark)))
    assert read_stations(path) == {"41001": (34.675, -72.698), "ABCD1": (-9.5, 160.25)}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (MODERN, "not an NDBC station table"),
        (STATIONS.replace("34.675", "94.675"), "line 3: .* no place"),
        (STATIONS.replace("abcd1", "41001"), "second position"),
    ],
)
def test_a_broken_station_table_is_refused(tmp_path, content, cause):
    with pytest.raises(AltlibError, match=cause):
        read_stations(written(tmp_path, content))


PIECES = [
    *' \t\n,;|"#.-',
    "MM",
    "YY MM",
    "inf",
    "nan",
    "1e999",
    "9" * 30,
    "٣",
    "\0",
    "\x85",
    "WVHT",
]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 300), st.integers(0, 12), st.sampled_from(PIECES) | st.text(max_size=4)
    ),
    max_size=5,
)


@pytest.mark.filterwarnings("ignore:left out")
@settings(max_examples=400)
@given(st.sampled_from([MODERN, cells_joined(MODERN, ","), STATIONS]), EDITS, st.binary(max_size=3))
def test_the_parsers_give_data_or_an_altlib_error(tmp_path_factory, text, edits, tail):
    for start, length, piece in edits:
        text = text[:start] + piece + text[start + length :]
    path = written(tmp_path_factory.getbasetemp(), text.encode() + tail * (len(edits) == 5))
    for reader in (read_ndbc, read_stations):
        try:
            result = reader(path)
        except AltlibError as error:
            assert str(error).startswith(f"{path}: ")
            assert "\n" not in str(error)
            continue
        if reader is read_ndbc:
            assert result.indexes["time"].is_monotonic_increasing
            assert not ((result.swh < 0) | (result.swh > 40)).any()
        else:
            assert all(abs(latitude) <= 90 for latitude, _ in result.values())
