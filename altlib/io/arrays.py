"""Echoes from tables, and from NumPy's and MATLAB's arrays."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from altlib._core.cells import is_even, listed, numbers_in, without_fills
from altlib._core.errors import AltlibError, check_choice
from altlib._core.labels import role_of, says_decibels
from altlib._core.limits import GATE_LIMITS, check_echoes
from altlib.altimeter.averaging import echoes_a_second
from altlib.altimeter.variables import UNKNOWN_SURFACE, kept_name, waveform_dataset
from altlib.instruments.pulse_limited import Altimeter
from altlib.io import columns
from altlib.io.columns import AXES, name_for, numbers_of
from altlib.io.matrices import read_matrices
from altlib.io.time_columns import time_in
from altlib.io.units import converted

Echoes = tuple[Any, str, pd.DataFrame]  # the power, its label, and the columns beside it
_COLUMNS = ("time", "altitude", "height", *AXES)
_NUMBER = re.compile(r"(?:^[+-])?\d+(?:[.,]\d+)?")
_LOWEST_ORBIT = 100.0  # m; a "height" that never passes this is the sea's
_HIGHEST_POWER = 1e36  # netCDF's fill is higher, and counts of power may be of any lesser size
_HAVE_EDGES = 0.8  # the share of rows with a leading edge, if the rows are echoes


def read_array(
    source: Any, instrument: Altimeter | None, keep: Iterable[str], changes: Mapping[str, Any]
) -> xr.Dataset:
    """The echoes of a DataFrame, or of a file that is not netCDF."""
    wanted = columns.name_given(changes, "waveform")
    if not isinstance(source, pd.DataFrame) and (matrices := read_matrices(source)):
        power, label, table = _from_matrices(matrices, instrument, wanted)
    else:
        power, label, table = _from_table(columns.table_of(source), instrument, wanted.lower())
    if instrument and power.shape[1] != instrument.gates:
        raise AltlibError(
            f"has {power.shape[1]} gates an echo, but the instrument has {instrument.gates}; if "
            "some columns are no gates, name them in a header, as in time,lat,lon,alt,g0,g1"
        )
    if power.shape[1] < GATE_LIMITS[0]:
        raise AltlibError(f"holds no waveforms: its rows have only {power.shape[1]} numbers")
    check_echoes(len(power), power.shape[1], power.itemsize)

    dataset = columns.as_dataset(table, changes.get("fills"))
    fills = columns.fills_of(dataset)
    if fills or np.fmin.reduce(power, None) < 0 or np.fmax.reduce(power, None) > _HIGHEST_POWER:
        power = without_fills(power, fills, _HIGHEST_POWER)
    if says_decibels(label, dataset.attrs):
        power = 10 ** (power / 10)
    values = {name: array.values for name, array in times_and_places(dataset, changes).items()}
    values |= _altitude_and_surface(dataset, changes)
    if "time" in values:
        values |= _records_if_rounded(values["time"], echoes_a_second(instrument))
    elif "time" not in changes and (undated := columns.names_of(dataset, "time")):
        values["source_time"] = _seconds_in(dataset, undated[0])
    echoes = waveform_dataset(power, instrument, values, layout="array")
    for name, wish in {columns.name_meant(dataset, n, "column to keep"): n for n in keep}.items():
        kept = columns.kept(dataset, name)
        echoes[kept_name(wish, echoes.variables)] = ("time", kept, {"long_name": name})
    return echoes


def times_and_places(dataset: xr.Dataset, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Whichever there is of the time, the latitude and the longitude."""
    found = {}
    if changes.get("time", True):
        wanted = name_for(dataset, "time", changes) if "time" in changes else ""
        found["time"] = time_in(dataset, wanted, changes.get("time_scale", "").lower())
    for axis in AXES:
        if name := name_for(dataset, axis, changes):
            found[axis] = columns.degrees_in(dataset, name, axis)
    return {name: array for name, array in found.items() if array is not None}


