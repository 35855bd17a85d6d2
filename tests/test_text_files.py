"""Tables, arrays, pulses and TOML files, as people save them."""

import gzip
import io
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import echoes as oracle
from scipy.io import savemat

import altlib
from altlib._parsing import archives, text
from altlib.instruments.calibration import read_gains, read_pulse
from altlib.instruments.pulse_limited import as_altimeter
from altlib.io.files import csv_text
from altlib.io.layouts import layout_changes

POWER = oracle.speckled(2.0, 6)[0].round(5)
TIMES = pd.date_range("2011-10-20 12:00:00.9", periods=6, freq="50ms")
PLACES = {"time": TIMES, "lat": 18.25, "lon": 287.5, "alt": 965432.1}
DELAY = np.arange(-20, 20.01, 0.125)
PULSE = np.sinc(DELAY) ** 2 + 1e-9

# Each takes comma-separated text with decimal points.
HABITS = {
    "plain": lambda t: t.encode(),
    "semicolons": lambda t: t.replace(",", ";").encode(),
    "tabs": lambda t: t.replace(",", "\t").encode(),
    "spaces": lambda t: t.replace(",", "   ").encode(),
    "comma and space": lambda t: t.replace(",", ", ").encode(),
    "decimal commas": lambda t: t.replace(",", ";").replace(".", ",").encode(),
    "spaces, decimal commas": lambda t: t.replace(",", " ").replace(".", ",").encode(),
    "quoted decimal commas": lambda t: "\n".join(
        ",".join(f'"{cell.replace(".", ",")}"' for cell in row.split(",")) for row in t.splitlines()
    ).encode(),
    "closing separator": lambda t: t.replace("\n", ",\n").encode(),
    "BOM and CRLF": lambda t: t.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": lambda t: t.replace("\n", "\r").encode(),
    "UTF-16": lambda t: t.replace(",", "\t").encode("utf-16"),
    "GBK title": lambda t: f"海洋二号 第 21 周期\n{t}".encode("gbk"),
    "title and blanks": lambda t: (
        "HY-2, cycle 21\n\n" + t.replace("\n", "\n\n") + ",,,\n"
    ).encode(),
    "comments": lambda t: f"# made in 2011\n{t}# the end\n".encode(),
    "capitals": lambda t: t.upper().encode(),
    "gzip": lambda t: gzip.compress(t.encode()),
}


@pytest.fixture
def saved(tmp_path):
    def save(content, name="data.txt"):
        (path := tmp_path / name).write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return path

    return save


def table(places, header, names="g{}"):
    frame = pd.DataFrame(POWER).rename(columns=names.format)
    return pd.concat([pd.DataFrame(places, frame.index), frame], axis=1).to_csv(
        index=False, header=header
    )


@pytest.mark.filterwarnings("ignore:with no header")
@pytest.mark.parametrize("habit", HABITS)
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("places", [{}, PLACES])
def test_a_table_of_echoes_reads_the_same_however_saved(habit, header, places, saved):
    echoes = altlib.open_waveforms(saved(HABITS[habit](table(places, header))), instrument="hy2a")
    assert (echoes.waveform.values == POWER).all()
    if places:
        assert (echoes.time.values == TIMES).all()
        assert [echoes.latitude[0], echoes.longitude[0], echoes.altitude[0]] == [
            18.25,
            -72.5,
            965432.1,
        ]
        assert echoes.record.values.tolist() == [0, 0, 1, 1, 1, 1]


