"""From telemetry to geolocated sigma0 (Zhang and others 2013)."""

from typing import Any

import numpy as np
import xarray as xr

from altlib._core.compiled import in_threads
from altlib._core.constants import SPEED_OF_LIGHT
from altlib._core.errors import AltlibError, check_choice
from altlib.instruments.definitions import to_attributes
from altlib.instruments.pencil_beam import (
    POLARISATIONS,
    Scatterometer,
    ScatterometerLike,
    as_scatterometer,
    scatterometer_of,
)
from altlib.scatterometer import pattern, slices
from altlib.scatterometer.geolocation import FOOTPRINT, NADIRS
from altlib.scatterometer.platform import Platform
from altlib.scatterometer.rays import Floats, trace
from altlib.scatterometer.receiver import Receiver, agc_gain
from altlib.scatterometer.telemetry import check_telemetry, seconds
from altlib.scatterometer.variables import SIGMA0_PRODUCT, Flag, described

LEAST_SHARE = 0.1  # of the echo in the summed slices; with less, the beam's skirts decide sigma0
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
    """The backscatter coefficient and the footprint of every pulse, by Eq. 16:

        sigma0 = (4 pi)^3 La^2 Lw^2 / (lambda^2 I) * (P_os Lf / P_os,c) * (G_c / G_e)

    P_os is the sum of the slices that hold the footprint, less their noise.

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
        Along ``time``: linear ``sigma0``, ``sigma0_db``, ``sigma0_error``, the variables of
        `geolocate`, ``antenna_azimuth``, ``beam``, ``polarisation``, ``first_slice`` and
        ``flag``, which is 0 for a good pulse. Noise may make linear sigma0 negative. That is no
        fault: keep such values, and average in linear units.

    Examples
    --------
    >>> pulses = altlib.sigma0(altlib.simulate.simulate_telemetry("2011-10-20", 10, scene=-15))
    >>> round(10 * np.log10(pulses.sigma0.mean()).item(), 1)
    -15.0
    """
    if not isinstance(telemetry, xr.Dataset):
        raise AltlibError(
            f"telemetry must be a Dataset, as from xarray.load_dataset, not {telemetry!r:.60}"
        )
    check_choice("nadir", nadir, NADIRS)
    if not isinstance(antenna_turn, bool | np.bool_):
        raise AltlibError(f"antenna_turn must be True or False, not {antenna_turn!r}")
    radar = (
        scatterometer_of(telemetry.attrs) if instrument is None else as_scatterometer(instrument)
    )
    check_telemetry(telemetry, radar)
    processor = _Processor(telemetry, radar, nadir == "geodetic", antenna_turn)
    count = telemetry.sizes["time"]
    out: dict[str, Any] = {name: np.empty(count, kind) for name, kind in _TYPES.items()}

    def work(part: slice) -> None:
        for name, values in processor.process(part).items():
            out[name][part] = values

    in_threads(work, count, 16_384)
    out["antenna_azimuth"] = telemetry.antenna_azimuth.values.astype(np.float32, copy=False)
    attributes = {"product": SIGMA0_PRODUCT, "nadir": nadir, "antenna_turn": int(antenna_turn)}
    source = {key: telemetry.attrs[key] for key in ("source",) if key in telemetry.attrs}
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


