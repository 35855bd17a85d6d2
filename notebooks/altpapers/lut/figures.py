"""Figures for the paper on correction tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from altlib.altimeter import models
from altlib.altimeter.retrack.datasets import retrack
from altlib.altimeter.retrack.fitted import fitted_echoes
from altlib.app import maps
from altlib.app.match_ups import against_buoys
from altlib.app.style import BLUE, GREEN, GREY, RED, WIDTH, letter
from altlib.instruments import pulses
from altlib.instruments.pulse_limited import Altimeter
from altpapers.lut import studies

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


def responses(radar: Altimeter, angles: tuple[float, ...]) -> Figure:
    """Fig. 1: both forms of the flat-sea response, at each mispointing."""
    figure, panels = _panels(1, len(angles), 3.1)
    delay = np.linspace(-8, radar.gates - radar.tracking_gate, 1000)
    for axes, angle in zip(panels, angles, strict=True):
        rates = models.rates(radar, models.tilt_of(radar, angle), radar.altitude)
        for form, style in FORM_STYLES.items():
            response = models.flat_sea_response(delay, *rates, form)
            axes.plot(delay * radar.gate_duration * 1e9, response, **style)
        axes.set(title=f"Mispointing {angle:g}°", xlabel="Delay (ns)", ylim=0)
        axes.set_ylabel("Response, 1 at zero delay")
    _legend_above(figure, panels[0])
    letter(panels)
    return figure


def corrections(tables: Mapping[str, xr.Dataset]) -> Figure:
    """Figs. 2 and 3: the four corrections along tables of one row or one column."""
    by_angle = tables["exact"].sizes["true_swh"] == 1
    along = tables["exact"].true_mispointing if by_angle else tables["exact"].true_swh
    frames = {form: studies.as_printed(table) for form, table in tables.items()}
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
    for axes, (label, column) in zip(panels, studies.as_printed(table).items(), strict=True):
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


def pulse_shapes(radar: Altimeter) -> Figure:
    """Fig. 4: the ideal pulse, its Gaussian stand-in, and the instrument's if it is measured."""
    figure, panels = _panels(1, 2, 3.1)
    delay = np.linspace(-6, 6, 1201)
    shapes: list[tuple[Any, ...]] = [
        ("sinc2", "Ideal, sinc²", BLUE, "-"),
        ("gaussian", f"Gaussian, σ = {pulses.GAUSSIAN_WIDTH} gates", RED, "--"),
    ]
    if not isinstance(radar.pulse, str):
        shapes.append((radar.pulse, "Measured", "0.1", ":"))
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


def fits(means: xr.Dataset, radar: Altimeter) -> Figure:
    """Fig. 5: each of these mean echoes, and the Brown form that fits it."""
    figure, panels = _panels(1, len(means.waveform), 3.2, sharey=True)
    gates, window = np.arange(radar.gates) + 1, radar.fit_window
    altitudes = np.broadcast_to(means.get("altitude", radar.altitude), len(panels))
    for axes, power, altitude in zip(panels, means.waveform.values, altitudes, strict=True):
        power = power / power[window].max()
        fit = retrack(power, radar, method="brown", altitude=altitude)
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
        against_buoys(axes, values[["buoy_swh", *names]].max(axis=None))
        axes.set_title(title)
    _legend_above(figure, panels[0])
    letter(panels)
    return figure


def stations(reports: pd.DataFrame) -> Figure:
    """A map of the buoys, marked by the table that each appears in."""
    figure = Figure(figsize=(WIDTH, 4.2))
    axes = maps.add_map(figure, region=(-150, 8, -38, 52))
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
