from .telemetry import open_telemetry as open_telemetry
