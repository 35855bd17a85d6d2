"""What `altlib sigma0` does to one file."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from altlib._core.cf import count_bits
from altlib.instruments.pencil_beam import Scatterometer
from altlib.io.telemetry import open_telemetry
from altlib.scatterometer.backscatter import sigma0
from altlib.scatterometer.variables import Flag


@dataclass(frozen=True, kw_only=True)
class Sigma0Job:
    """Open a file of telemetry and process it."""

    instrument: Scatterometer | None = None
    nadir: str = "geocentric"
    antenna_turn: bool = True

    def settings(self) -> dict[str, Any]:
        """The options."""
        return asdict(self)

    def run(self, source: Path) -> tuple[xr.Dataset, None]:
        """The sigma0 of one file."""
        telemetry = open_telemetry(source, self.instrument)
        return sigma0(telemetry, nadir=self.nadir, antenna_turn=self.antenna_turn), None

    def counts(self, result: xr.Dataset) -> dict[str, int]:
        """The pulses, and how many are good or carry each flag."""
        return {"pulses": result.flag.size} | count_bits(result.flag, Flag)
