"""The parts of a notebook's `Run`, one for each of its jobs."""
