"""Means over the source's one-second records: of retracked values, and of echoes."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from altlib._core.errors import AltlibError
from altlib.altimeter.variables import described, is_dated, meaning, restored, with_added
from altlib.instruments.pulse_limited import USUAL_ECHO_RATE, Altimeter, altimeter_of

LONGEST_GAP = np.timedelta64(2, "s")  # within one record
MOST_RANGE_STD = 0.2  # m in a good second; speckle gives 0.05 to 0.15 m
_ALWAYS_KEPT = ("time", "place", "longitude", "class")  # kinds of `variables.Variable`


def echoes_a_second(radar: Altimeter | None) -> int:
    """The echoes in one record of this instrument, or of a usual one."""
    return round(radar.echo_rate if radar else USUAL_ECHO_RATE)


def _radar_of(dataset: xr.Dataset) -> Altimeter | None:
    known = "instrument_definition" in dataset.attrs or "instrument" in dataset.attrs
    return altimeter_of(dataset.attrs) if known else None


def records_of(dataset: xr.Dataset, echoes: int) -> NDArray[Any]:
    """Each echo's one-second record: the source's own, or else its UTC second.

    Echoes with no dates are counted off at the instrument's rate, starting again after each gap.
    """
    if "record" in dataset.variables:
        return dataset.record.values
    if is_dated(dataset):
        return np.unique(dataset.time.values.astype("M8[s]"), return_inverse=True)[1]
    rate = echoes_a_second(_radar_of(dataset))
    index, starts = np.arange(echoes), np.zeros(echoes, bool)
    for name in {"source_time", "latitude", "longitude"} & set(dataset.variables):
        step = np.abs(np.diff(dataset[name].values.astype(float)))
        if name != "source_time":  # one degree is some 300 echoes
            starts[1:] |= np.minimum(step, np.abs(step - 360)) > 1
        elif (step > 0).any():
            starts[1:] |= step > rate * np.median(step[step > 0])
    since = index - np.maximum.accumulate(index * starts)
    return np.cumsum(since % rate == 0) - 1


class Seconds:
    """The echoes of a Dataset, grouped by `records_of`.

    A record that comes again at another time, as in passes that were joined, is another second.
    ``index`` gives each echo's group, and ``records`` each group's record.
    """

    def __init__(self, dataset: xr.Dataset, echoes: int) -> None:
        record = records_of(dataset, echoes)
        order, starts = np.arange(echoes), np.ones(echoes, bool)
        starts[1:] = record[1:] != record[:-1]
        if is_dated(dataset):
            order = np.lexsort((dataset.time.values, record))
            late = np.diff(dataset.time.values[order]) > LONGEST_GAP
            starts[1:] = late | (np.diff(record[order]) != 0)
        group = np.empty(echoes, np.intp)
        group[order] = np.cumsum(starts) - 1
        first = np.unique(group, return_index=True)[1]
        self.first, self.index = np.sort(first), first.argsort().argsort()[group]
        self.records = record[self.first]

    def sum(self, values: ArrayLike) -> NDArray[np.float64]:
        """Each second's total."""
        return np.bincount(self.index, np.asarray(values, float), self.records.size).astype(float)

    def mean(self, values: NDArray[Any], use: NDArray[np.bool_]) -> NDArray[np.float64]:
        """Each second's mean of the finite values in ``use``; NaN where there is none."""
        use = use & np.isfinite(values)
        count = self.sum(use)
        return self.sum(np.where(use, values, 0)) / np.where(count > 0, count, np.nan)

    def scatter(self, values: NDArray[Any], use: NDArray[np.bool_]) -> NDArray[np.float64]:
        """Each second's standard deviation of the finite values in ``use``."""
        count = self.sum(use & np.isfinite(values))
        squares = self.mean((values - self.mean(values, use)[self.index]) ** 2, use)
        return np.sqrt(squares * count / np.where(count > 1, count - 1, np.nan))

    def places(self, dataset: xr.Dataset, use: NDArray[np.bool_]) -> dict[Any, Any]:
        """The time and place of the echoes in ``use``, or of all in a second that has none."""
        use = use | (self.sum(use) == 0)[self.index]
        values: dict[Any, Any] = {}
        for name in dataset.variables:
            column, kind = dataset[name].values, meaning(dataset[name]).kind
            if column.shape != use.shape or kind not in _ALWAYS_KEPT:
                continue
            if column.dtype.kind == "M":
                after = (column - column[self.first][self.index]) / np.timedelta64(1, "us")
                values[name] = column[self.first] + np.rint(self.mean(after, use)).astype("m8[us]")
            elif kind == "longitude":
                east, north = (
                    self.mean(part(np.radians(column)), use) for part in (np.sin, np.cos)
                )
                values[name] = np.degrees(np.arctan2(east, north))
            elif kind == "class":
                values[name] = np.zeros(self.records.size, column.dtype)
                np.fmax.at(values[name], self.index, column * use)
            elif kind == "place":
                values[name] = self.mean(column, use)
        return values


