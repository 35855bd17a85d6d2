"""A track's echoes in the order of time, the surface that they show, and outliers on it."""

from typing import Any

import attrs
import numpy as np
import xarray as xr

from altlib.altimeter.models import Array
from altlib.altimeter.retrack.running import Mask, running_median, running_sum
from altlib.altimeter.variables import column, is_dated
from altlib.instruments.pulse_limited import Altimeter

GAP = 5.0  # s; after a longer pause in time, the track starts anew
FAR = 1e4  # s; further apart than any window reaches
LEAST_ERROR = 1e-3  # m; no fit is better than this, whatever its error bar says
LARGEST_OFFSET = 500.0  # dB; a sigma0 scaling beyond this is a fill value
NEARBY = 11  # echoes whose median an outlier is measured from
OUTLIER = 5.5  # standard errors; speckle gives that less than once in a day's echoes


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
    ``window_height`` is the height (m) of gate 0 above the ellipsoid, or NaN if it is not known.
    """

    seconds: Array
    gain: Array
    window_height: Array

    @classmethod
    def of(cls, source: xr.Dataset, order: Any, seconds: Array) -> "Track":
        """The track of a Dataset, given the results of `in_time_order`."""
        offset, altitude, window_range = (
            np.broadcast_to(np.asarray(column(source, name), float), seconds.size)[order]
            for name in ("sigma0_offset", "altitude", "window_range")
        )
        known = np.abs(offset) < LARGEST_OFFSET
        if not known.all():
            offset = (
                np.interp(seconds, seconds[known], offset[known]) if known.any() else 0 * seconds
            )
        height = altitude - window_range
        height[np.isinf(height)] = np.nan
        return cls(seconds, np.log(10) / 10 * offset, height)

    def some(self, rows: Any) -> "Track":
        """The track of these echoes."""
        return Track(self.seconds[rows], self.gain[rows], self.window_height[rows])


@attrs.frozen
class Surface:
    """What each echo's fit says of the surface, with standard errors.

    ``edge`` is the leading edge's width as a wave height (m). Unlike the sea's wave height, it has
    nearly Gaussian noise. ``height`` (m) is NaN without the tracker's range.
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

    def some(self, rows: Mask | slice) -> "Surface":
        """The surface at these echoes."""
        return Surface(*(values[rows] for values in attrs.astuple(self, recurse=False)))


def outliers(surface: Surface, good: Mask) -> Mask:
    """Good echoes whose wave height or sea surface height is far from their neighbours' median.

    A median follows a front, however sharp, so only what is narrower than its window stands out.
    """
    part = np.cumsum(np.diff(surface.seconds, prepend=0) > GAP)
    edges = _far_from_median(surface.edge, surface.edge_error, good, part)
    return edges | _far_from_median(surface.height, surface.height_error, good, part)


def _far_from_median(values: Array, errors: Array, good: Mask, part: Any) -> Mask:
    """Compare each value with the nearest ones in its own unbroken ``part`` of the track."""
    use, far = good & np.isfinite(values + errors), np.zeros_like(good)
    use &= np.bincount(part, use)[part] >= NEARBY
    if not use.any():
        return far
    values, errors = values[use], errors[use]
    place, half = np.arange(values.size) + float(NEARBY) * part[use], (NEARBY - 1) / 2
    # A wild fit overstates its error. A harmonic mean hardly notices that.
    usual = running_sum(np.ones(values.size), place, half) / running_sum(1 / errors, place, half)
    errors = np.sqrt(np.maximum(errors, usual) * usual)
    away = np.abs(values - running_median(values, place, half)) / errors
    # A rough sea, or error bars that are too small, widen the limit.
    scatter = 1.1 * np.percentile(away[:: away.size // 2000 + 1], 68)
    far[use] = away > OUTLIER * max(scatter, 1)
    return far
