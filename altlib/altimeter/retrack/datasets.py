"""Retracking: from echoes to wave height, epoch, amplitude and mispointing."""

from altlib.altimeter.retrack.estimation import Batch, estimated_looks, whole_windows
from altlib.altimeter.retrack.tracks import along_track
import warnings
from typing import Any

import attrs
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from altlib._core.errors import AltlibError, AltlibWarning, check_choice
from altlib.altimeter.flags import Flag
from altlib.altimeter.models import Array
from altlib.altimeter.retrack import estimation
from altlib.altimeter.retrack.estimation import NOISE_FREE
from altlib.altimeter.retrack.methods import METHODS, Method, checked_skewness
from altlib.altimeter.variables import described
from altlib.instruments.definitions import to_attributes
from altlib.instruments.pulse_limited import (
    ALTITUDE_LIMITS,
    Altimeter,
    AltimeterLike,
    altimeter_of,
    as_altimeter,
)

USUAL_LOOKS = (25, 350)


def retrack(
    waveforms: xr.Dataset | ArrayLike,
    instrument: AltimeterLike | None = None,
    *,
    method: str = "exact",
    altitude: ArrayLike | None = None,
    skewness: float | str = 0.0,
) -> xr.Dataset:
    """Fit an ocean model to each echo. One bad echo never affects another.

    A fit minimises the sum over gates of w (echo - model)^2, for the model of `echo`. The weights
    w = 1 / model^2 of ``exact`` make that the maximum likelihood for speckle (docs/models.md).

    Parameters
    ----------
    waveforms
        A Dataset from `open_waveforms`, or an (echo, gate) array of linear power in any unit,
        with its thermal noise still in it. A single echo gives a result of length one.
    instrument
        An `Altimeter`, its name or a TOML file. A Dataset knows its own.
    method
        ``exact``: maximum likelihood on the full convolution; it needs no correction table.
        ``hayne``: weighted least squares on Hayne's series, with the mispointing taken from the
        trailing edge. ``brown``: unweighted least squares on the Brown closed form.
        ``threshold``: no fit; the epoch is where the leading edge passes half of the amplitude.
    altitude
        Height above the sea (m), one value or one an echo. By default the Dataset's, or else
        the instrument's nominal altitude.
    skewness
        Of the sea's height, as the model assumes it.

    Returns
    -------
    For each echo: ``swh_squared`` (m^2, signed), ``swh`` (its signed root), ``swh_error``,
    ``epoch`` and ``epoch_error`` (gates), ``amplitude``, ``noise_floor``,
    ``mispointing_squared`` (degrees^2, signed), ``misfit`` and ``flag``; and ``range`` (m) and
    ``sigma0`` (dB) where the input holds what they need. ``flag`` is 0 for a good ocean echo.
    An echo with no fit gives NaN; a doubtful fit keeps its values and is flagged.

    Examples
    --------
    >>> fit = altlib.retrack(altlib.simulate.noisy_echoes("hy2a", 2000, swh=3))
    >>> round(fit.swh.mean().item(), 1), round(fit.swh_error.mean().item(), 1)
    (3.0, 0.2)
    """
    check_choice("method", method, METHODS)
    chosen = attrs.evolve(METHODS[method], skewness=checked_skewness(skewness, method))
    result = retrack_with(waveforms, instrument, method=chosen, altitude=altitude)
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
        if not METHODS[result.method].convolved or np.median(misfit) > 0.6:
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
    method: Method,
    altitude: ArrayLike | None = None,
) -> xr.Dataset:
    """`retrack` by any `Method`, without its warnings."""
    source = _as_dataset(waveforms)
    radar = altimeter_of(source.attrs) if instrument is None else as_altimeter(instrument)
    power = source.waveform.values
    if power.shape[1] != radar.gates:
        raise AltlibError(
            f"{radar.name} has {radar.gates} gates, but the (echo, gate) array has the shape "
            f"{power.shape}"
        )
    given = source.get("altitude", radar.altitude) if altitude is None else altitude
    heights, usable = _altitudes(given, len(power), radar)

    marked = np.zeros(len(power), np.int32)
    for name, bit in (("surface_type", Flag.NOT_OCEAN), ("bad_record", Flag.BAD_RECORD)):
        if name in source:
            marked[source[name].values != 0] |= bit.value
    marked |= np.nan_to_num(source.get("flag", 0), nan=Flag.BAD_RECORD.value).astype(np.int32)
    batch = Batch(power, heights, whole_windows(radar, len(power)), radar, method, np.nan)
    batch = attrs.evolve(batch, looks=radar.looks or estimated_looks(batch, marked == 0))
    marked[~usable] |= Flag.BAD_ALTITUDE.value
    values, fit, sea = along_track(batch, source, marked)
    looks = batch.looks
    if altitude is not None:
        values["altitude"] = np.where(usable, heights, np.nan)
    dimension = source.waveform.dims[0]
    consumed = ["window_range", "sigma0_offset", "bad_record"]
    result = source.drop_dims(source.waveform.dims[1]).drop_vars(consumed, errors="ignore")
    result = result.assign(described(dimension, values))
    for name in ("amplitude", "noise_floor"):
        result[name].attrs["units"] = source.waveform.attrs.get("units", "1")
    origin = "estimated from the echoes" if radar.looks is None else "the instrument's"
    return result.assign_attrs(
        to_attributes(radar),
        product="retracked",
        method=method.name,
        skewness=method.skewness,
        looks=looks,
        looks_origin=origin,
    )


def _as_dataset(waveforms: Any) -> xr.Dataset:
    if isinstance(waveforms, xr.DataArray) and waveforms.ndim == 2:
        waveforms = waveforms.to_dataset(name="waveform")
    if isinstance(waveforms, xr.Dataset) and np.ndim(waveforms.get("waveform", 0)) == 1:
        waveforms = waveforms.expand_dims("time")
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


def _altitudes(altitude: Any, count: int, radar: Altimeter) -> tuple[Array, NDArray[np.bool_]]:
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
    return np.where(usable, heights, radar.altitude), usable
