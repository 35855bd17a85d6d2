"""`open_track`: the agencies' own values, from real files and from CF tracks and tables."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from oracles.agency_files import amend, jason_grouped

import altlib
from altlib import AltlibError, Flag
from altlib.io.samples import BARENTS, JASON

pytestmark = pytest.mark.filterwarnings("ignore:the .* reader follows")

START, STEPS = np.datetime64("2021-03-04T06:00", "ns"), np.arange(12)
THIRDS = STEPS % 3 == 0
GOOD_BAD = {"flag_values": [1, 4], "flag_meanings": "good_data bad_data"}
WHOLE_SEA = {"standard_name": "sea_surface_wave_significant_height"}


def track(north=-30.0, east=-120.0, swh=2.0, late=0, step=1000, count=12, **attributes):
    elapsed = np.arange(count) * step
    time = START + (late + elapsed) * np.timedelta64(1, "ms")
    columns = {
        "swh": swh + 0.0 * elapsed,
        "lat": north + 6e-5 * elapsed,
        "lon": east + 0.0 * elapsed,
    }
    return xr.Dataset({k: ("time", v) for k, v in columns.items()}, {"time": time}, attributes)


def by_the_file(read):
    """Where the file's own flags, and our coast, leave a value good."""
    return (read.flag & ~Flag.OUTLIER.value == 0).values


@pytest.fixture(params=["netCDF", "Dataset", "CSV", "DataFrame"])
def in_any_form(request, tmp_path):
    def write_and_open(dataset, **options):
        source = dataset.to_dataframe() if request.param in ("CSV", "DataFrame") else dataset
        if request.param in ("CSV", "netCDF"):
            write, source = getattr(source, f"to_{request.param.lower()}"), tmp_path / "track"
            write(source)
        return altlib.open_track(source, **options)

    return write_and_open


@pytest.mark.parametrize(
    ("name", "count", "mean"),
    [("*0044_0097*", 33685, 1.7648), ("*0043_0082*", 38664, 2.0868), ("*ODR*", 25806, 3.6978)],
)
def test_hy2b_gives_its_wave_heights(name, count, mean, sample):
    read = altlib.open_track(sample(name), keep="sig0_ku", edit=False)
    sea = read.swh[(read.surface_type == 0) & (abs(read.latitude) < 55)]
    assert (sea.count(), sea.mean()) == (count, pytest.approx(mean, abs=5e-5))
    assert set(read.surface_type.values) <= {0, 1, 3, 4}  # its code 2 is land, not ice
    assert read.sig0_ku.units == "0.1 lg(re 1)"  # with none of the bytes behind the NUL
    assert read.sigma0_offset_removed == pytest.approx(8.85, abs=0.1)


@pytest.mark.parametrize(
    ("name", "layout", "origin", "count", "mean"),
    [
        ("global_vavh*", "plain", ("Sentinel-3A", None, None), 5902, 3.1435),
        ("altimetry_NorthSea*", "plain", (None, None, None), 1114, 2.7270),
        ("CFO*", "cfosat", ("CFOSAT", None, None), 40, None),
        ("S6A*HR*", "sentinel6_hr", ("Sentinel-6A", 14, 192), None, None),
        ("JA2*", "jason_flat", ("Jason-2", 226, 130), None, None),
    ],
)
def test_a_real_file_is_named_and_gives_its_values(name, layout, origin, count, mean, sample):
    read = altlib.open_track(sample(name), edit=False)
    assert tuple(map(read.attrs.get, ("mission", "cycle_number", "pass_number"))) == origin
    assert read.layout == layout and read.time.dt.year.max() < 2024
    good = read.swh[read.flag & Flag.BAD_RECORD == 0]
    assert count in (None, good.size) and (not mean or abs(good.mean() - mean) < 5e-5)


