"""Refresh figures/ and the notebooks' stored outputs, for the papers named or for all.

A notebook with simulated checks runs once for each seed. --keep-seeds skips those slow runs.
"""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path
from unittest import mock

import nbformat

from altlib._core.resources import FIGURES, NOTEBOOKS
from altlib.reproduce.claims import SEEDS, read_json, recorded_claims
from altlib.reproduce.papers import all_papers
from altlib.reproduce.runner import execute
from altpapers.run import NO_PICTURES

WIDGET = "application/vnd.jupyter.widget-view+json"


def store_outputs(executed: Path, notebook: Path) -> None:
    """Keep the outputs, without the cell and the timings that papermill added."""
    stored = nbformat.read(executed, 4)
    stored.cells = [
        cell for cell in stored.cells if "injected-parameters" not in cell.metadata.tags
    ]
    stored.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python"},
    }
    count = 0
    for index, cell in enumerate(stored.cells):
        cell.id = f"cell-{index}"
        cell.metadata = {"tags": cell.metadata.tags} if cell.metadata.tags else {}
        if cell.cell_type == "code":
            cell.execution_count = count = count + 1
            for output in cell.outputs:
                output.get("data", {}).pop(WIDGET, None)  # its picture stands in for it
                if "execution_count" in output:
                    output.execution_count = count
    nbformat.write(nbformat.from_dict(stored), notebook)


def run(paper, given, out):
    result = execute(paper, given, out, lambda completed, total: None)
    if result.error:
        sys.exit(f"{paper.name}: {result.error}")
    if result.missing_samples:
        sys.exit(f"{paper.name}: needs the samples; `altlib samples` downloads them")
    return result


def record_seeds(paper, out: Path) -> None:
    """Store each simulated check's value for every seed."""
    checks = recorded_claims(paper.name)
    names = [name for name, check in checks.items() if check["evidence"] == "simulated"]
    if names:
        with mock.patch.dict(os.environ, {NO_PICTURES: "1"}):
            runs = [run(paper, {"seed": seed}, out).values for seed in range(paper.seeds)]
        lines = [f'"{name}": {json.dumps([values[name] for values in runs])}' for name in names]
        (FIGURES / paper.name).mkdir(exist_ok=True)
        (FIGURES / paper.name / SEEDS).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def refresh(paper, keep_seeds: bool) -> None:
    folder = FIGURES / paper.name
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch)
        if not (paper.interactive or keep_seeds):
            record_seeds(paper, out)
        result = run(paper, {}, out)
        if not paper.interactive:
            if read_json(folder / SEEDS):
                shutil.copy(folder / SEEDS, out / paper.name)
            shutil.rmtree(folder, ignore_errors=True)
            shutil.copytree(out / paper.name, folder, ignore=shutil.ignore_patterns("findings.csv"))
        store_outputs(out / paper.notebook, NOTEBOOKS / paper.notebook)
    print(f"{paper.name}: {len(result.figures)} figures", flush=True)


def main(words: list[str]) -> None:
    papers = all_papers()
    for name in [word for word in words if word != "--keep-seeds"] or papers:
        refresh(papers[name], "--keep-seeds" in words)


if __name__ == "__main__":
    main(sys.argv[1:])
