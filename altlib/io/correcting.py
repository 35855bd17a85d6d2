"""Correcting retracked values with a table that may still be in its file."""

import os

import xarray as xr

from altlib._core.errors import PathLike
from altlib.altimeter.corrections import corrected
from altlib.io.netcdf import open_product


def apply_correction(retracked: xr.Dataset, table: xr.Dataset | PathLike) -> xr.Dataset:
    r"""Correct retracked values with a correction table (Wang, Xu, Xu and Shi 2013).

    A table gives true minus retracked as a function of the true values. So this solves
    :math:`\text{retracked} = \text{true} - \text{correction}(\text{true})` for the true wave height
    and mispointing.

    A value outside the table takes the correction at the nearest edge, and the flag
    ``outside_table``. Speckle alone throws single echoes past an edge, and dropping those would
    bias every mean. So an echo within speckle of its second's mean is judged by that mean.

    Parameters
    ----------
    retracked
        A Dataset from `retrack`, or its one-second means from `average`.
    table
        A Dataset from `correction_table`, or its file, for the same instrument and method.

    Returns
    -------
    A copy with wave height and its error (m), epoch (gates), range (m), amplitude, sigma0 (dB)
    and squared mispointing (degrees^2) corrected. The table's four variables hold what was added.
    Single echoes that `adjust` has been through are adjusted anew, so the order does not matter.

    Examples
    --------
    >>> fit = altlib.retrack(altlib.echo("hy2a", swh=2, mispointing=0.7), "hy2a", method="brown")
    >>> altlib.save(altlib.correction_table("hy2a"), "table.nc")
    >>> round(fit.swh.item(), 2), round(altlib.apply_correction(fit, "table.nc").swh.item(), 2)
    (2.71, 2.0)
    """
    if isinstance(table, str | os.PathLike):
        table = open_product(table, "correction_table")
    return corrected(retracked, table)
