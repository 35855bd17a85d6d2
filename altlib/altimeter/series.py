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

from altlib._core.compiled import entry_point, kernel

Array = NDArray[Any]

BELOW = 8  # rungs under I_0: six derivatives for the squared skewness, two for the variance
RUNGS = BELOW + 64
EDGE = 6.5  # standard deviations, beyond which the Gaussian counts as zero

# Rows of the scratch array.
_ECHO, _BY_TIME, _BY_VARIANCE, _DERIVATIVE, _TAU, _GAUSSIAN, _STEP, _LOWER, _UPPER = range(9)


def scratch(gates: int) -> Array:
    """Working space for `evaluate`."""
    return np.zeros((9, max(gates, RUNGS + 1)))


@kernel
def _coefficients(
    variance: float, pulse_variance: float, decay: float, growth: float, last_delay: float,
    skewness: float, kurtosis: float, work: Array,
) -> tuple[int, int]:  # fmt: skip
    """Each rung's share in the echo and its two derivatives. Returns the rungs in use."""
    width = math.sqrt(variance + pulse_variance)
    derivative = work[_DERIVATIVE]
    derivative[BELOW] = term = 1.0
    top = 0
    while top < RUNGS - BELOW - 1:
        term *= abs(growth) * (max(last_delay, 0.0) + 3 * width) / (top + 1) ** 2
        if term < 1e-9:
            break
        top += 1
        derivative[BELOW + top] = derivative[BELOW + top - 1] * growth * width / top
    orders = 2 if skewness == 0 and kurtosis == 0 else BELOW
    first, stop = BELOW - orders, BELOW + top + 1
    derivative[first:BELOW] = derivative[stop] = 0.0
    work[:_DERIVATIVE, first:stop] = 0.0

    sea = max(variance, 0.0)
    third = skewness * sea * math.sqrt(sea) / 6
    fourth = kurtosis * sea * sea / 24
    shares = (0.0, 0.0, 1.0, 0.0, 0.0, third, fourth, 0.0, third * third / 2, 0.0, 0.0)
    for order in range(orders + 1):  # shares[order + 2] multiplies the derivative of this order
        change = order / 2 * shares[order + 2] / sea if sea > 0 else 0.0
        for rung in range(first, stop):
            work[_ECHO, rung] += shares[order + 2] * derivative[rung]
            work[_BY_TIME, rung] += shares[order + 1] * derivative[rung]
            work[_BY_VARIANCE, rung] += (shares[order] / 2 + change) * derivative[rung]
            derivative[rung] = derivative[rung + 1] / width - decay * derivative[rung]
    return -orders, top


@kernel
def _add_rung(work: Array, rung: int, values: Array, start: int, stop: int, out: Array) -> None:
    for row in range(3):
        share = work[row, BELOW + rung]
        if share != 0:
            target, source = out[row, start:stop], values[start:stop]
            for gate in range(stop - start):
                target[gate] += share * source[gate]


@kernel
def evaluate(
    epoch: float, variance: float, pulse_variance: float, decay: float, growth: float,
    skewness: float, kurtosis: float, work: Array, out: Array,
) -> None:  # fmt: skip
    """Fill the first rows of ``out`` with the echo and its derivatives by epoch and variance."""
    gates = out.shape[1]
    bottom, top = _coefficients(
        variance, pulse_variance, decay, growth, gates - epoch, skewness, kurtosis, work
    )
    width = math.sqrt(variance + pulse_variance)
    centre = epoch + decay * width**2
    start = min(max(int(centre - EDGE * width) + 1, 0), gates)
    stop = min(max(int(centre + EDGE * width) + 1, start), gates)

    tau, gaussian, step = work[_TAU], work[_GAUSSIAN], work[_STEP]
    lower, upper = work[_LOWER], work[_UPPER]
    for gate in range(gates):
        tau[gate] = (gate - centre) / width
        gaussian[gate] = 0.0
        step[gate] = gate >= stop
        out[0, gate] = out[1, gate] = out[2, gate] = 0.0
    for gate in range(start, stop):
        upper[gate] = gaussian[gate] = math.exp(-(tau[gate] ** 2) / 2) / math.sqrt(2 * math.pi)
        step[gate] = math.erfc(-tau[gate] / math.sqrt(2.0)) / 2
        lower[gate] = -tau[gate] * gaussian[gate]

    _add_rung(work, -1, gaussian, start, stop, out)
    for rung in range(-2, bottom - 1, -1):
        _add_rung(work, rung, lower, start, stop, out)
        for gate in range(start, stop):
            upper[gate] = (rung + 1) * upper[gate] - tau[gate] * lower[gate]
        lower, upper = upper, lower
    lower, upper = gaussian, step
    _add_rung(work, 0, upper, 0, gates, out)
    for rung in range(1, top + 1):
        for gate in range(gates):
            lower[gate] = (tau[gate] * upper[gate] + lower[gate]) / rung
        lower, upper = upper, lower
        _add_rung(work, rung, upper, 0, gates, out)

    envelope = work[_LOWER]
    envelope[0] = math.exp(decay * epoch + (decay * width) ** 2 / 2)
    ratio, known = math.exp(-decay), 1
    while known < gates:  # doubling the known part spares an exponential a gate
        target = envelope[known : min(2 * known, gates)]
        for gate in range(target.size):
            target[gate] = envelope[gate] * ratio
        ratio, known = ratio * ratio, 2 * known
    for gate in range(gates):
        out[0, gate] *= envelope[gate]
        out[1, gate] *= -envelope[gate]
        out[2, gate] *= envelope[gate]


@entry_point()
def _evaluate_all(
    states: Array, pulse_variance: float, skewness: float, kurtosis: float,
    work: Array, rows: Array, power: Array,
) -> None:  # fmt: skip
    for index in range(len(states)):
        epoch, variance, decay, growth = states[index]
        evaluate(epoch, variance, pulse_variance, decay, growth, skewness, kurtosis, work, rows)
        for gate in range(power.shape[1]):
            power[index, gate] = rows[0, gate]


def closed_form(
    gates: int, epoch: Array, variance: Array, decay: Array, growth: Array,
    pulse_variance: float, skewness: float, kurtosis: float,
) -> Array:  # fmt: skip
    """Echoes of unit amplitude, one for each element of the four arrays."""
    power = np.empty((epoch.size, gates))
    states = np.column_stack([epoch, variance, decay, growth])
    rows = np.empty((3, gates))
    _evaluate_all(states, pulse_variance, skewness, kurtosis, scratch(gates), rows, power)
    return power
