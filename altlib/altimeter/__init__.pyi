from .averaging import mean_echoes as mean_echoes
from .flags import count_flags as count_flags
