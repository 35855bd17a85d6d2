"""Retracking: from echoes to wave height, epoch, amplitude and mispointing."""

import warnings
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from altlib.altimeter import estimation
from altlib.altimeter.estimation import METHODS, NOISE_FREE
from altlib.altimeter.flags import Flag
from altlib.altimeter.models import Array
from altlib.altimeter.variables import described
from altlib.errors import AltlibError, AltlibWarning, check_choice
from altlib.instruments.altimeters import (
    ALTITUDE_LIMITS,
    Altimeter,
    AltimeterLike,
    altimeter,
    altimeter_of,
)
from altlib.instruments.records import to_attributes

USUAL_LOOKS = (25, 350)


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

    marked = np.zeros(len(power), np.int32)
    for name, bit in (("surface_type", Flag.NOT_OCEAN), ("bad_record", Flag.BAD_RECORD)):
        if name in source:
            marked[source[name].values != 0] |= bit.value
    looks = record.looks or estimation.estimated_looks(power, heights, record, marked == 0)
    marked[~usable] |= Flag.BAD_ALTITUDE.value
    how = estimation.settings(record, method)._replace(**changes)
    values = estimation.estimate(power, heights, record, how, looks)
    values["flag"] |= marked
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
