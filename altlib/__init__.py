"""Radar altimetry and scatterometry for China's ocean satellites.

The public interface is what this package and its first-level packages export, as listed in each
``__init__.pyi``. The names load on first use, so ``altlib --help`` does not wait for numba.
"""

import lazy_loader

__version__ = "0.3.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
