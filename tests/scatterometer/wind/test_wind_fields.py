"""Backgrounds: their layouts, names, heights and times."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles.winds import CELLS, steady, wind_on
from scipy.interpolate import RegularGridInterpolator

from altlib import AltlibError
from altlib.io.wind_fields import read_wind_field
from altlib.scatterometer.wind.fields import background_at

NOON, HOUR = np.datetime64("2011-10-20T12", "ns"), np.timedelta64(1, "h")
SPEED = {"units": "m s**-1", "standard_name": "unknown"}


def cells_at(*hours):
    place = np.zeros((len(hours), 1))
    return xr.Dataset(
        {"latitude": (CELLS, place), "longitude": (CELLS, place)},
        {"time": ("row", NOON + np.array(hours) * 60 * np.timedelta64(1, "m"))},
    )


def rising(*hours):
    """A field whose eastward wind in m/s is the number of hours after noon."""
    hours = xr.DataArray(np.array(hours, float), {"time": NOON + np.array(hours) * HOUR})
    return steady(hours, 0 * hours)


def era5(field):
    field = field.rename(eastward_wind="u10", northward_wind="v10", time="valid_time")
    field.u10.attrs = SPEED | {"long_name": "10 metre U wind component"}
    return field.assign_coords(number=0, expver=("valid_time", ["0001"] * field.valid_time.size))


def old_era5(field):
    parts = [field.where(field.time <= NOON), field.where(field.time > NOON)]
    return xr.concat(parts, "expver").rename(eastward_wind="u10", northward_wind="v10")


def gfs(field):
    field = field.rename(eastward_wind="UGRD_10maboveground", northward_wind="VGRD_10maboveground")
    field.UGRD_10maboveground.attrs = {"level": "10 m above ground", "units": "m/s"}
    return field


def ccmp(field):
    field = field.rename(
        eastward_wind="uwnd", northward_wind="vwnd", latitude="lat", longitude="lon"
    )
    field.uwnd.attrs = {"standard_name": "eastward_wind", "long_name": "u-wind at 10 meters"}
    return field


def forecast_steps(field):
    field = field.rename(time="valid_time").swap_dims(valid_time="step")
    return field.assign_coords(time=NOON - 48 * HOUR, heightAboveGround=((), 10.0, {"units": "m"}))


def in_knots(field):
    knots = (field.eastward_wind * 3600 / 1852).assign_attrs(units="knots")
    return field.drop_vars("eastward_wind").assign(
        u=knots.assign_attrs(standard_name="eastward_wind")
    )


def without_leap_years(field):
    return field.convert_calendar("noleap")


@pytest.mark.parametrize(
    "publish", [era5, old_era5, gfs, ccmp, forecast_steps, in_knots, without_leap_years]
)
def test_a_published_background_is_interpolated_in_time(publish, tmp_path):
    publish(rising(6, -12, -6, 0, 12, 18)).to_netcdf(path := tmp_path / "field.nc")
    cells = cells_at(-1, 0, 2)
    needed = read_wind_field(path, cells.time.values)
    assert needed.time.size == 3
    for field in (needed, xr.load_dataset(path), xr.load_dataset(path, decode_times=False)):
        assert background_at(cells, field)["eastward_wind"].ravel() == pytest.approx([-1, 0, 2])


def test_a_cell_over_six_hours_from_the_background_has_none():
    found = background_at(cells_at(-7, -6, 12, 30, 31), rising(0, 24))["eastward_wind"].ravel()
    np.testing.assert_allclose(found, [np.nan, 0, np.nan, 24, np.nan])


@pytest.mark.parametrize("assign", [xr.Dataset.assign, xr.Dataset.assign_coords])
@pytest.mark.parametrize("along", ["row", CELLS])
def test_a_background_on_the_cells_is_checked_for_its_date(assign, along):
    cells = cells_at(0, 1)
    dates = cells.time.variable.set_dims({"row": 2, "cell": 1}).copy()
    dates = dates.isel(cell=0) if along == "row" else dates
    field = assign(wind_on(np.ones((2, 1)), 270), time=dates)
    assert background_at(cells, field)["eastward_wind"].ravel() == pytest.approx([1, 1])
    with pytest.raises(AltlibError, match="dated 2011-10-21T12:00 to 2011-10-21T13:00"):
        background_at(cells, assign(field, time=dates + 24 * HOUR))


def test_a_value_that_is_missing_at_one_time_is_not_half_there():
    field = rising(0, 6).assign(
        sst=lambda field: 290 + field.eastward_wind.where(field.time > NOON)
    )
    assert np.isnan(background_at(cells_at(3), field)["sea_surface_temperature"])


@pytest.mark.parametrize(
    ("name", "units", "value", "ours", "expected"),
    [
        ("sst", "degC", 2, "sea_surface_temperature", 275.15),
        ("siconc", "(0 - 1)", 0.5, "sea_ice_area_fraction", 0.5),
        ("siconc", "%", 50, "sea_ice_area_fraction", 0.5),
        ("ICEC_surface", "Proportion", 0.5, "sea_ice_area_fraction", 0.5),
        ("PRATE_surface", "kg/m^2/s", 1e-3, "rainfall_rate", 3.6),
        ("mtpr", "kg m**-2 s**-1", 1e-3, "rainfall_rate", 3.6),
        ("rainfall_rate", "m s-1", 1e-6, "rainfall_rate", 3.6),
    ],
)
def test_charts_are_read_in_their_own_units(name, units, value, ours, expected):
    field = steady(value, 0)
    field[name] = field.eastward_wind.assign_attrs(units=units)
    assert background_at(cells_at(0), field)[ours].item() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "ours"), [("sst", "sea_surface_temperature"), ("siconc", "sea_ice_area_fraction")]
)
def test_celsius_or_percent_with_no_units_is_unknown(name, ours):
    field = steady(28, 0)
    assert np.isnan(background_at(cells_at(0), field.assign({name: field.eastward_wind}))[ours])


def saying(**attributes):
    return lambda field: field.assign(eastward_wind=field.eastward_wind.assign_attrs(attributes))


def two_heights(field):
    wind = field.eastward_wind.assign_attrs(standard_name="eastward_wind")
    return field.drop_vars("eastward_wind").assign(u_10m=wind, u_850hPa=wind)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda field: "forecast.nc", "must be a Dataset"),
        (lambda field: field.rename(northward_wind="v100"), "must have northward_wind.* 'v100'"),
        (lambda field: field.drop_vars("latitude"), "must have latitude"),
        (lambda field: wind_on(np.ones((2, 2)), 0), "does not lie on these cells"),
        (lambda field: rising(7), "pass of 2011-10-20T12:00 .* dated 2011-10-20T19:00"),
        (lambda field: without_leap_years(rising(7)), "dated 2011-10-20T19:00"),
        (lambda field: rising(-7, 7), "no time within 6 hours"),
        (lambda field: rising(-7).squeeze(), "dated 2011-10-20T05:00"),
        (lambda field: field.assign_coords(time="2020-01-01"), "dated 2020-01-01T00:00"),
        (lambda field: without_leap_years(rising(7)).squeeze(), "dated 2011-10-20T19:00"),
        (lambda field: field.expand_dims(time=2), "for one time, but it has 2"),
        (lambda field: field.expand_dims(level=[850, 1000]), "at one height.*'level': 2"),
        (lambda field: field.expand_dims(height=[100]), "says 'height = 100 m'"),
        (lambda field: field.assign_coords(plev=((), 10, {"units": "hPa"})), "10 hPa"),
        (saying(long_name="100 metre U wind component"), "says '100 metre"),
        (saying(level="850 mb"), "says '850 mb'"),
        (two_heights, "u_10m.*u_850hPa"),
    ],
)
def test_a_bad_background_is_refused_with_what_it_holds(spoil, cause):
    with pytest.raises(AltlibError, match=cause):
        background_at(cells_at(0), spoil(steady(1, 1)))


@settings(max_examples=25)
@given(st.floats(-360, 360), st.sampled_from([40, 360, 361]), st.integers(0, 2**20))
def test_any_layout_of_a_grid_gives_scipys_interpolation(west, width, seed):
    generator = np.random.default_rng(seed)
    latitude, longitude = np.arange(-90.0, 91, 5), round(west, 3) + np.arange(width)
    values = np.sin(np.radians(5 * longitude)) * np.cos(np.radians(3 * latitude))[:, None]
    start = generator.choice([0, -180])
    stated = (longitude - start) % 360 + start if generator.random() < 0.7 else longitude
    wind = xr.DataArray(values, {"latitude": latitude, "longitude": stated})
    field = xr.Dataset({"eastward_wind": wind, "northward_wind": 0 * wind.T})
    field = field.sortby("longitude").sortby("latitude", ascending=generator.random() < 0.5)
    if generator.random() < 0.5:
        field = field.rename(latitude="lat", longitude="lon").expand_dims(time=1)
    elif generator.random() < 0.5:
        field = field.swap_dims(latitude="y", longitude="x").reset_coords()

    places = generator.uniform((-90, longitude[0]), (90, longitude[-1]), (1, 30, 2))
    cells = xr.Dataset({"latitude": (CELLS, places[..., 0]), "longitude": (CELLS, places[..., 1])})
    expected = RegularGridInterpolator((latitude, longitude), values)(places)
    assert background_at(cells, field)["eastward_wind"] == pytest.approx(expected, abs=1e-5)
    opposite = background_at(cells.assign(longitude=cells.longitude + 180), field)
    assert (np.isnan(opposite["eastward_wind"]) == (width == 40)).all()
