"""`open_waveforms` on the agencies' netCDF products, and on altlib's own."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from oracles import agency_files as agency
from oracles import echoes as oracle
from oracles.agency_files import edit, hy2_sdr, jason_flat, jason_grouped

import altlib
from altlib import AltlibError, Flag
from altlib.altimeter.variables import kept_name
from altlib.io.samples import BARENTS, JASON

pytestmark = pytest.mark.filterwarnings("ignore:the .* reader follows")
POWER = oracle.speckled(2.0, 100)[0]
SINCE = {"units": "seconds since 2020-01-01"}


def plain(time=SINCE, units="1", power=POWER, **more):
    variables = {"waveform": (("time", "gate"), power, {"units": units}), "lat": 40.0, "lon": -30.0}
    return xr.Dataset(variables | {"time": ("time", np.arange(100) / 20, time)} | more)


def test_cryosat_is_decoded_as_esa_describes(sample):
    echoes = altlib.open_waveforms(sample(BARENTS))
    with xr.open_dataset(sample(BARENTS), decode_times=False, decode_timedelta=False) as file:
        counts = file.pwr_waveform_20_ku
        watts = counts * file.echo_scale_factor_20_ku * 2.0**file.echo_scale_pwr_20_ku
        assert (counts == 65535).any()
        np.testing.assert_allclose(echoes.waveform, watts, rtol=1e-6)
    assert str(echoes.time.values[0])[:23] == "2022-12-14T02:03:21.351"  # as the file's name says
    assert echoes.surface_type.values[[2259, 2596]].tolist() == [0, 3]
    assert (echoes.mission, echoes.cycle_number) == ("CryoSat-2", 28)
    assert {"latitude", "longitude"} <= echoes.coords.keys()
    fit = altlib.retrack(echoes.isel(time=slice(400)))
    height = (fit.altitude - fit.range).dropna("time").values
    assert (height > 5).all() and (height < 20).all()  # the geoid there
    assert np.diff(height).std() / np.sqrt(2) < 0.065


def test_sentinel6_agrees_with_the_same_scene_in_sar_mode(sample):
    """ESA's SAR product of this simulated scene has 1.87 m and 11.99 m."""
    fit = altlib.retrack(altlib.open_waveforms(sample("S6A_OS20*")), method="exact", edit=False)
    assert (fit.mission, fit.source) == ("Sentinel-6A", "simulated")
    assert fit.swh.mean() == pytest.approx(1.87, abs=0.06)
    assert (fit.altitude - fit.range).mean() == pytest.approx(11.99, abs=0.03)


@pytest.mark.parametrize("write", [hy2_sdr, jason_flat, jason_grouped])
def test_each_product_is_recognised_by_content_and_gives_its_sea(write, tmp_path):
    with pytest.warns(UserWarning, match=f"the {write.__name__} reader .* not met a real file"):
        echoes = altlib.open_waveforms(write(tmp_path / "pass.dat", seconds=20))
    fit = altlib.retrack(echoes, method="exact")
    assert not fit.flag.any()
    assert fit.swh.mean() == pytest.approx(agency.SWH, abs=0.04)
    assert fit.agency_swh.values == pytest.approx(3.1)
    assert [fit.latitude[0], fit.longitude[0]] == pytest.approx([34.5, -72.5])
    assert fit.time.values[1] == np.datetime64("2012-09-03T15:06:40.05")
    assert np.bincount(fit.record).tolist() == [20] * 20
    if write is not hy2_sdr:
        assert (fit.altitude - fit.range).mean() == pytest.approx(agency.HEIGHT, abs=0.01)
        assert fit.sigma0.mean() == pytest.approx(agency.SIGMA0, abs=0.02)


@pytest.mark.parametrize("write", [hy2_sdr, jason_flat])
@pytest.mark.parametrize("decode", [False, True])
def test_an_agencys_dataset_serves_as_its_file_does_even_transposed(write, decode, tmp_path):
    expected = altlib.open_waveforms(write(tmp_path / "a.nc"))
    source = xr.load_dataset(tmp_path / "a.nc", decode_cf=decode).transpose()
    before = source.copy(deep=True)
    echoes = altlib.open_waveforms(source)
    assert abs(echoes.time.values - expected.time.values).max() <= np.timedelta64(1, "us")
    xr.testing.assert_allclose(echoes.assign(time=expected.time), expected, rtol=1e-6)
    xr.testing.assert_identical(source, before)


