"""Rays a second of altlib.geolocate, beside pymap3d and pyorbital, on one core in one run."""

import time

import numba
import numpy as np
from pymap3d.los import lookAtSpheroid
from pyorbital import geoloc
from pyorbital.orbital import Orbital

from altlib._core.earth import to_geodetic
from altlib.instruments.orbits import HY2A_ELEMENTS
from altlib.scatterometer.geolocation import geolocate
from altlib.simulate.propagation import state_vectors

LINES = {
    "line1": "1 37781U 11043A   11293.17247785 -.00000118  00000-0 -71774-4 0  9994",
    "line2": "2 37781 099.3670 299.4338 0001379 070.3287 289.8011 13.79290656  9058",
}
SCANS, PULSES, LOOK = 1500, 686, 40.7  # an orbit of turns at 95 deg/s and 181 Hz


def main():
    cores = numba.get_num_threads()
    numba.set_num_threads(1)
    start = np.datetime64("2011-10-20")
    seconds = np.arange(SCANS * PULSES).reshape(SCANS, PULSES) / 181
    azimuth = -95 * seconds.ravel() % 360
    position, velocity = state_vectors(HY2A_ELEMENTS, start + (1e9 * seconds).astype("m8[ns]"))
    beneath = to_geodetic(position)
    look = np.full(azimuth.size, LOOK)
    roll, pitch, yaw = np.random.default_rng(0).normal(0, 0.1, (3, azimuth.size))

    # pyorbital takes a ray as two angles, across and along the track.
    cone, turn = np.radians(LOOK), np.radians(azimuth).reshape(seconds.shape)
    angles = [np.arctan(np.tan(cone) * np.sin(turn)), -np.arcsin(np.sin(cone) * np.cos(turn))]
    scan = geoloc.ScanGeometry(np.reshape(angles, (2, -1)), seconds.ravel())
    orbit, times = Orbital("HY-2A", **LINES), scan.times(start)

    def ours(**options):
        return geolocate(position, velocity, look, azimuth, **options)

    def pyorbital():
        conventions = {"nadir_convention": "geocentric", "rotation_order": "pitch_first"}
        return geoloc.geolocate(orbit, scan, times, **conventions)

    def from_elements():
        return geolocate(*state_vectors(HY2A_ELEMENTS, times), look, azimuth)

    contenders = {
        "pymap3d": lambda: lookAtSpheroid(*beneath, azimuth, look),
        "altlib": ours,
        "altlib, attitude and geodetic nadir": lambda: ours(
            roll=roll, pitch=pitch, yaw=yaw, nadir="geodetic"
        ),
        "pyorbital, SGP4 included": pyorbital,
        "altlib, SGP4 included": from_elements,
    }
    best = dict.fromkeys(contenders, np.inf)
    for _ in range(5):  # in turn, so that a busy machine slows all alike
        for name, contender in contenders.items():
            began = time.process_time()
            contender()
            best[name] = min(best[name], time.process_time() - began)
    numba.set_num_threads(cores)

    print(f"{azimuth.size:,} rays of a conical scan, one core, best of 5")
    for name, taken in best.items():
        baseline = "pyorbital, SGP4 included" if "SGP4" in name else "pymap3d"
        ratio = f"{best[baseline] / taken:.1f} x {baseline.split(',')[0]}" * (name != baseline)
        print(f"  {name:37}{azimuth.size / taken / 1e6:5.1f} million rays/s  {ratio}")
    apart = np.abs(pyorbital()[1] - ours().latitude.values).max()
    print(f"  Latitudes differ from pyorbital's by at most {apart:.0e} deg. Target: 2 x pymap3d.")


if __name__ == "__main__":
    main()
