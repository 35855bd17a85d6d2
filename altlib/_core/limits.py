"""Limits far above real use. A size over one is refused before any memory is set aside."""

from altlib._core.errors import AltlibError

GATE_LIMITS = (32, 1024)  # gates an echo
MAX_ECHOES = 10_000_000  # a file; a day of 20 Hz echoes is 1.7 million
MAX_UNPACKED = 8 * 2**30  # bytes of arrays in a file
MAX_TEXT = 2**30  # bytes of a text file, or of any file that is unpacked in memory
MAX_TABLE_NODES = 100_000  # of a correction table
HIGHEST_SEA = 200.0  # m from the ellipsoid; the geoid stays within 110 m of it


def check_size(what: str, size: float, limit: int) -> None:
    """Refuse a ``size`` over its ``limit``."""
    if size > limit:
        raise AltlibError(f"{size:,.0f} {what} are more than the limit of {limit:,}")


def check_echoes(echoes: int, gates: int, itemsize: int) -> None:
    """Refuse an array of echoes that is empty or too large."""
    if echoes == 0:
        raise AltlibError("holds no echoes")
    check_size("gates an echo", gates, GATE_LIMITS[1])
    check_size("echoes", echoes, MAX_ECHOES)
    check_size("unpacked bytes", echoes * gates * itemsize, MAX_UNPACKED)


def usable_cores() -> int:
    """The cores that this process may use, by its CPU affinity and by NUMBA_NUM_THREADS."""
    from numba import config  # slow to import

    return config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
