"""Tables and arrays of echoes: their labels, times, missing values, shapes and archives."""

import bz2
import gzip
import io
import sys
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from oracles import echoes as oracle
from scipy.io import savemat

import altlib
from altlib import AltlibError, AltlibWarning
from altlib._parsing import archives
from altlib.io.text import matrices

pytestmark = pytest.mark.filterwarnings("ignore:none of")

POWER = (1000 * oracle.speckled(2.0, 40)[0]).round(2)
GATES = pd.DataFrame(POWER).add_prefix("g")
TIME = pd.date_range("2021-03-14 05:06:07", periods=40, freq="50ms")
SECOND = TIME.second + TIME.microsecond / 1e6
PLACES = {"lat": -20.125, "lon": -120.5, "alt": 975432.5}
HOUR = pd.Timedelta(hours=1)


def table(columns, gates=GATES):
    return pd.concat([pd.DataFrame(columns, gates.index), gates], axis=1)


def csv(columns, gates=GATES, **options):
    return table(columns, gates).to_csv(**{"index": False} | options)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (path := tmp_path / "a.dat").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return altlib.open_waveforms(path, **{"instrument": "hy2a"} | options)

    return read


@pytest.mark.parametrize(
    "columns",
    [
        {"lat (N/S)": -20.125, "lon (+E/-W)": -120.5, "alt (m, W84)": 975432.5},
        {"lat (deg S)": 20.125, "lon (°W)": -120.5, "alt_km": 975.4325},
        {"lat_rad": np.radians(-20.125), "lon_s": 239.5, "alt_rad": 975432.5},
        {"lat": "20.125 S", "lon": "120°30'00\"W", "alt": "975,432.5"},
        {"lat": 20.125, "N/S": "S", "lon": 120.5, "E/W": "W", "height": 975432.5},
        {"lat_north_south": -20.125, "West Longitude": 120.5, "alt_cm": 975432.5},
        {"南纬": 20.125, "西经": 120.5, "轨道高度(千米)": 975.4325},
        PLACES | {"lat_err": 1, "swh_alt": 2, "time_delay": 3, "min": 4, "ms": 5},
    ],
    ids=range(8),
)
def test_a_label_changes_a_value_only_if_it_can_mean_nothing_else(columns, read):
    first = read(
        "Pass from the south west, 1 km grid, 3 dB beam\nAGC gain in dB\n" + csv(columns)
    ).isel(time=0)
    assert [first.latitude, first.longitude, first.altitude] == pytest.approx([*PLACES.values()])
    assert (first.waveform == POWER[0]).all()


def test_the_seas_height_is_no_altitude(read):
    with pytest.warns(AltlibWarning, match="none of height"):
        assert "altitude" not in read(csv({"height": 2.5}))


