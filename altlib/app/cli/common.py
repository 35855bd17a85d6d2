"""What the commands share: exit statuses, progress, and the run over many files."""

import os
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from altlib._core.errors import AltlibError, RowsLeftOutWarning, collecting_warnings

if TYPE_CHECKING:
    from altlib.app.batch.runner import Job, Outcome

FAILED, WRONG_CALL, INTERRUPTED = 1, 2, 130

Inputs = Annotated[list[str], typer.Argument(metavar="FILE...", help="Files, folders or globs.")]
OutFolder = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the outputs.")]
Jobs = Annotated[
    int, typer.Option(min=1, metavar="N", help="Files at a time, on local Dask workers.")
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="A running Dask scheduler, whose workers see the files."),
]


def complain(message: object, kind: str = "error") -> None:
    """Print one line on stderr."""
    print(f"{kind}: {' '.join(str(message).splitlines())}", file=sys.stderr, flush=True)


@contextmanager
def exiting(status: int) -> Iterator[None]:
    """Turn bad input into one line on stderr and this exit status."""
    try:
        yield
    except AltlibError as error:
        complain(error)
        raise typer.Exit(status) from None


@contextmanager
def reporting(prefix: str = "") -> Iterator[None]:
    """Print each of altlib's warnings as one line on stderr, if the block succeeds."""
    with collecting_warnings() as messages:
        yield
    for message in messages:
        complain(prefix + message, "warning")


def refuse_overwriting(target: Path, *inputs: Any) -> None:
    """Refuse an output that is one of the inputs."""
    for source in inputs:
        if source is not None and os.path.realpath(source) == os.path.realpath(target):
            raise AltlibError(f"{target}: is an input, and would be overwritten")


def progress() -> Any:
    """A progress bar on stderr, which shows in a terminal only."""
    from rich import console
    from rich import progress as bars

    screen = console.Console(stderr=True, markup=False)
    columns = (bars.TextColumn("{task.description}", markup=False), bars.BarColumn())
    columns_after = (bars.MofNCompleteColumn(), bars.TimeElapsedColumn())
    return bars.Progress(
        *columns, *columns_after, console=screen, transient=True, disable=not screen.is_terminal,
        redirect_stdout=sys.stdout.isatty(),
    )  # fmt: skip


def run_batch(
    job: "Job", files: list[str], out: Path, *, suffix: str = ".nc", plot: bool = False,
    jobs: int = 1, scheduler: str | None = None,
) -> None:  # fmt: skip
    """Run a job on every file, print a summary, and exit with 1 if any file failed."""
    from altlib.app.batch.inputs import find_inputs
    from altlib.app.batch.outputs import is_output, name_outputs
    from altlib.app.batch.runner import run_files

    with exiting(WRONG_CALL):
        if scheduler and jobs > 1:
            raise AltlibError("give --jobs or --scheduler, not both")
        if out.exists() and not out.is_dir():
            raise AltlibError(f"{out}: is a file, but --out takes a folder")
    statuses = dict.fromkeys(("done", "up to date", "failed"), 0)
    totals: Counter[str] = Counter()
    warned: set[str] = set()
    try:
        with exiting(FAILED), progress() as bar:
            targets = name_outputs(find_inputs(files, is_output), out, suffix)
            task = bar.add_task("files", total=len(targets))
            for outcome in run_files(job, targets, plot=plot, jobs=jobs, scheduler=scheduler):
                statuses[outcome.status] += 1
                totals.update(outcome.counts)
                _report(outcome, warned)
                bar.advance(task)
    except KeyboardInterrupt:
        complain("interrupted; the same command finishes what is missing")
        raise typer.Exit(INTERRUPTED) from None
    print("Files:", ", ".join(f"{count} {status}" for status, count in statuses.items()))
    for index, (name, count) in enumerate(totals.items()):
        if count or index < 2:
            print(f"  {name:<16}{count:>10}")
    if statuses["failed"]:
        raise typer.Exit(FAILED)


def _report(outcome: "Outcome", warned: set[str]) -> None:
    """Say what became of a file. A warning is given once a run, unless rows were lost."""
    for warning in sorted(outcome.warnings):
        if warning not in warned or issubclass(warning.category, RowsLeftOutWarning):
            complain(f"{outcome.source}: {warning}", "warning")
        warned.add(warning)
    if outcome.error:
        complain(outcome.error)
    else:
        print(f"{outcome.status}: {outcome.target}", flush=True)
