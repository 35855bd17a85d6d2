"""Experiments that fly the simulator, process its telemetry, and compare with the truth."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from altlib._core.coast import is_land, land
from altlib._core.errors import PathLike
from altlib._core.regions import RegionLike, as_region
from altlib.instruments.orbits import HY2A_ELEMENTS, Elements, checked_time
from altlib.instruments.pencil_beam import scatterometer_of
from altlib.io.tle import read_tle
from altlib.scatterometer.gridding import decibels, good_pulses
from altlib.simulate.scene import SceneLike
from altlib.simulate.telemetry import HiddenErrors, simulate_telemetry
from altpapers.scat.budget import separation
from altpapers.scat.coastline import CoastOffset, fit_coast_offset
from altpapers.scat.overpasses import overpasses
from altpapers.scat.scenes import as_scene

PASS_DURATION = 400  # s; from before the scan reaches a region until it has left
PASS_DISTANCE = 400e3  # m; a track this near keeps a small region within the inner swath
BRIGHT = -10  # dB; ground at which fading, and not noise, sets the scatter
SPECIFIED = 0.5  # dB, the accuracy in Table 1
OFFSET_COLUMNS = [
    "hidden_east",
    "hidden_north",
    "east",
    "north",
    "east_error",
    "north_error",
    "miss",
]


def start_and_orbit(date: Any, tle: PathLike | None) -> tuple[np.datetime64, Elements]:
    """A date as a UTC time, and the orbit then: from a file of two-line elements, or HY-2A's."""
    start = checked_time("date", date)
    return start, read_tle(tle, start) if tle else HY2A_ELEMENTS


def coast_offset(pulses: xr.Dataset, region: RegionLike) -> CoastOffset:
    """`fit_coast_offset` against the bundled coast."""
    return fit_coast_offset(pulses, land(), region)


def fly_region(
    region: RegionLike,
    near: Any,
    *,
    scene: SceneLike = None,
    orbit: Elements = HY2A_ELEMENTS,
    seed: int = 0,
    **options: Any,
) -> list[xr.Dataset]:
    """The telemetry of the northbound and the southbound pass over a region nearest a date.

    ``options`` go to `simulate_telemetry`.
    """
    west, south, east, north = as_region(region)
    times = overpasses(orbit, (south + north) / 2, (west + east) / 2, near, within=PASS_DISTANCE)
    options |= {"scene": as_scene(scene, region), "orbit": orbit}
    starts = times - np.timedelta64(PASS_DURATION // 2, "s")
    return [
        simulate_telemetry(start, PASS_DURATION, seed=2 * seed + index, **options)
        for index, start in enumerate(starts)
    ]


def surface_levels(grid: xr.Dataset) -> pd.DataFrame:
    """The 10th, 50th and 90th percentile of sigma0 (dB) over four parts of a global grid."""
    every = grid.sigma0[::3, ::3]
    north, east = np.meshgrid(every.latitude, every.longitude, indexing="ij")
    ashore, warm = is_land(north, east), np.abs(north) < 50
    parts = {
        "Sea within 50° of the equator": warm & ~ashore,
        "Land within 50° of the equator": warm & ashore,
        "North of 80° N": north > 80,
        "South of 70° S": north < -70,
    }
    rows = [
        np.nanpercentile(decibels(every.values[where]), [10, 50, 90]) for where in parts.values()
    ]
    return pd.DataFrame(rows, pd.Index(parts, name="surface"), ["low", "median", "high"])


def offset_row(hidden: HiddenErrors, fit: CoastOffset) -> dict[str, float]:
    """A hidden offset, the fitted one with its errors, and the distance between them, in km."""
    miss = np.hypot(fit.east - hidden.east, fit.north - hidden.north)
    metres = hidden.east, hidden.north, fit.east, fit.north, fit.east_error, fit.north_error, miss
    return {name: value / 1e3 for name, value in zip(OFFSET_COLUMNS, metres, strict=True)}


def footprint_error(telemetry: xr.Dataset, pulses: xr.Dataset) -> pd.Series:
    """Each beam's RMS distance (km) from the footprints in ``pulses`` to the true ones."""
    truth = xr.Dataset({"latitude": telemetry.true_latitude, "longitude": telemetry.true_longitude})
    squares = pd.Series(separation(pulses, truth) ** 2)
    return np.sqrt(squares.groupby(pulses.beam.values).mean()) / 1e3


def accuracy_rows(level: float, clean: xr.Dataset, noisy: xr.Dataset) -> list[dict[str, float]]:
    """How well a uniform scene of ``level`` dB comes back, without noise and with it, by beam.

    ``worst_clean_db`` is the largest error without noise. With noise, ``bias_db`` is that of
    the linear mean, ``scatter_db`` is 10 log10(1 + Kp) for one pulse's relative standard
    deviation Kp, and ``expected_db`` is the same from ``sigma0_error``.
    """
    rows = []
    for beam in range(scatterometer_of(clean.attrs).beams):
        ratio = good_pulses(noisy, beam=beam)[["sigma0", "sigma0_error"]] / 10 ** (level / 10)
        errors = good_pulses(clean, beam=beam).sigma0_db.values - level
        rows.append(
            {
                "sigma0_db": level,
                "beam": beam,
                "worst_clean_db": float(np.abs(errors).max()),
                "bias_db": decibels(ratio.sigma0.values.mean()),
                "scatter_db": decibels(1 + ratio.sigma0.values.std()),
                "expected_db": decibels(1 + np.sqrt(np.mean(ratio.sigma0_error.values**2))),
            }
        )
    return rows


def lowest_level(table: pd.DataFrame, limit: float) -> pd.Series:
    """Each beam's lowest sigma0 (dB) among `accuracy_rows` with scatter under ``limit`` dB."""

    def crossing(rows: pd.DataFrame) -> float:
        rows = rows.sort_values("sigma0_db", ascending=False)
        scatter = np.log(rows.scatter_db.cummax())
        return float(np.interp(np.log(limit), scatter, rows.sigma0_db, left=np.nan))

    return pd.Series({beam: crossing(rows) for beam, rows in table.groupby("beam")})


def bright_scatter(table: pd.DataFrame) -> float:
    """The worse beam's scatter (dB) over `BRIGHT` ground, among `accuracy_rows`."""
    return table.scatter_db[table.sigma0_db == BRIGHT].max()


def specification(geometry: pd.DataFrame, trials: pd.DataFrame) -> pd.Series:
    """Our values for the paper's Table 1, in words. There may be no ``trials``."""
    swath, footprint = geometry.least_swath_km, geometry.footprint_km
    ours = {
        "Outer swath": f"{swath['outer']:,.0f} or more",
        "Inner swath": f"{swath['inner']:,.0f} or more",
        "Ground resolution": f"inner {footprint['inner']:.0f}, outer {footprint['outer']:.0f}",
    }
    if len(trials):
        scatter, lowest = bright_scatter(trials), lowest_level(trials, SPECIFIED).max()
        ours["Accuracy of sigma0"] = f"{scatter:.2f} for one pulse at −{-BRIGHT} dB (simulated)"
        ours["Range of sigma0"] = f"within {SPECIFIED} dB above {lowest:.0f} (simulated)"
    return pd.Series(ours, name="ours")
