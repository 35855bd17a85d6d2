"""A simulated HY-2 altimeter pass over sea, land and ice."""

import numpy as np
import xarray as xr

from altlib._core.coast import is_land
from altlib.altimeter.averaging import echoes_a_second
from altlib.altimeter.models import Array
from altlib.altimeter.variables import ICE, LAND, OCEAN
from altlib.instruments.orbits import HY2A_ELEMENTS
from altlib.instruments.pulse_limited import Altimeter
from altlib.simulate import echoes
from altpapers import passes

ICE_LATITUDE = 65.0  # degrees; the sea beyond it is frozen
SEA_SPREAD = 0.4  # of log wave height, about that of the world's oceans
HIGHEST_SEA = 20.0  # m, about the highest that an altimeter has measured


def simulate_pass(
    instrument: Altimeter, *, seconds: int, swh: float, mispointing: float, skewness: float,
    kurtosis: float, seed: int, exact_median: bool = False,
) -> tuple[xr.Dataset, Array]:  # fmt: skip
    """Echoes along HY-2A's orbit, centred on an equator crossing, and their true wave height.

    The wave height is ``swh`` times a log-normal factor, which is steady within each second and
    changes over some 400 km. So a short pass may lie wholly above or below ``swh``, unless
    ``exact_median`` scales its sea to have that median. Land and ice are caricatures: all that
    matters is that they are not sea.
    """
    random = np.random.default_rng(seed)
    count = seconds * echoes_a_second(instrument)
    time = passes.echo_times(
        instrument, HY2A_ELEMENTS.epoch - np.timedelta64(seconds // 2, "s"), count
    )
    latitude, longitude, altitude = passes.ground_track(HY2A_ELEMENTS, time)
    altitude += instrument.altitude - 960e3 if instrument.name not in ("hy2a", "hy2b") else 0
    frozen = np.where(np.abs(latitude) > ICE_LATITUDE, ICE, OCEAN)
    surface = np.where(is_land(latitude, longitude), LAND, frozen).astype(np.int8)

    sea = surface == OCEAN
    changes = np.repeat(passes.smooth_noise(random, (seconds,), 60), echoes_a_second(instrument))
    if exact_median and sea.any():
        changes -= np.median(changes[sea])
    truth = np.minimum(swh * np.exp(SEA_SPREAD * changes), HIGHEST_SEA).round(2)
    epoch = passes.tracked_epochs(instrument, random, count)
    power = np.empty((count, instrument.gates), np.float32)
    power[sea] = passes.sea_echoes(
        instrument, random, swh=truth[sea], epoch=epoch[sea], altitude=altitude[sea].round(-3),
        mispointing=mispointing, skewness=skewness, kurtosis=kurtosis,
    )  # fmt: skip
    power[~sea] = echoes.speckle(_not_sea(instrument, surface[~sea], random), instrument, random)
    dataset = echoes.simulated_dataset(
        power, instrument, time=time, latitude=latitude, longitude=longitude, altitude=altitude,
        surface_type=surface,
    )  # fmt: skip
    return dataset, np.where(sea, truth, np.nan)


def _not_sea(instrument: Altimeter, surface: Array, random: np.random.Generator) -> Array:
    """Three patches an echo, each rising and then dying away: mirror-like on ice, rough on land."""
    land = (surface == LAND)[:, None]
    mean = np.zeros((surface.size, instrument.gates))
    for _ in range(3):
        shift, rise, fall, strength = random.standard_normal((4, surface.size, 1))
        delay = (
            np.arange(instrument.gates) - instrument.tracking_gate - np.where(land, 12, 1) * shift
        )
        rise, fall = (
            np.where(land, 1.5, 0.4) * np.exp(rise / 2),
            np.where(land, 15, 2) * np.exp(fall / 2),
        )
        mean += np.exp(strength - np.logaddexp(0, -delay / rise) - np.maximum(delay, 0) / fall)
    return passes.with_floor(mean)
