"""Attributes of the Climate and Forecast (CF) conventions that both radars use."""

from enum import IntFlag
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

DECIBEL = "0.1 lg(re 1)"  # how UDUNITS, and so CF, spells dB


def flag_attributes(flags: type[IntFlag]) -> dict[str, Any]:
    """The CF attributes of an int32 variable that holds these bits."""
    return {
        "flag_masks": np.array(list(flags), dtype=np.int32),
        "flag_meanings": " ".join(str(bit.name).lower() for bit in flags),
    }


def count_bits(flag: ArrayLike, flags: type[IntFlag]) -> dict[str, int]:
    """How many values are good, and how many carry each bit. One value may carry several."""
    values = np.asarray(flag)
    reasons = {str(bit.name).lower(): int(np.count_nonzero(values & bit.value)) for bit in flags}
    return {"good": int(np.sum(values == 0))} | reasons
