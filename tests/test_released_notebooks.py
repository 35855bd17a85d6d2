"""Users' copies of the released notebooks still run."""

import json
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from notebook_shell import shell

from altlib._moved import MOVED
from altlib.reproduce import claims
from altlib.reproduce.papers import MANIFEST, NO_PICTURES, find_paper, read_json
from altpapers.running import editions

RELEASED = sorted(Path(__file__).parent.glob("stored/notebooks_*/*.ipynb"))
pytestmark = pytest.mark.filterwarnings("ignore:altlib.* has moved")


@pytest.mark.parametrize("notebook", RELEASED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_released_notebook_gives_the_verdicts_of_its_release(notebook, tmp_path, monkeypatch):
    """The cells come as nbval sends them, with no ids and no history."""
    monkeypatch.setenv(NO_PICTURES, "1")  # the present notebooks draw with the same functions
    stored = json.loads(notebook.read_bytes())["cells"]
    first, *cells = ("".join(cell["source"]) for cell in stored if cell["cell_type"] == "code")
    with shell() as kernel:
        for cell in (first, f"out = {str(tmp_path)!r}", *cells):
            assert "Out of date" not in kernel.run(cell)
    (folder,) = tmp_path.iterdir()
    manifest = read_json(folder / MANIFEST)
    assert manifest["tables"] or manifest["missing_samples"]
    if not find_paper(folder.name).interactive:
        assert (manifest["readers_run"], manifest["missing_checks"]) == ("", [])
        release = read_json(editions.RELEASED / f"{notebook.parent.name.split('_')[1]}.json")
        then = release[folder.name]["checks"]
        verdicts = {row["id"]: row["verdict"] for row in manifest["claims"]}
        if manifest["missing_samples"]:
            verdicts = {name: word for name, word in verdicts.items() if word != "not run"}
        now = claims.recorded_claims(folder.name)  # a correction may have changed a verdict
        for name, verdict in verdicts.items():
            assert verdict in (then[name]["verdict"], now[name]["verdict"]), name


@pytest.mark.parametrize("old", [name for name, homes in MOVED.items() if homes])
def test_an_old_path_warns_and_names_a_module_that_exists(old):
    sys.modules.pop(f"altlib.{old}", None)
    with pytest.warns(DeprecationWarning, match=MOVED[old].split()[0]):
        import_module(f"altlib.{old}")
    assert all(map(import_module, MOVED[old].split()))


def test_the_warning_reaches_a_users_script_and_points_at_its_line():
    script = "import altlib\nfrom altlib.plot import style\nprint(style.WIDTH)"
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stderr.startswith("<string>:2: DeprecationWarning: altlib.plot.style has moved")
    assert float(result.stdout) > 0


def test_regions_keep_their_old_order_at_the_old_paths():
    from altlib.regions import parse_region
    from altlib.scatterometer.maps import good_pulses

    assert parse_region("100,10,120,30") == (100, 120, 10, 30)
    places = {"latitude": [20, 50], "longitude": [110, 110], "flag": np.zeros(2, int)}
    pulses = xr.Dataset({name: ("time", values) for name, values in places.items()})
    assert good_pulses(pulses, region=(100, 120, 10, 30)).latitude.values.tolist() == [20]
