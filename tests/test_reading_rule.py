"""One known buoy record, written in random ways. The reading is right, or it is not silent."""

import random
import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from altlib import AltlibError, AltlibWarning, read_buoy

TIME = pd.date_range("2021-01-14 06:00", periods=8, freq="h")
SWH = np.array([2.0, 2.1, np.nan, 1.9, 2.2, 2.6, 2.4, 2.0])  # the third is a spike, and is flagged
PLACE = (-33.6, -70.5)

NAMES = ["Hs", "SWH", "Hm0", "VHM0", "wave_height", "Significant Wave Height", "WVHT", "有效波高"]
UNITS = {"m": 1, "metres": 1, "cm": 0.01, "ft": 0.3048, "feet": 0.3048, "inches": 0.0254}
ZONES = {
    "UTC": 0, "GMT": 0, "UTC+8": 8, "UTC-03:30": -3.5, "JST": 9, "Asia/Kolkata": 5.5,
    "China Standard Time": 8, "Pacific Standard Time": -8, "Australia/Sydney": 11, "北京时间": 8,
}  # fmt: skip
ANGLES = [
    lambda size, side: f"{size} {side}",
    lambda size, side: f"{size}°{side}",
    lambda size, side: f"{minutes(size, ' ', '')} {side}",
    lambda size, side: f"{minutes(size, '°', chr(39))} {side}",
]
SIDES = [("S", "W"), ("South", "West"), ("south", "west")]
FLAGS = [(1, 4), (1, 3), ("good", "bad"), ("pass", "fail"), ("", "suspect")]
REMARKS = [[], ["Start: 2021-01-14"], ["Waverider buoy, depth 180 ft", "Saved 2021-02-01 9:00 EST"]]
NEIGHBOURS = [{}, {"Hs_swell": 0.5}, {"Hmax (ft)": 12}, {"SST": 9, "SST_QC": [4] + [1] * 7}]
OPTIONS = {"unit": "units=", "zone": "timezone=", "side": "positions=", "flag": "flag"}


def minutes(size, degree_mark, minute_mark):
    return f"{int(size)}{degree_mark}{size % 1 * 60:.1f}{minute_mark}"


def made_up(draw):
    """A word that no language has."""
    syllables = [draw.choice("bdfgkvz") + draw.choice("aiou") for _ in range(2)]
    return "".join(syllables) + draw.choice(["rp", "lk", "mph"])


