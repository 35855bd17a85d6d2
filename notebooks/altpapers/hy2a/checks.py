"""Which of the notebook's results answers which check of data/hy2a/claims.csv."""

import pandas as pd

from altpapers.run import Run


def record(run: Run, table1: pd.DataFrame, correlation: float, biases: pd.DataFrame) -> None:
    """HY-2A beside the paper's Table 1, and against SARAL."""
    unscreened, screened = table1.loc["HY-2A, unscreened"], table1.loc["HY-2A, 2σ (estimated)"]
    run.claims(
        hy2a_std_all=unscreened["std"],
        hy2a_count_all=unscreened.echoes,
        hy2a_std_2=screened["std"],
        hy2a_count_2=screened.echoes,
        hy2a_r_tiles=correlation,
        hy2a_std_jason=table1.loc["Jason-1, unscreened", "std"],
        hy2a_bias=biases.bias["Neither"],
        hy2a_bias_calibrated=biases.bias["SARAL"],
        hy2a_crossover_std=biases["std"]["Neither"],
    )
