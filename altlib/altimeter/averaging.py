"""Means over the source's one-second records: of retracked values, and of echoes."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from altlib._core.earth import to_cartesian
from altlib._core.errors import AltlibError
from altlib.altimeter.flags import well_measured
from altlib.altimeter.variables import (
    FEW_GOOD_ECHOES,
    ORIGIN,
    SCATTERED_RANGES,
    SEA_LEVEL,
    blank_flagged,
    column,
    described,
    is_dated,
    making_room,
    meaning_of,
    restored,
)
from altlib.instruments.pulse_limited import USUAL_ECHO_RATE, Altimeter, altimeter_of

LONGEST_GAP = np.timedelta64(2, "s")  # within one record
WIDEST_SECOND = 0.2  # degrees of arc between its echoes; a satellite flies 0.06 in a second
METRES_A_DEGREE = 111e3
MOST_RANGE_NOISE = 0.2  # m in a good second; speckle gives 0.05 to 0.15 m
HIGH_SEA = 4.0  # m; above this, noise and its limit grow as the root of the wave height
NOISIER = 2.5  # times a track's usual noise; chance does not give that to 20 values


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
        return column(dataset, "record")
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

    A record that comes again at another time or place, or from another ``mission``, is another
    second. So passes and satellites that were joined stay apart. ``index`` gives each echo's
    group, ``first`` each group's first echo, and ``records`` each group's record.
    """

    def __init__(self, dataset: xr.Dataset, echoes: int) -> None:
        record = records_of(dataset, echoes)
        time = column(dataset, "time") if is_dated(dataset) else np.zeros(echoes, "M8[s]")
        mission = np.unique(column(dataset, "mission").astype(str), return_inverse=True)[1]
        mission = np.broadcast_to(mission, echoes)
        order = np.lexsort((time, record, mission))
        starts = np.ones(echoes, bool)
        starts[1:] = np.diff(time[order]) > LONGEST_GAP
        starts[1:] |= (np.diff(record[order]) != 0) | (np.diff(mission[order]) != 0)
        group = np.empty(echoes, np.intp)
        group[order] = np.cumsum(starts) - 1
        group = _split_by_place(dataset, group)
        self._in_runs = bool(echoes and (np.diff(group) >= 0).all())
        if self._in_runs:
            self.first, self.index = np.flatnonzero(np.diff(group, prepend=-1)), group
        else:
            first = np.unique(group, return_index=True)[1]
            self.first, self.index = np.sort(first), first.argsort().argsort()[group]
        self.records = record[self.first]
        self._order = np.lexsort((time, mission))

    def sum(self, values: ArrayLike) -> NDArray[np.float64]:
        """Each second's total."""
        if self._in_runs:  # the usual case, and three times as fast
            return np.add.reduceat(np.asarray(values), self.first, dtype=float)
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

    def noise(self, values: NDArray[Any], use: NDArray[np.bool_]) -> NDArray[np.float64]:
        """`scatter` from the steps between successive values, which a slope hardly raises."""
        rows = self.in_order(use & np.isfinite(values))
        second = self.index[rows]
        squares = np.diff(values[rows]) ** 2 * (np.diff(second) == 0)
        steps = np.bincount(second, minlength=self.first.size) - 1
        total = np.bincount(second[1:], squares, self.first.size)
        return np.sqrt(total / np.where(steps > 1, 2 * steps, np.nan))

    def in_order(self, chosen: NDArray[np.bool_]) -> NDArray[np.intp]:
        """The indices of the ``chosen`` echoes, in the order of time for each satellite."""
        return self._order[chosen[self._order]]

    def places(self, dataset: xr.Dataset, use: NDArray[np.bool_]) -> dict[Any, Any]:
        """The time and place of the echoes in ``use``, or of all in a second that has none."""
        use = use | (self.sum(use) == 0)[self.index]
        places: dict[Any, Any] = {}
        for name, variable in dataset.variables.items():
            kind = meaning_of(name, variable).kind
            if name in ORIGIN:
                places[name] = np.broadcast_to(variable.values, use.shape)[self.first]
            elif variable.shape != use.shape:
                continue
            elif kind in ("time", "place") and variable.dtype.kind == "M":
                places[name] = self._mean_time(variable.values, use)
            elif kind == "longitude":
                places[name] = self._mean_longitude(variable.values, use)
            elif kind == "class":
                places[name] = np.zeros(self.records.size, variable.dtype)
                np.fmax.at(places[name], self.index, variable.values * use)
            elif kind == "place":
                places[name] = self.mean(variable.values, use)
        return places

    def _mean_time(self, time: NDArray[Any], use: NDArray[np.bool_]) -> NDArray[Any]:
        after = (time - time[self.first][self.index]) / np.timedelta64(1, "us")
        return time[self.first] + np.rint(self.mean(after, use)).astype("m8[us]")

    def _mean_longitude(self, east: NDArray[Any], use: NDArray[np.bool_]) -> NDArray[np.float64]:
        angle = np.radians(east, dtype=float)
        return np.degrees(np.arctan2(self.mean(np.sin(angle), use), self.mean(np.cos(angle), use)))


