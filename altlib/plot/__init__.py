"""Figures: one style, maps, and one module a paper."""
