"""What every release must keep: the public interface, stored files and the wheel."""

import dataclasses
import doctest
import inspect
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import attrs
import numpy as np
import pytest
import typer
import xarray as xr

import altlib
from altlib.altimeter.flags import Flag
from altlib.app.cli import app
from altlib.io.layouts import LAYOUTS, Layout
from altlib.io.netcdf import open_product
from altlib.reproduce.papers import all_papers
from altlib.scatterometer.variables import Flag as PulseFlag
from altlib.scatterometer.wind.variables import WindFlag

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


def test_instruments_still_work_with_the_dataclasses_module():
    radar = dataclasses.replace(altlib.instrument("hy2a"), looks=50)
    assert dataclasses.is_dataclass(radar)
    assert altlib.Altimeter(**dataclasses.asdict(radar)) == altlib.instrument("hy2a", looks=50)


def interface():
    """One line for each thing that a user's program may rely on."""
    lines = [f"flag {bit.name} {bit.value}" for bit in (*Flag, *PulseFlag, *WindFlag)]
    lines += [f"layout {name}" for name in (*LAYOUTS, *attrs.fields_dict(Layout))]
    for name, value in exported().items():
        lines.append(name)
        if callable(value) and name not in ("AltlibError", "AltlibWarning", "Flag"):
            for place, argument in enumerate(inspect.signature(value).parameters.values()):
                keyword = "*" if argument.kind == argument.KEYWORD_ONLY else place
                default = "" if argument.default is argument.empty else f"={argument.default!r}"
                lines.append(f"{name} {keyword} {argument.name}{default}")
    for name, command in typer.main.get_command(app).commands.items():
        lines += [
            f"altlib {name} {option}" for parameter in command.params for option in parameter.opts
        ]
    for paper in all_papers().values():
        lines += [f"{paper.notebook} {name}" for name in paper.parameters]
    return lines


def test_the_public_interface_is_the_pinned_one():
    """Add a line to one of the files for each new name. Never remove or change one."""
    files = ROOT.glob("tests/stored/interface*.txt")
    pinned = {line for file in files for line in file.read_text().splitlines()}
    now = set(interface())
    assert now - pinned == set()
    assert pinned - now - {line.split("=")[0] for line in now} == set()  # a default may be gained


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
