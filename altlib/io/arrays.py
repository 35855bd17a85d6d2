"""Echoes from plain arrays: text files, NumPy's .npy and MATLAB's .mat."""

import math
import re
import zlib
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from altlib._core.errors import AltlibError, check_choice
from altlib._core.limits import GATE_LIMITS, check_echoes
from altlib._core.sheets import read_sheet
from altlib.altimeter.averaging import echoes_a_second
from altlib.altimeter.variables import kept_name, waveform_dataset
from altlib.instruments.pulse_limited import Altimeter
from altlib.io.columns import Columns, has_meaning, known_values, name_of, unnamed_columns
from altlib.io.files import PathLike

_GATE_NUMBER = re.compile(r"(?:^[+-])?\d+(?:[.,]\d+)?")


def read_array(
    path: PathLike, start: bytes, instrument: Altimeter | None, keep: Iterable[str],
    changes: Mapping[str, Any],
) -> xr.Dataset:  # fmt: skip
    """The echoes of a file that begins with the bytes ``start``."""
    gates = instrument.gates if instrument else None
    wanted = "".join(np.ravel(changes.get("waveform", ""))[:1])
    if start.startswith(b"\x93NUMPY"):
        power, columns = unnamed_columns(_as_rows(_read_npy(path), instrument), gates, {})
    elif start.startswith(b"MATLAB"):
        power, columns = _read_mat(path, start, instrument, wanted)
    else:
        power, columns = _read_text(path, instrument, wanted.lower())
    if gates and power.shape[1] != gates:
        raise AltlibError(f"has {power.shape[1]} gates an echo, but the instrument has {gates}")
    if power.shape[1] < GATE_LIMITS[0]:
        raise AltlibError(f"holds no waveforms: its rows have only {power.shape[1]} numbers")
    check_echoes(len(power), power.shape[1], power.itemsize)

    dataset = waveform_dataset(power, instrument, known_values(columns, changes), layout="array")
    numeric = {label: column for label, column in columns.items() if not isinstance(column, list)}
    labels = {spell(label): label for spell in (name_of, str.lower) for label in numeric}
    for name in keep:
        check_choice("column to keep", name.lower(), labels)
        label = labels[name.lower()]
        dataset[kept_name(name)] = ("time", numeric[label], {"long_name": label})
    return dataset


def row_lengths(radar: Altimeter | None) -> tuple[int, ...]:
    """The values in one echo, and in one second of echoes; nothing for an unknown instrument."""
    return (radar.gates, round(radar.echo_rate) * radar.gates) if radar else ()


def _read_text(
    path: PathLike, radar: Altimeter | None, wanted: str
) -> tuple[NDArray[Any], Columns]:
    gates = radar.gates if radar else None
    header, values, texts, above = read_sheet(path)
    if header is None or values.shape[1] < GATE_LIMITS[0]:
        packed = not texts and values.shape[1] in row_lengths(radar)
        return unnamed_columns(
            values.reshape(-1, gates or 1) if packed else values, gates, texts, above
        )
    # The gates are the family of columns whose names differ only by a number.
    stems = [_GATE_NUMBER.sub("#", name) for name in header]
    families = [stem for stem, size in Counter(stems).items() if size >= GATE_LIMITS[0]]
    families = [stem for stem in families if stem.startswith(wanted)] or families
    if len(families) > 1:
        raise AltlibError(
            f"has the columns {' and '.join(families)}; a layout file can choose the echoes by "
            'the start of their names, as waveform = "..."'
        )
    order = [
        place
        for place, name in enumerate(header)
        if (stems[place] in families if families else not has_meaning(name))
    ]
    if worded := [place for place in order if place in texts]:
        raise AltlibError(f"the gate {header[worded[0]]} holds text: {texts[worded[0]][0][:40]!r}")
    if families and families[0].count("#") == 1:
        order.sort(key=lambda i: float(_GATE_NUMBER.findall(header[i])[0].replace(",", ".")))
    others = sorted(set(range(len(header))) - set(order))
    columns = {header[place]: texts.get(place, values[:, place]) for place in others}
    if repeated := [
        name for name, n in Counter(header[i] for i in others).items() if n > 1 and name
    ]:
        raise AltlibError(f"has two columns named {repeated[0]}")
    return values[:, order], columns


def _gates_come_first(shape: tuple[int, ...], radar: Altimeter | None) -> bool:
    """Whether an array is in MATLAB's order, with an echo or a second of echoes in each column."""
    lengths = row_lengths(radar)
    return shape[-1] not in lengths and shape[0] in lengths


