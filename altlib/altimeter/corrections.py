"""Correction tables: what a retracker gets wrong on noise-free echoes, and taking it out again.

The method is that of Wang, Xu, Xu and Shi (2013), doi:10.3724/SP.J.1146.2012.01058.
"""

from collections.abc import Callable
from operator import length_hint
from typing import Any

import numpy as np
import xarray as xr
from attrs import evolve
from numpy.typing import ArrayLike, NDArray

from altlib._core.errors import AltlibError, check_choice, checked_number, warn
from altlib._core.limits import MAX_TABLE_NODES, check_size
from altlib.altimeter.adjustment import adjusted_values
from altlib.altimeter.averaging import Seconds
from altlib.altimeter.flags import Flag, well_measured
from altlib.altimeter.inversion import AXES, Surface, signed_square
from altlib.altimeter.models import FLAT_SEAS, MAX_SWH, Array, echo
from altlib.altimeter.retrack.methods import METHODS
from altlib.altimeter.retrack.retracking import retrack
from altlib.altimeter.sea_level import sea_level
from altlib.altimeter.variables import (
    TABLES,
    VARIABLES,
    blank_flagged,
    meaning,
    ours_among,
    restored,
    signed_root,
    with_added,
)
from altlib.altimeter.wind import with_wind
from altlib.instruments.definitions import to_attributes
from altlib.instruments.pulse_limited import (
    ALTIMETERS,
    Altimeter,
    AltimeterLike,
    altimeter_of,
    as_altimeter,
)

DEFAULT_SWH = np.arange(2, 49) / 4  # 0.5 to 12 m
DEFAULT_MISPOINTING = np.arange(17) / 20  # 0 to 0.8 degrees
SNR_LIMITS = (0.0, 100.0)  # dB
CHUNK = 4096  # nodes simulated at a time
# The exponential response grows at large mispointing, and the pulse's side lobes carry that ahead
# of the echo. Past this share of the leading edge, the echo shows only where the pulse was cut.
MAX_PEDESTAL = 0.1
ALTITUDE_REACH = 0.1  # the share by which an echo's altitude may differ from the table's
SPECKLE_REACH = 5.0  # standard errors by which an echo may differ from its second
LEAST_ECHOES = 5  # good ones, for a second to speak for its echoes

_ATTRIBUTES = TABLES["corrections"]


