"""Panels that the figures of several papers share."""

from typing import Any

import numpy as np


def against_buoys(axes: Any, highest: float) -> None:
    """Give a panel equal axes for wave heights up to ``highest`` (m), and its diagonal."""
    top = np.ceil(highest + 0.1)
    axes.axline((0, 0), slope=1, color="0.6", linewidth=0.8, zorder=0)
    axes.set(xlim=(0, top), ylim=(0, top), aspect=1)
    axes.set(xlabel="Buoy SWH (m)", ylabel="Altimeter SWH (m)")
