"""The speed and accuracy of correction tables: python -m benchmarks correction_table"""

import numpy as np
import pandas as pd

import altlib
from altlib.instruments.pulse_limited import as_altimeter
from altpapers.lut.studies import round_trip
from altpapers.passes import sea_echoes
from benchmarks.timing import best_time

HY2A = as_altimeter("hy2a")
TARGET = 5.0  # s, for a table of 40 x 40 nodes


def speckled(swh, mispointing, count=20_000):
    random = np.random.default_rng(0)
    epoch = HY2A.tracking_gate + 0.5 * random.standard_normal(count)
    power = sea_echoes(HY2A, random, swh=swh, mispointing=mispointing, epoch=epoch)
    return altlib.retrack(power, HY2A, method="brown", edit=False)


def edge_bias(table, swh, mispointing):
    """Bias (cm) in mean SWH of the echoes inside the table, and of those not flagged."""
    raw = speckled(swh, mispointing)
    fit = altlib.apply_correction(raw, table).to_pandas()
    good = fit.flag == 0
    inside = good & fit.swh.between(0.5, 12) & fit.mispointing_squared.between(0, 0.8**2)
    means = altlib.apply_correction(altlib.average(raw), table).to_pandas().query("flag == 0")
    return {
        "inside (%)": 100 * inside.mean(),
        "their bias": 100 * (fit.swh[inside].mean() - swh),
        "unflagged (%)": 100 * good.mean(),
        "their bias ": 100 * (fit.swh[good].mean() - swh),
        "bias if averaged first": 100 * (means.swh.mean() - swh),
    }


def altitude_error(table, share):
    """The error (cm) left at 2 m and 0, 0.2 and 0.7 degrees, this share above the table's orbit."""
    altitude = HY2A.altitude * (1 + share)
    power = altlib.echo(HY2A, swh=2, mispointing=[0, 0.2, 0.7], altitude=altitude)
    raw = altlib.retrack(power, HY2A, method="brown", altitude=altitude)
    return (100 * (altlib.apply_correction(raw, table).swh.values - 2)).round(1)


def main():
    grid = {"swh": np.linspace(0.5, 12, 40), "mispointing": np.linspace(0, 0.8, 40)}
    seconds = best_time(lambda: altlib.correction_table(HY2A, **grid))
    print(f"A table of 40 x 40 nodes: {seconds:.2f} s (target: under {TARGET:g} s)")
    table, raw = altlib.correction_table(HY2A), speckled(2, 0.3, 100_000)
    seconds = best_time(lambda: altlib.apply_correction(raw, table))
    print(f"Applying a table: {raw.flag.size / seconds:,.0f} echoes a second")

    print("\nWorst errors on noise-free echoes, from 1 to 12 m and to 0.7 degrees")
    print(round_trip(table, [0, 0.5, -3, 3], 32).round(4).to_string())
    hayne = round_trip(altlib.correction_table(HY2A, method="hayne"), [0], 32)
    print(f"For hayne:\n{hayne.round(4).to_string(header=False)}")
    print(
        f"3 % above the table's altitude: {altitude_error(table, 0.03)} cm at 0, 0.2, 0.7 degrees"
    )

    print("\nSpeckled echoes near the table's edges, by wave height and mispointing; bias in cm")
    seas = [(0.5, 0), (0.7, 0), (1, 0), (2, 0), (11.5, 0), (2, 0.7), (2, 0.78)]
    print(pd.DataFrame({sea: edge_bias(table, *sea) for sea in seas}).T.round(1).to_string())


if __name__ == "__main__":
    main()
