"""Attributes of the Climate and Forecast (CF) conventions that both radars use."""

from enum import IntFlag
from typing import Any

import numpy as np

DECIBEL = "0.1 lg(re 1)"  # how UDUNITS, and so CF, spells dB


def flag_attributes(flags: type[IntFlag]) -> dict[str, Any]:
    """The CF attributes of an int32 variable that holds these bits."""
    return {
        "flag_masks": np.array(list(flags), dtype=np.int32),
        "flag_meanings": " ".join(str(bit.name).lower() for bit in flags),
    }
