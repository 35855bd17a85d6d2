"""Editing: flagging the values that their neighbours contradict, along a track or at a buoy.

The tests look only at the values, so they serve our own fits and agencies' tracks alike. Each
measures from a median, which follows a storm, a front or a surge and ignores a spike.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from altlib.altimeter.averaging import HIGH_SEA, MOST_RANGE_NOISE, Seconds, too_noisy
from altlib.altimeter.flags import Flag, well_measured
from altlib.altimeter.variables import Array, Mask, column, height_of, is_dated, with_added
from altlib.instruments.pulse_limited import USUAL_ECHO_RATE

WINDOW = 15  # the good values that each is compared with; of seconds, 100 km
REACH = 20.0  # s; a value that is further off is no neighbour
REACH_DEGREES = 1.2  # of latitude, which a satellite flies in that time
FEWEST = 5  # neighbours; fewer have no median to trust
DEVIATIONS = 5.5  # standard deviations; Gaussian noise gives that once in 26 million values
SUSPECT = 0.7  # of that limit; a spike draws its second's mean towards itself by less than this
DEVIATION_A_MEDIAN = 1.4826  # a Gaussian's standard deviation over its median deviation
PASSES = 3  # spikes in a cluster hide each other, until the worst have gone
MOST_SWH_NOISE = 1.2  # m in a good second; speckle gives 0.2 to 0.8 m
PULSE = 2.0  # m^2; the square of the wave height that widens an echo as much as its pulse does
SEA_SPREAD = 0.1  # of the wave height plus 1 m; only a storm varies more within 100 km
ZIGZAG = 0.5  # steps over the spread; they are 0.95 for noise, and 0.2 to 0.4 for a smooth peak
LEAST_SPIKE = 0.6  # m; a moderate sea may differ this much from the sea around it
STRAY = 1.5  # m of anomaly; the strongest eddies reach 1 m

BUOY_AROUND, BUOY_REACH = 5, pd.Timedelta(hours=12)  # so many values, within this time
BUOY_SPIKE = 1.6  # times their median; no storm comes and goes as fast
STUCK_TIME, STUCK_CHANCE = pd.Timedelta(hours=6), 1e-8
DEAD = 0.25  # m; below this a buoy records its own noise, and NDBC reports no waves


def edit_track(values: xr.Dataset) -> xr.Dataset:
    """The values, with the flag ``outlier`` where the track around them shows them to be wrong.

    Wave height and sea surface height each take three tests: for single values that stand out, for
    seconds whose values scatter, and for seconds that stand out. Values with neither dates nor
    places may be unrelated to each other, and are left alone.
    """
    swh = column(values, "swh").astype(float)
    if not swh.size or not (is_dated(values) or "latitude" in values):
        return values
    flag = column(values, "flag", 0)
    track = _Track(values, well_measured(flag) & np.isfinite(swh))
    if values.attrs.get("method") == "agency" and swh.size < 2 * track.sea.size:
        # At 1 Hz, the scatter of an agency's ranges is known by the error of their mean.
        error = track.seconds.mean(column(values, "range_error"), track.good)
        track.drop_noisy(error * np.sqrt(USUAL_ECHO_RATE), MOST_RANGE_NOISE)
    if "altitude" in values and "range" in values:
        height = height_of(values) - column(values, "mean_sea_surface_term", 0)
        track.edit(height, MOST_RANGE_NOISE, np.inf)
        if "mean_sea_surface_term" in values:
            track.drop_strays(height - column(values, "ocean_tide_term", 0))
    # Unlike the wave height, the leading edge's width has nearly Gaussian noise on a calm sea.
    width = np.sqrt(np.maximum(swh * np.abs(swh) + PULSE, 0))
    track.edit(width, MOST_SWH_NOISE, SEA_SPREAD * (1 + np.abs(track.usual_sea)))

    bad = track.bad | (track.median(track.bad) > 0)  # what lies among bad seconds is no better
    bad |= track.sea == 0  # a mean of exactly zero is a processor's floor, or a fill value
    bad |= track.unconfirmed(column(values, "latitude"))
    outlier = track.good & (bad[track.seconds.index] | ~track.kept)
    return with_added(values, {"flag": (flag | outlier * Flag.OUTLIER.value).astype(np.int32)})


class _Track:
    """A track while it is edited: the single values that are ``kept``, and the ``bad`` seconds."""

    def __init__(self, values: xr.Dataset, good: Mask) -> None:
        self.seconds = Seconds(values, good.size)
        self.good = good & np.isfinite(self.seconds.clock)  # with no date, it has no neighbours
        self.sea = self.seconds.mean(column(values, "swh"), self.good)
        self.kept, self.bad = self.good.copy(), np.zeros(self.sea.size, bool)
        self.neighbours = _neighbours(self.seconds, self.good, column(values, "latitude"))
        self.usual_sea = self.median(self.sea)
        self.least_spike = LEAST_SPIKE * np.fmax(self.usual_sea / HIGH_SEA, 1)

    def edit(self, values: Array, most_noise: float, most_spread: Any) -> None:
        """Apply the three tests to one quantity."""
        seconds = self.seconds
        noise = seconds.noise(values, self.kept)
        usual_noise = self.median(noise)
        if (spikes := self._spikes(values, DEVIATIONS * usual_noise)).size:
            self.kept[spikes] = False
            noise = seconds.noise(values, self.kept)
        self.drop_noisy(noise, most_noise)
        middle, spread = self._drop_seconds(seconds.mean(values, self.kept), most_spread)
        # An excursion that lasts for part of a second shows only against the seconds around it.
        limit = np.maximum(DEVIATIONS * np.hypot(spread, usual_noise), self.least_spike)
        self.kept &= ~(np.abs(values - middle[seconds.index]) > limit[seconds.index])

    def drop_noisy(self, noise: Array, limit: float) -> None:
        """Mark the seconds that scatter. A second's own high waves do not excuse its noise."""
        self.bad |= too_noisy(noise, np.fmin(self.sea, self.usual_sea), limit)

    def drop_strays(self, anomaly: Array) -> None:
        """Mark the seconds with a large anomaly, unless it varies smoothly, as a surge does."""
        means = np.where(self.bad, np.nan, self.seconds.mean(anomaly, self.kept))
        bends = np.abs(np.diff(self._around(means), 2))
        smooth = _medians(bends, fewest=FEWEST - 2) < self.least_spike / 2
        self.bad |= ~smooth & (np.abs(means - _medians(means[None])) > STRAY)

    def unconfirmed(self, latitude: Array) -> Mask:
        """The seconds with a high sea and few good neighbours, since most values there are bad."""
        lone = (self.sea > HIGH_SEA) & ((self.neighbours >= 0).sum(axis=1) < FEWEST)
        if lone.any():
            dated = np.isfinite(self.seconds.clock)
            share = np.append(self.seconds.mean(self.good, dated), np.nan)
            lone &= _medians(share[_neighbours(self.seconds, dated, latitude)], fewest=1) < 0.5
        return lone

    def _spikes(self, values: Array, limits: Array) -> Any:
        """The indices of the values that are over their second's limit from the median around."""
        rows = self.seconds.in_order(self.kept & np.isfinite(values))
        series, second = values[rows], self.seconds.index[rows]
        limit = np.maximum(limits, LEAST_SPIKE / 2)[second]
        mean = self.seconds.mean(values, self.kept)[second]
        # A median is slow, so it is taken only for the few values that are far from their mean.
        suspects = np.abs(series - mean) > SUSPECT * limit
        away = np.abs(series[suspects] - _medians(_windows(series, np.nan)[suspects]))
        return rows[suspects][away > limit[suspects]]

    def _drop_seconds(self, means: Array, most_spread: Any) -> tuple[Array, Array]:
        """Mark the seconds that stand out. Returns the median and the spread around each."""
        for _ in range(PASSES):
            around = self._around(np.where(self.bad, np.nan, means))
            middle = _medians(around)
            spread = DEVIATION_A_MEDIAN * _medians(np.abs(around - middle[:, None]))
            # Values in disarray have a wide spread, as a storm has, but they zigzag.
            steps = _medians(np.abs(np.diff(around)), fewest=1)
            spread = np.where(steps > ZIGZAG * spread, np.minimum(spread, most_spread), spread)
            far = np.abs(means - middle) > np.maximum(DEVIATIONS * spread, self.least_spike)
            if not (far & ~self.bad).any():
                break
            self.bad |= far
        return middle, spread

    def median(self, values: Array | Mask) -> Array:
        """The median around each second."""
        return _medians(self._around(values), fewest=1)

    def _around(self, values: Array | Mask) -> Array:
        return np.append(values, np.nan).astype(np.float32)[self.neighbours]  # half the memory


