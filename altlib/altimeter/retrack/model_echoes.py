"""The model echoes that retracked values stand for."""

import numpy as np
import xarray as xr

from altlib._core.errors import AltlibError
from altlib.altimeter.flags import Flag
from altlib.altimeter.models import Array, tilt_of, unit_echoes
from altlib.altimeter.retrack.methods import METHODS
from altlib.instruments.pulse_limited import altimeter_of

_NEEDED = {"swh_squared", "epoch", "amplitude", "noise_floor", "mispointing_squared"}


def fitted_echoes(fit: xr.Dataset) -> Array:
    """Each fit's model echo, to draw over the data: `echo` at the values that `retrack` found.

    The result is an (echo, gate) array in the input's unit of power, with the receiver's gains in
    it, and NaN where there is no fit. One echo chosen from ``fit`` gives one row of gates.

    >>> power = altlib.echo("hy2a", swh=3, noise_floor=0.02)
    >>> curves = altlib.fitted_echoes(altlib.retrack(power, "hy2a"))
    >>> curves.shape, bool(abs(curves - power).max() < 0.001)
    ((1, 128), True)
    """
    if not isinstance(fit, xr.Dataset) or _NEEDED - set(fit) or "method" not in fit.attrs:
        raise AltlibError("fitted_echoes takes a Dataset from retrack")
    if fit.epoch.ndim == 0:
        return fitted_echoes(fit.expand_dims("time"))[0]
    radar = altimeter_of(fit.attrs)
    power = np.full((fit.epoch.size, radar.gates), np.nan)
    found = np.isfinite(fit.epoch.values)
    fit = fit.isel({fit.epoch.dims[0]: found})
    epoch, swh_squared, squared = (
        np.asarray(fit[name], float) for name in ("epoch", "swh_squared", "mispointing_squared")
    )
    tilt = np.sign(squared) * tilt_of(radar, np.sqrt(np.abs(squared)))
    nominal = np.asarray(fit.get("flag", 0), int) & Flag.BAD_ALTITUDE.value
    altitude = np.where(nominal, radar.altitude, fit.get("altitude", radar.altitude))
    # A correction table replaces the method's own values by those of the true echo.
    model = "exact" if "correction" in fit.attrs else METHODS[fit.method].model
    moments = float(fit.attrs.get("skewness", 0)), 0.0
    shape = unit_echoes(radar, model, epoch, swh_squared, tilt, altitude, moments)
    power[found] = shape * fit.amplitude.values[:, None] + fit.noise_floor.values[:, None]
    return radar.filtered(power)
