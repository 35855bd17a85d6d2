"""The questions that Wang, Xu, Xu and Shi (2013) ask of their correction tables."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr
from attrs import evolve
from numpy.typing import ArrayLike

from altlib._core.errors import AltlibError
from altlib.altimeter.averaging import average, mean_echoes
from altlib.altimeter.corrections import correction_table
from altlib.altimeter.inversion import Surface
from altlib.altimeter.match_statistics import statistics
from altlib.altimeter.models import FLAT_SEAS, Array, echo
from altlib.altimeter.retrack.model_echoes import fitted_echoes
from altlib.altimeter.retrack.retracking import retrack
from altlib.altimeter.variables import signed_root
from altlib.instruments.pulse_limited import Altimeter, altimeter_of
from altlib.instruments.pulses import pulse_power
from altlib.io.correcting import apply_correction

#: Each correction's label, and its factor to the label's unit. Height is minus range.
QUANTITIES = {
    "range_correction": ("Height (cm)", -100.0),
    "swh_correction": ("SWH (cm)", 100.0),
    "sigma0_correction": ("σ⁰ (dB)", 1.0),
    "mispointing_correction": ("Mispointing (°)", 1.0),
}
CHAINS = ("exponential table", "exact table", "exact retracker")
CAPTION_ANGLE = 0.7  # degrees; the "retrieved mispointing" in the caption of Table 2
OTHER_WIDTH = 0.425  # gates; the paper's second choice of Gaussian pulse, under Eq. 8


def both_tables(
    radar: Altimeter, swh: ArrayLike | None = None, mispointing: ArrayLike | None = None,
    *, skewness: float = 0, snr: float | None = None,
) -> dict[str, xr.Dataset]:  # fmt: skip
    """The table from each flat-sea response."""
    return {
        form: correction_table(
            radar, swh=swh, mispointing=mispointing, flat_sea=form, skewness=skewness, snr=snr
        )
        for form in FLAT_SEAS
    }


def as_printed(table: xr.Dataset) -> pd.DataFrame:
    """A table's nodes as rows, in the paper's quantities and units."""
    frame = table.to_dataframe(["true_swh", "true_mispointing"])
    return pd.DataFrame({label: frame[name] * to for name, (label, to) in QUANTITIES.items()})


def gap(tables: dict[str, xr.Dataset]) -> pd.DataFrame:
    """The size of exact minus exponential at each node, in the paper's quantities and units."""
    return (as_printed(tables["exact"]) - as_printed(tables["exponential"])).abs()


def predicted_column(tables: dict[str, xr.Dataset], corrected: ArrayLike) -> pd.DataFrame:
    """Table 2's exponential minus exact wave height (m), from its exact column alone.

    The caption's 0.7 degrees may be the mispointing after correction or the retracker's own, so
    there is a column for each reading. It is NaN where a table does not reach.
    """
    exact, exponential = (Surface(tables[form]) for form in FLAT_SEAS)
    swh = np.asarray(corrected, float)
    angles = np.linspace(exact.low[1], exact.high[1], 200)
    raw = [exact.retracked(np.column_stack([np.full(200, height**2), angles])) for height in swh]
    readings: dict[str, ArrayLike] = {
        "corrected": np.full(swh.size, CAPTION_ANGLE**2),
        "raw": [np.interp(CAPTION_ANGLE**2, row[:, 1], angles, right=np.nan) for row in raw],
    }
    columns = {}
    for reading, squared in readings.items():
        true = np.column_stack([swh**2, squared])
        seen = exponential.invert(exact.retracked(true))[0]
        inside = exact.covers(true, 0) & exponential.covers(seen, 0)
        columns[reading] = np.where(inside, signed_root(seen[:, 0]) - swh, np.nan)
    return pd.DataFrame(columns)


def entered_directly(tables: dict[str, xr.Dataset], buoy_swh: ArrayLike) -> pd.DataFrame:
    """Table 2's two columns (m), if each table was looked up at the retracked values.

    The sea is what the buoy reports. The ``true angle`` is the one for which the exact table,
    entered in this way, gives the caption's 0.7 degrees on average. All is NaN if there is none.
    """
    surfaces = {form: Surface(tables[form]) for form in FLAT_SEAS}
    exact, swh = surfaces["exact"], np.asarray(buoy_swh, float)

    def corrected(form: str, angle: float) -> Array:
        raw = exact.retracked(np.column_stack([swh**2, np.full(swh.size, angle**2)]))
        # At the node whose true values are these raw ones, the table holds true minus retracked.
        return 2 * signed_root(raw) - signed_root(surfaces[form].retracked(raw))

    angles = np.linspace(exact.limits[1, 0], exact.limits[1, 1], 100)
    seen = [corrected("exact", angle)[:, 1].mean() for angle in angles]
    angle = float(np.interp(CAPTION_ANGLE, seen, angles, left=np.nan, right=np.nan))
    columns = {f"{form} table": corrected(form, angle)[:, 0] for form in FLAT_SEAS}
    return pd.DataFrame(columns | {"true angle": angle})


