"""Our value for each check in data/measured/claims.csv, from what the notebook has computed."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from altpapers.measured import diagnostics
from altpapers.run import Run
from altpapers.sz4.chain import steady_share

# At the Kola coast: the last echoes with a clean leading edge, and those that follow them.
LAST_SEA, ASHORE = slice(2212, 2216), slice(2219, 2259)
WRONG_HEIGHT = 0.5  # m from the line of the sea; several times the noise of one echo


def screens(run: Run, screened: xr.Dataset, fit: xr.Dataset, sea: slice, spoiled: slice) -> None:
    """What the amplitude limit and altlib's own flags reject."""
    run.claims(
        measured_limit_finds=100 * (screened.flag[spoiled] != 0).mean(),
        measured_limit_spares=100 * (screened.flag[sea] != 0).mean(),
        measured_shape_finds=100 * (fit.flag[spoiled] != 0).mean(),
    )


def land(run: Run, landward: pd.DataFrame) -> None:
    """The march of land's ridge, and its harm where it outshines the sea."""
    outshone = landward[landward.outshines]
    run.claims(
        measured_land_march=100 * (np.diff(landward.ridge) < 0).mean(),
        measured_land_width=outshone.widening.median(),
        measured_land_range=outshone.range_error.median(),
    )


def pointing(
    run: Run, seconds: xr.Dataset, star_tracker: xr.DataArray, noise: pd.DataFrame
) -> None:
    """The Shenzhou-4 paper's ``seconds`` and altlib's own fit, against the star tracker."""
    run.claims(
        measured_pointing_formula=seconds.mispointing_squared.mean() - star_tracker.mean(),
        measured_pointing_steady=steady_share(seconds.mispointing_squared),
        measured_double_peaks=100 * seconds.second_peak.notnull().mean(),
        measured_mispointing=noise.mispointing_squared["exact"] - star_tracker.mean(),
    )


def rules(run: Run, shares: pd.DataFrame) -> None:
    """What the HY-2 paper's three rules keep, by surface and by reading."""
    rejected = 100 - shares.kept
    run.claims(
        measured_literal=shares.kept["Open sea", "literal"],
        measured_rules_coast=rejected["Kola coast", "literal"],
        measured_rules_land=rejected["Sahara", "literal"],
        measured_robust_coast=rejected["Kola coast", "robust"],
        measured_robust_land=rejected["Sahara", "robust"],
    )


def retrackers(run: Run, noise: pd.DataFrame, paper_rows: pd.DataFrame) -> None:
    """The noise of the exact retracker, and the statistics of the HY-2 paper's chain."""
    run.claims(
        measured_exact=noise.swh_noise_m["exact"],
        measured_error_bars=noise.swh_error_m["exact"] / noise.swh_noise_m["exact"],
        measured_hayne=paper_rows["std"]["2 sigma"],
        measured_robust_count=paper_rows.echoes["Unscreened"],
        measured_r_steps=paper_rows.R["Unscreened"],
    )


def coastal(run: Run, fits: Mapping[str, xr.Dataset], heights: pd.DataFrame, sea: slice) -> None:
    """What the coastal method gains near land, and what it costs on the open ``sea``."""
    gained = heights.coastal.loc[LAST_SEA]
    noise = diagnostics.noise_table({name: fit.isel(time=sea) for name, fit in fits.items()})
    run.claims(
        measured_coastal_kept=gained.count(),
        measured_coastal_height=np.sqrt((gained**2).mean()),
        measured_coastal_wrong=(abs(heights.coastal.loc[ASHORE]) > WRONG_HEIGHT).sum(),
        measured_coastal_sea=noise.swh_noise_m["coastal"] / noise.swh_noise_m["exact"],
    )


def skewness(run: Run, estimates: pd.DataFrame) -> None:
    """The first estimate, and how far the next two, with other side lobes, lie from it."""
    ideal, *others = estimates.skewness.iloc[:3]
    run.claims(
        measured_skewness=ideal,
        measured_skewness_mimic=max(abs(other - ideal) for other in others),
    )


def adjustment(run: Run, summary: pd.DataFrame) -> None:
    """The noise after `altlib.adjust`, and its largest change of a mean."""
    noise, shifts = summary["noise (m)"], summary["mean (m)"].groupby(level=0).diff()
    run.claims(
        measured_adjusted_swh=noise["SWH", "after"],
        measured_adjusted_range=100 * noise["Height", "after"],
        measured_adjusted_means=100 * abs(shifts).max(),
    )


def jason(run: Run, rows: pd.DataFrame, corrections: pd.DataFrame) -> None:
    """Jason-1's ``rows`` of the HY-2 paper's Table 1, and its corrections beside ours."""
    run.claims(
        measured_std_all=rows["std"]["Unscreened"],
        measured_std_2=rows["std"]["2 sigma"],
        measured_std_1=rows["std"]["1 sigma"],
        measured_r_all=rows.R["Unscreened"],
        measured_equal_rows=rows.echoes["2 sigma"] - rows.echoes["1 sigma"],
        measured_table=np.sqrt(np.mean((corrections.ours - corrections.correction) ** 2)),
    )


def geometry(run: Run, as_printed: pd.Series, redated: pd.DataFrame, rays: xr.Dataset) -> None:
    """HY-2A's passes over the buoys of Table 3, and GMI's footprints."""
    run.claims(
        measured_table3_passes=as_printed.sum(),
        measured_table3_redated=redated.distance_km.max(),
        measured_footprints=np.sqrt((rays.distance**2).mean()),
    )