def correction_table(
    instrument: AltimeterLike,
    *,
    swh: ArrayLike | None = None,
    mispointing: ArrayLike | None = None,
    flat_sea: str = "exact",
    method: str = "brown",
    skewness: float = 0,
    snr: float | None = None,
) -> xr.Dataset:
    """Retrack a noise-free echo at each wave height and mispointing, and tabulate the errors.

    The echoes have the instrument's pulse and nominal altitude, and their epoch at its tracking
    gate. A node that the retracker cannot fit is NaN, with an `AltlibWarning`.

    Parameters
    ----------
    instrument
        An `Altimeter`, its name or a TOML file.
    swh
        True wave heights (m). By default 0.5 to 12, every 0.25.
    mispointing
        True angles from nadir (degrees), up to one beamwidth. By default 0 to 0.8, every 0.05.
    flat_sea
        The echoes' flat-sea response: ``exact`` (Bessel) or ``exponential``.
    method
        The retracker to correct, as in `retrack`.
    skewness
        Of the sea's height. The retracker assumes none, so the table corrects for it.
    snr
        The echo's peak over the thermal noise (dB). By default there is no thermal noise.

    Returns
    -------
    ``range_correction`` (m), ``swh_correction`` (m), ``sigma0_correction`` (dB) and
    ``mispointing_correction`` (degrees), each true minus retracked, over ``true_swh`` and
    ``true_mispointing``. The correction to sea surface height is minus that to range.

    Examples
    --------
    The method is that of Wang, Xu, Xu and Shi (2013). Brown's form reads a 2 m sea too high:

    >>> table = altlib.correction_table("hy2a", swh=2, mispointing=[0, 0.7])
    >>> table.swh_correction.values.round(2).tolist()
    [[-0.13, -0.71]]
    """
    radar = as_altimeter(instrument)
    check_choice("flat_sea", flat_sea, FLAT_SEAS)
    check_choice("method", method, METHODS)
    skewness = checked_number("skewness", skewness, -1, 1)
    noise = {} if snr is None else {"snr": checked_number("snr", snr, *SNR_LIMITS, "dB")}
    if mispointing is None:
        mispointing = DEFAULT_MISPOINTING[radar.beamwidth >= DEFAULT_MISPOINTING]
    heights = _nodes("swh", DEFAULT_SWH if swh is None else swh, MAX_SWH, "m")
    angles = _nodes("mispointing", mispointing, radar.beamwidth, "degrees")
    check_size("table nodes", heights.size * angles.size, MAX_TABLE_NODES)

    true = np.stack(np.meshgrid(heights, angles, indexing="ij"), -1).reshape(-1, 2)
    floor = 10 ** (-noise.get("snr", np.inf) / 10)
    parts = [
        _errors(radar, true[start : start + CHUNK], flat_sea, method, skewness, floor)
        for start in range(0, len(true), CHUNK)
    ]
    values = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    if (empty := np.isnan(values["swh_correction"])).any():
        message = (
            f"{method} cannot fit {radar.name}'s {flat_sea} echo at {empty.sum()} of "
            f"{empty.size} nodes, from {true[empty, 1].min():g} degrees"
        )
        if empty.all():
            raise AltlibError(message)
        warn(f"{message}; they are left empty")
    return xr.Dataset(
        {
            name: (AXES, column.reshape(heights.size, -1), dict(_ATTRIBUTES[name]))
            for name, column in values.items()
        },
        {
            name: (name, nodes, dict(_ATTRIBUTES[name]))
            for name, nodes in zip(AXES, (heights, angles), strict=True)
        },
        {"product": "correction_table", "method": method, "flat_sea": flat_sea}
        | {"skewness": skewness, "epoch": radar.tracking_gate}
        | noise
        | to_attributes(radar),
    )


def _nodes(name: str, values: Any, highest: float, unit: str) -> Array:
    check_size("table nodes", length_hint(values), MAX_TABLE_NODES)
    try:
        nodes = np.atleast_1d(np.asarray(values, float))
    except (TypeError, ValueError):
        nodes = np.empty(0)
    if nodes.ndim != 1 or not nodes.size:
        raise AltlibError(f"{name} must be a number or a list of numbers")
    for extreme in (nodes.min(), nodes.max()):
        checked_number(name, float(extreme), 0, highest, unit)
    return np.unique(nodes)


def _errors(
    radar: Altimeter, true: Array, flat_sea: str, method: str, skewness: float, floor: float
) -> dict[str, Array]:
    """True minus retracked, for an echo at each row of wave height and mispointing."""
    swh, angle = true.T
    # Retracking divides the gains out again, and the looks scale only the error bars.
    radar = evolve(radar, gate_gains=None, looks=100)
    power = echo(radar, swh=swh, mispointing=angle, skewness=skewness, model=flat_sea)
    peak = power[:, radar.fit_window].max(axis=1, keepdims=True)
    # The nodes are no track, and each is clean throughout, so coastal means exact.
    method = "exact" if METHODS[method].coastal else method
    fit = retrack(power + floor * peak, radar, method=method, edit=False)
    usable = fit.flag.values & ~Flag.MISFIT.value == 0  # the misfit is what a table is for
    if flat_sea == "exponential":
        edge = 2 * power[:, round(radar.tracking_gate)]
        usable &= power[:, radar.fit_window.start] < MAX_PEDESTAL * edge
    errors = {
        "range_correction": (radar.tracking_gate - fit.epoch.values) * radar.gate_length,
        "swh_correction": swh - fit.swh.values,
        "sigma0_correction": -10 * np.log10(fit.amplitude.values),
        "mispointing_correction": angle - signed_root(fit.mispointing_squared.values),
    }
    return {name: np.where(usable, values, np.nan) for name, values in errors.items()}