def test_headers_are_read_for_their_meaning(saved):
    assert (
        altlib.open_waveforms(saved(pd.DataFrame(POWER).to_csv())).waveform.values == POWER
    ).all()
    places = {"经度": 110.0, "Altitude (km)": 965.5, "agc": 31.0, "纬度": 18.0}
    places["time (seconds since 2000-01-01)"] = 60.0
    shuffled = pd.read_csv(io.StringIO(table(places, True))).sort_index(axis=1).to_csv(index=False)
    echoes = altlib.open_waveforms(saved(shuffled.encode("gbk")), keep="AGC").isel(time=0)
    assert (echoes.waveform.values == POWER[0]).all()
    assert [echoes.longitude, echoes.latitude, echoes.altitude, echoes.AGC] == [110, 18, 965500, 31]
    assert echoes.time == np.datetime64("2000-01-01T00:01")


HEAD, FIRST, *REST = table(
    PLACES | {"mission": "HY-2B", "T_sea": 9, "ssh_height": 3}, True
).splitlines()


@pytest.mark.parametrize(
    "lines",
    [
        [HEAD, FIRST],
        [HEAD, "UTC,deg,deg,m,-,K,m" + ",count" * 128, FIRST],
        [HEAD, "# one", "# two", FIRST],
        ["Cycle 12" + "," * 134, HEAD.replace("alt", "sat_alt20"), FIRST],
        [HEAD.replace("time", ""), FIRST],
        [HEAD, FIRST.replace("2011-10-20", "20-Oct-2011")],
        [HEAD, FIRST.rsplit(",", 128)[0] + ",#N/A" * 128],
    ],
    ids=["text column", "units", "comments", "title", "index", "MATLAB date", "missing echo"],
)
def test_time_and_place_survive_what_stands_around_them(lines, saved):
    echoes = altlib.open_waveforms(saved("\n".join([*lines, *REST])))
    assert (echoes.waveform.values[1:] == POWER[1:]).all()
    assert (echoes.time.values == TIMES).all()
    assert [echoes.latitude[0], echoes.altitude[0]] == [18.25, 965432.1]


@pytest.mark.parametrize("names", [np.arange(128.0), 3.125 * np.arange(128), np.arange(-32, 96)])
def test_gates_may_be_named_by_any_even_numbers(names, saved):
    content = pd.DataFrame(POWER, columns=names).to_csv(index=False)
    assert (altlib.open_waveforms(saved(content)).waveform.values == POWER).all()


def test_a_header_that_names_only_the_first_columns_still_orders_them(saved):
    content = "# lon lat alt gates...\n" + table({"lon": 20, "lat": 30, "alt": 9e5}, False)
    with pytest.warns(UserWarning, match="read as longitude, latitude, altitude"):
        assert altlib.open_waveforms(saved(content), instrument="hy2a").latitude[0] == 30


def test_an_unknown_altitude_is_said_and_a_layout_names_it(saved):
    places = {"h_sat": 8e5, "lon (deg W)": 72.5, "lat (rad)": np.pi / 6, "surface_type": 3}
    with pytest.warns(UserWarning, match="none of h_sat was taken for the altitude"):
        altlib.open_waveforms(path := saved(table(places, True)))
    first = altlib.open_waveforms(path, layout=saved('altitude = "h_sat"', "l.toml")).isel(time=0)
    found = [first.altitude, first.longitude, first.latitude, first.surface_type]
    assert found == pytest.approx([8e5, -72.5, 30, 3])


@pytest.mark.parametrize("name", ["time", "lat"])
def test_undated_echoes_are_not_averaged_across_a_gap(name, saved):
    column = {name: np.r_[0.01 * np.arange(3), 50 + 0.01 * np.arange(3)]}
    assert (
        altlib.open_waveforms(saved(table(column, True))).record.values.tolist()
        == [0] * 3 + [1] * 3
    )


def test_matlabs_own_order_keeps_each_echo_with_its_place(tmp_path):
    power, latitude = oracle.speckled(2.0, 60)[0], np.arange(60) / 100
    arrays = {
        "wf": power.reshape(3, 2560).T,
        "lat": latitude.reshape(3, 20).T,
        "alt": [8e5, 9e5, 1e6],
    }
    savemat(tmp_path / "a.mat", arrays)
    echoes = altlib.open_waveforms(tmp_path / "a.mat", instrument="hy2a")
    assert (echoes.waveform.values == power).all() and (echoes.latitude.values == latitude).all()
    assert echoes.altitude.values[19:21].tolist() == [8e5, 9e5]


