"""From an array of echoes to estimates in their own units, with errors and flags."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from altlib._core.compiled import even_chunk, in_threads
from altlib.altimeter.flags import Flag
from altlib.altimeter.models import Array, attenuation, mispointing_squared_of
from altlib.altimeter.retrack import basis, fitting
from altlib.altimeter.retrack.methods import METHODS, Method
from altlib.altimeter.retrack.scoring import (
    AMPLITUDE,
    BLOCK,
    EPOCH,
    FLOOR,
    PARAMETERS,
    TILT,
    VARIANCE,
)
from altlib.altimeter.variables import signed_root
from altlib.instruments.pulse_limited import Altimeter

NOISE_FREE = 1e4  # looks
CHUNK = 8192  # echoes a task, at most: each task holds the interpreter for a moment


def whole_windows(radar: Altimeter, count: int) -> NDArray[np.int64]:
    """A row of start and stop for each echo, which takes in all the instrument's fitted gates."""
    return np.tile(np.array([radar.fit_window.start, radar.fit_window.stop], np.int64), (count, 1))


def estimate(
    power: NDArray[Any], heights: Array, windows: NDArray[np.int64],
    radar: Altimeter, method: Method, looks: float,
) -> dict[str, NDArray[Any]]:  # fmt: skip
    """Each echo's values, errors and flag. ``windows`` lie within `whole_windows`."""
    fit, how = _fit(power, heights, windows, radar, method), method.settings(radar)
    values = {name: np.empty(len(power)) for name in _physical(fit[:, :0], radar, looks)}
    flag = np.empty(len(power), np.int32)

    def convert(part: slice) -> None:
        flag[part] = _fit_flags(fit[:, part], windows[part], how, looks)
        for name, column in _physical(fit[:, part], radar, looks).items():
            values[name][part] = column

    in_threads(convert, len(power), even_chunk(len(power), CHUNK, 4 * CHUNK))
    return {**values, "flag": flag}


def _fit(
    power: NDArray[Any],
    heights: Array,
    windows: NDArray[np.int64],
    radar: Altimeter,
    method: Method,
) -> Array:
    """Run the compiled loop over all echoes. Returns its columns as rows."""
    results, how = np.empty((fitting.COLUMNS, len(power))), method.settings(radar)
    bands = basis.altitude_band(radar, heights)
    models = {band: method.compiled_model(radar, int(band)) for band in np.unique(bands)}
    padded = basis.padded(radar.fit_window.stop - radar.fit_window.start)

    def fit_part(part: slice) -> None:
        for band, model in models.items():
            rows = slice(None) if len(models) == 1 else bands[part] == band
            echoes = radar.filtered(power[part][rows], undo=True)
            echoes = np.require(echoes, np.float64, ("C", "A", "W"))
            decays, work = radar.nadir_decay(heights[part][rows]), fitting.scratch(model, padded)
            fitted = np.empty((len(echoes), fitting.COLUMNS))
            method.loop(echoes, windows[part][rows], decays, how, model, work, fitted)
            results[:, part][:, rows] = fitted.T

    in_threads(fit_part, len(power), even_chunk(len(power), 512, CHUNK))
    return results


def estimated_looks(
    power: NDArray[Any], heights: Array, radar: Altimeter, sea: NDArray[np.bool_]
) -> float:
    """The looks that the exact fit's residuals imply, on echoes spread along the track.

    Land and ice would count as speckle. So only the ``sea`` is used, and of it only the echoes
    whose residuals are uncorrelated from gate to gate.
    """
    some = np.flatnonzero(sea if sea.any() else ~sea)
    some = some[:: some.size // 2000 + 1]
    fit = _fit(power[some], heights[some], whole_windows(radar, some.size), radar, METHODS["exact"])
    misfit, gates = fit[fitting.MISFIT], radar.fit_window.stop - radar.fit_window.start
    white = fit[fitting.BLOCK_MISFIT] < misfit * misfit_limit(gates / BLOCK)
    usable = misfit[white if white.any() else np.isfinite(misfit)]
    if not usable.size:
        return np.nan
    # The median of chi-squared lies 2/3 below its degrees of freedom.
    variance = np.median(usable**2) * gates / (gates - PARAMETERS - 2 / 3)
    return float(f"{1 / np.clip(variance, 1 / NOISE_FREE, 1):.3g}")


def _fit_flags(
    fit: Array, windows: NDArray[np.int64], how: fitting.Settings, looks: float
) -> NDArray[np.int64]:
    start, stop = windows.T
    # An edge at its narrowest limit is not flagged, because speckle puts calm seas there.
    at_limit = fit[VARIANCE] >= how.variance_limits[1]
    at_limit |= (fit[TILT] <= how.tilt_limits[0]) | (fit[TILT] >= how.tilt_limits[1])
    before, after = fitting.EDGE_MARGINS
    at_limit |= (fit[EPOCH] <= start + before) | (fit[EPOCH] >= stop - after)
    misfit = fit[fitting.MISFIT] * np.sqrt(looks) > misfit_limit(stop - start)
    misfit |= fit[fitting.BLOCK_MISFIT] * np.sqrt(looks) > misfit_limit((stop - start) / BLOCK)
    flag = fit[fitting.FLAG].astype(np.int64)
    return flag | at_limit * Flag.OUT_OF_RANGE.value | misfit * Flag.MISFIT.value


def misfit_limit(count: Any) -> Any:
    """The largest RMS of ``count`` unit residuals that speckle is taken to explain.

    That is 1, plus four standard deviations, plus 10 % for an error in the number of looks.
    """
    return 1.1 + 4 / np.sqrt(2 * count)


def _physical(fit: Array, radar: Altimeter, looks: float) -> dict[str, NDArray[Any]]:
    per_variance = (4 * radar.gate_length) ** 2
    root_looks = np.sqrt(looks)
    squared = fit[VARIANCE] * per_variance
    # On a flat sea the Fisher information can be zero (see `fitting._iterate`), and the error
    # infinite. It is capped, because an edge twice as wide would still be plain to see.
    width_squared = np.maximum(fit[VARIANCE], 0) + 2 * radar.pulse_variance
    spread = np.minimum(fit[fitting.VARIANCE_ERROR] / root_looks, width_squared) * per_variance
    return {
        "swh": signed_root(squared),
        "swh_squared": squared,
        # Half the width of the error bar after the root: spread / (2 swh), but finite at zero.
        "swh_error": (signed_root(squared + spread) - signed_root(squared - spread)) / 2,
        "epoch": fit[EPOCH],
        "epoch_error": fit[fitting.EPOCH_ERROR] / root_looks,
        "amplitude": fit[AMPLITUDE] / attenuation(radar, fit[TILT]),
        "mispointing_squared": mispointing_squared_of(radar, fit[TILT]),
        "noise_floor": fit[FLOOR],
        "misfit": fit[fitting.MISFIT] * root_looks,
    }
