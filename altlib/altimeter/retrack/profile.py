"""An echo's profile: its residuals, summed in a few bins of delay from its own epoch.

Neighbouring echoes see nearly the same ground but have their own speckle. So their profiles can be
added, and then show land or rain that is too faint to see in any one of them.
"""

import math

import numpy as np

from altlib._core.compiled import kernel
from altlib.altimeter.retrack.workspace import Array, Single

# The bins' limits lie so many widths of the leading edge from the epoch, and so many gates more.
WIDTHS = (-5, -3, -2, -1, 0, 1, 2, 2, 2, 2, 2, 2, 2)
GATES = (0, 0, 0, 0, 0, 0, 0, 3, 7, 14, 24, 40, 72)
BINS = len(GATES) - 1
PLATEAU = 6  # the first bin behind the edge


@kernel
def fill(residual: Single, epoch: float, width: float, bins: Array) -> None:
    """Put each bin's sum over the root of its number of gates in ``bins``; 0 if it has none."""
    start = 0
    for limit in range(BINS + 1):
        stop = min(max(int(epoch + WIDTHS[limit] * width + 1) + GATES[limit], 0), residual.size)
        if limit > 0:
            total = np.float32(0)
            for gate in range(np.uint64(start), np.uint64(stop)):
                total += residual[gate]
            bins[limit - 1] = total / math.sqrt(np.float32(max(stop - start, 1)))
        start = stop