CLOCK = {"hour": 5, "minute": 6, "second": SECOND}
DAYS = (TIME - pd.Timestamp("1970")) / pd.Timedelta(days=1)
TIMES = {
    "zone": {"time (BJT)": TIME + 8 * HOUR},
    "zone column": {"time": TIME + 9 * HOUR, "time zone": "Asia/Tokyo"},
    "both": {"time_bjt": TIME + 8 * HOUR, "time_utc": TIME},
    "Chinese": {"北京时间": (TIME + 8 * HOUR).strftime("%Y年%m月%d日%H时%M分%S.%f秒")},
    "TAI": {"time_tai": TIME + pd.Timedelta(seconds=37)},
    "GPS": {"GPS time (s since 1980-01-06)": (DAYS - 3657) * 86400 + 18},
    "zoned epoch": {"time (s since 2021-03-14 13:06 BJT)": SECOND},
    "epoch alone": {"seconds_since_2021-03-14": SECOND + 18360},
    "date and clock": {"Date": "14/03/2021", "Time": TIME.time},
    "month first": {"date": "3/14/2021", "UTC": TIME.strftime("%I:%M:%S.%f %p")},
    "zoned clock": {"日期": 20210314, "时间(UTC+8)": (TIME + 8 * HOUR).time},
    "date and parts": {"date": "2021-03-14"} | CLOCK,
    "parts": {"year": 2021, "month": 3, "day": 14} | CLOCK,
    "short parts": {"YY": 21, "MM": 3, "DD": 14, "hh": 5, "mm": 6, "ss": SECOND},
    "Chinese parts": {"年": 2021, "月": 3, "日": 14, "时(BJT)": 13, "分": 6, "秒": SECOND},
    "day of year": {"year": 2021, "doy": 73, "seconds of day": SECOND + 18360},
    "parts and clock": {"year": 2021, "month": 3, "day": 14, "time": TIME.time},
    "date and seconds": {"date": "2021-03-14", "time (s)": SECOND + 18360},
    "hhmmss": {"date": 20210314, "time (hhmmss)": 50600 + SECOND},
    "milliseconds": {"time": TIME.floor("s"), "ms": TIME.microsecond // 1000},
    "parts again": {"time": TIME, "date": "2021-03-14"} | CLOCK,
    "digits": {"time": TIME.strftime("%Y%m%d%H%M%S.%f")},
    "both in UTC": {"date_utc": TIME.date, "time_utc": TIME.time, "T (s)": 9},
    "unknown labels": {"Fecha": TIME.date, "Hora": TIME.time},
    "date alone": {"date": TIME, "T": 15, "min": 3},
    "hours ahead": {"time": TIME + 5.5 * HOUR, "tz": 5.5},
    "mjd": {"MJD": DAYS + 40587},
    "datenum": {"datenum": DAYS + 719529},
    "excel": {"time (Excel)": DAYS + 25569},
    "unix": {"unix_time_ms": DAYS * 86400e3},
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", TIMES)
def test_one_time_however_it_is_written(name, read):
    time = read(csv(TIMES[name] | PLACES)).time.values
    assert np.abs(time - TIME.values).max() < np.timedelta64(30, "us")


@pytest.mark.parametrize("title", ["timezone = +08:00", "All times BJT", "回波 (北京时间)"])
def test_a_title_names_the_zone_unless_the_label_does(title, read):
    for columns in ({"time": TIME + 8 * HOUR}, {"time (UTC)": TIME}):
        assert (read(f"{title}\n{csv(columns)}").time.values == TIME).all()


@pytest.mark.parametrize("name", ["g128", "g6", "g#"])
def test_a_gap_in_the_gates_numbers_is_refused(name, read):
    with pytest.raises(AltlibError, match="missing or repeated"):
        read(csv(PLACES, GATES.rename(columns={"g5": name})))


def test_echoes_of_another_instrument_are_not_taken_for_columns(read):
    with pytest.raises(AltlibError, match="has 104 gates"):
        read(written(np.save, np.resize(POWER[:, :104], (128, 104))))


def test_a_zone_may_stand_in_a_title_or_a_row_of_units(read):
    head, body = csv({"time": TIME + 8 * HOUR, "alt": 975.4}).split("\n", 1)
    for top in (f"Time zone: UTC+8\n{head}\n,km", f"Saved 9:00 CST\n{head}\nBJT,km" + "," * 128):
        echoes = read(f"{top}\n{body}")
        assert (echoes.time.values == TIME).all() and echoes.altitude[0] == 975400


def test_a_date_and_its_time_may_be_parted_by_spaces_too(read):
    content = csv({"date": TIME.date, "time": TIME.time} | PLACES, sep=" ")
    assert (read(content).time.values == TIME).all()


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"time (CST)": TIME}, "zone CST"),
        ({"local time": TIME}, "zone local"),
        ({"date": "04.03.2021", "time": TIME.time}, "04.03.2021.* day first"),
        ({"time": "3/4/21 5:06"}, "year first"),
    ],
)
def test_an_unclear_time_is_refused_by_name(columns, cause, read):
    with pytest.raises(AltlibError, match=cause):
        read(csv(columns))


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"time": "2021/3/4 5:06"}, "rounded"),
        ({"time (s since 2000-01-01)": "6.68E+08"}, "rounded"),
        ({"time": [f"06:{second:04.1f}" for second in SECOND]}, "no date"),
    ],
)
def test_times_that_a_spreadsheet_cut_short_give_means_of_20(columns, cause, read):
    with pytest.warns(AltlibWarning, match=cause):
        assert altlib.average(altlib.retrack(read(csv(columns))))["count"].values.tolist() == [
            20,
            20,
        ]


