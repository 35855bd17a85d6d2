"""Now `altlib.io.correcting`."""

from altlib.io.correcting import apply_correction as apply_correction
