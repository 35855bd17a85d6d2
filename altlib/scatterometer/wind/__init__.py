"""From sigma0 to the wind over the sea. ``steps.py`` gives the order of the work."""
