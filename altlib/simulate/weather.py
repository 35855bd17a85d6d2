"""Winds for the telemetry simulator: a made-up field, and the sea's sigma0 under any field."""

import os
from typing import Any

import numpy as np
import xarray as xr

from altlib._core.earth import MEAN_RADIUS, local_axes, unit_vectors
from altlib._core.errors import AltlibError, PathLike
from altlib.instruments.pencil_beam import POLARISATIONS, Scatterometer
from altlib.io.wind_fields import read_wind_field
from altlib.scatterometer.wind.fields import (
    WindGrid,
    at_one_time,
    checked_field,
    to_components,
    to_speed_and_direction,
)
from altlib.scatterometer.wind.model import Model, as_model, evaluate
from altlib.scatterometer.wind.variables import AXES, described
from altlib.simulate.scene import GLOBE

STEP = 0.25  # degrees
STORM = (48.0, -32.0)  # latitude and longitude of its centre
STORM_SPEED, STORM_RADIUS = 20.0, 300e3  # m/s at its strongest, and how far out that is (m)
INFLOW = np.radians(15)  # friction turns the wind toward the centre
FRONT_BEARING = np.radians(205)  # from the storm's centre
FRONT_DISTANCE, FRONT_WIDTH = 900e3, 50e3  # m: where it is strongest, and how wide it is
FRONT_JUMP = 12.0  # m/s, of the wind along the front


def wind_field() -> xr.Dataset:
    """A made-up wind at 10 m over the globe, on a grid of 0.25 degrees, for `simulate_telemetry`.

    It has belts of trades and westerlies, and a storm at 48 N, 32 W with a cold front to its
    south-west. HY-2A passes over the storm on 2011-10-20 at 20:02 UTC.

    >>> field = altlib.simulate.wind_field()
    >>> round(np.hypot(field.eastward_wind, field.northward_wind).max().item())
    25
    """
    latitude = np.arange(-90, 90 + STEP, STEP)
    longitude = np.arange(-180, 180 + STEP, STEP)
    belts, y = GLOBE["belts"], latitude[:, None]
    eastward, northward = to_components(
        np.interp(y, belts["latitude"], belts["speed"]),
        np.interp(y, belts["latitude"], belts["direction"]),
    )

    east, north, up = local_axes(*STORM)
    vertical = unit_vectors(y, longitude)
    place = MEAN_RADIUS * vertical @ (east + 1j * north)  # as seen from above the storm
    near_side = vertical @ up > 0
    calmed = 1 - np.exp(-(abs(place / (3 * STORM_RADIUS)) ** 2)) * near_side / 2
    wind = (eastward + 1j * northward) * calmed + (_storm(place) + _front(place)) * near_side
    axes = described("latitude", {"latitude": latitude})
    axes |= described("longitude", {"longitude": longitude})
    components = described(AXES, {"eastward_wind": wind.real, "northward_wind": wind.imag})
    return xr.Dataset(components, axes, {"product": "wind_field", "source": "simulated"})


def _storm(place: Any) -> Any:
    """An anticlockwise vortex. Places (m) and winds are complex numbers: east + i north."""
    scaled = place / STORM_RADIUS
    return STORM_SPEED * 1j * scaled * np.exp(1 - abs(scaled) + 1j * INFLOW)


def _front(place: Any) -> Any:
    """A line across which the wind veers: on its warm side, it blows toward the storm."""
    outward = 1j * np.exp(-1j * FRONT_BEARING)
    turned = place / outward / FRONT_DISTANCE  # the real part is along the front
    fading = np.exp(-4 * abs(turned - 1) ** 2)
    side = np.tanh(2 * turned.imag * FRONT_DISTANCE / FRONT_WIDTH)
    return -outward * FRONT_JUMP / 2 * side * fading


class WindySea:
    """The sea under a field of wind, as a radar's beams see it."""

    def __init__(self, wind: xr.Dataset | PathLike, model: Model | None, radar: Scatterometer):
        if isinstance(wind, str | os.PathLike):
            wind = read_wind_field(wind)
        self.wind = WindGrid(at_one_time(checked_field(wind, "wind"), "wind"))
        self.model = as_model(model, radar.frequency)
        self.polarisations = np.array([POLARISATIONS.index(name) for name in radar.polarisations])
        if model is None and np.isnan(self.model(10, 0, 45, self.polarisations)).any():
            raise AltlibError(
                f"the built-in model lacks one of {radar.polarisations}: give a model"
            )

    def sigma0(
        self, beams: Any, latitude: Any, longitude: Any, azimuth: Any, incidence: Any
    ) -> Any:
        """Linear sigma0 at the footprints' centres. Angles are in degrees."""
        wind = self.wind(latitude, longitude)
        speed, direction = to_speed_and_direction(wind["eastward_wind"], wind["northward_wind"])
        known = np.isfinite(speed)
        arguments = speed, (direction - azimuth) % 360, incidence, self.polarisations[beams]
        sigma0 = np.full(speed.shape, np.nan)
        if known.any():  # a user's model need not take NaN, nor empty arrays
            sigma0[known] = evaluate(self.model, *(values[known] for values in arguments))
        return sigma0
