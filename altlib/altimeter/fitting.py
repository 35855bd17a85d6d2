"""Least-squares fits of any NumPy function to many echoes at once."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from altlib._core.cf import flag_attributes
from altlib._core.compiled import in_threads
from altlib._core.errors import AltlibError
from altlib.altimeter.flags import Flag

Array = NDArray[Any]
Function = Callable[..., Any]

BLOCK = 2**16  # gates that are fitted together; the model's arrays then stay in the cache
MAX_ITERATIONS = 50
SETTLED = 0.02  # standard errors; a smaller step is the last, and leaves about a tenth of itself
ROUNDING = 1e-8  # a step that changes the echo by less than this share is the last, too
NUDGE = 1e-6  # the share by which a parameter is changed, to find the model's slope
FADING = 1e4  # a parameter whose effect fades keeps its damping, up to this factor
RIDGE = 1e-12  # keeps the normal equations solvable, even if the gates do not fix a parameter


def fit_echoes(
    waveforms: xr.Dataset | ArrayLike,
    model: Function,
    start: Mapping[str, ArrayLike],
    *,
    weights: Function | None = None,
) -> xr.Dataset:
    r"""Fit a model of your own to each echo, by Levenberg and Marquardt's least squares.

    It minimises :math:`\sum_i w_i (P_i - W_i)^2` for the power :math:`P` and the model :math:`W`.

    Parameters
    ----------
    waveforms
        A Dataset with ``waveform(time, gate)``, or an (echo, gate) array. It is fitted as it is.
    model
        ``model(gate, **parameters)`` gives the mean echoes. ``gate`` is the coordinate of that
        name, or else counts from 0. Each parameter is a column, with a row for each echo.
        It is called on blocks of the echoes, from several threads.
    start
        The first guess of each parameter to fit: one number, or one for each echo. Any other
        parameter is held at its default, which `functools.partial` can set to a number or to a
        column. With no default, it is held at the Dataset's variable of that name.
    weights
        ``weights(gate, mean)`` gives each gate's weight from the model's echoes, and is called
        again at each step. ``1 / mean**2`` is the maximum likelihood for speckle, and a weight
        of 0 leaves a gate out. By default all gates count the same.

    Returns
    -------
    For each echo: each parameter and its standard error ``<name>_error``; ``misfit``, the RMS of
    the weighted residuals; ``flag``; and the Dataset's time and position. The errors hold for any
    weights, if the gates' noise is independent and its variance is :math:`a + b W^2`. An echo with
    no fit has NaN, and the `Flag` ``missing_gates``, ``no_signal`` or ``not_converged``. The fit
    finds the nearest minimum, so a wrong model or a poor start shows only as a large ``misfit``.

    Examples
    --------
    >>> def edge(gate, epoch, width, amplitude, floor=0.02):
    ...     return floor + amplitude * (1 + np.tanh((gate - epoch) / width)) / 2
    >>> echoes = altlib.simulate.noisy_echoes("hy2a", 500, swh=2).isel(gate=slice(40))
    >>> fit = altlib.fit_echoes(echoes, edge, {"epoch": 30, "width": 2, "amplitude": 1})
    >>> round(fit.epoch.mean().item()), round(fit.epoch_error.mean().item(), 1)
    (31, 0.1)
    """
    source = _as_dataset(waveforms)
    along, across = source.waveform.dims
    power, gate = source.waveform.values, source[across].values.astype(float)
    columns = _columns(model, start, source)
    problem = _Problem(gate, model, weights, list(start), columns)
    names = [*start, *(f"{name}_error" for name in start), "misfit"]
    results = np.full((len(power), len(names)), np.nan)
    flag = np.zeros(len(power), np.int32)

    def work(block: slice) -> None:
        rows = np.arange(*block.indices(len(power)))
        with np.errstate(all="ignore"):  # a wild trial gives NaN, and is not taken
            flag[rows] = _likely_failure(power[rows])
            _fit(problem, power, rows[flag[rows] != Flag.NO_SIGNAL], results)
        flag[rows[np.isfinite(results[rows, -1])]] = 0

    in_threads(work, len(power), max(BLOCK // gate.size, 1))
    places = [name for name in ("record", "latitude", "longitude") if name in source]
    fit = source[["waveform", *places]].drop_dims(across)
    fit = fit.assign_attrs(product="retracked", method="fit_echoes")
    fit = fit.assign({name: (along, column) for name, column in zip(names, results.T, strict=True)})
    return fit.assign(flag=(along, flag, flag_attributes(Flag)))


def _as_dataset(waveforms: Any) -> xr.Dataset:
    if not isinstance(waveforms, xr.Dataset | xr.DataArray) and np.ndim(waveforms) in (1, 2):
        waveforms = xr.DataArray(np.atleast_2d(waveforms), dims=("time", "gate"))
    if isinstance(waveforms, xr.DataArray):
        waveforms = waveforms.to_dataset(name="waveform")
    power = waveforms.get("waveform") if isinstance(waveforms, xr.Dataset) else None
    if power is None or power.ndim not in (1, 2) or power.dtype.kind not in "fiu":
        raise AltlibError("fit_echoes needs numbers in waveform(time, gate), or such an array")
    if power.ndim == 1:
        return waveforms.expand_dims("time")
    return waveforms.transpose(..., "gate", missing_dims="ignore")


def _columns(model: Function, start: Mapping[str, Any], source: xr.Dataset) -> dict[str, Array]:
    """The first guesses, and the parameters that are held at a value for each echo, as columns."""
    count, gates = source.waveform.shape
    if not isinstance(start, Mapping) or not 0 < len(start) < gates:
        raise AltlibError(f"start must name at least one parameter, and fewer than {gates} gates")
    held = {}
    for name, argument in list(inspect.signature(model).parameters.items())[1:]:
        if argument.default is argument.empty and name in source:
            held[name] = source[name]
        elif getattr(argument.default, "shape", None) == (count, 1):
            held[name] = argument.default
    columns = {}
    for name, values in {**held, **start}.items():
        try:
            columns[name] = np.broadcast_to(np.asarray(values, float).reshape(-1, 1), (count, 1))
        except (TypeError, ValueError):
            raise AltlibError(
                f"{name} must be a number, or one for each of {count} echoes"
            ) from None
    return columns


def _likely_failure(power: Array) -> Array:
    """The flag that each echo gets if it has no fit."""
    causes = [~np.isfinite(power).all(axis=1), np.ptp(power, axis=1) == 0]
    return np.select(causes, [Flag.MISSING_GATES, Flag.NO_SIGNAL], Flag.NOT_CONVERGED)


def _called(role: str, function: Function, /, *values: Any, **named: Any) -> Array:
    try:
        return np.asarray(function(*values, **named), float)
    except Exception as error:
        raise AltlibError(f"the {role} raised {type(error).__name__}: {error}") from error


@dataclass(frozen=True)
class _Problem:
    """The user's functions. A ``state`` has the free parameters of the echoes in ``rows``."""

    gate: Array
    model: Function
    weights: Function | None
    free: list[str]
    columns: dict[str, Array]

    def start(self, rows: Array) -> Array:
        return np.hstack([self.columns[name][rows] for name in self.free])

    def mean(self, rows: Array, state: Array) -> Array:
        parameters = {name: column[rows] for name, column in self.columns.items()}
        parameters |= {name: state[:, [index]] for index, name in enumerate(self.free)}
        if rows.size > 1 and not any(np.ptp(column) for column in parameters.values()):
            return self.mean(rows[:1], state[:1]).repeat(rows.size, axis=0)  # as at a common start
        mean = _called("model", self.model, self.gate, **parameters)
        if mean.shape != (shape := (rows.size, self.gate.size)):
            raise AltlibError(f"the model gave the shape {mean.shape}, not (echo, gate) = {shape}")
        return mean

    def weight(self, mean: Array) -> Array:
        weight = _called("weights", self.weights, self.gate, mean) if self.weights else np.ones(())
        if weight.shape not in (mean.shape, self.gate.shape, ()) or (weight < 0).any():
            raise AltlibError(f"the weights must be 0 or more, in the shape {mean.shape} of mean")
        return np.broadcast_to(weight, mean.shape)

    def slopes(self, rows: Array, state: Array, mean: Array) -> Array:
        """The model's derivatives, as (echo, parameter, gate)."""
        typical = np.abs(self.start(rows))
        nudges = NUDGE * np.maximum(np.abs(state), np.where(typical > 0, typical, 1))
        slopes = np.empty((*state.shape, self.gate.size))
        for index, direction in enumerate(np.eye(len(self.free))):
            np.subtract(self.mean(rows, state + nudges * direction), mean, out=slopes[:, index])
        slopes *= 1 / nudges[..., None]
        return slopes


