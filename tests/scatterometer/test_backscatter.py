"""Sigma0 against the simulator, and what becomes of faulty telemetry."""

import numpy as np
import pytest
import xarray as xr
from attrs import evolve
from pyproj import Geod

from altlib._core.errors import AltlibError
from altlib.instruments.pencil_beam import as_scatterometer
from altlib.io.netcdf import save
from altlib.scatterometer.backscatter import platform_of, run_steps, sigma0
from altlib.scatterometer.geolocation import geolocate
from altlib.scatterometer.gridding import grid_sigma0
from altlib.scatterometer.steps import STEPS, measure_noise
from altlib.scatterometer.telemetry_checks import seconds
from altlib.scatterometer.variables import Flag
from altlib.simulate.telemetry import simulate_telemetry

HY2A, DATE = as_scatterometer("hy2a_scat"), "2011-10-20"


def separation(pulses, latitude, longitude):
    return Geod(ellps="WGS84").inv(pulses.longitude, pulses.latitude, longitude, latitude)[2]


@pytest.fixture(scope="module")
def minute():
    return simulate_telemetry(DATE, 60, scene=-15, thin=4)


@pytest.fixture
def telemetry(minute):
    return minute.copy(deep=True)


@pytest.mark.parametrize("level", [-40, -25, 0, 20])
@pytest.mark.parametrize(
    ("rate", "drift", "period"), [(95, 0, 6000), (105, 30, 2000), (-95, 10, 60)]
)
def test_uniform_scenes_come_back(level, rate, drift, period):
    options = {"scan_rate": rate, "gain_drift": drift, "drift_period": period}
    telemetry = simulate_telemetry(DATE, 6300, scene=level, noise=False, thin=401, **options)
    pulses = sigma0(telemetry)
    assert not pulses.flag.any()
    assert np.abs(pulses.sigma0_db.values - level).max() < 0.05
    # Midway along the cone is some 30 m outside the simulator's point, midway along the chord.
    assert separation(pulses, telemetry.true_latitude, telemetry.true_longitude).max() < 50
    assert np.unique(telemetry.agc).size > 1 or not drift


def test_another_instrument_from_a_toml_file(tmp_path):
    path = tmp_path / "three_beams.toml"
    path.write_text(
        'base = "hy2a_scat"\nfrequency = 5.3e9\nlook_angles = [20, 34.8, 46]\n'
        'polarisations = ["VV", "HV", "HH"]\nazimuth_beamwidths = [1.8, 0.7, 1.4]\n'
        "elevation_beamwidths = [1.6, 1.4, 1.0]\npeak_gains = [39, 44, 41]\n"
        "chirp_rates = [2e9, 1e9, 1e9]\nreference_ranges = [1056e3, 1244e3, 1560e3]\n"
        "slices = 20\nsummed_slices = 4\nslice_bandwidth = 80e3\n"
    )
    options = {"instrument": path, "noise": False, "thin": 211, "scan_rate": 108}
    pulses = sigma0(simulate_telemetry(DATE, 6300, scene=-12, **options))
    assert not pulses.flag.any()
    assert np.abs(pulses.sigma0_db.values + 12).max() < 0.05
    assert pulses.polarisation.values[:3].tolist() == [1, 2, 0]


def test_negative_values_are_good_and_count_in_means():
    pulses = sigma0(simulate_telemetry(DATE, 300, scene=-40))
    negative = pulses.sigma0.values < 0
    assert negative.mean() > 0.3 and not pulses.flag.any()
    assert (pulses.sigma0_db.isnull().values == negative).all()
    assert grid_sigma0(pulses, step=2).median() == pytest.approx(1e-4, rel=0.15)


def test_the_papers_reading_points_at_transmission(minute):
    literal, ours = sigma0(minute, antenna_turn=False), sigma0(minute)
    position, velocity, (roll, pitch, yaw), _ = platform_of(minute).at(
        seconds(minute, minute.time.values)
    )
    look, attitude = np.take(HY2A.look_angles, minute.beam), dict(roll=roll, pitch=pitch, yaw=yaw)
    for nadir, pulses in [
        ("geocentric", literal),
        ("geodetic", sigma0(minute, antenna_turn=False, nadir="geodetic")),
    ]:
        sent = geolocate(position, velocity, look, minute.antenna_azimuth, **attitude, nadir=nadir)
        assert separation(pulses, sent.latitude, sent.longitude).max() < 2
    half_turn = np.radians(95) * ours.slant_range.values / 299_792_458
    arc = half_turn * ours.slant_range.values * np.sin(np.radians(look))
    assert separation(literal, ours.latitude, ours.longitude) == pytest.approx(arc, rel=0.01)
    assert -2 < (literal.sigma0_db - ours.sigma0_db).mean() < -1


