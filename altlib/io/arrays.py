"""Echoes and tracks from tables, and echoes from NumPy's and MATLAB's arrays."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from altlib._core.errors import AltlibError, check_choice
from altlib._core.labels import BRACKETS, bare, remarks_in, role_of, says_decibels
from altlib._core.limits import GATE_LIMITS, check_echoes
from altlib._core.tables import is_even, listed, numbers_in, without_fills
from altlib.altimeter.averaging import echoes_a_second
from altlib.altimeter.variables import UNKNOWN_SURFACE, described, kept_name, waveform_dataset
from altlib.instruments.pulse_limited import Altimeter
from altlib.io import columns
from altlib.io.columns import AXES, name_for, numbers_of
from altlib.io.matrices import read_matrices
from altlib.io.quality import flags_of
from altlib.io.time_columns import time_in
from altlib.io.units import converted

Echoes = tuple[Any, str, pd.DataFrame]  # the power, its label, and the columns beside it
_NUMBER = re.compile(r"(?:^[+-])?\d+(?:[.,]\d+)?")
_LOWEST_ORBIT = 100.0  # m; a "height" that never passes this is the sea's
_HAVE_EDGES = 0.8  # the share of rows with a leading edge, if the rows are echoes


def read_array(
    source: Any, instrument: Altimeter | None, keep: Iterable[str], changes: Mapping[str, Any]
) -> xr.Dataset:
    """The echoes of a DataFrame, or of a file that is not netCDF."""
    wanted = "".join(np.ravel(changes.get("waveform", ""))[:1])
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
    check_echoes(*power.shape, power.itemsize)

    dataset = _with_fills(columns.as_dataset(table), changes)
    # A large array is searched for negative fills only. A huge one always flags its echo.
    if (fills := columns.fills_of(dataset)) or np.fmin.reduce(power, None) < 0:
        power = without_fills(power, fills)
    if says_decibels(label, dataset.attrs):
        power = 10 ** (power / 10)
    values = {name: array.values for name, array in _times_and_places(dataset, changes).items()}
    values |= _altitude_and_surface(dataset, changes)
    if "time" in values:
        values |= _records_if_rounded(values["time"], echoes_a_second(instrument))
    elif "time" not in changes and (undated := columns.names_of(dataset, "time")):
        values["source_time"] = _seconds_in(dataset, undated[0])
    echoes = waveform_dataset(power, instrument, values, layout="array")
    for name, wish in {columns.name_meant(dataset, n, "column to keep"): n for n in keep}.items():
        kept = numbers_of(dataset, name) if dataset[name].dtype.kind in "fi" else dataset[name]
        echoes[kept_name(wish, echoes.variables)] = ("time", kept.values, {"long_name": name})
    return echoes


def track_table(source: Any, changes: Mapping[str, Any]) -> xr.Dataset:
    """A table of a track as a CF Dataset: ``time``, ``latitude``, ``longitude``, ``swh`` and the rest."""
    dataset = _with_fills(columns.as_dataset(columns.table_of(source)), changes)
    name = columns.wave_height(dataset, "".join(np.ravel(changes.get("agency_swh", ""))[:1]))
    heights, found = columns.heights_in(dataset, name), _times_and_places(dataset, changes)
    values = {key: array.values for key, array in found.items()}
    if len(values) < 3:
        raise AltlibError(
            "has no date, latitude and longitude for each row, so it is no track; a layout file "
            'can name the columns, as latitude = "...", and altlib.read_buoy reads a buoy'
        )
    flags = flags_of(
        dataset, name, (*columns.WAVE_SUBJECTS, "time", "position", *AXES, "lat", "lon")
    )
    variables = described("time", values | {"swh": heights.values})
    names = {}
    for label, column in dataset.drop_vars(name).items():
        key = re.sub(r"\W+", "_", BRACKETS.sub("", str(label))).strip("_")
        key = names[label] = f"input_{key}" if key in variables else key
        about = {"long_name": label, "units": " ".join(remarks_in(str(label)))} | column.attrs
        cells = numbers_of(dataset, str(label)) if column.dtype.kind == "f" else column
        variables[key] = ("time", cells.values, about)
    track = xr.Dataset(variables, attrs={"platform": dataset.attrs.get("mission", "")})
    track.swh.attrs["ancillary_variables"] = " ".join(names[flag] for flag in flags)
    return track.assign_attrs(
        read_as=f"The wave height is {heights.read_as}; the time is {found['time'].read_as}."
    )


def _with_fills(dataset: xr.Dataset, changes: Mapping[str, Any]) -> xr.Dataset:
    return dataset.assign_attrs(fills=f"{dataset.attrs.get('fills')} {changes.get('fills')}")


def _times_and_places(dataset: xr.Dataset, changes: Mapping[str, Any]) -> dict[str, Any]:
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
    if name := name_for(dataset, "altitude", changes):
        numbers = numbers_of(dataset, name)
        metres = converted(numbers.values, columns.length_unit(numbers), "m", name)
        if bare(name).startswith("alt") or (metres > _LOWEST_ORBIT).any():
            values["altitude"] = metres
    if name := name_for(dataset, "surface_type", changes):
        codes = numbers_of(dataset, name).values
        values["surface_type"] = np.where(np.isin(codes, range(4)), codes, UNKNOWN_SURFACE).astype(
            "i1"
        )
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
    """The gates are the columns whose labels differ only by numbers, in the order of those."""
    labels = [*table.columns]
    stems = [_NUMBER.sub("#", label.lower().replace("#", "")) for label in labels]
    families = [stem for stem, size in Counter(stems).items() if size >= GATE_LIMITS[0]]
    families = [stem for stem in families if stem.startswith(wanted)] or families
    if len(families) > 1:
        raise AltlibError(
            f"has the columns {' and '.join(families)}; a layout file can choose the echoes by "
            'the start of their names, as waveform = "..."'
        )
    gates = [
        i for i, stem in enumerate(stems) if stem in families or not (families or role_of(stem))
    ]
    if not any(labels) and table.iloc[:, 0].dtype == object and ":" in str(table.iloc[0, 0]):
        gates = gates[1:]  # a date shows what it is, even with no label
    numbers = {i: [float(n.replace(",", ".")) for n in _NUMBER.findall(labels[i])] for i in gates}
    gates.sort(key=numbers.__getitem__)
    beside = (
        table.drop(columns=table.columns[gates]) if any(labels) else table.iloc[:, : -len(gates)]
    )
    cells = table.iloc[:, gates]
    power = np.column_stack([_gate(column, label) for label, column in cells.items()] or [[]])
    if len(beside.columns) <= 1:  # the echoes may be columns, beside the gates' numbers
        axis = (
            numbers_in(beside.iloc[:, 0], "")
            if beside.size and beside.dtypes.iloc[0].kind in "fi"
            else []
        )
        if _are_turned(power, radar) and (is_even(axis) or not beside.size):
            power, beside = (
                power[np.argsort(axis) if len(axis) else slice(None)].T,
                beside.iloc[:0, :0],
            )
    varying = (
        [axis for axis in np.transpose([numbers[i] for i in gates]) if np.ptp(axis)]
        if families
        else []
    )
    if len(varying) == 1 and np.median(np.diff(varying[0])) == 1 and not is_even(varying[0]):
        raise AltlibError(
            f"a gate from {labels[gates[0]]} to {labels[gates[-1]]} is missing or repeated"
        )
    if not beside.size and radar and power.shape[1] in _row_lengths(radar):
        power = power.reshape(-1, radar.gates)
    return power, "".join(labels[i] for i in gates[:1]), beside


def _gate(cells: pd.Series, label: Any) -> Any:
    return (
        cells.to_numpy(float) if cells.dtype.kind in "fiu" else numbers_in(cells, label or "a gate")
    )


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
    """The one array that can be the echoes, and those that have a value an echo or a second."""
    names = [
        name
        for name, array in matrices.items()
        if array.size >= GATE_LIMITS[0] and role_of(name) in ("", "power", "other")
    ]
    names = [name for name in names if {*_row_lengths(radar)} & {*matrices[name].shape}] or names
    names = [name for name in names if max(matrices[name].shape) < matrices[name].size] or names
    if wanted and "" not in matrices:
        check_choice("variable", wanted, matrices)
        names = [wanted]
    if len(names) != 1 or matrices[names[0]].dtype.kind not in "fiu":
        raise AltlibError(
            f"has no one array of real numbers that could be the waveforms, among {listed(matrices)}; "
            'a layout file can choose, as waveform = "..."'
        )
    array, rate = matrices.pop(names[0]), echoes_a_second(radar)
    array = array.T if (turned := _are_turned(array, radar)) else array
    if array.ndim == 3 and array.shape[0] == rate != array.shape[1]:
        array = array.swapaxes(0, 1)
    packed = radar and array.shape[-1] in _row_lengths(radar)
    power, beside = array.reshape(-1, radar.gates if radar and packed else array.shape[-1]), {}
    for name, stored in matrices.items():
        values = np.atleast_1d(stored)
        if values.size in (1, len(power), len(power) / rate):
            by_column = turned if values.shape == (rate, rate) else len(values) == rate
            values = (values.T if by_column else values).ravel().repeat(len(power) // values.size)
            beside[name] = values.astype(str) if values.dtype.kind == "S" else values
        elif role_of(name) in ("time", "altitude", *AXES):
            raise AltlibError(f"{name} has {values.size} values, for {len(power)} echoes")
    return power, names[0], pd.DataFrame(beside)
