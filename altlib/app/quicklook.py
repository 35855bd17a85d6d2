"""A quick look at one pass: echogram, wave height, sea level and flags against distance."""

import warnings
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from pyproj import Geod

from altlib.altimeter.averaging import Seconds, average
from altlib.altimeter.flags import Flag, well_measured
from altlib.altimeter.variables import is_dated, meaning
from altlib.app import maps, style

MOST_DRAWN = 3000  # values in a panel; more would only lie on top of each other
GAP = 3  # usual steps; a line is broken, and the echogram is blank, over a longer one
LABELS = {
    "swh": "Wave height (m)",
    "sla": "Sea level anomaly (m)",
    "ssh": "Sea surface height (m)",
}


@dataclass(frozen=True)
class _Pass:
    """The values in the order of time, their 1 s means, and where each lies on the x axis."""

    values: xr.Dataset
    means: xr.Dataset
    along: NDArray[np.float64]
    means_along: NDArray[np.float64]

    @property
    def drawn(self) -> slice:
        """The values that are drawn one by one."""
        return slice(None, None, self.along.size // MOST_DRAWN + 1)


def quicklook_png(values: xr.Dataset, title: str, waveforms: xr.Dataset | None = None) -> bytes:
    """`quicklook` in our style, as a PNG."""
    with mpl.rc_context(style.STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the font may lack a file name's characters
        return style.png(quicklook(values, title, waveforms))


def quicklook(values: xr.Dataset, title: str, waveforms: xr.Dataset | None = None) -> Figure:
    """One figure for an agency's track, or for retracked values and the echoes behind them."""
    names = ["swh", *_sea_level_name(values)]
    rows = len(names) + (waveforms is not None)
    figure = Figure(figsize=(11, 2.9 + 1.8 * rows), layout="constrained")
    flag, counted = values.flag.values, "values" if waveforms is None else "echoes"
    figure.suptitle(f"{title}: {np.sum(flag == 0)} of {flag.size} {counted} good", parse_math=False)
    if flag.size == 0:
        return figure

    order = np.argsort(values.time.values, kind="stable") if is_dated(values) else slice(None)
    values = values.isel({values.flag.dims[0]: order})
    distance = distance_along(values)
    track = _with_means(values, np.arange(flag.size, dtype=float) if distance is None else distance)

    grid = figure.add_gridspec(rows + 1, 2, width_ratios=(3, 1.2), height_ratios=[3] * rows + [2])
    columns = slice(None) if distance is None else 0
    bottom = figure.add_subplot(grid[-1, columns])
    panels = [figure.add_subplot(grid[row, columns], sharex=bottom) for row in range(rows)]
    if waveforms is not None:
        _draw_echogram(panels.pop(0), waveforms.waveform.values[order], track.along)
    for panel, name in zip(panels, names, strict=True):
        _draw_series(panel, track, name)
    panels[0].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, markerscale=4)
    _draw_flags(bottom, track)
    bottom.set_xlabel("Echo" if distance is None else "Distance along the track (km)")
    if distance is not None:
        _draw_map(figure, grid[:, 1], track)
    style.stamp(figure, style.origin_of(values, _made_by(values)))
    return figure


def distance_along(values: xr.Dataset) -> NDArray[np.float64] | None:
    """Kilometres from the start of the track; None if the values have no positions or never move.

    A value with no position of its own is put between its neighbours.
    """
    east, north = maps.positions(values)
    placed = np.flatnonzero(np.isfinite(east + north))
    if placed.size < 2:
        return None
    east, north = east[placed], north[placed]
    steps = Geod(ellps="WGS84").inv(east[:-1], north[:-1], east[1:], north[1:])[2] / 1000
    if not steps.sum() > 0:
        return None
    return np.interp(np.arange(values.flag.size), placed, np.append(0, steps.cumsum()))


def _sea_level_name(values: xr.Dataset) -> list[str]:
    """The anomaly if altlib has added one, or else the height, or else nothing."""
    ours = [name for name in ("sla", "ssh") if name in values and meaning(values[name]).quantity]
    return ours[:1]


def _made_by(values: xr.Dataset) -> str:
    method = values.attrs.get("method", "agency")
    return "the input's own values" if method == "agency" else f"retracked by the {method} method"


def _with_means(values: xr.Dataset, along: NDArray[np.float64]) -> _Pass:
    means = average(values)
    if means.swh.size == along.size:
        return _Pass(values, means, along, along)
    return _Pass(values, means, along, Seconds(values, along.size).mean(along, np.isfinite(along)))


def _usual_step(along: NDArray[np.float64]) -> float:
    steps = np.diff(along)
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 1.0


def _draw_echogram(axes: Axes, power: Any, along: NDArray[np.float64]) -> None:
    """Columns evenly spaced along the track, each with the nearest echo over its own peak."""
    step = _usual_step(along)
    columns = np.linspace(along[0], along[-1], min(2 * along.size, MOST_DRAWN))
    nearest = np.rint(np.interp(columns, along, np.arange(along.size))).astype(int)
    peak = power[nearest].max(axis=1)
    shown = (np.abs(along[nearest] - columns) < GAP * step) & (peak > 0) & np.isfinite(peak)
    scaled = power[nearest].T / np.where(shown, peak, np.nan)
    extent = (along[0] - step / 2, along[-1] + step / 2, -0.5, power.shape[1] - 0.5)
    image = axes.imshow(scaled, origin="lower", aspect="auto", extent=extent, vmin=0, cmap="magma")
    axes.figure.colorbar(image, ax=axes, label="Power / peak", pad=0.01)
    axes.set_ylabel("Gate")


def _draw_series(axes: Axes, track: _Pass, name: str) -> None:
    """A quantity's good values, with their errors, their adjusted values and their 1 s means."""
    values, along = track.values, track.along[track.drawn]
    good = well_measured(values.flag.values) if name == "swh" else values.flag.values == 0

    def drawn(variable: str) -> Any:
        return np.where(good, values[variable].values, np.nan)[track.drawn]

    if f"{name}_error" in values:
        error = drawn(f"{name}_error")
        band = _broken_at_gaps(along, drawn(name) - error, drawn(name) + error)
        axes.fill_between(*band, color=style.SKY, alpha=0.5, linewidth=0, label="± error")
    axes.plot(along, drawn(name), ".", color=style.BLUE, markersize=1.5, label="Good values")
    if f"{name}_adjusted" in values:
        adjusted = drawn(f"{name}_adjusted")
        axes.plot(along, adjusted, ".", color=style.ORANGE, markersize=1.5, label="Adjusted")
    if track.means_along.size < track.along.size:
        line = _broken_at_gaps(track.means_along, track.means[name].values)
        axes.plot(*line, color="k", linewidth=0.7, label="1 s mean")
    axes.set_ylabel(LABELS[name])


def _broken_at_gaps(along: NDArray[np.float64], *curves: Any) -> list[Any]:
    """The places and the curves, with NaN wherever the track has a gap."""
    gaps = np.flatnonzero(np.diff(along) > GAP * _usual_step(along)) + 1
    return [np.insert(values, gaps, np.nan) for values in (along, *curves)]


def _draw_flags(axes: Axes, track: _Pass) -> None:
    flag = track.values.flag.values
    raised = [bit for bit in Flag if (flag & bit.value).any()]
    for row, bit in enumerate(raised):
        where = track.along[flag & bit.value != 0]
        axes.plot(where, np.full(where.size, row), "|", color=style.RED, markersize=6)
    axes.set_yticks(range(len(raised)), [str(bit.name).lower() for bit in raised], size=7.5)
    margin = _usual_step(track.along) / 2
    axes.set_xlim(track.along[0] - margin, track.along[-1] + margin)
    axes.set(ylabel="Flags", ylim=(len(raised) - 0.4, -0.6))


def _draw_map(figure: Figure, position: Any, track: _Pass) -> None:
    values = track.values.isel({track.values.flag.dims[0]: track.drawn})
    east, north = maps.positions(values)
    axes = maps.add_map(figure, position, region=maps.region_around(values, 1))
    dots = {"marker": ".", "markersize": 2, "linestyle": ""}
    for good, colour, label in ((False, style.RED, "Flagged"), (True, style.BLUE, "Good")):
        shown = np.where((values.flag.values == 0) == good, north, np.nan)
        maps.draw_track(axes, shown, east, color=colour, label=label, **dots)
    start = np.flatnonzero(np.isfinite(east + north))[:1]
    maps.draw_track(
        axes,
        north[start],
        east[start],
        color="k",
        marker="o",
        markersize=3,
        linestyle="",
        label="0 km",
    )
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, markerscale=2, columnspacing=0.8)
