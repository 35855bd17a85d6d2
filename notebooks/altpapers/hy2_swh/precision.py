"""The Cramer-Rao bound: the least scatter that speckle allows an unbiased retracker."""

import numpy as np

from altlib.altimeter.models import echo
from altlib.instruments.pulse_limited import Altimeter


def swh_bound(
    instrument: Altimeter, swh: float, mispointing: float, looks: float, noise_floor: float
) -> float:
    """The bound on one echo's wave height (m), as an RMS over the epoch's place within a gate.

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
