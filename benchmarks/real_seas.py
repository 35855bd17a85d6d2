"""Simulated Jason echoes that are not ideal: coasts, rain, skewness, a wrong pulse or filter."""

import warnings
from itertools import product

import numpy as np
import xarray as xr

import altlib
from altlib._core.coast import distance_to_coast
from altlib.io.samples import find_sample
from tests.oracles import coasts as coast_oracle
from tests.oracles import echoes as oracle
from tests.oracles import scenes

REPORTED_SEEDS = 10_000  # and up; the method's settings were chosen on seeds under 1,000


def coasts():
    print("At 3-6 km: good (%), RMS error of SWH (m) and range (cm), mean error bar (m).")
    print("Inside 6 km, good and over 1 m wrong (%): coastal, exact, coastal with no dates.")
    for swh in (2.0, 4.0):
        for coast in ("dark", "bright 3", "bright 11", "strip", *coast_oracle.TARGETS):
            tracks = []
            for seed, angle in enumerate((5, 10, 10, 30, 30, 30, 60, 60, 60, 60)):
                distance = coast_oracle.passing(angle)
                level = 1 + 0.15 * np.sin(seed + np.arange(distance.size) / 150)
                tracks.append(coast_oracle.track(distance, coast, swh, seed, level=level))
            fits = [
                xr.concat([altlib.retrack(t.drop_vars(drop), method=m) for t in tracks], "time")
                for m, drop in (("coastal", []), ("exact", []), ("coastal", ["time"]))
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


def errors(tracks, method, drop=()):
    """A row for each echo of these scenes, with its errors (m)."""
    return scenes.errors(altlib.retrack(track.drop_vars(drop), method=method) for track in tracks)


def two_dimensional_scenes():
    print(
        "At 3-6 km: good (%); SWH's RMS error, error bar and bias (m); range's RMS and bias (cm)."
    )
    print(
        "Inside 6 km, good and over 1 m wrong (%): coastal and exact, with and without the range."
    )
    low = ("dark", "bright")
    cases = {f"{land} land": {"land": [land], "sea": ["even"]} for land in scenes.LANDS}
    cases |= {f"strait, {land} land": {"land": [land], "shore": ["strait"]} for land in low}
    cases |= {f"{sea} sea": {"land": low, "sea": [sea]} for sea in ("step", "patchy")}
    cases["sheltered sea"] = {"land": low, "sea": ["sheltered"], "swh": [2.5]}
    cases["HY-2A"] = {"land": low, "radar": ["hy2a"]}
    for number, (name, choices) in enumerate(cases.items()):
        seeds = REPORTED_SEEDS + 100 * number + np.arange(20)
        choices = {"shore": scenes.SHORES} | choices
        tracks = [
            scenes.scene(seed, **{key: of[seed % len(of)] for key, of in choices.items()})
            for seed in seeds
        ]
        found = [
            errors(tracks, method, drop).query("0 < distance < 6e3")
            for method in ("coastal", "exact")
            for drop in ([], ["window_range"])
        ]
        wrong = [rows.eval("good and (abs(in_swh) > 1 or abs(in_range) > 1)") for rows in found]
        near = found[0].query("distance >= 3e3")
        good = near[near.good]
        print(
            f"{name:20} {100 * near.good.mean():5.1f} | {rms(good.in_swh):.2f}",
            f"{rms(good.swh_error):.2f} {good.in_swh.mean():+.2f} |",
            f"{100 * rms(good.in_range):.1f} {100 * good.in_range.mean():+.1f} |",
            *(f"{100 * share.mean():.1f}" for share in wrong),
        )


def inshore():
    print("Tracks within 3 km of land, with positions (%): good; good and over 1 m wrong.")
    for number, (shore, land) in enumerate(product(("alongside", "joining"), ("dark", "raised"))):
        seeds = REPORTED_SEEDS + 4000 + 100 * number + np.arange(20)
        tracks = [placed(scenes.scene(seed, shore=shore, land=land, sea="even")) for seed in seeds]
        near = errors(tracks, "coastal").query("0 < distance < 3e3")
        wrong = near.eval("good and (abs(in_swh) > 1 or abs(in_range) > 1)")
        print(f"{shore:9} {land:6} {100 * near.good.mean():.1f} {100 * wrong.mean():.1f}")


def placed(track):
    """The track off Namibia's straight coast, each echo as far out as it is from its own land."""
    east = np.linspace(13.5, 14.6, 2000)
    offshore = distance_to_coast(np.full(east.size, -24.0), east)
    longitude = np.interp(-track.distance, -offshore[offshore > 0], east[offshore > 0])
    return track.assign(latitude=("time", 0 * longitude - 24), longitude=("time", longitude))


def rain():
    print(
        "Within 8 km of a rain cell of 3 dB and 2 km (%): good; good, but over 20 cm and 4 errors"
    )
    print("wrong in range.")
    seeds = REPORTED_SEEDS + 5000 + np.arange(20)
    tracks = [scenes.scene(seed, shore="none", sea="even", rain=3) for seed in seeds]
    for method in ("coastal", "exact"):
        near = errors(tracks, method).query("rain_distance < 8e3")
        wrong = near.good & (near.in_range.abs() > np.maximum(0.2, 4 * near.range_error))
        print(f"{method:8} {100 * near.good.mean():.1f} {100 * wrong.mean():.1f}")


def rms(values):
    return np.sqrt(np.mean(values**2))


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
                fit = altlib.retrack(power, radar, skewness=assumed, edit=False)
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
        two_dimensional_scenes()
        inshore()
        rain()