def test_units_of_power_do_not_matter(minute, telemetry):
    for name in ("slice_power", "calibration_power", "noise_power"):
        telemetry[name] = telemetry[name].astype(float) * 1e-15
    assert sigma0(telemetry).sigma0.values == pytest.approx(sigma0(minute).sigma0.values, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "where", "value", "flag"),
    [
        ("calibration_power", 30, 0, Flag.NO_CALIBRATION),
        ("calibration_power", 30, np.nan, Flag.NO_CALIBRATION),
        ("calibration_power", 30, 9.97e36, Flag.NO_CALIBRATION),
        ("calibration_agc", 30, -9999, Flag.NO_CALIBRATION),
        ("noise_power", slice(15, 70), 0, Flag.NO_NOISE),
        ("position", 20, np.nan, Flag.GPS_GAP),
        ("velocity", 20, np.inf, Flag.GPS_GAP),
        ("yaw", 20, np.nan, Flag.NO_ATTITUDE),
        ("scan_rate", 20, np.nan, Flag.BAD_POINTING),
        ("antenna_azimuth", 500, np.inf, Flag.BAD_POINTING),
        ("beam", 500, 7, Flag.BAD_POINTING),
        ("slice_power", 500, 0, Flag.BAD_POWER),
        ("slice_power", 500, 9.97e36, Flag.BAD_POWER),
        ("agc", 500, np.nan, Flag.BAD_POWER),
        ("agc", 500, 10, Flag.IMPLAUSIBLE),
        ("agc", 500, -60, Flag.IMPLAUSIBLE),
    ],
)
def test_a_fault_is_flagged_and_spares_the_rest(minute, telemetry, name, where, value, flag):
    telemetry[name].values[where] = value
    pulses, clean = sigma0(telemetry), sigma0(minute)
    bad = pulses.flag.values != 0
    assert set(pulses.flag.values[bad]) == {flag} and bad.mean() < 0.25
    assert (pulses[["sigma0", "sigma0_error"]].to_array().isnull().values == bad).all()
    assert pulses.sigma0.values[~bad] == pytest.approx(clean.sigma0.values[~bad], rel=0.01)


def test_pulses_beyond_the_records_or_the_band_are_flagged(minute):
    short = sigma0(minute.isel(gps_time=slice(14, None), calibration_time=slice(None, 60)))
    early = short.time < minute.gps_time[14]
    assert (((short.flag & Flag.OUTSIDE_GPS_RECORD.value) > 0) == early).all()
    assert short.latitude[early].isnull().all()
    late = short.time > minute.calibration_time[59]
    assert (((short.flag & Flag.NO_CALIBRATION.value) > 0) == late).all()
    for ranges, lost in [((1220e3, 1343e3), False), ((1100e3, 1200e3), True)]:
        pulses = sigma0(minute, evolve(HY2A, reference_ranges=ranges))
        assert (pulses.flag == Flag.ECHO_OUTSIDE_BAND.value).mean() > 0.5
        assert (pulses.sigma0.isnull() == lost).all()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.assign(calibration_power=0 * t.calibration_power), "every calibration_power"),
        (lambda t: t.drop_vars("calibration_power"), "must have calibration_power"),
        (lambda t: t.isel(calibration_time=[]), "calibration_time must hold 2 or more"),
        (lambda t: t.isel(time=[0, 2, 1]), "time is unsorted.* index 2"),
        (lambda t: t.isel(time=[0, 1, 1]), "time is .*repeated.* index 2"),
        (lambda t: t.isel(gps_time=[0, 1, 2, 2, 3]), "gps_time is .*repeated.* index 3"),
        (lambda t: t.isel(gps_time=[0, 1, 2]), "gps_time must hold 4 or more"),
        (lambda t: t.assign(gps_time=np.arange(t.gps_time.size)), "gps_time must be dates"),
        (lambda t: t.assign(position=t.position / 1e3), "not kilometres"),
        (lambda t: t.assign(position=t.position * np.nan), "no two valid GPS fixes"),
        (lambda t: t.assign(velocity=t.velocity / 1e3), "not km/s"),
        (
            lambda t: t.assign(velocity=t.velocity + np.cross([0, 0, 7.29e-5], t.position)),
            "inertial",
        ),
        (lambda t: t.assign(scan_rate=-t.scan_rate), "scan_rate is 95 .* turns at -95"),
        (lambda t: t.assign(antenna_azimuth=np.radians(t.antenna_azimuth)), "in degrees"),
        (lambda t: t.assign(yaw=t.yaw.assign_attrs(units="rad")), "yaw must be in degrees"),
        (lambda t: t.assign(slice_power=10 * np.log10(t.slice_power)), "linear, not dB"),
        (lambda t: t.assign(agc=-t.agc, calibration_agc=-t.calibration_agc), "negate an atten"),
        (lambda t: t.assign(calibration_power=t.calibration_power / 1e6), "share one unit"),
        (lambda t: t.assign(beam=t.beam + 1), "count from 0"),
        (lambda t: t.isel(slice=slice(6)), "slice must have 8 entries"),
        (lambda t: t.transpose("slice", ...), "slice_power must have the dimensions"),
        (lambda t: t.drop_attrs(), "need an instrument"),
        (lambda t: "telemetry.nc", "must be a Dataset"),
    ],
)
def test_what_spoils_every_pulse_is_named(minute, spoil, message):
    with pytest.raises(AltlibError, match=message):
        sigma0(spoil(minute))


