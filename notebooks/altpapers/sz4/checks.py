"""Our value for each check in data/sz4/claims.csv, from what the notebook has computed."""

import numpy as np
import pandas as pd
import xarray as xr

from altlib.altimeter.models import echo
from altpapers.run import Run
from altpapers.sz4 import chain, scores
from altpapers.sz4.crossing import Crossing
from altpapers.sz4.screening import SHAPES, Anomaly
from altpapers.sz4.simulation import SZ4

TEST_ANGLE = 0.2  # degrees, at which the pointing formula is tried on a model echo
NEEDING_TRUTH = (
    *("flag_misses", "limit_finds", "pointing_bias"),
    *("range_variation", "range_scatter", "range_bias", "wrong_peak"),
)


def equations(run: Run, worked: pd.DataFrame) -> None:
    """The paper's constants and its pointing formula, and the second that was ``worked``."""
    trailing = np.log(echo(SZ4, swh=2, mispointing=TEST_ANGLE)[SZ4.trailing_window])
    slope = np.polyfit(np.arange(trailing.size), trailing, 1)[0]
    miss = abs(worked.by_hand - worked.library)
    run.claims(
        gate_length=SZ4.gate_length,
        beam_factor=4 / SZ4.beam_sharpness / np.sin(np.radians(SZ4.beamwidth)) ** 2,
        pointing_formula=np.sqrt(chain.mispointing_squared(SZ4, slope, SZ4.altitude)) / TEST_ANGLE,
        sz4_by_hand_range=100 * miss["Range correction (m)"],
        sz4_by_hand_pointing=miss["Squared mispointing (deg²)"],
    )


def screening(run: Run, screened: xr.Dataset, crossing: Crossing, strong: xr.Dataset) -> None:
    """What the limit removes, where those echoes lie, and how land enters the echo."""
    unflagged = screened.flag[screened.flag.isin([0, Anomaly.TOO_STRONG])].to_series()
    moves = pd.Series(crossing.entry[crossing.approach]).dropna().diff().dropna()
    places = scores.places_of(strong)
    band = places[~places.coastal & (places["shape"] == SHAPES.index("twin spikes"))]
    run.claims(
        data=screened,
        removed=100 * (unflagged != 0).mean(),
        land_march=100 * (moves < 0).mean(),
        near_coast=100 * places.coastal.mean(),
        band_longitude=band.longitude.median(),
        band_latitude=band.latitude.median(),
    )


def retrieval(run: Run, retrieved: xr.Dataset) -> None:
    """The double peaks and the steadiness of the pointing, in the 1 s means."""
    peaks = scores.peak_table({"1 s": retrieved}).iloc[0]
    run.claims(
        data=retrieved,
        double_peaks=peaks["double (%)"],
        second_peak=peaks["second peak"],
        pointing_steady=chain.steady_share(retrieved.mispointing_squared),
    )


def against_truth(run: Run, rates: pd.DataFrame, clean: pd.DataFrame, sweep: pd.DataFrame) -> None:
    """The checks in `NEEDING_TRUTH`: rates of detection, and errors of range and of pointing."""
    run.claims(
        flag_misses=100 - rates.detected["land flag alone"],
        limit_finds=rates.detected_unflagged["flag and limit"],
        range_variation=(clean.tracker_error + clean["first"]).std(),
        range_scatter=100 * clean["first"].std(),
        range_bias=100 * clean["first"].mean(),
        wrong_peak=100 * np.sqrt(np.mean((clean.highest - clean["first"]) ** 2)),
        pointing_bias=sweep.bias.loc[:0.3].abs().max(),
    )