class _Processor:
    """The steps for a run of pulses. Several threads may use one processor."""

    def __init__(
        self, telemetry: xr.Dataset, radar: Scatterometer, geodetic: bool, antenna_turn: bool
    ) -> None:
        self.radar, self.geodetic, self.antenna_turn = radar, geodetic, antenna_turn
        self.platform, self.receiver = platform_of(telemetry), Receiver(telemetry)
        self.telemetry, self.dates = telemetry, telemetry.time.values
        self.beam, self.azimuth, self.agc = (
            telemetry[name].values for name in ("beam", "antenna_azimuth", "agc")
        )
        self.powers = telemetry.variables["slice_power"]  # read in parts, if it is still on disk
        rate = telemetry.scan_rate.values
        rate = np.where(np.abs(rate) <= 3600, rate, np.nan)
        self.scan_rate = seconds(telemetry, telemetry.gps_time.values), rate
        if antenna_turn:
            self._check_scan_rate()
        pattern.tabulate(radar)  # before the threads start, or each would

    def _check_scan_rate(self) -> None:
        """A rate of the wrong sign would move every footprint by the whole turn, unseen."""
        first = np.arange(0, self.beam.size - self.radar.beams, self.beam.size // 1000 + 1)
        first = first[self.beam[first] == self.beam[first + self.radar.beams]]
        second = first + self.radar.beams
        stated = np.interp(seconds(self.telemetry, self.dates[first]), *self.scan_rate)
        step = (self.dates[second] - self.dates[first]) / np.timedelta64(1, "s")
        turned = self.azimuth[second].astype(float) - self.azimuth[first]
        usable = (np.abs(stated) * step < 120) & np.isfinite(turned)
        seen, stated = ((turned[usable] + 180) % 360 - 180) / step[usable], stated[usable]
        if seen.size and np.median(np.abs(seen - stated) - 0.2 * np.abs(stated)) > 1:
            raise AltlibError(
                f"scan_rate is {np.median(stated):.4g} deg/s, but antenna_azimuth turns at "
                f"{np.median(seen):.4g}; both are in degrees, growing from forward to right"
            )

    def process(self, part: slice) -> dict[str, Any]:
        """The output variables of these pulses."""
        radar, times = self.radar, seconds(self.telemetry, self.dates[part])
        known = np.isin(self.beam[part], range(radar.beams))
        beam = np.where(known, self.beam[part], 0).astype(np.intp)
        azimuth = np.where(known & (np.abs(self.azimuth[part]) <= 720), self.azimuth[part], np.nan)
        position, velocity, attitude, flag = self.platform.at(times)
        position, velocity = np.ascontiguousarray(position), np.ascontiguousarray(velocity)

        def aim(look: Floats, azimuth: Floats) -> Floats:
            return trace(position, velocity, look, azimuth, *attitude, geodetic=self.geodetic)

        look, turn = np.take(radar.look_angles, beam), 0.0
        footprint = aim(look, azimuth)
        if self.antenna_turn:
            turn = np.interp(times, *self.scan_rate) * 2 * footprint[4] / SPEED_OF_LIGHT
            azimuth = azimuth + turn / 2
            footprint = aim(look, azimuth)
        half = np.take(radar.elevation_beamwidths, beam) / 2
        near, far = (
            slices.echo_frequency(radar, beam, aim(look + side, azimuth)[4])
            for side in (-half, half)
        )
        first = slices.choose_slices(radar, near, far)
        integral, share = pattern.pattern_integral(
            radar, beam, footprint[4], footprint[2], slices.summed_ranges(radar, beam, first)
        )
        integral = np.where(share >= LEAST_SHARE, integral, np.nan)
        integral *= pattern.turn_loss(radar, beam, turn)

        chosen = np.nan_to_num(first).astype(np.intp)[:, None] + np.arange(radar.summed_slices)
        powers = np.take_along_axis(self.powers[part].values, chosen, axis=1)
        powers = np.where((powers > 0) & (powers < 1e30), powers, np.nan)
        powers = powers / agc_gain(self.agc[part])[:, None]
        calibration = self.receiver.calibration(times)
        noise, averaged = self.receiver.noise(times)
        losses = 2 * (radar.atmospheric_loss + radar.waveguide_loss) - radar.calibration_loss
        scale = (4 * np.pi) ** 3 * 10 ** (losses / 10) / (radar.wavelength**2 * integral)
        noise = radar.summed_slices * noise
        linear = scale * (powers.sum(axis=1) / calibration - noise)
        squares = (powers**2).sum(axis=1) / calibration**2 + noise**2 / (radar.slices * averaged)

        edge = radar.slices * radar.slice_bandwidth / 2
        for bit, where in (
            (Flag.BAD_POINTING, np.isnan(share) & (flag == 0)),
            (Flag.NO_CALIBRATION, np.isnan(calibration)),
            (Flag.NO_NOISE, np.isnan(noise)),
            (Flag.BAD_POWER, np.isnan(powers).any(axis=1) & np.isfinite(first)),
            (Flag.ECHO_OUTSIDE_BAND, (near > edge) | (far < -edge) | (share < LEAST_SHARE)),
        ):
            flag[where] |= bit.value
        polarisations = np.array([POLARISATIONS.index(name) for name in radar.polarisations])
        return dict(zip(FOOTPRINT, footprint, strict=True)) | {
            "sigma0": linear,
            "sigma0_db": 10 * np.log10(np.where(linear > 0, linear, np.nan)),
            "sigma0_error": scale * np.sqrt(squares / radar.slice_samples),
            "beam": np.where(known, beam, -1),
            "polarisation": np.where(known, polarisations[beam], -1),
            "first_slice": np.nan_to_num(first, nan=-1),
            "flag": flag,
        }
