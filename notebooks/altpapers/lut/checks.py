"""Our value for each check in data/lut/claims.csv, from what the notebook has computed."""

import numpy as np
import pandas as pd
import xarray as xr

from altlib.altimeter.models import FLAT_SEAS
from altpapers.lut import studies
from altpapers.run import Run

HEIGHT, SWH, SIGMA0, MISPOINTING = (label for label, _ in studies.QUANTITIES.values())
SMALL_ANGLE = 0.2  # degrees, up to which the paper calls the gap small
LOWEST_SWH = 1.0  # m; below it the retracked SWH squared nears zero, and the trend reverses


def gaps(run: Run, by_angle: pd.DataFrame, mispointing: float) -> None:
    """The gaps between the two tables in Fig. 2, at ``mispointing`` and at small angles."""
    labels = {"height": HEIGHT, "swh": SWH, "sigma0": SIGMA0, "mispointing": MISPOINTING}
    for name, label in labels.items():
        run.claim(f"lut_{name}", by_angle[label].loc[mispointing])
        run.claim(f"lut_small_{name}", by_angle[label].loc[:SMALL_ANGLE].max())


def trends(run: Run, by_height: dict[str, xr.Dataset]) -> None:
    """How the gaps in Fig. 3 change with the wave height."""
    gap = studies.gap(by_height).loc[LOWEST_SWH:]
    growing, spread = 100 * (gap.diff().iloc[1:] > 0).mean(), gap.max() - gap.min()
    run.claims(
        lut_trend_height=growing[HEIGHT],
        lut_trend_swh=growing[SWH],
        lut_trend_sigma0=spread[SIGMA0],
        lut_trend_mispointing=spread[MISPOINTING],
    )


def entries(run: Run, worked: pd.DataFrame, widths: pd.Series, jason: pd.DataFrame) -> None:
    """The entry that was ``worked`` by hand, the other pulse width, and Jason-1's table."""
    run.claims(
        lut_by_hand=abs(worked[SWH]["By hand"] - worked[SWH]["Library"]),
        lut_swh_narrow=widths[f"gap, {studies.OTHER_WIDTH}"],
    )
    for height, value in jason.ours.items():
        run.claim(f"lut_jason_{height}", value)


def thermal_noise(run: Run, changes: pd.DataFrame) -> None:
    """The changes from 13 to 25 dB, without speckle and with it."""
    smooth, speckled = changes.loc["noise-free"], changes.loc["speckled"]
    run.claims(
        lut_snr_height=smooth[HEIGHT],
        lut_snr_swh=smooth[SWH],
        lut_snr_sigma0=smooth[SIGMA0],
        lut_speckle_height=speckled[HEIGHT],
        lut_speckle_swh=speckled[SWH],
    )


def buoys(run: Run, printed: pd.DataFrame, flown: pd.DataFrame) -> None:
    """The `studies.scores` of the paper's match-ups, and of our simulated ones."""
    for table in (2, 3):
        for form in FLAT_SEAS:
            run.claim(f"lut_table{table}_{form}", printed.rms[table, f"{form} table"])
            run.claim(f"lut_flight{table}_{form}", flown.rms[table, f"{form} table"])
        run.claim(f"lut_flight{table}_retracker", flown.rms[table, "exact retracker"])
    run.claim("lut_flight2_gap", flown.bias[2, "exponential table"] - flown.bias[2, "exact table"])


def readings(run: Run, columns: pd.DataFrame, biases: pd.Series) -> None:
    """How well each reading predicts Table 2's ``printed`` column, and the direct one its bias."""
    for reading in ("corrected", "raw", "direct"):
        squares = (columns[reading] - columns.printed) ** 2
        run.claim(f"lut_column_{reading}", np.sqrt(squares.mean(skipna=False)))
    run.claim("lut_bias_direct", biases["exact table"])
