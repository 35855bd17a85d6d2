"""Frozen records of the radars."""
