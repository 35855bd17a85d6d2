"""A second fit of the echoes that land or rain disturbs, on their clean gates.

The coastal method takes those fits. Every other method keeps its own, and flags those that
disagree with them.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from altlib._core.compiled import with_progress
from altlib.altimeter.flags import Flag
from altlib.altimeter.retrack import clean_gates, continuity, disturbance, workspace
from altlib.altimeter.retrack.batches import Batch, Values
from altlib.altimeter.retrack.coastal_rules import RULES
from altlib.altimeter.retrack.disturbance import Survey
from altlib.altimeter.retrack.neighbours import Surface, Track
from altlib.altimeter.retrack.running import any_within
from altlib.altimeter.retrack.workspace import Array

HOPELESS = disturbance.BLANK | Flag.SATURATED  # no choice of gates mends these
BLOCK = 20_000  # echoes that are fitted again at once, which bounds the memory
OVERLAP = 500  # echoes to each side of a block, which is more than any of its pools holds


def mend_or_flag(
    batch: Batch, values: Values, marked: NDArray[Any], track: Track, survey: Survey
) -> None:
    """Change, in ``values``, what land or rain has spoiled. All are in the order of time.

    ``marked`` are the flags that were known before the fit.
    """
    flag, seconds = values["flag"], track.seconds
    again = ~survey.sea & (marked == 0) & (flag & HOPELESS.value == 0)
    if not batch.method.coastal:  # only good echoes have anything to lose
        again &= any_within(again & (flag == 0), seconds, RULES.context)
    if not again.any():
        return

    near = np.flatnonzero((survey.sea | again) & any_within(again, seconds, RULES.context))
    best = {name: column[near] for name, column in values.items()}
    best["plateau"] = np.zeros(near.size)
    rows, places = np.flatnonzero(again), np.flatnonzero(again[near])

    def fit_block(start: int) -> None:
        lead = min(start, OVERLAP)
        found = _fit_clean_gates(batch, track, survey, rows[start - lead : start + BLOCK + OVERLAP])
        for name, column in best.items():
            column[places[start : start + BLOCK]] = found[name][lead : lead + BLOCK]

    starts = range(0, rows.size, BLOCK)
    with_progress(map(fit_block, starts), len(starts))

    track = track.some(near)
    surface = Surface.of(best, track, batch.radar)
    unlike = continuity.unlike_the_sea(
        surface, best["flag"] == 0, survey.sea[near], best["plateau"], track.inshore
    )
    best["flag"][unlike] = Flag.INCONSISTENT
    if batch.method.coastal:
        # A doubtful fit gives no values to an echo that had none. Where the clean gates give no
        # fit, the whole echo's values stay, and are flagged.
        taken = np.isfinite(best["epoch"])
        taken &= (best["flag"] == 0) | np.isfinite(values["epoch"][near])
        for name, column in values.items():
            column[near[taken]] = best[name][taken]
        wrong = ~taken
    else:
        whole = Surface.of({name: values[name][near] for name in values}, track, batch.radar)
        wrong = (best["flag"] != 0) | continuity.disagree(whole, surface)
    flag[near[wrong & (flag[near] == 0)]] = Flag.INCONSISTENT


def gates(first: Array, last: Array) -> Values:
    """The variables that say which gates the coastal method has fitted."""
    return {"first_gate": 1.0 * first, "last_gate": 1.0 * last, "gates_used": last - first + 1.0}


def _fit_clean_gates(batch: Batch, track: Track, survey: Survey, rows: NDArray[Any]) -> Values:
    """These echoes' values from their clean gates, flagged if land is in those, and ``plateau``."""
    batch = batch.some(rows).exact(batch.method.skewness)
    track = track.some(rows)
    fit, plateau, clear = clean_gates.refit(batch, track, survey.pointing[rows])
    used = gates(fit[workspace.FIRST], fit[workspace.LAST])
    found = batch.estimates(fit, used["gates_used"])
    fitted = found["flag"] == 0
    clean = disturbance.well_shaped(batch, fit, fitted & clear, track.seconds, survey.usual)
    found["flag"][fitted & ~clean] = Flag.MISFIT
    return found | used | {"plateau": plateau}
