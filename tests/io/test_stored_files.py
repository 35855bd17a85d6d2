"""Files that earlier releases wrote, with every option on, open whole and still work.

They come from one made-up Jason-1 pass over a sea of 3 m, and from simulated telemetry.
"""

import json
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import altlib
from altlib.io.netcdf import open_product

STORED = Path(__file__).parents[1] / "stored"
RELEASES = ["af75f13", "6c3f254"]
pytestmark = pytest.mark.filterwarnings("ignore::altlib.AltlibWarning")


def stored(*patterns):
    """The stored files that match, by their names within `STORED`."""
    found = [path for pattern in patterns for path in sorted(STORED.glob(pattern))]
    return [path.relative_to(STORED).as_posix() for path in found]


RETRACKED = stored("*/coastal/*.nc", "*/brown/*.nc", "*/track.nc", "*/track/*.nc", "*/seconds.nc")
OPENERS = [
    (altlib.open_track, RETRACKED + stored("*/retracked.nc")),
    (altlib.open_waveforms, stored("*/waveforms.nc", "*/mean_echoes.nc")),
    (altlib.io.open_telemetry, stored("*/telemetry.nc")),
    (altlib.read_buoy, stored("*/buoy.nc")),
    (partial(open_product, product="scatterometer_sigma0"), stored("*/sigma0.nc", "*/sigma0/*")),
    (partial(open_product, product="scatterometer_winds"), stored("*/winds.nc", "*/winds/*")),
    (partial(open_product, product="correction_table"), stored("*/correction_table.nc")),
]


@pytest.mark.parametrize(
    ("opener", "name"),
    [pytest.param(opener, name, id=name) for opener, names in OPENERS for name in names],
)
def test_a_stored_file_opens_with_every_value(opener, name):
    opened = opener(STORED / name)
    for variable, values in xr.load_dataset(STORED / name).variables.items():
        np.testing.assert_array_equal(opened[variable], values, err_msg=variable)


def test_every_stored_product_is_among_those_opened():
    inputs = stored("*/pass.nc", "*/wind_field.nc")
    assert {*stored("**/*.nc")} == {name for _, names in OPENERS for name in names} | {*inputs}


@pytest.mark.parametrize("name", stored("*/csv/pass.csv"))
def test_a_stored_table_opens_with_its_wave_heights(name):
    table, opened = pd.read_csv(STORED / name), altlib.open_track(STORED / name)
    np.testing.assert_allclose(opened.swh, table.swh)
    np.testing.assert_array_equal(opened.flag, table.flag)


@pytest.mark.parametrize("name", RETRACKED)
def test_stored_values_give_the_sea_level_and_the_match_up_that_they_gave(name):
    values = altlib.open_track(STORED / name)
    np.testing.assert_allclose(altlib.sea_level(values).sla, values.sla, atol=1e-4)
    pairs = altlib.match_buoys(values, altlib.read_buoy(STORED / "6c3f254/buoy.nc"))
    assert pairs.swh.item() == pytest.approx(3, abs=0.15)


@pytest.mark.parametrize("release", RELEASES)
def test_stored_instrument_layout_and_table_still_shape_a_run(release, command, tmp_path):
    folder = STORED / release
    files = {"instrument": "instrument.toml", "layout": "layout.toml", "lut": "correction_table.nc"}
    options = [word for option, name in files.items() for word in (f"--{option}", folder / name)]
    call = ["retrack", folder / "pass.nc", "--method", "brown", "--adjust", "--sea-level"]
    assert command(*call, *options, "--keep", "agc_ku", "--out", tmp_path).exit_code == 0
    for group in (None, "one_hz"):
        then, now = (
            xr.load_dataset(at / "pass.nc", group=group) for at in (folder / "brown", tmp_path)
        )
        assert set(then.variables) <= set(now.variables)
        assert now.sla.mean() == pytest.approx(then.sla.mean().item(), abs=0.005)


def test_stored_telemetry_and_scatterometer_give_the_sigma0_that_they_gave(command, tmp_path):
    folder = STORED / "6c3f254"
    call = ("sigma0", folder / "telemetry.nc", "--instrument", folder / "scatterometer.toml")
    assert command(*call, "--out", tmp_path).exit_code == 0
    then, now = (xr.load_dataset(at / "telemetry.nc") for at in (folder / "sigma0", tmp_path))
    assert now.instrument == "my_scat"
    np.testing.assert_allclose(now.sigma0, then.sigma0, rtol=1e-5)


def test_a_stored_field_of_wind_gives_the_sea_that_it_gave():
    folder = STORED / "6c3f254"
    now = altlib.simulate.simulate_telemetry("2011-10-20T20:02", 1, wind=folder / "wind_field.nc")
    then = xr.load_dataset(folder / "sigma0/telemetry.nc")
    assert altlib.sigma0(now).sigma0.mean() == pytest.approx(then.sigma0.mean().item(), rel=0.05)


@pytest.mark.parametrize("name", stored("*/coastal", "*/csv"))
def test_a_stored_output_is_known_as_ours_and_is_made_again(name, command, tmp_path):
    folder = STORED / name
    out = shutil.copytree(folder, tmp_path / "out")
    form = "csv" if folder.name == "csv" else "netcdf"
    result = command("retrack", folder.parent / "pass.nc", "--out", out, "--format", form)
    assert "1 done" in result.stdout
    assert sorted(path.name for path in out.glob("[!.]*")) == sorted(
        path.name for path in folder.iterdir()
    )


@pytest.mark.parametrize("name", ["af75f13", "6c3f254/match"])
def test_match_ups_keep_their_columns_and_are_made_again(name, command, tmp_path):
    folder, release = STORED / name, STORED / name.split("/")[0]
    for path in folder.glob("match_ups*"):
        shutil.copy(path, tmp_path)
    call = ("buoy", release / "coastal/pass.nc", "--buoy", release / "buoy.nc")
    assert command(*call, "--out", tmp_path / "match_ups.csv").exit_code == 0
    then, now = (pd.read_csv(at / "match_ups.csv") for at in (folder, tmp_path))
    pd.testing.assert_frame_equal(now[then.columns], then, atol=1e-4)
    then, now = (json.loads((at / "match_ups.csv.json").read_text()) for at in (folder, tmp_path))
    assert then.keys() <= now.keys()
    assert (then["max_km"], now["max_km"]) == (60, 50)
    then, now = (pd.read_csv(at / "match_ups_statistics.csv") for at in (folder, tmp_path))
    assert set(then.columns) <= set(now.columns)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("winds/telemetry.nc", "sigma0 telemetry.nc --winds"),
        ("sigma0/telemetry.nc", "sigma0 telemetry.nc"),
        ("track/pass.nc", "track pass.nc"),
        ("correction_table.nc", "lut --instrument hy2a --swh 1:4:1 --mispointing 0:0.3:0.1"),
    ],
)
def test_the_other_commands_know_their_stored_outputs(name, words, command, tmp_path, monkeypatch):
    monkeypatch.chdir(STORED / "6c3f254")
    output = Path(shutil.copyfile(name, tmp_path / Path(name).name))
    command(*words.split(), "--out", output if words.startswith("lut") else tmp_path)
    assert list(tmp_path.iterdir()) == [output]
    assert xr.load_dataset(output).altlib_version == altlib.__version__
