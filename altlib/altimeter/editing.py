"""Editing: flag the values that their neighbours contradict, and blank all that are flagged."""

import numpy as np
import xarray as xr

from altlib.altimeter.averaging import MOST_RANGE_STD, Seconds
from altlib.altimeter.flags import Flag, well_measured
from altlib.altimeter.variables import column, is_dated, ours_among

UNEDITED = "unedited"  # the attribute of a Dataset that keeps its flagged values
_MEASURED = (
    "swh", "swh_error", "swh_adjusted", "swh_std", "range", "range_error", "range_adjusted",
    "sigma0", "wind_speed",
)  # fmt: skip
_SEA_LEVEL = ("ssh", "sla", "ssh_adjusted", "sla_adjusted", "sla_1s")


def blank_flagged(values: xr.Dataset, *, edit: bool | None = None) -> xr.Dataset:
    """The values, with NaN for each result that is flagged.

    ``edit=False`` keeps them, and marks the Dataset so that every later step keeps them too.
    """
    values = values.copy()
    if edit is not None:
        values.attrs.pop(UNEDITED, None)
        values.attrs |= {} if edit else {UNEDITED: "flagged values are kept"}
    if UNEDITED in values.attrs:
        return values
    flag = column(values, "flag", 0)
    for names, good in ((_MEASURED, well_measured(flag)), (_SEA_LEVEL, flag == 0)):
        for name in [] if good.all() else ours_among(values, names):
            variable = values.variables[name]
            variable.values = np.where(good, variable.values, np.nan)
    return values


def edit_track(values: xr.Dataset) -> xr.Dataset:
    """The values, with the flag ``outlier`` on each second whose ranges scatter."""
    flag = column(values, "flag")
    if not is_dated(values) or not {"altitude", "range"} <= values.variables.keys():
        return values
    good, seconds = well_measured(flag), Seconds(values, flag.size)
    height = column(values, "altitude") - column(values, "range")
    scattered = (seconds.scatter(height, good) > 2 * MOST_RANGE_STD)[seconds.index] & good
    flag = np.where(scattered, flag | Flag.OUTLIER.value, flag)
    return values.assign(flag=values.variables["flag"].copy(data=flag))
