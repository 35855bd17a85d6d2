"""The notebook's checks, from the results of its cells."""

import pandas as pd

from altpapers import Run

SIMULATED = (
    *("winds_speed", "winds_direction", "winds_direction_light", "winds_direction_alone"),
    *("winds_direction_moderate", "winds_calibration", "winds_position"),
)


def record(run: Run, by_speed: pd.DataFrame, costs: pd.DataFrame, *, fair: bool) -> None:
    """Give the simulated checks, if the simulation was ``fair``: with the full table, over GFS."""
    if not fair:
        run.skip("Without the samples, simulator and retrieval share one model.", *SIMULATED)
        return
    run.claims(
        winds_speed=by_speed.speed_rms.max(),
        winds_direction=costs.direction_rms["As above"],
        winds_direction_light=by_speed.direction_rms.iloc[0],
        winds_direction_moderate=by_speed.direction_rms.iloc[1:].max(),
        winds_direction_alone=costs.direction_rms["No background"],
        winds_calibration=costs.strong_speed_rms.filter(like="All views").max(),
        winds_position=costs.speed_rms["Positions 8 km out"],
    )
