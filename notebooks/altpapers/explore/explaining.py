"""One retracked echo in words: when and where it was taken, and why it is flagged."""

import numpy as np
import xarray as xr

from altlib.altimeter.flags import REASONS, Flag
from altlib.plot.maps import positions

NEGATIVE = (
    "A negative wave height means that the leading edge came out steeper than that of a flat sea, "
    "as speckle can make it. The fit finds the square of the wave height, and keeps its sign so "
    "that averages are not biased."
)
BIASED = (
    "Speckle is not the cause of the negative value: {methods} would give one without it too. "
    "That is a bias, because the model or its pulse is not that of the echo."
)


def describe(index: int, fit: xr.Dataset) -> str:
    """A few lines on one echo. ``fit`` holds that echo alone."""
    swh, flag = fit.swh.item(), Flag(fit.flag.item())
    height = "it has no wave height"
    if np.isfinite(swh):
        height = f"the wave height is {swh:.2f} ± {fit.swh_error.item():.2f} m"
    lines = [f"{', '.join([f'Echo {index}', *_time_and_place(fit)])}: {height}."]
    lines += [f"Flagged as {str(bit.name).lower()}: {REASONS[bit]}" for bit in flag]
    if not flag:
        lines.append("It is a good ocean echo.")
    if np.isfinite(fit.misfit.item()):
        gates = f" over {fit.gates_used.item():.0f} gates" if "gates_used" in fit else ""
        lines.append(f"Its misfit{gates} is {fit.misfit.item():.2f}, where speckle alone gives 1.")
    if swh < 0:
        lines.append(NEGATIVE)
    return "\n".join(lines)


def _time_and_place(fit: xr.Dataset) -> list[str]:
    words, time = [], fit.time.values[0]
    if fit.time.dtype.kind == "M" and not np.isnat(time):
        words.append(f"{np.datetime_as_string(time, 'ms').replace('T', ' ')} UTC")
    (east,), (north,) = positions(fit)
    if np.isfinite(east + north):
        east = (east + 180) % 360 - 180
        across, along = "EW"[int(east < 0)], "NS"[int(north < 0)]
        words.append(f"{abs(north):.3f}° {along}, {abs(east):.3f}° {across}")
    return words
