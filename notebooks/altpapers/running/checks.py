"""From the values that a notebook gives to the rows of its claims.csv."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from altlib.reproduce import claims
from altlib.reproduce.papers import Paper

# If one of these differs between two editions of a check, they are not the same test.
_DEFINITION = ("relation", "published", "unit", "tolerance", "evidence")


@dataclass(frozen=True)
class Value:
    """Our value for a check. The ``evidence`` and ``verdict`` are empty unless they are special."""

    ours: float = math.nan
    note: str = ""
    evidence: str = ""
    verdict: str = ""


NOT_GIVEN = Value(note="No cell has given it a value in this run.", verdict="not run")


def is_revised(then: Mapping[str, str], now: Mapping[str, str] | None) -> bool:
    """Whether a released notebook's check is no longer the test that has its id today."""
    return not now or bool(now["revised"]) or any(then[key] != now[key] for key in _DEFINITION)


def row_of(
    claim: dict[str, str], value: Value, paper: Paper, settings: Mapping[str, Any], readers: bool
) -> dict[str, str]:
    """A row of claims.csv. It keeps the recorded note only where that is still true."""
    evidence = value.evidence or claim["evidence"]
    ours, notes = claims.rounded(claim, value.ours), [value.note]
    changes = paper.changes(claims.affecting(claim, settings))
    if readers:
        verdict = "varied"
    elif changes or evidence not in claims.VERDICTS:
        verdict = "varied"
        notes.append(f"This run changed {changes}." if changes else "The data's origin is unknown.")
        recorded = claims.recorded_rows(paper).get(claim["id"], {})
        if (recorded.get("ours"), claim["evidence"]) == (ours, evidence):
            notes.append(claim["note"])
    else:
        verdict = claims.verdict(claim | {"evidence": evidence}, value.ours)
        notes += [claim["note"], _spread(claim, paper)]
    if claim["weak"]:
        notes.append(f"It supports no finding. {claim['weak']}")
    outcome = {"ours": ours, "evidence": evidence, "verdict": value.verdict or verdict}
    return claims.filled(claim, paper.name, settings, note=" ".join(filter(None, notes)), **outcome)


def changed_verdicts(rows: list[dict[str, str]], declared: Mapping[str, Mapping[str, str]]) -> str:
    """The verdicts that are not the recorded ones, in words."""
    return "; ".join(
        f"{row['id']} is now {row['verdict']!r} at {row['ours'] or 'NaN'}, not {was!r}"
        for row in rows
        if (was := declared[row["id"]]["verdict"])
        and row["verdict"] not in ("not run", "varied", was)
    )


def _spread(claim: dict[str, str], paper: Paper) -> str:
    spread = claims.over_seeds(claim, paper)
    if not spread["seeds"] or claim["verdict"] == "assumed":
        return ""
    return "It is {range} over {seeds} seeds, and passes with {passes}.".format(**spread)
