"""A paper's checks, and the rules by which a run's numbers give them verdicts.

A check is one number, and a row of claims.csv. A result is the paper's if it is the recorded
number: it then keeps the recorded verdict, and any other value reads "varied".
"""

import csv
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from altlib._core.errors import AltlibError, check_choice, naming
from altpapers.files import csv_text
from altpapers.reproduce.papers import MANIFEST, Paper, find_paper, read_json, worded

COLUMNS = [
    "id",
    "paper",
    "claim",
    "published",
    "ours",
    "unit",
    "tolerance",
    "evidence",
    "verdict",
    "note",
    "recorded",
    "unrounded",
]
VERDICTS = {  # by the kind of evidence, from the strongest to the weakest
    "derived": ("agrees", "differs"),
    "tabulated": ("agrees", "differs"),
    "measured": ("agrees", "differs"),
    "simulated": ("consistent", "differs", "assumed"),
}
SEEDS = "seeds.json"  # in figures/<paper>/: the simulated checks' values, for each seed
RELATIONS = ("about", "at least", "at most")
REQUIRED = ("id", "claim", "published", "tolerance", "evidence")  # the columns that declare a check
OPTIONAL = {"relation": "about"} | dict.fromkeys(["place", "unit", "verdict", "note", "weak"], "")
_FIELD = re.compile(r"\{(\w+)\}")


@dataclass(frozen=True)
class Value:
    """Our value for a check. ``evidence`` is empty if it is the declared one."""

    ours: float = math.nan
    note: str = ""
    evidence: str = ""
    skipped: bool = False  # on purpose, so that the default run does not fail for want of it


NOT_GIVEN = Value(note="No cell has given it a value in this run.")


def recorded_claims(paper: str | Paper) -> dict[str, dict[str, str]]:
    """The rows of a paper's claims.csv by id, with the verdicts of the default run."""
    paper = find_paper(paper)
    path = paper.folder / "claims.csv"
    if not path.is_file():
        return {}
    declared = {}
    with naming(path), path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        for number, cells in enumerate(csv.DictReader(file), start=2):
            if not any(cells.values()):  # a spreadsheet may leave a row of commas
                continue
            with naming(f"row {number}"):
                claim = _checked(cells, paper)
                if claim["id"] in declared:
                    raise AltlibError(f"the id {claim['id']} is used twice")
            declared[claim["id"]] = claim
    return declared


def _checked(cells: dict[Any, Any], paper: Paper) -> dict[str, str]:
    if None in cells:
        raise AltlibError("it has more cells than the header; put quotes round text with commas")
    claim = OPTIONAL | {key.strip(): cell.strip() for key, cell in cells.items() if cell}
    if lacking := [column for column in REQUIRED if not claim.get(column)]:
        raise AltlibError(f"it needs a value under {', '.join(lacking)}")
    for column in ("published", "tolerance"):
        try:
            float(claim[column])
        except ValueError:
            raise AltlibError(f"{column} must be a number, not {claim[column]!r}") from None
    check_choice("relation", claim["relation"], RELATIONS)
    check_choice("evidence", claim["evidence"], VERDICTS)
    for name in _FIELD.findall(claim["claim"]):
        check_choice("parameter", name, paper.parameters)
    return claim


def recorded_rows(paper: str | Paper) -> dict[str, dict[str, str]]:
    """The checks by id, as the run that `make figures` recorded gave them."""
    rows = read_json(find_paper(paper).recorded / MANIFEST).get("claims", [])
    return {row["id"]: row for row in rows}


def values_by_seed(paper: str | Paper, name: str) -> list[float]:
    """A simulated check's recorded value for each seed, from 0 up."""
    return read_json(find_paper(paper).recorded / SEEDS).get(name, [])


def verdict(claim: dict[str, str], ours: float) -> str:
    """Whether ``ours`` is about, at least or at most the published value, within the tolerance."""
    excess = ours - float(claim["published"])
    miss = {"about": abs(excess), "at least": -excess, "at most": excess}[claim["relation"]]
    if not miss <= float(claim["tolerance"]):
        return "differs"
    return "assumed" if claim["verdict"] == "assumed" else VERDICTS[claim["evidence"]][0]


