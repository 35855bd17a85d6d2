"""What the residuals of many echoes say together: the sea's skewness, and faults of the model.

A fit leaves residuals r that its own five parameters cannot reduce. If a change of the model would
change them by d, the pooled estimate of that change is sum(d r) / sum(d d).
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from altlib._core.errors import AltlibError
from altlib.altimeter.flags import Finding, Flag
from altlib.altimeter.retrack.batches import Batch, spread_over
from altlib.altimeter.retrack.echo_loop import ROUNDING
from altlib.altimeter.retrack.least_squares import LEAST_POWER
from altlib.altimeter.retrack.workspace import (
    AMPLITUDE,
    EPOCH,
    FLOOR,
    MISFIT,
    PARAMETERS,
    QUANTISATION,
    RESIDUAL,
    VARIANCE,
    Array,
    Mask,
)

LEAST_ECHOES, MOST_ECHOES = 100, 25_000  # in a pool
POOLS = (600, 5000)  # echoes; the larger is spared unless the smaller comes halfway to a finding
DEVIATIONS = 5.0  # that a pooled fault must reach before it counts
# Smaller faults than these are left unsaid, however many echoes show them. The side lobes' is a
# share of those of sinc^2.
LEAST_RIPPLE, LEAST_LOBES, LEAST_SKEWNESS = 0.004, 0.3, 0.05
# A pulse with weaker side lobes has a wider main lobe. The Gaussian makes up for all of sinc^2's
# with its whole variance, and other simulated pulses with less; this share lies between.
MAIN_LOBE = 0.7
MOST_SHIFT = 0.2  # m of wave height; a pulse that is wrong by more condemns the values
CALMEST = 0.75  # gates; a sea whose heights have less spread hides its skewness in the pulse
LEAST_ERROR = 0.01  # of the skewness; simulated seas leave biases of this size, however many echoes
LEAST_AHEAD = 10  # gates before the foot of the edge, without which side lobes look like noise


class Estimate(NamedTuple):
    """A value, and its standard error."""

    value: float
    error: float

    def exceeds(self, least: float, deviations: float) -> bool:
        """Whether its size is over the ``least`` that matters, and so many standard errors."""
        return abs(self.value) > max(least, deviations * self.error)


class Pooled(NamedTuple):
    """A ``fit``, and the changes of its model that the residuals ask for.

    ``skewness`` is beyond the fit's own.
    ``lobes`` is the power that the pulse's side lobes lack, and ``shift``
    is what that has added to the wave height (m). ``ripple`` is the mean square of a pattern that
    is fixed to the gates behind the edge.
    """

    fit: Array
    skewness: Estimate
    lobes: Estimate
    shift: float
    ripple: Estimate


def pool(batch: Batch) -> Pooled:
    """Fit the exact model to a batch, and pool the residuals of the echoes that have a fit."""
    shapes = np.empty((len(batch.power), RESIDUAL + 1, batch.gates), np.float32)
    fit = batch.fit(shapes=shapes)
    fitted = np.isfinite(fit[EPOCH])
    fit = fit[:, fitted]
    left, mimic = _unexplained(fit, shapes[fitted], batch.radar.pulse_stretch)
    sums = (left[:, 1:] @ left.mT).astype(float)
    scores, information = sums[:, :, 0], sums[:, :, 1:]

    skewness, lobes = _solved(scores, information)
    if _coarse(fit):  # rounding mimics side lobes, and allowing for those would spoil the skewness
        (skewness,) = _solved(scores[:, :1], information[:, :1, :1])
    skewness = Estimate(skewness.value, math.hypot(skewness.error, LEAST_ERROR))
    widening = mimic[:, VARIANCE, 2].mean() - MAIN_LOBE * batch.radar.pulse_variance
    variance = fit[VARIANCE].mean() - np.array([0, lobes.value * widening])
    as_fitted, true = 4 * batch.radar.gate_length * np.sqrt(variance.clip(0))

    top = fit[EPOCH] + 3 * np.sqrt(fit[VARIANCE].clip(0)) + 2 - batch.radar.fit_window.start
    ripple = _ripple(
        left[:, 0] - skewness.value * left[:, 1], np.arange(batch.gates) >= top[:, None]
    )
    return Pooled(fit, skewness, lobes, as_fitted - true, ripple)


def _unexplained(fit: Array, shapes: Any, stretch: float) -> tuple[Any, Any]:
    """Each echo's rows of residuals and of their derivatives by skewness and by side lobes.

    What the five parameters can mimic is taken from each row, and is returned too. The derivative
    by skewness is sigma^3 / 6 times the third in time, of which that by variance is half of the
    second. The side lobes of sinc^2 are the term -|f| of its transform.
    """
    gates = shapes.shape[-1]
    padded = fft.next_fast_len(3 * gates // 2, real=True)
    per_time = (2j * np.pi * fft.rfftfreq(padded)).astype(np.complex64)
    by_epoch, by_variance = fft.rfft(shapes[:, :2], padded).swapaxes(0, 1)
    sigma_cubed = (fit[VARIANCE, :, None].clip(0) ** 1.5).astype(np.float32)
    changes = by_variance * per_time * (sigma_cubed / 3), by_epoch * (stretch / (2j * np.pi))
    offset = (fit[FLOOR] / fit[AMPLITUDE] + fit[QUANTISATION]).astype(np.float32)
    weight = 1 / np.maximum(shapes[:, AMPLITUDE] + offset[:, None], LEAST_POWER)
    rows = np.stack(
        [shapes[:, RESIDUAL], *(fft.irfft(x, padded)[:, :gates] * weight for x in changes)], axis=1
    )

    shapes = shapes[:, :PARAMETERS] * weight[:, None]
    matrix = (shapes @ shapes.mT) * (1 + 1e-5 * np.eye(PARAMETERS)) + 1e-9 * np.eye(PARAMETERS)
    mimic = np.linalg.solve(matrix, shapes @ rows.mT).astype(np.float32)
    return rows - mimic.mT @ shapes, mimic


def _solved(scores: Array, information: Array) -> list[Estimate]:
    """The changes that all echoes' sum(d r) and sum(d d) give, with errors from their scatter."""
    inverse = np.linalg.pinv(information.sum(axis=0))
    changes = inverse @ scores.sum(axis=0)
    errors = np.linalg.norm((scores - information @ changes) @ inverse, axis=0)
    return list(map(Estimate, changes.tolist(), errors.tolist()))


