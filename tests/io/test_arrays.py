"""Known echoes and a known track, in tables and in arrays."""

import gzip
import io
import random
import sys
from contextlib import suppress

import h5py
import numpy as np
import pandas as pd
import pytest
from oracles import echoes as oracle
from scipy.io import savemat

import altlib
from altlib import AltlibError
from altlib.io import matrices

POWER = (1000 * oracle.speckled(2.0, 40)[0]).round(2)
GATES = pd.DataFrame(POWER).add_prefix("g")
TIME = pd.date_range("2021-03-14 05:06:07", periods=40, freq="50ms")
SECOND = TIME.second + TIME.microsecond / 1e6
DAYS = (TIME - pd.Timestamp("1970")) / pd.Timedelta(days=1)
PLACES = {"lat": -20.125, "lon": -120.5, "alt": 975432.5}
HOUR = pd.Timedelta(hours=1)


def table(columns, gates=GATES):
    return pd.concat([pd.DataFrame(columns, gates.index), gates], axis=1)


def csv(columns, gates=GATES, **options):
    return table(columns, gates).to_csv(**{"index": False} | options)


def written(write, *values, **options):
    write(file := io.BytesIO(), *values, **options)
    return file.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, layout="", reader=altlib.open_waveforms, **options):
        content = content.encode() if isinstance(content, str) else content
        (path := tmp_path / "a.dat").write_bytes(content)
        if layout:
            options["layout"] = tmp_path / "layout.toml"
            options["layout"].write_text(layout)
        if reader is altlib.open_waveforms:
            options.setdefault("instrument", "hy2a")
        return reader(path, **options)

    return read


def assert_dated(echoes):
    assert np.abs(echoes.time.values - TIME.values).max() < np.timedelta64(50, "us")


@pytest.mark.parametrize(
    "columns",
    [
        {"lat (N/S)": -20.125, "lon (+E/-W)": -120.5, "alt (m, WGS84)": 975432.5},
        {"lat (deg S)": 20.125, "lon (°W)": -120.5, "alt_km": 975.4325},
        {"lat (rad)": np.radians(-20.125), "sat_lon": 239.5, "alt (ft)": 975432.5 / 0.3048},
        {"lat": "20.125 South", "lon": "120°30'00\"W", "alt": "975,432.5"},
        {"lat": 20.125, "N/S": "S", "lon": 120.5, "E/W": "W", "height": 975432.5},
        {"南纬": 20.125, "西经": 120.5, "轨道高度(千米)": 975.4325},
        PLACES | {"lat_err": 1, "swh_alt": 2, "time_delay": 3, "height": 2.5},
    ],
    ids=", ".join,
)
def test_one_place_however_it_is_written(columns, read):
    first = read("Pass from the south west, 3 dB beam\n" + csv(columns, GATES[:2])).isel(time=0)
    assert [first.latitude, first.longitude, first.altitude] == pytest.approx([*PLACES.values()])


