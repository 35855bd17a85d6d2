"""An altimeter's measured pulse and filter gains, from text files."""

import os
import re

import numpy as np
from numpy.typing import NDArray

from altlib._core.errors import AltlibError, naming
from altlib._parsing.sheets import Sheet, read_sheet
from altlib._parsing.text import bare, says_decibels
from altlib.instruments.pulses import WIDTH_LIMITS, Pulse, checked_pulse, half_power_points

JASON_GATES = slice(11, 115)  # where Jason's 104 gates lie among its filter's 128 values
_AXIS = re.compile("gate|bin|delay|time|tau|门|延", re.IGNORECASE)
_VALUE = re.compile("gain|filter|power|ptr|response|增益|功率", re.IGNORECASE)


def read_pulse(path: str | os.PathLike[str], gate_duration: float, stretch: float = 1.0) -> Pulse:
    """A pulse from two columns, in any order of rows: delay from the peak, and power.

    Power may be linear or in dB. Delay may be in gates, seconds, microseconds or nanoseconds:
    the header says which, or else the main lobe, which is about 0.9 x ``stretch`` gates wide.
    """
    with naming(path):
        header, values, title = _value_last(read_sheet(path))
        if values.shape[1] != 2:
            raise AltlibError(f"a pulse has two columns, delay and power, not {values.shape[1]}")
        if not np.isfinite(values[:, 0]).all() or not (values[:, 1] < np.inf).all():
            raise AltlibError("the pulse has missing values")
        if np.abs(values[np.isfinite(values)]).max() > 1e100:
            raise AltlibError("the pulse has values beyond 1e100")
        delay, power = values[values[:, 0].argsort()].T
        # A voltage's first side lobe reaches -0.22 of its peak, and a pulse in dB far lower.
        if says_decibels(header[1], title) or power.min() < min(-0.3 * power.max(), -10):
            power = 10 ** ((power - max(power.max(), -1e100)) / 10)
        units = {"gate": 1.0, "gates": 1.0, "s": 1 / gate_duration, "ns": 1e-9 / gate_duration}
        units |= dict.fromkeys(("us", "µs", "μs"), 1e-6 / gate_duration)
        words = re.findall(r"[a-zµμ'\u2019]+", header[0].lower())
        scales = [units[word] for word in words if word in units][-1:]
        if not scales and power.max() > 0 and power.min() >= -0.01 * power.max():
            width = np.ptp(half_power_points(delay, power))
            low, high = stretch * np.array(WIDTH_LIMITS)
            scales = sorted({scale for scale in units.values() if low <= width * scale <= high})
            if len(scales) > 1 and not np.allclose(scales, scales[0]):
                raise AltlibError(
                    "its delays may be in gates or in time: name the unit in a header"
                )
        return checked_pulse((delay * (scales[0] if scales else 1), power), stretch)


def read_gains(path: str | os.PathLike[str], gates: int) -> tuple[float, ...]:
    """Linear gains from one row, one column, or two columns of gate and gain.

    They are read as dB if their header says so. Agencies publish their filters in counts, which
    are divided by their mean so that amplitude and sigma0 keep their scale.
    """
    with naming(path):
        try:
            header, values, title = _value_last(read_sheet(path))
            numbered = values.shape[1] == 2 and _counts(values[:, 0])
        except AltlibError:
            header, values, numbered = [], np.empty((0, 2)), False
        named = len(header) == 2 and all(header)
        if values.shape in ((gates, 2), (128, 2), (0, 2)) and not (
            numbered or named
        ):  # then any commas mark decimals
            header, values, title = _value_last(read_sheet(path, commas_part=False))
        values = values[values[:, 0].argsort(), 1] if numbered else values.squeeze()
        values = values[JASON_GATES] if (values.shape, gates) == ((128,), 104) else values
        if values.shape != (gates,):
            raise AltlibError(f"holds {values.size} values, not one gain for each of {gates} gates")
        if says_decibels(header[-1], title):
            values = 10 ** (np.clip(values, -999, 999) / 10)
        elif 100 < values.min() <= values.max() < 1e100:
            values = values / values.mean()
        if np.isnan(values).any():
            raise AltlibError(f"the gain of gate {np.isnan(values).argmax()} is missing")
        if not ((values >= 1e-6) & (values <= 1e6)).all():
            raise AltlibError("gains must be linear, from 1e-6 to 1e6, unless the header says dB")
        return tuple(values.tolist())


def _value_last(sheet: Sheet) -> tuple[list[str], NDArray[np.float64], str]:
    """The labels and columns with the gate or delay first, less an index; and the title."""
    labels, values, texts, title = sheet
    if len(values) <= 2 < values.shape[1]:  # in rows, which may start with their labels
        labels, values = texts.get(0), values[:, 0 in texts :].T
    header = labels or [""] * values.shape[1]
    if len(header) == 1 and " " in bare(header[0]):  # over one column, any title fits
        header, title = [""], f"{title}\n{header[0]}"
    named = [[i for i, name in enumerate(header) if form.search(name)] for form in (_AXIS, _VALUE)]
    axes = [place for place in named[0] if place not in named[1]]
    if len(values) > 2 and axes and len(named[1]) == 1:
        return [header[axes[0]], header[named[1][0]]], values[:, [axes[0], *named[1]]], title
    if values.shape[1] == 3 and _counts(values[:, 0]):
        header, values = header[1:], values[:, 1:]
    if len(header) == 2 and not _VALUE.search(header[1]):
        unnamed = not any(header) and _counts(values[:, 1]) and not _counts(values[:, 0])
        if unnamed or _VALUE.search(header[0]):
            header, values = header[::-1], values[:, ::-1]
    return header, values, title


def _counts(column: NDArray[np.float64]) -> bool:
    """Whether a column numbers its rows, in any order."""
    return bool(np.isfinite(column).all() and (np.diff(np.sort(column)) == 1).all())
