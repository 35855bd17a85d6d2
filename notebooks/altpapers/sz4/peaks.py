"""The two peaks of a double-peaked echo, and the trough between them (Ji et al., 1.2.3)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

FLANK = 6  # gates within which a second peak must fall away, on both sides
DEVIATIONS = 3.0
LEAST_CONTRAST = 0.1  # below this, ripple in the receiver's gain would count as a peak
STALL = 0.04  # rise a gate that ends the edge: a late one meets the second peak with no dip
_SMOOTHING = np.array([0.25, 0.5, 0.25])


class Peaks(NamedTuple):
    """Each echo's gates. ``trough`` and ``second`` are NaN where there is one peak only."""

    first: NDArray[np.intp]
    trough: NDArray[np.float64]
    second: NDArray[np.float64]


def find_peaks(power: NDArray[Any], looks: ArrayLike) -> Peaks:
    """Find the peaks of (echo, gate) powers, averaged over ``looks`` (one value, or one an echo).

    The second peak is the crest that stands highest above both its flanks, after the leading
    edge has ended. It counts if speckle would seldom make one so high. The first peak is the
    highest gate before the trough, or of the whole echo if there is no second.
    """
    smooth = ndimage.convolve1d(np.nan_to_num(power, posinf=0), _SMOOTHING, mode="nearest")
    crest = np.maximum.accumulate(smooth, axis=1)
    # A quarter of the highest gate keeps dips in the noise, ahead of the edge, from counting.
    stalled = smooth < (1 + STALL) * np.pad(crest[:, :-1], ((0, 0), (1, 0)))
    dips = np.where(stalled & (crest > crest[:, -1:] / 4), smooth, np.inf)
    before, after = np.full((2, *smooth.shape), np.inf, smooth.dtype)
    for step in range(1, FLANK + 1):
        np.minimum(before[:, step:], dips[:, :-step], out=before[:, step:])
        np.minimum(after[:, :-step], smooth[:, step:], out=after[:, :-step])
    flank = np.maximum(before, after)
    is_crest = smooth >= ndimage.maximum_filter1d(smooth, 3)
    with np.errstate(divide="ignore", invalid="ignore"):
        contrast = np.where(is_crest & (smooth > crest[:, -1:] / 4), smooth / flank, 0)
    second = contrast.argmax(axis=1)[:, None]
    speckle = np.linalg.norm(_SMOOTHING) * np.sqrt(2 / np.asarray(looks))  # of a ratio of two
    double = contrast.max(axis=1) > np.exp(np.maximum(DEVIATIONS * speckle, LEAST_CONTRAST))

    gate = np.arange(power.shape[1])
    dip = np.where(gate < second, dips, np.inf).argmin(axis=1)
    ahead = (gate < dip[:, None]) | ~double[:, None]
    first = np.where(ahead, power, -np.inf).argmax(axis=1)
    trough = np.where((gate > first[:, None]) & (gate < second), power, np.inf).argmin(axis=1)
    return Peaks(first, np.where(double, trough, np.nan), np.where(double, second[:, 0], np.nan))