def test_jason_keeps_the_agencys_values_and_flags(sample):
    read = altlib.open_track(sample(JASON), edit=False)
    with xr.open_dataset(sample(JASON)) as file:
        np.testing.assert_allclose(read.range, file.range_20hz_ku.values.ravel(), atol=1e-6)
        np.testing.assert_allclose(read.agency_swh_1s, file.swh_ku.values.repeat(20))
        bad = (file.qual_alt_1hz_swh_ku == 1) | (file.ice_flag == 1)
        land = file.surface_type.values.repeat(20) != 0
    assert bad.any() and (read.flag[bad.values.repeat(20)] & Flag.BAD_RECORD).all()
    assert (read.flag[land] & Flag.NOT_OCEAN).all()


def test_sentinel6_applies_the_agencys_flags(sample):
    read = altlib.open_track(path := sample("S6A*LR_RED__NT*"), edit=False)
    band, slow = (xr.load_dataset(path, group=name) for name in ("data_01/ku", "data_01"))
    passed = (band.range_ocean_qual == 0).values & (slow.surface_classification_flag == 0).values
    assert band.swh_ocean[passed].count() == 2406
    good = passed & band.swh_ocean.notnull().values & (slow.rad_sea_ice_flag == 0).values
    assert (by_the_file(read) == good).all()
    expected = band.range_ocean_rms / np.sqrt(band.range_ocean_numval)
    np.testing.assert_allclose(read.range_error[good], expected[good])


def test_sentinel6_in_sar_mode_has_sixteen_seconds_of_sea(sample):
    read = altlib.open_track(sample("S6A*HR*"))
    assert (read.surface_type == 0).sum() == 16 and "SAR" in read.comment
    assert read.swh.count() and read.swh[read.surface_type != 0].isnull().all()


def test_sentinel3_applies_its_flags_of_wave_height_range_and_ice(sample):
    file = xr.load_dataset(sample("ref03*"), decode_timedelta=False)
    passed = (file.surf_type_01 == 0) & (file.swh_ocean_qual_01_ku == 0)
    swh = file.swh_ocean_01_ku.where(passed & (file.quality_swh_ocean_01_ku == 0))
    assert (swh.count(), swh.mean()) == (1053, pytest.approx(3.9955, abs=5e-5))
    ranged, iced = np.flatnonzero(swh.notnull())[[100, 200]]
    file.range_ocean_qual_01_ku[ranged] = file.open_sea_ice_flag_01_ku[iced] = 1
    sea = (file.range_ocean_qual_01_ku == 0) & file.open_sea_ice_flag_01_ku.isin([0, 5])
    read = altlib.open_track(file, edit=False)
    np.testing.assert_allclose(read.swh.where(by_the_file(read)), swh.where(sea))


def test_sea_state_cci_gives_its_own_wave_height_and_flag(sample):
    read = altlib.open_track(path := sample("S3A_SGDR*"))
    with xr.open_dataset(path, decode_times=False) as file:
        swh, passed = file.swh_lrrmc_corr_hfa_20_ku.values, file.flag_mqe_lrrmc_20_ku.values == 0
    good, at_sea = read.flag.values == 0, read.flag.values & Flag.NOT_OCEAN == 0
    np.testing.assert_array_equal(read.swh, np.where(good & passed, swh, np.nan))
    assert good.sum() > 0.99 * np.isfinite(swh[at_sea & passed]).sum()


def test_the_imos_tile_gives_the_uncalibrated_ku_band(sample):
    file = xr.load_dataset(sample("IMOS*JASON*"))
    file.SWH_KU_quality_control[:4] = [1, 2, 4, 9]
    read = altlib.open_track(file, edit=False)
    np.testing.assert_allclose(read.swh, file.SWH_KU, atol=1e-6)
    np.testing.assert_allclose(read.distance_to_coast, 1000.0 * file.DIST2COAST)
    assert by_the_file(read)[:5].tolist() == [True, True, False, False, True]
    assert (read.longitude < 0).all() and np.unique(read.record).size == 3370


