"""A track is read by what its file declares, and by the variant of its product."""

import warnings

import netCDF4
import numpy as np
import pytest
import xarray as xr
from oracles.agency_files import SINCE_2000, flat_mission, put

import altlib
from altlib import AltlibError, AltlibWarning, Flag

pytestmark = pytest.mark.filterwarnings("ignore:the .* reader follows")

START, STEPS = np.datetime64("2021-03-04T06:00", "ns"), np.arange(12)
GOOD_BAD = {"flag_values": [1, 4], "flag_meanings": "good_data bad_data"}


def track(north=-30.0, east=-120.0, swh=2.0, late=0, step=1000, **attributes):
    time = START + (late + STEPS * step) * np.timedelta64(1, "ms")
    columns = {
        "swh": swh + 0.0 * STEPS,
        "lat": north + 6e-5 * step * STEPS,
        "lon": east + 0.0 * STEPS,
    }
    return xr.Dataset({k: ("time", v) for k, v in columns.items()}, {"time": time}, attributes)


@pytest.fixture
def opened(tmp_path):
    def write_and_open(dataset):
        dataset.to_netcdf(tmp_path / "a.nc")
        return altlib.open_track(tmp_path / "a.nc")

    return write_and_open


@pytest.mark.parametrize("seed", range(10))
def test_each_flag_applies_to_its_own_variable_only(seed, opened):
    random = np.random.default_rng(seed)
    data = track().assign(sig0=("time", 11.0 + STEPS), range=("time", 9e5 + STEPS))
    owners = ["swh", "time", "lat", "sig0", "range"]
    bad = {owner: random.random(12) < 0.2 for owner in owners}
    names = random.permutation(["flag", "quality_flag", "zork", "status", "QC"])
    for owner, name in zip(owners, map(str, names), strict=True):
        styles = [(1 + 3 * bad[owner], GOOD_BAD), (np.where(bad[owner], "bad", "good"), {})]
        data[name] = ("time", *styles[random.integers(2)])
        data[owner].attrs[str(random.choice(["ancillary_variables", "quality_flag"]))] = name
    with warnings.catch_warnings(action="error", category=AltlibWarning):
        read = opened(data)
    assert ((read.flag != 0) == (bad["swh"] | bad["time"] | bad["lat"])).all()
    assert (read.sigma0.isnull() == bad["sig0"]).all() and (
        read.range.isnull() == bad["range"]
    ).all()


def test_a_flag_word_that_is_not_understood_is_quoted_and_not_taken_for_good(opened):
    data = track().assign(swh_qc=("time", np.where(STEPS == 3, "douteux", "good")))
    with pytest.warns(AltlibWarning, match="swh_qc says douteux"):
        assert np.flatnonzero(opened(data).flag).tolist() == [3]


@pytest.mark.parametrize(
    ("about", "decibels"),
    [
        ({"units": "1"}, 11.0),
        ({"units": "m2 m-2"}, 11.0),
        ({"units": "dB"}, 12.6),
        ({"units": "1", "long_name": "backscatter (dB)"}, 12.6),
    ],
)
def test_a_linear_sigma0_becomes_decibels(about, decibels, opened):
    read = opened(track().assign(sig0=("time", np.full(12, 12.6), about)))
    assert read.sigma0.values == pytest.approx(decibels, abs=0.01)


def test_the_standard_name_outranks_the_name(opened):
    data = track().assign(total=("time", np.full(12, 3.0)))
    data.swh.attrs["standard_name"] = "sea_surface_swell_wave_significant_height"
    with pytest.warns(AltlibWarning, match="its standard name is sea_surface_swell"):
        opened(data)
    data.total.attrs["standard_name"] = "sea_surface_wave_significant_height"
    assert (opened(data).swh == 3).all()


