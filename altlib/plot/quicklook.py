"""A quick look at one pass: echogram, wave height, sea level and flags against distance."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pyproj import Geod

from altlib.altimeter.flags import Flag
from altlib.altimeter.variables import is_dated
from altlib.app import maps, style
from altlib.io.files import readable

MOST_DRAWN = 3000  # values in a panel; more would only lie on top of each other
_SERIES: dict[str, Any] = {
    "": {"label": "Values"},
    "_adjusted": {"label": "Adjusted", "color": style.ORANGE},
}
LABELS = {
    "swh": "Wave height (m)",
    "sla": "Sea level anomaly (m)",
    "ssh": "Sea surface height (m)",
}


def quicklook(values: xr.Dataset, title: str, power: Any = None) -> Figure:
    """One figure for an agency's track, or for retracked values and their echoes' ``power``."""
    names = [name for name in LABELS if name in values][:2]
    rows = len(names) + (power is not None)
    figure = Figure(figsize=(11, 2.9 + 1.8 * rows))
    count, good = values.flag.size, np.sum(values.flag.values == 0)
    figure.suptitle(f"{readable(title)}: {good} of {count} good", parse_math=False)
    if count == 0:
        return figure

    order = np.argsort(values.time.values, kind="stable") if is_dated(values) else slice(None)
    values = values.isel({values.flag.dims[0]: order})
    distance = distance_along(values)
    along = np.arange(count) if distance is None else distance
    grid = figure.add_gridspec(rows + 1, 2, width_ratios=(3, 1.2), height_ratios=[3] * rows + [2])
    columns = slice(None) if distance is None else 0
    bottom = figure.add_subplot(grid[-1, columns])
    panels = [figure.add_subplot(grid[row, columns], sharex=bottom) for row in range(rows)]
    drawn = slice(None, None, count // MOST_DRAWN + 1)
    if power is not None:
        _draw_echogram(panels.pop(0), power[order][drawn], along[drawn])
    some = values.isel({values.flag.dims[0]: drawn})
    for panel, name in zip(panels, names, strict=True):
        for ending, dots in _SERIES.items():
            if name + ending in some:
                panel.plot(along[drawn], some[name + ending], ".", markersize=1.5, **dots)
        panel.set_ylabel(LABELS[name])
    panels[0].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, markerscale=4)
    _draw_flags(bottom, values.flag.values, along)
    bottom.set_xlabel("Echo" if distance is None else "Distance along the track (km)")
    if distance is not None:
        _draw_map(figure, grid[:, 1], some)
    style.stamp(figure, style.origin_of(values, f"method {values.attrs.get('method', 'agency')}"))
    return figure


def distance_along(values: xr.Dataset) -> Any:
    """Kilometres from the start of the track; None if the values have no positions or never move.

    A value with no position of its own is put between its neighbours.
    """
    east, north = maps.positions(values)
    placed = np.flatnonzero(np.isfinite(east + north))
    if placed.size < 2:
        return None
    km = np.cumsum([0, *Geod(ellps="WGS84").line_lengths(east[placed], north[placed])]) / 1000
    return np.interp(np.arange(values.flag.size), placed, km) if km[-1] else None


def _draw_echogram(axes: Axes, power: Any, along: Any) -> None:
    """Each echo over its own peak, from its place to that of the next."""
    peak = power.max(axis=1)
    scaled = power.T / np.where(peak > 0, peak, np.nan)
    edges, gates = np.append(along, along[-1] + 1), np.arange(len(scaled) + 1) - 0.5
    image = axes.pcolorfast(edges, gates, scaled, vmin=0, cmap="magma")
    axes.figure.colorbar(image, ax=axes, label="Power / peak", pad=0.01)
    axes.set_ylabel("Gate")


def _draw_flags(axes: Axes, flag: Any, along: Any) -> None:
    raised = {str(bit.name).lower(): along[flag & bit.value != 0] for bit in Flag}
    for name, where in raised.items():
        if where.size:
            axes.plot(where, [name] * where.size, "|", color=style.RED, markersize=6)
    axes.margins(x=0, y=0.2)
    axes.set_ylabel("Flags")


def _draw_map(figure: Figure, position: Any, values: xr.Dataset) -> None:
    east, north = maps.positions(values)
    axes = maps.add_map(figure, position, region=maps.region_around(values, 1))
    good = values.flag.values == 0
    start = np.flatnonzero(np.isfinite(east + north))[:1]
    for rows, colour, size, label in (
        (~good, style.RED, 2, "Flagged"),
        (good, style.BLUE, 2, "Good"),
        (start, "k", 6, "0 km"),
    ):
        dots = {"marker": ".", "markersize": size, "linestyle": ""}
        maps.draw_track(axes, north[rows], east[rows], color=colour, label=label, **dots)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, markerscale=2, columnspacing=0.8)