@pytest.mark.filterwarnings("ignore:the sea level lacks")
def test_a_file_cut_to_one_hertz_by_xarray_is_still_a_track(sample, tmp_path):
    with xr.open_dataset(sample("*0043_0082*"), decode_cf=False) as file:
        file.drop_dims("meas_ind").isel(time=slice(500, 900)).to_netcdf(tmp_path / "a.nc")
    read = altlib.open_track(tmp_path / "a.nc", keep="sig0_ku")
    assert (read.sizes["time"], read.sig0_ku.units) == (400, "0.1 lg(re 1)")
    assert abs(altlib.sea_level(read).sla.median()) < 0.1  # with no offset of the 20 Hz range


def test_a_track_stacked_by_xarray_keeps_its_20_hz_values(sample):
    with xr.open_dataset(sample(JASON), decode_cf=False) as file:
        part = file[["time_20hz", "lat_20hz", "lon_20hz", "swh_20hz_ku", "swh_ku", "lat", "lon"]]
        part = part.isel(time=slice(700, 710)).stack(n=("time", "meas_ind")).reset_index("n")
        read = altlib.open_track(part, edit=False)
    assert read.swh.values == pytest.approx(part.swh_20hz_ku.values / 1000)
    assert np.unique(read.record).size in (10, 11)


def test_grouped_jason_is_a_track_too(tmp_path):
    slow = {"data_01/ku/swh_ocean": np.arange(5), "data_01/ice_flag": [0, 1, 0, 0, 0]}
    read = altlib.open_track(amend(jason_grouped(tmp_path / "a.nc"), slow))
    assert read.agency_swh_1s.values.tolist() == np.arange(5).repeat(20).tolist()
    assert altlib.average(read)["count"].values.tolist() == [20, 0, 20, 20, 20]


def test_a_missions_own_flag_of_the_range_marks_the_wave_height_too(tmp_path):
    slow = {"data_01/ku/range_ocean": 1336e3, "data_01/ku/newer_qual": [0, 1, 0, 0, 0]}
    with netCDF4.Dataset(path := amend(jason_grouped(tmp_path / "a.nc"), slow), "a") as file:
        file["data_01/ku/range_ocean"].quality_flag = "newer_qual"
        file["data_01/ku/newer_qual"].flag_meanings = "good bad"
    assert np.flatnonzero(altlib.open_track(path).flag).tolist() == [*range(20, 40)]


def test_a_grid_is_no_track():
    axes = {"time": track().time, "lat": [-30, -31], "lon": [-120, -121]}
    with pytest.raises(AltlibError, match="a grid, not a track"):
        altlib.open_track(xr.Dataset({"swh": (list(axes), np.ones((12, 2, 2)))}, axes))


def test_a_file_of_echoes_points_to_the_other_reader(sample):
    with pytest.raises(AltlibError, match=r"no wave height.*open_waveforms"):
        altlib.open_track(sample(BARENTS))


def test_what_is_impossible_is_flagged_and_is_nan_unless_unedited():
    file = track().assign(alt=("time", np.full(12, 9e5)), range=("time", np.full(12, 9e5 - 20)))
    file.range[1], file.swh[2], file.swh[3] = 5e5, 99, np.nan
    file.lat[4:6], file.lon[4:6] = [-81, 52], [-175, 5.1]  # the Ross Ice Shelf, and Utrecht
    reasons = [0, Flag.IMPLAUSIBLE, Flag.OUT_OF_RANGE, Flag.BAD_RECORD, *[Flag.NOT_OCEAN] * 2, 0]
    read, kept = altlib.open_track(file), altlib.open_track(file, edit=False)
    assert read.flag.values[:7].tolist() == kept.flag.values[:7].tolist() == reasons
    assert (read.swh.isnull() == (read.flag != 0)).all() and kept.swh[2] == 99


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("ice_flag", 0, 1), ("land_flag", 0, 1), ("surface_type", 0, 2), ("quality_flag", 0, 1),
        ("flag", 0, 32), ("swh_qc", 1, 4), ("POSITION_QC", 1, 4), ("DataQC", "good", "bad"),
        ("qc_pass", "pass", "fail"), ("is_outlier", 0, 1), ("surface_type", "ocean", "sea ice"),
    ],
)  # fmt: skip
def test_a_flag_of_the_measurement_is_applied(name, good, bad, in_any_form):
    read = in_any_form(track().assign({name: ("time", np.where(THIRDS, bad, good))}))
    assert ((read.flag != 0) == THIRDS).all()


