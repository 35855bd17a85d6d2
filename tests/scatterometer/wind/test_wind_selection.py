"""The choice among ambiguities."""

import numpy as np
import pytest
import xarray as xr
from oracles.winds import CELLS, plain_model, random_views, steady, turn, two_ways, wind_on

import altlib
from altlib import AltlibError
from altlib.scatterometer import select_winds
from altlib.scatterometer.wind.variables import WindFlag
from altpapers.winds import samples


def filtered(cells):
    return select_winds(cells, filter_alone=True)


def test_the_filter_mends_scattered_errors_around_the_pole():
    x, y = np.meshgrid(*2 * [0.22 * (np.arange(20) - 9.5)])
    longitude = np.degrees(np.arctan2(y, x))  # one wind across the pole turns with the longitude
    wrong = np.random.default_rng(1).random(x.shape) < 0.25
    chosen = filtered(two_ways(longitude, wrong, 90 - np.hypot(x, y), longitude))
    assert abs(turn(chosen.wind_from_direction.values, longitude)).max() < 1e-6


def test_cells_across_a_gap_or_with_a_flag_have_no_say():
    latitude = np.r_[0.22 * np.arange(10), 40][:, None]
    wrong = (latitude == 40) | (np.arange(9) > 1)
    cells = two_ways(np.full((11, 9), 30), wrong, latitude, 0.22 * np.arange(9))
    chosen = filtered(cells.assign(flag=(CELLS, 32 * (wrong & (latitude < 40)))))
    assert (chosen.wind_from_direction[:10, :2] == 30).all()
    assert chosen.wind_speed[:10, 2:].isnull().all()
    last_apart = two_ways(np.full((11, 9), 30), latitude == 40, latitude, 0.22 * np.arange(9))
    assert filtered(last_apart).wind_from_direction[9:, 4].values.tolist() == [30, 210]


def test_the_choice_does_not_depend_on_the_order_of_the_cells():
    views = random_views((15, 15), noise=0.08)[0]
    swath = filtered(altlib.winds(views, model=plain_model).drop_vars("flag"))
    backward = {"row": slice(None, None, -1), "cell": slice(None, None, -1)}
    again = filtered(swath.isel(backward).transpose()).isel(backward)
    xr.testing.assert_equal(again.wind_speed, swath.wind_speed)


def test_quikscats_ambiguities_give_jpls_choice(sample):
    pytest.importorskip("pyhdf")
    orbit = samples.read_quikscat(sample("QS_S2B*"))
    for background, least in ((orbit, 0.98), (None, 0.88)):
        ours = select_winds(orbit, background=background, filter_alone=True)
        same = ours.wind_from_direction == orbit.agency_direction
        assert same.values[orbit.agency_speed >= 3].mean() >= least


def patch(wrong=False):
    """A wind from the east in 12 x 12 cells."""
    steps = 0.22 * np.arange(12)
    return two_ways(np.full((12, 12), 90), wrong, steps[:, None], steps)


def test_there_is_a_direction_only_where_there_is_a_background():
    half = wind_on(np.where(np.arange(12) < 6, 8, np.nan) * np.ones((12, 1)), 90)
    for background, guided in ((None, 0), (half, 6)):
        chosen = select_winds(patch(), background=background)
        assert (chosen.wind_speed == 8).all()
        assert (chosen.flag[:, guided:] == WindFlag.NO_BACKGROUND).all()
        for name in ("wind_from_direction", "eastward_wind", "northward_wind"):
            assert chosen[name].count() == 12 * guided
    assert np.allclose(select_winds(chosen, background=steady(-8, 0)).eastward_wind, -8)


def test_a_direction_that_is_declared_as_towards_is_turned():
    cells = patch()
    cells.ambiguity_direction.attrs["standard_name"] = "wind_to_direction"
    chosen = select_winds(cells, filter_alone=True)
    assert (chosen.wind_from_direction == 270).all()
    xr.testing.assert_identical(select_winds(chosen, filter_alone=True), chosen)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda field: -field,
        lambda field: field.rename(eastward_wind="northward_wind", northward_wind="eastward_wind"),
    ],
)
def test_a_contradicted_background_is_refused(pulses, field, spoil):
    with pytest.raises(AltlibError, match=r"oppose the background in \d+ of"):
        altlib.winds(pulses, background=spoil(field))


def test_a_background_mends_a_third_of_the_cells_without_a_refusal():
    chosen = select_winds(patch(wrong=np.arange(12) < 4), background=steady(-8, 0))
    assert (chosen.wind_from_direction == 90).all()
