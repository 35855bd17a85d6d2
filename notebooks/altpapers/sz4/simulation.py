"""A simulated 8 February 2003 for the Shenzhou-4 altimeter, and the truth behind it.

The paper gives the gates' regions, the two places and the kinds of fault. Every size is assumed,
and none was chosen to give a number of the paper's.
"""

from functools import cache
from typing import Any

import attrs
import numpy as np
import xarray as xr
from attrs import evolve
from numpy.typing import NDArray
from scipy import ndimage, optimize, special

from altlib._core.coast import is_land
from altlib._core.errors import AltlibError, checked_whole
from altlib._core.fields import number
from altlib.altimeter.models import echo
from altlib.altimeter.variables import LAND, OCEAN
from altlib.instruments.orbits import Elements
from altlib.instruments.pulse_limited import ALTIMETERS
from altlib.instruments.pulses import pulse_power
from altlib.simulate.echoes import simulated_dataset, speckle
from altpapers.passes import ground_track, smooth_noise
from altpapers.sz4.terrain import land_echoes

Array = NDArray[np.float64]

SZ4 = ALTIMETERS["sz4"]
RATE = round(SZ4.echo_rate)
DAY = np.datetime64("2003-02-08", "ns")
LONGITUDES = 95.0, 155.0  # the altimeter is on between these
HONSHU = 38.0, 140.2  # latitude and longitude, near the middle of the crossing
SHOWN = 2.0  # degrees from there, within which the figures show flagged echoes
BAND = -14.5, 103.89
BAND_TIME = DAY + np.timedelta64(4, "h")
BAND_SECONDS = 60
FLAG_CELL = 0.5  # degrees
NOISE_FLOOR = 0.03  # of the typical sea's amplitude
DISTURBED = 0.1  # land that changes this share of an echo's power makes it abnormal
CLEAN, LAND_ECHO, TWIN_SPIKES = range(3)  # the truth's ``kind``

_SECOND = np.timedelta64(1_000_000_000, "ns")


@attrs.frozen(kw_only=True)
class Conditions:
    """What a reader may vary.

    Parameters
    ----------
    mispointing
        The antenna's angle from nadir (degrees), perfectly steady.
    tracker_wander
        RMS error of the tracker (m). It changes over about 10 s.
    false_peak_gate
        Middle of the false peak, from 0. It is five gates wide.
    false_peak_height
        Its mean height over the sea's amplitude. It varies by a quarter of that.
    """

    mispointing: float = number(0, 0.8, "degrees", default=0.2)
    tracker_wander: float = number(0, 2, "metres", default=0.6)
    false_peak_gate: float = number(0, SZ4.gates - 1, default=40)
    false_peak_height: float = number(0, 2, default=0.4)


@cache
def elements() -> Elements:
    """A circular 42.4 degree orbit near 337 km, turned and timed to climb through `BAND`.

    Five revolutions later it crosses Honshu from north-west to south-east.
    """
    start = Elements(
        epoch=BAND_TIME,
        inclination=42.4,
        node=0,
        eccentricity=0,
        perigee=0,
        mean_anomaly=0,
        mean_motion=15.79,
    )

    def beneath(anomaly: float) -> tuple[Array, ...]:
        return ground_track(evolve(start, mean_anomaly=anomaly), [BAND_TIME])

    anomaly = optimize.brentq(lambda angle: beneath(angle)[0][0] - BAND[0], -80, 0)
    return evolve(start, mean_anomaly=anomaly, node=(BAND[1] - beneath(anomaly)[1][0]) % 360)


def simulate_day(
    conditions: Conditions, *, seed: int = 0, hours: tuple[float, float] = (0, 24)
) -> tuple[xr.Dataset, xr.Dataset]:
    """The echoes of every pass between `LONGITUDES` in these hours (UTC), and their truth."""
    rng = np.random.default_rng(seed)
    seconds = DAY + np.arange(round(3600 * hours[0]), round(3600 * hours[1])) * _SECOND
    east = ground_track(elements(), seconds)[1]
    passes, _ = ndimage.label((east > LONGITUDES[0]) & (east < LONGITUDES[1]))
    if not passes.any():
        raise AltlibError(f"the altimeter is off throughout the hours {hours}")
    time = _echo_times(seconds[passes > 0])
    latitude, longitude, altitude = ground_track(elements(), time)
    swh = 1 + 3 * special.ndtr(smooth_noise(rng, time.shape, 60 * RATE))
    truth = _sea_state(time, swh, conditions, rng)
    dry = is_land(latitude, longitude)
    power = np.zeros((time.size, SZ4.gates), np.float32)
    power[~dry] = _sea_echoes(truth.isel(time=~dry), altitude[~dry], conditions)

    kind = np.where(dry, LAND_ECHO, CLEAN).astype(np.int8)
    epoch = SZ4.tracking_gate + truth["tracker_error"].values / SZ4.gate_length
    flagged = _land_flag(latitude, longitude)
    unused = flagged & (np.hypot(latitude - HONSHU[0], longitude - HONSHU[1]) > SHOWN)
    for (one,) in ndimage.find_objects(np.repeat(passes[passes > 0], RATE)):
        rows, lift, ground, sea_share = land_echoes(
            SZ4, latitude[one], longitude[one], altitude[one], epoch[one], unused[one], rng
        )
        rows = rows + one.start
        truth["tracker_error"].values[rows] += lift
        wet = sea_share.any(axis=1) & (epoch[rows] + lift / SZ4.gate_length < SZ4.gates - 1)
        ground[wet] += sea_share[wet] * _sea_echoes(
            truth.isel(time=rows[wet]), altitude[rows[wet]], conditions
        )
        change = np.abs(ground - power[rows]).sum(axis=1)
        kind[rows[change > DISTURBED * power[rows].sum(axis=1)]] = LAND_ECHO
        power[rows] = ground

    band = np.abs(time - BAND_TIME) < BAND_SECONDS / 2 * _SECOND
    power[band] += _twin_spikes(int(band.sum()), rng)
    kind[band] = TWIN_SPIKES
    track = {
        "latitude": latitude,
        "longitude": longitude,
        "altitude": altitude,
        "surface_type": np.where(flagged, LAND, OCEAN).astype(np.int8),
    }
    truth = truth.assign(kind=("time", kind), over_land=("time", dry))
    return _received(power, truth, track, conditions, rng), truth


