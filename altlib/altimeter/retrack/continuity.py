"""Which fits near land or rain continue the sea.

An edge can have the sea's shape and still be land's: flat ground that stands above the water
returns first. But the sea's surface is continuous, and land is reached from it only by a jump or
across echoes that fail. So the track is cut at those places. The stretch with the best evidence is
accepted first, if it has enough. Every other must continue one that is accepted, or prove itself.
Then each echo is compared with the cleaner ones of the accepted stretches.
"""

from bisect import bisect
from itertools import pairwise
from typing import Any

import attrs
import numpy as np

from altlib.altimeter.retrack.coastal_rules import RULES
from altlib.altimeter.retrack.neighbours import Surface
from altlib.altimeter.retrack.running import running_line, running_median, time_to_nearest
from altlib.altimeter.retrack.workspace import Array, Mask

HALF = 2  # echoes to each side in the medians that are compared


def unlike_the_sea(surface: Surface, clean: Mask, sea: Mask, plateau: Array, inshore: Mask) -> Mask:
    """The ``clean`` echoes that have the sea's shape, but cannot be the sea.

    Land or rain at the edge can pass for a sea that is brighter, rougher or at another height.
    The witnesses against that are the open ``sea``, and the echoes with a long clean ``plateau``.
    An ``inshore`` echo is no evidence, however clean it looks.
    """
    surface, plateau = _with_wander(surface, clean & ~inshore), np.where(inshore, 0, plateau)
    kept = _in_accepted_stretches(surface, clean, sea, plateau)
    witness = kept & (sea | (plateau >= RULES.witness_plateau))
    if witness.any():
        kept &= witness | ~_too_wide(surface, kept, witness, np.inf)
        witness &= ~_off_the_surface(surface, kept, witness)  # or they would bend the line
        kept &= sea | ~_off_the_surface(surface, kept, witness)
    if (kept & ~inshore).any():
        kept &= ~(inshore & _too_wide(surface, kept, kept & ~inshore, RULES.inshore_drift))
    # Where most echoes fail, the others have passed by chance.
    kept &= sea | (running_median(kept.astype(float), surface.seconds, RULES.margin) > 0)
    return clean & ~kept


def disagree(whole: Surface, clean: Surface) -> Mask:
    """Whether the fit of the ``whole`` echo departs from that of its ``clean`` gates."""
    wider = (whole.edge - clean.edge) / whole.edge_error
    higher = (whole.height - clean.height) / whole.height_error
    return _departs(wider, whole.seconds) | _departs(higher, whole.seconds)


def _with_wander(surface: Surface, clean: Mask) -> Surface:
    """The surface with errors of height that are no smaller than the heights' own scatter.

    This lets heights in the tracker's window stand in for true ones. A steady tracker then shows
    where the edge jumps to land, and a restless one shows nothing.
    """
    heights = np.where(clean, surface.height, np.nan)
    away = np.abs(heights - running_line(heights, surface.seconds, RULES.line_reach)[0])
    scatter = np.nanmedian(away) / 0.6745 if np.isfinite(away).any() else np.inf
    return attrs.evolve(surface, height_error=np.maximum(surface.height_error, scatter))


