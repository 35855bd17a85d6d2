"""KNMI's NSCAT-4DS: a table of the sea's sigma0 at Ku band, one file for each polarisation."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from altlib import AltlibError
from altlib.scatterometer.wind.model import Model

#: Speed (m/s), direction from upwind and incidence (degrees).
AXES = (np.arange(1, 251) / 5, np.arange(73) * 2.5, np.arange(16.0, 67.0))


def read_nscat(path: Path) -> Any:
    """Linear sigma0 on `AXES`. The file is one Fortran record, with its length at each end."""
    shape = tuple(axis.size for axis in AXES)
    values = np.fromfile(path, "<f4")[1:-1]
    if values.size != np.prod(shape):
        raise AltlibError(f"{path}: is not an NSCAT-4DS table of {shape} values")
    return values.reshape(shape, order="F")


def nscat_model(hh: Path, vv: Path) -> Model:
    """The full table as a model function, interpolated linearly."""
    tables = np.array([read_nscat(hh), read_nscat(vv)], float)
    interpolate = RegularGridInterpolator(((0, 1), *AXES), tables, bounds_error=False)

    def nscat4ds(speed: Any, direction: Any, incidence: Any, polarisation: Any) -> Any:
        from_upwind = np.abs((np.asarray(direction) + 180) % 360 - 180)
        return interpolate((polarisation, speed, from_upwind, incidence))

    return nscat4ds
