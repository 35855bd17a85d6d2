"""From telemetry to geolocated sigma0 (Zhang and others 2013)."""

from collections.abc import Callable, Iterable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import xarray as xr

from altlib._core.compiled import in_threads
from altlib._core.errors import AltlibError, check_choice
from altlib.instruments.definitions import to_attributes
from altlib.instruments.pencil_beam import (
    POLARISATIONS,
    ScatterometerLike,
    as_scatterometer,
    scatterometer_of,
)
from altlib.scatterometer import pattern
from altlib.scatterometer.geolocation import NADIRS
from altlib.scatterometer.interpolation import Platform, Receiver
from altlib.scatterometer.steps import STEPS, Added, turn_antenna
from altlib.scatterometer.telemetry_checks import check_telemetry, seconds
from altlib.scatterometer.variables import (
    ANGLES,
    SIGMA0_PRODUCT,
    TABLES,
    Flag,
    described,
    require,
    within,
)

SCAN_RATES = (-3600.0, 3600.0)  # degrees a second; beyond lie fill values
LARGEST_TURN = 120  # degrees between two pulses; a larger turn could be taken for one the other way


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
    steps: Iterable[Callable[[SimpleNamespace], Added]],
    instrument: ScatterometerLike | None = None,
    *,
    nadir: str = "geocentric",
) -> xr.Dataset:
    """`sigma0` by any list of steps. Threads share the pulses, so a step sees a part of them."""
    require(telemetry, "telemetry")
    check_choice("nadir", nadir, NADIRS)
    radar = (
        scatterometer_of(telemetry.attrs) if instrument is None else as_scatterometer(instrument)
    )
    check_telemetry(telemetry, radar)
    steps, dates = list(steps), telemetry.time.values
    platform, receiver = platform_of(telemetry), Receiver(telemetry)
    beam, azimuth, agc = (telemetry[name].values for name in ("beam", "antenna_azimuth", "agc"))
    scan_rate = partial(np.interp, xp=platform.times, fp=within(telemetry.scan_rate, SCAN_RATES))
    if turn_antenna in steps:
        _check_scan_rate(telemetry, radar.beams, scan_rate)
    pattern.tabulate(radar)  # once here, or every thread would compute the table
    # An unknown beam becomes -1. It has no polarisation, and its missing azimuth flags the pulse.
    polarisations = np.array([*map(POLARISATIONS.index, radar.polarisations), -1])
    results = {name: np.empty(dates.size, kind) for name, kind in TABLES["results"].items()}

    def work(part: slice) -> None:
        times, known = seconds(telemetry, dates[part]), np.isin(beam[part], range(radar.beams))
        pulses = SimpleNamespace(
            radar=radar,
            platform=platform,
            receiver=receiver,
            geodetic=nadir == "geodetic",
            seconds=times,
            beam=np.where(known, beam[part], -1.0).astype(int),
            azimuth=np.where(known, within(azimuth[part], ANGLES), np.nan),
            scan_rate=scan_rate(times),
            turn=0.0,
            agc=agc[part],
            slice_power=telemetry.variables["slice_power"][part].values,  # it may be on disk
        )
        for step in steps:
            vars(pulses).update(step(pulses))
        found = vars(pulses) | {
            "sigma0_db": 10 * np.log10(np.where(pulses.sigma0 > 0, pulses.sigma0, np.nan)),
            "sigma0_error": np.where(np.isnan(pulses.sigma0), np.nan, pulses.sigma0_error),
            "polarisation": polarisations[pulses.beam],
            "first_slice": np.nan_to_num(pulses.first, nan=-1),
        }
        for name, values in results.items():
            values[part] = found[name]

    in_threads(work, dates.size, 16_384)
    results["antenna_azimuth"] = azimuth.astype(np.float32, copy=False)
    results["time"] = telemetry.indexes["time"]
    source = {key: telemetry.attrs[key] for key in ("source", "origin") if key in telemetry.attrs}
    ours = {"product": SIGMA0_PRODUCT, "nadir": nadir, "antenna_turn": int(turn_antenna in steps)}
    return xr.Dataset(described("time", results), attrs=ours | source | to_attributes(radar))


def platform_of(telemetry: xr.Dataset) -> Platform:
    """The platform that carried this telemetry, in seconds since its first pulse."""
    attitude = np.column_stack([telemetry[name].values for name in ("roll", "pitch", "yaw")])
    times = seconds(telemetry, telemetry.gps_time.values)
    return Platform(times, telemetry.position.values, telemetry.velocity.values, attitude)


def _check_scan_rate(telemetry: xr.Dataset, beams: int, scan_rate: Callable[..., Any]) -> None:
    """Refuse a rate that the azimuths contradict: a wrong sign would move every footprint."""
    beam = telemetry.beam.values
    sample = np.arange(beams, beam.size, beam.size // 1000 + 1)
    pairs = np.array([sample - beams, sample])[:, beam[sample - beams] == beam[sample]]
    start, end = seconds(telemetry, telemetry.time.values[pairs])
    before, after = within(telemetry.antenna_azimuth.values[pairs], ANGLES)
    seen, stated = ((after - before + 180) % 360 - 180) / (end - start), scan_rate(start)
    usable = (np.abs(stated) * (end - start) < LARGEST_TURN) & np.isfinite(seen)
    agrees = np.isclose(seen, stated, rtol=0.2, atol=1)
    if agrees[usable].sum() < usable.sum() / 2:
        raise AltlibError(
            f"scan_rate is {np.median(stated[usable]):.4g} deg/s, but antenna_azimuth turns at "
            f"{np.median(seen[usable]):.4g}; both are in degrees, growing from forward to right"
        )