def _in_accepted_stretches(surface: Surface, clean: Mask, sea: Mask, plateau: Array) -> Mask:
    evidence = np.minimum((plateau / RULES.long_plateau) ** 2, RULES.most_evidence)
    evidence, sea = np.where(sea, RULES.most_evidence, evidence)[clean], sea[clean]
    least = min(RULES.least_evidence, clean.size / 2)  # a few echoes can give no more
    step = np.median(np.diff(surface.seconds)) if clean.size > 1 else 0.0
    surface = _medians(surface, clean)

    def strength(part: slice) -> float:
        """However long a disturbed stretch is, it does not outrank a fair one of open sea."""
        return float(evidence[part][sea[part]].sum() + min(evidence[part].sum(), RULES.proof))

    accepted = np.zeros(sea.size, bool)
    ends: list[int] = []  # of the accepted stretches that others may join, in order
    for part in sorted(_cut(surface, sea, step), key=strength, reverse=True):
        inset = min(RULES.inset, (part.stop - part.start - 1) // 2)
        first, last = part.start + inset, part.stop - 1 - inset
        rank = bisect(ends, first)
        joins = [(end, first) for end in ends[max(rank - 1, 0) : rank]]
        joins += [(end, last) for end in ends[rank : rank + 1]]
        wide = sea[part].sum() >= RULES.wide_sea
        if wide or _is_sea(surface, joins, evidence[part].sum(), least):
            accepted[part] = True
            # A chain of short stretches could climb from the sea to the land in small steps.
            if inset == RULES.inset or evidence[part].sum() >= least:
                ends[rank:rank] = first, last
    found = clean.copy()
    found[clean] = accepted
    return found


def _is_sea(surface: Surface, joins: list[tuple[int, int]], evidence: float, least: float) -> bool:
    """Judge a stretch. ``joins`` pair the nearest accepted echo on each side with its own end."""
    reach = RULES.join_reach if evidence else RULES.inshore_reach
    joins = [join for join in joins if _apart(surface, *join) < reach]
    if not joins:
        return evidence >= least
    proven = evidence >= RULES.proof
    return any(
        not _brighter(surface, *join) and (proven or not _jumps(surface, *join, RULES.drift))
        for join in joins
    )


def _medians(surface: Surface, chosen: Mask) -> Surface:
    """The ``chosen`` echoes' surface, with each value the median of the few about it."""
    seconds, *columns = (values[chosen] for values in attrs.astuple(surface, recurse=False))
    place = np.arange(seconds.size, dtype=float)
    return Surface(seconds, *(running_median(column, place, float(HALF)) for column in columns))


def _cut(surface: Surface, sea: Mask, step: float) -> list[slice]:
    """The stretches between the holes and the jumps. The open sea may have fronts."""
    after = np.arange(1, sea.size)
    left, right = (after - 1 - HALF).clip(0), (after + HALF).clip(0, sea.size - 1)
    jumps = _jumps(surface, left, right, RULES.shelter)  # the track may be leaving the shelter
    jumps |= _brighter(surface, left, right) | _brighter(surface, right, left)
    cuts = jumps & ~(sea[left] & sea[right])
    cuts |= np.diff(surface.seconds) > RULES.longest_hole * step
    return [slice(*pair) for pair in pairwise([0, *after[cuts], sea.size])] if sea.size else []


def _apart(surface: Surface, known: Any, new: Any) -> Any:
    return np.abs(surface.seconds[new] - surface.seconds[known])


def _jumps(surface: Surface, known: Any, new: Any, growth: float) -> Any:
    """Whether the height or the edge changes between these echoes by more than one sea does.

    ``growth`` (m/s) is how fast the edge may widen from the ``known`` echo to the ``new`` one.
    """
    apart = _apart(surface, known, new)
    higher, wider = (values[new] - values[known] for values in (surface.height, surface.edge))
    height_noise, edge_noise = (
        RULES.jump * np.minimum(errors[new], errors[known])
        for errors in (surface.height_error, surface.edge_error)
    )
    jumps = np.abs(higher) > height_noise + RULES.drift * apart
    jumps |= wider > edge_noise + growth * apart
    return jumps | (-wider > edge_noise + RULES.shelter * apart)


def _brighter(surface: Surface, known: Any, new: Any) -> Any:
    return surface.log_level[new] - surface.log_level[known] > np.log(RULES.brightest_water)


def _too_wide(surface: Surface, judged: Mask, witness: Mask, longest_drift: float) -> Mask:
    """Land widens an edge, while shelter calms the sea. So only a wider edge is suspect."""
    seconds, known = surface.seconds, surface.seconds[witness]
    usual = running_median(surface.edge[witness], known, RULES.witness_reach)
    drift = RULES.drift * np.minimum(time_to_nearest(known, seconds), longest_drift)
    excess = (surface.edge - np.interp(seconds, known, usual) - drift).clip(0) / surface.edge_error
    return _departs(np.where(judged, excess, np.nan), seconds)


def _off_the_surface(surface: Surface, judged: Mask, witness: Mask) -> Mask:
    heights = np.where(witness, surface.height, np.nan)
    line, leverage = running_line(heights, surface.seconds, RULES.line_reach)
    error = surface.height_error * np.sqrt(1 + RULES.line_caution**2 * leverage)
    return _departs(np.where(judged, (surface.height - line) / error, np.nan), surface.seconds)


def _departs(errors: Array, seconds: Array) -> Mask:
    """Whether a departure, in standard errors, is beyond speckle in one echo or in a few."""
    shared = running_median(errors, seconds, RULES.few_reach)
    return (np.abs(errors) > RULES.alone) | (np.abs(shared) > RULES.together)
