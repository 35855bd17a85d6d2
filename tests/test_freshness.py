"""Cells run out of order, in a real kernel, never put old data under a new label."""

import json

import pandas as pd
import pytest
from jupyter_client.manager import start_new_kernel

SETUP = """
import pathlib, altlib._core.resources as resources
resources.DATA = resources.FIGURES = pathlib.Path({folder!r})
"""
PAPER = """title = "Toy"
citation = "None"
notebook = "toy.ipynb"
[parameters]
swh = { type = "float", default = 2.0, range = [0, 10] }
gain = { type = "float", default = 1.0, range = [0, 10] }
input = { type = "file" }
added_later = { type = "int", default = 3, range = [0, 10] }
"""
CLAIMS = """id,place,claim,relation,published,unit,tolerance,evidence,verdict,note
mean,Eq. 1,Mean at {swh} m,about,2,m,0.1,simulated,consistent,
"""
IMPORTS = "import xarray as xr\nfrom altpapers import Run\nrun = Run('toy', globals())"
DATA = """if input:
    data = run.label(xr.Dataset({"swh": ("time", [float(open(input).read())])}), input)
else:
    data = xr.Dataset({"swh": ("time", [swh])}, attrs={"source": "simulated"})
    data = run.label(data, f"seed {seed}")"""
MEAN = "mean = float(data.swh.mean())"
DRAW = """from matplotlib.figure import Figure
figure = Figure((2, 1))
run.figure(figure, "fig01", data, "A caption.")"""
JUDGE = "run.claim('mean', mean, data=data)"
FINISH = "run.finish()"


def parameters(**changes):
    values = {"out": None, "seed": 0, "swh": 2.0, "gain": 1.0, "input": None} | changes
    return "\n".join(f"{name} = {value!r}" for name, value in values.items())


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    """Runs cells, and gives the text that the last one showed."""
    folder = tmp_path_factory.mktemp("data")
    (folder / "toy").mkdir()
    (folder / "toy/paper.toml").write_text(PAPER)
    (folder / "toy/claims.csv").write_text(CLAIMS)
    manager, client = start_new_kernel(cwd=str(folder))

    def run(*cells):
        def collect(message):
            content = message["content"]
            text = content.get("text", "") + content.get("data", {}).get("text/plain", "")
            shown.append(text + "\n".join(content.get("traceback", [])))

        for cell in cells:
            shown = []
            client.execute_interactive(cell, output_hook=collect, timeout=300)
        return "".join(shown)

    run(SETUP.format(folder=str(folder)))
    yield run
    client.stop_channels()
    manager.shutdown_kernel(now=True)


@pytest.fixture
def cells(kernel):
    """A kernel in which the whole notebook has run with its defaults."""
    shown = kernel(parameters(), IMPORTS, DATA, MEAN, DRAW, JUDGE, FINISH)
    assert "|consistent" in shown and "Out of date" not in shown
    return kernel


@pytest.mark.parametrize("imports", [[], [IMPORTS]], ids=["imports skipped", "imports run"])
def test_old_data_keep_their_label_and_name_the_cell_to_run(cells, imports, tmp_path):
    shown = cells(parameters(seed=5, out=str(tmp_path)), *imports, DRAW)
    line, figure = shown.splitlines()
    assert "made with seed = 0, but seed is now 5" in line and "starts `if input:`" in line
    assert "Simulated: seed 0" in figure
    assert not list(tmp_path.rglob("*.png"))
    assert cells(DATA, DRAW) == "fig01: A caption. (Simulated: seed 5)"
    assert (tmp_path / "toy/fig01.png").is_file()


def test_a_skipped_step_in_the_middle_is_the_one_named(cells):
    assert "starts `mean = float" in cells(parameters(swh=4), DATA, "print(mean)")
    assert cells(f"%%time\n{MEAN}", "print(mean)") == "4.0\n"


def test_changed_parameters_get_no_verdict_though_the_imports_are_skipped(cells, tmp_path):
    shown = cells(parameters(swh=4, out=str(tmp_path)), DATA, MEAN, JUDGE, FINISH)
    assert "This run changed swh to 4" in shown and "Error" not in shown
    row = pd.read_csv(tmp_path / "toy/claims.csv").iloc[0]
    assert (row.claim, row.ours, row.verdict) == ("Mean at 4 m (Eq. 1)", 4, "varied")


def test_the_defaults_give_no_verdict_on_values_from_other_parameters(cells):
    shown = cells(parameters(swh=2.05), DATA, MEAN, JUDGE, parameters(), DATA, MEAN, FINISH)
    assert shown.count("Out of date") == 1 and "starts `run.claim(" in shown
    assert "|not run" in shown and "2.05|" not in shown


def test_a_new_folder_gets_the_earlier_results_too(cells, tmp_path):
    assert "Out of date" not in cells(parameters(out=str(tmp_path)), FINISH)
    assert list(json.loads((tmp_path / "toy/run.json").read_bytes())["figures"]) == ["fig01"]
    assert (tmp_path / "toy/fig01.png").is_file()


def test_the_evidence_is_that_of_the_data(cells, tmp_path):
    (source := tmp_path / "pass.txt").write_text("3")
    assert "Simulated: seed 0" in cells(parameters(input=str(source)), DRAW)
    assert cells(DATA, DRAW).endswith("(Measured: pass.txt)")
    assert "|3.00|m|0.1|measured|varied" in cells(MEAN, JUDGE, FINISH)


def test_a_cell_that_fails_leaves_its_variables_old(cells, tmp_path):
    (source := tmp_path / "pass.txt").write_text("no number")
    assert "ValueError" in cells(parameters(input=str(source)), DATA)
    assert "Out of date" in cells(DRAW)


def test_a_wrong_parameter_takes_one_line(cells):
    assert cells(parameters(swh=-1)).startswith("Wrong parameter: swh must be a number")
    assert cells(IMPORTS) == "AltlibError: swh must be a number from 0 to 10, not -1"
    assert "must be a path, not 7" in cells(parameters(out=7))


def test_only_what_depends_on_a_parameter_grows_old(cells):
    assert cells("scaled = gain * mean\nplain = 2 * mean", "gain = 3", "print(plain)") == "4.0\n"
    assert "gain = 1.0" in cells("print(scaled)")


def test_a_readers_own_function_and_amendments_are_followed(cells):
    step, amend = "def step(x):\n    return x * gain", "data['scaled'] = step(data.swh)"
    assert "starts `data['scaled']" in cells(step, amend, "gain = 3", DRAW)
    assert cells(amend) == ""
    assert "Out of date" not in cells(DRAW)


def test_the_cell_is_named_by_the_number_that_it_ran_under(cells):
    count = int(cells(DATA, "print(len(In) - 2)"))
    assert f"cell [{count}]" in cells("seed = 1", DRAW)


def test_a_wrong_file_leaves_no_earlier_explorer_on_show(cells):
    explorer = "from altpapers.explore import explorers\n"
    explorer += "view = explorers.Explorer(Figure((1, 1)), 'Simulated', lambda: str(mean))"
    look = "print(len(globals()['view'].children), globals()['view'].text)"
    assert cells(explorer, look) == "3 2.0\n"
    assert cells(parameters(input="absent.nc"), look).startswith("1 Out of date: ")


def test_a_sketch_is_stamped_and_not_saved(cells, tmp_path):
    sketch = "with run.sketch(data, 'x', 'y') as axes:\n    axes.plot(data.swh, label='a')"
    assert cells(parameters(out=str(tmp_path)), sketch) == "A small plot. (Simulated: seed 0)"
    assert not list(tmp_path.iterdir())
