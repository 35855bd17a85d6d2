"""Wave height at 20 Hz from HY-2 (Wang and others 2014)."""
