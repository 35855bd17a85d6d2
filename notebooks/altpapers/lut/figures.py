"""Figures for the paper on correction tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.colors import SymLogNorm
from matplotlib.figure import Figure

from altlib.altimeter import models
from altlib.instruments import pulses
from altlib.instruments.pulse_limited import Altimeter, altimeter_of
from altlib.plot import maps
from altpapers.lut import studies
from altpapers.panels import against_buoys
from altpapers.style import BLUE, GREEN, GREY, RED, WIDTH, letter

FORM_STYLES: dict[str, dict[str, Any]] = {
    "exact": {"color": BLUE, "label": "Exact response"},
    "exponential": {"color": RED, "linestyle": "--", "label": "Exponential response"},
}
# Rings, because the difference often lies on the exact curve, and a line would hide it.
DIFFERENCE_STYLE: dict[str, Any] = {
    "color": "0.1",
    "linestyle": "none",
    "marker": "o",
    "markersize": 5,
    "markeredgewidth": 0.8,
    "fillstyle": "none",
    "markevery": 0.06,
    "label": "Exact minus exponential",
}
CHAIN_STYLES = {
    "exponential table": (RED, "s"),
    "exact table": (BLUE, "o"),
    "exact retracker": (GREEN, "+"),
}
TITLES = {
    "hy2a": "HY-2A",
    "hy2b": "HY-2B",
    "sz4": "Shenzhou-4",
    "jason": "Jason",
    "cryosat2": "CryoSat-2",
}
LOWEST_SWH = 1.0  # m, of the contours; below it the SWH correction changes too fast to draw
LEAST_CONTOURS = (1, 10, 0.1, 0.01)  # of height, SWH, sigma0 and mispointing, in the paper's units


def title_of(radar: Altimeter) -> str:
    """The instrument's name as a reader knows it."""
    return TITLES.get(radar.name, radar.name)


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
        axes.plot(along, difference, **DIFFERENCE_STYLE)
        name, unit = label.rsplit(" ", 1)
        axes.set(title=name, ylabel=f"Correction {unit}")
    for axes in panels[2:]:
        axes.set_xlabel("True mispointing (°)" if by_angle else "True SWH (m)")
    _legend_above(figure, panels[0])
    letter(panels)
    return figure


def whole_table(table: xr.Dataset) -> Figure:
    """The four corrections over wave height and mispointing, as filled contours."""
    figure, panels = _panels(2, 2, 6, sharex=True, sharey=True)
    columns = studies.as_printed(table).items()
    for axes, (label, column), least in zip(panels, columns, LEAST_CONTOURS, strict=True):
        grid = column.unstack().loc[LOWEST_SWH:]
        steps = least * np.outer([1, 10, 100], [1, 2, 5]).ravel()
        levels = np.r_[-steps[::-1], steps]
        lowest, highest = np.searchsorted(levels, [np.nanmin(grid), np.nanmax(grid)])
        levels = levels[max(lowest - 1, 0) : highest + 1]
        reach = np.abs(levels).max()
        look = {"cmap": "RdBu_r", "norm": SymLogNorm(least, vmin=-reach, vmax=reach)}
        bands = axes.contourf(grid.columns, grid.index, grid, levels, **look)
        axes.contour(bands, colors="0.15", linewidths=0.5, linestyles="-")
        scale = figure.colorbar(bands, ax=axes)
        scale.set_ticks(levels, labels=[f"{level:g}".replace("-", "−") for level in levels])
        name, unit = str(label).rsplit(" ", 1)
        axes.set(title=f"{name} correction {unit}")
        axes.set(xlabel="True mispointing (°)", ylabel="True SWH (m)")
        axes.label_outer()
    letter(panels)
    return figure


