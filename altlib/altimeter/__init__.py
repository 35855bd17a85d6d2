"""From an altimeter's echoes to wave height and range: models, retrackers and corrections."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
