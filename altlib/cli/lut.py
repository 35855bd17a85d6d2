"""``altlib lut``."""

import math
from contextlib import suppress
from pathlib import Path

from altlib._core.errors import AltlibError
from altlib._core.limits import MAX_TABLE_NODES
from altlib.cli.common import FAILED, PULSE, WRONG_CALL, exiting, option, progress

_GRID = "FIRST:LAST:STEP"


def lut(
    instrument: str = option("NAME|FILE.toml", "One that `altlib missions` lists.", ...),
    out: Path = option("FILE.nc", "The table to write.", ...),
    ptr: str | None = PULSE,
    method: str = option("NAME", "The retracker to correct.", "brown"),
    flat_sea: str = option("exact|exponential", "The flat-sea response.", "exact"),
    skewness: float = option("S", "Of the sea's height.", 0.0),
    snr: float | None = option("DB", "The echo's peak over the thermal noise."),
    swh: str | None = option(_GRID, "Wave heights in m; 0.5:12:0.25 by default."),
    mispointing: str | None = option(_GRID, "In degrees; 0:0.8:0.05 by default."),
) -> None:
    """Make a correction table for a retracker.

    It corrects range, wave height, sigma0 and mispointing. Apply it with
    `altlib retrack --method brown --lut FILE.nc`.
    """
    from altlib.altimeter.corrections import correction_table
    from altlib.cli.outputs import check_free, writing_named
    from altlib.instruments.pulse_limited import as_altimeter, calibrated
    from altlib.io.netcdf import write_product

    with exiting(WRONG_CALL), progress() as bar:
        check_free([out], "correction_table")
        bar.add_task("table", total=None)
        table = correction_table(
            calibrated(as_altimeter(instrument), ptr),
            swh=_nodes("--swh", swh),
            mispointing=_nodes("--mispointing", mispointing),
            flat_sea=flat_sea,
            method=method,
            skewness=skewness,
            snr=snr,
        )
    with exiting(FAILED), writing_named([out], "correction_table") as (draft,):
        write_product(table, draft)
    print(f"done: {out}, for {method} on {table.instrument}")


def _nodes(name: str, text: str | None) -> list[float] | None:
    if text is None:
        return None
    with suppress(ValueError):
        first, last, step = map(float, text.split(":"))
        if 0 < step < math.inf and 0 <= (steps := (last - first) / step) < MAX_TABLE_NODES:
            count = int(steps + 1e-9) + 1  # so that rounding does not lose the last node
            return [round(first + index * step, 10) for index in range(count)]
    raise AltlibError(
        f"{name} takes {_GRID}, rising and within the limit of {MAX_TABLE_NODES:,} nodes, "
        f"like 0:0.8:0.05, not {text!r}"
    )
