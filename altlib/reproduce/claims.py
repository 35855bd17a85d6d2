"""A paper's claims, and the rules by which a run's numbers give them verdicts."""

import csv
import math
from typing import Any

from altlib._core.resources import DATA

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
VERDICTS = {
    "derived": ("agrees", "differs"),
    "tabulated": ("agrees", "differs"),
    "measured": ("agrees", "differs"),
    "simulated": ("consistent", "differs", "assumed"),
}


def recorded_claims(paper: str) -> dict[str, dict[str, str]]:
    """The rows of data/<paper>/claims.csv by id, with the verdicts of the default run."""
    with (DATA / paper / "claims.csv").open(encoding="utf-8", newline="") as file:
        return {row["id"]: row for row in csv.DictReader(file)}


def verdict(claim: dict[str, str], ours: float) -> str:
    """Whether ``ours`` is about, at least or at most the published value, within the tolerance."""
    excess = ours - float(claim["published"])
    miss = {"about": abs(excess), "at least": -excess, "at most": excess}[claim["relation"]]
    if not miss <= float(claim["tolerance"]):
        return "differs"
    return "assumed" if claim["verdict"] == "assumed" else VERDICTS[claim["evidence"]][0]


def filled(
    claim: dict[str, str], paper: str, ours: float, outcome: str, note: str
) -> dict[str, Any]:
    """A row of a run's claims.csv. ``ours`` is rounded to a tenth of what could matter."""
    scale = float(claim["tolerance"]) or abs(float(claim["published"])) / 10 or 1
    digits = max(1 - math.floor(math.log10(scale)), 0)
    bound = "" if claim["relation"] == "about" else f", {claim['relation']}"
    row: dict[str, Any] = claim | {
        "paper": paper,
        "claim": f"{claim['claim']}{bound} ({claim['place']})",
        "ours": f"{round(ours, digits) + 0.0:.{digits}f}" if math.isfinite(ours) else "",
        "verdict": outcome,
        "note": " ".join(filter(None, [note, claim["note"]])),
    }
    return {column: row[column] for column in COLUMNS}