def average(retracked: xr.Dataset) -> xr.Dataset:
    """Means of the good echoes in each one-second record, from `retrack` or `open_track`.

    ``count`` is the number of good echoes, and ``swh_std`` and ``range_std`` (m) are their
    scatter. ``quality_flag`` is 0 for a good second. It gains 1 if under half of a second's echoes
    are good, and 2 if ``range_std`` is over 0.2 m. Time and place are those of the good echoes. A
    second with none keeps its time and place, and has NaN for the rest. Units stay as they were.
    The error of a mean of n echoes is sqrt(sum of their errors squared) / n. Values that are
    means already come back as they are.

    >>> seconds = altlib.average(altlib.retrack(altlib.simulate.noisy_echoes("hy2a", 60, swh=2)))
    >>> seconds["count"].values.tolist(), round(seconds.swh_error.mean().item(), 2)
    ([20, 20, 20], 0.04)
    """
    names = set(retracked) if isinstance(retracked, xr.Dataset) else set()
    if "swh" not in names or not {"flag", "count"} & names:
        raise AltlibError("average takes a Dataset from retrack, with its swh and flag")
    retracked = restored(retracked)
    if "count" in names and ("swh_std" in names or "flag" not in names):
        return retracked.copy()
    (dimension,) = retracked.flag.dims
    good = retracked.flag.values == 0
    seconds = Seconds(retracked, good.size)
    count = seconds.sum(good)
    means = seconds.places(retracked, good)
    for name, variable in retracked.data_vars.items():
        kind = meaning(variable).kind
        if name in means or variable.dims != (dimension,) or kind == "label":
            continue
        if kind == "error":
            means[name] = np.sqrt(seconds.mean(variable.values**2, good) / count)
        elif kind == "range" and np.isfinite(means.get("altitude", np.nan)).any():
            # The orbit climbs by metres within a second, so a missing value must not shift it.
            height = retracked.altitude.values - variable.values
            means[name] = means["altitude"] - seconds.mean(height, good)
        else:
            means[name] = seconds.mean(variable.values, good)
    added: dict[str, Any] = {"swh_std": seconds.scatter(retracked.swh.values, good)}
    if {"altitude", "range"} <= names:
        added["range_std"] = seconds.scatter((retracked.altitude - retracked.range).values, good)
    # An agency's track may have fewer values a second than its radar has echoes.
    fullest, radar = np.bincount(seconds.index, minlength=1).max(), _radar_of(retracked)
    whole = echoes_a_second(radar) if radar and fullest > 1 else fullest
    scattered = added.get("range_std", 0) > MOST_RANGE_STD
    added["quality_flag"] = ((count < whole / 2) + 2 * scattered).astype(np.int8)
    return with_added(_like(retracked, dimension, means, seconds, count), added)


def mean_echoes(waveforms: xr.Dataset, keep: ArrayLike = True) -> xr.Dataset:
    """Each second's mean of the finite echoes in ``keep``, and their ``count``; NaN if none.

    ``keep`` has one value an echo. The mean of n echoes has n times their looks.

    >>> means = altlib.altimeter.mean_echoes(altlib.simulate.noisy_echoes("hy2a", 50, swh=2))
    >>> means.waveform.shape, means["count"].values.tolist()
    ((3, 128), [20, 20, 10])
    """
    power = waveforms.waveform.values
    use = np.asarray(keep, bool) & np.isfinite(power).all(axis=1)
    seconds = Seconds(waveforms, len(power))
    count, rows = seconds.sum(use), np.flatnonzero(use)
    members = sparse.csr_array(
        (np.ones(rows.size, power.dtype), (seconds.index[rows], rows)), (count.size, len(power))
    )
    mean = members @ power / np.where(count > 0, count, np.nan)[:, None]
    dimensions = waveforms.waveform.dims
    result = _like(waveforms, dimensions[0], seconds.places(waveforms, use), seconds, count)
    return result.assign(waveform=(dimensions, mean, waveforms.waveform.attrs))


def _like(
    source: xr.Dataset, dimension: Hashable, means: dict[Any, Any], seconds: Seconds, count: Any
) -> xr.Dataset:
    """A Dataset of these ``means``, described as in the source, with each second's count."""
    labels = {"record": seconds.records.astype(np.int32), "count": count.astype(np.int32)}
    variables = described(dimension, labels)
    for name, mean in means.items():
        variables[name] = dimension, mean, source[name].attrs
    result = xr.Dataset(variables, attrs=source.attrs)
    return result.set_coords([name for name in source.coords if name in variables])
