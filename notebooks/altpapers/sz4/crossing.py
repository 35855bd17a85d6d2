"""One crossing of land: its echoes, and the gate at which land enters each, counted from 1."""

from string import ascii_lowercase

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import Geod
from scipy import ndimage

from altlib._core.constants import EARTH_RADIUS
from altlib.app.maps import positions
from altlib.io.coast import is_land
from altpapers.sz4.screening import Anomaly, usable_power

PANELS = 20
# Where the panels at sea lie, in footprint radii from the coast.
_BEFORE, _AFTER = np.array([-3, -1.6, -0.9, -0.75, -0.55, -0.35, -0.12]), np.array([0.2, 0.6, 1, 3])
FATES = {
    0: "kept",
    Anomaly.UNUSABLE: "unusable",
    Anomaly.LAND_FLAG: "flagged",
    Anomaly.TOO_STRONG: "over the limit",
}


class Crossing:
    """The stretch of land nearest to a place, or the longest, with the sea on either side.

    A track that meets no coast is taken whole. ``picks`` are the echoes of Fig. 3.
    """

    def __init__(
        self, waveforms: xr.Dataset, screened: xr.Dataset, near: tuple[float, float] | None = None
    ) -> None:
        power, self.radar = usable_power(waveforms)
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
        self.dry = dry[part]
        self.nadir = np.select([dry, np.isfinite(east + north)], ["land", "sea"], "unplaced")[part]
        self.distance = np.r_[0, np.cumsum(steps[part.start : part.stop - 1])] / 1e3

        first, last = run.start - part.start, run.stop - part.start - 1
        at_sea = np.rint(np.r_[first + reach * _BEFORE, last + reach * _AFTER]).astype(int)
        at_sea = at_sea[(at_sea >= 0) & (at_sea < rows.size)]
        ashore = np.linspace(first, last, PANELS - at_sea.size + 2)[1:-1].round().astype(int)
        self.picks = np.unique(np.r_[at_sea, ashore])
        self.landfall = first
        self.approach = self.picks[self.picks < first]

        # Land shows where an echo exceeds the open sea's by half of that echo's peak.
        self.open_sea = np.flatnonzero(~self.dry & (self.screened.flag.values == 0))[: int(reach)]
        self.sea = np.median(power[rows][self.open_sea], axis=0) if self.open_sea.size else None
        self.unit = (
            (self.screened.peak.median().item() or 1) if self.sea is None else self.sea.max()
        )
        self.unit_name = "median peak" if self.sea is None else "sea's peak"
        self.power = power[rows] / self.unit
        excess = self.power - (np.inf if self.sea is None else self.sea / self.unit) > 0.5
        self.entry = np.where(excess.any(axis=1), self.gates[excess.argmax(axis=1)], np.nan)

    def table(self) -> pd.DataFrame:
        """Fig. 3's panels: where each lies, the gate at which land enters, and its fate."""
        return pd.DataFrame(
            {
                "along track (km)": self.distance[self.picks].round(1),
                "nadir": self.nadir[self.picks],
                "land enters at gate": pd.array(self.entry[self.picks], "Int64"),
                "fate": [FATES[flag] for flag in self.screened.flag.values[self.picks]],
            },
            index=pd.Index(list(ascii_lowercase[: self.picks.size]), name="panel"),
        )
