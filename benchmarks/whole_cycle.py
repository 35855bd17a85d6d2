"""From file to file: what one more pass costs `altlib retrack`, and a whole cycle of passes."""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import timeit
from contextlib import suppress
from functools import partial
from pathlib import Path

import psutil

import altlib
from altlib.io.samples import BARENTS, find_sample
from benchmarks.jason_pass import write_pass
from benchmarks.timing import threads

CYCLE, ECHOES = 254, 44_800
OPTIONS = ("--adjust", "--sea-level")
ONE_CORE = os.environ | {"NUMBA_NUM_THREADS": "1"}


def retrack(source, count, *options, env=None):
    """The wall and CPU seconds of the command on ``count`` copies, and its peak megabytes."""
    inputs, out = source.with_name("in"), source.with_name("out")
    for folder in (inputs, out):
        shutil.rmtree(folder, ignore_errors=True)
    inputs.mkdir()
    for index in range(count):
        os.link(source, inputs / f"{index:03}.nc")
    call = [sys.executable, "-m", "altlib", "retrack", inputs, "--out", out, *options]
    before, start, peak = children_cpu(), time.perf_counter(), 0
    process = psutil.Popen(call, env=env, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = (process, *process.children(recursive=True))
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.1)
    if process.returncode:
        sys.exit(f"altlib retrack failed on {source.name}")
    return time.perf_counter() - start, children_cpu() - before, peak / 1e6


def children_cpu():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def one_more_file(source, *options, more=20):
    """The extra CPU seconds of one more file, on one core."""
    one, many = (
        min(retrack(source, count, *options, env=ONE_CORE)[1] for _ in range(3))
        for count in (1, 1 + more)
    )
    return (many - one) / more


def bare_fit(source, calls=20):
    """The CPU seconds of the exact fit of a file's array, on one core.

    Like `one_more_file`, it is a mean over many calls, and the best of three such means.
    """
    echoes = altlib.open_waveforms(source)
    array, radar = echoes.waveform.values, altlib.instrument(echoes)
    with threads(1):
        fit = partial(altlib.retrack, array, radar, method="exact")
        return min(timeit.repeat(fit, timer=time.process_time, number=calls, repeat=3)) / calls


def five_passes(source, form):
    """The CPU seconds of the whole command on five copies, at best of three."""
    return min(retrack(source, 5, *OPTIONS, "--format", form)[1] for _ in range(3))


def main():
    with tempfile.TemporaryDirectory() as scratch:
        jason = write_pass(Path(scratch, "jason.nc"))
        small = Path(shutil.copyfile(find_sample(BARENTS), Path(scratch, "barents.nc")))
        bare, whole = bare_fit(jason), one_more_file(jason, *OPTIONS)
        sizes = [path.stat().st_size / 1e6 for path in (jason, Path(scratch, "out/000.nc"))]
        print(f"Baseline, the exact fit of {ECHOES:,} Jason echoes: {bare * 1e3:.0f} ms")
        print(f"  One more pass: {whole * 1e3:.0f} ms, {whole / bare:.1f} times that (target 2.5)")
        print("  Its input is {:.1f} MB and its output {:.1f} MB (target 8)".format(*sizes))
        print(f"  One more Barents file: {one_more_file(small, more=60) * 1e3:.0f} ms")
        netcdf, csv = five_passes(jason, "netcdf"), five_passes(jason, "csv")
        print(f"Five passes: {netcdf:.1f} s, and {csv / netcdf:.2f} times that as CSV (target 1.5)")
        for name, jobs in (("one process", 1), ("two processes", 2)):
            *_, few = retrack(jason, CYCLE // 10, *OPTIONS, "--jobs", str(jobs))
            seconds, _, peak = retrack(jason, CYCLE, *OPTIONS, "--jobs", str(jobs))
            rate = CYCLE * ECHOES / seconds
            print(f"{CYCLE} passes in {name}: {seconds:.0f} s, {rate:,.0f} echoes a second")
            print(f"  Memory: {peak:.0f} MB, and {few:.0f} MB for a tenth of the passes")


if __name__ == "__main__":
    main()
