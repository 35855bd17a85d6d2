"""Real processes: Dask clusters on loopback, and runs that are killed or run out of disk."""

import json
import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from unittest.mock import MagicMock

import matplotlib as mpl
import pytest
import xarray as xr
from oracles.agency_files import hy2_sdr

from altlib.app import style
from altlib.app.batch import runner
from altlib.app.batch.retrack_job import RetrackJob

FILES = 16


@pytest.fixture(scope="module")
def passes(tmp_path_factory):
    """A folder of passes, and their outputs from a plain serial run."""
    folder, serial = tmp_path_factory.mktemp("passes"), tmp_path_factory.mktemp("serial")
    for seed in range(FILES):
        source = hy2_sdr(folder / f"{seed:02}.nc", seconds=100, seed=seed)
        assert runner.process(RetrackJob(), source, serial / source.name, False).status == "done"
    return folder, serial


@contextmanager
def started(*words, **options):
    """A process of our own, in a group of its own, which is gone afterwards."""
    process = subprocess.Popen(
        [sys.executable, "-m", *map(str, words)], start_new_session=True, text=True,
        stdout=subprocess.PIPE, stderr=options.pop("stderr", subprocess.PIPE), **options,
    )  # fmt: skip
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def hear_interrupts():
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.001)


def assert_same(out, serial):
    assert sorted(os.listdir(out)) == sorted(os.listdir(serial))
    for path in serial.iterdir():
        for group in (None, "one_hz"):
            ours, theirs = (xr.load_dataset(p, group=group) for p in (out / path.name, path))
            xr.testing.assert_identical(ours, theirs)


def test_the_run_that_compiles_says_so_and_gives_the_same_bits(passes, tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for name, compiles in (("first", True), ("second", False)):
        with started(
            "altlib", "retrack", passes[0], "--out", tmp_path / name, env=environment
        ) as run:
            assert ("is compiling" in run.communicate()[1]) == compiles
        assert_same(tmp_path / name, passes[1])


def test_local_workers_give_the_serial_results(passes, tmp_path):
    with started("altlib", "retrack", passes[0], "--out", "out", "--jobs", 2, cwd=tmp_path) as run:
        assert run.wait(180) == 0, run.stderr.read()
    assert_same(tmp_path / "out", passes[1])


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_run_that_is_killed_while_writing_is_finished_by_the_next(how, passes, tmp_path, command):
    call = ("retrack", passes[0], "--out", tmp_path)
    with started("altlib", *call, preexec_fn=hear_interrupts) as run:
        wait_for(lambda: (tmp_path / "01.nc").exists() and list(tmp_path.glob(".*.part")))
        run.send_signal(how)
        assert run.wait(60) == (130 if how == signal.SIGINT else -how)
        assert "Traceback" not in (errors := run.stderr.read()), errors
    whole = len(list(tmp_path.glob("*.nc")))
    assert 2 <= whole < FILES
    assert f"{FILES - whole} done, {whole} up to date" in command(*call).stdout
    assert_same(tmp_path, passes[1])


def test_ctrl_c_ends_local_workers_quietly(passes, tmp_path):
    call = ("retrack", passes[0], "--out", tmp_path, "--jobs", 2, "--plot")
    with started("altlib", *call, preexec_fn=hear_interrupts) as run:
        wait_for(lambda: list(tmp_path.glob("*.nc")))
        os.killpg(run.pid, signal.SIGINT)  # as a terminal does
        assert run.wait(120) == 130
        assert "Traceback" not in (errors := run.stderr.read()), errors


def test_a_write_that_fails_keeps_the_earlier_output(passes, tmp_path, command):
    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    call = ("retrack", passes[0], "--out", tmp_path)
    command("retrack", passes[0] / "00.nc", "--out", tmp_path, "--method", "brown")
    with started("altlib", *call, preexec_fn=fill_the_disk) as run:
        assert run.wait(120) == 1
        assert run.stderr.read().count("cannot be written: File too large") == FILES
    assert os.listdir(tmp_path) == ["00.nc"]
    assert xr.load_dataset(tmp_path / "00.nc").method == "brown"
    assert command(*call).exit_code == 0
    assert_same(tmp_path, passes[1])


def test_a_real_cluster_outlives_a_dead_worker(passes, tmp_path, command, monkeypatch):
    from distributed import Client

    card, out = tmp_path / "scheduler.json", tmp_path / "out"
    loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:

        def dask(*words):
            return stack.enter_context(
                started("dask", *words, *loopback, stderr=subprocess.DEVNULL)
            )

        dask("scheduler", "--port", 0, "--scheduler-file", card)
        wait_for(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        call = ("retrack", passes[0], "--out", out, "--scheduler", address)

        monkeypatch.setattr(runner, "PATIENCE", 0.2)
        idle = command(*call)
        assert (idle.exit_code, "has no workers" in idle.stderr) == (1, True)

        workers = [dask("worker", address, "--no-nanny", "--nthreads", 2) for _ in range(2)]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, 120)
        with started("altlib", *call) as run:
            wait_for(lambda: list(out.glob("*.nc")))
            workers[0].kill()
            assert run.wait(180) == 0, run.stderr.read()
    assert_same(out, passes[1])


@pytest.mark.parametrize(("cores", "asked", "threads"), [(8, "", 4), (8, "2", 1), (2, "64", 1)])
def test_workers_share_the_cores_that_this_process_may_use(cores, asked, threads, monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 256)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(cores)), raising=False)
    monkeypatch.setenv("NUMBA_NUM_THREADS", asked)
    monkeypatch.setattr("distributed.LocalCluster", cluster := MagicMock())
    monkeypatch.setattr("distributed.Client", MagicMock())
    runner._connect(ExitStack(), 2, None)
    assert cluster.call_args.kwargs["env"] == {"NUMBA_NUM_THREADS": str(threads)}


def test_a_failed_plot_loses_no_values(passes, tmp_path, command, monkeypatch):
    monkeypatch.setattr("altlib.app.style.png", lambda figure: 1 / 0)
    assert command("retrack", passes[0] / "00.nc", "--out", tmp_path, "--plot").exit_code == 1
    xr.testing.assert_equal(*(xr.load_dataset(out / "00.nc") for out in (tmp_path, passes[1])))


def test_a_users_matplotlibrc_changes_no_picture(passes, tmp_path, command):
    theirs = {"text.usetex": True, "savefig.transparent": True, "timezone": "Asia/Tokyo"}
    for name, settings in (("plain", {}), ("theirs", theirs | {"image.cmap": "jet"})):
        with mpl.rc_context(settings):
            command("retrack", passes[0] / "00.nc", "--out", tmp_path / name, "--plot")
            style.use()  # as a notebook does
            assert not mpl.rcParams["text.usetex"]
    assert (tmp_path / "plain/00.png").read_bytes() == (tmp_path / "theirs/00.png").read_bytes()