def round_trip(table: xr.Dataset, shifts: Iterable[float], count: int = 12) -> pd.DataFrame:
    """The worst errors left on noise-free echoes, with the epoch this many gates from the table's.

    The echoes span 1 to 12 m and 0 to 0.7 degrees, ``count`` of each, mostly between the nodes.
    """
    radar = evolve(altimeter_of(table.attrs), looks=100)  # echoes with no speckle cannot tell them
    heights = np.geomspace(1, min(12, float(table.true_swh.max())), count)
    angles = np.linspace(0, min(0.7, float(table.true_mispointing.max())), count)
    swh, angle = (axis.ravel() for axis in np.meshgrid(heights, angles))
    rows = {}
    for shift in shifts:
        epoch = radar.tracking_gate + shift
        power = echo(
            radar, swh=swh, mispointing=angle, epoch=epoch, skewness=table.attrs["skewness"],
            model=table.attrs["flat_sea"],
        )  # fmt: skip
        raw = retrack(power, radar, method=table.attrs["method"], edit=False)
        fit = apply_correction(raw, table)
        error = 100 * np.abs(fit.swh.values - swh)
        rows[shift] = {
            "SWH (cm)": np.nanmax(error),
            "SWH from 2 m (cm)": np.nanmax(error[swh >= 2]),
            "range (mm)": np.nanmax(np.abs(fit.epoch.values - epoch)) * radar.gate_length * 1000,
            "σ⁰ (dB)": np.nanmax(np.abs(10 * np.log10(fit.amplitude.values))),
        }
    return pd.DataFrame(rows).T.rename_axis("gates from the table's epoch")


def scores(reports: pd.DataFrame) -> pd.DataFrame:
    """Bias, RMS and standard deviation (cm) against ``buoy_swh``, by ``table`` and by chain."""
    rows = {
        (number, chain): statistics(group[chain], group.buoy_swh).value[:3] * 100
        for number, group in reports.groupby("table")
        for chain in CHAINS
        if chain in reports
    }
    return pd.DataFrame(rows).T.rename_axis(index=["table", "chain"], columns=None)


def intervals(reports: pd.DataFrame) -> pd.DataFrame:
    """`scores` as text, each with its 95 % confidence interval."""
    rows = {
        (number, chain): with_intervals(group[chain], group.buoy_swh)
        for number, group in reports.groupby("table")
        for chain in CHAINS
        if chain in reports
    }
    return pd.DataFrame(rows).T.rename_axis(index=["table", "chain"])


def with_intervals(swh: ArrayLike, reference: ArrayLike) -> dict[str, str]:
    """The bias, RMS and standard deviation (cm) of differences, as text with 95 % intervals."""
    summary = 100 * statistics(swh, reference)
    names = {"bias": "bias (cm)", "rms": "RMS (cm)", "std": "standard deviation (cm)"}
    return {
        header: "{value:.1f} ({low:.1f} to {high:.1f})".format(**summary.loc[name])
        for name, header in names.items()
    }


def pulse_at(radar: Altimeter, delay: Array) -> Array:
    """The instrument's pulse, ideal or measured, at each delay (gates), with unit area."""
    return pulse_power(radar.pulse, delay, radar.pulse_stretch)


def fit_means(means: xr.Dataset, radar: Altimeter) -> xr.Dataset:
    """Fit the closed form to mean echoes. Adds ``fitted``, ``swh`` and ``mispointing``.

    The echoes, their fits and any ``truth`` are divided by each echo's highest gate.
    """
    fit = retrack(means, evolve(radar, looks=radar.looks or 100), method="brown", edit=False)
    means = means.assign(fitted=(means.waveform.dims, fitted_echoes(fit)))
    peak = means.waveform[:, radar.fit_window].max("gate")
    curves = {name: means[name] / peak for name in ("waveform", "fitted", "truth") if name in means}
    angle = signed_root(fit.mispointing_squared.values)
    return means.assign(**curves, swh=fit.swh, mispointing=("time", angle)).assign_attrs(fit.attrs)


def least_and_most_mispointed(waveforms: xr.Dataset, radar: Altimeter) -> xr.Dataset:
    """The mean echoes of two seconds of open sea: the least mispointed, and the most."""
    fit = retrack(waveforms, radar, method="brown")
    means = average(fit)
    full = means.mispointing_squared.where(means["count"] >= 0.8 * means["count"].max()).values
    if np.isnan(full).all():
        raise AltlibError("none of the echoes is a good ocean echo")
    chosen = {waveforms.waveform.dims[0]: [np.nanargmin(np.abs(full)), np.nanargmax(full)]}
    return mean_echoes(waveforms, fit.flag.values == 0).isel(chosen)
