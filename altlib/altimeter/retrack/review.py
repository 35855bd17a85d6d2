"""A second look at the echoes that land or rain disturbs.

They are fitted again on their clean gates. The coastal method takes those fits. Every other method
keeps its own, and flags those that disagree with them.
"""

from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from altlib.altimeter.flags import Flag
from altlib.altimeter.models import Array
from altlib.altimeter.retrack import coastal, disturbance, trust, widening
from altlib.altimeter.retrack.batches import Batch
from altlib.altimeter.retrack.methods import METHODS
from altlib.altimeter.retrack.neighbours import Surface, Track
from altlib.altimeter.retrack.running import Mask, any_within
from altlib.instruments.pulse_limited import Altimeter

Values = dict[str, Any]

HOPELESS = Flag.MISSING_GATES | Flag.SATURATED  # no choice of gates mends these
CONTEXT = 6.0  # s of open sea beside a disturbance, which is enough to make it a wide sea


def review(batch: Batch, fit: Array, values: Values, marked: NDArray[Any], track: Track) -> Mask:
    """Mend or flag, in ``values``, what land or rain has spoiled. Returns the open sea's echoes.

    All are in the order of time. ``marked`` are the flags that were known before the ``fit``.
    """
    flag, seconds = values["flag"], track.seconds
    good, failed = (flag | marked) == 0, (flag | marked & Flag.NOT_OCEAN.value) != 0
    sea, pointing = disturbance.survey(batch, fit, good, failed, seconds)
    again = ~sea & (marked == 0) & (flag & HOPELESS.value == 0)
    if not batch.method.coastal:  # only good echoes have anything to lose
        again &= any_within(again & good, seconds, CONTEXT)
    if not again.any():
        return sea

    usual = disturbance.usual_profile(batch, fit, sea)
    found, plateau = _fit_clean_gates(batch.some(again), track.some(again), pointing[again], usual)
    near = np.flatnonzero((sea | again) & any_within(again, seconds, CONTEXT))
    whole = {name: column[near] for name, column in values.items()}
    best = {name: _replaced(column, again[near], found[name]) for name, column in whole.items()}
    plateau = _replaced(np.zeros(near.size), again[near], plateau)

    track = track.some(near)
    surface, clean = _surface(best, track, batch.radar), best["flag"] == 0
    steady = trust.with_wander(surface, clean)
    best["flag"][trust.unlike_the_sea(steady, clean, sea[near], plateau)] = Flag.INCONSISTENT
    if batch.method.coastal:
        for name, column in _chosen(whole, best).items():
            values[name][near] = column
    else:
        wrong = (best["flag"] != 0) | trust.disagree(_surface(whole, track, batch.radar), surface)
        flag[near[wrong & good[near]]] = Flag.INCONSISTENT
    return sea


def gates(first: Any, last: Any) -> Values:
    """The variables that say which gates the coastal method has fitted."""
    return {"first_gate": 1.0 * first, "last_gate": 1.0 * last, "gates_used": last - first + 1.0}


def _fit_clean_gates(
    batch: Batch, track: Track, pointing: Array, usual: Array
) -> tuple[Values, Array]:
    """Each echo's values from its clean gates, flagged if land is in them; and its plateau."""
    exact = attrs.evolve(METHODS["exact"], skewness=batch.method.skewness)
    batch = attrs.evolve(batch, method=exact)
    refit = coastal.refit(batch, track, pointing)
    used = gates(refit.fit[widening.FIRST], refit.fit[widening.LAST])
    found = batch.estimates(refit.fit, used["gates_used"]) | used
    fitted = found["flag"] == 0
    clean = disturbance.well_shaped(batch, refit.fit, fitted & refit.clear, track.seconds, usual)
    found["flag"][fitted & ~clean] = Flag.MISFIT
    return found, refit.plateau


def _replaced(column: NDArray[Any], rows: Mask, new: NDArray[Any]) -> NDArray[Any]:
    column = column.copy()
    column[rows] = new
    return column


def _surface(values: Values, track: Track, radar: Altimeter) -> Surface:
    """The surface; without the tracker's range, its heights are those in the tracker's window."""
    if np.isnan(track.window_height).all():
        track = attrs.evolve(track, window_height=np.zeros(track.seconds.size))
    return Surface.of(values, track, radar)


def _chosen(whole: Values, best: Values) -> Values:
    """The ``best`` values, but a doubtful fit gives none to an echo whose ``whole`` fit had none.

    Where the clean gates give no fit, the whole echo's values stay, and are flagged.
    """
    taken = np.isfinite(best["epoch"]) & ((best["flag"] == 0) | np.isfinite(whole["epoch"]))
    whole = whole | {"flag": np.where(whole["flag"] == 0, Flag.INCONSISTENT.value, whole["flag"])}
    return {name: np.where(taken, best[name], whole[name]) for name in whole}
