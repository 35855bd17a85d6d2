"""Means over the source's one-second records: of retracked values, and of echoes."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from altlib.altimeter.variables import described, is_dated
from altlib.errors import AltlibError

ECHOES_A_SECOND = 20
LONGEST_GAP = np.timedelta64(2, "s")  # within one record


class Seconds:
    """The echoes of a Dataset, grouped by ``record``, or else 20 at a time.

    A record that comes again at another time, as in passes that were joined, is another second.
    ``index`` gives each echo's group, and ``records`` each group's record.
    """

    def __init__(self, dataset: xr.Dataset, echoes: int) -> None:
        record = np.asarray(dataset.get("record", np.arange(echoes) // ECHOES_A_SECOND))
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

    def places(self, dataset: xr.Dataset, use: NDArray[np.bool_]) -> dict[str, Any]:
        """Mean time and place of the echoes in ``use``, or of all in a second that has none."""
        use = use | (self.sum(use) == 0)[self.index]
        values: dict[str, Any] = {"record": self.records.astype(np.int32)}
        if is_dated(dataset):
            time = dataset.time.values
            after = (time - time[self.first][self.index]) / np.timedelta64(1, "us")
            values["time"] = time[self.first] + np.rint(self.mean(after, use)).astype("m8[us]")
        if "longitude" in dataset:
            angle = np.radians(dataset.longitude.values)
            east, north = self.mean(np.sin(angle), use), self.mean(np.cos(angle), use)
            values["longitude"] = np.degrees(np.arctan2(east, north))
        for name in ("latitude", "altitude", "window_range", "source_time"):
            if name in dataset:
                values[name] = self.mean(dataset[name].values, use)
        if "surface_type" in dataset:
            values["surface_type"] = np.zeros(self.records.size, np.int8)
            np.maximum.at(values["surface_type"], self.index, dataset.surface_type.values * use)
        return values


def average(retracked: xr.Dataset) -> xr.Dataset:
    """Means of the good echoes in each one-second record of a Dataset from `retrack`.

    ``count`` is the number of good echoes, ``swh_std`` their scatter, and the errors are those of
    the means. Time and place are those of the good echoes. A second with none keeps its time and
    place, and has NaN for the rest.
    """
    if not isinstance(retracked, xr.Dataset) or not {"flag", "swh"} <= set(retracked):
        raise AltlibError("average takes a Dataset from retrack, with its swh and flag")
    (dimension,) = retracked.flag.dims
    good = retracked.flag.values == 0
    seconds = Seconds(retracked, good.size)
    count = seconds.sum(good)
    values = seconds.places(retracked, good) | {"count": count.astype(np.int32)}

    means = {}
    for name, variable in retracked.data_vars.items():
        if name in values or variable.dims != (dimension,) or variable.dtype.kind != "f":
            continue
        if name in ("swh_error", "epoch_error"):
            mean = np.sqrt(seconds.mean(variable.values**2, good) / count)
        elif name in ("range", "agency_range") and "altitude" in values:
            # The orbit climbs by metres within a second, so a missing value must not shift it.
            height = retracked.altitude.values - variable.values
            mean = values["altitude"] - seconds.mean(height, good)
        else:
            mean = seconds.mean(variable.values, good)
        means[name] = (dimension, mean, variable.attrs)
    deviation = retracked.swh.values - means["swh"][1][seconds.index]
    unbiased = count / np.where(count > 1, count - 1, np.nan)
    values["swh_std"] = np.sqrt(seconds.mean(deviation**2, good) * unbiased)
    return _like(retracked, described(dimension, values) | means)


def mean_echoes(waveforms: xr.Dataset, keep: ArrayLike = True) -> xr.Dataset:
    """Each second's mean of the finite echoes in ``keep``, and their ``count``; NaN if none."""
    power = waveforms.waveform.values
    use = np.asarray(keep, bool) & np.isfinite(power).all(axis=1)
    seconds = Seconds(waveforms, len(power))
    count, rows = seconds.sum(use), np.flatnonzero(use)
    members = sparse.csr_array(
        (np.ones(rows.size, power.dtype), (seconds.index[rows], rows)), (count.size, len(power))
    )
    mean = members @ power / np.where(count > 0, count, np.nan)[:, None]
    values = seconds.places(waveforms, use) | {"count": count.astype(np.int32)}
    echoes = (waveforms.waveform.dims, mean, waveforms.waveform.attrs)
    return _like(waveforms, described(waveforms.waveform.dims[0], values) | {"waveform": echoes})


def _like(source: xr.Dataset, variables: dict[Any, Any]) -> xr.Dataset:
    result = xr.Dataset(variables, attrs=source.attrs)
    return result.set_coords([name for name in source.coords if name in variables])
