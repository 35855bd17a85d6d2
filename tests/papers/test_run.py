"""A result is the paper's if it is the recorded number, however the notebook came by it."""

import json
import re
import shutil
from pathlib import Path

import matplotlib as mpl
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

from altlib import AltlibError
from altlib.io.samples import BARENTS
from altpapers import Run
from altpapers.reproduce.papers import all_papers
from altpapers.reproduce.results import AFRESH, VECTOR_FORMAT

FILES = {
    "paper.toml": """[parameters]
swh = { type = "float", default = 2.0, range = [0, 10] }
input = { type = "file" }
""",
    "claims.csv": """id,claim,published,tolerance,evidence,verdict
mean,Mean of a sea of {swh} m,2,0.1,simulated,consistent
two,One and one,2,0.1,derived,agrees
""",
    "findings.toml": """[[finding]]
id = "sum"
claim = "One and one make two."
checks = ["two"]
""",
    "captions.toml": """[figures.fig01]
caption = "A sea of {swh} m."
conclusion = "It is calm."
[tables.means]
caption = "The mean of {count} values."
digits = { default = 1, error = 3 }
headers = { swh = "SWH (m)" }
""",
}
SIMULATED = xr.Dataset(attrs={"source": "simulated"})


@pytest.fixture(autouse=True)
def toy(tmp_path, monkeypatch):
    """A user's paper, whose default run has been recorded."""
    monkeypatch.chdir(tmp_path)
    Path("toy").mkdir()
    for name, text in FILES.items():
        Path("toy", name).write_text(text)
    with mpl.rc_context():
        finish(start(out="first"), mean=2.0, two=2)
        shutil.move("first/toy", "toy/recorded")
        yield


def start(**variables):
    return Run("toy", {"out": "out", "seed": 0, "swh": 2.0, "input": None} | variables)


def finish(run, **values):
    run.claims(**values)
    run.finish()
    return pd.read_csv(run.folder / "claims.csv", index_col="id")


def manifest():
    return json.loads(Path("out/toy/run.json").read_text())


@pytest.mark.parametrize(
    ("variables", "mean", "verdict"),
    [
        ({}, 2.0, "consistent"),
        ({}, 2.004, "consistent"),  # the same to the digits that are shown
        ({"swh": 3}, 2.0, "consistent"),  # the parameter did not move it
        ({}, 2.01, "varied"),  # an edited step did, though it is within the tolerance
        ({"swh": 3}, 3.0, "varied"),
        ({}, float("nan"), "not run"),
        ({}, lambda: {"Median": 2}["2 sigma"], "not run"),
    ],
)
def test_only_a_check_that_has_moved_loses_its_verdict(variables, mean, verdict):
    table = finish(start(**variables), mean=mean, two=2)
    assert table.verdict.to_dict() == {"mean": verdict, "two": "agrees"}
    assert (table.published["mean"], table.recorded["mean"]) == (2, 2)
    assert table.claim["mean"] == "Mean of a sea of 2 m"  # which is what the paper's value is for
    assert pd.read_csv("out/toy/findings.csv").finding.item() == "reproduced"


def test_a_varied_check_varies_its_finding_and_keeps_every_digit():
    table = finish(start(), mean=2, two=2.123456789)
    assert (table.ours["two"], table.unrounded["two"]) == (2.12, 2.123456789)
    assert pd.read_csv("out/toy/findings.csv").finding.item() == "varied"


def test_the_same_number_from_other_evidence_is_varied():
    Path("pass.txt").write_text("2")
    run = start(input="pass.txt")
    run.claim("mean", 2, data=run.label(xr.Dataset(), "pass.txt"))
    assert finish(run).loc["mean", ["evidence", "verdict"]].tolist() == ["unknown", "varied"]


@pytest.mark.parametrize(
    ("variables", "verdict", "error"),
    [({}, "differs", "two is now 'differs' at 5.00, not 'agrees'"), ({"seed": 1}, "varied", "")],
)
def test_the_runner_judges_afresh_only_with_the_defaults(variables, verdict, error, monkeypatch):
    monkeypatch.setenv(AFRESH, "1")
    assert finish(start(**variables), mean=2.05, two=5).verdict["two"] == verdict
    assert manifest()["error"] == error


