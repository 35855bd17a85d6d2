"""The agency's own wave heights in a Jason GDR file, as the first release's notebook read them."""

import xarray as xr

from altlib.io.files import PathLike
from altpapers.hy2_swh.tracks import agency_values


def read_jason_swh(path: PathLike) -> xr.Dataset:
    """For each 20 Hz value: ``swh``, its second's ``swh_1s``, ``correction`` (m) and ``record``."""
    values = agency_values(path, ["net_instr_corr_swh_ku"]).rename(
        net_instr_corr_swh_ku="correction"
    )
    return values[["swh", "swh_1s", "correction", "record"]]
