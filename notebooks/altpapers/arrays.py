"""From a Dataset of echoes to the plain arrays that the notebooks' steps take."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from altlib._core.coast import distance_to_coast
from altlib.altimeter.averaging import Seconds
from altlib.altimeter.variables import OCEAN, UNKNOWN_SURFACE
from altlib.instruments.pulse_limited import ALTITUDE_LIMITS, altimeter_of

Array = NDArray[Any]

MEDIAN_STEP = 0.6745  # half of all Gaussian values are within this many standard deviations


def usable_gates(echoes: xr.Dataset) -> tuple[Array, Array]:
    """The power (echo, gate) in the instrument's ``fit_gates``, and those gates, counted from 0.

    The receiver's gains are divided out. An echo that lacks one of the gates is NaN in all.
    """
    radar = altimeter_of(echoes.attrs)
    power = radar.filtered(echoes.waveform.values, undo=True)[:, radar.fit_window]
    whole = np.isfinite(power).all(axis=1, keepdims=True)
    return np.where(whole, power, np.nan), np.arange(radar.gates)[radar.fit_window]


def on_trailing_edge(echoes: xr.Dataset, gate: Array) -> Array:
    """Which of these gates are among the instrument's ``trailing_gates``."""
    window = altimeter_of(echoes.attrs).trailing_window
    return (gate >= window.start) & (gate < window.stop)


def at_gate(power: Array, column: Array) -> Array:
    """Each echo's power in its own column."""
    return power[np.arange(len(power)), column]


def over_sea(echoes: xr.Dataset) -> Array:
    """Whether each echo is over the sea by its source's surface type. True if it has none."""
    surface = np.broadcast_to(echoes.get("surface_type", OCEAN), echoes.sizes["time"])
    return np.isin(surface, [OCEAN, UNKNOWN_SURFACE])


def kilometres_offshore(echoes: xr.Dataset) -> Array:
    """Each echo's distance from the coast, which is NaN if it has no position."""
    nowhere = np.full(echoes.sizes["time"], np.nan)
    return (
        distance_to_coast(echoes.get("latitude", nowhere), echoes.get("longitude", nowhere)) / 1e3
    )


def altitude_of(echoes: xr.Dataset) -> Array:
    """Each echo's altitude (m), or NaN if it is impossible. By default it is the instrument's."""
    nominal = altimeter_of(echoes.attrs).altitude
    altitude = np.broadcast_to(echoes.get("altitude", nominal), echoes.sizes["time"])
    possible = (altitude >= ALTITUDE_LIMITS[0]) & (altitude <= ALTITUDE_LIMITS[1])
    return np.where(possible, altitude, np.nan)


def second_of(echoes: xr.Dataset) -> Array:
    """Each echo's second, as its row in `altlib.altimeter.mean_echoes`."""
    return Seconds(echoes, echoes.sizes["time"]).index


def looks_of(echoes: xr.Dataset) -> Array:
    """The looks of each echo or mean. Unknown ones come from the steps between trailing gates."""
    count = np.maximum(np.broadcast_to(echoes.get("count", 1), echoes.sizes["time"]), 1)
    if looks := altimeter_of(echoes.attrs).looks:
        return looks * count
    power, gate = usable_gates(echoes)
    tail = np.where(power > 0, power, np.nan)[:, on_trailing_edge(echoes, gate)]
    steps = np.abs(np.diff(np.log(tail))) * np.sqrt(count)[:, None]
    spread = np.nanmedian(steps) / MEDIAN_STEP if np.isfinite(steps).any() else 1.0
    return 2 / max(spread, 1e-3) ** 2 * count
