"""The library's steps from telemetry to sigma0, for a notebook to run in an order of its own."""

from altlib.scatterometer.backscatter import run_steps
from altlib.scatterometer.steps import (
    add_flags,
    calibrate,
    choose_slices,
    integrate_pattern,
    interpolate_orbit,
    locate_footprint,
    measure_noise,
    solve_radar_equation,
    turn_antenna,
)

__all__ = [
    "add_flags",
    "calibrate",
    "choose_slices",
    "integrate_pattern",
    "interpolate_orbit",
    "locate_footprint",
    "measure_noise",
    "run_steps",
    "solve_radar_equation",
    "turn_antenna",
]