def corrected(retracked: xr.Dataset, table: xr.Dataset) -> xr.Dataset:
    """`altlib.apply_correction`, once the table is in memory."""
    radar = _check_fit(retracked, table)
    surface, retracked = Surface(table), restored(retracked)
    swh, squared = (np.asarray(retracked[name], float) for name in ("swh", "mispointing_squared"))
    if "swh_squared" in retracked:  # the fit's own parameters outlast a flag
        swh = np.where(np.isnan(swh), signed_root(retracked.swh_squared.values), swh)
    state = np.column_stack([signed_square(swh), squared])
    true, found = surface.invert(state)
    true_swh, true_angle = signed_root(true).T
    to_range, to_sigma0 = surface(true)[:, 2:].T

    stretch = np.abs(surface.inverse_slopes(true)[:, 0, 0])

    def stretched(error: Array) -> Array:
        spread = stretch * _spread_of_square(swh, error)
        return (signed_root(true[:, 0] + spread) - signed_root(true[:, 0] - spread)) / 2

    rules: dict[str, Callable[[Array], Array]] = {  # by the quantity that a variable holds
        "swh": lambda value: value - swh + true_swh,
        "swh_squared": lambda value: value - state[:, 0] + true[:, 0],
        "swh_spread": stretched,
        "mispointing": lambda value: value - squared + true[:, 1],
        "epoch": lambda value: value + to_range / radar.gate_length,
        "range": lambda value: value + to_range,
        "height": lambda value: value - to_range,
        "sigma0": lambda value: value + to_sigma0,
        "amplitude": lambda value: value * 10 ** (to_sigma0 / 10),
    }
    changed = {
        name: rules[quantity](variable.values)
        for name, variable in retracked.data_vars.items()
        if (quantity := meaning(variable).quantity) and variable.dims == retracked.swh.dims
    }

    outside = ~(found & _covered(retracked, radar, surface, state, true)) & np.isfinite(swh)
    flag = retracked.flag.values if "flag" in retracked else 0
    added = {
        "range_correction": to_range,
        "swh_correction": true_swh - swh,
        "sigma0_correction": to_sigma0,
        "mispointing_correction": true_angle - signed_root(squared),
        "flag": (flag | outside * Flag.OUTSIDE_TABLE.value).astype(np.int32),
    }
    about = _ATTRIBUTES | {"flag": VARIABLES["flag"].attributes}
    (swh_low, swh_high), (angle_low, angle_high) = surface.limits
    result = retracked.assign(
        {name: retracked[name].copy(data=values) for name, values in changed.items()}
        | {name: (retracked.swh.dims, values, dict(about[name])) for name, values in added.items()}
    ).assign_attrs(
        correction=f"table from the {table.attrs.get('flat_sea')} flat-sea response, "
        f"{swh_low:g} to {swh_high:g} m, {angle_low:g} to {angle_high:g} degrees"
    )
    result = blank_flagged(result)
    if ours_among(result, ["swh_adjusted"]) and _can_be_adjusted(result):
        result = with_added(result, adjusted_values(result))  # as if the table had come first
    if ours_among(result, ["ssh"]) and {"altitude", "range"} <= set(result):
        return sea_level(result)  # whose sea state bias may follow the wave height
    return with_wind(result) if ours_among(result, ["wind_speed"]) else result


def _can_be_adjusted(values: xr.Dataset) -> bool:
    """Whether these are single echoes' values, with all that `adjust` worked from."""
    needed = {"range", "swh_error", "epoch_error", "error_correlation"}
    return "count" not in values and needed <= set(values)


def _spread_of_square(swh: Array, error: Array) -> Array:
    """The s for which the roots of swh^2 + s and swh^2 - s lie twice ``error`` apart."""
    size = np.abs(swh)
    within = 2 * error * np.sqrt(np.maximum(size**2 - error**2, 0))
    across = error**2 + size**4 / np.maximum(4 * error**2, 1e-30)  # swh^2 - s is negative
    return np.where(size**2 >= 2 * error**2, within, across)


