"""Simulated passes over buoys, and a trial of what thermal noise does to a retracker."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import Geod

from altlib.altimeter.matching import match_buoys
from altlib.altimeter.models import echo
from altlib.altimeter.retrack.retracking import retrack
from altlib.altimeter.stations import buoy_dataset
from altlib.instruments.pulse_limited import Altimeter
from altlib.simulate import echoes
from altpapers.lut.studies import QUANTITIES
from altpapers.passes import echo_times, sea_echoes, tracked_epochs, with_floor

SECONDS = 20  # of an overflight, which is some 130 km
GROUND_SPEED = 6400.0  # m/s, about HY-2A's
HEADINGS = (-13.0, 193.0)  # degrees; about HY-2A's at mid-latitudes, northbound and southbound
MISS = 40e3  # m; the track passes at most this far from the buoy
DELAY = 25 * 60  # s; and at most this long before or after its report


def simulate_overflights(
    instrument: Altimeter, reports: pd.DataFrame, *, skewness: float = 0,
    snr: float | None = None, seed: int = 0,
) -> xr.Dataset:  # fmt: skip
    """Speckled echoes along a straight track past each buoy report, one pass after another.

    ``reports`` has a row a pass: ``time``, ``latitude``, ``longitude``, ``buoy_swh`` and
    ``mispointing``. The sea is everywhere just what the buoy reports.
    """
    random, earth = np.random.default_rng(seed), Geod(ellps="WGS84")
    count = round(SECONDS * instrument.echo_rate)
    along = (np.arange(count) - count / 2) / instrument.echo_rate * GROUND_SPEED
    floor, passes = _floor(snr), []
    for report in reports.itertuples():
        heading = random.choice(HEADINGS)
        miss = random.uniform(-MISS, MISS)
        closest = earth.fwd(report.longitude, report.latitude, heading + 90, miss)[:2]
        east, north, bearing = (np.full(count, value) for value in (*closest, heading))
        longitude, latitude, _ = earth.fwd(east, north, bearing, along)
        start = report.time + pd.Timedelta(seconds=int(random.integers(-DELAY, DELAY)))
        epoch = tracked_epochs(instrument, random, count)
        power = sea_echoes(
            instrument, random, floor, swh=report.buoy_swh, mispointing=report.mispointing,
            epoch=epoch, skewness=skewness,
        )  # fmt: skip
        passes.append((power, echo_times(instrument, start, count), latitude, longitude))
    power, time, latitude, longitude = map(np.concatenate, zip(*passes, strict=True))
    return echoes.simulated_dataset(
        power, instrument, time=time, latitude=latitude, longitude=longitude
    )


def matched(values: xr.Dataset, reports: pd.DataFrame) -> pd.Series:
    """The wave height (m) that `match_buoys` pairs with each report; NaN if there is none."""
    stations = dict(list(reports.groupby("station")))
    buoys = [
        buoy_dataset(rows.time.to_numpy(), rows.buoy_swh.to_numpy(), name)
        for name, rows in stations.items()
    ]
    places = {
        name: tuple(rows[["latitude", "longitude"]].iloc[0]) for name, rows in stations.items()
    }
    swh = match_buoys(values, buoys, positions=places).set_index(["station", "buoy_time"]).swh
    order = pd.MultiIndex.from_frame(reports[["station", "time"]])
    return swh.reindex(order).set_axis(reports.index)


def one_sea(
    instrument: Altimeter, swh: float, angles: Sequence[float], *, skewness: float = 0,
    snr: float | None = None, seed: int = 0,
) -> xr.Dataset:  # fmt: skip
    """One second's mean echo of the same sea at each mispointing, with its ``truth``."""
    mean = echo(instrument, swh=swh, mispointing=angles, skewness=skewness)
    truth = with_floor(mean, _floor(snr))
    each = np.repeat(truth[:, None], round(instrument.echo_rate), axis=1)
    means = echoes.speckle(each, instrument, np.random.default_rng(seed)).mean(axis=1)
    return echoes.simulated_dataset(means, instrument).assign(
        truth=(("time", "gate"), truth),
        true_swh=("time", np.full(len(truth), swh)),
        true_mispointing=("time", list(angles)),
    )


def _floor(snr: float | None) -> float:
    """The thermal noise as a share of the echo's peak."""
    return echoes.NOISE_FLOOR if snr is None else 10 ** (-snr / 10)


def snr_shift(
    instrument: Altimeter, swh: float, mispointing: float, seed: int, count: int = 20_000
) -> pd.Series:
    """How far the mean retracked values of speckled echoes move from 13 to 25 dB.

    Both levels get the same speckle, so that little of the shift is chance. Height and SWH are
    in cm, and sigma0 in dB.
    """
    mean = echo(instrument, swh=swh, mispointing=mispointing)
    fading = echoes.speckle(np.ones((count, mean.size)), instrument, np.random.default_rng(seed))
    low, high = (
        retrack(with_floor(mean, _floor(snr)) * fading, instrument, method="brown")
        for snr in (13, 25)
    )
    shifts = (
        (high.epoch - low.epoch) * instrument.gate_length,
        high.swh - low.swh,
        10 * np.log10(high.amplitude / low.amplitude),
    )
    good = (low.flag == 0) & (high.flag == 0)
    pairs = zip(QUANTITIES.values(), shifts, strict=False)
    return pd.Series(
        {label: abs(to * shift[good].to_series().mean()) for (label, to), shift in pairs}
    )
