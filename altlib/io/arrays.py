"""Echoes from plain arrays: text tables, NumPy's .npy and MATLAB's .mat."""

import math
import re
import warnings
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from altlib.altimeter.variables import kept_name, waveform_dataset
from altlib.errors import AltlibError, AltlibWarning, check_choice
from altlib.instruments.altimeters import ALTITUDE_LIMITS, Altimeter
from altlib.io.decoding import decode_time, parse_times
from altlib.io.files import PathLike
from altlib.limits import GATE_LIMITS, check_echoes
from altlib.text import read_table

_MEANINGS = {
    "time": "time|utc|datetime|date|timestamp|t|时间",
    "latitude": "latitude|lat|纬度",
    "longitude": "longitude|long?|lng|经度",
    "altitude": "altitude|alt|height|高度|轨道高度",
}
Columns = dict[str, Any]


def read_array(
    path: PathLike, start: bytes, instrument: Altimeter | None, keep: Iterable[str],
    changes: Mapping[str, Any],
) -> xr.Dataset:  # fmt: skip
    """The echoes of a file that begins with the bytes ``start``."""
    gates = instrument.gates if instrument else None
    if start.startswith(b"\x93NUMPY"):
        power, columns = _unnamed(_oriented(_read_npy(path), gates), gates, {})
    elif start.startswith(b"MATLAB"):
        power, columns = _read_mat(path, start, gates, changes.get("waveform"))
    else:
        power, columns = _read_text(path, gates)
    if gates and power.shape[1] != gates:
        raise AltlibError(f"has {power.shape[1]} gates an echo, but the instrument has {gates}")
    if power.shape[1] < GATE_LIMITS[0]:
        raise AltlibError(f"holds no waveforms: its rows have only {power.shape[1]} numbers")
    check_echoes(len(power), power.shape[1], power.itemsize)

    values: Columns = {}
    for label, column in columns.items():
        if meaning := _meaning(label):
            if meaning in values or (meaning == "time" and "source_time" in values):
                raise AltlibError(f"has two columns for the {meaning}")
            values |= _converted(meaning, label, column)
    dataset = waveform_dataset(power, instrument, values, layout="array")
    numeric = {
        label.lower(): column
        for label, column in columns.items()
        if np.ndim(column) and not isinstance(column, list)
    }
    for name in keep:
        check_choice("column to keep", name.lower(), numeric)
        dataset[kept_name(name)] = ("time", numeric[name.lower()], {"long_name": name})
    return dataset


def _meaning(label: str) -> str | None:
    word = re.split(r"[\s_(\[（/]", label.lower())[0]  # noqa: RUF001
    return next((name for name, words in _MEANINGS.items() if re.fullmatch(words, word)), None)


def _converted(meaning: str, label: str, column: Any) -> Columns:
    if meaning != "time":
        if isinstance(column, list):
            raise AltlibError(f"the column {label} holds dates")
        return {meaning: column * (1000 if re.search(r"(?<![a-z])km\b", label.lower()) else 1)}
    if isinstance(column, list):
        time = parse_times(column)
        for index in np.flatnonzero(np.isnat(time)):
            if column[index].lower() not in ("", "nat", "nan"):
                raise AltlibError(f"{column[index]!r} is not a time like 2011-10-20T12:00:00")
        return {"time": time}
    if units := re.search(r"[a-z]+ since [^)\]]+", label.lower()):
        return {"time": decode_time(column, units[0])}
    return {"source_time": column}


def _read_text(path: PathLike, gates: int | None) -> tuple[NDArray[Any], Columns]:
    header, values, texts = read_table(path)
    if header is None:
        return _unnamed(values if texts else _oriented(values, gates, rows_only=True), gates, texts)
    # The gates are the longest family of columns whose names differ only by a number.
    stems = [re.sub(r"\d+", "#", name) for name in header]
    stem = max(stems, key=stems.count)
    is_gate = np.array([name == stem for name in stems])
    if is_gate.sum() < GATE_LIMITS[0]:
        is_gate = np.array([not _meaning(name) for name in header])
    order = np.flatnonzero(is_gate)
    if stem.count("#") == 1 and all(stems[index] == stem for index in order):
        order = order[
            np.argsort([int(re.findall(r"\d+", header[i])[0][:9]) for i in order], stable=True)
        ]
    columns = {header[i]: texts.get(int(i), values[:, i]) for i in np.flatnonzero(~is_gate)}
    return values[:, order], columns


