"""Whether echoes are linear power. In dB or as amplitude they may fit well, with wrong values."""

import attrs
import numpy as np

from altlib.altimeter.retrack import fitting
from altlib.altimeter.retrack.estimation import NOISE_FREE, Batch, spread_over
from altlib.altimeter.retrack.methods import METHODS
from altlib.altimeter.retrack.neighbours import Mask

USUAL_LOOKS = (25, 350)


def check_power(batch: Batch, good: Mask) -> tuple[str, bool]:
    """A warning about the echoes' speckle, if any, and whether their values are surely wrong."""
    some, radar = batch.some(spread_over(good, 200)), batch.radar
    if len(some.power) < 10:
        return "", False
    power = some.echoes(slice(None))
    power /= power[:, radar.fit_window].max(axis=1, keepdims=True)
    (floor, quiet), (level, speckle) = (
        # Second differences have six times the variance of one gate, and none of a slope.
        (
            np.median(part),
            np.median(np.diff(part, 2).std(axis=1)) / 6**0.5 if part[0].size > 4 else 0,
        )
        for part in (power[:, radar.noise_window], power[:, radar.trailing_window])
    )
    looks = (level / max(speckle, 1e-9)) ** 2
    if radar.looks is None and batch.looks < USUAL_LOOKS[0]:
        looks = batch.looks
    elif looks < (2.5 * radar.looks if radar.looks else USUAL_LOOKS[1]):
        return "", False
    remedy = "so every echo is flagged. Retracking needs them in linear power"
    # Speckle multiplies the power, so in dB it is as strong in the noise as behind the edge.
    if speckle > 1e-4 and 0.75 < quiet / speckle < 1.33 and floor < 0.6 * level and looks > 100:
        return f"the echoes seem to be in dB, {remedy}", True
    if looks > NOISE_FREE:
        return "", False
    if _roughness(some, power**2) < 0.8 * _roughness(some, power):
        return f"the echoes seem to be amplitudes, whose squares fit better, {remedy}", True
    return (
        f"the echoes scatter as if they had {looks:.0f} looks. Check that they are single "
        "echoes of the sea, in linear power, and that the instrument is described rightly"
    ), False


def _roughness(batch: Batch, power: np.ndarray) -> float:
    """The exact fit's misfit by blocks over that by gates, which a wrong shape raises."""
    radar = attrs.evolve(batch.radar, gate_gains=None)
    fit = attrs.evolve(batch, power=power, radar=radar, method=METHODS["exact"]).fit()
    ratio = (fit[fitting.BLOCK_MISFIT] / fit[fitting.MISFIT]) ** 2
    return float(np.nan_to_num(ratio, nan=3.0).mean())