def test_an_empty_cell_is_a_missing_gate(saved):
    holed = table({}, False).replace(f",{POWER[0, 50]},", ",,", 1)
    fit = altlib.retrack(altlib.open_waveforms(saved(holed), instrument="hy2a"))
    assert fit.flag.values.tolist() == [1, 0, 0, 0, 0, 0]


@pytest.mark.parametrize("array", [POWER, POWER.T, POWER.reshape(2, 3, 128), POWER.astype(">f8")])
def test_npy_arrays_in_any_arrangement(array, tmp_path):
    np.save(tmp_path / "a.npy", array)
    echoes = altlib.open_waveforms(tmp_path / "a.npy", instrument="hy2a")
    assert (
        altlib.retrack(echoes).swh.values.tolist()
        == altlib.retrack(POWER, "hy2a").swh.values.tolist()
    )


def test_mat_files_bring_their_positions(tmp_path, saved):
    savemat(
        path := tmp_path / "a.mat", {"wf": POWER.T, "Lat": np.arange(6), "alt": 97e4, "note": "x"}
    )
    echoes = altlib.open_waveforms(path, instrument="hy2a")
    assert (echoes.waveform.values == POWER).all()
    assert [echoes.latitude[5], echoes.altitude[5]] == [5, 97e4]
    savemat(path, {"ku": POWER, "c": 2 * POWER}, do_compression=True)
    with pytest.raises(altlib.AltlibError, match=r"Variables found: ku \(double\), c"):
        altlib.open_waveforms(path, instrument="hy2a")
    assert (altlib.open_waveforms(path, layout=saved('waveform = "c"')).waveform == 2 * POWER).all()


def binary(write, *values, **options):
    write(file := io.BytesIO(), *values, **options)
    return file.getvalue()