def test_another_quantitys_flag_is_not_applied(in_any_form):
    others = {name: ("time", 1 * THIRDS) for name in ("wind_qc", "rain_flag", "num_valid")}
    assert not in_any_form(track().assign(others)).flag.any()


@pytest.mark.parametrize("number", [3, 82])
def test_the_number_of_a_pass_is_no_flag(number, in_any_form):
    assert not in_any_form(track().assign({"pass": ("time", [number] * 12)})).flag.any()


def test_a_kept_column_has_its_own_unit():
    table = track().to_dataframe().assign(**{"T (degC)": 4, "T (K)": 277})
    kept = altlib.open_track(table, keep="T (K)").T_K
    assert (kept[0], kept.units) == (277, "K")


@pytest.mark.parametrize(("good", "bad"), [(1, 0), ("gut", "schlecht")])
def test_a_flag_that_is_not_understood_is_refused_until_a_layout_settles_it(
    good, bad, in_any_form, tmp_path
):
    file = track().assign(swh_qual=("time", np.where(THIRDS, bad, good)))
    with pytest.raises(AltlibError, match=r"of swh_qual are not understood.*good = "):
        in_any_form(file)
    (layout := tmp_path / "mine.toml").write_text(f'good = {{ "swh_qual" = [{good!r}] }}')
    assert ((in_any_form(file, layout=layout).flag != 0) == THIRDS).all()


@pytest.mark.parametrize("seed", range(5))
def test_each_flag_applies_to_its_own_variable_only(seed):
    random = np.random.default_rng(seed)
    file = track().assign(sig0=("time", 11.0 + STEPS), alt=("time", 9e5 + STEPS))
    bad = {owner: random.random(12) < 0.2 for owner in ["swh", "time", "lat", "sig0", "alt"]}
    names = random.permutation(["flag", "quality_flag", "zork", "status", "QC"])
    for owner, name in zip(bad, map(str, names), strict=True):
        styles = [(1 + 3 * bad[owner], GOOD_BAD), (np.where(bad[owner], "bad", "good"), {})]
        file[name] = ("time", *styles[random.integers(2)])
        file[owner].attrs[str(random.choice(["ancillary_variables", "quality_flag"]))] = name
    read = altlib.open_track(file, edit=False)
    assert ((read.flag != 0) == (bad["swh"] | bad["time"] | bad["lat"])).all()
    assert (read.sigma0.isnull() == bad["sig0"]).all()
    assert (read.altitude.isnull() == bad["alt"]).all()


@pytest.mark.parametrize("seed", range(5))
def test_a_surface_type_is_read_by_its_own_meanings(seed):
    random = np.random.default_rng(seed)
    sea = random.choice(["ocean", "open_ocean_or_semi-enclosed_seas", "sea", "ice_free_ocean"])
    meanings = random.permutation([sea, "land", "sea_ice", "inland_water", "not_ocean", "zork"])
    about = {"flag_values": np.arange(6), "flag_meanings": " ".join(meanings)}
    read = altlib.open_track(track().assign(surface_type=("time", STEPS % 6, about)))
    assert ((read.flag == 0) == (meanings[STEPS % 6] == sea)).all()


@pytest.mark.parametrize(
    ("name", "about", "expected"),
    [
        ("sigma0", {"units": "1"}, 11.0),
        ("sigma0", {"units": "m2 m-2"}, 11.0),
        ("sigma0", {"units": "dB"}, 12.6),
        ("sigma0", {"units": "1", "long_name": "backscatter (dB)"}, 12.6),
        ("swh", {"Units": "ft"}, 3.84),
        ("swh", {"long_name": "wave height (ft)"}, 3.84),
    ],
)
def test_a_stated_unit_is_converted(name, about, expected):
    read = altlib.open_track(track().assign({name: ("time", np.full(12, 12.6), about)}))
    assert read[name].values == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("name", ["sigma0", "swh", "lat"])
