"""A run's findings.csv, claims.csv and self-contained report.html."""

import platform
from collections import Counter
from importlib.metadata import version
from pathlib import Path
from textwrap import fill
from typing import Any

import jinja2

from altlib import __version__
from altpapers.reproduce import claims, exhibits, findings
from altpapers.reproduce.papers import all_papers
from altpapers.reproduce.results import Result, write_together

_LIBRARIES = ("numpy", "scipy", "numba", "xarray", "pandas", "matplotlib", "cartopy", "papermill")
_TEXT_WIDTH = 100  # characters, of a line in the terminal


class Report:
    """The findings, figures, tables and checks of notebooks whose files are in ``out``."""

    def __init__(self, results: list[Result], out: Path) -> None:
        self.out = out
        self.results = {result.paper.name: result for result in results}
        self.papers = all_papers() | {result.paper.name: result.paper for result in results}
        self.rows = [row for result in results for row in result.claims]
        finished = [result.paper.name for result in results if result.claims]
        self.found = findings.judge(self.rows, finished, self.papers)
        self.judged = list(dict.fromkeys(finding["paper"] for finding in self.found))

    def write(self) -> Path:
        """Write the report and its two tables. Returns the report's path."""
        texts = {
            "claims.csv": claims.as_csv(self.rows),
            "findings.csv": findings.as_csv(self.found),
            "report.html": self.page(),
        }
        write_together({self.out / name: t.encode(errors="replace") for name, t in texts.items()})
        return self.out / "report.html"

    def page(self, home: str = "") -> str:
        """The report as HTML. ``home`` is the address of the site that holds it, if one does."""
        environment = jinja2.Environment(
            loader=jinja2.FileSystemLoader(Path(__file__).parent),
            autoescape=True,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        linked = {key for finding in self.found for key in finding["figures"]}
        figures = exhibits.figures_to_show(self.results, self.papers, self.out, linked)
        versions = {"altlib": __version__, "Python": platform.python_version()}
        return environment.get_template("report.html.j2").render(
            report=self,
            home=home,
            own=[result.paper for result in self.results.values() if not result.paper.bundled],
            figures=figures,
            galleries=exhibits.galleries(figures),
            missing_tables=exhibits.missing_tables,
            recorded_rows=claims.recorded_rows,
            slip=findings.SLIP,
            versions=versions | {name: version(name) for name in _LIBRARIES},
        )

    def findings_as_text(self) -> str:
        """Each paper's findings, for the terminal."""
        lines = []
        for name in self.judged:
            lines += ["", self.papers[name].title]
            for finding in findings.in_order(self.findings_of(name)):
                notes = [findings.SLIP] if finding["slip"] else []
                notes += ["not rerun"] if finding["not_rerun"] else []
                text = finding["claim"] + (f" ({'; '.join(notes)})" if notes else "")
                word = f"  {finding['finding']:15}"
                indents = {"initial_indent": word, "subsequent_indent": " " * len(word)}
                lines.append(fill(text, _TEXT_WIDTH, **indents))  # type: ignore[arg-type]
        return "\n".join([*lines, "", ""]) if lines else ""

    def findings_of(self, name: str) -> list[dict[str, Any]]:
        """One paper's findings."""
        return [finding for finding in self.found if finding["paper"] == name]

    def tally(self, name: str) -> Counter[tuple[str, bool]]:
        """How many of a paper's findings have each word, and are or are not slips of the pen."""
        ordered = findings.in_order(self.findings_of(name))
        return Counter((finding["finding"], finding["slip"]) for finding in ordered)

    def decided_by(self, row: dict[str, str]) -> list[dict[str, Any]]:
        """The findings that a check decides."""
        return [
            finding
            for finding in self.found
            for check in finding["deciding"]
            if (check.paper.name, check.declared["id"]) == (row["paper"], row["id"])
        ]

    def prose(self, name: str, key: str) -> str:
        """A paper's "summary" or "rule"."""
        return findings.prose(self.papers[name], key, self.rows, self.papers)

    def tables_of(self, name: str) -> list[exhibits.Exhibit]:
        """The tables that one notebook has made in this run."""
        tables = exhibits.exhibits_of(self.results[name], "tables", self.out / name, rerun=True)
        return list(tables.values())