def test_a_dataframe_serves_as_a_table_does():
    table = pd.DataFrame(POWER).add_prefix("g")
    np.testing.assert_allclose(
        altlib.open_waveforms(table, instrument="hy2a").waveform, POWER, 1e-6
    )


def test_a_real_hy2b_file_retracks_once_it_has_waveforms(sample):
    with xr.open_dataset(sample("*0044_0097*"), decode_cf=False) as file:
        power = oracle.speckled(2.0, 600, altitude=970e3)[0].reshape(30, 2560)
        part = file.isel(time=slice(900, 930)).assign(waveforms_20hz_ku=(("time", "g"), power))
        fit = altlib.retrack(altlib.open_waveforms(part), method="exact", edit=False)
    assert (fit.mission, fit.pass_number[0]) == ("HY-2B", 97)
    assert fit.swh.mean() == pytest.approx(2, abs=0.04)


def test_surface_codes_follow_the_product(tmp_path):
    grouped, flat = jason_grouped(tmp_path / "g.nc"), jason_flat(tmp_path / "f.nc")
    edit(grouped, "data_20/surface_classification_flag", slice(5), [1, 2, 4, 5, 3])
    edit(flat, "surface_type", 1, 1)
    assert altlib.open_waveforms(grouped).surface_type.values[:6].tolist() == [3, 1, 2, 2, 4, 0]
    assert altlib.open_waveforms(flat).surface_type.values[19:21].tolist() == [0, 1]


def test_a_plain_files_flags_reach_its_echoes():
    echoes = altlib.open_waveforms(plain(ice_flag=("time", np.arange(100) == 7)))
    assert np.flatnonzero(echoes.bad_record).tolist() == [7]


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
    echoes = altlib.open_waveforms(path)
    reasons = [0, Flag.BAD_RECORD, Flag.BAD_RECORD, Flag.BAD_ALTITUDE, Flag.MISSING_GATES]
    assert altlib.retrack(echoes, method="exact").flag.values[:5].tolist() == reasons
    assert echoes.waveform[5, 50] == 32767


def test_swot_finds_its_seconds_with_no_index(tmp_path):
    path = agency.amend(jason_grouped(tmp_path / "a.nc"), mission_name="SWOT")
    with netCDF4.Dataset(path, "a") as file:
        file["data_20"].renameVariable("index_1hz_measurement", "other")
        for name in ("data_20/time", "data_01/time"):
            file[name][:] += 0.3  # so that they are not the seconds of UTC
    echoes = altlib.open_waveforms(path, keep="sea_state_bias")
    assert echoes.record.values.tolist() == np.arange(5).repeat(20).tolist()
    assert (echoes.sea_state_bias == echoes.record).all()
    with pytest.raises(AltlibError, match="time may mean data_20/time or data_01/time"):
        altlib.open_waveforms(path, keep="time")


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({"calendar": "tai"}, "2019-12-31T23:59:23"),
        ({"long_name": "GPS time"}, "2019-12-31T23:59:42"),
        ({"long_name": "UTC, from the GPS receiver"}, "2020-01-01"),
    ],
)
def test_a_times_clock_is_heeded(attributes, expected):
    assert altlib.open_waveforms(plain(SINCE | attributes)).time[0] == np.datetime64(expected)


@pytest.mark.parametrize(("units", "power"), [("dBm", 10 * np.log10(POWER)), ("V", POWER**0.5)])
def test_power_in_decibels_or_amplitude_is_converted(units, power):
    echoes = altlib.open_waveforms(plain(units=units, power=power))
    np.testing.assert_allclose(echoes.waveform, POWER, rtol=1e-6)


@given(st.lists(st.text(max_size=4) | st.sampled_from(["swh", "input_swh", "é" * 300])))
def test_kept_names_never_collide_and_are_legal(names):
    taken = []
    with netCDF4.Dataset("memory", "w", diskless=True) as file:
        for name in names:
            file.createVariable(new := kept_name(name, taken), "f4")
            taken.append(new)
    assert len(set(taken)) == len(names) and "swh" not in taken