@pytest.mark.parametrize("step", [50, 1000])
@pytest.mark.parametrize("named", [False, True])
def test_satellites_that_share_a_file_never_share_a_second(named, step, opened, tmp_path):
    # Named satellites may fly in tandem. Those with no name can be told only by their places.
    places = [(-30, -120), (-30, -120), (-30, -120)] if named else [(-30, -120), (-30, 0), (0, -30)]
    parts = [track(*place, swh=2 + n, late=10 * n, step=step) for n, place in enumerate(places)]
    if named:
        names = ["jason3", "Sentinel 3A", "007"]
        parts = [p.assign(satellite=("time", [n] * 12)) for p, n in zip(parts, names, strict=True)]
    read = opened(xr.concat(parts, "time").sortby("time"))
    means = altlib.average(read)
    assert sorted(means.swh.values) == np.repeat([2, 3, 4], 12 if step == 1000 else 1).tolist()
    assert means.sizes["time"] == np.unique(read.record).size
    if named:
        found = dict(zip(means.swh.values, means.mission.values, strict=True))
        assert found == {2: "Jason-3", 3: "Sentinel-3A", 4: "007"} and "mission" not in read.attrs
        altlib.save(read, tmp_path / "ours.nc")
        assert (altlib.open_track(tmp_path / "ours.nc").mission == read.mission).all()


def test_tracks_that_were_joined_after_reading_stay_apart(opened):
    joined = xr.concat([opened(track()), opened(track(0, -30, swh=5))], "time")
    assert sorted(altlib.average(joined).swh.values) == [2] * 12 + [5] * 12


@pytest.mark.parametrize(("platform", "missions"), [("", ["a", "b"]), ("Jason-3", ["Jason-3"])])
def test_the_rows_of_a_cf_collection_are_not_seconds(platform, missions, opened):
    rows = [
        track(swh=n, late=n * 60_000).rename_dims(time="obs").reset_index("time") for n in (2, 3)
    ]
    data = xr.concat([row.reset_coords() for row in rows], "pass").assign_attrs(platform=platform)
    read = opened(data.assign(id=("pass", ["a", "b"], {"cf_role": "trajectory_id"})))
    assert altlib.average(read).sizes["time"] == 24 and np.unique(read.mission).tolist() == missions


@pytest.mark.parametrize(
    ("attributes", "mission"),
    [
        ({"mission_name": "", "platform": "Sentinel-3B"}, "Sentinel-3B"),
        ({"platform": "HY-2E", "source": "calibrated against Jason-3"}, "HY-2E"),
        ({"platform": "Jason-3, SARAL"}, "Jason-3, SARAL"),
        ({"title": "HY-2 altimeter wave/wind data"}, "HY-2A"),
    ],
)
def test_a_track_names_its_own_satellite(attributes, mission, opened):
    assert opened(track(**attributes)).mission == mission


def test_sentinel3_and_cfosat_give_their_wave_heights(opened, sample):
    swell = {"standard_name": "sea_surface_swell_wave_significant_height"}
    cci = track(mission_name="Sentinel-3A").rename(
        swh="swh_plrm_20_ku", lat="lat_echo", lon="lon_echo"
    )
    cci.swh_plrm_20_ku.attrs, cci.lat_echo.attrs["units"] = swell, "degrees_north"
    cci.lon_echo.attrs["units"] = "degrees_east"
    level_2 = track(mission_name="Sentinel 3B").assign(
        swh_ocean_qual_01_ku=("time", 1 * (STEPS < 2))
    )
    level_2 = level_2.rename(swh="swh_ocean_01_ku", lat="lat_01", lon="lon_01", time="time_01")
    box = track().rename(swh="nadir_swh_box", lat="lat_nadir_l2", lon="lon_nadir_l2")
    box = box.assign(flag_valid_swh_box=("time", 1 * (STEPS < 3)))
    for data, mission, good in (
        (cci, "Sentinel-3A", 12),
        (level_2, "Sentinel-3B", 10),
        (box, "CFOSAT", 9),
    ):
        read = opened(data)
        assert read.mission.startswith(mission) and (read.swh == 2).all()
        assert (read.flag == 0).sum() == good
    real = altlib.open_track(sample("global_vavh*"))
    assert (real.mission, (real.flag == 0).sum()) == ("Sentinel-3A", 5902)
    assert real.swh.mean() == pytest.approx(3.1435, abs=5e-5)


