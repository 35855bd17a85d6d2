"""A quick look at one retracked file: echogram, wave height, sea level, flags and track."""

import warnings
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from altlib.altimeter.averaging import Seconds, average
from altlib.altimeter.flags import Flag
from altlib.altimeter.variables import meaning
from altlib.app import maps, style

_COLUMNS = 3000  # echoes drawn in the echogram and the error band, at most


def quicklook(waveforms: xr.Dataset, retracked: xr.Dataset, title: str) -> Figure:
    """One figure for a Dataset of echoes and what `retrack` made of it."""
    labels = {"sla": "Sea level anomaly (m)", "ssh": "Sea surface height (m)"}
    levels = [n for n in labels if n in retracked and meaning(retracked[n]).quantity][:1]
    figure = Figure(figsize=(11, 6.5 + 1.8 * len(levels)), layout="constrained")
    flag, count = retracked.flag.values, retracked.flag.size
    good = flag == 0
    figure.suptitle(f"{title}: {good.sum()} of {count} echoes good", parse_math=False)
    if count == 0:
        return figure
    placed = "latitude" in retracked and "longitude" in retracked
    placed = placed and bool(np.isfinite(retracked.latitude + retracked.longitude).any())
    heights = [3] * (2 + len(levels)) + [2]
    grid = figure.add_gridspec(
        len(heights), 1 + placed, width_ratios=(3, 1.2)[: 1 + placed], height_ratios=heights
    )
    top = figure.add_subplot(grid[0, 0])
    *panels, bottom = (figure.add_subplot(grid[i, 0], sharex=top) for i in range(1, len(heights)))
    middle = panels[0]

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
    centres = Seconds(retracked, count).mean(np.arange(count), np.ones(count, bool))
    means = average(retracked)
    for panel, name in zip(panels, ["swh", *levels], strict=True):
        shown = retracked[name].where(good).values[some]
        panel.plot(some, shown, ".", color=style.BLUE, markersize=1.5, label="Good echoes")
        panel.plot(centres, means[name], color="k", linewidth=1, label="1 s mean")
        panel.set_ylabel(labels.get(name, "Wave height (m)"))
    middle.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, markerscale=4, borderaxespad=0)

    raised = [bit for bit in Flag if (flag & bit.value).any()]
    for row, bit in enumerate(raised):
        where = np.flatnonzero(flag & bit.value)
        bottom.plot(where, np.full(where.size, row), "|", color=style.RED, markersize=6)
    bottom.set_yticks(range(len(raised)), [str(bit.name).lower() for bit in raised], size=7.5)
    bottom.set(xlabel="Echo", xlim=extent[:2], ylabel="Flags", ylim=(len(raised) - 0.4, -0.6))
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
