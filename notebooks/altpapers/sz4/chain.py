"""The chain of Ji et al., Eq. 1 to 7: noise, first peak, threshold retracking and pointing."""

from enum import IntFlag
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from altlib._core.cf import flag_attributes
from altlib._core.errors import check_choice, checked_number
from altlib.altimeter.variables import signed_root
from altlib.instruments.pulse_limited import ALTITUDE_LIMITS, Altimeter
from altpapers.hy2_swh.screening import at_gate, find_edge, first_crossing, thermal_noise
from altpapers.sz4.peaks import Peaks, find_peaks
from altpapers.sz4.screening import usable_power

FALSE_PEAK_REACH = 2  # gates to each side of the second peak


class Reason(IntFlag):
    """Why values are NaN, or in doubt."""

    NO_ECHO = 1  # none survived the screening, or a gate is missing: all is NaN
    NO_SIGNAL = 2  # the first peak is under twice the noise: no range and no mispointing
    ONE_PEAK = 4  # no trough and no second peak; the rest stands
    NO_CROSSING = 8  # the echo never rises through the threshold: no range
    NO_TRAILING_EDGE = 16  # no mispointing: see `threshold_retrack`
    PEAK_ON_TRAILING_EDGE = 32  # the mispointing is kept, but the second peak biases it


def threshold_retrack(
    waveforms: xr.Dataset, *, threshold: float = 0.5, normalise_by: str = "first"
) -> xr.Dataset:
    """Retrack echoes of any instrument: single ones, or the means from `mean_echoes`.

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
    checked_number("threshold", threshold, 0.05, 0.95)
    check_choice("normalise_by", normalise_by, ("first", "highest"))
    power, radar = usable_power(waveforms)
    start, trailing = radar.fit_window.start, radar.trailing_window
    present = np.isfinite(power).all(axis=1)
    power = np.where(present[:, None], power, 0)

    quiet = radar.noise_window.start - start
    noise = thermal_noise(power, quiet, find_edge(power, "robust").start if len(power) else 0)
    peaks = _peaks(power, radar, waveforms.get("count", 1))
    top = peaks.first if normalise_by == "first" else power.argmax(axis=1)
    amplitude = at_gate(power, top) - noise
    signal = amplitude > np.abs(noise)
    normalised = np.full(waveforms.waveform.shape, np.nan, power.dtype)
    normalised[signal, radar.fit_window] = (power - noise[:, None])[signal] / amplitude[
        signal, None
    ]
    epoch = first_crossing(normalised, threshold)
    epoch[epoch > top + start] = np.nan  # it began above the threshold, and this is a later rise

    altitude = np.asarray(waveforms.get("altitude", radar.altitude), float)
    valid = (altitude >= ALTITUDE_LIMITS[0]) & (altitude <= ALTITUDE_LIMITS[1])
    slope = np.where(epoch < trailing.start, _log_slope(normalised[:, trailing]), np.nan)
    pointing = mispointing_squared(radar, slope, np.where(valid, altitude, np.nan))

    second = peaks.second + start
    reach = FALSE_PEAK_REACH
    reasons = {
        Reason.ONE_PEAK: np.isnan(second),
        Reason.NO_CROSSING: np.isnan(epoch),
        Reason.NO_TRAILING_EDGE: np.isnan(pointing),
        Reason.PEAK_ON_TRAILING_EDGE: (second + reach >= trailing.start)
        & (second - reach < trailing.stop),
    }
    flag = sum(bit.value * where for bit, where in reasons.items())
    flag = np.select([~present, ~signal], [Reason.NO_ECHO, Reason.NO_SIGNAL], flag)
    with_signal = {
        "first_peak": peaks.first + start,
        "trough": peaks.trough + start,
        "second_peak": second,
        "amplitude": amplitude,
        "epoch": epoch,
        "range_correction": radar.gate_length * (epoch - radar.tracking_gate),
        "mispointing_squared": pointing,
    }
    along, across = waveforms.waveform.dims
    found = {name: (along, np.where(signal, value, np.nan)) for name, value in with_signal.items()}
    return (
        waveforms.drop_dims(across)
        .assign(found)
        .assign(
            noise_floor=(along, np.where(present, noise, np.nan)),
            normalised=((along, across), normalised),
            flag=(along, flag.astype(np.int32), flag_attributes(Reason)),
        )
    )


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
