"""Which of the notebook's results answers which check of data/hy2_swh/claims.csv."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

import altlib
from altpapers.hy2_swh import chain
from altpapers.run import Run

ROWS = {"all": "Unscreened", "2": "2 sigma", "1": "1 sigma"}  # of Table 1, by the end of an id


def of_the_model(run: Run, series_misses: Mapping[str, float], by_hand: pd.DataFrame) -> None:
    """Hayne's series against a convolution, and the worked echo against the library."""
    plain, skewed, misprinted = series_misses.values()
    run.claims(
        hy2_series=plain,
        hy2_series_skewed=skewed,
        hy2_series_printed=misprinted,
        hy2_by_hand=abs(by_hand["by hand"] - by_hand["library"])["SWH (m)"],
    )


def of_the_text(run: Run, printed: pd.DataFrame, most_scatter_left: float) -> None:
    """What follows from the paper's own equations and its Table 1."""
    within_one, within_two = chain.gaussian_share_kept([1, 2])
    run.claims(
        hy2_equal_rows=printed.echoes["Unscreened"] * (within_two - within_one),
        hy2_within_sigma=printed.echoes["Unscreened"] - printed.echoes["1 sigma"],
        hy2_screen_bound=most_scatter_left,
        hy2_jason_spacing=chain.echo_spacing(altlib.instrument("jason").altitude),
    )


def of_the_pass(run: Run, values: xr.Dataset, ours: pd.DataFrame, swaps: pd.DataFrame) -> None:
    """Our Table 1, and two checks that need echoes."""
    table1 = {
        f"hy2_{column.lower()}_{ending}": ours.loc[row, column]
        for ending, row in ROWS.items()
        for column in ("std", "echoes", "R")
    }
    run.claims(
        **table1,
        hy2_seconds=np.unique(values.record).size,
        hy2_seconds_kept=ours.seconds["Unscreened"],
        hy2_resolution=ours.echoes["2 sigma"],
        data=values,
    )
    if "waveform" in values:
        run.claim("hy2_echoes_literal", swaps.loc["echoes", "Literal rules"], data=values)
    else:
        run.claim("hy2_echoes_literal", np.nan, "The input holds no echoes.", data=values)
    if "half_power" in values:
        gate = values.half_power[chain.over_sea(values)].to_series().median()
        run.claim("hy2_half_power", gate + 1, data=values)
    else:
        run.claim("hy2_half_power", np.nan, "No step gave a half-power gate.", data=values)
