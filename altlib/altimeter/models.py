"""The mean ocean echo: flat-sea response * pulse * sea-height distribution.

Delays are in gates after the return from the mean sea level at nadir.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, special

from altlib._core.errors import AltlibError, check_choice, checked_number
from altlib.altimeter import series
from altlib.instruments import pulses
from altlib.instruments.pulse_limited import ALTITUDE_LIMITS, Altimeter, AltimeterLike, as_altimeter

Array = NDArray[np.float64]

FLAT_SEAS = ("exact", "exponential")
MAX_SWH = 25.0  # m
OVERSAMPLING = 16  # quadrature points a gate


def tilt_of(instrument: Altimeter, mispointing: ArrayLike) -> Array:
    """(4 / gamma) sin^2(2 xi) / 4, for a mispointing xi in degrees.

    The echo is smooth in this "tilt" through zero and below, so the retrackers fit it.
    """
    return instrument.beam_sharpness * np.sin(2 * np.radians(mispointing)) ** 2 / 4


def mispointing_squared_of(instrument: Altimeter, tilt: Array) -> Array:
    """The inverse of `tilt_of`, as a square (degrees^2) that keeps the tilt's sign."""
    angle = np.arcsin(np.sqrt(4 * np.abs(tilt) / instrument.beam_sharpness)) / 2
    return np.sign(tilt) * np.degrees(angle) ** 2


def attenuation(instrument: Altimeter, tilt: Array) -> Array:
    """The share of power that mispointing leaves at nadir: exp(-(4 / gamma) sin^2 xi)."""
    cosine = np.sqrt(1 - 4 * tilt / instrument.beam_sharpness)
    return np.exp(-instrument.beam_sharpness * (1 - cosine) / 2)


def rates(instrument: Altimeter, tilt: Any, altitude: Any) -> tuple[Array, Array]:
    """The response's decay delta and growth beta^2 / 4, both per gate."""
    nadir = instrument.nadir_decay(altitude)
    return nadir * np.sqrt(1 - 4 * tilt / instrument.beam_sharpness), nadir * tilt


def flat_sea_response(delay: Array, decay: Any, growth: Any, form: str = "exact") -> Array:
    """The response of a flat sea to an impulse, scaled to 1 at zero delay.

    ``exact`` is exp(-delta t) I0(beta sqrt t); ``exponential`` puts exp(beta^2 t / 4) for I0.
    A negative ``growth``, which noise can ask for, continues I0 as J0.
    """
    after = np.maximum(delay, 0)
    if form == "exponential":
        return np.exp((growth - decay) * after) * (delay >= 0)
    argument = 2 * np.sqrt(np.abs(growth) * after)
    grows = np.broadcast_to(growth >= 0, argument.shape)
    bessel = np.empty_like(argument)
    bessel[grows], bessel[~grows] = special.i0(argument[grows]), special.j0(argument[~grows])
    return np.exp(-decay * after) * bessel * (delay >= 0)


def sea_distribution(delay: Array, width: Any, skewness: float = 0, kurtosis: float = 0) -> Array:
    """The Gram-Charlier density of the sea's reflecting points, over delay.

    ``width`` is their standard deviation in gates. ``skewness`` and the excess ``kurtosis`` are
    those of *height*: a crest returns early, so the skewness changes sign here.
    """
    scaled = delay / width
    terms = [1, 0, 0, -skewness / 6, kurtosis / 24, 0, skewness**2 / 72]
    gaussian = np.exp(-(scaled**2) / 2) / (width * np.sqrt(2 * np.pi))
    return gaussian * np.polynomial.hermite_e.hermeval(scaled, terms)


def step_weights(count: int) -> Array:
    """Gregory's quadrature weights, for a function that starts with a jump."""
    weights = np.ones(count)
    weights[:4] = 251 / 720, 299 / 240, 211 / 240, 739 / 720
    return weights