def test_a_unit_that_is_not_understood_is_refused(name):
    with pytest.raises(AltlibError, match=f"'natural' of {name}"):
        altlib.open_track(track().assign({name: ("time", np.full(12, 2), {"units": "natural"})}))


def test_swell_gives_way_to_the_whole_sea_or_is_refused(tmp_path):
    file = track().assign(total=("time", np.full(12, 3.0), WHOLE_SEA))
    file.swh.attrs["standard_name"] = "sea_surface_swell_wave_significant_height"
    assert (altlib.open_track(file).swh == 3).all()
    with pytest.raises(AltlibError, match="its standard name is sea_surface_swell"):
        altlib.open_track(file.drop_vars("total"))
    (layout := tmp_path / "mine.toml").write_text('agency_swh = "swh"')
    assert (altlib.open_track(file, layout=layout).swh == 2).all()


def test_a_cf_track_of_two_rates_has_the_main_band_at_its_own_times_and_places():
    file = xr.Dataset({"waves_c": ("fast", np.full(240, 9.0), WHOLE_SEA)})
    for rate, part in ("slow", track(-31)), ("fast", track(step=50, count=240)):
        for name, standard in ("time", "time"), ("lat", "latitude"), ("lon", "longitude"):
            file[f"{name}_{rate}"] = rate, part[name].values, {"standard_name": standard}
    read = altlib.open_track(file.assign(waves_ku=("fast", np.full(240, 2.0), WHOLE_SEA)))
    assert np.unique(read.time).size == 240 and read.latitude[0] == -30 and (read.swh == 2).all()


def test_zero_zero_is_no_position_unless_the_track_passes_there():
    file = track()
    file.lat[THIRDS] = file.lon[THIRDS] = 0
    assert ((altlib.open_track(file).flag == Flag.BAD_RECORD) == THIRDS).all()
    assert not altlib.open_track(track(north=0.0, east=0.0)).flag.any()


@pytest.mark.parametrize("step", [50, 1000])
@pytest.mark.parametrize("named", [False, True])
def test_satellites_that_share_a_file_never_share_a_second(named, step, in_any_form):
    # Named satellites may fly in tandem. Those with no name can be told only by their places.
    places = [(-30, -120)] * 3 if named else [(-30, -120), (-30, 0), (0, -30)]
    parts = [track(*place, swh=2 + n, late=10 * n, step=step) for n, place in enumerate(places)]
    if named:
        names = ["jason3", "Sentinel 3A", "007"]
        parts = [p.assign(satellite=("time", [n] * 12)) for p, n in zip(parts, names, strict=True)]
    read = in_any_form(xr.concat(parts, "time").sortby("time"))
    means = altlib.average(read)
    assert sorted(means.swh.values) == np.repeat([2, 3, 4], 12 if step == 1000 else 1).tolist()
    assert means.sizes["time"] == np.unique(read.record).size
    if named:
        found = dict(zip(means.swh.values, means.mission.values, strict=True))
        assert found == {2: "Jason-3", 3: "Sentinel-3A", 4: "007"}


def test_the_rows_of_a_cf_collection_are_not_seconds():
    rows = [track(late=n * 60_000).rename_dims(time="obs").reset_index("time") for n in (2, 3)]
    file = xr.concat([row.reset_coords() for row in rows], "pass")
    about = {"flag_values": [5, 7], "flag_meanings": "jason-3 saral"}
    read = altlib.open_track(file.assign(satellite=("pass", [5, 7], about)))
    assert np.unique(read.record).size == 24
    assert read.mission.values.tolist() == ["Jason-3"] * 12 + ["SARAL"] * 12


