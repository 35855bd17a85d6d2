"""Passes over two-dimensional scenes of sea, land and rain, sharing no code with altlib.

A scene is a set of maps: brightness, height and roughness. An echo is the sum over points of the
ground, each at the delay that its distance and height give it. What the caller does not choose is
drawn from the seed.
"""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import fft, ndimage, special

LIGHT, RADIUS, GATE = 299_792_458.0, 6_378_137.0, 3.125e-9
GATE_LENGTH = LIGHT * GATE / 2
#: Altitude (m), beamwidth (degrees), gates, looks and the usual epoch.
RADARS = {"jason": (1336e3, 1.29, 104, 90, 31), "hy2a": (960e3, 1.2, 128, 100, 32)}
SPACING, CELL, MARGIN = 290.0, 290.0 / 3, 13e3  # m: between echoes, a map's cell, and its border
FINE, AHEAD, PERIOD = 8, 64, 320  # steps a gate; gates before the sea's edge, and in all
RINGS, POINTS = 130, 64  # gates of ground that are summed, and points in each
ROUGHNESS_STEP = 0.25  # m between the wave heights for which echoes are convolved

SHORES = ("straight", "islands", "strait", "bay", "ragged")
#: Ranges of the land's brightness over the sea's, and of its height (m).
LANDS = {
    "dark": ((0.001, 0.1), (0, 2)),
    "hills": ((0.02, 0.3), (20, 200)),
    "bright": ((2, 15), (0, 1)),
    "raised": ((2, 15), (2, 14)),
    "grey": ((0.3, 2), (0, 14)),
}
SEAS = ("even", "step", "patchy", "sheltered")


def _field(random, shape, scale):
    """A smooth random map of unit variance, with features of about ``scale`` (m)."""
    coarse = random.normal(size=[int(size * CELL / scale) + 4 for size in shape])
    along, across = (
        np.sinc(np.arange(size)[:, None] * CELL / scale + 1.5 - np.arange(nodes))
        for size, nodes in zip(shape, coarse.shape, strict=True)
    )
    return along @ coarse @ across.T


def _land(shore, x, y, random):
    """Where the land is. The track runs along y = 0, from x = 0."""
    length = x.max() - MARGIN
    wiggle = random.uniform(0, 500) * _field(random, x.shape, 3e3)
    if shore == "straight":
        angle = np.radians(random.choice([5, 10, 30, 60, 90]))
        return (x - 0.9 * length) * np.sin(angle) + y * np.cos(angle) + wiggle > 0
    if shore == "islands":
        land = np.zeros(x.shape, bool)
        for middle in random.uniform(0.3, 1, 3) * length:
            radius, gap = random.uniform(1e3, 6e3), random.uniform(-1e3, 5e3)
            land |= (
                np.hypot(x - middle, y - random.choice([-1, 1]) * (radius + gap)) < radius + wiggle
            )
        return land
    if shore == "strait":  # the track never sees the open sea
        middle, swing = random.uniform(2.5e3, 5e3), random.uniform(0, 2e3)
        near = middle + swing * np.sin(x / random.uniform(5e3, 15e3) + random.uniform(0, 7))
        return (y + wiggle > near) | (wiggle - y > random.uniform(4e3, 12e3))
    if shore == "alongside":  # the track stays at one distance, within 3 km
        return y > random.uniform(500, 2800)
    if shore == "joining":  # the same, after it has come in from the open sea
        return y > random.uniform(500, 2800) + (0.4 * length - x).clip(0) / 2
    if shore == "bay":
        half_width = random.uniform(4e3, 9e3) * np.sqrt(np.clip(2.2 - 2.3 * x / length, 0, 1))
        return (x > 0.45 * length) & (np.abs(y - random.uniform(0, 2e3)) + wiggle > half_width)
    if shore == "ragged":
        return _field(random, x.shape, 9e3) + wiggle / 1e3 + 4 * x / length > 3.7
    return np.zeros(x.shape, bool)


def _sea(sea, swh, offshore, random):
    """Maps of the sea's brightness (dB) and wave height (m), given the distance from land."""
    decibels, waves = np.zeros(offshore.shape), np.full(offshore.shape, swh)
    if sea == "step":
        reach, width = random.uniform(4e3, 12e3), random.uniform(1e3, 4e3)
        decibels += random.choice([-3, -1, 1, 3]) * special.expit((reach - offshore) / width * 4)
    if sea == "patchy":
        decibels += random.uniform(0.3, 0.9) * _field(random, offshore.shape, 8e3)
    if sea == "sheltered":
        waves *= 0.4 + 0.6 * np.minimum(offshore / 5e3, 1)
    return decibels, waves


