"""From an array of echoes to estimates: each method's settings, the compiled fit and its flags."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altlib.altimeter import exact_table as tables
from altlib.altimeter.flags import Flag
from altlib.altimeter.kernels import fitting
from altlib.altimeter.kernels.lookup import Table
from altlib.altimeter.kernels.scoring import (
    AMPLITUDE,
    BLOCK,
    EPOCH,
    FLOOR,
    PARAMETERS,
    TILT,
    VARIANCE,
)
from altlib.altimeter.models import Array, attenuation, mispointing_squared_of
from altlib.altimeter.variables import signed_root
from altlib.compiled import even_chunk, in_threads
from altlib.instruments.altimeters import (
    Altimeter,
)
from altlib.pulses import GAUSSIAN_WIDTH

METHODS = ("exact", "hayne", "brown")
# Hayne's fit weights a gate by 1 / (model + this x amplitude)^2. Speckle alone would ask for 0,
# but the foot of the edge, where a Gaussian pulse is most wrong, would then rule the fit.
HAYNE_WEIGHT_FLOOR = 0.5
NOISE_FREE = 1e4  # looks
CHUNK = 8192  # echoes a task, at most: each task holds the interpreter for a moment

_NO_TABLE = Table(np.zeros((0, 0, 0, 0), np.float32), np.zeros(0), np.zeros((0, 0, 0)), *[0.0] * 6)


def settings(record: Altimeter, method: str) -> fitting.Settings:
    """How one of `METHODS` fits this instrument's echoes."""
    first, gates = record.fit_window.start, record.fit_window.stop - record.fit_window.start
    exact = method == "exact"
    speckle, constant, held, tolerance = {
        "exact": (1.0, record.quantisation, 0, 3e-3),
        "hayne": (1.0, HAYNE_WEIGHT_FLOOR, 1 << TILT | 1 << FLOOR, 5e-4),
        "brown": (0.0, 1.0, 1 << FLOOR, 5e-4),
    }[method]
    least_variance = tables.MIN_VARIANCE if exact else 0.2**2 - GAUSSIAN_WIDTH**2
    return fitting.Settings(
        method=METHODS.index(method),
        held=held,
        speckle=speckle,
        constant=constant,
        quantisation=record.quantisation,
        allowance=record.quantisation if exact else 0.1,
        tolerance=tolerance,
        skewness=0.0,
        kurtosis=0.0,
        sharpness=record.beam_sharpness,
        first_gate=first,
        gates=gates,
        noise_start=record.noise_window.start - first,
        noise_stop=record.noise_window.stop - first,
        trailing_start=record.trailing_window.start - first,
        trailing_stop=record.trailing_window.stop - first,
        lowest=(3.0, least_variance, tables.TILT_LIMITS[0]),
        highest=(gates - 12.0, tables.max_variance(record), tables.TILT_LIMITS[1]),
    )


def estimate(
    power: NDArray[Any], heights: Array, record: Altimeter, how: fitting.Settings, looks: float
) -> dict[str, NDArray[Any]]:
    """Each echo's fitted values in their own units, with their errors and the fit's flags."""
    fit = _fit(power, heights, record, how)
    values = {name: np.empty(len(power)) for name in _physical(fit[:, :0], record, looks)}
    flag = np.empty(len(power), np.int32)

    def convert(part: slice) -> None:
        flag[part] = _fit_flags(fit[:, part], how, looks)
        for name, column in _physical(fit[:, part], record, looks).items():
            values[name][part] = column

    in_threads(convert, len(power), even_chunk(len(power), CHUNK, 4 * CHUNK))
    return {**values, "flag": flag}


