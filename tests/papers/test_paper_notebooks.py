"""What notebooks 03 and 04 promise a reader who changes them."""

import json
import re
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

import altlib
from altlib._core.resources import DATA, NOTEBOOKS
from altlib.instruments.orbits import HY2A_ELEMENTS
from altlib.simulate import simulate_telemetry
from altpapers.lut import overflights
from altpapers.lut.real_passes import closest_approach, nearest_passes
from altpapers.passes import ground_track
from altpapers.scat import chain as scat_chain
from altpapers.scat import sketches


def cells(notebook, kind):
    stored = json.loads((NOTEBOOKS / f"{notebook}.ipynb").read_bytes())["cells"]
    return ["".join(cell["source"]) for cell in stored if cell["cell_type"] == kind]


def steps_of(notebook, chain):
    """The notebook's own steps, and the names that its table says each one adds."""
    (source,) = (cell for cell in cells(notebook, "code") if cell.startswith("steps = {"))
    steps = {
        name: getattr(chain, to) for name, to in re.findall(r'"(\w+)": .*?chain\.(\w+)', source)
    }
    (table,) = (cell for cell in cells(notebook, "markdown") if "| Step | Takes | Adds |" in cell)
    rows = re.findall(r"(?m)^\| `(\w+)`.*\|(.*)\|$", table)
    return steps, {name: set(re.findall(r"`(\w+)`", adds)) for name, adds in rows}


def test_each_scatterometer_step_adds_what_its_row_says():
    steps, stated = steps_of("04_scat", scat_chain)
    added = {}

    def watch(pulses):
        own = SimpleNamespace(**vars(pulses))
        for name, step in steps.items():
            added[name] = step(own)
            vars(own).update(added[name])
        return vars(own)

    scat_chain.run_steps(simulate_telemetry("2011-10-20", 1, scene=-15), [watch])
    assert {name: set(arrays) for name, arrays in added.items()} == stated


@pytest.mark.parametrize("azimuth", [0, 135, -60])
def test_the_sketches_follow_the_scan_angle(azimuth):
    state = simulate_telemetry("2011-10-20T04:30", 1, scene=-15).isel(gps_time=0)
    ray = state.position.values, state.velocity.values, 34.8, azimuth
    found = altlib.geolocate(*ray).isel(ray=0)
    body, section = sketches.body(*ray), sketches.ray_and_ellipsoid(*ray)
    assert f"{azimuth % 360:.1f}°" in "".join(map(body.axes[0].get_title, ["left", "center"]))
    (arrow,) = (
        text
        for text in section.axes[0].texts
        if text.arrow_patch and text.arrowprops["color"] == sketches.BLUE
    )
    drawn = np.hypot(*np.subtract(arrow.xy, arrow.xyann))
    assert drawn == pytest.approx(found.slant_range.item() / 1e3, abs=0.1)  # in its own plane
    plt.close("all")


@pytest.mark.parametrize("seed", range(5))
def test_a_place_beside_the_track_is_passed_at_its_time_and_distance(seed):
    random, earth = np.random.default_rng(seed), Geod(ellps="WGS84")
    time = HY2A_ELEMENTS.epoch + np.timedelta64(random.integers(86_400), "s")
    north, east, _ = ground_track(HY2A_ELEMENTS, time + np.array([0, 100], "m8[ms]"))
    heading, aside = earth.inv(east[0], north[0], east[1], north[1])[0], random.uniform(5e3, 60e3)
    longitude, latitude, _ = earth.fwd(east[0], north[0], heading + 90, aside)
    guess = time + np.timedelta64(random.integers(-1500, 1500), "s")
    when, metres = closest_approach(HY2A_ELEMENTS, latitude, longitude, guess, hours=0.5)
    assert abs(when - time) < np.timedelta64(200, "ms")
    assert metres == pytest.approx(aside, abs=20)


def test_one_date_of_table_3_has_no_pass(sample):
    reports = pd.read_csv(DATA / "lut/table3.csv", parse_dates=["time"])
    reports = reports.merge(pd.read_csv(DATA / "lut/stations.csv"))
    found = nearest_passes(sample("Haiyang-2A.tle"), reports, hours=12)
    assert found.station.tolist() == reports.station.tolist()
    assert found.station[found.distance_km > 50].tolist() == [41049]
    assert found.distance_km.max() == pytest.approx(740, abs=10)


def test_a_simulated_overflight_is_matched_to_its_own_report():
    times = pd.to_datetime(["2011-09-01 12:00", "2011-09-02 12:00"])
    reports = pd.DataFrame({"station": "a", "time": times, "buoy_swh": [1.5, 4.0]})
    reports = reports.assign(latitude=35, longitude=-72.5, mispointing=0.7)
    flown = overflights.simulate_overflights(altlib.instrument("hy2a"), reports)
    matched = overflights.matched(altlib.retrack(flown, method="exact"), reports)
    assert matched.tolist() == pytest.approx([1.5, 4.0], abs=0.1)
