"""`open_track`: the agencies' own values."""

import shutil

import netCDF4
import numpy as np
import pytest
import xarray as xr
from oracles import echoes as oracle
from oracles.agency_files import amend, edit, jason_grouped, put

import altlib
from altlib import Flag
from altlib.io.samples import BARENTS, JASON

pytestmark = pytest.mark.filterwarnings("ignore:the .* reader follows")


@pytest.mark.parametrize(
    ("name", "count", "mean"),
    [("*0044_0097*", 33685, 1.7648), ("*0043_0082*", 38664, 2.0868), ("*ODR*", 25806, 3.6978)],
)
def test_hy2b_gives_its_wave_heights(name, count, mean, sample):
    track = altlib.open_track(sample(name), keep="sig0_ku")
    sea = track.swh[(track.surface_type == 0) & (abs(track.latitude) < 55)]
    assert (sea.count(), sea.mean()) == (count, pytest.approx(mean, abs=5e-5))
    assert set(track.surface_type.values) <= {0, 1, 3, 4}  # its code 2 is land, not ice
    assert track.sig0_ku.units == "0.1 lg(re 1)"  # with none of the bytes behind the NUL
    means = altlib.average(track)
    assert abs(means.swh - means.agency_swh_1s).median() < 0.001


def test_jason_keeps_the_agencys_values_and_flags(sample):
    track = altlib.open_track(sample(JASON))
    with xr.open_dataset(sample(JASON)) as file:
        np.testing.assert_allclose(track.range, file.range_20hz_ku.values.ravel(), atol=1e-6)
        np.testing.assert_allclose(track.agency_swh_1s, file.swh_ku.values.repeat(20))
        bad = (file.qual_alt_1hz_swh_ku == 1) | (file.ice_flag == 1)
        land = file.surface_type.values.repeat(20) != 0
    assert bad.any() and (track.flag[bad.values.repeat(20)] & Flag.BAD_RECORD).all()
    assert ((track.flag & Flag.NOT_OCEAN != 0) == land).all()


def test_a_file_cut_to_one_hertz_by_xarray_is_still_a_track(sample, tmp_path):
    with xr.open_dataset(sample("*0044_0097*"), decode_cf=False) as file:
        file.drop_dims("meas_ind").isel(time=slice(500, 900)).to_netcdf(tmp_path / "a.nc")
    track = altlib.open_track(tmp_path / "a.nc", keep="sig0_ku")
    assert (track.sizes["time"], track.sig0_ku.units) == (400, "0.1 lg(re 1)")
    assert abs(altlib.sea_level(track).sla.median()) < 0.1  # with no offset of the 20 Hz range


def test_the_imos_tile_gives_the_uncalibrated_ku_band(sample, tmp_path):
    path = shutil.copyfile(sample("IMOS*"), tmp_path / "tile.nc")
    edit(path, "SWH_KU_quality_control", slice(4), [1, 2, 4, 9])
    track = altlib.open_track(path)
    with xr.open_dataset(path) as file:
        np.testing.assert_allclose(track.swh, file.SWH_KU, atol=1e-6)
        np.testing.assert_allclose(track.distance_to_coast, 1000.0 * file.DIST2COAST)
    assert track.flag.values[:5].tolist() == [0, 0, Flag.BAD_RECORD, Flag.BAD_RECORD, 0]
    assert (track.longitude < 0).all() and altlib.average(track).sizes["time"] == 3370


def cf_track(path, latitude=40.0, **more):
    def named(values, name):
        return "n", np.broadcast_to(values, 3), {"standard_name": name}

    variables = {
        "t": ("n", [0.0, 1, 2], {"standard_name": "time", "units": "seconds since 2020-01-01"}),
        "y": named(latitude, "latitude"),
        "x": named(330.0, "longitude"),
        "waves_c": named(9.0, "sea_surface_wave_significant_height"),
        "waves_ku": named([2.0, 2.5, 99], "sea_surface_wave_significant_height"),
    }
    xr.Dataset(variables | {name: ("n", v) for name, v in more.items()}).to_netcdf(path)
    return path


