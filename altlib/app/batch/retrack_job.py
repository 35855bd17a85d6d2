"""What `altlib retrack` does to one file."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from altlib.altimeter.retrack.retracking import retrack
from altlib.app.batch.along_track_job import AlongTrackJob
from altlib.instruments.pulse_limited import Altimeter, altimeter_of, calibrated
from altlib.io.waveforms import read_waveforms


@dataclass(frozen=True, kw_only=True)
class RetrackJob(AlongTrackJob):
    """Open, retrack and correct the echoes of a file."""

    counted = "echoes"

    method: str = "exact"
    instrument: Altimeter | None = None
    pulse: Path | str | None = None
    gains: Path | None = None
    table: Path | None = None
    skewness: float | str = 0.0
    adjust: bool = False

    def run(self, source: Path) -> tuple[xr.Dataset, Callable[[], bytes]]:
        """The retracked echoes of one file."""
        waveforms = read_waveforms(source, self.instrument, self.layout, self.keep)
        radar = calibrated(altimeter_of(waveforms.attrs), self.pulse, self.gains)
        values = retrack(waveforms, radar, method=self.method, skewness=self.skewness)
        if self.table:
            from altlib.app.correcting import apply_correction

            values = apply_correction(values, self.table)
        if self.adjust:
            from altlib.altimeter.adjustment import adjust

            values = adjust(values)
        return self.finish(source, values, waveforms)
