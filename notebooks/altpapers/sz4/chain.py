"""The steps of Ji et al. after the 1 s mean: noise, peaks, normalising, range and pointing.

Each step takes a Dataset of echoes and returns it with more variables. Gates count from 0.
"""

from enum import IntFlag
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from altlib._core.cf import flag_attributes
from altlib._core.errors import check_choice, checked_number
from altlib.altimeter.variables import signed_root
from altlib.instruments.pulse_limited import ALTITUDE_LIMITS, Altimeter, altimeter_of
from altpapers.hy2_swh.screening import at_gate, find_edge, first_crossing, thermal_noise
from altpapers.sz4.peaks import Peaks, find_peaks
from altpapers.sz4.screening import usable_power

FALSE_PEAK_REACH = 2  # gates to each side of the second peak
_RESULTS = (
    *("first_peak", "trough", "second_peak", "amplitude", "normalised"),
    *("epoch", "range_correction", "mispointing_squared"),
)


class Reason(IntFlag):
    """Why values are NaN, or in doubt."""

    NO_ECHO = 1  # none survived the screening, or a gate is missing: all is NaN
    NO_SIGNAL = 2  # the first peak is under twice the noise: no range and no mispointing
    ONE_PEAK = 4  # no trough and no second peak; the rest stands
    NO_CROSSING = 8  # the echo never rises through the threshold: no range
    NO_TRAILING_EDGE = 16  # no mispointing: see `threshold_retrack`
    PEAK_ON_TRAILING_EDGE = 32  # the mispointing is kept, but the second peak biases it


MEANINGS = {
    "good": "Every value was found",
    "no_echo": "No echo passed the screening",
    "no_signal": "The first peak is under twice the noise",
    "one_peak": "There is no second peak; range and pointing are kept",
    "no_crossing": "The echo never rises through the threshold, so there is no range",
    "no_trailing_edge": "The trailing edge cannot be fitted, so there is no pointing",
    "peak_on_trailing_edge": "The second peak lies in the fitted gates, and biases the pointing",
}


def threshold_retrack(
    waveforms: xr.Dataset, *, threshold: float = 0.5, normalise_by: str = "first"
) -> xr.Dataset:
    """Run every step on echoes of any instrument: single ones, or means from `mean_echoes`.

    Parameters
    ----------
    threshold
        The share of the peak at which the leading edge is read.
    normalise_by
        The ``first`` peak, as the paper does, or the ``highest`` gate.

    Returns
    -------
    For each echo: ``noise_floor``; the gates ``first_peak``, ``trough`` and ``second_peak``;
    ``amplitude`` and ``normalised`` (NaN outside the instrument's ``fit_gates``); ``epoch``, the
    gate of the crossing; ``range_correction`` (m), to add to the tracker's range;
    ``mispointing_squared`` (degrees^2, signed); and ``flag``, with the `Reason` for every NaN.
    The mispointing needs a valid altitude, the leading edge ahead of the instrument's
    ``trailing_gates``, and power above the noise in all of them.
    """
    check_choice("normalise_by", normalise_by, ("first", "highest"))
    echoes = normalise(locate_peaks(remove_noise(waveforms)), by=normalise_by)
    return add_flags(read_pointing(read_edge(echoes, threshold)))


def remove_noise(echoes: xr.Dataset) -> xr.Dataset:
    """Add ``noise_floor`` (Eq. 1), and ``power``, which is the echo without it (Eq. 2).

    ``power`` is NaN outside the instrument's ``fit_gates``, and in an echo that lacks a gate.
    """
    usable, radar = usable_power(echoes)
    present = np.isfinite(usable).all(axis=1)
    usable = np.where(present[:, None], usable, 0)
    quiet = radar.noise_window.start - radar.fit_window.start
    noise = thermal_noise(usable, quiet, find_edge(usable, "robust").start if len(usable) else 0)
    noise = np.where(present, noise, np.nan)
    power = np.full(echoes.waveform.shape, np.nan, usable.dtype)
    power[:, radar.fit_window] = usable - noise[:, None]
    return _with(echoes, noise_floor=noise, power=power)


def locate_peaks(echoes: xr.Dataset) -> xr.Dataset:
    """Add the gates ``first_peak``, ``trough`` and ``second_peak``: see `find_peaks`."""
    usable, radar = usable_power(echoes)
    usable = np.where(np.isfinite(usable).all(axis=1, keepdims=True), usable, 0)
    peaks = _peaks(usable, radar, echoes.get("count", 1))
    first, trough, second = (gate + radar.fit_window.start for gate in peaks)
    return _with(echoes, first_peak=first, trough=trough, second_peak=second)


def normalise(echoes: xr.Dataset, by: str = "first") -> xr.Dataset:
    """Add ``amplitude``, the power at the first peak, and ``normalised`` power (Eq. 3)."""
    if by == "first":
        amplitude = at_gate(echoes.power.values, echoes.first_peak.values)
    else:
        amplitude = np.fmax.reduce(echoes.power.values, axis=1)
    normalised = echoes.power.values / np.where(amplitude > 0, amplitude, np.nan)[:, None]
    return _with(echoes, amplitude=amplitude, normalised=normalised)


