"""The cells of 08_hy2a that a scientist may copy work alone, and on other tracks too."""

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

from altlib._core.resources import FIGURES
from altpapers.cells import method_of

SPHERE = Geod(a=6371e3, b=6371e3)


@pytest.fixture(scope="module")
def recipes():
    """The notebook's functions, with nothing but NumPy and pandas around them."""
    return vars(method_of("hy2a"))


def pass_through(north, east, heading, time, swh, half=30):
    """A 1 s track of 6.5 km steps, which is at this place at this time."""
    steps = np.arange(-half, half + 1)
    start = (np.full(steps.size, value) for value in (east, north, heading))
    longitude, latitude, _ = SPHERE.fwd(*start, 6500.0 * steps)
    times = pd.Timestamp(time) + pd.to_timedelta(steps, "s")
    return pd.DataFrame({"time": times, "latitude": latitude, "longitude": longitude, "swh": swh})


@pytest.mark.parametrize("seed", range(6))
def test_a_crossover_is_found_anywhere_if_it_is_soon_enough(recipes, seed):
    random = np.random.default_rng(seed)
    north, east = random.uniform(-80, 80), 180 if seed % 2 else random.uniform(-180, 180)
    heading = random.uniform(0, 360)
    ours = [pass_through(north, east, heading, f"2015-01-0{day}", day) for day in (1, 2, 3)]
    theirs = [
        pass_through(north, east, heading + 40, "2015-01-01 00:50", 1.5),
        pass_through(north, east, heading + 40, "2015-01-02 01:10", 1.5),  # too late
    ]
    found = recipes["crossovers"](*(pd.concat(one, ignore_index=True) for one in (ours, theirs)))
    assert found.time.tolist() == [pd.Timestamp("2015-01-01")]
    assert found.loc[0, ["latitude", "km", "first", "second"]].tolist() == pytest.approx(
        [north, 0, 1, 1.5], abs=1e-6
    )


def test_distances_are_those_of_pyproj(recipes):
    places = np.random.default_rng(0).uniform([-90, -180], [90, 360], (2, 50, 2))
    a, b = (pd.DataFrame(some, columns=["latitude", "longitude"]) for some in places)
    expected = SPHERE.inv(a.longitude, a.latitude, b.longitude, b.latitude)[2] / 1000
    assert np.diag(recipes["kilometres"](a, b)) == pytest.approx(expected)


def test_each_pass_counts_once_in_its_month(recipes):
    passes = [
        pass_through(-10.5, -20.5, 0, "2015-01-05", 1.0, half=6),
        pass_through(-10.5, -20.5, 0, "2015-01-20", 3.0, half=1),
        pass_through(-10.5, -20.5, 0, "2015-02-01 12:00", 5.0, half=1),
    ]
    grid = recipes["monthly_grid"](pd.concat(passes, ignore_index=True))
    cell = grid.sel(latitude=-10.5, longitude=-20.5)
    assert (cell.swh.values.tolist(), cell.passes.values.tolist()) == ([2, 5], [2, 1])


def test_the_recorded_tables_give_the_values_of_an_independent_check():
    hy2a = pd.read_csv(FIGURES / "hy2a/table1.csv").iloc[0]
    expected = [10769, 1.85, 0.493, 19.3]
    assert hy2a[["seconds", "swh", "median", "echoes"]].tolist() == pytest.approx(expected, 0.002)
    bias = pd.read_csv(FIGURES / "hy2a/bias.csv", index_col="calibrated")
    assert bias.crossovers["Neither"] == 37
    assert bias.bias[["Neither", "SARAL"]].tolist() == pytest.approx([-0.18, -0.13], abs=0.011)
