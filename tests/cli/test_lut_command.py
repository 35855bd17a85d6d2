"""`altlib lut`, and `altlib retrack --lut`."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from oracles import echoes as oracle

import altlib

GRID = ("--swh", "1:4:0.5", "--mispointing", "0.4:0.8:0.1")


@pytest.fixture
def table(command, tmp_path):
    path = tmp_path / "table.nc"
    assert command("lut", "--instrument", "hy2a", "--out", path, *GRID).exit_code == 0
    return path


@pytest.fixture
def retrack(command, tmp_path):
    np.save(tmp_path / "pass.npy", [oracle.mean_echo(swh, mispointing=0.66) for swh in (2.2, 9)])
    return lambda *words: command("retrack", tmp_path / "pass.npy", "--out", tmp_path / "o", *words)


def test_the_file_is_the_librarys_table(table):
    stored = xr.load_dataset(table)
    expected = altlib.correction_table(
        "hy2a", swh=np.arange(2, 9) / 2, mispointing=[0.4, 0.5, 0.6, 0.7, 0.8]
    )
    xr.testing.assert_equal(stored, expected)
    assert (stored.method, stored.product, stored.format_version) == (
        "brown",
        "correction_table",
        1,
    )


def test_retrack_applies_a_table(table, retrack, tmp_path):
    result = retrack("--instrument", "hy2a", "--method", "brown", "--lut", table)
    assert result.exit_code == 0
    assert "outside_table" in result.stdout
    fit = xr.load_dataset(tmp_path / "o" / "pass.nc")
    assert fit.swh[0] == pytest.approx(2.2, abs=0.01)
    assert fit.flag.values.tolist() == [0, 512]
    assert xr.load_dataset(tmp_path / "o" / "pass.nc", group="one_hz").swh == fit.swh[0]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--instrument", "hy2a"), "method brown"),
        (("--instrument", "cryosat2", "--method", "brown"), "instrument hy2a, not cryosat2"),
    ],
)
def test_retrack_refuses_the_wrong_table(table, retrack, tmp_path, words, cause):
    result = retrack("--lut", table, *words)
    assert result.exit_code != 0
    assert cause in result.stderr
    assert not (tmp_path / "o" / "pass.nc").exists()


def test_a_pulse_file_unsorted_and_in_db_gives_the_named_pulses_table(command, tmp_path):
    delay = np.random.default_rng(0).permutation(np.arange(-30, 31) / 10)
    np.savetxt(tmp_path / "ptr.txt", np.c_[delay, -10 * np.log10(np.e) * delay**2 / 2 / 0.513**2])
    for name, pulse in (("file.nc", tmp_path / "ptr.txt"), ("name.nc", "gaussian")):
        command("lut", "--instrument", "hy2a", "--ptr", pulse, "--out", tmp_path / name, *GRID)
    tables = [xr.load_dataset(tmp_path / name) for name in ("file.nc", "name.nc")]
    xr.testing.assert_allclose(*tables, atol=1e-3)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--ptr", "empty.txt"), "empty.txt: is empty"),
        (("--ptr", "late.txt"), "centred at 2.00 gates"),
        (("--swh", "1-4"), "FIRST:LAST:STEP"),
        (("--swh", "4:1:1"), "FIRST:LAST:STEP"),
        (("--swh", "1:4:1e-320"), "limit"),
        (("--mispointing", "0:2:1"), "mispointing must be"),
        (("--flat-sea", "exponental"), "did you mean"),
        (("--ptr", "ptr.txt", "--out", "ptr.txt"), "would be overwritten"),
        (("--instrument", "mine.toml", "--out", "mine.toml"), "would be overwritten"),
        (("--instrument", "mine.toml", "--out", "ptr.txt"), "would be overwritten"),
        (("--out", "."), "would be overwritten"),
    ],
)
def test_a_wrong_call_gets_one_line_and_touches_nothing(
    command, tmp_path, monkeypatch, words, cause
):
    monkeypatch.chdir(tmp_path)
    delay = np.arange(-40, 41) / 10
    np.savetxt("ptr.txt", np.c_[delay, np.sinc(delay) ** 2])
    np.savetxt("late.txt", np.c_[delay + 2, np.sinc(delay) ** 2])
    Path("empty.txt").touch()
    Path("mine.toml").write_text('base = "hy2a"\npulse = "ptr.txt"')
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = command("lut", "--instrument", "hy2a", "--out", "table.nc", *words)
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
    assert cause in result.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_empty_nodes_are_reported(command, tmp_path):
    words = ("--instrument", "sz4", "--flat-sea", "exponential", "--out", tmp_path / "t.nc")
    result = command("lut", *words, *GRID)
    assert result.exit_code == 0
    assert result.stderr.startswith("warning: ")
    assert "left empty" in result.stderr


def test_only_an_unchanged_table_is_replaced(command, table, retrack, tmp_path):
    call = ("lut", "--instrument", "hy2b", *GRID, "--out")
    assert command(*call, table).exit_code == 0
    assert xr.load_dataset(table).instrument == "hy2b"
    altlib.save(xr.load_dataset(table) * 2, table)
    retrack("--instrument", "hy2a")
    assert [command(*call, path).exit_code for path in (table, tmp_path / "o/pass.nc")] == [2, 2]


def test_a_name_of_another_format_is_refused(command, tmp_path):
    result = command("lut", "--instrument", "hy2a", *GRID, "--out", tmp_path / "table.png")
    assert (result.exit_code, "(.nc)" in result.stderr, [*tmp_path.iterdir()]) == (1, True, [])
