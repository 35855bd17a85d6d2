"""Reading the agencies' netCDF products, and altlib's own."""

import os
import shutil
import warnings

import netCDF4
import numpy as np
import pytest
import xarray as xr
from oracles import agency_files as agency
from oracles.agency_files import edit, hy2_sdr, jason_flat, jason_grouped

import altlib
from altlib._parsing.times import decode_time
from altlib.altimeter.flags import Flag
from altlib.io.netcdf import open_product
from altlib.io.samples import BARENTS, JASON

pytestmark = pytest.mark.filterwarnings("ignore:the .* reader follows")


def refusal(path, **options):
    with pytest.raises(altlib.AltlibError) as caught:
        altlib.open_waveforms(path, **options)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def test_cryosat_is_decoded_as_esa_describes(sample):
    with warnings.catch_warnings(action="error", category=UserWarning):
        echoes = altlib.open_waveforms(sample(BARENTS))
    with xr.open_dataset(sample(BARENTS), decode_times=False, decode_timedelta=False) as file:
        watts = (
            file.pwr_waveform_20_ku * file.echo_scale_factor_20_ku * 2.0**file.echo_scale_pwr_20_ku
        )
        assert (file.pwr_waveform_20_ku == 65535).any()
        np.testing.assert_allclose(echoes.waveform, watts, rtol=1e-6)
    assert str(echoes.time.values[0])[:23] == "2022-12-14T02:03:21.351"  # as the file's name says
    assert echoes.surface_type.values[[2259, 2596]].tolist() == [0, 3]
    fit = altlib.retrack(echoes).isel(time=slice(2200))
    height = (fit.altitude - fit.range).values
    assert (height > 5).all() and (height < 20).all()  # the geoid there
    assert np.diff(height).std() / np.sqrt(2) < 0.065


def test_tai_loses_its_leap_seconds():
    seconds = np.array([0.0, 35.5, 37.0, np.nan, agency.TIME_FILL])
    utc = decode_time(seconds, "seconds since 2017-01-01", "tai").astype("M8[ms]").astype(str)
    assert utc.tolist() == [
        "2016-12-31T23:59:24.000",
        "2016-12-31T23:59:59.500",
        "2017-01-01T00:00:00.000",
        "NaT",
        "NaT",
    ]


@pytest.mark.parametrize("write", [hy2_sdr, jason_flat, jason_grouped])
def test_each_product_is_recognised_by_content_and_gives_its_sea(write, tmp_path):
    (folder := tmp_path / "海洋 二号 [1]").mkdir()
    with pytest.warns(UserWarning, match=f"the {write.__name__} reader .* not met a real file"):
        echoes = altlib.open_waveforms(write(folder / "pass.dat", seconds=20))
    fit = altlib.retrack(echoes)
    assert not fit.flag.any()
    assert fit.swh.mean() == pytest.approx(agency.SWH, abs=0.04)
    assert fit.mispointing_squared.mean() == pytest.approx(0, abs=0.003)
    assert fit.agency_swh.values == pytest.approx(3.1)
    assert [fit.latitude[0], fit.longitude[0]] == pytest.approx([34.5, -72.5])
    assert fit.time.values[1] == np.datetime64("2012-09-03T15:06:40.05")
    assert altlib.average(fit)["count"].values.tolist() == [20] * 20
    if write is not hy2_sdr:
        assert fit.altitude.values == pytest.approx(1336e3, abs=1e-4)  # packed with float32
        assert (fit.altitude - fit.range).mean() == pytest.approx(agency.HEIGHT, abs=0.01)
        assert fit.sigma0.mean() == pytest.approx(agency.SIGMA0, abs=0.02)


def test_surface_codes_follow_the_product(tmp_path):
    grouped, flat = jason_grouped(tmp_path / "g.nc"), jason_flat(tmp_path / "f.nc")
    edit(grouped, "data_20/surface_classification_flag", slice(5), [1, 2, 4, 5, 3])
    edit(flat, "surface_type", 1, 1)
    assert altlib.open_waveforms(grouped).surface_type.values[:6].tolist() == [3, 1, 2, 2, 4, 0]
    assert altlib.open_waveforms(flat).surface_type.values[19:21].tolist() == [0, 1]


