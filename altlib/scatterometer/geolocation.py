"""Where a beam meets the Earth."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from altlib._core.compiled import in_threads
from altlib._core.earth import POLAR_RADIUS
from altlib._core.errors import AltlibError, check_choice
from altlib.scatterometer.rays import Floats, trace
from altlib.scatterometer.variables import described

NADIRS = ("geocentric", "geodetic")
FOOTPRINT = ("latitude", "longitude", "incidence", "look_azimuth", "slant_range")


def geolocate(
    position: ArrayLike,
    velocity: ArrayLike,
    look_angle: ArrayLike,
    azimuth: ArrayLike,
    *,
    roll: ArrayLike = 0,
    pitch: ArrayLike = 0,
    yaw: ArrayLike = 0,
    nadir: str = "geocentric",
) -> xr.Dataset:
    """The footprints of n rays on the WGS-84 ellipsoid (Zhang and others 2013, Eq. 1-11).

    At zero attitude the body's down axis points at the nadir, and its right axis is perpendicular
    to that and to the inertial velocity. Any argument may hold one value for all rays.

    Parameters
    ----------
    position, velocity
        Earth-fixed, as GPS gives them, each (n, 3), in m and m/s. The Earth's rotation is
        added here.
    look_angle
        From the body's down axis (degrees).
    azimuth
        From the body's forward axis toward its right (degrees).
    roll, pitch, yaw
        Right-handed turns of the body (degrees): yaw about its down axis, then pitch about its
        right axis, then roll about its forward axis.
    nadir
        ``"geocentric"`` for the Earth's centre, or ``"geodetic"`` for the ellipsoid's normal.

    Returns
    -------
    xarray.Dataset
        Along ``ray``: ``latitude``, ``longitude`` (-180 to 180), ``incidence`` and
        ``look_azimuth`` (0 to 360, clockwise from north, the way the beam travels) in degrees,
        and ``slant_range`` in metres. All are NaN for a ray that misses the Earth, starts
        inside it or has a missing input.

    Examples
    --------
    Straight down from 1,000 km above the equator:

    >>> ray = altlib.geolocate([7_378_137, 0, 0], [0, 0, 7350], look_angle=0, azimuth=0)
    >>> round(ray.slant_range.item())
    1000000
    """
    check_choice("nadir", nadir, NADIRS)
    vectors = {"position": position, "velocity": velocity}
    angles = dict(look_angle=look_angle, azimuth=azimuth, roll=roll, pitch=pitch, yaw=yaw)
    arrays = {name: _rows(name, values, (3,)) for name, values in vectors.items()}
    arrays |= {name: _rows(name, values, ()) for name, values in angles.items()}
    check_units(arrays["position"], arrays["velocity"])
    lengths = {name: len(values) for name, values in arrays.items() if len(values) != 1}
    if len(set(lengths.values())) > 1:
        raise AltlibError(f"the arguments must hold one number of rays, but they hold {lengths}")

    count = max(lengths.values(), default=1)
    inputs = [np.broadcast_to(values, (count, *values.shape[1:])) for values in arrays.values()]
    out = np.empty((len(FOOTPRINT), count))

    def work(part: slice) -> None:
        out[:, part] = trace(*(values[part] for values in inputs), geodetic=nadir == "geodetic")

    in_threads(work, count, 8192)
    return xr.Dataset(described("ray", dict(zip(FOOTPRINT, out, strict=True))))


def _rows(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """``values`` as floats with one row a ray, and NaN where they are masked."""
    array: Any = np.ma.asarray(values)
    if array.dtype.kind not in "fiu":
        raise AltlibError(f"{name} must hold real numbers")
    if array.shape != shape and array.shape[1:] != shape:
        wanted = "(n, 3)" if shape else "(n,), or be one number"
        raise AltlibError(f"{name} has the shape {array.shape}; it must have the shape {wanted}")
    return array.astype(float, copy=False).filled(np.nan).reshape(-1, *shape)


def check_units(position: Floats, velocity: Floats) -> None:
    """Refuse state vectors in kilometres. A median decides, so a few fill values do no harm."""
    radius, speed = _typical_length(position), _typical_length(velocity)
    if radius < POLAR_RADIUS:
        raise AltlibError(
            f"position lies inside the Earth, {radius:.0f} m from its centre: "
            "it must be Earth-fixed and in metres, not kilometres"
        )
    if 3 < speed < 12 and radius > POLAR_RADIUS + 100e3:
        raise AltlibError(f"velocity is {speed:.1f} m/s: it must be in metres a second, not km/s")


def _typical_length(vectors: Floats) -> float:
    length = np.linalg.norm(vectors[:: len(vectors) // 1000 + 1], axis=1)
    length = length[length > 0]
    return float(np.median(length)) if length.size else np.nan
