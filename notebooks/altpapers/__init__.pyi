from .run import Run as Run
from .run import origin_of as origin_of
