"""What `altlib sigma0` does to one file."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from altlib._core.cf import count_bits
from altlib._core.errors import naming
from altlib.instruments.pencil_beam import Scatterometer
from altlib.io.files import checksum, readable
from altlib.io.telemetry import open_telemetry
from altlib.io.wind_fields import read_wind_field
from altlib.scatterometer.backscatter import sigma0
from altlib.scatterometer.variables import Flag
from altlib.scatterometer.wind.steps import winds
from altlib.scatterometer.wind.variables import WindFlag


@dataclass(frozen=True, kw_only=True)
class Sigma0Job:
    """Open a file of telemetry and process it."""

    instrument: Scatterometer | None = None
    nadir: str = "geocentric"
    antenna_turn: bool = True
    winds: bool = False
    background: Path | None = None

    def settings(self) -> dict[str, Any]:
        """The options, with the background's content standing for its file."""
        values = asdict(self)
        if self.background:
            with naming(self.background):
                values["background"] = f"sha256:{checksum(self.background)}"
        return values

    def run(self, source: Path) -> tuple[xr.Dataset, Callable[[], bytes]]:
        """The sigma0 or the winds of one file."""
        telemetry = open_telemetry(source, self.instrument)
        result = sigma0(telemetry, nadir=self.nadir, antenna_turn=self.antenna_turn)
        del telemetry  # a day of it is most of a gigabyte
        if self.winds:
            background = read_wind_field(self.background) if self.background else None
            result = winds(result, background=background)

        def draw() -> bytes:
            from altlib.app.swath_maps import swath_png

            return swath_png(result, readable(source.name))

        return result, draw

    def counts(self, result: xr.Dataset) -> dict[str, int]:
        """The pulses or cells, and how many are good or carry each flag."""
        if self.winds:
            return {"cells": result.flag.size} | count_bits(result.flag, WindFlag)
        return {"pulses": result.flag.size} | count_bits(result.flag, Flag)