@pytest.mark.parametrize(
    "cell",
    ["", "NaN", "-nan(ind)", "NA", "#DIV/0!", "--", "****", "缺测", -999, -9999.9, 9.97e36, 65535],
)
def test_every_spelling_of_a_missing_value(cell, read):
    frame = table({"time (s since 2021-01-01)": SECOND} | PLACES | {"wind": 7.0}).astype(object)
    frame.loc[1, ["g50", "alt", "wind"]], frame.iloc[5, 0] = cell, cell
    echoes = read("missing value: 65535\n" + frame.to_csv(index=False), keep="wind")
    for name in ("waveform", "altitude", "wind"):
        assert np.nonzero(echoes[name].isnull().values)[0].tolist() == [1]
    assert echoes.sizes["time"] == 39


@pytest.mark.parametrize("row", [1, 20, 40])
@pytest.mark.parametrize(
    "damage",
    [lambda t: t[:300], lambda t: t + t, lambda t: t + "x", lambda t: "x" + t[9:]],
)
def test_a_bad_row_costs_that_row_and_a_warning(row, damage, read):
    lines = csv({"time": TIME} | PLACES).splitlines()
    lines[row] = damage(lines[row])
    with pytest.warns(AltlibWarning, match="left out 1 of 40 rows"):
        echoes = read("\n".join(lines))
    assert (echoes.waveform.values == np.delete(POWER, row - 1, 0)).all()
    assert (echoes.time.values == TIME.delete(row - 1)).all()


@pytest.mark.filterwarnings("error")
def test_joined_files_and_many_bad_rows(read):
    assert read(csv(PLACES) * 2).sizes["time"] == 80
    with pytest.raises(AltlibError, match=r"line 42 has 3 columns.*9 of 89 rows"):
        read(csv(PLACES) + "1,2,3\n" * 9 + csv(PLACES))


def test_a_pass_may_end_in_echoes_that_are_all_missing(read):
    holed = GATES.where(GATES.index.to_series() < 15, axis=0)
    for content in (csv(PLACES, holed), csv({}, holed, header=False, na_rep="NaN")):
        np.testing.assert_equal(read(content).waveform.values, holed.values)


SHUFFLED = np.random.default_rng(0).permutation(128)
SHAPES = {
    "columns": GATES.T.to_csv(index=False, header=False),
    "few columns": GATES[:3].T.to_csv(index=False),
    "named columns": pd.DataFrame(POWER.T).add_prefix("waveform_").to_csv(index=False),
    "one column": GATES[:1].T.to_csv(index=False, header=False),
    "numbered rows": pd.DataFrame(POWER.T)
    .add_prefix("echo")
    .iloc[SHUFFLED]
    .to_csv(index_label="gate"),
    "delays": pd.DataFrame(POWER.T, np.arange(128) * 3.125).to_csv(index_label="time (ns)"),
    "named rows": table({"time": TIME} | PLACES).T.to_csv(header=False),
    "square": pd.DataFrame(np.resize(POWER, (128, 128)).T).to_csv(index=False, header=False),
    "square by rows": pd.DataFrame(np.resize(POWER, (128, 128))).to_csv(index=False, header=False),
    "bare numbers": csv(PLACES, pd.DataFrame(POWER).iloc[:, SHUFFLED]),
    "two numbers": csv(PLACES, GATES.add_prefix("ku_20hz_").sort_index(axis=1)),
    "dB": csv(PLACES, (10 * np.log10(GATES)).add_suffix(" (dB)")),
    "dB by title": "# power in dB\n" + csv({}, 10 * np.log10(GATES), header=False),
    "thousands": csv({}, GATES.map("{:_}".format), sep=";").replace(".", ",").replace("_", "."),
}


@pytest.mark.parametrize("name", SHAPES)
def test_the_same_echoes_in_any_shape(name, read):
    power = read(SHAPES[name]).waveform.values
    count = {"few": 3, "one": 1, "squ": 128}.get(name[:3], 40)
    np.testing.assert_allclose(power, np.resize(POWER, (count, 128)))


def written(write, *values, **options):
    write(file := io.BytesIO(), *values, **options)
    return file.getvalue()


