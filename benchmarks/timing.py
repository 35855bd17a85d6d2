"""Timing that the benchmarks share. Each figure is the best of several tries."""

import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import contextmanager

import numba

# Run in a small process of its own: a child's peak memory starts from its parent's.
_MEASURE = """import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def best_time(work: Callable[[], object], tries: int = 5) -> float:
    """Seconds, after one call that warms the caches."""
    work()
    times = []
    for _ in range(tries):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


@contextmanager
def threads(count: int):
    """Use this many threads inside the block."""
    before = numba.get_num_threads()
    numba.set_num_threads(min(count, before))
    try:
        yield
    finally:
        numba.set_num_threads(before)


def run_python(*words: object, **options) -> tuple[float, float]:
    """The seconds and the peak megabytes of a whole Python process."""
    call = [sys.executable, "-c", _MEASURE, sys.executable, *map(str, words)]
    seconds, peak = subprocess.check_output(call, **options).split()
    return float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6
