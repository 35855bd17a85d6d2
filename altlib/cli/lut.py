"""``altlib lut``."""

import math
from pathlib import Path
from typing import Annotated

from altlib._core.errors import AltlibError
from altlib._core.limits import MAX_TABLE_NODES, check_size
from altlib.cli.common import FAILED, WRONG_CALL, Pulse, Text, exiting, option, progress

_GRID = "FIRST:LAST:STEP"


def lut(
    instrument: Annotated[str, option("NAME|FILE.toml", "One that `altlib missions` lists.")],
    out: Annotated[Path, option("FILE.nc", "The table to write.")],
    ptr: Pulse = None,
    method: Annotated[str, option("M", "The retracker to correct.")] = "brown",
    flat_sea: Annotated[str, option("exact|exponential", "The flat-sea response.")] = "exact",
    skewness: Annotated[float, option("S", "Of the sea's height.")] = 0.0,
    snr: Annotated[float | None, option("DB", "The echo's peak over the thermal noise.")] = None,
    swh: Annotated[Text, option(_GRID, "Wave heights in m; 0.5:12:0.25 by default.")] = None,
    mispointing: Annotated[Text, option(_GRID, "In degrees; 0:0.8:0.05 by default.")] = None,
) -> None:
    """Make a correction table for range, wave height, sigma0 and mispointing.

    Apply it with `altlib retrack --method brown --lut FILE.nc`.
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
        write_product(table, draft, compact=False)
    rows, columns = table.swh_correction.shape
    print(f"done: {out}, for {method} on {table.instrument}, {rows} x {columns} nodes")


def _nodes(name: str, text: Text) -> list[float] | None:
    if text is None:
        return None
    try:
        first, last, step = map(float, text.split(":"))
    except ValueError:
        first = last = step = math.nan
    if not (first <= last and step > 0 and math.isfinite(last - first + step)):
        raise AltlibError(f"{name} takes {_GRID}, rising, like 0:0.8:0.05, not {text!r}")
    steps = (last - first) / step + 1e-9  # so that rounding does not lose the last node
    check_size("table nodes", steps + 1, MAX_TABLE_NODES)
    return [round(first + index * step, 10) for index in range(int(steps) + 1)]