def test_slots_with_no_time_are_dropped(tmp_path):
    whole = altlib.open_waveforms(path := jason_flat(tmp_path / "pass.nc"))
    edit(path, "time_20hz", np.s_[1, 18:], agency.TIME_FILL)
    xr.testing.assert_identical(altlib.open_waveforms(path), whole.drop_isel(time=[38, 39]))


def test_undeclared_fills_are_flagged(tmp_path):
    path = hy2_sdr(tmp_path / "pass.nc")
    edit(path, "lat_20hz", (0, 1), 2147483647)
    edit(path, "lon_20hz", (0, 2), 32767)
    edit(path, "alt_20hz", (0, 3), 2147483647)
    edit(path, "waveforms_20hz_ku", (0, 4 * 128 + 50), 2147483647)
    edit(path, "waveforms_20hz_ku", (0, 5 * 128 + 50), 32767)  # a possible count
    fit = altlib.retrack(altlib.open_waveforms(path))
    reasons = [0, Flag.BAD_RECORD, Flag.BAD_RECORD, Flag.BAD_ALTITUDE, Flag.MISSING_GATES]
    assert fit.flag.values[:5].tolist() == reasons
    assert np.isfinite(fit.swh[5])


def test_kept_variables_reach_every_echo(tmp_path):
    hy2 = altlib.open_waveforms(
        hy2_sdr(tmp_path / "h.nc"), keep=["iono_corr_alt_ku", "surface_type"]
    )
    assert hy2.iono_corr_alt_ku.values[19:21] == pytest.approx([0, -1e-4])
    assert "input_surface_type" in hy2
    jason = altlib.open_waveforms(jason_grouped(tmp_path / "j.nc"), keep="sea_state_bias")
    assert altlib.average(altlib.retrack(jason)).sea_state_bias.values.tolist() == [0, 1, 2, 3, 4]
    assert "nearest are iono_corr_alt_ku" in refusal(tmp_path / "h.nc", keep="iono_corr")
    assert "may mean" in refusal(tmp_path / "j.nc", keep="time")


@pytest.mark.parametrize(
    ("field", "name"), [("waveform", "waveforms_20hz_ku"), ("altitude", "alt_20hz")]
)
def test_a_mismatch_lists_the_variables_and_one_line_mends_it(field, name, tmp_path):
    path = hy2_sdr(tmp_path / "pass.nc", names={name: "renamed"})
    message = refusal(path)
    assert all(word in message for word in ("pass.nc", name, "renamed", "lat_20hz"))
    (layout := tmp_path / "layout.toml").write_text(f'{field} = "renamed"')
    expected = altlib.open_waveforms(hy2_sdr(tmp_path / "usual.nc"))
    xr.testing.assert_equal(altlib.open_waveforms(path, layout=layout), expected)
    layout.write_text(f'{field} = "renamed"\ntracker_range = "absent"')
    assert "expects absent" in refusal(path, layout=layout)


def test_a_missing_surface_type_is_said(tmp_path):
    with pytest.warns(UserWarning, match="has no surface_type, and is read without"):
        altlib.open_waveforms(hy2_sdr(tmp_path / "a.nc", names={"surface_type": "surf"}))


def test_a_subset_keeps_each_echo_with_its_own_second(sample, tmp_path):
    with xr.open_dataset(sample(BARENTS), decode_cf=False) as file:
        file.isel(time_20_ku=slice(200, 1200), time_cor_01=slice(10, 60)).to_netcdf(
            tmp_path / "cut.nc"
        )
    whole, cut = (
        altlib.open_waveforms(p, keep="lat_cor_01") for p in (sample(BARENTS), tmp_path / "cut.nc")
    )
    # The corrections of the last second have no next value to lead to.
    xr.testing.assert_equal(cut.isel(time=slice(980)), whole.isel(time=slice(200, 1180)))
    assert abs(cut.lat_cor_01 - cut.latitude).max() < 0.065  # the way of one second


