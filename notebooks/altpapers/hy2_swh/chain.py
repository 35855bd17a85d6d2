"""Wave height at 20 Hz as Wang et al. (2014) retrieve, edit and screen it."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from attrs import evolve
from numpy.typing import NDArray
from scipy.special import betainc

from altlib._core.constants import EARTH_GM, EARTH_RADIUS
from altlib.altimeter.averaging import Seconds, mean_echoes
from altlib.altimeter.models import Array
from altlib.altimeter.retrack.datasets import retrack_with
from altlib.altimeter.retrack.methods import METHODS
from altlib.instruments.pulse_limited import USUAL_ECHO_RATE, altimeter_of
from altpapers.hy2_swh import screening

SWH_LIMITS = (0.0, 11.0)  # m, for the 20 Hz and the 1 s values alike (section 4)
LEAST_ECHOES = 5  # a second
CONDITIONS = {"Unscreened": np.inf, "2 sigma": 2.0, "1 sigma": 1.0}


def prepare(waveforms: xr.Dataset, reading: str) -> xr.Dataset:
    """Normalise, screen and remove the noise (sections 3.2 to 3.4), over the fitted gates.

    Adds each echo's ``half_power`` gate and ``broken_rules``.
    """
    radar = altimeter_of(waveforms.attrs)
    window = radar.fit_window
    power = np.zeros(waveforms.waveform.shape, np.float32)
    part = screening.normalise(radar.filtered(waveforms.waveform.values, undo=True)[:, window])
    edge = screening.find_edge(part, reading)
    rules = screening.broken_rules(part, edge, radar.tracking_gate - window.start)
    power[:, window] = part - screening.thermal_noise(part, 0, edge.start)[:, None]
    return waveforms.assign(
        waveform=(waveforms.waveform.dims, power),
        half_power=("time", edge.half_power + window.start),
        broken_rules=("time", rules),
    )


def retrieve(waveforms: xr.Dataset, reading: str, skewness: float, kurtosis: float) -> xr.Dataset:
    """The whole chain. Gives each echo's ``swh``, and ``swh_1s`` from its second's mean echo.

    ``swh`` is NaN for an echo that breaks a rule. Neither the source's surface type nor altlib's
    own flags are used, since the paper uses none.
    """
    radar = evolve(altimeter_of(waveforms.attrs), gate_gains=None, looks=1)
    echoes = prepare(waveforms, reading)
    passed = echoes.broken_rules.values == 0
    means = prepare(mean_echoes(waveforms, passed), "robust")
    hayne = evolve(
        METHODS["hayne"], skewness=float(skewness), kurtosis=float(kurtosis), noise_removed=True
    )
    each, second = (retrack_with(e, radar, method=hayne).swh for e in (echoes, means))
    return echoes.assign(
        swh=("time", np.where(passed, each, np.nan)),
        swh_1s=("time", second.values[Seconds(echoes, passed.size).index]),
    )


def kept_echoes(values: xr.Dataset, sigmas: float = np.inf) -> NDArray[np.bool_]:
    """The echoes that pass the editing, and lie within ``sigmas`` of their 1 s value (Eq. 15)."""
    swh, reference = values.swh.values, values.swh_1s.values
    seconds = Seconds(values, swh.size)
    kept = (np.minimum(swh, reference) >= SWH_LIMITS[0]) & (
        np.maximum(swh, reference) <= SWH_LIMITS[1]
    )
    count = seconds.sum(kept)
    kept &= (count >= LEAST_ECHOES)[seconds.index]
    if sigmas == np.inf:
        return kept
    variance = seconds.sum(np.where(kept, swh - reference, 0) ** 2) / np.maximum(count - 1, 1)
    return kept & ((swh - reference) ** 2 <= sigmas**2 * variance[seconds.index])


def statistics(values: xr.Dataset) -> pd.DataFrame:
    """The paper's Table 1, with its correlations, and the error against ``true_swh`` if known.

    ``std`` is the RMS of the 20 Hz values about their 1 s values.
    """
    rows = {}
    for condition, sigmas in CONDITIONS.items():
        kept = values[["swh", "swh_1s", "record"]].isel(time=(which := kept_echoes(values, sigmas)))
        swh, reference = pd.Series(kept.swh.values), pd.Series(kept.swh_1s.values)
        seconds = np.unique(kept.record).size
        row: dict[str, Any] = {
            "seconds": seconds,
            "std": _rms(swh - reference),
            "echoes": len(swh) / seconds if seconds else np.nan,
            "R": swh.corr(reference) if seconds > 1 else np.nan,
        }
        if "true_swh" in values:
            row["error"] = _rms(swh - values.true_swh.values[which])
        rows[condition] = row
    return pd.DataFrame(rows).T.astype({"seconds": int}).rename_axis("condition")


def _rms(values: pd.Series) -> float:
    return float(np.sqrt((values**2).mean()))


def rule_shares(waveforms: xr.Dataset, among: NDArray[np.bool_]) -> pd.DataFrame:
    """The percentage of the echoes in ``among`` that break each rule or none, by reading."""
    rows = {}
    for reading in screening.READINGS:
        rules = pd.Series(prepare(waveforms, reading).broken_rules.values[among])
        rows[reading] = {
            f"breaks rule {number}": 100 * (rules & rule.value > 0).mean()
            for number, rule in enumerate(screening.Rule, 1)
        } | {"kept": 100 * (rules == 0).mean()}
    return pd.DataFrame(rows).T.rename_axis("reading")


def gaussian_share_kept(sigmas: Any, echoes: int = 20) -> Array:
    """The share of Gaussian values that Eq. 15 keeps, when the 1 s value is their mean.

    A residual squared, over the sum of squares and times n / (n - 1), follows a beta distribution.
    """
    limit = np.square(sigmas) * echoes / (echoes - 1) ** 2
    return betainc(0.5, (echoes - 2) / 2, np.minimum(limit, 1))


def echo_spacing(altitude: float, rate: float = USUAL_ECHO_RATE) -> float:
    """The ground distance (m) between echoes at ``rate`` Hz, from a circular orbit."""
    turn_rate = np.sqrt(EARTH_GM / (EARTH_RADIUS + altitude) ** 3)
    return float(turn_rate * EARTH_RADIUS / rate)
