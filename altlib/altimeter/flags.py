"""Why an echo is not a good ocean echo. Bits are only ever added."""

from enum import IntFlag
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


class Flag(IntFlag):
    """The bits of a retracked echo's ``flag``; docs/retracking.md explains each."""

    MISSING_GATES = 1
    NO_SIGNAL = 2
    PEAKY = 4
    NOT_CONVERGED = 8
    OUT_OF_RANGE = 16
    MISFIT = 32
    NOT_OCEAN = 64
    BAD_ALTITUDE = 128
    BAD_RECORD = 256
    OUTSIDE_TABLE = 512


def flag_attributes(flags: type[IntFlag]) -> dict[str, Any]:
    """The CF attributes of an int32 variable that holds these bits."""
    return {
        "flag_masks": np.array(list(flags), dtype=np.int32),
        "flag_meanings": " ".join(str(bit.name).lower() for bit in flags),
    }


def count_flags(flag: ArrayLike, flags: type[IntFlag] = Flag) -> dict[str, int]:
    """How many values are good, and how many carry each bit. One value may carry several."""
    values = np.asarray(flag)
    reasons = {str(bit.name).lower(): int(np.count_nonzero(values & bit.value)) for bit in flags}
    return {"good": int(np.sum(values == 0))} | reasons
