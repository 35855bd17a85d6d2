"""The scatterometer paper's error budget and overpasses, and NASA's footprints."""

import numpy as np
import pytest
from pyorbital.orbital import Orbital

from altlib._core.errors import AltlibError
from altlib.instruments.orbits import HY2A_ELEMENTS
from altlib.scatterometer.backscatter import sigma0
from altlib.simulate.propagation import state_vectors
from altlib.simulate.telemetry import HiddenErrors, simulate_telemetry
from altpapers.measured.gmi import compare_with_gmi
from altpapers.scat.budget import error_budget
from altpapers.scat.overpasses import overpasses
from altpapers.scat.studies import footprint_error

DATE = "2011-10-20"
LINES = (
    "1 37781U 11043A   11293.17247785 -.00000118  00000-0 -71774-4 0  9994",
    "2 37781 099.3670 299.4338 0001379 070.3287 289.8011 13.79290656  9058",
)


def test_the_budget_predicts_what_hidden_errors_do():
    options = {"scene": -10, "noise": False, "thin": 211}
    budget = error_budget(simulate_telemetry(DATE, 6264, **options)).set_index(["error", "beam"])
    for row, hidden in [
        ("0.1 deg of roll", {"roll": 0.1}),
        ("0.1 deg of pitch", {"pitch": 0.1}),
        ("0.1 deg of yaw", {"yaw": 0.1}),
        ("1 s of clock", {"clock": 1}),
        ("wrong nadir", {}),
        ("antenna's turn", {}),
    ]:
        telemetry = simulate_telemetry(DATE, 6264, errors=HiddenErrors(**hidden), **options)
        nadir = "geodetic" if row == "wrong nadir" else "geocentric"
        pulses = sigma0(telemetry, nadir=nadir, antenna_turn=row != "antenna's turn")
        found = footprint_error(telemetry, pulses).values
        assert found == pytest.approx(budget.rms_km[row].values, rel=0.02)
    # At the equator the Earth's rotation swings the frame by atan(535 / 7460), or 4.1 degrees.
    assert budget.largest_km["Earth-fixed velocity"].values == pytest.approx(
        41 * budget.rms_km["0.1 deg of yaw"].values, rel=0.03
    )


def test_overpasses_come_near_and_go_both_ways():
    times = overpasses(HY2A_ELEMENTS, 19.2, 109.8, "2011-10-20", within=400e3)
    orbit = Orbital("HY-2A", line1=LINES[0], line2=LINES[1])
    assert (orbit.get_observer_look(times, 109.8, 19.2, 0)[1] > 64).all()
    assert np.prod(state_vectors(HY2A_ELEMENTS, times)[1][:, 2]) < 0
    with pytest.raises(AltlibError, match="no pass"):
        overpasses(HY2A_ELEMENTS, 89, 0, "2011-10-20", within=400e3)


def test_footprints_agree_with_nasa(sample):
    found = compare_with_gmi(sample("1B.GPM.GMI*"))
    assert found.sizes["ray"] == 90
    assert np.sqrt((found.distance**2).mean()) < 20
    assert np.abs(found.incidence_difference).max() < 0.002
    assert np.abs(found.look_azimuth_difference).max() < 0.01
