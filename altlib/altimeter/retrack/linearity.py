"""Whether echoes are linear power. In dB or as amplitude they may fit well, with wrong values."""

import attrs
import numpy as np

from altlib.altimeter.flags import Finding, Flag
from altlib.altimeter.retrack.batches import NOISE_FREE, Batch, spread_over
from altlib.altimeter.retrack.workspace import BLOCK_MISFIT, MISFIT, TILT, Mask

USUAL_LOOKS = (25, 350)


def check_power(batch: Batch, good: Mask) -> Finding | None:
    """What the speckle of the ``good`` echoes shows to be wrong, if anything."""
    some, radar = batch.some(spread_over(good, 200)), batch.radar
    if len(some.power) < 10:
        return None
    power = some.echoes()
    power = power / power[:, radar.fit_window].max(axis=1, keepdims=True)
    quiet, speckle = (_speckle(power[:, w]) for w in (radar.noise_window, radar.trailing_window))
    looks = float(np.median(power[:, radar.trailing_window]) / max(speckle, 1e-9)) ** 2
    if radar.looks is None and batch.looks < USUAL_LOOKS[0]:
        looks = batch.looks
    elif looks < (2.5 * radar.looks if radar.looks else USUAL_LOOKS[1]) or speckle < 1e-4:
        return None
    readings = {"amplitudes": power**2} if looks < NOISE_FREE else {}
    # Speckle multiplies the power, so in dB it is as strong in the noise as behind the edge.
    if 0.7 < quiet / speckle < 1.4:
        readings = {"in dB": np.exp((power - 1) / (speckle * np.sqrt(radar.looks or 100)))}
    for name, linear in readings.items():
        (as_given, _), (converted, tilt) = _trial(some, power), _trial(some, linear)
        # A high sea fits about as well either way. A raised noise floor then gives the scale away,
        # provided that the converted echoes do not decay faster than an antenna allows.
        raised = np.median(power[:, radar.noise_window]) > 0.05 and tilt > -0.25
        if converted < (1.3 if raised else 0.8) * as_given:
            return Finding(
                f"the echoes seem to be {name}, so every one is flagged. "
                "Retracking needs them in linear power",
                Flag.IMPLAUSIBLE.value,
            )
    if looks > NOISE_FREE:
        return None
    return Finding(
        f"the echoes scatter as if they had {looks:.0f} looks. Check that they are single "
        "echoes of the sea, in linear power, and that the instrument is described rightly"
    )


def _speckle(power: np.ndarray) -> float:
    """A gate's scatter, from fourth differences: they have 70 times its variance, and no slope."""
    steps = np.abs(np.diff(power, 4))
    return float(np.median(steps)) / 0.6745 / 70**0.5 if steps.size else 0.0


def _trial(batch: Batch, power: np.ndarray) -> tuple[float, float]:
    """The exact fit's misfit by blocks over that by gates, which a wrong shape raises; its tilt."""
    radar = attrs.evolve(batch.radar, gate_gains=None)
    fit = attrs.evolve(batch, power=power, radar=radar).exact().fit()
    ratio = (fit[BLOCK_MISFIT] / fit[MISFIT]) ** 2
    tilt = np.nan_to_num(fit[TILT], nan=-1)
    return float(np.nan_to_num(ratio, nan=3.0).mean()), float(np.median(tilt))
