"""One value for each echo, from variables that are stored by echo, by second or once."""

import math
import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altlib._core.errors import AltlibError
from altlib._core.limits import MAX_ECHOES, check_size
from altlib._parsing.decoding import (
    all_variables,
    attribute,
    decode,
    decode_dates,
    decode_text,
    is_text,
)
from altlib._parsing.units import in_our_units, metres_in, wave_unit_in_title

Array = NDArray[np.float64]
LONGEST_STEP = 1.6  # s between two 1 Hz values; a longer step is a gap
_REACH = 0.6  # s from the middle of a second, within which its echoes lie


def _key(dimension: Any) -> tuple[str, str]:
    return dimension.group().path, dimension.name


def _clock_of(dimension: Any) -> Any:
    """The variable that dates a dimension, or None."""
    own = dimension.group().variables.get(dimension.name)
    if own is not None and own.dimensions == (dimension.name,) and _is_clock(own):
        return own
    variables = all_variables(dimension.group())
    for path in sorted(variables, key=lambda path: (path != dimension.name, len(path))):
        variable = variables[path]
        along = variable.dimensions == (dimension.name,)
        if along and _is_clock(variable) and _key(variable.get_dims()[0]) == _key(dimension):
            return variable
    return None


def _is_clock(variable: Any) -> bool:
    return not is_text(variable) and " since " in attribute(variable, "units")


def converted(values: Array, variable: Any, quantity: str) -> Array:
    """A variable's values in our unit of this quantity. A unit that is not known is refused."""
    remedy = f"correct the attribute 'units' of {variable.name}"
    units = attribute(variable, "units") or _units_elsewhere(variable, quantity)
    return in_our_units(values, units, quantity, remedy)


def _units_elsewhere(variable: Any, quantity: str) -> str:
    """The unit in an attribute such as ``Unit``, or else a length's in its ``long_name``."""
    for name in variable.ncattrs():
        if name.lower() in ("unit", "units") and (units := attribute(variable, name)):
            return units
    if quantity != "length":
        return ""
    stated = wave_unit_in_title(f"Hs, {attribute(variable, 'long_name')[:200]}")
    return stated.words if stated and stated.value else ""


def before_scaling(values: Array, variable: Any) -> Array:
    """The values of a variable that a layout multiplies by a factor of its own.

    It may be a delay or a count. Only a length, or a length a second, is first put into metres.
    """
    length = re.sub(r"\s*(/\s*s|[ .]s-1)$", "", attribute(variable, "units"))
    return values * (metres_in(length) or 1.0)


def seconds_first(dimensions: Sequence[Any]) -> list[Any]:
    """Two dimensions of echoes in the order (second, echo of the second), which xarray may swap."""
    if len(dimensions) != 2:
        return list(dimensions)
    return sorted(dimensions, key=lambda d: (_clock_of(d) is None, len(d) in (20, 40)))


