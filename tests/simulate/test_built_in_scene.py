"""The built-in scene, against QuikSCAT's measured map."""

import numpy as np
import pytest

from altlib._core.coast import is_land
from altlib.io.grids import read_sigma0_grid
from altlib.scatterometer.gridding import decibels
from altlib.simulate.scene import as_scene


def median(scene, south, north, west, east):
    box = scene.sigma0.sel(latitude=slice(south, north), longitude=slice(west, east))
    return float(decibels(box.median()))


@pytest.fixture(scope="module")
def scenes(sample):
    return as_scene(None), read_sigma0_grid(sample("QS_*"))


@pytest.mark.parametrize(
    "box",
    [
        pytest.param((-10, 0, -72, -52), id="Amazon"),
        pytest.param((18, 28, -8, 28), id="Sahara"),
        pytest.param((56, 68, 70, 135), id="Siberia"),
        pytest.param((-85, -72, 0, 150), id="Antarctica"),
        pytest.param((84, 88, -180, 180), id="Arctic ice"),
        pytest.param((73, 78, 70, 170), id="Siberian sea ice"),
        pytest.param((-72, -63, -50, -20), id="Weddell Sea ice"),
        pytest.param((-75, -67, -180, -150), id="Ross Sea ice"),
        pytest.param((-66, -61, 30, 50), id="Indian Ocean ice"),
        pytest.param((-20, 20, -175, -110), id="trades"),
        pytest.param((-55, -45, 60, 160), id="Southern Ocean"),
    ],
)
def test_the_built_in_scene_has_the_levels_of_the_measured_one(box, scenes):
    ours, measured = (median(scene, *box) for scene in scenes)
    assert ours == pytest.approx(measured, abs=2)


@pytest.mark.parametrize("latitudes", [slice(-78, -64), slice(77, 88)], ids=["south", "north"])
def test_all_polar_sea_ice_is_as_bright_as_the_measured_ice(latitudes, scenes):
    ours, measured = (scene.sigma0.sel(latitude=latitudes) for scene in scenes)
    wet = ~is_land(ours.latitude.values[:, None], ours.longitude.values)
    ratio = np.median(ours.values[wet]) / np.nanmedian(measured.values[wet])
    assert abs(decibels(ratio)) < 1


def test_only_the_sea_has_wind(scenes):
    wind = scenes[0].wind_direction.sel(latitude=23, longitude=[10, -40], method="nearest")
    assert np.isnan(wind).values.tolist() == [True, False]
