"""What an echo's shape tells before any fit: whether to try, and where to start."""

import math
from typing import Any

import numpy as np

from altlib._core.compiled import kernel
from altlib.altimeter.flags import Flag
from altlib.altimeter.retrack.workspace import Array, Single

SMOOTHING = 8  # gates in the running mean
PEAKINESS = 2.5  # the highest gate over the highest running mean; the sea gives about 1.2
_NO_SIGNAL, _PEAKY = int(Flag.NO_SIGNAL), int(Flag.PEAKY)


@kernel
def _ordered(bits: Any) -> Any:
    """A float32's bits as an int32 that sorts as the float does, or the reverse."""
    return np.int32(bits ^ (bits >> 31 & 0x7FFFFFFF))


@kernel
def extremes(values: Single) -> tuple[Any, Any]:
    """The least and the greatest value. LLVM vectorises this for integers, but not for floats."""
    least, most = np.int32(2**31 - 1), np.int32(-(2**31))
    for index in range(values.size):
        key = _ordered(np.float32(values[index]).view(np.int32))
        least, most = min(least, key), max(most, key)
    return np.int32(_ordered(least)).view(np.float32), np.int32(_ordered(most)).view(np.float32)


@kernel
def survey(power: Single, smooth: Single) -> tuple[int, float, float]:
    """A flag, and the lowest and highest running mean. Fills ``smooth`` with the running means."""
    gates = power.size
    for gate in range(gates - SMOOTHING + 1):
        total = np.float32(0)
        for step in range(SMOOTHING):
            total += power[np.uint64(gate + step)]
        smooth[gate] = total / np.float32(SMOOTHING)
    low, high = extremes(smooth[: gates - SMOOTHING + 1])
    peak = extremes(power)[1]
    jumps, following = np.float32(0), power[1:]
    for gate in range(gates - 1):
        jumps += (following[gate] - power[gate]) ** 2
    scatter = math.sqrt(jumps / (2 * gates))

    if peak - low > max(PEAKINESS * (high - low), 7 * scatter):
        return _PEAKY, low, high
    if high - low <= max(3 * scatter, 0.3 * high) or mean_of(power, 0, gates) <= 0:
        return _NO_SIGNAL, low, high
    return 0, low, high


@kernel
def rounding_step(power: Single) -> float:
    """The size of one count, if the echo is rounded to whole counts; otherwise 0.

    Rounding shows as equal neighbours, and one count is then the least step between two gates.
    """
    repeats, following = np.float32(0), power[1:]
    for gate in range(following.size):
        repeats += np.float32(following[gate] == power[gate])
    if repeats == 0:
        return 0.0
    least = math.inf
    for gate in range(following.size):
        step = abs(following[gate] - power[gate])
        least = step if 0 < step < least else least
    return least


@kernel
def is_clipped(counts: Array, scale: float, values: Single) -> Any:
    """Whether more gates share the highest value than chance allows. ``values`` is for working."""
    for gate in range(counts.size):
        values[gate] = counts[gate] * scale
    values = values[: counts.size]
    peak, ties = extremes(values)[1], np.float32(0)
    for gate in range(values.size):
        ties += np.float32(values[gate] == peak)
    # Coarse counts tie by chance, the more often the larger one count is against the speckle.
    return ties >= 3 and ties >= 3 + min(300 * rounding_step(values) / peak, 5)


@kernel
def mean_of(power: Single, start: int, stop: int) -> float:
    """The mean power from gate ``start`` up to ``stop``."""
    part, total = power[start:stop], np.float32(0)
    for gate in range(part.size):
        total += part[gate]
    return float(total) / (stop - start)


@kernel
def find_edge(smooth: Single, low: float, high: float) -> int:
    """A gate near the foot of the leading edge, where the running mean is a quarter up."""
    for gate in range(smooth.size):
        if smooth[gate] > low + (high - low) / 4:
            return gate + SMOOTHING // 2
    return 0


@kernel
def trailing_slope(power: Single, floor: float, start: int, stop: int) -> float:
    """The slope of log power per gate, from the first and last third of these gates."""
    third = (stop - start) // 3
    if third < 2:
        return math.nan
    near = mean_of(power, start, start + third) - floor
    far = mean_of(power, stop - third, stop) - floor
    return math.log(far / near) / (stop - start - third) if near > 0 and far > 0 else math.nan


@kernel
def tilt_from_slope(
    slope: float, nadir_decay: float, sharpness: float, delay: float, steps: int
) -> float:
    """The tilt at which the Bessel response has this logarithmic slope, at this delay.

    With a ``delay`` of 0 this is the usual first-order formula. The slope of log I0(2 sqrt x)
    is the continued fraction 1 / (1 + x / (2 + x / (3 + ...))). Three ``steps`` are exact, and
    one is enough for a first guess.
    """
    excess = 1 + slope / nadir_decay
    tilt = excess
    for _ in range(steps):
        x = min(max(tilt * nadir_decay * delay, -1.0), 20.0)
        above, below = 1.0, 6.0
        for term in range(5, 0, -1):  # from the inside out, with one division at the end
            above, below = below, term * below + x * above
        gain = above / below + 2 / sharpness
        tilt += (excess - tilt * gain) / (gain * (0.5 + 0.5 * above / below if x > 0 else 1.0))
    return tilt


@kernel
def leading_edge(
    power: Single, edge: int, floor: float, amplitude: float, pulse_variance: float
) -> tuple[float, float]:
    """The epoch and the sea's variance, from where the edge crosses 50 % and 16 %."""
    half, foot = floor + 0.5 * amplitude, floor + 0.16 * amplitude
    gate = max(edge - SMOOTHING // 2, 1)
    while gate < power.size - 1 and power[gate] < half:
        gate += 1
    epoch = crossing(power, gate, half)
    while gate > 1 and power[gate - 1] > foot:
        gate -= 1
    width = epoch - crossing(power, gate, foot)
    return epoch, max(width**2 - 1.5 * pulse_variance, 0.1)


@kernel
def crossing(power: Single, gate: int, level: float) -> float:
    """Where the echo passes ``level``, between this gate and the one before it."""
    rise = power[gate] - power[gate - 1]
    return gate - min(max((power[gate] - level) / rise, 0.0), 1.0) if rise > 0 else float(gate)
