"""What a paper asserts, and whether the checks bear it out. docs/reproducing.md has the rules."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from altlib._core.errors import AltlibError, check_choice
from altpapers.files import csv_text
from altpapers.reproduce import claims
from altpapers.reproduce.papers import Paper, all_papers, find_paper, read_toml

COLUMNS = ["paper", "id", "claim", "place", "finding", "evidence", "reason", "checks"]
WORDS = {  # by the evidence: the finding if its checks hold, and if one does not
    "derived": ("reproduced", "contradicted"),
    "tabulated": ("reproduced", "contradicted"),
    "measured": ("supported", "not supported"),
    "simulated": ("plausible", "untestable"),
}
SLIP = "a slip of the pen"  # a statement that fails, but that the authors cannot have meant
_REQUIRED = ("id", "claim", "checks")
_OPTIONAL = {"place": "", "finding": "", "reason": "", "figures": [], "slip": False}
# The order in which findings are listed: those that the evidence decides come first.
ORDER = ["reproduced", "contradicted", "supported", "not supported", "plausible", "untestable"]
FEWEST_SEEDS = 5
FIELD = re.compile(r"\{(\w+)(?:\.(\w+))?\}")


@dataclass(frozen=True)
class Check:
    """A check as data/ declares it, and its ``row`` from this run or else from the recorded one."""

    paper: Paper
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


def declared(paper: str | Paper) -> dict[str, Any]:
    """The contents of a paper's findings.toml, which it need not have."""
    path = find_paper(paper).folder / "findings.toml"
    given: dict[str, Any] = {"summary": "", "rule": "", "finding": [], "beside": {}}
    given |= read_toml(path)
    for finding in given["finding"]:
        if lacking := [key for key in _REQUIRED if key not in finding]:
            raise AltlibError(f"{path}: a finding lacks {', '.join(lacking)}")
    return given | {"finding": [_OPTIONAL | finding for finding in given["finding"]]}


def all_checks(
    rows: Iterable[Mapping[str, str]] = (), papers: Mapping[str, Paper] | None = None
) -> dict[str, Check]:
    """Every notebook's checks by id. Those that ``rows`` lacks come from the recorded run."""
    fresh = {(row["paper"], row["id"]): row for row in rows if row["verdict"] != "not run"}
    checks = {}
    for paper in (all_papers() if papers is None else papers).values():
        recorded = claims.recorded_rows(paper)
        for name, claim in claims.recorded_claims(paper).items():
            unrun = claim | {"ours": "", "verdict": "not run"}
            row = fresh.get((paper.name, name)) or recorded.get(name) or unrun
            checks[name] = Check(paper, claim, dict(row), (paper.name, name) in fresh)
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
    rows: Iterable[Mapping[str, str]],
    notebooks: Collection[str],
    papers: Mapping[str, Paper] | None = None,
) -> list[dict[str, Any]]:
    """The findings of these notebooks' papers, and any others that rest on their checks.

    ``rows`` are the checks of this run.
    """
    papers, rows = papers or all_papers(), list(rows)
    shared = _checks_for(None, rows, papers)
    found = []
    for name, paper in papers.items():
        checks, quotable = shared if paper.bundled else _checks_for(paper, rows, papers)
        for finding in declared(paper)["finding"]:
            listed = _listed(finding, paper, checks)
            involved = {name} | {check.paper.name for check in listed.values()}
            if involved.intersection(notebooks):
                outcome = _outcome(finding, listed, quotable)
                figures = [figure_key(name, figure) for figure in finding["figures"]]
                found.append(finding | outcome | {"paper": name, "figures": figures})
    return found


def prose(
    paper: Paper, key: str, rows: Iterable[Mapping[str, str]], papers: Mapping[str, Paper]
) -> str:
    """A paper's "summary" or "rule", with the values of this run's checks."""
    text = declared(paper)[key]
    return fill(text, _checks_for(paper, list(rows), papers)[1] if FIELD.search(text) else {})


def _checks_for(
    paper: Paper | None, rows: list[Mapping[str, str]], papers: Mapping[str, Paper]
) -> tuple[dict[str, Check], dict[str, Check]]:
    """The checks that may decide a paper's findings, and those that its prose may quote.

    A user's checks serve only the user's paper, whatever their ids. Prose speaks of the default
    run, so it never quotes a varied value.
    """
    visible = {name: other for name, other in papers.items() if other.bundled or other == paper}
    unvaried = [row for row in rows if row["verdict"] != "varied"]
    return all_checks(rows, visible), all_checks(unvaried, visible)