def zipped(file, **members):
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def matlab_73(**arrays):
    """As MATLAB writes it: HDF5 behind a header of 512 bytes, with each array transposed."""
    with h5py.File(stream := io.BytesIO(), "w", userblock_size=512) as file:
        for name, array in arrays.items():
            file[f"data/{name}"] = np.atleast_2d(array).T
            file[f"data/{name}"].attrs["MATLAB_class"] = np.bytes_("double")
    return b"MATLAB 7.3 MAT-file".ljust(512) + stream.getvalue()[512:]


TEXT = csv({"time": TIME} | PLACES).encode()
CONTAINERS = {
    "npz": written(np.savez_compressed, wf=POWER, time=TIME.values, note="x", **PLACES),
    "npz of text": written(np.savez, wf=POWER.T, time=TIME.values.astype(str), **PLACES),
    "xlsx": written(table({"time": TIME} | PLACES).to_excel, index=False, startrow=2, startcol=1),
    "MATLAB 7.3": matlab_73(wf=POWER, datenum=DAYS + 719529, **PLACES),
    "gzipped mat": gzip.compress(written(savemat, {"wf": POWER, "mjd": DAYS + 40587} | PLACES)),
    "zip": written(zipped, table=TEXT),
    "bzip2": bz2.compress(TEXT, 1),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_the_same_echoes_in_any_container(name, read):
    echoes = read(CONTAINERS[name])
    assert (echoes.waveform.values == POWER).all() and (echoes.latitude == -20.125).all()
    assert np.abs(echoes.time.values - TIME.values).max() < np.timedelta64(30, "us")
    with pytest.raises(AltlibError, match=r"a\.dat: .*cut off"):
        read(CONTAINERS[name][:-900])


@pytest.mark.parametrize("name", CONTAINERS)
def test_limits_hold_for_what_is_unpacked(name, read, monkeypatch):
    monkeypatch.setattr(archives, "MAX_TEXT", 20_000)
    monkeypatch.setattr(matrices, "MAX_UNPACKED", 20_000)
    with pytest.raises(AltlibError, match="unpacked bytes are more than the limit"):
        read(CONTAINERS[name])


@pytest.mark.parametrize(("name", "package"), [("xlsx", "openpyxl"), ("MATLAB 7.3", "h5py")])
def test_a_missing_package_is_named(name, package, read, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(AltlibError, match=f"pip install {package}"):
        read(CONTAINERS[name])


def test_an_archive_of_several_files_is_refused(read):
    with pytest.raises(AltlibError, match="zip archive of a, b"):
        read(written(zipped, a=TEXT, b=TEXT))


@pytest.mark.parametrize("kind", ["netcdf", "csv"])
def test_any_column_can_be_kept(kind, command, tmp_path):
    notes = ["calm, clear", "", "雨"] + [""] * 37
    kept = {"风速": 7.5, "浪高": 2.5, "Wind Speed (m/s)": 8.0, "a-b": 1.0, "a b": 2.0, "swh": 3.0}
    kept |= {"T": 9.0, "t2": 1.5, "note": notes, "day night": "day"}
    (tmp_path / "a.csv").write_text(csv({"time": TIME} | PLACES | kept), "utf-8")
    words = [word for name in kept for word in ("--keep", name)] + ["--format", kind]
    result = command(
        "retrack", tmp_path / "a.csv", "--instrument", "hy2a", "--out", tmp_path / "o", *words
    )
    assert (result.exit_code, result.stderr) == (0, "")
    if kind == "csv":
        frame = pd.read_csv(tmp_path / "o/a.csv", keep_default_na=False)
    else:
        frame = xr.load_dataset(tmp_path / "o/a.nc").to_dataframe()
    columns = [frame[name].tolist() for name in frame]
    for value in kept.values():
        assert (value if value is notes else [value] * 40) in columns


@pytest.mark.parametrize(("fill", "kind"), [(-9999, "f4"), (-32768, "i2"), (-999.9, "f8")])
def test_a_fill_in_a_binary_array_is_missing(fill, kind, tmp_path):
    power = (1000 * altlib.echo("hy2a", swh=[2, 2, 2])).astype(kind)
    power[1, 100] = fill
    np.save(tmp_path / "a.npy", power)
    read = altlib.open_waveforms(tmp_path / "a.npy", instrument="hy2a").waveform.values
    np.testing.assert_array_equal(read, np.where(power == power[1, 100], np.nan, power))