BROKEN = {
    "is empty": b"",
    "web page": b"<!DOCTYPE html>\n<html><title>404</title>",
    "gzip file that is cut off": gzip.compress(table({}, False).encode())[:-50],
    "is cut off": binary(np.save, POWER)[:-9],
    "Python objects": binary(np.save, np.array([{}] * 200), allow_pickle=True),
    "mat file that is cut off": binary(savemat, {"a": POWER})[:-99],
    "MATLAB 7.3 file that is cut off": b"MATLAB 7.3 MAT-file" + bytes(600),
    "more than the limit": binary(
        np.lib.format.write_array_header_1_0,
        {"descr": "<f8", "fortran_order": False, "shape": (10**10, 128)},
    ),
    "neither text nor": bytes(range(256)),
    "no rows of numbers": b"Dear colleague,\nhere are the echoes.\n",
    "130 columns with no header": table({"a": 1, "b": 2}, False).encode(),
    "256 columns with no header": table({}, False).replace(".", ",").encode(),
    "decimals or thousands": (("987;" * 127 + "1,234\n") + ("987;" * 127 + "999\n")).encode(),
    "two columns for the latitude": table({"lat": 1, "latitude": 2}, True).encode(),
    "day first or its month first": table({"time": "03/04/2021 05:06"}, True).encode(),
    "has the columns c_# and ku_#": pd.concat(
        [pd.DataFrame(POWER).add_prefix(p) for p in ("c_", "ku_")], axis=1
    )
    .to_csv()
    .encode(),
    "are they longitudes": table({"lat": 110, "lon": 18}, True).encode(),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_a_broken_file_gets_one_line_with_its_name_and_the_cause(cause, saved):
    with pytest.raises(altlib.AltlibError, match=rf"^\S*data\.txt: [^\n]*{cause}[^\n]*$"):
        altlib.open_waveforms(saved(BROKEN[cause]), instrument="hy2a")


def test_text_is_measured_before_it_is_unpacked(saved, monkeypatch):
    monkeypatch.setattr(archives, "MAX_TEXT", 10**5)
    with pytest.raises(altlib.AltlibError, match="unpacked bytes"):
        text.read_text(saved(gzip.compress(b"1" * 10**6)))


def pulse_text(delay=DELAY, power=PULSE, header="delay,power\n"):
    return header + "".join(f"{x:.12g},{y:.12g}\n" for x, y in zip(delay, power, strict=True))


PULSES = {name: habit(pulse_text()) for name, habit in HABITS.items()} | {
    "no header": pulse_text(header=""),
    "unsorted": pulse_text(*np.random.default_rng(0).permutation([DELAY, PULSE], axis=1)),
    "dB": pulse_text(power=10 * np.log10(PULSE), header=""),
    "dB above zero": pulse_text(
        power=10 * np.log10(PULSE) + 100, header="delay (gates),power (dB)\n"
    ),
    "pandas": pd.DataFrame({"delay": DELAY, "power": PULSE}).to_csv(),
    "apostrophe": pulse_text(header="Wang's pulse\n").replace(",", " "),
    "nanoseconds": pulse_text(DELAY * 3.125, header=""),
    "seconds": pulse_text(DELAY * 3.125e-9, header="delay_s,power\n"),
}


@pytest.mark.parametrize("name", PULSES)
def test_a_pulse_reads_the_same_however_saved(name, saved):
    delay, power = np.array(read_pulse(saved(PULSES[name]), 3.125e-9))
    assert delay == pytest.approx(DELAY)
    assert power / power.max() == pytest.approx(PULSE, abs=1e-8)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("1,2,3\n4,5,6\n8,8,9", "two columns"),
        (pulse_text(DELAY + 20), "centred at 20.00 gates"),
        (pulse_text(power=np.sinc(DELAY)), "goes negative"),
        (pulse_text(power=10 * np.log10(PULSE) + 100), "linear"),
        (pulse_text(DELAY[::8], PULSE[::8]), "a sample at least every"),
        (pulse_text(DELAY * 3.125, header="gate,power\n"), "unit of its delays"),
        (pulse_text(power=0 * PULSE), "linear power"),
        (pulse_text(power=np.sqrt(PULSE)), "amplitude, not power"),
        (pulse_text(DELAY[144:177], PULSE[144:177]), "at least 3 gates"),
    ],
    ids=range(10),
)
def test_a_pulse_that_cannot_be_right_is_refused(content, cause, saved):
    with pytest.raises(altlib.AltlibError, match=rf"data\.txt: .*{cause}"):
        read_pulse(saved(content), 3.125e-9)


def test_gains_come_as_a_row_a_column_or_in_db(saved):
    gains = np.linspace(0.5, 1.5, 128)
    decibels = pulse_text(np.arange(128), 10 * np.log10(gains), "gate,gain_dB\n")
    column = "\n".join(map(str, gains))
    for content in (
        column,
        column.replace("\n", " "),
        column.replace("\n", ";").replace(".", ","),
        decibels,
    ):
        assert read_gains(saved(content), 128) == pytest.approx(gains)
    levels = "\n".join(map(str, 10 * np.log10(gains) + 30))
    for content, factor in (
        (column.replace(".", ","), 1),
        (pd.Series(gains).to_csv(), 1),
        (f"gain_feedback\n{column}", 1),
        (f"# filter gain in dB\n{levels}", 1000),
    ):
        assert read_gains(saved(content), 128) == pytest.approx(factor * gains)
    with pytest.raises(altlib.AltlibError, match="each of 64 gates"):
        read_gains(saved(column), 64)


TOML = 'base = "hy2a"\nbeamwidth = 1.25\nlooks = 80\nfit_gates = [4, 120]\n'


