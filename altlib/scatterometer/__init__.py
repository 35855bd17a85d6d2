"""From a conical pencil-beam radar's telemetry to geolocated sigma0, and on to winds."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
