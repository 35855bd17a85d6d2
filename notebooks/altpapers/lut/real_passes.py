"""When HY-2A really passed the paper's buoys, by its two-line orbital elements."""

import numpy as np
import pandas as pd
from pyproj import Geod

from altlib._core.earth import to_cartesian
from altlib._core.errors import PathLike
from altlib.instruments.orbits import Elements
from altlib.io.tle import read_tle
from altlib.simulate.propagation import state_vectors
from altpapers.passes import ground_track

COARSE_STEP = 10  # s; the track moves 64 km, far less than the distance between two passes
FINE_STEP = 100  # ms, or 0.6 km
FRESH = np.timedelta64(3, "D")  # elements this near in time place the track to about a kilometre


def nearest_passes(path: PathLike, reports: pd.DataFrame, hours: float) -> pd.DataFrame:
    """For each report, the pass that came nearest to its buoy within ``hours`` of its time.

    ``reports`` has ``station``, ``time``, ``latitude`` and ``longitude``. The result gives the
    ``pass_time``, the ``distance_km``, and the ``minutes`` from the report to the pass.
    """
    rows, elements = {}, None
    for report in reports.sort_values("time").itertuples():
        time = report.time.to_datetime64()
        if elements is None or abs(elements.epoch - time) > FRESH:
            elements = read_tle(path, time)
        when, metres = closest_approach(elements, report.latitude, report.longitude, time, hours)
        minutes = (when - time) / np.timedelta64(1, "m")
        rows[report.Index] = report.station, time, when, metres / 1e3, minutes
    columns = ["station", "report_time", "pass_time", "distance_km", "minutes"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).loc[reports.index]


def closest_approach(
    elements: Elements, latitude: float, longitude: float, time: np.datetime64, hours: float
) -> tuple[np.datetime64, float]:
    """When the nadir was nearest to a place, within ``hours`` of ``time``, and how near (m)."""
    coarse = time + np.arange(-3600 * hours, 3600 * hours, COARSE_STEP).astype("m8[s]")
    position, _ = state_vectors(elements, coarse)
    alignment = position @ to_cartesian(latitude, longitude) / np.linalg.norm(position, axis=1)
    reach = 1000 * COARSE_STEP  # ms
    fine = coarse[alignment.argmax()] + np.arange(-reach, reach, FINE_STEP).astype("m8[ms]")
    north, east, _ = ground_track(elements, fine)
    place = np.full(fine.size, longitude), np.full(fine.size, latitude)
    metres = Geod(ellps="WGS84").inv(east, north, *place)[2]
    return fine[metres.argmin()], float(metres.min())
