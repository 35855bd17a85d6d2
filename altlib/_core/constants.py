"""Physical constants, in SI units."""

SPEED_OF_LIGHT = 299_792_458.0
EARTH_RADIUS = 6_378_137.0  # WGS-84 equatorial; the curvature term is insensitive to the choice
EARTH_GM = 3.986004418e14  # m^3 / s^2, WGS-84
