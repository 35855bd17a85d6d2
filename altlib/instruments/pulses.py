"""The radar's point-target response, or pulse. Delays are in gates.

``stretch`` is the number of gates in one over the bandwidth. It is 1 for most altimeters, and more
for those that sample faster than their bandwidth, whose pulse is then wider than a gate.
"""

from typing import Any

import numpy as np
from scipy import special

from altlib._core.errors import AltlibError, check_choice

Pulse = str | tuple[tuple[float, ...], tuple[float, ...]]

NAMED_PULSES = ("sinc2", "gaussian")
GAUSSIAN_WIDTH = 0.513  # gates; the usual stand-in for sinc^2 (Wang, Xu, Xu and Shi 2013, Eq. 5)
# Pulses are cut this many gates to each side. Past about 0.5 degrees the exponential response
# grows, so its convolution with sinc^2 has no limit and depends on the cut.
REACH = 256
LEAST_SPAN = 3  # gates that a sampled pulse must cover, to each side
WIDTH_LIMITS = (0.6, 1.8)  # gates at half power; sinc^2 has 0.886


def pulse_power(pulse: Pulse, delay: np.ndarray, stretch: float = 1.0) -> np.ndarray:
    """The pulse at each delay, with unit area before it is cut at `REACH`."""
    kept, delay = np.abs(delay) <= REACH, delay / stretch
    if pulse == "sinc2":
        power = np.sinc(delay) ** 2
    elif pulse == "gaussian":
        power = np.exp(-0.5 * (delay / GAUSSIAN_WIDTH) ** 2) / (GAUSSIAN_WIDTH * np.sqrt(2 * np.pi))
    else:
        from scipy.interpolate import CubicSpline  # slow to import, and seldom needed

        spline = CubicSpline(np.divide(pulse[0], stretch), pulse[1], extrapolate=False)
        power, area = np.nan_to_num(spline(delay)), spline.integrate(spline.x[0], spline.x[-1])
        # The side lobes past the last sample shape the foot of the edge, so sinc^2 continues
        # them, at the level of the last half gate. Left out, they would add decimetres to SWH.
        for end in spline.x[[0, -1]]:
            last = np.sort([end, end - np.sign(end) / 2])
            level = max(spline.integrate(*last), 0) / np.diff(_sinc2_area(last))[0]
            power += level * np.sinc(delay) ** 2 * (delay / end > 1)
            area += level * (0.5 - _sinc2_area(np.abs(end)))
        power /= area
    return np.where(kept, power / stretch, 0.0)


def _sinc2_area(delay: Any) -> Any:
    """The integral of sinc^2 from 0."""
    return special.sici(2 * np.pi * delay)[0] / np.pi - delay * np.sinc(delay) ** 2


def half_power_points(delay: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Where the pulse first and last crosses half its peak. ``delay`` ascends."""
    excess = power - power.max() / 2
    if max(excess[0], excess[-1]) >= 0:
        raise AltlibError("the pulse must fall below half its peak on both sides")
    steps = np.flatnonzero(np.diff(excess >= 0))[[0, -1]]
    return delay[steps] - excess[steps] * np.diff(delay)[steps] / np.diff(excess)[steps]


def checked_pulse(pulse: Any, stretch: float = 1.0) -> Pulse:
    """A pulse's name, or its samples in ascending order, as an instrument keeps them."""
    if isinstance(pulse, str):
        check_choice("pulse", pulse.lower(), NAMED_PULSES)
        return pulse.lower()
    try:
        samples = np.array(pulse, float)
        delay, power = samples[:, samples[0].argsort()]
    except (TypeError, ValueError, IndexError):
        raise AltlibError("a sampled pulse is two sequences of one length: delay, power") from None
    if delay.size < 7 or not np.isfinite(samples).all() or not np.diff(delay).all():
        raise AltlibError("a sampled pulse needs at least 7 finite samples, each at its own delay")
    if power.max() <= 0 or power.min() < -0.01 * power.max():
        raise AltlibError("the pulse must be linear power, not dB or amplitude: it goes negative")
    before, after = half_power_points(delay, power)
    if not WIDTH_LIMITS[0] <= (after - before) / stretch <= WIDTH_LIMITS[1]:
        raise AltlibError(
            f"the pulse is {after - before:.3g} gates wide at half power, where about "
            f"{0.886 * stretch:.1f} is usual: check the unit of its delays, and that its power "
            "is linear"
        )
    if abs(before + after) / 2 > 0.25:
        raise AltlibError(
            f"the pulse is centred at {(before + after) / 2:.2f} gates, not at 0: "
            "subtract that from its delays"
        )
    if any(np.diff(delay)[abs(delay[1:]) <= 2] > 0.4):
        raise AltlibError("the pulse needs a sample at least every 0.4 gates near its peak")
    if max(power[0], power[-1]) > 0.05 * power.max():
        raise AltlibError("the pulse must fall below 5 % of its peak at both ends; is it in dB?")
    if delay[0] > -LEAST_SPAN or delay[-1] < LEAST_SPAN:
        raise AltlibError(f"the pulse must reach at least {LEAST_SPAN} gates to each side")
    if power[np.abs(delay) > 1.3 * (after - before)].max() > 0.15 * power.max():
        raise AltlibError(
            "the pulse's side lobes pass 15 % of its peak: is it amplitude, not power?"
        )
    return tuple(delay.tolist()), tuple(power.tolist())
