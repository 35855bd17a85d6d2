from .echoes import noisy_echoes as noisy_echoes
from .telemetry import HiddenErrors as HiddenErrors
from .telemetry import simulate_telemetry as simulate_telemetry