def read_edge(echoes: xr.Dataset, threshold: float = 0.5) -> xr.Dataset:
    """Add ``epoch``, the gate at ``threshold`` (Eq. 4), and ``range_correction`` (m; Eq. 6)."""
    checked_number("threshold", threshold, 0.05, 0.95)
    radar, normalised = altimeter_of(echoes.attrs), echoes.normalised.values
    epoch = first_crossing(normalised, threshold)
    # A crossing after the peak is not the leading edge: that echo began above the threshold.
    top = np.fmin(np.fmax.reduce(normalised, axis=1), 1)
    epoch[epoch > (normalised >= top[:, None]).argmax(axis=1)] = np.nan
    correction = radar.gate_length * (epoch - radar.tracking_gate)
    return _with(echoes, epoch=epoch, range_correction=correction).assign_attrs(threshold=threshold)


def read_pointing(echoes: xr.Dataset) -> xr.Dataset:
    """Add ``mispointing_squared`` (degrees^2), from the slope of the trailing edge."""
    radar = altimeter_of(echoes.attrs)
    trailing = radar.trailing_window
    altitude = np.asarray(echoes.get("altitude", radar.altitude), float)
    valid = (altitude >= ALTITUDE_LIMITS[0]) & (altitude <= ALTITUDE_LIMITS[1])
    slope = _log_slope(echoes.normalised.values[:, trailing])
    slope = np.where(echoes.epoch.values < trailing.start, slope, np.nan)
    square = mispointing_squared(radar, slope, np.where(valid, altitude, np.nan))
    return _with(echoes, mispointing_squared=square)


def add_flags(echoes: xr.Dataset) -> xr.Dataset:
    """Add ``flag`` (`Reason`), set the results of echoes with no signal to NaN, and tidy up."""
    trailing, second = altimeter_of(echoes.attrs).trailing_window, echoes.second_peak.values
    reasons = {
        Reason.ONE_PEAK: np.isnan(second),
        Reason.NO_CROSSING: np.isnan(echoes.epoch.values),
        Reason.NO_TRAILING_EDGE: np.isnan(echoes.mispointing_squared.values),
        Reason.PEAK_ON_TRAILING_EDGE: (second + FALSE_PEAK_REACH >= trailing.start)
        & (second - FALSE_PEAK_REACH < trailing.stop),
    }
    noise = echoes.noise_floor.values
    signal = echoes.amplitude.values > np.abs(noise)
    flag = sum(bit.value * where for bit, where in reasons.items())
    flag = np.select([np.isnan(noise), ~signal], [Reason.NO_ECHO, Reason.NO_SIGNAL], flag)
    along, across = echoes.waveform.dims
    kept = {name: echoes[name].variable.where(xr.Variable(along, signal)) for name in _RESULTS}
    flags = along, flag.astype(np.int32), flag_attributes(Reason)
    return echoes.drop_dims(across).assign(kept | {"flag": flags})


def _with(echoes: xr.Dataset, **arrays: Any) -> xr.Dataset:
    """The Dataset with these arrays added. Each has a value for each echo, or for each gate."""
    dimensions = echoes.waveform.dims
    return echoes.assign({name: (dimensions[: x.ndim], x) for name, x in arrays.items()})


def mispointing_squared(radar: Altimeter, slope: Any, altitude: Any) -> Any:
    """xi^2 = (1 + B / alpha) / (2 + 4 / gamma) in degrees^2, from the slope of log power a gate.

    It is first order in xi^2, and reads low past about a quarter of the beamwidth.
    """
    excess = 1 + slope / radar.nadir_decay(altitude)
    return excess / (2 + radar.beam_sharpness) * np.degrees(1) ** 2


def steady_share(squares: ArrayLike, within: float = 0.01) -> float:
    """The percentage of squared mispointings whose angle is ``within`` degrees of the median."""
    angle = signed_root(np.asarray(squares, float))
    angle = angle[np.isfinite(angle)]
    return (
        100 * float(np.mean(np.abs(angle - np.median(angle)) <= within)) if angle.size else np.nan
    )


def _log_slope(power: NDArray[Any]) -> NDArray[np.float64]:
    """The least-squares slope of each row's logarithm; NaN unless all of it is positive."""
    gate = np.arange(power.shape[1]) - (power.shape[1] - 1) / 2
    return np.log(np.where(power > 0, power, np.nan)) @ gate / (gate @ gate)


def _peaks(power: NDArray[Any], radar: Altimeter, count: Any) -> Peaks:
    """The peaks of means of ``count`` echoes. Unknown looks are estimated from the data."""
    count = np.maximum(np.asarray(count), 1)
    if radar.looks is not None:
        return find_peaks(power, radar.looks * count)
    tail = power[:, radar.trailing_window.start - radar.fit_window.start :]
    step = np.abs(np.diff(np.log(np.where(tail > 0, tail, np.nan)))) * np.sqrt(count)[..., None]
    step = step[np.isfinite(step)]
    # Half of all steps between two gates are within 0.6745 of their standard deviation.
    spread = np.median(step) / 0.6745 if step.size else 1.0
    return find_peaks(power, 2 / max(spread, 1e-3) ** 2 * count)
