"""Reading a table of dated echoes: its time must grow in step with its length."""

import tempfile
import timeit
from functools import partial
from pathlib import Path
from time import process_time

import pandas as pd

import altlib


def main():
    with tempfile.TemporaryDirectory() as scratch:
        for count in (10_000, 40_000):
            power = altlib.simulate.noisy_echoes("hy2a", count, swh=2).waveform.values
            time = pd.date_range("2021-03-14", periods=count, freq="50ms", name="time")
            table = pd.DataFrame(1000 * power, time).add_prefix("g").assign(alt=965e3)
            table.to_csv(path := Path(scratch, "echoes.csv"), float_format="%.2f")
            read = partial(altlib.open_waveforms, path, instrument="hy2a")
            least = min(timeit.repeat(read, timer=process_time, number=1, repeat=3))
            print(f"{count:,} echoes: {least:.2f} s")


if __name__ == "__main__":
    main()
