"""The CPU time of reading tables of 100,000 rows: buoys, a track and dated echoes."""

import tempfile
import timeit
from functools import partial
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd

import altlib

ROWS = 100_000


def tables():
    """Each table's name, its text and its reader."""
    random = np.random.default_rng(0)
    heights = random.gamma(4, 0.5, ROWS).round(2)
    time = pd.date_range("2001-03-14", periods=ROWS, freq="30min", name="time")
    weather = pd.DataFrame(random.uniform(1, 30, (ROWS, 10)).round(1), time).add_prefix("w")
    buoy = weather.assign(lat=43.64, lon=-3.05, Hs=heights, Hs_qc=1)
    yield "buoy, ISO times", buoy.to_csv(), altlib.read_buoy
    european = buoy.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")
    yield "buoy, decimal commas", european, altlib.read_buoy
    parts = {"#YY": time.year, "MM": time.month, "DD": time.day, "hh": time.hour, "mm": time.minute}
    ndbc = pd.concat([pd.DataFrame(parts, time), weather.assign(WVHT=heights)], axis=1)
    yield "buoy, NDBC", ndbc.to_csv(sep=" ", index=False), altlib.read_buoy

    time = pd.date_range("2021-03-14", periods=ROWS, freq="50ms", name="time")
    place = {"lat": np.linspace(-50, 0, ROWS).round(5), "lon": -120.0}
    yield "track", pd.DataFrame(place | {"swh": heights}, time).to_csv(), altlib.open_track
    power = altlib.simulate.noisy_echoes("hy2a", ROWS, swh=2).waveform.values
    echoes = pd.DataFrame((1000 * power).round(2), time).add_prefix("g").assign(alt=965e3)
    yield "echoes", echoes.to_csv(), partial(altlib.open_waveforms, instrument="hy2a")


def main():
    with tempfile.TemporaryDirectory() as scratch:
        for name, text, reader in tables():
            (path := Path(scratch, "table.csv")).write_text(text)
            least = min(
                timeit.repeat(partial(reader, path), timer=process_time, number=1, repeat=3)
            )
            print(f"{name}: {least:.2f} s")


if __name__ == "__main__":
    main()
