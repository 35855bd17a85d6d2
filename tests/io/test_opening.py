"""netCDF as users bring it: packed, cut off, oddly named, and with every kind of missing value."""

import bz2
import gzip
import lzma
import os
import zipfile
from types import SimpleNamespace

import netCDF4
import numpy as np
import pytest
import xarray as xr
from oracles.agency_files import put

from altlib import AltlibError
from altlib.io import opening
from altlib.io.opening import decode, is_netcdf, open_netcdf

FORMS = ["NETCDF4", "NETCDF3_CLASSIC"]


def content(tmp_path, form="NETCDF4", size=3000):
    xr.Dataset({"a": ("n", np.arange(size, dtype=float))}).to_netcdf(tmp_path / "a.nc", format=form)
    return (tmp_path / "a.nc").read_bytes()


def values(path, name="a"):
    with open_netcdf(path) as file:
        return decode(file[name], name).values


@pytest.mark.parametrize(
    ("kind", "stored", "attributes"),
    [
        ("f4", -9999.9, {"missing_value": np.float32(-9999.9)}),
        ("f4", -9999.9, {"missing_value": np.float64(-9999.9)}),
        ("f8", np.float32(-9999.9), {"missing_value": np.float32(-9999.9)}),
        ("f4", -9999.9, {"missing_value": "-9999.9"}),
        ("i2", -2, {"missing_value": [-1, -2]}),
        ("i2", -32767, {}),
        ("f8", netCDF4.default_fillvals["f8"], {}),
        ("i2", 501, {"valid_range": np.int16([0, 500]), "scale_factor": 0.1}),
        ("f4", -9999.9, {"Fill_Value": -9999.9}),
        ("i2", 501, {"valid_range": [0.0, 50.0], "scale_factor": 0.1}),
        ("f4", -1, {"valid_min": 0}),
    ],
)
def test_a_missing_value_is_nan(kind, stored, attributes, tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("n", 4)
        put(file, "a", ("n",), [100, 200, 500, stored], kind, **attributes)
    assert np.isnan(values(tmp_path / "a.nc")).tolist() == [False, False, False, True]


def test_a_range_packed_in_single_precision_is_good_to_a_tenth_of_a_millimetre():
    about = {"scale_factor": np.float32(1e-4), "add_offset": np.float32(1.3e6)}
    stored = xr.DataArray(np.int32([360_001_234]), attrs=about)
    assert decode(stored, "a").values.item() == pytest.approx(1_336_000.1234, abs=1e-5)


def test_what_xarray_has_unpacked_is_left_as_it_is(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("n", 1)
        put(file, "a", ("n",), [100], "i2", add_offset=9e5, valid_max=np.int16(500))
    assert decode(xr.load_dataset(tmp_path / "a.nc").a, "a").values.item() == 900_100


def test_an_attribute_ends_at_its_nul(tmp_path):
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w", format="NETCDF3_CLASSIC") as file:
        file.createVariable("a", "f4").units = "m?m" + "?" * 200
    path.write_bytes(path.read_bytes().replace(b"m?m" + b"?" * 200, b"m\0m" + b"\x01" * 200))
    with open_netcdf(path) as file:
        assert file.a.units == "m"


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("texts", [["浪", "calm"], [b"ab", b"calm"]])
def test_text_is_text(form, texts, tmp_path):
    xr.Dataset({"a": ("n", texts)}).to_netcdf(tmp_path / "a.nc", format=form)
    assert values(tmp_path / "a.nc")[1] == "calm"


def test_groups_are_named_by_their_paths(tmp_path):
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w") as file:
        file.createDimension("n", 2)
        file.createGroup("slow").createDimension("n", 3)
        put(file, "a", ("n",), [1, 2])
        put(file, "slow/ku/a", ("n",), [3, 4, 5])
    with open_netcdf(path) as file:
        assert (file["a"].dims, file["slow/ku/a"].dims) == (("n",), ("slow/n",))
    with open_netcdf(path, group="/") as file:
        assert list(file) == ["a"]
    with pytest.raises(AltlibError, match="has no group fast"), open_netcdf(path, group="fast"):
        pass


def zipped(data, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("pass/a.nc", data)
    return path.read_bytes()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, "zip", "user block"])
def test_a_packed_file_is_read(pack, tmp_path):
    data, path = content(tmp_path), tmp_path / "packed"
    others = {"zip": zipped(data, path), "user block": b"notes".ljust(1024) + data}
    path.write_bytes(others.get(pack) or pack(data))
    assert is_netcdf(path) and values(path)[-1] == 2999


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["海洋二号.nc", "a\\b.nc", os.fsdecode("海洋".encode("gbk"))])
def test_the_library_never_gets_a_name_that_it_may_misread(name, form, tmp_path, monkeypatch):
    (tmp_path / name).write_bytes(content(tmp_path, form))
    given, library = [], netCDF4.Dataset

    def watched(name, **options):
        given.append(name)
        return library(name, **options)

    monkeypatch.setattr(opening, "netCDF4", SimpleNamespace(**vars(netCDF4) | {"Dataset": watched}))
    assert values(tmp_path / name)[-1] == 2999 and given == ["input"]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("size", [3, 3000])
@pytest.mark.parametrize("share", [0.2, 0.5, 0.99])
def test_a_file_that_is_cut_off_is_refused(form, size, share, tmp_path):
    data = content(tmp_path, form, size)
    assert values(tmp_path / "a.nc").size == size
    (tmp_path / "cut.nc").write_bytes(data[: int(share * len(data))])
    with pytest.raises(AltlibError, match=r"cut\.nc: .*cut off"):
        values(tmp_path / "cut.nc")


@pytest.mark.parametrize(
    ("data", "cause"), [(b"", "is empty"), (b"<html>", "web page"), (b"1,2", "not a netCDF")]
)
def test_another_kind_of_file_is_named(data, cause, tmp_path):
    (tmp_path / "a.nc").write_bytes(data)
    with pytest.raises(AltlibError, match=cause):
        values(tmp_path / "a.nc")
