"""Retracking: from echoes to wave height, epoch, amplitude and mispointing."""

from typing import Any

import attrs
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from altlib._core.errors import AltlibError, check_choice, warn
from altlib.altimeter.agreement import compared_with_agency
from altlib.altimeter.editing import edit_track
from altlib.altimeter.flags import Finding, Flag
from altlib.altimeter.retrack.along_track import along_track
from altlib.altimeter.retrack.batches import Batch, estimated_looks
from altlib.altimeter.retrack.linearity import check_power
from altlib.altimeter.retrack.methods import METHODS, Method, checked_skewness
from altlib.altimeter.retrack.pooled_residuals import LEAST_ECHOES, diagnosis, estimate_skewness
from altlib.altimeter.retrack.workspace import Array, Mask
from altlib.altimeter.variables import blank_flagged, column, described, restored
from altlib.instruments.definitions import to_attributes
from altlib.instruments.pulse_limited import (
    ALTITUDE_LIMITS,
    Altimeter,
    AltimeterLike,
    altimeter_of,
    as_altimeter,
)

FEW_GOOD = 0.2  # of the fitted echoes


def retrack(
    waveforms: xr.Dataset | ArrayLike,
    instrument: AltimeterLike | None = None,
    *,
    method: str = "coastal",
    altitude: ArrayLike | None = None,
    skewness: float | str = 0.0,
    edit: bool = True,
) -> xr.Dataset:
    r"""Fit an ocean model to each echo, for wave height, range and sigma0 with their errors.

    A fit minimises :math:`\sum_i w_i (P_i - W_i)^2` over the gates, for the power :math:`P` and the
    model :math:`W` of `echo`. The weights :math:`w_i = 1 / W_i^2` of ``exact`` make that the
    maximum likelihood for speckle (docs/models.md).

    Parameters
    ----------
    waveforms
        A Dataset from `open_waveforms`, or an (echo, gate) array of linear power in any unit,
        with its thermal noise still in it. A single echo gives a result of length one.
    instrument
        An `Altimeter`, its name or a TOML file. A Dataset knows its own.
    method
        ``coastal``: maximum likelihood on the full convolution, over as much of each echo as land
        or rain has left clean. It compares neighbours in time. Echoes with no dates are taken in
        their order, unless their fits show that they are unrelated.
        ``exact``: the same over the whole of each echo, so that no value depends on another.
        ``hayne``: weighted least squares on Hayne's series, with the mispointing taken from the
        trailing edge. ``brown``: unweighted least squares on the Brown closed form.
        ``threshold``: no fit; the epoch is where the leading edge passes half of the amplitude.
    altitude
        Height above the sea (m), one value or one an echo. By default the Dataset's, or else
        the instrument's nominal altitude.
    skewness
        Of the sea's height, as the model assumes it. ``"estimate"`` pools all good echoes, which
        takes thousands, and sets the attributes ``skewness`` and ``skewness_error``.
    edit
        Whether wave height, range and sigma0 are NaN wherever ``flag`` is not 0.

    Returns
    -------
    A Dataset with these for each echo, beside what the input holds for it. The first three rows
    are NaN for a flagged echo. The others are the fit's own, and stay for diagnosis.

    ================================ =============================================================
    ``swh``, ``swh_error``           Wave height (m), the signed root of ``swh_squared``
    ``range``, ``range_error``       Metres, if the input has the tracker's range; uncorrected
    ``sigma0``                       In dB, if the input has its scaling; uncorrected
    ``flag``                         0 for a good ocean echo, or else the bits of `Flag`
    ``swh_squared``                  In m^2; speckle can make it negative on a calm sea
    ``epoch``, ``epoch_error``       The gate of the mean sea level
    ``amplitude``, ``noise_floor``   In the input's unit of power
    ``mispointing_squared``          In degrees^2, signed
    ``error_correlation``            Of the errors of wave height and range
    ``misfit``                       The RMS residual over the scatter that speckle would give
    ``first_gate``, ``last_gate``    The gates that ``coastal`` has fitted, ``gates_used`` in all
    ================================ =============================================================

    An `AltlibWarning` says when all echoes together show that the model or the input is wrong.

    Examples
    --------
    >>> fit = altlib.retrack(altlib.simulate.noisy_echoes("hy2a", 2000, swh=3))
    >>> round(fit.swh.mean().item(), 1), round(fit.swh_error.mean().item(), 1)
    (3.0, 0.2)
    """
    check_choice("method", method, METHODS)
    skewness = checked_skewness(skewness, method)
    source, batch, marked = _prepared(waveforms, instrument, METHODS[method], altitude)
    about = {}
    if skewness == "estimate":
        sea = along_track(batch.exact(), source, marked)[1]
        skewness, about["skewness_error"] = estimate_skewness(batch, sea)
    batch = attrs.evolve(batch, method=attrs.evolve(batch.method, skewness=skewness))
    values, sea = along_track(batch, source, marked)
    if finding := _check_whole(batch, values, sea):
        warn(finding.message)
        values["flag"] |= finding.flag
    result = edit_track(_result(source, batch, values, about))
    return blank_flagged(compared_with_agency(result), edit=edit)