def test_sentinel6_applies_the_agencys_flags(sample):
    read = altlib.open_track(path := sample("S6A*LR_RED__NT*"))
    band, slow = (xr.load_dataset(path, group=name) for name in ("data_01/ku", "data_01"))
    passed = (band.range_ocean_qual == 0).values & (slow.surface_classification_flag == 0).values
    assert band.swh_ocean[passed].count() == 2406
    good = passed & band.swh_ocean.notnull().values & (slow.rad_sea_ice_flag == 0).values
    assert ((read.flag == 0).values == good).all()
    expected = band.range_ocean_rms / np.sqrt(band.range_ocean_numval)
    np.testing.assert_allclose(read.range_error[good], expected[good])


def test_ers_applies_the_agencys_flags(opened):
    radar, second = (64, 3.03e-9, 33, 790e3, 1.3, 50), np.arange(4)
    slow = {
        "qual_alt_1hz_swh_ocean": 1 * (second == 1),
        "qual_alt_1hz_range_ocean": 1 * (second == 3),
    }
    data = flat_mission(20, radar, ("ku_wf", "tracker_range"), slow, 1990, 4, mission="E2")
    assert altlib.average(opened(data))["count"].values.tolist() == [20, 0, 20, 0]


TERMS = {
    "model_dry_tropo_cor_measurement_altitude": -2.3, "rad_wet_tropo_cor": -0.2, "dac": 0.15,
    "ku/sea_state_bias": -0.08, "solid_earth_tide": 0.1, "ocean_tide_sol2": 0.5, "pole_tide": 0.0,
    "mean_sea_surface_sol1": 30.0, "ku/iono_cor_gim": -0.05,
}  # fmt: skip


def grouped(path, changes, **attributes):
    """Twelve seconds whose true anomaly is zero. A change to None leaves a variable out."""
    columns = TERMS | {"latitude": -30, "longitude": 240, "altitude": 1336e3, "ku/swh_ocean": 2}
    columns["ku/range_ocean"] = 1336e3 - sum(TERMS.values())
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts({"mission_name": "Sentinel-6A"} | attributes)
        (slow := file.createGroup("data_01")).createDimension("time", 12)
        put(slow, "time", ("time",), 7e8 + STEPS, units=SINCE_2000)
        for name, value in (columns | changes).items():
            if value is not None:
                put(slow, name, ("time",), np.broadcast_to(value, 12))
    return path


def level_of(path, **options):
    return altlib.sea_level(altlib.open_track(path, **options).drop_vars("latitude"))


@pytest.mark.parametrize(
    ("changes", "source"),
    [
        ({"dac": np.nan, "inv_bar_cor": 0.15}, ""),
        ({next(iter(TERMS)): None, "model_dry_tropo_cor_zero_altitude": -2.3}, ""),
        ({"rad_wet_tropo_cor": -0.2 + (STEPS == 4), "model_wet_tropo_cor_zero_altitude": -0.2}, ""),
        ({"iono_cor_alt_filtered": np.where(STEPS == 4, np.nan, -0.05), "iono_cor_alt": -0.5}, ""),
        ({"iono_cor_alt": -0.05, "ku/iono_cor_gim": -0.09}, ""),
        ({"ocean_tide_sol2": 0.48, "ocean_tide_non_eq": 0.02}, "Processing Baseline F09"),
        ({"ocean_tide_non_eq": 0.02}, "Processing Baseline G01"),
    ],
)
def test_every_variant_of_a_product_gives_the_same_sea(changes, source, tmp_path):
    level = level_of(grouped(tmp_path / "a.nc", changes, source=source))
    assert level.sla.values == pytest.approx(0, abs=1e-5) and not level.flag.any()


@pytest.mark.parametrize("name", [name for name in TERMS if not name.startswith(("pole", "mean"))])
def test_a_height_that_lacks_a_large_term_is_not_good_but_its_wave_height_is(name, tmp_path):
    with pytest.warns(AltlibWarning, match="every height is flagged"):
        level = level_of(grouped(tmp_path / "a.nc", {name: None}))
    assert (level.flag == Flag.BAD_CORRECTION).all()
    means = altlib.average(level)
    assert (means.swh == 2).all() and means.sla.isnull().all() and means.sla_1s.isnull().all()
    (term,) = set(level.terms_lacking.split()) - {"internal_tide"}
    mended = altlib.sea_level(level.assign({f"{term}_term": TERMS[name]}))
    assert mended.sla.values == pytest.approx(0, abs=1e-5) and not mended.flag.any()


