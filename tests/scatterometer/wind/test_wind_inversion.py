"""The search for the winds that explain views."""

import numpy as np
import pytest
from oracles.winds import plain_model, random_views, scipy_minima, turn, views_of, wind_on

import altlib
from altlib.scatterometer import ku_model


def plain_winds(views, **options):
    return altlib.winds(views, model=plain_model, filter_alone=True, **options)


@pytest.mark.parametrize("model", [plain_model, ku_model])
def test_exact_views_give_their_wind_first(model):
    views, speed, direction = random_views((10, 30), model)
    best = altlib.winds(views, background=views, model=model).isel(ambiguity=0)
    assert best.ambiguity_cost.max(skipna=False) < 0.05
    assert abs(turn(best.ambiguity_direction.values, direction)).max() < 2
    assert np.median(abs(best.ambiguity_speed.values / speed - 1)) < 1e-3


def test_the_ambiguities_are_scipys_minima():
    views, *_ = random_views((2, 4), noise=0.08)
    views.sigma0[1, ::2, 0] = np.nan
    swath = plain_winds(views)
    for row, cell in np.ndindex(2, 4):
        ours = swath.isel(row=row, cell=cell).dropna("ambiguity")
        cost, speed, direction = scipy_minima(views.isel(row=row, cell=cell), plain_model).T
        assert ours.ambiguity_cost.values == pytest.approx(cost, rel=0.01, abs=0.05)
        assert ours.ambiguity_speed.values == pytest.approx(speed, rel=0.005)
        assert abs(turn(ours.ambiguity_direction.values, direction)).max() < 1


def test_negative_sigma0_counts_as_a_measurement():
    views = views_of(np.full((20, 20), 3.0), 40, noise=0.7, error=0.7, model=plain_model)
    swath = plain_winds(views)
    row, cell = np.argwhere((views.sigma0 < 0).any("view").values & (swath.flag == 0).values)[0]
    cost = scipy_minima(views.isel(row=row, cell=cell), plain_model)[0, 0]
    assert swath.ambiguity_cost[row, cell, 0] == pytest.approx(cost, abs=0.02)
    assert swath.wind_speed.mean() == pytest.approx(3, abs=0.2)


def test_a_wind_beyond_a_models_own_range_is_flagged():
    def narrow(speed, *rest):
        known = (speed < 0.3) | ((speed > 4) & (speed < 15))
        return np.where(known, plain_model(speed, *rest), np.nan)

    views = views_of([[2, 5, 14, 25]], 70, model=plain_model)
    swath = altlib.winds(views, model=narrow, background=wind_on([[2, 5, 14, 25]], 70))
    assert swath.flag.values.tolist() == [[16, 0, 0, 16]]
    assert swath.ambiguity_speed[0, 1:3, 0].values == pytest.approx([5, 14], abs=0.05)


def test_a_model_of_half_the_directions_gives_no_wind():
    def half(speed, direction, *rest):
        return np.where(direction <= 180, plain_model(speed, direction, *rest), np.nan)

    views = views_of([[5, 14]], 70, model=plain_model)
    assert altlib.winds(views, model=half).flag.values.tolist() == [[16, 16]]


def test_a_model_whose_polarisations_share_no_speed_is_refused():
    def apart(speed, direction, incidence, polarisation):
        sigma0 = plain_model(speed, direction, incidence, polarisation)
        return np.where((speed > 10) == polarisation, sigma0, np.nan)

    with pytest.raises(altlib.AltlibError, match="one range of speeds"):
        altlib.winds(views_of([[5]], 70), model=apart)
