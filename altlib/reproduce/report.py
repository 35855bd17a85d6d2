"""A run's findings.csv, claims.csv and self-contained report.html, and a sweep's table."""

import base64
import csv
import platform
import re
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from altlib import __version__
from altlib._core.resources import FIGURES
from altlib.io.files import csv_text, write_csv
from altlib.reproduce import claims, findings
from altlib.reproduce.papers import MANIFEST, all_papers, read_json
from altlib.reproduce.runner import Result, write_together

_LIBRARIES = ("numpy", "scipy", "numba", "xarray", "pandas", "matplotlib", "cartopy", "papermill")


def write_report(results: list[Result], out: Path) -> Path:
    """Gather the notebooks' findings, figures, tables and checks. Returns the report's path."""
    rows = [row for result in results for row in result.claims]
    changes = {result.paper.name: result.changes for result in results if result.claims}
    found = findings.judge(rows, changes, changes)
    # The summaries speak of the default run, so they never quote a varied value.
    checks = findings.all_checks(row for row in rows if row["verdict"] != "varied")
    figures = _figures(results, found, out)

    def table(result: Result, name: str) -> list[list[str]]:
        with (out / result.paper.name / f"{name}.csv").open(encoding="utf-8", newline="") as file:
            return [result.headers[name], *list(csv.reader(file))[1:]]

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = Path(__file__).with_name("report.html.j2").read_text("utf-8")
    versions = {"altlib": __version__, "Python": platform.python_version()}
    page = environment.from_string(template).render(
        papers=all_papers(),
        results={result.paper.name: result for result in results},
        findings=found,
        checks=checks,
        figures=figures,
        galleries=_galleries(figures),
        summary=lambda paper: findings.fill(findings.declared(paper)["summary"], checks),
        table=table,
        numbered=_numbered,
        versions=versions | {name: version(name) for name in _LIBRARIES},
    )
    texts = {
        "claims.csv": csv_text(pd.DataFrame(rows, columns=claims.COLUMNS)),
        "findings.csv": findings.as_csv(found),
        "report.html": page,
    }
    write_together({out / name: text.encode(errors="replace") for name, text in texts.items()})
    return out / "report.html"


def write_sweep(results: list[Result], names: list[str], out: Path) -> Path:
    """One table of all the runs' checks, with a column for each of these parameters."""
    rows = [result.parameters | row for result in results for row in result.claims]
    columns = [*dict.fromkeys(names), *claims.COLUMNS]
    write_csv(pd.DataFrame(rows, columns=columns, dtype=object), out / "sweep.csv")
    return out / "sweep.csv"


def _numbered(name: str) -> str:
    """The paper's own number for fig02 or table1, and nothing for any other name."""
    match = re.match(r"(fig|table)0*(\d+)", name)
    return f"{'Fig.' if match[1] == 'fig' else 'Table'} {match[2]}" if match else ""


def _beside(paper: str) -> dict[str, list[str]]:
    return {
        f"{paper}/{name}": [findings.figure_key(paper, other) for other in others]
        for name, others in findings.declared(paper)["beside"].items()
    }


def _figures(results: list[Result], found: list[dict[str, Any]], out: Path) -> dict[str, Any]:
    """This run's figures by paper/name, and the recorded ones that it needs but has not drawn."""
    ran = {result.paper.name: result for result in results}
    wanted = {key for finding in found for key in finding["figures"]}
    wanted |= {key for paper in ran for keys in _beside(paper).values() for key in keys}
    figures = {}
    for paper in all_papers():
        drawn = ran[paper].figures if paper in ran else {}
        recorded = read_json(FIGURES / paper / MANIFEST).get("figures", {})
        for name, caption in (recorded | drawn).items():
            key, words = f"{paper}/{name}", name.replace("_", " ").capitalize()
            if name in drawn or (ran[paper].missing_samples if paper in ran else key in wanted):
                picture = ((out if name in drawn else FIGURES) / f"{key}.png").read_bytes()
                figures[key] = {
                    "paper": paper,
                    "name": name,
                    "anchor": f"{paper}-{name}",
                    "title": _numbered(name) or (words.upper() if len(name) < 4 else words),
                    "further": not _numbered(name),
                    "caption": caption,
                    "rerun": name in drawn,
                    "png": base64.b64encode(picture).decode(),
                }
    return figures


def _galleries(figures: dict[str, Any]) -> dict[str, list[list[Any]]]:
    """Each paper's figures in groups that stand side by side, with the numbered ones first."""
    beside = {key: others for paper in all_papers() for key, others in _beside(paper).items()}
    guests = {other for key in beside.keys() & figures.keys() for other in beside[key]}
    galleries: dict[str, list[list[Any]]] = {}
    numbered = sorted(key for key in figures if not figures[key]["further"])
    for key in dict.fromkeys([*numbered, *figures]):
        if key not in guests:
            group = [figures[one] for one in (key, *beside.get(key, [])) if one in figures]
            galleries.setdefault(figures[key]["paper"], []).append(group)
    return galleries
