"""The steps from telemetry to sigma0. Equation numbers are those of Zhang and others (2013).

A step takes the pulses, whose attributes are arrays with a value for each pulse, and returns the
arrays that it adds. The pulses also carry the ``radar``, its ``platform`` and its ``receiver``.
"""

from types import SimpleNamespace as Pulses
from typing import Any

import numpy as np

from altlib._core.constants import SPEED_OF_LIGHT
from altlib.scatterometer import pattern
from altlib.scatterometer.geolocation import FOOTPRINT
from altlib.scatterometer.interpolation import agc_gain
from altlib.scatterometer.rays import Floats, trace
from altlib.scatterometer.variables import Flag

Added = dict[str, Any]

LEAST_SHARE = 0.1  # of the echo in the summed slices; with less, the beam's edges decide sigma0
BRIGHTEST = 200.0  # 23 dB; no ground is as bright, and HY-2A is built to measure up to 20 dB
DEEPEST_FADE = 6.0  # standard deviations by which echo and noise may fall short of noise alone


def interpolate_orbit(pulses: Pulses) -> Added:
    """The satellite's position, velocity and attitude at each pulse, and a flag where unknown."""
    return pulses.platform.at(pulses.seconds)._asdict()


def turn_antenna(pulses: Pulses) -> Added:
    """The ``turn`` of the antenna (degrees) while the pulse travels to the ground and back."""
    return {"turn": pulses.scan_rate * 2 * _aim(pulses)[4] / SPEED_OF_LIGHT}


def locate_footprint(pulses: Pulses) -> Added:
    """The variables of `geolocate`, for the beam halfway through its turn (Eq. 1-11)."""
    return dict(zip(FOOTPRINT, _aim(pulses), strict=True))


def choose_slices(pulses: Pulses) -> Added:
    """The footprint's ``near`` and ``far`` frequency (Hz), and the ``first`` slice (Eq. 12, 13)."""
    half = np.take(pulses.radar.elevation_beamwidths, pulses.beam) / 2
    near, far = (
        pattern.echo_frequency(pulses.radar, pulses.beam, _aim(pulses, side)[4])
        for side in (-half, half)
    )
    return {"near": near, "far": far, "first": pattern.choose_slices(pulses.radar, near, far)}


def integrate_pattern(pulses: Pulses) -> Added:
    """The ``integral`` I of Eq. 14 over the chosen slices, and their ``share`` of the echo."""
    radar, beam = pulses.radar, pulses.beam
    ranges = pattern.summed_ranges(radar, beam, pulses.first)
    integral, share = pattern.pattern_integral(
        radar, beam, pulses.slant_range, pulses.incidence, ranges
    )
    integral = np.where(share >= LEAST_SHARE, integral, np.nan)
    return {"integral": integral * pattern.turn_loss(radar, beam, pulses.turn), "share": share}


def calibrate(pulses: Pulses) -> Added:
    """The chosen slices' ``powers`` without the automatic gain, and the ``calibration`` power."""
    first = np.nan_to_num(pulses.first).astype(np.intp)[:, None]
    powers = np.take_along_axis(pulses.slice_power, first + range(pulses.radar.summed_slices), 1)
    powers = np.where((powers > 0) & (powers < 1e30), powers, np.nan)
    calibration = pulses.receiver.calibration(pulses.seconds)
    return {"powers": powers / agc_gain(pulses.agc)[:, None], "calibration": calibration}


def measure_noise(pulses: Pulses) -> Added:
    """The chosen slices' ``noise`` over the calibration power, and its ``noise_variance``."""
    radar, (one_slice, count) = pulses.radar, pulses.receiver.noise(pulses.seconds)
    noise = radar.summed_slices * one_slice
    return {
        "noise": noise,
        "noise_variance": noise**2 / (radar.slices * count * radar.slice_samples),
    }


def solve_radar_equation(pulses: Pulses) -> Added:
    """Linear ``sigma0`` by Eq. 16, and its standard deviation ``sigma0_error``."""
    radar, powers = pulses.radar, pulses.powers / pulses.calibration[:, None]
    losses = 2 * (radar.atmospheric_loss + radar.waveguide_loss) - radar.calibration_loss
    scale = (4 * np.pi) ** 3 * 10 ** (losses / 10) / (radar.wavelength**2 * pulses.integral)
    variance = (powers**2).sum(axis=1) / radar.slice_samples + pulses.noise_variance
    linear = scale * (powers.sum(axis=1) - pulses.noise)
    return {"sigma0": linear, "sigma0_error": scale * np.sqrt(variance)}


def add_flags(pulses: Pulses) -> Added:
    """The ``flag``, with a bit for each step that had no valid input, or an impossible result."""
    radar, flag = pulses.radar, pulses.flag.copy()
    edge = radar.slices * radar.slice_bandwidth / 2
    variance = pulses.noise**2 / (radar.summed_slices * radar.slice_samples) + pulses.noise_variance
    shortfall = pulses.noise - pulses.powers.sum(axis=1) / pulses.calibration
    impossible = (pulses.sigma0 > BRIGHTEST) | (shortfall > DEEPEST_FADE * np.sqrt(variance))
    outside = (pulses.near > edge) | (pulses.far < -edge) | (pulses.share < LEAST_SHARE)
    for bit, where in (
        (Flag.BAD_POINTING, np.isnan(pulses.share) & (flag == 0)),
        (Flag.NO_CALIBRATION, np.isnan(pulses.calibration)),
        (Flag.NO_NOISE, np.isnan(pulses.noise)),
        (Flag.BAD_POWER, np.isnan(pulses.powers).any(axis=1) & np.isfinite(pulses.first)),
        (Flag.ECHO_OUTSIDE_BAND, outside),
        (Flag.IMPLAUSIBLE, impossible),
    ):
        flag[where] |= bit
    return {"flag": flag, "sigma0": np.where(impossible, np.nan, pulses.sigma0)}


def _aim(pulses: Pulses, tilt: Any = 0) -> Floats:
    """`trace` for a ray that is ``tilt`` degrees further from the nadir than the beam's axis."""
    look = np.take(pulses.radar.look_angles, pulses.beam) + tilt
    angles = look, pulses.azimuth + pulses.turn / 2, *pulses.attitude
    return trace(pulses.position, pulses.velocity, *angles, geodetic=pulses.geodetic)


STEPS = (
    interpolate_orbit,
    turn_antenna,
    locate_footprint,
    choose_slices,
    integrate_pattern,
    calibrate,
    measure_noise,
    solve_radar_equation,
    add_flags,
)
