"""A scatterometer's telemetry over a known scene, from a real orbit."""

from itertools import repeat
from typing import Any

import attrs
import numpy as np
import xarray as xr
from scipy.constants import Boltzmann

from altlib._core.compiled import in_threads
from altlib._core.constants import SPEED_OF_LIGHT
from altlib._core.errors import AltlibError, PathLike, checked_number, checked_whole
from altlib._core.fields import number
from altlib._core.limits import check_size
from altlib.instruments.definitions import to_attributes
from altlib.instruments.orbits import HY2A_ELEMENTS, Elements, checked_time
from altlib.instruments.pencil_beam import Scatterometer, ScatterometerLike, as_scatterometer
from altlib.io.tle import read_tle
from altlib.scatterometer.rays import Floats
from altlib.scatterometer.variables import TELEMETRY_PRODUCT, described
from altlib.scatterometer.wind.model import Model
from altlib.simulate.propagation import state_vectors
from altlib.simulate.scene import SceneLike, as_scene, wind_harmonics, with_unit_sea
from altlib.simulate.telemetry_kernel import CELLS, Beam, Grid, integrate
from altlib.simulate.weather import WindySea

MAX_PULSES = 50_000_000
ORBIT_STEP = 0.2  # s; a chord of the orbit is then within 4 cm of it

# The paper gives none of these: all are assumed.
CYCLE = 67  # one round of the beams in this many is replaced by a calibration and a noise pulse
AGC_STEP = 2.0  # dB
CALIBRATION_SCATTER = 0.002  # of one calibration pulse's power
ATTITUDE_SWAY = 0.05  # degrees; the telemetry reports this motion without error
SWAY_PERIODS = (610, 470, 830)  # s, of the roll, the pitch and the yaw
MARGIN = 4  # s of GPS, calibration and noise before and after the pulses


@attrs.frozen(kw_only=True)
class HiddenErrors:
    """Errors that the telemetry does not report.

    ``roll``, ``pitch`` and ``yaw`` (degrees) add to the true attitude, and the pulses' time
    tags are ``clock`` seconds late. ``east`` and ``north`` (m) move every reported footprint
    from the ground that it measured.

    >>> altlib.simulate.HiddenErrors(roll=0.1).roll
    0.1
    """

    roll: float = number(-5, 5, "degrees", default=0.0)
    pitch: float = number(-5, 5, "degrees", default=0.0)
    yaw: float = number(-5, 5, "degrees", default=0.0)
    clock: float = number(-60, 60, "seconds", default=0.0)
    east: float = number(-50e3, 50e3, "metres", default=0.0)
    north: float = number(-50e3, 50e3, "metres", default=0.0)