def test_plain_netcdf_may_be_transposed_and_named_in_any_encoding(tmp_path):
    power = altlib.open_waveforms(hy2_sdr(tmp_path / "h.nc")).waveform.values
    time = ("n", np.arange(100.0), {"units": "seconds since 2000-01-01 00:00:00 GMT"})
    xr.Dataset({"waveform": (("gate", "n"), power.T), "alt": 9e5, "time": time}).to_netcdf(
        tmp_path / "a.nc"
    )
    echoes = altlib.open_waveforms(
        (tmp_path / "a.nc").rename(tmp_path / os.fsdecode("海洋".encode("gbk")))
    )
    assert (echoes.waveform == power).all() and (echoes.altitude == 9e5).all()
    assert echoes.time[60] == np.datetime64("2000-01-01T00:01")


def test_a_new_mission_needs_only_two_toml_files(tmp_path):
    power = altlib.open_waveforms(hy2_sdr(tmp_path / "h.nc")).waveform.values[:, :96]
    xr.Dataset(
        {"p": (("n", "g"), power), "h": ("n", np.full(100, 975.0), {"units": "km"})}
    ).to_netcdf(tmp_path / "new.nc")
    (tmp_path / "radar.toml").write_text(
        "gates = 96\ngate_duration = 3.125e-9\nbeamwidth = 1.2\naltitude = 9e5\ntracking_gate = 31"
    )
    (tmp_path / "layout.toml").write_text(
        'instrument = "radar.toml"\nwaveform = "p"\naltitude = "h"'
    )
    fit = altlib.retrack(
        altlib.open_waveforms(tmp_path / "new.nc", layout=tmp_path / "layout.toml")
    )
    assert fit.instrument == "radar"
    assert fit.swh.mean() == pytest.approx(agency.SWH, abs=0.08)
    assert fit.altitude.values == pytest.approx(975e3)


def test_files_without_usable_echoes_are_refused(sample, tmp_path):
    assert "holds no waveforms: the jason_flat layout" in refusal(sample(JASON))
    sar = shutil.copyfile(sample(BARENTS), tmp_path / "sar.nc")
    edit(sar, "flag_instr_mode_op_20_ku", 7, 2)
    assert "SAR mode" in refusal(sar)
    assert "jason has 104 gates" in refusal(sample(BARENTS), instrument="jason")
    altlib.save(altlib.retrack(altlib.open_waveforms(sample(BARENTS))), tmp_path / "done.nc")
    assert "it is an altlib retracked file" in refusal(tmp_path / "done.nc")


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("share", [0.001, 0.5, 0.999])
def test_a_cut_off_file_is_refused(form, share, tmp_path):
    path = jason_flat(tmp_path / "cut.nc", format=form)
    assert altlib.open_waveforms(path).sizes["time"] == 100
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    assert refusal(path).startswith(f"{path}: ")


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        ((10**9, 128), "echoes are more"),
        ((10, 10**8), "gates an echo"),
        ((9 * 10**6, 1000), "bytes"),
    ],
)
def test_limits_are_met_before_memory_is_taken(shape, cause, tmp_path):
    with netCDF4.Dataset(tmp_path / "huge.nc", "w") as file:
        file.createDimension("echo", shape[0])
        file.createDimension("gate", shape[1])
        file.createVariable("waveform", "f4", ("echo", "gate"), chunksizes=(1, 100))
    assert cause in refusal(tmp_path / "huge.nc")


@pytest.mark.parametrize("order", [slice(None), [0, 2, 1, 1, 40]])
def test_our_own_files_come_back_whole(order, tmp_path):
    echoes = altlib.open_waveforms(jason_flat(tmp_path / "pass.nc")).isel(time=order)
    altlib.save(echoes, tmp_path / "ours.nc")
    xr.testing.assert_equal(altlib.open_waveforms(tmp_path / "ours.nc"), echoes)
    altlib.save(
        fit := altlib.retrack(altlib.open_waveforms(tmp_path / "ours.nc")), tmp_path / "fit.nc"
    )
    xr.testing.assert_equal(open_product(tmp_path / "fit.nc", "retracked"), fit)
    means = open_product(tmp_path / "fit.nc", "retracked", group="one_hz")
    xr.testing.assert_equal(means, altlib.average(fit))


def test_a_newer_format_is_refused(tmp_path):
    altlib.save(altlib.open_waveforms(jason_flat(tmp_path / "pass.nc")), tmp_path / "ours.nc")
    with netCDF4.Dataset(tmp_path / "ours.nc", "a") as file:
        file.format_version = 99
    assert "format version 99" in refusal(tmp_path / "ours.nc")
