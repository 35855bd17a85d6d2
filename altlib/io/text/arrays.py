"""Echoes from plain arrays: text files, workbooks, and NumPy's and MATLAB's files."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from altlib._core.errors import AltlibError, check_choice, warn
from altlib._core.limits import GATE_LIMITS, MAX_UNPACKED, check_echoes, check_size
from altlib._parsing.archives import unpacked
from altlib._parsing.sheets import Sheet, is_even, read_sheet
from altlib._parsing.text import bare, says_decibels
from altlib.altimeter.averaging import echoes_a_second
from altlib.altimeter.variables import kept_name, waveform_dataset
from altlib.instruments.pulse_limited import ALTITUDE_LIMITS, Altimeter
from altlib.io.files import PathLike
from altlib.io.text import columns as labels
from altlib.io.text.columns import Columns, has_meaning
from altlib.io.text.matrices import Matrix, matrices_in

Echoes = tuple[NDArray[Any], str, Columns]  # the power, its label, and the columns beside it
_NUMBER = re.compile(r"(?:^[+-])?\d+(?:[.,]\d+)?")
_ID = re.compile(r"0\d+|\d{16,}")  # a float drops a leading zero, and keeps only 15 digits
_RANGES = {"latitude": (-90, 90), "longitude": (-180, 360), "altitude": ALTITUDE_LIMITS}


def read_array(
    path: PathLike, instrument: Altimeter | None, keep: Iterable[str], changes: Mapping[str, Any]
) -> xr.Dataset:
    """The echoes of a file that is not netCDF."""
    keep = list(keep)
    wanted, title = "".join(np.ravel(changes.get("waveform", ""))[:1]), ""
    with unpacked(path) as file:
        if (matrices := matrices_in(file)) is not None:
            power, label, columns = _from_matrices(matrices, instrument, wanted)
    if matrices is None:
        sheet = read_sheet(path, as_text=partial(_holds_kept_ids, keep) if keep else None)
        (power, label, columns), title = _from_sheet(sheet, instrument, wanted.lower()), sheet.title
    _check_shape(power, instrument)

    fills = list(np.ravel(changes.get("fills", ())))
    # A large array is searched for negative fills only. A huge one always flags its echo.
    if fills or matrices is None or np.fmin.reduce(power, None) < 0:
        power = labels.without_fills(power, title, fills, counts=True)
    if says_decibels(label, title) and not (np.abs(power) > 300).any():
        power = 10 ** (power / 10)
    columns = {name: labels.without_fills(column, title, fills) for name, column in columns.items()}
    values = labels.known_values(columns, changes, title)
    if "altitude" not in values and "altitude" not in changes:
        unused = (name for name in columns if not has_meaning(name) or "height" in name.lower())
        labels.warn_of_nominal_altitude(filter(None, unused))
    if "time" in values:
        values |= _records_if_rounded(values["time"], echoes_a_second(instrument))
    dataset = waveform_dataset(power, instrument, values, layout="array")
    chosen = {labels.label_of("column to keep", name, columns): name for name in keep}
    for label, name in chosen.items():
        name = kept_name(name, dataset.variables)
        kind = object if isinstance(columns[label], list) else None
        dataset[name] = ("time", np.asarray(columns[label], kind), {"long_name": label})
    return dataset


def _check_shape(power: NDArray[Any], instrument: Altimeter | None) -> None:
    if instrument and power.shape[1] != (gates := instrument.gates):
        raise AltlibError(f"has {power.shape[1]} gates an echo, but the instrument has {gates}")
    if power.shape[1] < GATE_LIMITS[0]:
        raise AltlibError(f"holds no waveforms: its rows have only {power.shape[1]} numbers")
    check_echoes(len(power), power.shape[1], power.itemsize)


def _holds_kept_ids(keep: list[str], label: str, cells: list[str]) -> bool:
    """Whether a column to carry along would lose digits if it were read as numbers."""
    spellings = {labels.name_of(label), bare(label), label.lower()}
    kept = any(name.lower() in spellings for name in keep)
    return kept and not has_meaning(label) and any(map(_ID.fullmatch, cells))


def row_lengths(radar: Altimeter | None) -> tuple[int, ...]:
    """The values in one echo, and in one second of echoes; nothing for an unknown instrument."""
    return (radar.gates, round(radar.echo_rate) * radar.gates) if radar else ()


def _records_if_rounded(time: NDArray[Any], rate: int) -> Columns:
    """Records of ``rate`` echoes, where the times are too coarse to tell the seconds apart."""
    index, new = np.arange(time.size), np.r_[True, time[1:] != time[:-1]]
    since = index - np.maximum.accumulate(index * new)
    minutes = not (time[~np.isnat(time)].astype(np.int64) % 60_000_000).any()
    if since.max() < (rate if minutes else 1.5 * rate):
        return {}
    warn(
        f"its times are rounded: {since.max() + 1} echoes share one, as after a spreadsheet has "
        f"saved them. Each mean is of {rate} echoes"
    )
    return {"record": np.cumsum(since % rate == 0, dtype=np.int32) - 1}


def _from_sheet(sheet: Sheet, radar: Altimeter | None, wanted: str) -> Echoes:
    header, values, texts, _ = sheet
    # The gates are the family of columns whose names differ only by numbers.
    stems = [_NUMBER.sub("#", name.lower().replace("#", "")) for name in header or ()]
    families = [stem for stem, size in Counter(stems).items() if size >= GATE_LIMITS[0]]
    families = [stem for stem in families if stem.startswith(wanted)] or families
    if len(families) > 1:
        raise AltlibError(
            f"has the columns {' and '.join(families)}; a layout file can choose the echoes by "
            'the start of their names, as waveform = "..."'
        )
    axis = int(0 in texts or (len(values) >= GATE_LIMITS[0] and is_even(values[:, 0])))
    named = header and any(map(has_meaning, header[1:99]))
    fitting = radar and radar.gates in (values.shape[1] - axis, *map(stems.count, families))
    if not named and set(texts) <= {0}:
        turned = values[values[:, 0].argsort() if axis > len(texts) else slice(None), axis:].T
        if _are_turned(turned.T, radar) and (not fitting or len(turned) == len(values)):
            return turned, "".join((header or [])[-1:]), {}
    if header is None or values.shape[1] < GATE_LIMITS[0]:
        packed = radar and not texts and values.shape[1] in row_lengths(radar)
        return _unnamed(
            values.reshape(-1, radar.gates) if radar and packed else values, radar, sheet
        )
    order = [
        place
        for place, name in enumerate(header)
        if (stems[place] in families if families else not has_meaning(name))
    ]
    if worded := [place for place in order if place in texts]:
        raise AltlibError(f"the gate {header[worded[0]]} holds text: {texts[worded[0]][0][:40]!r}")
    if families:
        numbers = {
            i: [float(n.replace(",", ".")) for n in _NUMBER.findall(header[i])] for i in order
        }
        order.sort(key=numbers.__getitem__)
        axes = [axis for axis in np.transpose([*numbers.values()]) if np.ptp(axis)]
        if len(axes) == 1 and np.median(np.diff(np.sort(axes[0]))) == 1 and not is_even(axes[0]):
            raise AltlibError(
                f"a gate from {header[order[0]]} to {header[order[-1]]} is missing or repeated"
            )
    others = sorted(set(range(len(header))) - set(order))
    columns = labels.labelled(header, others, (texts.get(i, values[:, i].copy()) for i in others))
    return values.take(order, axis=1), "".join(header[place] for place in order[:1]), columns


def _unnamed(values: NDArray[Any], radar: Altimeter | None, sheet: Sheet | None = None) -> Echoes:
    """Part the echoes from columns with no names, where only one reading is plausible."""
    texts, title = (sheet.texts, sheet.title) if sheet else ({}, "")
    extra = values.shape[1] - radar.gates if radar else 0
    if extra <= 0 and not texts:
        return values, "", {}
    readings = {4: ["time", *_RANGES], 3: list(_RANGES)}
    if texts:
        readings |= {3: ["time", "latitude", "longitude"], 1: ["time"]}
    names = said = readings.get(extra, [])
    for line in title.splitlines():  # a header like "# lon lat alt (km) gates..."
        words = re.findall(r"\w+(?:\s*[(\[].*?[)\]])?", line)[: max(extra, 0)]
        meant = [name for word in words for name in readings[4] if labels.strength(word, name)]
        names, said = (meant, words) if len(set(meant)) == len(meant) == extra else (names, said)
    plausible = said is not names or all(
        np.mean((values[:, i] >= _RANGES[name][0]) & (values[:, i] <= _RANGES[name][1])) > 0.9
        for i, name in enumerate(names)
        if name in _RANGES
    )
    if not names or not plausible or set(texts) - {0}:
        raise AltlibError(
            f"has {values.shape[1]} columns with no header, and the instrument has "
            f"{radar.gates if radar else 'no known number of'} gates: name the columns, as in "
            "time,lat,lon,alt,g0,g1"
        )
    warn(f"with no header, the first columns were read as {', '.join(names)}")
    return values[:, extra:], "", {name: texts.get(i, values[:, i]) for i, name in enumerate(said)}


def _are_turned(array: NDArray[Any], radar: Altimeter | None) -> bool:
    """Whether an array has an echo, or a second of echoes, in each column, as MATLAB's often do.

    Its shape decides. Where that cannot, the leading edges do: an echo starts far below its mean.
    """
    lengths = row_lengths(radar) or range(GATE_LIMITS[0], GATE_LIMITS[1] + 1)
    if array.shape[0] not in lengths or array.size == 0:
        return False
    if radar and array.shape[-1] not in lengths:
        doubt = array.shape[-1] - radar.gates in (3, 4) or _edges(array) > 0.8
        return not doubt or _edges(array.T) > 0.8
    return array.ndim == 2 and _edges(array.T) > 0.8 > 0.5 > _edges(array)


def _edges(echoes: NDArray[Any]) -> float:
    """The share of the first rows whose start is below half of their median."""
    some = echoes[:99]
    with np.errstate(all="ignore"):
        return np.mean(some[..., : some.shape[-1] // 8 + 1].max(-1) < np.median(some, -1) / 2)


def _from_matrices(matrices: Mapping[str, Matrix], radar: Altimeter | None, wanted: str) -> Echoes:
    name = _waveforms_among(matrices, radar, wanted)
    shape, rate = matrices[name].shape, echoes_a_second(radar)
    gates = min(min((n for n in shape if n >= GATE_LIMITS[0]), default=1), GATE_LIMITS[1])
    check_echoes(-(-math.prod(shape) // gates), gates, 1)
    array = matrices[name].load()
    if array.dtype.kind not in "fiu" or array.ndim == 0:
        raise AltlibError(f"holds {array.dtype} of shape {array.shape}, not an array of powers")
    array = array.T if (turned := _are_turned(array, radar)) else array
    if array.ndim == 3 and array.shape[0] == rate != array.shape[1]:
        array = array.swapaxes(0, 1)
    packed = array.shape[-1] in row_lengths(radar)
    array = array.reshape(-1, radar.gates if radar and packed else array.shape[-1])
    (power, _, columns), loaded = _unnamed(array, radar), 0
    for other, matrix in matrices.items():
        size, texts = math.prod(matrix.shape), matrix.kind.startswith(("str", "bytes", "datetime"))
        if matrix.kind == "object" and has_meaning(other):
            warn(
                f"{other} was not read, since loading Python objects can run any code; "
                f"save it as {other}.astype(str)"
            )
        if other == name or not (matrix.numeric or texts):
            continue
        if size in (1, len(power), len(power) / rate):
            check_size("unpacked bytes", loaded := loaded + 8 * len(power), MAX_UNPACKED)
            values = np.atleast_1d(matrix.load())
            by_column = turned if values.shape == (rate, rate) else len(values) == rate
            values = (values.T if by_column else values).ravel().repeat(len(power) // size)
            if values.dtype.kind in "SU":
                columns[other] = values.astype(str).tolist()
            elif values.dtype.kind != "c":
                columns[other] = values if texts else labels.without_fills(values).astype(float)
        elif has_meaning(other) and size < power.size / GATE_LIMITS[0]:
            raise AltlibError(f"{other} has {size} values, for {len(power)} echoes")
    return power, name, columns


def _waveforms_among(matrices: Mapping[str, Matrix], radar: Altimeter | None, wanted: str) -> str:
    """The one array that can be the echoes."""
    if "" in matrices:
        return ""
    shapes = {name: matrix.shape for name, matrix in matrices.items() if matrix.numeric}
    if wanted:
        check_choice("variable", wanted, shapes)
        return wanted
    lengths = set(row_lengths(radar))
    names = [name for name in shapes if not has_meaning(name)]
    sized = [name for name in names if lengths & set(shapes[name])] or names
    found = [name for name in sized if max(shapes[name], default=1) < math.prod(shapes[name])]
    found = found or [name for name in sized if radar and radar.gates in shapes[name]]
    if len(found) != 1:
        kinds = ", ".join(f"{name} ({matrix.kind})" for name, matrix in matrices.items()) or "none"
        raise AltlibError(
            f"holds {len(found)} arrays that could be the waveforms; a layout file can choose, as "
            f'waveform = "...", and a struct needs saving with -struct. Variables found: {kinds}'
        )
    return found[0]
