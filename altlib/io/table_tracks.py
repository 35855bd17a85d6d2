"""An altimeter's track from a plain table, which is read by the same rules as a buoy's."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from altlib._core.errors import AltlibError, PathLike
from altlib.altimeter.variables import described, kept_name
from altlib.io.observations import Choices, Observations
from altlib.io.recognition import usual_name
from altlib.io.text.columns import label_of
from altlib.io.text.waves import read_wave_table


def read_table_track(path: PathLike, changes: Mapping[str, Any], keep: Iterable[str]) -> xr.Dataset:
    """A table's wave heights with their times and places, and the columns in ``keep``."""
    choices = Choices(
        swh=next(map(str, np.ravel(changes.get("agency_swh", []))), None),
        swh_remedy='a layout file can name the column, as agency_swh = "..."',
        units_remedy="give the unit in the column's label, as 'swh (m)'",
        zone_remedy="give the zone in the column's label, as 'time (UTC+8)'",
        position_remedy='a layout file can name the columns, as latitude = "..."',
    )
    rows = read_wave_table(path, choices, changes)
    if not (np.ndim(rows.latitude) and np.ndim(rows.longitude)):
        raise AltlibError(
            "has no latitude and longitude for each row, so it is no track; "
            f"{choices.position_remedy}, and altlib.read_buoy reads a buoy"
        )
    values = {name: getattr(rows, name) for name in ("time", "latitude", "longitude", "swh")}
    about = {"product": "retracked", "method": "agency", "layout": "plain"}
    about["read_as"] = "; ".join(f"{what}: {how}" for what, how in rows.reading.items())
    missions = _missions(rows)
    if np.unique(missions).size > 1:
        values["mission"] = missions
    elif missions.size and missions[0]:
        about["mission"] = str(missions[0])
    variables = described("time", values)
    for label in dict.fromkeys(label_of("column to keep", name, rows.columns) for name in keep):
        kept = "time", np.asarray(rows.columns[label]), {"long_name": label}
        variables[kept_name(label, variables)] = kept
    return xr.Dataset(variables, attrs=about)


def _missions(rows: Observations) -> Any:
    """Our names of the satellites: one a row, or the one that the title states, or none."""
    stated = np.array(rows.names[:1] if rows.station is None else rows.station, str)
    distinct, index = np.unique(stated, return_inverse=True)
    return np.array([usual_name(str(name)) for name in distinct], str)[index]
