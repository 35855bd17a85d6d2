"""Cubic curves through a record with gaps. They are NaN in the gaps and beyond the ends."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicHermiteSpline, PPoly

from altlib.scatterometer.rays import Floats


def local_cubic(times: Floats, values: Floats) -> PPoly:
    """A Catmull-Rom curve. Unlike a spline, it does not ring when noisy samples come in bursts."""
    slopes = (np.gradient(values, axis=0).T / np.gradient(times)).T
    return CubicHermiteSpline(times, values, slopes)


def piecewise(
    times: Floats,
    values: Floats,
    joined: NDArray[np.bool_],
    curve: Callable[[Floats, Floats], PPoly],
    least: int = 2,
) -> Callable[[Floats], Floats]:
    """One ``curve`` through each run of ``least`` samples or more.

    ``joined`` says of each pair of neighbours whether they belong to one run.
    """
    finite = np.isfinite(values.reshape(len(times), -1).sum(axis=1))
    edges = np.flatnonzero(np.diff(joined & finite[1:] & finite[:-1], prepend=False, append=False))
    coefficients = np.full((4, len(times) - 1, *values.shape[1:]), np.nan)
    for first, last in edges.reshape(-1, 2):
        if last - first + 1 >= least:
            run = slice(first, last + 1)
            coefficients[:, first:last] = curve(times[run], values[run]).c
    return PPoly(coefficients, times, extrapolate=False)
