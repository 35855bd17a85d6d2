"""netCDF as users bring it: odd fills and times, cut and joined, packed, and saved by xarray."""

import bz2
import gzip
import lzma
import subprocess
import sys
import zipfile

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from oracles import echoes as oracle
from oracles.agency_files import hy2_sdr, jason_flat, put

import altlib
from altlib import AltlibError, Flag
from altlib._core.inland import far_inland
from altlib._parsing import containers
from altlib._parsing.decoding import attribute, decode
from altlib.altimeter.variables import kept_name
from altlib.io.rates import _by_time

pytestmark = pytest.mark.filterwarnings("ignore::altlib.AltlibWarning")
POWER = oracle.speckled(2.0, 100)[0]
SINCE = {"units": "seconds since 2020-01-01"}


def plain(path, time=SINCE, units="1", power=POWER, **more):
    variables = {"waveform": (("time", "gate"), power, {"units": units}), "lat": 40.0, "lon": -30.0}
    xr.Dataset(variables | {"time": ("time", np.arange(100) / 20, time)} | more).to_netcdf(path)
    return path


def read(path, **options):
    return altlib.open_waveforms(path, instrument="hy2a", **options)


@pytest.mark.parametrize(
    ("kind", "stored", "attributes"),
    [
        ("f4", -9999.9, {"missing_value": np.float64(-9999.9)}),
        ("f8", np.float32(-9999.9), {"missing_value": np.float32(-9999.9)}),
        ("f8", -9999.9, {"Fill_Value": np.float32(-9999.9)}),
        ("f4", -9999.9, {"CodeMissingValue": "-9999.9f"}),
        ("i2", -2, {"missing_value": [-1, -2]}),
        ("u2", 65535, {"missing_value": np.int16(-1)}),
        ("i2", -1, {"_Unsigned": "true", "fillvalue": np.int32(65535)}),
        ("i2", -9990, {"scale_factor": 0.1, "missing_value": -999.0}),
        ("i2", 501, {"valid_range": np.int16([0, 500]), "scale_factor": 0.1}),
        ("i2", 501, {"valid_range": [0.0, 50.0], "scale_factor": 0.1}),
        ("i2", 501, {"valid_range": [0.0, 500.0], "scale_factor": 0.1}),
        ("i2", 501, {"valid_max": 1050.0, "scale_factor": 0.1, "add_offset": 1000.0}),
        ("f4", -1, {"valid range": "0, 2e6"}),
        ("f4", -1, {"valid_min": 0}),
    ],
)
def test_every_way_to_declare_a_missing_value(kind, stored, attributes):
    with netCDF4.Dataset("memory", "w", diskless=True) as file:
        file.createDimension("n", 4)
        put(file, "a", ("n",), [100, 200, 500, stored], kind, **attributes)
        assert np.isnan(decode(file["a"])).tolist() == [False, False, False, True]


def test_an_attribute_ends_at_its_nul(tmp_path):
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w", format="NETCDF3_CLASSIC") as file:
        file.units = "m?m" + "?" * 200
    path.write_bytes(path.read_bytes().replace(b"m?m" + b"?" * 200, b"m\0m" + b"\xff" * 200))
    with containers.opened(path) as file:
        assert attribute(file, "units") == "m"


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({"calendar": "tai"}, "2019-12-31T23:59:23"),
        ({"long_name": "GPS time"}, "2019-12-31T23:59:42"),
        ({"time_scale": "TAI"}, "2019-12-31T23:59:23"),
        ({"long_name": "UTC, from the GPS receiver"}, "2020-01-01"),
        ({"units": "days since 2020-02-28", "calendar": "noleap"}, "2020-02-28"),
    ],
)
def test_a_times_calendar_and_clock_are_heeded(attributes, expected, tmp_path):
    time = read(plain(tmp_path / "a.nc", SINCE | attributes)).time.values
    assert time[0] == np.datetime64(expected)
    assert "noleap" not in attributes.values() or time[20] == np.datetime64("2020-03-01")


@pytest.mark.parametrize(("units", "power"), [("dBm", 10 * np.log10(POWER)), ("V", POWER**0.5)])
def test_power_in_decibels_or_amplitude_is_converted(units, power, tmp_path):
    echoes = read(plain(tmp_path / "a.nc", units=units, power=power))
    np.testing.assert_allclose(echoes.waveform, POWER, rtol=1e-6)


