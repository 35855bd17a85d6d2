from .echoes import noisy_echoes as noisy_echoes
from .telemetry import HiddenErrors as HiddenErrors
from .telemetry import simulate_telemetry as simulate_telemetry
from .weather import wind_field as wind_field
