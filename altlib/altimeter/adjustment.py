"""Lowering the noise of wave height and range, by using each one's error to predict the other's."""

import numpy as np
import xarray as xr

from altlib._core.errors import AltlibError
from altlib.altimeter.flags import well_measured
from altlib.altimeter.retrack.neighbours import in_time_order
from altlib.altimeter.retrack.running import running_line
from altlib.altimeter.variables import (
    Array,
    blank_flagged,
    column,
    ours_among,
    restored,
    with_added,
)
from altlib.instruments.pulse_limited import altimeter_of

HALF_WINDOW = 1.525  # s to each side, about 10 km; what varies faster is taken for noise


def adjust(fit: xr.Dataset) -> xr.Dataset:
    r"""Add ``swh_adjusted`` and ``range_adjusted`` (m), which have about half the noise.

    Speckle that raises an echo's wave height also lengthens its range (Zaron and deCarvalho 2016;
    Quartly 2019). With :math:`\rho` the two errors' correlation, from each echo's own covariance,

    .. math:: H_\mathrm{adjusted} = H - \rho \, \frac{\sigma_H}{\sigma_R} \, \Delta R

    and likewise for the range. :math:`H` is ``swh``, and the sigmas are ``swh_error`` and
    ``range_error``. :math:`\Delta R` is the range's short-scale part: what a straight line through
    the good echoes within 1.5 s leaves. Neither quantity is smoothed, but a true short wave in one
    leaks into the other; docs/retracking.md says how much. Isolated echoes stay
    unchanged. A bad range correction spoils only sea level, so it leaves no echo out.

    ``fit`` is from `retrack`, and must have a ``range``. Neighbours are found by time; echoes with
    no dates must be in the order of the track. If ``fit`` has ``ssh`` or ``sla``, it gets
    ``ssh_adjusted`` or ``sla_adjusted`` too. A correction table may be applied before or after.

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
    if fit.attrs.get("method") == "threshold":
        raise AltlibError("the threshold method gives no covariance, which adjust needs")
    fit = restored(fit)
    return blank_flagged(with_added(fit, adjusted_values(fit)))


def adjusted_values(fit: xr.Dataset) -> dict[str, Array]:
    """The variables that `adjust` adds."""
    to_swh, to_range = _predicted_errors(fit)
    added = {
        "swh_adjusted": column(fit, "swh") - to_swh,
        "range_adjusted": column(fit, "range") - to_range,
    }
    for name in ours_among(fit, ["ssh", "sla"]):
        added[f"{name}_adjusted"] = column(fit, name) + to_range
    return added


def _predicted_errors(fit: xr.Dataset) -> Array:
    """Rows of each echo's error in wave height and in range (m); zero where it cannot be told."""
    radar = altimeter_of(fit.attrs)
    swh, rho = column(fit, "swh"), column(fit, "error_correlation")
    below = column(fit, "range") - column(fit, "altitude", 0)  # the orbit's climb is taken out
    ratio = column(fit, "swh_error") / (column(fit, "epoch_error") * radar.gate_length)
    order, seconds = in_time_order(fit, swh.size, radar.echo_rate)
    use = (well_measured(column(fit, "flag")) & np.isfinite(swh + below + rho * ratio))[order]
    rows, seconds = np.arange(swh.size)[order][use], seconds[use]

    errors = np.zeros((2, swh.size))
    for error, factor, other in zip(errors, (rho * ratio, rho / ratio), (below, swh), strict=True):
        predicted = factor[rows] * _short_scales(other[rows], seconds)
        # The second filter keeps the means, although the factor varies with the noise.
        error[rows] = _short_scales(predicted, seconds)
    return errors


def _short_scales(values: Array, seconds: Array) -> Array:
    """Each value less a straight line through its neighbours in time; zero if they are too few."""
    line, _ = running_line(values, seconds, HALF_WINDOW)
    return np.where(np.isnan(line), 0, values - line)
