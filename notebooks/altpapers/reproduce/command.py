"""What ``altlib reproduce`` does: it plans the runs, executes them, and says how they went."""

import sys
from contextlib import closing
from functools import partial
from itertools import islice, product
from pathlib import Path
from typing import Any

from rich.progress import Progress

from altlib._core.errors import AltlibError, check_choice, naming
from altlib.plot.style import VECTOR_FORMATS
from altpapers.reproduce import claims, findings
from altpapers.reproduce.papers import Paper, all_papers, find_paper, read_json
from altpapers.reproduce.report import Report
from altpapers.reproduce.results import VECTOR_FORMAT, Result, write_together
from altpapers.reproduce.runner import Job, execute_all

Pairs = list[tuple[str, str]]  # the names of parameters, with their values as text
Chosen = list[tuple[Paper, dict[str, Any]]]  # papers, each with its parameters


class Reproduction:
    """A checked plan: the papers that were named, or all, for each combination of swept values."""

    def __init__(self, names: list[str], parameters: Pairs, sweeps: Pairs, figures: str) -> None:
        if figures:
            check_choice("format of figures", figures.lower(), VECTOR_FORMATS)
        self.variables = {VECTOR_FORMAT: figures.lower()}
        self.sweep_columns = list(dict(sweeps + parameters)) if sweeps else []
        self.runs = _plan(_runnable(names), parameters, sweeps)

    def run(self, out: Path, workers: int, bar: Progress) -> bool:
        """Run the notebooks and write their reports. Returns whether all went well."""
        queue: list[Job] = [
            (paper, given, out / folder, partial(bar.update, bar.add_task(paper.name, total=None)))
            for folder, chosen in self.runs.items()
            for paper, given in chosen
        ]
        done: list[Result] = []
        with closing(execute_all(queue, workers, self.variables)) as results:
            for folder, chosen in self.runs.items():
                these = [_announced(result, folder) for result in islice(results, len(chosen))]
                report = Report(these, out / folder)
                path = report.write()
                if not self.sweep_columns:
                    print(report.findings_as_text(), end="")
                print(f"Report: {path}", flush=True)
                done += these
        if self.sweep_columns:
            rows = [result.parameters | row for result in done for row in result.claims]
            write_together({out / "sweep.csv": claims.as_csv(rows, self.sweep_columns).encode()})
            print(f"Sweep: {out / 'sweep.csv'}")
        return not any(result.error for result in done)


def _runnable(names: list[str]) -> list[Paper]:
    """The papers named, or all. A fault in a user's own files is found before any run."""
    papers: dict[str, Paper] = {}
    for paper in map(find_paper, names):
        if paper.interactive:
            raise AltlibError(f"{paper.name} is interactive: open {paper.notebook} in JupyterLab")
        with naming(paper.notebook_path):
            _check_notebook(paper.notebook_path)
        claims.recorded_claims(paper)
        findings.declared(paper)
        if papers.setdefault(paper.name, paper) != paper:
            raise AltlibError(f"two papers are named {paper.name}, so they would share a folder")
    named = sorted(papers.values(), key=lambda paper: paper.notebook)
    return named or [paper for paper in all_papers().values() if not paper.interactive]


def _check_notebook(path: Path) -> None:
    if not path.is_file():
        raise AltlibError("no such notebook")
    if not (cells := read_json(path).get("cells")):
        raise AltlibError("this is not a notebook, or it is empty")
    if not any("parameters" in cell["metadata"].get("tags", []) for cell in cells):
        raise AltlibError('the cell that sets out and seed needs the tag "parameters"')


def _plan(papers: list[Paper], parameters: Pairs, sweeps: Pairs) -> dict[str, Chosen]:
    """The runs for each combination of the swept values, by the name of its folder.

    Commas separate a sweep's values. Semicolons do, if the values hold commas themselves.
    """
    swept = [name for name, _ in sweeps]
    for name, text in sweeps:
        if swept.count(name) > 1 or name in dict(parameters):
            raise AltlibError(f"{name} is swept, and so cannot be given a second time")
        if not text.strip(",; "):
            raise AltlibError(f"the sweep of {name} needs values, such as 1,2,3")
    lists = [map(str.strip, text.split(";" if ";" in text else ",")) for _, text in sweeps]
    runs: dict[str, Chosen] = {}
    for values in product(*(filter(None, values) for values in lists)):
        pairs = list(zip(swept, values, strict=True))
        chosen = _with_parameters(papers, parameters + pairs)
        # A notebook that takes none of the swept parameters would only repeat itself.
        chosen = [(paper, given) for paper, given in chosen if not swept or given.keys() & swept]
        folder = ",".join(f"{name}={Path(value).name}" for name, value in pairs)
        if chosen not in runs.values():
            runs[f"{folder},{len(runs) + 1}" if folder in runs else folder] = chosen
    return runs


def _with_parameters(papers: list[Paper], parameters: Pairs) -> Chosen:
    """Each paper with those of the parameters that it declares."""
    chosen: Chosen = [(paper, {}) for paper in papers]
    declared = dict.fromkeys(name for paper in papers for name in paper.parameters if name != "out")
    for name, value in parameters:
        if name == "out":
            raise AltlibError("set the output folder with --out")
        check_choice("parameter", name, declared)
        if name == "input" and len(chosen) != 1:
            raise AltlibError("the parameter input needs exactly one paper")
        for paper, given in chosen:
            if name in paper.parameters:
                given[name] = paper.convert(name, value)
    return chosen


def _announced(result: Result, folder: str) -> Result:
    name = Path(folder, result.paper.name)
    if result.error:
        print(f"error: {name}: {' '.join(result.error.splitlines())}", file=sys.stderr)
        return result
    checks = [row for row in result.claims if row["verdict"] != "not run"]
    made = {"figure": result.figures, "table": result.tables, "check": checks}
    notes = [", ".join(_counted(len(items), word) for word, items in made.items())]
    if result.changes:
        notes.append(f"changed {result.changes}")
    if result.missing_samples:
        notes.append("`altlib samples` downloads the missing files")
    print(f"{name}: {'; '.join(notes)}", flush=True)
    return result


def _counted(count: int, word: str) -> str:
    return f"{count} {word}" if count == 1 else f"{count} {word}s"
