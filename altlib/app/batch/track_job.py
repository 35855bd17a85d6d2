"""What `altlib track` does to one file."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from altlib.app.batch.along_track_job import AlongTrackJob
from altlib.io.tracks import read_track


@dataclass(frozen=True, kw_only=True)
class TrackJob(AlongTrackJob):
    """Open the agency's own values in a file."""

    counted = "values"

    def run(self, source: Path) -> tuple[xr.Dataset, Callable[[], bytes]]:
        """The track of one file."""
        return self.finish(source, read_track(source, self.layout, self.keep))
