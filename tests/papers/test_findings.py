"""How findings follow from checks, and how the report shows them, on a made-up paper."""

import json
import re
import shutil

import pandas as pd
import pytest

from altpapers.reproduce import claims, findings, papers, report
from altpapers.reproduce.results import Result

# Every check asks for 10 within 1. Its id says its evidence, and whether the value passes.
CHECKS = {
    "toy": {
        "derived_yes": 10,
        "derived_no": 20,
        "tabulated_yes": 10,
        "derived_weak": 10,
        "simulated_yes": [10, 9.5, 10.5, 10, 10],
        "simulated_lucky": [10, 10, 12, 10, 10],
        "simulated_few": [10, 10, 10, 10],
        "simulated_no": [20] * 5,
        "simulated_assumed": [10] * 5,
    },
    "real": {"measured_yes": 10.5, "measured_no": 20},
}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """Records a run of both notebooks. Gives a function that declares one finding."""
    monkeypatch.setattr(papers, "DATA", tmp_path)
    monkeypatch.setattr(papers, "FIGURES", tmp_path)
    for paper, checks in CHECKS.items():
        (folder := tmp_path / paper).mkdir()
        toml = f"title = 'T'\ncitation = 'C'\nnotebook = '{paper}.ipynb'"
        (folder / "paper.toml").write_text(toml)
        declared, rows = [], {}
        for name, value in checks.items():
            claim = {"id": name, "place": "P", "claim": name, "relation": "about", "unit": "m"}
            claim |= {"published": "10", "tolerance": "1", "evidence": name.split("_")[0]}
            claim |= {"verdict": name.split("_")[1], "note": "", "weak": "W" * ("weak" in name)}
            ours = value[0] if isinstance(value, list) else value
            claim["verdict"] = claims.verdict(claim, ours)
            declared.append(claim)
            rows[name] = claims.Value(ours)
        pd.DataFrame(declared).to_csv(folder / "claims.csv", index=False)
        seeds = {name: value for name, value in checks.items() if isinstance(value, list)}
        (folder / claims.SEEDS).write_text(json.dumps(seeds))
        rows = claims.rows_of(papers.find_paper(paper), rows, afresh=True)
        manifest = {"claims": rows, "figures": figure_of(paper)}
        (folder / papers.MANIFEST).write_text(json.dumps(manifest))
        (folder / "fig02.png").write_text(paper)

    def declare(checks, word="reproduced", reason="R", more=""):
        finding = f"id = 'f'\nclaim = 'C'\nplace = 'P'\nchecks = {checks.split()}\n"
        finding += f"finding = '{word}'\nreason = '{reason}'\nfigures = ['fig02', 'real/fig02']\n"
        (tmp_path / "toy/findings.toml").write_text(f"[[finding]]\n{finding}{more}")

    return declare


def figure_of(paper):
    return {"fig02": {"title": "", "caption": f"Caption of {paper}"}}


def rows_of(paper, **changes):
    return [row | changes for row in claims.recorded_rows(paper).values()]


@pytest.mark.parametrize(
    ("checks", "word", "evidence"),
    [
        ("derived_yes simulated_no", "reproduced", "derived"),
        ("tabulated_yes derived_no measured_yes", "contradicted", "derived"),
        ("tabulated_yes", "reproduced", "tabulated"),
        ("measured_yes simulated_no", "supported", "measured"),
        ("measured_yes measured_no simulated_yes", "not supported", "measured"),
        ("simulated_yes derived_weak", "plausible", "simulated"),
        ("simulated_lucky", "untestable", "simulated"),
        ("simulated_few", "untestable", "simulated"),
        ("simulated_no", "untestable", "simulated"),
        ("simulated_assumed", "untestable", "simulated"),
        ("derived_weak", "untestable", "derived"),
    ],
)
def test_the_rules_of_evidence(toy, checks, word, evidence):
    toy(checks, word)
    (found,) = findings.judge(rows_of("toy") + rows_of("real"), ["toy"])
    assert (found["finding"], found["evidence"], found["reason"]) == (word, evidence, "R")
    assert word == "untestable" or "derived_weak" not in found["checks"]


def test_a_reason_quotes_this_run_and_the_recorded_seeds(toy):
    quotes = "{derived_yes}; {simulated_lucky.range}, {simulated_lucky.passes}"
    toy("derived_yes", reason=quotes + " of {simulated_lucky.seeds}")
    (found,) = findings.judge(rows_of("toy", ours="10.3"), ["toy"])
    assert found["reason"] == "10.3; 10.0 to 12.0, 4 of 5"


