"""The end of a run: its checks, its findings, and the line that says what they are worth."""

import pandas as pd

from altlib.io.files import csv_text
from altlib.reproduce import claims, findings
from altlib.reproduce.papers import all_papers
from altpapers.running import checks, showing
from altpapers.running.parameters import NotebookError
from altpapers.running.results import Results
from altpapers.running.session import Session


def close(session: Session, results: Results) -> None:
    """Show and save the findings and the checks. A changed verdict fails the default run."""
    session.parameters.values()
    paper, values = session.paper, results.current("values")
    declared, revised = _declared_checks(session)
    settings, readers = session.parameters.settings(), bool(session.departure)
    rows = [
        checks.row_of(claim, values.get(name, checks.NOT_GIVEN), paper, settings, readers)
        for name, claim in declared.items()
    ]
    papers = all_papers() | {paper.name: paper}
    found = findings.judge(
        [row for row in rows if row["id"] not in revised],
        [paper.name],
        {paper.name: results.changes},
        readers=[paper.name] if readers else [],
        papers=papers,
    )
    missing = [name for name in declared if name not in values]
    _say_what_it_is_worth(session, results, missing)
    if not readers:
        titles = {name: other.title for name, other in papers.items() if name != paper.name}
        showing.show_findings(found, titles, findings.prose(paper, "rule", rows, papers))
    showing.show_checks(rows)
    tables = {
        "claims.csv": csv_text(pd.DataFrame(rows, columns=claims.COLUMNS)).encode(),
        "findings.csv": findings.as_csv(found).encode(),
    }
    numbers = {name: float(f"{value.ours:.7g}") for name, value in values.items()}
    results.save(tables, missing_checks=missing, values=numbers, claims=rows)

    if changed := checks.changed_verdicts(rows, declared):
        if not (results.varied or session.edition.release):
            raise NotebookError(f"verdicts changed from those recorded: {changed}")
        print(f"These verdicts are not the recorded ones: {changed}.")


def _declared_checks(session: Session) -> tuple[dict[str, dict[str, str]], set[str]]:
    """The checks that this notebook computes, and those of them that have been revised since.

    A copy of a released notebook is judged by the checks of its release. A revised one no longer
    decides a finding.
    """
    edition = session.edition
    if not edition.release:
        return edition.checks, set()
    now = claims.recorded_claims(session.paper)
    revised = {
        name for name, then in edition.checks.items() if checks.is_revised(then, now.get(name))
    }
    declared = {
        name: then if name in revised else now[name] for name, then in edition.checks.items()
    }
    return declared, revised


def _say_what_it_is_worth(session: Session, results: Results, missing: list[str]) -> None:
    if session.departure:
        remedy = "undo your changes" if session.paper.bundled else "save the notebook"
        print(
            f"This is your own run, because {session.departure}. It gives values but no verdicts. "
            f"For those, {remedy}, restart the kernel and run all cells."
        )
    elif results.changes:
        print(
            f"This run changed {results.changes}, so it gives no verdict on the checks "
            "that this can affect."
        )
    if line := results.complaint():
        print(line)
    elif missing:
        print(f"No cell has given a value for the checks {', '.join(missing)}.")