def test_a_paper_with_no_record_is_judged_until_a_parameter_changes():
    shutil.rmtree("toy/recorded")
    variables = {"out": "out", "swh": "2"}
    run = Run("toy", variables)
    assert variables["swh"] == 2
    assert finish(run, mean=2.05, two=5).verdict.tolist() == ["consistent", "differs"]
    variables["swh"] = xr.Dataset()  # the reader has taken the name for something else
    assert set(finish(run).verdict) == {"varied"}


def test_running_the_first_cells_again_loses_nothing():
    earlier = start()
    earlier.claims(mean=2, two=2)
    earlier.figure(Figure((1, 1)), "fig01", "Derived")
    assert set(finish(start(run=earlier)).verdict) == {"consistent", "agrees"}
    assert Path("out/toy/fig01.png").is_file()
    assert set(finish(start(run=earlier, swh=3)).verdict) == {"not run"}


def test_the_folder_holds_one_run_and_the_users_own_files():
    start().figure(Figure((1, 1)), "fig01", "Derived")
    Path("out/toy/mine.txt").touch()
    start().figure(Figure((1, 1)), "fig02", "Derived")
    assert {path.name for path in Path("out/toy").iterdir()} == {
        "fig02.png",
        "mine.txt",
        "run.json",
    }
    with pytest.raises(AltlibError, match="would overwrite"):
        start(out=".")


def test_a_wrong_parameter_takes_one_line():
    with pytest.raises(AltlibError) as caught:
        start(swh=-1)
    (line,) = caught.value._render_traceback_()
    assert line.startswith("Wrong parameter: swh must be a number")


def test_a_table_is_shown_rounded_and_saved_whole():
    table = pd.DataFrame({"swh": [-0.04], "error": [0.01234], "good_echoes": [7]})
    start().table(table, "means", data=SIMULATED, count=7)
    shown = manifest()["tables"]["means"]
    assert shown["rows"] == [["SWH (m)", "Error", "Good echoes"], ["0.0", "0.012", "7"]]
    assert shown["caption"] == "The mean of 7 values. Simulated: data."
    assert pd.read_csv("out/toy/means.csv").equals(table)


@pytest.mark.parametrize(("suffix", "first"), [("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_a_figure_has_a_caption_that_is_true_in_any_run(monkeypatch, suffix, first):
    monkeypatch.setenv(VECTOR_FORMAT, suffix)
    start(swh=9).figure(Figure((1, 1)), "fig01", "Derived")
    assert Path(f"out/toy/fig01.{suffix}").read_bytes().startswith(first)
    caption = manifest()["figures"]["fig01"]["caption"]
    assert caption == "A sea of 9 m. With the default settings and steps: It is calm."


def test_without_the_samples_the_notebook_ends_well(monkeypatch):
    monkeypatch.setenv("ALTLIB_SAMPLES", "nowhere")
    monkeypatch.setenv(AFRESH, "1")
    with pytest.raises(SystemExit, match="0"):
        start().samples(BARENTS)
    assert [row["verdict"] for row in manifest()["claims"]] == ["not run"] * 2
    assert (manifest()["missing_samples"], manifest()["error"]) == ([BARENTS], "")


def test_a_sample_that_has_since_been_downloaded_is_no_longer_missing(sample, monkeypatch):
    folder, run = sample(BARENTS).parent, start()
    for place, missing in [("nowhere", [BARENTS]), ("nowhere", [BARENTS]), (folder, [])]:
        monkeypatch.setenv("ALTLIB_SAMPLES", str(place))
        run.sample(BARENTS)
        run.finish()
        assert manifest()["missing_samples"] == missing


@pytest.mark.parametrize("paper", all_papers().values(), ids=lambda paper: paper.name)
def test_our_captions_take_no_label_from_a_parameter(paper):
    fields = re.findall(r"\{(\w+)[:}]", (paper.folder / "captions.toml").read_text("utf-8"))
    assert not set(fields) & set(paper.parameters)
