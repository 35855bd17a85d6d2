"""The agency's own wave heights in a Jason GDR file, which holds no waveforms."""

import numpy as np
import xarray as xr

from altlib._core.errors import AltlibError
from altlib.io.decoding import decode
from altlib.io.files import PathLike
from altlib.io.netcdf import opened

_NAMES = {"swh": "swh_20hz_ku", "swh_1s": "swh_ku", "correction": "net_instr_corr_swh_ku"}


def read_jason_swh(path: PathLike) -> xr.Dataset:
    """For each 20 Hz slot: ``swh``, its second's ``swh_1s``, ``correction`` (m) and ``record``."""
    with opened(path) as file:
        if missing := [name for name in _NAMES.values() if name not in file.variables]:
            raise AltlibError(f"is not a flat Jason GDR file: it lacks {', '.join(missing)}")
        values = {ours: decode(file[theirs]) for ours, theirs in _NAMES.items()}
    record = np.indices(values["swh"].shape)[0].ravel()
    columns = {name: v.ravel() if v.ndim == 2 else v[record] for name, v in values.items()}
    return xr.Dataset({name: ("time", v) for name, v in (columns | {"record": record}).items()})
