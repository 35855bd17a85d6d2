"""The flags of ice and rain."""

import numpy as np
import pytest
from oracles.winds import CELLS, VIEWS, steady, views_of, wind_on

import altlib
from altlib.scatterometer import select_winds
from altlib.scatterometer.wind.variables import WindFlag
from altpapers.winds import samples


def bit(swath, flag):
    return swath.flag.values & flag.value > 0


def ice_views(hh, vv, shape=(9, 9)):
    """QuikSCAT's views, with 8 % of noise, of a surface with these dB. They start at 71 S."""
    levels = 10 ** (np.stack(np.broadcast_arrays(hh, hh, vv, vv), axis=-1) / 10)
    views = views_of(np.ones(shape), 0, noise=0.08, model=lambda *arrays: levels + 0 * arrays[1])
    return views.assign(incidence=("view", [46, 46, 54, 54]), latitude=views.latitude - 16)


def test_quikscats_measured_ice_does_not_pass(sample):
    images = samples.read_arctic(sample("QS_Xbha*"), sample("QS_Xbva*"))
    images = images.isel(row=slice(200, 260), cell=slice(175, 235))  # old ice and young
    assert images.latitude.min() > 73 and images.hh.min() < -15 and images.hh.max() > -8
    views = ice_views(images.hh.values, images.vv.values, images.hh.shape)
    for some in ([0, 1, 2, 3], [2, 3]):  # the inner swath, and the outer
        for background in (None, steady(10, 0), steady(25, 0)):
            swath = altlib.winds(views.isel(view=some), background=background)
            assert swath.wind_speed.notnull().mean() < 0.02


def test_ascats_measured_ice_is_flagged_and_its_open_sea_is_kept(sample):
    pytest.importorskip("pybufrkit")
    ice, sea = (altlib.winds(samples.read_ascat(sample(n))) for n in ("asbh_139*", "asca_139*"))
    assert bit(ice, WindFlag.ICE)[ice.latitude > 80].mean() > 0.98
    assert sea.wind_speed.notnull().mean() > 0.99


def test_a_storm_is_mostly_kept_where_the_sea_can_freeze(pulses, field):
    warm = altlib.winds(pulses, background=field)
    cold = altlib.winds(pulses, background=field.assign(sst=272.0))
    assert not bit(warm, WindFlag.ICE)[warm.longitude > -40].any()
    assert 0.85 < cold.wind_speed.count() / warm.wind_speed.count() < 1


@pytest.mark.parametrize(
    ("north", "chart", "is_ice"),
    [
        (0, {}, True),
        (30, {}, False),
        (0, {"sst": 283.0}, False),
        (30, {"sst": 272.0}, True),
        (0, {"sst": np.nan}, True),
        (0, {"sst": 272.0, "siconc": 0.0}, False),
    ],
)
def test_the_place_or_a_chart_says_where_ice_can_be(north, chart, is_ice):
    views = ice_views(-16, -17.8)
    views["latitude"] += north
    swath = altlib.winds(views, background=steady(10, 0).assign(chart))
    assert (bit(swath, WindFlag.ICE) == is_ice).all()


@pytest.mark.parametrize(
    ("chart", "flag"),
    [({"siconc": 0.3}, 256), ({"rainfall_rate": 3}, 512), ({"rainfall_rate": 0.3}, 0)],
)
def test_a_chart_flags_its_own_ice_and_rain(chart, flag):
    views, background = views_of(np.full((3, 3), 8.0), 270), steady(8, 0).assign(chart)
    assert (altlib.winds(views, background=background).flag == flag).all()
    assert (select_winds(altlib.winds(views), background=background).flag == flag).all()


@pytest.mark.parametrize("forecast_error", [0, -2, None])
def test_most_cells_that_showers_spoil_are_flagged_and_few_dry_ones(forecast_error):
    """The showers have sharp edges, 1 dB of loss and an echo of -20 dB in HH."""
    row, cell = np.indices((90, 30))
    speed, direction = 5.5 + 2.5 * np.sin(row / 15), 4.0 * row
    dry = views_of(speed, direction, noise=0.06).assign(latitude=(CELLS, -40 + 0.22 * row))
    centres = np.random.default_rng(2).uniform(0, (90, 30), (10, 2))
    wet = np.min([np.hypot(row - y, cell - x) for y, x in centres], axis=0) < 3
    sigma0 = np.where(wet[..., None], 0.8 * dry.sigma0 + [0.01, 0.01, 0.007, 0.007], dry.sigma0)
    views = dry.assign(sigma0=(VIEWS, sigma0), sigma0_error=(VIEWS, 0.08 * sigma0))
    background = None if forecast_error is None else wind_on(speed + forecast_error, direction)
    swath = altlib.winds(views, background=background)
    unflagged = select_winds(swath.drop_vars("flag"), background=background)
    spoilt, lost = (
        wet & (abs(unflagged.wind_speed.values - speed) > 2),
        swath.wind_speed.isnull().values,
    )
    assert spoilt.sum() > 100 and lost[spoilt].mean() > 0.5
    assert lost[~wet].mean() < 0.03
