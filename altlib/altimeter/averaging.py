"""Means over the source's one-second records: of retracked values, and of echoes."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from altlib._core.earth import unit_vectors
from altlib._core.errors import AltlibError
from altlib.altimeter.flags import well_measured
from altlib.altimeter.variables import (
    FEW_GOOD_ECHOES,
    ORIGIN,
    SCATTERED_RANGES,
    SEA_LEVEL,
    Array,
    Mask,
    blank_flagged,
    column,
    described,
    height_of,
    is_dated,
    kept_name,
    meaning,
    meaning_of,
    restored,
    wrapped,
)
from altlib.instruments.pulse_limited import USUAL_ECHO_RATE, Altimeter, altimeter_of

LONGEST_GAP = 2.0  # s, within one record
WIDEST_SECOND = 0.2  # degrees of arc between its echoes; a satellite flies 0.06 in a second
MOST_RANGE_NOISE = 0.2  # m in a good second; speckle gives 0.05 to 0.15 m
HIGH_SEA = 4.0  # m; above this, noise and its limit grow as the root of the wave height
NOISIER = 2.5  # times a track's usual noise; chance does not give that to 20 values
PLACES = ("time", "place", "longitude", "class")  # the kinds that a second never lacks


def echoes_a_second(radar: Altimeter | None) -> int:
    """The echoes in one record of this instrument, or of a usual one."""
    return round(radar.echo_rate if radar else USUAL_ECHO_RATE)


def _rate_of(dataset: xr.Dataset) -> int:
    known = "instrument_definition" in dataset.attrs or "instrument" in dataset.attrs
    return echoes_a_second(altimeter_of(dataset.attrs) if known else None)


def records_of(dataset: xr.Dataset, echoes: int) -> Any:
    """Each echo's one-second record: the source's own, or else its UTC second.

    Echoes with no dates are counted off at the instrument's rate, starting again after each gap.
    """
    if "record" in dataset:
        return column(dataset, "record")
    if is_dated(dataset):
        return np.unique(dataset.time.values.astype("M8[s]"), return_inverse=True)[1]
    rate, index, starts = _rate_of(dataset), np.arange(echoes), np.zeros(echoes, bool)
    for name in ("source_time", "latitude"):
        step = np.abs(np.diff(column(dataset, name).ravel()))
        if any(step > 0):
            starts[1:] |= step > rate * np.median(step[step > 0])
    since = index - np.maximum.accumulate(index * starts)
    return np.cumsum(since % rate == 0) - 1


class Seconds:
    """The echoes of a Dataset, grouped by `records_of`.

    A record that comes again at another time or place, or from another ``mission``, is another
    second. So passes and satellites that were joined stay apart. ``index`` gives each echo's
    group, ``first`` each group's first echo, and ``records`` each group's record. ``clock`` is each
    echo's time (s), or its record if it has no date.
    """

    def __init__(self, dataset: xr.Dataset, echoes: int) -> None:
        self.clock = record = records_of(dataset, echoes)
        if is_dated(dataset):
            self.clock = (column(dataset, "time") - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        names, mission = np.unique(column(dataset, "mission").astype(str), return_inverse=True)
        mission = np.broadcast_to(mission, echoes)
        group = _split(record * names.size + mission, self.clock, LONGEST_GAP)
        self.index = pd.factorize(_split_by_place(dataset, group))[0]  # in order of appearance

        grouped = np.argsort(self.index, kind="stable")
        self._starts = np.flatnonzero(np.diff(self.index[grouped], prepend=-1))
        self._grouped = grouped if (np.diff(self.index) < 0).any() else slice(None)  # no copy
        self._in_time = np.lexsort((self.clock, mission))
        self.first = grouped[self._starts]
        self.records = record[self.first]

    def sum(self, values: ArrayLike) -> Array:
        """Each second's total."""
        return np.add.reduceat(np.asarray(values)[self._grouped], self._starts, dtype=float)

    def count(self, use: Mask) -> Any:
        """Each second's number of echoes in ``use``."""
        return np.add.reduceat(use[self._grouped], self._starts, dtype=np.int32)

    def highest(self, values: Any) -> Any:
        """Each second's highest finite value."""
        return np.fmax.reduceat(values[self._grouped], self._starts)

    def mean(self, values: Any, use: Mask) -> Array:
        """Each second's mean of the finite values in ``use``; NaN where there is none."""
        use = use & np.isfinite(values)
        return self.sum(np.where(use, values, 0)) / _positive(self.count(use))

    def scatter(self, values: Any, use: Mask) -> Array:
        """Each second's standard deviation of the finite values in ``use``."""
        count = self.count(use & np.isfinite(values))
        squares = self.mean((values - self.mean(values, use)[self.index]) ** 2, use)
        return np.sqrt(squares * count / _positive(count - 1))

    def noise(self, values: Any, use: Mask) -> Array:
        """`scatter` from the steps between successive values, which a slope hardly raises."""
        use = use & np.isfinite(values)
        rows, squares = self.in_order(use), np.zeros(use.size)
        squares[rows[1:]] = np.diff(values[rows]) ** 2 * (np.diff(self.index[rows]) == 0)
        steps = self.count(use) - 1
        return np.sqrt(self.sum(squares) / np.where(steps > 1, 2 * steps, np.nan))

    def in_order(self, chosen: Mask) -> Any:
        """The indices of the ``chosen`` echoes, in the order of time for each satellite."""
        return self._in_time[chosen[self._in_time]]


def _positive(count: Array) -> Array:
    """A count to divide by, which is NaN where there is nothing."""
    return np.where(count > 0, count, np.nan)


