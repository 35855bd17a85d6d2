"""The terms of sea level, by the recipes of each variant of a product."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from oracles.agency_files import SINCE_2000, put

import altlib

pytestmark = pytest.mark.filterwarnings("ignore::altlib.AltlibWarning")

STEPS, DRY = np.arange(12), "model_dry_tropo_cor_measurement_altitude"
TERMS = {
    DRY: -2.3, "rad_wet_tropo_cor": -0.2, "dac": 0.15, "ku/sea_state_bias": -0.08,
    "solid_earth_tide": 0.1, "ocean_tide_sol2": 0.5, "pole_tide": 0.0,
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


def anomaly(source, **options):
    return altlib.sea_level(altlib.open_track(source, **options)).sla.values


@pytest.mark.parametrize(
    ("changes", "source"),
    [
        ({"dac": np.nan, "inv_bar_cor": 0.15}, ""),
        ({DRY: None, "model_dry_tropo_cor_zero_altitude": -2.3}, ""),
        ({"rad_wet_tropo_cor": -0.2 + (STEPS == 4), "model_wet_tropo_cor_zero_altitude": -0.2}, ""),
        ({"iono_cor_alt_filtered": np.where(STEPS == 4, np.nan, -0.05), "iono_cor_alt": -0.5}, ""),
        ({"iono_cor_alt": -0.05, "ku/iono_cor_gim": -0.09}, ""),
        ({"ocean_tide_sol2": 0.48, "ocean_tide_non_eq": 0.02}, "Processing Baseline F09"),
        ({"ocean_tide_non_eq": 0.02}, "Processing Baseline G01"),
    ],
)
def test_every_variant_of_a_product_gives_the_same_sea(changes, source, tmp_path):
    assert anomaly(grouped(tmp_path / "a.nc", changes, source=source)) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(("name", "term"), [(DRY, "dry_troposphere"), ("dac", "atmosphere")])
def test_a_term_that_the_product_should_have_is_named(name, term, tmp_path):
    track = altlib.open_track(grouped(tmp_path / "a.nc", {name: None}))
    assert set(track.terms_lacking.split()) == {term, "internal_tide"}
    assert altlib.sea_level(track).sla.isnull().all() and (track.swh == 2).all()


@pytest.mark.parametrize(
    "recipes",
    [
        'atmosphere = "data_01/dac + data_01/solid_earth_tide"',
        'atmosphere = "data_01/dac"\nfast_atmosphere = "data_01/dac"',
        'atmosphere = "-0.75 * data_01/rad_wet_tropo_cor"\nwet_troposphere = "-1.3333333 * data_01/dac"',  # noqa: E501
    ],
)
def test_a_users_recipes_count_each_variable_once(recipes, tmp_path):
    (layout := tmp_path / "mine.toml").write_text(f"[corrections]\n{recipes}")
    assert anomaly(grouped(tmp_path / "a.nc", {}), layout=layout) == pytest.approx(0, abs=1e-5)


def test_a_users_recipe_must_be_in_the_file(tmp_path):
    (layout := tmp_path / "mine.toml").write_text('corrections.atmosphere = "absent"')
    with pytest.raises(altlib.AltlibError, match="has no absent, which the layout gives"):
        anomaly(grouped(tmp_path / "a.nc", {}), layout=layout)


def test_cryosats_error_bits_make_the_next_recipe_serve(sample):
    file = xr.load_dataset(sample("CS*20221214*"), decode_times=False, decode_timedelta=False)
    file.flag_cor_err_01[:] = 128
    echoes = altlib.open_waveforms(file)
    assert echoes.ionosphere_term[0] == pytest.approx(file.iono_cor_01[0].item(), abs=1e-6)
    assert file.iono_cor_01[0] != file.iono_cor_gim_01[0]


def test_a_plain_track_lacks_the_dry_troposphere_until_a_layout_says_otherwise(tmp_path):
    columns = {"swh": 2.0, "lat": -30.0, "lon": 240.0, "alt": 9e5, "range": 9e5 - 10}
    file = xr.Dataset({name: ("time", np.full(12, value)) for name, value in columns.items()})
    file["time"] = "time", 7e8 + STEPS, {"units": SINCE_2000}
    assert altlib.open_track(file).terms_lacking == "dry_troposphere"
    (layout := tmp_path / "corrected.toml").write_text('corrections.dry_troposphere = ""')
    assert "terms_lacking" not in altlib.open_track(file, layout=layout).attrs


def test_hy2a_gets_none_of_hy2bs_offsets(sample):
    file = xr.load_dataset(sample("*0044_0097*"), decode_cf=False).isel(time=slice(900, 910))
    assert altlib.open_track(file).range_offset_term.values == pytest.approx(-3.87, abs=0.1)
    assert "range_offset_term" not in altlib.open_track(file.assign_attrs(Mission_Name="HY-2A"))
