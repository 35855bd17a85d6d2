"""The statistics of match-ups, each with its interval."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

CONFIDENCE = 0.95
_TAILS = np.array([1 - CONFIDENCE, 1 + CONFIDENCE]) / 2


def statistics(swh: ArrayLike, buoy_swh: ArrayLike) -> pd.DataFrame:
    """Bias, RMS and standard deviation of altimeter minus buoy (m), and their correlation.

    Each has a ``value`` and a 95 % interval from ``low`` to ``high``, which takes the differences
    as independent and Gaussian. What too few match-ups cannot give is NaN.
    """
    from scipy import stats  # slow to import

    ours, theirs = _known(swh, buoy_swh)
    difference, count = ours - theirs, ours.size
    summary = _blank(["bias", "rms", "std", "correlation"])
    if count:
        bias = difference.mean()
        summary.loc[["bias", "rms"], "value"] = bias, np.sqrt(np.mean(difference**2))
    if count > 1:
        std, freedom = difference.std(ddof=1), count - 1
        summary.loc["bias"] = bias, *(bias + stats.t.ppf(_TAILS, freedom) * std / np.sqrt(count))
        summary.loc["std"] = std, *(std * np.sqrt(freedom / stats.chi2.isf(_TAILS, freedom)))
        # The RMS has no interval in closed form: take every pairing of the quantiles of the two.
        levels = (np.arange(400) + 0.5) / 400
        stds = std * np.sqrt(freedom / stats.chi2.isf(levels, freedom))
        biases = bias + stats.norm.ppf(levels)[:, None] * stds / np.sqrt(count)
        summary.loc["rms", ["low", "high"]] = np.quantile(np.hypot(biases, stds), _TAILS)
    if count > 2 and np.ptp(ours) > 0 and np.ptp(theirs) > 0:
        correlation = stats.pearsonr(ours, theirs)
        summary.loc["correlation", "value"] = correlation.statistic
        if count > 3:
            interval = correlation.confidence_interval(CONFIDENCE)
            summary.loc["correlation", ["low", "high"]] = interval
    return summary.assign(match_ups=count)


def calibration_line(swh: ArrayLike, buoy_swh: ArrayLike) -> pd.DataFrame:
    """The line buoy = ``slope`` x altimeter + ``intercept`` (m), by orthogonal regression.

    Ordinary least squares would take the altimeter as exact, and so give too small a slope. This
    line takes the errors of the two as equal. The 95 % intervals are from the jackknife, which
    leaves out each match-up in turn (Linnet 1990, Statistics in Medicine 9, 1463).
    """
    from scipy import stats

    ours, theirs = _known(swh, buoy_swh)
    summary, count = _blank(["slope", "intercept"]), ours.size
    if count > 2 and np.ptp(ours) > 0 and np.ptp(theirs) > 0:
        terms = np.array([ours, theirs, ours**2, theirs**2, ours * theirs])
        totals = terms.sum(axis=1, keepdims=True)
        line = _orthogonal(totals / count)[:, 0]
        summary["value"] = line
        if count > 3:
            error = np.sqrt(count - 1) * _orthogonal((totals - terms) / (count - 1)).std(axis=1)
            reach = np.outer(error, stats.t.ppf(_TAILS, count - 2))
            summary[["low", "high"]] = line[:, None] + reach
    return summary.assign(match_ups=count)


def _orthogonal(means: NDArray[np.float64]) -> NDArray[np.float64]:
    """The slope and intercept of the main axis, from the means of x, y, x^2, y^2 and xy."""
    x, y, xx, yy, xy = means
    slope = np.tan(np.arctan2(2 * (xy - x * y), (xx - x**2) - (yy - y**2)) / 2)
    return np.array([slope, y - slope * x])


def summary_of(match_ups: pd.DataFrame) -> pd.DataFrame:
    """The `statistics` and the `calibration_line` of a table from `match_buoys`."""
    pairs = match_ups.swh, match_ups.buoy_swh
    return pd.concat([statistics(*pairs), calibration_line(*pairs)])


def summaries_by_group(match_ups: pd.DataFrame) -> pd.DataFrame:
    """`summary_of` each mission, each station and each pair of the two. "all" stands for pooled."""
    tables: dict[Any, pd.DataFrame] = {("all", "all"): summary_of(match_ups)}
    known = {tuple(match_ups.index): tables["all", "all"]}  # one station gives the same rows twice
    for keys in (["mission"], ["station"], ["mission", "station"]):
        for names, rows in match_ups.groupby(keys):
            group = {"mission": "all", "station": "all"} | dict(zip(keys, names, strict=True))
            if tuple(rows.index) not in known:
                known[tuple(rows.index)] = summary_of(rows)
            tables[group["mission"], group["station"]] = known[tuple(rows.index)]
    return pd.concat(tables, names=["mission", "station"])


def _known(swh: ArrayLike, buoy_swh: ArrayLike) -> tuple[NDArray[Any], NDArray[Any]]:
    ours, theirs = np.asarray(swh, float), np.asarray(buoy_swh, float)
    known = np.isfinite(ours - theirs)
    return ours[known], theirs[known]


def _blank(names: list[str]) -> pd.DataFrame:
    return pd.DataFrame(np.nan, pd.Index(names, name="statistic"), ["value", "low", "high"])
