"""The cache of compiled code, and what is said of long work."""

import importlib
import itertools
import logging
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from altlib._core import compiled

SOURCE = """from altlib._core.compiled import entry_point

@entry_point()
def double(value):
    return 2 * value
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Import a compiled function as a new run would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "doubling.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)

    def load():
        module = importlib.import_module("doubling")
        return importlib.reload(module).double

    yield load
    del sys.modules["doubling"]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("kept", [0, 40])
def test_a_damaged_cache_is_renewed(fresh, tmp_path, pattern, kept):
    assert fresh()(2) == 4
    (path,) = tmp_path.rglob(pattern)
    path.write_bytes(path.read_bytes()[:kept])
    assert fresh()(3) == 6
    with numba.core.event.install_recorder("numba:compile") as compiling:
        assert fresh()(4) == 8
    assert not compiling.buffer


def test_a_cache_that_cannot_be_written_does_no_harm(fresh, tmp_path):
    double = fresh()
    (folder,) = (tmp_path / "cache").iterdir()
    folder.rmdir()
    folder.touch()  # a file in the folder's place stops root too
    assert [double(2), double(3)] == [4, 6]


def test_only_the_first_run_says_that_it_compiles(tmp_path):
    script = "import altlib; altlib.geolocate([7378137, 0, 0], [0, 0, 7e3], 0, 0)"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    said = [
        subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True).stderr
        for _ in range(2)
    ]
    assert [text.count(b"is compiling") for text in said] == [1, 0]


def test_only_long_work_reports_its_progress(monkeypatch, caplog):
    caplog.set_level(logging.WARNING, "altlib")
    assert compiled.with_progress(iter("abcd"), 4) == list("abcd") and not caplog.messages
    monkeypatch.setattr(compiled, "monotonic", itertools.count(step=10).__next__)
    compiled.with_progress(iter("abcd"), 4)
    assert caplog.messages == [f"altlib: this step is {share} % done" for share in (50, 75)]


def test_a_local_matrix_is_zero_each_time_that_it_is_made():
    @numba.njit
    def sums(count):
        total = 0.0
        for step in range(count):
            matrix = compiled.local_zeros(2, 3, np.float32)
            matrix[step % 2, step % 3] += step
            total += matrix.sum()
        return total

    assert sums(10) == sum(range(10))