def _split_by_place(dataset: xr.Dataset, group: NDArray[np.intp]) -> NDArray[np.intp]:
    """The groups, split wherever their echoes lie too far apart to be from one satellite."""
    north, east = column(dataset, "latitude"), column(dataset, "longitude")
    if not (is_dated(dataset) and north.shape == east.shape == group.shape):
        return group
    order = np.argsort(group, kind="stable")
    eastward = np.abs(np.diff(east[order]))
    steps = np.maximum(np.abs(np.diff(north[order])), np.minimum(eastward, 360 - eastward))
    if not ((steps > WIDEST_SECOND) & (np.diff(group[order]) == 0)).any():
        return group
    # Unlike longitude, these three axes have no seam and no pole.
    points = to_cartesian(north, east) / METRES_A_DEGREE
    for axis in np.where(np.isfinite(points), points, np.nan).T:
        order = np.lexsort((axis, group))
        apart = (np.diff(axis[order]) > WIDEST_SECOND) | (np.diff(group[order]) != 0)
        group = np.empty_like(group)
        group[order] = np.cumsum(np.r_[False, apart])
    return group


def too_noisy(noise: NDArray[Any], swh: NDArray[Any], limit: float) -> NDArray[np.bool_]:
    """The seconds whose `Seconds.noise` is more than speckle gives on a sea of this height.

    ``limit`` (m) holds for a usual radar on a moderate sea. A track that is noisy throughout, as
    from a radar with few looks, may have up to `NOISIER` times as much.
    """
    noise = noise / np.sqrt(np.fmax(swh / HIGH_SEA, 1))
    known = noise[np.isfinite(noise)]
    usual = min(np.median(known), limit) if known.size else 0
    return np.asarray(noise > max(limit, NOISIER * usual))


