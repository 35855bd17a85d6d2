"""Executing a paper's notebook through papermill, in this environment's own kernel."""

import json
import logging
import shutil
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from papermill.engines import NBClientEngine, papermill_engines

from altlib._core.errors import AltlibError, naming
from altlib._core.resources import DATA, NOTEBOOKS
from altlib.io.files import replacing
from altlib.reproduce.papers import MANIFEST, Paper


@dataclass
class Result:
    """What one notebook left behind, or the ``error`` that stopped it."""

    paper: Paper
    error: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)
    changes: str = ""
    missing_samples: list[str] = field(default_factory=list)
    missing_checks: list[str] = field(default_factory=list)
    headers: dict[str, list[str]] = field(default_factory=dict)
    values: dict[str, float] = field(default_factory=dict)
    inputs: dict[str, str] = field(default_factory=dict)
    figures: dict[str, str] = field(default_factory=dict)
    tables: dict[str, str] = field(default_factory=dict)
    claims: list[dict[str, str]] = field(default_factory=list)


class _OwnKernel(AsyncKernelManager):
    """Runs this Python, whatever kernels the user has installed under the name python3."""

    def __init__(self, **options: Any) -> None:
        super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)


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


def execute(
    paper: Paper, given: Mapping[str, Any], out: Path, report_cell: Callable[..., None]
) -> Result:
    """Run one notebook into ``out``. A failure is returned, so that the others can go on."""
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    folder, executed = out / paper.name, out / paper.notebook
    with naming(out):
        if out.resolve() in (DATA, NOTEBOOKS):
            raise AltlibError("holds altlib's own files, which the outputs would overwrite")
        _clear(folder, given.values())
        folder.mkdir(parents=True, exist_ok=True)
    # papermill takes braces in a path for a template, so it writes to a path of its own.
    error = ""
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch, paper.notebook)
        try:
            papermill.execute_notebook(
                NOTEBOOKS / paper.notebook,
                draft,
                {"out": str(out.absolute()), **given},
                engine_name="altlib",
                kernel_name="python3",
                progress_bar=False,
                request_save_on_cell_execute=False,
                kernel_manager_class=_OwnKernel,
                extra_arguments=[
                    "--IPKernelApp.log_level=CRITICAL",
                    "--HistoryManager.enabled=False",
                ],
                report_cell=report_cell,
            )
        except papermill.PapermillExecutionError as failure:
            line = next(iter(failure.source.splitlines()), "")
            place = f"cell {failure.exec_count} of {executed} ({line})"
            error = f"{place}: {failure.ename}: {failure.evalue}"
        except (DeadKernelError, RuntimeError) as failure:
            error = f"the kernel of {executed} died: {failure}"
        if draft.is_file():
            with replacing(executed) as copy:
                shutil.copyfile(draft, copy)
    result = Result(paper, error, **_manifest(folder))
    if result.missing_checks and not error:
        result.error = f"the notebook gave no value for {', '.join(result.missing_checks)}"
    return result


def _manifest(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / MANIFEST).read_bytes()))
    except (OSError, ValueError):
        return {}


def _clear(folder: Path, inputs: Any) -> None:
    """Remove what an earlier run wrote, and nothing else, lest it pass for this run's."""
    earlier = _manifest(folder)
    names = [f"{name}.png" for name in earlier.get("figures", [])]
    names += [f"{name}.csv" for name in earlier.get("tables", [])]
    for name in (*names, "claims.csv", "findings.csv", MANIFEST):
        if str((path := folder / Path(name).name).absolute()) not in inputs:
            path.unlink(missing_ok=True)
