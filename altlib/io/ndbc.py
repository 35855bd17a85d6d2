"""Moved."""

from altlib.io.buoys import read_stations as read_stations
