"""Moved."""

from altlib.io.arrays import read_array as read_array
