"""What every release must keep: the public interface, stored files and the wheel."""

import doctest
import inspect
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import altlib
from altlib.io.netcdf import open_product
from altpapers.reproduce.papers import all_papers

ROOT = Path(__file__).parents[1]


def exported():
    """Every public name, with its package unless that is altlib itself."""
    names = {name: getattr(altlib, name) for name in altlib.__all__}
    for name, package in list(names.items()):
        if inspect.ismodule(package):
            del names[name]
            names |= {f"{name}.{inner}": getattr(package, inner) for inner in package.__all__}
    return names


@pytest.mark.parametrize("name", exported())
def test_a_public_docstring_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"altlib": altlib, "np": np, "xr": xr}
    text = inspect.getdoc(exported()[name])
    test = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    assert any(example.want for example in test.examples)
    assert not doctest.DocTestRunner().run(test).failed


def test_a_stored_file_of_each_format_still_opens_and_works(command, tmp_path):
    """The files hold a simulated sea of 2 m at 0.3 degrees, and a scene of -15 dB."""
    stored = ROOT / "tests/stored/1"
    echoes = altlib.open_waveforms(stored / "waveforms.nc")
    table = open_product(stored / "correction_table.nc", "correction_table")
    for values in (
        altlib.retrack(echoes),
        altlib.retrack(echoes, stored / "instrument.toml"),
        altlib.retrack(
            altlib.open_waveforms(stored / "waveforms.nc", layout=stored / "layout.toml")
        ),
        altlib.apply_correction(altlib.retrack(echoes, method="brown"), table),
        open_product(stored / "retracked.nc", "retracked"),
        open_product(stored / "retracked.nc", "retracked", group="one_hz"),
    ):
        assert values.swh.mean() == pytest.approx(2, abs=0.1)
        assert values.mispointing_squared.mean() == pytest.approx(0.09, abs=0.01)
    command("retrack", stored / "waveforms.nc", "--out", tmp_path)
    command("sigma0", stored / "telemetry.nc", "--out", tmp_path)
    for old, new, group in (
        ("retracked", "waveforms", None),
        ("retracked", "waveforms", "one_hz"),
        ("sigma0", "telemetry", None),
    ):
        then, now = (
            xr.load_dataset(p, group=group) for p in (stored / f"{old}.nc", tmp_path / f"{new}.nc")
        )
        assert set(then.variables) <= set(now.variables)
    assert now.sigma0.mean() == pytest.approx(10**-1.5, rel=0.02)
    assert open_product(
        stored / "sigma0.nc", "scatterometer_sigma0"
    ).sigma0_db.mean() == pytest.approx(-15, abs=0.1)


def test_help_loads_no_heavy_library():
    call = [sys.executable, "-X", "importtime", "-m", "altlib", "--help"]
    result = subprocess.run(call, capture_output=True, text=True, check=True)
    assert "retrack" in result.stdout
    assert not re.search(r"\| +(numpy|xarray|numba|matplotlib)$", result.stderr, re.MULTILINE)


def test_the_wheel_carries_the_notebooks_and_their_data(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    (empty := tmp_path / "empty").mkdir()
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    check = "import altlib, altpapers\n"
    check += "assert '/site/' in altlib.__file__ and '/site/' in altpapers.__file__"
    for words in (["-c", check], ["-m", "altlib", "reproduce", "hy2_swh", "-p", "seconds", "20"]):
        subprocess.run([sys.executable, *words], cwd=empty, env=environment, check=True)
    assert (empty / "out/hy2_swh/fig02.png").is_file()
    carried = {path.name for path in (tmp_path / "site/altlib/bundled/notebooks").glob("*.ipynb")}
    assert carried == {paper.notebook for paper in all_papers().values()}
