"""Wave height at 20 Hz as Wang et al. (2014) retrieve, edit and screen it.

Each step takes a Dataset of echoes and returns one, so that a notebook can replace any step.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from attrs import evolve
from numpy.typing import ArrayLike, NDArray
from scipy.special import betainc

from altlib._core.constants import EARTH_GM, EARTH_RADIUS
from altlib._core.errors import AltlibError
from altlib.altimeter.averaging import Seconds, mean_echoes
from altlib.altimeter.models import Array
from altlib.altimeter.retrack.methods import METHODS
from altlib.altimeter.retrack.retracking import retrack_with
from altlib.altimeter.variables import OCEAN, UNKNOWN_SURFACE
from altlib.instruments.pulse_limited import USUAL_ECHO_RATE, altimeter_of
from altpapers.hy2_swh import screening

SWH_LIMITS = (0.0, 11.0)  # m, for the 20 Hz and the 1 s values alike (section 4)
LEAST_ECHOES = 5  # a second
CONDITIONS = {"Unscreened": np.inf, "2 sigma": 2.0, "1 sigma": 1.0}
HEADERS = {
    f"{whose}{name}": f"{whose}{words}"
    for whose in ("", "paper's ")
    for name, words in {
        "std": "scatter (m)",
        "echoes": "values a second",
        "R": "correlation",
        "error": "error against the truth (m)",
    }.items()
}


def over_sea(echoes: xr.Dataset) -> NDArray[np.bool_]:
    """Whether each echo is over the sea by its source's surface type. True if it has none."""
    surface = np.broadcast_to(echoes.get("surface_type", OCEAN), echoes.sizes["time"])
    return np.isin(surface, [OCEAN, UNKNOWN_SURFACE])


