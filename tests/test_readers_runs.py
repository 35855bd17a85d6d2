"""Only a notebook's own cells give verdicts, and old data never get a new label."""

import json
from fnmatch import fnmatch
from pathlib import Path

import matplotlib as mpl
import nbformat
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from nbformat.v4 import new_code_cell, new_notebook
from notebook_shell import shell

import altlib
from altlib import AltlibError
from altlib.app import style
from altlib.io.samples import BARENTS, catalogue
from altpapers.reproduce import papers
from altpapers import Run
from altpapers.running import editions
from altpapers.running.cells import fingerprint, read_cell

FILES = {
    "paper.toml": """[parameters]
swh = { type = "float", default = 2.0, range = [0, 10] }
gain = { type = "float", default = 1.0 }
input = { type = "file" }
added_later = { type = "int", default = 3 }
""",
    "claims.csv": """id,claim,published,tolerance,evidence,verdict,parameters
mean,Mean at {swh} m,2,0.1,simulated,consistent,swh seed input
two,One and one,2,0.1,derived,agrees,none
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
SETUP = """import pandas as pd, xarray as xr
from matplotlib.figure import Figure
from altpapers import Run
run = Run("toy", globals())"""
DATA = """if input:
    data = run.label(xr.Dataset({"swh": ("time", [float(open(input).read())])}), input)
else:
    data = xr.Dataset({"swh": ("time", [swh])}, attrs={"source": "simulated"})
    data = run.label(data, f"seed {seed}")"""
STEPS = "steps = {'mean': lambda values: float(values.mean())}"
MEAN = "mean = steps['mean'](data.swh)"
DRAW = "run.figure(Figure((1, 1)), 'fig01', data)"
JUDGE = "run.claim('mean', mean, data=data)"
ADD = "run.claims(two=1 + 1)"
FINISH = "run.finish()"
OWN = [SETUP, DATA, STEPS, MEAN, DRAW, JUDGE, ADD, FINISH]


def parameters(**changes):
    values = {"out": "out", "seed": 0, "swh": 2.0, "gain": 1.0, "input": None} | changes
    return "\n".join(f"{name} = {value!r}" for name, value in values.items())


def save(cells):
    code = [new_code_cell(parameters(), metadata={"tags": ["parameters"]})]
    nbformat.write(new_notebook(cells=code + list(map(new_code_cell, cells))), "toy.ipynb")


def manifest():
    return json.loads(Path("out/toy/run.json").read_bytes())


def verdicts():
    return pd.read_csv("out/toy/claims.csv").verdict.tolist()


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """A user's own paper in the present folder, with no findings of any other paper to read."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(papers.NO_PICTURES, "1")
    monkeypatch.setattr(papers, "DATA", tmp_path / "data")
    Path("toy").mkdir()
    for name, text in FILES.items():
        Path("toy", name).write_text(text)
    save(OWN)


@pytest.fixture
def kernel(toy):
    with shell() as kernel:
        yield kernel


@pytest.fixture
def cells(kernel):
    """Runs more cells, after the whole notebook has run with its defaults."""
    kernel.run(parameters(), *OWN)
    assert verdicts() == ["consistent", "agrees"]
    return kernel.run


def test_the_own_run_concludes_whatever_its_comments_say(kernel):
    kernel.run(parameters(), *(f"# Mine\n{cell}  \n\n" for cell in OWN), "", "print('later')")
    assert manifest()["figures"] == {"fig01": "A sea of 2 m. It is calm."}
    assert pd.read_csv("out/toy/findings.csv").finding.item() == "reproduced"


@pytest.mark.parametrize(
    ("run", "reason"),
    [
        ([*OWN[:3], "steps['mean'] = lambda values: 9", *OWN[3:]], "`steps['mean'] ="),
        ([*OWN[:3], "mean = 9", *OWN[4:]], "`mean = 9` is new or edited"),
        ([SETUP, STEPS, DATA, *OWN[3:]], "out of order"),
        (["import altpapers.passes as p", "p.mine = 1", *OWN], "changed altpapers.passes"),
    ],
)
def test_any_other_run_is_the_readers(kernel, run, reason):
    kernel.variables["In"] += run[: run.index(SETUP)]  # the history that Jupyter keeps
    shown = kernel.run(parameters(), *run)
    assert shown.startswith("This is your own run") and reason in shown
    assert reason in manifest()["readers_run"] and verdicts() == ["varied", "varied"]
    assert manifest()["figures"] == {"fig01": "A sea of 2 m."}
    assert pd.read_csv("out/toy/findings.csv").finding.item() == "varied"


def test_no_order_of_cells_gives_a_verdict_on_a_readers_value(kernel):
    """The reader's cells make the mean 9 or 4, and the notebook's own make it 2."""
    mine = ["steps['mean'] = lambda values: 9", "mean = 9", "data['swh'] = data.swh * 2"]
    choices = st.sampled_from([*OWN, *mine, "swh = 4", "swh = 2"])

    @settings(max_examples=25)
    @given(st.lists(choices, max_size=4), st.integers(0, len(OWN)), st.integers(0, len(OWN) - 1))
    def check(others, stop, resume):
        kernel.run(parameters(), *OWN[:stop], *others, *OWN[resume:])
        row = manifest()["claims"][0]
        assert row["verdict"] in ("varied", "not run") or row["ours"] == "2.00"

    kernel.run(parameters(), *OWN)
    check()
    kernel.run(parameters(), *OWN)
    assert verdicts() == ["consistent", "agrees"]


def test_running_on_from_an_earlier_cell_keeps_the_verdicts(cells):
    cells(DRAW, DRAW, JUDGE, ADD, FINISH, FINISH)
    assert verdicts() == ["consistent", "agrees"]


def test_a_cell_that_changes_its_own_input_counts_only_once(kernel):
    own = [*OWN[:4], "mean += 0.06", *OWN[4:]]
    save(own)
    assert "out of order" in kernel.run(parameters(), *own[:5], *own[4:])


def test_an_experiment_saved_over_a_recorded_notebook_is_still_the_readers(kernel):
    Path("toy/recorded").mkdir()
    record = {"cells": editions.own_cells(Path("toy.ipynb"))}
    Path("toy/recorded", editions.CELLS).write_text(json.dumps(record))
    save(edited := [*OWN[:3], "mean = 9", *OWN[4:]])
    assert "your own run" in kernel.run(parameters(), *edited)


def test_a_changed_verdict_fails_only_the_default_run(kernel):
    save(wrong := [*OWN[:-2], "run.claim('two', 3)", FINISH])
    with pytest.raises(AltlibError, match="two is now 'differs'"):
        kernel.run(parameters(), *wrong)
    assert "not the recorded ones" in kernel.run(parameters(seed=1), *wrong)


def test_a_released_copy_is_judged_by_its_own_checks(kernel, monkeypatch, tmp_path):
    """Since the release, one check has been added, and the other has another published value."""
    then = {"id": "two", "claim": "C", "published": "3", "tolerance": "0", "evidence": "derived"}
    old = [SETUP, "run.claim('two', 3)", FINISH]
    release = {
        "cells": list(map(fingerprint, old)),
        "checks": {"two": then | {"verdict": "agrees"}},
    }
    Path("released").mkdir()
    Path("released/first.json").write_text(json.dumps({"toy": release}))
    monkeypatch.setattr(editions, "RELEASED", Path("released"))
    monkeypatch.setattr(papers.Paper, "bundled", True)
    monkeypatch.setattr(papers, "NOTEBOOKS", tmp_path)
    assert "No cell" not in kernel.run(parameters(), *old)
    assert verdicts() == ["agrees"]
    assert "Not rerun" in pd.read_csv("out/toy/findings.csv").reason.item()


@pytest.mark.parametrize("setup", [[], [SETUP]], ids=["setup skipped", "setup run"])
@pytest.mark.parametrize("cell", [DRAW, "print(mean)", "%%time\nprint(steps['mean'](data.swh))"])
def test_output_from_old_data_is_one_line_that_names_the_first_cell(cells, setup, cell):
    (line,) = cells(parameters(swh=5), *setup, cell).splitlines()
    assert "swh = 2, but swh is now 5" in line and "starts `if input:`" in line


def test_a_skipped_step_in_the_middle_is_the_one_named(cells):
    assert "starts `mean = steps" in cells("swh = 4", DATA, "print(mean)")
    assert cells(MEAN, "print(mean)") == "4.0\n"


def test_a_parameter_may_be_set_at_the_top_of_the_cell_that_uses_it(cells):
    assert "starts `if input:`" in cells("swh = 5\nprint(mean)")
    assert cells("swh = 2\nprint(mean)") == "2.0\n"
    assert "gain = 2," in cells("gain = 2\nscaled = gain * mean", "gain = 3", "print(scaled)")


def test_the_outputs_never_replace_the_papers_own_files(cells):
    with pytest.raises(AltlibError, match="would overwrite"):
        cells(parameters(out="."), FINISH)


def test_only_what_depends_on_a_parameter_grows_old(cells):
    assert cells("scaled = gain * mean", "gain = 3", "print(mean)") == "2.0\n"
    assert "gain = 1," in cells("print(scaled)")


def test_a_cell_that_was_deleted_or_inserted_blocks_nothing(cells):
    cells("values = mean = swh", inserted := "print(data.swh.size)")
    assert cells(parameters(swh=4), SETUP, DATA, inserted) == "1\n"
    assert "|4.00|" in cells(*OWN[2:])


def test_a_cell_that_fails_leaves_its_variables_old(cells):
    Path("pass.txt").write_text("no number")
    with pytest.raises(ValueError, match="no number"):
        cells(parameters(input="pass.txt"), DATA)
    assert "Out of date" in cells(DRAW)


def test_a_cell_that_fails_midway_must_run_again_even_with_the_old_parameters(cells):
    cell = "height = swh\nassert height < 4"
    with pytest.raises(AssertionError):
        cells(cell, "swh = 5", cell)
    assert "swh = 5, but swh is now 2" in cells("swh = 2", "print(height)")
    assert cells(cell, "print(height)") == "2.0\n"


def test_a_function_may_use_a_variable_from_a_later_cell(cells):
    both = ["def twice():\n    return 2 * height", "height = swh\nprint(twice())"]
    assert cells(*both, *both, "swh = 4", *both) == "8.0\n"


def test_a_check_that_the_parameter_cannot_affect_keeps_its_verdict(cells):
    assert "This run changed swh to 4" in cells("swh = 4", *OWN[1:])
    table = pd.read_csv("out/toy/claims.csv")
    assert table.verdict.tolist() == ["varied", "agrees"] and table.claim[0] == "Mean at 4 m"
    assert pd.read_csv("out/toy/findings.csv").finding.item() == "reproduced"
    cells(parameters(gain=2), *OWN)
    assert verdicts() == ["consistent", "agrees"]


def test_the_defaults_give_no_verdict_on_values_from_other_parameters(cells):
    shown = cells(parameters(swh=2.05), *OWN[:-1], parameters(), FINISH)
    assert shown.count("Out of date") == 1 and verdicts() == ["not run", "agrees"]


@pytest.mark.parametrize(
    "mine",
    ["swh = data.swh", "swh = xr.Dataset()", "x = mean + 1\nswh = x", "for swh in (7,): pass"],
)
def test_a_readers_variable_may_have_a_parameters_name(cells, kernel, mine):
    assert "swh is also a parameter" in cells(mine)
    value = kernel.variables["swh"]
    assert "|2.00|" in cells(*OWN[1:]) and manifest()["parameters"]["swh"] == 2
    assert kernel.variables["swh"] is value
    assert "|3.00|" in cells("swh = 3", *OWN[1:])


def test_the_folder_holds_one_run_and_the_users_own_files(cells):
    def held():
        return {path.name for path in Path("out/toy").iterdir()}

    Path("out/toy/notes.txt").write_text("mine")
    table = "run.table(pd.DataFrame({'swh': [1.0]}), 'other', 'Mine.')"
    cells(parameters(swh=4), table)
    assert held() == {"notes.txt", "other.csv", "run.json"}
    cells(parameters(), *OWN[:5])
    assert held() == {"notes.txt", "fig01.png", "run.json"}


def test_what_rests_on_a_cell_leaves_the_folder_when_that_cell_is_edited(kernel):
    kernel.run(parameters(), *((f"id{index}", cell) for index, cell in enumerate(OWN)))
    kernel.run(("id1", DATA.replace("[swh]", "[swh + 1]")), FINISH)
    assert not Path("out/toy/fig01.png").exists() and verdicts() == ["not run", "varied"]


def test_a_new_folder_gets_the_earlier_results_too(cells):
    assert "Out of date" not in cells(parameters(out="other"), FINISH)
    assert Path("other/toy/fig01.png").is_file()


def test_data_of_unknown_origin_are_not_called_measured(cells):
    Path("pass.txt").write_text("3")
    assert "(Origin not stated: pass.txt)" in cells(parameters(input="pass.txt"), *OWN[:5])
    assert "|3.00||0.1|unknown|varied" in cells(*OWN[5:])


def test_echoes_are_measured_only_if_they_name_their_mission(sample, tmp_path):
    echoes = altlib.open_waveforms(sample(BARENTS))
    assert style.origin_of(echoes, "a") == "Measured: a"
    np.savetxt(tmp_path / "bare.txt", echoes.waveform[:30])
    bare = altlib.open_waveforms(tmp_path / "bare.txt", instrument="cryosat2")
    assert style.origin_of(bare, "a") == "Origin not stated: a"


def test_a_wrong_parameter_takes_one_line_and_other_errors_keep_their_traceback(cells):
    assert cells(parameters(swh=-1)).startswith("Wrong parameter: swh must be a number")
    with pytest.raises(AltlibError) as caught:
        cells(SETUP)
    assert len(caught.value._render_traceback_()) == 1
    assert not hasattr(AltlibError, "_render_traceback_")


def test_without_the_samples_the_cells_that_need_them_are_skipped(kernel, monkeypatch):
    monkeypatch.setenv("ALTLIB_SAMPLES", "nowhere")
    own = [
        SETUP,
        f"(path,) = run.samples({BARENTS!r})",
        "size = path.stat()",
        "size.st_size",
        FINISH,
    ]
    save(own)
    assert kernel.run(parameters(), *own[:-1]).startswith("Skipped")
    assert "No cell" not in kernel.run(FINISH)
    assert verdicts() == ["not run"] * 2 and not manifest()["readers_run"]
    Path("nowhere").mkdir()
    Path("nowhere", next(e["name"] for e in catalogue() if fnmatch(e["name"], BARENTS))).touch()
    assert "Skipped" not in kernel.run(*own[1:-1])


def test_a_table_takes_its_words_and_digits_from_the_captions(cells):
    frame = "pd.DataFrame({'swh': [-0.04], 'error': [0.01234], 'good_echoes': [7]})"
    shown = cells(f"run.table({frame}, 'means', data=data, count=7)")
    assert shown.endswith("SWH (m)|Error|Good echoes\n0.0|0.012|7\n")
    assert manifest()["tables"] == {"means": "The mean of 7 values. Simulated: seed 0."}


def test_a_wrong_file_leaves_no_earlier_explorer_on_show(cells, kernel):
    cells("from altpapers.explore.explorers import Explorer")
    cells("view = Explorer(Figure((1, 1)), 'Simulated', lambda: str(mean))")
    assert kernel.variables["view"].text == "2.0"
    cells(parameters(input="absent.nc"))
    assert len(kernel.variables["view"].children) == 1
    assert kernel.variables["view"].text.startswith("Out of date: ")


@pytest.mark.parametrize(("suffix", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_a_vector_figure_is_written_beside_the_picture(toy, monkeypatch, suffix, start):
    monkeypatch.setenv(papers.VECTOR_FORMAT, suffix)
    with mpl.rc_context():
        Run("toy", {"out": "out"}).figure(Figure((1, 1)), "fig01", "Derived")
    assert Path(f"out/toy/fig01.{suffix}").read_bytes().startswith(start)
    assert manifest()["files"] == sorted([f"fig01.{suffix}", "fig01.png"])


@pytest.mark.parametrize(
    ("source", "uses", "sets"),
    [
        ("x = f(\n    x)", "f x", "x"),
        ("x = 1\nprint(x)", "print", "x"),
        ("y = [x * k for x in xs]", "k xs", "y"),
        ("def f(x):\n    y = x\n    return y * gain", "gain", "f"),
        ("rows.append(1)\nd['a'].b = n\nn += 1", "rows d n", "rows d n"),
        ("for x in x:\n    import a.b as c", "x", "x c"),
        ("%matplotlib inline\n(", "", ""),
    ],
)
def test_the_variables_of_a_cell(source, uses, sets):
    cell = read_cell(source)
    assert (cell.uses, cell.sets) == (set(uses.split()), set(sets.split()))
