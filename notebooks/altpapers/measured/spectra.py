"""Along-track spectra of wave height, and the shortest wavelength that rises above their noise."""

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import Geod
from scipy import optimize, signal

from altlib._core.errors import AltlibError
from altlib.altimeter.averaging import Seconds
from altlib.altimeter.variables import is_dated
from altpapers.arrays import Array

SEGMENTS = (512, 1024)  # values, or some 160 and 320 km; the longer is for a whole pass
LEAST_SHARE = 0.8  # of a segment's values that must be known
BINS_A_DECADE = 6
NOISE_WAVELENGTH = 2.0  # km; a footprint is wider than this, so all shorter variation is noise
ROUGH_SECOND = 2.0  # times the median scatter within a second; rain and coasts cause more


def along_track(values: xr.Dataset) -> tuple[Array, float]:
    """The good wave heights at even steps of time, with NaN in the gaps; and the step in km.

    A second whose values scatter `ROUGH_SECOND` times as much as the median one is left out.
    """
    if not (is_dated(values) and {"latitude", "longitude"} <= set(values.variables)):
        raise AltlibError("a spectrum needs the time and the position of each value")
    values = values.isel(time=~np.isnat(values.time.values))
    swh = values.swh.where(np.asarray(values.get("flag", 0)) == 0).values
    seconds = pd.Series(swh).groupby(Seconds(values, swh.size).index)
    rough = seconds.transform("std").to_numpy() > ROUGH_SECOND * seconds.std().median()
    steps = np.diff(values.time.values) / np.timedelta64(1, "s")
    place = np.r_[0, np.cumsum(np.rint(steps / np.median(steps)).clip(1, max(SEGMENTS)))]
    place = place.astype(int)
    series = np.full(place[-1] + 1, np.nan)
    series[place] = np.where(rough, np.nan, swh)
    east, north = values.longitude.values, values.latitude.values
    metres = Geod(ellps="WGS84").inv(east[:-1], north[:-1], east[1:], north[1:])[2]
    return series, float(np.nanmedian(metres)) / 1000


def segment_length(series: Array) -> int:
    """The longer of `SEGMENTS` if the series holds ten of them, and otherwise the shorter."""
    short, long = SEGMENTS
    return long if np.isfinite(series).sum() > 10 * long else short


def periodograms(series: Array, spacing: float, length: int | None = None) -> pd.DataFrame:
    """The spectrum (m^2 km) of each half-overlapping segment, over wavenumber (1/km).

    This is Welch's method for a series with gaps. Each segment loses its linear trend, its gaps
    become zero, and its power is scaled up for them. Interpolation would lower the noise instead.
    """
    length = length or segment_length(series)
    window, index = signal.windows.hann(length, sym=False), np.arange(length)
    spectra, start = [], 0
    while start + length <= series.size:
        part = series[start : start + length]
        known = np.isfinite(part)
        if known.mean() < LEAST_SHARE:
            start += length // 16
            continue
        trend = np.polyval(np.polyfit(index[known], part[known], 1), index)
        power = np.abs(np.fft.rfft(np.where(known, part - trend, 0) * window)) ** 2
        spectra.append(2 * spacing * power / np.sum(window[known] ** 2))
        start += length // 2
    if not spectra:
        raise AltlibError(f"a spectrum needs {length} values in a row, with few gaps")
    return pd.DataFrame(np.transpose(spectra), np.fft.rfftfreq(length, spacing)).iloc[2:-1]


def spectrum_of_means(series: Array, spacing: float, count: int) -> pd.Series:
    """The spectrum of the means of each ``count`` values, over segments of the same distance.

    A mean needs more than half of its values.
    """
    blocks = pd.Series(series).groupby(np.arange(series.size) // count)
    means = blocks.mean().where(blocks.count() > count / 2).to_numpy()
    length = 2 * round(segment_length(series) / count / 2)
    return periodograms(means, count * spacing, length).mean(axis=1)


def _bins(wavenumber: pd.Index) -> tuple[Array, Array, Array]:
    """Bins of equal width in log wavenumber: each value's bin, and their counts and middles."""
    logarithm = np.log10(wavenumber.to_numpy())
    _, group, count = np.unique(
        np.floor(BINS_A_DECADE * logarithm), return_inverse=True, return_counts=True
    )
    return group, count, 10 ** (np.bincount(group, logarithm) / count)


def binned(spectrum: pd.Series) -> pd.Series:
    """The mean power in `BINS_A_DECADE` bins for each factor of ten in wavenumber."""
    group, count, middle = _bins(spectrum.index)
    return pd.Series(np.bincount(group, spectrum) / count, middle)


def noise_floor(spectrum: pd.Series) -> float:
    """The mean power at wavelengths under `NOISE_WAVELENGTH`."""
    return float(spectrum.to_numpy()[spectrum.index > 1 / NOISE_WAVELENGTH].mean())


def resolved_wavelength(spectrum: pd.Series, floor: float | None = None) -> float:
    """The wavelength (km) at which signal equals noise, so that the spectrum is twice its floor.

    A noisy spectrum may cross that level several times, so we use the closest curve that only
    rises with wavelength. The result is infinite if that curve stays below the level, and is the
    spectrum's shortest wavelength if it stays above. ``floor`` is the `noise_floor` by default.
    """
    group, count, middle = _bins(spectrum.index)
    ratio = np.bincount(group, spectrum.to_numpy()) / count / (floor or noise_floor(spectrum))
    rising = np.log(optimize.isotonic_regression(ratio[::-1], weights=count[::-1]).x)
    shortest = -np.log(spectrum.index.max())
    return float(np.exp(np.interp(np.log(2), rising, -np.log(middle[::-1]), shortest, np.inf)))


def wavelength_interval(segments: pd.DataFrame, seed: int, draws: int = 200) -> Array:
    """A 90 % interval for `resolved_wavelength`, from drawing the segments with replacement."""
    count = segments.shape[1]
    weights = np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), draws)
    found = [resolved_wavelength(mean) for _, mean in (segments @ weights.T / count).items()]
    return np.quantile(found, [0.05, 0.95], method="nearest")