def _unnamed(
    values: NDArray[Any], gates: int | None, texts: Mapping[int, list[str]]
) -> tuple[NDArray[Any], Columns]:
    """Part the echoes from columns with no names, where only one reading is plausible."""
    extra = values.shape[1] - (gates or values.shape[1])
    if extra <= 0 and not texts:
        return values, {}
    names = {4: list(_MEANINGS), 3: list(_MEANINGS)[:3] if texts else list(_MEANINGS)[1:]}
    names[1] = ["time"] if texts else []
    columns = {name: texts.get(i, values[:, i]) for i, name in enumerate(names.get(extra, []))}
    ranges = {"latitude": (-90, 90), "longitude": (-180, 360), "altitude": ALTITUDE_LIMITS}
    plausible = all(
        np.mean((values[:, i] >= ranges[name][0]) & (values[:, i] <= ranges[name][1])) > 0.9
        for i, name in enumerate(columns)
        if name in ranges
    )
    if not columns or not plausible or set(texts) - {0}:
        raise AltlibError(
            f"has {values.shape[1]} columns with no header, and the instrument has "
            f"{gates or 'no known number of'} gates: name the columns, as in time,lat,lon,alt,g0,g1"
        )
    message = f"with no header, the first columns were read as {', '.join(columns)}"
    warnings.warn(message, AltlibWarning, stacklevel=2)
    return values[:, extra:], columns


def _oriented(array: NDArray[Any], gates: int | None, *, rows_only: bool = False) -> NDArray[Any]:
    """An (echo, gate) array from one echo, a stack of seconds, or echoes kept as columns."""
    if array.dtype.kind not in "fiu" or array.ndim == 0:
        raise AltlibError(f"holds {array.dtype} of shape {array.shape}, not an array of powers")
    if array.size == 0:
        raise AltlibError("holds no echoes")
    if gates and array.shape[-1] != gates:
        if array.ndim == 2 and array.shape[1] == 20 * gates:
            return array.reshape(-1, gates)
        if array.shape[0] == gates and not rows_only:
            array = array.T
    return array.reshape(-1, array.shape[-1])


def _check_shape(shape: tuple[int, ...], itemsize: int) -> None:
    size = math.prod(shape)
    gates = min((length for length in shape if length >= GATE_LIMITS[0]), default=1)
    gates = GATE_LIMITS[1] if gates > GATE_LIMITS[1] else gates
    check_echoes(-(-size // gates), gates, itemsize)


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
    path: PathLike, start: bytes, gates: int | None, wanted: Any
) -> tuple[NDArray[Any], Columns]:
    from scipy.io import matlab

    if start.startswith(b"MATLAB 7.3"):
        raise AltlibError("is a MATLAB 7.3 file; save it with the option -v7")
    try:
        with Path(path).open("rb") as file:
            listed = matlab.whosmat(file)
            shapes = {name: shape for name, shape, kind in listed if re.match("u?int|do|si", kind)}
            big = [
                name for name, shape in shapes.items() if sorted(shape)[-2] > 1 or gates in shape
            ]
            matrices = [name for name in big if sorted(shapes[name])[-2] > 1] or big
            fitting = [name for name in matrices if gates in shapes[name]] or matrices
            if wanted:
                check_choice("variable", wanted if isinstance(wanted, str) else wanted[0], shapes)
                fitting = [wanted if isinstance(wanted, str) else wanted[0]]
            if len(fitting) != 1:
                raise AltlibError(
                    f"holds {len(fitting)} arrays that could be the waveforms; a layout file can "
                    f'choose, as waveform = "...". Variables found: {", ".join(shapes) or "none"}'
                )
            shape = shapes[fitting[0]]
            _check_shape(shape, 8)
            vectors = [n for n, s in shapes.items() if max(s) == math.prod(s) <= math.prod(shape)]
            file.seek(0)
            arrays = matlab.loadmat(file, variable_names=[*fitting, *vectors])
    except AltlibError:
        raise
    except (matlab.MatReadError, ValueError, TypeError, OSError, IndexError, zlib.error) as error:
        raise AltlibError(f"is a .mat file that is cut off or damaged ({error})") from error
    power, columns = _unnamed(_oriented(arrays.pop(fitting[0]), gates), gates, {})
    for name in vectors:
        if (
            name in arrays
            and arrays[name].size in (1, len(power))
            and arrays[name].dtype.kind != "c"
        ):
            columns[name] = np.broadcast_to(arrays[name].ravel(), len(power)).astype(float)
    return power, columns