def average(retracked: xr.Dataset) -> xr.Dataset:
    r"""Means of the good echoes in each one-second record, from `retrack` or `open_track`.

    ``count`` is the number of good echoes, and ``swh_std`` and ``range_std`` (m) are their
    scatter. ``quality_flag`` is 0 for a good second. It gains 1 if under half of a second's echoes
    are good, and 2 if their ranges scatter by over 0.2 m, or by more in a high sea. Such a second
    has NaN for its results, unless the values were made with ``edit=False``. Time and place are
    those of the good echoes, or of all in a second with none. Units stay as they were.
    The error of a mean of n echoes with the errors :math:`e_i` is :math:`\sqrt{\sum_i e_i^2} / n`.
    Values that are means already come back as they are. An echo whose only flag is
    ``bad_correction`` counts as good for everything but its sea level.

    >>> seconds = altlib.average(altlib.retrack(altlib.simulate.noisy_echoes("hy2a", 60, swh=2)))
    >>> seconds["count"].values.tolist(), round(seconds.swh_error.mean().item(), 2)
    ([20, 20, 20], 0.04)
    """
    names = set(retracked.variables) if isinstance(retracked, xr.Dataset) else set()
    if "swh" not in names or not {"flag", "count"} & names:
        raise AltlibError("average takes a Dataset from retrack, with its swh and flag")
    retracked = restored(retracked)
    if "count" in names and ("swh_std" in names or "flag" not in names):
        return retracked.copy()
    retracked = making_room(retracked, ["quality_flag", "range_std"])
    (dimension,) = retracked.variables["flag"].dims
    good = well_measured(column(retracked, "flag"))
    seconds = Seconds(retracked, good.size)
    count = seconds.sum(good)
    means = _means(retracked, dimension, seconds, good)
    added: dict[str, Any] = {"swh_std": seconds.scatter(column(retracked, "swh"), good)}
    # A track may have fewer values a second than its radar has echoes.
    fullest = np.bincount(seconds.index, minlength=1).max()
    whole = min(fullest, echoes_a_second(_radar_of(retracked)))
    quality = FEW_GOOD_ECHOES * (count < whole / 2)
    if {"altitude", "range"} <= names:
        height = column(retracked, "altitude") - column(retracked, "range")
        added["range_std"] = seconds.scatter(height, good)
        noise = seconds.noise(height, good)
        quality += SCATTERED_RANGES * too_noisy(noise, means["swh"], MOST_RANGE_NOISE)
    added["quality_flag"] = quality.astype(np.int8)
    return blank_flagged(_like(retracked, dimension, means, seconds, count, **added))


def _means(
    retracked: xr.Dataset, dimension: Hashable, seconds: Seconds, good: NDArray[np.bool_]
) -> dict[Any, Any]:
    """Each variable's mean over the ``good`` echoes, taken as its kind requires."""
    means, count = seconds.places(retracked, good), seconds.sum(good)
    for name in retracked.data_vars:
        variable = retracked.variables[name]
        about = meaning_of(name, variable)
        if name in means or variable.dims != (dimension,) or about.kind == "label":
            continue
        if about.kind == "error":
            means[name] = np.sqrt(seconds.mean(variable.values**2, good) / count)
        elif about.kind == "range" and np.isfinite(means.get("altitude", np.nan)).any():
            # The orbit climbs by metres within a second, so a missing value must not shift it.
            height = column(retracked, "altitude") - variable.values
            means[name] = means["altitude"] - seconds.mean(height, good)
        elif name in SEA_LEVEL:  # these need good corrections too
            means[name] = seconds.mean(variable.values, column(retracked, "flag") == 0)
        else:
            means[name] = seconds.mean(variable.values, good)
    return means


def mean_echoes(waveforms: xr.Dataset, keep: ArrayLike = True) -> xr.Dataset:
    """Each second's mean of the finite echoes in ``keep``, and their ``count``; NaN if none.

    ``keep`` has one value an echo. The mean of n echoes has n times their looks.

    >>> means = altlib.altimeter.mean_echoes(altlib.simulate.noisy_echoes("hy2a", 50, swh=2))
    >>> means.waveform.shape, means["count"].values.tolist()
    ((3, 128), [20, 20, 10])
    """
    from scipy import sparse  # slow to import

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
    source: xr.Dataset,
    dimension: Hashable,
    means: dict[Any, Any],
    seconds: Seconds,
    count: Any,
    **more: Any,
) -> xr.Dataset:
    """These ``means``, described as in the source, with each second's count and ``more``."""
    labels = {"record": seconds.records.astype(np.int32), "count": count.astype(np.int32)}
    variables: dict[Any, Any] = described(dimension, labels)
    for name, mean in means.items():
        variables[name] = dimension, mean, source.variables[name].attrs
    variables |= described(dimension, more)
    coordinates = {name: variables.pop(name) for name in source.coords if name in variables}
    return xr.Dataset(variables, coordinates, source.attrs)
