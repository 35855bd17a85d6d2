"""The flags and variables of telemetry and sigma0 Datasets, with their CF attributes."""

from collections.abc import Hashable, Mapping
from enum import IntFlag
from typing import Any

import numpy as np

from altlib._core.cf import DECIBEL, flag_attributes
from altlib.instruments.pencil_beam import POLARISATIONS

TELEMETRY_PRODUCT = "scatterometer_telemetry"
SIGMA0_PRODUCT = "scatterometer_sigma0"


class Flag(IntFlag):
    """The bits of a pulse's ``flag``; `REASONS` explains each. Only ever added to."""

    OUTSIDE_GPS_RECORD = 1
    GPS_GAP = 2
    NO_ATTITUDE = 4
    BAD_POINTING = 8
    NO_CALIBRATION = 16
    NO_NOISE = 32
    BAD_POWER = 64
    ECHO_OUTSIDE_BAND = 128
    IMPLAUSIBLE = 256


REASONS = {
    Flag.OUTSIDE_GPS_RECORD: "The pulse is before the first GPS fix or after the last.",
    Flag.GPS_GAP: "The pulse is in a step of the GPS record over 1.5 times the usual one, beside "
    "a missing fix or a jump, or in a run of under four fixes.",
    Flag.NO_ATTITUDE: "The attitude is missing beside the pulse.",
    Flag.BAD_POINTING: "The beam, azimuth or scan rate is unknown, the incidence is outside 10-70 "
    "degrees, or the range is outside 0.5-2 times the reference.",
    Flag.NO_CALIBRATION: "A calibration pulse beside it is missing, zero or a spike over 1 dB, or "
    "the two lie over 60 s apart.",
    Flag.NO_NOISE: "There is no valid measurement of noise within 15 s.",
    Flag.BAD_POWER: "A summed slice is missing or not positive, or its gain is missing.",
    Flag.ECHO_OUTSIDE_BAND: "The footprint reaches past the slices. Sigma0 is kept if they hold "
    "a tenth of the echo.",
    Flag.IMPLAUSIBLE: "The echo is weaker than noise alone, or sigma0 is over 23 dB.",
}

_BACKSCATTER = "surface_backwards_scattering_coefficient_of_radar_wave"
_NAMES_AND_UNITS = {
    "time": ("time of transmission (UTC)", None),
    "beam": ("index of the beam, from 0", "1"),
    "antenna_azimuth": ("the beam's azimuth at transmission, from forward to right", "degree"),
    "slice_power": ("power at the receiver's output, from the lowest frequency up", "1"),
    "agc": ("automatic gain of the echo", DECIBEL),
    "gps_time": ("time of the state vector and attitude (UTC)", None),
    "position": ("Earth-fixed position", "m"),
    "velocity": ("Earth-fixed velocity", "m s-1"),
    "roll": ("turn about the forward axis", "degree"),
    "pitch": ("turn about the right axis", "degree"),
    "yaw": ("turn about the down axis", "degree"),
    "scan_rate": ("rate of antenna_azimuth, negative for an anticlockwise scan", "degree s-1"),
    "calibration_time": ("time of the calibration pulse (UTC)", None),
    "calibration_power": ("the calibration pulse's power at the receiver's output", "1"),
    "calibration_agc": ("automatic gain of the calibration pulse", DECIBEL),
    "noise_time": ("time of the noise measurement (UTC)", None),
    "noise_power": ("noise at the receiver's output, as the mean of all slices", "1"),
    "noise_agc": ("automatic gain of the noise measurement", DECIBEL),
    "true_latitude": ("latitude that the simulated beam saw", "degree"),
    "true_longitude": ("longitude that the simulated beam saw", "degree"),
    "latitude": ("latitude of the footprint", "degrees_north"),
    "longitude": ("longitude of the footprint", "degrees_east"),
    "incidence": ("angle between the beam and the ellipsoid's normal", "degree"),
    "look_azimuth": ("direction in which the beam travels, clockwise from north", "degree"),
    "slant_range": ("distance from the satellite to the footprint", "m"),
    "polarisation": ("polarisation sent and received", None),
    "first_slice": ("first of the summed slices, from 0, or -1 for none", "1"),
    "sigma0": ("backscatter coefficient, linear; noise may make it negative", "1"),
    "sigma0_db": ("backscatter coefficient in dB, where it is positive", DECIBEL),
    "sigma0_error": ("standard deviation of linear sigma0 from fading and noise", "1"),
    "flag": ("0 for a good measurement, otherwise the reasons", None),
}
ATTRIBUTES: dict[str, dict[str, Any]] = {
    name: {"long_name": long_name} | ({"units": units} if units else {})
    for name, (long_name, units) in _NAMES_AND_UNITS.items()
}
for _name in ("time", "latitude", "longitude"):
    ATTRIBUTES[_name]["standard_name"] = _name
ATTRIBUTES["sigma0"]["standard_name"] = _BACKSCATTER
ATTRIBUTES["flag"] |= flag_attributes(Flag)
ATTRIBUTES["polarisation"] |= {
    "flag_values": np.arange(len(POLARISATIONS), dtype=np.int8),
    "flag_meanings": " ".join(POLARISATIONS),
}


def described(dimensions: Hashable, values: Mapping[str, Any]) -> dict[str, Any]:
    """Arrays on the same dimensions, each with its attributes, ready for a Dataset."""
    return {name: (dimensions, array, dict(ATTRIBUTES[name])) for name, array in values.items()}
