"""Which fits near land or rain can be trusted, given the surface that their neighbours show."""

import attrs
import numpy as np

from altlib.altimeter.models import Array
from altlib.altimeter.retrack import disturbance, stretches
from altlib.altimeter.retrack.neighbours import Surface
from altlib.altimeter.retrack.running import Mask, running_line, running_median, time_to_nearest

FEW = 0.125  # s to each side: the 5 echoes whose median shows an error that they share
# Standard errors of one echo by which it, or the median of those few, may depart from what is
# expected. Speckle passes either limit about once in a thousand echoes.
ALONE, TOGETHER = 3.3, 1.75

WITNESS_PLATEAU = 10.0  # clean gates, as 3.5 km from low land, that let an echo speak for the sea
WITNESS_REACH = 0.525  # s to each side, over which the witnesses' median edge is taken
LINE_REACH = 1.525  # s to each side, about 10 km, over which the sea's surface is a straight line
LINE_CAUTION = 2.0  # on the line's standard error, since the witnesses' errors are partly shared


def unlike_the_sea(surface: Surface, clean: Mask, sea: Mask, plateau: Array) -> Mask:
    """The ``clean`` echoes that have the sea's shape, but cannot be the sea.

    Land or rain at the edge can pass for a sea that is brighter, rougher or at another height.
    The witnesses against that are the open ``sea``, and the echoes with a long clean ``plateau``.
    """
    trusted = stretches.one_sea(surface, clean, sea, plateau)
    witness = trusted & (sea | (plateau >= WITNESS_PLATEAU))
    if witness.any():
        trusted &= witness | ~_too_wide(surface, trusted, witness)
        witness &= ~_off_the_surface(surface, trusted, witness)  # or they would bend the line
        trusted &= sea | ~_off_the_surface(surface, trusted, witness)
    # Where most echoes fail, the others have passed by chance.
    trusted &= sea | (
        running_median(trusted.astype(float), surface.seconds, disturbance.MARGIN) > 0
    )
    return clean & ~trusted


def with_wander(surface: Surface, clean: Mask) -> Surface:
    """The surface with errors of height that are no smaller than the heights' own scatter.

    This lets heights in the tracker's window stand in for true ones. A steady tracker then shows
    where the edge jumps to land, and a restless one shows nothing.
    """
    heights = np.where(clean, surface.height, np.nan)
    away = np.abs(heights - running_line(heights, surface.seconds, LINE_REACH)[0])
    scatter = np.nanmedian(away) / 0.6745 if np.isfinite(away).any() else np.inf
    return attrs.evolve(surface, height_error=np.maximum(surface.height_error, scatter))


def disagree(whole: Surface, clean: Surface) -> Mask:
    """Whether the fit of the ``whole`` echo departs from that of its ``clean`` gates."""
    wider = (whole.edge - clean.edge) / whole.edge_error
    higher = (whole.height - clean.height) / whole.height_error
    return _departs(wider, whole.seconds) | _departs(higher, whole.seconds)


def _too_wide(surface: Surface, judged: Mask, witness: Mask) -> Mask:
    """Land widens an edge, while shelter calms the sea. So only a wider edge is suspect."""
    seconds, known = surface.seconds, surface.seconds[witness]
    usual = running_median(surface.edge[witness], known, WITNESS_REACH)
    widest = np.interp(seconds, known, usual) + stretches.DRIFT * time_to_nearest(known, seconds)
    excess = (surface.edge - widest).clip(0) / surface.edge_error
    return _departs(np.where(judged, excess, np.nan), seconds)


def _off_the_surface(surface: Surface, judged: Mask, witness: Mask) -> Mask:
    heights = np.where(witness, surface.height, np.nan)
    line, leverage = running_line(heights, surface.seconds, LINE_REACH)
    error = surface.height_error * np.sqrt(1 + LINE_CAUTION**2 * leverage)
    return _departs(np.where(judged, (surface.height - line) / error, np.nan), surface.seconds)


def _departs(errors: Array, seconds: Array) -> Mask:
    """Whether a departure, in standard errors, is beyond speckle in one echo or in a few."""
    return (np.abs(errors) > ALONE) | (np.abs(running_median(errors, seconds, FEW)) > TOGETHER)
