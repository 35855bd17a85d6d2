"""What a paper asserts, and whether the checks bear it out. docs/reproducing.md has the rules."""

import re
import tomllib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from altlib._core.errors import check_choice
from altlib._core.resources import DATA
from altlib.io.files import csv_text
from altlib.reproduce import claims
from altlib.reproduce.papers import all_papers

COLUMNS = ["paper", "id", "claim", "place", "finding", "evidence", "reason", "checks"]
WORDS = {  # by the evidence: the finding if its checks hold, and if one does not
    "derived": ("reproduced", "contradicted"),
    "tabulated": ("reproduced", "contradicted"),
    "measured": ("supported", "not supported"),
    "simulated": ("plausible", "untestable"),
}
FEWEST_SEEDS = 5
FIELD = re.compile(r"\{(\w+)(?:\.(\w+))?\}")


@dataclass(frozen=True)
class Check:
    """A check as data/ declares it, and its ``row`` from this run or else from the recorded one."""

    paper: str
    declared: dict[str, str]
    row: dict[str, str]
    rerun: bool

    @property
    def weak(self) -> bool:
        """Whether it cannot fail, or repeats an input of the simulator."""
        return bool(self.declared.get("weak")) or self.declared["verdict"] == "assumed"

    @property
    def holds(self) -> bool:
        """Whether it bears the paper out. A simulation must do so with every recorded seed."""
        spread = claims.over_seeds(self.declared, self.paper)
        steady = spread["passes"] == spread["seeds"] >= FEWEST_SEEDS
        return self.row["verdict"] == "agrees" or (self.row["verdict"] == "consistent" and steady)


def declared(paper: str) -> dict[str, Any]:
    """The contents of data/<paper>/findings.toml."""
    path = DATA / paper / "findings.toml"
    given = tomllib.loads(path.read_text(encoding="utf-8")) if path.is_file() else {}
    return {"summary": "", "finding": [], "beside": {}} | given


def all_checks(rows: Iterable[Mapping[str, str]] = ()) -> dict[str, Check]:
    """Every notebook's checks by id. Those that ``rows`` lacks come from the recorded run."""
    fresh = {(row["paper"], row["id"]): row for row in rows if row["verdict"] != "not run"}
    checks = {}
    for paper in (name for name, paper in all_papers().items() if not paper.interactive):
        recorded = claims.recorded_rows(paper)
        for name, claim in claims.recorded_claims(paper).items():
            row = fresh.get((paper, name)) or recorded.get(name) or claim | {"ours": ""}
            checks[name] = Check(paper, claim, dict(row), (paper, name) in fresh)
    return checks


def fill(text: str, checks: Mapping[str, Check]) -> str:
    """Put our value in place of {id}, and likewise for {id.range}, {id.seeds} and {id.passes}."""

    def value(field: re.Match[str]) -> str:
        check_choice("check", field[1], checks)
        check = checks[field[1]]
        known = check.row | claims.over_seeds(check.declared, check.paper)
        return str(known[field[2] or "ours"])

    return FIELD.sub(value, " ".join(text.split()))


def judge(
    rows: Iterable[Mapping[str, str]], notebooks: Collection[str], changes: Mapping[str, str]
) -> list[dict[str, Any]]:
    """The findings of these notebooks' papers, and any others that rest on their checks.

    ``rows`` are the checks of this run, and ``changes`` says for each notebook which of its
    parameters were not the defaults.
    """
    checks, found = all_checks(rows), []
    for paper in all_papers():
        for finding in declared(paper)["finding"]:
            # A check that is not declared yet is left out here, and a test refuses it.
            listed = {name: checks[name] for name in finding["checks"] if name in checks}
            if paper in notebooks or any(check.paper in notebooks for check in listed.values()):
                figures = [figure_key(paper, name) for name in finding.get("figures", [])]
                outcome = _outcome(finding, listed, checks, changes)
                found.append(finding | outcome | {"paper": paper, "figures": figures})
    return found


def _outcome(
    finding: dict[str, Any],
    listed: dict[str, Check],
    checks: Mapping[str, Check],
    changes: Mapping[str, str],
) -> dict[str, Any]:
    sound = {name: check for name, check in listed.items() if not check.weak}
    basis = sound or listed
    kinds = [check.row["evidence"] for check in basis.values()]
    evidence = min(kinds, key=list(WORDS).index, default="simulated")
    deciding = [
        check for check in sound.values() if WORDS[check.row["evidence"]] == WORDS[evidence]
    ]
    word = "untestable"
    if deciding:
        word = WORDS[evidence][not all(check.holds for check in deciding)]

    quoted = {name: checks.get(name) for name, _ in FIELD.findall(finding["reason"])}
    used = [check for check in (basis | quoted).values() if check]
    numbers = "; ".join(
        f"{check.row['claim']}: {check.row['ours'] or 'no value'} {check.row['unit']}".strip()
        for check in basis.values()
    )
    if varied := [check.paper for check in used if check.row["verdict"] == "varied"]:
        word = "varied"
        reason = (
            f"This run changed {changes[varied[0]]}, so it does not judge the paper. {numbers}."
        )
    elif word != finding["finding"] or None in quoted.values():
        reason = f"The checks no longer give the recorded finding, {finding['finding']}. {numbers}."
    else:
        reason = fill(finding["reason"], checks)
    old = " and ".join(dict.fromkeys(repr(check.paper) for check in used if not check.rerun))
    return {
        "finding": word,
        "evidence": evidence,
        "reason": reason,
        "checks": list(basis),
        "not_rerun": old and f"Not rerun: the values from {old} are those of the recorded run.",
    }


def figure_key(paper: str, name: str) -> str:
    """A figure as paper/name. A bare name is one of this ``paper``'s own figures."""
    return name if "/" in name else f"{paper}/{name}"


def as_csv(findings: Iterable[Mapping[str, Any]]) -> str:
    """The text of findings.csv. Spaces separate the ids of a finding's checks."""
    table = pd.DataFrame(list(findings), columns=[*COLUMNS, "not_rerun"])
    table["reason"] = (table.reason + " " + table.not_rerun).str.strip()
    return csv_text(table.assign(checks=table.checks.map(" ".join))[COLUMNS])