def test_a_reason_is_not_used_for_another_outcome(toy):
    toy("derived_yes")
    (found,) = findings.judge(rows_of("toy", ours="3", verdict="differs"), ["toy"])
    assert found["finding"] == "contradicted" and found["reason"].endswith("derived_yes (P): 3 m.")


def test_a_varied_run_judges_nothing(toy):
    toy("derived_yes")
    (found,) = findings.judge(rows_of("toy", verdict="varied"), ["toy"])
    assert found["finding"] == "varied" and "not the recorded numbers" in found["reason"]


@pytest.mark.parametrize("asked", [["toy"], ["toy", "real"]])
def test_without_the_samples_the_recorded_results_show_once(toy, asked, tmp_path):
    toy("measured_yes", "supported", "{measured_yes}", "[beside]\nfig02 = ['real/fig02']")
    known = papers.all_papers()
    results = [Result(known["toy"], claims=rows_of("toy"), figures=figure_of("toy"))]
    if "real" in asked:
        absent = rows_of("real", ours="", verdict="not run")
        results.append(Result(known["real"], claims=absent, missing_samples=["*"]))
    page = report.Report(results, tmp_path).write().read_text()
    table = pd.read_csv(tmp_path / "findings.csv")
    assert list(table) == findings.COLUMNS and table.finding.item() == "supported"
    assert table.reason.item().startswith("10.5 Not rerun")
    assert page.count("altlib samples") == ("real" in asked)
    (pair,) = re.findall(r'<div class="pair">.*?</div>', page, re.DOTALL)
    assert page.count("<img") == pair.count("<img") == 2
    assert re.findall(r"Caption of (\w+) (<span)?", pair) == [("toy", ""), ("real", "<span")]
    assert set(re.findall('href="#(.*?)"', page)) <= set(re.findall(' id="(.*?)"', page))


@pytest.mark.parametrize(("check", "is_slip"), [("derived_no", True), ("derived_yes", False)])
def test_only_a_claim_that_fails_is_shown_as_a_slip_of_the_pen(toy, check, is_slip, tmp_path):
    toy(check, "contradicted", more="slip = true")
    made = report.Report([Result(papers.find_paper("toy"), claims=rows_of("toy"))], tmp_path)
    card = made.write().read_text().partition('<h2 id="findings">')[0]
    shown = [card, made.findings_as_text(), (tmp_path / "findings.csv").read_text()]
    shown.append(findings.wording(made.found[0]))
    assert [findings.SLIP in text for text in shown] == [is_slip] * 4


def test_a_finding_opens_the_checks_that_decided_it_wherever_they_ran(toy, tmp_path):
    toy("measured_yes simulated_no", "supported")
    page = report.Report([Result(papers.find_paper("toy"), claims=rows_of("toy"))], tmp_path).page()
    (opened,) = re.findall(r'<div class="finding".*?</details>', page, re.DOTALL)
    assert "measured_yes (P)" in opened and ">10.5<" in opened and "simulated_no" not in opened
    assert "9 checks that decide no finding" in page


def test_a_finding_stands_if_only_a_check_that_it_quotes_is_varied(toy):
    toy("derived_yes", reason="{tabulated_yes}")
    rows = [
        row if row["id"] == "derived_yes" else row | {"verdict": "varied", "ours": "99"}
        for row in rows_of("toy")
    ]
    (found,) = findings.judge(rows, ["toy"])
    assert (found["finding"], found["reason"]) == ("reproduced", "10.0") and found["not_rerun"]


def test_the_report_names_the_tables_that_the_samples_would_give(toy, tmp_path):
    tables = {"noise": {"title": "", "caption": "At sea."}}
    manifest = papers.read_json(tmp_path / "real/run.json") | {"tables": tables}
    (tmp_path / "real/run.json").write_text(json.dumps(manifest))
    absent = rows_of("real", ours="", verdict="not run")
    result = Result(papers.find_paper("real"), claims=absent, missing_samples=["*"])
    assert "missing:\n<ul><li><b>Noise.</b> At sea." in report.Report([result], tmp_path).page()


def test_a_users_check_never_decides_a_finding_on_one_of_our_papers(toy, tmp_path):
    toy("derived_yes")
    mine = shutil.copytree(tmp_path / "toy", tmp_path / "elsewhere/mine")
    known = papers.all_papers() | {"mine": papers.find_paper(mine)}
    rows = rows_of("toy") + [row | {"paper": "mine"} for row in rows_of("toy", verdict="differs")]
    found = findings.judge(rows, ["toy", "mine"], known)
    assert [row["finding"] for row in found] == ["reproduced", "contradicted"]