def _altitude_and_surface(dataset: xr.Dataset, changes: Mapping[str, Any]) -> dict[str, Any]:
    values = {}
    name = name_for(dataset, "altitude", changes)
    if name := name or ("" if "altitude" in changes else name_for(dataset, "height", {})):
        numbers = numbers_of(dataset, name)
        metres = converted(numbers.values, columns.length_unit(numbers), "m", name)
        if role_of(name) != "height" or (metres > _LOWEST_ORBIT).any():
            values["altitude"] = metres
    if name := name_for(dataset, "surface_type", changes):
        codes = numbers_of(dataset, name).values
        known = np.isin(codes, range(4))
        values["surface_type"] = np.where(known, codes, UNKNOWN_SURFACE).astype(np.int8)
    return values


def _seconds_in(dataset: xr.Dataset, name: str) -> Any:
    """Times with no date: numbers as they are, and text such as "05:06:07" in seconds."""
    if ":" not in columns.first_cell(dataset[name]):
        return numbers_of(dataset, name).values
    parts = columns.texts_of(dataset[name]).str.replace(",", ".").str.split(":", expand=True)
    return np.polyval(numbers_in(parts.to_numpy().T, name), 60)


def _records_if_rounded(time: Any, rate: int) -> dict[str, Any]:
    """Records of ``rate`` echoes, if a spreadsheet has left the times too coarse for seconds."""
    index, new = np.arange(time.size), np.r_[True, time[1:] != time[:-1]]
    since = index - np.maximum.accumulate(index * new)
    minutes = not (time[~np.isnat(time)].astype(np.int64) % 60_000_000).any()
    if since.max() < (rate if minutes else 1.5 * rate):
        return {}
    return {"record": np.cumsum(since % rate == 0, dtype=np.int32) - 1}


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
    families = [stem for stem, size in Counter(stems).items() if size >= GATE_LIMITS[0]]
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
    steps = steps[:, steps.any(axis=0)]
    if steps.shape[1] == 1 and np.median(steps) == 1 and np.ptp(steps):
        raise AltlibError(
            f"a gate after {labels[gates[(steps != 1).argmax()]]} is missing or repeated"
        )
    return gates


def _row_lengths(radar: Altimeter | None) -> Any:
    """The values in one echo, and in one second of echoes."""
    return (radar.gates, round(radar.echo_rate) * radar.gates) if radar else ()


def _are_turned(array: Any, radar: Altimeter | None) -> bool:
    """Whether an array has an echo, or a second of echoes, in each column, as MATLAB's often do.

    Its shape decides. Where that cannot, the leading edges do: an echo starts far below its mean.
    """
    lengths = _row_lengths(radar) or range(GATE_LIMITS[0], GATE_LIMITS[1] + 1)
    if array.shape[0] not in lengths or array.size == 0:
        return False
    if radar and array.shape[-1] not in lengths:
        return _edges(array) < _HAVE_EDGES
    return array.ndim == 2 and _edges(array.T) > _HAVE_EDGES and _edges(array) < 0.5


def _edges(echoes: Any) -> float:
    """The share of the first rows whose start is below half of their median."""
    some = echoes[:99]
    with np.errstate(all="ignore"):
        return np.mean(some[..., : some.shape[-1] // 8 + 1].max(-1) < np.median(some, -1) / 2)


def _from_matrices(matrices: dict[str, Any], radar: Altimeter | None, wanted: str) -> Echoes:
    """The echoes among named arrays, and those arrays that have a value an echo or a second."""
    label = _waveforms_among(matrices, radar, wanted)
    array, rate = matrices.pop(label), echoes_a_second(radar)
    array = array.T if (turned := _are_turned(array, radar)) else array
    if array.ndim == 3 and array.shape[0] == rate != array.shape[1]:
        array = array.swapaxes(0, 1)
    gates = radar.gates if radar and array.shape[-1] in _row_lengths(radar) else array.shape[-1]
    power, beside = array.reshape(-1, gates), {}
    for name, stored in matrices.items():
        values = np.atleast_1d(stored.astype(str) if stored.dtype.kind == "S" else stored)
        if values.size in (1, len(power), len(power) / rate):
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
        and array.size >= GATE_LIMITS[0]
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
