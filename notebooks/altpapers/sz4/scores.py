"""The Shenzhou-4 chain's results compared with the simulator's truth."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from altlib._core.coast import near_coast
from altlib.altimeter.averaging import Seconds
from altlib.altimeter.variables import signed_root
from altpapers.sz4.chain import steady_share
from altpapers.sz4.screening import Anomaly
from altpapers.sz4.simulation import CLEAN

_PEAKS = ("first_peak", "trough", "second_peak")
#: Headings for the columns of `pointing_sweep`.
UNITS = {
    "read": "read (deg)",
    "bias": "bias (deg2)",
    "noise": "noise (deg2)",
    "angle_noise": "noise (deg)",
    "steady": "within 0.01 deg (%)",
}
POINTING_HEADERS = {
    "angle": "True mispointing (deg)",
    "read (deg)": "Angle read (deg)",
    "bias (deg2)": "Bias of its square (deg²)",
    "noise (deg2)": "Noise of its square (deg²)",
    "noise (deg)": "Noise of the angle (deg)",
    "within 0.01 deg (%)": "Seconds within 0.01 deg (%)",
}
RATE_HEADERS = {
    "detected (%)": "Abnormal echoes found (%)",
    "detected_unflagged (%)": "Found among those that the flag misses (%)",
    "false_alarms (%)": "Clean echoes lost (%)",
    "removed (%)": "Unflagged echoes removed (%)",
}


def screening_rates(
    screened: xr.Dataset, truth: xr.Dataset, limits: Iterable[float]
) -> pd.DataFrame:
    """Percentages at each amplitude limit. An infinite limit is the land flag alone.

    ``detected`` is of all abnormal echoes, ``detected_unflagged`` of those that pass the land
    flag, ``false_alarms`` of the clean echoes, and ``removed`` of all that pass the flag.
    """
    abnormal = truth["kind"].values != CLEAN
    flagged = screened.flag.values == Anomaly.LAND_FLAG
    rows = {}
    for limit in limits:
        dropped = flagged | (screened.peak.values > limit)
        rows[limit] = {
            "detected": dropped[abnormal].mean(),
            "detected_unflagged": dropped[abnormal & ~flagged].mean(),
            "false_alarms": dropped[~abnormal].mean(),
            "removed": dropped[~flagged].mean(),
        }
    return 100 * pd.DataFrame(rows).T.rename_axis("limit")


def true_seconds(screened: xr.Dataset, truth: xr.Dataset) -> pd.DataFrame:
    """The true ``swh`` and ``tracker_error`` (m) of each second's kept echoes.

    ``clean`` marks the seconds in which no echo is abnormal.
    """
    keep = screened.flag.values == 0
    seconds = Seconds(screened, keep.size)
    table = {name: seconds.mean(truth[name].values, keep) for name in ("swh", "tracker_error")}
    return pd.DataFrame(table).assign(clean=seconds.sum(truth["kind"].values != CLEAN) == 0)


def range_summary(errors: pd.DataFrame) -> pd.DataFrame:
    """The bias and scatter of `range_errors`, by peak and by wave height."""
    clean = errors[errors.clean]
    cases = {"first peak": clean["first"]}
    for swh in (1, 2, 3, 4):
        cases[f"first peak, SWH {swh} m"] = clean["first"][np.abs(clean.swh - swh) <= 0.25]
    cases["highest gate"] = clean.highest
    cases["first peak, seconds with abnormal echoes"] = errors["first"][~errors.clean]
    rows = [(error.size, 100 * error.mean(), 100 * error.std()) for error in cases.values()]
    return pd.DataFrame(
        rows, pd.Index(cases, name="case"), ["seconds", "bias (cm)", "scatter (cm)"]
    )


def pointing_scores(seconds: xr.Dataset, angle: float) -> dict[str, float]:
    """One row of `pointing_sweep`, for seconds whose true mispointing is ``angle`` degrees."""
    square = seconds.mispointing_squared.to_series().dropna()
    return {
        "read": signed_root(square.mean()),
        "bias": square.mean() - angle**2,
        "noise": square.std(),
        "angle_noise": signed_root(square).std(),
        "steady": steady_share(square),
    }


def peak_table(retracked: dict[str, xr.Dataset]) -> pd.DataFrame:
    """For each Dataset: the share of double peaks, and their median gates, counted from 1."""
    rows = {}
    for name, found in retracked.items():
        gates = found[list(_PEAKS)].to_pandas().dropna(subset="first_peak")
        double = gates.dropna(subset="second_peak")
        rows[name] = {"echoes": len(gates), "double (%)": 100 * gates.second_peak.notna().mean()}
        rows[name] |= {peak.replace("_", " "): double[peak].median() + 1 for peak in _PEAKS}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("rate")


def places_of(strong: xr.Dataset) -> pd.DataFrame:
    """Each abnormal echo's position and ``shape``, and whether a coast is within 0.5 degrees."""
    places = strong.drop_dims("gate").to_pandas()
    places = places.reindex(columns=["latitude", "longitude", "shape"]).dropna()
    return places.assign(coastal=near_coast(places.latitude, places.longitude, 0.5))
