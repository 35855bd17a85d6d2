"""HY-2A scatterometer preprocessing (Zhang and others 2013)."""