def _as_rows(array: NDArray[Any], radar: Altimeter | None) -> NDArray[Any]:
    """An (echo, gate) array from one echo, a stack of seconds, or echoes kept as columns."""
    if array.dtype.kind not in "fiu" or array.ndim == 0:
        raise AltlibError(f"holds {array.dtype} of shape {array.shape}, not an array of powers")
    if array.size == 0:
        raise AltlibError("holds no echoes")
    array = array.T if _gates_come_first(array.shape, radar) else array
    if array.ndim == 3 and array.shape[0] == echoes_a_second(radar) != array.shape[1]:
        array = array.swapaxes(0, 1)
    packed = array.shape[-1] in row_lengths(radar)
    return array.reshape(-1, radar.gates if radar and packed else array.shape[-1])


def _check_shape(shape: tuple[int, ...], itemsize: int) -> None:
    """Check the limits before it is known which axis holds the gates."""
    gates = min((length for length in shape if length >= GATE_LIMITS[0]), default=1)
    gates = min(gates, GATE_LIMITS[1])
    check_echoes(-(-math.prod(shape) // gates), gates, itemsize)


def _read_npy(path: PathLike) -> NDArray[Any]:
    formats = np.lib.format
    try:
        with Path(path).open("rb") as file:
            old = formats.read_magic(file) == (1, 0)
            read = formats.read_array_header_1_0 if old else formats.read_array_header_2_0
            shape, _, dtype = read(file)
            _check_shape(shape, dtype.itemsize)
            if Path(path).stat().st_size - file.tell() < math.prod(shape) * dtype.itemsize:
                raise AltlibError("is cut off, or holds Python objects")
        return np.load(path, allow_pickle=False)
    except AltlibError:
        raise
    except Exception as error:  # NumPy evaluates the header, and lets any error through
        raise AltlibError(f"is a .npy file that cannot be read: {error}") from error


def _read_mat(
    path: PathLike, start: bytes, radar: Altimeter | None, wanted: str
) -> tuple[NDArray[Any], Columns]:
    from scipy.io import matlab

    if start.startswith(b"MATLAB 7.3"):
        raise AltlibError("is a MATLAB 7.3 file; save it with the option -v7")
    try:
        with Path(path).open("rb") as file:
            listed = matlab.whosmat(file)
            shapes = {name: shape for name, shape, kind in listed if re.match("u?int|do|si", kind)}
            name = _mat_waveforms(listed, shapes, radar, wanted)
            _check_shape(shapes[name], 8)
            most = math.prod(shapes[name]) // GATE_LIMITS[0]
            small = [other for other, shape in shapes.items() if math.prod(shape) <= most]
            file.seek(0)
            arrays = matlab.loadmat(file, variable_names=[name, *small])
    except AltlibError:
        raise
    except (matlab.MatReadError, ValueError, TypeError, OSError, IndexError, zlib.error) as error:
        raise AltlibError(f"is a .mat file that is cut off or damaged ({error})") from error
    gates, rate = radar.gates if radar else None, echoes_a_second(radar)
    power, columns = unnamed_columns(_as_rows(arrays[name], radar), gates, {})
    for other in small:
        array = arrays[other]
        by_column = array.shape[0] == rate
        if array.shape == (rate,) * 2:
            by_column = _gates_come_first(shapes[name], radar)
        values = (array.T if by_column else array).ravel()
        if array.dtype.kind != "c" and values.size in (1, len(power), len(power) / rate):
            columns[other] = values.astype(float).repeat(len(power) // values.size)
        elif has_meaning(other):
            raise AltlibError(f"{other} has {values.size} values, for {len(power)} echoes")
    return power, columns


def _mat_waveforms(
    listed: Any, shapes: Mapping[str, Any], radar: Altimeter | None, wanted: str
) -> str:
    """The one array that can be the echoes."""
    if wanted:
        check_choice("variable", wanted, shapes)
        return wanted
    lengths = set(row_lengths(radar))
    names = [name for name in shapes if not has_meaning(name)]
    sized = [name for name in names if lengths & set(shapes[name])] or names
    matrices = [name for name in sized if max(shapes[name]) < math.prod(shapes[name])]
    found = matrices or [name for name in sized if radar and radar.gates in shapes[name]]
    if len(found) != 1:
        kinds = ", ".join(f"{name} ({kind})" for name, _, kind in listed) or "none"
        raise AltlibError(
            f"holds {len(found)} arrays that could be the waveforms; a layout file can choose, as "
            f'waveform = "...", and a struct needs saving with -struct. Variables found: {kinds}'
        )
    return found[0]
