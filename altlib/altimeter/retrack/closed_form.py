"""The closed forms of Hayne and Brown, as a model for the fitting loop."""

import math
from typing import NamedTuple

import numpy as np

from altlib.altimeter import series
from altlib.altimeter.retrack.least_squares import evaluate
from altlib.altimeter.retrack.workspace import AMPLITUDE, EPOCH, TILT, VARIANCE, Array, Scratch


class ClosedForm(NamedTuple):
    """Hayne's series if ``bessel`` is 1. If it is 0, the exponential response: Brown's form."""

    bessel: float
    sharpness: float
    pulse_variance: float
    skewness: float


@evaluate.register(ClosedForm)
def _sum_series(model: ClosedForm, state: Array, nadir_decay: float, work: Scratch) -> None:
    epoch, variance, shape = state[EPOCH], state[VARIANCE], work.shape
    cosine = math.sqrt(1 - 4 * state[TILT] / model.sharpness)
    growth = nadir_decay * state[TILT]
    decay = nadir_decay * cosine - (1 - model.bessel) * growth
    series.evaluate(
        epoch, variance, model.pulse_variance, decay, model.bessel * growth,
        model.skewness, 0.0, work.series, shape,
    )  # fmt: skip
    # The derivative by tilt is that of Brown's form. Hayne's fit holds the tilt, and ignores it.
    gain = np.float32(nadir_decay * (1 + 2 / (model.sharpness * cosine)))
    spread, origin = np.float32(variance + model.pulse_variance), np.float32(epoch)
    for gate in range(shape.shape[1]):
        delay = np.float32(np.int32(gate)) - origin
        shape[AMPLITUDE, gate] = power = shape[series.ECHO, gate]
        shape[TILT, gate] = gain * (delay * power - spread * shape[EPOCH, gate])
