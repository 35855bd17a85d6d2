"""``altlib lut``."""

import math
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from altlib._core.errors import AltlibError
from altlib._core.limits import MAX_TABLE_NODES, check_size
from altlib.app.cli.common import FAILED, WRONG_CALL, exiting, refuse_overwriting, reporting


def _grid(description: str) -> Any:
    return Option(metavar="FIRST:LAST:STEP", help=description)


def lut(
    instrument: Annotated[
        str, Option(metavar="NAME|FILE.toml", help="One that `altlib missions` lists.")
    ],
    out: Annotated[Path, Option(metavar="FILE.nc", help="The table to write.")],
    ptr: Annotated[
        str | None,
        Option(metavar="NAME|FILE", help="The pulse: sinc2, gaussian, or delay and power."),
    ] = None,
    method: Annotated[str, Option(metavar="M", help="The retracker to correct.")] = "brown",
    flat_sea: Annotated[
        str, Option(metavar="exact|exponential", help="The flat-sea response.")
    ] = "exact",
    skewness: Annotated[float, Option(metavar="S", help="Of the sea's height.")] = 0.0,
    snr: Annotated[
        float | None, Option(metavar="DB", help="The echo's peak over the thermal noise.")
    ] = None,
    swh: Annotated[str | None, _grid("Wave heights in m; 0.5:12:0.25 by default.")] = None,
    mispointing: Annotated[str | None, _grid("In degrees; 0:0.8:0.05 by default.")] = None,
) -> None:
    """Make a correction table for range, wave height, sigma0 and mispointing.

    Apply it with `altlib retrack --method brown --lut FILE.nc`.
    """
    from altlib.altimeter.corrections import correction_table
    from altlib.instruments.pulse_limited import as_altimeter, calibrated
    from altlib.io.netcdf import save

    with exiting(WRONG_CALL), reporting():
        radar = calibrated(as_altimeter(instrument), ptr)
        refuse_overwriting(out, instrument, ptr, *_linked_files(instrument))
        if out.is_dir():
            raise AltlibError(f"{out}: is a folder, but --out takes a file")
        table = correction_table(
            radar, swh=_nodes("--swh", swh), mispointing=_nodes("--mispointing", mispointing),
            flat_sea=flat_sea, method=method, skewness=skewness, snr=snr,
        )  # fmt: skip
    with exiting(FAILED):
        save(table, out)
    rows, columns = table.swh_correction.shape
    print(f"done: {out}, for {method} on {radar.name}, {rows} x {columns} nodes")


def _nodes(name: str, text: str | None) -> list[float] | None:
    if text is None:
        return None
    try:
        first, last, step = map(float, text.split(":"))
    except ValueError:
        first = last = step = math.nan
    if not (first <= last and step > 0 and math.isfinite(last - first + step)):
        raise AltlibError(f"{name} takes FIRST:LAST:STEP, rising, like 0:0.8:0.05, not {text!r}")
    check_size("table nodes", (last - first) / step + 1, MAX_TABLE_NODES)
    count = math.floor((last - first) / step + 1e-9) + 1
    return [round(first + index * step, 10) for index in range(count)]


def _linked_files(instrument: str) -> list[Path]:
    """The pulse and gain files that an instrument file names."""
    from altlib.instruments.definitions import read_fields
    from altlib.instruments.pulse_limited import ALTIMETERS, Altimeter

    if instrument.lower() in ALTIMETERS:
        return []
    fields = read_fields(Path(instrument), Altimeter, ALTIMETERS)
    names = (fields.get("pulse"), fields.get("gate_gains"))
    return [Path(instrument).parent / name for name in names if isinstance(name, str)]
