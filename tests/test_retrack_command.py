"""`altlib retrack`: the product, the choice of echoes, and the names of outputs."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from oracles import echoes as oracle
from oracles.agency_files import edit, hy2_sdr, jason_flat, jason_grouped
from PIL import Image

import altlib
from altlib.app.batch.retrack_job import RetrackJob
from altlib.app.batch.runner import process
from altlib.io.files import checksum
from altlib.io.samples import BARENTS, SAHARA


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(path, **options):
    return xr.load_dataset(path, **options)


def test_the_product_of_a_measured_pass(command, sample):
    result = command("retrack", sample(BARENTS), "--out", "out", "--plot")
    target = Path("out", sample(BARENTS).name)
    product, means = load(target), load(target, group="one_hz")
    expected = altlib.retrack(altlib.open_waveforms(sample(BARENTS)))
    assert result.exit_code == 0
    assert ["good", str(int((expected.flag == 0).sum()))] in map(
        str.split, result.stdout.splitlines()
    )
    np.testing.assert_allclose(product.swh, expected.swh, rtol=0, atol=1e-5)
    assert (product.time == expected.time).all()
    assert means.sizes["time"] == 130
    assert means.swh[0] == pytest.approx(product.swh[:20].mean())
    assert (product.format_version, product.altlib_version) == (1, altlib.__version__)
    assert product.input_sha256 == checksum(sample(BARENTS))
    assert json.loads(product.settings)["method"] == "exact"
    assert Image.open(target.with_suffix(".png")).width > 1000


def test_a_pass_with_no_good_echo_still_gives_a_file_and_reasons(command, sample):
    result = command("retrack", sample(SAHARA), "--out", "out", "--plot")
    assert result.exit_code == 0
    assert {("good", "0"), ("not_ocean", "1338")} <= {
        tuple(r.split()) for r in result.stdout.splitlines()
    }
    assert not load(Path("out", sample(SAHARA).name), group="one_hz")["count"].any()


def test_products_pass_the_cf_checker(command):
    np.save("array.npy", oracle.speckled(2.0, 30)[0])
    edit(jason_flat(Path("unordered.nc")), "time_20hz", (0, 3), 4e8)
    command(
        "retrack",
        hy2_sdr(Path("h.nc")),
        "--keep",
        "agc_ku",
        "--keep",
        "iono_corr_alt_ku",
        "--out",
        "out",
    )
    command("retrack", jason_grouped(Path("j.nc")), "unordered.nc", "--out", "out")
    command("retrack", "array.npy", "--instrument", "hy2a", "--out", "out")
    means = load("out/j.nc", group="one_hz", decode_cf=False)  # the checker skips groups
    means.assign_attrs(load("out/j.nc").attrs).to_netcdf(
        "out/means.nc", encoding={"time": {"_FillValue": None}}
    )
    files = sorted(Path("out").iterdir())
    checker = Path(sys.executable).with_name("compliance-checker")
    report = subprocess.run(
        [checker, "-t", "cf:1.11", "-c", "normal", *files], capture_output=True, text=True
    )
    assert report.stdout.count("All tests passed") == len(files) == 5, report.stdout


def test_region_and_time_choose_echoes(command):
    hy2_sdr(Path("h.nc"))

    def chosen(*options):
        assert command("retrack", "h.nc", "--out", "out", "--plot", *options).exit_code == 0
        return load("out/h.nc").sizes["time"]

    assert chosen("--region", "-80,30,-70,34.5285") == 10
    assert chosen("--region", "170,-90,287.5195,90") == 20
    assert chosen("--time", "2012-09-03T15:06:41/2012-09-03T15:06:43") == 40
    assert chosen("--time", "2012-09-03T23:06:44+08:00/") == 20
    assert chosen("--region", "0,0,1,1") == 0


def test_csv_holds_the_same_values_and_resumes(command):
    jason_flat(Path("j.nc"))
    for form in ("csv", "netcdf"):
        command("retrack", "j.nc", "--out", "out", "--format", form)
    table, product = pd.read_csv("out/j.csv", parse_dates=["time"]), load("out/j.nc")
    assert table.range.values == pytest.approx(product.range.values, abs=1e-6)
    assert (table.time.dt.tz_localize(None).values == product.time.values).all()
    assert json.loads(Path("out/j.csv.json").read_text())["columns"]["swh"]["units"] == "m"
    assert "1 up to date" in command("retrack", "j.nc", "--out", "out", "--format", "csv").stdout
    Path("out/j.csv").write_text("edited")
    assert "1 done" in command("retrack", "j.nc", "--out", "out", "--format", "csv").stdout


def test_what_the_user_made_or_edited_is_left_alone(command):
    hy2_sdr(Path("g.nc")), hy2_sdr(Path("h.nc")), hy2_sdr(Path("i.nc"))
    command("retrack", "i.nc", "--out", "out", "--format", "csv")
    theirs = [Path("out", name) for name in ("g.png", "h.csv.json", "i.csv")]
    for path in theirs:
        path.write_text("mine")
    call = ("retrack", "?.nc", "--out", "out", "--format", "csv", "--plot")
    assert "3 done" in command(*call).stdout and "3 up to date" in command(*call).stdout
    assert [path.read_text() for path in theirs] == ["mine"] * 3


def test_a_quick_look_of_other_settings_is_drawn_again(command):
    call = ("retrack", hy2_sdr(Path("a.nc")), "--out", "out")
    command(*call, "--plot"), command(*call, "--method", "brown")
    assert "1 done" in command(*call, "--method", "brown", "--plot").stdout


def test_a_name_taken_by_another_run_meanwhile_is_not_overwritten():
    sources = [hy2_sdr(Path(name), seed=seed) for seed, name in enumerate(["a.nc", "a.dat"])]
    outcomes = [process(RetrackJob(), source, Path("out/a.nc"), False) for source in sources]
    assert [load(outcome.target).input_name for outcome in outcomes] == ["a.nc", "a.dat"]


def test_links_are_followed_and_a_header_leaves_the_product_its_name(command):
    Path("in").mkdir(), Path("far").mkdir()
    Path("in/link").symlink_to("../far"), Path("far/loop").symlink_to("../in")
    hy2_sdr(Path("far/PASS.nc")), Path("far/PASS.HDR").write_text("<?xml?>")
    assert "1 done, 0 up to date, 1 failed" in command("retrack", "in", "--out", "in/exact").stdout
    assert "1 done, 0 up to date, 1 failed" in command("retrack", "in", "--out", "in/more").stdout
    assert Path("in/more/PASS.nc").is_file()


def test_pulse_and_gain_files_reach_the_fit(command):
    gains, delay = np.linspace(1, 2, 128), np.arange(-15, 15, 0.25)
    np.savetxt("gains.txt", gains)
    np.savetxt("pulse.txt", np.c_[delay, np.exp(-0.5 * (delay / 3.125 / 0.513) ** 2)])
    np.savetxt("echo.txt", [(oracle.mean_echo(2.0, pulse="gaussian") + 0.02) * gains])
    call = ["retrack", "echo.txt", "--instrument", "hy2a", "--out", "out"]
    call += ["--ptr", "pulse.txt", "--gains", "gains.txt"]
    command(*call)
    assert load("out/echo.nc").swh.item() == pytest.approx(2, abs=0.005)
    np.savetxt("gains.txt", gains**0)
    assert "1 done" in command(*call).stdout


def test_a_bad_file_is_reported_and_the_rest_go_on(command):
    Path("in/deep").mkdir(parents=True)
    hy2_sdr(Path("in/a.nc")), hy2_sdr(Path("in/deep/z.nc"))
    Path("in/b.nc").write_text("<html>503</html>")
    Path("in/.hidden").write_text("x")
    result = command("retrack", "in", "absent.nc", "none*.nc", "--out", "out")
    assert result.exit_code == 1
    assert sorted(path.name for path in Path("out").iterdir()) == ["a.nc", "z.nc"]
    assert "2 done, 0 up to date, 3 failed" in result.stdout
    assert "in/b.nc: is a web page" in result.stderr
    assert "absent.nc: No such file" in result.stderr
    assert result.stderr.count("has not met a real file") == 1


def test_only_what_has_changed_is_done_again(command):
    hy2_sdr(Path("a.nc")), hy2_sdr(Path("b.nc"), seed=1)

    def summary(*options):
        return command("retrack", "?.nc", "--out", "out", *options).stdout

    assert "2 done" in summary()
    assert "0 done, 2 up to date" in summary()
    hy2_sdr(Path("b.nc"), seed=2)
    assert "1 done, 1 up to date" in summary()
    assert "2 done" in summary("--method", "brown")
    assert len(list(Path("out").iterdir())) == 2


def test_namesakes_never_overwrite_each_other(command):
    sources = [Path("a/pass.nc"), Path("b/pass.nc"), Path("b/PASS.dat")]
    for seed, source in enumerate(sources):
        source.parent.mkdir(exist_ok=True)
        hy2_sdr(source, seed=seed)
    command("retrack", sources[1], "--out", "out")
    command("retrack", sources[0], "--out", "out")
    assert "1 done, 2 up to date" in command("retrack", "a", "b", "--out", "out").stdout
    assert {load(path).input_sha256 for path in Path("out").iterdir()} == set(
        map(checksum, sources)
    )
    shutil.move("a", "moved")
    assert "3 up to date" in command("retrack", "moved", "b", "--out", "out").stdout
    Path("a").mkdir()
    command("retrack", hy2_sdr(sources[0], seed=9), "--out", "out")
    assert len(list(Path("out").iterdir())) == 4


def test_no_input_and_no_stranger_is_overwritten(command):
    before = {path: checksum(hy2_sdr(path)) for path in (Path("a.nc"), Path("b.nc"), Path("b.dat"))}
    command("retrack", "a.nc", "b.dat", "--out", ".", "--plot")
    assert (
        "1 done, 2 up to date, 0 failed" in command("retrack", ".", "--out", ".", "--plot").stdout
    )
    assert {path: checksum(path) for path in before} == before


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--method mle", "unknown method"),
        ("--instrument hy3", "unknown instrument"),
        ("--layout absent.toml", "absent.toml: No such file"),
        ("--region 1,2,3", "west,south,east,north"),
        ("--region 0,50,10,40", "north"),
        ("--time yesterday/today", "START/END"),
        ("--format xls", "unknown format"),
        ("--jobs 2 --scheduler x", "not both"),
    ],
)
def test_a_wrong_call_exits_with_2(command, options, cause):
    result = command("retrack", "a.nc", "--out", "out", *options.split())
    assert (result.exit_code, cause in result.stderr) == (2, True)
