"""Pencil-beam scatterometers. Each built-in constant is cited, or marked as assumed."""

import os
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from altlib._core.constants import SPEED_OF_LIGHT
from altlib._core.errors import AltlibError, check_choice, checked_whole
from altlib._core.fields import number, numbers, whole
from altlib._core.resources import packaged
from altlib.instruments.definitions import from_attributes, resolve

POLARISATIONS = ("HH", "VV", "HV", "VH")


def _names(names: Any) -> tuple[str, ...]:
    return tuple(map(str, np.ravel(names)))


@attrs.frozen(kw_only=True, slots=False)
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

    Examples
    --------
    The wavelength is c / ``frequency``, in metres:

    >>> radar = altlib.instrument("hy2a_scat")
    >>> isinstance(radar, altlib.Scatterometer), radar.look_angles, round(radar.wavelength, 4)
    (True, (34.8, 40.7), 0.0226)
    """

    name: str = attrs.field(converter=str)
    frequency: float = number(1e9, 100e9, "Hz")
    look_angles: tuple[float, ...] = numbers(10, 60, "degrees")
    polarisations: tuple[str, ...] = attrs.field(converter=_names)
    azimuth_beamwidths: tuple[float, ...] = numbers(0.1, 3, "degrees")
    elevation_beamwidths: tuple[float, ...] = numbers(0.1, 3, "degrees")
    peak_gains: tuple[float, ...] = numbers(10, 70, "dB")
    chirp_rates: tuple[float, ...] = numbers(1e6, 1e13, "Hz/s")
    reference_ranges: tuple[float, ...] = numbers(100e3, 5000e3, "metres")
    pulse_rate: float = number(10, 1e5, "Hz")
    pulse_duration: float = number(1e-6, 0.1, "seconds")
    slices: int = whole(1, 127)
    slice_bandwidth: float = number(100, 1e8, "Hz")
    summed_slices: int = whole(1, 127)
    atmospheric_loss: float = number(0, 10, "dB")
    waveguide_loss: float = number(0, 20, "dB")
    calibration_loss: float = number(0, 250, "dB")
    transmit_power: float = number(0.1, 1e5, "watts", default=100.0)
    noise_temperature: float = number(1, 1e5, "kelvin", default=700.0)
    reference: str = attrs.field(converter=str, default="")

    def __attrs_post_init__(self) -> None:
        """Check the fields that depend on others."""
        for name, values in vars(self).items():
            if isinstance(values, tuple) and not 1 <= len(values) == self.beams <= 127:
                raise AltlibError(f"{name} has {len(values)} values, for {self.beams} beams")
        for polarisation in self.polarisations:
            check_choice("polarisation", polarisation, POLARISATIONS)
        checked_whole("summed_slices", self.summed_slices, 1, self.slices)
        if self.slice_samples < 1:
            raise AltlibError("slice_bandwidth must be at least 1 / pulse_duration")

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


SCATTEROMETERS = {"hy2a_scat": Scatterometer(**packaged("instruments/built_in.toml")["hy2a_scat"])}

ScatterometerLike = Scatterometer | str | os.PathLike[str]


def as_scatterometer(instrument: ScatterometerLike) -> Scatterometer:
    """A scatterometer from itself, from a built-in name or from a TOML file of its fields."""
    return resolve(instrument, Scatterometer, SCATTEROMETERS)


def scatterometer_of(attributes: Mapping[Any, Any]) -> Scatterometer:
    """The scatterometer that a Dataset's attributes define or name."""
    return from_attributes(attributes, Scatterometer, SCATTEROMETERS)
