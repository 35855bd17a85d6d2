"""Running a function on each file: in this process, in a pool of processes, or on Dask."""

import multiprocessing
import os
import threading
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numba

from altlib._core.errors import AltlibError, collecting_warnings, naming
from altlib._core.interrupts import interrupts_ignored
from altlib.cli.common import complain, progress

PATIENCE = 30  # seconds to wait for a cluster, and for its first worker
_ONE_AT_A_TIME = threading.Lock()  # a Dask worker has threads, but a file uses every core already


def on_each(
    work: Any, sources: list[Path], finish: Any = None, jobs: int = 1, scheduler: str | None = None
) -> dict[Path, Any]:
    """Each source's result of ``work``, which this process may then ``finish``, in their order.

    A file that fails gets one line and no result, and stops no other.
    """
    results = {}
    with progress() as bar, ExitStack() as stack:
        waits = _started(stack, partial(_attempt, work), sources, jobs, scheduler)
        for source, wait in zip(bar.track(sources), waits, strict=True):
            try:
                result, warnings = wait()
                for warning in warnings:
                    complain(f"{source}: {warning}", "warning")
                results[source] = finish(result) if finish else result
            except Exception as error:  # also a fault of ours, a dead worker, or no memory
                complain(error if isinstance(error, AltlibError) else f"{source}: {error!r}")
    return results


def _attempt(work: Any, source: Path) -> tuple[Any, list[str]]:
    with _ONE_AT_A_TIME, naming(source), collecting_warnings() as warnings:
        if source.is_dir():
            raise AltlibError("is a folder with no files to read, earlier outputs aside")
        return work(source), warnings


def _started(
    stack: ExitStack, work: Any, sources: list[Path], jobs: int, scheduler: str | None
) -> list[Any]:
    """For each source, a function that gives its result. The workers end with the ``stack``."""
    if scheduler:
        try:
            from distributed import Client

            client = stack.enter_context(Client(scheduler, timeout=PATIENCE, set_as_default=False))
            client.wait_for_workers(1, PATIENCE)
        except ImportError:
            raise AltlibError("--scheduler needs Dask: pip install distributed") from None
        except (OSError, ValueError) as error:
            raise AltlibError(f"no Dask worker answers at {scheduler}: {error}") from error
        # A Dask worker has a current folder of its own.
        return [client.submit(work, source.absolute(), pure=False).result for source in sources]
    jobs = min(jobs, len(sources))
    if jobs <= 1:
        return [partial(work, source) for source in sources]
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _begin, (jobs,))
    stack.enter_context(pool)
    with interrupts_ignored():
        results = [pool.submit(work, source).result for source in sources]
    for worker in multiprocessing.active_children():
        stack.callback(worker.terminate)  # so that Ctrl-C does not wait for a long file
    return results


def _begin(jobs: int) -> None:
    """A worker takes its share of the cores, and does not outlive a command that is killed."""
    numba.set_num_threads(max(numba.get_num_threads() // jobs, 1))
    threading.Thread(target=_end_with, args=[multiprocessing.parent_process()], daemon=True).start()


def _end_with(parent: Any) -> None:
    parent.join()
    os._exit(1)