def wording(finding: Mapping[str, Any]) -> str:
    """A finding's word, as a reader sees it."""
    return f"{finding['finding']} ({SLIP})" if finding["slip"] else finding["finding"]


def in_order(findings: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """Findings by their word, with slips of the pen after the other contradictions."""
    words = [*ORDER, "varied"]
    return sorted(findings, key=lambda finding: (words.index(finding["finding"]), finding["slip"]))


def _listed(finding: dict[str, Any], paper: Paper, checks: Mapping[str, Check]) -> dict[str, Check]:
    """A finding's checks, without the weak ones unless it has no others."""
    if not paper.bundled:  # a test looks after altlib's own
        for name in finding["checks"]:
            check_choice(f"check of the finding {finding['id']}", name, checks)
    listed = {name: checks[name] for name in finding["checks"] if name in checks}
    return {name: check for name, check in listed.items() if not check.weak} or listed


def _outcome(
    finding: dict[str, Any],
    basis: dict[str, Check],
    quotable: Mapping[str, Check],
) -> dict[str, Any]:
    evidence, deciding = _strongest(basis)
    word = _word(evidence, [basis[name] for name in deciding])
    quoted = {name: quotable.get(name) for name, _ in FIELD.findall(finding["reason"])}
    numbers = "; ".join(
        f"{check.row['claim']}: {check.row['ours'] or 'no value'} {check.row['unit']}".strip()
        for check in basis.values()
    )
    used = list(basis.values())
    if any(basis[name].row["verdict"] == "varied" for name in deciding):
        word = "varied"
        reason = f"These are not the recorded numbers, so they do not judge the paper. {numbers}."
    elif finding["finding"] not in ("", word) or None in quoted.values():
        reason = f"The checks no longer give the recorded finding, {finding['finding']}. {numbers}."
    else:
        reason = fill(finding["reason"], quotable) or f"{numbers}."
        used += filter(None, quoted.values())
    return {
        "finding": word,
        "slip": finding["slip"] and word in ("contradicted", "not supported"),
        "evidence": evidence,
        "reason": reason,
        "checks": list(basis),
        "deciding": [basis[name] for name in deciding],
        "not_rerun": _not_rerun(used),
    }


def _strongest(basis: Mapping[str, Check]) -> tuple[str, list[str]]:
    """The strongest kind of evidence among these checks, and the ids of those that give it."""
    kinds = {name: check.row["evidence"] for name, check in basis.items()}
    if unknown := [name for name, kind in kinds.items() if kind not in WORDS]:
        return kinds[unknown[0]], unknown
    evidence = min(kinds.values(), key=list(WORDS).index, default="simulated")
    return evidence, [name for name, kind in kinds.items() if WORDS[kind] == WORDS[evidence]]


def _word(evidence: str, deciding: list[Check]) -> str:
    unusable = [check.weak or check.row["verdict"] == "not run" for check in deciding]
    if evidence not in WORDS or not deciding or any(unusable):
        return "untestable"
    if_they_hold, if_not = WORDS[evidence]
    return if_they_hold if all(check.holds for check in deciding) else if_not


def _not_rerun(used: list[Check]) -> str:
    old = " and ".join(dict.fromkeys(check.paper.notebook for check in used if not check.rerun))
    return old and f"Not rerun: the recorded run gives the values from {old}."


def figure_key(paper: str, name: str) -> str:
    """A figure as paper/name. A bare name is one of this ``paper``'s own figures."""
    return name if "/" in name else f"{paper}/{name}"


def as_csv(findings: Iterable[Mapping[str, Any]]) -> str:
    """The text of findings.csv. Spaces separate the ids of a finding's checks."""
    rows = []
    for finding in findings:
        slip = f"This is {SLIP}." if finding["slip"] else ""
        reason = f"{slip} {finding['reason']} {finding['not_rerun']}".strip()
        rows.append({**finding, "reason": reason, "checks": " ".join(finding["checks"])})
    return csv_text(pd.DataFrame(rows, columns=COLUMNS))
