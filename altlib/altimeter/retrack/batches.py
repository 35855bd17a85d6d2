"""From an array of echoes to estimates in their own units, with errors and flags."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from altlib._core.compiled import even_chunk, in_threads
from altlib.altimeter.flags import Flag
from altlib.altimeter.models import Array, attenuation, mispointing_squared_of
from altlib.altimeter.retrack import basis, echo_loop
from altlib.altimeter.retrack.least_squares import (
    AMPLITUDE,
    BLOCK,
    EPOCH,
    FLOOR,
    PARAMETERS,
    TILT,
    VARIANCE,
)
from altlib.altimeter.retrack.methods import METHODS, Method
from altlib.altimeter.variables import signed_root
from altlib.instruments.pulse_limited import Altimeter

NOISE_FREE = 1e4  # looks
CHUNK = 8192  # echoes a task, at most: each task holds the interpreter for a moment


@attrs.frozen
class Batch:
    """Echoes, and all that a compiled loop needs to work on them.

    ``windows`` has a start and a stop for each echo, within the instrument's fitted gates.
    """

    power: NDArray[Any]
    heights: Array
    windows: NDArray[np.int64]
    radar: Altimeter
    method: Method
    looks: float

    def some(self, rows: Any) -> "Batch":
        """The batch of these echoes."""
        chosen = {name: getattr(self, name)[rows] for name in ("power", "heights", "windows")}
        return attrs.evolve(self, **chosen)

    def echoes(self, rows: Any) -> Array:
        """These echoes, without the receiver's gains."""
        return self.radar.filtered(np.asarray(self.power[rows], float), undo=True)

    def run(self, loop: Callable[..., None], columns: int) -> Array:
        """Call a loop on all echoes, in threads. Returns the columns of its results as rows.

        It gets the echoes' rows, the echoes without and with the gains, and then the arguments
        of `echo_loop.fit_all` from ``nadir_decays`` on.
        """
        radar, count = self.radar, len(self.power)
        results, how = np.empty((columns, count)), self.method.settings(radar)
        bands = basis.altitude_band(radar, self.heights)
        distinct = bands[:1] if (bands == bands[:1]).all() else np.unique(bands)
        models = {band: self.method.compiled_model(radar, int(band)) for band in distinct}
        padded = basis.padded(radar.fit_window.stop - radar.fit_window.start)

        def run_part(part: slice) -> None:
            for band, model in models.items():
                rows = (
                    part if len(models) == 1 else part.start + np.flatnonzero(bands[part] == band)
                )
                counts = np.require(self.power[rows], np.float64, ("C", "A", "W"))
                echoes, found = radar.filtered(counts, undo=True), np.empty((len(counts), columns))
                decays, work = (
                    radar.nadir_decay(self.heights[rows]),
                    echo_loop.scratch(model, padded),
                )
                loop(rows, echoes, counts, decays, how, model, work, found)
                results[:, rows] = found.T

        in_threads(run_part, count, even_chunk(count, 512, CHUNK))
        return results

    def fit(self, columns: int = echo_loop.COLUMNS) -> Array:
        """The method's results for each echo, with a row for each column of `echo_loop.fit_all`."""

        def loop(rows: Any, echoes: Array, counts: Array, *more: Any) -> None:
            self.method.loop(echoes, counts, self.windows[rows], *more)

        return self.run(loop, columns)

    def estimates(self, fit: Array, gates: Any = None) -> dict[str, NDArray[Any]]:
        """A `fit` in physical units, with its ``flag``, given the ``gates`` that it used."""
        values = {name: np.empty(fit.shape[1]) for name in _physical(fit[:, :0], self.radar, 1)}
        flag, how = np.empty(fit.shape[1], np.int32), self.method.settings(self.radar)
        used = self.windows[:, 1] - self.windows[:, 0] if gates is None else gates

        def convert(part: slice) -> None:
            flag[part] = _fit_flags(fit[:, part], self.windows[part], used[part], how, self.looks)
            for name, column in _physical(fit[:, part], self.radar, self.looks).items():
                values[name][part] = column

        in_threads(convert, flag.size, even_chunk(flag.size, CHUNK, CHUNK))
        return {**values, "flag": flag}