def _fit(problem: _Problem, echoes: Array, rows: Array, results: Array) -> None:
    """Fill in the ``results`` of those ``rows`` that settle. An echo leaves once it has."""
    if not rows.size:
        return
    state, damping = problem.start(rows), np.full((rows.size, 1), 1e-3)
    mean, strongest = problem.mean(rows, state), np.zeros_like(state)
    fell_short = np.zeros(rows.size, bool)
    for _ in range(MAX_ITERATIONS):
        weight, slopes = problem.weight(mean), problem.slopes(rows, state, mean)
        power = np.where(weight == 0, 0, echoes[rows])
        residual, weighted = power - mean, slopes * weight[:, None]
        matrix, gradient = weighted @ slopes.mT, np.vecdot(weighted, residual[:, None])
        squares = np.vecdot(weight * residual, residual)
        freedom = np.count_nonzero(weight, axis=1) - len(problem.free)

        effect = np.diagonal(matrix, axis1=1, axis2=2)
        strongest = np.maximum(strongest, effect)
        step = _step(matrix, gradient, damping * np.fmin(strongest / effect, FADING))
        promised = np.vecdot(step, 2 * gradient - np.vecdot(matrix, step[:, None]))
        # Where a slope vanishes, as at a wave height of 0, an undamped step promises too much.
        possible = np.vecdot(_step(matrix, gradient, 0), gradient)
        possible = np.where(fell_short & (damping[:, 0] < 10), promised, possible)
        negligible = SETTLED**2 * squares / freedom + ROUNDING**2 * np.vecdot(weight * mean, mean)
        done = (possible <= negligible) & (freedom > 0)
        errors = _errors(matrix[done], slopes[done], weight[done], mean[done], residual[done])
        found = np.column_stack([(state + step)[done], errors, np.sqrt(squares / freedom)[done]])
        results[rows[done]] = np.where(np.isfinite(found).all(axis=1, keepdims=True), found, np.nan)

        going = ~done & np.isfinite(step).all(axis=1)
        if not going.any():
            return
        rows, state, step, strongest = rows[going], state[going], step[going], strongest[going]
        trial = problem.mean(rows, state + step)
        gained = squares[going] - np.vecdot(weight[going], (power[going] - trial) ** 2)
        better, fell_short = gained[:, None] > 0, ~(gained > promised[going] / 2)
        state, mean = np.where(better, state + step, state), np.where(better, trial, mean[going])
        damping = damping[going] * np.where(fell_short[:, None], 10, 0.3)


