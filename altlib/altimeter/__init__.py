"""Altimeter science: echo models, retrackers, screening and statistics."""
