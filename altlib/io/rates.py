"""One value for each echo, from variables that are stored by echo, by second or once."""

import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from altlib._core.errors import AltlibError
from altlib.io.layouts import Layout
from altlib.io.opening import decode, is_clock
from altlib.io.recognition import Contents
from altlib.io.times import SECOND, utc_of

Array = NDArray[np.float64]
LONGEST_STEP = 1.6  # s between two 1 Hz values; a longer step is a gap
_REACH = 0.6  # s from the middle of a second, within which its echoes lie
_SAME_TIME = 0.005  # s; a tenth of the step between two echoes
_SHORTEST_STEP = 0.5  # s; a slope over less than this is too noisy to continue
_FAST_STEP = 0.1  # s; a clock with many shorter steps dates echoes, and not seconds
_FAST_SHARE = 0.25  # of a clock's steps, which may be so short by chance
_USUAL_RATES = (20, 40)  # echoes a second


class _Seconds(NamedTuple):
    """How the echoes lie among a 1 Hz dimension's values. Undated ones have only ``place``."""

    place: Any  # each echo's place in the dimension, or -1
    steps: Any = None  # s from each value to the next, and NaN at the ends and across a gap
    half: Any = None  # the half second of each echo: twice its place, plus 1 after the middle
    since: Any = None  # s from the value of its second to each echo


