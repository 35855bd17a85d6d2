"""Hayne's series for a Gaussian pulse, whose first term is the Brown/Rodriguez closed form.

With s the width of pulse and sea together, d = delta s and tau = t / s - d, a Gaussian sea gives

    W(t) = exp(-d (tau + d / 2)) * sum over n of (s beta^2 / 4)^n / n! * I_n(tau),

where I_0 is the normal distribution function and I_n its n-th integral. These form a ladder,
n I_n = tau I_(n-1) + I_(n-2), whose negative rungs are the Gaussian and its derivatives. So a
derivative in time only shifts the coefficients one rung down. Skewness and kurtosis are sums of
such derivatives (the Gram-Charlier series), and so is the derivative in the sea's variance
(half the second in time).
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altlib._core.compiled import assume_no_overlap, entry_point, kernel, local_zeros

Array = NDArray[Any]

BELOW = 8  # rungs under I_0: six derivatives for the squared skewness, two for the variance
RUNGS = BELOW + 65
STRIDE = 8  # gates; every echo has more
EDGE = 6.5  # standard deviations, beyond which the Gaussian counts as zero

BY_EPOCH, BY_VARIANCE, ECHO, RESULTS = range(4)  # rows of the result


def scratch(gates: int) -> Array:
    """Working space for `evaluate`: a row for each rung of the ladder, and a last one for tau."""
    return np.empty((RUNGS + 1, gates))


@kernel
def _coefficients(
    variance: float, pulse_variance: float, decay: float, growth: float, last_delay: float,
    skewness: float, kurtosis: float, by_rung: Array,
) -> tuple[int, int]:  # fmt: skip
    """Add up each rung's share in each row of the result. Returns the range of rungs in use."""
    width = math.sqrt(variance + pulse_variance)
    derivative = local_zeros(1, RUNGS, np.float64)[0]
    derivative[BELOW] = term = 1.0
    top = 0
    while top < RUNGS - BELOW - 2:
        term *= abs(growth) * (max(last_delay, 0.0) + 3 * width) / (top + 1) ** 2
        if term < 1e-9:
            break
        top += 1
        derivative[BELOW + top] = derivative[BELOW + top - 1] * growth * width / top
    orders = 2 if skewness == 0 and kurtosis == 0 else BELOW
    first, stop = BELOW - orders, BELOW + top + 1

    sea = max(variance, 0.0)
    third = skewness * sea * math.sqrt(sea) / 6
    fourth = kurtosis * sea * sea / 24
    shares = (0.0, 0.0, 1.0, 0.0, 0.0, third, fourth, 0.0, third * third / 2, 0.0, 0.0)
    for order in range(orders + 1):  # shares[order + 2] multiplies the derivative of this order
        change = order / 2 * shares[order + 2] / sea if sea > 0 else 0.0
        for rung in range(first, stop):
            by_rung[ECHO, rung] += shares[order + 2] * derivative[rung]
            by_rung[BY_EPOCH, rung] -= shares[order + 1] * derivative[rung]
            by_rung[BY_VARIANCE, rung] += (shares[order] / 2 + change) * derivative[rung]
            derivative[rung] = derivative[rung + 1] / width - decay * derivative[rung]
    return first, stop


@kernel
def _envelope(first: float, ratio: float, values: Array) -> None:
    """Fill in a geometric sequence. Striding lets the second loop use vector instructions."""
    for gate in range(STRIDE):
        values[gate] = first * ratio**gate
    for gate in range(STRIDE, values.size):
        values[gate] = values[gate - STRIDE] * ratio**STRIDE


@kernel
def evaluate(
    epoch: float, variance: float, pulse_variance: float, decay: float, growth: float,
    skewness: float, kurtosis: float, ladder: Array, out: Array,
) -> None:  # fmt: skip
    """Fill the first rows of ``out`` with the derivatives by epoch and variance, and the echo."""
    assume_no_overlap()
    gates, by_rung = out.shape[1], local_zeros(RESULTS, RUNGS, np.float64)
    first, stop = _coefficients(
        variance, pulse_variance, decay, growth, gates - epoch, skewness, kurtosis, by_rung
    )
    width = math.sqrt(variance + pulse_variance)
    centre = epoch + decay * width**2

    # The ladder is linear, so the exponential envelope can go into its first two rungs.
    tau, gaussian, step = ladder[RUNGS], ladder[BELOW - 1], ladder[BELOW]
    _envelope(math.exp(decay * epoch + (decay * width) ** 2 / 2), math.exp(-decay), step)
    for gate in range(gates):
        tau[gate], gaussian[gate] = (gate - centre) / width, 0.0
        step[gate] *= tau[gate] > -EDGE
    foot, top = int(centre - EDGE * width), int(centre + EDGE * width)
    for gate in range(max(foot, 0), min(top + 1, gates)):
        gaussian[gate] = step[gate] * math.exp(-(tau[gate] ** 2) / 2) / math.sqrt(2 * math.pi)
        step[gate] *= math.erfc(-tau[gate] / math.sqrt(2.0)) / 2
    for rung in range(BELOW, first + 1, -1):
        lower, middle, upper = ladder[rung - 2], ladder[rung - 1], ladder[rung]
        for gate in range(gates):
            lower[gate] = (rung - BELOW) * upper[gate] - tau[gate] * middle[gate]
    for rung in range(BELOW + 1, stop):
        lower, middle, upper = ladder[rung - 2], ladder[rung - 1], ladder[rung]
        for gate in range(gates):
            upper[gate] = (tau[gate] * middle[gate] + lower[gate]) / (rung - BELOW)

    for row in range(RESULTS):
        for gate in range(gates):
            out[row, gate] = 0.0
        for rung in range(first, stop):
            share = by_rung[row, rung]
            if share != 0:
                for gate in range(gates):
                    out[row, gate] += share * ladder[rung, gate]


@entry_point()
def _evaluate_all(
    states: Array, pulse_variance: float, skewness: float, kurtosis: float, work: Array, out: Array
) -> None:
    for index in range(len(states)):
        (epoch, variance, decay, growth), rows = states[index], out[index]
        evaluate(epoch, variance, pulse_variance, decay, growth, skewness, kurtosis, work, rows)


def closed_form(
    gates: int, states: Array, pulse_variance: float, skewness: float, kurtosis: float
) -> Array:
    """The rows of `evaluate` for each of the ``states``: an epoch, variance, decay and growth."""
    out = np.empty((len(states), RESULTS, gates))
    _evaluate_all(states, pulse_variance, skewness, kurtosis, scratch(gates), out)
    return out
