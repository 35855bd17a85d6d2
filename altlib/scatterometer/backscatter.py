"""From telemetry to geolocated sigma0 (Zhang and others 2013)."""

from collections.abc import Callable, Iterable
from types import SimpleNamespace
from typing import Any

import numpy as np
import xarray as xr

from altlib._core.compiled import in_threads
from altlib._core.errors import AltlibError, check_choice
from altlib.instruments.definitions import to_attributes
from altlib.instruments.pencil_beam import (
    POLARISATIONS,
    Scatterometer,
    ScatterometerLike,
    as_scatterometer,
    scatterometer_of,
)
from altlib.scatterometer import pattern
from altlib.scatterometer.geolocation import FOOTPRINT, NADIRS
from altlib.scatterometer.platform import Platform
from altlib.scatterometer.receiver import Receiver
from altlib.scatterometer.steps import STEPS, turn_antenna
from altlib.scatterometer.telemetry_checks import check_telemetry, seconds
from altlib.scatterometer.variables import SIGMA0_PRODUCT, Flag, described

_TYPES = {
    **dict.fromkeys(["sigma0", "sigma0_db", "sigma0_error", *FOOTPRINT], np.float32),
    **dict.fromkeys(["beam", "polarisation", "first_slice"], np.int8),
    "flag": np.int32,
}


def sigma0(
    telemetry: xr.Dataset,
    instrument: ScatterometerLike | None = None,
    *,
    nadir: str = "geocentric",
    antenna_turn: bool = True,
) -> xr.Dataset:
    r"""The backscatter coefficient and the footprint of every pulse, by Eq. 16:

    .. math::

        \sigma^0 = \frac{(4\pi)^3 L_a^2 L_w^2}{\lambda^2 I} \,
        \frac{P_{os} L_f}{P_{os,c}} \, \frac{G_c}{G_e}

    :math:`P_{os}` is the sum of the slices that hold the footprint, less their noise.

    Parameters
    ----------
    telemetry
        In the layout of docs/scatterometer.md.
    instrument
        A `Scatterometer`, a TOML file or a name. By default the telemetry's own.
    nadir
        What the attitude refers to: ``"geocentric"`` or ``"geodetic"``.
    antenna_turn
        Whether to allow for the antenna's turn during the round trip, which moves the footprint
        along the scan and lowers I. False is the paper's reading: the beam at transmission.

    Returns
    -------
    xarray.Dataset
        Along ``time``:

        ``sigma0``, ``sigma0_db``, ``sigma0_error``
            Linear, in dB, and the linear value's standard deviation from fading and noise. Noise
            may make sigma0 negative. That is no fault: keep such values, and average linear ones.
        ``latitude``, ``longitude``, ``incidence``, ``look_azimuth``, ``slant_range``
            The centre of the two-way footprint, as `geolocate` gives it.
        ``antenna_azimuth``, ``beam``, ``polarisation``, ``first_slice``
            Polarisation is 0 for HH, 1 for VV, 2 for HV and 3 for VH. -1 means unknown.
        ``flag``
            0 for a good pulse. Every bit but ``echo_outside_band`` makes sigma0 NaN.

    Examples
    --------
    >>> pulses = altlib.sigma0(altlib.simulate.simulate_telemetry("2011-10-20", 10, scene=-15))
    >>> round(10 * np.log10(pulses.sigma0.mean()).item(), 1)
    -15.0
    """
    if not isinstance(antenna_turn, bool | np.bool_):
        raise AltlibError(f"antenna_turn must be True or False, not {antenna_turn!r}")
    steps = [step for step in STEPS if antenna_turn or step is not turn_antenna]
    pulses = run_steps(telemetry, steps, instrument, nadir=nadir)
    if (share := np.mean(pulses.flag.values & Flag.IMPLAUSIBLE.value > 0)) > 0.5:
        raise AltlibError(
            f"{share:.0%} of the pulses are weaker than noise or brighter than any ground. The "
            "three agc variables must be gains in dB (negate an attenuation), the powers must "
            "share one unit, and the instrument's calibration_loss must be the right one"
        )
    return pulses


