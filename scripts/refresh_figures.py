"""Refresh figures/ and the notebooks' stored outputs, for the papers named or for all.

A notebook with simulated checks runs once for each seed. --keep-seeds skips those slow runs.
--summary runs no notebook, and rewrites only figures/findings.csv and the README's findings.
"""

import json
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat

from altlib._core.resources import FIGURES, NOTEBOOKS
from altlib.reproduce import findings
from altlib.reproduce.claims import SEEDS, recorded_claims, recorded_rows
from altlib.reproduce.papers import NO_PICTURES, all_papers, read_json
from altlib.reproduce.runner import execute_all
from altpapers.running.editions import CELLS, own_cells

README = NOTEBOOKS.parent / "README.md"
START, END = "<!-- `make figures` writes these findings -->", "<!-- end of the findings -->"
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
        if "hide-input" in cell.metadata.get("tags", []):
            cell.metadata["jupyter"] = {"source_hidden": True}
        if cell.cell_type == "code":
            cell.execution_count = count = count + 1
            for output in cell.outputs:
                output.get("data", {}).pop(WIDGET, None)  # its picture stands in for it
                if "execution_count" in output:
                    output.execution_count = count
    nbformat.write(nbformat.from_dict(stored), notebook)


def run(paper, parameters, out, variables=None):
    """Run a notebook once with each of these sets of parameters."""
    jobs = [
        (paper, given, out / str(index), lambda completed, total: None)
        for index, given in enumerate(parameters)
    ]
    results = list(execute_all(jobs, 2, variables))
    for result in results:
        if result.error:
            sys.exit(f"{paper.name}: {result.error}")
        if result.missing_samples:
            sys.exit(f"{paper.name}: needs the samples; `altlib samples` downloads them")
    return results


def record_cells(paper) -> None:
    """Make the cells of the saved notebook the ones that give verdicts."""
    paper.recorded.mkdir(exist_ok=True)
    record = {"format": 1, "cells": own_cells(paper.notebook_path)}
    (paper.recorded / CELLS).write_text(json.dumps(record, indent=1) + "\n")


def record_seeds(paper) -> None:
    """Store each simulated check's value for every seed."""
    checks = recorded_claims(paper.name)
    names = [name for name, check in checks.items() if check["evidence"] == "simulated"]
    if names:
        seeds = [{"seed": seed} for seed in range(paper.seeds)]
        with TemporaryDirectory() as scratch:
            runs = run(paper, seeds, Path(scratch), {NO_PICTURES: "1"})
        lines = [f'"{name}": {json.dumps([one.values[name] for one in runs])}' for name in names]
        (FIGURES / paper.name).mkdir(exist_ok=True)
        (FIGURES / paper.name / SEEDS).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def refresh(paper) -> str:
    """Record a notebook's default run. Returns the findings with which it closed."""
    folder, closing = FIGURES / paper.name, ""
    with TemporaryDirectory() as scratch:
        (result,) = run(paper, [{}], Path(scratch))
        out = Path(scratch, "0")
        if not paper.interactive:
            closing = (out / paper.name / "findings.csv").read_text(encoding="utf-8")
            for name in (SEEDS, CELLS):
                if read_json(folder / name):
                    shutil.copy(folder / name, out / paper.name)
            shutil.rmtree(folder, ignore_errors=True)
            shutil.copytree(out / paper.name, folder, ignore=shutil.ignore_patterns("findings.csv"))
        store_outputs(out / paper.notebook, NOTEBOOKS / paper.notebook)
    print(f"{paper.name}: {len(result.figures)} figures", flush=True)
    return closing


def recorded_findings(*notebooks: str) -> list[dict]:
    """The findings as the recorded runs of these notebooks, or of all, give them."""
    names = notebooks or list(all_papers())
    return findings.judge(
        [row for name in names for row in recorded_rows(name).values()], names, {}
    )


def with_findings(readme: str) -> str:
    """The README, with each paper's summary and findings between its two markers."""
    found, checks, lines = recorded_findings(), findings.all_checks(), []
    for name, paper in all_papers().items():
        if own := [row for row in found if row["paper"] == name]:
            summary = findings.fill(findings.declared(name)["summary"], checks)
            lines += [f"### [{paper.title}](notebooks/{paper.notebook})", "", summary, ""]
            lines += ["| The paper says | Finding | Evidence |", "|---|---|---|"]
            for row in findings.in_order(own):
                lines += [f"| {row['claim']} | {findings.wording(row)} | {row['evidence']} |"]
            lines += [""]
    before, _, rest = readme.partition(START)
    return "\n".join([before + START, "", *lines, END + rest.partition(END)[2]])


def main(words: list[str]) -> None:
    papers = all_papers()
    names = [word for word in words if not word.startswith("--")] or list(papers)
    if "--summary" not in words:
        for name in names:
            if papers[name].interactive:
                continue
            record_cells(papers[name])
            if "--keep-seeds" not in words:
                record_seeds(papers[name])
        # The notebooks on measured data go first, because the others quote their checks.
        names.sort(key=lambda name: not papers[name].samples)
        closings = {name: refresh(papers[name]) for name in names}
        for name, closing in closings.items():
            if closing and closing != findings.as_csv(recorded_findings(name)):
                refresh(papers[name])
    (FIGURES / "findings.csv").write_text(findings.as_csv(recorded_findings()), encoding="utf-8")
    README.write_text(with_findings(README.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
