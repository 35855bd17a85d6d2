"""Where there can be no sea. It is a stored grid, so that reading a file loads no polygons."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from altlib._core.resources import DATA

INLAND_FILE = DATA / "coast" / "inland.npz"
CELLS_PER_DEGREE = 4


@cache
def _cells() -> NDArray[np.bool_]:
    with np.load(INLAND_FILE) as stored:
        return np.unpackbits(stored["cells"]).reshape(180 * CELLS_PER_DEGREE, -1).view(bool)


def far_inland(latitude: NDArray[np.float64], longitude: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Whether each point is over some 55 km from the sea. Lakes count as land; NaN gives False."""
    known, cells = np.isfinite(latitude + longitude), _cells()
    row, column = (
        (np.where(known, degrees, 0) * CELLS_PER_DEGREE).astype(int)
        for degrees in (latitude + 90, longitude + 180)
    )
    return known & cells[row.clip(0, len(cells) - 1), column % cells.shape[1]]