def _mean_echoes(brightness, height, roughness, radar, epoch, mispointing):
    altitude, beamwidth, gates = RADARS[radar][:3]
    delay = (np.arange(RINGS * POINTS) + 0.5) / POINTS  # points of equal area, on a spiral
    radius = np.sqrt(LIGHT * delay * GATE * altitude / (1 + altitude / RADIUS))
    turns = np.arange(delay.size) * (np.sqrt(5) - 1) / 2 % 1
    along, across = radius * np.cos(2 * np.pi * turns), radius * np.sin(2 * np.pi * turns)
    gamma = 2 / np.log(2) * np.sin(np.radians(beamwidth / 2)) ** 2
    off_axis = np.hypot(along / altitude, across / altitude - np.radians(mispointing))
    gain = np.exp(-4 / gamma * off_axis**2) / POINTS
    rows, columns = (np.rint((MARGIN + side) / CELL).astype(int) for side in (along, across))
    cells, dither = rows * brightness.shape[1] + columns, np.arange(delay.size) * np.sqrt(2) % 1

    size, frequency = PERIOD * FINE, fft.rfftfreq(PERIOD * FINE, 1 / FINE)
    pulse = np.maximum(1 - frequency, 0)  # the transform of sinc squared
    echoes = np.empty((epoch.size, gates))
    for index, at in enumerate(epoch):
        here = cells + index * round(SPACING / CELL) * brightness.shape[1]
        step = np.floor((delay + AHEAD - height.take(here) / GATE_LENGTH) * FINE).astype(int)
        kind = (roughness.take(here) / ROUGHNESS_STEP + dither).astype(int)
        kinds = np.flatnonzero(np.bincount(kind))
        place = np.searchsorted(kinds, kind) * size + step.clip(0, size - 1)
        power = brightness.take(here) * gain * (step >= 0)
        responses = np.bincount(place, power, kinds.size * size).reshape(-1, size)
        sigma = kinds[:, None] * ROUGHNESS_STEP / 4 / GATE_LENGTH
        blurred = fft.rfft(responses)[:, :PERIOD] * np.exp(
            -2 * (np.pi * sigma * frequency[:PERIOD]) ** 2
        )
        shift = np.exp(2j * np.pi * frequency[:PERIOD] * (AHEAD - at - 0.5 / FINE))
        echo = fft.irfft(blurred.sum(axis=0) * pulse[:PERIOD] * shift, size) * FINE
        echoes[index] = echo[: gates * FINE : FINE]
    return echoes


def scene(seed, *, shore=None, land=None, sea=None, swh=2.0, rain=0.0, radar="jason", count=240):
    """A dated pass, with each echo's ``distance`` from land (m), ``true_swh`` and ``true_epoch``.

    ``shore`` may also be "none", "alongside" or "joining".
    ``rain`` is the loss (dB) in cells of 2 km radius near the track.
    """
    random = np.random.default_rng(seed)
    drawn = [str(random.choice(list(choices))) for choices in (SHORES, LANDS, SEAS)]
    shore, land, sea = shore or drawn[0], land or drawn[1], sea or drawn[2]
    x, y = np.meshgrid(
        np.arange(-MARGIN, count * SPACING + MARGIN, CELL),
        np.arange(-MARGIN, MARGIN, CELL),
        indexing="ij",
    )
    ashore = _land(shore, x, y, random)
    offshore = np.full(x.shape, 1e6)
    if ashore.any():
        offshore = ndimage.distance_transform_edt(~ashore, CELL)
    decibels, waves = _sea(sea, swh, offshore, random)

    shine, top = np.exp(random.uniform(*np.log(LANDS[land][0]))), random.uniform(*LANDS[land][1])
    slope_length = 3e3 if land == "hills" else random.uniform(50, 1500)
    height = top * (1 - np.exp(-ndimage.distance_transform_edt(ashore, CELL) / slope_length))
    height *= np.exp(random.uniform(0, 0.3) * _field(random, x.shape, 2e3))
    shine *= np.exp(random.uniform(0, 0.5) * _field(random, x.shape, 1.5e3))
    brightness = np.where(ashore, shine, 10 ** (decibels / 10))
    roughness = np.where(ashore, random.uniform(0.3, 3), waves)
    from_rain = np.full(x.shape, 1e6)
    for middle in (np.array([0.3, 0.7]) * count * SPACING) if rain else ():
        from_rain = np.minimum(from_rain, np.hypot(x - middle, y - random.uniform(0, 2e3)))
    brightness *= 10 ** (-rain * np.exp(-((from_rain / 2e3) ** 2)) / 10)

    altitude, _, _, looks, usual_epoch = RADARS[radar]
    index = np.arange(count)
    epoch = usual_epoch + 2 * np.sin(index / 40 + random.uniform(0, 7))
    mean = _mean_echoes(brightness, height, roughness, radar, epoch, random.uniform(0, 0.2)) + 0.02
    nadir = round(MARGIN / CELL) + index * round(SPACING / CELL), round(MARGIN / CELL)
    sea_level = random.normal(0, 2e-5) * index * SPACING
    values = {
        "altitude": np.full(count, altitude),
        "window_range": altitude - sea_level - epoch * GATE_LENGTH,
        "distance": offshore[nadir],
        "rain_distance": from_rain[nadir],
        "true_swh": waves[nadir],
        "true_epoch": epoch,
    }
    return xr.Dataset(
        {name: ("time", column) for name, column in values.items()}
        | {"waveform": (("time", "gate"), mean * random.gamma(looks, 1 / looks, mean.shape))},
        {"time": np.datetime64("2020-01-01", "ns") + index * np.timedelta64(50, "ms")},
        {"instrument": radar, "scene": f"{shore} shore, {land} land, {sea} sea"},
    )


def errors(fits):
    """A row for each echo of these retracked scenes, with its errors (m)."""
    rows = pd.concat(fit.to_pandas() for fit in fits)
    return rows.assign(
        good=rows.flag == 0,
        in_swh=rows.swh - rows.true_swh,
        in_range=(rows.epoch - rows.true_epoch) * GATE_LENGTH,
    )
