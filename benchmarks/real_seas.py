"""Simulated Jason echoes that are not ideal: coasts, skewness, a wrong pulse and a real filter."""

import warnings

import numpy as np
import xarray as xr

import altlib
from altlib.io.samples import find_sample
from tests import coast_oracle, oracle


def coasts():
    print("At 3-6 km: good (%), RMS error of SWH (m) and range (cm), mean error bar (m).")
    print("Inside 6 km, good and over 1 m wrong (%): coastal, exact, exact with no dates.")
    for swh in (2.0, 4.0):
        for coast in ("dark", "bright 3", "bright 11", "strip"):
            tracks = []
            for seed, angle in enumerate((5, 10, 10, 30, 30, 30, 60, 60, 60, 60)):
                distance = coast_oracle.passing(angle)
                level = 1 + 0.15 * np.sin(seed + np.arange(distance.size) / 150)
                tracks.append(coast_oracle.track(distance, coast, swh, seed, level=level))
            fits = [
                xr.concat([altlib.retrack(t.drop_vars(drop), method=m) for t in tracks], "time")
                for m, drop in (("coastal", []), ("exact", []), ("exact", ["time"]))
            ]
            wrong = [
                ((f.flag == 0) & ((abs(f.swh - swh) > 1) | (abs(f.range - f.true_range) > 1)))
                .where(f.distance < 6e3)
                .mean()
                for f in fits
            ]
            near = fits[0].to_pandas().query("3e3 <= distance <= 6e3")
            good = near[near.flag == 0]
            errors = np.sqrt(
                [((good.swh - swh) ** 2).mean(), ((good.range - good.true_range) ** 2).mean()]
            )
            print(
                f"{swh:g} m, {coast:10} {100 * len(good) / len(near):5.1f} {errors[0]:.3f} "
                f"{100 * errors[1]:.1f} {good.swh_error.mean():.3f} |",
                *(f"{100 * share:.1f}" for share in wrong),
            )


def wrong_models():
    print("Bias of SWH and range (cm) at 2, 4 and 8 m, from 20,000 echoes each; ! marks a warning.")
    filter_file = find_sample("J3_MeanFilterKu")
    gains, jason = np.loadtxt(filter_file)[11:115], altlib.instrument("jason")
    gaussian, filtered = (
        altlib.instrument(jason, **x) for x in ({"pulse": "gaussian"}, {"gate_gains": filter_file})
    )
    for name, skewness, ripple, radar, assumed in (
        ("right model", 0.0, 1, jason, 0),
        ("skewness 0.1, left out", 0.1, 1, jason, 0),
        ("skewness 0.1, given", 0.1, 1, jason, 0.1),
        ("skewness 0.1, estimated", 0.1, 1, jason, "estimate"),
        ("Jason-3's filter, left in", 0.0, gains, jason, 0),
        ("Jason-3's filter, given", 0.0, gains, filtered, 0),
        ("Gaussian pulse assumed", 0.0, 1, gaussian, 0),
    ):
        cells = []
        for swh in (2.0, 4.0, 8.0):
            random = np.random.default_rng(0)
            epoch = 31 + random.uniform(-1.5, 1.5, 20_000)
            mean = oracle.mean_echo(
                swh, epoch, 104, altitude=1336e3, beamwidth=1.29, skewness=skewness
            )
            power = (mean + 0.02) * random.gamma(90, 1 / 90, mean.shape) * ripple
            with warnings.catch_warnings(record=True, action="always") as caught:
                fit = altlib.retrack(power, radar, skewness=assumed)
            bias = (
                100 * (fit.swh - swh).mean(),
                100 * oracle.GATE_LENGTH * (fit.epoch - epoch).mean(),
            )
            cells.append(f"{bias[0]:+6.1f} {bias[1]:+5.2f}{'!' if caught else ' '}")
        print(f"{name:26}", *cells, f"skewness {fit.skewness:.3f}")


if __name__ == "__main__":
    wrong_models()
    with warnings.catch_warnings(action="ignore"):
        coasts()
