"""Layout files, and the built-in missions on mocks of their published layouts."""

from pathlib import Path

import attrs
import numpy as np
import pytest
import xarray as xr
from oracles import agency_files as agency
from oracles.agency_files import HEIGHT, SIGMA0, SWH, amend, hy2_sdr, jason_flat, jason_grouped

import altlib
from altlib import AltlibError, Flag
from altlib.io.layouts import LAYOUTS, Layout, layout_changes

pytestmark = pytest.mark.filterwarnings("ignore::altlib.AltlibWarning")

FLAT = {"surface_type": 0, "model_dry_tropo_corr": -2.3, "ocean_tide_sol1": 0.5}
FLAT |= {"load_tide_sol1": 0.04, "inv_bar_corr": 0.1, "hf_fluctuations_corr": 0.2}
FLAT |= {"sea_state_bias": 0.0}


def saral():
    radar = (128, 1 / 480e6, 51, 790e3, 0.605, 96)
    slow = FLAT | {"doppler_corr": 0.05, "mean_sea_surface_sol1": 20, "atmos_corr_sig0": 1.0}
    return agency.flat_mission(40, radar, ("waveforms_40hz", "tracker"), slow, mission_name="SARAL")


def ers(mission="E2", **slow):
    radar, slow = (64, 3.03e-9, 33, 790e3, 1.3, 50), FLAT | {"mean_sea_surface_1": 20} | slow
    file = agency.flat_mission(20, radar, ("ku_wf", "tracker_range"), slow, 1990, mission=mission)
    return file.assign(scaling_factor_20hz=file.scaling_factor_20hz + 103.92)


def envisat():
    slow = {"ocean_tide_sol1_01": 0.5, "inv_bar_cor_01": 0.1, "hf_fluct_cor_01": -0.3}
    slow |= {"sea_state_bias_01_ku": 0.0, "mean_sea_surf_sol1_01": 20, "atm_cor_sig0_01_ku": 0.0}
    return agency.envisat(slow)


@pytest.mark.parametrize(
    ("build", "mission", "year", "rate", "terms", "wind"),
    [
        (saral, "SARAL", 2012, 40, -2.3 + 0.5 + 0.1 + 0.2 + 0.05, 5.08),  # Ka, at 12 dB
        (ers, "ERS-2", 2002, 20, -2.3 + 0.5 + 0.04 + 0.2, 0),
        (envisat, "Envisat", 2012, 18, -2.3 + 0.5 + 0.1, 7.02),  # Ku, at 11 dB
    ],
)
def test_a_mock_of_each_mission_gives_its_sea(build, mission, year, rate, terms, wind):
    with pytest.warns(altlib.AltlibWarning, match="has not met a real file"):
        echoes = altlib.open_waveforms(file := build())
    level = altlib.sea_level(altlib.retrack(echoes, method="exact", edit=False))
    assert (level.mission, level.time.dt.year[0]) == (mission, year)
    assert level.swh.mean() == pytest.approx(SWH, abs=0.08)
    assert level.sigma0.mean() == pytest.approx(SIGMA0, abs=0.1)
    assert level.sla.mean() == pytest.approx(HEIGHT - terms - 20, abs=0.02)
    assert level.sla.std() < 0.12  # Envisat's tracker gate moves by metres
    assert np.bincount(level.record).tolist() == [rate] * 10
    assert level.get("wind_speed", np.array(0)).mean() == pytest.approx(wind, abs=0.3)
    assert altlib.open_track(file).swh.values == pytest.approx(3.1)


@pytest.mark.parametrize(("axis", "name"), [(6378136.3, "TOPEX/Poseidon"), (6378137.0, "WGS84")])
def test_the_ellipsoid_is_the_files_own(axis, name):
    assert altlib.open_track(ers().assign_attrs(ellipsoid_axis=axis)).ellipsoid == name


