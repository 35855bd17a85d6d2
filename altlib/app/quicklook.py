"""A quick look at one retracked file: echogram, wave height, flags and track."""

import warnings
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from altlib.altimeter.averaging import Seconds, average
from altlib.altimeter.flags import Flag
from altlib.app import maps, style

_COLUMNS = 3000  # echoes drawn in the echogram and the error band, at most


def quicklook(waveforms: xr.Dataset, retracked: xr.Dataset, title: str) -> Figure:
    """One figure for a Dataset of echoes and what `retrack` made of it."""
    figure = Figure(figsize=(11, 6.5), layout="constrained")
    flag, count = retracked.flag.values, retracked.flag.size
    good = flag == 0
    figure.suptitle(f"{title}: {good.sum()} of {count} echoes good", parse_math=False)
    if count == 0:
        return figure
    placed = "latitude" in retracked and "longitude" in retracked
    placed = placed and bool(np.isfinite(retracked.latitude + retracked.longitude).any())
    grid = figure.add_gridspec(
        3, 1 + placed, width_ratios=(3, 1.2)[: 1 + placed], height_ratios=(3, 3, 2)
    )
    top = figure.add_subplot(grid[0, 0])
    middle, bottom = (figure.add_subplot(grid[row, 0], sharex=top) for row in (1, 2))

    some = np.arange(0, count, count // _COLUMNS + 1)
    extent = (-0.5, count - 0.5, -0.5, waveforms.waveform.shape[1] - 0.5)
    power = waveforms.waveform.values[some].T
    peak = power.max(axis=0)
    power = power / np.where((peak > 0) & np.isfinite(peak), peak, np.nan)
    image = top.imshow(power, origin="lower", aspect="auto", extent=extent, vmin=0, cmap="magma")
    figure.colorbar(image, ax=top, label="Power / peak", pad=0.01)
    top.set_ylabel("Gate")

    swh, error = (retracked[name].where(good).values[some] for name in ("swh", "swh_error"))
    middle.fill_between(
        some, swh - error, swh + error, color=style.SKY, linewidth=0, label="± error"
    )
    middle.plot(some, swh, ".", color=style.BLUE, markersize=1.5, label="Good echoes")
    seconds = Seconds(retracked, count)
    centres = seconds.mean(np.arange(count), np.ones(count, bool))
    middle.plot(centres, average(retracked).swh, color="k", linewidth=1, label="1 s mean")
    middle.set_ylabel("Wave height (m)")
    middle.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, markerscale=4, borderaxespad=0)

    for row, bit in enumerate(Flag):
        where = np.flatnonzero(flag & bit.value)
        bottom.plot(where, np.full(where.size, row), "|", color=style.RED, markersize=6)
    bottom.set_yticks(range(len(Flag)), [str(bit.name).lower() for bit in Flag], size=7.5)
    bottom.set(xlabel="Echo", xlim=extent[:2], ylim=(len(Flag) - 0.4, -0.6))
    if placed:
        _track(figure, grid[:, 1], retracked.isel({retracked.flag.dims[0]: some}))
    style.stamp(figure, style.origin_of(waveforms, f"retracked by the {retracked.method} method"))
    return figure


def _track(figure: Figure, position: Any, echoes: xr.Dataset) -> None:
    east, north = maps.positions(echoes)
    axes = maps.add_map(figure, position, region=maps.region_around(echoes, 1))
    for good, colour, label in ((False, style.RED, "Flagged"), (True, style.BLUE, "Good")):
        shown = np.where((echoes.flag.values == 0) == good, north, np.nan)
        maps.draw_track(axes, shown, east, color=colour, marker=".", markersize=2, label=label)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)


def quicklook_png(waveforms: xr.Dataset, retracked: xr.Dataset, title: str) -> bytes:
    """`quicklook` in our style, as a PNG."""
    with mpl.rc_context(style.STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the font may lack a file name's characters
        return style.png(quicklook(waveforms, retracked, title))