def _covered(
    retracked: xr.Dataset, radar: Altimeter, surface: Surface, state: Array, true: Array
) -> NDArray[np.bool_]:
    """Whether the sea behind each value lies in the table."""
    # How far speckle moves one echo's squared mispointing: 15 standard deviations for HY-2A,
    # and 5 for Jason.
    wobble = (radar.beamwidth / 3) ** 2
    covered = surface.covers(true, wobble)
    if "count" not in retracked and {"flag", "misfit", "swh_error"} <= set(retracked):
        seconds = Seconds(retracked, len(state))
        good = well_measured(retracked.flag.values)
        mean = np.column_stack([seconds.mean(column, good) for column in state.T])
        spread = _spread_of_square(retracked.swh.values, retracked.swh_error.values)
        spread = seconds.mean(spread, good)[seconds.index]
        # The misfit is near 1 for speckle, and far less for a mean echo, which speaks for itself.
        reach = np.column_stack([SPECKLE_REACH * spread, np.full_like(spread, wobble)])
        misfit = retracked.misfit.values
        typical = (np.abs(state - mean[seconds.index]) <= reach * misfit[:, None]).all(axis=1)
        typical &= (misfit > 0.5) & (seconds.sum(good) >= LEAST_ECHOES)[seconds.index]
        second_covered = surface.covers(surface.invert(mean)[0], wobble)
        covered = np.where(typical, second_covered[seconds.index], covered)
    if "altitude" in retracked:
        covered &= ~(np.abs(retracked.altitude.values / radar.altitude - 1) > ALTITUDE_REACH)
    return covered


def _check_fit(retracked: Any, table: Any) -> Altimeter:
    """Refuse a table that is not for these values. Returns the table's instrument."""
    if not isinstance(table, xr.Dataset) or table.attrs.get("product") != "correction_table":
        raise AltlibError("apply_correction takes retracked values, then a correction table")
    if not isinstance(retracked, xr.Dataset) or {"swh", "mispointing_squared"} - set(retracked):
        raise AltlibError("apply_correction takes a Dataset from retrack or from average")
    if retracked.swh.ndim != 1:
        raise AltlibError("apply_correction takes a series of echoes; choose one as a list of one")
    if "correction" in retracked.attrs or "swh_correction" in retracked:
        raise AltlibError("these values have been corrected by a table already")
    made_for, used = table.attrs.get("method"), retracked.attrs.get("method")
    if made_for != used:
        raise AltlibError(
            f"the correction table was made for the method {made_for}, "
            f"but the echoes were retracked with {used}"
        )
    if retracked.attrs.get("skewness"):
        raise AltlibError("a table is for echoes retracked with no skewness; give it to the table")
    ours, theirs = altimeter_of(table.attrs), altimeter_of(retracked.attrs)
    twins = {ours.name, theirs.name} <= ALTIMETERS.keys() and ours.reference == theirs.reference
    if ours.name != theirs.name and not twins:  # HY-2B, C and D carry the same radar
        raise AltlibError(
            f"the correction table was made for the instrument {ours.name}, not {theirs.name}"
        )
    fields = ["gates", "gate_duration", "beamwidth", "altitude", "tracking_gate"]
    check_choice("method", used, METHODS)
    fields += ["pulse_stretch", "fit_window", "noise_window", *METHODS[str(used)].depends_on]
    # A table may bring its own pulse to a method that uses none, unless the echoes name theirs.
    if theirs.pulse != "sinc2" and "pulse" not in fields:
        fields.append("pulse")
    if unlike := [name for name in fields if getattr(ours, name) != getattr(theirs, name)]:
        raise AltlibError(
            f"the correction table was made for another instrument named {ours.name}: "
            f"they differ in {', '.join(unlike).replace('_window', '_gates')}"
        )
    return ours
