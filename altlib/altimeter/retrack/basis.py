"""The basis echoes that let the full convolution be fitted at speed.

Over a band of altitude and every usable mispointing, all flat-sea responses are sums of six
basis functions, found by singular value decomposition. Convolution is linear, so only these six
are convolved with the pulse and with seas of each height. That is done in the frequency domain,
where the sea's variance may also be negative, as noise demands over calm water.
"""

from functools import lru_cache

import numpy as np
from scipy import fft

from altlib.altimeter.models import (
    MAX_SWH,
    OVERSAMPLING,
    Array,
    flat_sea_response,
    rates,
    step_weights,
)
from altlib.altimeter.retrack.interpolated import PHASES, RANK, VARIANCE_OFFSET, Basis
from altlib.altimeter.retrack.workspace import padded
from altlib.instruments import pulses
from altlib.instruments.pulse_limited import Altimeter

BAND = 0.2  # the width of one basis's altitude band, in natural logarithm
TILT_LIMITS = (-0.6, 3.6)  # mispointing squared from -0.11 to 0.65 beamwidths squared
MIN_VARIANCE = -0.3  # gates^2
VARIANCE_NODES = 80


def max_variance(instrument: Altimeter) -> float:
    """The variance (gates^2) of the highest sea that is fitted."""
    return (MAX_SWH / 4 / instrument.gate_length) ** 2


def altitude_band(instrument: Altimeter, altitude: Array) -> Array:
    """Which basis serves each altitude (m). Band 0 is centred on the nominal altitude."""
    return np.rint(np.log(altitude / instrument.altitude) / BAND)


@lru_cache(maxsize=8)
def exact_basis(instrument: Altimeter, band: int, skewness: float) -> Basis:
    """Build the basis for one band of altitude, and a sea with this skewness."""
    gates = padded(instrument.fit_window.stop - instrument.fit_window.start)
    length = gates + pulses.REACH + 64
    period = fft.next_fast_len(length + gates + pulses.REACH + 64, real=True)

    heights = instrument.altitude * np.exp(BAND * (band + np.array([0.5, -0.5])))
    slowest, fastest = instrument.nadir_decay(heights)
    decays, decay_step = np.linspace(slowest, fastest, 13, retstep=True)
    tilts, tilt_step = np.linspace(*TILT_LIMITS, 169, retstep=True)
    nominal = instrument.nadir_decay(instrument.altitude)
    decay, growth = (
        np.outer(decays / nominal, rate)[..., None]
        for rate in rates(instrument, tilts, instrument.altitude)
    )
    delay = np.arange(length * OVERSAMPLING) / OVERSAMPLING
    basis, weights = _response_basis(delay, decay, growth, gates)

    size = period * OVERSAMPLING
    wrapped = fft.fftfreq(size, 1 / period)
    pulse = (
        fft.rfft(pulses.pulse_power(instrument.pulse, wrapped, instrument.pulse_stretch))
        / OVERSAMPLING
    )
    spectra = fft.rfft(basis * step_weights(delay.size), size) * pulse
    frequency = fft.rfftfreq(size, 1 / OVERSAMPLING)

    ends = np.log(np.array([MIN_VARIANCE, max_variance(instrument)]) + VARIANCE_OFFSET)
    logs, log_step = np.linspace(ends[0], ends[1], VARIANCE_NODES, retstep=True)
    variances = np.exp(logs) - VARIANCE_OFFSET
    index = np.arange(-gates, gates + 1) * OVERSAMPLING
    index = index + np.arange(PHASES + 1)[:, None] * (OVERSAMPLING // PHASES)
    echoes = np.empty((VARIANCE_NODES, PHASES + 1, RANK, 2 * gates + 1), dtype=np.float32)
    for node, variance in enumerate(variances):
        # Linear interpolation between phases blurs an echo by this variance, on average.
        sea = _sea_transform(frequency, variance - 1 / (6 * PHASES**2), skewness)
        echoes[node] = fft.irfft(spectra * sea, size)[:, index].swapaxes(0, 1)
    axes = (decays[0], decay_step, tilts[0], tilt_step, logs[0], log_step)
    return Basis(echoes, variances, weights.astype(np.float32), *map(float, axes))


def _response_basis(delay: Array, decay: Array, growth: Array, gates: int) -> tuple[Array, Array]:
    """Basis functions over ``delay``, and each response's weights on them."""
    coarse = delay[:: 4 * OVERSAMPLING]
    responses = flat_sea_response(coarse, decay, growth)
    # Delays past the window reach it only through the pulse's side lobes.
    responses *= np.where(coarse <= 0.85 * gates, 1, 0.02 * gates / np.maximum(coarse, gates))
    some = np.s_[::4, ::12]
    scale = np.linalg.norm(responses[some], axis=-1, keepdims=True)
    left, values, right = np.linalg.svd(
        (responses[some] / scale).reshape(-1, coarse.size), full_matrices=False
    )
    fine = flat_sea_response(delay, decay[some], growth[some]) / scale
    basis = (left[:, :RANK] / values[:RANK]).T @ fine.reshape(-1, delay.size)
    return basis, responses @ right[:RANK].T


def _sea_transform(frequency: Array, variance: float, skewness: float) -> Array:
    """The Fourier transform of `models.sea_distribution`.

    Below zero variance it continues as a straight line, because the exponential would make the
    echo oscillate until it went negative.
    """
    if variance >= 0:
        x = 2 * np.pi * frequency * np.sqrt(variance)
        moments = 1 - 1j * skewness / 6 * x**3 - skewness**2 / 72 * x**6
        return np.exp(-(x**2) / 2) * moments
    return 1 - 2 * np.pi**2 * np.minimum(frequency, 1.5) ** 2 * variance