def _scaled(matrix: Array, damping: Any) -> tuple[Array, Array]:
    """The normal equations with a diagonal of 1 + ``damping``, and each parameter's scale."""
    diagonal = np.diagonal(matrix, axis1=1, axis2=2)
    scale = np.where(diagonal > 0, diagonal, 1) ** -0.5
    added = np.expand_dims(damping + RIDGE, -1) * np.eye(scale.shape[1])
    return matrix * scale[:, None] * scale[..., None] + added, scale


def _step(matrix: Array, gradient: Array, damping: Any) -> Array:
    scaled, scale = _scaled(matrix, damping)
    return scale * np.linalg.solve(scaled, (scale * gradient)[..., None])[..., 0]


def _errors(matrix: Array, slopes: Array, weight: Array, mean: Array, residual: Array) -> Array:
    """Standard errors, from each gate's noise and its pull on each parameter.

    They are NaN for a parameter that the gates do not fix, so that only the `RIDGE` does.
    """
    scaled, scale = _scaled(matrix, 0)
    inverse = np.linalg.inv(scaled)
    pull = (inverse * scale[:, None] * scale[..., None]) @ slopes * weight[:, None]
    left = 1 - np.sum(pull * slopes, axis=1)  # the share of a gate's noise that the fit leaves
    shapes = np.stack([weight * left, weight * left * mean**2], axis=1)
    a, b = _step(shapes @ shapes.mT, np.vecdot(shapes, (weight * residual**2)[:, None]), 0).T
    variance = np.maximum(a[:, None] + b[:, None] * mean**2, 0)
    fixed = np.diagonal(inverse, axis1=1, axis2=2) < 0.01 / RIDGE
    return np.where(fixed, np.sqrt(np.vecdot(pull**2, variance[:, None])), np.nan)