def test_ers_is_never_taken_for_hy2_and_its_flags_are_applied():
    file = ers("", qual_alt_1hz_swh_ocean=np.arange(10) == 1)
    states = np.r_[3, 1, np.full(198, 2)].reshape(10, 20)
    echoes = altlib.open_waveforms(file.assign(alt_state_flag_20hz=(file.time_20hz.dims, states)))
    assert echoes.instrument == "ers" and "sigma0_offset" not in echoes  # ERS-1 is 4.4 dB apart
    assert np.flatnonzero(echoes.bad_record).tolist() == [0, 1]
    assert np.flatnonzero(altlib.open_track(file).flag == Flag.BAD_RECORD).tolist() == [
        *range(20, 40)
    ]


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
    echoes = altlib.open_waveforms(amend(write(tmp_path / "a.nc", seconds=1), **attributes))
    assert (echoes.mission, echoes.instrument) == (mission, instrument)
    assert ("wind_offset" in echoes.attrs) == (mission in ("Jason-1", "Jason-2", "HY-2B"))


@pytest.mark.parametrize(
    ("field", "name"), [("waveform", "waveforms_20hz_ku"), ("altitude", "alt_20hz")]
)
def test_a_mismatch_lists_the_variables_and_one_line_mends_it(field, name, tmp_path):
    path = hy2_sdr(tmp_path / "pass.nc", names={name: "renamed"})
    with pytest.raises(AltlibError, match=f"pass.nc: .*expects {name}.*renamed"):
        altlib.open_waveforms(path)
    (layout := tmp_path / "layout.toml").write_text(f'{field} = "renamed"')
    expected = altlib.open_waveforms(hy2_sdr(tmp_path / "usual.nc"))
    xr.testing.assert_equal(altlib.open_waveforms(path, layout=layout), expected)
    layout.write_text(f'{field} = "renamed"\ntracker_range = "absent"')
    with pytest.raises(AltlibError, match="expects absent"):
        altlib.open_waveforms(path, layout=layout)


def test_a_new_mission_needs_only_two_toml_files(tmp_path):
    power = altlib.open_waveforms(hy2_sdr(tmp_path / "h.nc")).waveform.values[:, :96]
    file = xr.Dataset({"p": (("n", "g"), power), "h": ("n", np.full(100, 975), {"units": "km"})})
    radar = "gates = 96\ngate_duration = 3.125e-9\nbeamwidth = 1.2\naltitude = 9e5\n"
    (tmp_path / "radar.toml").write_text(radar + "tracking_gate = 31")
    (tmp_path / "new.toml").write_text('instrument = "radar.toml"\nwaveform = "p"\naltitude = "h"')
    fit = altlib.retrack(altlib.open_waveforms(file, layout=tmp_path / "new.toml"))
    assert (fit.instrument, fit.altitude[0]) == ("radar", 975e3)
    assert fit.swh.mean() == pytest.approx(SWH, abs=0.08)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('waveforms = "a"', "did you mean 'waveform'"),
        ("waveform = 3", "waveform must be text"),
        ('waveform = ""', "must name a variable"),
        ('ocean_codes = ["sea"]', "ocean_codes must be a whole number"),
        ('time_scale = "local"', "unknown time_scale"),
        ("quality_mask = 1.5", "quality_mask must be a whole number"),
        ('corrections = "a"', "corrections must be a table"),
        ('corrections.tide = "a"', "unknown correction"),
        ('track.wavefrom = "a"', "unknown field"),
        ("missions.mine = 3", "must be a table"),
        ('variants.mine.when = "("', "not a regular expression"),
    ],
)
def test_a_faulty_layout_file_is_refused(text, cause, tmp_path):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(AltlibError, match=f"mine.toml: .*{cause}"):
        layout_changes(tmp_path / "mine.toml")


@pytest.mark.parametrize("path", sorted(Path(__file__).parents[1].glob("stored/*/layout.toml")))
def test_a_stored_layout_file_still_amends_its_base(path):
    changes = layout_changes(path)
    assert Path(LAYOUTS[changes["base"]].amended(changes).instrument).is_file()


def test_every_field_is_explained():
    assert not [field.name for field in attrs.fields(Layout) if field.name not in Layout.__doc__]


def test_the_missions_command_lists_every_layout(command):
    blocks = {text.split(":")[0]: text for text in command("missions").stdout.split("\n\n")}
    assert set(LAYOUTS) < set(blocks)
    assert "no real file" in blocks["saral"] and "no real file" not in blocks["sentinel3"]
    assert "Jason-1, Jason-2" in blocks["jason_flat"]
    assert "retrack" not in blocks["cfosat"] and "SAR" in blocks["sentinel6_hr"]
