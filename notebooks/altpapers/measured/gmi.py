"""The geometry in level 1B files of NASA's GPM Microwave Imager, a conical scanner."""

import numpy as np
import xarray as xr

from altlib._core.errors import AltlibError
from altlib._core.limits import check_size
from altlib._parsing.containers import opened
from altlib._parsing.decoding import decode
from altlib.io.files import PathLike
from altlib.scatterometer.geolocation import geolocate
from altlib.scatterometer.platform import Platform
from altpapers.scat.budget import separation

# The file does not hold the scan's angles (degrees). These three were fitted to the sample.
CONE, FIRST_AZIMUTH, AZIMUTH_STEP = 48.4945, 76.0245, -0.6908
PIXEL_TIME, MIDDLE_PIXEL = 0.0036, 110  # s, and the pixel at timeMidScan

_FOOTPRINTS = {
    "latitude": "Latitude",
    "longitude": "Longitude",
    "incidence": "incidenceAngle",
    "look_azimuth": "satAzimuthAngle",
}
# The file gives the attitude in two frames. The scatterometer paper's is the geocentric one.
_NAVIGATION = {"time": "timeMidScan", "position": "scPos", "velocity": "scVel"} | {
    angle: f"scAtt{angle.title()}Geoc" for angle in ("roll", "pitch", "yaw")
}


def read_gmi(path: PathLike) -> xr.Dataset:
    """NASA's footprints (scan, pixel), and each scan's state vector and geocentric attitude."""
    variables = {}
    with opened(path) as file:
        for group, names in (("S1", _FOOTPRINTS), ("S1/navigation", _NAVIGATION)):
            for ours, theirs in names.items():
                try:
                    stored = file[f"{group}/{theirs}"]
                except (IndexError, KeyError):
                    raise AltlibError(f"is not a GMI L1B file: it lacks {group}/{theirs}") from None
                check_size(f"values of {theirs}", stored.size, 10_000_000)
                values = decode(stored)
                dimensions = ("scan", "pixel" if group == "S1" else "xyz")[: values.ndim]
                variables[ours] = dimensions, values
    scans = xr.Dataset(variables).dropna("scan", subset=["time"])
    return scans.assign(look_azimuth=(scans.look_azimuth + 180) % 360)  # NASA's points back


def compare_with_gmi(path: PathLike) -> xr.Dataset:
    """Geolocate a GMI file from its own navigation, and set the result against NASA's.

    Along ``ray``: our footprints, their ``distance`` (m) from NASA's, and ours minus NASA's
    ``incidence_difference`` and ``look_azimuth_difference`` (degrees). Pixels outside the record
    of state vectors, such as the start of the first scan, are left out.
    """
    scans = read_gmi(path)
    pixel = np.tile(np.arange(scans.sizes["pixel"]), scans.sizes["scan"])
    middles = scans.time.values - scans.time.values[0]
    attitude = np.column_stack([scans[name] for name in ("roll", "pitch", "yaw")])
    platform = Platform(middles, scans.position.values, scans.velocity.values, attitude)
    state = platform.at(
        np.repeat(middles, scans.sizes["pixel"]) + (pixel - MIDDLE_PIXEL) * PIXEL_TIME
    )
    roll, pitch, yaw = state.attitude
    azimuth = FIRST_AZIMUTH + AZIMUTH_STEP * pixel
    ours = geolocate(
        state.position,
        state.velocity,
        CONE,
        azimuth,
        roll=roll,
        pitch=pitch,
        yaw=yaw,
        nadir="geocentric",
    )
    nasa = xr.Dataset({name: ("ray", scans[name].values.ravel()) for name in _FOOTPRINTS})
    ours["distance"] = "ray", separation(ours, nasa), {"units": "m"}
    for name in ("incidence", "look_azimuth"):
        difference = (ours[name].values - nasa[name].values + 180) % 360 - 180
        ours[f"{name}_difference"] = "ray", difference, {"units": "degree"}
    return ours.isel(ray=np.isfinite(ours.distance.values))
