"""Refresh figures/ and the notebooks' stored outputs, for the papers named or for all.

A notebook with simulated checks runs once for each seed. --keep-seeds skips those slow runs.
--summary runs no notebook, and rewrites only figures/findings.csv and the README's findings.
"""

import json
import shutil
import sys
from collections import Counter, defaultdict
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat

from altlib._core.limits import usable_cores
from altlib._core.resources import FIGURES, NOTEBOOKS
from altpapers.reproduce import findings
from altpapers.reproduce.claims import SEEDS, recorded_claims, recorded_rows
from altpapers.reproduce.papers import MANIFEST, all_papers, find_paper
from altpapers.reproduce.results import NO_PICTURES, write_together
from altpapers.reproduce.runner import execute_all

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
            # Notices of compiling and of progress depend on the machine.
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
            for output in cell.outputs:
                output.get("data", {}).pop(WIDGET, None)  # its picture stands in for it
                if "execution_count" in output:
                    output.execution_count = count
    nbformat.write(nbformat.from_dict(stored), notebook)


def run(jobs, variables=None):
    """Run each notebook with its parameters. Gives each result in turn, with its folder."""
    with TemporaryDirectory() as scratch:
        folders = [Path(scratch, str(index)) for index in range(len(jobs))]
        queue = [
            (*job, out, lambda **progress: None) for job, out in zip(jobs, folders, strict=True)
        ]
        with closing(execute_all(queue, min(usable_cores(), 4), variables)) as results:
            for result, out in zip(results, folders, strict=True):
                name = result.paper.name
                if result.error:
                    sys.exit(f"{name}: {result.error}")
                if result.missing_samples:
                    sys.exit(f"{name}: needs the samples; `altlib samples` downloads them")
                if unrun := [row for row in result.claims if row["verdict"] == "not run"]:
                    sys.exit(f"{name}: {unrun[0]['id']} did not run. {unrun[0]['note']}")
                yield result, out


def simulated_checks(paper) -> list[str]:
    checks = recorded_claims(paper)
    return [name for name, check in checks.items() if check["evidence"] == "simulated"]


def record_seeds(papers) -> None:
    """Store each simulated check's value for every seed."""
    jobs = [
        (paper, {"seed": seed})
        for paper in papers
        if simulated_checks(paper)
        for seed in range(paper.seeds)
    ]
    runs = defaultdict(list)
    for result, out in run(jobs, {NO_PICTURES: "1"}):
        paper = result.paper
        runs[paper.name].append({row["id"]: row["unrounded"] for row in result.claims})
        if not result.changes:  # other notebooks quote these values, so they are needed early
            shutil.copy(out / paper.name / MANIFEST, paper.recorded)
        if len(runs[paper.name]) == paper.seeds:
            write_seeds(paper, runs[paper.name])


def write_seeds(paper, runs: list[dict]) -> None:
    names = simulated_checks(paper)
    lines = [f'"{name}": {json.dumps([values[name] for values in runs])}' for name in names]
    (paper.recorded / SEEDS).write_text("{\n" + ",\n".join(lines) + "\n}\n")
    print(f"{paper.name}: {len(runs)} seeds", flush=True)


def refresh(papers) -> dict[str, tuple]:
    """Record these notebooks' default runs. Returns the tables with which each one closed."""
    closings = {}
    for result, out in run([(paper, {}) for paper in papers]):
        paper = result.paper
        if not paper.interactive:
            found = (out / paper.name / "findings.csv").read_text(encoding="utf-8")
            closings[paper.name] = found, [row["recorded"] for row in result.claims]
            replace_recorded(paper, out / paper.name)
        store_outputs(out / paper.notebook, paper.notebook_path)
        print(f"{paper.name}: {len(result.figures)} figures", flush=True)
    return closings


def closing_now(paper) -> tuple:
    """The tables with which a notebook would close, now that all are recorded."""
    values = [row["ours"] for row in recorded_rows(paper).values()]
    return findings.as_csv(recorded_findings(paper.name)), values


def replace_recorded(paper, new: Path) -> None:
    """Replace the files one by one, since another notebook may be reading the manifest."""
    files = {paper.recorded / path.name: path.read_bytes() for path in new.iterdir()}
    del files[paper.recorded / "findings.csv"]
    write_together(files)
    for path in set(paper.recorded.iterdir()) - files.keys():
        if path.name != SEEDS:
            path.unlink()


def recorded_findings(*notebooks: str) -> list[dict]:
    """The findings as the recorded runs of these notebooks, or of all, give them."""
    names = notebooks or list(all_papers())
    return findings.judge([row for name in names for row in recorded_rows(name).values()], names)


def with_findings(readme: str) -> str:
    """The README, with each paper's summary and count of findings between its two markers."""
    found, checks, lines = recorded_findings(), findings.all_checks(), []
    for name, paper in all_papers().items():
        if own := [row for row in found if row["paper"] == name]:
            summary = findings.fill(findings.declared(name)["summary"], checks)
            lines += [f"### [{paper.title}](notebooks/{paper.notebook})", "", summary, ""]
            tally = Counter(findings.wording(row) for row in findings.in_order(own))
            counts = ", ".join(f"{count} {word}" for word, count in tally.items())
            lines += [f"Its claims: {counts}.", ""]
    before, _, rest = readme.partition(START)
    return "\n".join([before + START, "", *lines, END + rest.partition(END)[2]])


def record(papers, keep_seeds: bool) -> None:
    judged = [paper for paper in papers if not paper.interactive]
    for paper in judged:
        paper.recorded.mkdir(exist_ok=True)
    if not keep_seeds:
        record_seeds(judged)
    # The notebooks on measured data go first, because the others quote their checks.
    closings = refresh([paper for paper in papers if paper.samples])
    closings |= refresh([paper for paper in papers if not paper.samples])
    refresh([paper for paper in judged if closings[paper.name] != closing_now(paper)])


def main(words: list[str]) -> None:
    names = [word for word in words if word not in ("--keep-seeds", "--summary")]
    if "--summary" not in words:
        record(list(map(find_paper, names or all_papers())), "--keep-seeds" in words)
    (FIGURES / "findings.csv").write_text(findings.as_csv(recorded_findings()), encoding="utf-8")
    README.write_text(with_findings(README.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