def test_keep_takes_any_name_and_text(tmp_path):
    names = ["风速", "a b", "a_b", "one_hz", "2nd"]
    more = {name: ("time", np.full(100, float(i))) for i, name in enumerate(names)}
    more |= {"note": ("time", ["calm", "浪"] * 50), "mode": ("time", np.array([b"LRM"] * 100))}
    plain(**more).to_netcdf(tmp_path / "a.nc")
    echoes = altlib.open_waveforms(tmp_path / "a.nc", keep=more)
    kept = ["风速", "a_b", "input_a_b", "input_one_hz", "input_2nd", "note", "mode"]
    assert [echoes[name].values[1] for name in kept] == [0, 1, 2, 3, 4, "浪", "LRM"]
    with pytest.raises(AltlibError, match="the nearest names are note"):
        altlib.open_waveforms(tmp_path / "a.nc", keep="notes")


@pytest.mark.parametrize(
    ("attributes", "variable", "name"),
    [
        ({"mission_name": "Sentinel 3A"}, "waveform_20_ku", "Sentinel-3"),
        ({"product_name": "CS_OFFL_SIR_GOPM1B_2020"}, "pwr_waveform_20_ku", "GOP"),
        ({"title": "SWIM_L1A____product"}, "echo_l1a_0", "CFOSAT"),
        ({"title": "TOPEX/POSEIDON GDR-F"}, "other", "TOPEX"),
        ({"title": "L1B HR", "mission_name": "Sentinel-6A"}, "other", "SAR mode.*Sentinel-6"),
    ],
)
def test_a_product_that_cannot_be_retracked_is_named(attributes, variable, name):
    file = xr.Dataset({variable: (("n", "g"), np.ones((4, 128)))}, attrs=attributes)
    with pytest.raises(AltlibError, match=name):
        altlib.open_waveforms(file)


def test_files_without_usable_echoes_are_refused(sample):
    with pytest.raises(AltlibError, match=r"holds no waveforms.*open_track"):
        altlib.open_waveforms(sample(JASON))
    with pytest.raises(AltlibError, match="jason has 104 gates"):
        altlib.open_waveforms(sample(BARENTS), instrument="jason")
    file = xr.load_dataset(sample(BARENTS), decode_cf=False)
    file.flag_instr_mode_op_20_ku[7] = 2
    with pytest.raises(AltlibError, match="SAR mode"):
        altlib.open_waveforms(file)


@pytest.mark.parametrize(
    ("shape", "cause"),
    [((10**9, 128), "echoes"), ((10, 10**8), "gates an echo"), ((9 * 10**6, 1000), "bytes")],
)
def test_limits_are_met_before_memory_is_taken(shape, cause, tmp_path):
    with netCDF4.Dataset(tmp_path / "huge.nc", "w") as file:
        file.createDimension("echo", shape[0])
        file.createDimension("gate", shape[1])
        file.createVariable("waveform", "f4", ("echo", "gate"), chunksizes=(1, 100))
    with pytest.raises(AltlibError, match=f"{cause} are more than the limit"):
        altlib.open_waveforms(tmp_path / "huge.nc")


@pytest.mark.parametrize(
    ("change", "good"),
    [
        (lambda d: d, 100),
        (lambda d: d.where(d.record != 1), 80),
        (lambda d: d.where(d.record != 1, drop=True), 80),
        (lambda d: d.where(d.waveform > 0), 100),
        (lambda d: d.transpose(), 100),
        (lambda d: d.isel(time=3), 1),
        (lambda d: xr.concat([d.isel(time=slice(50, 60)), d.isel(time=slice(7))], "time"), 17),
    ],
)
def test_our_own_files_may_have_been_through_xarray(change, good, tmp_path):
    altlib.save(whole := altlib.open_waveforms(jason_flat(tmp_path / "a.nc")), tmp_path / "b.nc")
    (changed := change(xr.load_dataset(tmp_path / "b.nc"))).to_netcdf(tmp_path / "c.nc")
    for source in (changed, tmp_path / "c.nc"):
        echoes = altlib.open_waveforms(source)
        kept = echoes.isel(time=echoes.bad_record.values == 0)
        assert kept.sizes["time"] == good
        for name in ("waveform", "window_range", "latitude"):
            np.testing.assert_array_equal(kept[name], whole[name].sel(time=kept.time))


@pytest.mark.parametrize("reader", [altlib.open_track, altlib.open_waveforms])
@pytest.mark.parametrize("source", [["a.nc", "b.nc"], "passes/*.nc"])
def test_what_is_not_one_file_is_refused(reader, source):
    with pytest.raises(AltlibError, match="takes the name of one file"):
        reader(source)
