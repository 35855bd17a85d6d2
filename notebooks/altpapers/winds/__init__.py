"""Winds from sigma0: the measured samples, the simulated flights and the figures."""