def _split(group: Any, values: Any, widest: float) -> Any:
    """The groups, split wherever their sorted values have a gap of more than ``widest``."""
    order, parts = np.lexsort((values, group)), np.zeros(group.size, int)
    parts[order[1:]] = np.cumsum((np.diff(values[order]) > widest) | (np.diff(group[order]) > 0))
    return parts


def _split_by_place(dataset: xr.Dataset, group: Any) -> Any:
    """The groups, split wherever their echoes lie too far apart to be from one satellite."""
    north, east = column(dataset, "latitude"), column(dataset, "longitude")
    if north.shape == east.shape == group.shape:
        order = np.argsort(group, kind="stable")
        steps = np.abs(np.diff(north[order])) + np.abs(wrapped(np.diff(east[order])))
        if (steps[np.diff(group[order]) == 0] > WIDEST_SECOND).any():  # rare, and slow to mend
            for axis in unit_vectors(north, east).T:  # these have no seam and no pole
                group = _split(group, axis, np.radians(WIDEST_SECOND))
    return group


def too_noisy(noise: Array, swh: Array, limit: float) -> Mask:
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
    names = set(retracked) if isinstance(retracked, xr.Dataset) else set()
    if "swh" not in names or not {"flag", "count"} & names:
        raise AltlibError("average takes a Dataset from retrack, with its swh and flag")
    retracked = restored(retracked)
    if "count" in names and ("swh_std" in names or "flag" not in names):
        return retracked.copy()
    good = well_measured(column(retracked, "flag"))
    seconds = Seconds(retracked, good.size)
    swh = column(retracked, "swh")
    added = {"swh_std": seconds.scatter(swh, good)}
    # A track may have fewer values a second than its radar has echoes.
    whole = min(np.bincount(seconds.index, minlength=1).max(), _rate_of(retracked))
    quality = FEW_GOOD_ECHOES * (seconds.count(good) < whole / 2)
    if "altitude" in retracked and "range" in retracked:
        height = height_of(retracked)
        added["range_std"] = seconds.scatter(height, good)
        noise = seconds.noise(height, good)
        quality += SCATTERED_RANGES * too_noisy(noise, seconds.mean(swh, good), MOST_RANGE_NOISE)
    added["quality_flag"] = quality.astype(np.int8)
    return blank_flagged(_means(retracked, retracked.swh.dims, seconds, good, **added))


def _means(
    dataset: xr.Dataset, along: Any, seconds: Seconds, good: Mask, **added: Any
) -> xr.Dataset:
    """The ``added`` variables, and each second's record and its ``good`` echoes' count and means.

    Each variable is averaged as its kind requires. A second with no good echo has the time and the
    place of all its echoes.
    """
    count = seconds.count(good)
    placed = good | (count == 0)[seconds.index]
    altitude = seconds.mean(column(dataset, "altitude"), placed)
    means = described(along, {"record": seconds.records.astype(np.int32), "count": count} | added)
    for name, variable in dataset.variables.items():
        kind, values = meaning_of(name, variable).kind, variable.values
        if name in ORIGIN:
            mean = np.broadcast_to(values, good.shape)[seconds.first]
        elif kind == "label" or variable.dims != along or values.dtype.kind not in "fiuM":
            continue
        elif kind in PLACES:
            mean = _mean_place(kind, values, seconds, placed)
        elif kind == "error":
            mean = np.sqrt(seconds.mean(values**2, good) / count)
        elif kind == "range" and np.isfinite(altitude).any():
            # The orbit climbs by metres within a second, so a missing value must not shift it.
            mean = altitude - seconds.mean(height_of(dataset, name), good)
        elif name in SEA_LEVEL:  # these need good corrections too
            mean = seconds.mean(values, column(dataset, "flag") == 0)
        else:
            mean = seconds.mean(values, good)
        means[kept_name(str(name), means) if name in added else name] = along, mean, variable.attrs
    return xr.Dataset(means, attrs=dataset.attrs).set_coords(means.keys() & dataset.coords)


def _mean_place(kind: str, values: Any, seconds: Seconds, use: Mask) -> Any:
    """The mean of a time, a longitude or another of the `PLACES`; of a class, the highest."""
    if values.dtype.kind == "M":
        start = values[seconds.first]
        after = (values - start[seconds.index]) / np.timedelta64(1, "us")
        return start + np.rint(seconds.mean(after, use)).astype("m8[us]")
    if kind == "longitude":
        start = seconds.highest(values)
        return wrapped(start + seconds.mean(wrapped(values - start[seconds.index]), use))
    return seconds.highest(values * use) if kind == "class" else seconds.mean(values, use)


def mean_echoes(waveforms: xr.Dataset, keep: ArrayLike = True) -> xr.Dataset:
    """Each second's mean of the finite echoes in ``keep``, and their ``count``; NaN if none.

    ``keep`` has one value an echo. The mean of n echoes has n times their looks.

    >>> means = altlib.altimeter.mean_echoes(altlib.simulate.noisy_echoes("hy2a", 50, swh=2))
    >>> means.waveform.shape, means["count"].values.tolist()
    ((3, 128), [20, 20, 10])
    """
    from scipy import sparse  # slow to import

    echoes = waveforms.waveform
    use = np.asarray(keep, bool) & np.isfinite(echoes.values).all(axis=1)
    seconds, rows = Seconds(waveforms, use.size), np.flatnonzero(use)
    count = seconds.count(use)
    members = sparse.csr_array((use[rows], (seconds.index[rows], rows)), (count.size, use.size))
    mean = members @ echoes.values / _positive(count)[:, None]
    values = {name for name in waveforms if meaning(waveforms[name]).kind not in PLACES}
    means = _means(waveforms.drop_vars(values - set(ORIGIN)), echoes.dims[:1], seconds, use)
    return means.assign(waveform=(echoes.dims, mean, echoes.attrs))
