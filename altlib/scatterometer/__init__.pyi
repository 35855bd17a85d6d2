from .gridding import good_pulses as good_pulses
