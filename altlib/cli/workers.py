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

from altlib._core.errors import AltlibError
from altlib._core.interrupts import interrupts_ignored

PATIENCE = 30  # seconds to wait for a cluster, and for its first worker


def started(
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
    if jobs == 1:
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
