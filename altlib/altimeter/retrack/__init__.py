"""Retracking, from the Dataset layer down to the compiled loops, whose times are in gates."""
