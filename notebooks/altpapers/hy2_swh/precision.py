"""What theory says of the paper's numbers: the least scatter, and what a screen keeps."""

from typing import Any

import numpy as np
from scipy.special import betainc

from altlib._core.constants import EARTH_GM, EARTH_RADIUS
from altlib.altimeter.models import Array, echo
from altlib.instruments.pulse_limited import Altimeter
from altlib.simulate.echoes import ASSUMED_LOOKS, NOISE_FLOOR


def swh_bound(
    instrument: Altimeter, swh: float, mispointing: float, looks: float, noise_floor: float
) -> float:
    """The Cramer-Rao bound on one echo's wave height (m), as an RMS over the epoch in a gate.

    Epoch, amplitude, mispointing and ``noise_floor`` (a share of the peak) are unknown too. For
    gamma-distributed gates the Fisher information is looks x J'J, with J the slopes of log power.
    """
    epochs = instrument.tracking_gate + np.arange(8)[:, None] / 8
    mean, wider, later, tilted = echo(
        instrument,
        swh=swh + np.array([0, 1e-3, 0, 0]),
        epoch=epochs + np.array([0, 0, 1e-3, 0]),
        mispointing=np.hypot(mispointing, [0, 0, 0, 0.02]),
    )[..., instrument.fit_window].swapaxes(0, 1)
    slopes = np.stack([(wider - mean) / 1e-3, later - mean, tilted - mean, mean, mean**0], axis=1)
    slopes /= (mean + noise_floor * mean.max(axis=1, keepdims=True))[:, None]
    covariance = np.linalg.inv(looks * slopes @ slopes.swapaxes(1, 2))
    return float(np.sqrt(covariance[:, 0, 0].mean()))


def simulated_bound(instrument: Altimeter, swh: float, mispointing: float) -> float:
    """`swh_bound` for the simulator's looks and thermal noise."""
    return swh_bound(instrument, swh, mispointing, instrument.looks or ASSUMED_LOOKS, NOISE_FLOOR)


def gaussian_share_kept(sigmas: Any, echoes: int = 20) -> Array:
    """The share of Gaussian values that Eq. 15 keeps, when the 1 s value is their mean."""
    return betainc(0.5, (echoes - 2) / 2, _beta_limit(sigmas, echoes))


def gaussian_scatter_left(sigmas: Any, echoes: int = 20) -> Array:
    """The RMS of those values about the 1 s value, as a share of the RMS of all."""
    share_of_squares = betainc(1.5, (echoes - 2) / 2, _beta_limit(sigmas, echoes))
    return np.sqrt(share_of_squares / gaussian_share_kept(sigmas, echoes))


def _beta_limit(sigmas: Any, echoes: int) -> Array:
    """The screen's limit on a residual squared, over the sum of squares and times n / (n - 1).

    For Gaussian values, that quantity follows a beta distribution.
    """
    return np.minimum(np.square(sigmas) * echoes / (echoes - 1) ** 2, 1)


def echo_spacing(instrument: Altimeter) -> float:
    """The ground distance (m) between echoes, from a circular orbit."""
    turn_rate = np.sqrt(EARTH_GM / (EARTH_RADIUS + instrument.altitude) ** 3)
    return float(turn_rate * EARTH_RADIUS / instrument.echo_rate)
