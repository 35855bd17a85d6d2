"""Scatterometer telemetry in altlib's own netCDF layout, which docs/scatterometer.md sets out."""

import xarray as xr

from altlib._core.errors import PathLike, naming
from altlib.instruments.definitions import to_attributes
from altlib.instruments.pencil_beam import Scatterometer, scatterometer_of
from altlib.io.netcdf import open_product
from altlib.scatterometer.telemetry_checks import check_telemetry
from altlib.scatterometer.variables import TELEMETRY_PRODUCT


def open_telemetry(path: PathLike, instrument: Scatterometer | None = None) -> xr.Dataset:
    """Load and check a file of telemetry, of this ``instrument`` or else of its own.

    docs/scatterometer.md gives its variables and their units.

    >>> altlib.save(altlib.simulate.simulate_telemetry("2011-10-20", 10, scene=-15), "raw.nc")
    >>> altlib.io.open_telemetry("raw.nc").instrument
    'hy2a_scat'
    """
    telemetry = open_product(path, TELEMETRY_PRODUCT)
    if instrument is not None:
        telemetry.attrs |= to_attributes(instrument)
    with naming(path):
        check_telemetry(telemetry, scatterometer_of(telemetry.attrs))
    return telemetry
