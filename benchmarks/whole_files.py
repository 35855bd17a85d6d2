"""`altlib retrack` as a whole process: start-up, the first run, large files and many files."""

import os
import shutil
import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np

import altlib
from altlib.instruments.pulse_limited import as_altimeter
from altpapers.hy2_swh.simulation import simulate_pass
from benchmarks.timing import run_python


def main():
    sea = {"swh": 2.5, "mispointing": 0.1, "skewness": 0, "kurtosis": 0, "seed": 0}
    usual, _ = simulate_pass(as_altimeter("hy2a"), seconds=3000, **sea)
    large = usual.isel(time=np.tile(np.arange(60_000), 10))
    large["time"] = usual.time.values[0] + np.arange(600_000) * np.timedelta64(50, "ms")
    large["record"] = ("time", np.arange(600_000, dtype=np.int32) // 20)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        altlib.save(usual, folder / "usual.nc")
        altlib.save(large, folder / "large.nc")
        for copy in range(30):
            os.link(folder / "usual.nc", folder / f"copy{copy:02}.nc")

        def retrack(pattern, **options):
            shutil.rmtree(folder / "out", ignore_errors=True)
            words = ("-m", "altlib", "retrack", folder / pattern, "--out", folder / "out")
            return run_python(*words, **options)

        def best(measure):
            return min(measure() for _ in range(5))

        cold, _ = retrack("usual.nc", env=os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")})
        bare, _ = best(lambda: run_python("-c", "import xarray, netCDF4, numba"))
        helped, _ = best(lambda: run_python("-m", "altlib", "--help"))
        one, ten = best(lambda: retrack("usual.nc")), best(lambda: retrack("large.nc"))
        # With a layout, our own file takes the same road as an agency's.
        short, long = (
            min(
                timeit.repeat(
                    partial(altlib.open_waveforms, folder / name, layout="plain"), number=1
                )
            )
            for name in ("usual.nc", "large.nc")
        )
        few, many = retrack("copy0[0-4].nc"), retrack("copy*.nc")
    print(f"Baseline, importing xarray, netCDF4 and numba: {bare:.2f} s")
    print(f"  60,000 echoes: {one[0]:.2f} s, {one[0] / bare:.2f} times that (target 3)")
    print(f"  600,000 echoes: {ten[0] / one[0]:.1f} times as long (target 12)")
    print(f"  Their memory: {one[1]:.0f} MB and {ten[1]:.0f} MB (target 1,000)")
    print(f"  Reading them alone: {short:.2f} s and {long:.2f} s")
    print(f"  5 files: {few[1]:.0f} MB; 30 files: {many[1]:.0f} MB, in {many[0]:.1f} s")
    print(f"  The first run ever: {cold:.1f} s (target 30). altlib --help: {helped:.2f} s")


if __name__ == "__main__":
    main()