@pytest.mark.parametrize(
    "content",
    [
        TOML,
        TOML.upper(),
        TOML.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        f"# 海洋二号\n{TOML}".encode("gbk"),
        f"Our altimeter, as of 2011\n{TOML}",
        TOML.replace("1.25", "1,25"),
        TOML.replace(" = ", ": "),
    ],
    ids=range(7),
)
def test_an_instrument_reads_the_same_however_saved(content, saved):
    expected = replace(
        as_altimeter("hy2a"), name="mine", beamwidth=1.25, looks=80, fit_gates=(4, 120)
    )
    assert as_altimeter(saved(content, "mine.toml")) == expected


def test_an_instrument_may_point_to_its_pulse_and_gains(saved):
    saved(pulse_text(), "pulse.txt"), saved("2\n" * 128, "gains.txt")
    fields = 'base = "hy2a"\npulse = "pulse.txt"\ngate_gains = "gains.txt"\nlooks = "estimate"'
    record = as_altimeter(saved(fields, "mine.toml"))
    assert (record.pulse[0][0], record.gate_gains[0], record.looks) == (-20, 2, None)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TOML + "beamwith = 1", "did you mean 'beamwidth'"),
        (TOML + "altitude = 960", "altitude must be .* metres"),
        (TOML + "altitude = 960,000", "decimals or thousands"),
        (TOML + "LOOKS = 3", "twice"),
        (TOML + "format_version = 2", "newer altlib"),
        ("looks 50\n" + TOML.replace("looks = 80", ""), "not valid TOML"),
        ("beamwith: 1.1\n" + TOML, "not valid TOML"),
        ("gates = 128", "lacks gate_duration"),
    ],
    ids=range(8),
)
def test_a_wrong_instrument_is_refused(content, cause, saved):
    with pytest.raises(altlib.AltlibError, match=rf"mine\.toml: .*{cause}"):
        as_altimeter(saved(content, "mine.toml"))


def test_text_stays_text_in_csv_cells():
    cells = pd.DataFrame({"name": ["=1+1", "@x", 'a,"b"', "-0.5"], "value": [-1.0, 0, 0, 0]})
    back = pd.read_csv(io.StringIO(csv_text(cells)))
    assert back.name.tolist() == ["'=1+1", "'@x", 'a,"b"', "-0.5"]
    assert back.value[0] == -1


def parse_all(path):
    """Every parser gives data or altlib's own error; anything else escapes to fail the test."""
    results = []
    for parser in (
        lambda: altlib.open_waveforms(path, instrument="hy2a").waveform.shape[1] == 128,
        lambda: altlib.open_waveforms(path).waveform.ndim == 2,
        lambda: altlib.read_buoy(path).swh.ndim == 1,
        lambda: len(read_pulse(path, 3.125e-9)) == 2,
        lambda: len(read_gains(path, 128)) == 128,
        lambda: isinstance(as_altimeter(path), altlib.Altimeter),
        lambda: isinstance(layout_changes(path), dict),
    ):
        with suppress(altlib.AltlibError):
            results.append(parser())
    return all(results)


SEEDS = [
    table(PLACES, True),
    table(PLACES, False),
    pulse_text(),
    "date,time,lat,lon,Hs\n" + "14/03/2021,5:06,43.6,3.1 W,1.5\n" * 4,
    TOML,
    'waveform = "a"\nfills = [1]',
]
SEEDS = [seed.encode() for seed in SEEDS] + [
    binary(np.save, POWER),
    gzip.compress(TOML.encode(), mtime=0),
]
PIECES = st.sampled_from(
    [
        b",",
        b";",
        b"\n",
        b'"',
        b" ",
        b"\t",
        b"#",
        b"-",
        b"[",
        b"nan",
        b"inf",
        b"e999",
        b"9" * 400,
        b"\0",
    ]
) | st.binary(max_size=4)


