"""Figures for the paper on correction tables, and the scatter plot of `altlib buoy`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from altlib import pulses
from altlib.altimeter import models, table_studies
from altlib.altimeter.diagnostics import fitted_echoes
from altlib.altimeter.retracking import retrack
from altlib.instruments.altimeters import Altimeter
from altlib.plot.style import BLUE, GREEN, GREY, RED, WIDTH, letter

FORM_STYLES: dict[str, dict[str, Any]] = {
    "exact": {"color": BLUE, "label": "Exact response"},
    "exponential": {"color": RED, "linestyle": "--", "label": "Exponential response"},
}
CHAIN_STYLES = {
    "exponential table": (RED, "s"),
    "exact table": (BLUE, "o"),
    "exact retracker": (GREEN, "+"),
}


def _panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(WIDTH, height))
    return figure, np.ravel(figure.subplots(rows, columns, **options))


def _legend_above(figure: Figure, axes: Any) -> None:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)


def responses(record: Altimeter, angles: tuple[float, ...]) -> Figure:
    """Fig. 1: both forms of the flat-sea response, at each mispointing."""
    figure, panels = _panels(1, len(angles), 3.1)
    delay = np.linspace(-8, record.gates - record.tracking_gate, 1000)
    for axes, angle in zip(panels, angles, strict=True):
        rates = models.rates(record, models.tilt_of(record, angle), record.altitude)
        for form, style in FORM_STYLES.items():
            response = models.flat_sea_response(delay, *rates, form)
            axes.plot(delay * record.gate_duration * 1e9, response, **style)
        axes.set(title=f"Mispointing {angle:g}°", xlabel="Delay (ns)", ylim=0)
        axes.set_ylabel("Response, 1 at zero delay")
    _legend_above(figure, panels[0])
    letter(panels)
    return figure


def corrections(tables: Mapping[str, xr.Dataset]) -> Figure:
    """Figs. 2 and 3: the four corrections along tables of one row or one column."""
    by_angle = tables["exact"].sizes["true_swh"] == 1
    along = tables["exact"].true_mispointing if by_angle else tables["exact"].true_swh
    frames = {form: table_studies.as_printed(table) for form, table in tables.items()}
    figure, panels = _panels(2, 2, 5.2, sharex=True)
    for axes, label in zip(panels, frames["exact"], strict=True):
        axes.axhline(0, color="0.85", linewidth=0.8)
        for form, style in FORM_STYLES.items():
            axes.plot(along, frames[form][label], **style)
        difference = frames["exact"][label] - frames["exponential"][label]
        axes.plot(along, difference, ":", color="0.1", label="Exact minus exponential")
        name, unit = label.rsplit(" ", 1)
        axes.set(title=name, ylabel=f"Correction {unit}")
    for axes in panels[2:]:
        axes.set_xlabel("True mispointing (°)" if by_angle else "True SWH (m)")
    _legend_above(figure, panels[0])
    letter(panels)
    return figure


def whole_table(table: xr.Dataset) -> Figure:
    """The four corrections over wave height and mispointing."""
    figure, panels = _panels(2, 2, 5.4, sharex=True, sharey=True)
    for axes, (label, column) in zip(panels, table_studies.as_printed(table).items(), strict=True):
        grid = column.unstack()
        reach = np.nanmax(np.abs(grid))
        filled = axes.contourf(
            grid.columns, grid.index, grid, 14, cmap="RdBu_r", vmin=-reach, vmax=reach
        )
        name, unit = str(label).rsplit(" ", 1)
        figure.colorbar(filled, label=f"Correction {unit}")
        axes.set(title=name, xlabel="True mispointing (°)", ylabel="True SWH (m)")
        axes.label_outer()
    letter(panels)
    return figure


def pulse_shapes(record: Altimeter) -> Figure:
    """Fig. 4: the ideal pulse, its Gaussian stand-in, and the instrument's if it is measured."""
    figure, panels = _panels(1, 2, 3.1)
    delay = np.linspace(-6, 6, 1201)
    shapes: list[tuple[Any, ...]] = [
        ("sinc2", "Ideal, sinc²", BLUE, "-"),
        ("gaussian", f"Gaussian, σ = {pulses.GAUSSIAN_WIDTH} gates", RED, "--"),
    ]
    if not isinstance(record.pulse, str):
        shapes.append((record.pulse, "Measured", "0.1", ":"))
    for pulse, label, colour, line in shapes:
        power = pulses.pulse_power(pulse, delay)
        power /= power.max()
        panels[0].plot(delay, power, line, color=colour, label=label)
        panels[1].plot(delay, 10 * np.log10(np.maximum(power, 1e-9)), line, color=colour)
    panels[0].set(title="Linear", xlabel="Delay (gates)", ylabel="Normalised power", xlim=(-3, 3))
    panels[1].set(title="In decibels", xlabel="Delay (gates)", ylabel="Normalised power (dB)")
    panels[1].set_ylim(-40, 2)
    _legend_above(figure, panels[0])
    letter(panels)
    return figure


