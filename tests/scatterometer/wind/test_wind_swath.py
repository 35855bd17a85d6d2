"""From pulses to cells and views."""

import attrs
import numpy as np
import pytest
import xarray as xr
from oracles.winds import turn
from pyproj import Geod
from scipy.spatial import KDTree

import altlib
from altlib import AltlibError
from altlib._core.earth import to_cartesian
from altlib.instruments.orbits import HY2A_ELEMENTS
from altlib.scatterometer.wind.swath import swath_views
from altlib.simulate import simulate_telemetry

STORM = "2011-10-20T19:59:30"  # two and a half minutes before the pass over the storm


@pytest.mark.parametrize("inclination", [99.367, 90, 20])
def test_cells_are_square_and_hold_their_own_pulses(inclination):
    """An orbit crosses the poles and the date line. Each pulse's sigma0 is its own number."""
    orbit = attrs.evolve(HY2A_ELEMENTS, inclination=inclination)
    seen = altlib.sigma0(simulate_telemetry(STORM, 7000, scene=-15, orbit=orbit, thin=211))
    seen["sigma0"] = ("time", np.arange(seen.time.size, dtype=np.float32))
    seen["sigma0_error"] = xr.ones_like(seen.sigma0)
    swath = swath_views(seen)
    rows, cells, views = np.nonzero(swath.sigma0_error.values == 1)  # those of one pulse
    own = seen.isel(time=swath.sigma0.values[rows, cells, views].astype(int))
    assert own.time.size > seen.time.size / 2 and swath.sigma0_error.min() > 0.4
    latitude, longitude = swath.latitude.values, swath.longitude.values
    centres = longitude[rows, cells], latitude[rows, cells]
    geod = Geod(ellps="WGS84")
    out, back, distance = geod.inv(own.longitude.values, own.latitude.values, *centres)
    assert distance.max() < 18.5e3
    carried = own.look_azimuth.values + (back + 180 - out)  # north turns on the way to the centre
    assert abs(turn(swath.look_azimuth.values[rows, cells, views], carried)).max() < 0.1
    assert (views // 2 == own.beam).all()
    clear = abs(np.cos(np.radians(own.antenna_azimuth.values))) > 0.15
    assert (views % 2 == (np.cos(np.radians(own.antenna_azimuth.values)) < 0))[clear].all()
    along = geod.inv(longitude[1:], latitude[1:], longitude[:-1], latitude[:-1])[2]
    across = geod.inv(longitude[:, 1:], latitude[:, 1:], longitude[:, :-1], latitude[:, :-1])[2]
    assert abs(along - 25e3).max() < 1500 and abs(across - 25e3).max() < 200
    assert (np.diff(swath.time) > np.timedelta64(0, "s")).all()


def test_a_view_is_the_linear_mean_of_its_pulses_with_the_negative_ones(pulses):
    noise = np.random.default_rng(0).normal(1e-4, 1e-3, pulses.time.size)
    swath = swath_views(pulses.assign(sigma0=("time", noise), sigma0_error=1e-3))
    count = np.rint((1e-3 / swath.sigma0_error) ** 2)
    assert count.sum() == pulses.time.size
    assert (swath.sigma0 * count).sum() == pytest.approx(noise.sum(), rel=1e-4)


def test_passes_in_one_file_keep_apart_in_any_order(pulses):
    later = pulses.assign_coords(time=pulses.time + np.timedelta64(1, "D"))
    later["sigma0"] = later.sigma0 / 2
    both = xr.concat([later, pulses], "time").isel(time=slice(None, None, -1))
    swath, first = swath_views(both), swath_views(pulses)
    assert swath.sizes["row"] == 2 * first.sizes["row"]
    np.testing.assert_allclose(swath.sigma0[: first.sizes["row"]], first.sigma0, rtol=1e-5)


def test_pulses_chosen_by_region_give_the_same_winds(pulses):
    whole = altlib.winds(pulses, filter_alone=True).isel(ambiguity=0)
    part = altlib.winds(
        pulses.where((pulses.longitude > -36) & (pulses.latitude > 46)), filter_alone=True
    )
    good, mine = whole.flag.values == 0, part.flag.values == 0
    places = [to_cartesian(s.latitude.values, s.longitude.values) for s in (whole, part)]
    nearest = KDTree(places[0][good]).query(places[1][mine])[1]
    difference = part.ambiguity_speed.values[mine, 0] - whole.ambiguity_speed.values[good][nearest]
    assert mine.sum() > 300 and np.median(abs(difference)) < 0.5


def test_pulses_that_make_no_swath_are_refused(pulses):
    with pytest.raises(AltlibError, match="only 0 of"):
        altlib.winds(pulses.assign(flag=1))
    with pytest.raises(AltlibError, match="must have slant_range"):
        altlib.winds(pulses.drop_vars("slant_range"))
    with pytest.raises(AltlibError, match="must have sigma0"):
        altlib.winds(pulses.drop_vars("sigma0"))
