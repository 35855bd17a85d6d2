"""The statistics of match-ups, each with its interval."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtri, ndtri, stdtrit

from altlib._core.errors import AltlibError
from altlib.altimeter.variables import Array

CONFIDENCE = 0.95
_ROWS = pd.Index(
    ["bias", "rms", "std", "correlation", "scatter_index", "slope", "intercept"], name="statistic"
)
_TAILS = np.array([1 - CONFIDENCE, 1 + CONFIDENCE]) / 2
_LEVELS = (np.arange(400) + 0.5) / 400  # of the quantiles that stand for a distribution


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
    return statistics(match_ups.swh, match_ups.buoy_swh)


@np.errstate(invalid="ignore", divide="ignore")  # too few match-ups give NaN
def statistics(swh: ArrayLike, buoy_swh: ArrayLike) -> pd.DataFrame:
    """`match_statistics` of these wave heights (m)."""
    pairs = np.array([swh, buoy_swh], float)
    ours, theirs = pairs[:, np.isfinite(pairs).all(axis=0)]
    difference, count = pd.Series(ours - theirs), ours.size
    bias, std, freedom = difference.mean(), difference.std(), count - 1
    stds = std * np.sqrt([1, *(freedom / chdtri(freedom, _TAILS))])
    # The RMS has no interval in closed form: take every pairing of the quantiles of the two.
    spreads = std * np.sqrt(freedom / chdtri(freedom, _LEVELS))
    biases = bias + np.outer(ndtri(_LEVELS), spreads) / np.sqrt(count)
    rows = {
        "bias": [bias, *(bias + stdtrit(freedom, _TAILS) * difference.sem())],
        "rms": [np.sqrt((difference**2).mean()), *np.quantile(np.hypot(biases, spreads), _TAILS)],
        "std": stds,
        "scatter_index": stds / pd.Series(theirs).mean(),
    }
    if count > 2 and np.ptp(ours) > 0 and np.ptp(theirs) > 0:
        correlation = np.corrcoef(ours, theirs)[0, 1]
        fisher = np.tanh(np.arctanh(correlation) + ndtri(_TAILS) / np.sqrt(count - 3))
        rows["correlation"] = [correlation, *fisher]
        rows["slope"], rows["intercept"] = _calibration_line(ours, theirs)
    return pd.DataFrame(rows, ["value", "low", "high"], _ROWS, float).T.assign(match_ups=count)


def _calibration_line(ours: Array, theirs: Array) -> Array:
    """Rows for the slope and the intercept: the value of each, and its interval.

    Ordinary least squares would take the altimeter as exact, and so give too small a slope. This
    line takes the errors of the two as equal. The intervals are from the jackknife, which leaves
    out each match-up in turn (Linnet 1990, Statistics in Medicine 9, 1463).
    """
    terms, count = np.array([ours, theirs, ours**2, theirs**2, ours * theirs]), ours.size
    totals = terms.sum(axis=1, keepdims=True)
    error = np.sqrt(count - 1) * _orthogonal((totals - terms) / (count - 1)).std(axis=1)
    return _orthogonal(totals / count) + np.outer(error, [0, *stdtrit(count - 2, _TAILS)])


def _orthogonal(means: Array) -> Array:
    """The slope and intercept of the main axis, from the means of x, y, x^2, y^2 and xy."""
    x, y, xx, yy, xy = means
    slope = np.tan(np.arctan2(2 * (xy - x * y), (xx - x**2) - (yy - y**2)) / 2)
    return np.array([slope, y - slope * x])


def summaries_by_group(match_ups: pd.DataFrame) -> pd.DataFrame:
    """`match_statistics` by mission, by station and by both. "all" stands for pooled."""
    tables = {("all", "all"): match_statistics(match_ups)}
    for pooled in ({"station": "all"}, {"mission": "all"}, {}):
        for names, rows in match_ups.assign(**pooled).groupby(["mission", "station"]):
            tables[names] = match_statistics(rows)
    return pd.concat(tables, names=["mission", "station"])
