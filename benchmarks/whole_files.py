"""`altlib retrack` as a whole process: start-up, the first run, large files and many files."""

import os
import shutil
import tempfile
from pathlib import Path

import numpy as np

import altlib
from benchmarks.timing import run_python
from benchmarks.whole_cycle import children_cpu

USUAL, LARGE = 60_000, 600_000  # echoes


def measured(*words, **options):
    """The CPU seconds and the peak megabytes of a Python process."""
    before = children_cpu()
    _, megabytes = run_python(*words, **options)
    return children_cpu() - before, megabytes


def write_echoes(count, path):
    """Simulated HY-2A echoes of a sea of 2.5 m, twenty a second."""
    echoes = altlib.simulate.noisy_echoes("hy2a", count, swh=2.5)
    time = np.datetime64("2020-01-01") + np.arange(count) * np.timedelta64(50, "ms")
    altlib.save(echoes.assign_coords(time=time), path)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_echoes(USUAL, folder / "usual.nc")
        write_echoes(LARGE, folder / "large.nc")
        for copy in range(30):
            os.link(folder / "usual.nc", folder / f"copy{copy:02}.nc")

        def retrack(pattern, **options):
            shutil.rmtree(folder / "out", ignore_errors=True)
            words = ("-m", "altlib", "retrack", folder / pattern, "--out", folder / "out")
            return measured(*words, **options)

        def best(measure, *words):
            return min(measure(*words) for _ in range(3))

        cold, _ = retrack("usual.nc", env=os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")})
        bare, _ = best(measured, "-c", "import xarray, netCDF4, numba, scipy")
        helped, _ = best(measured, "-m", "altlib", "--help")
        one, ten = best(retrack, "usual.nc"), best(retrack, "large.nc")
        few, many = retrack("copy0[0-4].nc"), retrack("copy*.nc")
    print(f"Baseline, importing xarray, netCDF4, numba and SciPy: {bare:.2f} s of CPU time")
    print(f"  The first run ever: {cold:.1f} s, {cold / bare:.1f} times that (target 12)")
    print(f"  {USUAL:,} echoes: {one[0]:.2f} s, {one[0] / bare:.1f} times that; {one[1]:.0f} MB")
    print(f"  {LARGE:,} echoes: {ten[0]:.2f} s; {ten[1]:.0f} MB")
    print(f"  5 files: {few[1]:.0f} MB; 30 files: {many[1]:.0f} MB, in {many[0]:.1f} s")
    print(f"  altlib --help: {helped:.2f} s")


if __name__ == "__main__":
    main()
