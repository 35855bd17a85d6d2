"""Which of the notebook's results answers which check of data/hy2b/claims.csv."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from altpapers.run import Run


def of_screening(
    run: Run, table1: pd.DataFrame, quiet_drops: Mapping[str, float], by_reading: pd.DataFrame
) -> None:
    """The HY-2 paper's Table 1 on each pass, and the other readings of its screen."""
    conditions = table1.index.unique("condition")
    unscreened, two, one = (table1.xs(name, level="condition") for name in conditions)
    gap_closed = 100 * (two.R - unscreened.R) / (1 - unscreened.R)
    two_sided, one_sided = by_reading.loc["2σ"], by_reading.loc["1σ, high values only"]
    run.claims(
        hy2b_std_all=unscreened["std"].max(),
        hy2b_std_2=two["std"].max(),
        hy2b_count_2=two.echoes.min(),
        hy2b_equal_rows=(two.echoes - one.echoes).mean(),
        hy2b_r_all=unscreened.R.min(),
        hy2b_r_rise=gap_closed.min(),
        hy2b_r_gap=gap_closed.mean(),
        hy2b_quiet_drops=100 * np.mean(list(quiet_drops.values())),
        hy2b_kept_2=two_sided.kept,
        hy2b_ratio_2=two_sided.scatter,
        hy2b_one_sided_kept=one_sided.kept,
        hy2b_one_sided_ratio=one_sided.scatter,
        hy2b_one_sided_bias=one_sided.bias,
    )


def of_resolution(run: Run, resolved: pd.DataFrame, control_gains: Mapping[int, float]) -> None:
    """The resolved wavelengths, and the gains over 1 s values."""
    hy2b, jason = resolved.loc["HY-2B"], resolved.loc["Jason-1"].iloc[0]
    papers, ours = resolved.loc["CryoSat-2"].itertuples()
    run.claims(
        hy2b_gain=hy2b.gain.max(),
        hy2b_gain_least=hy2b.gain.min(),
        hy2b_gain_jason=jason.gain,
        hy2b_gain_paper=papers.gain,
        hy2b_gain_control=min(control_gains.values()),
        hy2b_wavelength=hy2b.wavelength.min(),
        hy2b_wavelength_jason=jason.wavelength,
        hy2b_wavelength_paper=papers.wavelength,
        hy2b_wavelength_exact=ours.wavelength,
    )


def of_tables(run: Run, records: pd.DataFrame, errors: Any, ends: Mapping[int, Any]) -> None:
    """Our correction tables against the agency's, and what a few match-ups can show."""
    run.claims(
        hy2b_table_hayne=_rms(records.hayne - records.agency),
        hy2b_table_brown=_rms(records.brown - records.agency),
        hy2b_buoy_rms=_rms(errors),
        hy2b_nine_spread=ends[9][1] / ends[9][0],
        hy2b_seven_high=ends[7][1],
    )


def _rms(values: Any) -> float:
    return float(np.sqrt(np.mean(values**2)))
