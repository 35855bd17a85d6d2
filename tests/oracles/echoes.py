"""Echoes and bounds by brute force, in SI units, sharing no code with altlib."""

from functools import cache

import numpy as np
from scipy import interpolate, signal, special

LIGHT = 299_792_458.0
RADIUS = 6_378_137.0
GATE = 3.125e-9
GATE_LENGTH = LIGHT * GATE / 2
FINE = 64


@cache
def profile(
    swh, mispointing=0.0, altitude=960e3, pulse="sinc2", exponential=False,
    skewness=0.0, kurtosis=0.0, beamwidth=1.2,
):  # fmt: skip
    """The echo of unit amplitude as a function of delay in gates, by the midpoint rule."""
    step = GATE / FINE
    gamma = 2 / np.log(2) * np.sin(np.radians(beamwidth / 2)) ** 2
    xi, height = np.radians(mispointing), altitude * (1 + altitude / RADIUS)
    time = (np.arange(480 * FINE) + 0.5) * step
    argument = 4 / gamma * np.sqrt(LIGHT * time / height) * np.sin(2 * xi)
    response = np.exp(-4 / gamma * (np.sin(xi) ** 2 + LIGHT * time / height * np.cos(2 * xi)))
    response *= np.exp(argument**2 / 4) if exponential else special.i0(argument)

    lag = np.arange(-256 * FINE, 256 * FINE + 1) / FINE
    if pulse == "sinc2":
        point = np.sinc(lag) ** 2 / FINE
    else:
        point = np.exp(-(lag**2) / (2 * 0.513**2))
        point /= point.sum()
    z = -lag[np.abs(lag) <= 96] * GATE_LENGTH / (swh / 4)  # a high point returns early
    z2 = z * z
    sea = np.exp(-z2 / 2) * (
        1
        + skewness / 6 * z * (z2 - 3)
        + kurtosis / 24 * ((z2 - 6) * z2 + 3)
        + skewness**2 / 72 * (((z2 - 15) * z2 + 45) * z2 - 15)
    )
    power = signal.fftconvolve(response, signal.fftconvolve(point, sea / sea.sum()))
    delay = (np.arange(power.size) + 0.5) / FINE - 352
    near = np.abs(delay) < 135
    return interpolate.CubicSpline(delay[near], power[near])


def mean_echo(swh, epoch=31.5, gates=128, **options):
    return profile(swh, **options)(np.arange(gates) - np.asarray(epoch)[..., None])


def speckled(swh, count, seed=0, looks=100, **options):
    """Echoes with a floor of 2 % of the peak and epochs within 3 gates, and those epochs."""
    random = np.random.default_rng(seed)
    epoch = 31.5 + random.uniform(-3, 3, count)
    mean = mean_echo(swh, epoch, **options)
    mean += 0.02 * mean.max(axis=1, keepdims=True)
    return mean * random.gamma(looks, 1 / looks, mean.shape), epoch


def swh_bound(swh, mispointing=0.0, looks=100, skewness=0.0):
    """The Cramer-Rao bound on SWH for five unknowns, as an RMS over the epoch's phase."""
    variances = []
    for epoch in 31.5 + np.arange(8) / 8:

        def at(height=swh, shift=0.0, angle=mispointing, epoch=epoch):
            return mean_echo(height, epoch + shift, mispointing=angle, skewness=skewness)

        columns = [
            (at(height=swh + 0.01) - at(height=swh - 0.01)) / 0.02,
            at(shift=0.01) - at(shift=-0.01),
            at(angle=np.hypot(mispointing, 0.02)) - at(),
            at(),
            np.ones(128),
        ]
        scaled = np.array(columns) / (at() + 0.02 * at().max())
        variances.append(np.linalg.inv(looks * scaled @ scaled.T)[0, 0])
    return float(np.sqrt(np.mean(variances)))