def simulate_telemetry(
    start: Any,
    duration: float,
    *,
    scene: SceneLike = None,
    wind: xr.Dataset | PathLike | None = None,
    model: Model | None = None,
    instrument: ScatterometerLike = "hy2a_scat",
    orbit: Elements | PathLike = HY2A_ELEMENTS,
    scan_rate: float = 95.0,
    errors: HiddenErrors | None = None,
    noise: bool = True,
    gain_drift: float = 1.0,
    drift_period: float = 6000.0,
    thin: int = 1,
    beam: int | None = None,
    seed: int = 0,
) -> xr.Dataset:
    """Telemetry for ``duration`` seconds from ``start`` (UTC), as `sigma0` takes it.

    Parameters
    ----------
    scene
        A latitude-longitude grid of sigma0, a file that holds one, or a uniform level in dB.
        By default the built-in globe. A pulse that touches unknown ground has NaN powers.
    wind
        ``eastward_wind`` and ``northward_wind`` on a latitude-longitude grid, such as
        `wind_field`, or a file that holds them. The sea's sigma0 then follows this wind, and the
        scene gives only the land and the ice. Sea outside the grid is unknown ground.
    model
        The sea's sigma0 in that wind, as `altlib.winds` takes it. By default the built-in one.
    orbit
        Mean elements, or a file of two-line elements, of which the nearest set is used.
    scan_rate
        Degrees a second, anticlockwise from above. HY-2A has 95 and 105.
    noise
        Whether the powers fluctuate at random. If not, they still hold the mean thermal noise.
    gain_drift, drift_period
        The amplitude (dB) and the period (s) of a sine wave in the receiver's gain.
    thin
        Keep one in this many of each beam's pulses. Calibration and noise pulses all stay.
    beam
        Keep only this beam's pulses; beams count from 0. By default all are kept.

    Returns
    -------
    xarray.Dataset
        The telemetry, and each pulse's ``true_latitude`` and ``true_longitude`` in the scene.
        Each slice's power is the radar equation (Zhang and others 2013, Eq. 14), summed over a
        grid on the ground.

    Examples
    --------
    >>> telemetry = altlib.simulate.simulate_telemetry("2011-10-20", 10, scene=-15)
    >>> telemetry.slice_power.shape
    (1784, 8)
    """
    radar, start = as_scatterometer(instrument), checked_time("start", start)
    checked_number("duration", duration, 0.1, 31 * 86_400, "seconds")
    scan_rate = checked_number("scan_rate", scan_rate, -360, 360, "degrees a second")
    checked_number("gain_drift", gain_drift, -100, 100, "dB")
    checked_number("drift_period", drift_period, 1, 1e9, "seconds")
    thin, seed = checked_whole("thin", thin, 1, 10**6), checked_whole("seed", seed, 0, 2**53)
    check_size("pulses", duration * radar.pulse_rate / thin, MAX_PULSES)
    kept = range(radar.beams) if beam is None else checked_whole("beam", beam, 0, radar.beams - 1)
    if not isinstance(errors, HiddenErrors | None):
        raise AltlibError(f"errors must be HiddenErrors, not {errors!r}")
    if wind is None and model is not None:
        raise AltlibError("model needs a wind, such as wind=altlib.simulate.wind_field()")
    elements = orbit if isinstance(orbit, Elements) else read_tle(orbit, start)
    sea = None if wind is None else WindySea(wind, model, radar)
    ground = as_scene(scene) if sea is None else with_unit_sea(scene)
    antennas = _beams(radar, harmonic_sea=sea is None and "wind_direction" in ground)
    flight = _Flight(
        radar,
        elements,
        start,
        -scan_rate,
        errors or HiddenErrors(),
        antennas,
        _laid_out(ground),
        sea,
    )
    thermal = Boltzmann * radar.noise_temperature * radar.slice_bandwidth

    def received(times: Floats, watts: Any, samples: float, stream: int) -> tuple[Floats, ...]:
        """Rows of powers as the receiver puts them out, and the AGC that keeps them near 1."""
        power = watts * 10 ** (gain_drift * np.sin(2 * np.pi * times / drift_period) / 10)[:, None]
        peak = np.asfortranarray(power).max(axis=1)  # NumPy is slow along short rows
        agc = -AGC_STEP * np.rint(10 * np.log10(peak / thermal) / AGC_STEP)
        if noise:
            power *= np.random.default_rng([seed, stream]).gamma(samples, 1 / samples, power.shape)
        return power / thermal * 10 ** (agc / 10)[:, None], agc

    rounds = np.arange(0, duration * radar.pulse_rate / radar.beams, thin, dtype=np.int64)
    slots = np.ravel(rounds[rounds % CYCLE != CYCLE - 1, None] * radar.beams + kept)
    times, beams = slots / radar.pulse_rate, (slots % radar.beams).astype(np.int8)
    azimuth = (-scan_rate * times % 360).astype(np.float32)
    powers = np.empty((slots.size, radar.slices), np.float32)
    agc, latitude, longitude = np.empty((3, slots.size), np.float32)

    def work(part: slice) -> None:
        echo, latitude[part], longitude[part] = flight.echoes(
            times[part], beams[part], azimuth[part]
        )
        stream = 2 + part.start
        powers[part], agc[part] = received(times[part], echo + thermal, radar.slice_samples, stream)

    in_threads(work, slots.size, 8192)
    pulses = {
        "time": flight.dates(times),
        "beam": beams,
        "antenna_azimuth": azimuth,
        "agc": agc,
        "true_latitude": latitude,
        "true_longitude": longitude,
    }
    variables = described("time", pulses) | described(("time", "slice"), {"slice_power": powers})

    def monitor(
        kind: str, lead: float, watts: float, samples: float, stream: int
    ) -> dict[str, Any]:
        """The pulses that come ``lead`` rounds of the beams before the end of each cycle."""
        period = CYCLE * radar.beams / radar.pulse_rate
        cycles = np.arange(-MARGIN // period, (duration + MARGIN) // period + 2)
        times = period * (cycles - lead / CYCLE)
        power, agc = received(times, watts, samples, stream)
        series = {
            f"{kind}_time": flight.dates(times),
            f"{kind}_power": power[:, 0],
            f"{kind}_agc": agc,
        }
        return described(f"{kind}_time", series)

    loop = radar.transmit_power * 10 ** (-radar.calibration_loss / 10)
    variables |= monitor("calibration", 1, loop, CALIBRATION_SCATTER**-2, stream=0)
    variables |= monitor("noise", 0.5, thermal, radar.slices * radar.slice_samples, stream=1)
    attributes = {"product": TELEMETRY_PRODUCT, "source": "simulated"} | to_attributes(radar)
    return xr.Dataset(variables | flight.gps(duration), attrs=attributes)


@attrs.frozen
class _Flight:
    """The satellite's true position, attitude and echoes. Times are seconds since ``start``."""

    radar: Scatterometer
    elements: Elements
    start: np.datetime64
    scan_rate: float
    errors: HiddenErrors
    beams: tuple[Beam, ...]
    ground: tuple[Grid, Any]  # as `_laid_out` gives it
    sea: WindySea | None

    def dates(self, times: Floats) -> Any:
        return self.start + np.rint(1e6 * times).astype("timedelta64[us]")

    def gps(self, duration: float) -> dict[str, Any]:
        """The variables that come once a second."""
        times = np.arange(-MARGIN, np.ceil(duration) + MARGIN + 1)
        position, velocity = state_vectors(self.elements, self.dates(times))
        roll, pitch, yaw = _attitude(times).T % 360
        series = {"gps_time": self.dates(times), "roll": roll, "pitch": pitch, "yaw": yaw}
        series["scan_rate"] = np.full(times.size, self.scan_rate)
        vectors = described(("gps_time", "xyz"), {"position": position, "velocity": velocity})
        return described("gps_time", series) | vectors

    def states(self, times: Floats) -> list[Floats]:
        """Position and velocity. SGP4 is slow, so close pulses lie on chords between its points."""
        nodes = ORBIT_STEP * np.arange(times[0] // ORBIT_STEP, times[-1] // ORBIT_STEP + 2)
        nodes = min(nodes, times, key=len)
        return [
            np.column_stack([np.interp(times, nodes, part) for part in vectors.T])
            for vectors in state_vectors(self.elements, self.dates(nodes))
        ]

    def echoes(self, tags: Floats, beams: Any, azimuth: Any) -> tuple[Floats, ...]:
        """The mean power in each slice (W), by Eq. 14, and the true latitude and longitude."""
        radar, errors, times = self.radar, self.errors, tags - self.errors.clock
        attitude = np.radians(np.add(_attitude(times), [errors.roll, errors.pitch, errors.yaw]))
        position, velocity = self.states(times)
        pointing = position, velocity, attitude, np.radians(azimuth, dtype=float), beams
        parts, place = np.zeros((tags.size, 2, radar.slices)), np.zeros((tags.size, 4))
        room = np.empty(CELLS), np.empty(CELLS, np.uint32)
        integrate(
            *pointing,
            self.beams,
            np.radians(self.scan_rate),
            errors.east,
            errors.north,
            *self.ground,
            parts,
            place,
            *room,
        )
        land, sea, place = parts[:, 0], parts[:, 1], np.degrees(place.T)
        if self.sea is not None:
            wet = sea.sum(axis=1) > 0
            sea[wet] *= self.sea.sigma0(beams[wet], *place[:, wet])[:, None]
        gains = np.array(radar.peak_gains) - radar.atmospheric_loss - radar.waveguide_loss
        scales = radar.transmit_power * radar.wavelength**2 / (4 * np.pi) ** 3 * 10 ** (gains / 5)
        latitude, longitude = place[0], (place[1] + 180) % 360 - 180
        return scales[beams, None] * (land + sea), latitude, longitude


def _attitude(times: Floats) -> Floats:
    """The reported roll, pitch and yaw (n, 3), in degrees."""
    return ATTITUDE_SWAY * np.sin(2 * np.pi * times[:, None] / SWAY_PERIODS)


def _beams(radar: Scatterometer, harmonic_sea: bool) -> tuple[Beam, ...]:
    """The radar's beams, as `integrate` takes them."""
    angles = np.radians([radar.look_angles, radar.azimuth_beamwidths, radar.elevation_beamwidths])
    slices_per_metre = np.multiply(radar.chirp_rates, 2 / SPEED_OF_LIGHT / radar.slice_bandwidth)
    top_ranges = radar.reference_ranges + radar.slices / 2 / slices_per_metre
    layers = [int(name == "VV") for name in radar.polarisations]
    harmonics = (
        map(wind_harmonics, radar.polarisations) if harmonic_sea else repeat((1.0, 0.0, 0.0))
    )
    return tuple(map(Beam, *angles, top_ranges, slices_per_metre, layers, harmonics))


def _laid_out(scene: xr.Dataset) -> tuple[Grid, Any]:
    """A scene as `integrate` takes it."""
    rows = np.full((scene.sigma0.size + 1, 3), np.nan, np.float32)
    layers = scene.sigma0, scene.get("sigma0_vv", scene.sigma0), scene.get("wind_direction", np.nan)
    for column, layer in enumerate(layers):
        rows[:-1, column] = np.ravel(layer)
    first, last = np.radians([scene.latitude[[0, -1]], scene.longitude[[0, -1]]], dtype=float).T
    steps = (last - first) / np.subtract(scene.sigma0.shape, 1)
    return Grid(*first - steps / 2, *steps, *scene.sigma0.shape), rows
