"""Users' copies of the released notebooks still run."""

import json
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest
import xarray as xr

from altlib._moved import MOVED

RELEASED = sorted(Path(__file__).parent.glob("stored/notebooks_*/*.ipynb"))
pytestmark = pytest.mark.filterwarnings("ignore:altlib.* has moved")


@pytest.mark.parametrize("notebook", RELEASED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_released_notebook_runs(notebook, tmp_path):
    """A notebook fails by itself if one of its verdicts changes."""
    stored = json.loads(notebook.read_bytes())["cells"]
    first, *cells = ("".join(cell["source"]) for cell in stored if cell["cell_type"] == "code")
    namespace = {}
    with mpl.rc_context():
        for cell in (first, f"out = {str(tmp_path)!r}", *cells):
            exec(cell, namespace)
    assert list(tmp_path.glob("*/*.csv"))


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
