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
_ONE_COMMA = re.compile(r"(?m)^ *(-?\d+),(\d+) *$")  # a gate and its gain, or one decimal number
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
        delay, power = columns
        # A voltage's first side lobe reaches -0.22 of its peak, and a pulse in dB far lower.
        if power.min() < min(-0.3 * power.max(), -10) or says_decibels(labels[1], table.attrs):
            power = 10 ** ((power - power.max()) / 10)
        units = {unit: seconds / gate_duration for unit, seconds in _SECONDS.items()}
        units |= {"gate": 1.0, "gates": 1.0}
        scales = [units[word] for word in re.findall(r"[\w']+", plain(labels[0])) if word in units]
        if not scales and power.max() > 0:
            width = np.ptp(half_power_points(delay, power)) / stretch
            low, high = WIDTH_LIMITS
            scales = [scale for scale in units.values() if low <= width * scale <= high]
            if not np.allclose(scales, scales[:1]):
                raise AltlibError("its delays may be gates or times: name the unit in a header")
        return checked_pulse((delay * (scales[-1] if scales else 1), power), stretch)


def read_gains(path: PathLike, gates: int) -> tuple[float, ...]:
    """Linear gains from one row, one column, or two columns of gate and gain.

    They are read as dB if their header says so. Agencies publish their filters in counts, which
    are divided by their mean so that amplitude and sigma0 keep their scale.
    """
    with naming(path):
        text = table_text(path)
        pairs = np.array(_ONE_COMMA.findall(text), float)
        if len(pairs) >= gates and not any(map(is_even, pairs.T)):
            text = text.replace(",", ".")
        table = table_in(text)
        labels, columns = _axis_and_values(table)
        gains = columns[1] if len(columns) == 2 and is_even(columns[0]) else columns.squeeze()
        gains = gains[JASON_GATES] if (gains.shape, gates) == ((128,), 104) else gains
        if gains.shape != (gates,):
            raise AltlibError(f"holds {gains.size} values, not one gain for each of {gates} gates")
        if says_decibels(labels[-1], table.attrs):
            gains = 10 ** (gains / 10)
        elif gains.min() > _LEAST_COUNTS:
            gains = gains / gains.mean()
        if gains.min() <= 0:
            raise AltlibError("gains must be linear and positive, unless the header says dB")
        return tuple(gains.tolist())


def _axis_and_values(table: pd.DataFrame) -> tuple[list[str], Any]:
    """The labels and the columns, less any index. A gate or a delay comes first, and ascends."""
    table = table.dropna(axis=1, how="all")
    if len(table) <= 2 < table.shape[1]:
        table = table.T.set_axis([""] * len(table), axis=1)
    roles = [role_of(label).replace("time", "delay") for label in table]
    if "delay" in roles and roles.count("power") == 1:
        table = table.iloc[:, [roles.index("delay"), roles.index("power")]]
    labels, columns = [*table], without_fills(numbers_in(table, "the table").T)
    if (missing := np.isnan(columns).any(axis=0)).any():
        raise AltlibError(f"a value is missing in its row {missing.argmax() + 1} of numbers")
    if len(columns) == 3 and is_even(columns[0]):
        labels, columns = labels[1:], columns[1:]
    if len(columns) == 2 and is_even(columns[1]) and not is_even(columns[0]):
        labels, columns = labels[::-1], columns[::-1]
    return labels, columns[:, columns[0].argsort()] if len(columns) == 2 else columns
