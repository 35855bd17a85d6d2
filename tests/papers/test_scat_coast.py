"""The coastline check against hidden offsets, and the scan's coverage against a sphere."""

import numpy as np
import pytest
import shapely
import xarray as xr
from scipy.ndimage import gaussian_filter

from altlib._core.coast import land
from altlib._core.errors import AltlibError
from altlib.instruments.pencil_beam import as_scatterometer
from altlib.scatterometer.backscatter import sigma0
from altlib.scatterometer.gridding import good_pulses
from altlib.simulate.telemetry import HiddenErrors, simulate_telemetry
from altpapers.scat.coastline import fit_coast_offset
from altpapers.scat.coverage import looks_per_cell, one_look, scan_geometry, scan_lines, spacing
from altpapers.scat.scenes import regional_scene
from altpapers.scat.studies import coast_offset, fly_region

HAINAN = (107.9, 17.5, 111.7, 20.9)
DATE, NORTHBOUND = "2011-10-20", "2011-10-18T10:24"


def fly(region, **options):
    return xr.concat([sigma0(one) for one in fly_region(region, DATE, **options)], "time")


@pytest.mark.parametrize(
    ("seed", "beam", "east", "north"), [(2, None, 3e3, -4e3), (3, 1, -9e3, 12e3)]
)
def test_hidden_offsets_are_found_within_their_errors(seed, beam, east, north):
    scene, errors = regional_scene(HAINAN, seed=seed), HiddenErrors(east=east, north=north)
    pulses = fly(HAINAN, beam=beam, scene=scene, errors=errors, seed=seed)
    fit = coast_offset(good_pulses(pulses, beam=beam), HAINAN)
    miss = np.hypot(fit.east - east, fit.north - north)
    assert miss < 3 * np.hypot(fit.east_error, fit.north_error) < 1500


def test_a_blurred_coast_does_not_read_as_an_offset():
    scene = regional_scene(HAINAN)[["sigma0"]]
    scene.sigma0.values = gaussian_filter(scene.sigma0.values, 12)  # about 13 km
    fit = coast_offset(good_pulses(fly(HAINAN, beam=0, scene=scene), beam=0), HAINAN)
    assert np.hypot(fit.east, fit.north) < 800


def test_a_clock_error_is_found_along_the_track():
    """This moves the satellite, where an east or north error moves the scene."""
    options = {"scene": regional_scene(HAINAN), "errors": HiddenErrors(clock=1.5), "scan_rate": 105}
    fit = fit_coast_offset(sigma0(simulate_telemetry(NORTHBOUND, 400, **options)), land(), HAINAN)
    assert np.hypot(fit.east, fit.north) == pytest.approx(1.5 * 6450, abs=700)
    assert np.degrees(np.arctan2(fit.east, fit.north)) == pytest.approx(-14, abs=5)


def test_an_island_across_the_date_line():
    island = shapely.MultiPolygon(
        [shapely.box(179.3, -18, 180, -16.6), shapely.box(-180, -18, -179.2, -16.6)]
    )
    latitude, longitude = np.arange(-19.995, -14.5, 0.01), np.arange(177.005, 183, 0.01)
    ashore = shapely.contains_xy(island, (longitude + 180) % 360 - 180, latitude[:, None])
    coordinates = {"latitude": latitude, "longitude": longitude}
    scene = xr.DataArray(np.where(ashore, -9.0, -28), coordinates, attrs={"units": "dB"})
    region, errors = (178.3, -19, 181.8, -15.6), HiddenErrors(east=7e3, north=-5e3)
    pulses = fly(region, scene=scene, errors=errors)
    fit = fit_coast_offset(pulses, island, region)
    assert (fit.east, fit.north) == pytest.approx((7e3, -5e3), abs=700)
    assert fit.contrast == pytest.approx(19, abs=1)


def test_no_offset_is_given_without_a_coast():
    pulses = good_pulses(sigma0(simulate_telemetry(NORTHBOUND, 400, scene=-15)), beam=0)
    for region, message in [
        (HAINAN, "shows no coast"),
        ((112, 17.5, 114, 19.5), "too little coast"),
        ((0, 0, 3, 3), "no good pulse"),
        ((90, 0, 130, 30), "up to 12 deg"),
    ]:
        with pytest.raises(AltlibError, match=message):
            fit_coast_offset(pulses, land(), region)


def test_scan_geometry_over_the_equator_is_that_of_a_sphere():
    radar, radius, height = as_scatterometer("hy2a_scat"), 6378.137, 965
    position = np.array([[1e3 * (radius + height), 0, 0]])
    table = scan_geometry(radar, position, np.array([[0, -535.5, 7400]]), 95)
    look = np.radians(radar.look_angles)
    incidence = np.arcsin((1 + height / radius) * np.sin(look))
    ring = radius * np.sin(incidence - look)
    distance = ring / np.sin(look)
    expected = {
        "incidence_deg": np.degrees(incidence),
        "least_swath_km": 2 * radius * (incidence - look),
        "spacing_km": ring * np.radians(95) * 2 / 181,
        "width_km": distance * np.radians(radar.azimuth_beamwidths),
        "length_km": distance * np.radians(radar.elevation_beamwidths) / np.cos(incidence),
    }
    for name, values in expected.items():
        assert table[name].values == pytest.approx(values, rel=1e-3)


def test_looks_need_both_beams_and_every_pulse():
    telemetry = simulate_telemetry("2011-10-20T04:03", 700, scene=-10, noise=False)
    pulses = sigma0(telemetry)
    looks = looks_per_cell(telemetry, pulses)
    inner, outer = (
        abs(looks.across) < 675e3,
        (abs(looks.across) > 725e3) & (abs(looks.across) < 850e3),
    )
    assert looks[:, inner].mean() == pytest.approx(4, abs=0.05)
    assert looks[:, outer].mean() == pytest.approx(2, abs=0.05)
    assert looks_per_cell(telemetry, good_pulses(pulses, beam=1)).max() == 2
    assert looks_per_cell(telemetry, pulses.isel(time=slice(None, None, 9))).mean() < 2
    with pytest.raises(AltlibError, match="too short"):
        looks_per_cell(telemetry, pulses.isel(time=slice(5000)))


def test_one_look_shows_the_spacing_that_a_sphere_gives():
    pulses = sigma0(simulate_telemetry(NORTHBOUND, 400, scene=regional_scene(HAINAN), beam=0))
    look, _ = one_look(good_pulses(pulses, region=HAINAN))
    assert np.unique(np.sign(np.cos(np.radians(look.antenna_azimuth)))).size == 1
    longest = max(scan_lines(look), key=lambda line: line.time.size)
    radius = look.slant_range.mean().item() / 1e3 * np.sin(np.radians(34.8))
    assert spacing(longest) == pytest.approx(radius * np.radians(95) * 2 / 181, rel=0.02)
