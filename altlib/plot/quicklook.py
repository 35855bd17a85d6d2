"""A quick look at one pass: echogram, wave height, sea level and flags against distance."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from pyproj import Geod

from altlib.altimeter.flags import Flag
from altlib.altimeter.variables import is_dated
from altlib.plot import maps, style

GOOD, FLAGGED, ADJUSTED = "C0", "C1", "C3"  # colours of the style
MOST_ECHOES = 3000  # in the echogram; more would only lie on top of each other
LABELS = {
    "swh": "Wave height (m)",
    "sla": "Sea level anomaly (m)",
    "ssh": "Sea surface height (m)",
}
_ABOVE: Any = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 3, "markerscale": 3}


def quicklook(values: xr.Dataset, title: str, power: Any = None) -> Figure:
    """One figure for an agency's track, or for retracked values and their echoes' ``power``."""
    names = [name for name in LABELS if name in values][:2]
    rows = len(names) + (1 if power is None else 2)
    figure = Figure(figsize=(11, 1 + 1.8 * rows))
    count, good = values.flag.size, np.sum(values.flag.values == 0)
    figure.suptitle(f"{title}: {good} of {count} good", parse_math=False)
    if count == 0:
        return figure

    order = np.argsort(values.time.values, kind="stable") if is_dated(values) else slice(None)
    values = values.isel(time=order)
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=(3, 1.2)).flat
    *panels, bottom = left.subplots(rows, sharex=True)
    along, label = distance_along(values), "Distance along the track (km)"
    if along is None:
        along, label = np.arange(count), "Echo"
    else:
        _draw_map(right, values)
    if power is not None:
        _draw_echogram(panels.pop(0), power[order], along)
    for panel, name in zip(panels, names, strict=True):
        panel.plot(along, values[name], ".", markersize=1.5)
        panel.set_ylabel(LABELS[name])
        if (adjusted := values.get(f"{name}_adjusted")) is not None:
            panel.plot(along, adjusted, ".", markersize=1.5, color=ADJUSTED, label="Adjusted")
            panel.legend(**_ABOVE)
    for bit in Flag:
        if (where := along[values.flag.values & bit.value != 0]).size:
            bottom.plot(where, [str(bit.name).lower()] * where.size, "|", color=FLAGGED)
    bottom.set(xlabel=label, ylabel="Flags", ymargin=0.2)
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
    return np.interp(np.arange(east.size), placed, km) if km[-1] else None


def _draw_echogram(axes: Any, power: Any, along: Any) -> None:
    """Each echo over its own peak, from its place to that of the next."""
    step = len(along) // MOST_ECHOES + 1
    peak = power[::step].max(axis=1)
    scaled = power[::step].T / np.where(peak > 0, peak, np.nan)
    edges, gates = np.append(along[::step], along[-1] + 1), np.arange(len(scaled) + 1) - 0.5
    image = axes.pcolorfast(edges, gates, scaled, vmin=0, cmap="magma")
    axes.figure.colorbar(image, label="Power / peak", pad=0.01)
    axes.set_ylabel("Gate")


def _draw_map(figure: Any, values: xr.Dataset) -> None:
    axes = maps.add_map(figure, region=maps.region_around(values, 1))
    east, north = maps.positions(values)
    good = values.flag.values == 0
    dots = partial(axes.scatter, s=1, transform=maps.DEGREES)
    dots(east[~good], north[~good], c=FLAGGED, label="Flagged")
    dots(east[good], north[good], c=GOOD, label="Good")
    dots(east[0], north[0], c="k", s=10, label="0 km")
    axes.legend(**_ABOVE)
