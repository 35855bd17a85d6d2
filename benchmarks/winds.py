"""The wind retrieval: against a SciPy search of each cell, and on a whole day of pulses.

Simulating the day first takes a few minutes. Give a path to keep the telemetry there.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import altlib
from tests.oracles.winds import plain_model, scipy_minima, turn, views_of

SPEED_UP, GIGABYTES = 200, 3  # the targets
SEARCHED = 200  # cells for SciPy


def timed(work):
    """What ``work`` returns, and its seconds of wall and of CPU."""
    wall, cpu = time.perf_counter(), time.process_time()
    result = work()
    return result, time.perf_counter() - wall, time.process_time() - cpu


def against_scipy():
    """Both use a cheap model. The built-in one is slow for single cells, and would flatter us."""
    generator = np.random.default_rng(0)
    speed, direction = generator.uniform((2, 0), (24, 360), (500, 40, 2)).transpose(2, 0, 1)
    views = views_of(speed, direction, noise=0.08, model=plain_model)
    altlib.winds(views.isel(row=[0]))  # compile, or load the compiled code
    ours, _, our_cpu = timed(lambda: altlib.winds(views, model=plain_model))
    cells = [ours.isel(row=row, cell=cell) for row, cell in np.ndindex(SEARCHED // 40, 40)]
    theirs, _, their_cpu = timed(lambda: [scipy_minima(cell, plain_model) for cell in cells])

    differences = []
    for cell, minima in zip(cells, theirs, strict=True):
        for _, found_speed, found_direction in minima:
            angles = np.abs(turn(cell.ambiguity_direction.values, found_direction))
            nearest = np.nanargmin(angles)
            differences.append(
                (cell.ambiguity_speed.values[nearest] - found_speed, angles[nearest])
            )
    speeds, angles = np.abs(differences).T
    same = (speeds < 0.05) & (angles < 1)
    count = sum(int(cell.ambiguity_speed.count()) for cell in cells)
    ours_each, theirs_each = our_cpu / speed.size, their_cpu / SEARCHED
    print(f"All of winds on {speed.size:,} cells, and SciPy's search of {SEARCHED} of them, in CPU")
    print(f"  {1e6 * ours_each:.0f} microseconds a cell, against {1e3 * theirs_each:.0f} ms")
    print(f"  {theirs_each / ours_each:,.0f} x SciPy; the target is {SPEED_UP}")
    print(f"  {same.sum()} of SciPy's {same.size} minima within 0.05 m/s and 1 degree of ours")
    print(f"  ours number {count}; the median difference is {np.median(angles):.2f} degrees")


def simulate(path):
    field = altlib.simulate.wind_field()
    day = altlib.simulate.simulate_telemetry("2011-10-20", 86_400, wind=field)
    altlib.save(day.drop_vars(["true_latitude", "true_longitude"]), path)


def process(path):
    field = altlib.simulate.wind_field()
    telemetry = altlib.io.open_telemetry(path)
    altlib.winds(altlib.sigma0(telemetry.isel(time=slice(50_000))))  # warm the caches
    pulses, sigma0_wall, sigma0_cpu = timed(lambda day=telemetry: altlib.sigma0(day))
    del telemetry
    tenth = pulses.isel(time=slice(pulses.time.size // 10))
    _, _, tenth_cpu = timed(lambda: altlib.winds(tenth, background=field))
    swath, wall, cpu = timed(lambda: altlib.winds(pulses, background=field))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1e-9 if sys.platform == "darwin" else 1024e-9
    good = int((swath.flag == 0).sum())
    print(f"A day: {pulses.time.size:,} pulses, {swath.flag.size:,} cells, {good:,} winds")
    print(f"  sigma0 {sigma0_wall:.1f} s ({sigma0_cpu:.1f} s of CPU)")
    print(f"  winds  {wall:.1f} s ({cpu:.1f} s of CPU)")
    print(f"  winds over sigma0: {wall / sigma0_wall:.2f} ({cpu / sigma0_cpu:.2f} in CPU)")
    print(f"  {peak:.2f} GB at the peak, for both: {peak / GIGABYTES:.2f} of the {GIGABYTES} GB")
    print(f"  the day takes {cpu / tenth_cpu:.1f} times the CPU of its first tenth")


def in_own_process(function, path):
    """Run a function apart, so that the peak of memory is its own."""
    call = f"import sys, benchmarks.winds as this; this.{function.__name__}(sys.argv[1])"
    subprocess.run([sys.executable, "-c", call, path], check=True)


def main(kept=None):
    with tempfile.TemporaryDirectory() as folder:
        day = Path(kept or Path(folder, "day.nc"))
        if not day.exists():
            in_own_process(simulate, day)
        in_own_process(process, day)
    against_scipy()


if __name__ == "__main__":
    main(*sys.argv[1:])
