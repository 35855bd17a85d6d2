"""A paper's checks, and the rules by which a run's numbers give them verdicts.

A check is one number, and a row of claims.csv.
"""

import csv
import math
import re
from collections.abc import Mapping
from typing import Any

from altlib._core.errors import AltlibError, check_choice, naming
from altlib.reproduce.papers import MANIFEST, Paper, find_paper, read_json, worded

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
OPTIONAL = {"relation": "about"} | dict.fromkeys(
    ["place", "unit", "verdict", "note", "weak", "revised", "parameters"], ""
)
_FIELD = re.compile(r"\{(\w+)\}")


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
    for name in claim["parameters"].split() + _FIELD.findall(claim["claim"]):
        check_choice("parameter", name, [*paper.parameters, "none"])
    return claim


def affecting(claim: dict[str, str], settings: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the settings that can affect a check: all of them, unless it says which."""
    names = claim["parameters"].split() or settings
    return {name: value for name, value in settings.items() if name in names}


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


def filled(
    claim: dict[str, str], paper: str, parameters: Mapping[str, Any], **outcome: str
) -> dict[str, str]:
    """A row of a run's claims.csv. In the claim's text, {name} stands for that parameter."""
    text = _FIELD.sub(lambda name: worded(parameters[name[1]]), claim["claim"])
    bound = "" if claim["relation"] == "about" else f", {claim['relation']}"
    place = f" ({claim['place']})" if claim["place"] else ""
    row = claim | {"paper": paper, "claim": text + bound + place} | outcome
    return {column: row[column] for column in COLUMNS}
