"""The two altimeter papers, tested on HY-2B's measured passes and on real buoy match-ups."""
