"""`altlib retrack` and `altlib track`: their products, and what each option does."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker
from oracles import echoes as oracle
from oracles.agency_files import edit, hy2_sdr, jason_flat, jason_grouped
from PIL import Image
from xarray import load_dataset as load

import altlib
from altlib.io.files import checksum
from altlib.io.samples import BARENTS, SAHARA

JASON_2 = "JA2_GPR_*"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_product_of_a_measured_pass(command, sample):
    result = command("retrack", sample(BARENTS), "--out", "out", "--plot")
    target = Path("out", sample(BARENTS).name)
    product, means = load(target), load(target, group="one_hz")
    expected = altlib.retrack(altlib.open_waveforms(sample(BARENTS)))
    assert result.exit_code == 0
    assert ["good", f"{(expected.flag == 0).values.sum()}"] in map(
        str.split, result.stdout.splitlines()
    )
    np.testing.assert_allclose(product.swh, expected.swh, rtol=0, atol=1e-5)
    assert (product.time == expected.time).all()
    assert means.sizes["time"] == 130
    assert means.swh[0] == pytest.approx(product.swh[:20].mean())
    assert {*np.ravel(means.mission)} == {"CryoSat-2"}
    assert (product.format_version, product.altlib_version) == (1, altlib.__version__)
    assert product.input_sha256 == checksum(sample(BARENTS))
    assert json.loads(product.settings)["method"] == product.method == "coastal"
    assert Image.open(target.with_suffix(".png")).width > 1000


@pytest.mark.parametrize(("name", "pattern"), [("retrack", SAHARA), ("track", JASON_2)])
def test_flagged_values_are_blank_unless_unedited(name, pattern, command, sample):
    for options in ([], ["--unedited"]):
        assert command(name, sample(pattern), "--out", "out", *options).exit_code == 0
        product = load(Path("out", sample(pattern).name))
        assert product.swh[product.flag != 0].notnull().any() == bool(options)


def test_a_level_2_pass_gives_the_agencys_sea_level(command, sample):
    assert command("track", sample(JASON_2), "--out", "out", "--sea-level").exit_code == 0
    ours, agency = load(next(Path("out").iterdir())), load(sample(JASON_2)).ssha.values
    both = (ours.flag.values == 0) & np.isfinite(agency)
    assert both.sum() > 1000
    assert np.median(np.abs(ours.sla.values - agency)[both]) < 1e-3


@pytest.mark.filterwarnings("ignore")
def test_products_pass_the_cf_checker(command):
    np.save("array.npy", oracle.speckled(2.0, 30)[0])
    edit(jason_flat(Path("unordered.nc")), "time_20hz", (0, 3), 4e8)
    command("retrack", hy2_sdr(Path("h.nc")), "--keep", "agc_ku", "--out", "out")
    command("retrack", jason_grouped(Path("j.nc")), "unordered.nc", "--adjust", "--out", "out")
    own = ("--instrument", "hy2a", "--method", "brown")
    command("lut", *own, "--swh", "1:4:1", "--mispointing", "0:0.3:0.1", "--out", "out/table.nc")
    command("retrack", "array.npy", *own, "--lut", "out/table.nc", "--out", "out")
    means = load("out/j.nc", group="one_hz", decode_cf=False)  # the checker skips groups
    means.assign_attrs(load("out/j.nc").attrs).to_netcdf(
        "out/means.nc", encoding={"time": {"_FillValue": None}}
    )
    files = list(map(str, Path("out").iterdir()))
    CheckSuite.load_all_available_checkers()
    outcome = ComplianceChecker.run_checker(files, ["cf:1.11"], 0, "normal")
    assert (len(files), outcome) == (6, (True, False))


@pytest.mark.parametrize(
    ("options", "count"),
    [
        ("--region -80,30,-70,34.5285", 10),
        ("--region 170,-90,287.5195,90", 20),
        ("--time 2012-09-03T15:06:41/2012-09-03T15:06:43", 40),
        ("--time 2012-09-03T23:06:44+08:00/", 20),
        ("--time 2012-09-03T15:06:40.2/ --region -80,30,-70,34.5285 --plot", 6),
        ("--region 0,0,1,1 --plot", 0),
    ],
)
def test_region_and_time_choose_echoes(options, count, command):
    result = command("retrack", hy2_sdr(Path("h.nc")), "--out", "out", *options.split())
    assert (result.exit_code, load("out/h.nc").sizes["time"]) == (0, count)


def test_csv_holds_every_digit_and_reads_back_with_its_flags(command, sample):
    command("retrack", sample(BARENTS), "--out", "out", "--format", "csv")
    (path,) = Path("out").glob("*.csv")
    fit = altlib.retrack(altlib.open_waveforms(sample(BARENTS)))
    table = pd.read_csv(path, parse_dates=["time"])
    np.testing.assert_allclose(table.range, fit.range, rtol=1e-15)
    assert (table.time.dt.tz_localize(None).values == fit.time.values).all()
    assert json.loads(Path(f"{path}.json").read_text())["columns"]["swh"]["units"] == "m"
    again = altlib.open_track(path)
    xr.testing.assert_equal(again.flag.variable, fit.flag.variable)
    np.testing.assert_allclose(again.swh, fit.swh)


def test_a_layout_may_be_named_and_a_change_in_its_instrument_is_noticed(command):
    call = ("retrack", hy2_sdr(Path("h.nc")), "--out", "out", "--layout")
    assert command(*call, "HY2_SDR").exit_code == 0
    Path("mine.toml").write_text('base = "hy2_sdr"\ninstrument = "radar.toml"')
    for looks in (100, 101):
        Path("radar.toml").write_text(f'base = "hy2b"\nlooks = {looks}')
        assert "1 done" in command(*call, "mine.toml").stdout
    assert str(Path.cwd()) not in load("out/h.nc").settings


def test_pulse_and_gain_files_reach_the_fit_and_a_change_in_them_is_noticed(command):
    gains, delay = np.linspace(1, 2, 128), np.arange(-15, 15, 0.25)
    np.savetxt("gains.txt", gains)
    np.savetxt("pulse.txt", np.c_[delay, np.exp(-0.5 * (delay / 3.125 / 0.513) ** 2)])
    np.savetxt("echo.txt", [(oracle.mean_echo(2.0, pulse="gaussian") + 0.02) * gains])
    Path("radar.toml").write_text('base = "hy2a"\npulse = "pulse.txt"\ngate_gains = "gains.txt"')
    calls = [
        ("retrack", "echo.txt", "--out", f"out{index}", "--instrument", *words.split())
        for index, words in enumerate(["hy2a --ptr pulse.txt --gains gains.txt", "radar.toml"])
    ]
    for call in calls:
        command(*call)
        assert load(f"{call[3]}/echo.nc").swh.item() == pytest.approx(2, abs=0.005)
    gains[60] *= 1.001
    np.savetxt("gains.txt", gains)
    assert all("1 done" in command(*call).stdout for call in calls)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--method mle", "unknown method"),
        ("--instrument hy3", "unknown instrument"),
        ("--layout absent.toml", "absent.toml: No such file"),
        ("--lut absent.nc", "absent.nc: No such file"),
        ("--region 1,2,3", "west,south,east,north"),
        ("--time yesterday/today", "START/END"),
        ("--format xls", "unknown format"),
        (f"--out {__file__}", "is a file"),
    ],
)
def test_a_wrong_call_exits_with_2(command, options, cause):
    result = command("retrack", "a.nc", "--out", "out", *options.split())
    assert (result.exit_code, cause in result.stderr) == (2, True)
