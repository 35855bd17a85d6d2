"""Jason's echoes beside a straight coast, by brute force, sharing no code with altlib.

The flat-sea response at each delay comes from a ring of ground. The share of that ring beyond a
straight line at the distance d is arccos(d / radius) / pi.
"""

import numpy as np
import xarray as xr
from scipy import signal, special

LIGHT, RADIUS, GATE = 299_792_458.0, 6_378_137.0, 3.125e-9
GATE_LENGTH = LIGHT * GATE / 2
ALTITUDE, BEAMWIDTH, GATES, LOOKS, FINE = 1336e3, 1.29, 104, 90, 16
SPACING = 290.0  # m between echoes
#: The brightness of the first 300 m of land, and of the rest, over the sea's.
COASTS = {
    "dark": (0.0, 0.0),
    "bright 3": (3.0, 3.0),
    "bright 6": (6.0, 6.0),
    "bright 11": (11.0, 11.0),
    "strip": (11.0, 1.0),
    "beach": (11.0, 0.0),
}
#: The peak brightness, over the sea's, that a narrow target adds to the rings beyond the shore.
TARGETS = {"target 2": 2.0, "target 5": 5.0, "target 10": 10.0}
TARGET_INLAND, TARGET_WIDTH = 300.0, 150.0  # m; the width is a Gaussian's standard deviation


def mean_echoes(distance, coast, swh, epoch, mispointing=0.0):
    """One echo of unit amplitude for each distance (m) from the coast, height and epoch."""
    states = np.column_stack([distance, np.broadcast_to(swh, len(distance))])
    states, which = np.unique(states, axis=0, return_inverse=True)
    distance, swh = states.T
    gamma = 2 / np.log(2) * np.sin(np.radians(BEAMWIDTH / 2)) ** 2
    xi, height = np.radians(mispointing), ALTITUDE * (1 + ALTITUDE / RADIUS)
    time = (np.arange(260 * FINE) + 0.5) * GATE / FINE
    response = np.exp(-4 / gamma * (np.sin(xi) ** 2 + LIGHT * time / height * np.cos(2 * xi)))
    response *= special.i0(4 / gamma * np.sqrt(LIGHT * time / height) * np.sin(2 * xi))
    radius = np.sqrt(LIGHT * time * ALTITUDE / (1 + ALTITUDE / RADIUS))
    shore, inland = (
        np.arccos(np.clip((distance[:, None] + more) / radius, -1, 1)) / np.pi for more in (0, 300)
    )
    strip, rest = COASTS.get(coast, (1.0, 1.0))
    target = np.exp(-(((radius - distance[:, None] - TARGET_INLAND) / TARGET_WIDTH) ** 2) / 2)
    target *= TARGETS.get(coast, 0.0)
    response = response * (1 - shore + strip * (shore - inland) + rest * inland + target)

    lag = np.arange(-200 * FINE, 200 * FINE + 1) / FINE
    widths, kind = np.unique(swh / 4 / GATE_LENGTH, return_inverse=True)
    sea = np.exp(-((lag[180 * FINE : -180 * FINE] / widths[:, None]) ** 2) / 2)
    pulse = np.sinc(lag)[None] ** 2 / FINE
    kernel = signal.fftconvolve(pulse, sea / sea.sum(axis=1, keepdims=True), axes=1)
    power = signal.fftconvolve(response, kernel if widths.size == 1 else kernel[kind], axes=1)
    delay = (np.arange(power.shape[1]) + 0.5) / FINE - 220
    rows = zip(which, epoch, strict=True)
    return np.array([np.interp(np.arange(GATES) - at, delay, power[row]) for row, at in rows])


def track(distance, coast="dark", swh=2.0, seed=0, mispointing=0.0, level=1.0, sea_level=0.0):
    """A dated pass at these distances (m) from the coast, with its ``true_range``."""
    random, count = np.random.default_rng(seed), len(distance)
    epoch = 31 + random.uniform(-1.5, 1.5, count)
    mean = np.reshape(level, (-1, 1)) * mean_echoes(distance, coast, swh, epoch, mispointing) + 0.02
    true_range = np.full(count, ALTITUDE) - sea_level
    values = {
        "altitude": np.full(count, ALTITUDE),
        "window_range": true_range - epoch * GATE_LENGTH,
        "true_range": true_range,
        "distance": distance,
    }
    return xr.Dataset(
        {name: ("time", column) for name, column in values.items()}
        | {"waveform": (("time", "gate"), mean * random.gamma(LOOKS, 1 / LOOKS, mean.shape))},
        {"time": np.datetime64("2020-01-01", "ns") + np.arange(count) * np.timedelta64(50, "ms")},
        {"instrument": "jason"},
    )


def passing(angle, nearest=1e3, farthest=20e3):
    """Distances of a track that nears a coast at this angle (degrees), and leaves it again."""
    inward = np.arange(farthest, nearest, -SPACING * np.sin(np.radians(angle)))
    return np.r_[inward, nearest, inward[::-1]]
