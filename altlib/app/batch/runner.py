"""Running one job on many files, here or on a Dask cluster. A bad file never stops the rest."""

import json
import logging
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import xarray as xr

from altlib._core.compiled import announce_compiling
from altlib._core.errors import AltlibError, Note, collecting_warnings, naming
from altlib._core.interrupts import interrupts_ignored
from altlib._core.limits import usable_cores
from altlib.app.batch import provenance
from altlib.app.batch.outputs import picture_for, reserved

PATIENCE = 30  # seconds to wait for a cluster that has no worker
_ONE_AT_A_TIME = threading.RLock()  # a file already uses every core, and warnings are global


class Job(Protocol):
    """What is done to each file. It must pickle, to reach a Dask worker."""

    def settings(self) -> Mapping[str, Any]:
        """All that shapes the output, for JSON. An output is made again if this changes."""

    def run(self, source: Path) -> tuple[xr.Dataset, Callable[[], bytes] | None]:
        """The output for one input, and a function that draws its quick look as a PNG."""

    def counts(self, result: xr.Dataset) -> dict[str, int]:
        """What the closing summary adds up, such as values by flag."""


@dataclass
class Outcome:
    """What became of one input: ``done``, ``up to date`` or ``failed``."""

    source: Path
    target: Path
    status: str
    error: str = ""
    counts: dict[str, int] = field(default_factory=dict)
    warnings: list[Note] = field(default_factory=list)


def process(job: Job, source: Path, target: Path, plot: bool) -> Outcome:
    """Make one output, unless it is there already."""
    try:
        with _ONE_AT_A_TIME, collecting_warnings() as notes, announce_compiling():
            with naming(source):
                if source.is_dir():
                    raise AltlibError("is a folder with no files to read, earlier outputs aside")
                settings = json.dumps(job.settings(), sort_keys=True, default=str)
                making = provenance.provenance(source, settings)
                if _is_current(source, target, making, plot):
                    return Outcome(source, target, "up to date")
                result, draw = job.run(source)
            with reserved(source, target) as target:
                provenance.write_output(result.assign_attrs(making), target)
            if plot and draw:  # only now, so that a failed plot loses no values
                picture = draw()
                with reserved(source, target):
                    provenance.write_picture(picture, picture_for(source, target), making)
        return Outcome(source, target, "done", counts=job.counts(result), warnings=notes)
    except AltlibError as error:
        return Outcome(source, target, "failed", str(error))
    except Exception as error:  # a fault of ours, or no memory left: the other files still run
        return Outcome(source, target, "failed", f"{source}: {type(error).__name__}: {error}")


def _process_on_worker(job: Job, source: Path, target: Path, plot: bool) -> Outcome:
    import dask.config

    # Otherwise xarray opens a client of its own, for a cluster-wide lock that a dead worker keeps.
    with _ONE_AT_A_TIME, dask.config.set(scheduler="synchronous"):
        return process(job, source, target, plot)


def _is_current(source: Path, target: Path, making: dict[str, str], plot: bool) -> bool:
    stored, wanted = provenance.provenance_of(target), provenance.digest(making)
    if provenance.digest(stored) != wanted:
        return False
    if stored["input_id"] != making["input_id"]:
        provenance.follow_move(target, making)
    return not plot or provenance.picture_digest(picture_for(source, target)) == wanted


def run_files(
    job: Job, targets: Mapping[Path, Path], *, plot: bool = False, jobs: int = 1,
    scheduler: str | None = None,
) -> Iterator[Outcome]:  # fmt: skip
    """Process each input into its target, and yield the outcomes as they come."""
    if scheduler is None and min(jobs, len(targets)) <= 1:
        for source, target in targets.items():
            yield process(job, source, target, plot)
        return
    with ExitStack() as stack:
        with interrupts_ignored():
            client = _connect(stack, min(jobs, len(targets)), scheduler)
        # Workers have their own current folder; a unique key keeps an earlier run's result out.
        waiting = {
            client.submit(
                _process_on_worker, job, source.absolute(), target.absolute(), plot,
                key=f"altlib-{uuid.uuid4().hex}",
            ): (source, target)
            for source, target in targets.items()
        }  # fmt: skip
        yield from _gather(client, waiting)


def _connect(stack: ExitStack, jobs: int, scheduler: str | None) -> Any:
    import dask.config
    import distributed

    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    cluster: Any = scheduler
    if scheduler is None:
        # Dask would make its workers give freed memory back at once. Each file needs that memory
        # again, and taking it anew doubles a worker's time.
        keeping_memory = {"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None}
        stack.enter_context(dask.config.set(keeping_memory))
        cluster = distributed.LocalCluster(
            n_workers=jobs,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
            env={"NUMBA_NUM_THREADS": str(max(usable_cores() // jobs, 1))},
        )
        stack.enter_context(cluster)
    try:
        return stack.enter_context(distributed.Client(cluster, timeout=10, set_as_default=False))
    except (OSError, ValueError) as error:
        raise AltlibError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from error


def _gather(client: Any, waiting: dict[Any, tuple[Path, Path]]) -> Iterator[Outcome]:
    import distributed

    finished = distributed.as_completed(list(waiting), loop=client.loop)
    staffed = time.monotonic()
    while waiting:
        ready = finished.next_batch(block=False)
        for future in ready:
            source, target = waiting.pop(future)
            try:
                outcome = future.result()
            except Exception as error:  # the worker died on it, time and again
                outcome = Outcome(source, target, "failed", f"{source}: Dask lost it: {error}")
            yield outcome
        if not ready:
            time.sleep(0.05)
            if client.status == "running" and client.nthreads():
                staffed = time.monotonic()
            elif time.monotonic() - staffed > PATIENCE:
                raise AltlibError("the Dask cluster has no workers; run again once it has")