@pytest.mark.filterwarnings("ignore:the sea level lacks")
def test_no_variable_counts_in_two_terms(tmp_path):
    path, layout = grouped(tmp_path / "a.nc", {}), tmp_path / "mine.toml"
    layout.write_text('corrections.atmosphere = "data_01/dac + data_01/solid_earth_tide"')
    assert level_of(path, layout=layout).sla.values == pytest.approx(0, abs=1e-5)
    layout.write_text('[corrections]\natmosphere = "data_01/dac"\nfast_atmosphere = "data_01/dac"')
    with pytest.warns(AltlibWarning, match="dac for atmosphere and for fast_atmosphere"):
        assert level_of(path, layout=layout).sla.values == pytest.approx(0, abs=1e-5)


def test_a_sar_level_2_file_is_named_for_what_it_is(tmp_path):
    path = grouped(tmp_path / "a.nc", {}, title="L2 HR Non Time Critical")
    read = altlib.open_track(path)
    assert (read.layout, read.mission) == ("sentinel6_hr", "Sentinel-6A") and "SAR" in read.comment
    with pytest.raises(AltlibError, match="SAR mode"):
        altlib.open_waveforms(path)


@pytest.mark.parametrize(
    "reader", [altlib.open_track, altlib.open_waveforms, altlib.io.open_telemetry]
)
@pytest.mark.parametrize("given", [["a.nc", "b.nc"], "passes/*.nc", xr.Dataset()])
def test_what_is_not_one_file_is_refused(reader, given):
    with pytest.raises(AltlibError, match="takes the name of one file"):
        reader(given)


def test_a_backslash_may_stand_in_a_name(tmp_path):
    track().to_netcdf(tmp_path / "a.nc")
    assert altlib.open_track((tmp_path / "a.nc").rename(tmp_path / "a\\b.nc")).swh.size == 12


