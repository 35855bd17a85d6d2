"""Lowering the noise of wave height and range, by using each one's error to predict the other's."""

import numpy as np
import xarray as xr

from altlib._core.errors import AltlibError
from altlib.altimeter.models import Array
from altlib.altimeter.retrack.neighbours import segments
from altlib.altimeter.variables import is_dated, meaning, restored, with_added
from altlib.instruments.pulse_limited import altimeter_of

HALF_WINDOW = 1.5  # s to each side, about 10 km; what varies faster is taken for noise
LEAST_ECHOES = 5  # good ones in that window


def adjust(fit: xr.Dataset) -> xr.Dataset:
    """Add ``swh_adjusted`` and ``range_adjusted`` (m), which have about half the noise.

    Speckle that raises an echo's wave height also lengthens its range (Zaron and deCarvalho 2016;
    Quartly 2019). With rho the correlation of the two errors, from each echo's own covariance,

        swh_adjusted = swh - rho (swh_error / range_error) x (the range's short-scale part),

    and likewise for the range. The short-scale part is what a straight line through the good
    echoes within 1.5 s leaves. Neither quantity is smoothed, but a true short wave in one leaks
    into the other; docs/retracking.md says how much. Flagged and isolated echoes stay unchanged.

    ``fit`` is from `retrack`, in the order of the track, and must have a ``range``. If it has
    ``ssh`` or ``sla``, it gets ``ssh_adjusted`` or ``sla_adjusted`` too.

    >>> echoes = altlib.simulate.noisy_echoes("hy2a", 2000, swh=2).assign(
    ...     window_range=("time", np.full(2000, 960e3))
    ... )
    >>> fit = altlib.adjust(altlib.retrack(echoes))
    >>> round(fit.swh.std().item(), 1), round(fit.swh_adjusted.std().item(), 1)
    (0.2, 0.1)
    """
    if not isinstance(fit, xr.Dataset) or "error_correlation" not in fit or "count" in fit:
        raise AltlibError(
            "adjust takes single echoes' values from retrack, with their error_correlation. "
            "Adjust before you average, and retrack again a file that lacks that variable"
        )
    if "range" not in fit:
        raise AltlibError("adjust needs the range, but the echoes came without the tracker's range")
    fit = restored(fit)
    good = fit.flag.values == 0
    if good.any() and np.isnan(fit.error_correlation.values[good]).all():
        raise AltlibError(f"the {fit.method} method gives no covariance, which adjust needs")
    radar = altimeter_of(fit.attrs)
    swh, rho = fit.swh.values, fit.error_correlation.values
    below = fit.range.values - np.asarray(fit.get("altitude", 0))  # the orbit's climb is taken out
    ratio = fit.swh_error.values / (fit.epoch_error.values * radar.gate_length)
    good &= np.isfinite(swh + below + rho * ratio)
    errors = np.zeros((2, good.size))
    for part in segments(fit.time.values if is_dated(fit) else None, good.size):
        use, half = good[part], round(HALF_WINDOW * radar.echo_rate)
        for error, factor, other in zip(
            errors, (rho * ratio, rho / ratio), (below, swh), strict=True
        ):
            # The second filter keeps the means, although the factor varies with the noise.
            predicted = factor[part] * _short_scales(other[part], use, half)
            error[part] = _short_scales(predicted, use, half)
    added = {"swh_adjusted": swh - errors[0], "range_adjusted": fit.range.values - errors[1]}
    added |= {
        f"{name}_adjusted": fit[name].values + errors[1]
        for name in ("ssh", "sla")
        if name in fit and meaning(fit[name]).quantity == "height"
    }
    return with_added(fit, added)


def _short_scales(values: Array, use: np.ndarray, half: int) -> Array:
    """Each value less a straight line through those in ``use`` within ``half``; else zero."""
    if not use.any():
        return np.zeros(use.size)
    values, lag = np.where(use, values - values[use][0], 0), np.arange(-half, half + 1.0)

    def sums(column: Array, power: int) -> Array:
        return np.convolve(column, lag**power)[half:-half]

    count, first, second = (sums(use * 1.0, power) for power in range(3))
    spread = np.maximum(count * second - first**2, 1e-9)
    line = (second * sums(values, 0) - first * sums(values, 1)) / spread
    return np.where(use & (count >= LEAST_ECHOES), values - line, 0)
