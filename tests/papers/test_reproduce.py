"""The runner, the claims and the report, on small notebooks of their own."""

import ast
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from altlib._core.errors import AltlibError
from altlib._core.resources import NOTEBOOKS
from altlib.io.files import checksum
from altlib.io.samples import BARENTS
from altpapers.reproduce import claims, papers
from altpapers.reproduce.command import Reproduction

PAPERS = papers.all_papers()
TOY = """title = "Toy"
citation = "None"
notebook = "{name}.ipynb"
[parameters]
flag = {{ type = "bool", default = true }}
label = {{ type = "text", default = "x" }}
"""
CLAIMS = "id,place,claim,relation,published,unit,tolerance,evidence,verdict,note\n"
CLAIMS += "{name}_sum,Eq. 1,Two and two,about,4,,0.1,derived,agrees,\n"


@pytest.fixture
def toys(tmp_path):
    """Write papers of a user's own, whose one claim gets the value of an expression.

    They have no findings file. Returns their folders.
    """

    def write(**expressions):
        for name, expression in expressions.items():
            (tmp_path / name).mkdir()
            (tmp_path / name / "paper.toml").write_text(TOY.format(name=name))
            (tmp_path / name / "claims.csv").write_text(CLAIMS.format(name=name))
            cells = [
                "out = None\nseed = 0\nflag = True\nlabel = 'x'",
                f"from altpapers import Run\nrun = Run({name!r}, globals())",
                f"run.claim('{name}_sum', {expression}, label)\nrun.finish()",
            ]
            notebook = new_notebook(cells=list(map(new_code_cell, cells)))
            notebook.cells[0].metadata.tags = ["parameters"]
            nbformat.write(notebook, tmp_path / name / f"{name}.ipynb")
        return [tmp_path / name for name in expressions]

    return write


def test_one_failure_names_its_cell_and_the_others_finish(toys, command, tmp_path):
    folders = toys(a="1 / 0", b="5", c="2 + 2")
    result = command("reproduce", *folders, "--out", out := tmp_path / "{out} 海")
    assert result.exit_code == 1
    assert "a: cell 4 of" in result.stderr and "ZeroDivisionError" in result.stderr
    assert "sum is now 'differs' at 5.00, not 'agrees'" in result.stderr
    table = pd.read_csv(out / "claims.csv")
    assert list(table) == claims.COLUMNS
    assert table[["paper", "verdict"]].values.tolist() == [["b", "differs"], ["c", "agrees"]]
    assert "ZeroDivisionError" in (out / "report.html").read_text()
    assert (out / "a.ipynb").is_file()


def test_other_parameters_give_varied_and_text_stays_text(toys, command, tmp_path):
    folders = toys(a="4 + 3 * (flag is False)")
    out, label = tmp_path / "out", "=1+1<script>\"'\\\n{x}"
    result = command(
        "reproduce", *folders, "--out", out, "-p", "flag", "false", "-p", "label", label
    )
    assert result.exit_code == 0, result.stderr
    row = pd.read_csv(out / "claims.csv").iloc[0]
    assert (row.ours, row.verdict, row.note) == (
        7,
        "varied",
        f"'{label}",
    )
    page = (out / "report.html").read_text()
    assert "&lt;script&gt;" in page and "<script" not in page


def test_a_sweep_gives_a_folder_a_value_and_one_table(toys, command, tmp_path):
    folders = toys(a="4 + seed")
    out = tmp_path / "out"
    result = command(
        "reproduce", *folders, "--out", out, "--sweep", "seed", "0,3,3.0", "-p", "label", "x"
    )
    assert result.exit_code == 0, result.stderr
    table = pd.read_csv(out / "sweep.csv")
    assert list(table) == ["seed", "label", *claims.COLUMNS]
    assert table[["seed", "ours", "verdict"]].values.tolist() == [
        [0, 4, "agrees"],
        [3, 7, "varied"],
    ]
    assert sorted(path.parent.name for path in out.glob("*/report.html")) == ["seed=0", "seed=3"]
    assert "changed seed to 3" in (out / "seed=3/report.html").read_text()
    assert f'out = "{out / "seed=3"}"' in nbformat.read(out / "seed=3/a.ipynb", 4).cells[1].source


def test_sweeps_combine_and_take_values_with_commas():
    runs = Reproduction([], [], [("region", "0,0,5,5; 0,0,9,9"), ("beam", "inner,outer")], "").runs
    assert len(runs) == 4
    ((paper, given),) = runs["region=0,0,9,9,beam=outer"]
    assert (paper.name, given) == ("scat", {"region": "0,0,9,9", "beam": "outer"})


def test_a_full_disk_takes_one_line_and_keeps_the_earlier_run(toys, command, tmp_path, monkeypatch):
    full = "OSError(28, 'No space left on device')"
    folders = toys(a=f"4 if flag else exec({'raise ' + full!r})")
    out = tmp_path / "out"
    assert command("reproduce", *folders, "--out", out).exit_code == 0
    earlier = {path: path.read_bytes() for path in out.rglob("*.*")}
    write, written = Path.write_bytes, []

    def fill_up(path, content):
        written.append(path)
        return write(path, content) if len(written) < 3 else exec(f"raise {full}")

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    for where in ("flag false", "seed 1"):  # in the notebook, and in the output folder
        result = command("reproduce", *folders, "--out", out, "-p", *where.split())
        assert result.exit_code == 1
        assert (
            result.stderr.endswith("No space left on device\n") and result.stderr.count("\n") == 1
        )
        assert {path: path.read_bytes() for path in out.rglob("*.*")} == earlier


