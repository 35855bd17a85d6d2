"""The code that only one paper needs, in a package for each, and the `Run` of a notebook."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