def run_steps(
    telemetry: xr.Dataset,
    steps: Iterable[Callable[[SimpleNamespace], dict[str, Any]]],
    instrument: ScatterometerLike | None = None,
    *,
    nadir: str = "geocentric",
) -> xr.Dataset:
    """`sigma0` by any list of steps. Threads share the pulses, so a step sees a part of them."""
    if not isinstance(telemetry, xr.Dataset):
        raise AltlibError(
            f"telemetry must be a Dataset, as from xarray.load_dataset, not {telemetry!r:.60}"
        )
    check_choice("nadir", nadir, NADIRS)
    radar = (
        scatterometer_of(telemetry.attrs) if instrument is None else as_scatterometer(instrument)
    )
    check_telemetry(telemetry, radar)
    steps, dates = list(steps), telemetry.time.values
    shared = {"radar": radar, "platform": platform_of(telemetry), "receiver": Receiver(telemetry)}
    beam, azimuth, agc = (telemetry[name].values for name in ("beam", "antenna_azimuth", "agc"))
    rate = telemetry.scan_rate.values
    rates = seconds(telemetry, telemetry.gps_time.values), np.where(abs(rate) <= 3600, rate, np.nan)
    if turn_antenna in steps:
        _check_scan_rate(telemetry, radar, rates)
    pattern.tabulate(radar)  # once here, or every thread would compute the table
    polarisations = np.array([POLARISATIONS.index(name) for name in radar.polarisations])
    out: dict[str, Any] = {name: np.empty(dates.size, kind) for name, kind in _TYPES.items()}

    def work(part: slice) -> None:
        times, known = seconds(telemetry, dates[part]), np.isin(beam[part], range(radar.beams))
        pulses = SimpleNamespace(
            **shared,
            geodetic=nadir == "geodetic",
            seconds=times,
            beam=np.where(known, beam[part], 0).astype(np.intp),
            azimuth=np.where(known & (np.abs(azimuth[part]) <= 720), azimuth[part], np.nan),
            scan_rate=np.interp(times, *rates),
            turn=0.0,
            agc=agc[part],
            slice_power=telemetry.variables["slice_power"][part].values,  # it may be on disk
        )
        for step in steps:
            vars(pulses).update(step(pulses))
        found = vars(pulses) | {
            "sigma0_db": 10 * np.log10(np.where(pulses.sigma0 > 0, pulses.sigma0, np.nan)),
            "sigma0_error": np.where(np.isnan(pulses.sigma0), np.nan, pulses.sigma0_error),
            "beam": np.where(known, pulses.beam, -1),
            "polarisation": np.where(known, polarisations[pulses.beam], -1),
            "first_slice": np.nan_to_num(pulses.first, nan=-1),
        }
        for name, values in out.items():
            values[part] = found[name]

    in_threads(work, dates.size, 16_384)
    out["antenna_azimuth"] = azimuth.astype(np.float32, copy=False)
    attributes = {
        "product": SIGMA0_PRODUCT,
        "nadir": nadir,
        "antenna_turn": int(turn_antenna in steps),
    }
    source = {key: telemetry.attrs[key] for key in ("source", "origin") if key in telemetry.attrs}
    return xr.Dataset(
        described("time", out),
        coords=described("time", {"time": telemetry.indexes["time"]}),
        attrs=attributes | source | to_attributes(radar),
    )


def platform_of(telemetry: xr.Dataset) -> Platform:
    """The platform that carried this telemetry, in seconds since its first pulse."""
    attitude = np.column_stack([telemetry[name].values for name in ("roll", "pitch", "yaw")])
    times = seconds(telemetry, telemetry.gps_time.values)
    return Platform(times, telemetry.position.values, telemetry.velocity.values, attitude)


def _check_scan_rate(telemetry: xr.Dataset, radar: Scatterometer, rates: tuple[Any, Any]) -> None:
    """Refuse a rate that the azimuths contradict: a wrong sign would move every footprint."""
    dates, beam, azimuth = (telemetry[name].values for name in ("time", "beam", "antenna_azimuth"))
    first = np.arange(0, beam.size - radar.beams, beam.size // 1000 + 1)
    first = first[beam[first] == beam[first + radar.beams]]
    second = first + radar.beams
    stated = np.interp(seconds(telemetry, dates[first]), *rates)
    step = (dates[second] - dates[first]) / np.timedelta64(1, "s")
    turned = azimuth[second].astype(float) - azimuth[first]
    usable = (np.abs(stated) * step < 120) & np.isfinite(turned)
    seen, stated = ((turned[usable] + 180) % 360 - 180) / step[usable], stated[usable]
    if seen.size and np.median(np.abs(seen - stated) - 0.2 * np.abs(stated)) > 1:
        raise AltlibError(
            f"scan_rate is {np.median(stated):.4g} deg/s, but antenna_azimuth turns at "
            f"{np.median(seen):.4g}; both are in degrees, growing from forward to right"
        )
