from .gridding import good_pulses as good_pulses
from .gridding import grid_sigma0 as grid_sigma0
from .wind.model import cmod5n as cmod5n
from .wind.model import ku_model as ku_model
from .wind.steps import select_winds as select_winds
