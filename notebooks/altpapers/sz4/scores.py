"""The results of the Shenzhou-4 paper's steps in a few numbers, and beside the truth."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from altlib._core.coast import distance_to_coast
from altlib.altimeter.averaging import Seconds
from altlib.altimeter.variables import signed_root
from altpapers.sz4.simulation import CLEAN

STEADY = 0.01  # degrees, the paper's
COASTAL = 55e3  # m, which is half a degree
_PEAKS = ("first_peak", "trough", "second_peak")


def true_seconds(screened: xr.Dataset, truth: xr.Dataset) -> pd.DataFrame:
    """The true ``swh`` and ``tracker_error`` (m) of each second's kept echoes.

    ``clean`` marks the seconds in which no echo is abnormal.
    """
    keep = screened.fate.values == "kept"
    seconds = Seconds(screened, keep.size)
    table = {name: seconds.mean(truth[name].values, keep) for name in ("swh", "tracker_error")}
    return pd.DataFrame(table).assign(clean=seconds.sum(truth["kind"].values != CLEAN) == 0)


def steady_share(squares: ArrayLike) -> float:
    """The percentage of squared mispointings whose angle is within `STEADY` of the median."""
    angle = pd.Series(signed_root(np.asarray(squares, float))).dropna()
    return 100 * ((angle - angle.median()).abs() <= STEADY).mean()


def peak_table(retracked: dict[str, xr.Dataset]) -> pd.DataFrame:
    """For each Dataset: the share of double peaks, and their median gates, counted from 1."""
    rows = {}
    for name, found in retracked.items():
        gates = found[list(_PEAKS)].to_dataframe().dropna(subset="first_peak")
        double = gates.dropna(subset="second_peak")
        rows[name] = {"echoes": len(gates), "double (%)": 100 * gates.second_peak.notna().mean()}
        rows[name] |= {peak.replace("_", " "): double[peak].median() + 1 for peak in _PEAKS}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("rate")


def places_of(strong: xr.Dataset) -> pd.DataFrame:
    """Each abnormal echo's position and ``spikes``, and whether land is within `COASTAL`."""
    places = strong.drop_dims("gate").to_dataframe()[["latitude", "longitude", "spikes"]].dropna()
    metres = distance_to_coast(places.latitude, places.longitude, up_to=COASTAL)
    return places.assign(coastal=metres < COASTAL)