def pulse_shapes(radar: Altimeter) -> Figure:
    """Fig. 4: the ideal pulse, its Gaussian stand-ins, and the instrument's if it is measured."""
    figure, panels = _panels(1, 2, 3.1)
    delay = np.linspace(-6, 6, 1201)
    shapes: list[tuple[Any, ...]] = [
        ("sinc2", "Ideal, sinc²", BLUE, "-"),
        ("gaussian", f"Gaussian, σ = {pulses.GAUSSIAN_WIDTH} gates", RED, "--"),
        (None, f"Gaussian, σ = {studies.OTHER_WIDTH} gates", GREEN, "-."),
    ]
    if not isinstance(radar.pulse, str):
        shapes.append((radar.pulse, "Measured", "0.1", ":"))
    for pulse, label, colour, line in shapes:
        narrow = np.exp(-((delay / studies.OTHER_WIDTH) ** 2) / 2)
        power = pulses.pulse_power(pulse, delay) if pulse else narrow
        power /= power.max()
        panels[0].plot(delay, power, line, color=colour, label=label)
        panels[1].plot(delay, 10 * np.log10(np.maximum(power, 1e-9)), line, color=colour)
    panels[0].set(title="Linear", xlabel="Delay (gates)", ylabel="Normalised power", xlim=(-3, 3))
    panels[1].set(title="In decibels", xlabel="Delay (gates)", ylabel="Normalised power (dB)")
    panels[1].set_ylim(-40, 2)
    _legend_above(figure, panels[0])
    letter(panels)
    return figure


def echoes_and_fits(echoes: xr.Dataset) -> Figure:
    """Fig. 5: the echoes of `studies.fit_means` with their fits, over the residuals."""
    count, window = len(echoes.waveform), altimeter_of(echoes.attrs).fit_window
    figure, panels = _panels(2, count, 5, sharex=True, sharey="row", height_ratios=(3, 2))
    gates = np.arange(window.start, window.stop) + 1
    for index, (axes, below) in enumerate(zip(panels[:count], panels[count:], strict=True)):
        one = echoes.isel(time=index, gate=window)
        title = f"Retracked as {one.swh.item():.2f} m and {one.mispointing.item():.2f}°"
        axes.plot(gates, one.waveform, ".", color=GREY, label="Echo, mean of one second")
        below.plot(gates, 100 * (one.waveform - one.fitted), ".", color=GREY)
        if "truth" in one:
            axes.plot(gates, one.truth, color=BLUE, label="True mean echo")
            below.plot(gates, 100 * (one.truth - one.fitted), color=BLUE)
            true = f"True {one.true_swh.item():g} m and {one.true_mispointing.item():g}°"
            title = f"{true}; {title[0].lower()}{title[1:]}"
        axes.plot(gates, one.fitted, "--", color=RED, label="Fitted closed form")
        below.axhline(0, color=RED, linestyle="--")
        axes.set(title=title, ylim=(0, 1.1))
        below.set(title="Echo minus fit", xlabel="Gate, from 1")
    panels[0].set_ylabel("Normalised power")
    panels[count].set_ylabel("Share of the peak (%)")
    _legend_above(figure, panels[0])
    letter(panels)
    return figure


def chains(values: pd.DataFrame, titles: Mapping[int, str]) -> Figure:
    """Each chain's wave heights against ``buoy_swh`` over their residuals, for each ``table``."""
    figure = Figure(figsize=(0.85 * WIDTH, 5.8))
    panels = figure.subplots(2, len(titles), sharex=True, height_ratios=(3, 2))
    names = [name for name in CHAIN_STYLES if name in values]
    for (axes, below), (number, title) in zip(panels.T, titles.items(), strict=True):
        rows = values[values.table == number]
        below.axhline(0, color="0.6", linewidth=0.8)
        for name in names:
            colour, marker = CHAIN_STYLES[name]
            look = {"color": colour, "fillstyle": "none", "markersize": 7 if marker == "s" else 5}
            residual = 100 * (rows[name] - rows.buoy_swh)
            axes.plot(rows.buoy_swh, rows[name], marker, label=name.capitalize(), **look)
            below.plot(rows.buoy_swh, residual, marker, **look)
            below.axhline(residual.mean(), color=colour, linewidth=0.8, linestyle=":")
        against_buoys(axes, values[["buoy_swh", *names]].max(axis=None))
        axes.set(title=title, aspect="auto", xlabel="")
        below.set(title="Residuals, and their means (dotted)", xlabel="Buoy SWH (m)")
        below.set_ylabel("Altimeter − buoy (cm)")
    _legend_above(figure, panels[0, 0])
    letter(panels.ravel())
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
