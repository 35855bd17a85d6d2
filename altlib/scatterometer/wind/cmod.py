"""CMOD5.n, the model function for C band in VV (Hersbach 2010, J. Atmos. Oceanic Technol. 27)."""

from typing import Any

import numpy as np
from scipy.special import expit

from altlib.scatterometer.wind.variables import within

SPEEDS, INCIDENCES = (0.2, 50.0), (16.0, 66.0)  # m/s and degrees: the range of KNMI's tables

#: The 28 published coefficients, by their numbers.
C = dict(enumerate((
    -0.6878, -0.7957, 0.3380, -0.1728, 0.0000, 0.0040, 0.1103, 0.0159, 6.7329, 2.7713,
    -2.2885, 0.4971, -0.7250, 0.0450, 0.0066, 0.3222, 0.0120, 22.700, 2.0813, 3.0000,
    8.3659, -3.3428, 1.3236, 6.2437, 2.3893, 0.3249, 4.1590, 1.6930,
), start=1))  # fmt: skip


def cmod5n(speed: Any, relative_direction: Any, incidence: Any, polarisation: Any) -> Any:
    r"""The sea's linear sigma0 at C band in VV: CMOD5.n (Hersbach 2010).

    .. math:: \sigma^0 = B_0 \, (1 + B_1 \cos \chi + B_2 \cos 2 \chi)^{1.6}

    The arguments are those of `ku_model`. The result is NaN for any polarisation but 1 (VV), and
    outside 0.2 to 50 m/s or 16 to 66 degrees of incidence.

    Examples
    --------
    Upwind, across the wind and downwind, in dB:

    >>> linear = altlib.scatterometer.cmod5n(10, [0, 90, 180], 40, 1)
    >>> (10 * np.log10(linear)).round(1).tolist()
    [-12.9, -18.0, -13.7]
    """
    speed, x = within(speed, SPEEDS), (within(incidence, INCIDENCES) - 40) / 25
    angle = np.radians(relative_direction)
    harmonics = 1 + _upwind(speed, x) * np.cos(angle) + _crosswind(speed, x) * np.cos(2 * angle)
    return np.where(np.equal(polarisation, 1), _mean(speed, x) * harmonics**1.6, np.nan)


def _mean(speed: Any, x: Any) -> Any:
    """B0, which sets the level."""
    a0 = C[1] + C[2] * x + C[3] * x**2 + C[4] * x**3
    a1, a2 = C[5] + C[6] * x, C[7] + C[8] * x
    gamma = C[9] + C[10] * x + C[11] * x**2
    s, s0 = a2 * speed, C[12] + C[13] * x
    light_wind = (s / np.maximum(s, s0)) ** (s0 * (1 - expit(s0)))  # 1 where s is over s0
    return 10 ** (a0 + a1 * speed) * (expit(np.maximum(s, s0)) * light_wind) ** gamma


def _upwind(speed: Any, x: Any) -> Any:
    """B1, which tells upwind from downwind."""
    bend = 0.5 + x - np.tanh(4 * (x + C[16] + C[17] * speed))
    return (C[14] * (1 + x) - C[15] * speed * bend) / (1 + np.exp(0.34 * (speed - C[18])))


def _crosswind(speed: Any, x: Any) -> Any:
    """B2, which tells a look along the wind from one across it."""
    v0 = C[21] + C[22] * x + C[23] * x**2
    d1, d2 = C[24] + C[25] * x + C[26] * x**2, C[27] + C[28] * x
    y, y0, n = speed / v0 + 1, C[19], C[20]
    v2 = np.where(y < y0, y0 - (y0 - 1) / n + (y - 1) ** n / (n * (y0 - 1) ** (n - 1)), y)
    return (d2 * v2 - d1) * np.exp(-v2)
