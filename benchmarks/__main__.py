"""Every benchmark in one run, or those named: python -m benchmarks [NAME]..."""

import subprocess
import sys

NAMES = (
    "accuracy",
    "real_seas",
    "retrackers",
    "own_model",
    "whole_files",
    "whole_cycle",
    "text_files",
    "correction_table",
    "coast",
    "geolocation",
    "simulated_telemetry",
    "scatterometer_day",
    "winds",
)

for name in sys.argv[1:] or NAMES:
    print(f"\n== {name}", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
