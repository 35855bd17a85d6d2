"""Retracking: from echoes to wave height, epoch, amplitude and mispointing."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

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
from altlib.altimeter.variables import described, signed_root
from altlib.compiled import in_threads
from altlib.errors import AltlibError, AltlibWarning, check_choice
from altlib.instruments.altimeters import (
    ALTITUDE_LIMITS,
    Altimeter,
    AltimeterLike,
    altimeter,
    altimeter_of,
)
from altlib.instruments.records import to_attributes
from altlib.pulses import GAUSSIAN_WIDTH

METHODS = ("exact", "hayne", "brown")
# Hayne's fit weights a gate by 1 / (model + this x amplitude)^2. Speckle alone would ask for 0,
# but the foot of the edge, where a Gaussian pulse is most wrong, would then rule the fit.
HAYNE_WEIGHT_FLOOR = 0.5
USUAL_LOOKS = (25, 350)
NOISE_FREE = 1e4  # looks
CHUNK = 2048  # echoes a task

_NO_TABLE = Table(np.zeros((0, 0, 0, 0), np.float32), np.zeros(0), np.zeros((0, 0, 0)), *[0.0] * 6)


def retrack(
    waveforms: xr.Dataset | ArrayLike,
    instrument: AltimeterLike | None = None,
    *,
    method: str = "exact",
    altitude: ArrayLike | None = None,
) -> xr.Dataset:
    """Fit an ocean model to each echo. One bad echo never affects another.

    Parameters
    ----------
    waveforms
        A Dataset from `open_waveforms`, or an (echo, gate) array of linear power in any unit,
        with its thermal noise still in it.
    instrument
        An `Altimeter`, its name or a TOML file. A Dataset knows its own.
    method
        ``exact``: maximum likelihood on the full convolution; it needs no correction table.
        ``hayne``: weighted least squares on Hayne's series, with the mispointing taken from the
        trailing edge. ``brown``: unweighted least squares on the Brown closed form.
    altitude
        Height above the sea (m), one value or one an echo. By default the Dataset's, or else
        the instrument's nominal altitude.

    Returns
    -------
    For each echo: ``swh_squared`` (m^2, signed), ``swh`` (its signed root), ``swh_error``,
    ``epoch`` and ``epoch_error`` (gates), ``amplitude``, ``noise_floor``,
    ``mispointing_squared`` (degrees^2, signed), ``misfit`` and ``flag``; and ``range`` (m) and
    ``sigma0`` (dB) where the input holds what they need. ``flag`` is 0 for a good ocean echo.
    An echo with no fit gives NaN; a doubtful fit keeps its values and is flagged.
    """
    check_choice("method", method, METHODS)
    result = retrack_with(waveforms, instrument, method=method, altitude=altitude)
    _warn_unless_speckle(result)
    return result


def _warn_unless_speckle(result: xr.Dataset) -> None:
    """Echoes in dB, in amplitude or of another radar may fit well, and give wrong values."""
    misfit = result.misfit.values[result.flag.values == 0]
    misfit = misfit[:: misfit.size // 2000 + 1]
    if misfit.size < 20:
        return
    looks = result.looks
    if altimeter_of(result.attrs).looks is not None:
        if result.method != "exact" or np.median(misfit) > 0.6:
            return
        looks /= max(np.median(misfit), 1e-3) ** 2
    elif USUAL_LOOKS[0] <= looks <= USUAL_LOOKS[1]:
        return
    if looks < NOISE_FREE:
        warnings.warn(
            f"the echoes scatter as if they had {looks:.0f} looks. Check that they are single "
            "echoes of the sea, in linear power, and that the instrument is described rightly",
            AltlibWarning,
            stacklevel=3,
        )


def retrack_with(
    waveforms: xr.Dataset | ArrayLike,
    instrument: AltimeterLike | None = None,
    *,
    method: str,
    altitude: ArrayLike | None = None,
    **changes: Any,
) -> xr.Dataset:
    """`retrack`, with ``changes`` to the method's `fitting.Settings`."""
    source = _as_dataset(waveforms)
    record = altimeter_of(source.attrs) if instrument is None else altimeter(instrument)
    power = source.waveform.values
    if power.shape[1] != record.gates:
        raise AltlibError(
            f"{record.name} has {record.gates} gates, but the (echo, gate) array has the shape "
            f"{power.shape}"
        )
    if altitude is None:
        altitude = source.get("altitude", record.altitude)
    heights, usable = _altitudes(altitude, len(power), record)

    how = _settings(record, method)._replace(**changes)
    fit = _fit(power, heights, record, how)
    marked = np.zeros(len(power), int)
    for name, bit in (("surface_type", Flag.NOT_OCEAN), ("bad_record", Flag.BAD_RECORD)):
        if name in source:
            marked |= (source[name].values != 0) * bit.value
    looks = record.looks or _estimated_looks(power, heights, record, marked == 0)
    flag = _fit_flags(fit, how, looks) | marked | ~usable * Flag.BAD_ALTITUDE.value

    values = _physical(fit, record, looks) | {"flag": flag.astype(np.int32)}
    if "window_range" in source:
        values["range"] = source.window_range.values + values["epoch"] * record.gate_length
    if "sigma0_offset" in source:
        values["sigma0"] = source.sigma0_offset.values + 10 * np.log10(values["amplitude"])
    dimension = source.waveform.dims[0]
    consumed = ["window_range", "sigma0_offset", "bad_record"]
    result = source.drop_dims(source.waveform.dims[1]).drop_vars(consumed, errors="ignore")
    result = result.assign(described(dimension, values))
    for name in ("amplitude", "noise_floor"):
        result[name].attrs["units"] = source.waveform.attrs.get("units", "1")
    origin = "estimated from the echoes" if record.looks is None else "the instrument's"
    return result.assign_attrs(
        to_attributes(record), product="retracked", method=method, looks=looks, looks_origin=origin
    )


