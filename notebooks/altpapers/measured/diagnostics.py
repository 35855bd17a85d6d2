"""How good a retracking is, judged without a truth: its residuals and its noise."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from altlib import average, fitted_echoes, instrument
from altlib.altimeter.retrack.batches import Batch
from altlib.altimeter.retrack.methods import METHODS
from altlib.altimeter.retrack.pooled_residuals import pool
from altpapers.arrays import altitude_of

# Each distinct sea costs a convolution. These steps are a third of one echo's noise, or less.
STEPS = {"swh_squared": 0.25, "mispointing_squared": 0.005, "altitude": 1e3}


def mean_residuals(waveforms: xr.Dataset, retracked: xr.Dataset) -> pd.DataFrame:
    """Echo minus fit at each gate, over the fit's peak: its ``mean`` and standard error ``sem``."""
    good = {retracked.flag.dims[0]: retracked.flag.values == 0}
    fit = retracked.isel(good)
    coarse = {
        name: (fit[name] / step).round() * step for name, step in STEPS.items() if name in fit
    }
    model = fitted_echoes(fit.assign(coarse))
    residuals = (waveforms.waveform.isel(good).values - model) / model.max(axis=1, keepdims=True)
    return pd.DataFrame(residuals).agg(["mean", "sem"]).T.rename_axis("gate")


def pooled_skewness(echoes: xr.Dataset, radar: Any = None) -> dict[str, float]:
    """The skewness that the pooled residuals settle on, even for echoes that `retrack` refuses."""
    radar = radar or instrument(echoes)
    batch = Batch(echoes.waveform.values, altitude_of(echoes), radar, METHODS["exact"], radar.looks)
    skewness = 0.0
    for _ in range(6):
        change = pool(batch.exact(skewness)).skewness
        skewness += change.value
        if abs(change.value) < 0.01:
            break
    return {"skewness": skewness, "standard error": change.error}


def noise_table(fits: Mapping[str, xr.Dataset]) -> pd.DataFrame:
    """Each retracking's mean, its scatter within a second, and the scatter that it predicts.

    The height's noise is taken from the differences of neighbours, which the geoid hardly enters.
    """
    rows = {}
    for name, fit in fits.items():
        good = fit.where(fit.flag == 0)
        rows[name] = {
            "good_percent": 100 * float((fit.flag == 0).mean()),
            "mean_swh_m": float(good.swh.mean()),
            "swh_noise_m": float(np.sqrt((average(fit).swh_std ** 2).mean())),
            "swh_error_m": float(np.sqrt((good.swh_error**2).mean())),
            "height_noise_cm": 100 * float(np.nanstd(np.diff(good.altitude - good.range)) / 2**0.5),
            "mispointing_squared": float(good.mispointing_squared.mean()),
        }
    return pd.DataFrame(rows).T.rename_axis("method")