def echo(
    instrument: AltimeterLike,
    *,
    swh: ArrayLike,
    epoch: ArrayLike | None = None,
    mispointing: ArrayLike = 0.0,
    amplitude: ArrayLike = 1.0,
    noise_floor: ArrayLike = 0.0,
    altitude: ArrayLike | None = None,
    skewness: float = 0.0,
    kurtosis: float = 0.0,
    model: str = "exact",
) -> Array:
    r"""The mean echo of the sea, without speckle. Array arguments broadcast; gates come last.

    It is the convolution of the flat-sea response, the pulse and the distribution of the sea's
    heights (Brown 1977; Hayne 1980). At the delay :math:`t` the response is
    :math:`A \exp(-\delta t) \, I_0(\beta \sqrt{t})`; docs/models.md defines its terms.

    Parameters
    ----------
    instrument
        An `Altimeter`, its name or a TOML file.
    swh
        Significant wave height (m), from 0 to 25.
    epoch
        The gate of the mean sea level. By default the tracking gate.
    mispointing
        The antenna's angle from nadir (degrees), up to one beamwidth.
    amplitude
        The power that a flat sea would return at nadir with no mispointing, in any unit.
    noise_floor
        Thermal noise, in the same unit.
    altitude
        Height above the sea (m). By default the instrument's.
    skewness, kurtosis
        Of the sea's height; the kurtosis is the excess over a Gaussian's.
    model
        ``exact``: the Bessel response, convolved numerically with the instrument's pulse and
        the sea. ``exponential``: the same with the exponential response. ``hayne``: Hayne's
        series, for the Bessel response and a Gaussian pulse. ``brown``: the Brown/Rodriguez
        closed form, for the exponential response and a Gaussian pulse.

    Examples
    --------
    The echo passes half of its amplitude near the epoch:

    >>> power = altlib.echo("hy2a", swh=[2, 8], epoch=40)
    >>> power.shape, power[:, 40].round(1).tolist()
    ((2, 128), [0.5, 0.5])
    """
    radar = as_altimeter(instrument)
    check_choice("model", model, (*FLAT_SEAS, "hayne", "brown"))
    moments = (
        checked_number("skewness", skewness, -1, 1),
        checked_number("kurtosis", kurtosis, -1, 2),
    )
    given = [
        _within("swh", swh, 0, MAX_SWH),
        _within("epoch", radar.tracking_gate if epoch is None else epoch, 0, radar.gates - 1),
        _within("mispointing", mispointing, -radar.beamwidth, radar.beamwidth),
        _within("altitude", radar.altitude if altitude is None else altitude, *ALTITUDE_LIMITS),
        _within("amplitude", amplitude, 0, np.inf),
        _within("noise_floor", noise_floor, 0, np.inf),
    ]
    try:
        shape = np.broadcast_shapes(*(values.shape for values in given))
    except ValueError:
        raise AltlibError("the array arguments of echo do not broadcast together") from None
    height, epochs, angle, altitudes, scale, floor = (
        np.broadcast_to(values, shape).ravel() for values in given
    )
    power = unit_echoes(radar, model, epochs, height**2, tilt_of(radar, angle), altitudes, moments)
    power = radar.filtered(power * scale[:, None] + floor[:, None])
    return power.reshape(*shape, radar.gates)


def unit_echoes(
    radar: Altimeter,
    model: str,
    epochs: Array,
    swh_squared: Array,
    tilt: Array,
    altitudes: Array,
    moments: tuple[float, float] = (0.0, 0.0),
) -> Array:
    """Echoes of unit amplitude, one for each element of the arrays, which may be a fit's.

    The tilt may be negative. So may ``swh_squared``, which a convolution takes as zero.
    """
    decay, growth = rates(radar, tilt, altitudes)
    variance = swh_squared / (4 * radar.gate_length) ** 2
    if model in FLAT_SEAS:
        width = np.sqrt(np.maximum(variance, 0))
        power = _convolve(radar, epochs, np.column_stack([width, decay, growth]), moments, model)
    else:
        if model == "brown":
            decay, growth = decay - growth, np.zeros_like(growth)
        states = np.column_stack([epochs, variance, decay, growth])
        rows = series.closed_form(radar.gates, states, radar.pulse_variance, *moments)
        power = rows[:, series.ECHO]
    return power * attenuation(radar, tilt)[:, None]


def _within(name: str, values: ArrayLike, low: float, high: float) -> Array:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise AltlibError(f"{name} must be numbers, not {values!r}") from None
    for extreme in (array.min(initial=high), array.max(initial=low)) if array.size else ():
        checked_number(name, float(extreme), low, high)
    return array


def _convolve(
    radar: Altimeter, epochs: Array, states: Array, moments: tuple[float, float], form: str
) -> Array:
    """Sample the three factors finely and convolve them, once for each distinct state.

    ``states`` has a row an echo: the sea's width, and the response's decay and growth.
    """
    sea_reach = int(np.ceil(2 * MAX_SWH / radar.gate_length))  # eight standard deviations
    lead = max(pulses.REACH + sea_reach, radar.gates + 1)
    pulse_delay, sea_delay, delay = (
        np.arange(first * OVERSAMPLING, last * OVERSAMPLING + 1) / OVERSAMPLING
        for first, last in (
            (sea_reach - lead, pulses.REACH),
            (-sea_reach, sea_reach),
            (0, radar.gates + lead),
        )
    )
    size = fft.next_fast_len(delay.size + pulse_delay.size + sea_delay.size, real=True)
    pulse = fft.rfft(
        pulses.pulse_power(radar.pulse, pulse_delay, radar.pulse_stretch) / OVERSAMPLING, size
    )
    weights = step_weights(delay.size)

    @lru_cache(maxsize=64)
    def response_transform(decay: float, growth: float) -> Any:
        return fft.rfft(flat_sea_response(delay, decay, growth, form) * weights, size) * pulse

    @lru_cache(maxsize=1)  # the states are sorted by width
    def sea_transform(width: float) -> Any:
        sea = sea_distribution(sea_delay, max(width, 1e-3), *moments)
        return fft.rfft(sea / sea.sum(), size)

    power = np.empty((epochs.size, radar.gates))
    distinct, which = np.unique(states, axis=0, return_inverse=True)
    groups = np.split(which.argsort(), np.bincount(which).cumsum()[:-1])
    for (width, decay, growth), rows in zip(distinct, groups, strict=False):
        fine = fft.irfft(response_transform(decay, growth) * sea_transform(width), size)
        place = (np.arange(radar.gates) - epochs[rows, None] + lead) * OVERSAMPLING
        power[rows] = _interpolate(fine, place)
    return power


def _interpolate(samples: Array, place: Array) -> Array:
    """Four-point Lagrange interpolation of evenly spaced samples, at fractional indices."""
    index = place.astype(int)
    x = place - index
    inner = (x + 1) * (x - 2) * ((x - 1) * samples[index] - x * samples[index + 1]) / 2
    return inner + x * (x - 1) * ((x + 1) * samples[index + 2] - (x - 2) * samples[index - 1]) / 6
