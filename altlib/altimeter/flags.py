"""Why an echo is not a good ocean echo. Bits are only ever added."""

from enum import IntFlag
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Flag(IntFlag):
    """The bits of a retracked echo's ``flag``, which is 0 for a good ocean echo.

    ===== ================== ===================================================================
    1     ``missing_gates``  A gate is NaN, infinite or a fill value
    2     ``no_signal``      No edge stands out: zeros, a constant, noise
    4     ``peaky``          A spike, as from ice or calm inland water
    8     ``not_converged``  The fit did not settle
    16    ``out_of_range``   The fit ended at 25 m, 0.8 beamwidths, or an end of the gates
    32    ``misfit``         The residuals are beyond speckle, or land has reached the edge
    64    ``not_ocean``      The input's surface type says so, or the place is land or ice shelf
    128   ``bad_altitude``   No usable altitude, so the nominal one was used
    256   ``bad_record``     The input marks the echo as bad, or it is masked or has no position
    512   ``outside_table``  Outside the correction table
    1024  ``saturated``      Several gates share the highest value, so the top is cut off
    2048  ``repeated``       A copy of the echo before it
    4096  ``implausible``    A sea over 200 m from the ellipsoid, or power that is not linear
    8192  ``inconsistent``   Near land or rain the model fits, but does not continue the sea
    16384 ``bad_correction`` A large term of the sea level is bad; only sea level is spoiled
    32768 ``outlier``        A spike along the track, or a second whose ranges scatter
    65536 ``contradicted``   The pulse is wrong, or the agency's values in the file disagree
    ===== ================== ===================================================================

    >>> fit = altlib.retrack(np.zeros(128), "hy2a")
    >>> altlib.Flag(fit.flag.item())
    <Flag.NO_SIGNAL: 2>
    """

    MISSING_GATES = 1
    NO_SIGNAL = 2
    PEAKY = 4
    NOT_CONVERGED = 8
    OUT_OF_RANGE = 16
    MISFIT = 32
    NOT_OCEAN = 64
    BAD_ALTITUDE = 128
    BAD_RECORD = 256
    OUTSIDE_TABLE = 512
    SATURATED = 1024
    REPEATED = 2048
    IMPLAUSIBLE = 4096
    INCONSISTENT = 8192
    BAD_CORRECTION = 16384
    OUTLIER = 32768
    CONTRADICTED = 65536


REASONS = {
    Flag.MISSING_GATES: "A gate of the echo has no value.",
    Flag.NO_SIGNAL: "No leading edge stands out from the noise.",
    Flag.PEAKY: "The echo is a spike, as from ice or very calm water.",
    Flag.NOT_CONVERGED: "The fit did not settle.",
    Flag.OUT_OF_RANGE: "The fit ended at a limit of wave height, mispointing or epoch.",
    Flag.MISFIT: "The echo differs from the sea's model by more than speckle can explain.",
    Flag.NOT_OCEAN: "The place is on land, or the input file does not say that it is ocean.",
    Flag.BAD_ALTITUDE: "The echo has no usable altitude, so the nominal one was used.",
    Flag.BAD_RECORD: "The input file's quality flag marks this echo as bad, or it has no position.",
    Flag.OUTSIDE_TABLE: "The values lie outside the correction table.",
    Flag.SATURATED: "The top of the echo is cut off, because the receiver was saturated.",
    Flag.REPEATED: "The echo is a copy of the one before it.",
    Flag.IMPLAUSIBLE: "The height, the place or the scale of power is impossible for the sea.",
    Flag.INCONSISTENT: "The model fits, but the values contradict those of the echoes nearby.",
    Flag.BAD_CORRECTION: "The sea level, or a correction that it needs, is missing or impossible.",
    Flag.OUTLIER: "The value is a spike along the track, or the ranges of its second scatter.",
    Flag.CONTRADICTED: "A check of the whole file failed: of the pulse, or against the agency.",
}


class Finding(NamedTuple):
    """What a check of a whole file has found, and the bits that all its values get for that."""

    message: str
    flag: int = 0


def well_measured(flag: ArrayLike) -> NDArray[np.bool_]:
    """Where the wave height, range and sigma0 are good. A bad correction spoils only sea level."""
    flag = np.asarray(flag)
    return np.asarray((flag == 0) | (flag == Flag.BAD_CORRECTION.value))


def count_flags(flag: ArrayLike, flags: type[IntFlag] = Flag) -> dict[str, int]:
    """Count the good values of a ``flag`` variable, and those that carry each of the ``flags``.

    One value may carry several bits, so the counts can add up to more than the number of values.

    >>> counts = altlib.altimeter.count_flags([0, 0, 4, 36])
    >>> counts["good"], counts["peaky"], counts["misfit"]
    (2, 2, 1)
    """
    values = np.asarray(flag)
    reasons = {str(bit.name).lower(): int(np.count_nonzero(values & bit.value)) for bit in flags}
    return {"good": int(np.sum(values == 0))} | reasons
