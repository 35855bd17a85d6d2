"""The simulator's wind, and its sea and ice."""

import numpy as np
import pytest
import xarray as xr
from oracles.winds import plain_model, steady, turn

import altlib
from altlib import AltlibError
from altlib.scatterometer import ku_model
from altlib.simulate import simulate_telemetry, wind_field

STORM = "2011-10-20T19:59:30"  # two and a half minutes before the pass over the storm


def test_the_built_in_field_has_a_front():
    line = wind_field().sel(latitude=41, longitude=slice(-42, -30))
    direction = np.degrees(np.arctan2(line.eastward_wind, line.northward_wind))
    assert abs(turn(direction.values[4:], direction.values[:-4])).max() > 35  # within 85 km


@pytest.mark.parametrize("model", [None, plain_model])
def test_the_simulated_sea_follows_the_look_and_the_polarisation(model):
    sea = {"wind": steady(-6, 8), "model": model, "scene": xr.Dataset(_all_sea())}
    seen = altlib.sigma0(simulate_telemetry(STORM, 4, noise=False, **sea))
    relative = np.degrees(np.arctan2(6, -8)) - seen.look_azimuth
    expected = (model or ku_model)(10, relative, seen.incidence, seen.polarisation)
    assert seen.sigma0.values == pytest.approx(np.asarray(expected), rel=0.01)
    assert np.ptp(seen.sigma0_db.values) > 5


def _all_sea():
    ones = steady(1, 1).eastward_wind.assign_coords(latitude=[-45, 45])
    return {"sigma0": ones.assign_attrs(units="1"), "wind_direction": ones}


def test_land_keeps_the_scenes_level_and_needs_no_wind():
    nowhere = steady(5, 5).assign_coords(latitude=[0, 1], longitude=[0, 1])
    seen = altlib.sigma0(simulate_telemetry("2011-10-20T20:07", 8, wind=nowhere, scene=-8))
    greenland = altlib.scatterometer.good_pulses(seen, region=(-48, 66, -42, 76))
    assert greenland.sigma0_db.mean() == pytest.approx(-8, abs=0.1)
    assert 0.2 < seen.sigma0.isnull().mean() < 0.9  # the sea, whose wind is unknown


def test_a_model_without_a_wind_is_refused():
    with pytest.raises(AltlibError, match="model needs a wind"):
        simulate_telemetry(STORM, 1, model=plain_model)


def test_ice_is_darker_in_vv_by_the_measured_step():
    """QuikSCAT's VV less HH is -1.6 dB on old ice and -2.0 on young ice."""
    seen = altlib.sigma0(simulate_telemetry("2011-10-20T20:12", 60, wind=steady(5, 5)))
    old_ice = seen.where((seen.latitude > 84.5) & (seen.latitude < 87))
    hh, vv = (old_ice.sigma0_db.where(seen.polarisation == code).median() for code in (0, 1))
    assert vv - hh == pytest.approx(-1.8, abs=0.5)