@given(st.integers(0, 70), st.integers(-2, 2), st.sampled_from([0, 0.48]), st.booleans())
def test_an_echo_finds_its_second_wherever_the_file_was_cut(first, shift, lag, indexed):
    time, second = np.arange(200) * 0.051, np.arange(200) // 20
    first *= indexed  # with no index, only the file's ends show how its seconds are dated
    found = _by_time(time[first:], time[::20] + lag, second[first:] + shift if indexed else None)
    assert found.tolist() == second[first:].tolist()


@pytest.mark.parametrize("name", ["CS_*20221214*", "CS_*20200930*"])
def test_real_seconds_of_uneven_length_are_found(name, sample):
    file = xr.load_dataset(sample(name), decode_times=False, decode_timedelta=False)
    time, clock, index = (
        file[n].values for n in ("time_20_ku", "time_cor_01", "ind_meas_1hz_20_ku")
    )
    assert np.diff(clock).max() > 1.25
    for part in (np.s_[:], np.s_[3::7], np.s_[19::20]):
        assert (_by_time(time[part], clock, index[part]) == index[part]).all()
    assert (_by_time(time, clock, None) == index).all()
    assert (
        _by_time(time, clock[3:-3], index)
        == np.where(index < index[-1] - 2, index - 3, -1).clip(-1)
    ).all()


def test_joined_passes_keep_their_own_seconds_or_are_refused(tmp_path):
    time = np.arange(100) / 20 + 6000 * (np.arange(100) >= 60)
    more = {"record": ("time", np.r_[0:60, 0:40] // 20), "tide": ("second", np.arange(5.0))}
    path = plain(tmp_path / "a.nc", **more, second=("second", time[::20], SINCE))
    with netCDF4.Dataset(path, "a") as file:
        file["time"][:] = time
    assert read(path, keep="tide").tide.values.tolist() == np.arange(5).repeat(20).tolist()
    with pytest.raises(AltlibError, match="cut or joined"):
        read(plain(tmp_path / "b.nc", **more), keep="tide")


@pytest.mark.parametrize("write", [hy2_sdr, jason_flat])
def test_an_agencys_file_may_be_transposed(write, tmp_path):
    with xr.open_dataset(write(tmp_path / "a.nc"), decode_cf=False) as file:
        file.transpose().to_netcdf(tmp_path / "b.nc")
    xr.testing.assert_equal(*(altlib.open_waveforms(tmp_path / n) for n in ("a.nc", "b.nc")))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, "zip", "user block"])
def test_packed_netcdf_is_read(pack, tmp_path):
    data, packed = plain(tmp_path / "a.nc").read_bytes(), tmp_path / "packed"
    if pack == "zip":
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("header.xml", "<?xml ?>")
            archive.writestr("pass/a.nc", data)
    else:
        packed.write_bytes(b"notes".ljust(1024) + data if pack == "user block" else pack(data))
    xr.testing.assert_identical(read(packed), read(tmp_path / "a.nc"))
    packed.write_bytes(packed.read_bytes()[:-3000])
    with pytest.raises(AltlibError, match=r"packed: .*cut off"):
        read(packed)


def test_the_limit_holds_for_what_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(containers, "MAX_UNPACKED", 2**21)
    (path := tmp_path / "a.gz").write_bytes(gzip.compress(b"CDF\x01" + bytes(2**22)))
    with pytest.raises(AltlibError, match="unpacked bytes are more than the limit"):
        read(path)


def test_a_locked_file_is_called_locked(tmp_path, monkeypatch):
    monkeypatch.delenv("HDF5_USE_FILE_LOCKING", raising=False)
    code = "import netCDF4, sys; f = netCDF4.Dataset(sys.argv[1], 'a'); print(flush=True); input()"
    words = [sys.executable, "-c", code, path := plain(tmp_path / "a.nc")]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        with pytest.raises(AltlibError, match="is locked"):
            read(path)
        writer.communicate(b"\n")


