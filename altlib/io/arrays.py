"""Echoes from tables, and from NumPy's and MATLAB's arrays."""

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from altlib._core.cells import is_even, listed, numbers_in
from altlib._core.errors import AltlibError, check_choice
from altlib._core.labels import role_of
from altlib._core.limits import GATE_LIMITS, check_echoes
from altlib.altimeter.averaging import echoes_a_second
from altlib.instruments.pulse_limited import Altimeter
from altlib.io.columns import AXES, table_of
from altlib.io.matrices import read_matrices

Echoes = tuple[Any, str, pd.DataFrame]  # the power, its label, and the columns beside it
_COLUMNS = ("time", "altitude", "height", *AXES)
_NUMBER = re.compile(r"(?:^[+-])?\d+(?:[.,]\d+)?")
_FEWEST_GATES, _MOST_GATES = GATE_LIMITS
_HAVE_EDGES = 0.8  # the share of rows with a leading edge, if the rows are echoes
_EDGES_BY_CHANCE = 0.5  # a share that rows do not reach, if they are gates
_FIRST_ROWS = 99  # which show whether the rows are echoes


def read_array(source: Any, radar: Altimeter | None, wanted: str) -> Echoes:
    """The echoes of a DataFrame, or of a file that is not netCDF. ``wanted`` may name them."""
    if not isinstance(source, pd.DataFrame) and (matrices := read_matrices(source)):
        power, label, beside = _from_matrices(matrices, radar, wanted)
    else:
        power, label, beside = _from_table(table_of(source), radar, wanted.lower())
    count, gates = power.shape
    if radar and gates != radar.gates:
        raise AltlibError(
            f"has {gates} gates an echo, but the instrument has {radar.gates}; if "
            "some columns are no gates, name them in a header, as in time,lat,lon,alt,g0,g1"
        )
    if gates < _FEWEST_GATES:
        raise AltlibError(f"holds no waveforms: its rows have only {gates} numbers")
    check_echoes(count, gates, power.itemsize)
    return power, label, beside


def _from_table(table: pd.DataFrame, radar: Altimeter | None, wanted: str) -> Echoes:
    """The echoes in a table's rows; or in its columns, beside at most the gates' numbers."""
    gates = _gates_among([*table], wanted)
    if not any(table) and ":" in str(table.iloc[0, 0]):
        gates = gates[1:]  # a time shows what it is, even with no label
    if not gates:
        raise AltlibError(f"has no gates, such as g0, g1 and g2, among {listed(table)}")
    beside = table.iloc[:, np.setdiff1d(range(table.shape[1]), gates)]
    cells = table.iloc[:, gates].items()
    power = np.column_stack([numbers_in(column, f"the gate {label}") for label, column in cells])
    numbered = beside.shape[1] == 1 and is_even(pd.to_numeric(beside.iloc[:, 0], errors="coerce"))
    if (numbered or beside.empty) and _are_turned(power, radar):
        power = (power[beside.iloc[:, 0].argsort()] if numbered else power).T
        beside = beside.iloc[:, :0]
    if radar and beside.empty and power.shape[1] in _row_lengths(radar):
        power = power.reshape(-1, radar.gates)
    return power, table.columns[gates[0]], beside


def _gates_among(labels: list[Any], wanted: str) -> list[int]:
    """The places of the labels that differ only by numbers, in the order of those numbers."""
    stems = [_NUMBER.sub("#", label.lower().replace("#", "")) for label in labels]
    families = [stem for stem, size in Counter(stems).items() if size >= _FEWEST_GATES]
    families = [stem for stem in families if stem.startswith(wanted)] or families
    if len(families) > 1:
        raise AltlibError(
            f"has the columns {' and '.join(families)}; a layout file can choose the echoes by "
            'the start of their names, as waveform = "..."'
        )
    if not families:
        return [place for place, label in enumerate(labels) if not role_of(label)]
    numbers = {
        place: [float(number.replace(",", ".")) for number in _NUMBER.findall(labels[place])]
        for place, stem in enumerate(stems)
        if stem in families
    }
    gates = sorted(numbers, key=numbers.__getitem__)
    steps = np.diff([numbers[place] for place in gates], axis=0)
    steps = steps[:, steps.any(axis=0)]  # a label may hold a fixed number too, as in ku_20hz_7
    if steps.shape[1] == 1 and np.median(steps) == 1 and np.ptp(steps):
        before = gates[(steps != 1).argmax()]
        raise AltlibError(f"a gate after {labels[before]} is missing or repeated")
    return gates


