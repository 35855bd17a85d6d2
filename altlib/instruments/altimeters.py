"""Frozen records of the altimeters. Each constant is cited, or marked as assumed."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from altlib.constants import EARTH_RADIUS, SPEED_OF_LIGHT
from altlib.errors import AltlibError, checked_number, checked_whole
from altlib.instruments.calibration import read_gains, read_pulse
from altlib.instruments.records import from_attributes, from_fields, resolve
from altlib.limits import GATE_LIMITS
from altlib.pulses import NAMED_PULSES, Pulse, checked_pulse

ALTITUDE_LIMITS = (100e3, 5000e3)  # m; lower, the antenna limits the footprint, not the pulse


@dataclass(frozen=True, kw_only=True)
class Altimeter:
    """A pulse-limited radar altimeter. Gates count from 0, and gate pairs include both ends.

    Parameters
    ----------
    name
        A short name, recorded in every output.
    gates
        Samples in one echo.
    gate_duration
        Two-way time between gates (s), which is one over the bandwidth.
    beamwidth
        Full width of the one-way antenna pattern at half power (degrees).
    altitude
        Nominal height above the sea (m), for echoes that come without their own.
    tracking_gate
        Where the tracker holds the middle of the leading edge.
    looks
        Independent pulses averaged into one echo. If None, `retrack` estimates it from the echoes.
    pulse
        The point-target response: ``"sinc2"``, ``"gaussian"``, or samples as a pair of
        sequences: delay (gates) and linear power.
    fit_gates
        First and last gate that a retracker uses. All gates by default.
    noise_gates
        Gates that hold thermal noise alone. By default the 5th to 12th of ``fit_gates``.
    trailing_gates
        Gates whose slope gives the mispointing. By default from 16 gates after
        ``tracking_gate`` to the end of ``fit_gates``.
    quantisation
        The share of an echo's amplitude below which its gates are too coarsely rounded to
        trust. It is added to the power wherever a gate's variance is needed.
    gate_gains
        The receiver filter's linear gain at each gate; echoes are divided by it.
    reference
        Where the values come from.
    """

    name: str
    gates: int
    gate_duration: float
    beamwidth: float
    altitude: float
    tracking_gate: float
    looks: float | None = None
    pulse: Pulse = "sinc2"
    fit_gates: tuple[int, int] | None = None
    noise_gates: tuple[int, int] | None = None
    trailing_gates: tuple[int, int] | None = None
    quantisation: float = 0.0
    gate_gains: tuple[float, ...] | None = None
    reference: str = ""

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name and isinstance(self.reference, str)):
            raise AltlibError("an instrument's name and reference must be text")
        self._store("gates", checked_whole("gates", self.gates, *GATE_LIMITS))
        for name, low, high, unit in (
            ("gate_duration", 0.5e-9, 50e-9, " seconds"),
            ("beamwidth", 0.3, 5.0, " degrees"),
            ("altitude", *ALTITUDE_LIMITS, " metres"),
            ("tracking_gate", 0, self.gates - 1, ""),
            ("quantisation", 0, 1, ""),
        ):
            self._store(name, checked_number(name, getattr(self, name), low, high, unit))
        if self.looks is not None:
            self._store("looks", checked_number("looks", self.looks, 1, 1e6))
        self._store("pulse", checked_pulse(self.pulse))
        for name in ("fit_gates", "noise_gates", "trailing_gates"):
            if (pair := getattr(self, name)) is not None:
                if _length(pair) != 2:
                    raise AltlibError(f"{name} must be a first and a last gate, not {pair!r}")
                self._store(
                    name, tuple(checked_whole(name, end, 0, self.gates - 1) for end in pair)
                )
        for name, window, least in (
            ("fit_gates", self.fit_window, GATE_LIMITS[0]),
            ("noise_gates", self.noise_window, 1),
            ("trailing_gates", self.trailing_window, 6),
        ):
            inside = self.fit_window.start <= window.start and window.stop <= self.fit_window.stop
            if window.stop - window.start < least or not inside:
                raise AltlibError(f"{name} must span at least {least} of the fitted gates")
        if self.gate_gains is not None:
            if _length(self.gate_gains) != self.gates:
                raise AltlibError(f"gate_gains must hold one value for each of {self.gates} gates")
            gains = (checked_number("gate_gains", gain, 1e-6, 1e6) for gain in self.gate_gains)
            self._store("gate_gains", tuple(gains))

    @classmethod
    def read_linked_files(cls, values: dict[str, Any], folder: Path) -> "Altimeter":
        """The record for a TOML file's values, whose pulse and gains may be files in ``folder``."""
        pulse = values.pop("pulse") if isinstance(values.get("pulse"), str) else None
        gains = values.pop("gate_gains") if isinstance(values.get("gate_gains"), str) else None
        if str(values.get("looks")).lower() == "estimate":
            values["looks"] = None
        return calibrated(from_fields(cls, values), pulse, gains, folder)

    def _store(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    @property
    def fit_window(self) -> slice:
        """The gates that a retracker uses."""
        first, last = self.fit_gates or (0, self.gates - 1)
        return slice(first, last + 1)

    @property
    def noise_window(self) -> slice:
        """The gates that hold thermal noise alone."""
        first, last = self.noise_gates or (self.fit_window.start + 4, self.fit_window.start + 11)
        return slice(first, last + 1)

    @property
    def trailing_window(self) -> slice:
        """The gates whose slope gives the mispointing."""
        default = (round(self.tracking_gate) + 16, self.fit_window.stop - 1)
        first, last = self.trailing_gates or default
        return slice(first, last + 1)

    @property
    def gate_length(self) -> float:
        """One gate as a one-way distance (m)."""
        return SPEED_OF_LIGHT * self.gate_duration / 2

    @property
    def beam_sharpness(self) -> float:
        """Brown's 4 / gamma: the two-way gain falls as exp(-beam_sharpness sin^2 angle)."""
        return 2 * math.log(2) / math.sin(math.radians(self.beamwidth) / 2) ** 2

    def nadir_decay(self, altitude: Any) -> Any:
        """The trailing edge's decay per gate with no mispointing, on a round Earth.

        It is (4 / gamma) c / (H (1 + H / R)), at the altitude H (m).
        """
        height = altitude * (1 + altitude / EARTH_RADIUS)
        return self.beam_sharpness * 2 * self.gate_length / height


def _length(values: Any) -> int | None:
    sized = isinstance(values, list | tuple) or (isinstance(values, np.ndarray) and values.ndim)
    return len(values) if sized else None


def calibrated(
    record: Altimeter, pulse: Any, gains: Any = None, folder: Path = Path()
) -> Altimeter:
    """The record with a pulse, by name or from a file, and gains from a file, where given."""
    if pulse is not None:
        named = str(pulse).lower() in NAMED_PULSES
        shape = str(pulse) if named else read_pulse(folder / pulse, record.gate_duration)
        record = replace(record, pulse=shape)
    if gains is not None:
        record = replace(record, gate_gains=read_gains(folder / gains, record.gates))
    return record


_HY2A = Altimeter(
    name="hy2a",
    gates=128,
    gate_duration=3.125e-9,
    beamwidth=1.2,
    altitude=960e3,
    tracking_gate=31.5,
    looks=100,
    reference="Wang, Xu, Xu and Shi (2013), Table 1; tracking gate from Wang et al. (2014). "
    "Assumed: the looks and the ideal pulse.",
)
ALTIMETERS = {
    record.name: record
    for record in (
        _HY2A,
        replace(_HY2A, name="hy2b", looks=None, reference="Assumed: every value, as for HY-2A."),
        Altimeter(
            name="sz4",
            gates=64,
            gate_duration=3e-9,
            beamwidth=1.2,
            altitude=337e3,
            tracking_gate=28,
            looks=100,
            fit_gates=(12, 63),
            noise_gates=(12, 16),
            trailing_gates=(43, 59),
            reference="Ji, Zhang, Zhang and Meng: gates, their duration and their regions. "
            "Assumed: beamwidth, altitude, tracking gate, looks and the ideal pulse.",
        ),
        Altimeter(
            name="jason",
            gates=104,
            gate_duration=3.125e-9,
            beamwidth=1.29,
            altitude=1336e3,
            tracking_gate=31,
            looks=90,
            reference="Nominal Ku-band values of the Jason series (CNES/NASA). "
            "Assumed: the ideal pulse and a flat receiver filter.",
        ),
        Altimeter(
            name="cryosat2",
            gates=128,
            gate_duration=3.125e-9,
            beamwidth=1.13,
            altitude=730e3,
            tracking_gate=34,
            looks=91,
            fit_gates=(12, 115),
            noise_gates=(12, 19),
            quantisation=0.02,
            reference="ESA CryoSat-2 LRM level 1b files: gates, looks, the edge's place and the "
            "distorted end gates. Assumed: a round beam for the elliptical one, the ideal "
            "pulse, and the quantisation of the noise gates, which mostly read zero.",
        ),
    )
}

AltimeterLike = Altimeter | str | os.PathLike[str]


def altimeter(instrument: AltimeterLike) -> Altimeter:
    """The record for a record, a built-in name or a TOML file of the record's fields."""
    return resolve(instrument, Altimeter, ALTIMETERS)


def altimeter_of(attributes: Mapping[Any, Any]) -> Altimeter:
    """The altimeter that a Dataset's attributes define or name."""
    return from_attributes(attributes, Altimeter, ALTIMETERS)
