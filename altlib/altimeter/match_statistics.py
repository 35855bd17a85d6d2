"""The statistics of match-ups, each with its interval."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import chdtri, ndtri, stdtrit

from altlib._core.errors import AltlibError

CONFIDENCE = 0.95
_TAILS = np.array([1 - CONFIDENCE, 1 + CONFIDENCE]) / 2


def match_statistics(match_ups: pd.DataFrame) -> pd.DataFrame:
    """The statistics of a table from `match_buoys`, as ``altlib buoy`` writes them.

    The rows are the ``bias``, ``rms`` and ``std`` of altimeter minus buoy (m), the ``correlation``,
    the ``scatter_index`` (``std`` over the buoy's mean), and the ``slope`` and ``intercept`` (m) of
    the line buoy = slope x altimeter + intercept. The line is an orthogonal regression, which takes
    the errors of the two instruments as equal.

    Each has a ``value``, a 95 % interval from ``low`` to ``high``, and the number of ``match_ups``.
    The intervals take the match-ups as independent, and their differences as Gaussian; that of the
    line is from the jackknife. What too few match-ups cannot give is NaN.

    >>> import pandas as pd
    >>> match_ups = pd.DataFrame({"swh": [1.2, 2.0, 3.1], "buoy_swh": [1.0, 2.0, 3.0]})
    >>> altlib.match_statistics(match_ups).value[["bias", "scatter_index"]].round(3).tolist()
    [0.1, 0.05]
    """
    if not isinstance(match_ups, pd.DataFrame) or not {"swh", "buoy_swh"} <= set(match_ups):
        raise AltlibError("match_statistics takes a table from match_buoys, with swh and buoy_swh")
    pairs = _known(match_ups.swh, match_ups.buoy_swh)
    summary = statistics(*pairs)
    index = summary.loc[["std"]].rename({"std": "scatter_index"})
    index[["value", "low", "high"]] /= pd.Series(pairs[1]).mean()
    return pd.concat([summary, index, calibration_line(*pairs)])


def statistics(swh: ArrayLike, buoy_swh: ArrayLike) -> pd.DataFrame:
    """Bias, RMS and standard deviation of altimeter minus buoy (m), and their correlation.

    Each has a ``value`` and a 95 % interval from ``low`` to ``high``, which takes the differences
    as independent and Gaussian. What too few match-ups cannot give is NaN.
    """
    ours, theirs = _known(swh, buoy_swh)
    difference, count = ours - theirs, ours.size
    summary = _blank(["bias", "rms", "std", "correlation"])
    if count:
        bias = difference.mean()
        summary.loc[["bias", "rms"], "value"] = bias, np.sqrt(np.mean(difference**2))
    if count > 1:
        std, freedom = difference.std(ddof=1), count - 1
        summary.loc["bias"] = bias, *(bias + stdtrit(freedom, _TAILS) * std / np.sqrt(count))
        summary.loc["std"] = std, *(std * np.sqrt(freedom / chdtri(freedom, _TAILS)))
        # The RMS has no interval in closed form: take every pairing of the quantiles of the two.
        levels = (np.arange(400) + 0.5) / 400
        stds = std * np.sqrt(freedom / chdtri(freedom, levels))
        biases = bias + ndtri(levels)[:, None] * stds / np.sqrt(count)
        summary.loc["rms", ["low", "high"]] = np.quantile(np.hypot(biases, stds), _TAILS)
    if count > 2 and np.ptp(ours) > 0 and np.ptp(theirs) > 0:
        summary.loc["correlation", "value"] = correlation = np.corrcoef(ours, theirs)[0, 1]
        if count > 3:  # Fisher's interval, by the addition rule of tanh
            reach = np.tanh(ndtri(_TAILS) / np.sqrt(count - 3))
            interval = (correlation + reach) / (1 + correlation * reach)
            summary.loc["correlation", ["low", "high"]] = interval
    return summary.assign(match_ups=count)


def calibration_line(swh: ArrayLike, buoy_swh: ArrayLike) -> pd.DataFrame:
    """The line buoy = ``slope`` x altimeter + ``intercept`` (m), by orthogonal regression.

    Ordinary least squares would take the altimeter as exact, and so give too small a slope. This
    line takes the errors of the two as equal. The 95 % intervals are from the jackknife, which
    leaves out each match-up in turn (Linnet 1990, Statistics in Medicine 9, 1463).
    """
    ours, theirs = _known(swh, buoy_swh)
    summary, count = _blank(["slope", "intercept"]), ours.size
    if count > 2 and np.ptp(ours) > 0 and np.ptp(theirs) > 0:
        terms = np.array([ours, theirs, ours**2, theirs**2, ours * theirs])
        totals = terms.sum(axis=1, keepdims=True)
        line = _orthogonal(totals / count)[:, 0]
        summary["value"] = line
        if count > 3:
            error = np.sqrt(count - 1) * _orthogonal((totals - terms) / (count - 1)).std(axis=1)
            reach = np.outer(error, stdtrit(count - 2, _TAILS))
            summary[["low", "high"]] = line[:, None] + reach
    return summary.assign(match_ups=count)


def _orthogonal(means: NDArray[np.float64]) -> NDArray[np.float64]:
    """The slope and intercept of the main axis, from the means of x, y, x^2, y^2 and xy."""
    x, y, xx, yy, xy = means
    slope = np.tan(np.arctan2(2 * (xy - x * y), (xx - x**2) - (yy - y**2)) / 2)
    return np.array([slope, y - slope * x])


def summaries_by_group(match_ups: pd.DataFrame) -> pd.DataFrame:
    """`match_statistics` by mission, by station and by both. "all" stands for pooled."""
    tables: dict[Any, pd.DataFrame] = {("all", "all"): match_statistics(match_ups)}
    for pooled in ({"station": "all"}, {"mission": "all"}, {}):
        for names, rows in match_ups.assign(**pooled).groupby(["mission", "station"]):
            whole = len(rows) == len(match_ups)
            tables[names] = tables["all", "all"] if whole else match_statistics(rows)
    return pd.concat(tables, names=["mission", "station"])


def _known(swh: ArrayLike, buoy_swh: ArrayLike) -> tuple[NDArray[Any], NDArray[Any]]:
    ours, theirs = np.asarray(swh, float), np.asarray(buoy_swh, float)
    known = np.isfinite(ours - theirs)
    return ours[known], theirs[known]


def _blank(names: list[str]) -> pd.DataFrame:
    return pd.DataFrame(np.nan, pd.Index(names, name="statistic"), ["value", "low", "high"])