class Echoes:
    """The echoes of a file, which lie along the dimensions in ``sizes``, the slowest first.

    ``time`` dates each echo and ``record`` numbers its second, or they are None.
    """

    def __init__(
        self,
        file: Contents,
        sizes: Mapping[Hashable, int],
        layout: Layout,
        found: Mapping[str, str],
    ) -> None:
        self.file, self.layout = file, layout
        clock = file.find(layout.at_one_hz.time)
        dated = file[clock].dims if clock else ()
        # xarray may have swapped the dimension of the seconds and that of the echoes in each.
        order = sorted(sizes, key=lambda name: (name not in dated, sizes[name] in _USUAL_RATES))
        self.sizes = sizes = {name: sizes[name] for name in order}
        self.rows, self.count = next(iter(sizes)), math.prod(sizes.values())
        self._row = np.arange(self.count) // (self.count // sizes[self.rows])
        self._seconds: dict[Hashable, Any] = {}
        self.time: Any = None
        self.record: Any = self._row if len(sizes) > 1 else None
        if "record" in found:
            self.record = self.spread(self.stored(found["record"]))
        if "time" in found and (dates := self._dates(found["time"])) is not None:
            self.time = self.spread(dates)
            self._start = self.time[np.argmin(np.isnat(self.time))]
            self._elapsed = (self.time - self._start) / SECOND

    def stored(self, name: str) -> xr.Variable:
        """A variable's decoded values, in its own shape."""
        return decode(self.file[name], name, self.layout.fills)

    def _dates(self, name: str) -> Any:
        """A variable's times in UTC; None for numbers whose units name no epoch."""
        stored: Any = self.stored(name)
        if stored.dtype.kind == "f" and not is_clock(stored):
            return None
        return xr.Variable(stored.dims, utc_of(stored, self.layout.time_scale.removeprefix("utc")))

    def reaches(self, name: str) -> bool:
        """Whether a variable has a value for each echo, or for each of their seconds."""
        variable = self.file[name]
        return self._owns(variable) or self.seconds(variable) is not None

    def _owns(self, variable: Any) -> bool:
        """Whether a variable lies along the echoes' dimensions, or along a copy of them."""
        if self.sizes.keys() >= set(variable.dims):
            return True
        if variable.size != self.count:
            return False
        seconds = self.seconds(variable)  # a cut may leave as many of them as of echoes
        return seconds is None or seconds.steps is None

    def spread(self, stored: xr.Variable) -> NDArray[Any]:
        """Each echo's own value, or that of its second."""
        if stored.dims == (self.rows,):
            return stored.values.repeat(self.count // stored.size)
        if self.sizes.keys() >= set(stored.dims):
            return stored.set_dims(self.sizes).values.flatten()
        if self._owns(stored):
            return stored.values.flatten()
        if (seconds := self.seconds(stored)) is None:
            raise AltlibError(
                f"a variable along {dict(stored.sizes)} has no value for each of "
                f"{self.count} echoes or for each of their seconds; was the file cut or joined?"
            )
        blank = {"f": "nan", "M": "NaT"}.get(stored.dtype.kind, "")  # for an echo with no second
        return np.append(stored.values, np.array(blank, stored.dtype))[seconds.place]

    def interpolated(self, stored: xr.Variable, usable: Any = True) -> Array:
        """`spread`, but linear in time between seconds that are ``usable`` and have no gap.

        Beside a gap, the line from the other side is continued to the end of the second.
        """
        values = self.spread(stored)
        if (seconds := self.seconds(stored)) and seconds.steps is not None:
            known = np.where(usable, stored.values, np.nan)
            slope = np.diff(known, prepend=np.nan, append=np.nan) / seconds.steps
            steady = np.nan_to_num(slope) * (np.abs(seconds.steps) > _SHORTEST_STEP)
            before = np.where(np.isnan(slope[:-1]), steady[1:], slope[:-1])
            after = np.where(np.isnan(slope[1:]), steady[:-1], slope[1:])
            line = np.column_stack([before, after]).take(seconds.half)
            line *= seconds.since
            values += line
        return values

    def seconds(self, variable: Any) -> _Seconds | None:
        """Where the echoes lie among a variable's values, if it has one for each second."""
        if variable.ndim != 1 or (variable.dims[0] == self.rows and len(self.sizes) == 1):
            return None
        if (dimension := variable.dims[0]) not in self._seconds:
            self._seconds[dimension] = self._match(dimension, variable.size)
        return self._seconds[dimension]

    def _match(self, dimension: Hashable, size: int) -> Any:
        """An echo finds its second by its row, by its time, or else by the file's index."""
        clock = self._clock(dimension)
        if dimension == self.rows:
            index = self._row
        elif clock is not None and np.sum(abs(np.diff(clock)) < _FAST_STEP) <= _FAST_SHARE * size:
            index = seconds_by_time(self._elapsed, clock, self.record)
        elif self.record is not None and size < self.count:
            index = np.nan_to_num(self.record, nan=-1).astype(np.intp)
            if index.max() >= size or (np.diff(index[index >= 0]) < 0).any():
                return None
        else:
            return None
        if clock is None:
            return _Seconds(index)
        step = np.diff(clock, prepend=np.nan, append=np.nan)
        step[(step == 0) | (np.abs(step) > LONGEST_STEP)] = np.nan
        since = self._elapsed - clock[index]
        since[~(np.abs(since) <= LONGEST_STEP)] = 0
        return (
            _Seconds(index, step, 2 * index + (since >= 0), since) if (index >= 0).any() else None
        )

    def _clock(self, dimension: Hashable) -> Any:
        """The seconds from the first echo to each place along a dimension, if both are dated."""
        if self.time is None:
            return None
        variables = self.file.variables
        for name in sorted(variables, key=lambda name: (name != dimension, "time" not in name)):
            if variables[name].dims == (dimension,) and is_clock(variables[name]):
                return (self._dates(name).values - self._start) / SECOND
        if dimension != self.rows:
            return None
        rows = np.ma.masked_invalid(self._elapsed.reshape(self.sizes[dimension], -1))
        return rows.mean(axis=1).filled(np.nan)


def seconds_by_time(time: Array, clock: Array, record: Any) -> NDArray[np.intp]:
    """The second of each echo, or -1, from the ``time`` of the echoes and the seconds' ``clock``.

    A second is dated at its middle, or as CryoSat-2's at its first echo. The file's own index,
    ``record``, goes wrong when a file is cut or joined, so it serves only if the times agree.
    """
    if record is not None and (record >= 0).all() and record.max() < clock.size:
        index = record.astype(np.intp)
        since = (time - clock[index])[np.isfinite(time)]
        if ((since > -_REACH) & (since < LONGEST_STEP)).all():
            return np.asarray(index)
    order = np.argsort(clock)[: max(np.isfinite(clock).sum(), 1)]
    ticks = clock[order]
    place = np.searchsorted((ticks[1:] + ticks[:-1]) / 2, time)
    since = time - ticks[place]
    if np.sum(np.abs(since) < _SAME_TIME) < np.unique(place).size / 2:
        return np.where(np.abs(since) <= _REACH, order[place], -1)
    place = np.searchsorted(ticks[1:], time + _SAME_TIME)
    since = time - ticks[place]
    return np.where((since > -_SAME_TIME) & (since < LONGEST_STEP), order[place], -1)