def _neighbours(seconds: Seconds, good: Mask, latitude: Array) -> Any:
    """For each second with a good value, the indices of those around it; -1 for any far off."""
    time = seconds.clock[seconds.first]
    north = np.broadcast_to(latitude, good.shape)[seconds.first]
    order = pd.unique(seconds.index[seconds.in_order(good)])
    neighbours = np.full((time.size, WINDOW), -1)
    neighbours[order] = _windows(order, -1)
    neighbours[np.abs(time[neighbours] - time[:, None]) > REACH] = -1
    neighbours[np.abs(north[neighbours] - north[:, None]) > REACH_DEGREES] = -1
    return neighbours


def _windows(values: Array, beyond: float) -> Array:
    """For each value, a row of those around it, with ``beyond`` past the ends."""
    padded = np.pad(values, (WINDOW // 2, WINDOW), constant_values=beyond)
    return sliding_window_view(padded, WINDOW)[: values.size]


def _medians(rows: Array, fewest: int = FEWEST) -> Array:
    """The median of each row's finite values, many times as fast as NumPy's nanmedian."""
    count, rows, each = np.isfinite(rows).sum(axis=1), np.sort(rows), np.arange(len(rows))
    middle = (rows[each, (count - 1) // 2] + rows[each, count // 2]) / 2
    return np.where(count >= fewest, middle, np.nan)


def buoy_faults(time: pd.Series, swh: pd.Series) -> pd.Series:
    """Which of a buoy's wave heights are spikes, or come from a sensor that is stuck or dead."""
    middle = swh.rolling(BUOY_AROUND, center=True, min_periods=3).median()
    close = time.diff(BUOY_AROUND - 1).shift(-(BUOY_AROUND // 2)).bfill().ffill() <= BUOY_REACH
    apart = (swh > BUOY_SPIKE * middle) | (middle > BUOY_SPIKE * swh)
    spike = close & apart & ((swh - middle).abs() > LEAST_SPIKE)

    # A record that is rounded coarsely repeats its values often, and so needs a longer run.
    repeats = swh.diff() == 0
    runs = time.groupby((~repeats).cumsum())
    unlikely = repeats.mean() ** (runs.transform("size") - 1) < STUCK_CHANCE
    stuck = unlikely & (runs.transform("max") - runs.transform("min") >= STUCK_TIME)
    return spike | stuck | (swh < min(DEAD, swh.median() / 4))
