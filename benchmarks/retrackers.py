"""The three retrackers, through `altlib.retrack`, against one SciPy fit an echo."""

import time
from functools import partial

import numpy as np
from scipy.optimize import least_squares
from scipy.special import erf

import altlib
from altlib.instruments.pulse_limited import as_altimeter
from altlib.simulate.echoes import sea_echoes
from benchmarks.timing import threads

HY2 = as_altimeter("hy2a")
GATES, DECAY = np.arange(HY2.gates), HY2.nadir_decay(HY2.altitude)
TARGETS = {("exact", 2): 300, ("exact", 0.5): 200, ("brown", 2): 150, ("hayne", 2): 50}


def scipy_brown(power):
    """The usual Python retracker: Brown's model in NumPy, and `least_squares` at its defaults."""
    power = (power - power[4:12].mean()) / power.max()

    def residuals(x):
        epoch, width, amplitude, tilt = x
        decay, delay = DECAY * (1 - tilt), GATES - epoch
        edge = 1 + erf((delay - decay * width**2) / (np.sqrt(2) * width))
        return amplitude / 2 * edge * np.exp(-decay * (delay - decay * width**2 / 2)) - power

    return least_squares(residuals, [np.argmax(power > 0.45), 1.2, 0.85, 0.0]).x


def rates(power):
    """Echoes a second, best of 10. The contenders take turns, so a busy spell slows all alike."""

    def ours(method, cores):
        with threads(cores):
            return altlib.retrack(power, HY2, method=method).swh

    contenders = {method: partial(ours, method, 1) for method in ("exact", "brown", "hayne")}
    contenders["two cores"] = partial(ours, "exact", 2)
    contenders["scipy"] = lambda: [scipy_brown(echo) for echo in power[:150]]
    best = dict.fromkeys(contenders, 0.0)
    for _ in range(10):
        for name, contender in contenders.items():
            start = time.perf_counter()
            best[name] = max(best[name], len(contender()) / (time.perf_counter() - start))
    return best


def main():
    random = np.random.default_rng(0)
    for swh in (2, 0.5):
        epoch = HY2.tracking_gate + random.uniform(-3, 3, 60_000)
        rate = rates(sea_echoes(HY2, random, swh=swh, epoch=epoch, mispointing=0.1).astype(float))
        print(f"SWH {swh} m. Baseline, SciPy on one core: {rate['scipy']:,.0f} echoes a second")
        for method in ("exact", "brown", "hayne"):
            target = f" (target {TARGETS[method, swh]})" if (method, swh) in TARGETS else ""
            ratio = rate[method] / rate["scipy"]
            print(f"  {method}, one core: {rate[method]:,.0f} a second, {ratio:.0f} times{target}")
        print(f"  exact, two cores: {rate['two cores'] / rate['exact']:.2f} times one (target 1.7)")


if __name__ == "__main__":
    main()
