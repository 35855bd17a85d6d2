"""The recorded findings follow the rules of evidence, and the README cannot drift from them."""

import re
import runpy

import nbformat
import pytest

from altlib._core.resources import FIGURES
from altpapers.reproduce import claims, findings
from altpapers.reproduce.papers import all_papers

SCRIPT = runpy.run_path(str(FIGURES.parent / "scripts/refresh_figures.py"))
NOTEBOOKS = [name for name, paper in all_papers().items() if not paper.interactive]
PAPERS = ["sz4", "hy2_swh", "lut", "scat"]
CHECKS = findings.all_checks()
FOUND = {row["id"]: row for row in SCRIPT["recorded_findings"]()}
DECLARED = [finding for name in NOTEBOOKS for finding in findings.declared(name)["finding"]]


def test_the_readme_and_the_recorded_table_say_what_the_findings_say():
    """If this fails, run `python scripts/refresh_figures.py --summary`."""
    readme = SCRIPT["README"].read_text(encoding="utf-8")
    assert SCRIPT["with_findings"](readme) == readme
    assert (FIGURES / "findings.csv").read_text("utf-8") == findings.as_csv(FOUND.values())


@pytest.mark.parametrize("paper", all_papers().values(), ids=lambda paper: paper.name)
def test_a_notebook_gives_its_prerequisites_and_references(paper):
    cells = nbformat.read(paper.notebook_path, 4).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert "Prerequisites" in prose and "References" in prose


def test_ids_are_unique():
    assert len(FOUND) == len(DECLARED)
    assert len(CHECKS) == sum(len(claims.recorded_claims(name)) for name in NOTEBOOKS)


@pytest.mark.parametrize("paper", PAPERS)
def test_a_paper_has_three_sentences_and_some_six_to_twelve_findings(paper):
    declared = findings.declared(paper)
    assert len(re.findall(r"\.(?: [A-Z]|$)", findings.fill(declared["summary"], CHECKS))) == 3
    assert 6 <= len(declared["finding"]) <= 12


@pytest.mark.parametrize("declared", DECLARED, ids=lambda finding: finding["id"])
def test_a_finding_follows_from_its_checks(declared):
    found = FOUND[declared["id"]]
    assert found["finding"] == declared["finding"]
    assert found["reason"] == findings.fill(declared["reason"], CHECKS)
    assert found["checks"] and all((FIGURES / f"{key}.png").is_file() for key in found["figures"])
    assert not any(CHECKS[name].declared["place"].startswith("our") for name in declared["checks"])
    if found["finding"] == "plausible":
        assert ".range}" in declared["reason"]
    if "supported" in found["finding"]:
        assert re.search("HY-2[AB]|Jason|CryoSat|GMI|QuikSCAT", found["reason"])


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_recorded_seeds_belong_to_the_recorded_run(name):
    """If this fails, run `make figures`."""
    rows = claims.recorded_rows(name)
    assert rows.keys() == claims.recorded_claims(name).keys()
    for key, claim in claims.recorded_claims(name).items():
        if claim["evidence"] == "simulated":
            values = claims.values_by_seed(name, key)
            assert len(values) == all_papers()[name].seeds >= findings.FEWEST_SEEDS
            assert claims.rounded(claim, values[0]) == rows[key]["ours"]