class Echoes:
    """The echoes of a file, which lie along its dimension ``rows``, one or several to a row.

    ``time`` and ``record`` are the variables that date each echo and number its second, if the
    file has them.
    """

    def __init__(
        self, rows: Any, count: int, time: Any, record: Any, scale: str, fills: Collection[int]
    ) -> None:
        self.rows, self.count, self.scale, self.fills = rows, count, scale, fills
        self.record: Any = None
        self.time: Any = None
        self._seconds: dict[Any, tuple[NDArray[np.intp], Any]] = {}
        self._lengths: dict[Any, int] = {}
        self._clocks: dict[Any, Array | None] = {}
        if len(rows) != count:
            self.record = np.repeat(np.arange(len(rows), dtype=float), count // len(rows))
        if record is not None:
            self.record = self.read(record)
        if time is not None:
            self._check(time)
            dates = decode_dates(time, scale, fills)
            self.time = None if dates is None else self.spread(time, dates)

    def shape(self, variable: Any) -> tuple[int, ...]:
        """A variable's shape. The library searches the whole file for an unlimited dimension's."""
        for dimension in (dimensions := variable.get_dims()):
            if _key(dimension) not in self._lengths:
                self._lengths[_key(dimension)] = len(dimension)
        return tuple(self._lengths[_key(dimension)] for dimension in dimensions)

    def _check(self, variable: Any) -> None:
        shape = self.shape(variable)
        size = math.prod(shape[:-1] if variable.dtype == "S1" else shape)
        check_size(f"values of {variable.name}", size, MAX_ECHOES)

    def stored(self, variable: Any) -> NDArray[Any]:
        """A variable's values, in its own shape."""
        self._check(variable)
        return decode_text(variable) if is_text(variable) else decode(variable, self.fills)

    def read(self, variable: Any) -> NDArray[Any]:
        """Each echo's own value, or that of its second."""
        return self.spread(variable, self.stored(variable))

    def spread(self, variable: Any, values: NDArray[Any]) -> NDArray[Any]:
        """`read`, for ``values`` in the shape of the variable."""
        if self.owns(variable, values.size):
            turned = values.ndim == 2 and variable.dimensions[1] == self.rows.name
            return (values.T if turned else values).ravel()
        if values.size == 1 and (variable.dtype == "S1" or not variable.ndim):
            return np.repeat(values, self.count)
        blank = {"U": "", "M": "NaT"}.get(values.dtype.kind, "nan")
        return np.append(values, np.array(blank, values.dtype)).take(self.seconds(variable)[0])

    def interpolate(self, variable: Any, values: Array, usable: NDArray[np.bool_]) -> Array:
        """`spread`, but linear in time between seconds that are ``usable`` and have no gap.

        Beside a gap, the line from the other side is continued to the end of the second.
        """
        own = values.size == 1 or self.owns(variable, values.size)
        if own or (clock := self.seconds(variable)[1]) is None:
            return self.spread(variable, values)
        step, side, since = clock
        slope = np.diff(np.where(usable, values, np.nan), prepend=np.nan, append=np.nan) / step
        steady = np.where((np.abs(step) > 0.5) & np.isfinite(slope), slope, 0)
        before = np.where(np.isnan(slope[:-1]), steady[1:], slope[:-1])
        after = np.where(np.isnan(slope[1:]), steady[:-1], slope[1:])
        line = np.append(np.column_stack([before, after]), [0, 0]).take(side)
        line *= since  # in place, since fresh memory costs more than the arithmetic
        line += self.spread(variable, values)
        return line

    def smooth(self, variable: Any) -> Array:
        """`read` for a length, in metres, which is interpolated if it is stored by the second."""
        values = self.metres(variable)
        return self.interpolate(variable, values, np.isfinite(values))

    def metres(self, variable: Any) -> Array:
        """`stored`, for a length."""
        return converted(self.numbers(variable), variable, "length")

    def numbers(self, variable: Any) -> Array:
        """`stored`, for a variable that must be numeric."""
        self._check(variable)
        return decode(variable, self.fills)

    def seconds(self, variable: Any) -> tuple[NDArray[np.intp], Any]:
        """Each echo's place in a 1 Hz variable, or -1; and what `interpolate` needs, or None."""
        if not self._match(variable):
            raise AltlibError(
                f"{variable.name} has the shape {variable.shape}, which gives no value for each of "
                f"{self.count} echoes or for each of their seconds; was the file cut or joined?"
            )
        return self._seconds[_key(variable.get_dims()[0])]

    def reaches(self, variable: Any) -> bool:
        """Whether a numeric variable can be read with one value an echo."""
        size = math.prod(self.shape(variable))
        return not variable.ndim or self.owns(variable, size) or self._match(variable)

    def owns(self, variable: Any, size: int) -> bool:
        """Whether the ``size`` values of a variable are one for each echo.

        A cut may leave as many seconds as echoes, so their times are looked at too.
        """
        if size != self.count or variable.ndim != 1 or self.time is None:
            return size == self.count
        dimension = variable.get_dims()[0]
        clock = None if _key(dimension) == _key(self.rows) else self._clock(dimension)
        return clock is None or bool((np.abs(np.diff(clock)) < 0.1).any())

    def _clock(self, dimension: Any) -> Array | None:
        """The `_elapsed` times of a dimension, or None if it or the echoes have none."""
        if (key := _key(dimension)) not in self._clocks:
            self._clocks[key] = None if self.time is None else self._read_clock(dimension)
        return self._clocks[key]

    def _read_clock(self, dimension: Any) -> Array | None:
        if (dated := _clock_of(dimension)) is not None:
            self._check(dated)
            clock = self._elapsed(decode_dates(dated, self.scale, self.fills))
            if np.isfinite(clock).any():
                return clock
        if _key(dimension) == _key(self.rows):  # an undated row lies in the middle of its echoes
            rows = np.ma.masked_invalid(self._elapsed(self.time).reshape(len(dimension), -1))
            return rows.mean(axis=1).filled(np.nan)
        return None

    def _elapsed(self, dates: Any) -> Array:
        """Seconds since the first echo that has a time."""
        return (dates - self.time[np.argmin(np.isnat(self.time))]) / np.timedelta64(1, "s")

    def _match(self, variable: Any) -> bool:
        """Find each echo's place in a variable: by its row, its time, or else its index."""
        if variable.ndim - (variable.dtype == "S1") != 1:
            return False
        if (key := _key(dimension := variable.get_dims()[0])) in self._seconds:
            return True
        clock = self._clock(dimension)
        if key == _key(self.rows):
            index = np.arange(self.count) // (self.count // len(dimension))
        elif clock is not None:
            index = _by_time(self._elapsed(self.time), clock, self.record)
        elif self.record is not None and len(dimension) < self.count:
            index = np.where(self.record >= 0, self.record, -1).astype(np.intp)
            if index.max() >= len(dimension) or (np.diff(index[index >= 0]) < 0).any():
                return False
        else:
            return False
        timing = None
        if clock is not None:
            step = np.diff(clock, prepend=np.nan, append=np.nan)
            since = self._elapsed(self.time) - clock[index]
            forward = np.sum(step > 0) >= np.sum(step < 0)  # sorting by latitude may reverse a pass
            step[(step == 0) | ((step > 0) != forward) | (np.abs(step) > LONGEST_STEP)] = np.nan
            since[~(np.abs(since) <= LONGEST_STEP)] = 0
            timing = step, 2 * index + ((since >= 0) == forward), since
        if (index >= 0).any():
            self._seconds[key] = index, timing
        return key in self._seconds


def _by_time(time: Array, clock: Array, record: Array | None) -> NDArray[np.intp]:
    """The second of each echo, or -1. ``record`` is the file's index, if it has one.

    An index goes wrong when a file is cut or joined to another. So it says only which echoes
    belong together, and decides where the times allow two readings.
    """
    order = np.argsort(clock, kind="stable")[: np.isfinite(clock).sum()]
    ticks, middle, known = clock[order], time, np.isfinite(time)
    if record is not None:
        run = np.cumsum(np.r_[False, (np.diff(record) != 0) | (np.abs(np.diff(time)) > 1)])
        mean = np.bincount(run, np.where(known, time, 0)) / np.bincount(run, known).clip(1)
        middle = np.where(np.abs(time - mean[run]) > 1, time, mean[run])
    # A second is dated at its middle, or else at its first echo. Then it lasts until the next
    # one, which comes late if echoes were lost.
    lengths = np.diff(ticks, append=np.inf)
    lengths[lengths > LONGEST_STEP] = 1.05
    options = []
    for edges, early, late in (
        ((ticks[1:] + ticks[:-1]) / 2, -_REACH, np.full(ticks.size, _REACH)),
        (ticks[1:] - 0.005, -0.005, lengths),
    ):
        place = np.searchsorted(edges, middle)
        inside, near = (
            (after >= early) & (after <= late[place])
            for after in (time - ticks[place], middle - ticks[place])
        )
        index = np.where(near, order[place], -1)
        options.append((np.sum(known & ~inside), np.sum(index != record), index))
    return min(options, key=lambda option: option[:2])[2]
