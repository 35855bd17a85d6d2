"""Each built-in mission, on a mock of its published layout or on a real file."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from oracles.agency_files import (
    HEIGHT,
    SIGMA0,
    SWH,
    amend,
    envisat,
    flat_mission,
    hy2_sdr,
    jason_flat,
    jason_grouped,
)

import altlib
from altlib import Flag
from altlib.io.layouts import LAYOUTS

pytestmark = pytest.mark.filterwarnings("ignore::altlib.AltlibWarning")

FLAT = {"surface_type": 0, "model_dry_tropo_corr": -2.3, "ocean_tide_sol1": 0.5}
FLAT |= {"load_tide_sol1": 0.04, "inv_bar_corr": 0.1, "hf_fluctuations_corr": 0.2}


def saral():
    radar = (128, 1 / 480e6, 51, 790e3, 0.605, 96)
    slow = FLAT | {"doppler_corr": 0.05, "mean_sea_surface_sol1": 20, "atmos_corr_sig0": 1.0}
    return flat_mission(40, radar, ("waveforms_40hz", "tracker"), slow, mission_name="SARAL")


def ers(**attributes):
    radar = (64, 3.03e-9, 33, 790e3, 1.3, 50)
    slow = FLAT | {"mean_sea_surface_1": 20}
    file = flat_mission(20, radar, ("ku_wf", "tracker_range"), slow, 1990, **attributes)
    return file.assign(scaling_factor_20hz=file.scaling_factor_20hz + 103.92)


def envisat_pass():
    slow = {"ocean_tide_sol1_01": 0.5, "inv_bar_cor_01": 0.1, "hf_fluct_cor_01": -0.3}
    return envisat(slow | {"mean_sea_surf_sol1_01": 20, "atm_cor_sig0_01_ku": 0.0})


@pytest.mark.parametrize(
    ("build", "mission", "year", "rate", "terms", "wind"),
    [
        (saral, "SARAL", 2012, 40, -2.3 + 0.5 + 0.1 + 0.2 + 0.05, 5.08),  # Ka, at 12 dB
        (lambda: ers(mission="E2"), "ERS-2", 2002, 20, -2.3 + 0.5 + 0.04 + 0.2, None),
        (envisat_pass, "Envisat", 2012, 18, -2.3 + 0.5 + 0.1, 7.02),  # Ku, at 11 dB
    ],
)
def test_a_mock_of_each_mission_gives_its_sea(build, mission, year, rate, terms, wind, tmp_path):
    build().to_netcdf(path := tmp_path / "pass.nc")
    with pytest.warns(altlib.AltlibWarning, match="has not met a real file"):
        echoes = altlib.open_waveforms(path)
    level = altlib.sea_level(altlib.retrack(echoes))
    assert (level.mission, level.time.dt.year[0]) == (mission, year)
    assert (level.flag == Flag.BAD_CORRECTION).mean() > 0.95  # the mocks lack some large terms
    assert level.swh.mean() == pytest.approx(SWH, abs=0.08)
    assert level.sigma0.mean() == pytest.approx(SIGMA0, abs=0.1)
    assert level.sla.mean() == pytest.approx(HEIGHT - terms - 20, abs=0.02)
    assert level.sla.std() < 0.12  # Envisat's tracker gate moves by metres
    assert np.bincount(level.record).tolist() == [rate] * 10
    assert level.get("wind_speed", np.array(0)).mean() == pytest.approx(wind or 0, abs=0.3)
    assert altlib.open_track(path).swh.values == pytest.approx(3.1)


def test_ers_is_never_taken_for_hy2_and_loses_its_bad_echoes(tmp_path):
    file = ers()
    states = np.full(file.time_20hz.shape, 2)
    states[0, :2] = 3, 1
    file.assign(alt_state_flag_20hz=(file.time_20hz.dims, states)).to_netcdf(tmp_path / "a.nc")
    fit = altlib.retrack(altlib.open_waveforms(tmp_path / "a.nc"))
    assert (fit.instrument, "sigma0" in fit) == ("ers", False)  # ERS-1 or ERS-2: 4.4 dB apart
    assert fit.flag.values[:3].tolist() == [Flag.BAD_RECORD, Flag.BAD_RECORD, 0]
    ers(mission="E1").drop_vars("ku_wf").to_netcdf(tmp_path / "b.nc")
    with pytest.raises(altlib.AltlibError, match=r"no waveforms.*ERS-1.*open_track"):
        altlib.open_waveforms(tmp_path / "b.nc")


@pytest.mark.parametrize(
    ("write", "attributes", "mission", "instrument"),
    [
        (jason_flat, {"mission_name": "Jason-1"}, "Jason-1", "jason"),
        (jason_flat, {"mission_name": "OSTM/Jason-2"}, "Jason-2", "jason"),
        (jason_grouped, {"mission_name": "Jason-3"}, "Jason-3", "jason"),
        (jason_grouped, {"mission_name": "SWOT"}, "SWOT", "swot"),
        (hy2_sdr, {"Mission_Name": "HY-2B"}, "HY-2B", "hy2b"),
        (hy2_sdr, {"Mission_Name": " HY-2C"}, "HY-2C", "hy2c"),
        (hy2_sdr, {"Mission_Name": "HY2D"}, "HY-2D", "hy2d"),
    ],
)
def test_a_mission_is_named_rightly(write, attributes, mission, instrument, tmp_path):
    fit = altlib.retrack(altlib.open_waveforms(amend(write(tmp_path / "a.nc"), **attributes)))
    assert (fit.mission, fit.instrument) == (mission, instrument)
    assert ("wind_offset" in fit.attrs) == (mission in ("Jason-1", "Jason-2", "HY-2B"))


def test_a_table_for_hy2b_serves_its_twins(tmp_path):
    path = amend(hy2_sdr(tmp_path / "a.nc"), Mission_Name="HY-2C")
    table = altlib.correction_table("hy2b", swh=[2, 3, 4], mispointing=[0, 0.2, 0.4])
    fit = altlib.apply_correction(
        altlib.retrack(altlib.open_waveforms(path), method="brown"), table
    )
    assert fit.swh.mean() == pytest.approx(SWH, abs=0.12)


def test_swot_finds_its_seconds_with_no_index(tmp_path):
    path = amend(jason_grouped(tmp_path / "a.nc"), mission_name="SWOT")
    with netCDF4.Dataset(path, "a") as file:
        file["data_20"].renameVariable("index_1hz_measurement", "other")
        for name in ("data_20/time", "data_01/time"):
            file[name][:] += 0.3  # so that they are not the seconds of UTC
    echoes = altlib.open_waveforms(path, keep="sea_state_bias")
    assert echoes.record.values.tolist() == echoes.sea_state_bias.values.tolist()
    assert np.bincount(echoes.record).tolist() == [20] * 5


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
def test_a_product_that_cannot_be_retracked_is_named(attributes, variable, name, tmp_path):
    xr.Dataset({variable: (("n", "g"), np.ones((4, 128)))}, attrs=attributes).to_netcdf(
        tmp_path / "a.nc"
    )
    with pytest.raises(altlib.AltlibError, match=name):
        altlib.open_waveforms(tmp_path / "a.nc")


def test_sentinel6_agrees_with_the_same_scene_in_sar_mode(sample):
    """ESA's SAR product of this simulated scene has 1.87 m and 11.99 m."""
    level = altlib.sea_level(altlib.retrack(altlib.open_waveforms(sample("S6A_*"))))
    assert (level.mission, level.corrections_applied) == ("Sentinel-6A", "none")
    assert (level.flag == 0).mean() > 0.99 and level.source == "simulated"
    assert level.swh.mean() == pytest.approx(1.87, abs=0.06)
    assert level.ssh.mean() == pytest.approx(11.99, abs=0.03)


def test_the_missions_command_lists_every_layout(command):
    blocks = {text.split(":")[0]: text for text in command("missions").stdout.split("\n\n")}
    assert set(LAYOUTS) < set(blocks)
    assert "no real file" in blocks["saral"] and "no real file" not in blocks["cryosat2_lrm"]
    assert "wind_speed (Jason-1, Jason-2)" in blocks["jason_flat"]
    assert "retrack" not in blocks["cfosat"] and "SAR" in blocks["sentinel6_hr"]
