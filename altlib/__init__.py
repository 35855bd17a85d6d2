"""Radar altimetry and scatterometry for China's ocean satellites.

The names in ``__all__`` are the public interface; every submodule is internal. They load on
first use, so that ``altlib --help`` does not wait for numba and xarray.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from altlib.altimeter.averaging import average as average
    from altlib.altimeter.buoys import match_buoys as match_buoys
    from altlib.altimeter.corrections import apply_correction as apply_correction
    from altlib.altimeter.corrections import correction_table as correction_table
    from altlib.altimeter.models import echo as echo
    from altlib.altimeter.retracking import retrack as retrack
    from altlib.errors import AltlibError as AltlibError
    from altlib.instruments.altimeters import Altimeter as Altimeter
    from altlib.instruments.scatterometers import Scatterometer as Scatterometer
    from altlib.io.ndbc import read_ndbc as read_ndbc
    from altlib.io.netcdf import save as save
    from altlib.io.waveforms import open_waveforms as open_waveforms
    from altlib.scatterometer.backscatter import sigma0 as sigma0
    from altlib.scatterometer.geolocation import geolocate as geolocate

__version__ = "0.1.0"

_HOMES = {
    "Altimeter": "instruments.altimeters",
    "AltlibError": "errors",
    "Scatterometer": "instruments.scatterometers",
    "apply_correction": "altimeter.corrections",
    "average": "altimeter.averaging",
    "correction_table": "altimeter.corrections",
    "echo": "altimeter.models",
    "geolocate": "scatterometer.geolocation",
    "match_buoys": "altimeter.buoys",
    "open_waveforms": "io.waveforms",
    "read_ndbc": "io.ndbc",
    "retrack": "altimeter.retracking",
    "save": "io.netcdf",
    "sigma0": "scatterometer.backscatter",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'altlib' has no attribute {name!r}")
    return getattr(import_module(f"altlib.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