def example_echo(waveforms: xr.Dataset, reading: str) -> xr.Dataset:
    """One echo from the middle of a pass: if possible, one of the sea that breaks no rule."""
    some = waveforms.isel(time=slice(None, None, waveforms.sizes["time"] // 500 + 1))
    echoes = screen(normalise(some), reading)
    usable = np.isfinite(echoes.waveform.values).all(axis=1)
    if not usable.any():
        raise AltlibError(
            "the echoes have missing gates or no power, so none can be worked by hand"
        )
    merit = usable * (1 + 2 * over_sea(some) + (echoes.broken_rules.values == 0))
    best = np.flatnonzero(merit == merit.max())
    return some.isel(time=[best[best.size // 2]])


def normalise(waveforms: xr.Dataset) -> xr.Dataset:
    """Divide each echo by its highest gate (Eq. 1). Gates that are not fitted become zero.

    The receiver's gains are divided out first, if the instrument has any.
    """
    radar = altimeter_of(waveforms.attrs)
    power = np.zeros(waveforms.waveform.shape, np.float32)
    plain = radar.filtered(waveforms.waveform.values, undo=True)
    power[:, radar.fit_window] = screening.normalise(plain[:, radar.fit_window])
    return waveforms.assign(waveform=(waveforms.waveform.dims, power))


def screen(echoes: xr.Dataset, reading: str) -> xr.Dataset:
    """Add the gates ``edge_start`` and ``half_power``, and the ``broken_rules`` (section 3.3)."""
    radar = altimeter_of(echoes.attrs)
    power, first = echoes.waveform.values[:, radar.fit_window], radar.fit_window.start
    edge = screening.find_edge(power, reading)
    return echoes.assign(
        edge_start=("time", edge.start + first),
        half_power=("time", edge.half_power + first),
        broken_rules=("time", screening.broken_rules(power, edge, radar.tracking_gate - first)),
    )


def remove_noise(echoes: xr.Dataset) -> xr.Dataset:
    """Subtract the ``noise``: the mean of five stable gates before the edge (section 3.4).

    If no earlier step has given the ``edge_start``, the robust reading finds it.
    """
    first = altimeter_of(echoes.attrs).fit_window.start
    start = (echoes if "edge_start" in echoes else screen(echoes, "robust")).edge_start.values
    noise = screening.thermal_noise(echoes.waveform.values, first, start)
    echoes = echoes.assign(noise=("time", noise))
    return echoes.assign(waveform=echoes.waveform - echoes.noise)


def fit_series(echoes: xr.Dataset, skewness: float = 0, kurtosis: float = 0) -> xr.Dataset:
    """Read the mispointing from the trailing edge, then fit Hayne's series (section 3.5).

    The echoes must have no noise left in them. Adds ``mispointing_squared``, ``epoch`` and ``swh``.
    """
    radar = evolve(altimeter_of(echoes.attrs), gate_gains=None, looks=1)
    hayne = evolve(
        METHODS["hayne"], skewness=float(skewness), kurtosis=float(kurtosis), noise_removed=True
    )
    fit = retrack_with(echoes, radar, method=hayne)
    names = ("mispointing_squared", "epoch", "swh")
    return echoes.assign({name: ("time", fit[name].values) for name in names})


def pair(echoes: xr.Dataset, means: xr.Dataset) -> xr.Dataset:
    """Give each echo the ``swh_1s`` of its second's mean echo. One that broke a rule gets NaN."""
    second = Seconds(echoes, echoes.swh.size).index
    return echoes.assign(
        swh=echoes.swh.where(echoes.broken_rules == 0), swh_1s=("time", means.swh.values[second])
    )


def prepare(waveforms: xr.Dataset, reading: str) -> xr.Dataset:
    """The steps before the fit (sections 3.2 to 3.4)."""
    return remove_noise(screen(normalise(waveforms), reading))


def retrieve(waveforms: xr.Dataset, reading: str, skewness: float, kurtosis: float) -> xr.Dataset:
    """All of the steps. Gives each echo's ``swh``, and ``swh_1s`` from its second's mean echo.

    ``swh`` is NaN for an echo that breaks a rule. Neither the source's surface type nor altlib's
    own flags are used, since the paper uses none.
    """
    echoes = fit_series(prepare(waveforms, reading), skewness, kurtosis)
    means = mean_echoes(waveforms, echoes.broken_rules.values == 0)
    return pair(echoes, fit_series(prepare(means, reading), skewness, kurtosis))


def edited(values: xr.Dataset) -> NDArray[np.bool_]:
    """The values from 0 to 11 m, in the seconds that have at least five of them (section 4)."""
    swh, reference = values.swh.values, values.swh_1s.values
    seconds = Seconds(values, swh.size)
    kept = (np.minimum(swh, reference) >= SWH_LIMITS[0]) & (
        np.maximum(swh, reference) <= SWH_LIMITS[1]
    )
    return kept & (seconds.sum(kept) >= LEAST_ECHOES)[seconds.index]


def second_sigma(values: xr.Dataset, kept: NDArray[np.bool_]) -> Array:
    """Eq. 15 for each value: the scatter (m) of its second's ``kept`` values about ``swh_1s``."""
    seconds = Seconds(values, kept.size)
    squares = seconds.sum(np.where(kept, values.swh.values - values.swh_1s.values, 0) ** 2)
    return np.sqrt(squares / np.maximum(seconds.sum(kept) - 1, 1))[seconds.index]


def kept_echoes(values: xr.Dataset, sigmas: float = np.inf) -> NDArray[np.bool_]:
    """The echoes that pass the editing, and lie within ``sigmas`` of their 1 s value (Eq. 15)."""
    kept = edited(values)
    if sigmas == np.inf:
        return kept
    residual = np.abs(values.swh.values - values.swh_1s.values)
    return kept & (residual <= sigmas * second_sigma(values, kept))


def summary(values: xr.Dataset, kept: ArrayLike) -> dict[str, Any]:
    """One row of the paper's Table 1, with its correlation, for the values in ``kept``.

    ``std`` is the RMS of the 20 Hz values about their 1 s values. ``error`` is their RMS about
    ``true_swh``, if that is known.
    """
    kept = np.asarray(kept, bool)
    swh, reference = pd.Series(values.swh.values[kept]), pd.Series(values.swh_1s.values[kept])
    seconds = np.count_nonzero(Seconds(values, kept.size).sum(kept))
    row = {
        "seconds": seconds,
        "std": _rms(swh - reference),
        "echoes": len(swh) / seconds if seconds else np.nan,
        "R": swh.corr(reference) if seconds > 1 else np.nan,
    }
    if "true_swh" in values:
        row["error"] = _rms(swh - values.true_swh.values[kept])
    return row


def paper_screens(values: xr.Dataset) -> dict[str, NDArray[np.bool_]]:
    """The values that each of the three conditions of the paper's Table 1 keeps."""
    return {name: kept_echoes(values, sigmas) for name, sigmas in CONDITIONS.items()}


def statistics(values: xr.Dataset, screens: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """The paper's Table 1: a `summary` for each of ``screens``, by default the paper's own."""
    screens = screens or paper_screens(values)
    rows = {name: summary(values, kept) for name, kept in screens.items()}
    return pd.DataFrame(rows).T.astype({"seconds": int}).rename_axis("condition")


def rounded(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of `summary`, rounded for showing."""
    return rows.round(3).round({"echoes": 2}).astype({"seconds": int})


def _rms(values: pd.Series) -> float:
    return float(np.sqrt((values**2).mean()))


def rule_shares(waveforms: xr.Dataset, among: Any = ...) -> pd.DataFrame:
    """The percentage of the echoes in ``among`` that break each rule or none, by reading."""
    rows, normalised = {}, normalise(waveforms)
    for reading in screening.READINGS:
        rules = pd.Series(screen(normalised, reading).broken_rules.values[among])
        rows[reading] = {
            f"breaks rule {number}": 100 * (rules & rule.value > 0).mean()
            for number, rule in enumerate(screening.Rule, 1)
        } | {"kept": 100 * (rules == 0).mean()}
    return pd.DataFrame(rows).T.rename_axis("reading")


def gaussian_share_kept(sigmas: Any, echoes: int = 20) -> Array:
    """The share of Gaussian values that Eq. 15 keeps, when the 1 s value is their mean."""
    return betainc(0.5, (echoes - 2) / 2, _beta_limit(sigmas, echoes))


def gaussian_scatter_left(sigmas: Any, echoes: int = 20) -> Array:
    """The RMS of those values about the 1 s value, as a share of the RMS of all."""
    share_of_squares = betainc(1.5, (echoes - 2) / 2, _beta_limit(sigmas, echoes))
    return np.sqrt(share_of_squares / gaussian_share_kept(sigmas, echoes))


def _beta_limit(sigmas: Any, echoes: int) -> Array:
    """The screen's limit on a residual squared, over the sum of squares and times n / (n - 1).

    For Gaussian values, that quantity follows a beta distribution.
    """
    return np.minimum(np.square(sigmas) * echoes / (echoes - 1) ** 2, 1)


def echo_spacing(altitude: float, rate: float = USUAL_ECHO_RATE) -> float:
    """The ground distance (m) between echoes at ``rate`` Hz, from a circular orbit."""
    turn_rate = np.sqrt(EARTH_GM / (EARTH_RADIUS + altitude) ** 3)
    return float(turn_rate * EARTH_RADIUS / rate)
