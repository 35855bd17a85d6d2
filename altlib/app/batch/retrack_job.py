"""What `altlib retrack` does to one file."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from altlib._core.errors import AltlibError, naming
from altlib._core.regions import Region, inside
from altlib.altimeter.flags import count_flags
from altlib.altimeter.retrack.retracking import retrack
from altlib.instruments.pulse_limited import (
    ALTIMETERS,
    Altimeter,
    altimeter_of,
    as_altimeter,
    calibrated,
)
from altlib.io.files import checksum, readable
from altlib.io.waveforms import read_waveforms


@dataclass(frozen=True, kw_only=True)
class RetrackJob:
    """Open, choose, retrack and correct the echoes of a file."""

    method: str = "exact"
    instrument: Altimeter | None = None
    layout: dict[str, Any] = field(default_factory=dict)
    pulse: Path | str | None = None
    gains: Path | None = None
    table: Path | None = None
    skewness: float | str = 0.0
    adjust: bool = False
    sea_level: bool = False
    region: Region | None = None
    period: tuple[np.datetime64, ...] | None = None
    keep: tuple[str, ...] = ()

    def settings(self) -> dict[str, Any]:
        """The options, with each file that they name standing for its content."""
        values = asdict(self)
        if self.layout.get("instrument", "").lower() not in ("", *ALTIMETERS):
            values["layout"]["instrument"] = vars(as_altimeter(self.layout["instrument"]))
        for name, value in values.items():
            if isinstance(value, Path):
                with naming(value):
                    values[name] = f"sha256:{checksum(value)}"
        return values

    def run(self, source: Path) -> tuple[xr.Dataset, Callable[[], bytes]]:
        """The retracked echoes of one file."""
        waveforms = read_waveforms(source, self.instrument, self.layout, self.keep)
        chosen = self._chosen(waveforms) if self.region or self.period else slice(None)
        radar = calibrated(altimeter_of(waveforms.attrs), self.pulse, self.gains)
        result = retrack(waveforms, radar, method=self.method, skewness=self.skewness)
        if self.table:
            from altlib.app.correcting import apply_correction

            result = apply_correction(result, self.table)
        if self.adjust:
            from altlib.altimeter.adjustment import adjust

            result = adjust(result)
        if self.sea_level:
            from altlib.altimeter.sea_level import sea_level

            result = sea_level(result)
        # Only now, so that the estimated looks and the flags do not depend on the choice.
        result = result.isel(time=chosen)

        def draw() -> bytes:
            from altlib.app.quicklook import quicklook_png

            return quicklook_png(waveforms.isel(time=chosen), result, readable(source.name))

        return result, draw

    def counts(self, result: xr.Dataset) -> dict[str, int]:
        """The echoes, and how many are good or carry each flag."""
        return {"echoes": result.flag.size} | count_flags(result.flag)

    def _chosen(self, waveforms: xr.Dataset) -> Any:
        chosen = np.ones(waveforms.sizes["time"], bool)
        if self.region:
            if not {"latitude", "longitude"} <= set(waveforms):
                raise AltlibError("has no positions, so --region cannot choose echoes")
            chosen &= inside(self.region, waveforms.latitude.values, waveforms.longitude.values)
        if self.period:
            if "time" not in waveforms.variables:
                raise AltlibError("has no dates, so --time cannot choose echoes")
            start, end = self.period
            chosen &= (waveforms.time.values >= start) & (waveforms.time.values < end)
        return chosen