def simulate_open_sea(
    conditions: Conditions, *, seconds: int, swh: float | None = None, seed: int = 0
) -> tuple[xr.Dataset, xr.Dataset]:
    """The same instrument far from land, and the truth. By default SWH runs from 1 to 4 m."""
    rng = np.random.default_rng(seed)
    time = _echo_times(DAY + np.arange(checked_whole("seconds", seconds, 1, 86_400)) * _SECOND)
    heights = np.linspace(1, 4, time.size) if swh is None else np.full(time.size, swh)
    truth = _sea_state(time, heights, conditions, rng)
    track = {"altitude": np.full(time.size, SZ4.altitude)}
    power = _sea_echoes(truth, track["altitude"], conditions)
    return _received(power, truth, track, conditions, rng), truth


def example_second() -> xr.Dataset:
    """Twenty echoes of a sea with 2 m waves, of which the last three have twin spikes."""
    waveforms, _ = simulate_open_sea(Conditions(), seconds=1, swh=2)
    waveforms.waveform.values[-3:] += _twin_spikes(3, np.random.default_rng(0))
    return waveforms


def _echo_times(seconds: NDArray[np.datetime64]) -> NDArray[np.datetime64]:
    return (seconds[:, None] + np.arange(RATE) * _SECOND // RATE).ravel()


def _sea_state(
    time: NDArray[np.datetime64], swh: Array, conditions: Conditions, rng: np.random.Generator
) -> xr.Dataset:
    """The truth over the sea. A positive tracker error (m) puts the sea late in the window."""
    wander = smooth_noise(rng, time.shape, 10 * RATE)
    peak = np.maximum(1 + smooth_noise(rng, time.shape, 20 * RATE) / 4, 0)
    values = {
        "swh": np.round(swh, 1),  # each distinct sea costs a convolution
        "tracker_error": conditions.tracker_wander * wander / np.sqrt(np.mean(wander**2)),
        "amplitude": 10 ** (0.1 * smooth_noise(rng, time.shape, 30 * RATE)),  # 1 dB RMS
        "false_peak_height": conditions.false_peak_height * peak,
    }
    return xr.Dataset({name: ("time", array) for name, array in values.items()}, {"time": time})


def _sea_echoes(truth: xr.Dataset, altitude: Array, conditions: Conditions) -> Array:
    epoch = SZ4.tracking_gate + truth["tracker_error"].values / SZ4.gate_length
    return echo(
        SZ4,
        swh=truth["swh"].values,
        epoch=np.clip(epoch, 0, SZ4.gates - 1),
        mispointing=conditions.mispointing,
        amplitude=truth["amplitude"].values,
        altitude=np.round(altitude, -3),
    )


def _twin_spikes(count: int, rng: np.random.Generator) -> Array:
    """A fault of unknown cause, so drawn and not derived: two spikes, some ten times the sea."""
    gates = np.array([26, 38]) + rng.normal(0, 1, (count, 2))
    heights = 10 * rng.lognormal(0, 0.3, (count, 1)) * rng.lognormal(0, 0.1, (count, 2))
    delay = np.arange(SZ4.gates) - gates[..., None]
    return np.sum(heights[..., None] * pulse_power("gaussian", delay / 1.5), axis=1)


def _land_flag(latitude: Array, longitude: Array) -> NDArray[np.bool_]:
    """Set in a cell whose four corners are land: the paper's flag also starts well inland."""
    cells = np.floor(latitude / FLAG_CELL) + 1j * np.floor(longitude / FLAG_CELL)
    distinct, which = np.unique(cells, return_inverse=True)
    corners = (distinct[:, None] + np.array([0, 1, 1j, 1 + 1j])) * FLAG_CELL
    return is_land(corners.real, corners.imag).sum(axis=1)[which] == 4


def _received(
    power: NDArray[Any],
    truth: xr.Dataset,
    track: dict[str, Any],
    conditions: Conditions,
    rng: np.random.Generator,
) -> xr.Dataset:
    """Add the receiver's part: noise, the tracker-adjustment gates, the false peak and speckle."""
    gate = np.arange(SZ4.gates)
    first = SZ4.fit_window.start
    adjustment = 0.3 * np.maximum(1 - gate / first, 0) * (1 + 0.5 * np.cos(2 * np.pi * gate / 4))
    false_peak = np.cos(np.pi / 6 * np.clip(gate - conditions.false_peak_gate, -3, 3)) ** 2
    power += NOISE_FLOOR + adjustment
    height = (truth["false_peak_height"] * truth["amplitude"]).values
    power += np.outer(height.astype(power.dtype), false_peak.astype(power.dtype))
    return simulated_dataset(speckle(power, SZ4, rng), SZ4, time=truth["time"].values, **track)
