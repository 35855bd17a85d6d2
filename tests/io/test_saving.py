"""`save` keeps every bit, and a command's output loses under 0.1 mm."""

import json
import os
import sys

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import altlib
from altlib.io.netcdf import write_product
from altlib.io.samples import JASON
from altpapers.files import replacing

KINDS = [
    "f8",
    "f4",
    "i1",
    "i4",
    "i8",
    "u2",
    "M8[ns]",
    "M8[us]",
    "M8[s]",
    ">f8",
    "?",
    "U",
    "O",
    "m8[ns]",
]
pytestmark = pytest.mark.filterwarnings("ignore::altlib.AltlibWarning")


def random_variable(random, kind, dimensions, sizes):
    shape = [sizes[name] for name in dimensions]
    values = np.array(random.integers(0, 100, shape)).astype(kind)
    if kind == "O":
        values = values.astype(str).astype(object)
    if kind[0] == "M":
        values = np.array(np.datetime64("2020-01-01") + (values - np.datetime64(0, "s")), kind)
    if values.dtype.kind in "fM":
        values[random.random(shape) < 0.2] = "NaT" if kind[0] == "M" else np.nan
    return dimensions, values, {"long_name": f"of kind {kind}", "levels": np.arange(3)}


@settings(max_examples=40)
@given(st.lists(st.sampled_from(KINDS), min_size=1, max_size=3), st.integers(0, 2**32))
def test_any_dataset_comes_back_as_it_was(tmp_path_factory, kinds, seed):
    random = np.random.default_rng(seed)
    sizes = {"row": random.integers(0, 5), "cell": 3}
    shapes = [(), ("row",), ("cell",), ("row", "cell")]
    variables = {
        f"v{index}": random_variable(random, kind, shapes[random.integers(4)], sizes)
        for index, kind in enumerate(kinds)
    }
    dataset = xr.Dataset(variables, {"cell": [0.5, 1.5, 2.5]}, {"note": "海", "words": ["a", "b"]})
    dataset = dataset.set_coords([name for name in variables if random.random() < 0.4])
    altlib.save(dataset, path := tmp_path_factory.mktemp("saved") / "a.nc")
    loaded = xr.load_dataset(path)
    xr.testing.assert_equal(loaded, dataset)
    assert (loaded.note, loaded.words) == ("海", ["a", "b"])
    assert [loaded[name].long_name for name in variables] == [f"of kind {k}" for k in kinds]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (np.array([1.5, np.nan], object), [1.5, np.nan]),
        (np.array([1.5, 2], ">f8"), [1.5, 2]),
        (np.array([b"ab", b"c"]), ["ab", "c"]),
        (np.array(["2020-01-01", "2021-01-01"], "M8[s]"), None),
    ],
)
def test_unusual_types_keep_their_values_in_both_formats(values, expected, tmp_path):
    for name in ("a.nc", "a.csv"):
        altlib.save(xr.Dataset({"x": ("row", values), "y": ("row", [1, 2])}), tmp_path / name)
    column = pd.read_csv(tmp_path / "a.csv").x
    read = column.tolist() if expected else pd.to_datetime(column).dt.tz_localize(None)
    for found in (read, xr.load_dataset(tmp_path / "a.nc").x):
        np.testing.assert_array_equal(found, expected or values)


@pytest.fixture(scope="module")
def level(sample):
    """The measured Jason-1 pass, with a variable of the user's own."""
    return altlib.sea_level(altlib.open_track(sample(JASON), keep=["agc_ku"]))


def test_save_keeps_every_bit(level, tmp_path):
    altlib.save(level, tmp_path / "a.nc")
    xr.testing.assert_equal(altlib.open_track(tmp_path / "a.nc"), level)


def test_a_compact_file_is_smaller_and_loses_under_a_tenth_of_a_millimetre(level, tmp_path):
    altlib.save(level, whole := tmp_path / "whole.nc")
    write_product(level, compact := tmp_path / "compact.nc", compact=True)
    assert compact.stat().st_size < 0.7 * whole.stat().st_size
    for group in (None, "one_hz"):
        small, exact = (xr.load_dataset(path, group=group) for path in (compact, whole))
        assert list(small.variables) == list(exact.variables)
        for name in ("time", "latitude", "longitude", "range", "record", "agc_ku"):
            np.testing.assert_array_equal(small[name], exact[name])
        for name, values in exact.data_vars.items():
            limits = (0, 2e-5) if values.attrs.get("units") == "m" else (1e-7, 2e-5)
            np.testing.assert_allclose(small[name], values, *limits, err_msg=name)
    again = altlib.sea_level(altlib.open_track(compact))
    np.testing.assert_allclose(again.sla, level.sla, rtol=0, atol=1e-4)


