"""Rebuild data/winds/ku_model.json: fit altlib's Ku-band model to KNMI's NSCAT-4DS table.

Run `altlib samples` first, then: python scripts/fit_ku_model.py
"""

import json

import numpy as np
from scipy.interpolate import make_interp_spline

from altlib.io.samples import find_sample
from altlib.scatterometer.wind.model import KU_INCIDENCES, KU_MODEL_FILE, ku_terms
from altpapers.winds.nscat import AXES, read_nscat

CREDIT = (
    "A least-squares fit by altlib, in dB, to the NSCAT-4DS model function of the Royal "
    "Netherlands Meteorological Institute (KNMI). It is not KNMI's table."
)


def fit(table):
    """The coefficients for one polarisation's table, and their residuals in dB."""
    speed, direction, incidence = AXES
    covered = (incidence >= KU_INCIDENCES[0]) & (incidence <= KU_INCIDENCES[1])
    decibels = 10 * np.log10(table[:, :, covered].astype(float))
    # The table has few light winds, and polynomials in log speed would swing between them.
    dense = np.union1d(speed, np.geomspace(speed[0], speed[-1], 100))
    filled = make_interp_spline(np.log(speed), decibels, k=1)(np.log(dense))
    # The values form a full grid, so least squares separates into one solution along each axis.
    inverses = map(np.linalg.pinv, ku_terms(dense, direction, incidence[covered]))
    coefficients = np.einsum("ia,jb,kc,abc->ijk", *inverses, filled, optimize=True).round(4)
    terms = ku_terms(speed, direction, incidence[covered])
    fitted = np.einsum("ai,bj,ck,ijk->abc", *terms, coefficients, optimize=True)
    return coefficients, fitted - decibels


def main():
    stored = {"format_version": 1, "credit": CREDIT}
    for name in ("HH", "VV"):
        coefficients, residuals = fit(read_nscat(find_sample(f"nscat4ds_*_{name.lower()}.*")))
        stored[name] = (coefficients.ravel() + 0.0).tolist()  # adding zero turns -0.0 into 0.0
        rms, worst = np.sqrt(np.mean(residuals**2)), np.abs(residuals).max()
        print(f"{name}: {coefficients.size} coefficients, {rms:.3f} dB RMS, {worst:.2f} at worst")
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in stored.items()]
    KU_MODEL_FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
