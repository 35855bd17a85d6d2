from .gridding import good_pulses as good_pulses
from .gridding import grid_sigma0 as grid_sigma0
from .wind.model import ku_model as ku_model
from .wind.selection import select_winds as select_winds
from .wind.cmod import cmod5n as cmod5n
