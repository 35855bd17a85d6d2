"""A retracker that the reader writes, beside altlib's own."""