def test_any_cf_track_is_read_and_what_is_implausible_is_flagged(tmp_path):
    path = cf_track(tmp_path / "a.nc", alt=[9e5] * 3, range=[9e5 - 20, 5e5, 9e5])
    track = altlib.open_track(path)
    assert track.swh.values.tolist() == [2, 2.5, 99]
    assert track.flag.values.tolist() == [0, Flag.IMPLAUSIBLE, Flag.OUT_OF_RANGE]
    with pytest.warns(altlib.AltlibWarning, match="1 positions lie far inland"):
        track = altlib.open_track(cf_track(tmp_path / "b.nc", latitude=[40, 75, 40]))
    assert track.flag.values[:2].tolist() == [0, Flag.IMPLAUSIBLE]  # Greenland


def test_a_quality_variable_with_unexplained_codes_is_named(tmp_path):
    path = cf_track(tmp_path / "a.nc", waves_ku_qc=[1, 4, 1])
    with pytest.warns(altlib.AltlibWarning, match="waves_ku_qc .* was not applied"):
        assert altlib.open_track(path).flag[1] == 0
    (tmp_path / "mine.toml").write_text("good = { waves_ku_qc = [1, 2] }")
    assert altlib.open_track(path, layout=tmp_path / "mine.toml").flag[1] == Flag.BAD_RECORD


def test_grouped_jason_is_a_track_too(tmp_path):
    slow = {"data_01/ku/swh_ocean": np.arange(5), "data_01/ice_flag": [0, 1, 0, 0, 0]}
    track = altlib.open_track(amend(jason_grouped(tmp_path / "a.nc"), slow))
    assert track.agency_swh_1s.values.tolist() == np.arange(5).repeat(20).tolist()
    assert altlib.average(track)["count"].values.tolist() == [20, 0, 20, 20, 20]


def test_a_saved_track_opens_as_it_was(sample, tmp_path):
    track = altlib.open_track(sample(JASON)).isel(time=slice(20000, 20200))
    altlib.save(track, tmp_path / "a.nc")
    xr.testing.assert_equal(altlib.open_track(tmp_path / "a.nc"), track)


def test_each_reader_points_to_the_other(sample, command, tmp_path):
    result = command("retrack", sample("*ODR*"), "--out", tmp_path)
    assert (result.exit_code, result.stderr.count("\n")) == (1, 1)
    assert "no waveforms" in result.stderr and "open_track" in result.stderr
    with pytest.raises(altlib.AltlibError, match=r"no wave height.*open_waveforms"):
        altlib.open_track(sample(BARENTS))


def test_a_real_hy2b_file_retracks_once_it_has_waveforms(sample, tmp_path):
    path = shutil.copyfile(sample("*0044_0097*"), tmp_path / "sdr.nc")
    with xr.open_dataset(path, decode_cf=False) as file:
        file.isel(time=slice(900, 930)).to_netcdf(tmp_path / "cut.nc")
    with netCDF4.Dataset(tmp_path / "cut.nc", "a") as file:
        file.createDimension("samples", 2560)
        power = oracle.speckled(2.0, 600, altitude=970e3)[0]
        put(file, "waveforms_20hz_ku", ("time", "samples"), power * 2e4, "i4")
    fit = altlib.retrack(altlib.open_waveforms(tmp_path / "cut.nc"))
    assert (fit.mission, fit.flag.any()) == ("HY-2B", False)
    assert fit.swh.mean() == pytest.approx(2, abs=0.04)


def write_track(path, variables, **attributes):
    """Ten seconds of each variable, by its path. A name with 20 in it is at 20 Hz."""
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts(attributes)
        file.createDimension("second", 10)
        file.createDimension("echo", 200)
        for name, (values, more) in variables.items():
            dimension, size = ("echo", 200) if "20" in name else ("second", 10)
            put(file, name, (dimension,), np.broadcast_to(values, size), **more)
    return path


SINCE = {"units": "seconds since 2000-01-01"}
FAST, SLOW = (6e8 + np.arange(200) / 20, SINCE), (6e8 + 0.475 + np.arange(10), SINCE)


def constants(prefix="", **values):
    return {prefix + name: (value, {}) for name, value in values.items()}


