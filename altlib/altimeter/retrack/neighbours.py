"""A track's echoes in the order of time, and the surface that they show."""

from typing import Any

import attrs
import numpy as np
import xarray as xr

from altlib._core.coast import distance_to_coast
from altlib.altimeter.retrack.coastal_rules import RULES
from altlib.altimeter.retrack.workspace import Array, Mask
from altlib.altimeter.variables import column, is_dated
from altlib.instruments.pulse_limited import Altimeter

FAR = 1e4  # s; further apart than any window reaches
LEAST_ERROR = 1e-3  # m; no fit is better than this, whatever its error bar says
LARGEST_OFFSET = 500.0  # dB; a sigma0 scaling beyond this is a fill value


def in_time_order(source: xr.Dataset, count: int, rate: float) -> tuple[Any, Array]:
    """An index that sorts the echoes by time, and their times (s) in that order.

    Echoes with no dates follow each other at the ``rate`` (Hz). One whose own date is missing comes
    last, far from every other. Echoes that share a date are moved apart.
    """
    if not is_dated(source) or not count:
        return slice(None), np.arange(count) / rate
    time: Any = np.broadcast_to(column(source, "time"), count)
    order = slice(None) if (time[1:] >= time[:-1]).all() else time.argsort(kind="stable")
    steps = np.diff(time[order]) / np.timedelta64(1, "s")
    return order, np.r_[0, np.cumsum(np.fmin(steps, FAR).clip(0.5 / rate))]


@attrs.frozen
class Track:
    """What the input says of each echo, in the order of time.

    ``gain`` is the logarithm of the factor that makes one echo's power comparable with another's.
    ``window_height`` is the height (m) of gate 0 above the ellipsoid; if the tracker's range is not
    given it is 0, so that the epoch stands in for the height. ``to_land`` is the distance (m) to
    the coast, as far as it matters, or NaN if the echo has no position.
    """

    seconds: Array
    gain: Array
    window_height: Array
    to_land: Array

    @classmethod
    def of(cls, source: xr.Dataset, order: Any, seconds: Array) -> "Track":
        """The track of a Dataset, given the results of `in_time_order`."""
        offset, altitude, window_range, north, east = (
            np.broadcast_to(np.asarray(column(source, name), float), seconds.size)[order]
            for name in ("sigma0_offset", "altitude", "window_range", "latitude", "longitude")
        )
        known = np.abs(offset) < LARGEST_OFFSET
        if not known.all():
            offset = (
                np.interp(seconds, seconds[known], offset[known]) if known.any() else 0 * seconds
            )
        height = altitude - window_range
        finite = np.isfinite(height)
        height[~finite] = np.nan if finite.any() else 0
        to_land = distance_to_coast(north, east, up_to=RULES.inshore)
        return cls(seconds, np.log(10) / 10 * offset, height, to_land)

    @property
    def inshore(self) -> Mask:
        """The echoes so near the coast that their own shape cannot show them to be the sea's."""
        return self.to_land < RULES.inshore

    def some(self, rows: Any) -> "Track":
        """The track of these echoes."""
        return Track(*(values[rows] for values in attrs.astuple(self, recurse=False)))


@attrs.frozen
class Surface:
    """What each echo's fit says of the surface, with standard errors.

    ``edge`` is the leading edge's width as a wave height (m). Unlike the sea's wave height, it has
    nearly Gaussian noise. ``height`` is in metres.
    """

    seconds: Array
    edge: Array
    edge_error: Array
    height: Array
    height_error: Array
    log_level: Array

    @classmethod
    def of(cls, values: dict[str, Any], track: Track, radar: Altimeter) -> "Surface":
        """The surface that the ``values`` of `Batch.estimates` show along this track."""
        length, swh, error = radar.gate_length, np.abs(values["swh"]), values["swh_error"]
        flat_sea = 32 * length**2 * radar.pulse_variance  # keeps the root below far from zero
        edge = np.sqrt(np.maximum(values["swh_squared"] + flat_sea, 0.1))
        return cls(
            seconds=track.seconds,
            edge=edge,
            edge_error=(error * (2 * swh + error) / (2 * edge)).clip(LEAST_ERROR),
            height=track.window_height - values["epoch"] * length,
            height_error=(values["epoch_error"] * length).clip(LEAST_ERROR),
            log_level=np.log(values["amplitude"]) + track.gain,
        )
