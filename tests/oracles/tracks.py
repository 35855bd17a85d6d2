"""Tracks of values over a known sea, with the noise of Jason's own retracker."""

import numpy as np
import xarray as xr

import altlib

START, ALTITUDE, KM_A_SECOND = np.datetime64("2020-01-01", "ns"), 1336e3, 6.0


def over(swh=lambda km: 2.0, height=lambda km: 0.0, rate=20, seconds=80, seed=0):
    """A track at 20 or 1 Hz. The sea is given by functions of the distance from its middle."""
    random = np.random.default_rng(seed)
    time = np.arange(seconds * 20) / 20
    km = (time - seconds / 2 - random.random()) * KM_A_SECOND
    sea, range_noise = swh(km) + 0 * km, 0.058 * np.sqrt(1 + swh(km) / 2) + 0 * km
    columns = {
        "time": time,
        "swh": sea + random.normal(0, 0.45 + 0.06 * sea),
        "range": ALTITUDE - height(km) + random.normal(0, range_noise),
        "altitude": ALTITUDE + 0 * km,
        "latitude": km / 111,
        "longitude": -30 + 0 * km,
        "mean_sea_surface_term": 0 * km,
        "true_swh": sea,
    }
    if rate == 1:
        columns["range_error"] = range_noise / np.sqrt(20)
        columns = {name: values.reshape(-1, 20).mean(axis=1) for name, values in columns.items()}
    dates = START + np.rint(columns.pop("time") * 1e3).astype("m8[ms]")
    variables = {name: ("time", values) for name, values in columns.items()}
    return xr.Dataset(variables, {"time": dates}, {"method": "agency"})


def echoes(count, swh=2.0, sea_level=0.0, mispointing=0.0):
    """A dated track of speckled echoes from altlib's model, with its ``true_range``."""
    sea, index = np.unique(np.round(swh + np.zeros(count), 2), return_inverse=True)
    mean = altlib.echo("jason", swh=sea, mispointing=mispointing, epoch=31, noise_floor=0.02)
    power = mean[index] * np.random.default_rng(0).gamma(90, 1 / 90, (count, 104))
    altitude = np.full(count, ALTITUDE)
    columns = {
        "altitude": altitude,
        "true_range": altitude - sea_level,
        "window_range": altitude - sea_level - 31 * 0.468426,
    }
    variables = {name: ("time", values) for name, values in columns.items()}
    time = START + np.arange(count) * np.timedelta64(50, "ms")
    variables["waveform"] = ("time", "gate"), power
    return xr.Dataset(variables, {"time": time}, {"instrument": "jason"})