@pytest.mark.filterwarnings("ignore:the sea level lacks")
@pytest.mark.parametrize(("rate", "mission"), [(20, "Sentinel-6A"), (1, "Sentinel-6A"), (1, "")])
def test_sentinel6_level_2_gives_its_anomaly(rate, mission, tmp_path):
    place = {"latitude": -30, "longitude": 200, "altitude": 1336e3}
    own = {"swh_ocean": 2, "range_ocean": 1336e3 - 20}
    variables = constants(
        "data_01/", **place, dac=0.05, mean_sea_surface_sol1=19, distance_to_coast=5e5
    )
    variables |= constants("data_01/ku/", **own, iono_cor_gim=-0.02) | {"data_01/time": SLOW}
    if rate == 20:
        variables |= constants("data_20/ku/", **place, **own) | {"data_20/ku/time": FAST}
    path = write_track(tmp_path / "a.nc", variables, mission_name=mission)
    level = altlib.sea_level(altlib.open_track(path))
    assert level.sla.values == pytest.approx(np.full(10 * rate, 0.97), abs=1e-6)
    assert level.attrs.get("mission", "") == mission


@pytest.mark.filterwarnings("ignore:the sea level lacks")
@pytest.mark.parametrize("placed", [True, False])
def test_hy2a_gets_none_of_hy2bs_offsets(placed, tmp_path):
    variables = constants(latitude=-30, longitude=200, altitude=971e3, swh_ku=2, range_ku=970_980)
    variables |= constants(swh_20hz_ku=2, range_20hz_ku=970_980, net_instr_corr_range_ku=3.9)
    variables |= {"time": SLOW, "time_20hz": FAST, "orb_alt_rate": (1500, {"units": "cm/s"})}
    if placed:  # or else only the 1 Hz values have positions, and they are read
        variables |= constants(latitude_20hz=-30, longitude_20hz=200, altitude_20hz=971e3)
    with pytest.warns(altlib.AltlibWarning, match="has not met a real file"):
        track = altlib.open_track(write_track(tmp_path / "a.nc", variables, Mission_Name="HY-2A"))
    level = altlib.sea_level(track.drop_vars("latitude"))
    assert level.ssh.values == pytest.approx(np.full(200 if placed else 10, 20))


def test_a_cf_track_of_two_rates_has_the_times_and_places_of_its_wave_height(tmp_path):
    variables = {"swh_20_ku": (2, {"standard_name": "sea_surface_wave_significant_height"})}
    for end, (time, _), north in (("01", SLOW, -31), ("20_ku", FAST, -30)):
        variables[f"time_{end}"] = time, SINCE | {"standard_name": "time"}
        variables[f"lat_{end}"] = north, {"standard_name": "latitude"}
        variables[f"lon_{end}"] = 200, {"standard_name": "longitude"}
    track = altlib.open_track(write_track(tmp_path / "a.nc", variables))
    assert np.unique(track.time).size == 200 and (track.latitude == -30).all()


def test_land_is_flagged_in_a_cut_with_fewer_echoes_than_seconds(tmp_path):
    place = {"latitude": -30, "longitude": 200}
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("second", 10)
        file.createDimension("echo", 5)
        for name, value in (place | {"ku/swh_ocean": 2}).items():
            put(file, f"data_20/{name}", ("echo",), np.full(5, value))
        put(file, "data_20/time", ("echo",), FAST[0][100:105], **SINCE)
        put(file, "second", ("second",), SLOW[0], **SINCE)
        put(file, "data_01/surface_classification_flag", ("second",), np.arange(10) == 5, "i1")
    assert (altlib.open_track(tmp_path / "a.nc").flag == Flag.NOT_OCEAN).all()


def test_a_track_stacked_by_xarray_keeps_its_20_hz_values(sample, tmp_path):
    with xr.open_dataset(sample(JASON), decode_cf=False) as file:
        part = file[["time_20hz", "lat_20hz", "lon_20hz", "swh_20hz_ku", "swh_ku", "lat", "lon"]]
        part = part.isel(time=slice(700, 710)).stack(n=("time", "meas_ind"))
        part.reset_index("n").to_netcdf(tmp_path / "a.nc")
    track = altlib.open_track(tmp_path / "a.nc")
    assert track.swh.values == pytest.approx(part.swh_20hz_ku.values / 1000)
    assert altlib.average(track).sizes["time"] in (10, 11)
