"""The figures and tables that a report shows: their names, their order and their contents."""

import base64
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from altlib._core.errors import naming
from altpapers.reproduce import findings
from altpapers.reproduce.papers import Paper
from altpapers.reproduce.results import Result, read_result

_NUMBERED = re.compile(r"(fig|table)0*(\d+)([a-z]?)(_\w+)?")


@dataclass(frozen=True)
class Exhibit:
    """A figure or a table. Its ``number`` is the paper's own, and empty for any other."""

    paper: Paper
    name: str
    number: str
    title: str
    caption: str
    path: Path
    rerun: bool
    rows: list[list[str]]  # of a table, as shown, from its header on

    @property
    def anchor(self) -> str:
        """Its id in the page."""
        return f"{self.paper.name}-{self.name}"

    @property
    def label(self) -> str:
        """What a link calls it."""
        return self.number or self.title

    @property
    def heading(self) -> str:
        """What stands before its caption."""
        return ": ".join(filter(None, (self.number, self.title)))

    def png(self) -> str:
        """A figure's picture, as text."""
        with naming(self.path):
            return base64.b64encode(self.path.read_bytes()).decode()


def recorded_result(paper: Paper) -> Result:
    """The run that `make figures` has recorded."""
    return read_result(paper, paper.recorded)


def exhibits_of(result: Result, kind: str, folder: Path, rerun: bool) -> dict[str, Exhibit]:
    """A run's "figures" or "tables", whose files are in ``folder``, by paper/name."""
    paper, found = result.paper, {}
    # A notebook with no findings of its own tests other papers, so their numbers are not its own.
    has_numbers = bool(findings.declared(paper)["finding"]) or not paper.bundled
    for name, entry in getattr(result, kind).items():
        number, title = _names(name, has_numbers)
        title, path = entry["title"] or title, folder / f"{name}.png"
        rows = entry.get("rows", [])
        exhibit = Exhibit(paper, name, number, title, entry["caption"], path, rerun, rows)
        found[f"{paper.name}/{name}"] = exhibit
    return found


def figures_to_show(
    results: Mapping[str, Result], papers: Mapping[str, Paper], out: Path, linked: Collection[str]
) -> dict[str, Exhibit]:
    """This run's figures, and the recorded ones that it needs but has not drawn."""
    wanted = set(linked)
    for name in results:
        wanted.update(key for keys in _beside(papers[name]).values() for key in keys)
    shown: dict[str, Exhibit] = {}
    for name, paper in papers.items():
        result = results.get(name)
        recorded = exhibits_of(recorded_result(paper), "figures", paper.recorded, rerun=False)
        if not result:
            shown |= {key: figure for key, figure in recorded.items() if key in wanted}
            continue
        if result.missing_samples:
            shown |= recorded
        shown |= exhibits_of(result, "figures", out / name, rerun=True)
    return shown


def missing_tables(result: Result) -> list[Exhibit]:
    """The recorded tables that this run could not make, for want of the samples."""
    if not result.missing_samples:
        return []
    paper = result.paper
    recorded = exhibits_of(recorded_result(paper), "tables", paper.recorded, rerun=False)
    return [table for table in recorded.values() if table.name not in result.tables]


def galleries(figures: Mapping[str, Exhibit]) -> dict[str, list[list[Exhibit]]]:
    """Each paper's figures in groups that stand side by side, with the numbered ones first."""
    beside: dict[str, list[str]] = {}
    for paper in {figure.paper.name: figure.paper for figure in figures.values()}.values():
        beside |= _beside(paper)
    guests = {other for key in beside.keys() & figures.keys() for other in beside[key]}
    numbered = sorted(key for key in figures if figures[key].number)
    groups: dict[str, list[list[Exhibit]]] = {}
    for key in dict.fromkeys([*numbered, *figures]):
        if key not in guests:
            group = [figures[one] for one in (key, *beside.get(key, [])) if one in figures]
            groups.setdefault(figures[key].paper.name, []).append(group)
    return groups


def _names(name: str, has_numbers: bool) -> tuple[str, str]:
    """The paper's number for fig02 or table1, or else a title, for want of a declared one."""
    if not (match := _NUMBERED.fullmatch(name)):
        return "", name.replace("_", " ").capitalize()
    number = f"{'Fig.' if match[1] == 'fig' else 'Table'} {match[2]}{match[3]}"
    if has_numbers and not match[4]:
        return number, ""
    return "", f"The paper's {number}, from other data"


def _beside(paper: Paper) -> dict[str, list[str]]:
    declared: dict[str, Any] = findings.declared(paper)["beside"]
    return {
        f"{paper.name}/{name}": [findings.figure_key(paper.name, other) for other in others]
        for name, others in declared.items()
    }
