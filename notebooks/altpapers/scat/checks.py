"""Our value for each check in data/scat/claims.csv, from what the notebook has computed."""

import numpy as np
import pandas as pd
from pyproj import Geod
from scipy.spatial.transform import Rotation

from altlib.instruments.pencil_beam import Scatterometer
from altlib.scatterometer.rays import Floats
from altpapers.run import Run
from altpapers.scat import studies
from altpapers.scat.sketches import BEAMS

SURFACES = ("scat_contrast", "scat_land_and_ice")
ACCURACY = ("scat_processing", "scat_scatter", "scat_lowest")
BRIGHT = -10  # dB; ground at which fading, and not noise, sets the scatter
SPECIFIED = 0.5  # dB, the accuracy in Table 1


def scan(run: Run, radar: Scatterometer, geometry: pd.DataFrame, looks: float) -> None:
    """The swaths, footprints, spacings and looks. ``geometry`` has a row for each beam."""
    run.claims(
        scat_looks=looks,
        scat_period=1e3 / radar.pulse_rate,
        scat_bandwidth=geometry.bandwidth_khz["inner"],
    )
    for beam in BEAMS:
        run.claim(f"scat_swath_{beam}", geometry.least_swath_km[beam])
        run.claim(f"scat_footprint_{beam}", geometry.footprint_km[beam])
        run.claim(f"scat_spacing_{beam}_95", geometry.spacing_95_km[beam])
        run.claim(f"scat_spacing_{beam}_105", geometry.spacing_105_km[beam])


def one_pulse(run: Run, worked: pd.DataFrame, body: Floats, orbit: list[Floats]) -> None:
    """The pulse that was ``worked`` by hand, and the turn between the axes of its two frames."""
    place = worked.loc[["Longitude (°)", "Latitude (°)"]]
    miss = abs(worked.by_hand - worked.library)
    run.claims(
        scat_frames=np.degrees(Rotation.from_matrix(body @ np.transpose(orbit)).magnitude()),
        scat_by_hand_place=Geod(ellps="WGS84").inv(*place.by_hand, *place.library)[2],
        scat_by_hand_angles=miss[["Incidence (°)", "Look azimuth (°)"]].max(),
        scat_by_hand_sigma0=miss["σ⁰ (dB)"],
    )


def surfaces(run: Run, levels: pd.DataFrame) -> None:
    """The checks in `SURFACES`, from `studies.surface_levels`."""
    sea, land, *poles = levels["median"]
    run.claims(
        scat_contrast=min(land, *poles) - sea,
        scat_land_and_ice=min(abs(pole - land) for pole in poles),
    )


def accuracy(run: Run, trials: pd.DataFrame) -> None:
    """The checks in `ACCURACY`, from the rows of `studies.accuracy_rows`."""
    run.claims(
        scat_processing=trials.worst_clean_db.max(),
        scat_scatter=_bright_scatter(trials),
        scat_lowest=studies.lowest_level(trials, SPECIFIED).max(),
    )


def specification(run: Run, geometry: pd.DataFrame, trials: pd.DataFrame) -> pd.DataFrame:
    """The paper's Table 1, with our values in words. There may be no ``trials``."""
    swath, footprint = geometry.least_swath_km, geometry.footprint_km
    ours = {
        "Outer swath": f"{swath['outer']:,.0f} or more",
        "Inner swath": f"{swath['inner']:,.0f} or more",
        "Ground resolution": f"inner {footprint['inner']:.0f}, outer {footprint['outer']:.0f}",
    }
    if len(trials):
        scatter, lowest = _bright_scatter(trials), studies.lowest_level(trials, SPECIFIED).max()
        ours["Accuracy of sigma0"] = f"{scatter:.2f} for one pulse at −{-BRIGHT} dB (simulated)"
        ours["Range of sigma0"] = f"within {SPECIFIED} dB above {lowest:.0f} (simulated)"
    return run.printed("table1", index_col="quantity").join(pd.Series(ours, name="ours"))


def _bright_scatter(trials: pd.DataFrame) -> float:
    return trials.scatter_db[trials.sigma0_db == BRIGHT].max()