@pytest.mark.parametrize(
    ("change", "good"),
    [
        (lambda d: d.where(d.record != 1), 80),
        (lambda d: d.where(d.record != 1, drop=True), 80),
        (lambda d: d.where(d.waveform > 0), 100),
        (lambda d: d.transpose(), 100),
        (lambda d: d.isel(time=3), 1),
        (lambda d: xr.concat([d.isel(time=slice(50, 60)), d.isel(time=slice(7))], "time"), 17),
    ],
)
def test_our_own_files_may_have_been_through_xarray(change, good, tmp_path):
    altlib.save(echoes := altlib.open_waveforms(jason_flat(tmp_path / "a.nc")), tmp_path / "b.nc")
    change(xr.load_dataset(tmp_path / "b.nc")).to_netcdf(tmp_path / "c.nc")
    fit, whole = altlib.retrack(altlib.open_waveforms(tmp_path / "c.nc")), altlib.retrack(echoes)
    assert altlib.average(fit)["count"].sum() == good
    kept = fit.isel(time=fit.flag.values == 0)
    np.testing.assert_allclose(kept.range, whole.range.sel(time=kept.time), atol=1e-6, rtol=0)


def test_masked_results_are_averaged_saved_and_opened(tmp_path):
    fit = altlib.retrack(read(plain(tmp_path / "a.nc")))
    altlib.save(fit.where(fit.record != 1), tmp_path / "b.nc")
    assert altlib.open_track(tmp_path / "b.nc").flag[20] == Flag.BAD_RECORD
    assert xr.load_dataset(tmp_path / "b.nc", group="one_hz")["count"].sum() == 80


@pytest.mark.parametrize("flagged", [False, True])
def test_means_are_saved_as_they_are(flagged, tmp_path):
    means = altlib.average(altlib.retrack(read(plain(tmp_path / "a.nc"))))
    altlib.save(means.assign(flag=0 * means["count"]) if flagged else means, tmp_path / "b.nc")
    stored = xr.load_dataset(tmp_path / "b.nc", group="one_hz")
    for name in ("count", "swh", "swh_std", "swh_error"):
        np.testing.assert_array_equal(stored[name], means[name])


def test_a_missing_time_is_stored_as_a_fill_value(tmp_path):
    fit = altlib.retrack(read(plain(tmp_path / "a.nc")))
    fit["time"] = fit.time.where(np.arange(100) != 3)
    altlib.save(fit, tmp_path / "b.nc")
    with netCDF4.Dataset(tmp_path / "b.nc") as file:
        assert np.flatnonzero(file["time"][:].mask).tolist() == [3]
        assert "units_metadata" not in file["time"].ncattrs()  # leap seconds came with CF 1.12
    assert np.isnat(altlib.open_track(tmp_path / "b.nc").time.values).sum() == 1


@pytest.mark.parametrize("form", ["netcdf", "csv"])
def test_keep_takes_any_name_and_text(form, command, tmp_path):
    names = ["风速", "浪高", "a b", "a_b", "one_hz", "2nd"]
    more = {name: ("time", np.full(100, float(i))) for i, name in enumerate(names)}
    more |= {"note": ("time", ["calm", "浪"] * 50), "mode": ("time", np.array([b"LRM"] * 100))}
    keep = [word for name in more for word in ("--keep", name)]
    words = ("--instrument", "hy2a", "--format", form, "--out", tmp_path / "out")
    assert command("retrack", plain(tmp_path / "a.nc", **more), *keep, *words).exit_code == 0
    if form == "csv":
        assert ",0.0,1.0,2.0,3.0,4.0,5.0,浪,LRM," in (tmp_path / "out/a.csv").read_text("utf-8")
        return
    fit = xr.load_dataset(tmp_path / "out/a.nc")
    stored = ["风速", "浪高", "a_b", "input_a_b", "input_one_hz", "input_2nd", "note", "mode"]
    assert [fit[name].values[1] for name in stored] == [0, 1, 2, 3, 4, 5, "浪", "LRM"]


@given(st.lists(st.text(max_size=4) | st.sampled_from(["swh", "input_swh", "é" * 300])))
def test_kept_names_never_collide_and_are_legal(names):
    taken = []
    with netCDF4.Dataset("memory", "w", diskless=True) as file:
        for name in names:
            file.createVariable(new := kept_name(name, taken), "f4")
            taken.append(new)
    assert len(set(taken)) == len(names) and "swh" not in taken


def test_far_inland_is_never_near_the_sea():
    from altlib._core.coast import is_land, near_coast

    random = np.random.default_rng(0)
    north, east = random.uniform(-80, 80, 1500), random.uniform(-175, 175, 1500)
    inland, land = far_inland(north, east), is_land(north, east)
    assert land[inland].all() and not near_coast(north[inland], east[inland], 0.45).any()
    assert inland.sum() > 0.7 * land.sum()