def _as_dataset(waveforms: Any) -> xr.Dataset:
    if isinstance(waveforms, xr.DataArray) and waveforms.ndim == 2:
        waveforms = waveforms.to_dataset(name="waveform")
    if not isinstance(waveforms, xr.Dataset):
        try:
            if np.ma.isMaskedArray(waveforms):
                waveforms = np.ma.filled(waveforms.astype(float), np.nan)
            power = np.atleast_2d(waveforms)
        except ValueError:
            raise AltlibError("the echoes must be numbers, and all of one length") from None
        if power.dtype.kind in "US":
            raise AltlibError("retrack takes echoes, not text: read a file with open_waveforms")
        if power.ndim != 2:
            raise AltlibError(f"the echoes must be an (echo, gate) array, not {power.shape}")
        waveforms = xr.Dataset({"waveform": (("echo", "gate"), power)})
    if "waveform" not in waveforms or waveforms.waveform.ndim != 2:
        raise AltlibError("the Dataset needs a variable waveform(time, gate)")
    if waveforms.waveform.dtype.kind not in "fiu":
        raise AltlibError(f"the echoes must be real numbers, not {waveforms.waveform.dtype}")
    return waveforms.transpose(..., "gate") if "gate" in waveforms.dims else waveforms


def _altitudes(altitude: Any, count: int, record: Altimeter) -> tuple[Array, NDArray[np.bool_]]:
    """An altitude for each echo, with the nominal one wherever its own is not usable."""
    try:
        heights: Array = np.broadcast_to(
            np.ma.filled(np.ma.asarray(altitude, float), np.nan), (count,)
        )
    except (TypeError, ValueError):
        raise AltlibError(
            f"altitude must be one number, or one for each of {count} echoes"
        ) from None
    low, high = ALTITUDE_LIMITS
    usable = (heights >= low) & (heights <= high)
    if not usable.any() and ((heights >= low / 1000) & (heights <= high / 1000)).any():
        raise AltlibError(f"altitude must be in metres; {np.nanmax(heights):g} looks like km")
    return np.where(usable, heights, record.altitude), usable


def _settings(record: Altimeter, method: str) -> fitting.Settings:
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

    in_threads(fit_part, len(power), CHUNK)
    return results


def _estimated_looks(
    power: NDArray[Any], heights: Array, record: Altimeter, sea: NDArray[np.bool_]
) -> float:
    """The looks that the exact fit's residuals imply, on echoes spread along the record.

    Land and ice would count as speckle, so only the ``sea`` is used, and of it the echoes whose
    residuals are white.
    """
    some = np.flatnonzero(sea if sea.any() else ~sea)
    some = some[:: some.size // 2000 + 1]
    how = _settings(record, "exact")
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
        "noise_floor": fit[FLOOR].copy(),
        "misfit": fit[fitting.MISFIT] * root_looks,
    }