def _check_whole(batch: Batch, values: dict[str, Any], sea: Mask) -> Finding | None:
    """What the open ``sea``'s echoes together show to be wrong with the input or the model."""
    # Where the model is so wrong that most echoes misfit, the reason is wanted all the more.
    misshapen = Flag.MISFIT | Flag.OUT_OF_RANGE | Flag.INCONSISTENT
    fitted = (values["flag"] & ~misshapen.value == 0) & np.isfinite(values["epoch"])
    few = (values["flag"] == 0).sum() < FEW_GOOD * fitted.sum() and sea.sum() < LEAST_ECHOES
    evidence = fitted if few else sea
    return check_power(batch, evidence) or diagnosis(batch, evidence)


def _prepared(
    waveforms: Any, instrument: AltimeterLike | None, method: Method, altitude: Any
) -> tuple[xr.Dataset, Batch, NDArray[np.int32]]:
    """The input as a Dataset and as a batch, and the flags that are known before any fit."""
    source = as_echoes(waveforms)
    radar = altimeter_of(source.attrs) if instrument is None else as_altimeter(instrument)
    power = column(source, "waveform")
    if power.shape[1] != radar.gates:
        raise AltlibError(
            f"{radar.name} has {radar.gates} gates, but the (echo, gate) array has the shape "
            f"{power.shape}"
        )
    given = column(source, "altitude", radar.altitude) if altitude is None else altitude
    heights, usable = _altitudes(given, len(power), radar)
    if altitude is not None:
        source = source.assign(
            described(source.waveform.dims[0], {"altitude": np.where(usable, heights, np.nan)})
        )

    marked = np.zeros(len(power), np.int32)
    if "flag" in source and "not_ocean" in str(source.flag.attrs.get("flag_meanings")):
        marked |= np.nan_to_num(source.flag.values, nan=Flag.BAD_RECORD).astype(np.int32)
    for name, bit in (("surface_type", Flag.NOT_OCEAN), ("bad_record", Flag.BAD_RECORD)):
        if name in source:
            marked[column(source, name) != 0] |= bit.value
    batch = Batch(power, heights, radar, method, np.nan)
    batch = attrs.evolve(batch, looks=radar.looks or estimated_looks(batch, marked == 0))
    marked[~usable] |= Flag.BAD_ALTITUDE.value
    return source, batch, marked


def _result(
    source: xr.Dataset, batch: Batch, values: dict[str, Any], about: dict[str, Any]
) -> xr.Dataset:
    """The ``values``, beside what the source holds for each echo and the fit has not used up."""
    waveform = source.variables["waveform"]
    along, across = waveform.dims
    added = described(along, values)
    for name in ("amplitude", "noise_floor"):
        added[name][2]["units"] = waveform.attrs.get("units", "1")
    dropped = [name for name, variable in source.variables.items() if across in variable.dims]
    dropped += ["window_range", "sigma0_offset", "bad_record"]
    result = source.drop_vars(dropped, errors="ignore").assign(added)
    origin = "estimated from the echoes" if batch.radar.looks is None else "the instrument's"
    result.attrs = source.attrs | to_attributes(batch.radar) | about
    result.attrs.update(
        product="retracked",
        method=batch.method.name,
        skewness=batch.method.skewness,
        looks=batch.looks,
        looks_origin=origin,
    )
    return result


def as_echoes(waveforms: Any) -> xr.Dataset:
    """An array or a Dataset of echoes, as a Dataset with a ``waveform`` over (echo, gate)."""
    if isinstance(waveforms, xr.DataArray) and waveforms.ndim == 2:
        waveforms = waveforms.to_dataset(name="waveform")
    if isinstance(waveforms, xr.Dataset):
        waveforms = restored(waveforms)
        if column(waveforms, "waveform").ndim == 1:
            waveforms = waveforms.expand_dims("time")
    else:
        waveforms = xr.Dataset({"waveform": (("echo", "gate"), _as_array(waveforms))})
    waveform = waveforms.variables.get("waveform")
    if waveform is None or waveform.ndim != 2:
        raise AltlibError(
            "the Dataset needs a variable waveform(time, gate); values from open_track have none"
        )
    if waveform.dtype.kind not in "fiu":
        raise AltlibError(f"the echoes must be real numbers, not {waveform.dtype}")
    return waveforms


def _as_array(echoes: Any) -> NDArray[Any]:
    """Anything like an array, as one over (echo, gate). Masked values become NaN."""
    try:
        rows = echoes if isinstance(echoes, list | tuple) else [echoes]
        if any(map(np.ma.isMaskedArray, rows)):
            echoes = np.ma.filled(np.ma.asarray(echoes).astype(float), np.nan)
        power = np.atleast_2d(echoes)
    except ValueError:
        raise AltlibError("the echoes must be numbers, and all of one length") from None
    if power.dtype.kind in "US":
        raise AltlibError("retrack takes echoes, not text: read a file with open_waveforms")
    if power.ndim != 2:
        raise AltlibError(f"the echoes must be an (echo, gate) array, not {power.shape}")
    return power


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
