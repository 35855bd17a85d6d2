"""From a conical pencil-beam radar's telemetry to geolocated sigma0."""
