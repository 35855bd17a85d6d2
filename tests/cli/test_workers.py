"""Real processes: pools, a Dask cluster on loopback, and runs that are killed or fill the disk."""

import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress

import numba
import psutil
import pytest
import xarray as xr
from oracles.agency_files import hy2_sdr
from typer.testing import CliRunner

from altlib.cli import app, workers

FILES = 6


@pytest.fixture(scope="module")
def passes(tmp_path_factory):
    """A folder of passes, two of them namesakes, and their outputs from a plain serial run."""
    folder, serial = tmp_path_factory.mktemp("passes"), tmp_path_factory.mktemp("serial")
    for seed, name in enumerate(["0.dat", *(f"{index}.nc" for index in range(FILES - 1))]):
        hy2_sdr(folder / name, seconds=10, seed=seed)
    assert CliRunner().invoke(app, ["retrack", str(folder), "--out", str(serial)]).exit_code == 0
    return folder, serial


@contextmanager
def altlib_process(*words):
    """The command in a group of its own, which is gone afterwards."""
    process = subprocess.Popen(
        [sys.executable, "-m", "altlib", *map(str, words)], start_new_session=True, text=True,
        stdout=subprocess.PIPE, stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )  # fmt: skip
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def assert_same(out, serial):
    assert sorted(os.listdir(out)) == sorted(os.listdir(serial))
    for path in serial.iterdir():
        xr.testing.assert_identical(xr.load_dataset(out / path.name), xr.load_dataset(path))


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_pool_that_is_stopped_leaves_no_worker_and_the_next_run_finishes(
    how, passes, tmp_path, command
):
    os.mkfifo(pipe := tmp_path / "pipe")  # a worker waits on it, so the run cannot end early
    call = ("retrack", passes[0], "--out", out := tmp_path / "out")
    with altlib_process(*call, pipe, "--jobs", 2) as run:
        wait_for(lambda: len(list(out.glob("*.nc"))) == FILES)
        children = psutil.Process(run.pid).children()
        if how == signal.SIGINT:
            os.killpg(run.pid, how)  # as a terminal does
        else:
            run.kill()
        _, errors = run.communicate(timeout=120)  # the workers hold these pipes until they end
        assert run.returncode == (130 if how == signal.SIGINT else -how)
        assert len(children) >= 2 and "Traceback" not in errors
    (out / "3.nc").unlink()
    assert f"1 done, {FILES - 1} up to date" in command(*call).stdout
    assert_same(out, passes[1])


def test_workers_share_the_cores(monkeypatch):
    monkeypatch.setattr(numba, "get_num_threads", lambda: 8)
    monkeypatch.setattr(numba, "set_num_threads", (shares := []).append)
    monkeypatch.setattr(workers, "_end_with", lambda parent: None)
    workers._begin(2), workers._begin(16)
    assert shares == [4, 1]


@pytest.mark.parametrize("form", ["netcdf", "csv"])
def test_a_full_disk_keeps_the_earlier_outputs(form, passes, tmp_path, command):
    call = ("retrack", passes[0] / "1.nc", "--out", tmp_path, "--format", form)
    command(*call, "--method", "brown")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with ExitStack() as stack:
        stack.callback(resource.setrlimit, resource.RLIMIT_FSIZE, limits)
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, limits[1]))
        result = command(*call)
    assert (result.exit_code, "cannot be written: File too large" in result.stderr) == (1, True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_dask_cluster_gives_the_serial_results(passes, tmp_path, command, monkeypatch):
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, processes=False, threads_per_worker=2, **loopback) as cluster:
        call = ("retrack", passes[0], "--out", tmp_path, "--scheduler", cluster.scheduler_address)
        with monkeypatch.context() as patch:
            patch.setattr(workers, "PATIENCE", 0.2)
            idle = command(*call)
        assert (idle.exit_code, "no Dask worker answers" in idle.stderr) == (1, True)
        cluster.scale(1)
        assert command(*call).exit_code == 0
    assert_same(tmp_path, passes[1])
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install" in command(*call).stderr
