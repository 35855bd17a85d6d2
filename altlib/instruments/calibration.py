"""An altimeter's measured pulse and filter gains, from tables."""

import re
from typing import Any

import numpy as np
import pandas as pd

from altlib._core.cells import is_even, numbers_in, without_fills
from altlib._core.errors import AltlibError, PathLike, naming
from altlib._core.labels import plain, role_of, says_decibels
from altlib._core.tables import read_table, table_in, table_text
from altlib.instruments.pulses import WIDTH_LIMITS, Pulse, checked_pulse, half_power_points

JASON_GATES = slice(11, 115)  # where Jason's 104 gates lie among its filter's 128 values
_LEAST_COUNTS = 100  # gains that are all above this are counts
_GAIN_LIMITS = (1e-6, 1e6)
_SECONDS = {"s": 1.0, "us": 1e-6, "μs": 1e-6, "ns": 1e-9}


def read_pulse(path: PathLike, gate_duration: float, stretch: float = 1.0) -> Pulse:
    """A pulse from two columns, in any order of rows: delay from the peak, and power.

    Power may be linear or in dB. Delay may be in gates, seconds, microseconds or nanoseconds:
    the header says which, or else the main lobe, which is about 0.9 x ``stretch`` gates wide.
    """
    with naming(path):
        table = read_table(path)
        labels, columns = _axis_and_values(table)
        if len(columns) != 2:
            raise AltlibError(f"a pulse has two columns, delay and power, not {len(columns)}")
        if np.isnan(columns).any():
            raise AltlibError("the pulse has missing values")
        delay, power = columns[:, columns[0].argsort()]
        # A voltage's first side lobe reaches -0.22 of its peak, and a pulse in dB far lower.
        if power.min() < min(-0.3 * power.max(), -10) or says_decibels(labels[1], table.attrs):
            power = 10 ** ((power - power.max()) / 10)
        units = {unit: seconds / gate_duration for unit, seconds in _SECONDS.items()}
        units |= {"gate": 1.0, "gates": 1.0}
        words = re.findall(r"[a-zμ']+", plain(labels[0]))
        scales = [units[word] for word in words if word in units][-1:]
        if not scales and power.min() >= -0.01 * power.max() < 0:
            width = np.ptp(half_power_points(delay, power))
            low, high = stretch * np.array(WIDTH_LIMITS)
            scales = sorted({scale for scale in units.values() if low <= width * scale <= high})
            if not np.allclose(scales, scales[:1]):
                raise AltlibError(
                    "its delays may be in gates or in time: name the unit in a header"
                )
        return checked_pulse((delay * [*scales, 1][0], power), stretch)


def read_gains(path: PathLike, gates: int) -> tuple[float, ...]:
    """Linear gains from one row, one column, or two columns of gate and gain.

    They are read as dB if their header says so. Agencies publish their filters in counts, which
    are divided by their mean so that amplitude and sigma0 keep their scale.
    """
    with naming(path):
        text = table_text(path)
        pairs = np.array(re.findall(r"(?m)^ *(-?\d+),(\d+) *$", text), float)
        if len(pairs) >= gates and not any(
            map(is_even, pairs.T)
        ):  # one column, with decimal commas
            text = text.replace(",", ".")
        table = table_in(text)
        labels, columns = _axis_and_values(table)
        gains = (
            columns[1, columns[0].argsort()]
            if len(columns) == 2 and is_even(columns[0])
            else columns.squeeze()
        )
        gains = gains[JASON_GATES] if (gains.shape, gates) == ((128,), 104) else gains
        if gains.shape != (gates,):
            raise AltlibError(f"holds {gains.size} values, not one gain for each of {gates} gates")
        if np.isnan(gains).any():
            raise AltlibError(f"the gain of gate {np.isnan(gains).argmax()} is missing")
        if says_decibels(labels[-1], table.attrs):
            gains = 10 ** (np.minimum(gains, 999) / 10)
        elif gains.min() > _LEAST_COUNTS:
            gains = gains / gains.mean()
        if gains.min() < _GAIN_LIMITS[0] or gains.max() > _GAIN_LIMITS[1]:
            raise AltlibError("gains must be linear, from 1e-6 to 1e6, unless the header says dB")
        return tuple(gains.tolist())


def _axis_and_values(table: pd.DataFrame) -> tuple[list[str], Any]:
    """The labels and the columns, with the gate or the delay first, and without an index."""
    table = table.loc[:, table.notna().any().to_numpy()]
    if len(table) <= 2 < table.shape[1]:
        table = table.T.set_axis([""] * len(table), axis=1)
    roles = [role_of(label) for label in table]
    axes = [i for i, role in enumerate(roles) if role in ("delay", "time")]
    if axes and roles.count("power") == 1:
        table = table.iloc[:, [axes[0], roles.index("power")]]
    labels = [*table.columns]
    columns = without_fills(
        np.array([numbers_in(cells, str(name)) for name, cells in table.items()])
    )
    if len(columns) == 3 and is_even(columns[0]):
        labels, columns = labels[1:], columns[1:]
    counted_last = len(columns) == 2 and is_even(columns[1]) and not is_even(columns[0])
    return (labels[::-1], columns[::-1]) if counted_last else (labels, columns)
