"""Files that af75f13 wrote, with every option on, open whole and still work.

They come from one made-up Jason-1 pass over a sea of 3 m, and from a scene of -15 dB.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import altlib
from altlib.io.netcdf import open_product

STORED = Path(__file__).parent / "stored/af75f13"
RETRACKED = ["coastal/pass.nc", "brown/pass.nc", "track.nc", "seconds.nc"]
OPENERS = dict.fromkeys(RETRACKED, altlib.open_track) | {
    "waveforms.nc": altlib.open_waveforms,
    "mean_echoes.nc": altlib.open_waveforms,
    "telemetry.nc": altlib.io.open_telemetry,
    "sigma0.nc": lambda path: open_product(path, "scatterometer_sigma0"),
    "correction_table.nc": lambda path: open_product(path, "correction_table"),
    "buoy.nc": altlib.read_buoy,
}
pytestmark = pytest.mark.filterwarnings("ignore::altlib.AltlibWarning")


@pytest.mark.parametrize("name", OPENERS)
def test_a_stored_file_opens_with_every_value(name):
    opened = OPENERS[name](STORED / name)
    for variable, stored in xr.load_dataset(STORED / name).variables.items():
        np.testing.assert_array_equal(opened[variable], stored, err_msg=variable)


@pytest.mark.parametrize("name", RETRACKED)
def test_stored_values_give_the_sea_level_and_the_match_up_that_they_gave(name):
    values = altlib.open_track(STORED / name)
    np.testing.assert_allclose(altlib.sea_level(values).sla, values.sla, atol=1e-4)
    pairs = altlib.match_buoys(values, altlib.read_buoy(STORED / "buoy.nc"))
    assert pairs.swh.item() == pytest.approx(3, abs=0.15)


def test_stored_instrument_layout_and_table_still_shape_a_run(command, tmp_path):
    files = {"instrument": "instrument.toml", "layout": "layout.toml", "lut": "correction_table.nc"}
    options = [word for option, name in files.items() for word in (f"--{option}", STORED / name)]
    call = ["retrack", STORED / "pass.nc", "--method", "brown", "--adjust", "--sea-level"]
    assert command(*call, *options, "--keep", "agc_ku", "--out", tmp_path).exit_code == 0
    for group in (None, "one_hz"):
        then, now = (
            xr.load_dataset(folder / "pass.nc", group=group)
            for folder in (STORED / "brown", tmp_path)
        )
        assert set(then.variables) <= set(now.variables)
        assert now.sla.mean() == pytest.approx(then.sla.mean().item(), abs=0.005)


@pytest.mark.parametrize(("folder", "form"), [("coastal", "netcdf"), ("csv", "csv")])
def test_a_stored_output_is_known_as_ours_and_is_made_again(folder, form, command, tmp_path):
    out = shutil.copytree(STORED / folder, tmp_path / "out")
    call = ("retrack", STORED / "pass.nc", "--out", out, "--format", form)
    assert "1 done" in command(*call).stdout
    assert sorted(path.name for path in out.iterdir()) == sorted(
        path.name for path in (STORED / folder).iterdir()
    )


def test_match_ups_keep_their_columns_and_their_description(command, tmp_path):
    call = ("buoy", STORED / "coastal/pass.nc", "--buoy", STORED / "buoy.nc")
    assert command(*call, "--out", tmp_path / "match_ups.csv").exit_code == 0
    then, now = (pd.read_csv(folder / "match_ups.csv") for folder in (STORED, tmp_path))
    pd.testing.assert_frame_equal(now[then.columns], then)
    then, now = (json.loads((at / "match_ups.csv.json").read_text()) for at in (STORED, tmp_path))
    assert then.keys() <= now.keys()
    then, now = (pd.read_csv(at / "match_ups_statistics.csv") for at in (STORED, tmp_path))
    assert set(then.columns) <= set(now.columns)