def _fit(power: NDArray[Any], heights: Array, record: Altimeter, how: fitting.Settings) -> Array:
    """Run the compiled loop over all echoes. Returns its columns as rows."""
    results = np.empty((fitting.COLUMNS, len(power)))
    exact = how.method == fitting.EXACT
    bands = tables.altitude_band(record, heights) * exact
    shape = replace(record, looks=None, gate_gains=None)  # records that differ so share a table
    table_of = {
        band: tables.exact_table(shape, int(band)) if exact else _NO_TABLE
        for band in np.unique(bands)
    }
    gains = None if record.gate_gains is None else np.array(record.gate_gains)

    def fit_part(part: slice) -> None:
        work = fitting.scratch(how.gates, tables.padded(how.gates))
        for band, table in table_of.items():
            rows = slice(None) if len(table_of) == 1 else bands[part] == band
            echoes = power[part][rows] if gains is None else power[part][rows] / gains
            echoes = np.require(echoes, np.float64, ("C", "A", "W"))
            fitted = np.empty((len(echoes), fitting.COLUMNS))
            fitting.fit_all(
                echoes, record.nadir_decay(heights[part][rows]), how, table, work, fitted
            )
            results[:, part][:, rows] = fitted.T

    in_threads(fit_part, len(power), even_chunk(len(power), 512, CHUNK))
    return results


def estimated_looks(
    power: NDArray[Any], heights: Array, record: Altimeter, sea: NDArray[np.bool_]
) -> float:
    """The looks that the exact fit's residuals imply, on echoes spread along the record.

    Land and ice would count as speckle, so only the ``sea`` is used, and of it the echoes whose
    residuals are white.
    """
    some = np.flatnonzero(sea if sea.any() else ~sea)
    some = some[:: some.size // 2000 + 1]
    how = settings(record, "exact")
    fit = _fit(power[some], heights[some], record, how)
    misfit = fit[fitting.MISFIT]
    white = fit[fitting.BLOCK_MISFIT] < misfit * _misfit_limit(how.gates / BLOCK)
    usable = misfit[white if white.any() else np.isfinite(misfit)]
    if not usable.size:
        return np.nan
    # The median of chi-squared lies 2/3 below its degrees of freedom.
    variance = np.median(usable**2) * how.gates / (how.gates - PARAMETERS - 2 / 3)
    return float(f"{1 / np.clip(variance, 1 / NOISE_FREE, 1):.3g}")


def _fit_flags(fit: Array, how: fitting.Settings, looks: float) -> NDArray[np.int64]:
    # The narrowest edge is no fault: it is how speckle shows on a calm sea.
    at_limit = fit[VARIANCE] >= how.highest[VARIANCE]
    for index in (EPOCH, TILT):
        at_limit |= (fit[index] <= how.lowest[index]) | (fit[index] >= how.highest[index])
    misfit = fit[fitting.MISFIT] * np.sqrt(looks) > _misfit_limit(how.gates)
    misfit |= fit[fitting.BLOCK_MISFIT] * np.sqrt(looks) > _misfit_limit(how.gates / BLOCK)
    flag = fit[fitting.FLAG].astype(np.int64)
    return flag | at_limit * Flag.OUT_OF_RANGE.value | misfit * Flag.MISFIT.value


def _misfit_limit(count: float) -> float:
    """Four standard deviations of the RMS of ``count`` unit residuals, and 10 % for the looks."""
    return 1.1 + 4 / np.sqrt(2 * count)


def _physical(fit: Array, record: Altimeter, looks: float) -> dict[str, NDArray[Any]]:
    per_variance = (4 * record.gate_length) ** 2
    root_looks = np.sqrt(looks)
    squared = fit[VARIANCE] * per_variance
    # Where the echo has no slope in the variance (see `fitting._iterate`) the Fisher information
    # is zero, yet an edge twice as wide would be plain to see.
    width_squared = np.maximum(fit[VARIANCE], 0) + 2 * GAUSSIAN_WIDTH**2
    spread = np.minimum(fit[fitting.VARIANCE_ERROR] / root_looks, width_squared) * per_variance
    return {
        "swh": signed_root(squared),
        "swh_squared": squared,
        # Half the width of the error bar after the root: spread / (2 swh), but finite at zero.
        "swh_error": (signed_root(squared + spread) - signed_root(squared - spread)) / 2,
        "epoch": fit[EPOCH] + record.fit_window.start,
        "epoch_error": fit[fitting.EPOCH_ERROR] / root_looks,
        "amplitude": fit[AMPLITUDE] / attenuation(record, fit[TILT]),
        "mispointing_squared": mispointing_squared_of(record, fit[TILT]),
        "noise_floor": fit[FLOOR],
        "misfit": fit[fitting.MISFIT] * root_looks,
    }
