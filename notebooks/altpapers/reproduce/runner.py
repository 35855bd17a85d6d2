"""Executing the papers' notebooks through papermill, in this environment's own kernel."""

import errno
import logging
import os
import tempfile
import threading
from collections.abc import Callable, Generator, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from papermill.engines import NBClientEngine, papermill_engines
from papermill.translators import PythonTranslator

from altlib._core.errors import AltlibError, naming
from altlib._core.resources import DATA, NOTEBOOKS
from altpapers.reproduce.papers import Paper
from altpapers.reproduce.results import AFRESH, Result, read_result, write_run

_NO_ROOM = [os.strerror(code) for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)]


class _Kernels:
    """Starts the notebooks' kernels, with these environment variables, and can stop them all."""

    def __init__(self, variables: Mapping[str, str]) -> None:
        self.stopped = threading.Event()
        self._variables, self._started = variables, list[Any]()

    def manager_for(self, paper: Paper) -> type:
        """A class that runs this Python, whatever the user has installed as the kernel python3."""
        started = self._started
        launch: dict[str, Any] = {"env": {**os.environ, **self._variables}}
        if not paper.bundled:  # it finds its folder and its modules as it does in JupyterLab
            launch["cwd"] = str(paper.notebook_path.parent)

        class Manager(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)
                started.append(self)

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                await super().start_kernel(**options | launch)

        return Manager

    def stop(self) -> None:
        """Kill every kernel that is running, and let no other start."""
        self.stopped.set()
        for manager in self._started:
            with suppress(AttributeError):  # it has not started, or has ended
                manager.provisioner.process.kill()


class _Engine(NBClientEngine):
    """papermill's engine, reporting each finished cell."""

    @classmethod
    def execute_managed_notebook(cls, nb_man: Any, kernel_name: str, **options: Any) -> Any:
        report, complete = options.pop("report_cell"), nb_man.cell_complete

        def cell_complete(cell: Any, cell_index: int, **more: Any) -> None:
            complete(cell, cell_index=cell_index, **more)
            report(completed=cell_index + 1, total=len(nb_man.nb.cells))

        nb_man.cell_complete = cell_complete
        return super().execute_managed_notebook(nb_man, kernel_name, **options)


papermill_engines.register("altlib", _Engine)


Job = tuple[Paper, Mapping[str, Any], Path, Callable[..., None]]  # with parameters, out, progress


def execute_all(
    jobs: Iterable[Job], workers: int, variables: Mapping[str, str] | None = None
) -> Generator[Result, None, None]:
    """Run notebooks side by side, with these environment variables. Results come in order."""
    kernels = _Kernels({AFRESH: "1", **(variables or {})})
    with ThreadPoolExecutor(workers) as pool:
        try:
            yield from pool.map(lambda job: _execute(kernels, *job), jobs)
        finally:  # after Ctrl-C or a full disk, the others must not run on
            kernels.stop()


def _execute(
    kernels: _Kernels,
    paper: Paper,
    given: Mapping[str, Any],
    out: Path,
    report_cell: Callable[..., None],
) -> Result:
    """Run one notebook into ``out``. A failure is returned, so that the others can go on.

    The notebook writes to a temporary folder. So what an earlier run left in ``out`` stays whole
    until this run's files have all been written beside it.
    """
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    folder, executed = out / paper.name, out / paper.notebook
    with naming(out):
        if out.resolve() in (DATA, NOTEBOOKS, paper.folder.parent, paper.notebook_path.parent):
            raise AltlibError("holds the paper's own files, which the outputs would overwrite")
        folder.mkdir(parents=True, exist_ok=True)

    def go_on(**progress: int) -> None:
        if kernels.stopped.is_set():
            raise AltlibError("interrupted")
        if progress:
            report_cell(**progress)

    go_on()
    with naming("the temporary folder"), tempfile.TemporaryDirectory() as scratch:
        draft, manager = Path(scratch, paper.notebook), kernels.manager_for(paper)
        error = _run(paper, {"out": scratch, **given}, draft, executed, go_on, manager)
        go_on()
        if causes := [cause for cause in _NO_ROOM if cause in error]:
            raise AltlibError(causes[0])
        result = read_result(paper, Path(scratch, paper.name))
        files = {folder / path.name: path.read_bytes() for path in Path(scratch).glob("*/*")}
        if draft.is_file():
            files[executed] = _with_true_folder(draft, scratch, out)
    write_run(folder, files, inputs=given.values())
    if not (error or "claims.csv" in result.files or paper.interactive):
        error = f"the notebook did not call run.finish() on a Run of {paper.name}"
    result.error = error or result.error
    return result


def _run(
    paper: Paper,
    parameters: dict[str, Any],
    draft: Path,
    executed: Path,
    report_cell: Callable[..., None],
    kernel: type,
) -> str:
    """Execute a notebook into ``draft``. Returns what went wrong, if anything."""
    try:
        papermill.execute_notebook(
            paper.notebook_path,
            draft,
            parameters,
            engine_name="altlib",
            kernel_name="python3",
            language="python",
            progress_bar=False,
            request_save_on_cell_execute=False,
            kernel_manager_class=kernel,
            extra_arguments=["--IPKernelApp.log_level=CRITICAL", "--HistoryManager.enabled=False"],
            report_cell=report_cell,
        )
    except papermill.PapermillExecutionError as failure:
        line = next(iter(failure.source.splitlines()), "")
        place = f"cell {failure.exec_count} of {executed} ({line})"
        return f"{place}: {failure.ename}: {failure.evalue}"
    except (DeadKernelError, RuntimeError) as failure:
        return f"the kernel of {executed} died: {failure}"
    return ""


def _with_true_folder(draft: Path, scratch: str, out: Path) -> bytes:
    """The executed notebook, with ``out`` in place of the temporary folder, to be run again."""
    notebook, quoted = nbformat.read(draft, 4), PythonTranslator.translate_str
    for cell in notebook.cells:
        cell.source = cell.source.replace(quoted(scratch), quoted(str(out.absolute())))
    notebook.metadata.papermill.parameters.out = str(out.absolute())
    return nbformat.writes(notebook).encode(errors="replace")