def test_the_limit_of_echoes_holds_for_our_own_files(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.product = "retracked"
        file.createDimension("time", 20_000_000)
        file.createVariable("swh", "f4", "time", chunksizes=[1000])
    with pytest.raises(AltlibError, match="20,000,000 echoes are more than the limit"):
        altlib.open_track(tmp_path / "a.nc")


def test_an_altimeter_may_mention_the_scatterometer(tmp_path):
    (path := tmp_path / "a.toml").write_text('base = "hy2a"\nreference = "hy2a_scat, look_angles"')
    radar = altlib.instrument(path)
    assert isinstance(radar, altlib.Altimeter)
    assert altlib.instrument(altlib.simulate.noisy_echoes(radar, 2, swh=2)) == radar


def test_a_table_is_a_track(sample):
    with warnings.catch_warnings(action="error", category=AltlibWarning):
        read = altlib.open_track(sample("altimetry_NorthSea*"), keep="wind_speed")
    good = read.swh[read.flag == 0]
    assert (good.size, good.mean()) == (1114, pytest.approx(2.7270, abs=5e-5))
    assert read.wind_speed[0] == pytest.approx(6.1) and "significant_wave_height" in read.read_as
    assert altlib.average(read).sizes["time"] == read.sizes["time"]


def test_a_table_of_two_satellites_keeps_them_apart_and_a_buoys_is_refused(tmp_path):
    rows = [
        f"2021-03-04 14:00:0{n // 2},{'JS'[n % 2]}3,-30,240,{200 + n % 2 * 100}" for n in range(8)
    ]
    (path := tmp_path / "a.csv").write_text(
        "\n".join(["time (UTC+8),satellite,lat,lon,Hs (cm)", *rows])
    )
    means = altlib.average(altlib.open_track(path))
    assert (
        means.swh.values.tolist() == [2, 3] * 4
        and means.mission.values.tolist() == ["J3", "S3"] * 4
    )
    assert means.time[0] == START and means.longitude.values == pytest.approx(-120)
    path.write_text("time,Hs\n2021-03-04 14:00,2\n2021-03-04 15:00,2")
    with pytest.raises(AltlibError, match="no latitude and longitude for each row"):
        altlib.open_track(path)


THIRDS = STEPS % 3 == 0


@pytest.mark.parametrize(
    ("name", "marks"),
    [
        ("validation_flag", True), ("quality_level", True), ("qual_swh", True), ("DataQC", True),
        ("POSITION_QC", True), ("wind_qc", False), ("sig0_quality", False),
    ],
)  # fmt: skip
def test_a_flag_that_no_variable_claims_applies_to_what_it_is_named_for(name, marks, opened):
    with warnings.catch_warnings(action="error", category=AltlibWarning):
        read = opened(track().assign({name: ("time", 1 + 3 * THIRDS, GOOD_BAD)}))
    assert ((read.flag != 0) == (THIRDS & marks)).all()


def test_unclaimed_bits_may_be_states_so_they_warn_and_mark_nothing(opened):
    bits = {"flag_masks": [1, 2], "flag_meanings": "side_b ice"}
    with pytest.warns(AltlibWarning, match="flags has bits set"):
        assert not opened(track().assign(flags=("time", 1 + 2 * THIRDS, bits))).flag.any()


@pytest.mark.parametrize(
    ("name", "values", "marks"),
    [("is_good", ~THIRDS, True), ("suspect", THIRDS, True), ("num_valid", 20 * THIRDS, False)],
)
def test_an_ancillary_yes_or_no_is_a_flag_but_a_count_is_not(name, values, marks, opened):
    data = track().assign({name: ("time", values.astype(np.int8))})
    data.swh.attrs["ancillary_variables"] = name
    with warnings.catch_warnings(action="error", category=AltlibWarning):
        assert ((opened(data).flag != 0) == (THIRDS & marks)).all()


@pytest.mark.parametrize("seed", range(5))
def test_a_surface_type_is_read_by_its_own_meanings(seed, opened):
    random = np.random.default_rng(seed)
    sea = random.choice(["ocean", "open_ocean_or_semi-enclosed_seas", "sea", "ice_free_ocean"])
    meanings = random.permutation([sea, "land", "sea_ice", "inland_water", "not_ocean", "zork"])
    about = {"flag_values": np.arange(6), "flag_meanings": " ".join(meanings)}
    read = opened(track().assign(surface_type=("time", STEPS % 6, about)))
    assert ((read.flag == 0) == (meanings[STEPS % 6] == sea)).all()


@pytest.mark.parametrize(
    "about", [{"Units": "ft"}, {"unit": "feet"}, {"long_name": "wave height (ft)"}]
)
def test_a_unit_that_is_stated_beside_its_usual_place_is_used(about, opened):
    data = track(swh=10.0)
    data.swh.attrs = about
    np.testing.assert_allclose(opened(data).swh, 3.048)


def test_zero_zero_is_no_position_unless_the_track_passes_there(opened):
    data = track()
    data.lat[THIRDS] = data.lon[THIRDS] = 0
    assert ((opened(data).flag == Flag.BAD_RECORD) == THIRDS).all()
    assert not opened(track(north=0.0, east=0.0)).flag.any()


@pytest.mark.filterwarnings("ignore:the sea level lacks")
def test_a_height_from_a_track_with_no_terms_is_not_good(opened, tmp_path):
    read = opened(track().assign(alt=("time", 9e5 + STEPS), range=("time", 9e5 - 10 + STEPS)))
    level = altlib.sea_level(read)
    assert (level.flag == Flag.BAD_CORRECTION).all() and (level.ssh == 10).all()
    assert not altlib.sea_level(level.assign(dry_troposphere_term=-2.3)).flag.any()
    (layout := tmp_path / "corrected.toml").write_text('corrections.dry_troposphere = ""')
    assert not altlib.sea_level(altlib.open_track(tmp_path / "a.nc", layout=layout)).flag.any()