@dataclass
class Written:
    """The words for one record. ``unknown`` names the part that has a made-up word, if any."""

    draw: random.Random
    unknown: str = ""
    title: list = field(default_factory=list)

    def __post_init__(self):
        draw, word = self.draw, made_up(self.draw)
        self.name = draw.choice(NAMES)
        self.unit, self.metres = draw.choice([*UNITS.items()])
        self.zone, self.ahead = draw.choice([*ZONES.items()])
        self.sides, self.flags = draw.choice(SIDES), draw.choice(FLAGS)
        if self.unknown == "unit":
            self.unit, self.metres = word, 0.5
        elif self.unknown == "zone":
            forms = [f"{word.title()} Standard Time", f"{word} time", f"{word[:3].upper()}T", word]
            self.zone, self.ahead = draw.choice(forms), 3
        elif self.unknown == "side":
            self.sides = (self.sides[0], word.title())
        elif self.unknown == "flag":
            self.flags = (self.flags[0], word)
        self.time = TIME + pd.Timedelta(hours=self.ahead)
        self.swh = (np.nan_to_num(SWH, nan=9) / self.metres).round(3)
        self.marks = [self.flags[int(np.isnan(value))] for value in SWH]
        form = draw.choice(ANGLES)
        self.angles = [form(-angle, side) for angle, side in zip(PLACE, self.sides, strict=True)]

    def column(self, name, cells, words, sentences, beside):
        """A column whose unit or zone stands in its label, a row of units, a title or a column."""
        place = self.draw.choice(["label", "row", "title", "column"])
        if place == "label":
            return {(self.draw.choice(["{} ({})", "{} [{}]"]).format(name, words), ""): cells}
        if place == "title":
            self.title.append(self.draw.choice(sentences).format(words))
        more = {(beside, ""): words} if place == "column" else {}
        return {(name, words if place == "row" else ""): cells} | more

    def position(self):
        place = self.draw.choice(["cells", "label", "column", "keys", "pair"])
        (north, east), sides = self.angles, self.sides
        if place == "keys":
            self.title += [f"Latitude: {north}", f"Longitude: {east}"]
        elif place == "pair":
            self.title.append(f"Position: {north}, {east}")
        return {
            "cells": {"lat": north, "lon": east},
            "label": {f"lat (deg {sides[0]})": 33.6, f"lon (deg {sides[1]})": 70.5},
            "column": {"lat": 33.6, "N/S": sides[0], "lon": 70.5, "E/W": sides[1]},
        }.get(place, {})

    def as_table(self, path):
        draw, time = self.draw, self.time.strftime("%Y-%m-%d %H:%M")
        columns = self.column("time", time, self.zone, ["Time zone: {}", "Times are in {}"], "tz")
        columns |= {(label, ""): cells for label, cells in self.position().items()}
        sentences = ["Wave heights in {}", "Units: {}", "Hs is given in {}"]
        columns |= self.column(self.name, self.swh, self.unit, sentences, "units")
        others = {draw.choice([f"{self.name}_QC", "Quality flag"]): self.marks}
        columns |= {(label, ""): v for label, v in (others | draw.choice(NEIGHBOURS)).items()}
        separator = draw.choice(",;\t")
        names, units = zip(*columns, strict=True)
        blank = draw.choice(["", "-"])
        header = [separator.join(names), separator.join(unit or blank for unit in units)]
        body = pd.DataFrame(columns).to_csv(index=False, header=False, sep=separator)
        self.title += draw.choice(REMARKS)
        draw.shuffle(self.title)
        mark = draw.choice(["# ", ""])
        path.write_text("\n".join([*(mark + line for line in self.title), *header, body]), "utf-8")

    def as_netcdf(self, path):
        draw = self.draw
        about, wave = {}, {"ancillary_variables": "verdict"}
        clock = {"units": f"hours since {self.time[0]}"}
        draw.choice([clock, about])[draw.choice(["time_zone", "timezone"])] = self.zone
        wave |= draw.choice([{"units": self.unit}, {"long_name": f"wave height in {self.unit}"}])
        data = {"hs": ("t", self.swh, wave), "t": ("t", np.arange(8), clock)}
        data["verdict"] = ("t", np.array(self.marks, str))
        if draw.random() < 0.5:
            about |= dict(zip(["latitude", "longitude"], self.angles, strict=True))
        else:
            for name, angle, side in zip(["lat", "lon"], PLACE, self.sides, strict=True):
                data[name] = ((), -angle, {"units": f"degrees {side}"})
        xr.Dataset(data, attrs=about).to_netcdf(path)


def outcome(path, **options):
    """Whether the reading is right, and all that was said."""
    with warnings.catch_warnings(record=True, action="always", category=AltlibWarning) as caught:
        try:
            buoy = read_buoy(path, **options)
        except AltlibError as error:
            return False, [str(error)]
    right = (
        np.array_equal(buoy.time, TIME)
        and np.allclose(buoy.swh, SWH, atol=1e-3, equal_nan=True)
        and "latitude" in buoy
        and np.allclose([buoy.latitude, buoy.longitude], PLACE)
    )
    return right, [str(warning.message) for warning in caught]


def files(folder, unknown, tables, netcdfs):
    for seed in range(tables + netcdfs):
        record = Written(random.Random(f"{unknown}{seed}"), unknown)
        (record.as_table if seed < tables else record.as_netcdf)(path := folder / f"{seed}.dat")
        yield record, path


def test_a_sound_file_is_read_right_and_raises_no_alarm(tmp_path):
    for _, path in files(tmp_path, "", 120, 20):
        assert outcome(path) == (True, []), path.read_bytes()[:600]


@pytest.mark.parametrize("unknown", OPTIONS)
def test_a_made_up_word_is_never_passed_in_silence(unknown, tmp_path):
    for record, path in files(tmp_path, unknown, 40, 8):
        _, said = outcome(path)
        assert any(OPTIONS[unknown] in message for message in said), path.read_bytes()[:600]
        settled = {"unit": {"units": "0.5 m"}, "zone": {"timezone": record.ahead}}.get(unknown)
        if settled:
            assert outcome(path, **settled) == (True, []), path.read_bytes()[:600]
