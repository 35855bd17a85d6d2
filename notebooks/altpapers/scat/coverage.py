"""How a conical scan covers the ground: swath, footprint, spacing and looks at a cell."""

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import Geod
from scipy.spatial import KDTree

from altlib._core.earth import to_cartesian, to_geodetic
from altlib._core.errors import AltlibError
from altlib.instruments.pencil_beam import Scatterometer
from altlib.scatterometer.backscatter import platform_of
from altlib.scatterometer.geolocation import geolocate
from altlib.scatterometer.gridding import good_pulses
from altlib.scatterometer.pattern import echo_frequency
from altlib.scatterometer.rays import Floats
from altlib.scatterometer.telemetry_checks import seconds

_GEOD = Geod(ellps="WGS84")


def scan_geometry(
    radar: Scatterometer, position: Floats, velocity: Floats, scan_rate: float
) -> pd.DataFrame:
    """A row a beam, over these Earth-fixed states: means, but for the least swath.

    The swath lies between footprint centres. The footprint's length and width are one-way, at
    half power, and its size is their geometric mean. The spacing is between one beam's
    successive pulses at ``scan_rate`` (deg/s), without the satellite's own motion.
    """

    def apart(look: float, azimuth: float, look_step: float, azimuth_step: float) -> Floats:
        a, b = (
            geolocate(position, velocity, look + side * look_step, azimuth + side * azimuth_step)
            for side in (-0.5, 0.5)
        )
        return _GEOD.inv(a.longitude, a.latitude, b.longitude, b.latitude)[2] / 1e3

    rows = []
    for beam, look in enumerate(radar.look_angles):
        swath = apart(look, 0, 0, 180)
        length = apart(look, 90, radar.elevation_beamwidths[beam], 0).mean()
        width = apart(look, 90, 0, radar.azimuth_beamwidths[beam] / np.sin(np.radians(look))).mean()
        half = radar.elevation_beamwidths[beam] / 2
        near, far = (
            echo_frequency(radar, beam, geolocate(position, velocity, edge, 90).slant_range.values)
            for edge in (look - half, look + half)
        )
        rows.append(
            {
                "incidence_deg": float(geolocate(position, velocity, look, 90).incidence.mean()),
                "least_swath_km": swath.min(),
                "swath_km": swath.mean(),
                "length_km": length,
                "width_km": width,
                "footprint_km": np.sqrt(length * width),
                "bandwidth_khz": np.mean(near - far) / 1e3,
                "spacing_km": apart(look, 90, 0, scan_rate * radar.beams / radar.pulse_rate).mean(),
            }
        )
    return pd.DataFrame(rows).rename_axis("beam")


def one_look(pulses: xr.Dataset) -> tuple[xr.Dataset, str]:
    """The pulses of the look (one pass, forward or back) that has the most, and its name."""
    passes = np.append(0, np.cumsum(np.diff(pulses.time.values) > np.timedelta64(20, "m")))
    looks = 2 * passes + (np.cos(np.radians(pulses.antenna_azimuth.values)) > 0)
    best = np.bincount(looks).argmax()
    return pulses.isel(time=looks == best), "looking forward" if best % 2 else "looking back"


def scan_lines(pulses: xr.Dataset) -> list[xr.Dataset]:
    """One look's pulses, split where the scan leaves the region or the antenna starts a turn."""
    starts = np.flatnonzero(np.diff(pulses.time.values) > np.timedelta64(1, "s")) + 1
    return [pulses.isel(time=rows) for rows in np.split(np.arange(pulses.time.size), starts)]


def spacing(line: xr.Dataset) -> float:
    """The median distance (km) between neighbouring footprints of one scan line."""
    return float(np.median(_GEOD.line_lengths(line.longitude.values, line.latitude.values))) / 1e3


def track_coordinates(telemetry: xr.Dataset, pulses: xr.Dataset) -> tuple[Floats, Floats]:
    """Each footprint's distance (m) along the ground track, and to its right, within one orbit."""
    times = seconds(telemetry, telemetry.gps_time.values)
    position = platform_of(telemetry).at(np.arange(times[0], times[-1], 0.5)).position
    track = to_cartesian(*to_geodetic(position[np.isfinite(position[:, 0])])[:2])
    step = np.gradient(track, axis=0)
    length = np.linalg.norm(step, axis=1)
    points = to_cartesian(pulses.latitude.values, pulses.longitude.values)
    chord, nearest = KDTree(track).query(points)
    offset, forward = points - track[nearest], (step / length[:, None])[nearest]
    ahead = np.sum(offset * forward, axis=1)
    side = np.sign(np.sum(offset * np.cross(forward, track[nearest]), axis=1))
    radius = np.linalg.norm(points, axis=1)
    across = 2 * radius * np.arcsin(np.sqrt(np.abs(chord**2 - ahead**2)) / (2 * radius))
    return np.cumsum(length)[nearest] + ahead, side * across


def looks_per_cell(telemetry: xr.Dataset, pulses: xr.Dataset, cell: float = 25e3) -> xr.DataArray:
    """How many looks (a beam, fore or aft) have a footprint's centre in each ``cell`` (m).

    ``pulses`` are the sigma0 of ``telemetry``, which must be a part of one orbit. Only rows of
    cells that the whole scan has passed over are kept.
    """
    pulses = good_pulses(pulses)
    along, across = track_coordinates(telemetry, pulses)
    margin = np.abs(across).max(initial=0) + cell
    keep = (along > along.min(initial=np.inf) + 2 * margin) & (
        along < along.max(initial=0) - 2 * margin
    )
    if not keep.any():
        raise AltlibError("the telemetry is too short for the whole scan to pass over a cell")
    fore = np.cos(np.radians(pulses.antenna_azimuth.values)) > 0
    row, column = np.floor(np.array([along - along[keep].min(), across])[:, keep] / cell).astype(
        int
    )
    seen = np.zeros((row.max() + 1, np.ptp(column) + 1, pulses.beam.values.max() + 1, 2), bool)
    seen[row, column - column.min(), pulses.beam.values[keep], fore[keep].astype(int)] = True
    centres = {
        "along": (np.arange(row.max()) + 0.5) * cell,
        "across": (np.arange(column.min(), column.max() + 1) + 0.5) * cell,
    }
    return xr.DataArray(seen[:-1].sum(axis=(2, 3)), coords=centres, name="looks")