def _ripple(residual: Any, behind: Mask) -> Estimate:
    """The mean square, beyond chance, of each gate's mean residual ``behind`` the edge."""
    count, residual = behind.sum(axis=0), residual * behind
    use = count >= max(count.max() / 4, 2)
    if not use.any():
        return Estimate(0.0, math.inf)
    mean, square = (np.sum(x, axis=0)[use] / count[use] for x in (residual, residual**2))
    chance = (square - mean**2) / count[use]
    return Estimate(np.mean(mean**2 - chance), np.linalg.norm(chance) * 2**0.5 / use.sum())


def estimate_skewness(batch: Batch, sea: Mask) -> tuple[float, float]:
    """The skewness of the sea's height that fits the open ``sea`` best, and its standard error."""
    some, skewness = batch.some(spread_over(sea, MOST_ECHOES)), 0.0
    if len(some.power) < LEAST_ECHOES:
        raise AltlibError(
            f"estimating the skewness takes thousands of good echoes, not {len(some.power)}. "
            "Only those of the open sea count, where its brightness is even"
        )
    for _ in range(6):
        found = pool(some.exact(skewness))
        if _coarse(found.fit):
            raise AltlibError(
                "these echoes cannot tell the skewness, because their coarse counts distort the "
                "foot of the edge. Give a number, such as 0.1"
            )
        if _width(found.fit) < CALMEST:
            raise AltlibError(
                "these echoes cannot tell the skewness, because the sea is too calm. "
                "Give a number, such as 0.1"
            )
        if not (found.skewness.error < 0.25 and abs(skewness + found.skewness.value) < 1):
            raise AltlibError(
                "these echoes cannot tell the skewness: they are too few, or the "
                "instrument's pulse is described wrongly"
            )
        skewness = round(skewness + found.skewness.value, 4)
        if abs(found.skewness.value) < 0.01:
            break
    return skewness, round(found.skewness.error, 4)


def _width(fit: Array) -> float:
    """The usual standard deviation of the sea's heights, in gates."""
    return float(np.median(fit[VARIANCE]).clip(0) ** 0.5)


def _coarse(fit: Array) -> bool:
    """Whether rounding distorts the foot of the edge, because the noise is under two counts."""
    floor, quantisation = np.median([fit[FLOOR] / fit[AMPLITUDE], fit[QUANTISATION]], axis=1)
    return bool(max(floor, 0) < 2 * quantisation / ROUNDING)


def _can_tell_the_lobes(batch: Batch, fit: Array) -> bool:
    """Whether the gates ahead of the edge can show side lobes. Every real pulse has some."""
    ahead = np.median(fit[EPOCH]) - 3.5 * _width(fit) - batch.radar.fit_window.start
    return (ahead >= LEAST_AHEAD and not _coarse(fit)) or batch.radar.pulse == "gaussian"


def diagnosis(batch: Batch, sea: Mask) -> Finding | None:
    """What is likely wrong with the model, and the remedy; nothing if the residuals are speckle."""
    if sea.sum() < LEAST_ECHOES or not batch.method.convolved:
        return None
    found = pool(batch.some(spread_over(sea, POOLS[0])))
    faults = found.ripple, found.lobes, found.skewness
    leasts = LEAST_RIPPLE**2, LEAST_LOBES, LEAST_SKEWNESS
    hints = (x.exceeds(least / 2, DEVIATIONS / 2) for x, least in zip(faults, leasts, strict=True))
    if sea.sum() >= POOLS[0] and any(hints):
        found = pool(batch.some(spread_over(sea, POOLS[1])))
    if np.median(found.fit[MISFIT]) ** 2 * batch.looks < 0.01:  # there is no speckle
        return None

    if found.lobes.exceeds(LEAST_LOBES, DEVIATIONS) and _can_tell_the_lobes(batch, found.fit):
        condemned = abs(found.shift) > MOST_SHIFT
        return Finding(
            f"the pulse is probably wrong, which moves wave height by {found.shift:+.1f} m"
            f"{', so every echo is flagged' if condemned else ''}. "
            "Give the true one with --ptr, or as pulse=",
            Flag.CONTRADICTED.value if condemned else 0,
        )
    # The range's bias grows with the edge's width, so a smaller ripple counts on a high sea.
    width = _width(found.fit)
    if found.ripple.exceeds((LEAST_RIPPLE / np.clip(width / 1.5, 1, 1.6)) ** 2, DEVIATIONS):
        return Finding(
            f"the residuals have a pattern of {100 * found.ripple.value**0.5:.1f} % that is fixed "
            "to the gates, which can bias the range by centimetres. The receiver's filter is "
            "probably still in the echoes: give it with --gains, or as gate_gains="
        )
    if (
        width > CALMEST
        and not _coarse(found.fit)
        and found.skewness.exceeds(LEAST_SKEWNESS, DEVIATIONS)
    ):
        return Finding(
            "the leading edge has the shape of a sea with a skewness near "
            f"{batch.method.skewness + found.skewness.value:.2f}, which biases wave height and "
            'range. Use --skewness estimate, or skewness="estimate"'
        )
    return None