def whole_windows(radar: Altimeter, count: int) -> NDArray[np.int64]:
    """Windows for a `Batch` that take in all the instrument's fitted gates."""
    return np.tile(np.array([radar.fit_window.start, radar.fit_window.stop], np.int64), (count, 1))


def spread_over(chosen: NDArray[np.bool_], most: int) -> NDArray[np.intp]:
    """The rows of at most so many of the ``chosen`` echoes, evenly spread along the track."""
    rows = np.flatnonzero(chosen)
    return rows[:: rows.size // most + 1]


def estimated_looks(batch: Batch, sea: NDArray[np.bool_]) -> float:
    """The looks that the exact fit's residuals imply.

    Land and ice would count as speckle. So only the ``sea`` is used, and of it only the echoes
    whose residuals are uncorrelated from gate to gate.
    """
    some = batch.some(spread_over(sea if sea.any() else ~sea, 2000))
    fit, window = attrs.evolve(some, method=METHODS["exact"]).fit(), batch.radar.fit_window
    misfit, gates = fit[echo_loop.MISFIT], window.stop - window.start
    white = fit[echo_loop.BLOCK_MISFIT] < misfit * misfit_limit(gates / BLOCK)
    usable = misfit[white if white.any() else np.isfinite(misfit)]
    if not usable.size:
        return np.nan
    # The median of chi-squared lies 2/3 below its degrees of freedom.
    variance = np.median(usable**2) * gates / (gates - PARAMETERS - 2 / 3)
    return float(f"{1 / np.clip(variance, 1 / NOISE_FREE, 1):.3g}")


def _fit_flags(
    fit: Array, windows: NDArray[np.int64], gates: Any, how: echo_loop.Settings, looks: float
) -> NDArray[np.int64]:
    start, stop = windows.T
    # An edge at its narrowest limit is not flagged, because speckle puts calm seas there.
    at_limit = fit[VARIANCE] >= how.variance_limits[1]
    at_limit |= (fit[TILT] <= how.tilt_limits[0]) | (fit[TILT] >= how.tilt_limits[1])
    before, after = echo_loop.EDGE_MARGINS
    at_limit |= (fit[EPOCH] <= start + before) | (fit[EPOCH] >= stop - after)
    misfit = fit[echo_loop.MISFIT] * np.sqrt(looks) > misfit_limit(gates)
    misfit |= fit[echo_loop.BLOCK_MISFIT] * np.sqrt(looks) > misfit_limit(gates / BLOCK)
    flag = fit[echo_loop.FLAG].astype(np.int64)
    return flag | at_limit * Flag.OUT_OF_RANGE.value | misfit * Flag.MISFIT.value


def misfit_limit(count: Any) -> Any:
    """The largest RMS of ``count`` unit residuals that speckle is taken to explain.

    That is 1, plus four standard deviations, plus 10 % for an error in the number of looks.
    """
    return 1.1 + 4 / np.sqrt(2 * count)


def _physical(fit: Array, radar: Altimeter, looks: float) -> dict[str, NDArray[Any]]:
    per_variance = (4 * radar.gate_length) ** 2
    root_looks = np.sqrt(radar.edge_looks or looks)
    squared = fit[VARIANCE] * per_variance
    # On a flat sea the Fisher information can be zero (see `echo_loop.iterate`), and the error
    # infinite. It is capped, because an edge twice as wide would still be plain to see.
    width_squared = np.maximum(fit[VARIANCE], 0) + 2 * radar.pulse_variance
    spread = np.minimum(fit[echo_loop.VARIANCE_ERROR] / root_looks, width_squared) * per_variance
    return {
        "swh": signed_root(squared),
        "swh_squared": squared,
        # Half the width of the error bar after the root: spread / (2 swh), but finite at zero.
        "swh_error": (signed_root(squared + spread) - signed_root(squared - spread)) / 2,
        "epoch": fit[EPOCH],
        "epoch_error": fit[echo_loop.EPOCH_ERROR] / root_looks,
        "error_correlation": fit[echo_loop.CORRELATION],
        "amplitude": fit[AMPLITUDE] / attenuation(radar, fit[TILT]),
        "mispointing_squared": mispointing_squared_of(radar, fit[TILT]),
        "noise_floor": fit[FLOOR],
        "misfit": fit[echo_loop.MISFIT] * np.sqrt(looks),
    }
