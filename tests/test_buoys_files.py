"""Buoys in plain tables and in netCDF."""

import gzip

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from altlib import AltlibError, AltlibWarning, read_buoy, read_ndbc

TIME = pd.date_range("2009-01-12 22:00", periods=4, freq="h")
SWH = np.array([1.25, np.nan, 0.99, 13.7])
PLACE = {"latitude": 43.64, "longitude": -3.05}


def csv(columns, **options):
    return pd.DataFrame(columns).to_csv(index=False, **options)


def check(buoy, placed=True):
    assert (buoy.time.values == TIME).all()
    np.testing.assert_allclose(buoy.swh, SWH, rtol=1e-6)
    assert {name: float(buoy[name]) for name in PLACE if name in buoy} == pytest.approx(
        PLACE if placed else {}
    )


PLAIN = csv({"time": TIME, "swh": SWH})
PARTS = {"yr": 2009, "mo": 1, "dy": TIME.day, "hr": TIME.hour}
TABLES = {
    "columns": csv({"station": "Bilbao 2", "time": TIME, "lat": 43.64, "lon": 356.95, "Hs": SWH}),
    "title": f"Bilbao, 43.64 N 3.05 W\n{PLAIN}",
    "fields": f"station,Bilbao\nlatitude,43.64\nlongitude,-3.05\n{PLAIN}",
    "comments": f"# Lat: 43.64 N\n# Lon (deg W): 3.05\n{PLAIN}",
    "centimetres": csv(PARTS | PLACE | {"Hmax": 20, "Hs [cm]": 100 * SWH}, sep=" ", na_rep="-999"),
    "European": csv(
        {"Date": TIME.strftime("%d.%m.%Y"), "Time": TIME.time, "Hm0 (m)": SWH} | PLACE,
        sep=";",
        decimal=",",
        na_rep="99,99",
    ),
    "ERDDAP": csv({"time": TIME.strftime("%Y-%m-%dT%H:%MZ"), "wvht": SWH / 0.3048} | PLACE).replace(
        "\n", "\nUTC,ft,degrees_north,degrees_east\n", 1
    ),
    "flags": csv(
        {"time": TIME, "VHM0": np.nan_to_num(SWH, nan=5), "VHM0_QC": [1, 4, 2, 0]} | PLACE
    ),
    "Chinese": csv(
        {"北京时间": TIME + pd.Timedelta("8h"), "最大波高": 9, "有效波高(米)": SWH} | PLACE
    ),
    "newest first": csv({"Significant Wave Height": SWH[::-1], "datetime": TIME[::-1]} | PLACE),
    "digits": csv({"time": TIME.strftime("%Y%m%d%H"), "swell_height": 1, "SWH": SWH} | PLACE),
    "NDBC's names": "43.64 N 3.05 W\n"
    + csv({"#YY": 2009, "MM": 1, "DD": TIME.day, "hh": TIME.hour, "mm": 0, "Hs": SWH}, sep="\t"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", TABLES)
def test_one_buoy_in_any_table(name, tmp_path):
    (tmp_path / "a.csv").write_text(TABLES[name], "utf-8")
    check(read_buoy(tmp_path / "a.csv"))


def test_a_table_may_lack_a_position_start_with_a_gap_and_have_a_wrong_value(tmp_path):
    (path := tmp_path / "a.csv").write_text(PLAIN.replace(",\n", ",-3\n"))
    with pytest.warns(AltlibWarning, match="-3 is not a wave height"):
        check(read_buoy(path), placed=False)
    path.write_text(csv({"time": TIME[1:], "swh": SWH[1:]}))
    np.testing.assert_equal(read_buoy(path).swh.values, SWH[1:])


def test_a_timestamp_is_unix_time_and_a_warning_says_so(tmp_path):
    (tmp_path / "a.csv").write_text(csv({"timestamp": [t.timestamp() for t in TIME], "Hs": SWH}))
    with pytest.warns(AltlibWarning, match="Unix time"):
        check(read_buoy(tmp_path / "a.csv"), placed=False)


def depths(values):
    return ("TIME", "DEPTH"), np.c_[np.full(4, np.nan), values]


STANDARD = {"standard_name": "sea_surface_wave_significant_height", "units": "cm"}
FLAGS = {"flag_values": [0, 1], "flag_meanings": "good bad"}
FILES = {
    "attributes": xr.Dataset({"Hs_Buoy": ("time", SWH)}, {"time": TIME}, PLACE),
    "Copernicus": xr.Dataset(
        {
            "VHM0": depths(np.nan_to_num(SWH, nan=5)),
            "VHM0_QC": depths([1, 4, 1, 2]),
            "VAVH": depths(SWH + 1),
        },
        {"TIME": TIME.values, "LATITUDE": [43.64, 43.64, 43.65, 43.63], "LONGITUDE": [-3.05] * 4},
    ),
    "NDBC": xr.Dataset(
        {"wave_height": (("time", *PLACE), np.nan_to_num(SWH, nan=99).reshape(4, 1, 1))},
        {"time": TIME, "latitude": [43.64], "longitude": [356.95]},
    ),
    "standard name": xr.Dataset(
        {
            "h": (("station", "obs"), [100 * np.nan_to_num(SWH, nan=5)], STANDARD),
            "h_flag": (("station", "obs"), [[0, 1, 0, 0]], FLAGS),
            "when": ("obs", TIME.values),
        },
        attrs={
            "geospatial_lat_min": "43.64",
            "geospatial_lon_min": "3.05 W",
            "geospatial_lat_units": "deg",
        },
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_one_buoy_in_any_netcdf(name, tmp_path):
    FILES[name].to_netcdf(path := tmp_path / "a.dat")
    check(read_buoy(path))
    path.write_bytes(gzip.compress(path.read_bytes()))
    check(read_buoy(path))


def test_a_drifting_buoy_keeps_each_position(tmp_path):
    latitude = [43.0, 43.1, 43.2, 43.3]
    (tmp_path / "a.csv").write_text(csv({"time": TIME, "hs": SWH, "lat": latitude, "lon": -3}))
    assert read_buoy(tmp_path / "a.csv").latitude.values.tolist() == latitude


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (csv({"time": TIME, "Hmax": SWH}), "no wave height.* Hmax"),
        (csv({"time": TIME, "hs": 100 * SWH + 5}), "not a wave height in metres"),
        (csv({"date": TIME[0].date(), "Stunde": range(4), "hs": SWH}), "several rows a day"),
        (csv({"time": range(4), "hs": SWH}), "no dates"),
        (csv({"time": TIME, "hs": SWH}, header=False), "no header"),
        (csv({"time": TIME, "hs": SWH, "station": [1, 1, 2, 2]}), "2 stations"),
        (csv({"time": TIME[0], "hs": SWH, "lat": range(4), "lon": 0}), "several positions"),
        (xr.Dataset({"hs": (("time", "site"), np.ones((4, 2)))}, {"time": TIME}), "several values"),
        (xr.Dataset({"hs": ("time", SWH)}), "no time for hs"),
    ],
    ids=range(9),
)
def test_what_is_not_one_buoy_is_refused(content, cause, tmp_path):
    path = tmp_path / "a.dat"
    path.write_text(content) if isinstance(content, str) else content.to_netcdf(path)
    with pytest.raises(AltlibError, match=rf"a\.dat: .*{cause}"):
        read_buoy(path)


def test_real_files(sample):
    path = sample("44014h2011.txt")
    xr.testing.assert_identical(read_buoy(path), read_ndbc(path))
    buoy, theirs = (
        read(sample("bilbao_offshore_buoy.nc")) for read in (read_buoy, xr.load_dataset)
    )
    np.testing.assert_equal([buoy.time.values], [theirs.time.values])
    np.testing.assert_equal(buoy.swh.values, theirs.Hs_Buoy.values)
    assert [buoy.latitude, buoy.longitude] == [43.64, -3.05]


@pytest.mark.parametrize(
    "period", [{"Tz": 5}, {"Tz (s)": 6.5}, {"tz": [5.1, 5.3, 5.3, 5.1]}, {"TZ": [4, 5, 6, 7]}]
)
def test_a_wave_period_is_no_time_zone(period, tmp_path):
    (tmp_path / "a.csv").write_text(csv({"Date/Time": TIME, "Hs": SWH} | period))
    check(read_buoy(tmp_path / "a.csv"), placed=False)