def test_command_writes_cf_files_and_goes_on_past_bad_ones(minute, tmp_path, command):
    save(minute, tmp_path / "海洋 pass.dat")
    save(minute.isel(time=[0, 2, 1]), tmp_path / "unsorted.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "unsorted.nc").read_bytes()[:3000])
    result = command("sigma0", *sorted(tmp_path.iterdir()), "--out", tmp_path / "out")
    assert result.exit_code == 1 and "1 done" in result.stdout
    assert "unsorted.nc: time is unsorted" in result.stderr
    assert "cut.nc: is cut off" in result.stderr
    stored = xr.load_dataset(tmp_path / "out" / "海洋 pass.nc")
    assert stored.reset_coords().equals(sigma0(minute))
    assert stored.format_version == 1 and stored.Conventions.startswith("CF")
    assert all("long_name" in variable.attrs for variable in stored.variables.values())

    source, out = tmp_path / "海洋 pass.dat", ("--out", tmp_path / "out")
    with xr.open_dataset(source) as lazy:
        assert sigma0(lazy).equals(sigma0(minute))
    assert (
        command("sigma0", source, *out, "--no-antenna-turn", "--nadir", "geodetic").exit_code == 0
    )
    stored = xr.load_dataset(tmp_path / "out" / "海洋 pass.nc").reset_coords()
    assert stored.equals(sigma0(minute, antenna_turn=False, nadir="geodetic"))
    assert command("sigma0", source, *out, "--instrument", "hy2a").exit_code == 2


def test_a_swapped_step_takes_effect():
    """With the noise left in, every scene reads too high by the same linear amount."""

    def ignore_noise(pulses):
        return {"noise": np.zeros(pulses.beam.size), "noise_variance": 0}

    steps, excess = [ignore_noise if step is measure_noise else step for step in STEPS], []
    for level in (-30, -10):
        telemetry = simulate_telemetry(DATE, 5, scene=level, noise=False)
        excess.append(run_steps(telemetry, steps).sigma0 - sigma0(telemetry).sigma0)
    assert excess[0].min() > 1e-3
    np.testing.assert_allclose(*excess, rtol=1e-3)


@pytest.mark.parametrize("level", [-34, -20, 10])
def test_scatter_is_as_expected_and_means_are_unbiased(level):
    pulses = sigma0(simulate_telemetry(DATE, 6300, scene=level, thin=101))
    true = 10 ** (level / 10)
    assert not pulses.flag.any()
    assert ((pulses.sigma0 - true) / pulses.sigma0_error).std() == pytest.approx(1, abs=0.04)
    assert pulses.sigma0.mean() == pytest.approx(true, rel=0.03)
    if level > 0:  # the scatter is then that of 375 samples in each of two to three slices
        assert (3 * 375) ** -0.5 < pulses.sigma0.std() / true < (2 * 375) ** -0.5
