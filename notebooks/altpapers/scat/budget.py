"""What each error of pointing, timing or convention does to the footprints."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from altlib._core.constants import SPEED_OF_LIGHT
from altlib._core.earth import ROTATION_RATE, to_cartesian
from altlib._core.errors import AltlibError
from altlib.instruments.pencil_beam import scatterometer_of
from altlib.scatterometer.backscatter import platform_of
from altlib.scatterometer.geolocation import geolocate

_SAMPLES = 3000


def separation(first: xr.Dataset, second: xr.Dataset) -> Any:
    """The straight distance (m) between two sets of footprints."""
    ends = [to_cartesian(one.latitude.values, one.longitude.values) for one in (first, second)]
    return np.linalg.norm(ends[0] - ends[1], axis=-1)


def error_budget(telemetry: xr.Dataset) -> pd.DataFrame:
    """The RMS and the largest shift (km) of each beam's footprints, over scan and record."""
    radar, platform = scatterometer_of(telemetry.attrs), platform_of(telemetry)
    times = np.linspace(0, np.ptp(telemetry.time.values) / np.timedelta64(1, "s"), _SAMPLES)
    times = times[(platform.at(times).flag | platform.at(times + 1).flag) == 0]
    if not times.size:
        raise AltlibError("no pulse lies within the GPS record")
    (position, velocity, *_), later = platform.at(times), platform.at(times + 1)
    azimuth = np.arange(times.size) * 137.508 % 360  # the golden angle covers the scan evenly
    rate = np.nanmedian(telemetry.scan_rate.values)
    rows = []
    for beam, look in enumerate(radar.look_angles):
        nominal: dict[str, Any] = dict(
            position=position, velocity=velocity, look_angle=look, azimuth=azimuth
        )
        truth = geolocate(**nominal)
        errors: dict[str, dict[str, Any]] = {
            "0.1 deg of roll": {"roll": 0.1},
            "0.1 deg of pitch": {"pitch": 0.1},
            "0.1 deg of yaw": {"yaw": 0.1},
            "1 s of clock": {"position": later.position, "velocity": later.velocity},
            "wrong nadir": {"nadir": "geodetic"},
            "Earth-fixed velocity": {
                "velocity": velocity - np.cross([0, 0, ROTATION_RATE], position)
            },
            "antenna's turn": {
                "azimuth": azimuth + rate * truth.slant_range.values / SPEED_OF_LIGHT
            },
        }
        for name, change in errors.items():
            shift = separation(truth, geolocate(**nominal | change)) / 1e3
            rows.append((name, beam, np.sqrt(np.mean(shift**2)), shift.max()))
    return pd.DataFrame(rows, columns=["error", "beam", "rms_km", "largest_km"])