@pytest.mark.filterwarnings("ignore::altlib._core.errors.AltlibWarning")
@settings(max_examples=200)
@given(
    st.sampled_from(SEEDS),
    st.lists(st.tuples(st.integers(0, 2000), st.integers(0, 9), PIECES), max_size=4),
)
def test_parsers_survive_damage(tmp_path_factory, content, edits):
    for place, length, piece in edits:
        place %= len(content) + 1
        content = content[:place] + piece + content[place + length :]
    (path := tmp_path_factory.getbasetemp() / "fuzz.txt").write_bytes(content)
    assert parse_all(path)


VALUES = st.recursive(
    st.sampled_from(
        [
            "1",
            "-1",
            "2.5",
            "nan",
            "inf",
            "true",
            '""',
            '"x"',
            '"hy2a"',
            "{}",
            "2011-10-20",
            "9" * 400,
        ]
    ),
    lambda inner: st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]"),
    max_leaves=5,
)
FIELDS = [*altlib.Altimeter.__dataclass_fields__, "base", "format_version", "waveform", "fills"]
FIELDS += ["instrument", "time_scale", "tracker_scale", "tracker_gate", "quality_mask"]


@settings(max_examples=300)
@given(st.dictionaries(st.sampled_from(FIELDS), VALUES, max_size=2), st.booleans())
def test_toml_survives_any_value(tmp_path_factory, fields, based):
    fields = ({"base": '"hy2a"'} if based else {}) | fields
    path = tmp_path_factory.getbasetemp() / "fuzz.toml"
    path.write_text("".join(f"{name} = {value}\n" for name, value in fields.items()))
    assert parse_all(path)


GAINS = (1 + 0.1 * np.sin(np.arange(128) / 9)).round(4)
LINEAR = pulse_text(range(128), GAINS, "")
LEVELS = pulse_text(range(128), 10 * np.log10(GAINS), "")


@pytest.mark.parametrize(
    "content",
    [
        f"# Filter, 3 dB bandwidth 320 MHz\ngate,gain\n{LINEAR}",
        f"Ripple under 0.5dB, measured\n{LINEAR}",
        "Ripple of 1 dB\n" + "\n".join(map(str, GAINS)),
        f"# converted from dB\n{LINEAR}",
        f"# export of the calibration DB\n{LINEAR}",
        f"Gain (dB) was measured in 2011\ngate,gain (linear)\n{LINEAR}",
        f"gate,gain\n-,dB\n{LEVELS}",
        f"# units: dB\n{LEVELS}",
        f"门,增益(dB)\n{LEVELS}",
        pulse_text(GAINS[::-1], range(127, -1, -1), "gain,gate\n"),
        pulse_text(GAINS, range(1, 129), ""),
        pd.DataFrame({"note": "ok", "gain": GAINS, "bin": range(128), "std": 0.1}).to_csv(),
        pd.DataFrame({"gate": range(128), "gain": GAINS}).T.to_csv(header=False),
    ],
    ids=range(13),
)
def test_gains_go_by_their_header_and_a_title_is_no_unit(content, saved):
    assert read_gains(saved(content), 128) == pytest.approx(GAINS)


def test_a_pulse_goes_by_its_header_and_a_title_is_no_unit(saved):
    for content in (
        pulse_text(header="3 dB width, 2.8 ns\ndelay,power\n"),
        pulse_text(PULSE, DELAY * 3.125, "power,delay (ns)\n"),
    ):
        np.testing.assert_allclose(read_pulse(saved(content), 3.125e-9), [DELAY, PULSE], atol=1e-8)


@pytest.mark.parametrize("name", ["J1_MeanFilterKu", "J3_MeanFilterKu", "ALK_MeanFilter"])
def test_the_published_filters_are_taken_as_they_are(name, sample):
    published = np.loadtxt(sample(name))
    for gates, part in ((104, published[11:115]), (128, published)):
        assert read_gains(sample(name), gates) == pytest.approx(part / part.mean())