def test_a_users_findings_are_printed_and_reported(toys, command, tmp_path):
    (folder,) = toys(a="2 + 2")
    finding = "[[finding]]\nid = 'f'\nclaim = 'Two twos are four.'\nchecks = ['a_sum']"
    (folder / "findings.toml").write_text(finding)
    result = command("reproduce", folder, "--out", tmp_path / "out")
    assert "reproduced     Two twos are four." in result.stdout
    assert "<h1>Toy</h1>" in (tmp_path / "out/report.html").read_text()
    assert "would overwrite" in command("reproduce", folder, "--out", tmp_path).stderr


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("paper.toml", "titel = 'T'", "did you mean 'title'"),
        ("paper.toml", "title = T", "not valid TOML"),
        ("paper.toml", "[parameters]\nswh = 2", "swh needs a type"),
        ("paper.toml", "parameters.a = {type = 'int', range = 3}", "must be [low, high]"),
        ("paper.toml", "parameters.a = {type = 'int', default = 'x'}", "a must be a number"),
        ("claims.csv", "id,claim\nx,X", "row 2: it needs a value under published"),
        ("claims.csv", CLAIMS.replace(",4,", ",four,"), "published must be a number"),
        ("claims.csv", CLAIMS.replace("Two and", "Two, and"), "more cells than the header"),
        ("claims.csv", CLAIMS.replace("derived", "derivd"), "did you mean 'derived'"),
        ("a.ipynb", "print(1)", "not a notebook"),
        ("a.ipynb", '{"cells": [{"metadata": {}}]}', 'needs the tag "parameters"'),
        ("findings.toml", "[[finding]]\nid = 'f'", "a finding lacks claim, checks"),
    ],
)
def test_a_fault_in_a_users_paper_names_the_file(name, text, cause, toys, command, tmp_path):
    (folder,) = toys(a="4")
    (folder / name).write_text(text)
    result = command("reproduce", folder, "--out", tmp_path / "out")
    message = " ".join(result.stderr.split())
    assert result.exit_code == 2 and name in message and cause in message


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("hy2_swh -p shw 3", "did you mean 'swh'"),
        ("hy2_swh -p swh high", "swh must be a number"),
        ("hy2_swh -p swh -1", "swh must be a number"),
        ("hy2_swh -p seed 1.5", "whole number"),
        ("hy2_swh -p swh", "a name and a value"),
        ("hy2_swh -p input absent.nc", "absent.nc: no such file"),
        ("-p input absent.nc", "exactly one paper"),
        ("lut --sweep mispointing 0.2,9", "mispointing must be a number"),
        ("lut --sweep mispointing ,", "needs values"),
        ("lut --sweep swh 1,2 -p swh 3", "a second time"),
        ("hy2", "unknown paper"),
        ("lut --figures eps", "Choose from: pdf, svg"),
    ],
)
def test_a_wrong_call_runs_nothing(words, cause, command, tmp_path):
    result = command("reproduce", "--out", tmp_path / "out", *words.split())
    assert (result.exit_code, cause in result.stderr) == (2, True)
    assert not (tmp_path / "out").exists()


def test_a_measured_input_takes_the_simulated_road(command, sample, tmp_path):
    words = ["-p", "input", sample(BARENTS), "--figures", "pdf"]
    result = command("reproduce", "hy2_swh", "--out", tmp_path, *words)
    assert result.exit_code == 0, result.stderr
    table = pd.read_csv(tmp_path / "claims.csv")
    assert set(table.verdict[table.evidence == "measured"]) - {"not run"} == {"varied"}
    assert set(table.evidence) > {"measured"} and "simulated" not in set(table.evidence)
    assert checksum(sample(BARENTS)) in (tmp_path / "report.html").read_text()
    assert {path.suffix for path in tmp_path.glob("hy2_swh/fig02.*")} == {".png", ".pdf"}


@pytest.mark.parametrize(
    ("relation", "ours", "verdict"),
    [
        ("about", 10.9, "consistent"),
        ("about", 8.9, "differs"),
        ("at least", 50, "consistent"),
        ("at least", 8.9, "differs"),
        ("at most", 11.1, "differs"),
        ("at most", float("nan"), "differs"),
    ],
)
def test_verdicts(relation, ours, verdict):
    claim = {"published": "10", "tolerance": "1", "evidence": "simulated", "verdict": "differs"}
    assert claims.verdict(claim | {"relation": relation}, ours) == verdict


@pytest.mark.parametrize("name", PAPERS)
def test_a_notebook_declares_the_parameters_that_its_verdicts_are_for(name):
    cells = nbformat.read(NOTEBOOKS / PAPERS[name].notebook, 4).cells
    (source,) = (cell.source for cell in cells if "parameters" in cell.metadata.get("tags", []))
    given = {line.targets[0].id: ast.literal_eval(line.value) for line in ast.parse(source).body}
    assert {key: PAPERS[name].convert(key, value) for key, value in given.items()} == PAPERS[
        name
    ].defaults
    with pytest.raises(AltlibError):
        PAPERS[name].convert("seed", "-1")


@pytest.mark.parametrize("name", [name for name in PAPERS if not PAPERS[name].interactive])
def test_recorded_claims_follow_the_rules_of_evidence(name):
    recorded = claims.recorded_claims(name)
    for claim in recorded.values():
        assert claim["verdict"] in claims.VERDICTS[claim["evidence"]]
        assert claim["note"] or claim["verdict"] != "differs"
    committed = pd.read_csv(NOTEBOOKS.parent / "figures" / name / "claims.csv", index_col="id")
    assert committed.verdict.to_dict() == {key: claim["verdict"] for key, claim in recorded.items()}
