"""A correction table read backwards: it is made on true values, but entered with retracked ones.

A state is a row of two signed squares, wave height (m^2) and mispointing (degrees^2). The echo
is smooth in those, through zero, so they are what is interpolated.
"""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.interpolate import NdBSpline, make_interp_spline

from altlib._core.errors import AltlibError
from altlib.altimeter.models import Array
from altlib.altimeter.variables import signed_root

AXES = ("true_swh", "true_mispointing")
CORRECTIONS = ("swh_correction", "mispointing_correction", "range_correction", "sigma0_correction")
SETTLED = np.array([1e-6, 1e-8])  # a state's residual when Newton's method stops
# A state this close to an edge is on it: the retracker's own convergence is no finer.
EDGE_SLACK = np.array([[0.01], [0.001]])  # m and degrees


def signed_square(value: Any) -> Any:
    """The inverse of `signed_root`."""
    return value * np.abs(value)


class Surface:
    """A bicubic spline through the part of a table that can be inverted.

    Beyond an edge it keeps the edge's value: nothing is extrapolated.
    """

    def __init__(self, table: xr.Dataset) -> None:
        try:
            table = table.sortby(list(AXES))
            swh, angle = (np.asarray(table[name], float) for name in AXES)
            values = np.stack([table[name].transpose(*AXES) for name in CORRECTIONS], -1, dtype="d")
        except (KeyError, TypeError, ValueError):
            raise AltlibError(
                f"a correction table needs {', '.join(CORRECTIONS)} over {' and '.join(AXES)}"
            ) from None
        if not all((nodes >= 0).all() and (np.diff(nodes) > 0).all() for nodes in (swh, angle)):
            raise AltlibError("the correction table's nodes must be distinct, and not negative")
        true = np.stack(np.meshgrid(swh, angle, indexing="ij"), -1)
        retracked = signed_square(true - values[..., :2])
        values[..., :2] = true**2 - retracked
        rows, columns = _invertible_part(retracked, np.isfinite(values).all(-1))
        swh, angle, values = swh[rows], angle[columns], values[rows, columns]

        self.limits = np.array([swh[[0, -1]], angle[[0, -1]]])  # m and degrees
        self.low, self.high = self.limits.T**2
        first = make_interp_spline(swh**2, values, min(3, swh.size - 1))
        second = make_interp_spline(angle**2, first.c, min(3, angle.size - 1), axis=1)
        knots, degrees = (first.t, second.t), (first.k, second.k)
        self._spline = NdBSpline(knots, np.ascontiguousarray(second.c.swapaxes(0, 1)), degrees)

    def __call__(self, true: Array) -> Array:
        """True minus retracked at each true state: the two squares, range (m) and sigma0 (dB)."""
        return self._spline(np.clip(true, self.low, self.high))

    def retracked(self, true: Array) -> Array:
        """The state that the retracker gives for each true one."""
        return true - self(true)[:, :2]

    def inverse_slopes(self, true: Array) -> Array:
        """d(true) / d(retracked) at each true state, as (state, 2, 2)."""
        held = np.clip(true, self.low, self.high)
        (a, c), (b, d) = (
            (unit - self._spline(held, nu=unit)[:, :2] * (held == true)[:, [axis]]).T
            for axis, unit in enumerate(np.eye(2, dtype=int))
        )
        determinant = np.maximum(a * d - b * c, 1e-3)
        return np.moveaxis(np.array([[d, -b], [-c, a]]) / determinant, -1, 0)

    def invert(self, retracked: Array) -> tuple[Array, NDArray[np.bool_]]:
        """The true state behind each retracked one, and whether it was found."""
        true = retracked + self(retracked)[:, :2]
        found = np.isfinite(retracked[:, 0]) & np.isfinite(retracked[:, 1])
        left = np.flatnonzero(found)
        for iteration in range(60):
            residual = retracked[left] - self.retracked(true[left])
            moving = (np.abs(residual) > SETTLED).any(axis=1)
            left, residual = left[moving], residual[moving]
            if not left.size:
                break
            step = np.einsum("nij,nj->ni", self.inverse_slopes(true[left]), residual)
            true[left] += step * (1 if iteration < 6 else 0.4)  # full steps can cycle at an edge
        found[left] = False
        return true, found

    def covers(self, true: Array, below_nadir: float) -> NDArray[np.bool_]:
        """Whether each true state is in the table.

        Noise makes half of the squared mispointings at nadir negative. A table that starts at
        nadir covers them, down to ``-below_nadir`` degrees^2.
        """
        low, high = (self.limits + EDGE_SLACK * [-1, 1]).T
        if self.limits[1, 0] == 0:
            low[1] = -np.sqrt(below_nadir)
        root = signed_root(true)
        return ((root >= low) & (root <= high)).all(axis=1)


def _invertible_part(retracked: Array, finite: NDArray[np.bool_]) -> tuple[slice, slice]:
    """Trim edges until every node is filled, and each retracked value rises with its true one."""
    top, bottom, right = 0, *finite.shape
    while bottom - top > 1 and right > 1:
        part = np.s_[top:bottom, :right]
        bad = ~finite[part]
        bad[:-1] |= retracked[part][1:, :, 0] <= retracked[part][:-1, :, 0]
        bad[:, 1:] |= retracked[part][:, 1:, 1] <= retracked[part][:, :-1, 1]
        if not bad.any():
            return part
        worst = np.argmax([bad[:, -1].mean(), bad[0].mean(), bad[-1].mean()])
        right, top, bottom = right - (worst == 0), top + (worst == 1), bottom - (worst == 2)
    raise AltlibError(
        "the correction table cannot be inverted: that takes at least two wave heights and two "
        "mispointings at which the retracked values rise with the true ones"
    )
