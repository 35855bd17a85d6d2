"""One retracked echo in words: when and where it was taken, and why it is flagged."""

from typing import Any

import numpy as np
import xarray as xr
from attrs import evolve

from altlib.altimeter.flags import REASONS, Flag
from altlib.altimeter.retrack import batches, echo_loop
from altlib.altimeter.retrack.least_squares import BLOCK
from altlib.altimeter.retrack.methods import METHODS
from altlib.app.maps import positions
from altlib.instruments.pulse_limited import altimeter_of

NEGATIVE = (
    "A negative wave height means that the leading edge came out steeper than that of a flat sea, "
    "as speckle can make it. The fit finds the square of the wave height, and keeps its sign so "
    "that averages are not biased."
)


def describe(index: int, power: Any, fit: xr.Dataset) -> str:
    """A few lines on one echo. ``fit`` holds that echo alone."""
    swh, flag = fit.swh.item(), Flag(fit.flag.item())
    height = "it has no wave height"
    if np.isfinite(swh):
        height = f"the wave height is {swh:.2f} ± {fit.swh_error.item():.2f} m"
    lines = [f"{', '.join([f'Echo {index}', *_time_and_place(fit)])}: {height}."]
    lines += [f"Flagged as {str(bit.name).lower()}: {REASONS[bit]}" for bit in flag]
    lines += ["It is a good ocean echo."] * (not flag)
    if np.isfinite(fit.misfit.item()):
        lines.append(_misfit(power, fit))
    return "\n".join(lines + [NEGATIVE] * (swh < 0))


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


def _misfit(power: Any, fit: xr.Dataset) -> str:
    radar, misfit = altimeter_of(fit.attrs), fit.misfit.item()
    window = batches.whole_windows(radar, 1)
    gates = fit.gates_used.item() if "gates_used" in fit else np.ptp(window)
    limit = batches.misfit_limit(gates)
    line = f"Its misfit is {misfit:.2f}, where speckle alone gives 1 and the limit is {limit:.2f}."
    unexplained = fit.flag.item() & Flag.MISFIT and misfit <= limit
    if gates < np.ptp(window) or (unexplained and "gates_used" in fit):
        line += f" That is over the {gates:.0f} gates which the coastal method has fitted."
        line += " The fault lies at the leading edge, or in runs of gates." * bool(unexplained)
    elif unexplained:
        # The misfit by blocks is not among the results, so this echo is fitted once more.
        usable = "altitude" in fit and not fit.flag.item() & Flag.BAD_ALTITUDE
        height = np.full(1, fit.altitude.item() if usable else radar.altitude)
        method = evolve(METHODS[fit.method], skewness=float(fit.attrs.get("skewness", 0)))
        again = batches.Batch(power[None], height, window, radar, method, fit.looks).fit()
        blocks = again[echo_loop.BLOCK_MISFIT, 0] * np.sqrt(fit.looks)
        limit = batches.misfit_limit(gates / BLOCK)
        line += f" Over blocks of {BLOCK} gates it is {blocks:.2f}, and the limit is {limit:.2f}."
    return line
