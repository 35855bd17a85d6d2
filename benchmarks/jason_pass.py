"""A whole Jason pass with echoes: the measured Jason-1 sample, with simulated echoes added.

The times, places, corrections and land are the real pass's. Each echo is simulated from the
agency's wave height for its second, and is of noise alone where the agency has none.
"""

import shutil

import netCDF4
import numpy as np

import altlib
from altlib.io.samples import JASON, find_sample

GATES, TRACKING_GATE, LOOKS, COUNTS = 104, 31, 90, 5000


def write_pass(path):
    """Write the pass, of 44,800 echoes, and return its path."""
    shutil.copyfile(find_sample(JASON), path)
    with netCDF4.Dataset(path, "a") as file:
        swh = file["swh_ku"][:].filled(np.nan).clip(0.5, 12)
        means = altlib.echo("jason", swh=np.nan_to_num(swh, nan=2), epoch=TRACKING_GATE)
        means = np.where(np.isnan(swh)[:, None], 0, means) + 0.02
        speckle = np.random.default_rng(0).gamma(LOOKS, 1 / LOOKS, (swh.size, 20, GATES))

        ranges = file["range_20hz_ku"]
        file.createDimension("gate", GATES)
        echoes = file.createVariable("waveforms_20hz_ku", "i2", (*ranges.dimensions, "gate"))
        echoes[:] = np.rint(COUNTS * means[:, None] * speckle)
        tracker = file.createVariable("tracker_20hz_ku", "f8", ranges.dimensions)
        tracker[:] = _smooth_ranges(file)
        scaling = file.createVariable("scaling_factor_20hz_ku", "f4", ranges.dimensions)
        scaling[:] = file["sig0_ku"][:][:, None] - 10 * np.log10(COUNTS) + np.zeros(20)
    return path


def _smooth_ranges(file):
    """The agency's ranges without their 20 Hz noise, which the speckle will put back."""
    seconds, heights = file["time"][:], file["alt"][:] - file["range_ku"][:]
    known = ~np.ma.getmaskarray(heights)
    return file["alt_20hz"][:] - np.interp(file["time_20hz"][:], seconds[known], heights[known])
