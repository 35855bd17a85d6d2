"""Abnormal echoes, found as Ji et al. do (section 1.1): by the land flag and by amplitude."""

from enum import IntFlag
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import stats

from altlib._core.cf import flag_attributes
from altlib._core.errors import AltlibError, checked_number
from altlib.altimeter.variables import OCEAN, UNKNOWN_SURFACE
from altlib.instruments.pulse_limited import Altimeter, altimeter_of

DEVIATIONS = 4.0  # a log-normal sea passes this limit once in 30,000 echoes
SHAPES = ("broad", "one spike", "twin spikes", "many spikes")
SPIKE_WIDTH = 10  # gates above half power; a sea echo has about twice as many, or more


class Anomaly(IntFlag):
    """Why an echo is left out of its second's mean. Only the first that applies is set."""

    UNUSABLE = 1  # a gate is missing, there is no power, or the input's quality flag is set
    LAND_FLAG = 2  # the source says land, lake or ice
    TOO_STRONG = 4


def usable_power(waveforms: xr.Dataset) -> tuple[NDArray[Any], Altimeter]:
    """The echoes' fitted gates, without the receiver's gains; and their instrument."""
    if not isinstance(waveforms, xr.Dataset) or "waveform" not in waveforms:
        raise AltlibError("a Dataset with waveform(time, gate) is needed: see open_waveforms")
    radar, power = altimeter_of(waveforms.attrs), waveforms.waveform.values
    if power.ndim != 2 or power.shape[1] != radar.gates:
        raise AltlibError(
            f"waveform must hold {radar.name} echoes of {radar.gates} gates, not {power.shape}"
        )
    power = radar.filtered(power, undo=True)[:, radar.fit_window]
    return (power if power.dtype.kind == "f" else power.astype(float)), radar


def screen(waveforms: xr.Dataset, *, limit: float | None = None) -> xr.Dataset:
    """Flag the echoes that the source does not call sea, then those that are too strong.

    Parameters
    ----------
    waveforms
        A waveform Dataset of any instrument.
    limit
        The highest gate allowed, in the echoes' own unit. By default `robust_limit` of the
        echoes that pass the land flag, which holds if most of them are sea.

    Returns
    -------
    For each echo, ``peak`` (its highest gate) and ``flag`` (`Anomaly`, 0 if it is kept). The
    attribute ``limit`` is the limit used; it is NaN if no echo was left to set it from.
    """
    power, _ = usable_power(waveforms)
    peak = power.max(axis=1)
    unusable = ~(np.isfinite(power).all(axis=1) & (peak > 0))
    unusable |= np.asarray(waveforms.get("bad_record", 0)) != 0
    flagged = ~np.isin(waveforms.get("surface_type", OCEAN), [OCEAN, UNKNOWN_SURFACE])
    if limit is None:
        limit = robust_limit(peak[~unusable & ~flagged])
    elif checked_number("limit", limit, 0, np.inf) == 0:
        raise AltlibError("limit must be above 0")
    flag = np.select([unusable, flagged, peak > limit], list(Anomaly)).astype(np.int32)
    along, across = waveforms.waveform.dims
    return (
        waveforms.drop_dims(across)
        .assign(peak=(along, peak), flag=(along, flag, flag_attributes(Anomaly)))
        .assign_attrs(limit=float(limit))
    )


def robust_limit(peak: NDArray[Any]) -> float:
    """`DEVIATIONS` standard deviations above the median of log amplitude, from their MAD."""
    if not peak.size:
        return np.nan
    level = np.log(peak, dtype=float)
    spread = stats.median_abs_deviation(level, scale="normal")
    return float(np.median(peak) * np.exp(DEVIATIONS * spread))


def spike_shapes(waveforms: xr.Dataset) -> NDArray[np.intp]:
    """Each echo's index in `SHAPES`.

    A spike passes half of the echo's highest gate, is parted from the next by a fall below a
    quarter, and is on average no wider than `SPIKE_WIDTH`.
    """
    power, _ = usable_power(waveforms)
    peak = power.max(axis=1, keepdims=True)
    high, low = power > peak / 2, power < peak / 4
    gate = np.arange(power.shape[1])
    last_high, last_low = (np.maximum.accumulate(np.where(at, gate, -1), 1) for at in (high, low))
    spikes = np.diff((last_high > last_low).astype(np.int8), prepend=0).clip(0).sum(axis=1)
    return np.where(high.sum(axis=1) <= SPIKE_WIDTH * spikes, np.minimum(spikes, 3), 0)
