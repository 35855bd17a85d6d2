"""The retrackers against one SciPy fit an echo, and against the package wavesALTI.

    python -m benchmarks.retrackers [FOLDER]

FOLDER, or else the variable WAVESALTI, names a checkout of github.com/ardhuin/wavesALTI at
6008ad77a887b678e2bd5741c890ad7899ccf631. It has no licence, so none of it is kept here.
"""

import contextlib
import importlib
import io
import os
import sys
import time
from functools import partial

import numpy as np
import xarray as xr
from scipy.optimize import least_squares
from scipy.special import erf

import altlib
from benchmarks.timing import best_time, threads
from tests.oracles import coasts
from tests.oracles import echoes as oracle

HY2 = altlib.instrument("hy2a")
GATES, DECAY = np.arange(HY2.gates), HY2.nadir_decay(HY2.altitude)
COUNT, FEW, SCORED = 60_000, 60, 1000  # echoes: for altlib, to time the others, and to score all


def open_sea(swh):
    """A dated track of HY-2A's echoes, and their true epochs."""
    power, epoch = oracle.speckled(swh, COUNT)
    dates = np.datetime64("2020-01-01", "ns") + np.arange(COUNT) * np.timedelta64(50, "ms")
    echoes = {"waveform": (("time", "gate"), power)}
    return xr.Dataset(echoes, {"time": dates}, {"instrument": "hy2a"}), epoch


def with_range_and_places(track, epoch):
    """The track as a mission's file has it, which gives the editing and the coast more to do."""
    columns = {
        "altitude": np.full(COUNT, HY2.altitude),
        "window_range": HY2.altitude - epoch * HY2.gate_length,
        "latitude": np.linspace(-65, 50, COUNT),
        "longitude": np.linspace(-110, -135, COUNT),
    }
    return track.assign({name: ("time", values) for name, values in columns.items()})


def scipy_brown(power):
    """The usual Python retracker: Brown's model in NumPy, and `least_squares` at its defaults."""
    power = (power - power[4:12].mean()) / power.max()

    def residuals(x):
        epoch, width, amplitude, tilt = x
        decay, delay = DECAY * (1 - tilt), GATES - epoch
        edge = 1 + erf((delay - decay * width**2) / (np.sqrt(2) * width))
        return amplitude / 2 * edge * np.exp(-decay * (delay - decay * width**2 / 2)) - power

    return least_squares(residuals, [np.argmax(power > 0.45), 1.2, 0.85, 0.0]).x


def waves_alti(folder, power, cost="LS"):
    """The peer's wave heights (m) and epochs (gates). It is told the true mispointing."""
    if folder not in sys.path:
        sys.path.append(folder)
    peer = importlib.import_module("altimetry_waveforms_functions")
    with contextlib.redirect_stdout(io.StringIO()):
        swh, offset, *_ = peer.retrack_waveforms(
            power[None], GATES * HY2.gate_length, HY2.gates, oracle.LIGHT,
            mispointing=np.zeros((2, len(power))), theta3dB=np.radians(HY2.beamwidth),
            min_method="Nelder-Mead", wf_model="wf_brown", costfun=cost, alti_sat=HY2.altitude,
            tau=1e9 * HY2.gate_duration, nominal_tracking_gate=HY2.tracking_gate,
            Earth_sphericity_coeff=1 + HY2.altitude / oracle.RADIUS,
        )  # fmt: skip
    return swh[0], HY2.tracking_gate + offset[0] / HY2.gate_length


def rates(contenders):
    """Echoes a second of CPU time, best of 7. They take turns, so a busy spell slows all alike."""
    best = dict.fromkeys(contenders, 0.0)
    for _ in range(7):
        for name, contender in contenders.items():
            start = time.process_time()
            best[name] = max(best[name], len(contender()) / (time.process_time() - start))
    return best


def ours(echoes, method="coastal"):
    return altlib.retrack(echoes, method=method).swh


def speed(swh, folder):
    track, epoch = open_sea(swh)
    few = track.waveform.values[:FEW]
    shore = np.r_[np.full(100, 20e3), np.tile(coasts.passing(8, farthest=9e3), 8)]
    contenders = {
        "coastal, the default": partial(ours, track),
        "the same, with range and places": partial(ours, with_range_and_places(track, epoch)),
        "the same, within 9 km of land": partial(ours, coasts.track(shore, "bright 6", swh)),
        "exact, with no dates": partial(ours, track.drop_vars("time"), "exact"),
        **{name: partial(ours, track, name) for name in ("brown", "hayne", "threshold")},
        "SciPy": lambda: [scipy_brown(echo) for echo in few],
    }
    if folder:
        contenders["wavesALTI"] = lambda: waves_alti(folder, few)[0]
    with threads(1):
        rate = rates(contenders)
        alone = best_time(partial(ours, track))
    baselines = [name for name in ("SciPy", "wavesALTI") if name in rate]
    print(f"SWH {swh} m. Echoes a second on one core, and times", " and ".join(baselines))
    for name, found in rate.items():
        print(f"  {name:32}{found:9,.0f}", *(f"{found / rate[other]:7,.0f}" for other in baselines))
    with threads(2):
        print(f"  Two cores: {alone / best_time(partial(ours, track)):.2f} times one")


def accuracy(swh, folder):
    power, epoch = oracle.speckled(swh, SCORED)
    fit = altlib.retrack(power, HY2)
    print(f"SWH {swh} m. Bias and scatter (cm) of wave height, and of range")
    for name, (heights, epochs) in {
        "altlib": (fit.swh.values, fit.epoch.values),
        "wavesALTI, least squares": waves_alti(folder, power),
        "wavesALTI, likelihood": waves_alti(folder, power, "ML"),
    }.items():
        errors = 100 * (heights - swh), 100 * HY2.gate_length * (epochs - epoch)
        print(f"  {name:26}", *(f"{np.nanmean(x):+6.1f} {np.nanstd(x):5.1f}" for x in errors))


def main():
    folder = sys.argv[1] if sys.argv[1:] else os.environ.get("WAVESALTI")
    for swh in (2.0, 0.5):
        speed(swh, folder)
    if not folder:
        print("To compare with wavesALTI, give its folder, or set WAVESALTI to it.")
    for swh in (2.0, 6.0) if folder else ():
        accuracy(swh, folder)


if __name__ == "__main__":
    main()
