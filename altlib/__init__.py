"""Radar altimetry and scatterometry for China's ocean satellites.

The names in ``__all__`` are the public interface; every submodule is internal. They load on
first use, so that ``altlib --help`` does not wait for numba and xarray.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from altlib.altimeter.averaging import average as average
    from altlib.altimeter.models import echo as echo
    from altlib.altimeter.retracking import retrack as retrack
    from altlib.errors import AltlibError as AltlibError
    from altlib.instruments.altimeters import Altimeter as Altimeter
    from altlib.io.netcdf import save as save
    from altlib.io.waveforms import open_waveforms as open_waveforms

__version__ = "0.1.0"

_HOMES = {
    "Altimeter": "instruments.altimeters",
    "AltlibError": "errors",
    "average": "altimeter.averaging",
    "echo": "altimeter.models",
    "open_waveforms": "io.waveforms",
    "retrack": "altimeter.retracking",
    "save": "io.netcdf",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'altlib' has no attribute {name!r}")
    return getattr(import_module(f"altlib.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
