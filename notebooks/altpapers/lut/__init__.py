"""Correction tables from the exact flat-sea response (Wang, Xu, Xu and Shi 2013)."""
