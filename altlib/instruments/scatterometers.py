"""Frozen records of the scatterometers. Each constant is cited, or marked as assumed."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from altlib.constants import SPEED_OF_LIGHT
from altlib.errors import AltlibError, check_choice, checked_number, checked_whole
from altlib.instruments.records import from_attributes, resolve

POLARISATIONS = ("HH", "VV", "HV", "VH")

_NUMBERS = {
    "frequency": (1e9, 100e9, " Hz"),
    "pulse_rate": (10, 1e5, " Hz"),
    "pulse_duration": (1e-6, 0.1, " seconds"),
    "slice_bandwidth": (100, 1e8, " Hz"),
    "atmospheric_loss": (0, 10, " dB"),
    "waveguide_loss": (0, 20, " dB"),
    "calibration_loss": (0, 250, " dB"),
    "transmit_power": (0.1, 1e5, " watts"),
    "noise_temperature": (1, 1e5, " kelvin"),
}
_NUMBERS_OF_BEAMS = {
    "look_angles": (10, 60, " degrees"),
    "azimuth_beamwidths": (0.1, 3, " degrees"),
    "elevation_beamwidths": (0.1, 3, " degrees"),
    "peak_gains": (10, 70, " dB"),
    "chirp_rates": (1e6, 1e13, " Hz/s"),
    "reference_ranges": (100e3, 5000e3, " metres"),
}


@dataclass(frozen=True, kw_only=True)
class Scatterometer:
    """A conically scanning pencil-beam radar with Gaussian beams, which count from 0.

    Parameters
    ----------
    name
        A short name, recorded in every output.
    frequency
        Of the carrier (Hz).
    look_angles
        Each beam's angle from the body's down axis (degrees).
    polarisations
        Each beam's: ``"HH"``, ``"VV"``, ``"HV"`` or ``"VH"``.
    azimuth_beamwidths, elevation_beamwidths
        Each beam's full one-way width at half power (degrees), along the scan and across it.
    peak_gains
        Each beam's one-way gain (dB).
    chirp_rates, reference_ranges
        Each beam's k (Hz/s) and R0 (m). The range R echoes at -2 k (R - R0) / c.
    pulse_rate, pulse_duration
        Pulses a second, of all beams together, and the length of one (s).
    slices, slice_bandwidth
        How many bands the echo's spectrum is cut into, about 0 Hz, and the width of one (Hz).
    summed_slices
        How many neighbouring slices make one measurement.
    atmospheric_loss, waveguide_loss
        One way, along the beam (dB).
    calibration_loss
        From the transmitter to the receiver through the calibration loop (dB).
    transmit_power, noise_temperature
        Watts and kelvin. Only the simulator uses them: calibration and noise pulses measure both.
    reference
        Where the values come from.
    """

    name: str
    frequency: float
    look_angles: tuple[float, ...]
    polarisations: tuple[str, ...]
    azimuth_beamwidths: tuple[float, ...]
    elevation_beamwidths: tuple[float, ...]
    peak_gains: tuple[float, ...]
    chirp_rates: tuple[float, ...]
    reference_ranges: tuple[float, ...]
    pulse_rate: float
    pulse_duration: float
    slices: int
    slice_bandwidth: float
    summed_slices: int
    atmospheric_loss: float
    waveguide_loss: float
    calibration_loss: float
    transmit_power: float = 100.0
    noise_temperature: float = 700.0
    reference: str = ""

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name and isinstance(self.reference, str)):
            raise AltlibError("an instrument's name and reference must be text")
        for name, limits in _NUMBERS.items():
            self._store(name, checked_number(name, getattr(self, name), *limits))
        for name, limits in _NUMBERS_OF_BEAMS.items():
            self._store(name, tuple(checked_number(name, x, *limits) for x in self._of_beams(name)))
        self._store("polarisations", self._of_beams("polarisations"))
        for polarisation in self.polarisations:
            check_choice("polarisation", polarisation, POLARISATIONS)
        self._store("slices", checked_whole("slices", self.slices, 1, 127))
        summed = checked_whole("summed_slices", self.summed_slices, 1, self.slices)
        self._store("summed_slices", summed)
        if self.slice_samples < 1:
            raise AltlibError("slice_bandwidth must be at least 1 / pulse_duration")

    def _store(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _of_beams(self, name: str) -> tuple[Any, ...]:
        values = getattr(self, name)
        if isinstance(values, str) or not hasattr(values, "__len__"):
            raise AltlibError(f"{name} must be a list with one value a beam, not {values!r}")
        if not 1 <= len(values) == self.beams <= 127:
            raise AltlibError(f"{name} has {len(values)} values, for {self.beams} beams")
        return tuple(values)

    @property
    def beams(self) -> int:
        """How many beams there are."""
        return len(self.look_angles)

    @property
    def wavelength(self) -> float:
        """Of the carrier (m)."""
        return SPEED_OF_LIGHT / self.frequency

    @property
    def slice_samples(self) -> float:
        """Independent samples in one slice's power: its time-bandwidth product."""
        return self.slice_bandwidth * self.pulse_duration


SCATTEROMETERS = {
    "hy2a_scat": Scatterometer(
        name="hy2a_scat",
        frequency=13.25e9,
        look_angles=(34.8, 40.7),
        polarisations=("HH", "VV"),
        azimuth_beamwidths=(1.02, 1.18),
        elevation_beamwidths=(1.10, 1.10),
        peak_gains=(43.0, 42.4),
        chirp_rates=(4.54e9, 3.14e9),
        reference_ranges=(1244e3, 1379e3),
        pulse_rate=181,
        pulse_duration=1.5e-3,
        slices=8,
        slice_bandwidth=250e3,
        summed_slices=3,
        atmospheric_loss=0.1,
        waveguide_loss=1.0,
        calibration_loss=140.0,
        reference="Zhang and others (2013): frequency, look angles, polarisations, pulses and "
        "slices. BYU: beamwidths. Assumed: which width lies along the scan; Gaussian beams with "
        "gains 2 dB under their directivity; chirps that spread the footprint over 630 kHz; "
        "reference ranges at the orbit's middle height; losses, power and noise temperature.",
    )
}

ScatterometerLike = Scatterometer | str | os.PathLike[str]


def scatterometer(instrument: ScatterometerLike) -> Scatterometer:
    """The record for a record, a built-in name or a TOML file of the record's fields."""
    return resolve(instrument, Scatterometer, SCATTEROMETERS)


def scatterometer_of(attributes: Mapping[Any, Any]) -> Scatterometer:
    """The scatterometer that a Dataset's attributes define or name."""
    return from_attributes(attributes, Scatterometer, SCATTEROMETERS)
