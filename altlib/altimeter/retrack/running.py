"""Statistics over a window that slides along a track.

Windows are set in seconds, so gaps and thinning change only how many echoes they hold. The times
must be sorted.
"""

import numpy as np

from altlib._core.compiled import assume_no_overlap, entry_point
from altlib.altimeter.retrack.workspace import Array, Mask

LEAST_FOR_LINE = 5  # values; fewer would let one bad value set a line
RENEWAL = 1024  # echoes after which sliding sums start afresh, before rounding errors grow


def noise(values: Array) -> float:
    """The scatter of single values, from the median step between neighbours."""
    steps = np.abs(np.diff(values))[:: values.size // 2000 + 1]
    return float(np.median(steps)) / 0.954 if steps.size else 0.0  # 0.6745 times the root of 2


def running_sum(values: Array | Mask, seconds: Array, reach: float) -> Array:
    """The sum of the values within ``reach`` (s) of each echo."""
    found = np.empty(values.size)
    _add_up(np.ascontiguousarray(values, float), seconds, reach, found)
    return found


@entry_point()
def _add_up(values: Array, seconds: Array, reach: float, found: Array) -> None:
    oldest = newest = 0
    total = 0.0
    for index in range(values.size):
        while newest < values.size and seconds[newest] <= seconds[index] + reach:
            total += values[newest]
            newest += 1
        while seconds[oldest] < seconds[index] - reach:
            total -= values[oldest]
            oldest += 1
        found[index] = total


def any_within(chosen: Mask, seconds: Array, reach: float) -> Mask:
    """Whether one of the ``chosen`` echoes lies within ``reach`` (s) of each echo."""
    return running_sum(chosen, seconds, reach) > 0


def time_to_nearest(known: Array, seconds: Array) -> Array:
    """How far (s) each of the ``seconds`` is from the nearest of the sorted times ``known``."""
    padded = np.r_[-np.inf, known, np.inf]
    after = np.searchsorted(known, seconds) + 1
    return np.minimum(padded[after] - seconds, seconds - padded[after - 1])


def running_median(values: Array, seconds: Array, reach: float) -> Array:
    """The median of the finite values within ``reach`` (s) of each echo; NaN if there are none.

    A median follows a steady change and a step, so it does not carry land out to sea.
    """
    found, window = np.empty((2, values.size))
    _slide(np.ascontiguousarray(values, float), seconds, reach, window, found)
    return found


@entry_point()
def _slide(values: Array, seconds: Array, reach: float, window: Array, found: Array) -> None:
    """Keep the values of a sliding ``window`` sorted, and read the median from it at each echo."""
    oldest = newest = size = 0
    for index in range(values.size):
        while seconds[oldest] < seconds[index] - reach:
            if np.isfinite(values[oldest]):
                size -= 1
                for at in range(size):
                    window[at] = window[at] if window[at] < values[oldest] else window[at + 1]
            oldest += 1
        while newest < values.size and seconds[newest] <= seconds[index] + reach:
            if np.isfinite(values[newest]):
                at = size
                while at > 0 and window[at - 1] > values[newest]:
                    window[at] = window[at - 1]
                    at -= 1
                window[at] = values[newest]
                size += 1
            newest += 1
        found[index] = (window[(size - 1) // 2] + window[size // 2]) / 2 if size else np.nan


def running_line(values: Array, seconds: Array, reach: float) -> tuple[Array, Array]:
    """At each echo, the straight line through the finite values within ``reach`` (s) of it.

    Also returns the line's variance there, over that of one value. Both are NaN with no line.
    """
    line, leverage = np.empty((2, values.size))
    _fit_lines(np.ascontiguousarray(values, float), seconds, reach, line, leverage)
    return line, leverage


@entry_point()
def _fit_lines(values: Array, seconds: Array, reach: float, line: Array, leverage: Array) -> None:
    """Slide the sums of least squares along, with time counted from the present echo."""
    oldest = newest = 0
    count = times = squares = total = products = 0.0
    for index in range(values.size):
        now = seconds[index]
        step = now - seconds[max(index - 1, 0)]
        if step > reach or index % RENEWAL == 0:
            while seconds[oldest] < now - reach:
                oldest += 1
            newest = oldest
            count = times = squares = total = products = 0.0
        squares += step * (step * count - 2 * times)
        times, products = times - step * count, products - step * total
        while True:
            if newest < values.size and seconds[newest] <= now + reach:
                at, sign, newest = newest, 1.0, newest + 1
            elif seconds[oldest] < now - reach:
                at, sign, oldest = oldest, -1.0, oldest + 1
            else:
                break
            if np.isfinite(values[at]):
                lag, value = seconds[at] - now, sign * values[at]
                count, times, squares = count + sign, times + sign * lag, squares + sign * lag * lag
                total, products = total + value, products + lag * value
        spread = count * squares - times * times if count >= LEAST_FOR_LINE else np.nan
        line[index] = (squares * total - times * products) / spread
        leverage[index] = squares / spread


def pooled_squares(scores: Array, allowances: Array, seconds: Array, reach: float) -> Array:
    """Chi-squared of the mean ``scores`` of the echoes within ``reach`` (s) of each echo.

    An echo has a column of scores, each of unit variance where speckle alone is at work. The mean
    of a row may also be off by its entry in ``allowances``, which pooling does not reduce.
    """
    found, sums = np.empty(seconds.size), np.zeros(allowances.size)
    _pool(np.ascontiguousarray(scores), allowances**2, seconds, reach, sums, found)
    return found


@entry_point()
def _pool(
    scores: Array, variances: Array, seconds: Array, reach: float, sums: Array, found: Array
) -> None:
    assume_no_overlap()
    oldest = newest = 0
    for index in range(seconds.size):
        while newest < seconds.size and seconds[newest] <= seconds[index] + reach:
            for row in range(sums.size):
                sums[row] += scores[row, newest]
            newest += 1
        while seconds[oldest] < seconds[index] - reach:
            for row in range(sums.size):
                sums[row] -= scores[row, oldest]
            oldest += 1
        count, total = newest - oldest, 0.0
        for row in range(sums.size):
            total += sums[row] * sums[row] / (count + count * count * variances[row])
        found[index] = total