def rounded(claim: dict[str, str], ours: float) -> str:
    """Our value as text, rounded to a tenth of what could matter."""
    scale = float(claim["tolerance"]) or abs(float(claim["published"])) / 10 or 1
    digits = max(1 - math.floor(math.log10(scale)), 0)
    return f"{round(ours, digits) + 0.0:.{digits}f}" if math.isfinite(ours) else ""


def over_seeds(claim: dict[str, str], paper: str | Paper) -> dict[str, Any]:
    """A simulated check's ``range``, its number of ``seeds``, and how many it ``passes``."""
    values = values_by_seed(paper, claim["id"])
    finite = sorted(filter(math.isfinite, values))
    ends = dict.fromkeys(rounded(claim, value) for value in finite[:1] + finite[-1:])
    passes = sum(verdict(claim, value) != "differs" for value in values)
    return {"range": " to ".join(ends), "seeds": len(values), "passes": passes}


def rows_of(paper: Paper, values: Mapping[str, Value], afresh: bool) -> list[dict[str, Any]]:
    """The rows of a run's claims.csv. Only ``afresh`` are the values compared with the paper's."""
    recorded = recorded_rows(paper)
    return [
        _row(claim, values[name], recorded.get(name, {}), paper, afresh)
        for name, claim in recorded_claims(paper).items()
    ]


def _row(
    claim: dict[str, str], value: Value, recorded: dict[str, str], paper: Paper, afresh: bool
) -> dict[str, Any]:
    ours, evidence = rounded(claim, value.ours), value.evidence or claim["evidence"]
    if not ours:
        word = "not run"
    elif afresh and evidence in VERDICTS:
        word = verdict(claim | {"evidence": evidence}, value.ours)
    elif (ours, evidence) == (recorded.get("ours"), recorded.get("evidence")):
        word = recorded["verdict"]
    else:
        word = "varied"

    notes = [value.note]
    if word not in ("not run", "varied"):
        notes += [claim["note"], _spread(claim, paper)]
    if claim["weak"]:
        notes.append(f"It supports no finding. {claim['weak']}")
    row = claim | {
        "paper": paper.name,
        "claim": _wording(claim, paper),
        "ours": ours,
        "evidence": evidence,
        "verdict": word,
        "note": " ".join(filter(None, notes)),
        "recorded": recorded.get("ours", ""),
        "unrounded": value.ours if ours else None,
    }
    return {column: row[column] for column in COLUMNS}


def _wording(claim: dict[str, str], paper: Paper) -> str:
    """It describes the published value, so {name} stands for that parameter's default."""
    text = _FIELD.sub(lambda name: worded(paper.defaults[name[1]]), claim["claim"])
    bound = "" if claim["relation"] == "about" else f", {claim['relation']}"
    place = f" ({claim['place']})" if claim["place"] else ""
    return text + bound + place


def _spread(claim: dict[str, str], paper: Paper) -> str:
    spread = over_seeds(claim, paper)
    if not spread["seeds"] or claim["verdict"] == "assumed":
        return ""
    return "It is {range} over {seeds} seeds, and passes with {passes}.".format(**spread)


def changed_verdicts(paper: Paper, values: Mapping[str, Value], rows: list[dict[str, Any]]) -> str:
    """The verdicts that are not the declared ones, and the checks that lack a value, in words."""
    declared, faults = recorded_claims(paper), []
    for row in rows:
        name, was = row["id"], declared[row["id"]]["verdict"]
        if row["verdict"] == "not run":
            if not values[name].skipped:
                faults.append(f"{name} has no value. {values[name].note}".strip())
        elif was and row["verdict"] != was:
            faults.append(f"{name} is now {row['verdict']!r} at {row['ours']}, not {was!r}")
    return "; ".join(faults)


def as_csv(rows: list[dict[str, Any]], parameters: Sequence[str] = ()) -> str:
    """The text of claims.csv, or of sweep.csv, which starts with columns of ``parameters``."""
    return csv_text(pd.DataFrame(rows, columns=[*parameters, *COLUMNS], dtype=object))
