"""One crossing of land: its echoes, and the gate at which land enters each, counted from 1."""

from collections.abc import Callable
from string import ascii_lowercase

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import Geod
from scipy import ndimage

from altlib._core.coast import is_land
from altlib._core.constants import EARTH_RADIUS
from altlib.altimeter.averaging import mean_echoes
from altlib.instruments.pulse_limited import altimeter_of
from altlib.plot.maps import positions
from altpapers.arrays import usable_gates

PANELS = 20
# Where the panels at sea lie, in footprint radii from the coast.
_BEFORE, _AFTER = np.array([-3, -1.6, -0.9, -0.75, -0.55, -0.35, -0.12]), np.array([0.2, 0.6, 1, 3])
STAGES = ("Open sea", "Nearing land", "Over land", "Leaving land", "Open sea")


class Crossing:
    """The stretch of land nearest to a place, or the longest, with the sea on either side.

    A track that meets no coast is taken whole. ``picks`` are the echoes of Fig. 3, and
    ``stages`` the parts of Fig. 4. ``power`` is in units of the open sea's first peak.
    ``process`` is the notebook's function of that name.
    """

    def __init__(
        self,
        waveforms: xr.Dataset,
        screened: xr.Dataset,
        process: Callable[..., xr.Dataset],
        near: tuple[float, float] | None = None,
    ) -> None:
        self.radar, self._process = altimeter_of(waveforms.attrs), process
        east, north = positions(waveforms)
        dry = is_land(north, east)
        runs = [run for (run,) in ndimage.find_objects(ndimage.label(dry)[0])]
        run = max(runs, key=lambda run: run.stop - run.start, default=slice(0, dry.size))
        if near and runs:
            away = np.hypot(north - near[0], east - near[1])
            run = min(runs, key=lambda run: away[run].min())

        steps = Geod(ellps="WGS84").inv(east[:-1], north[:-1], east[1:], north[1:])[2]
        known = steps[steps > 0]
        spacing = np.median(known) if known.size else 7e3 / self.radar.echo_rate  # a low orbit
        steps = np.where(np.isfinite(steps), steps, spacing)
        self.gates = np.arange(self.radar.gates)[self.radar.fit_window] + 1
        depth = (self.gates[-1] - self.radar.tracking_gate) * self.radar.gate_length
        radius = np.sqrt(2 * depth / (1 / self.radar.altitude + 1 / EARTH_RADIUS))
        reach = min(radius / spacing, dry.size)  # echoes
        part = slice(max(run.start - int(6 * reach), 0), min(run.stop + int(6 * reach), dry.size))
        rows = np.arange(dry.size)[part]
        self.echoes, self.screened = waveforms.isel(time=rows), screened.isel(time=rows)
        self.dry, self.fate = dry[part], self.screened.fate.values
        power, _ = usable_gates(self.echoes)
        self.nadir = np.select([dry, np.isfinite(east + north)], ["land", "sea"], "unplaced")[part]
        self.distance = np.r_[0, np.cumsum(steps[part.start : part.stop - 1])] / 1e3

        first, last = run.start - part.start, run.stop - part.start - 1
        at_sea = np.rint(np.r_[first + reach * _BEFORE, last + reach * _AFTER]).astype(int)
        at_sea = at_sea[(at_sea >= 0) & (at_sea < rows.size)]
        ashore = np.linspace(first, last, PANELS - at_sea.size + 2)[1:-1].round().astype(int)
        self.picks = np.unique(np.r_[at_sea, ashore])
        self.landfall = first

        ends = np.rint([0, first - reach, first, last + 1, last + 1 + reach, rows.size])
        ends = ends.clip(0, rows.size).astype(int).tolist()
        stages = zip(STAGES if runs else 5 * STAGES[:1], ends, ends[1:], strict=False)
        self.stages = [(name, slice(start, stop)) for name, start, stop in stages if stop > start]

        self.open_sea = np.flatnonzero(~self.dry & (self.fate == "kept"))[: int(reach)]
        self.sea, self.sea_edge = None, np.nan
        self.unit, self.unit_name = self.screened.peak.median().item() or 1, "median peak"
        self.entry = np.full(rows.size, np.nan)
        if self.open_sea.size:
            self.sea = np.median(power[self.open_sea], axis=0)
            calm = process(mean_echoes(self.echoes.isel(time=self.open_sea)))
            self.sea_edge = calm.epoch.to_series().median() + 1
            if (first_peak := (calm.amplitude + calm.noise_floor).to_series().median()) > 0:
                self.unit, self.unit_name = first_peak, "sea's first peak"
            # Land shows where an echo exceeds the open sea's by half of the sea's highest gate.
            excess = power - self.sea > self.sea.max() / 2
            self.entry = np.where(excess.any(axis=1), self.gates[excess.argmax(axis=1)], np.nan)
        self.power = power / self.unit

    def near_land(self) -> tuple[int, float] | None:
        """Fig. 1's echo, and the gate at which it reaches half of its highest gate.

        It is the strongest echo in which land enters well after the sea's leading edge.
        """
        approaching = np.arange(self.dry.size) < self.landfall  # later, land has moved the tracker
        for delay, side in ((16, approaching), (9, approaching), (9, ~self.dry)):
            if (late := side & (self.entry > self.radar.tracking_gate + delay)).any():
                row = int(np.where(late, self.screened.peak, -np.inf).argmax())
                wrong = self._process(self.echoes.isel(time=[row]), by_highest_gate=True)
                return row, wrong.epoch.item() + 1
        return None

    def moves(self) -> pd.Series:
        """How many gates later land enters each of Fig. 3's echoes before the coast."""
        approach = self.picks[self.picks < self.landfall]
        return pd.Series(self.entry[approach]).dropna().diff().dropna()

    def table(self) -> pd.DataFrame:
        """Fig. 3's panels: where each lies, the gate at which land enters, and its fate."""
        return pd.DataFrame(
            {
                "along track (km)": self.distance[self.picks],
                "nadir": self.nadir[self.picks],
                "land enters at gate": pd.array(self.entry[self.picks], "Int64"),
                "fate": self.fate[self.picks],
            },
            index=pd.Index(list(ascii_lowercase[: self.picks.size]), name="panel"),
        )
