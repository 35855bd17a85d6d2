"""A paper's checks, and the rules by which a run's numbers give them verdicts.

A check is one number, and a row of claims.csv.
"""

import csv
import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from altlib._core.resources import DATA, FIGURES
from altlib.reproduce.papers import MANIFEST, worded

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


def recorded_claims(paper: str) -> dict[str, dict[str, str]]:
    """The rows of data/<paper>/claims.csv by id, with the verdicts of the default run."""
    with (DATA / paper / "claims.csv").open(encoding="utf-8", newline="") as file:
        return {row["id"]: row for row in csv.DictReader(file)}


def read_json(path: Path) -> dict[str, Any]:
    """What a run has stored in this file, or nothing if there was no such run."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError):
        return {}


def recorded_rows(paper: str) -> dict[str, dict[str, str]]:
    """The checks by id, as the run that `make figures` recorded gave them."""
    return {row["id"]: row for row in read_json(FIGURES / paper / MANIFEST).get("claims", [])}


def values_by_seed(paper: str, name: str) -> list[float]:
    """A simulated check's recorded value for each seed, from 0 up."""
    return read_json(FIGURES / paper / SEEDS).get(name, [])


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


def over_seeds(claim: dict[str, str], paper: str) -> dict[str, Any]:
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
    text = re.sub(r"\{(\w+)\}", lambda name: worded(parameters[name[1]]), claim["claim"])
    bound = "" if claim["relation"] == "about" else f", {claim['relation']}"
    row = claim | {"paper": paper, "claim": f"{text}{bound} ({claim['place']})"} | outcome
    return {column: row[column] for column in COLUMNS}