CLOCK = {"hour": 5, "minute": 6, "second": SECOND}
TIMES = [
    {"time (BJT)": TIME + 8 * HOUR},
    {"time": TIME + 9 * HOUR, "time zone": "Asia/Tokyo"},
    {"time": TIME + 5.5 * HOUR, "tz": 5.5},
    {"time_bjt": TIME + 8 * HOUR, "time_utc": TIME},
    {"time_tai": TIME + pd.Timedelta(seconds=37)},
    {"GPS time (s since 1980-01-06)": (DAYS - 3657) * 86400 + 18},
    {"time (s since 2021-03-14 13:06 BJT)": SECOND},
    {"date": "3/14/2021", "UTC": TIME.strftime("%I:%M:%S.%f %p")},
    {"日期": 20210314, "时间(UTC+8)": (TIME + 8 * HOUR).time},
    {"year": 2021, "month": 3, "day": 14} | CLOCK,
    {"年": 2021, "月": 3, "日": 14, "时(BJT)": 13, "分": 6, "秒": SECOND},
    {"year": 2021, "doy": 73, "seconds of day": SECOND + 18360},
    {"time": TIME.floor("s"), "ms": TIME.microsecond // 1000},
    {"time": TIME.strftime("%Y%m%d%H%M%S.%f"), "epoch": 31.5},
    {"date": TIME, "T": 15, "min": 3},
    {"MJD": DAYS + 40587},
    {"jd": DAYS + 2440587.5},
    {"datenum": DAYS + 719529},
    {"time (Excel)": DAYS + 25569},
    {"unix_time_ms": DAYS * 86400e3},
]


@pytest.mark.parametrize("columns", TIMES, ids=", ".join)
def test_one_time_however_it_is_written(columns, read):
    assert_dated(read(csv(columns, GATES.iloc[:, :32]), instrument=None))


@pytest.mark.parametrize("time", [SECOND + 360, [f"06:{second:05.2f}" for second in SECOND]])
def test_times_with_no_date_are_carried_along(time, read):
    np.testing.assert_allclose(read(csv({"time": time})).source_time, SECOND + 360)


def test_times_that_are_rounded_to_the_minute_give_means_of_20(read):
    assert np.bincount(read(csv({"time": "2021/3/4 5:06"})).record).tolist() == [20, 20]


SHUFFLED = np.random.default_rng(0).permutation(128)
SQUARE = pd.DataFrame(np.resize(POWER, (128, 128)))
SHAPES = {
    "no header": csv({}, header=False, sep=" "),
    "a time with no header": csv({"time": TIME}, header=False),
    "as pandas writes it": pd.DataFrame(POWER).to_csv(),
    "delays for labels": pd.DataFrame(POWER, columns=3.125 * np.arange(128)).to_csv(index=False),
    "shuffled labels": csv(PLACES, GATES.add_prefix("ku_20hz_").iloc[:, SHUFFLED]),
    "columns": GATES.T.to_csv(index=False, header=False),
    "numbered rows": pd.DataFrame(POWER.T)
    .add_prefix("e")
    .iloc[SHUFFLED]
    .to_csv(index_label="gate"),
    "labelled rows": table({"time": TIME} | PLACES).T.to_csv(header=False),
    "square, by columns": SQUARE.T.to_csv(index=False, header=False),
    "square, by rows": SQUARE.to_csv(index=False, header=False),
    "dB": csv(PLACES, (10 * np.log10(GATES)).add_suffix(" (dB)")),
    "dB by a declaration": "Units: dB\n" + csv({}, 10 * np.log10(GATES), header=False),
    "npy": written(np.save, POWER.astype(">f8")),
    "npy by columns": written(np.save, POWER.T),
    "npy by seconds": written(np.save, POWER.reshape(2, 20, 128)),
    "npy by seconds, turned": written(np.save, POWER.reshape(2, 20, 128).T),
    "npy of whole seconds": written(np.save, POWER.reshape(2, 2560)),
}


@pytest.mark.parametrize("name", SHAPES)
def test_the_same_echoes_in_any_shape(name, read):
    truth = SQUARE if name.startswith("square") else POWER
    np.testing.assert_allclose(read(SHAPES[name]).waveform, truth)


def matlab_73(**arrays):
    """As MATLAB writes it: HDF5 behind a header of 512 bytes, with each array transposed."""
    with h5py.File(stream := io.BytesIO(), "w", userblock_size=512) as file:
        for name, array in arrays.items():
            file[f"data/{name}"] = np.atleast_2d(array).T
    return b"MATLAB 7.3 MAT-file".ljust(512) + stream.getvalue()[512:]


BY_SECONDS = {"wf": POWER.reshape(2, 2560).T, "mjd": np.reshape(DAYS + 40587, (2, 20)).T}
CONTAINERS = {
    "npz": written(np.savez_compressed, wf=POWER, time=TIME.values, note="x", **PLACES),
    "npz of text": written(np.savez, wf=POWER.T, time=TIME.values.astype(str), **PLACES),
    "MATLAB 7.3": matlab_73(wf=POWER, datenum=DAYS + 719529, **PLACES),
    "gzipped mat": gzip.compress(written(savemat, BY_SECONDS | PLACES | {"note": "x"})),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_the_same_echoes_in_any_container(name, read, monkeypatch):
    assert_dated(echoes := read(CONTAINERS[name]))
    assert (echoes.waveform.values == POWER).all() and (echoes.latitude == -20.125).all()
    with pytest.raises(AltlibError, match=r"a\.dat: .*cut off"):
        read(CONTAINERS[name][:-900])
    monkeypatch.setattr(matrices, "MAX_UNPACKED", 20_000)
    with pytest.raises(AltlibError, match="unpacked bytes are more than the limit"):
        read(CONTAINERS[name])


def test_a_missing_package_is_named(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(AltlibError, match="pip install h5py"):
        read(CONTAINERS["MATLAB 7.3"])


def test_a_data_frame_serves_as_a_file_does():
    echoes = altlib.open_waveforms(table(PLACES).set_axis(TIME), instrument="hy2a")
    assert_dated(echoes)
    assert (echoes.waveform.values == POWER).all()


def test_fills_are_missing_in_text_and_in_arrays(read):
    power = POWER.copy()
    power[1, 50:53] = -9999, 65535, 9.97e36
    text = "missing value: 65535\n" + csv({}, pd.DataFrame(power).add_prefix("g"))
    for echoes in (read(text), read(written(np.save, power.astype("f4")), "fills = [65535]")):
        assert np.argwhere(echoes.waveform.isnull().values).tolist() == [[1, 50], [1, 51], [1, 52]]


def test_a_layout_names_columns_and_others_are_kept(read):
    columns = {"h_sat": 8e5, "surface_type": 3, "id": "007", "Wind Speed (m/s)": 7.5}
    first = read(csv(columns), 'altitude = "h_sat"', keep=["id", "wind speed"]).isel(time=0)
    assert [first.altitude, first.surface_type, first.id, first.wind_speed] == [8e5, 3, "007", 7.5]


def test_the_flags_and_the_surface_of_echoes_are_applied_as_in_netcdf(read):
    second, third = GATES.index == 1, GATES.index == 2
    columns = {"ice_flag": 1 * second, "Surface type": np.where(third, "land", "ocean")}
    echoes = read(csv(columns | {"record": GATES.index}))
    assert (echoes.bad_record == second).all() and (echoes.surface_type == 3 * third).all()
    assert np.bincount(echoes.record).tolist() == [20, 20]  # a logger's record is its row


TWO_BANDS = pd.concat([GATES.add_prefix("c_") * 2, GATES.add_prefix("ku_")], axis=1)
REFUSED = [
    (csv(PLACES, header=False), "131 gates.*name them in a header", None),
    (csv({}, GATES.rename(columns={"g5": "g128"})), "after g4 is missing or repeated", None),
    (csv({"lat": 1, "latitude": 2}), "lat, latitude for the latitude", 'latitude = "lat"'),
    (csv({}, TWO_BANDS), "c_g# and ku_g#", 'waveform = "ku"'),
    (written(savemat, {"c": 2 * POWER, "ku": POWER}), "2 arrays.*c, ku", 'waveform = "ku"'),
    (written(np.savez, wf=POWER, lat=np.arange(7)), "lat has 7 values, for 40", None),
    (written(np.save, np.array([{}] * 200), allow_pickle=True), "Object arrays", None),
    (written(np.save, np.resize(POWER[:, :104], (128, 104))), "has 104 gates", None),
    ("Power in dB\n" + csv({}), "title says 'Power in dB'.*Units: dB", None),
    ("Units: dB\n" + csv({"sigma0": 11}), "too high to be in dB", None),
    (csv({"QC": GATES.index % 2}), "flags '0', '1' of QC", "good = { QC = [] }"),
    (csv({"date": 20210314, "time": 50600 + SECOND}), "hours, seconds or hhmm", None),
    (csv({"local time": TIME}), "'local' is not understood", 'time_scale = "utc"'),
]


@pytest.mark.parametrize(("content", "cause", "layout"), REFUSED, ids=[c[1] for c in REFUSED])
def test_a_doubt_is_refused_and_the_way_out_works(content, cause, layout, read):
    with pytest.raises(AltlibError, match=rf"a\.dat: .*{cause}"):
        read(content)
    assert layout is None or (read(content, layout).waveform.values == POWER).all()


def test_a_track_has_its_unit_its_zone_and_its_flags(read):
    time = pd.date_range(TIME[0], periods=40, freq="s")
    columns = {"Time (UTC+8)": time + 8 * HOUR, "Lat": np.arange(40) / 17 - 30, "Lon (W)": 120.5}
    columns |= {"SWH (cm)": 200, "swh_error": 9, "SWH quality": ["bad"] + ["good"] * 39}
    track = read("Mission: HY-2B\n" + csv(columns, GATES[[]]), reader=altlib.open_track)
    assert (track.time == time).all() and (track.longitude == -120.5).all()
    assert track.flag[0] and (track.swh[1:] == 2).all() and track.mission == "HY-2B"


@pytest.mark.filterwarnings("ignore::altlib.AltlibWarning")
def test_a_damaged_table_gives_data_or_an_error_of_ours(read):
    draw = random.Random(0)
    few = GATES.iloc[:3, :32]
    sound = csv({"date": "14/03/2021", "time": "5:06", "lat": "3.1 S", "lon": 4, "Hs": 1.5}, few)
    pieces = [*',;\n" \t#-[(', "nan", "inf", "e999", "9" * 400, "", "时"]
    read_whole = 0
    for _ in range(16):
        text = sound
        for _ in range(draw.randint(1, 3)):
            place = draw.choice([draw.randrange(30), draw.randrange(len(text))])
            text = text[:place] + draw.choice(pieces) + text[place + draw.randrange(5) :]
        with suppress(AltlibError):
            read_whole += read(text, instrument=None).waveform.ndim == 2
        with suppress(AltlibError):
            read_whole += read(text, reader=altlib.read_buoy).swh.ndim == 1
    assert 4 < read_whole < 32
