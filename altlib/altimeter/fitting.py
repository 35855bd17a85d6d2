"""Least-squares fits of any NumPy function to many echoes at once."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from altlib._core.cf import flag_attributes
from altlib._core.compiled import in_threads
from altlib._core.errors import AltlibError
from altlib.altimeter.flags import Flag
from altlib.altimeter.retrack.retracking import as_echoes

Array = NDArray[Any]
Function = Callable[..., Any]

BLOCK = 2**16  # gates that are fitted together; the model's arrays then stay in the cache
MAX_ITERATIONS = 50
SETTLED = 0.02  # standard errors; a smaller step is the last, and leaves about a tenth of itself
ROUNDING = 1e-8  # a step that changes the echo by less than this share is the last, too
NUDGE = 1e-6  # the share by which a parameter is changed, to find the model's slope
FADING = 1e6  # a slope may fade, as at a wave height of 0; its damping stays, up to this factor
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
        parameter is held at its default, which `functools.partial` can set. With no default, it
        is held at the Dataset's variable of that name, which has a value for each echo.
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
    source = as_echoes(waveforms)
    along, across = source.waveform.dims
    power, gate = source.waveform.values, source[across].values.astype(float)
    arguments = inspect.signature(model).parameters
    needed = [name for name in arguments if arguments[name].default is inspect.Parameter.empty]
    held = {name: source[name] for name in needed[1:] if name in source}
    try:
        given = {**held, **start}
        columns = [
            np.broadcast_to(np.ravel(given[name]).astype(float), len(power)) for name in given
        ]
    except (TypeError, ValueError):
        raise AltlibError("start must map names to a number, or to one for each echo") from None
    evaluate = partial(_evaluate, model, gate, list(given))
    free = [list(given).index(name) for name in start]
    names = [*start, *(f"{name}_error" for name in start), "misfit"]
    results = np.full((len(power), len(names)), np.nan)
    flag = np.zeros(len(power), np.int32)

    def weigh(mean: Array) -> Array:
        return np.broadcast_to(weights(gate, mean) if weights else 1.0, mean.shape)

    def work(block: slice) -> None:
        state = np.column_stack([column[block] for column in columns])
        with np.errstate(all="ignore"):  # a wild trial gives NaN, and is not taken
            _fit(evaluate, weigh, power[block], state, free, results[block])
            flat = np.ptp(power[block], axis=1) == 0
        fitted = np.isfinite(results[block]).all(axis=1)
        causes = [flat, fitted, ~np.isfinite(power[block]).all(axis=1)]
        flag[block] = np.select(causes, [Flag.NO_SIGNAL, 0, Flag.MISSING_GATES], Flag.NOT_CONVERGED)

    in_threads(work, len(power), max(BLOCK // gate.size, 1))
    results[flag != 0] = np.nan
    fit: dict[str, Any] = {name: (along, results[:, index]) for index, name in enumerate(names)}
    fit["flag"] = along, flag, flag_attributes(Flag)
    attributes = source.attrs | {"product": "retracked", "method": "fit_echoes"}
    return xr.Dataset(fit, source.drop_dims(across).coords, attributes)


def _called(function: Function, /, *values: Any, **named: Any) -> Array:
    try:
        return np.asarray(function(*values, **named), float)
    except Exception as error:
        raise AltlibError(f"the model or its weights raised {error!r}") from error


def _evaluate(model: Function, gate: Array, names: list[str], state: Array) -> Array:
    """The model's echoes. A ``state`` has a row for each echo, and a column for each name."""
    if len(state) > 1 and (state == state[0]).all():  # as at a common start
        return _evaluate(model, gate, names, state[:1]).repeat(len(state), axis=0)
    mean = _called(model, gate, **dict(zip(names, state.T[..., None].copy(), strict=True)))
    if mean.shape != (shape := (len(state), gate.size)):
        raise AltlibError(f"the model gave the shape {mean.shape}, not (echo, gate) = {shape}")
    return mean


def _fit(
    evaluate: Function, weigh: Function, power: Array, state: Array, free: list[int], results: Array
) -> None:
    """Fill in the ``results`` of the echoes that settle. Slopes and steps count in nudges."""
    rows = np.arange(len(power))  # the echoes that have not yet settled
    nudges = NUDGE * np.where(state == 0, 1, abs(state))[:, None] * np.eye(state.shape[1])[free]
    mean, damping, strongest = evaluate(state), np.full(rows.size, 1e-3), 0
    for _ in range(MAX_ITERATIONS):
        weight = _called(weigh, mean)
        changes = [evaluate(state + nudges[:, index]) - mean for index in range(len(free))]
        slopes = np.stack(changes, axis=1)
        residual, weighted = power - mean, slopes * weight[:, None]
        matrix, gradient = weighted @ slopes.mT, np.vecdot(weighted, residual[:, None])
        squares = np.vecdot(weight * residual, residual)
        variance = squares / (np.count_nonzero(weight, axis=1) - len(free))

        effect = np.linalg.diagonal(matrix)
        strongest = np.clip(strongest, effect, FADING * effect)
        step = np.vecdot(_inverse(matrix, damping[:, None] * strongest), gradient[:, None])
        promised, trial = np.vecdot(step, gradient), state + np.vecdot(nudges.mT, step[:, None])
        negligible = SETTLED**2 * variance + ROUNDING**2 * np.vecdot(weight * mean, mean)
        done = promised * (1 + damping) <= negligible
        errors = _errors(matrix[done], slopes[done], weight[done], mean[done], residual[done])
        errors *= nudges[done].sum(axis=2)
        results[rows[done]] = np.column_stack([trial[done][:, free], errors, variance[done] ** 0.5])

        going = ~done & np.isfinite(promised)
        if not going.any():
            return
        rows, power, nudges, strongest = rows[going], power[going], nudges[going], strongest[going]
        echo = evaluate(trial[going])
        gained = squares[going] - np.vecdot(weight[going], (power - echo) ** 2)
        better = gained[:, None] > 0
        state = np.where(better, trial[going], state[going])
        mean = np.where(better, echo, mean[going])
        damping = damping[going] * np.where(gained > promised[going] / 2, 0.3, 10)


def _inverse(matrix: Array, damping: Any = 0) -> Array:
    """The inverse of damped normal equations. It is NaN if a parameter has no effect."""
    added = damping + RIDGE * np.linalg.diagonal(matrix)
    added[added == 0] = np.nan
    return np.linalg.inv(matrix + added[:, None] * np.eye(added.shape[1]))


def _errors(matrix: Array, slopes: Array, weight: Array, mean: Array, residual: Array) -> Array:
    """Standard errors, from each gate's noise and its pull on each parameter."""
    inverse = _inverse(matrix)
    inverse[inverse * matrix > 0.01 / RIDGE] = np.nan  # the gates do not fix this parameter
    pull = inverse @ slopes * weight[:, None]
    left = weight * (1 - np.sum(pull * slopes, axis=1))  # the fit takes up a share of the noise
    kinds = np.stack([np.ones_like(mean), mean**2], axis=1)  # added noise, and speckle
    shapes = kinds * left[:, None]
    sizes = _inverse(shapes @ shapes.mT) @ shapes @ (weight * residual**2)[..., None]
    noise = np.maximum(sizes.mT @ kinds, 0)
    return np.sqrt(np.vecdot(pull**2, noise))