@pytest.mark.parametrize("scale", [1e-60, 1e-15, 1, 1e60])
def test_power_in_any_unit_survives_and_a_compact_file_can_be_worked_on(scale, tmp_path):
    fit = altlib.retrack(altlib.simulate.noisy_echoes("hy2a", 40, swh=2), method="brown")
    fit["amplitude"] = fit.amplitude.copy(data=fit.amplitude.values * scale)
    write_product(fit, tmp_path / "a.nc", compact=True)
    stored = altlib.open_track(tmp_path / "a.nc")
    np.testing.assert_allclose(stored.amplitude, fit.amplitude, rtol=1e-7)
    curves = [altlib.fitted_echoes(values) for values in (stored, fit)]
    np.testing.assert_allclose(*curves, rtol=1e-3)
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert file["swh"].dtype == np.float32


def test_a_name_that_ends_in_csv_gives_a_table_whose_text_stays_text(tmp_path):
    time = np.array(["2020-01-01T00:00:00.25", "NaT", "2020-01-02"], "M8[ns]")
    columns = {"=x": [0.1 + 0.2, np.nan, 1e-300], "note": ["=1+1", '海, "a"\nb', "-3"]}
    variables = {name: ("time", values, {"units": "m"}) for name, values in columns.items()}
    altlib.save(xr.Dataset(variables, {"time": time, "mission": "HY-2B"}), tmp_path / "a.CSV")
    table = pd.read_csv(tmp_path / "a.CSV", dtype=str).fillna("")
    assert table.to_dict("list") == {
        "time": ["2020-01-01T00:00:00.250000Z", "", "2020-01-02T00:00:00.000000Z"],
        "'=x": ["0.30000000000000004", "", "1e-300"],
        "note": ["'=1+1", '海, "a"\nb', "-3"],
        "mission": ["HY-2B"] * 3,
    }
    about = json.loads((tmp_path / "a.CSV.json").read_text())
    assert (about["format_version"], about["columns"]["=x"]) == (1, {"units": "m"})


@pytest.mark.parametrize(("name", "cause"), [("a.csv", "one dimension"), ("a.xlsx", "netCDF")])
def test_a_name_that_would_mislead_is_refused(name, cause, tmp_path):
    with pytest.raises(altlib.AltlibError, match=cause):
        altlib.save(altlib.simulate.noisy_echoes("hy2a", 2, swh=2), tmp_path / name)
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize(
    ("system", "folder"), [("win32", "海洋"), ("linux", "a\\b"), ("linux", "\udcba")]
)
def test_the_netcdf_library_gets_no_name_that_it_would_fail_on(
    system, folder, tmp_path, monkeypatch
):
    def spy(name, *words, library=netCDF4.Dataset, **options):
        assert folder not in name
        return library(name, *words, **options)

    dataset = xr.Dataset({"swh": ("row", [1.0, 2.0])})
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", system), patch.setattr(netCDF4, "Dataset", spy)
        altlib.save(dataset, tmp_path / folder / "a.nc")
    saved = (tmp_path / folder / "a.nc").rename(tmp_path / "a.nc")
    xr.testing.assert_equal(xr.load_dataset(saved), dataset)


def test_two_writers_of_one_file_both_finish_and_leave_it_whole(tmp_path):
    with replacing(target := tmp_path / "a") as first:
        first.write_text("first")
        with replacing(target) as second:
            second.write_text("second")
        assert target.read_text() == "second"
    assert (target.read_text(), os.listdir(tmp_path)) == ("first", ["a"])


def test_a_folder_with_the_name_of_a_table_is_left_alone(tmp_path):
    (mine := tmp_path / "a.csv/mine").mkdir(parents=True)
    with pytest.raises(altlib.AltlibError, match="is a folder"):
        altlib.save(xr.Dataset({"swh": ("row", [1.0])}), mine.parent)
    assert mine.exists()


def test_a_table_of_joined_missions_keeps_each_rows_mission(tmp_path):
    rows = {"time": ["2020-01-01T00:00:00", "2020-01-01T00:00:01"], "lat": 30, "lon": -40, "swh": 2}
    track = altlib.open_track(pd.DataFrame(rows))
    parts = [track.assign_coords(mission=name).assign_attrs(mission=name) for name in ("A", "B")]
    altlib.save(xr.concat(parts, "time", coords="all"), path := tmp_path / "joined.csv")
    assert altlib.open_track(path).mission.values.tolist() == ["A", "A", "B", "B"]
