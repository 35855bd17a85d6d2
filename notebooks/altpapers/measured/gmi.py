"""The geometry in level 1B files of NASA's GPM Microwave Imager, a conical scanner."""

import numpy as np
import xarray as xr

from altlib._core.errors import PathLike
from altlib.scatterometer.geolocation import geolocate
from altlib.scatterometer.interpolation import Platform
from altpapers.scat.budget import separation

# The file does not hold the scan's angles (degrees). These three were fitted to the sample.
CONE, FIRST_AZIMUTH, AZIMUTH_STEP = 48.4945, 76.0245, -0.6908
PIXEL_TIME, MIDDLE_PIXEL = 0.0036, 110  # s, and the pixel at timeMidScan
# The file gives the attitude in two frames. The scatterometer paper's is the geocentric one.
ATTITUDE = ("scAttRollGeoc", "scAttPitchGeoc", "scAttYawGeoc")


def compare_with_gmi(path: PathLike) -> xr.Dataset:
    """Geolocate a GMI file from its own navigation, and set the result against NASA's.

    Along ``ray``: our footprints, their ``distance`` (m) from NASA's, and ours minus NASA's
    ``incidence_difference`` and ``look_azimuth_difference`` (degrees). Pixels outside the record
    of state vectors, such as the start of the first scan, are left out.
    """
    scans, navigation = (
        xr.load_dataset(path, group=group, engine="netcdf4", decode_cf=False)
        for group in ("S1", "S1/navigation")
    )
    middles = navigation.timeMidScan.values - navigation.timeMidScan.values[0]
    attitude = np.column_stack([navigation[name] for name in ATTITUDE])
    platform = Platform(middles, navigation.scPos.values, navigation.scVel.values, attitude)
    scan, pixel = np.indices(scans.Latitude.shape).reshape(2, -1)
    state = platform.at(middles[scan] + (pixel - MIDDLE_PIXEL) * PIXEL_TIME)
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
    theirs = {
        "latitude": scans.Latitude,
        "longitude": scans.Longitude,
        "incidence": scans.incidenceAngle,
        "look_azimuth": scans.satAzimuthAngle + 180,  # NASA's points back
    }
    nasa = xr.Dataset({name: ("ray", np.ravel(x).astype(float)) for name, x in theirs.items()})
    ours["distance"] = "ray", separation(ours, nasa), {"units": "m"}
    for name in ("incidence", "look_azimuth"):
        difference = (ours[name].values - nasa[name].values + 180) % 360 - 180
        ours[f"{name}_difference"] = "ray", difference, {"units": "degree"}
    return ours.isel(ray=np.isfinite(ours.distance.values))