@pytest.mark.parametrize(("step", "seconds"), [(1000, 600), (50, 30)])
def test_times_in_single_precision_do_not_merge_a_pass(step, seconds):
    file = track(step=step, count=600)
    days = (file.time.values - np.datetime64("1992-01-01")) / np.timedelta64(1, "D")
    file["time"] = "time", days.astype("f4"), {"units": "days since 1992-01-01"}
    assert np.unique(altlib.open_track(file).record).size == seconds


@pytest.mark.parametrize(
    ("attributes", "mission"),
    [
        ({"mission_name": "", "platform": "Sentinel-3B"}, "Sentinel-3B"),
        ({"platform": "HY-2E", "source": "calibrated against Jason-3"}, "HY-2E"),
        ({"platform": "Jason-3, SARAL"}, "Jason-3, SARAL"),
        ({"title": "HY-2 altimeter wave/wind data"}, "HY-2A"),
    ],
)
def test_a_track_names_its_own_satellite(attributes, mission):
    assert altlib.open_track(track(**attributes)).mission == mission


def test_a_table_keeps_other_columns_and_a_buoys_is_refused(sample, tmp_path):
    read = altlib.open_track(sample("altimetry_NorthSea*"), keep="wind_speed")
    assert read.wind_speed[0] == pytest.approx(6.1) and "significant_wave_height" in read.read_as
    (tmp_path / "a.csv").write_text("time,Hs\n2021-03-04 14:00,2\n2021-03-04 15:00,2")
    with pytest.raises(AltlibError, match="latitude"):
        altlib.open_track(tmp_path / "a.csv")


@pytest.mark.parametrize("name", ["a.nc", "a.csv"])
@pytest.mark.parametrize("edit", [False, True])
def test_our_own_files_come_back_with_their_flags(name, edit, sample, tmp_path):
    written = altlib.open_track(sample(JASON), edit=edit).isel(time=slice(7000, 9000))
    assert 0.1 < (written.flag != 0).mean() < 0.9
    altlib.save(written, tmp_path / name)
    read = altlib.open_track(tmp_path / name, edit=edit)
    np.testing.assert_array_equal(read.flag, written.flag)
    np.testing.assert_allclose(read.swh, written.swh, rtol=1e-6)
    assert (read.mission, read.pass_number[0]) == ("Jason-1", 2)


@pytest.mark.parametrize("edit", [False, True])
def test_our_own_table_keeps_its_flags_once_a_user_has_changed_it(edit, sample, tmp_path):
    written = altlib.open_track(sample("JA2*"), edit=edit)
    altlib.save(written, path := tmp_path / "a.csv")
    pd.read_csv(path)[10:].to_csv(path, sep=";", index=False)
    read = altlib.open_track(path)
    assert read.swh[(written.flag[10:] != 0).values].isnull().all()
    assert read.swh.count() > 0.99 * (written.flag[10:] == 0).sum()


def test_the_limit_of_echoes_holds_for_our_own_files(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.product = "retracked"
        file.createDimension("time", 20_000_000)
        file.createVariable("swh", "f4", "time", chunksizes=[1000])
    with pytest.raises(AltlibError, match="20,000,000 echoes are more than the limit"):
        altlib.open_track(tmp_path / "a.nc")


def test_results_that_xarray_has_masked_are_saved_and_opened(tmp_path):
    read = altlib.open_track(track(step=50, count=100))
    read["time"] = read.time.where(np.arange(100) != 3)
    altlib.save(read.where(read.record != 1), path := tmp_path / "a.nc")
    again = altlib.open_track(path)
    assert again.flag[20] == Flag.BAD_RECORD and np.isnat(again.time.values).sum() == 1
    assert xr.load_dataset(path, group="one_hz")["count"].sum() == 80


def test_a_file_of_a_newer_format_is_refused(tmp_path):
    altlib.save(altlib.open_track(track()), path := tmp_path / "a.nc")
    with netCDF4.Dataset(path, "a") as file:
        file.format_version = 99
    with pytest.raises(AltlibError, match="format version 99"):
        altlib.open_track(path)
