"""The retrackers, through `altlib.retrack`, against one SciPy fit an echo."""

import time
from functools import partial

import numpy as np
from scipy.optimize import least_squares
from scipy.special import erf

import altlib
from altlib.instruments.pulse_limited import as_altimeter
from altpapers.passes import sea_echoes
from benchmarks.timing import threads
from tests.oracles import coasts as coast_oracle

HY2 = as_altimeter("hy2a")
GATES, DECAY = np.arange(HY2.gates), HY2.nadir_decay(HY2.altitude)
METHODS = ("exact", "coastal", "brown", "hayne", "threshold")


def scipy_brown(power):
    """The usual Python retracker: Brown's model in NumPy, and `least_squares` at its defaults."""
    power = (power - power[4:12].mean()) / power.max()

    def residuals(x):
        epoch, width, amplitude, tilt = x
        decay, delay = DECAY * (1 - tilt), GATES - epoch
        edge = 1 + erf((delay - decay * width**2) / (np.sqrt(2) * width))
        return amplitude / 2 * edge * np.exp(-decay * (delay - decay * width**2 / 2)) - power

    return least_squares(residuals, [np.argmax(power > 0.45), 1.2, 0.85, 0.0]).x


def rates(power, track):
    """Echoes a second, best of 10. The contenders take turns, so a busy spell slows all alike."""

    def ours(method, cores, echoes=power, radar=HY2):
        with threads(cores):
            return altlib.retrack(echoes, radar, method=method).swh

    contenders = {method: partial(ours, method, 1) for method in METHODS}
    contenders["two cores"] = partial(ours, "exact", 2)
    contenders["coastal, all within 9 km of land"] = partial(ours, "coastal", 1, track, "jason")
    contenders["scipy"] = lambda: [scipy_brown(echo) for echo in power[:150]]
    best = dict.fromkeys(contenders, 0.0)
    for _ in range(10):
        for name, contender in contenders.items():
            start = time.perf_counter()
            best[name] = max(best[name], len(contender()) / (time.perf_counter() - start))
    return best


def main():
    random = np.random.default_rng(0)
    distance = np.r_[np.full(100, 20e3), np.tile(coast_oracle.passing(8, farthest=9e3), 15)]
    for swh in (2, 0.5):
        track = coast_oracle.track(distance, "bright 6", swh)
        epoch = HY2.tracking_gate + random.uniform(-3, 3, 60_000)
        rate = rates(
            sea_echoes(HY2, random, swh=swh, epoch=epoch, mispointing=0.1).astype(float), track
        )
        print(f"SWH {swh} m. Baseline, SciPy on one core: {rate['scipy']:,.0f} echoes a second")
        for method in (*METHODS, "coastal, all within 9 km of land"):
            ratio = rate[method] / rate["scipy"]
            print(f"  {method}, one core: {rate[method]:,.0f} a second, {ratio:.0f} times")
        print(f"  exact, two cores: {rate['two cores'] / rate['exact']:.2f} times one")


if __name__ == "__main__":
    main()
