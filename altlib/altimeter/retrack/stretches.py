"""Which stretches of a track are one sea.

An edge can have the sea's shape and still be land's: flat ground that stands above the water
returns first. But the sea's surface is continuous, and land is reached from it only by a jump or
across echoes that fail. So the track is cut at those places. The stretch with the best evidence is
accepted first, if it has enough. Every other must continue one that is accepted, or prove itself.
"""

from bisect import bisect
from itertools import pairwise
from typing import Any

import attrs
import numpy as np

from altlib.altimeter.models import Array
from altlib.altimeter.retrack.neighbours import Surface
from altlib.altimeter.retrack.running import Mask, running_median

HALF = 2  # echoes to each side in the medians that are compared
INSET = 8  # echoes at each end of a stretch that are not compared, since land may have touched them
LONGEST_HOLE = 6.5  # steps between echoes; across a longer one, the surface may be another
REACH = 40.0  # s; a stretch that is further away says nothing of this one
# Two medians of one sea may differ by JUMP standard errors of one echo, which is four of their own,
# and by DRIFT (m) for each second between them. That is 5 cm a km, as on a steep geoid.
JUMP, DRIFT = 3.0, 0.3
SHELTER = 1.0  # m/s, or 17 cm a km, by which the waves may fall in the lee of land
BRIGHTEST_WATER = 2.5  # times the water nearby; sheltered water may be twice as bright
LIKE_WATER = 1.5  # times; land that is no brighter than this hardly widens an edge

# An echo's evidence is the square of its clean plateau over a long one, because land often looks
# like the sea for a few gates and seldom for many. In simulations, few stretches of land gather
# LEAST_EVIDENCE, and only level ground gathers PROOF.
LONG_PLATEAU = 20.0  # gates
MOST_EVIDENCE = 3.5  # of one echo; each one of the open sea has this much
LEAST_EVIDENCE, PROOF = 8.0, 100.0
WIDE_SEA = 100  # echoes of open sea; so wide a stretch is water, however bright it is


def one_sea(surface: Surface, clean: Mask, sea: Mask, plateau: Array) -> Mask:
    """Which ``clean`` echoes are the sea's. Each has its clean ``plateau``, or is open ``sea``."""
    evidence = np.minimum((plateau / LONG_PLATEAU) ** 2, MOST_EVIDENCE)
    evidence, sea = np.where(sea, MOST_EVIDENCE, evidence)[clean], sea[clean]
    least = min(LEAST_EVIDENCE, clean.size / 2)  # a few echoes can give no more
    step = np.median(np.diff(surface.seconds)) if clean.size > 1 else 0.0
    surface = _medians(surface.some(clean))

    def strength(part: slice) -> float:
        """However long a disturbed stretch is, it does not outrank a fair one of open sea."""
        return float(evidence[part][sea[part]].sum() + min(evidence[part].sum(), PROOF))

    accepted = np.zeros(sea.size, bool)
    ends: list[int] = []  # of the accepted stretches, in order
    for part in sorted(_cut(surface, sea, step), key=strength, reverse=True):
        inset = min(INSET, (part.stop - part.start - 1) // 2)
        first, last = part.start + inset, part.stop - 1 - inset
        rank = bisect(ends, first)
        joins = [(end, first) for end in ends[max(rank - 1, 0) : rank]]
        joins += [(end, last) for end in ends[rank : rank + 1]]
        if sea[part].sum() >= WIDE_SEA or _is_sea(surface, joins, evidence[part].sum(), least):
            accepted[part] = True
            ends[rank:rank] = first, last
    found = clean.copy()
    found[clean] = accepted
    return found


def _is_sea(surface: Surface, joins: list[tuple[int, int]], evidence: float, least: float) -> bool:
    """Judge a stretch. ``joins`` pair the nearest accepted echo on each side with its own end."""
    seconds = surface.seconds
    joins = [(known, new) for known, new in joins if abs(seconds[new] - seconds[known]) < REACH]
    if not joins:
        return evidence >= least
    if evidence >= PROOF and not all(_brighter(surface, *join, LIKE_WATER) for join in joins):
        return True
    return any(not (_brighter(surface, *join) or _jumps(surface, *join)) for join in joins)


def _medians(surface: Surface) -> Surface:
    """The surface with each value replaced by the median of the few about it."""
    seconds, *columns = attrs.astuple(surface, recurse=False)
    place = np.arange(seconds.size, dtype=float)
    return Surface(seconds, *(running_median(column, place, float(HALF)) for column in columns))


def _cut(surface: Surface, sea: Mask, step: float) -> list[slice]:
    """The stretches between the holes and the jumps. The open sea may have fronts."""
    after = np.arange(1, sea.size)
    left, right = (after - 1 - HALF).clip(0), (after + HALF).clip(0, sea.size - 1)
    jumps = _jumps(surface, left, right, widening=SHELTER)  # the track may be leaving the shelter
    jumps |= _brighter(surface, left, right) | _brighter(surface, right, left)
    cuts = (jumps & ~(sea[left] & sea[right])) | (np.diff(surface.seconds) > LONGEST_HOLE * step)
    return [slice(*pair) for pair in pairwise([0, *after[cuts], sea.size])] if sea.size else []


def _jumps(surface: Surface, known: Any, new: Any, widening: float = DRIFT) -> Any:
    """Whether the height or the edge changes between these echoes by more than one sea does.

    ``widening`` (m/s) is how fast the edge may grow from the ``known`` echo to the ``new`` one.
    """
    apart = np.abs(surface.seconds[new] - surface.seconds[known])
    higher, wider = (values[new] - values[known] for values in (surface.height, surface.edge))
    height_noise, edge_noise = (
        JUMP * np.minimum(errors[new], errors[known])
        for errors in (surface.height_error, surface.edge_error)
    )
    jumps = np.abs(higher) > height_noise + DRIFT * apart
    return jumps | (wider > edge_noise + widening * apart) | (-wider > edge_noise + SHELTER * apart)


def _brighter(surface: Surface, known: Any, new: Any, factor: float = BRIGHTEST_WATER) -> Any:
    return surface.log_level[new] - surface.log_level[known] > np.log(factor)
