"""A whole day of telemetry through `altlib sigma0`, from file to file: time and peak memory.

Simulating the day first takes half a minute. Give a path to keep the telemetry there.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import xarray as xr

SECONDS, GIGABYTES = 60, 2  # the targets
_SIMULATE = """
import sys
from altlib import save
from altlib.simulate.telemetry import simulate_telemetry
day = simulate_telemetry("2011-10-20", int(sys.argv[2]))
save(day.drop_vars(["true_latitude", "true_longitude"]), sys.argv[1])
"""


def measured(*arguments):
    """Wall seconds, CPU seconds and peak gigabytes of Python with these arguments."""
    began = time.perf_counter()
    child = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit(f"a step failed with the status {child.returncode}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, peak / 1e9


def main(kept=None):
    with tempfile.TemporaryDirectory() as folder:
        day = Path(kept or Path(folder, "day.nc"))
        if not day.exists():
            measured("-c", _SIMULATE, day, 86_400)
        out = Path(folder, "out")
        wall, cpu, peak = measured("-m", "altlib", "sigma0", day, "--out", out)
        with xr.open_dataset(out / f"{day.stem}.nc", decode_times=False) as result:
            pulses, good = result.flag.size, int((result.flag == 0).sum())
    print(f"{pulses:,} echoes, {good:,} of them good, on {os.cpu_count()} cores")
    print(f"  {wall:.1f} s ({cpu:.1f} s of CPU): {wall / SECONDS:.2f} of the {SECONDS} s allowed")
    print(f"  {peak:.2f} GB at the peak: {peak / GIGABYTES:.2f} of the {GIGABYTES} GB allowed")
    print(f"  {86_400 / wall:,.0f} x as fast as the instrument measures")


if __name__ == "__main__":
    main(*sys.argv[1:])
