"""What `altlib retrack` and `altlib track` both do to a file, once they have its values."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from altlib._core.errors import AltlibError, naming
from altlib._core.regions import Region, inside
from altlib.altimeter.flags import count_flags
from altlib.altimeter.variables import is_dated
from altlib.instruments.pulse_limited import ALTIMETERS, as_altimeter
from altlib.io.files import checksum, readable


@dataclass(frozen=True, kw_only=True)
class AlongTrackJob:
    """Add the sea level, choose a region and a period, and draw the quick look."""

    counted: ClassVar[str]  # what the closing summary calls one row of the output

    layout: dict[str, Any] = field(default_factory=dict)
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

    def counts(self, result: xr.Dataset) -> dict[str, int]:
        """The rows, and how many are good or carry each flag."""
        return {self.counted: result.flag.size} | count_flags(result.flag)

    def finish(
        self, source: Path, values: xr.Dataset, waveforms: xr.Dataset | None = None
    ) -> tuple[xr.Dataset, Callable[[], bytes]]:
        """The output for a whole file's values, and a function that draws its quick look."""
        if self.sea_level:
            from altlib.altimeter.sea_level import sea_level

            values = sea_level(values)
        # Only now, so that the estimated looks and the flags do not depend on the choice.
        chosen = self._chosen(values)
        values = values.isel(chosen)

        def draw() -> bytes:
            from altlib.app.quicklook import quicklook_png

            echoes = None if waveforms is None else waveforms.isel(chosen)
            return quicklook_png(values, readable(source.name), echoes)

        return values, draw

    def _chosen(self, values: xr.Dataset) -> dict[Any, Any]:
        """The rows in the region and the period, as `isel` takes them."""
        if not (self.region or self.period):
            return {}
        chosen = np.ones(values.flag.size, bool)
        if self.region:
            if not {"latitude", "longitude"} <= set(values.variables):
                raise AltlibError(f"has no positions, so --region cannot choose {self.counted}")
            chosen &= inside(self.region, values.latitude.values, values.longitude.values)
        if self.period:
            if not is_dated(values):
                raise AltlibError(f"has no dates, so --time cannot choose {self.counted}")
            start, end = self.period
            chosen &= (values.time.values >= start) & (values.time.values < end)
        return {values.flag.dims[0]: chosen}