def fits(means: xr.Dataset, record: Altimeter) -> Figure:
    """Fig. 5: each of these mean echoes, and the Brown form that fits it."""
    figure, panels = _panels(1, len(means.waveform), 3.2, sharey=True)
    gates, window = np.arange(record.gates) + 1, record.fit_window
    altitudes = np.broadcast_to(means.get("altitude", record.altitude), len(panels))
    for axes, power, altitude in zip(panels, means.waveform.values, altitudes, strict=True):
        power = power / power[window].max()
        fit = retrack(power, record, method="brown", altitude=altitude)
        (curve,) = fitted_echoes(fit.assign(altitude=("echo", [altitude])))
        axes.plot(gates, power, ".", color=GREY, label="Echo, mean of one second")
        axes.plot(gates[window], curve[window], color=RED, label="Fitted closed form")
        angle = np.sqrt(max(fit.mispointing_squared.item(), 0))
        axes.set(title=f"Retracked as {fit.swh.item():.1f} m and {angle:.2f}°", ylim=(0, 1.1))
        axes.set_xlabel("Gate, from 1")
    panels[0].set_ylabel("Normalised power")
    _legend_above(figure, panels[0])
    letter(panels)
    return figure


def _against_buoys(axes: Any, highest: float) -> None:
    top = np.ceil(highest + 0.1)
    axes.axline((0, 0), slope=1, color="0.6", linewidth=0.8, zorder=0)
    axes.set(xlim=(0, top), ylim=(0, top), aspect=1)
    axes.set(xlabel="Buoy SWH (m)", ylabel="Altimeter SWH (m)")


def chains(values: pd.DataFrame, titles: Mapping[int, str]) -> Figure:
    """Each chain's wave heights against ``buoy_swh``, with a panel for each ``table``."""
    figure = Figure(figsize=(0.8 * WIDTH, 4.15))
    panels = figure.subplots(1, len(titles))
    names = [name for name in CHAIN_STYLES if name in values]
    for axes, (number, title) in zip(panels, titles.items(), strict=True):
        rows = values[values.table == number]
        for name in names:
            colour, marker = CHAIN_STYLES[name]
            axes.plot(
                rows.buoy_swh, rows[name], marker, color=colour, fillstyle="none",
                markersize=7 if marker == "s" else 5, label=name.capitalize(),
            )  # fmt: skip
        _against_buoys(axes, values[["buoy_swh", *names]].max(axis=None))
        axes.set_title(title)
    _legend_above(figure, panels[0])
    letter(panels)
    return figure


def match_up_scatter(match_ups: pd.DataFrame, summary: pd.DataFrame) -> Figure:
    """The match-ups of `match_buoys`, with their `buoys.statistics` beside them."""
    figure = Figure(figsize=(6.4, 4.1))
    axes, margin = figure.subplots(1, 2, width_ratios=(3, 2))
    axes.plot(match_ups.buoy_swh, match_ups.swh, "o", color=BLUE, alpha=0.7, markeredgewidth=0)
    _against_buoys(axes, max([*match_ups.swh, *match_ups.buoy_swh], default=3))
    if (lowest := match_ups.swh.min()) < 0:
        axes.set_ylim(bottom=lowest - 0.1)
    count = len(match_ups)
    lines = [f"{count or 'No'} match-up{'s' * (count > 1)}"]
    labels = ("Bias", "RMS difference", "Standard deviation", "Correlation")
    for label, unit, row in zip(labels, [" m"] * 3 + [""], summary.itertuples(), strict=True):
        if np.isfinite(row.value):
            interval = f"\n95 %: {row.low:.3f} to {row.high:.3f}" if np.isfinite(row.low) else ""
            lines.append(f"{label}: {row.value:.3f}{unit}{interval}".replace("-", "−"))
    margin.text(0, 0.95, "\n\n".join(lines), va="top")
    margin.set_axis_off()
    return figure


def stations(reports: pd.DataFrame) -> Figure:
    """A map of the buoys, marked by the table that each appears in."""
    from altlib.plot import maps  # cartopy is slow to import, and `altlib buoy` draws no map

    figure = Figure(figsize=(WIDTH, 4.2))
    axes = maps.add_map(figure, extent=(-150, -38, 8, 52))
    for number, colour, marker, size in ((2, RED, "s", 8), (3, BLUE, "o", 4)):
        rows = reports[reports.table == number]
        axes.plot(
            rows.longitude, rows.latitude, marker, color=colour, markersize=size,
            fillstyle="none" if marker == "s" else "full", label=f"In Table {number}",
            transform=maps.DEGREES,
        )  # fmt: skip
    for row in reports.drop_duplicates("station").itertuples():
        side = -1 if row.longitude < -100 else 1  # seaward
        axes.text(
            row.longitude + 1.2 * side, row.latitude, row.station, va="center", size=8,
            ha="left" if side > 0 else "right", transform=maps.DEGREES,
        )  # fmt: skip
    axes.legend(loc="lower left")
    return figure
