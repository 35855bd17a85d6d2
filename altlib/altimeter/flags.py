"""Why an echo is not a good ocean echo. Bits are only ever added."""

from enum import IntFlag

from numpy.typing import ArrayLike

from altlib._core.cf import count_bits


class Flag(IntFlag):
    """The bits of a retracked echo's ``flag``, which is 0 for a good ocean echo.

    The table of flags in docs/retracking.md explains each one.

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


def count_flags(flag: ArrayLike, flags: type[IntFlag] = Flag) -> dict[str, int]:
    """Count the good values of a ``flag`` variable, and those that carry each of the ``flags``.

    One value may carry several bits, so the counts can add up to more than the number of values.

    >>> counts = altlib.altimeter.count_flags([0, 0, 4, 36])
    >>> counts["good"], counts["peaky"], counts["misfit"]
    (2, 2, 1)
    """
    return count_bits(flag, flags)
