"""Pulse-limited altimeters. Each built-in constant is cited, or marked as assumed."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from altlib._core.constants import EARTH_RADIUS, SPEED_OF_LIGHT
from altlib._core.errors import AltlibError, checked_number, checked_whole
from altlib._core.fields import checked, number, numbers, whole
from altlib._core.limits import GATE_LIMITS
from altlib._core.resources import packaged
from altlib.instruments.calibration import read_gains, read_pulse
from altlib.instruments.definitions import from_attributes, from_fields, mission_files, resolve
from altlib.instruments.pulses import GAUSSIAN_WIDTH, NAMED_PULSES, Pulse, checked_pulse

ALTITUDE_LIMITS = (100e3, 5000e3)  # m; any lower, the beam limits the footprint, not the pulse
USUAL_ECHO_RATE = 20.0  # Hz


def _gate_pair(name: str, pair: Any) -> tuple[int, ...]:
    if np.array(pair, object).shape != (2,):
        raise AltlibError(f"{name} must be a first and a last gate, not {pair!r}")
    return tuple(checked_whole(name, end, 0, GATE_LIMITS[1] - 1) for end in pair)


@attrs.frozen(kw_only=True, slots=False)
class Altimeter:
    """A pulse-limited radar altimeter. Gates count from 0, and gate pairs include both ends.

    Parameters
    ----------
    name
        A short name, recorded in every output.
    gates
        Samples in one echo.
    gate_duration
        Two-way time between gates (s).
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
        For echoes stored as coarse counts: a share of the amplitude that is added to a gate's
        power when its variance is computed, so that weak gates are not trusted too much.
    gate_gains
        The receiver filter's linear gain at each gate; echoes are divided by it.
    echo_rate
        Echoes a second.
    frequency
        Of the carrier (Hz). By default the Ku band's.
    bandwidth
        Of the chirp (Hz), which sets the pulse's width. By default one over ``gate_duration``.
    edge_looks
        Independent looks on the leading edge, if fewer than ``looks``, as when pulses come faster
        than the sea decorrelates them. They set the errors of wave height and epoch.
    reference
        Where the values come from.

    Examples
    --------
    One gate is c x ``gate_duration`` / 2 of range:

    >>> radar = altlib.Altimeter(
    ...     name="mine", gates=128, gate_duration=3.125e-9, beamwidth=1.2, altitude=960e3,
    ...     tracking_gate=31.5,
    ... )
    >>> round(radar.gate_length, 4)
    0.4684
    """

    name: str = attrs.field(converter=str)
    gates: int = whole(*GATE_LIMITS)
    gate_duration: float = number(0.5e-9, 50e-9, "seconds")
    beamwidth: float = number(0.3, 5.0, "degrees")
    altitude: float = number(*ALTITUDE_LIMITS, "metres")
    tracking_gate: float = number(0, GATE_LIMITS[1] - 1)
    looks: float | None = number(1, 1e6, default=None)
    pulse: Pulse = "sinc2"
    fit_gates: tuple[int, int] | None = checked(_gate_pair, default=None)
    noise_gates: tuple[int, int] | None = checked(_gate_pair, default=None)
    trailing_gates: tuple[int, int] | None = checked(_gate_pair, default=None)
    quantisation: float = number(0, 1, default=0.0)
    gate_gains: tuple[float, ...] | None = numbers(1e-6, 1e6, default=None)
    echo_rate: float = number(1, 1000, "Hz", default=USUAL_ECHO_RATE)
    frequency: float = number(1e9, 200e9, "Hz", default=13.575e9)
    bandwidth: float | None = number(10e6, 2e9, "Hz", default=None)
    edge_looks: float | None = number(1, 1e6, default=None)
    reference: str = attrs.field(converter=str, default="")

    def __attrs_post_init__(self) -> None:
        """Check the fields that depend on others."""
        checked_number("tracking_gate", self.tracking_gate, 0, self.gates - 1)
        checked_number("1 / (bandwidth x gate_duration)", self.pulse_stretch, 0.9, 4.1)
        object.__setattr__(self, "pulse", checked_pulse(self.pulse, self.pulse_stretch))
        fitted = range(self.gates)[self.fit_window]
        for name, window, least in (
            ("fit_gates", self.fit_window, GATE_LIMITS[0]),
            ("noise_gates", self.noise_window, 1),
            ("trailing_gates", self.trailing_window, 6),
        ):
            if not fitted.start <= window.start <= window.stop - least <= fitted.stop - least:
                raise AltlibError(f"{name} must span at least {least} of the echo's fitted gates")
        if self.gate_gains is not None and len(self.gate_gains) != self.gates:
            raise AltlibError(f"gate_gains must hold one value for each of {self.gates} gates")

    @classmethod
    def read_linked_files(cls, values: dict[str, Any], folder: Path) -> "Altimeter":
        """An altimeter from its fields, of which the pulse and gains may be files in ``folder``."""
        pulse, gains = (
            values.pop(name) if isinstance(values.get(name), str | os.PathLike) else None
            for name in ("pulse", "gate_gains")
        )
        if str(values.get("looks")).lower() == "estimate":
            values["looks"] = None
        return calibrated(from_fields(cls, values), pulse, gains, folder)

    def filtered(self, power: Any, undo: bool = False) -> Any:
        """Echoes after the receiver's filter, or with ``undo`` before it. Gates come last."""
        if self.gate_gains is None:
            return power
        return (np.divide if undo else np.multiply)(power, self.gate_gains)

    @property
    def pulse_stretch(self) -> float:
        """The gates in one over the bandwidth: how much wider than usual the pulse is."""
        return 1 / (self.bandwidth * self.gate_duration) if self.bandwidth else 1.0

    @property
    def pulse_variance(self) -> float:
        """The variance (gates^2) of the Gaussian that stands in for the pulse in closed forms."""
        return (GAUSSIAN_WIDTH * self.pulse_stretch) ** 2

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


def calibrated(radar: Altimeter, pulse: Any, gains: Any = None, folder: Path = Path()) -> Altimeter:
    """The altimeter with a pulse, by name or from a file, and gains from a file, where given."""
    if pulse is not None:
        if str(pulse).lower() not in NAMED_PULSES:
            pulse = read_pulse(folder / pulse, radar.gate_duration, radar.pulse_stretch)
        radar = attrs.evolve(radar, pulse=pulse)
    if gains is not None:
        radar = attrs.evolve(radar, gate_gains=read_gains(folder / gains, radar.gates))
    return radar


def _built_in() -> dict[str, Altimeter]:
    """The papers' radars, and those that the missions' files define."""
    radars: dict[str, Altimeter] = {}
    for file in (packaged("instruments/built_in.toml"), *mission_files().values()):
        for name, fields in file.get("radars", {}).items():
            own = fields | {"name": name}
            base = attrs.asdict(radars[own.pop("base")]) if "base" in own else {}
            radars[name] = Altimeter.read_linked_files(base | own, Path())
    return radars


ALTIMETERS = _built_in()

AltimeterLike = Altimeter | str | os.PathLike[str]


def as_altimeter(instrument: AltimeterLike) -> Altimeter:
    """An altimeter from itself, from a built-in name or from a TOML file of its fields."""
    return resolve(instrument, Altimeter, ALTIMETERS)


def altimeter_of(attributes: Mapping[Any, Any]) -> Altimeter:
    """The altimeter that a Dataset's attributes define or name."""
    return from_attributes(attributes, Altimeter, ALTIMETERS)