def _row_lengths(radar: Altimeter | None) -> Any:
    """The values in one echo, and in one second of echoes."""
    return (radar.gates, round(radar.echo_rate) * radar.gates) if radar else ()


def _are_turned(array: Any, radar: Altimeter | None) -> bool:
    """Whether an array has an echo, or a second of echoes, in each column, as MATLAB's often do.

    Its shape decides. Where that cannot, the leading edges do: an echo starts far below its mean.
    """
    lengths = _row_lengths(radar) or range(_FEWEST_GATES, _MOST_GATES + 1)
    if array.shape[0] not in lengths or array.size == 0:
        return False
    if radar and array.shape[-1] not in lengths:
        return _edges(array) < _HAVE_EDGES
    return array.ndim == 2 and _edges(array.T) > _HAVE_EDGES and _edges(array) < _EDGES_BY_CHANCE


def _edges(echoes: Any) -> float:
    """The share of the first rows whose first eighth is below half of their median."""
    some = echoes[:_FIRST_ROWS]
    with np.errstate(all="ignore"):
        start = some[..., : some.shape[-1] // 8 + 1]
        return np.mean(start.max(-1) < np.median(some, -1) / 2)


def _from_matrices(matrices: dict[str, Any], radar: Altimeter | None, wanted: str) -> Echoes:
    """The echoes among named arrays, and those arrays that have a value an echo or a second."""
    label = _waveforms_among(matrices, radar, wanted)
    array, rate = matrices.pop(label), echoes_a_second(radar)
    if turned := _are_turned(array, radar):
        array = array.T
    if array.ndim == 3 and array.shape[0] == rate != array.shape[1]:
        array = array.swapaxes(0, 1)
    gates = radar.gates if radar and array.shape[-1] in _row_lengths(radar) else array.shape[-1]
    power, beside = array.reshape(-1, gates), {}
    for name, stored in matrices.items():
        values = np.atleast_1d(stored.astype(str) if stored.dtype.kind == "S" else stored)
        if values.size in (1, len(power), len(power) / rate):
            # Each column holds a second, as MATLAB's do. A square array lies as the echoes did.
            by_column = turned if values.shape == (rate, rate) else len(values) == rate
            beside[name] = (values.T if by_column else values).repeat(len(power) // values.size)
        elif role_of(name) in _COLUMNS:
            raise AltlibError(f"{name} has {values.size} values, for {len(power)} echoes")
    return power, label, pd.DataFrame(beside)


def _waveforms_among(matrices: dict[str, Any], radar: Altimeter | None, wanted: str) -> str:
    """The name of the one array of real numbers that can be the echoes."""
    shapes = {
        name: array.shape
        for name, array in matrices.items()
        if array.dtype.kind in "fiu"
        and array.size >= _FEWEST_GATES
        and role_of(name) not in _COLUMNS
    }
    if wanted and "" not in shapes:
        check_choice("variable", wanted, shapes)
        return wanted
    names = [name for name in shapes if {*_row_lengths(radar)} & {*shapes[name]}] or [*shapes]
    names = [name for name in names if max(shapes[name]) < matrices[name].size] or names
    if len(names) != 1:
        raise AltlibError(
            f"has {len(names)} arrays of real numbers that could be the waveforms, among "
            f'{listed(matrices)}; a layout file can choose, as waveform = "..."'
        )
    return names[0]
